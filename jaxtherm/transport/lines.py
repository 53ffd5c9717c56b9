"""How a guiding centre follows each kind of field line (Barnes et al. 2016, appendix A.3.1).

A geometry is a named tuple of per-packet state, with the methods of `Lines`. Paths are in velocity space,
where a particle of speed β covers β × Δln t along its helix.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jaxtyping import Array

from jaxtherm.transport import vectors
from jaxtherm.transport.births import Birth
from jaxtherm.transport.fastmath import in_unit_range, pin
from jaxtherm.transport.profile import Profile
from jaxtherm.transport.sampling import folded
from jaxtherm.transport.vectors import Vector, add, dot, times

DRAWS = 6  # the most that a step may use


class Lines(Protocol):
    def parallel(self, path: Array) -> Array | float:
        """μ² half-way along the next `path`: the share of momentum that the expansion drains."""
        ...

    def advance(self, path: Array, draws: Sequence[Array]) -> tuple["Lines", Array | float]:
        """Move along `path`, with uniform `draws` on [-1, 1). Also return the mean square displacement."""
        ...

    def radius2(self, profile: Profile) -> Array:
        """The profile's r² here."""
        ...


class Toroidal(NamedTuple):
    """A ring keeps its particles at one density, and takes no momentum from them."""

    ring2: Array

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, coherence: Array | None) -> "Toroidal":
        return cls(profile.radius2(birth.position))

    def parallel(self, path: Array) -> float:
        return 0.0

    def advance(self, path: Array, draws: Sequence[Array]) -> tuple["Toroidal", float]:
        return self, 0.0

    def radius2(self, profile: Profile) -> Array:
        return self.ring2


class Radial(NamedTuple):
    """With B ∝ 1/v², keeping (1 - μ²)/B fixes v sin θ, so v and μ change as they do along a straight line.

    Mirroring is then that line's closest approach to the centre.
    """

    along: Array  # v μ
    impact2: Array  # v² (1 - μ²)
    squeeze2: Array  # r²/v² on this field line

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, coherence: Array | None) -> "Radial":
        along, v2 = dot(birth.position, birth.direction), dot(birth.position, birth.position) + 1e-12
        return cls(along, jnp.maximum(v2 - along**2, 1e-12), profile.radius2(birth.position) / v2)

    def parallel(self, path: Array) -> Array:
        along2 = (self.along + path / 2) ** 2
        return along2 / (along2 + self.impact2)

    def advance(self, path: Array, draws: Sequence[Array]) -> tuple["Radial", Array]:
        return self._replace(along=self.along + path), path**2

    def radius2(self, profile: Profile) -> Array:
        return self.squeeze2 * (self.along**2 + self.impact2)


class Random(NamedTuple):
    """A walk that takes a new direction after exponential flights, at a constant pitch.

    One step stands for any number n of flights. It forgets its direction with probability 1 - e^-n, and its
    displacement has the walk's exact variance and correlation with the directions at both ends.
    """

    position: Vector
    heading: Vector
    pitch: Array
    flight: Array  # the mean length of one

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, coherence: Array | None) -> "Random":
        assert coherence is not None
        return cls(birth.position, birth.line, birth.pitch, coherence)

    def parallel(self, path: Array) -> Array:
        return self.pitch**2

    def advance(self, path: Array, draws: Sequence[Array]) -> tuple["Random", Array]:
        length = self.pitch * path
        n = pin(length / self.flight + 1e-6)
        half_tanh = jnp.tanh(n / 2)
        keep, forget = pin(_memory(2 * half_tanh / (1 + half_tanh), jnp.abs(draws[0])))
        fresh = vectors.direction(folded(draws[1]), draws[2])
        kick = (_bell(draws[3]), _bell(draws[4]), _bell(draws[5]))
        fresh, kick = pin((fresh, kick))
        heading = pin(add(times(keep, self.heading), times(forget, fresh)))
        # The variance on each axis that the two directions leave unexplained; the series avoids cancellation.
        variance = jnp.where(n < 0.3, n / (18 + 1.8 * n * n), (n - 2 * half_tanh) / (1.5 * n * n))
        drift, spread = pin((length * half_tanh / n, length * jnp.sqrt(variance)))
        position = pin(add(add(self.position, times(drift, add(self.heading, heading))), times(spread, kick)))
        return self._replace(position=position, heading=heading), length**2 / (1 + n / 2)

    def radius2(self, profile: Profile) -> Array:
        return profile.radius2(self.position)


def _memory(chance: Array, uniform: Array) -> tuple[Array, Array]:
    """The weights of the old and new directions: (0, 1) with probability `chance`, and otherwise (1, 0).

    A narrow ramp joins the two, so that the gradient sees `chance`. It keeps the mean of the first weight
    and the sum of their squares.
    """
    y = pin(in_unit_range(0.5 + (uniform - chance) / (0.5 * chance * (1 - chance) + 1e-7)))
    keep = y * y * (3 - 2 * y)
    return keep, (1 - y) * jnp.sqrt((1 + 2 * y) * (1 + keep))


def _bell(draw: Array) -> Array:
    """A bounded stand-in for a normal draw, with the same variance and kurtosis."""
    y = folded(draw)
    return y * (1.238305 + 1.340926 * y**6)


LAUNCH: dict[str, Callable[[Birth, Profile, Array | None], Lines]] = {
    "radial": Radial.launch,
    "toroidal": Toroidal.launch,
    "random": Random.launch,
}
