"""How a guiding centre follows each kind of field line (Barnes et al. 2016, appendix A.3.1).

Paths are in velocity space and in break velocities, where a particle of speed β covers β Δln t / v_t along
its helix. μ is the cosine of its pitch angle, and its guiding centre moves along the line at βμ.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.transport import vectors
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.fastmath import computed_once, in_unit_range
from jaxtherm.transport.sampling.births import Birth
from jaxtherm.transport.sampling.draws import Draws, folded
from jaxtherm.transport.vectors import PerPacket, Scalar, Vector, dot, times

DRAWS = 6  # the most that a step may use


class Lines(eqx.Module):
    """Each packet's place on its field line. A jump with any parameter would bias the gradients."""

    trapped: ClassVar[bool] = False  # whether particles never leave the density at which they were born
    pitched: ClassVar[bool] = False  # whether they keep `Birth.pitch`, so that a small one holds them back

    @classmethod
    @abstractmethod
    def launch(cls, birth: Birth, profile: Profile, flight: Scalar | None) -> "Lines":
        """Packets at their birth. `flight` is the coherence length of a field that has one."""

    @abstractmethod
    def pitch2(self, path: PerPacket) -> PerPacket | float:
        """μ² half-way along the next `path`. The expansion drains momentum as dln p/dln t = -μ²."""

    @abstractmethod
    def advance(self, path: PerPacket, lag: PerPacket, draws: Draws) -> tuple["Lines", PerPacket | float]:
        """Move along `path`, whose middle is at `lag`. Also return the mean square displacement."""

    @abstractmethod
    def radius2(self, profile: Profile) -> PerPacket:
        """The profile's r² here."""


class Toroidal(Lines):
    """A ring keeps its particles at one density, and takes no momentum from them."""

    trapped: ClassVar[bool] = True
    ring2: PerPacket

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, flight: Scalar | None) -> "Toroidal":
        return cls(profile.radius2(birth.position))

    def pitch2(self, path: PerPacket) -> float:
        return 0.0

    def advance(self, path: PerPacket, lag: PerPacket, draws: Draws) -> tuple["Toroidal", float]:
        return self, 0.0

    def radius2(self, profile: Profile) -> PerPacket:
        return self.ring2


class Radial(Lines):
    """With B ∝ 1/v², keeping (1 - μ²)/B fixes v sin θ, so v and μ change as they do along a straight line.

    Mirroring is then that line's closest approach to the centre.
    """

    along: PerPacket  # v μ
    impact2: PerPacket  # v² (1 - μ²)
    squeeze2: PerPacket  # r²/v² on this field line

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, flight: Scalar | None) -> "Radial":
        along = dot(birth.position, birth.direction)
        v2 = dot(birth.position, birth.position) + 1e-12
        return cls(along, jnp.maximum(v2 - along**2, 1e-12), profile.radius2(birth.position) / v2)

    def pitch2(self, path: PerPacket) -> PerPacket:
        along2 = (self.along + path / 2) ** 2
        return along2 / (along2 + self.impact2)

    def advance(self, path: PerPacket, lag: PerPacket, draws: Draws) -> tuple["Radial", PerPacket]:
        return replace(self, along=self.along + path), path**2

    def radius2(self, profile: Profile) -> PerPacket:
        return self.squeeze2 * (self.along**2 + self.impact2)


class Random(Lines):
    """A walk that takes a new direction after exponential flights, at a constant pitch.

    One step of length L stands for any number n of flights. It forgets its direction with probability
    1 - e^-n. Its displacement is L tanh(n/2)/n × (the old direction + the new), plus a random kick that
    brings the mean square up to the walk's exact 2L² (n - 1 + e^-n)/n².
    """

    pitched: ClassVar[bool] = True
    position: Vector
    heading: Vector
    pitch: PerPacket
    flight: Scalar | PerPacket  # the mean length of one

    @classmethod
    def launch(cls, birth: Birth, profile: Profile, flight: Scalar | None) -> "Random":
        assert flight is not None
        return cls(birth.position, birth.line, birth.pitch, flight)

    def mean_flight(self, lag: PerPacket) -> Array:
        return self.flight

    def pitch2(self, path: PerPacket) -> PerPacket:
        return self.pitch**2

    def advance(self, path: PerPacket, lag: PerPacket, draws: Draws) -> tuple["Random", PerPacket]:
        length = self.pitch * path
        n = length / self.mean_flight(lag) + 1e-6
        half_tanh = jnp.tanh(n / 2)

        keep, forget = _memory(chance=2 * half_tanh / (1 + half_tanh), uniform=jnp.abs(draws[0]))
        fresh = vectors.direction(folded(draws[1]), draws[2])
        heading = times(keep, self.heading) + times(forget, fresh)
        drift, spread = _drift_and_spread(length, n, half_tanh)
        position = self.position + times(drift, self.heading + heading) + times(spread, _kick(draws[3:]))
        return replace(self, position=position, heading=heading), length**2 / (1 + n / 2)

    def radius2(self, profile: Profile) -> PerPacket:
        return profile.radius2(self.position)


class FragmentWalk(Random):
    """A random field in which fission fragments leave their lines (Barnes et al. 2016, appendix A.3.2).

    A fragment flies straight (μ = 1), and turns after a mean flight of one Larmor radius. Since B ∝ 1/t²,
    that radius grows as t², and so as t in velocity space. Other particles stay on their lines.
    """

    growth: Float[Array, " block"]  # dln(flight)/dln t

    @classmethod
    def of(cls, lines: Random, fragment: Bool[np.ndarray, " block"], larmor: Array) -> "FragmentWalk":
        """`larmor` is each fragment's Larmor radius at its birth."""
        pitch, flight = jnp.where(fragment, 1.0, lines.pitch), jnp.where(fragment, larmor, lines.flight)
        return cls(lines.position, lines.heading, pitch, flight, growth=jnp.asarray(fragment, float))

    def mean_flight(self, lag: PerPacket) -> PerPacket:
        return self.flight * jnp.exp(self.growth * lag)


@computed_once
def _memory(chance: PerPacket, uniform: PerPacket) -> tuple[PerPacket, PerPacket]:
    """The weights of the old and new directions: (0, 1) with probability `chance`, and otherwise (1, 0).

    A narrow ramp joins the two, so that the gradient sees `chance`. It keeps the mean of the first weight
    and the sum of their squares.
    """
    width = 0.5 * chance * (1 - chance) + 1e-7
    y = in_unit_range(0.5 + (uniform - chance) / width)
    keep = y * y * (3 - 2 * y)
    return keep, (1 - y) * jnp.sqrt((1 + 2 * y) * (1 + keep))


@computed_once
def _drift_and_spread(length: PerPacket, n: PerPacket, half_tanh: PerPacket) -> tuple[PerPacket, PerPacket]:
    """How far a step goes along each of its two directions, and the kick's deviation on each axis."""
    exact = (n - 2 * half_tanh) / (1.5 * n * n)
    series = n / (18 + 1.8 * n * n)  # the same, where that would cancel
    return length * half_tanh / n, length * jnp.sqrt(jnp.where(n < 0.3, series, exact))


def _kick(draws: Draws) -> Vector:
    """A bounded stand-in for three normal draws. The two numbers give a variance of 1 and a kurtosis of 3."""
    return vectors.vector(*(y * (1.238305 + 1.340926 * y**6) for y in map(folded, draws)))


LINES: dict[str, type[Lines]] = {
    "radial": Radial,
    "toroidal": Toroidal,
    "random": Random,
}
