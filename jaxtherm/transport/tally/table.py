"""The response to an instant of emission, and how it is read at the time of the deposit."""

from functools import cache
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm._cubics import b_spline_weights, combine, cubic_weights, smooth_weights
from jaxtherm.transport.fastmath import Place, at_least, at_most, computed_once, stored, take
from jaxtherm.transport.sampling.cells import Cells
from jaxtherm.transport.sampling.grids import lag_nodes, refine
from jaxtherm.transport.tally.scores import typical_heat

_TAIL_SLOPE = 1.4  # in thick ejecta the share that is delayed grows as t^(2 (n-3)/n), here for n = 10


class LogTimes(NamedTuple):
    """An even grid of log times."""

    first: float
    last: float
    step: float

    @property
    def values(self) -> Float[np.ndarray, " time"]:
        return np.arange(self.first, self.last + self.step / 2, self.step)

    def stencil(self, times: Array) -> tuple[Int[Array, "... 6"], Float[Array, "... 6"]]:
        """The six nodes round each of `times`, and their weights in a cubic with a continuous slope."""
        place = at_most(at_least((times - self.first) / self.step, 2.0), len(self.values) - 4.0)
        node = place.astype(jnp.int32)
        return node[..., None] + np.arange(-2, 4, dtype=np.int32), jnp.stack(smooth_weights(place - node), -1)


# From the thick limit to the last time that the transport covers, with room for any shift.
FINE_TIMES, COARSE_TIMES = LogTimes(-12.5, 15.5, 0.25), LogTimes(-9.0, 14.5, 0.5)


class ShellHeat(NamedTuple):
    mass: Float[Array, " shell"]  # each shell's share of the mass
    deposited: Float[Array, "shell lag cell"]


class Response(eqx.Module):
    """Energy per unit emitted, as in `scores.Tally`.

    Each energy counts its log times from its own `shifts`, which hold all that moves with the parameters, so
    the cells themselves stand still.
    """

    cells: Cells = eqx.field(static=True)
    projections: dict[str, Float[Array, "source_energy group_energy"]]
    birth_energies: Float[Array, " energy"]  # MeV
    shifts: Float[Array, " energy"]
    deposited: Float[Array, "lag cell"]
    noise: Float[Array, "lag cell"]  # half the difference between the halves, × (1 + e^(2 × time of deposit))
    slowed: Float[Array, "lag cell"]
    ledger: Float[Array, "lag cell 3"]
    shells: ShellHeat | None
    only_mass: Array | None  # set if the response holds for this mass alone

    @property
    def steps(self) -> int:
        return self.deposited.shape[-2] - 1

    @property
    def lags(self) -> Float[np.ndarray, " fine_lag"]:
        """The lags of `kernel`."""
        return refine(self.steps).lags

    def energies(self, species: str) -> Float[Array, " group_energy"]:
        """The energies of `kernel`, in MeV."""
        return self.birth_energies[self.cells.span(species)]

    def kernel(
        self, species: str, log_times: Float[Array, " time"]
    ) -> Float[Array, "group_energy fine_lag time"]:
        """The K of deposited power = Σ e^-lag × K × the power emitted at t e^-lag, over energies and lags."""
        span = self.cells.span(species)
        nodes, weights = FINE_TIMES.stencil(jnp.asarray(log_times) - self.shifts[span.start])
        return jnp.sum(self.heat(self.deposited)[span][:, :, nodes] * weights, axis=-1)

    def heat(
        self, table: Float[Array, "lag cell"], clip: bool = True
    ) -> Float[Array, "energy fine_lag time"]:
        """Read a table of heat by the time of the deposit, at FINE_TIMES, and undo its scaling."""
        reading = _Reading.of(self.cells, self.steps)
        entries = jnp.matmul(
            refine(self.steps).spread, stored(table)[:, reading.padded], precision="highest"
        ).ravel()
        heat = combine(reading.weights, [take(entries[k:], reading.first) for k in range(4)])
        # A cubic can undershoot. Only a photon's tally may be negative, from the tail photons' correction.
        return jnp.where((heat < 0) & ~self.cells.is_photon[:, None, None], 0.0, heat) if clip else heat

    def linear(
        self, tables: Float[Array, "lag cell table"], times: LogTimes, energies: slice = slice(None)
    ) -> Float[Array, "energy lag time table"]:
        """Read tables by the time of the deposit, linearly between rows."""
        entry, u = (part[energies] for part in _entries(self.cells, self.steps, times))
        return Place(entry, u[..., None]).read(_rows(tables))

    def nearest(
        self, tables: Float[Array, "lag cell table"], times: LogTimes
    ) -> Float[Array, "energy lag time table"]:
        """As `linear`, but from the nearest row, which does not smooth noise away."""
        entry, u = _entries(self.cells, self.steps, times)
        return take(_rows(tables), entry + (u > 0.5))


class _Reading(NamedTuple):
    """A cubic through the four rows round the birth that is a lag before each of FINE_TIMES."""

    padded: Int[np.ndarray, " entry"]  # the cells, with each energy's first and last doubled
    first: Int[np.ndarray, "energy fine_lag time"]  # the first of the four, among those entries at all lags
    weights: list[Float[np.ndarray, "energy fine_lag time"]]  # which also undo the table's scaling

    @staticmethod
    @cache
    def of(cells: Cells, steps: int) -> "_Reading":
        lags = refine(steps).lags[:, None]
        birth = FINE_TIMES.values - cells.onset[:, None, None] - lags
        cell, fraction = cells.locate(birth)
        ends = np.flatnonzero((cells.row == 0) | (np.roll(cells.row, -1) == 0))
        padded = np.sort(np.concatenate([np.arange(len(cells.row)), ends]))
        first = cell + 2 * cells.energy[cell] + len(padded) * np.arange(len(lags))[:, None]

        # The cubic would ring at a line's abrupt onset. Its rows are close enough for a B-spline to smooth.
        is_line = cells.is_charged_line[:, None, None]
        cubic = np.where(is_line, b_spline_weights(fraction), cubic_weights(fraction))
        scale = _trend(birth, lags) * typical_heat(birth, lags)
        trend_of_rows = _trend(cells.birth[padded], lags).ravel()
        weights = [(cubic[k] * scale / trend_of_rows[first + k]).astype(np.float32) for k in range(4)]
        return _Reading(padded.astype(np.int32), first.astype(np.int32), weights)


@computed_once
def _rows(tables: Float[Array, "lag cell table"]) -> Float[Array, "lag*cell table"]:
    return tables.reshape(-1, tables.shape[-1])


def _trend(birth: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """How delayed deposits fall towards the thick limit. Taking it out leaves a flat curve to interpolate."""
    return np.where(lag > 0, 1 / (1 + np.exp(-_TAIL_SLOPE * (birth + 2))), 1.0)


@cache
def _entries(cells: Cells, steps: int, times: LogTimes) -> tuple[np.ndarray, np.ndarray]:
    """The entry of a flattened (lag, cell) table before each (energy, lag, time), and the fraction beyond."""
    cell, u = cells.locate(times.values - cells.onset[:, None, None] - lag_nodes(steps)[:, None])
    return (cell + len(cells.row) * np.arange(steps + 1)[:, None]).astype(np.int32), u.astype(np.float32)
