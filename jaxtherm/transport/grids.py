"""The axes of a response table: birth energy, birth depth and lag.

A particle's history depends on the mass and on its time of emission only through the column ρ_t t ∝ M/t².
Depth is therefore measured by the age -½ ln(ρ_t t / slowing.COLUMN), which is ln t plus a constant. Each
energy's rows are centred on the age at which its particles start to survive.
"""

from typing import NamedTuple

import numpy as np

DEFAULT_PACKETS = 45_000
MAX_LAG = 12.0
NOMINAL_SPEED = 0.24  # the break velocity for which the photons' centres are listed
EVEN_LAG = 0.04  # about the time in which an electron crosses the slowest ejecta
# However thick the ejecta, particles survive only where the matter is at least this thin, as e^(2 × age).
SURVIVORS = 0.1
_FINE_LAG = 4.5  # over the number of steps, the spacing at which a source's history is sampled


class Aim(NamedTuple):
    """Where some packets go, within one species."""

    share: float  # of those packets
    ages: tuple[float, float]  # between which the rows get the most
    importance: tuple[float, ...]  # of each energy

    def spread(self, ages: np.ndarray) -> np.ndarray:
        """The share of each cell, for rows at `ages`."""
        rising, falling = (1 / (1 + np.exp(3 * x)) for x in (self.ages[0] - ages, ages - self.ages[1]))
        rows = 0.04 + rising * (0.2 + 0.8 * falling)
        rows[-1] *= 3  # it stands for all thinner ejecta
        table = np.outer(self.importance, rows).ravel()
        return self.share * table / table.sum()


class Grid(NamedTuple):
    """Where one species is sampled. Its numbers steer packets to the variance, and hold no physics."""

    energies: tuple[float, ...]  # MeV, for a spectrum. A line is transported at its own energy.
    centres: tuple[float, ...]  # roughly the age at which each starts to survive
    rows: int
    ages: tuple[float, float, float]  # of the first row, the densest and the last
    width: float  # rows spread out beyond this distance from the densest
    usual: Aim  # the default number of packets go where f_tot is noisiest
    spare: Aim  # any more go where the species' own late tail is
    crowded: bool = False  # whether births in thick rows are nearly all in the far tail

    @property
    def ends(self) -> tuple[float, float]:
        """Rows are evenly spaced in asinh((age - densest) / width), between these values."""
        first, densest, last = self.ages
        return np.arcsinh((first - densest) / self.width), np.arcsinh((last - densest) / self.width)

    @property
    def row_ages(self) -> np.ndarray:
        return self.ages[1] + self.width * np.sinh(np.linspace(*self.ends, self.rows))

    def row_of(self, age: np.ndarray) -> np.ndarray:
        """The fractional row at an age from the centre, held within the rows."""
        return np.interp(np.arcsinh((age - self.ages[1]) / self.width), self.ends, (0, self.rows - 1))


_BETAS = (0.1, 0.15, 0.45, 0.9, 1.5, 2.0, 2.0, 1.3, 0.45, 0.1, 0.05)
_ALPHAS = (0.1, 0.25, 1.0, 1.2, 0.2)
# Rows are densest where particles start to survive. Sparser ones there make f ripple with the mass.
GRIDS = {
    "beta": Grid(
        energies=(0.002, 0.007, 0.025, 0.07, 0.15, 0.28, 0.5, 0.9, 1.8, 4.5, 14.0),
        centres=(3.1, 2.5, 1.8, 1.2, 0.7, 0.4, 0.1, -0.3, -0.6, -1.0, -1.4),
        rows=32,
        ages=(-7.0, -0.3, 4.0),
        width=0.9,
        usual=Aim(0.60, (-1.0, 1.4), _BETAS),
        spare=Aim(0.35, (-1.4, 1.4), _BETAS),
    ),
    "alpha": Grid(
        energies=(1.5, 3.5, 5.2, 7.4, 11.0),
        centres=(0.8, 0.4, 0.2, 0.1, -0.1),
        rows=46,
        ages=(-10.0, -0.5, 4.0),
        width=0.9,
        usual=Aim(0.12, (-1.0, 2.0), _ALPHAS),
        spare=Aim(0.1, (-2.5, 1.5), _ALPHAS),
    ),
    "gamma": Grid(
        # None lies where an element's K edge could make the opacity rise from one to the next.
        energies=(0.003, 0.008, 0.025, 0.058, 0.135, 0.21, 0.33, 0.52, 0.85, 1.4, 2.5, 5.0, 12.0),
        centres=(2.4, 1.6, 0.5, -0.2, -1.0, -1.6, -2.0, -2.3, -2.5, -2.6, -2.8, -3.0, -3.3),
        rows=24,
        ages=(-6.0, 1.2, 7.5),
        width=2.0,
        usual=Aim(0.21, (-2.0, 1.5), (0.05, 0.2, 0.5, 0.6, 0.5, 0.7, 1.1, 2.0, 3.2, 1.4, 0.7, 0.1, 0.05)),
        spare=Aim(0.42, (-0.2, 2.5), (0.05, 0.6, 0.6, 0.6, 0.8, 0.4, 0.4, 0.8, 3.2, 1.8, 3.0, 0.1, 0.02)),
    ),
    "fission": Grid(
        energies=(112.0, 140.0),
        centres=(0.3, 0.3),
        rows=56,
        ages=(-11.0, -0.5, 4.0),
        width=1.4,
        usual=Aim(0.07, (-6.0, 5.0), (1.0, 1.0)),
        spare=Aim(0.13, (-9.0, 5.0), (1.0, 1.0)),
        crowded=True,
    ),
}
# Photons that only carry Bremsstrahlung away, for a source with no γ-ray spectrum of its own.
_CARRIERS = GRIDS["gamma"].usual._replace(share=0.03)
GRIDS["radiated"] = GRIDS["gamma"]._replace(usual=_CARRIERS, spare=_CARRIERS)


class Ages(NamedTuple):
    """An even grid of ages."""

    first: float
    last: float
    step: float

    @property
    def values(self) -> np.ndarray:
        return np.arange(self.first, self.last + self.step / 2, self.step)


def lag_nodes(steps: int) -> np.ndarray:
    """Lags from 0 to MAX_LAG, evenly spaced at first and then geometrically."""
    return EVEN_LAG * np.expm1(np.linspace(0, np.log1p(MAX_LAG / EVEN_LAG), steps + 1))


def refine(steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Finer lags, a matrix that spreads tallies onto them linearly, and where the coarse ones are."""
    lags = lag_nodes(steps)
    parts = np.maximum(np.rint(np.diff(lags) * steps / _FINE_LAG), 1).astype(int)
    place = np.concatenate([*(k + np.arange(m) / m for k, m in enumerate(parts)), [steps]])
    hats = np.maximum(1 - np.abs(place[:, None] - np.arange(steps + 1)), 0)
    fine = hats @ lags
    return fine, hats * _trapezium(fine)[:, None] / _trapezium(lags), hats.argmax(0)


def _trapezium(nodes: np.ndarray) -> np.ndarray:
    return np.convolve(np.diff(nodes), [0.5, 0.5])
