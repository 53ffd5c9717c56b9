"""Reading one axis of a sweep: a number, a list, or a range with a count."""

import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxtherm._checks import is_number, whole_number
from jaxtherm.constants import GEOMETRIES, MASS_MODELS
from jaxtherm.emulator.domain import Domain
from jaxtherm.rprocess import RANGES

FULL = Domain()
LINEAR = ("light", "inner_index", "ye", "spread")  # the other axes are evenly spaced in the logarithm
_COUNTS = {"t_days": 72, "mass": 16, "velocity": 4, "light": 2, "ye": 9}
_USUAL_COUNT = 3


def _within(name: str, unit: str = "") -> tuple[Callable[[float], bool], str]:
    low, high = RANGES[name]
    return lambda x: low <= x <= high, f"from {low:g} to {high:g}{unit}"


_LIMITS: dict[str, tuple[Callable[[float], bool], str]] = {
    "t_days": (lambda t: 0 < t < math.inf, "positive, in days"),
    "mass": (lambda m: 0 < m < 1e3, "above 0 and below 1000, in solar masses"),
    "velocity": (lambda v: 0 < v < 1, "between 0 and 1, in units of c"),
    "coherence": (lambda x: 0 < x <= 1, "above 0 and at most 1"),
    "light": (lambda x: 0 <= x <= 1, "from 0 to 1"),
    "aspect_ratio": (lambda a: 0 < a < math.inf, "positive"),
    "inner_index": (lambda d: -math.inf < d < 3, "below 3"),
    "outer_index": (lambda n: 5 < n < math.inf, "above 5"),
    "ye": _within("ye"),
    "entropy": _within("entropy", ", in k_B per baryon"),
    "expansion_time": _within("expansion_time", ", in ms"),
    "spread": _within("spread"),
}
_ALLOWED = {
    "fields": GEOMETRIES,
    "adiabatic": (False, True),
    "hydrogen_envelope": (True, False),
    "mass_model": MASS_MODELS,
}


def axis(name: str, given: Any) -> tuple[float, ...]:
    """Rising numbers. By default they span the shipped emulator's range."""
    if given is None or isinstance(given, Mapping):
        return _spaced(name, given or {})
    holds, rule = _LIMITS[name]
    values = _listed(given)
    if not values or not all(is_number(value) and holds(value) for value in values):
        raise ValueError(f"{name} must hold numbers that are {rule}; got {given!r}.")
    if len(set(values)) < len(values):
        raise ValueError(f"{name} repeats a value: {given!r}.")
    return tuple(sorted(float(value) for value in values))


def choices(name: str, given: Any) -> tuple[Any, ...]:
    allowed, values = _ALLOWED[name], _listed(given)
    if not values or not all(type(value) is type(allowed[0]) and value in allowed for value in values):
        raise ValueError(f"{name} must be one or more of {json.dumps(allowed)}; got {given!r}.")
    return tuple(value for value in allowed if value in values)


def paths(name: str, given: Any, folder: Path = Path()) -> tuple[str, ...]:
    """Absolute paths, so that a sweep resumes from any folder."""
    values = _listed(given)
    if not all(isinstance(value, str | os.PathLike) for value in values):
        raise ValueError(f"{name} must be a file's path, or a list of them; got {given!r}.")
    found = tuple(str((folder / Path(value).expanduser()).absolute()) for value in values)
    if len(set(found)) < len(found):
        raise ValueError(f"{name} repeats a file: {given!r}.")
    return found


def is_unset(given: Any) -> bool:
    """None, or the empty list that a stored configuration has in its place."""
    return given is None or (isinstance(given, list | tuple) and not given)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) else [value]


def _spaced(name: str, table: Mapping[str, Any]) -> tuple[float, ...]:
    if unknown := table.keys() - {"min", "max", "count"}:
        raise ValueError(f"{name} takes min, max and count, but not {', '.join(sorted(unknown))}.")
    low, high = getattr(FULL, name)
    (low,), (high,) = axis(name, [table.get("min", low)]), axis(name, [table.get("max", high)])
    if low >= high:
        raise ValueError(
            f"{name} needs min below max; got {low:g} and {high:g}. For one value, give a number."
        )
    count = whole_number(f"{name}.count", table.get("count", _COUNTS.get(name, _USUAL_COUNT)), 2)
    values = (np.linspace if name in LINEAR else np.geomspace)(low, high, count)
    # Rounding makes the digest the same on machines whose exp and log differ in the last bit.
    return tuple(float(f"{value:.10g}") for value in values)
