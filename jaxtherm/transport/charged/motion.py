"""One time step of a charged packet: it moves along its field line, and then crosses the matter there.

In the lag s = ln(t / time of birth), a particle obeys

    d(path)/ds = β / v_t                along its helix, in velocity space
    dln p/ds   = -μ²                    to the expansion (-1 if adiabatic)
    dE/ds      = -ρ t L(E)              to the matter, where ρ t ∝ e^(-2s)

A step solves the first two as far as its middle, and the third for its whole column at that place.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.transport.charged.lines import Lines
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.ejecta_tables.slowing import PARTICLES, Crossing, Kind, Slowing
from jaxtherm.transport.fastmath import at_least, at_most, computed_once
from jaxtherm.transport.sampling.draws import Draws
from jaxtherm.transport.vectors import PerPacket, Scalar

_REST_ENERGY = np.array([particle.rest_energy for particle in PARTICLES.values()])


class State(NamedTuple):
    """What changes as a packet goes."""

    lines: Lines
    energy: PerPacket  # MeV, of one particle; zero once it has stopped
    retained: PerPacket  # the share of its particles that have not crossed the edge at c
    lag: PerPacket  # at which `lines` holds


class Step(NamedTuple):
    """What happened to a particle between two states."""

    start: PerPacket  # the lags of the step's start, of its sample of the density, and of its end
    middle: PerPacket
    end: PerPacket
    moved: PerPacket  # the share of the move that it made before it gave up its energy
    energy: PerPacket  # MeV, after the expansion and before the matter
    crossing: Crossing


class Motion(NamedTuple):
    """What stays the same: the packets' constants, and what they move through."""

    kind: Kind
    first_lag: PerPacket  # zero, except for an electron that a photon frees
    column: Float[Array, "#lane block"]  # ρ_t t at a lag of zero, in slowing.COLUMN
    profile: Profile
    slowing: Slowing
    adiabatic: Bool[Array, ""]

    def step(self, state: State, low: Scalar, high: Scalar, draws: Draws) -> tuple[State, Step]:
        """Carry the packets through the lags from `low` to `high`."""
        start, end = at_least(self.first_lag, low), at_least(self.first_lag, high)
        middle = _column_middle(start, end)
        alive = state.energy > 0

        # Move along the field, while the expansion drains the momentum.
        duration = middle - state.lag
        path, drained = self._expand(state.lines, jnp.where(alive, state.energy, 1.0), duration)
        lines, step2 = state.lines.advance(path, middle - duration / 2, draws)
        log_r, density = self.profile.shape.sample(lines.radius2(self.profile), step2)
        # Almost nothing is deposited as far out as the edge, so its position needs no gradient.
        retained = jax.lax.stop_gradient(at_most(self.profile.retained(log_r), state.retained))

        # Cross the column ∫ρ dt = ρ t Δs.
        column = self.column * density * jnp.exp(-2 * middle) * (end - start)
        crossing = self.slowing.cross(drained, self.kind, column, self.profile.outer_share(log_r))

        # A particle that stops early in the step is spared the rest of the move's drain.
        spared = (1 - crossing.lived) * (middle - start) / (duration + 1e-9)
        energy = jnp.where(alive, drained + spared * (state.energy - drained), 0.0)
        after = State(lines, energy * (1 - crossing.lost), retained, middle)
        return after, Step(start, middle, end, 1 - spared, energy, crossing)

    @computed_once
    def _expand(self, lines: Lines, energy: PerPacket, duration: PerPacket) -> tuple[PerPacket, PerPacket]:
        """The path covered in a `duration` of lag, and the energy that the expansion leaves."""
        rest_energy = _REST_ENERGY[self.kind]
        light_path = duration / self.profile.speed
        momentum2 = _momentum2(energy / rest_energy)
        pitch2 = jnp.where(self.adiabatic, 1.0, lines.pitch2(light_path * _speed(momentum2)))
        shrink = jnp.exp(-pitch2 * duration)  # of p over the move, and so of p² over its first half
        final2 = momentum2 * shrink**2
        return light_path * _speed(momentum2 * shrink), rest_energy * final2 / (1 + jnp.sqrt(1 + final2))


def _momentum2(kinetic: PerPacket) -> PerPacket:
    """(p/mc)² from E/mc²."""
    return kinetic * (kinetic + 2)


def _speed(momentum2: PerPacket) -> PerPacket:
    """β from (p/mc)²."""
    return jnp.sqrt(momentum2 / (1 + momentum2) + 1e-16)


@computed_once
def _column_middle(start: PerPacket, end: PerPacket) -> PerPacket:
    """The lag at which e^(-2s) equals its mean over a step of length h: (h - ln(sinh(h)/h))/2 into it.

    This algebraic form has the same series to h⁴, and is good to 0.004 up to h = 8.
    """
    h = end - start
    return start + (h - h * h / (3 + jnp.sqrt(9 + 1.2 * h * h))) / 2
