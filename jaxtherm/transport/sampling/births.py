"""Where packets start: in proportion to mass, heading in any direction."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.transport import vectors
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.fastmath import computed_once
from jaxtherm.transport.sampling.draws import Blocks, Stream
from jaxtherm.transport.sampling.leaning import Leaning, leant
from jaxtherm.transport.vectors import PerPacket, Vector

# Fragments linger only further out than their row suggests, by about this much in ln(column), since the
# outer zone's hydrogen stops them sooner.
_HYDROGEN = 3.0


class Birth(NamedTuple):
    weight: PerPacket  # the packet's energy, which on average sums to one over each half of a cell
    position: Vector  # in velocity space, in break velocities
    direction: Vector  # of the particle's own velocity
    pitch: PerPacket  # for a random field: the cosine of the angle to it, from 0 to 1
    line: Vector  # for a random field: its direction here


def born(
    blocks: Blocks,
    profile: Profile,
    log_depth: Float[np.ndarray, " block"],
    tail_births: Bool[np.ndarray, " block"],
    leaning: Leaning,
    stream: Stream,
) -> Birth:
    """Draw births. `log_depth` is ln(ρ_t t over the column that stops the particle)."""
    polar, pitch, height, azimuth, within, _ = blocks.draws(stream)
    number = blocks.numbers(stream)
    mass, radius = _stratified(blocks, profile, log_depth, tail_births, leaning.centre, number, within)
    outward, for_heading = leant(1 - jnp.abs(polar), leaning.heading)
    pitch, for_pitch = leant(jnp.abs(pitch), leaning.pitch)

    # By symmetry every birth can lie in the upper half of the x-z plane.
    height = jnp.abs(height)
    position = vectors.vector(radius * vectors.sine(height), jnp.zeros_like(radius), radius * height)
    position = position / profile.squeeze
    direction = vectors.deflected(vectors.unit(position), 2 * outward - 1, azimuth)
    # A geometry uses either the direction or the line, and both are isotropic, so one draw serves.
    return Birth(mass * for_heading * for_pitch, position, direction, pitch, line=direction)


@computed_once
def _stratified(
    blocks: Blocks,
    profile: Profile,
    log_depth: np.ndarray,
    tail_births: np.ndarray,
    exponent: Float[Array, " block"],
    number: PerPacket,
    draw: PerPacket,
) -> tuple[PerPacket, PerPacket]:
    """Give each packet of a half its own shell of the ejecta. Return that shell's mass, and an r within it.

    In thick ejecta only particles born far out live long: those beyond ρ = e^-log_depth, where about
    ½ ρ^((n-3)/n) of the mass lies. So the shells thin out geometrically down to that mass. With
    `tail_births`, about half of them stay near it, however small it is. Any partition gives the same mean.
    """
    n, cut = profile.shape.outer_index, profile.cut_mass
    thin_mass = jnp.minimum(cut + 0.5 * jnp.exp(-(n - 3) / n * (log_depth + _HYDROGEN * tail_births)), 4.0)
    span = jnp.log1p(1 / thin_mass)
    crowding = tail_births * (span / 3) ** 2

    def mass_outside_and_inside(number: PerPacket) -> tuple[PerPacket, PerPacket]:
        height = jnp.maximum(1 - number / blocks.size, 1e-6)  # from 1 at the surface to 0 at the centre
        height = height**exponent  # finer shells in the central cusp
        height = height * (1 + crowding) / (1 + crowding * height)
        return thin_mass * jnp.expm1(span * (1 - height)), -(1 + thin_mass) * jnp.expm1(-span * height)

    outside_top, inside_top = mass_outside_and_inside(number)
    outside_base, inside_base = mass_outside_and_inside(number + 1)
    mass = jnp.where(outside_top < 0.5, outside_base - outside_top, inside_top - inside_base)
    depth = jnp.clip(jnp.abs(draw), 1e-6, 1 - 1e-6)
    outside = cut + (1 - cut) * (outside_top + depth * mass)
    inside = (1 - cut) * (inside_base + (1 - depth) * mass)
    return mass, jnp.exp(profile.shape.log_radius(outside, inside))
