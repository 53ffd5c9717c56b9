"""What a telescope would see: magnitudes at any times and in any bands, and the chance of a detection."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray
from jaxtyping import Float
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp

from jaxtherm._checks import checked, checked_times, whole_number
from jaxtherm.filters import Filter, get_filter
from jaxtherm.inference.model.parameter import EMULATED, Values
from jaxtherm.inference.model.problem import Problem
from jaxtherm.inference.model.row_arrays import DARK
from jaxtherm.inference.model.times_and_bands import Rows
from jaxtherm.inference.photometry.data import band_list
from jaxtherm.inference.preparation import uncalibrated_bands
from jaxtherm.inference.report.prediction import DRAWS, Draws, light_of, median_merger_day
from jaxtherm.lightcurve.observer import MAGNITUDE, redshift_at

MOST_DRAWS = 3 * DRAWS
_MOST_ROWS = 8192
_REACH = 3.0  # times the age of the last detection
_DISTANCES = np.array([1e-3, 30, 200, 600, 1500, 3500, 8000, 20000])  # Mpc; the horizon lies among these


class Plan(NamedTuple):
    """The observations: each band, under its label, at each time, and perhaps to a limiting magnitude."""

    t_days: Float[np.ndarray, " time"]
    bands: dict[str, Filter]
    depth: Float[np.ndarray, " band"] | None

    @classmethod
    def of(cls, t_days: Any, bands: Any, depth: Any) -> "Plan":
        t_days = np.atleast_1d(np.asarray(checked_times(t_days), float))
        given = band_list(bands)
        curves = {
            band if isinstance(band, str) else get_filter(band).name: get_filter(band) for band in given
        }
        if len(curves) < len(given):
            raise ValueError("A band is named twice. Name each once.")
        if t_days.ndim > 1 or not 0 < len(t_days) * len(curves) <= _MOST_ROWS:
            raise ValueError(f"Give a list of times and one of bands, which make 1 to {_MOST_ROWS} pairs.")
        if depth is None:
            return cls(t_days, curves, None)
        depth = np.ravel(
            checked(depth, "mag", "depth", lambda m: (m > 0) & (m < 50), "an AB magnitude, as 23 is")
        )
        if len(depth) not in (1, len(curves)):
            raise ValueError(
                f"There are {len(depth)} depths. Give 1, or one for each of {', '.join(curves)}."
            )
        return cls(t_days, curves, np.resize(depth, len(curves)))

    @property
    def rows(self) -> Rows:
        return Rows(np.repeat(self.t_days, len(self.bands)), tuple(self.bands.values()) * len(self.t_days))


def outlook(problem: Problem, draws: Values, plan: Plan, seed: int) -> xarray.DataArray:
    """The magnitudes of `draws`, each with a draw of the model's error. See `Result.predict`."""
    _require_modelled(problem, draws, plan)
    for caution in uncalibrated_bands(problem.model, plan.rows):
        warnings.warn(caution, stacklevel=3)
    rng = np.random.default_rng(whole_number("seed", seed, 0, 2**63 - 1))
    light = _light(problem, draws, plan.rows)
    count, shape = len(light.odds), (-1, len(plan.t_days), len(plan.bands))
    geometry = light.pick_geometries(rng)
    # One deviate for each band: a model that is too red tonight will be so tomorrow.
    deviates = np.tile(rng.standard_normal((count, len(plan.bands))), len(plan.t_days))
    magnitudes = _with_error(light.magnitude, light, geometry, deviates).reshape(shape)

    coordinates: dict[str, Any] = {
        "draw": np.arange(count),
        "t_days": ("t_days", plan.t_days, {"units": "d"}),
        "band": list(plan.bands),
        "extrapolated": ("t_days", light.outside.any(-1).reshape(shape).any(-1).mean(0)),
    }
    if plan.depth is not None:
        horizon = _horizon(problem, draws, plan, geometry, deviates).reshape(shape[1:])
        coordinates["depth"] = "band", plan.depth, {"units": "mag"}
        coordinates["chance"] = ("t_days", "band"), (magnitudes < plan.depth).mean(0)
        coordinates["horizon"] = ("t_days", "band"), horizon, {"units": "Mpc"}
    return xarray.DataArray(magnitudes, coordinates, ("draw", "t_days", "band"), "mag", {"units": "mag"})


def beyond_the_data(problem: Problem, draws: Values, plan: Plan) -> list[str]:
    """A warning if a fit is asked about times long after its last detection."""
    seen = problem.rows.t_days[~problem.upper_limit & problem.rows.optical]
    merger_day = median_merger_day(problem, draws)
    if not (problem.model.components and len(seen)):
        return []
    if plan.t_days.max() - merger_day <= _REACH * (seen.max() - merger_day):
        return []
    return [
        f"The last detection is on day {seen.max():.3g}. Early light does not show the slow, red ejecta, so "
        "much later times may be brighter than their interval: AT2017gfo's K was, by 2 mag from the median."
    ]


def _require_modelled(problem: Problem, draws: Values, plan: Plan) -> None:
    model = problem.model
    if problem.rows.bands is None:
        raise ValueError(
            "A fit of luminosities has no distance, so it gives no magnitudes. Fit the photometry."
        )
    if model.afterglow != "synchrotron" and not plan.rows.optical.all():
        raise ValueError("Only a synchrotron afterglow shines in X-rays and radio. Remove those bands.")
    rest_days = np.array([EMULATED.t_days[0], float(model.heating.last_day)])
    first, last = median_merger_day(problem, draws) + (1 + model.redshift) * rest_days
    if model.components and not first <= plan.t_days.min() <= plan.t_days.max() <= last:
        raise ValueError(
            f"The kilonova is modelled from day {first:.3g} to {last:.4g}. Keep the times in there."
        )


def _light(problem: Problem, draws: Values, rows: Rows) -> Draws:
    """At `rows` alone, for all the `draws`."""
    light = jax.tree.map(lambda *batches: np.concatenate(batches), *light_of(problem, draws, rows))
    own = slice(len(problem.rows), None)
    return light._replace(
        magnitude=light.magnitude[..., own],
        variance=light.variance[..., own],
        parts={label: part[..., own] for label, part in light.parts.items()},
        outside=light.outside[:, own],
    )


def _with_error(
    magnitude: Float[np.ndarray, "draw geometry row"],
    light: Draws,
    geometry: np.ndarray,
    deviates: np.ndarray,
) -> Float[np.ndarray, "draw row"]:
    count = len(magnitude)
    chosen = np.arange(count), geometry[:count]
    return np.minimum(magnitude[chosen] + np.sqrt(light.variance[chosen]) * deviates[:count], DARK)


def _horizon(
    problem: Problem, draws: Values, plan: Plan, geometry: np.ndarray, deviates: np.ndarray
) -> Float[np.ndarray, " row"]:
    """The distance within which half of the kilonovae alone reach the depth. 0 if there is none."""
    assert plan.depth is not None
    if not problem.model.components:
        return np.zeros(len(plan.rows))
    few = {name: values[:DRAWS] for name, values in draws.items()}
    medians = []
    for distance in _DISTANCES:
        light = _light(*_moved(problem, few, distance), plan.rows)
        parts = [part for label, part in light.parts.items() if label not in ("afterglow", "host")]
        kilonova = -MAGNITUDE * logsumexp(-np.array(parts) / MAGNITUDE, axis=0)
        medians.append(np.median(_with_error(kilonova, light, geometry, deviates), axis=0))
    distances = np.geomspace(_DISTANCES[0], _DISTANCES[-1], 4000)
    seen = PchipInterpolator(np.log(_DISTANCES), medians)(np.log(distances)) < np.resize(
        plan.depth, len(plan.rows)
    )
    return np.append(0.0, distances)[seen.cumprod(0).sum(0)]


def _moved(problem: Problem, draws: Values, distance: float) -> tuple[Problem, Values]:
    """The same kilonovae at another distance, and at its redshift."""
    model = replace(problem.model, redshift=np.float64(redshift_at(distance)))
    if "distance" in problem.names:
        return replace(problem, model=model), {**draws, "distance": np.full_like(draws["distance"], distance)}
    return replace(problem, model=model, known=problem.known | {"distance": distance}), draws
