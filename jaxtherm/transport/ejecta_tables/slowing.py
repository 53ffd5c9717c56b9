"""The range-energy relation, which lets one step cover any column, even one that stops the particle.

A particle loses energy as dE/dt = -ρ L(E), where L is a loss rate of `jaxtherm.stopping`. So it stops after
a column ∫ρ dt of R(E) = ∫₀^E dE/L, its range.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm import stopping
from jaxtherm._arrays import fresh
from jaxtherm.constants import ALPHA_MEV, ATOMIC_MASS_MEV, ELECTRON_MEV
from jaxtherm.stopping import Background, Medium, Microphysics
from jaxtherm.stopping.microphysics import PAPER
from jaxtherm.transport.fastmath import Place, at_least, at_most, computed_once, take
from jaxtherm.transport.vectors import PerPacket, Scalar

# Columns ∫ρ dt are in this unit, in g s/cm³. It is 0.5 MeV over an electron's 3.1e10 MeV cm³/(g s).
COLUMN = 1.6e-11
LOWEST, HIGHEST = 1e-6, 250.0  # MeV
_POINTS = 256
_ENERGIES = np.geomspace(LOWEST, HIGHEST, _POINTS)
_STEP = float(np.log(HIGHEST / LOWEST)) / (_POINTS - 1)
_STOPPED = 0.9999  # a particle that has used this much of its range is at rest
_SERIES_BELOW = 0.03  # of the range, where 1 - (1 - x)^k cancels in float32 and three terms reach 1e-5

Kind = Int[np.ndarray, " block"]  # an index into PARTICLES


class Particle(NamedTuple):
    rest_energy: float  # MeV
    loss: Callable[..., Array]


PARTICLES = {
    "beta": Particle(ELECTRON_MEV, stopping.beta_loss),
    "alpha": Particle(ALPHA_MEV, stopping.alpha_loss),
    "fission": Particle(stopping.FRAGMENT_A * ATOMIC_MASS_MEV, stopping.fragment_loss),
}


def kinds(groups: np.ndarray) -> Kind:
    """The kind of each group's charged particles. Those of photons are electrons."""
    return (groups[:, None] == np.array(list(PARTICLES))).argmax(1)


def in_zones(process: Callable[[Medium], Array], background: Background) -> Float[Array, "zone ..."]:
    """`process` in the inner and the outer zone."""
    zones = jax.tree.map(lambda *values: jnp.stack(values), background.inner, background.outer)
    return jax.vmap(process)(zones)


class Crossing(NamedTuple):
    """What a column does to a particle, as shares."""

    lost: PerPacket  # of its energy
    radiated: PerPacket  # of that loss, as Bremsstrahlung
    lived: PerPacket  # of the column, before it stops


class Slowing(NamedTuple):
    """Tables on an even grid in ln E, with the kinds of particle one after another."""

    log_rate: Float[Array, "zone kind*energy"]  # ln(L/E)
    exponent: Float[Array, "zone kind*energy"]  # dln E/dln R = R L/E
    radiated: Float[Array, " kind*energy"]  # Bremsstrahlung's share of L, in the inner zone
    radiated_to_rest: Float[Array, " kind*energy"]  # that share's mean down to rest, over its value here
    outer_radiated: Scalar  # that share in the outer zone over the inner, which barely changes with energy

    @classmethod
    def of(cls, background: Background, microphysics: Microphysics = PAPER) -> "Slowing":
        loss = in_zones(partial(_loss_rates, microphysics), background)  # (zone, kind, energy)
        range_per_log_energy = jnp.divide(fresh(_ENERGIES), loss * COLUMN)
        ranges = _integral(range_per_log_energy)
        radiated = in_zones(partial(stopping.beta_bremsstrahlung, _ENERGIES), background) / loss[:, 0]
        mean_radiated = _integral(radiated[0] * fresh(_ENERGIES)) / fresh(_ENERGIES)
        typical, ions = int(np.searchsorted(_ENERGIES, 0.5)), (0, 2 * _POINTS)
        return cls(
            log_rate=-jnp.log(range_per_log_energy).reshape(2, -1),
            exponent=(ranges / range_per_log_energy).reshape(2, -1),
            radiated=jnp.pad(radiated[0], ions),
            radiated_to_rest=jnp.pad(mean_radiated / radiated[0], ions),
            outer_radiated=radiated[1, typical] / radiated[0, typical],
        )

    def inverse_range(self, energy: Array, kind: Kind) -> Array:
        """1/R in the inner zone."""
        at = _place(energy, kind)
        return jnp.exp(at.read_fine(self.log_rate[0])) / at.read_fine(self.exponent[0])

    def cross(self, energy: PerPacket, kind: Kind, column: PerPacket, outer: PerPacket) -> Crossing:
        """Slow particles down in a `column` whose matter is a share `outer` of the outer zone's.

        Locally E ∝ R^k, so using a share x of the range leaves (1 - x)^k of the energy. The exponent k is
        taken half-way along, where ln E has fallen by k x / 2.
        """
        at = _place(energy, kind)
        exponent = _in_mixture(at, self.exponent, outer)
        used = column * jnp.exp(_in_mixture(at, self.log_rate, outer)) / exponent
        lost = _lost(used, exponent, at.slope(self.exponent[0]) * (1 / _STEP))

        # The radiated share moves from its value here, for a small loss, to its mean down to rest.
        to_rest = take(jax.lax.stop_gradient(self.radiated_to_rest), at.entry)
        inner_radiated = at.read_fine(self.radiated) * (1 + lost * (to_rest - 1))
        radiated = inner_radiated / (1 + outer * (1 / self.outer_radiated - 1))
        return Crossing(lost, radiated, lived=1 / at_least(used, 1.0))


def _loss_rates(microphysics: Microphysics, medium: Medium) -> Float[Array, "kind energy"]:
    """Each kind's L in MeV cm³/(g s), from the user's own function where there is one."""
    rates = {
        name: particle.loss(fresh(_ENERGIES), medium, microphysics) for name, particle in PARTICLES.items()
    }
    for name, own_rate in microphysics.losses:
        radiated = stopping.beta_bremsstrahlung(_ENERGIES, medium) if name == "beta" else jnp.zeros(_POINTS)
        rates[name] = own_rate(fresh(_ENERGIES), medium) + radiated
    return jnp.stack(list(rates.values()))


def _integral(values: Float[Array, "... energy"]) -> Float[Array, "... energy"]:
    """∫ values dln E from zero, by trapezia. Below the grid the plasma's L ∝ E^(-1/2) gives R = 2E/3L."""
    weights = _STEP * (np.tri(_POINTS) - np.eye(_POINTS) / 2)
    weights[:, 0] += 2 / 3 - _STEP / 2
    return jnp.matmul(values, weights.T, precision="highest")


@computed_once
def _place(energy: Array, kind: Kind) -> Place:
    position = (jnp.log(energy) - float(np.log(LOWEST))) * (1 / _STEP)
    return Place.of(position, _POINTS, start=(kind * _POINTS).astype(np.int32))


@computed_once
def _in_mixture(at: Place, table: Float[Array, "zone entry"], outer: PerPacket) -> PerPacket:
    inner = at.read_fine(table[0])
    return inner + outer * (at.read_fine(table[1]) - inner)


@computed_once
def _lost(used: PerPacket, exponent: PerPacket, exponent_slope: PerPacket) -> PerPacket:
    """1 - (1 - x)^k, for a share x of the range `used`. `exponent_slope` is dk/dln E."""
    x = at_most(used, _STOPPED)
    # With no plasma, k changes so fast near rest that this estimate could turn negative.
    k = exponent * at_least(1 - 0.5 * x * exponent_slope, 0.25)
    series = k * x * (1 + (1 - k) * x * (1 / 2 + (2 - k) * x / 6))
    exact = jnp.where(used < _STOPPED, 1 - jnp.exp(k * jnp.log(1 - x)), 1.0)
    return jnp.where(used < _SERIES_BELOW, series, exact)
