"""The two light-curve models: calibrated on radiative transfer, and the grey blackbody."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._checks import checked, checked_times, positive
from jaxtherm._cubics import interpolate
from jaxtherm._switches import check_switches
from jaxtherm.constants import M_SUN
from jaxtherm.ejecta import Ejecta
from jaxtherm.lightcurve import calibration, diffusion
from jaxtherm.lightcurve.arrays import concrete
from jaxtherm.lightcurve.calibration import Calibration, Layers
from jaxtherm.lightcurve.curve import LightCurve
from jaxtherm.lightcurve.domain import REASONS, outside_grid
from jaxtherm.lightcurve.late import Nebula
from jaxtherm.lightcurve.modes import SHELLS, Modes, diffusion_modes, table_modes
from jaxtherm.lightcurve.observer import Observer
from jaxtherm.lightcurve.spectrum import Emission, log_norm
from jaxtherm.lightcurve.viewing import Components

HeatingFunction = Callable[[Any], Any]

_MAX_REFINE = 100  # the memory grows as its square


class CurveInputs(NamedTuple):
    """Checked inputs: rest-frame days, the grid's ln t, and the `heating` at the days `asked`."""

    t_days: Any
    log_t: Any
    asked: Any
    heating: Any
    ejecta: Ejecta
    modes: Modes


class Solution(NamedTuple):
    """One component's light, averaged over directions, and what a `LightCurve` needs to know of it."""

    log_luminosity: Array
    emission: Emission
    outside: Array
    component: Components


def light_curve(
    t_days: ArrayLike,
    ejecta: Ejecta,
    heating: HeatingFunction,
    lanthanides: ArrayLike = 1e-2,
    *,
    observer: Observer | None = None,
    inclination: ArrayLike | None = None,
    refine: int = 1,
    late_light: bool = False,
) -> LightCurve:
    """The light of one component, calibrated on Sedona's radiative transfer (Kasen et al. 2017).

    Args:
        t_days: Positive days since the merger, of any shape and order. With an `observer` they are on the
            observer's clock.
        ejecta: One `Ejecta`. It is calibrated for 0.001 to 0.1 solar masses, 0.03 to 0.4 c and the default
            density profile. Anything else, such as `Ejecta.from_profile`, is marked as `extrapolated`.
        heating: A function from rest-frame days to deposited erg/s/g, such as `heating` makes. It is called
            once, with 72 times from 0.02 d (or the first of `t_days`, if earlier) to the last, and is
            continued as t^-1.3 before them.
        lanthanides: The lanthanides' mass fraction, from 0 to 1. It is calibrated up to 0.1.
        observer: The redshift, distance and dust, which apparent magnitudes need.
        inclination: The viewing angle in degrees from the pole, from 0 to 180. Without one, the light is the
            mean over directions. See `LightCurve.viewed_from`.
        refine: A whole number that multiplies the numbers of times and shells.
        late_light: Whether the light moves to a cool continuum and a line after 10 d, at the same luminosity.
            That spectrum is calibrated on AT2017gfo and GRB 230307A alone.

    Returns:
        A `LightCurve`, which gives luminosities, magnitudes and spectra.

    Example:
        ```python
        import jaxtherm as jt
        from jaxtherm.lightcurve import Observer, heating

        ejecta = jt.Ejecta(mass=0.04, velocity=0.15)
        curve = jt.light_curve([1, 3, 7], ejecta, heating("table", ejecta), observer=Observer(distance=40))
        print(curve.apparent_magnitude(["r", "J"]))
        ```
    """
    check_switches(late_light=late_light)
    lanthanides = checked_lanthanides(lanthanides, "lanthanides")
    t_days = checked_times(t_days)
    problem = pose(t_days, ejecta, heating, observer, refine, lanthanides=lanthanides)
    curve = as_curve(t_days, observer, _shipped(problem, lanthanides))
    curve = with_late_light(curve, Nebula()) if late_light else curve
    return curve if inclination is None else curve.viewed_from(inclination)


def blackbody_curve(
    t_days: ArrayLike,
    ejecta: Ejecta,
    heating: HeatingFunction,
    opacity: ArrayLike = 10.0,
    temperature_floor: ArrayLike = 2500.0,
    *,
    observer: Observer | None = None,
    inclination: ArrayLike | None = None,
    refine: int = 1,
) -> LightCurve:
    """The conventional grey model: a constant opacity, and a blackbody of radius v t.

    It uses the same diffusion as `light_curve`. Nothing in it is calibrated but the viewing angle.

    Args:
        t_days: As in `light_curve`.
        ejecta: One `Ejecta`.
        heating: A function from rest-frame days to deposited erg/s/g.
        opacity: In cm²/g, above 0.
        temperature_floor: In K, or 0 for none. The photosphere recedes once it would be colder than this.
        observer: The redshift, distance and dust, which apparent magnitudes need.
        inclination: Degrees from the pole, or None for the mean over directions. The angle's factor takes
            the lanthanide fraction to be 0.01 (`opacity` / 10 cm²/g)^2.5.
        refine: A whole number that multiplies the numbers of times and shells.

    Returns:
        A `LightCurve`, in which no time is marked as extrapolated.
    """
    opacity, floor = checked_grey(opacity, temperature_floor)
    t_days = checked_times(t_days)
    problem = pose(t_days, ejecta, heating, observer, refine, opacity=opacity, temperature_floor=floor)
    return as_curve(t_days, observer, _grey(problem, opacity, floor), inclination)


def as_curve(
    t_days: Any, observer: Observer | None, solution: Solution, inclination: ArrayLike | None = None
) -> LightCurve:
    """Wrap one component's `solution`."""
    log_luminosity, emission, outside, component = solution
    curve = LightCurve(t_days, observer, log_luminosity, (emission,), outside, (component,))
    return curve if inclination is None else curve.viewed_from(inclination)


def with_late_light(curve: LightCurve, nebula: Nebula) -> LightCurve:
    """One component's `curve`, with the late spectrum blended in."""
    stretch = 1.0 if curve.observer is None else 1 + curve.observer.redshift
    (emission,) = curve._emission
    return replace(curve, _emission=_blended(nebula, emission, jnp.ravel(curve.t_days) / stretch))


_blended = jax.jit(Nebula.blended)


def checked_lanthanides(value: Any, name: str) -> Any:
    rule = "a mass fraction from 0 to 1, such as 1e-2 (not its logarithm)"
    return checked(value, "", name, lambda x: (x >= 0) & (x <= 1), rule)


def checked_grey(opacity: ArrayLike, floor: ArrayLike) -> tuple[Array, Array]:
    """The grey model's opacity in cm²/g and its temperature floor in K."""
    return (
        checked(opacity, "cm2/g", "opacity", positive, "positive and finite, in cm²/g"),
        checked(floor, "K", "temperature_floor", _not_negative, "finite and not negative, in K"),
    )


def _not_negative(value: Any) -> Any:
    return (value >= 0) & (value < np.inf)


def pose(
    t_days: Any,
    ejecta: Ejecta,
    heating: HeatingFunction,
    observer: Observer | None,
    refine: int,
    **scalars: Any,
) -> CurveInputs:
    """Check the arguments that both models share, lay out the grid, and call `heating` on it."""
    if not callable(heating):
        raise TypeError(
            "heating must be a function from days to deposited erg/s/g, such as lambda t: 1e10 * t**-1.3."
        )
    if not isinstance(refine, int) or not 1 <= refine <= _MAX_REFINE:
        raise ValueError(
            f"refine must be a whole number of at least 1, and at most {_MAX_REFINE}; got {refine!r}."
        )
    if np.size(t_days) == 0:
        raise ValueError("t_days is empty. Give at least one time.")
    for name, value in (vars(ejecta) | scalars).items():
        if name != "table" and np.ndim(value):
            raise ValueError(
                f"A light curve takes one {name}. Use jax.vmap for several, or add curves with +."
            )
    rest = concrete(t_days) if observer is None else concrete(t_days) / (1 + concrete(observer.redshift))
    log_t, asked = diffusion.time_grid(rest, refine * diffusion.TIMES)
    rule = "finite, not negative and per gram: in erg/s/g, below 1e25"
    deposited = checked(heating(asked), "erg/(s g)", "heating(t_days)", lambda q: (q >= 0) & (q < 1e25), rule)
    if np.shape(deposited) not in ((), asked.shape):
        raise ValueError(
            f"heating(t_days) must give one value for each of the {len(asked)} times that it is called with, "
            f"which are not the light curve's; got shape {np.shape(deposited)}."
        )
    if ejecta.table is None:
        modes = diffusion_modes(ejecta.inner_index, ejecta.outer_index, refine * SHELLS)
    else:
        modes = table_modes(ejecta.table, refine * SHELLS)
    return CurveInputs(rest, log_t, asked, deposited, ejecta, modes)


def calibrated_power(problem: CurveInputs, lanthanides: Any, layers: Layers) -> tuple[Array, Array]:
    """On the grid, ln of the luminosity in erg/s/g, and the states that set the opacity."""
    log_t, ejecta = problem.log_t, problem.ejecta
    log_q = diffusion.log_heating(log_t, problem.asked, problem.heating)
    trapped = diffusion.log_mean_heating(log_t, log_q)
    states = calibration.state(log_t, trapped, ejecta.mass, ejecta.velocity, lanthanides)
    log_rate = diffusion.log_clock_rate(ejecta) - calibration.log_opacity(layers, states)
    return diffusion.diffuse(log_t, log_q, log_rate, problem.modes), states


def calibrated(problem: CurveInputs, lanthanides: Any, fit: Calibration, on_grid: bool = True) -> Solution:
    """The light that the calibration `fit` gives.

    Its spectra are interpolated from the grid's if `on_grid`. Otherwise each requested time has its own,
    which is quicker for a few times.
    """
    ejecta = problem.ejecta
    t_days, position = locate(problem)
    log_mass = jnp.log(ejecta.mass) + np.log(M_SUN)

    def emitted(log_t: Array, log_power: Array, position: Array | None) -> Emission:
        states = calibration.state(log_t, log_power, ejecta.mass, ejecta.velocity, lanthanides)
        log_colour, pattern = calibration.colour(fit.spectrum, states)
        log_scale = log_power - log_norm(log_colour, pattern) + log_mass
        return Emission(log_t, log_scale, log_colour, pattern, position)

    log_grid_power, _ = calibrated_power(problem, lanthanides, fit.opacity)
    log_power = interpolate(log_grid_power, position)
    if on_grid:
        emission = emitted(problem.log_t, log_grid_power, position)
    else:
        emission = emitted(jnp.log(t_days), log_power, None)

    log_luminosity = log_power + log_mass
    states = calibration.state(jnp.log(t_days), log_power, ejecta.mass, ejecta.velocity, lanthanides)
    outside = outside_grid(t_days, ejecta, lanthanides, states, fit.hull)
    component = Components(ejecta.mass, ejecta.velocity, lanthanides)
    return Solution(_as_given(log_luminosity, problem), emission, outside, component)


@jax.jit
def _shipped(problem: CurveInputs, lanthanides: Any) -> Solution:
    return calibrated(problem, lanthanides, calibration.load()[0])


@jax.jit
def _grey(problem: CurveInputs, opacity: Array, floor: Array) -> Solution:
    log_t, ejecta = problem.log_t, problem.ejecta
    log_q = diffusion.log_heating(log_t, problem.asked, problem.heating)
    log_rate = jnp.full_like(log_t, diffusion.log_clock_rate(ejecta) - jnp.log(opacity))
    t_days, position = locate(problem)
    log_power = interpolate(diffusion.diffuse(log_t, log_q, log_rate, problem.modes), position)
    free = calibration.log_effective_temperature(jnp.log(t_days), log_power, ejecta.mass, ejecta.velocity)
    log_luminosity = log_power + jnp.log(ejecta.mass) + np.log(M_SUN)
    emission = Emission(jnp.log(t_days), log_luminosity, jnp.log(jnp.maximum(jnp.exp(free), floor)))
    outside = jnp.zeros((len(t_days), len(REASONS)), bool)
    component = Components(ejecta.mass, ejecta.velocity, calibration.lanthanides_for(opacity))
    return Solution(_as_given(log_luminosity, problem), emission, outside, component)


def locate(problem: CurveInputs) -> tuple[Array, Array]:
    """The requested times as a flat array, and their fractional indices in the grid."""
    t_days = problem.t_days.ravel()
    return t_days, diffusion.grid_position(problem.log_t, t_days)


def _as_given(log_luminosity: Array, problem: CurveInputs) -> Array:
    """From a flat ln to log10, in the shape of the requested times."""
    return (log_luminosity / np.log(10.0)).reshape(problem.t_days.shape)
