"""Optical depth along a photon's straight path through velocity space, and where it collides."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.transport.fastmath import added, arcsinh, at_least, at_most, in_unit_range, pin
from jaxtherm.transport.profile import Profile
from jaxtherm.transport.vectors import Vector, dot, scale

_INBOUND, _CORE, _OUTBOUND = 3, 5, 4  # strata in each part of a ray
_FAR = 2  # of the outbound strata lie in the far tail


class Ray(NamedTuple):
    """A ray in the frame where the ejecta are round, with z measured from its closest approach to the centre.

    It has three parts, of which two may be empty: the tail on the way in, the core, and the tail on the way
    out. Each is mapped to w in [0, 1] so that the density times dz/dw is nearly flat.
    """

    impact2: Array
    start: Array
    stretch: Array  # true length per unit of z
    entry: Array  # z where the core begins, at or after `start`
    exit: Array
    inbound_height: Array  # the scale heights of the tail
    outbound_height: Array
    cusp: Array  # the core is uniform in asinh(z / cusp), between these two values
    first: Array
    last: Array

    @classmethod
    def of(cls, profile: Profile, position: Vector, heading: Vector) -> "Ray":
        origin, step = scale(position, profile.squeeze), scale(heading, profile.squeeze)
        stretch = jnp.sqrt(1 / dot(step, step))
        start = dot(origin, step) * stretch
        impact2 = at_least(dot(origin, origin) - start**2, 0.0) + 1e-8
        chord = jnp.sqrt(at_least(1 - impact2, 0.02))
        entry, leave = at_least(start, -chord), at_least(start, chord)

        def height(z: Array) -> Array:
            r2, n = impact2 + z * z, profile.outer_index
            return r2 * jnp.sqrt(1 / (0.4 * ((n - 2) * z) ** 2 + 0.8 * n * r2))

        cusp, inverse = jnp.sqrt(impact2 + 1e-4), jnp.sqrt(1 / (impact2 + 1e-4))
        ends = arcsinh(entry * inverse), arcsinh(leave * inverse)
        return cls(impact2, start, stretch, entry, leave, height(chord), height(leave), cusp, *ends)

    def inbound(self, w: Array) -> tuple[Array, Array]:
        """z and dz/dw."""
        length, height = self.entry - self.start, self.inbound_height
        inverse = 1 / (height + length * w)
        return self.entry - height * length * (1 - w) * inverse, height * length * (
            height + length
        ) * inverse**2

    def core(self, w: Array) -> tuple[Array, Array]:
        grow = jnp.exp(self.first + (self.last - self.first) * w)
        return self.cusp * (grow - 1 / grow) / 2, self.cusp * (self.last - self.first) * (grow + 1 / grow) / 2

    def outbound(self, w: Array) -> tuple[Array, Array]:
        inverse = 1 / (1.02 - w)
        return self.exit + self.outbound_height * w * inverse, 1.02 * self.outbound_height * inverse**2

    def strata(self, jitter: Array) -> tuple[Array, Array, Array]:
        """ln r, distance and length of each stratum, on a leading axis, sampled at `jitter` in [-1, 1]."""
        z, dz = [], []
        for part, count in ((self.inbound, _INBOUND), (self.core, _CORE), (self.outbound, _OUTBOUND)):
            index = np.arange(count).reshape(-1, *[1] * jitter.ndim)
            place, slope = part((index + 0.5 + 0.5 * (-1.0) ** index * jitter) / count)
            z.append(place)
            dz.append(slope / count)
        where = jnp.concatenate(z)
        log_r = 0.5 * jnp.log(self.impact2 + where * where)
        return log_r, (where - self.start) * self.stretch, jnp.concatenate(dz) * self.stretch

    def collide(self, depths: Array, uniform: Array, profile: Profile) -> tuple[Array, Array]:
        """From each stratum's optical depth, the chance of a collision and the distance to a forced one."""
        total = added(depths) + 1e-14
        chance = -jnp.expm1(-total)
        remaining = -jnp.log1p(-uniform * chance) / total
        shares = depths / total
        near, far = shares[:-_FAR], added(shares[-_FAR:])
        before = jnp.tensordot(np.tri(len(near), k=-1), near, axes=1, precision="highest")
        crossed = jnp.split(in_unit_range((remaining - before) / (near + 1e-9)), [_INBOUND, _INBOUND + _CORE])
        inbound, core, outbound = pin(
            [added(part) / count for part, count in zip(crossed, (_INBOUND, _CORE, _OUTBOUND), strict=True)]
        )
        z = (
            self.inbound(inbound)[0]
            + (self.core(core)[0] - self.entry)
            + (self.outbound(outbound)[0] - self.exit)
            + self._beyond(pin(in_unit_range((1 - remaining) / (far + 1e-9))), profile)
        )
        return chance, at_least(z - self.start, 0.0) * self.stretch

    def _beyond(self, left: Array, profile: Profile) -> Array:
        """How far into the last strata the share `left` of their depth remains.

        No map flattens the far tail, and spreading collisions evenly in w would free far too many electrons
        where they can linger. So this inverts the power law, steepened by the expansion during the flight.
        """
        z = pin(self.outbound(jnp.asarray(1 - _FAR / _OUTBOUND))[0])
        r2 = self.impact2 + z * z
        index = profile.outer_index - 1 + 2 * profile.speed * self.stretch * r2 / z

        def steepness(z2: Array) -> Array:
            """(r × the density / the column beyond)², which is least where the ray is most slanted."""
            n = profile.outer_index
            return ((n - 1) ** 2 * z2 + n * self.impact2) / (self.impact2 + z2)

        def reached(log_left: Array) -> Array:
            return pin(z * z + r2 * (jnp.exp(-2 / index * log_left) - 1))

        # Solve as for a radial ray, and then twice more allowing for the slant at the last answer.
        log_left = pin(jnp.log(at_least(left, 1e-6)))
        z2 = reached(log_left)
        for damping in (0.4, 0.5):
            z2 = reached(at_most(log_left + damping * jnp.log(steepness(z2) / steepness(z * z)), 0.0))
        return jnp.sqrt(z2) - z
