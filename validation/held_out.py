"""Which radiative-transfer models no calibration may see.

Thirty models of each family are drawn with a fixed seed. `validation.reference_events` makes its test events
from them, and every tool that calibrates takes its models from the other side of this split.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from validation import possis, sedona

COUNT = 30
_SEED = 16


def add_folder(parser: argparse.ArgumentParser) -> None:
    """Add the argument that names the folder of reference data."""
    default = os.environ.get("JAXTHERM_REFERENCE_DATA") or None
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?" if default else None,
        default=default,
        help="holds sedona/ and transfer/ (default: $JAXTHERM_REFERENCE_DATA)",
    )


def sedona_models(folder: Path) -> tuple[sedona.Grid, sedona.Grid]:
    """The systematic grid's models for calibration, and those held out."""
    return split_sedona(sedona.read(folder / "sedona" / "kasen2017_binned.npz"))


def split_sedona(grid: sedona.Grid) -> tuple[sedona.Grid, sedona.Grid]:
    """As `sedona_models`, for a grid that is already read."""
    held = _draw(has_known_heating(grid))
    return grid.select(~held), grid.select(held)


def has_known_heating(grid: sedona.Grid) -> np.ndarray:
    """Models below 0.1 c ran with the thermalization of 0.1 c, and those of 0.005 M☉ are oddly faint."""
    return (grid.velocity >= 0.1) & (grid.mass != 0.005)


def possis_2025(folder: Path) -> tuple[possis.Models, possis.Models]:
    """The surrogate's models for calibration, and those held out."""
    return _split(possis.read_surrogate(folder / "transfer" / "possis_bu2025_surrogate.npz"))


def possis_2019(folder: Path) -> tuple[possis.Models, possis.Models]:
    """The raw spherical models for calibration, and those held out."""
    return _split(possis.read_raw(folder / "transfer" / "possis_bu2019_spherical.npz"))


def _split(models: possis.Models) -> tuple[possis.Models, possis.Models]:
    held = _draw(np.ones(len(models.mass), bool))
    return models.select(~held), models.select(held)


def _draw(eligible: np.ndarray) -> np.ndarray:
    """Mark COUNT of the `eligible` models. NumPy keeps the stream of RandomState the same for ever."""
    chosen = np.random.RandomState(_SEED).permutation(np.flatnonzero(eligible))[:COUNT]
    return np.isin(np.arange(len(eligible)), chosen)
