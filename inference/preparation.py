"""From data and settings to a `Problem`, with every check that can be made before sampling."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxtherm.decay.source import Source
from jaxtherm.inference import released
from jaxtherm.inference.choices import Choices
from jaxtherm.inference.config import Config, as_config
from jaxtherm.inference.defaults import parameter_space
from jaxtherm.inference.mergers import Kind, kinds_of
from jaxtherm.inference.model.angle import Angle
from jaxtherm.inference.model.cells import cells
from jaxtherm.inference.model.heating import Heating
from jaxtherm.inference.model.heating_table import tabulated
from jaxtherm.inference.model.kilonova import BOLOMETRIC_ZERO
from jaxtherm.inference.model.magnitudes import Model
from jaxtherm.inference.model.parameter import EMULATED
from jaxtherm.inference.model.parameters import base_name, central, describe, named, record_of
from jaxtherm.inference.model.priors import Prior
from jaxtherm.inference.model.problem import Problem
from jaxtherm.inference.model.space import Space
from jaxtherm.inference.model.times_and_bands import Rows
from jaxtherm.inference.photometry import Bolometric, Photometry, read_photometry
from jaxtherm.inference.photometry.data import FLUX_ZERO_POINT
from jaxtherm.inference.sight_line import Location, likely_range, locate, merger_day
from jaxtherm.lightcurve import CALIBRATED
from jaxtherm.lightcurve.observer import MAGNITUDE
from jaxtherm.tables.words import printable

Data = Photometry | Bolometric

_SHOWN_SIGMA = 3.0  # a weaker flux is counted and drawn as a limit at this significance
_CERTAIN_SIGMA = 5.0  # a flux this strong shows that the merger has happened


class Setup(NamedTuple):
    """A problem, what it was made from, and what the user should know about it."""

    problem: Problem
    data: Data
    config: Config
    cautions: tuple[str, ...]
    kind: Kind | None = None


def prepare(data: Any, config: Any = None, /, **settings: Any) -> Problem:
    """The posterior that `fit` would sample, for a sampler of your own.

    Args:
        data: A bundled event's name, or whatever `read_photometry` takes or returns.
        config: A `Config`, a mapping of settings or a TOML file's path.
        **settings: Changes to `config`. A parameter's name sets its prior, or fixes it to a number.

    Returns:
        The `Problem`, whose `log_density` is jitted and differentiable.

    Example:
        ```python
        from jaxtherm.inference import prepare

        problem = prepare("grb130603b", systematics="none")
        print(problem.names)
        ```
    """
    setup = set_up(data, as_config(config, settings))
    announce(setup.cautions)
    return setup.problem


def announce(cautions: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this one."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)


def set_up(source: Any, config: Config, read: Callable[..., Data] = read_photometry) -> Setup:
    first, *others = set_up_each_kind(source, config, read)
    if others:
        raise ValueError('Only fit can weigh the two kinds of binary. Give binary="bns" or "nsbh".')
    return first


def set_up_each_kind(source: Any, config: Config, read: Callable[..., Data] = read_photometry) -> list[Setup]:
    """One for each kind of binary that `config` allows, or just one if it has no binary."""
    config = config.resolved()
    cautions: list[str] = []
    given = _load(source, Choices.of(config), read, cautions)
    setups = posed(given, config, cautions)
    return [one._replace(cautions=(*one.cautions, *_data_cautions(one.problem))) for one in setups]


def posed(given: Data, config: Config, cautions: list[str]) -> list[Setup]:
    """The same for data that have been read and a resolved `config`, with no opinion of the data."""
    choices = Choices.of(config)
    each = (
        [choices.for_kind(kind) for kind in kinds_of(config, given, cautions)] if config.binary else [choices]
    )
    return [_posed(given, config, one, list(cautions)) for one in each]


def _posed(given: Data, config: Config, choices: Choices, cautions: list[str]) -> Setup:
    data = _fitted_kind(given, choices, cautions)
    place = locate(data, config.redshift, choices.priors, cautions)
    merger = _before_the_light(merger_day(data, config), data, choices)
    heating = Heating(choices.physics, _covering(config.source()))
    used = _usable(data, choices, place, merger, float(heating.last_day), cautions)
    rows, columns = _columns(data, config.limit_sigma, used)
    if choices.components and not rows.optical.any():
        raise ValueError(
            "A kilonova cannot be seen in X-rays or radio. Add optical rows, or set components = 0."
        )
    setting = place.sight_line | ({} if merger == 0.0 else {"merger_day": merger})
    space = parameter_space(data, rows, choices, setting, cautions)
    shared = cells(rows, central(merger)) if choices.shared_errors else None
    problem = Problem(
        rows, model=model_of(choices, heating, place, space), space=space, cells=shared, **columns
    )
    return Setup(problem, given, config, tuple(cautions), choices.kind)


def model_of(choices: Choices, heating: Heating, place: Location, space: Space) -> Model:
    entries = dict(space.entries)
    present = {"mass", "velocity", "lanthanides", *map(base_name, entries)}
    return Model(
        tabulated(heating, space) if choices.components else heating,
        Angle.under(entries.get("inclination")),
        np.float64(place.redshift),
        place.follows_distance,
        choices.components,
        own_names=tuple(base for base in named(per_component=True) if base in present),
        afterglow=choices.afterglow,
        hosts=tuple(name for name in entries if base_name(name) == "host_mag"),
        late_light="late_day" in entries,
        from_binary="black_hole" in entries,
    )


def _covering(source: Source | None) -> Source | None:
    """`source`, if it has begun when the light curve does. Heat from before the data still shines in them."""
    first = EMULATED.t_days[0]
    if source is not None and source.start > first * (1 + 1e-6):
        raise ValueError(
            f"Your yields start at {float(source.start):.3g} d, but a light curve needs the heating from "
            f"{first:g} d, since the heat of the first hours shines later. Give them for an earlier epoch."
        )
    return source


def _load(source: Any, choices: Choices, read: Callable[..., Data], cautions: list[str]) -> Data:
    options: dict[str, Any] = {}
    if "merger_time" in choices.priors:
        options["default_merger_time"] = likely_range(choices.priors["merger_time"])[0]
    if "merger_time" in choices.priors or "merger_day" in choices.priors or choices.has_host:
        options["before_merger"] = True
    data = source if isinstance(source, Data) else read(source, **options)
    if choices.systematics and not choices.shared_errors:
        data = released.as_0_3_read(source, data)
    if not choices.late_light and (earlier := released.before_late_light(source, data)) is not data:
        cautions.append(f"Left out: Spitzer's {len(data) - len(earlier)} rows. Add --late-light to use them.")
        data = earlier
    if data.name:
        return data
    is_file = isinstance(source, str | os.PathLike)
    return replace(data, name=printable(Path(source).name) if is_file else "Unnamed event")


def _fitted_kind(data: Data, choices: Choices, cautions: list[str]) -> Data:
    """`data`, without the X-ray and radio rows unless an afterglow is there to explain them."""
    if isinstance(data, Bolometric):
        if choices.afterglow or choices.has_host or "faint_scatter" in choices.priors:
            wanted = (
                "An afterglow" if choices.afterglow else "Host light" if choices.has_host else "faint_scatter"
            )
            raise ValueError(f"{wanted} needs magnitudes in bands, and these data are bolometric. Remove it.")
        return data
    if data.optical.all() or choices.afterglow == "synchrotron":
        return data
    mend = "A power law cannot span them" if choices.afterglow else "Add --afterglow to use them"
    cautions.append(f"Left out: {np.sum(~data.optical)} X-ray and radio rows. {mend}.")
    return data.only_optical()


def _certain(data: Data) -> np.ndarray:
    """The rows that cannot be noise."""
    if isinstance(data, Bolometric):
        return ~data.upper_limit
    return np.where(np.isnan(data.flux), ~data.upper_limit, data.flux >= _CERTAIN_SIGMA * data.flux_error)


def _before_the_light(merger: Prior | float, data: Data, choices: Choices) -> Prior | float:
    """The prior of the merger's time, cut at the first detection unless the host might explain that."""
    seen = data.t_days[_certain(data)]
    if choices.has_host or not len(seen) or merger == 0.0:
        return merger
    if likely_range(merger)[0] >= seen.min():
        raise ValueError(
            f"The first detection is on day {seen.min():.6g}, but the merger's day is {describe(merger)}. "
            "Let the merger come earlier, or fit host light with --host."
        )
    return merger.within(-np.inf, float(seen.min())) if isinstance(merger, Prior) else merger


def _usable(
    data: Data, choices: Choices, place: Location, merger: Prior | float, last: float, cautions: list[str]
) -> np.ndarray:
    """The rows to fit. Those beyond the kilonova's times are kept if other light or the merger needs them."""
    first = EMULATED.t_days[0]
    (earliest, latest), (near, far) = likely_range(merger), place.redshift_range
    least, most = (data.t_days - latest) / (1 + far), (data.t_days - earliest) / (1 + near)
    covered = (most >= first) & (least <= last)
    span = f"{first:g} to {last:g} d after the merger, in the rest frame"
    only_other_light = not choices.components and choices.afterglow != "power-law"
    if not (covered.any() or only_other_light):
        raise ValueError(
            f"The model covers {span}, but the data are at {least.min():.3g} to {most.max():.3g} d. "
            "Check the merger time and the unit of the times."
        )
    if choices.afterglow == "synchrotron" or choices.has_host:
        used = (most > 0) | ~_certain(data) | choices.has_host
    else:
        used = covered | (isinstance(merger, Prior) & ~_certain(data) & (least <= last))
    if not used.all():
        times = [f"{t:.3g}" for t in np.sort((least + most)[~used] / 2)]
        listed = ", ".join(times if len(times) <= 6 else [*times[:3], "...", *times[-2:]])
        cautions.append(
            f"The model covers {span}. Left out: {len(times)} of {used.size} rows, at {listed} d."
        )
    optical = data.optical if isinstance(data, Photometry) else True
    if choices.components and (beyond := np.sum(used & optical & ~covered & (most > 0))):
        cautions.append(
            f"Extrapolation: the kilonova is modelled from {span}. In {beyond} of the rows it is continued "
            "as a power of time."
        )
    return used


def _columns(data: Data, limit_sigma: float, used: np.ndarray) -> tuple[Rows, dict[str, Any]]:
    """The rows, and their columns as `Problem` names them. An n σ limit is as noisy as an n σ detection."""
    if isinstance(data, Bolometric):
        rows = Rows(data.t_days, None)
        columns = {
            "observed": 2.5 * (BOLOMETRIC_ZERO - data.log_luminosity),
            "error": np.where(data.upper_limit, MAGNITUDE / limit_sigma, 2.5 * data.log_err),
            "upper_limit": data.upper_limit,
        }
    else:
        curves = data.curves()
        dereddened = data.dereddened if 0 < data.dereddened.sum() < len(data) else None
        rows = Rows(data.t_days, tuple(curves[name] for name in data.band), dereddened)
        weak = data.flux < _SHOWN_SIGMA * data.flux_error
        limit = data.upper_limit | weak
        sigmas = np.where(weak, _SHOWN_SIGMA, np.where(data.limit_sigma > 0, data.limit_sigma, limit_sigma))
        columns = {
            "observed": np.where(
                weak, FLUX_ZERO_POINT - MAGNITUDE * np.log(sigmas * data.flux_error), data.mag
            ),
            "error": np.where(limit, MAGNITUDE / sigmas, data.mag_err),
            "upper_limit": limit,
            "flux": data.flux,
            "flux_error": data.flux_error,
        }
    return rows.take(np.flatnonzero(used)), {name: column[used] for name, column in columns.items()}


def _data_cautions(problem: Problem) -> list[str]:
    cautions = []
    detections = int(np.sum(~problem.upper_limit))
    # The systematics are averaged over, and the data are not expected to measure them.
    free = len([name for name in problem.names if not record_of(name).nuisance and name != "inclination"])
    if detections == 0:
        cautions.append("There are only upper limits, so the fit can do no more than cut into the priors.")
    elif detections < free:
        cautions.append(
            f"With {detections} detection{'s' * (detections > 1)} for {free} free parameters, "
            "the result depends on the priors."
        )
    return cautions + uncalibrated_bands(problem.model, problem.rows)


def uncalibrated_bands(model: Model, rows: Rows) -> list[str]:
    low, high = CALIBRATED["wavelength"]
    bands = dict.fromkeys(rows.only_optical().bands or ()) if model.components else {}
    if not (beyond := [band.name for band in bands if not low <= band.pivot / (1 + model.redshift) <= high]):
        return []
    return [
        f"Extrapolation: the spectrum is calibrated from {low:g} to {high:g} Angstrom in the rest frame, "
        f"which leaves out {', '.join(beyond)}."
    ]
