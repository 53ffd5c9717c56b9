"""Light curves in redback's output formats."""

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxtherm._checks import checked, checked_scalar, positive, trusted
from jaxtherm._switches import check_switches
from jaxtherm.composition import Composition
from jaxtherm.constants import DAY, C
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.own_weights import OwnWeights
from jaxtherm.field import Field
from jaxtherm.lightcurve import Observer
from jaxtherm.lightcurve.models import checked_lanthanides
from jaxtherm.plugins.emission import (
    FIRST_DAY,
    Component,
    domain_of,
    early_rise,
    require_covered,
    require_field,
    require_mix,
    require_shining,
    summed_light,
)
from jaxtherm.redback_plugin import keywords
from jaxtherm.redback_plugin.bands import curve_of, reference_flux
from jaxtherm.rprocess import RProcess

_NEEDS = {
    "flux_density": "frequency",
    "magnitude": "bands",
    "flux": "bands",
    "spectra": None,
    "sncosmo_source": None,
}
# A sampler may vary these from call to call, so a program that is given one cannot hold a table for it.
_NUMBERS = ("entropy", "expansion_time", "spread", "coherence")
_DARK = 1000.0  # the magnitude that redback gives a transient before it starts
_WAVELENGTHS = np.geomspace(1000.0, 60000.0, 300)  # Å
# Rest-frame days of the first spectra. redback holds the first one at earlier times, so it must be dark.
_EARLY_DAYS = np.geomspace(1e-6, FIRST_DAY, 40, endpoint=False)


class Spectra(NamedTuple):
    """Observer-frame days and Å, and f_λ in erg/s/cm²/Å as [time, wavelength]."""

    time: np.ndarray
    lambdas: np.ndarray
    spectra: Any


class _Scene(NamedTuple):
    components: list[Component]
    field: Field
    observer: Observer
    inclination: Any


def evaluate(
    time: Any,
    redshift: Any,
    parts: Sequence[tuple[Any, Any, Any]],
    options: Mapping[str, Any],
    by_ye: bool = False,
) -> Any:
    """Check everything on the host, where an error is plain, and then run one compiled program.

    Each part is a mass, a velocity, and a lanthanide fraction or, with `by_ye`, an electron fraction.
    """
    form = options.get("output_format")
    if form not in _NEEDS:
        raise ValueError(f"output_format must be one of {', '.join(_NEEDS)}; got {form!r}.")
    if (needed := _NEEDS[form]) and options.get(needed) is None:
        raise ValueError(f"output_format={form!r} needs {needed}: one, or one for each time.")
    keywords.check(options, by_ye)
    scene = _scene(redshift, parts, options, by_ye)
    if needed is None:
        return _spectra(scene, options)
    time = np.atleast_1d(checked(time, "day", "time", np.isfinite, "finite, in days since the merger"))
    if not time.size:
        return np.empty(0)
    if form == "flux_density":
        frequency = checked(options["frequency"], "Hz", "frequency", positive, "positive and finite, in Hz")
        return _flux_density(scene, time, frequency, options)
    bands = np.ravel(options["bands"]).tolist()
    bands = bands * len(time) if len(bands) == 1 else bands
    if len(bands) != len(time):
        raise ValueError(f"Give one band, or one for each of the {len(time)} times; got {len(bands)}.")
    magnitude = _magnitude(scene, time, bands, options)
    if form == "magnitude":
        return magnitude
    reference = {band: reference_flux(band) for band in set(bands)}
    return 10 ** (-0.4 * magnitude) * np.array([reference[band] for band in bands])


def _scene(
    redshift: Any, parts: Sequence[tuple[Any, Any, Any]], options: Mapping[str, Any], by_ye: bool
) -> _Scene:
    built, weights = [], _weights(options)
    for mass, velocity, makeup in parts:
        ejecta = Ejecta(mass, velocity)
        require_covered("mass", ejecta.mass, weights)
        require_covered("velocity", ejecta.velocity, weights)
        if by_ye:
            built.append(Component(ejecta, _network(makeup, options)))
        else:
            built.append(Component(ejecta, _composition(options), checked_lanthanides(makeup, "xlan")))
        require_mix(built[-1].mix, weights)
    field = Field(options.get("field", "random"), options.get("coherence", 0.25))
    require_field(field, _switches(options)[0], weights)
    distance = options.get("distance")
    cosmology = options.get("cosmology") if distance is None else None
    observer = Observer(
        redshift, distance, options.get("ebv", 0.0), options.get("host_ebv", 0.0), cosmology=cosmology
    )
    inclination = options.get("inclination")
    if inclination is not None:
        rule = "from 0 to 180, in degrees from the pole"
        inclination = checked_scalar(inclination, "deg", "inclination", lambda i: (i >= 0) & (i <= 180), rule)
    return _Scene(built, field, observer, inclination)


def _weights(options: Mapping[str, Any]) -> OwnWeights | None:
    return None if options.get("weights") is None else OwnWeights.read(options["weights"])


def _composition(options: Mapping[str, Any]) -> Any:
    mix = options.get("composition", "frdm")
    return Composition.preset(mix) if isinstance(mix, str) else mix


def _network(ye: Any, options: Mapping[str, Any]) -> Any:
    return RProcess(ye, **{name: options[name] for name in keywords.NETWORK if name in options})


def _from_first_day(
    scene: _Scene, time: np.ndarray, options: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Observer-frame days that the model covers, and the share of their flux that `time` has."""
    stretch = 1 + float(scene.observer.redshift)
    covered = np.maximum(time, FIRST_DAY * stretch)
    require_covered("t_days", covered / stretch, _weights(options))
    for component in scene.components:
        require_shining(component.mix, covered / stretch)
    return covered, early_rise(time / stretch)


def _flux_density(scene: _Scene, time: np.ndarray, frequency: Any, options: Mapping[str, Any]) -> np.ndarray:
    covered, share = _from_first_day(scene, time, options)
    millijansky = _observe(scene, covered, frequency, None, *_switches(options), _weights(options))
    return share * np.asarray(millijansky, dtype=float)


def _magnitude(scene: _Scene, time: np.ndarray, bands: list[Any], options: Mapping[str, Any]) -> np.ndarray:
    covered, share = _from_first_day(scene, time, options)
    curves = {band: curve_of(band) for band in dict.fromkeys(bands)}
    paired = tuple(curves[band] for band in bands)
    magnitude = _observe(scene, covered, None, paired, *_switches(options), _weights(options))
    with np.errstate(divide="ignore"):
        return np.minimum(np.asarray(magnitude, dtype=float) - 2.5 * np.log10(share), _DARK)


def _spectra(scene: _Scene, options: Mapping[str, Any]) -> Any:
    from astropy import units

    later = np.geomspace(FIRST_DAY, domain_of(_weights(options)).t_days[1], 200)
    time = np.concatenate([_EARLY_DAYS, later]) * (1 + float(scene.observer.redshift))
    lambdas = checked(
        options.get("lambda_array", _WAVELENGTHS), "Angstrom", "lambda_array", positive, "positive"
    )
    frequency = 1e8 * C / lambdas
    millijansky = _flux_density(scene, time, frequency[:, None], options).T  # [time, wavelength]
    spectra = 1e-26 * millijansky * frequency / lambdas
    if options["output_format"] == "spectra":
        time = time * DAY if _called_by_plot_spectrum() else time
        return Spectra(time, lambdas, spectra * units.Unit("erg / (s cm2 Angstrom)"))
    from jaxtherm.redback_plugin.source import KilonovaSource  # imports redback, which takes seconds

    return KilonovaSource(phase=time, wave=lambdas, flux=spectra)


def _called_by_plot_spectrum() -> bool:
    """Whether redback wants the spectra's times in seconds.

    Its dust wrappers and its afterglow-and-kilonova model read them as days, and `analysis.plot_spectrum` as
    seconds. No argument tells these callers apart, so the call stack must.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame is not None and (frame.f_globals.get("__name__"), frame.f_code.co_name) == (
        "redback.analysis",
        "plot_spectrum",
    )


def _switches(options: Mapping[str, Any]) -> tuple[bool, bool]:
    """Whether the field is adiabatic, and whether the field's and the network's numbers are the defaults."""
    adiabatic = options.get("adiabatic", False)
    check_switches(adiabatic=adiabatic)
    return bool(adiabatic), not any(name in options for name in _NUMBERS)


def _as_constants(scene: _Scene) -> _Scene:
    """`scene` with its default numbers as constants, so that the emulator can read its table over Ye."""
    components = []
    for ejecta, mix, lanthanides in scene.components:
        if lanthanides is None:
            mix = RProcess(mix.ye, mass_model=mix.mass_model, hydrogen_envelope=mix.hydrogen_envelope)
        components.append(Component(Ejecta(ejecta.mass, ejecta.velocity), mix, lanthanides))
    return scene._replace(components=components, field=Field(scene.field.geometry))


@partial(jax.jit, static_argnames=("bands", "adiabatic", "defaults", "weights"))
def _observe(
    scene: _Scene,
    time: Any,
    frequency: Any,
    bands: Any,
    adiabatic: bool,
    defaults: bool,
    weights: OwnWeights | None,
) -> jax.Array:
    with trusted():
        scene = _as_constants(scene) if defaults else scene
        curve = summed_light(
            time, scene.components, scene.field, adiabatic, scene.inclination, scene.observer, weights
        )
        if bands is None:
            return curve.flux_density(frequency)
        return curve.apparent_magnitude(bands, paired=True)
