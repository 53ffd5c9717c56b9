"""All that is computed for one ion: its configurations' energies, their levels and the lines between them."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import sparse

from jaxtherm.atomic.structure import lines
from jaxtherm.atomic.structure.configurations import Ion
from jaxtherm.atomic.structure.field import CentralField, central_field
from jaxtherm.atomic.structure.levels import STATES, levels

HARTREE = 27.211386245988  # eV
_WEAKEST = 1e-6  # line strength


class Spectrum(NamedTuple):
    """An ion's levels, with its configurations one after another. Energies are in eV."""

    ion: Ion
    lowest: Float[np.ndarray, " configuration"]  # each one's lowest level, above that of the first
    configuration: np.ndarray  # of each level, as an index
    excitation: Float[np.ndarray, " level"]  # above the lowest level of its configuration
    j: Float[np.ndarray, " level"]
    strengths: sparse.coo_array  # S between two levels, in atomic units, with each line once
    converged: np.ndarray  # for each configuration


def spectrum(ion: Ion, ground: str, states: int = STATES) -> Spectrum:
    """Compute an ion whose ground configuration is `ground`."""
    reference = central_field(ion, ground)
    names = ion.configurations
    fields = [central_field(ion, name, start=reference) for name in names]
    found = [levels(ion, name, field, states) for name, field in zip(names, fields, strict=True)]
    lowest = np.array(
        [
            _promotion(ion, ground, reference, name, field) + each.energy[0]
            for name, field, each in zip(names, fields, found, strict=True)
        ]
    )

    blocks = [[sparse.coo_array((len(row.j), len(column.j))) for column in found] for row in found]
    for a, b in permutations(range(len(names)), 2):
        jump = lines.jump(ion, names[a], names[b])
        if jump and jump[0] < jump[1]:
            dipole = lines.radial_dipole(ion, *jump, fields[a], fields[b])
            strength = dipole**2 * lines.strengths(found[a], found[b], *jump)
            blocks[b][a] = sparse.coo_array((strength * (strength > _WEAKEST)).astype(np.float32))
    return Spectrum(
        ion,
        lowest=HARTREE * (lowest - lowest[0]),
        configuration=np.repeat(np.arange(len(names)), [len(each.j) for each in found]),
        excitation=HARTREE * np.concatenate([each.energy - each.energy[0] for each in found]),
        j=np.concatenate([each.j for each in found]),
        strengths=sparse.block_array(blocks, format="coo", dtype=np.float32),
        converged=np.array([field.converged for field in fields]),
    )


def _promotion(ion: Ion, start: str, before: CentralField, end: str, after: CentralField) -> float:
    """The change in the average energy. Its slope in an occupation is that orbital's energy (Janak)."""
    moved = np.subtract(ion.occupations(end), ion.occupations(start))
    slopes = [(before.orbitals[shell].energy + after.orbitals[shell].energy) / 2 for shell in ion.open]
    return float(moved @ slopes)
