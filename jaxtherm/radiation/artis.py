"""The abundances in an ARTIS model.txt, and the average over angles of a two-dimensional one.

After any comments come the numbers of cells, the epoch in days and, in two dimensions, the largest speed in
cm/s. A comment that starts with inputcellid names the columns, and each cell then has a row.
"""

import re
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxtherm.constants import DAY, C
from jaxtherm.tables.words import quote

_HEADER = re.compile(r"(?mi)^[ \t]*#[ \t]*(inputcellid\b.*)")
_NUCLIDE = re.compile(r"X_([A-Za-z]{1,2}\d+)")
_PARTS = 16  # of each side of a cylindrical cell, which are shared among the spherical shells
_ON_GRID = 0.01  # of a cell's width


class ArtisModel(NamedTuple):
    name: str  # of the file
    shape: tuple[int, ...]
    preamble: list[float]  # the epoch, and then any largest speed
    columns: list[str]
    values: Float[np.ndarray, "cell column"]
    lines: list[int]  # on which each cell starts

    @property
    def nuclides(self) -> dict[str, Float[np.ndarray, " cell"]]:
        """The mass fraction of each."""
        found = (
            (_NUCLIDE.fullmatch(column), values)
            for column, values in zip(self.columns, self.values.T, strict=True)
        )
        return {match[1]: values for match, values in found if match}

    def column(self, *names: str) -> Float[np.ndarray, " cell"] | None:
        """The first column with one of these names, in lower case."""
        known = [column.lower() for column in self.columns]
        return next((self.values[:, known.index(name)] for name in names if name in known), None)


def names_its_columns(text: str) -> bool:
    return _HEADER.search(text) is not None


def names_a_composition(text: str) -> bool:
    """Whether the columns have nuclides or Ye."""
    header = _HEADER.search(text)
    return header is not None and any(
        _NUCLIDE.fullmatch(x) or x.lower() in ("ye", "cellye") for x in header[1].split()
    )


def read_cells(text: str, name: str) -> ArtisModel:
    """The cells of a model that `names_its_columns`."""
    header = _HEADER.search(text)
    assert header is not None
    columns = header[1].split()
    if repeated := [column for i, column in enumerate(columns) if columns.index(column) < i]:
        raise ValueError(f"{name} names the column {quote(repeated[0])} twice. Keep one.")
    lines = [(n, line.partition("#")[0].split()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, words) for n, words in lines if words]
    if len(lines) < 3 or not all(word.isdecimal() and int(word) for word in lines[0][1]):
        raise ValueError(
            f"{name} does not start with its numbers of cells and its epoch, as an ARTIS model does."
        )
    shape = tuple(map(int, lines[0][1]))
    if len(shape) > 2 or (len(shape) == 1 and len(lines[2][1]) == 1):
        raise ValueError(f"{name} is a three-dimensional ARTIS model. Average it over angles to one or two.")
    preamble = [_numbers(name, n, words[:1])[0] for n, words in lines[1 : 1 + len(shape)]]

    rows: list[list[float]] = []
    starts = []
    for n, words in lines[1 + len(shape) :]:  # a cell's abundances may be on a line of their own
        if not rows or len(rows[-1]) == len(columns):
            rows.append([])
            starts.append(n)
        rows[-1] += _numbers(name, n, words)
        if len(rows[-1]) > len(columns):
            break
    if rows and len(rows[-1]) != len(columns):
        raise ValueError(
            f"{name}, line {starts[-1]}: the cell does not have the header's {len(columns)} columns."
        )
    if len(rows) != np.prod(shape):
        raise ValueError(f"{name} announces {np.prod(shape)} cells, but has {len(rows)}. Restore the file.")
    return ArtisModel(name, shape, preamble, columns, np.array(rows), starts)


def _numbers(name: str, line: int, words: list[str]) -> list[float]:
    for word in words:
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", word) or not np.isfinite(
            float(word)
        ):
            raise ValueError(f"{name}, line {line}: {quote(word)} is not a finite number. Correct it.")
    return list(map(float, words))


def averaged(cells: ArtisModel) -> tuple[Float[np.ndarray, " shell+1"], Float[np.ndarray, "shell cell"]]:
    """Spherical shells for a cylindrical grid: their edges in c, and the g/cm³ that each cell gives each."""
    epoch, fastest = cells.preamble
    if not (epoch > 0 and 0 < fastest < C):
        raise ValueError(
            f"{cells.name}: the epoch must be above 0, and the largest speed in cm/s and below c."
        )
    width, height = fastest / C / cells.shape[0], 2 * fastest / C / cells.shape[1]
    across, along = cells.values[:, 1:3].T / (epoch * DAY * C)
    density = cells.values[:, 3]
    places = np.stack([across / width, along / height + cells.shape[1] / 2], axis=1) - 0.5
    wrong = (np.abs(places - np.clip(places.round(), 0, np.subtract(cells.shape, 1))) > _ON_GRID).any(1)
    wrong[np.setdiff1d(np.arange(len(wrong)), np.unique(places.round(), axis=0, return_index=True)[1])] = True
    if (wrong := wrong | (density < 0)).any():
        raise ValueError(
            f"{cells.name}, line {cells.lines[wrong.argmax()]}: the cell must have a density of zero or "
            "more, and a place of its own, in cm, on the grid that the epoch and the largest speed give."
        )

    offsets = (np.arange(_PARTS) + 0.5) / _PARTS - 0.5
    radius = across[:, None, None] + width * offsets[:, None]  # (cell, part, part)
    shell = (np.hypot(radius, along[:, None, None] + height * offsets) / width).astype(int)
    mass = np.zeros((shell.max() + 1, len(density)))
    parts = 2 * np.pi * radius * width * height / _PARTS**2 * density[:, None, None]
    np.add.at(mass, (shell, np.arange(len(density))[:, None, None]), parts)
    mass = mass[: np.flatnonzero(mass.sum(1)).max(initial=0) + 1]
    edges = width * np.arange(len(mass) + 1)
    return edges, mass / (4 * np.pi / 3 * np.diff(edges**3))[:, None]
