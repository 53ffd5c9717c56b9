"""The response to an instant of emission, and how it is read at a later age."""

from functools import cache

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.transport.cells import PHOTONS, Cells
from jaxtherm.transport.fastmath import Place, take
from jaxtherm.transport.grids import SURVIVORS, Ages, lag_nodes, refine

_TAIL_SLOPE = 1.4  # in thick ejecta the share that is delayed grows as e^(2 (n-3)/n × age), here for n = 10


class Response(eqx.Module):
    """Energy per unit emitted, as (lags, cells).

    `deposited` is divided by `thickness`. Each group counts its ages from its own `shifts`, which hold all
    that moves with the parameters, so the cells themselves stand still.
    """

    cells: Cells = eqx.field(static=True)
    projections: dict[str, Array]  # (the source's energies, the table's) for each group
    shifts: Array  # one for each energy
    deposited: Array
    noise: Array  # half the difference between the two halves of each cell, × (1 + e^(2 × age of deposit))
    ledger: Array  # (3, lags, cells): escaped, expansion and removed, as in `charged.Tally`

    @property
    def steps(self) -> int:
        return self.deposited.shape[-2] - 1

    def heat(self, ages: Ages) -> Array:
        """The deposit at each of `ages` from emission at each fine lag before, as (energies, lags, ages)."""
        lags, spread, _ = refine(self.steps)
        padded, first, fraction, scale = _cubic(self.cells, self.steps, ages)
        # The fall of delayed deposits towards the thick limit is taken out first, to leave a flat curve.
        level = jnp.matmul(spread, self.deposited, precision="highest") / _trend(
            self.cells.age, lags[:, None]
        )
        u, rows = jnp.asarray(fraction), level[:, padded].ravel()
        a, b, c, d = (take(rows[tap:], first) for tap in range(4))
        curve = (u - 1) * (u - 2) * (3 * (u + 1) * b - u * a) + u * (u + 1) * ((u - 1) * d - 3 * (u - 2) * c)
        # Only a photon's tally may be negative: it holds a correction, which clipping would bias.
        charged = ~np.isin(self.cells.group, PHOTONS)[:, None, None]
        curve = jnp.where((curve < 0) & charged, 0.0, curve)
        # The cubic would ring at a line's thresholds. Its rows are close enough to be smoothed by a B-spline.
        if (sharp := self.cells.sharp).any():
            v = 1 - u
            spline = v**3 * (a - 2 * b + c) + u**3 * (b - 2 * c + d) + 6 * (v * b + u * c)
            curve = jnp.where(sharp[:, None, None], spline, curve)
        return curve * scale

    def linear(self, values: Array, ages: Ages, energies: slice = slice(None)) -> Array:
        """Read (channels, lags, cells) linearly at the coarse lags, as (energies, lags, channels, ages)."""
        entry, u = (part[energies, :, None] for part in _linear(self.cells, self.steps, ages))
        return Place(jnp.asarray(entry) + _channels(values), jnp.asarray(u)).read(values.ravel())

    def nearest(self, values: Array, ages: Ages) -> Array:
        """As `linear`, but from the nearest cell, which does not smooth noise away."""
        entry, u = _linear(self.cells, self.steps, ages)
        return take(values.ravel(), jnp.asarray((entry + (u > 0.5))[:, :, None]) + _channels(values))


def thickness(birth: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """The rough size of a deposit `lag` after a birth at an age from its energy's centre.

    It is near 1 for a prompt deposit in thick ejecta, and otherwise falls as the column.
    """
    return 1 / (1 + (np.exp(2 * birth) + SURVIVORS) * np.exp(2 * lag))


def _channels(values: Array) -> np.ndarray:
    return values[0].size * np.arange(len(values), dtype=np.int32)[:, None]


def _trend(birth: np.ndarray, lag: np.ndarray) -> np.ndarray:
    return np.where(lag > 0, 1 / (1 + np.exp(-_TAIL_SLOPE * (birth + 2))), 1.0)


@cache
def _cubic(cells: Cells, steps: int, ages: Ages) -> tuple[np.ndarray, ...]:
    """The cells with each row's ends doubled; then each reading's first entry, fraction and factor."""
    lags = refine(steps)[0][:, None]
    age = ages.values - cells.centre[:, None, None]
    cell, u = cells.locate(age - lags)
    ends = np.flatnonzero((cells.row == 0) | (np.roll(cells.row, -1) == 0))
    padded = np.sort(np.concatenate([np.arange(len(cells.row)), ends]))
    first = cell + 2 * cells.node[cell] + len(padded) * np.arange(len(lags))[:, None]
    scale = _trend(age - lags, lags) * thickness(age - lags, lags) / 6
    return padded.astype(np.int32), first.astype(np.int32), u.astype(np.float32), scale.astype(np.float32)


@cache
def _linear(cells: Cells, steps: int, ages: Ages) -> tuple[np.ndarray, np.ndarray]:
    cell, u = cells.locate(ages.values - cells.centre[:, None, None] - lag_nodes(steps)[:, None])
    return (cell + len(cells.row) * np.arange(steps + 1)[:, None]).astype(np.int32), u.astype(np.float32)
