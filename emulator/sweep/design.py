"""The transport runs that a configuration asks for, cut into shards."""

import itertools
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.sweep.axes import LINEAR
from jaxtherm.emulator.sweep.config import NETWORK, SweepConfig
from jaxtherm.emulator.sweep.own_files import labels

CUBE = ("velocity", "light", "hydrogen_envelope", "coherence", *SPHERE)  # the axes of a Sobol design


class Runs(NamedTuple):
    """One entry per transport run. A run's random numbers depend only on the seed and its `run` number."""

    run: np.ndarray
    velocity: np.ndarray
    coherence: np.ndarray
    light: np.ndarray
    hydrogen_envelope: np.ndarray
    aspect_ratio: np.ndarray
    inner_index: np.ndarray
    outer_index: np.ndarray

    def take(self, rows: np.ndarray | slice | int) -> "Runs":
        return Runs(*(column[rows] for column in self))

    def ejecta(self, mass: Any, table: Any = None) -> Ejecta:
        """The ejecta of a single run, at any mass."""
        return Ejecta(mass, self.velocity, self.inner_index, self.outer_index, self.aspect_ratio, table)


class Shard(NamedTuple):
    """Runs that share a compiled kernel and a file."""

    number: int
    geometry: str
    adiabatic: bool
    runs: Runs
    choices: Mapping[str, np.ndarray] = MappingProxyType({})  # a direct sweep's further columns


def plan(config: SweepConfig) -> list[Shard]:
    """Every shard of a sweep, in order."""
    shards: list[Shard] = []
    first = 0
    for case, (geometry, adiabatic) in enumerate(config.domain.cases):
        columns = _sobol(config, case) if config.design == "sobol" else _grid(config, geometry)
        columns = _crossed(
            columns, {name: values for name, values in _named_choices(config).items() if values}
        )
        runs = numbered({name: columns.pop(name) for name in Runs._fields[1:]}, geometry, first)
        first += len(runs.run)
        for start in range(0, len(runs.run), config.shard_size):
            rows = slice(start, start + config.shard_size)
            choices = {name: column[rows] for name, column in columns.items()}
            shards.append(Shard(len(shards), geometry, adiabatic, runs.take(rows), choices))
    return shards


def numbered(columns: dict[str, np.ndarray], geometry: str, first: int) -> Runs:
    """Runs from a column for each of their inputs. Only a random field has a coherence."""
    runs = Runs(first + np.arange(len(columns["velocity"])), **columns)
    runs = runs._replace(hydrogen_envelope=runs.hydrogen_envelope.astype(bool))
    return runs if geometry == "random" else runs._replace(coherence=np.full_like(runs.coherence, np.nan))


def spread(domain: Domain, name: str, unit: np.ndarray) -> np.ndarray:
    """Map [0, 1] onto the range of `name`, evenly in the value or in its logarithm."""
    return _across(name, getattr(domain, name), unit)


def _across(name: str, values: tuple[float, ...], unit: np.ndarray) -> np.ndarray:
    low, high = values[0], values[-1]
    return np.clip(low + (high - low) * unit if name in LINEAR else low * (high / low) ** unit, low, high)


def from_unit_cube(domain: Domain, unit: np.ndarray) -> dict[str, np.ndarray]:
    """The columns that `numbered` takes, from (runs, CUBE) points in the unit cube."""
    columns = dict(zip(CUBE, unit.T, strict=True))
    choices = domain.hydrogen_envelope
    envelope = np.where(columns.pop("hydrogen_envelope") < 0.5, choices[0], choices[-1])
    return {name: spread(domain, name, x) for name, x in columns.items()} | {"hydrogen_envelope": envelope}


def _sobol(config: SweepConfig, case: int) -> dict[str, np.ndarray]:
    # A sequence depends on its number of axes, and a sphere's must stay that of format 1.
    axes = len(CUBE) - len(SPHERE) * config.domain.is_spherical
    network = list(NETWORK) if config.ye else []
    sequence = qmc.Sobol(axes + len(network), rng=np.random.default_rng([config.seed, case]))
    drawn = sequence.random_base2((config.points - 1).bit_length())[: config.points]
    drawn = np.clip((drawn - config.edge_share) / (1 - 2 * config.edge_share), 0, 1)
    columns = from_unit_cube(config.domain, np.pad(drawn[:, :axes], ((0, 0), (0, len(CUBE) - axes))))
    for name, unit in zip(network, drawn[:, axes:].T, strict=True):
        columns[name] = _across(name, getattr(config, name), unit)
    return columns


def _grid(config: SweepConfig, geometry: str) -> dict[str, np.ndarray]:
    # An axis that a file or Ye replaces has one value, which is not read.
    axes = {name: getattr(config, name) or getattr(config.domain, name)[:1] for name in Runs._fields[1:]}
    axes |= {name: getattr(config, name) for name in NETWORK if config.ye}
    if geometry != "random":
        axes["coherence"] = config.coherence[:1]
    rows = np.array(list(itertools.product(*axes.values())), dtype=float)
    return dict(zip(axes, rows.T, strict=True))


def _named_choices(config: SweepConfig) -> dict[str, list[str]]:
    files = {"profile": labels(config.profiles), "abundances": labels(config.abundances)}
    return files | {"mass_model": list(config.mass_model)}


def _crossed(columns: dict[str, np.ndarray], choices: dict[str, list[str]]) -> dict[str, np.ndarray]:
    """Every row of `columns` with every combination of the `choices`."""
    for name, values in choices.items():
        rows = len(columns["velocity"])
        columns = {key: np.tile(column, len(values)) for key, column in columns.items()}
        columns[name] = np.repeat(values, rows)
    return columns
