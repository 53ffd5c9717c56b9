"""The levels of one configuration in intermediate coupling, with no interaction between configurations.

Only states with a total M of 0 or ½ are needed, since every level has one. The core is diagonalised first,
and its lowest states times the outer electrons' determinants make the basis.
"""

from collections.abc import Iterable
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from jaxtherm.atomic.structure import angular
from jaxtherm.atomic.structure.angular import Determinants, determinants
from jaxtherm.atomic.structure.configurations import Ion, Subshell
from jaxtherm.atomic.structure.field import CentralField

STATES = 900  # in the basis. 300 would halve Nd II's opacity, and 2000 add 3-25% to it.

Product = tuple[sparse.csr_array, np.ndarray]  # an operator on the core's determinants, and one on the outer


class CoreStates(NamedTuple):
    """The kept states of the core with one M."""

    members: Int[np.ndarray, " member"]  # the determinants with that M
    vectors: Float[np.ndarray, "member state"]


class Basis(NamedTuple):
    """For each outer determinant in turn, the kept states of the core that make up one total M."""

    core: dict[int, CoreStates]  # for each 2M of the core
    wanted: Int[np.ndarray, " outer"]  # the 2M of the core that each outer determinant needs

    @property
    def starts(self) -> Int[np.ndarray, " outer+1"]:
        return np.cumsum([0] + [self.core[m].vectors.shape[1] if m in self.core else 0 for m in self.wanted])

    def raised(self) -> "Basis":
        """The same at M + 1."""
        return self._replace(wanted=self.wanted + 2)


class Levels(NamedTuple):
    energy: Float[np.ndarray, " level"]  # from the configuration's average, rising
    j: Float[np.ndarray, " level"]
    m: float  # 0 or ½
    shells: tuple[Determinants, ...]  # the core and then the outer subshells
    basis: Basis
    vectors: Float[np.ndarray, "basis level"]
    raised: Float[np.ndarray, "raised_basis level"]  # J₊ on each


def matrix(bra: Basis, products: Iterable[Product], ket: Basis) -> Float[np.ndarray, "bra ket"]:
    """A sum of products of operators, between two bases."""
    rows, columns = bra.starts, ket.starts
    result = np.zeros((rows[-1], columns[-1]))
    for on_core, on_outer in products:
        blocks: dict[tuple[int, int], np.ndarray] = {}
        for p, q in zip(*np.nonzero(on_outer), strict=True):
            left, right = bra.wanted[p], ket.wanted[q]
            if left not in bra.core or right not in ket.core:
                continue
            if (left, right) not in blocks:
                blocks[left, right] = _project(bra.core[left], on_core, ket.core[right])
            result[rows[p] : rows[p + 1], columns[q] : columns[q + 1]] += on_outer[p, q] * blocks[left, right]
    return result


def on_outer(shells: tuple[Determinants, ...], operators: dict[int, Any]) -> np.ndarray:
    """The product of `operators`, each on the outer subshell with that index in `shells`."""
    factors = [operators.get(i, np.eye(len(shell))) for i, shell in enumerate(shells) if i > 0]
    return reduce(np.kron, [each.toarray() if sparse.issparse(each) else each for each in factors])


def identity(shell: Determinants) -> sparse.csr_array:
    return sparse.eye_array(len(shell), format="csr")


def levels(ion: Ion, configuration: str, field: CentralField, states: int = STATES) -> Levels:
    """Diagonalise the repulsion and the spin-orbit coupling."""
    counts = ion.occupations(configuration)
    shells = tuple(determinants(l, count) for (_, l), count in zip(ion.open, counts, strict=True))
    within = [_within(shell, subshell, field) for shell, subshell in zip(shells, ion.open, strict=True)]
    twice_m = sum(counts) % 2
    outer_m = reduce(np.add.outer, [shell.twice_m for shell in shells[1:]]).ravel()
    basis = _truncated(shells[0], within[0], twice_m - outer_m, states)

    among_outer = reduce(np.add, (on_outer(shells, {i: within[i]}) for i in range(1, len(shells))))
    products: list[Product] = [(within[0], on_outer(shells, {}))]
    average = 0.0
    for i, j in combinations(np.flatnonzero(counts).tolist(), 2):
        coupling = _coupling(ion.open[i], ion.open[j], field)
        average += counts[i] * counts[j] * np.einsum("aabb->ab", coupling).mean()
        for first, second in _factorised(coupling, shells[i], shells[j]):
            if i == 0:
                products.append((first, on_outer(shells, {j: second})))
            else:
                among_outer = among_outer + on_outer(shells, {i: first, j: second})
    energy, vectors = np.linalg.eigh(matrix(basis, [*products, (identity(shells[0]), among_outer)], basis))

    ladders = [shell.one_body(angular.raising(shell.l)) for shell in shells]
    outer_ladder = reduce(np.add, (on_outer(shells, {i: ladders[i]}) for i in range(1, len(shells))))
    ladder = [(ladders[0], on_outer(shells, {})), (identity(shells[0]), outer_ladder)]
    raised = matrix(basis.raised(), ladder, basis) @ vectors
    m = twice_m / 2
    j_squared = (raised**2).sum(0) + m * (m + 1)
    total_j = np.rint(np.sqrt(j_squared + 0.25) - 0.5 - m) + m
    return Levels(energy - average, total_j, m, shells, basis, vectors, raised)


def _project(left: CoreStates, operator: sparse.csr_array, right: CoreStates) -> np.ndarray:
    return left.vectors.T @ (operator[left.members][:, right.members] @ right.vectors)


def _within(shell: Determinants, subshell: Subshell, field: CentralField) -> sparse.csr_array:
    """One subshell's own Hamiltonian, less its average."""
    total = field.spin_orbit(subshell) * shell.one_body(angular.spin_orbit(shell.l))
    for k, coefficient in shell.repulsion.items():
        total = total + field.direct(k, subshell, subshell) * coefficient
    return total


def _coupling(first: Subshell, second: Subshell, field: CentralField) -> Float[np.ndarray, "a c b d"]:
    """⟨ab|1/r₁₂|cd⟩ - ⟨ab|1/r₁₂|dc⟩, for a and c in the `first` subshell, without F⁰."""
    l1, l2 = first[1], second[1]
    m1, m2 = angular.twice_m(l1), angular.twice_m(l2)
    total = np.zeros((len(m1), len(m1), len(m2), len(m2)))
    for k in range(2, 2 * min(l1, l2) + 1, 2):
        pair = np.einsum("ac,db->acbd", angular.multipole(k, l1, l1), angular.multipole(k, l2, l2))
        total += field.direct(k, first, second) * pair
    for k in range(abs(l1 - l2), l1 + l2 + 1, 2):
        across = angular.multipole(k, l1, l2)
        total -= field.exchange(k, first, second) * np.einsum("ad,cb->acbd", across, across)
    return total * (np.add.outer(np.subtract.outer(m1, m1), np.subtract.outer(m2, m2)) == 0)


def _factorised(
    coupling: np.ndarray, first: Determinants, second: Determinants
) -> Iterable[tuple[sparse.csr_array, sparse.csr_array]]:
    """The coupling as a sum, over each hop in the `second` subshell, of products of one-body operators."""
    for b, d in zip(*np.nonzero(np.abs(coupling).sum((0, 1))), strict=True):
        hop = np.zeros(coupling.shape[2:])
        hop[b, d] = 1.0
        yield first.one_body(coupling[:, :, b, d]), second.one_body(hop)


def _truncated(core: Determinants, hamiltonian: sparse.csr_array, wanted: np.ndarray, states: int) -> Basis:
    """The core's lowest states, in whole levels, until the basis has `states` members."""
    members = {m: np.flatnonzero(core.twice_m == m) for m in {*wanted, *(wanted + 2)} & {*core.twice_m}}
    solved = {m: np.linalg.eigh(hamiltonian[rows][:, rows].toarray()) for m, rows in members.items()}
    energies = np.sort(np.concatenate([solved[m].eigenvalues for m in wanted if m in solved]))
    highest = np.inf if len(energies) <= states else energies[states - 1] + 1e-9
    kept = {}
    for m, (energy, vectors) in solved.items():
        if energy[0] <= highest:
            kept[m] = CoreStates(members[m], vectors[:, energy <= highest])
    return Basis(kept, wanted)
