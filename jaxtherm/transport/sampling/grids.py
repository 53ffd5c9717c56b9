"""The axes of a response table: birth energy, time of birth and lag.

A particle's history depends on the mass and on its time of birth only through the column ρ_t t ∝ M/t². So
time is measured as the *log time* -½ ln(ρ_t t / COLUMN), which is ln t plus a constant. Each energy's rows
are counted from its *onset*, the log time at which its particles start to outlive the expansion. The *lag*
is ln(t / time of birth).

The numbers here were chosen by trial to lower the noise of f_tot. They move no mean, and hold no physics.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

DEFAULT_PACKETS = 45_000
DEFAULT_STEPS = 30
MAX_LAG = 12.0
NOMINAL_SPEED = 0.24  # the break velocity of the paper's ejecta, for which the photons' onsets are listed
EVEN_LAG = 0.04  # v_t/β: about the lag in which an electron crosses the slowest ejecta, at 0.03 c
_THIN = 2.2  # the log time from the onset beyond which a row counts as thin
_FINE_LAG = 4.5  # over the number of steps, the spacing at which a source's history is sampled


class Allocation(NamedTuple):
    """Where some packets go, within one species."""

    share: float  # of those packets
    busiest: tuple[float, float]  # the log times from the onset between which rows get the most
    importance: tuple[float, ...]  # of each energy
    thin: float = 0.0  # more for the rows of thin ejecta, which are far apart, over what the busiest get

    def spread(self, row_times: Float[np.ndarray, " row"]) -> Float[np.ndarray, " energy*row"]:
        """The share of each cell. Early rows get a 25th as many as the busiest, and late ones a quarter."""
        rising = 1 / (1 + np.exp(3 * (self.busiest[0] - row_times)))
        falling = 1 / (1 + np.exp(3 * (row_times - self.busiest[1])))
        rows = 0.04 + rising * (0.2 + 0.8 * falling) + self.thin / (1 + np.exp(4 * (_THIN - row_times)))
        table = np.outer(self.importance, rows).ravel()
        return self.share * table / table.sum()


class Grid(NamedTuple):
    """Where one species is sampled."""

    energies: tuple[float, ...]  # MeV, for a spectrum. A line is transported at its own energy.
    onsets: tuple[float, ...]  # of each energy, roughly
    rows: int
    times: tuple[float, float, float]  # from the onset, of the first row, the densest and the last
    width: float  # rows spread out beyond this distance from the densest
    usual: Allocation  # the default number of packets go where f_tot is noisiest
    spare: Allocation  # any more go where the species' own late tail is
    tail_births: bool = False  # whether births well before the onset are nearly all in the far tail

    @property
    def ends(self) -> tuple[float, float]:
        """Rows are evenly spaced in asinh((time - densest) / width), between these values."""
        first, densest, last = self.times
        return np.arcsinh((first - densest) / self.width), np.arcsinh((last - densest) / self.width)

    @property
    def row_times(self) -> Float[np.ndarray, " row"]:
        return self.times[1] + self.width * np.sinh(np.linspace(*self.ends, self.rows))

    def row_of(self, time: np.ndarray) -> np.ndarray:
        """The fractional row at a log time from the onset, held within the rows."""
        return np.interp(np.arcsinh((time - self.times[1]) / self.width), self.ends, (0, self.rows - 1))


_BETAS = (0.1, 0.15, 0.45, 0.9, 1.5, 2.0, 2.0, 1.3, 0.45, 0.1, 0.05)
_ALPHAS = (0.1, 0.25, 1.0, 1.2, 0.2)
# Rows are densest where particles start to survive. Sparser ones there make f ripple with the mass.
GRIDS = {
    "beta": Grid(
        energies=(0.002, 0.007, 0.025, 0.07, 0.15, 0.28, 0.5, 0.9, 1.8, 4.5, 14.0),
        onsets=(3.1, 2.5, 1.8, 1.2, 0.7, 0.4, 0.1, -0.3, -0.6, -1.0, -1.4),
        rows=32,
        times=(-7.0, -0.3, 4.0),
        width=0.9,
        usual=Allocation(0.61, (-1.0, 1.4), _BETAS, thin=0.3),
        spare=Allocation(0.49, (-1.4, 1.4), _BETAS, thin=0.6),
    ),
    "alpha": Grid(
        energies=(1.5, 3.5, 5.2, 7.4, 11.0),
        onsets=(0.8, 0.4, 0.2, 0.1, -0.1),
        rows=46,
        times=(-10.0, -0.5, 4.0),
        width=0.9,
        usual=Allocation(0.145, (-1.0, 2.0), _ALPHAS, thin=1.5),
        spare=Allocation(0.12, (-2.5, 1.5), _ALPHAS, thin=1.5),
    ),
    "gamma": Grid(
        # None lies where an element's K edge could make the opacity rise from one to the next.
        energies=(0.003, 0.008, 0.025, 0.058, 0.135, 0.21, 0.33, 0.52, 0.85, 1.4, 2.5, 5.0, 12.0),
        onsets=(2.4, 1.6, 0.5, -0.2, -1.0, -1.6, -2.0, -2.3, -2.5, -2.6, -2.8, -3.0, -3.3),
        rows=24,
        times=(-6.0, 1.2, 7.5),
        width=2.0,
        usual=Allocation(
            0.195, (-2.0, 1.5), (0.05, 0.2, 0.5, 0.6, 0.5, 0.7, 1.1, 2.0, 3.2, 1.4, 0.7, 0.1, 0.05)
        ),
        spare=Allocation(
            0.28, (-0.2, 2.5), (0.05, 0.6, 0.6, 0.6, 0.8, 0.4, 0.4, 0.8, 3.2, 1.8, 3.0, 0.1, 0.02)
        ),
    ),
    "fission": Grid(
        energies=(112.0, 140.0),
        onsets=(0.3, 0.3),
        rows=56,
        times=(-11.0, -0.5, 4.0),
        width=1.4,
        usual=Allocation(0.065, (-6.0, 5.0), (1.0, 1.0)),
        spare=Allocation(0.13, (-9.0, 5.0), (1.0, 1.0)),
        tail_births=True,
    ),
}
# Photons that only carry Bremsstrahlung away, for a source with no γ-ray spectrum of its own.
_CARRIERS = GRIDS["gamma"].usual._replace(share=0.03)
GRIDS["radiated"] = GRIDS["gamma"]._replace(usual=_CARRIERS, spare=_CARRIERS)


def lag_nodes(steps: int) -> Float[np.ndarray, " lag"]:
    """Lags from 0 to MAX_LAG, evenly spaced up to about EVEN_LAG and then geometrically."""
    return EVEN_LAG * np.expm1(np.linspace(0, np.log1p(MAX_LAG / EVEN_LAG), steps + 1))


class FineLags(NamedTuple):
    """The lags at which a source's history is sampled, which divide the longer steps."""

    lags: Float[np.ndarray, " fine_lag"]
    spread: Float[np.ndarray, "fine_lag lag"]  # shares each node's tally among the fine lags, linearly
    coarse: Int[np.ndarray, " lag"]  # where the nodes are among them


def refine(steps: int) -> FineLags:
    lags = lag_nodes(steps)
    parts = np.maximum(np.rint(np.diff(lags) * steps / _FINE_LAG), 1).astype(int)
    place = np.concatenate([*(k + np.arange(m) / m for k, m in enumerate(parts)), [steps]])
    hats = np.maximum(1 - np.abs(place[:, None] - np.arange(steps + 1)), 0)
    fine = hats @ lags
    return FineLags(fine, hats * _trapezium(fine)[:, None] / _trapezium(lags), hats.argmax(0))


def _trapezium(nodes: np.ndarray) -> np.ndarray:
    return np.convolve(np.diff(nodes), [0.5, 0.5])
