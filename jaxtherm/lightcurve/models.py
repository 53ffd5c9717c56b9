"""The two light-curve models: calibrated on radiative transfer, and the grey blackbody."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._checks import checked, checked_times, positive
from jaxtherm.constants import M_SUN
from jaxtherm.ejecta import Ejecta
from jaxtherm.lightcurve import calibration, diffusion
from jaxtherm.lightcurve.arrays import concrete, interpolate
from jaxtherm.lightcurve.calibration import Calibration, Layers
from jaxtherm.lightcurve.curve import LightCurve
from jaxtherm.lightcurve.domain import REASONS, outside_grid
from jaxtherm.lightcurve.modes import SHELLS, Modes, diffusion_modes
from jaxtherm.lightcurve.observer import Observer
from jaxtherm.lightcurve.spectrum import Emission, log_norm

Heating = Callable[[Any], Any]


class Problem(NamedTuple):
    """Checked inputs: rest-frame days, the grid's ln t, and the `heating` at the days `asked`."""

    t_days: Any
    log_t: Any
    asked: Any
    heating: Any
    ejecta: Ejecta
    modes: Modes


def light_curve(
    t_days: ArrayLike,
    ejecta: Ejecta,
    heating: Heating,
    lanthanides: ArrayLike = 1e-2,
    *,
    observer: Observer | None = None,
    refine: int = 1,
) -> LightCurve:
    """The light of `ejecta` with a mass fraction `lanthanides`, calibrated on Sedona's radiative transfer.

    `heating(t_days)` gives the deposited power in erg/s/g. It is called once, with 72 rest-frame times from
    0.02 d (or the first of `t_days`, if earlier) to the last, and is continued as t^-1.3 before them.

    `t_days` may have any shape and order. With an `observer` they are days on the observer's clock, and the
    result has apparent magnitudes too. `refine` multiplies the numbers of times and shells.
    """
    lanthanides = checked_lanthanides(lanthanides, "lanthanides")
    t_days = checked_times(t_days)
    problem = pose(t_days, ejecta, heating, observer, refine, lanthanides=lanthanides)
    return LightCurve(t_days, observer, *_shipped(problem, lanthanides))


def blackbody_curve(
    t_days: ArrayLike,
    ejecta: Ejecta,
    heating: Heating,
    opacity: ArrayLike = 10.0,
    temperature_floor: ArrayLike = 2500.0,
    *,
    observer: Observer | None = None,
    refine: int = 1,
) -> LightCurve:
    """The conventional grey model: constant `opacity` (cm²/g), and a blackbody of radius v t.

    Once that would be colder than `temperature_floor` (K, 0 for none), the photosphere recedes instead.
    Nothing in it is calibrated. The other arguments are those of `light_curve`.
    """
    opacity = checked(opacity, "cm2/g", "opacity", positive, "positive and finite, in cm²/g")
    rule = "finite and not negative, in K"
    floor = checked(temperature_floor, "K", "temperature_floor", _not_negative, rule)
    t_days = checked_times(t_days)
    problem = pose(t_days, ejecta, heating, observer, refine, opacity=opacity, temperature_floor=floor)
    return LightCurve(t_days, observer, *_grey(problem, opacity, floor))


def checked_lanthanides(value: Any, name: str) -> Any:
    rule = "a mass fraction from 0 to 1, such as 1e-2 (not its logarithm)"
    return checked(value, "", name, lambda x: (x >= 0) & (x <= 1), rule)


def _not_negative(value: Any) -> Any:
    return (value >= 0) & (value < np.inf)


def pose(
    t_days: Any, ejecta: Ejecta, heating: Heating, observer: Observer | None, refine: int, **scalars: Any
) -> Problem:
    """Check the arguments that both models share, lay out the grid, and call `heating` on it."""
    if not callable(heating):
        raise TypeError(
            "heating must be a function from days to deposited erg/s/g, such as lambda t: 1e10 * t**-1.3."
        )
    if not isinstance(refine, int) or refine < 1:
        raise ValueError(f"refine must be a whole number of at least 1; got {refine!r}.")
    if np.size(t_days) == 0:
        raise ValueError("t_days is empty. Give at least one time.")
    for name, value in (vars(ejecta) | scalars).items():
        if np.ndim(value):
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
    modes = diffusion_modes(ejecta.inner_index, ejecta.outer_index, refine * SHELLS)
    return Problem(rest, log_t, asked, deposited, ejecta, modes)


def calibrated_power(problem: Problem, lanthanides: Any, layers: Layers) -> tuple[Array, Array]:
    """On the grid, ln of the luminosity in erg/s/g, and the states that set the opacity."""
    log_t, ejecta = problem.log_t, problem.ejecta
    log_q = diffusion.log_heating(log_t, problem.asked, problem.heating)
    trapped = diffusion.log_mean_heating(log_t, log_q)
    states = calibration.state(log_t, trapped, ejecta.mass, ejecta.velocity, lanthanides)
    log_rate = diffusion.log_clock_rate(ejecta) - calibration.log_opacity(layers, states)
    return diffusion.diffuse(log_t, log_q, log_rate, problem.modes), states


def calibrated(problem: Problem, lanthanides: Any, fit: Calibration) -> tuple[Array, tuple[Emission], Array]:
    """The arguments of a `LightCurve`, after its times and observer, for the calibration `fit`."""
    ejecta = problem.ejecta
    log_power, _ = calibrated_power(problem, lanthanides, fit.opacity)
    states = calibration.state(problem.log_t, log_power, ejecta.mass, ejecta.velocity, lanthanides)
    log_colour, pattern = calibration.colour(fit.spectrum, states)
    log_mass = jnp.log(ejecta.mass) + np.log(M_SUN)
    t_days, position = locate(problem)
    emission = Emission(log_power - log_norm(log_colour, pattern) + log_mass, log_colour, pattern, position)

    log_power = interpolate(log_power, position)
    log_luminosity = log_power + log_mass
    states = calibration.state(jnp.log(t_days), log_power, ejecta.mass, ejecta.velocity, lanthanides)
    outside = outside_grid(t_days, ejecta, lanthanides, states, fit.hull)
    return _as_given(log_luminosity, problem), (emission,), outside


@jax.jit
def _shipped(problem: Problem, lanthanides: Any) -> tuple[Array, tuple[Emission], Array]:
    return calibrated(problem, lanthanides, calibration.load()[0])


@jax.jit
def _grey(problem: Problem, opacity: Array, floor: Array) -> tuple[Array, tuple[Emission], Array]:
    log_t, ejecta = problem.log_t, problem.ejecta
    log_q = diffusion.log_heating(log_t, problem.asked, problem.heating)
    log_rate = jnp.full_like(log_t, diffusion.log_clock_rate(ejecta) - jnp.log(opacity))
    t_days, position = locate(problem)
    log_power = interpolate(diffusion.diffuse(log_t, log_q, log_rate, problem.modes), position)
    free = calibration.log_effective_temperature(jnp.log(t_days), log_power, ejecta.mass, ejecta.velocity)
    log_luminosity = log_power + jnp.log(ejecta.mass) + np.log(M_SUN)
    emission = Emission(log_luminosity, jnp.log(jnp.maximum(jnp.exp(free), floor)))
    return _as_given(log_luminosity, problem), (emission,), jnp.zeros((len(t_days), len(REASONS)), bool)


def locate(problem: Problem) -> tuple[Array, Array]:
    """The requested times as a flat array, and their fractional indices in the grid."""
    t_days = problem.t_days.ravel()
    return t_days, diffusion.grid_position(problem.log_t, t_days)


def _as_given(log_luminosity: Array, problem: Problem) -> Array:
    """From a flat ln to log10, in the shape of the requested times."""
    return (log_luminosity / np.log(10.0)).reshape(problem.t_days.shape)
