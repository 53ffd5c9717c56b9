"""The angular algebra of one subshell, on Slater determinants.

A spin-orbital's index is 2 (m + l), plus 1 if its spin is up. Projections are doubled, to keep them whole.
"""

from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations
from math import factorial, prod

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

OneElectron = Float[np.ndarray, "bra ket"]  # a matrix between spin-orbitals


def three_j(j: tuple[int, int, int], m: tuple[int, int, int]) -> float:
    """Wigner's symbol for whole numbers, by Racah's sum."""
    (a, b, c), (alpha, beta, gamma) = j, m
    sides = (a + b - c, a - b + c, b + c - a)
    projections = (a + alpha, a - alpha, b + beta, b - beta, c + gamma, c - gamma)
    if sum(m) or min(*sides, *projections) < 0:
        return 0.0
    total = Fraction()
    for k in range(a + b - c + 1):
        terms = (k, a + b - c - k, a - alpha - k, b + beta - k, c - b + alpha + k, c - a - beta + k)
        if min(terms) >= 0:
            total += Fraction((-1) ** k, prod(map(factorial, terms)))
    square = prod(map(factorial, sides + projections)) / factorial(a + b + c + 1)
    return (-1.0) ** (a - b - gamma) * float(total) * square**0.5


@cache
def multipole(k: int, bra: int, ket: int) -> OneElectron:
    """Condon and Shortley's c^k between subshells of these l, with all its components q in one matrix."""
    parity = np.sqrt((2 * bra + 1) * (2 * ket + 1)) * three_j((bra, k, ket), (0, 0, 0))
    spatial = [
        [(-1.0) ** m * parity * three_j((bra, k, ket), (-m, m - n, n)) for n in range(-ket, ket + 1)]
        for m in range(-bra, bra + 1)
    ]
    return np.kron(spatial, np.eye(2))


def component(k: int, q: int, bra: int, ket: int) -> OneElectron:
    """The part of `multipole` that raises m by q."""
    return multipole(k, bra, ket) * (twice_m(bra)[:, None] - twice_m(ket) == 2 * q)


def twice_m(l: int) -> Int[np.ndarray, " spin_orbital"]:
    """2 (m_l + m_s) of each spin-orbital."""
    return np.add.outer(2 * np.arange(-l, l + 1), [-1, 1]).ravel()


def raising(l: int) -> OneElectron:
    """j₊ = l₊ + s₊."""
    return np.kron(_ladder(l), np.eye(2)) + np.kron(np.eye(2 * l + 1), _ladder(0.5))


def spin_orbit(l: int) -> OneElectron:
    """l·s."""
    flip = np.kron(_ladder(l), _ladder(0.5).T)
    return np.diag(np.outer(np.arange(-l, l + 1), [-0.5, 0.5]).ravel()) + (flip + flip.T) / 2


def _ladder(j: float) -> np.ndarray:
    m = np.arange(-j, j)
    return np.diag(np.sqrt(j * (j + 1) - m * (m + 1)), -1)


class Determinants:
    """Every way to put `count` electrons in a subshell, as rising bit masks."""

    def __init__(self, l: int, count: int) -> None:
        self.l, self.count = l, count
        chosen = combinations(range(4 * l + 2), count)
        self.masks = np.sort([sum(1 << bit for bit in bits) for bits in chosen])
        self.occupied = (self.masks[:, None] >> np.arange(4 * l + 2)) & 1  # (determinant, spin-orbital)
        self.twice_m = self.occupied @ twice_m(l)

    def __len__(self) -> int:
        return len(self.masks)

    @cached_property
    def removals(self) -> list[sparse.csr_array]:
        """For each spin-orbital, the operator that takes its electron away."""
        fewer = determinants(self.l, self.count - 1)
        passed = np.cumsum(self.occupied, axis=1) - self.occupied
        operators = []
        for bit in range(self.occupied.shape[1]):
            (ket,) = np.nonzero(self.occupied[:, bit])
            bra = np.searchsorted(fewer.masks, self.masks[ket] ^ (1 << bit))
            signs = (-1.0) ** passed[ket, bit]
            operators.append(sparse.csr_array((signs, (bra, ket)), shape=(len(fewer), len(self))))
        return operators

    @cached_property
    def _hops(self) -> list[list[sparse.coo_array]]:
        return [[(to.T @ away).tocoo() for away in self.removals] for to in self.removals]

    def one_body(self, matrix: OneElectron) -> sparse.csr_array:
        """The sum of a one-electron operator over the electrons."""
        shape = (len(self), len(self))
        if self.count == 0 or not matrix.any():
            return sparse.csr_array(shape)
        hops = [(matrix[a, c], self._hops[a][c]) for a, c in zip(*np.nonzero(matrix), strict=True)]
        values = np.concatenate([amount * hop.data for amount, hop in hops])
        places = np.concatenate([hop.coords for _, hop in hops], axis=1)
        return sparse.csr_array((values, tuple(places)), shape=shape)

    @cached_property
    def repulsion(self) -> dict[int, sparse.csr_array]:
        """The coefficient of each F^k with k > 0, less its average over the determinants."""
        coefficients = {}
        for k in range(2, 2 * self.l + 1, 2):
            moments = [self.one_body(component(k, q, self.l, self.l)) for q in range(-k, k + 1)]
            stacked = sparse.vstack(moments)
            pairs = stacked.T @ stacked / 2  # with a constant from each electron
            coefficients[k] = (pairs - pairs.diagonal().mean() * sparse.eye_array(len(self))).tocsr()
        return coefficients


determinants = cache(Determinants)
