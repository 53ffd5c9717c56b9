"""Carry charged packets along field lines through a grid of lags, ln(t / time of emission)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.transport.fastmath import added, at_least, at_most, pin
from jaxtherm.transport.lines import Lines
from jaxtherm.transport.profile import Profile
from jaxtherm.transport.sampling import Layout, Stream
from jaxtherm.transport.slowing import PARTICLES, Slowing

_REST_ENERGY = np.array([particle.rest_energy for particle in PARTICLES.values()])


class Packets(NamedTuple):
    """Packets at their start."""

    lines: Lines
    energy: Array  # MeV, of one particle
    number: Array  # particles per MeV emitted
    lag: Array  # when they start
    kind: np.ndarray  # for each block, an index into PARTICLES
    column: Array  # ρ_t t at emission, in slowing.COLUMN
    thinness: Array  # e^(2 × the age of their row) + SURVIVORS


class Tally(NamedTuple):
    """Energy per unit emitted, at each lag node.

    `deposited` and `radiated` are divided by `table.thickness`, which keeps them of order one in thin ejecta.
    `removed` is the fall in the packets' own energy beyond what they deposit or radiate, so the ledger closes
    if it equals `escaped` + `expansion`.
    """

    deposited: Array
    radiated: Array
    escaped: Array
    expansion: Array
    removed: Array


class _State(NamedTuple):
    lines: Lines
    energy: Array
    retained: Array  # the share that has not crossed the edge
    clock: Array  # the lag at which `lines` holds


_Carry = tuple[_State, tuple[Array, ...]]


class Mover(NamedTuple):
    """Packets, and what they move through."""

    packets: Packets
    profile: Profile
    slowing: Slowing
    adiabatic: bool

    def run(self, lags: np.ndarray, layout: Layout, stream: Stream) -> Tally:
        """Tally the steps between `lags`, as (lags, halves of cells)."""

        # A step's amounts are summed in the next one. Summed at once, XLA fuses them into a scalar loop.
        def step(carry: _Carry, inputs: tuple[Array, Array, Stream]) -> tuple[_Carry, tuple[Array, ...]]:
            low, high, words = inputs
            return self._step(carry[0], low, high, layout.draws(words)), tuple(map(added, carry[1]))

        packets = self.packets
        first = _State(packets.lines, packets.energy, jnp.ones_like(packets.energy), packets.lag)
        (_, last), sums = jax.lax.scan(
            jax.checkpoint(step, prevent_cse=False),
            (first, (jnp.zeros_like(packets.energy),) * 6),
            (lags[:-1], lags[1:], stream),
        )
        lost, late, radiated, *booked = (
            jnp.roll(layout.total(steps.at[0].set(added(final))), -1, axis=0)
            for steps, final in zip(sums, last, strict=True)
        )
        # The slope of this ratio barely matters, and it would overflow float32 in empty cells.
        radiated_late = radiated * jax.lax.stop_gradient(late / (lost + 1e-15))
        heat = _on_nodes(lost - radiated, late - radiated_late), _on_nodes(radiated, radiated_late)
        return Tally(*heat, *(_on_nodes(amount, amount / 2) for amount in booked))

    def _step(self, state: _State, low: Array, high: Array, draws: list[Array]) -> _Carry:
        """A leapfrog step: move to the middle of the interval, then cross its whole column there."""
        packets, profile = self.packets, self.profile
        start, end = at_least(packets.lag, low), at_least(packets.lag, high)
        middle = pin(start + _middle(end - start))
        alive, span = state.energy > 0, middle - state.clock
        path, energy = pin(self._expand(state.lines, jnp.where(alive, state.energy, 1.0), span))
        moved, step2 = state.lines.advance(path, draws)
        log_r, density = profile.blurred(pin(moved.radius2(profile)), step2)
        # Almost nothing is deposited as far out as the edge, so its position needs no gradient.
        retained = jax.lax.stop_gradient(at_most(profile.retained(log_r), state.retained))
        outer = pin(profile.outer_share(log_r))

        column = pin(packets.column * density * jnp.exp(-2 * middle) * (end - start))
        lost, radiated, lived = self.slowing.cross(energy, packets.kind, column, outer)
        # A particle that stops early in the interval is spared that much of the expansion.
        spared = (1 - lived) * (middle - start) / (span + 1e-9)
        energy = pin(jnp.where(alive, energy + spared * (state.energy - energy), 0.0))
        after = _State(moved, energy * (1 - lost), retained, middle)

        loss = pin(packets.number * retained * energy * lost)
        scaled = pin(loss * (1 + packets.thinness * jnp.exp(2 * (start + lived * (middle - start)))))
        late = scaled * (start + lived * (end - start) / 2 - low) * (1 / (high - low))
        booked = (
            packets.number * (state.retained - retained) * energy,
            packets.number * state.retained * (state.energy - energy),
            packets.number * (state.retained * state.energy - after.retained * after.energy) - loss,
        )
        return after, (scaled, late, scaled * radiated, *jax.lax.stop_gradient(booked))

    def _expand(self, along: Lines, energy: Array, span: Array) -> tuple[Array, Array]:
        """The path covered in `span` of ln t, and the energy left by dln p/dln t = -μ² (-1 if adiabatic)."""
        rest, reach = _REST_ENERGY[self.packets.kind], span / self.profile.speed
        momentum2 = pin((energy / rest) * (energy / rest + 2))
        drain = 1.0 if self.adiabatic else along.parallel(reach * _speed(momentum2))
        half = jnp.exp(-drain * span)
        final = pin(momentum2 * half * half)
        return reach * _speed(momentum2 * half), rest * final / (1 + jnp.sqrt(1 + final))


def _speed(momentum2: Array) -> Array:
    """β from (p/mc)²."""
    return jnp.sqrt(momentum2 / (1 + momentum2) + 1e-16)


def _middle(span: Array) -> Array:
    """How far into an interval the column, ∝ e^(-2 lag), has its mean: (span - ln(sinh(span)/span))/2.

    This algebraic form is good to 0.004 up to a span of 8.
    """
    return (span - span * span / (3 + jnp.sqrt(9 + 1.2 * span * span))) / 2


def _on_nodes(amount: Array, late: Array) -> Array:
    """Share each step's `amount` between its two ends, of which the later takes `late`."""
    return jnp.pad(amount - late, ((0, 1), (0, 0))) + jnp.pad(late, ((1, 0), (0, 0)))
