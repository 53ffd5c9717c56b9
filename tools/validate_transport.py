"""Set the kernel beside independent calculations: `python -m tools.validate_transport [CASE ...]`.

Without names, it runs every case. The last table then needs transport_check.csv, in the folder that
JAXTHERM_REFERENCE_DATA names.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import jax
import numpy as np

from jaxtherm.constants import SPECIES
from tests.oracle import cases, reference
from validation.markdown import print_table

PACKETS = {"beta": 400_000, "alpha": 250_000, "gamma": 600_000, "fission": 150_000}
RUNS = 8
PRECISE = 0.015  # only comparisons with a smaller error can say anything about 2%


def against_oracle(names: Iterable[str]) -> Iterator[list[str]]:
    """For each model and species, the largest precise offset, and how many points miss 2% and 3σ."""
    keys = jax.random.split(jax.random.key(0), RUNS)
    for name in names:
        analog, kernel = cases.model(name)
        found = cases.offsets(analog, analog.run(PACKETS), [kernel(key) for key in keys])
        cells = [largest(*found[kind]) if kind in found else "none" for kind in (*SPECIES, "total")]
        offset, error = np.concatenate(list(found.values()), axis=1)
        misses = np.sum(np.abs(offset) > np.maximum(0.02, 3 * error))
        yield [name, *cells, f"{misses} of {np.isfinite(offset).sum()}"]


def largest(offset: np.ndarray, error: np.ndarray) -> str:
    """The largest precise offset and its error, in per cent."""
    i = np.argmax(np.where(error < PRECISE, np.abs(offset), -1))
    return f"{100 * offset[i]:+.1f} ± {100 * error[i]:.1f}"


def against_reference(folder: Path) -> Iterator[list[str]]:
    """For each species, the range of the kernel's offsets from the second Monte Carlo."""
    for species, rows in reference.beside_kernel(folder, RUNS).groupby("species"):
        offset = rows.ours / rows.f - 1
        spread = f"{offset.min():+.1%} to {offset.max():+.1%}"
        yield [
            species,
            str(len(rows)),
            f"{offset.abs().median():.1%}",
            spread,
            f"{reference.TOLERANCE[species]:.0%}",
        ]


if __name__ == "__main__":
    print_table(
        ["Model", "β", "α", "γ", "Fragments", "Total", "Beyond 2% and 3σ"],
        against_oracle(sys.argv[1:] or cases.CASES),
    )
    if not sys.argv[1:] and (data := os.environ.get("JAXTHERM_REFERENCE_DATA")):
        print_table(["Species", "Points", "Median offset", "Range", "Allowed"], against_reference(Path(data)))
