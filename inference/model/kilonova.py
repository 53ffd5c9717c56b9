"""The magnitudes of a kilonova's components, with what a fit allows for in the light-curve model."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxtherm._cubics import interpolate
from jaxtherm.ejecta import Ejecta
from jaxtherm.inference.model.angle import Angle
from jaxtherm.inference.model.heating import Heating
from jaxtherm.inference.model.parameter import EMULATED, Parameter, Values
from jaxtherm.inference.model.passbands import Throughput
from jaxtherm.inference.model.priors import LogUniform, Normal, Uniform
from jaxtherm.lightcurve import LightCurve, calibration, late, models
from jaxtherm.lightcurve.observer import MAGNITUDE
from jaxtherm.lightcurve.viewing import Components, View

_own = partial(Parameter, per_component=True)
# docs/validation/masses.md derives these priors.
_allowance = partial(Parameter, budget="light_curve_model", neutral=0.0, nuisance=True, calibrated=True)
PARAMETERS = {
    "mass": _own("Msun", *EMULATED.mass, LogUniform(1e-3, EMULATED.mass[1])),
    "velocity": _own("c", *EMULATED.velocity, Uniform(*EMULATED.velocity)),
    "lanthanides": _own("", 0.0, 1.0, LogUniform(1e-6, 0.1)),
    "opacity_level": _allowance("", -12.0, 12.0, Normal(0.0, 1.2, -1.0)),
    "light_offset": _allowance("mag", -3.0, 3.0, Normal(0.23, 0.16)),
    # AT2017gfo had half of its light in the late spectrum by 15 d. Radiative transfer has none by 20 d.
    "late_day": Parameter(
        "day",
        late.FIRST_DAY + 1,
        1e3,
        LogUniform(12.0, 30.0),
        budget="light_curve_model",
        nuisance=True,
        ends=("lower", "upper"),
    ),
}
# An unknown angle widens the interval, and so stands in for part of the offset. A known one does not.
OFFSET_WITH_ANGLE = Normal(0.23, 0.24)

BOLOMETRIC_ZERO = float(np.log10(3.0128e35))  # log10 erg/s at a bolometric magnitude of 0 (IAU 2015)
_LOG_PLANCK_PEAK = np.log10(0.736)  # of a blackbody's greatest ν L_ν, over its luminosity
# Beyond the times of the heating, the flux goes on as a power of time.
_EARLY_RISE = 1.5  # R² T in the Rayleigh-Jeans tail, with R ∝ t and T ∝ t^-1/2
_LATE_FALL = 7 / 3  # t^-4/3 power, thermalized with an efficiency that falls as 1/t
# Spectra are evenly spaced in t to this power, and so are closest in ln t where the ejecta recombine.
_SPECTRA, _CLOCK_INDEX = 40, 0.2


class ComponentLight(NamedTuple):
    """Each component's light.

    `peak` is the magnitude that a row would have if a blackbody as luminous peaked in its band.
    `late` is the magnitude of the part of its light that has the late spectrum, if the model has one.
    """

    magnitude: Float[Array, "component geometry row"]
    peak: Float[Array, "component geometry row"]
    outside: Bool[Array, "component geometry row reason"]
    late: Float[Array, "component geometry row"] | None

    def dimmed(self, magnitudes: Array) -> "ComponentLight":
        late = None if self.late is None else self.late + magnitudes
        return ComponentLight(self.magnitude + magnitudes, self.peak + magnitudes, self.outside, late)


class _Spectra(NamedTuple):
    """The times at which spectra are worked out, which is most of a step's cost.

    They are the rows' own if those are few. Otherwise `position` is each row's fractional index among them.
    """

    t_days: Float[Array, " time"]
    position: Float[Array, " row"] | None

    @classmethod
    def covering(cls, t_days: Float[Array, " row"]) -> "_Spectra":
        if len(t_days) <= _SPECTRA:
            return cls(t_days, None)
        clock = t_days**_CLOCK_INDEX
        first, last = jnp.minimum(clock.min(), 0.9 * clock.max()), clock.max()
        times = jnp.linspace(first, last, _SPECTRA) ** (1 / _CLOCK_INDEX)
        return cls(times, (_SPECTRA - 1) * (clock - first) / (last - first))

    @property
    def nearest(self) -> Any:
        """The time that is nearest to each row, as an index."""
        return np.arange(len(self.t_days)) if self.position is None else jnp.round(self.position).astype(int)

    def at_rows(self, table: Float[Array, "time ..."], column: Any = None) -> Float[Array, " row"]:
        """`table` at each row's time, and in its own `column` if there are any."""
        if self.position is not None:
            return interpolate(table, self.position, column)
        return table if column is None else table[self.nearest, column]


def kilonova(
    heating: Heating,
    angle: Angle,
    values: Values,
    own: Values,
    rest_days: Float[Array, " row"],
    band: Int[np.ndarray, " row"] | None,
    throughput: Throughput | None,
    late_light: bool,
) -> ComponentLight:
    """The light in each row's `band`, or the bolometric light. `own` has a value for each component.

    Radiative-transfer codes disagree on the opacity, and so on how long a given mass takes to turn
    transparent. To allow for that, the light diffuses as if through k = exp(`opacity_level`) times the mass,
    with the same total power. The timescales then measure k M, and the mass rests on the energy.

    `light_offset` dims the power, and not the finished light. The light would then be hotter than its
    luminosity and radius allow, and a fit would use that to mend its colours at the cost of the mass.
    """
    covered = jnp.clip(rest_days, EMULATED.t_days[0], heating.last_day)
    beyond = jnp.log(rest_days / covered)
    dimming = MAGNITUDE * jnp.where(beyond < 0, -_EARLY_RISE, _LATE_FALL) * beyond
    radiated = angle.gain(values) * jnp.exp(-values["light_offset"] / MAGNITUDE)
    opaque = jnp.exp(values["opacity_level"])
    geometries = np.arange(len(heating.physics.fields) if heating.physics.field == "any" else 1)

    spectra = _Spectra.covering(covered)
    if late_light and throughput:
        nebula = late.Nebula(half_day=values["late_day"])
        log_kept, log_moved = nebula.log_shares(covered)
        log_late = log_moved + spectra.at_rows(
            nebula.log_sums(jnp.log(spectra.t_days), throughput.rule), band
        )

    def component(part: Values, geometry: Array) -> ComponentLight:
        def deposited(t_days: Array) -> Array:
            return heating.deposited(t_days, {**values, **part})[geometry] * radiated / opaque

        ejecta = Ejecta(opaque * part["mass"], part["velocity"])
        curve = _light_curve(spectra.t_days, ejecta, deposited, part["lanthanides"])
        log_luminosity = spectra.at_rows(curve.log_luminosity)
        if (inclinations := angle.inclinations(values)) is not None:
            whole = Components(opaque * own["mass"], own["velocity"], own["lanthanides"])
            curve = curve._from(View(inclinations, values["anisotropy"], whole))
        if throughput is None:
            magnitude = peak = 2.5 * (BOLOMETRIC_ZERO - spectra.at_rows(curve.log_luminosity))
        else:
            (emission,) = curve._seen()
            magnitude = -MAGNITUDE * spectra.at_rows(emission.log_sums(throughput.rule, None), band)
            peak = jnp.asarray(throughput.luminous_magnitude)[band] - 2.5 * (
                log_luminosity + _LOG_PLANCK_PEAK
            )
        found = ComponentLight(magnitude + dimming, peak + dimming, curve._outside[spectra.nearest], None)
        if not (late_light and throughput):
            return found
        nebular = dimming - 2.5 * log_luminosity - MAGNITUDE * log_late
        return found._replace(
            magnitude=added([found.magnitude - MAGNITUDE * log_kept, nebular]), late=nebular
        )

    return _each(lambda part: _each(lambda geometry: component(part, geometry), geometries), own)


def added(magnitudes: list[Array]) -> Array:
    """The magnitude of the summed fluxes."""
    if len(magnitudes) == 1:
        return magnitudes[0]
    return -MAGNITUDE * reduce(jnp.logaddexp, [-part / MAGNITUDE for part in magnitudes])


def _light_curve(
    t_days: Array, ejecta: Ejecta, deposited: models.HeatingFunction, lanthanides: Array
) -> LightCurve:
    """`light_curve`, with a spectrum at each of `t_days` and none on its own grid."""
    problem = models.pose(t_days, ejecta, deposited, None, 1)
    solution = models.calibrated(problem, lanthanides, calibration.load()[0], on_grid=False)
    return models.as_curve(t_days, None, solution)


def _each(function: Callable[[Any], Any], items: Any) -> Any:
    """`jax.vmap`, which keeps the program short, but without its overhead for a single item."""
    if len(jax.tree.leaves(items)[0]) > 1:
        return jax.vmap(function)(items)
    return jax.tree.map(lambda x: x[None], function(jax.tree.map(lambda x: x[0], items)))
