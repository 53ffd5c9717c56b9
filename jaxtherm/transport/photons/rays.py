"""A photon's straight path through the broken power law: its optical depth, and where it collides.

The path is cut into *strata*, each of which is sampled once. `shell_rays` does the same for a table.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.transport.ejecta_tables.profile import PowerLaw, Profile
from jaxtherm.transport.fastmath import (
    added,
    arcsinh,
    at_least,
    at_most,
    computed_once,
    in_unit_range,
    inverse_root,
)
from jaxtherm.transport.vectors import PerPacket, Scalar, Vector, dot

_INBOUND, _CORE, _OUTBOUND = 3, 5, 4  # strata in each part of a ray
_FAR = 2  # of the outbound strata lie in the far tail
_BEYOND = 1.02  # the outbound map's pole, which ends a ray 50 scale heights out

PerStratum = Float[Array, "stratum lane block"]


class Strata(NamedTuple):
    log_r: PerStratum
    distance: PerStratum  # from the photon
    length: PerStratum
    log_density: PerStratum


class Chord(NamedTuple):
    """A line in the frame where the ejecta are round. Its z is zero where it is nearest the centre."""

    impact2: PerPacket  # r² there
    start: PerPacket  # the photon's z
    stretch: PerPacket  # true length per unit of z

    @classmethod
    @computed_once
    def of(cls, profile: Profile, position: Vector, heading: Vector) -> "Chord":
        origin, step = position * profile.squeeze, heading * profile.squeeze
        stretch = inverse_root(dot(step, step))
        start = dot(origin, step) * stretch
        return cls(at_least(dot(origin, origin) - start**2, 0.0) + 1e-8, start, stretch)


def forced_collision(depth: PerPacket, uniform: PerPacket) -> tuple[PerPacket, PerPacket]:
    """The chance 1 - e^-τ of a collision, and the share of τ before one that is drawn on that condition."""
    chance = -jnp.expm1(-depth)
    return chance, -jnp.log1p(-uniform * chance) / depth


class Ray(NamedTuple):
    """A chord in three parts, of which two may be empty: the tail going in, the core, and the tail going out.

    Each part is mapped to w in [0, 1] so that the density times dz/dw is nearly flat. The maps only lower
    the noise: the mean optical depth is the same for any.
    """

    chord: Chord
    shape: PowerLaw
    speed: Scalar  # v_t in c
    entry: PerPacket  # z where the core begins, at or after the start
    exit: PerPacket
    inbound_height: PerPacket  # the scale heights of the tail
    outbound_height: PerPacket
    cusp: PerPacket  # the core is uniform in asinh(z / cusp), between these two values
    first: PerPacket
    last: PerPacket

    @classmethod
    def of(cls, chord: Chord, shape: PowerLaw, speed: Scalar) -> "Ray":
        return cls(chord, shape, speed, *_parts(chord, shape.outer_index))

    def inbound(self, w: Array) -> tuple[Array, Array]:
        """z and dz/dw."""
        length, height = self.entry - self.chord.start, self.inbound_height
        inverse = 1 / (height + length * w)
        z = self.entry - height * length * (1 - w) * inverse
        return z, height * length * (height + length) * inverse**2

    def core(self, w: Array) -> tuple[Array, Array]:
        grow = jnp.exp(self.first + (self.last - self.first) * w)
        return self.cusp * (grow - 1 / grow) / 2, self.cusp * (self.last - self.first) * (grow + 1 / grow) / 2

    def outbound(self, w: Array) -> tuple[Array, Array]:
        inverse = 1 / (_BEYOND - w)
        return self.exit + self.outbound_height * w * inverse, _BEYOND * self.outbound_height * inverse**2

    def strata(self, jitter: PerPacket) -> Strata:
        """Sample each stratum at `jitter` in [-1, 1], in alternate directions so that errors cancel."""
        z, dz = self._samples(jitter)
        log_r = 0.5 * jnp.log(self.chord.impact2 + z * z)
        distance = (z - self.chord.start) * self.chord.stretch
        return Strata(log_r, distance, dz * self.chord.stretch, self.shape.log_density(log_r))

    @computed_once
    def collide(self, depths: PerStratum, uniform: PerPacket) -> tuple[PerPacket, PerPacket]:
        """From each stratum's optical depth, the chance of a collision and the distance to a forced one."""
        total = added(depths) + 1e-14
        chance, reached = forced_collision(total, uniform)
        inbound, core, outbound, far_left = _crossed(depths / total, reached)
        z = (
            self.inbound(inbound)[0]
            + (self.core(core)[0] - self.entry)
            + (self.outbound(outbound)[0] - self.exit)
            + self._into_far_tail(far_left)
        )
        return chance, at_least(z - self.chord.start, 0.0) * self.chord.stretch

    @computed_once
    def _samples(self, jitter: PerPacket) -> tuple[PerStratum, PerStratum]:
        z, dz = [], []
        for part, count in ((self.inbound, _INBOUND), (self.core, _CORE), (self.outbound, _OUTBOUND)):
            index = np.arange(count)[:, None, None]
            place, slope = part((index + 0.5 + 0.5 * (-1.0) ** index * jitter) / count)  # type: ignore[arg-type]
            z.append(place)
            dz.append(slope / count)
        return jnp.concatenate(z), jnp.concatenate(dz)

    def _into_far_tail(self, left: PerPacket) -> PerPacket:
        """How far into the last strata the share `left` of their depth remains.

        No map flattens the far tail, and spreading collisions evenly in w would free far too many electrons
        where they can linger. So this inverts the column beyond r, which falls as r^-(n-1), and faster for
        the expansion during the flight.
        """
        n, impact2 = self.shape.outer_index, self.chord.impact2
        z = self.outbound(jnp.asarray(1 - _FAR / _OUTBOUND))[0]
        r2 = impact2 + z * z
        index = n - 1 + 2 * self.speed * self.chord.stretch * r2 / z

        def steepness(z2: PerPacket) -> PerPacket:
            """(r × the density / the column beyond)²: (n-1)² for a radial ray, and about n for a tangent."""
            return ((n - 1) ** 2 * z2 + n * impact2) / (impact2 + z2)

        @computed_once
        def z2_at(log_left: PerPacket) -> PerPacket:
            return z * z + r2 * (jnp.exp(-2 / index * log_left) - 1)

        # Solve as for a radial ray, and then twice more allowing for the slant at the last answer. The exact
        # factor is ½; the first pass takes less, since it would overshoot.
        log_left = jnp.log(at_least(left, 1e-6))
        z2 = z2_at(log_left)
        for factor in (0.4, 0.5):
            z2 = z2_at(at_most(log_left + factor * jnp.log(steepness(z2) / steepness(z * z)), 0.0))
        return jnp.sqrt(z2) - z


@computed_once
def _parts(chord: Chord, n: Scalar) -> tuple[PerPacket, ...]:
    """The per-packet fields of `Ray`. A ray that misses the core is given a short one."""
    half_core = jnp.sqrt(at_least(1 - chord.impact2, 0.02))
    entry, leave = at_least(chord.start, -half_core), at_least(chord.start, half_core)

    def scale_height(z: PerPacket) -> PerPacket:
        """About r/n along a radius and r/√n along a tangent."""
        r2 = chord.impact2 + z * z
        return r2 * inverse_root(0.4 * ((n - 2) * z) ** 2 + 0.8 * n * r2)

    cusp2 = chord.impact2 + 1e-4
    first, last = arcsinh(entry * inverse_root(cusp2)), arcsinh(leave * inverse_root(cusp2))
    return entry, leave, scale_height(half_core), scale_height(leave), jnp.sqrt(cusp2), first, last


@computed_once
def _crossed(shares: PerStratum, reached: PerPacket) -> tuple[PerPacket, ...]:
    """Each part's w at the share `reached` of a ray's depth, and what is left of the far tail's."""
    near, far = shares[:-_FAR], added(shares[-_FAR:])
    before = jnp.tensordot(np.tri(len(near), k=-1), near, axes=1, precision="highest")
    crossed = in_unit_range((reached - before) / (near + 1e-9))
    inbound, core, outbound = map(added, jnp.split(crossed, [_INBOUND, _INBOUND + _CORE]))
    return inbound / _INBOUND, core / _CORE, outbound / _OUTBOUND, in_unit_range((1 - reached) / (far + 1e-9))
