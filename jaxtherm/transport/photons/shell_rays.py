"""A photon's straight path through a tabulated profile, taken as a few dozen uniform shells."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.transport.ejecta_tables.profile import Tabulated
from jaxtherm.transport.fastmath import at_least, computed_once, in_unit_range, stored
from jaxtherm.transport.photons.rays import Chord, PerStratum, Strata, forced_collision
from jaxtherm.transport.vectors import PerPacket

_SHELLS = 48
_EMPTY = 1e-6  # of the break density: changes in thinner matter get no shells of their own
_CENTRE = 0.005  # in break velocities: inside this, a cusp holds too little mass to need more shells
_JUMP = 3.0  # the most that one jump in ln ρ counts for, which is still enough to put an edge on it


class Onion(NamedTuple):
    """The table's thin shells, merged into few with the same masses."""

    edges: Float[Array, " edge"]
    densities: Float[Array, " shell"]

    @classmethod
    def of(cls, shape: Tabulated) -> "Onion":
        """Half of the edges follow the changes in ln ρ, and the rest divide the mass and the radius."""
        changes = jnp.minimum(jnp.abs(jnp.diff(jnp.log(shape.densities + _EMPTY))), _JUMP)
        change = jnp.cumsum(jnp.pad(changes, 1) * shape.edges / (shape.edges + _CENTRE))
        reach = jnp.log1p(shape.edges)
        measure = 0.5 * change / (change[-1] + 1) + 0.3 * shape.table.inside + 0.2 * reach / reach[-1]
        chosen = jnp.searchsorted(measure, measure[-1] * np.arange(1, _SHELLS) / _SHELLS)
        chosen = jnp.pad(chosen, 1, constant_values=(0, len(measure) - 1))

        edges, inside, outside = shape.edges[chosen], shape.table.inside[chosen], shape.table.outside[chosen]
        masses = jnp.where(inside[1:] < 0.5, jnp.diff(inside), -jnp.diff(outside))
        volumes = 4 * np.pi / 3 * jnp.diff((edges / shape.radius_unit) ** 3)
        return cls(edges, shape.density_unit * masses / jnp.where(volumes > 0, volumes, 1.0))


class ShellRay(NamedTuple):
    """A chord whose strata are its crossings of each shell, going in and then going out."""

    chord: Chord
    onion: Onion
    z: Float[
        Array, "edge lane block"
    ]  # at the ends of the strata, of which those behind the photon are empty

    @classmethod
    def of(cls, chord: Chord, onion: Onion) -> "ShellRay":
        side = np.sign(np.arange(-_SHELLS, _SHELLS + 1))[:, None, None]
        radius = jnp.concatenate([onion.edges[:0:-1], onion.edges])[:, None, None]
        return cls(chord, onion, _crossings(chord, side, radius))

    @property
    def lengths(self) -> PerStratum:
        return jnp.diff(self.z, axis=0) * self.chord.stretch

    def strata(self, jitter: PerPacket) -> Strata:
        """The strata are exact, so they need no `jitter`."""

        def both_ways(values: Float[Array, " shell"]) -> Float[Array, "stratum 1 1"]:
            return jnp.concatenate([values[::-1], values])[:, None, None]

        log_r = jnp.log((self.onion.edges[1:] + self.onion.edges[:-1]) / 2 + 1e-12)
        distance = ((self.z[1:] + self.z[:-1]) / 2 - self.chord.start) * self.chord.stretch
        log_density = jnp.log(self.onion.densities + 1e-18)
        return Strata(both_ways(log_r), distance, self.lengths, both_ways(log_density))

    @computed_once
    def collide(self, depths: PerStratum, uniform: PerPacket) -> tuple[PerPacket, PerPacket]:
        """From each stratum's optical depth, the chance of a collision and the distance to a forced one."""
        total = depths.sum(0) + 1e-14
        chance, reached = forced_collision(total, uniform)
        shares = stored(depths / total)
        before = jnp.tensordot(np.tri(len(shares), k=-1), shares, axes=1, precision="highest")
        crossed = in_unit_range((reached - before) / (shares + 1e-9))
        return chance, stored(crossed * self.lengths).sum(0)


@computed_once
def _crossings(chord: Chord, side: np.ndarray, radius: Array) -> Float[Array, "edge lane block"]:
    """z where the chord meets each sphere on each `side`, or zero for a sphere that it misses."""
    z2 = radius**2 - chord.impact2
    z = jnp.where(z2 > 0, side * jnp.sqrt(at_least(z2, 1e-10)), 0.0)
    return at_least(z, chord.start)
