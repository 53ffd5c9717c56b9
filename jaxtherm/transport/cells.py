"""The cells of a response table: a row of birth depths for each birth energy of each species.

All species share one flat list of energies and one of cells, so that each stage compiles once.
"""

from dataclasses import dataclass

import numpy as np

from jaxtherm.transport.grids import DEFAULT_PACKETS, GRIDS, Grid

PHOTONS = ("gamma", "radiated")
# A charged line has sharp thresholds in depth, which a spectrum blurs. It needs more rows, over more ages.
_LINE_ROWS, _LINE_AGES = 112, (-2.5, 4.0)


@dataclass(frozen=True)
class Cells:
    """`groups` names the grids in use, charged particles first, and `lines` those with a single energy."""

    groups: tuple[str, ...]
    lines: frozenset[str]
    still: bool  # whether particles stay at one density, so that nothing blurs their thresholds

    @classmethod
    def of(cls, species: tuple[str, ...], lines: frozenset[str], still: bool) -> "Cells":
        has_photon_spectrum = "gamma" in species and "gamma" not in lines
        extra = ["radiated"] if {"beta", "gamma"} & set(species) and not has_photon_spectrum else []
        return cls((*sorted(species, key=lambda name: name in PHOTONS), *extra), lines, still)

    def grid(self, name: str) -> Grid:
        grid = GRIDS[name]
        if name not in self.lines:
            return grid._replace(rows=2 * grid.rows) if self.still and name not in PHOTONS else grid
        usual, spare = (aim._replace(importance=(1.0,)) for aim in (grid.usual, grid.spare))
        line = grid._replace(centres=(0.0,), usual=usual, spare=spare)
        if name in PHOTONS:
            return line
        return line._replace(rows=_LINE_ROWS, width=2 * grid.width, usual=usual._replace(ages=_LINE_AGES))

    @property
    def group(self) -> np.ndarray:
        """The name that each energy belongs to."""
        return np.repeat(self.groups, [len(self.grid(name).centres) for name in self.groups])

    @property
    def sharp(self) -> np.ndarray:
        """Whether each energy is a charged line."""
        return np.isin(self.group, list(self.lines.difference(PHOTONS)))

    @property
    def centre(self) -> np.ndarray:
        """The nominal age at which each energy starts to survive."""
        return np.concatenate([self.grid(name).centres for name in self.groups])

    def span(self, name: str) -> slice:
        """The energies of one group."""
        energies = np.flatnonzero(self.group == name)
        return slice(int(energies[0]), int(energies[-1]) + 1)

    @property
    def node(self) -> np.ndarray:
        """Each cell's energy, as an index."""
        return np.cumsum(self.row == 0) - 1

    @property
    def row(self) -> np.ndarray:
        return np.concatenate([np.arange(self.grid(name).rows) for name in self.group])

    @property
    def age(self) -> np.ndarray:
        """Each cell's age at birth, from the centre of its energy."""
        return np.concatenate([self.grid(name).row_ages for name in self.group])

    @property
    def blur(self) -> np.ndarray:
        """How far to either side of `age` each cell's births are spread.

        A charged line fills the space between its rows, or a threshold between two would be misplaced.
        """
        gaps = np.concatenate([np.gradient(self.grid(name).row_ages) for name in self.group])
        return self.sharp[self.node] * gaps / 2

    def packets(self, total: float) -> np.ndarray:
        """Each cell's share of `total`."""
        grids, spare = [self.grid(name) for name in self.groups], max(total - DEFAULT_PACKETS, 0)
        first = np.concatenate([grid.usual.spread(grid.row_ages) for grid in grids])
        rest = np.concatenate([grid.spare.spread(grid.row_ages) for grid in grids])
        return (total - spare) * first / first.sum() + spare * rest / rest.sum()

    @property
    def crowded(self) -> np.ndarray:
        """Whether each cell's births crowd into the far tail."""
        return np.array([self.grid(name).crowded for name in self.group])[self.node] & (self.age < -1)

    def locate(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (energies, ...) birth ages, the cell before each and the fraction of the way to the next.

        The ends of a row are the thick and thin limits, which hold beyond them.
        """
        cells, fractions = [], []
        for name, start, age in zip(self.group, np.flatnonzero(self.row == 0), ages, strict=True):
            grid = self.grid(name)
            place = grid.row_of(age)
            row = np.minimum(place.astype(int), grid.rows - 2)
            cells.append(start + row)
            fractions.append(place - row)
        return np.stack(cells), np.stack(fractions)
