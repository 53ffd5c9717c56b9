"""Fit the viewing angle's factor to POSSIS, and score it on models that the fit never saw.

    python -m tools.calibrate_viewing [FOLDER] [--out FILE]

The angular pattern is a model's magnitude from one direction, less that of its mean flux over directions.
The factor has to predict it from our own components, which a user either chooses or fits. So each POSSIS
model is described in four ways: by its dynamical ejecta and wind, and by the one, two and three components
whose light is most like its mean light.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.stats import qmc

import jaxtherm as jt
from jaxtherm.composition import opaque_fraction
from jaxtherm.filters import get_filter
from jaxtherm.lightcurve import Components, calibration, viewing
from jaxtherm.lightcurve.calibration import Layers
from jaxtherm.lightcurve.observer import MAGNITUDE
from tools.calibrate_lightcurve import robust, train
from validation import held_out, possis, sedona

WIDTHS = (2, 12, 32, 2 * len(viewing.LOG_TIMES) * len(viewing.LOG_WAVELENGTHS))
MOST_COMPONENTS = 3
EPOCHS = np.geomspace(0.5, 10, 8)  # days, at which light curves are compared
VALIDATION_SHARE = 0.15  # of the models, left out besides the 30 of validation.held_out
_LIBRARY = 2048


def lanthanides(ye: np.ndarray) -> np.ndarray:
    """The fraction of lanthanides and actinides that `jaxtherm lightcurve --ye` takes for each `ye`."""
    nodes = np.linspace(0.15, 0.4, 51)
    mixes = [jt.RProcess(node) for node in nodes]
    return np.exp(np.interp(ye, nodes, np.log([opaque_fraction(mix) for mix in mixes])))


def mean_magnitude(models: possis.Models) -> np.ndarray:
    """The magnitude of the mean flux over directions, [model, time, band]."""
    flux = np.exp(-models.magnitude / MAGNITUDE)
    return -MAGNITUDE * np.log(np.trapezoid(flux, models.cos_theta, axis=1))


def angular_pattern(models: possis.Models) -> tuple[np.ndarray, np.ndarray]:
    """The pattern in mag, and whether it is bright enough to trust, both [model, angle, time, band]."""
    mean = mean_magnitude(models)[:, None]
    return models.magnitude - mean, np.maximum(models.magnitude, mean) < possis.FAINTEST


def light_curve_library() -> tuple[np.ndarray, np.ndarray]:
    """Random components as rows of (mass, velocity, lanthanides), and their fluxes [component, point].

    The heating is 0.3 to 1 times Sedona's, which spans that of POSSIS.
    """
    low, high = np.log([[2e-3, 0.05, 1e-6, 0.3], [0.15, 0.35, 0.1, 1.0]])
    rows = np.exp(qmc.scale(qmc.Sobol(4, rng=0).random(_LIBRARY), low, high))

    def magnitudes(mass: float, velocity: float, fraction: float, power: float) -> Any:
        deposited = sedona.heating(mass, velocity)
        curve = jt.light_curve(EPOCHS, jt.Ejecta(mass, velocity), lambda t: power * deposited(t), fraction)
        return curve.absolute_magnitude(sedona.BANDS)

    return rows[:, :3], _flux(np.array([magnitudes(*row) for row in rows]))


def _flux(magnitudes: np.ndarray) -> np.ndarray:
    """[model, point], in units of the faintest flux that is trusted."""
    return np.exp((possis.FAINTEST - magnitudes) / MAGNITUDE).reshape(len(magnitudes), -1).astype(np.float32)


def most_alike(flux: np.ndarray, library: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """The `count` rows of `library` whose sum is most like `flux`, found by improving each in turn."""
    wanted = np.log1p(flux)
    chosen = np.zeros(count, int)
    parts = np.tile(flux / count, (count, 1)) * random.uniform(0.5, 1.5, (count, 1)).astype(np.float32)
    for k in np.tile(np.arange(count), 1 if count == 1 else 3):
        others = 1 + np.delete(parts, k, axis=0).sum(0)
        chosen[k] = np.argmin((np.log(library + others) - wanted) ** 2 @ wanted)  # bright points weigh more
        parts[k] = library[chosen[k]]
    return chosen


def describe(models: possis.Models, library: tuple[np.ndarray, np.ndarray]) -> dict[str, np.ndarray]:
    """Each description of the `models` as [model, quantity, component], padded with massless components."""
    found = {"own parameters": np.stack([models.mass, models.velocity, lanthanides(models.ye)], axis=1)}
    mean = mean_magnitude(models)[..., [models.bands.index(band) for band in sedona.BANDS]]
    at_epochs = make_interp_spline(np.log(models.t_days), mean, k=1, axis=1)(np.log(EPOCHS))
    random = np.random.default_rng(0)
    for count in range(1, MOST_COMPONENTS + 1):
        chosen = [most_alike(flux, library[1], count, random) for flux in _flux(at_epochs)]
        found[f"{count} fitted"] = library[0][np.array(chosen)].transpose(0, 2, 1)
    return {name: _padded(values) for name, values in found.items()}


def _padded(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, [(0, 0), (0, 0), (0, MOST_COMPONENTS - values.shape[2])], mode="edge")
    padded[:, 0, values.shape[2] :] = 0
    return padded


def predict(layers: Layers, descriptions: Any, models: possis.Models) -> jax.Array:
    """Our pattern in mag, [model, angle, time, band], at each band's pivot wavelength."""
    log_wavelength = np.log([get_filter(band).pivot for band in models.bands])

    def one(description: jax.Array) -> jax.Array:
        contrast = viewing.contrasts(layers, Components(*description), np.log(models.t_days), log_wavelength)
        return -MAGNITUDE * viewing.log_factor(contrast, models.cos_theta[:, None, None])

    return jax.vmap(one)(descriptions)


def fit(models: possis.Models, descriptions: dict[str, np.ndarray], steps: int) -> Layers:
    """Minimise the pattern's error. Half of each batch is described by POSSIS's own parameters."""
    models = models._replace(magnitude=models.magnitude[:, :, ::3], t_days=models.t_days[::3])
    pattern, trusted = map(jnp.asarray, angular_pattern(models))
    described = jnp.asarray(np.stack(list(descriptions.values())))  # [way, model, quantity, component]
    ways = np.tile([0, 0, 0, 1, 2, 3], 8)

    def loss(layers: Layers, key: jax.Array) -> jax.Array:
        chosen = jax.random.randint(key, ways.shape, 0, len(pattern))
        error = predict(layers, described[ways, chosen], models) - pattern[chosen]
        size = sum(jnp.sum(weights**2) for weights, _ in layers)  # small weights keep the factor gentle
        return jnp.mean(trusted[chosen] * robust(error, 1.0)) + 2e-6 * size

    return train(loss, WIDTHS, steps)


def score(layers: Layers, models: possis.Models, descriptions: dict[str, np.ndarray]) -> dict[str, float]:
    """The rms error of the pattern in mag, in grizJHK from 0.5 to 10 d, for each description."""
    pattern, trusted = angular_pattern(models)
    during = (models.t_days >= EPOCHS[0]) & (models.t_days <= EPOCHS[-1])
    used = trusted & during[:, None] & np.isin(models.bands, sedona.BANDS)
    errors = {name: predict(layers, rows, models) - pattern for name, rows in descriptions.items()}
    errors = {"no factor": pattern} | errors
    return {name: round(float(np.sqrt(np.mean(np.asarray(e)[used] ** 2))), 3) for name, e in errors.items()}


def left_out_models(folder: Path) -> tuple[possis.Models, dict[str, possis.Models]]:
    """The models to fit, and the sets on which the fit is scored."""
    models, test_events = held_out.possis_2025(folder)
    validation = np.arange(len(models.mass)) < VALIDATION_SHARE * len(models.mass)
    raw = possis.read_raw(folder / "transfer" / "possis_bu2019_one_model.npz")
    return models.select(~validation), {
        "left_out": models.select(validation),
        "test_events": test_events,
        "raw_2019": raw,
    }


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    held_out.add_folder(parser)
    parser.add_argument("--out", type=Path, default=viewing.SHIPPED)
    parser.add_argument("--steps", type=int, default=12000)
    args = parser.parse_args(argv)
    fitted, others = left_out_models(args.folder)
    library = light_curve_library()
    descriptions = describe(fitted, library)
    layers = fit(fitted, descriptions, args.steps)
    report: dict[str, Any] = {"models": len(fitted.mass), "fitted": score(layers, fitted, descriptions)}
    for name, models in others.items():
        report[name] = {"models": len(models.mass)} | score(layers, models, describe(models, library))
    calibration.write_arrays(args.out, calibration.pack(layers, "viewing"), report)
    print(json.dumps(report, indent=1))


if __name__ == "__main__":
    main()
