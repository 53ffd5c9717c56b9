"""The range-energy relation, which lets one step cover any column, even one that stops the particle."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm import stopping
from jaxtherm.constants import ALPHA_MEV, ATOMIC_MASS_MEV, ELECTRON_MEV
from jaxtherm.stopping import Background, Medium
from jaxtherm.transport.fastmath import Place, at_least, at_most, pin, take

# Columns ∫ρ dt are in this unit, in g s/cm³. It is about the one that stops a 0.5 MeV electron.
COLUMN = 1.6e-11
LOWEST, HIGHEST = 1e-6, 250.0  # MeV
_POINTS = 256
_STEP = float(np.log(HIGHEST / LOWEST)) / (_POINTS - 1)

Process = Callable[[np.ndarray, Medium], Array]


class Particle(NamedTuple):
    rest_energy: float
    loss: Process


PARTICLES = {
    "beta": Particle(ELECTRON_MEV, stopping.beta_loss),
    "alpha": Particle(ALPHA_MEV, stopping.alpha_loss),
    "fission": Particle(stopping.FRAGMENT_A * ATOMIC_MASS_MEV, stopping.fragment_loss),
}


def kinds(groups: np.ndarray) -> np.ndarray:
    """The index in PARTICLES of each group's charged particles. Those of photons are electrons."""
    return (groups[:, None] == np.array(list(PARTICLES))).argmax(1)


def in_zones(process: Process, energy: np.ndarray, background: Background) -> Array:
    """`process` at `energy`, as (zones, energies)."""
    zones = jax.tree.map(lambda *values: jnp.stack(values), background.inner, background.outer)
    return jax.vmap(lambda medium: process(energy, medium))(zones)


class Slowing(NamedTuple):
    """Tables on an even grid in ln E, as (zones, kinds × points). R is the column that stops a particle."""

    log_rate: Array  # ln(Ė/ρE)
    exponent: Array  # dln E/dln R
    radiated: Array  # inner zone only: the photons' share of Ė, and its mean down to rest over that share
    outer_radiated: Array  # that share in the outer zone over the inner, which barely changes with energy

    @classmethod
    def of(cls, background: Background) -> "Slowing":
        energy = np.geomspace(LOWEST, HIGHEST, _POINTS)
        loss = jnp.stack(
            [in_zones(particle.loss, energy, background) for particle in PARTICLES.values()], axis=1
        )
        slowness = energy / (loss * COLUMN)
        # The trapezium rule, after R = 2E/3Ė under the lowest energy, where the plasma's Ė ∝ E^(-1/2) rules.
        integrate = _STEP * (np.tri(_POINTS) - np.eye(_POINTS) / 2) + (2 / 3 - _STEP / 2) * (
            np.arange(_POINTS) == 0
        )
        stop = jnp.matmul(slowness, integrate.T, precision="highest")
        share = in_zones(stopping.beta_bremsstrahlung, energy, background) / loss[:, 0]
        mean_share = jnp.matmul(share[0] * energy, integrate.T, precision="highest") / energy
        typical = int(np.searchsorted(energy, 0.5))
        return cls(
            log_rate=-jnp.log(slowness).reshape(2, -1),
            exponent=(stop / slowness).reshape(2, -1),
            radiated=jnp.pad(jnp.stack([share[0], mean_share / share[0]]), ((0, 0), (0, 2 * _POINTS))),
            outer_radiated=share[1, typical] / share[0, typical],
        )

    def strength(self, energy: Array, kind: np.ndarray) -> Array:
        """1/R in the inner zone. `kind` indexes PARTICLES."""
        at = _place(jnp.log(energy), kind)
        return jnp.exp(at.read_fine(self.log_rate[0])) / at.read_fine(self.exponent[0])

    def cross(
        self, energy: Array, kind: np.ndarray, column: Array, outer: Array
    ) -> tuple[Array, Array, Array]:
        """Shares: of `energy` lost in `column`, of that loss radiated, and of `column` that is lived through.

        `outer` is the share of the outer zone. E ∝ R^exponent, with the exponent taken half-way along.
        """
        at = _place(jnp.log(energy), kind)
        at = at._replace(fraction=pin(at.fraction))
        exponent = pin(_blend(at, self.exponent, outer))
        used = column * jnp.exp(_blend(at, self.log_rate, outer)) / exponent
        spent = pin(at_most(used, 0.9999))
        slope = at.slope(self.exponent[0]) * (1 / _STEP)
        power = pin(exponent * (1 - 0.5 * spent * slope))
        series = power * spent * (1 + (1 - power) * spent * (1 / 2 + (2 - power) * spent / 6))
        lost = jnp.where(
            used < 0.03, series, jnp.where(used < 0.9999, 1 - jnp.exp(power * jnp.log(1 - spent)), 1.0)
        )
        lost = pin(lost)
        slowed = 1 + lost * (take(jax.lax.stop_gradient(self.radiated[1]), at.entry) - 1)
        radiated = at.read_fine(self.radiated[0]) * slowed / (1 + outer * (1 / self.outer_radiated - 1))
        return lost, radiated, 1 / at_least(used, 1.0)


def _place(log_energy: Array, kind: np.ndarray) -> Place:
    return Place.of(
        (log_energy - float(np.log(LOWEST))) * (1 / _STEP), _POINTS, (kind * _POINTS).astype(np.int32)
    )


def _blend(at: Place, table: Array, outer: Array) -> Array:
    inner = at.read_fine(table[0])
    return inner + outer * (at.read_fine(table[1]) - inner)
