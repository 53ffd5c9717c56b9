"""Where packets start: in proportion to mass, heading in any direction."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.transport import vectors
from jaxtherm.transport.fastmath import pin
from jaxtherm.transport.profile import Profile
from jaxtherm.transport.sampling import Layout, Stream, folded
from jaxtherm.transport.vectors import Vector

_HYDROGEN = 3.0  # roughly ln(the stopping power of a hydrogen envelope over that of the core)


class Birth(NamedTuple):
    weight: Array  # sums to one over each half of a cell
    position: Vector
    direction: Vector
    # For a random field: the pitch cosine, uniform on [0, 1], and the line to follow first.
    pitch: Array
    line: Vector


def born(
    layout: Layout, profile: Profile, log_depth: np.ndarray, crowded: np.ndarray, stream: Stream
) -> Birth:
    """Draw births, one in each shell of a partition of the mass.

    Where the ejecta are thick (`log_depth` above zero), only particles born far out in the tail live long,
    so the shells thin out geometrically down to the mass that lies outside unit depth. A `crowded` block
    keeps about half of its shells near that mass, however small it is, and leaves few for the bulk.
    """
    draws, place = layout.draws(stream), layout.place(stream)
    n, cut = profile.outer_index, profile.cut_mass
    thin_mass = jnp.minimum(cut + 0.5 * jnp.exp(-(n - 3) / n * (log_depth + _HYDROGEN * crowded)), 4.0)
    span = jnp.log1p(1 / thin_mass)
    crowding = crowded * (span / 3) ** 2

    def partition(edge: Array) -> tuple[Array, Array]:
        inside = (1 - edge) * jnp.sqrt(jnp.maximum(1 - edge, 0.0))
        inside = inside * (1 + crowding) / (1 + crowding * inside)
        return thin_mass * jnp.expm1(span * (1 - inside)), -(1 + thin_mass) * jnp.expm1(-span * inside)

    beyond, below = partition(place / layout.size)
    next_beyond, next_below = partition((place + 1) / layout.size)
    weight = jnp.where(beyond < 0.5, next_beyond - beyond, below - next_below)
    along = jnp.clip(jnp.abs(draws[4]), 1e-6, 1 - 1e-6)
    outside, inside = beyond + along * weight, next_below + (1 - along) * weight
    radius = jnp.exp(profile.log_radius(cut + (1 - cut) * outside, (1 - cut) * inside))

    # By symmetry every birth can lie in the upper half of the x-z plane.
    height = jnp.abs(draws[2])
    position = (
        radius * vectors.sine(height) / profile.squeeze[0],
        jnp.zeros_like(radius),
        radius * height / profile.squeeze[2],
    )
    heading = vectors.about(vectors.unit(position), vectors.direction(folded(draws[0]), draws[3]))
    # Both are isotropic, and only one of them is ever used, so the heading can serve as the line.
    return pin(Birth(weight, position, heading, jnp.abs(draws[1]), heading))
