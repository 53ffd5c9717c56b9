"""`read_model`: a simulation's shells with their composition, from ARTIS's model or a table with Ye."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxtherm.composition import Mix
from jaxtherm.decay import Source
from jaxtherm.density_file import model_path, read_rows
from jaxtherm.ejecta import Ejecta
from jaxtherm.radiation import artis
from jaxtherm.radiation.layers import Layers
from jaxtherm.radiation.shells import LAST_BOUNDARY
from jaxtherm.rprocess import RANGES, RProcess
from jaxtherm.tables import Role, assign
from jaxtherm.tables.containers import open_parts
from jaxtherm.tables.words import printable

_YE = Role("Ye", "ye|cellye|electronfraction|meanye", words="electron fraction")
# Layers. The transfer's time grows as the square of their number.
_MOST_WITH_NUCLIDES, _MOST_WITH_YE = 32, 12
_LEAST_SUM, _MOST_SUM = 0.9, 1.1  # of a cell's mass fractions


class _Shells(NamedTuple):
    """A model's rows, and how to make one layer of several."""

    outer: Float[np.ndarray, " row"]  # the velocity in c at which each ends
    traits: Float[np.ndarray, "row trait"]  # neighbours that are alike in these are the first to be merged
    filled: np.ndarray  # whether each has any mass
    most: int
    mixed: Callable[[Float[np.ndarray, " row"]], Mix]  # from each row's share of a layer's mass


def read_model(
    path: str | os.PathLike[str],
    mass: ArrayLike | None = None,
    *,
    t_days: ArrayLike | None = None,
    velocity_unit: str | None = None,
) -> tuple[Ejecta, Layers]:
    """Read a simulation's ejecta with their composition, for `radiate`.

    It takes ARTIS's model.txt, whose nuclides decay from its epoch on, or a table of velocity, density and
    Ye. A two-dimensional ARTIS model is averaged over angles. Beyond 32 shells with nuclides, or 12 with Ye,
    the most alike neighbours share a layer. Each of those two steps warns.

    Args:
        path: The file, which may be compressed, or a folder that holds model.txt.
        mass: The solar masses to which the density is scaled. A file that gives its time has its own.
        t_days: In place of `mass`, the time in days at which a table's densities hold, in g/cm³.
        velocity_unit: "c", "km/s", "m/s" or "cm/s", for a table that does not say.

    Returns:
        The `Ejecta` and their `Layers`.
    """
    path = model_path(path)
    name, text = printable(os.fspath(path)), _text(path)
    scale = {"mass": mass, "t_days": t_days, "velocity_unit": velocity_unit}
    if not artis.names_its_columns(text):
        ejecta = Ejecta.from_profile(path, **scale)  # type: ignore[arg-type]
        return ejecta, _layers(ejecta, _table_with_ye(path, velocity_unit), name)

    cells = artis.read_cells(text, name)
    if len(cells.shape) == 1:
        ejecta = Ejecta.from_profile(path, **scale)  # type: ignore[arg-type]
        profile = read_rows(path, velocity_unit, any_scale=True)
        edges, shares = profile.velocity, np.diag(profile.density > 0).astype(float)
    else:
        if t_days is not None or velocity_unit is not None:
            raise ValueError(f"{name} gives its own time and units. Leave out t_days and velocity_unit.")
        edges, densities = artis.averaged(cells)
        density = densities.sum(1)
        ejecta = Ejecta.from_profile(edges, density, mass, t_days=cells.preamble[0] if mass is None else None)
        shares = densities / np.where(density > 0, density, 1.0)[:, None]
        warnings.warn(
            f"{name} is two-dimensional, and is averaged over angles. That mixes any lanthanide-poor poles "
            "with the equator, so the light may be too red.",
            stacklevel=2,
        )
    return ejecta, _layers(ejecta, _artis_shells(cells, edges[1:], shares), name)


def has_composition(path: str | os.PathLike[str], velocity_unit: str | None = None) -> bool:
    """Whether a file of densities also has nuclides or Ye, which `Ejecta.from_profile` leaves out."""
    path = model_path(path)
    if artis.names_a_composition(_text(path)):
        return True
    return _YE.name in assign(read_rows(path, velocity_unit, any_scale=True).table, [_YE])


def _text(path: str | os.PathLike[str]) -> str:
    """The file's text, or nothing if it is of another kind."""
    parts = list(open_parts(Path(path)).values())
    return parts[0] if len(parts) == 1 and isinstance(parts[0], str) else ""


def _table_with_ye(path: str | os.PathLike[str], velocity_unit: str | None) -> _Shells:
    profile = read_rows(path, velocity_unit, any_scale=True)
    table, velocity = profile.table, profile.velocity
    if (column := assign(table, [_YE]).get(_YE.name)) is None:
        raise ValueError(
            f"{table.name} has no column of Ye, nor ARTIS's line #inputcellid that names its nuclides. Add "
            "one, or read the density alone with Ejecta.from_profile, and give the composition (--ye) "
            "yourself."
        )
    ye = column.numbers(first=len(table.lines) - len(profile.density))
    filled = profile.density > 0
    _check_ye(ye, filled, lambda row: profile.place("density", row))
    are_shells = len(velocity) > len(ye)
    outer = velocity[1:] if are_shells else np.append((velocity[1:] + velocity[:-1]) / 2, velocity[-1])
    ye = np.where(filled, ye, 0.0)  # an empty row's may be NaN
    return _Shells(outer, ye[:, None], filled, _MOST_WITH_YE, lambda weights: _spread_of(ye, weights))


def _artis_shells(
    cells: artis.ArtisModel, outer: np.ndarray, shares: Float[np.ndarray, "row cell"]
) -> _Shells:
    """`shares` is each cell's part of each row's mass."""
    filled, filled_rows = shares.sum(0) > 0, shares.sum(1) > 0

    def place(cell: int) -> str:
        return f"{cells.name}, line {cells.lines[cell]}"

    nuclides, ye = cells.nuclides, cells.column("ye", "cellye")
    fractions = np.array(list(nuclides.values())).reshape(len(nuclides), len(filled)).T  # (cell, nuclide)
    sums = fractions.sum(1)
    # ARTIS always has columns for Ni-56 and the like, even if they are empty.
    if ye is not None and (sums[filled] < _LEAST_SUM).all():
        _check_ye(ye, filled, place)
        return _Shells(
            outer,
            shares @ ye[:, None],
            filled_rows,
            _MOST_WITH_YE,
            lambda weights: _spread_of(ye, weights @ shares),
        )
    if (wrong := filled & ((sums < _LEAST_SUM) | (sums > _MOST_SUM) | (fractions < 0).any(1))).any():
        raise ValueError(
            f"{place(int(wrong.argmax()))}: the nuclides' mass fractions must be zero or more and sum to 1; "
            f"they sum to {sums[wrong.argmax()]:.3g}. List them all, or give a column of Ye."
        )

    def mixed(weights: np.ndarray) -> Source:
        listed = dict(zip(nuclides, weights @ shares @ fractions, strict=True))
        return Source.from_abundances(
            listed, mass_fractions=True, normalize=True, epoch=cells.preamble[0], hydrogen_envelope=False
        )

    return _Shells(outer, np.sqrt(shares @ fractions), filled_rows, _MOST_WITH_NUCLIDES, mixed)


def _check_ye(ye: np.ndarray, filled: np.ndarray, place: Callable[[int], str]) -> None:
    low, high = RANGES["ye"]
    if (wrong := filled & ~((ye >= low) & (ye <= high))).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{place(row)}: Ye must be from {low:g} to {high:g}, where the network's table ends; got "
            f"{ye[row]:g}. Correct it, or build that layer's Source with jaxtherm.nucleosynthesis.run."
        )


def _spread_of(ye: np.ndarray, weights: np.ndarray) -> RProcess:
    mean = weights @ ye
    spread = np.sqrt(weights @ (ye - mean) ** 2).round(4)
    return RProcess(mean, spread=min(spread, RANGES["spread"][1]))


def _layers(ejecta: Ejecta, shells: _Shells, name: str) -> Layers:
    masses = np.diff(np.asarray(ejecta.enclosed_mass(shells.outer), float), prepend=0.0)
    masses = np.maximum(masses, 1e-12) * shells.filled
    starts = _merged(shells, masses, name)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        in_layer = (
            np.searchsorted(starts, np.arange(len(masses)), side="right")
            == np.arange(len(starts) + 1)[:, None]
        )
        mixes = [shells.mixed(own * masses / (own @ masses)) for own in in_layer]
    if notes:  # each layer would say much the same
        largest = max(notes, key=lambda note: _amount(str(note.message)))
        warnings.warn(f"{name}, in the worst of its layers: {largest.message}", stacklevel=3)
    return Layers(mixes, shells.outer[starts - 1])


def _amount(note: str) -> float:
    """The mass fraction that a warning of `Source.from_abundances` is about."""
    words = note.removeprefix("A mass fraction of ").split()
    return float(words[0]) if note.startswith("A mass fraction of ") else 1.0


def _merged(shells: _Shells, masses: np.ndarray, name: str) -> np.ndarray:
    """The rows at which each layer but the first starts. Empty rows and equal neighbours always merge."""
    rows = np.flatnonzero(masses)
    groups = [[row] for row in rows]

    def unlikeness(inner: list[int], outer: list[int]) -> float:
        if shells.outer[outer[0] - 1] >= LAST_BOUNDARY:
            return 0.0
        means = [np.average(shells.traits[each], 0, masses[each]) for each in (inner, outer)]
        # A thin outer layer can set the colours, so its mass counts for little.
        return np.abs(means[0] - means[1]).sum() * min(masses[inner].sum(), masses[outer].sum()) ** 0.25

    distinct = len(rows)
    while len(groups) > 1:
        costs = [unlikeness(*pair) for pair in zip(groups[:-1], groups[1:], strict=True)]
        cheapest = int(np.argmin(costs))
        same = costs[cheapest] < 1e-9
        if not same and len(groups) <= shells.most:
            break
        groups[cheapest] += groups.pop(cheapest + 1)
        distinct -= same
    if distinct > len(groups):
        warnings.warn(
            f"{name} has {distinct} shells of different composition. Alike neighbours are mixed, into "
            f"{len(groups)} layers. The density keeps every row.",
            stacklevel=4,
        )
    return np.array([group[0] for group in groups[1:]], int)
