"""Light curves in redback's output formats."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxtherm._checks import checked, in_units, positive, require, trusted
from jaxtherm.composition import Composition
from jaxtherm.constants import C
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import Emulator
from jaxtherm.emulator.domain import Domain
from jaxtherm.field import Field
from jaxtherm.filters import Filter, get_filter
from jaxtherm.lightcurve import Observer, heating, light_curve
from jaxtherm.lightcurve.models import checked_lanthanides

_NEEDS = {
    "flux_density": "frequency",
    "magnitude": "bands",
    "flux": "bands",
    "spectra": None,
    "sncosmo_source": None,
}
_DOMAIN = Domain()
_WAVELENGTHS = np.geomspace(1000.0, 60000.0, 300)  # Å
_SPECTRUM_TIMES = 200


class Spectra(NamedTuple):
    """Observer-frame days and Å, and f_λ in erg/s/cm²/Å as [time, wavelength]."""

    time: np.ndarray
    lambdas: np.ndarray
    spectra: Any


class _Scene(NamedTuple):
    parts: list[tuple[Ejecta, Any]]
    field: Field
    mix: Composition
    observer: Observer


def evaluate(
    time: Any, redshift: Any, parts: Sequence[tuple[Any, Any, Any]], options: Mapping[str, Any]
) -> Any:
    """Check everything on the host, where an error is plain, and then run one compiled program."""
    form = options.get("output_format")
    if form not in _NEEDS:
        raise ValueError(f"output_format must be one of {', '.join(_NEEDS)}; got {form!r}.")
    if (needed := _NEEDS[form]) and options.get(needed) is None:
        raise ValueError(f"output_format={form!r} needs {needed}: one, or one for each time.")
    scene = _scene(redshift, parts, options)
    observe = partial(_observe, scene, adiabatic=bool(options.get("adiabatic", False)))
    stretch = 1 + scene.observer.redshift
    if needed is None:
        return _spectra(observe, stretch, options)
    time = np.atleast_1d(in_units(time, "day", "time"))
    if not time.size:
        return np.empty(0)
    _inside("t_days", time / stretch)
    if form == "flux_density":
        frequency = checked(options["frequency"], "Hz", "frequency", positive, "positive and finite, in Hz")
        return np.asarray(observe(time, frequency, None), dtype=float)
    bands = np.ravel(options["bands"]).tolist()
    bands = bands * len(time) if len(bands) == 1 else bands
    magnitude = np.asarray(observe(time, None, tuple(map(_filter, bands))), dtype=float)
    if form == "magnitude":
        return magnitude
    from redback.utils import bandpass_magnitude_to_flux

    return bandpass_magnitude_to_flux(magnitude, bands)


def _scene(redshift: Any, parts: Sequence[tuple[Any, Any, Any]], options: Mapping[str, Any]) -> _Scene:
    built = []
    for mass, velocity, lanthanides in parts:
        ejecta = Ejecta(mass, velocity)
        _inside("mass", ejecta.mass)
        _inside("velocity", ejecta.velocity)
        built.append((ejecta, checked_lanthanides(lanthanides, "xlan")))
    field = Field(options.get("field", "random"), options.get("coherence", 0.25))
    if field.coherence is not None:
        _inside("coherence", field.coherence)
    mix = options.get("composition", "frdm")
    distance = options.get("distance")
    cosmology = options.get("cosmology") if distance is None else None
    observer = Observer(
        redshift, distance, options.get("ebv", 0.0), options.get("host_ebv", 0.0), cosmology=cosmology
    )
    return _Scene(built, field, Composition.preset(mix) if isinstance(mix, str) else mix, observer)


def _inside(name: str, value: Any) -> None:
    frame = " in the rest frame" if name == "t_days" else ""
    message = f"jaxtherm's model covers {_DOMAIN.rule(name)}{frame}. Keep the data and priors within that."
    require(value, partial(_DOMAIN.holds, name), message)


@lru_cache(maxsize=256)
def _filter(band: Any) -> Filter:
    """One of our filters, or the curve of an sncosmo Bandpass."""
    if hasattr(band, "trans"):
        return Filter(band.name or "custom", band.wave, band.trans)
    return get_filter(band)


def _spectra(observe: Any, stretch: float, options: Mapping[str, Any]) -> Any:
    from astropy import units

    time = np.geomspace(*_DOMAIN.t_days, _SPECTRUM_TIMES) * stretch
    lambdas = checked(
        options.get("lambda_array", _WAVELENGTHS), "Angstrom", "lambda_array", positive, "positive"
    )
    frequency = 1e8 * C / lambdas
    spectra = 1e-26 * np.asarray(observe(time, frequency[:, None], None), dtype=float).T * frequency / lambdas
    if options["output_format"] == "spectra":
        return Spectra(time, lambdas, spectra * units.Unit("erg / (s cm2 Angstrom)"))
    from redback.sed import RedbackTimeSeriesSource

    return RedbackTimeSeriesSource(phase=time, wave=lambdas, flux=spectra)


@partial(jax.jit, static_argnames=("bands", "adiabatic"))
def _observe(scene: _Scene, time: Any, frequency: Any, bands: Any, adiabatic: bool) -> jax.Array:
    with trusted():
        curves = []
        for ejecta, lanthanides in scene.parts:
            power = heating(
                "emulator", ejecta, scene.field, scene.mix, adiabatic=adiabatic, emulator=Emulator.load()
            )
            curves.append(light_curve(time, ejecta, power, lanthanides, observer=scene.observer))
        total = sum(curves[1:], curves[0])
        return (
            total.flux_density(frequency) if bands is None else total.apparent_magnitude(bands, paired=True)
        )
