"""The shipped line counts, and the table that turns them into lines met by a photon.

`python -m tools.atomic_lines` writes lines.npz. For each ion, its lines are counted in cells of (group,
strength, excitation). Only the `filled` cells are stored, as their `counts` and the `gaps` between them.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import sparse

from jaxtherm.atomic import grids
from jaxtherm.constants import BOLTZMANN, ELECTRON_RADIUS, MEV, PLANCK, C

FORMAT_VERSION = 1
BOLTZMANN_EV = BOLTZMANN / MEV * 1e6  # eV/K
SECOND_RADIATION = PLANCK * C / BOLTZMANN * 1e8  # Å K
# An ion's number density × t / its partition function, in s/cm³. Below the first, every line is thin.
COLUMNS = 10 ** np.arange(5.5, 17.6, 0.5)
_SOBOLEV = np.pi * ELECTRON_RADIUS * C * 1e-8  # πe²/mc, for λ in Å


class Atoms(NamedTuple):
    """What the opacity needs of the elements from Z = 1 to 88."""

    ionization_energies: Float[Array, "element stage"]  # eV, of stages I to IV
    log_partitions: Float[Array, "temperature element stage"]  # of stages I to V
    # Σ (1 - e^-τ) over each group's lines. The ions are those of Z = 20 to 88, and stages I to IV.
    lines: Float[Array, "temperature ion column group"]


@cache
def atoms() -> Atoms:
    """The shipped atomic data. The first call takes a few seconds."""
    with files("jaxtherm.data").joinpath("lines.npz").open("rb") as file, np.load(file) as archive:
        stored = dict(archive)
    # Lighter elements count only for their electrons, and stage V is given the levels of stage IV.
    log_partitions = np.log(stored["partitions"]).transpose(2, 0, 1)
    log_partitions = np.pad(log_partitions, ((0, 0), (grids.FIRST_Z - 1, 0), (0, 0)))
    log_partitions = np.pad(log_partitions, ((0, 0), (0, 0), (0, 1)), mode="edge")
    energies = np.minimum(stored["ionization_energies"][: grids.LAST_Z], 1e3)
    with jax.ensure_compile_time_eval():
        return Atoms(*(jnp.asarray(a, np.float32) for a in (energies, log_partitions, _lines_met(stored))))


def _lines_met(stored: dict[str, np.ndarray]) -> Float[np.ndarray, "temperature ion column group"]:
    """With Sobolev's τ = (πe²/mc) gf λ × column × e^(-E/kT) × (1 - e^(-hν/kT))."""
    ions, kinds = len(stored["filled"]), len(grids.STRENGTHS) * len(grids.EXCITATIONS)
    gaps = np.split(stored["gaps"], np.cumsum(stored["filled"])[:-1])
    group, kind = np.divmod(np.concatenate([np.cumsum(each, dtype=np.int32) for each in gaps]), kinds)
    row = np.repeat(np.arange(ions, dtype=np.int32), stored["filled"]) * grids.GROUPS + group
    counts = sparse.csr_array(
        (stored["counts"].astype(np.float32), (row, kind)), (ions * grids.GROUPS, kinds)
    )

    table = np.empty((len(grids.TEMPERATURES), ions, len(COLUMNS), grids.GROUPS), np.float32)
    for index, temperature in enumerate(grids.TEMPERATURES):
        populations = np.exp(-np.minimum(grids.EXCITATIONS / (BOLTZMANN_EV * temperature), 55.0))
        depths = _SOBOLEV * np.outer(np.outer(grids.STRENGTHS, populations), COLUMNS)
        met = (counts @ -np.expm1(-depths).astype(np.float32)).reshape(ions, grids.GROUPS, len(COLUMNS))
        table[index] = np.einsum("gkc,igk->icg", _stimulated(temperature), met, optimize=True)
    return table


def _stimulated(temperature: float) -> Float[np.ndarray, "group column column"]:
    """Stimulated emission lowers each τ as a smaller column would. These weights read that column."""
    factor = -np.expm1(-SECOND_RADIATION / (np.exp(grids.LOG_WAVELENGTHS) * temperature))
    nodes, units = np.append(0.0, COLUMNS), np.eye(len(COLUMNS) + 1)[1:]
    return np.stack([np.interp(np.outer(factor, COLUMNS), nodes, unit) for unit in units], 1).astype(
        np.float32
    )
