"""The strengths of electric-dipole lines between two configurations that differ by one electron."""

import numpy as np
from jaxtyping import Float

from jaxtherm.atomic.structure import angular
from jaxtherm.atomic.structure.configurations import Ion
from jaxtherm.atomic.structure.field import RADII, CentralField
from jaxtherm.atomic.structure.levels import Levels, Product, identity, matrix, on_outer


def jump(ion: Ion, first: str, second: str) -> tuple[int, int] | None:
    """The indices in `ion.open` that an electron leaves and enters, if a dipole joins the configurations."""
    change = np.subtract(ion.occupations(second), ion.occupations(first))
    leaves, enters = int(change.argmin()), int(change.argmax())
    allowed = np.abs(change).sum() == 2 and abs(ion.open[leaves][1] - ion.open[enters][1]) == 1
    return (leaves, enters) if allowed else None


def radial_dipole(ion: Ion, leaves: int, enters: int, before: CentralField, after: CentralField) -> float:
    """∫ P r P' dr, with each orbital from the field in which it is occupied."""
    return float(before.orbitals[ion.open[leaves]].wave @ (RADII * after.orbitals[ion.open[enters]].wave))


def strengths(before: Levels, after: Levels, leaves: int, enters: int) -> Float[np.ndarray, "after before"]:
    """The line strength S over the radial dipole's square. The electron must enter an outer subshell.

    Wigner and Eckart's theorem gives S from the one matrix element z at the levels' own M.
    """
    z = after.vectors.T @ matrix(after.basis, _dipole(before, after, leaves, enters, 0), before.basis)
    z = z @ before.vectors
    change = np.abs(after.j[:, None] - before.j)
    larger = np.maximum(np.maximum(after.j[:, None], before.j), 1.0)
    stepping = z**2 * larger * (4 * larger**2 - 1) / (larger**2 - before.m**2)
    j = before.j
    if before.m:
        level = 4 * z**2 * j * (j + 1) * (2 * j + 1)
    else:  # z vanishes between equal J at M = 0, so the element to M = 1 is used
        up = matrix(after.basis.raised(), _dipole(before, after, leaves, enters, 1), before.basis)
        level = (after.raised.T @ up @ before.vectors) ** 2 * 2 * (2 * j + 1) / np.maximum(j * (j + 1), 1)
    return np.select([change == 1, change == 0], [stepping, level])


def _dipole(before: Levels, after: Levels, leaves: int, enters: int, q: int) -> list[Product]:
    """The dipole's component q, apart from a sign that is the same for all its terms."""
    source, target = before.shells[leaves], after.shells[enters]
    elements = angular.component(1, q, target.l, source.l)
    products = []
    for b, a in zip(*np.nonzero(elements), strict=True):
        removal, addition = elements[b, a] * source.removals[a], target.removals[b].T
        if leaves == 0:
            products.append((removal, on_outer(before.shells, {enters: addition})))
        else:
            on_both = on_outer(before.shells, {leaves: removal, enters: addition})
            products.append((identity(before.shells[0]), on_both))
    return products
