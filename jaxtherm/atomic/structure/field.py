"""The self-consistent central field of one configuration, and its radial integrals.

The potential is V = -Z/r + V_Hartree - (3/2) α (3ρ/π)^(1/3), with Slater's local exchange. With x = ln r and
the mass M = 1 - V/2c² of the zeroth-order regular approximation to Dirac's equation, each orbital obeys

    -½ d/dx [(r/M) dR/dx] + [l(l+1) r/2M + r³ V] R = E r³ R

An orbital is stored as y = R √(r³ Δx), so that its square sums to one.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.lapack import dgtsv

from jaxtherm.atomic.structure.configurations import Ion, Subshell, capacity
from jaxtherm.constants import FINE_STRUCTURE

Radial = Float[np.ndarray, " radius"]

_STEP = 0.025
RADII = np.exp(np.arange(np.log(2e-6), np.log(90.0), _STEP))
_EXCHANGE = 0.75  # α
_TOLERANCE = 2e-3  # in r V
_MOST_ROUNDS, _PLAIN_ROUNDS, _MEMORY = 150, 4, 5
# Calibrated: correlation makes real terms and fine structure narrower than a central field's.
_SLATER_SCALE = 0.75
_SPIN_ORBIT_SCALE = {0: 0.0, 1: 1.0, 2: 0.9, 3: 0.8}  # for each l


class Orbital(NamedTuple):
    energy: float
    wave: Radial


class CentralField(NamedTuple):
    potential: Radial
    orbitals: dict[Subshell, Orbital]  # of every subshell of the ion, even the empty ones
    converged: bool

    def direct(self, k: int, first: Subshell, second: Subshell) -> float:
        """Slater's F^k, scaled."""
        a, b = self.orbitals[first].wave, self.orbitals[second].wave
        return _SLATER_SCALE * float(a**2 @ _multipole(k, b**2))

    def exchange(self, k: int, first: Subshell, second: Subshell) -> float:
        """Slater's G^k, scaled."""
        overlap = self.orbitals[first].wave * self.orbitals[second].wave
        return _SLATER_SCALE * float(overlap @ _multipole(k, overlap))

    def spin_orbit(self, subshell: Subshell) -> float:
        """ζ = ⟨(1/r) dV/dr / 2M²c²⟩, scaled."""
        slope = np.gradient(self.potential, _STEP) / RADII**2
        zeta = (
            FINE_STRUCTURE**2 / 2 * self.orbitals[subshell].wave ** 2 @ (slope / _mass(self.potential) ** 2)
        )
        return _SPIN_ORBIT_SCALE[subshell[1]] * float(zeta)


def central_field(ion: Ion, configuration: str, start: CentralField | None = None) -> CentralField:
    """Iterate to self-consistency, from another configuration's field if there is one.

    Local exchange binds the 4f electrons of the first neutral lanthanides so weakly that they can drift off.
    A field that fails is therefore tried again with Latter's tail, which an electron far from the ion feels.
    """
    field = _iterated(ion, configuration, start, ceiling=np.inf)
    return field if field.converged else _iterated(ion, configuration, start, -(ion.charge + 1) / RADII)


def _iterated(
    ion: Ion, configuration: str, start: CentralField | None, ceiling: Radial | float
) -> CentralField:
    electrons = {subshell: capacity(subshell) for subshell in ion.closed}
    electrons |= dict(zip(ion.open, ion.occupations(configuration), strict=True))
    potential = _thomas_fermi(ion) if start is None else start.potential
    orbitals = {} if start is None else start.orbitals
    tried: list[Radial] = []
    misses: list[Radial] = []
    for _ in range(_MOST_ROUNDS):
        orbitals = {shell: bound_state(potential, shell, orbitals.get(shell)) for shell in electrons}
        charge = np.sum([count * orbitals[shell].wave ** 2 for shell, count in electrons.items()], axis=0)
        tried.append(RADII * potential)
        misses.append(RADII * (np.minimum(_potential(ion.z, charge), ceiling) - potential))
        if np.abs(misses[-1]).max() < _TOLERANCE:
            return CentralField(potential, orbitals, converged=True)
        potential = _mixed(tried, misses) / RADII
    return CentralField(potential, orbitals, converged=False)


def bound_state(potential: Radial, subshell: Subshell, guess: Orbital | None = None) -> Orbital:
    """The orbital with n - l - 1 nodes: by Rayleigh's iteration from a `guess`, or else by bisection."""
    n, l = subshell
    diagonal, beside = _hamiltonian(potential, l)
    if guess is not None:
        wave = guess.wave
        energy = float(diagonal @ wave**2 + 2 * beside @ (wave[1:] * wave[:-1]))
        found = _refined(diagonal, beside, Orbital(energy, wave))
        if _nodes(found.wave) == n - l - 1 and abs(found.wave @ wave) > 0.99:
            return found
    (energy,) = eigh_tridiagonal(diagonal, beside, True, "i", (n - l - 1, n - l - 1), tol=1e-9)
    return _refined(diagonal, beside, Orbital(energy, np.sqrt(RADII) * np.exp(-RADII / 10)))


def _hamiltonian(potential: Radial, l: int) -> tuple[Radial, np.ndarray]:
    """The diagonal of the radial equation's symmetric matrix, and the entries beside it."""
    stiffness = RADII / _mass(potential)
    links = np.sqrt(stiffness[1:] * stiffness[:-1]) / (2 * _STEP**2)
    kinetic = np.append(0.0, links) + np.append(links, links[-1]) + l * (l + 1) * stiffness / 2
    return kinetic / RADII**3 + potential, -links / (RADII[1:] * RADII[:-1]) ** 1.5


def _refined(diagonal: Radial, beside: np.ndarray, orbital: Orbital) -> Orbital:
    energy, wave = orbital
    for _ in range(2):
        shift = energy - 1e-9  # keeps the matrix from being singular
        solved = dgtsv(beside, diagonal - shift, beside, wave)[3]
        energy = shift + float(solved @ wave / (solved @ solved))
        wave = solved / np.linalg.norm(solved)
    return Orbital(energy, wave)


def _nodes(wave: Radial) -> int:
    signs = np.sign(wave[np.abs(wave) > 1e-6])
    return int(np.count_nonzero(np.diff(signs)))


def _mass(potential: Radial) -> Radial:
    return 1 - FINE_STRUCTURE**2 * potential / 2


def _potential(z: int, charge: Radial) -> Radial:
    """For `charge` electrons at each radius."""
    density = charge / (4 * np.pi * RADII**3 * _STEP)
    return -z / RADII + _multipole(0, charge) - 1.5 * _EXCHANGE * np.cbrt(3 * density / np.pi)


def _multipole(k: int, charge: Radial) -> Radial:
    """Σ charge(r') r<^k / r>^(k+1)."""
    inside = np.cumsum(charge * RADII**k) / RADII ** (k + 1)
    outside = np.cumsum((charge / RADII ** (k + 1))[::-1])[::-1] * RADII**k
    return inside + outside - charge / RADII


def _thomas_fermi(ion: Ion) -> Radial:
    screening = 1 / (1 + 0.6 * RADII * np.cbrt(ion.z)) ** 2
    return -(ion.charge + 1 + (ion.z - ion.charge - 1) * screening) / RADII


def _mixed(tried: list[Radial], misses: list[Radial]) -> Radial:
    """The next r V: a small step at first, and then Anderson's mixture of the last few."""
    if len(tried) % 40 <= _PLAIN_ROUNDS:  # Anderson's method can cycle, so it starts afresh now and then
        return tried[-1] + 0.25 * misses[-1]
    potentials, residuals = np.array(tried[-_MEMORY:]), np.array(misses[-_MEMORY:])
    shares = np.linalg.lstsq((residuals[-1] - residuals[:-1]).T, residuals[-1], rcond=1e-8)[0]
    weights = np.append(shares, 1 - shares.sum())
    return weights @ (potentials + 0.4 * residuals)
