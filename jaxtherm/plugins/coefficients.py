"""Table 1 of Barnes et al. (2016), recomputed from jaxtherm's physics."""

import os
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import ArrayLike
from scipy.optimize import least_squares

from jaxtherm import __version__, analytic
from jaxtherm._checks import checked_times, in_units, trusted
from jaxtherm._switches import check_switches
from jaxtherm.composition import Composition, Mix
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import Emulator
from jaxtherm.field import Field
from jaxtherm.transport import thermalize
from jaxtherm.transport.limits import check_reach

if TYPE_CHECKING:
    from astropy.table import Table

_METHODS = ("emulator", "transport")
_USUAL_D = 1.1  # the middle of the paper's values
_PULL = 0.06  # a factor e in d costs as much as missing every f_tot by this share
_LARGEST_MISS = 0.15  # without a warning
_DEFAULT_TIMES = np.geomspace(0.1, 30.0, 60)


def coefficient_table(
    mass: ArrayLike | Sequence[float] = analytic.TABLE_MASSES,
    velocity: ArrayLike | Sequence[float] = analytic.TABLE_VELOCITIES,
    field: Field | None = None,
    mix: Mix | None = None,
    *,
    t_days: ArrayLike | None = None,
    adiabatic: bool = False,
    method: str = "emulator",
    weights: str | os.PathLike[str] | None = None,
) -> "Table":
    """The (a, b, d) of the paper's fitting formula, for every pair of a mass and a velocity.

        f_tot(t) ≈ 0.36 [exp(-a t) + ln(1 + 2b t^d) / (2b t^d)],   t in days

    Each row is a least-squares fit in ln f_tot in which, as in the paper, the exponential fades first. That
    keeps the coefficients smooth from row to row, for codes that interpolate them. The formula starts from
    0.72 and ends as nearly a power law, so it cannot follow every curve: quote `max_error` with a row.

    Args:
        mass: One or more ejecta masses in solar masses, from 1e-4 to 0.5 with the emulator. The default is
            the paper's four.
        velocity: One or more velocities in c, from 0.03 to 0.4 with the emulator. The default is the
            paper's three.
        field: The magnetic field. The default is the paper's, `Field.random(0.25)`.
        mix: An `RProcess`, a `Composition` or a `Source`. The default is the `frdm` preset.
        t_days: At least four different days to fit, from 0.02 to 100 with the emulator. The default is 60
            from 0.1 to 30, evenly spaced in ln t.
        adiabatic: Whether particles' momenta fall as 1/t in any field.
        method: "emulator", or "transport", which takes about a second a row and has no such ranges.
        weights: A file from `jaxtherm train`, in place of the shipped emulator. Its own ranges then hold.

    Returns:
        An astropy Table of `mass`, `velocity`, `a`, `b`, `d` and `max_error`, with the velocity changing
        fastest. `max_error` is the largest |formula / f_tot - 1| at `t_days`, for the rounded coefficients.

    Example:
        ```python
        from jaxtherm.plugins import coefficient_table

        print(coefficient_table(mass=[0.005, 0.1], velocity=[0.1, 0.2]))
        ```
    """
    from astropy.table import Table

    check_switches(adiabatic=adiabatic)
    if method not in _METHODS:
        raise ValueError(f"method must be {' or '.join(_METHODS)}; got {method!r}.")
    if weights is not None and method != "emulator":
        raise ValueError("The transport takes no weights. Drop one of them.")
    t = _listed(checked_times(_DEFAULT_TIMES if t_days is None else t_days), "t_days")
    if np.unique(t).size < 4:
        raise ValueError("Give at least 4 different times: three coefficients can pass through any three.")
    masses = _listed(in_units(mass, "Msun", "mass"), "mass")
    velocities = _listed(in_units(velocity, "c", "velocity"), "velocity")
    field = Field.random() if field is None else field
    mix = Composition.preset("frdm") if mix is None else mix

    pairs = np.array(list(product(masses, velocities)))  # [row, 2]
    every_ejecta = [Ejecta(*pair) for pair in pairs]
    if method == "transport":  # every row is checked before the first runs
        every_ejecta = [check_reach(t, ejecta) for ejecta in every_ejecta]
    model: Any = Emulator.load(weights) if method == "emulator" else thermalize
    with trusted():  # plain numbers are still checked, and the program can be cached
        f_tot = np.array([model(t, ejecta, field, mix, adiabatic=adiabatic).total for ejecta in every_ejecta])

    a, b, d = (_rounded(column, 4) for column in np.transpose([_fit(t, curve) for curve in f_tot]))
    fitted = _formula(t, a[:, None], b[:, None], d[:, None])  # [row, time]
    max_error = _rounded(np.abs(fitted / f_tot - 1).max(axis=1), 3)
    if (poor := max_error > _LARGEST_MISS).any():
        mass, velocity = pairs[max_error.argmax()]
        warnings.warn(
            f"The formula misses f_tot by over {_LARGEST_MISS:.0%} in {poor.sum()} of {len(poor)} rows, and "
            f"by {max_error.max():.0%} for {mass:g} Msun at {velocity:g} c. Fit fewer days, or use f_tot.",
            stacklevel=2,
        )
    own = {} if weights is None else {"weights": Path(weights).name}
    return Table(
        [*pairs.T, a, b, d, max_error],
        names=("mass", "velocity", "a", "b", "d", "max_error"),
        units={"mass": "solMass"},
        meta={"jaxtherm": __version__, "method": method, "t_days": [float(t.min()), float(t.max())]} | own,
    )


def _formula(t_days: Any, a: Any, b: Any, d: Any) -> np.ndarray:
    """`analytic.f_total` in float64, which SciPy's finite differences need."""
    x = 2 * b * t_days**d
    return 0.36 * (np.exp(-a * t_days) + np.log1p(x) / x)


def _fit(t_days: np.ndarray, f_tot: np.ndarray) -> tuple[float, float, float]:
    """The best (a, b, d) whose first term, the γ-rays', fades no later than its second, the particles'.

    For dense ejecta there is another minimum, with the two terms' roles swapped and a ten times smaller.
    `analytic.fit_coefficients` takes whichever is lower, and so can jump between neighbouring rows. A
    third, with d near 0, makes the second term a constant. A weak pull towards the paper's d avoids it.
    """

    def coefficients(point: np.ndarray) -> tuple[float, float, float]:
        gamma_time, delay, d = np.exp(point)
        particle_time = delay * gamma_time
        return 1 / gamma_time, particle_time**-d / 2, d

    def misfit(point: np.ndarray) -> np.ndarray:
        misses = np.log(_formula(t_days, *coefficients(point)) / f_tot) / np.sqrt(len(t_days))
        return np.append(misses, _PULL * (point[2] - np.log(_USUAL_D)))

    bounds = np.log([[1e-4, 1.0, 0.1], [1e4, 1e4, 5.0]])
    starts = np.log([[gamma_time, 3.0, 1.0] for gamma_time in (0.1, 1.0, 10.0, 100.0)])
    fits = [least_squares(misfit, start, bounds=bounds) for start in starts]
    return coefficients(min(fits, key=lambda fit: fit.cost).x)


def _listed(values: Any, name: str) -> np.ndarray:
    values = np.atleast_1d(np.asarray(values, dtype=float))
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be one number or a list of them; got shape {values.shape}.")
    return values


def _rounded(values: Any, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
