"""The light curves that a posterior implies, at the data and on a grid of times."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.special import ndtr, ndtri

from jaxtherm.filters import Filter
from jaxtherm.inference.model.density import Density
from jaxtherm.inference.model.likelihood import marginal
from jaxtherm.inference.model.parameter import EMULATED, Values
from jaxtherm.inference.model.problem import Problem
from jaxtherm.inference.model.row_arrays import RowArrays, padded_length
from jaxtherm.inference.model.times_and_bands import Rows
from jaxtherm.inference.sampling.kernels import tuned
from jaxtherm.inference.sampling.posterior import Posterior
from jaxtherm.lightcurve.domain import REASONS

DRAWS = 400
TIMES = 60
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

Band = Filter | None  # None is bolometric


@dataclass(frozen=True, eq=False)
class Prediction:
    """The model's magnitudes over DRAWS draws. The grid `t_days` counts from the data's `merger_day`."""

    t_days: np.ndarray
    curves: dict[Band, np.ndarray]  # [level, time] at LEVELS, without the model's error; from blue to red
    fitted: np.ndarray  # the median at each row
    geometries: dict[str, float]  # posterior probabilities
    extrapolation: dict[str, float]  # the share of detections, over all draws, that each reason holds for
    error: Any = 0.0  # the model's own error at each row, as a median
    ranks: Any = None  # at each row, the chance that a new measurement would be brighter than the data's
    predictive: dict[Band, np.ndarray] = field(default_factory=dict)  # [5% and 95%, time], with that error
    parts: dict[Band, dict[str, np.ndarray]] = field(default_factory=dict)  # each source's median, [time]
    merger_day: float = 0.0  # the posterior's median
    fitted_parts: dict[str, np.ndarray] = field(default_factory=dict)  # each source's median at each row


class Draws(NamedTuple):
    """The light of some draws, with an entry for each on the first axis, and how well it fits the data."""

    magnitude: Float[Any, "draw geometry row"]
    variance: Float[Any, "draw geometry row"]  # of the model's error
    parts: dict[str, Float[Any, "draw geometry row"]]
    outside: Float[Any, "draw row reason"]
    odds: Float[Any, "draw geometry"]
    log_likelihood: Float[Any, " draw"]
    pointwise: Float[Any, "draw data_row"]

    def pick_geometries(self, rng: np.random.Generator) -> np.ndarray:
        """One for each draw, by its odds."""
        return (rng.random((len(self.odds), 1)) > self.odds.cumsum(1)[:, :-1]).sum(1)


def light_of(problem: Problem, draws: Values, rows: Rows | None = None) -> Iterator[Draws]:
    """The light at the data's rows and then at any further `rows`, for up to DRAWS of the `draws` at a time.

    `draws` holds a flat array for each of the problem's names, and `black_hole` if they differ in that.
    """
    density, count = problem._density, len(problem.rows)
    length = len(density.rows.t_days)
    data = problem.rows.take(np.minimum(np.arange(length), count - 1))
    # Room for a grid in every band that the data might have, so that other events share the program.
    usual = TIMES * (1 if density.rows.bands is None else len(density.rows.bands.log_pivot))
    more = 0 if rows is None else len(rows)
    whole = length + (usual if more <= usual else padded_length(more))
    arrays = jax.device_put(problem._arrays(data if rows is None else data + rows, whole))
    kept = np.r_[:count, length : length + more]

    names = (*problem.names, *{"black_hole"} & draws.keys())
    size = len(draws[problem.names[0]])
    for first in range(0, size, DRAWS):
        batch = {name: np.resize(draws[name][first : first + DRAWS], DRAWS) for name in names}
        found = tuned(_light_of)(density, arrays, batch)
        found = jax.tree.map(lambda x, end=size - first: np.asarray(x)[:end], found)
        yield found._replace(
            magnitude=found.magnitude[..., kept].astype(float),
            variance=found.variance[..., kept].astype(float),
            parts={label: part[..., kept].astype(float) for label, part in found.parts.items()},
            outside=found.outside[:, kept],
            pointwise=found.pointwise[:, :count],
        )


def _light_of(density: Density, rows: RowArrays, draws: dict[str, Array]) -> Draws:
    length = len(density.rows.t_days)

    def one(sampled: dict[str, Array]) -> Draws:
        light = density.light(sampled, rows)
        terms = density.likelihood.terms(light.total[:, :length], light.variance[:, :length])
        parts = {label: jnp.broadcast_to(part, light.total.shape) for label, part in light.parts.items()}
        odds, each_row = jax.nn.softmax(terms.sum(-1)), density.likelihood.each_row(terms)
        return Draws(light.total, light.variance, parts, light.outside, odds, marginal(terms), each_row)

    return jax.lax.map(one, draws)


def predict(problem: Problem, posterior: Posterior, seed: int) -> Prediction:
    bands, count = _bands(problem), len(problem.observed)
    merger_day = median_merger_day(problem, posterior.samples)
    t_days, grid = _grid(problem, merger_day)
    picks = np.linspace(0, posterior.stats["lp"].size - 1, DRAWS).astype(int)
    (draws,) = light_of(problem, {name: x.ravel()[picks] for name, x in posterior.samples.items()}, grid)
    geometry = draws.pick_geometries(np.random.default_rng(seed))
    chosen = np.arange(DRAWS), geometry
    magnitude, variance = draws.magnitude[chosen], draws.variance[chosen]
    levels = np.quantile(magnitude, LEVELS, axis=0)
    median = levels[LEVELS.index(0.5)]
    error = np.sqrt(np.median(variance, axis=0))
    # The posterior's spread and the model's error add in quadrature, on each side of the median.
    reach = np.hypot(levels[[0, -1]] - median, ndtri(LEVELS[-1]) * error)
    pulls = problem._measurements.pulls(magnitude[:, :count], variance[:, :count])

    def by_band(values: np.ndarray) -> dict[Band, np.ndarray]:
        return dict(zip(bands, np.split(values[..., count:], len(bands), axis=-1), strict=True))

    medians = {label: np.median(part[chosen], axis=0) for label, part in draws.parts.items()}
    parts = {label: by_band(part) for label, part in medians.items()}
    telling = _telling(problem)
    shares = draws.outside[:, :count][:, telling].mean((0, 1)) if telling.any() else np.zeros(len(REASONS))
    return Prediction(
        t_days,
        by_band(levels),
        median[:count],
        dict(zip(problem.model.geometries, draws.odds.mean(0, dtype=float).tolist(), strict=True)),
        dict(zip(REASONS, shares.tolist(), strict=True)),
        error[:count],
        ndtr(pulls).mean(0),
        by_band(median + reach * [[-1], [1]]),
        {band: {label: part[band] for label, part in parts.items()} for band in bands},
        merger_day,
        {label: part[:count] for label, part in medians.items()},
    )


def pointwise(problem: Problem, posterior: Posterior) -> np.ndarray:
    """ln of the likelihood of each row at each draw, as [chain, draw, row]."""
    draws = {name: values.ravel() for name, values in posterior.samples.items()}
    found = np.concatenate([batch.pointwise for batch in light_of(problem, draws)])
    return found.reshape(*posterior.stats["lp"].shape, -1)


def _telling(problem: Problem) -> np.ndarray:
    """The rows that bear on a kilonova: its detections, or its limits if there are none."""
    seen = ~problem.upper_limit & problem.rows.optical
    return seen if seen.any() else problem.rows.optical


def _bands(problem: Problem) -> list[Band]:
    return [*problem.rows.distinct_bands] or [None]


def median_merger_day(problem: Problem, draws: Values) -> float:
    return float(np.median({**problem.space.fixed, **draws}.get("merger_day", 0.0)))


def _grid(problem: Problem, merger_day: float) -> tuple[np.ndarray, Rows]:
    """A grid of days since the merger around the data, and its rows in each band."""
    rows, bands = problem.rows, _bands(problem)
    first, last = np.array(EMULATED.t_days) * (1 + problem.model.redshift)
    elapsed = rows.t_days[rows.t_days > merger_day] - merger_day
    earliest, latest = (elapsed.min(), elapsed.max()) if len(elapsed) else (first, last)
    end = min(1.2 * latest, max(last, latest))
    start = max(min(earliest / 1.3, end / 30), min(first, earliest))
    grid = np.geomspace(start, end, TIMES)
    filters = rows.bands and tuple(band for band in rows.distinct_bands for _ in grid)
    return grid, Rows(np.tile(merger_day + grid, len(bands)), filters)
