"""Rays through the shells, whose intensities close the moment equations.

One ray grazes each shell. Along it sinh χ sin θ = p is constant, and the path from its deepest point to χ is
arsinh √((sinh²χ - p²)/(1 + p²)). An intensity I is in units in which e is its mean over directions.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic.grids import STEP
from jaxtherm.radiation.moments import Closure, Groups
from jaxtherm.radiation.shells import ShellGrid

Intensity = Float[Array, "2 shell ray group"]  # each segment's mean, on the way in and on the way out

_DARK = 1e-12  # of a shell's brightest group. Fainter light counts as isotropic.


class Rays(NamedTuple):
    impact2: Float[Array, " ray"]  # p²
    rings: Float[Array, " ray"]  # δ(p²): the area that each stands for, over π
    reach: Float[Array, "shell ray"]  # the path from the deepest point to each shell's outer wall
    cosine2: Float[Array, "shell ray"]  # cos²θ in the middle of each shell
    exit_cosine: Float[Array, " ray"]

    @classmethod
    def of(cls, shells: ShellGrid) -> "Rays":
        walls2 = jnp.sinh(shells.walls) ** 2
        impact2 = (walls2[1:] + walls2[:-1]) / 2
        crosses = np.tri(len(impact2), dtype=bool)
        along2 = jnp.where(crosses, walls2[1:, None] - impact2, 1.0)
        reach = crosses * jnp.arcsinh(jnp.sqrt(along2 / (1 + impact2)))
        at_walls = jnp.pad(crosses * along2 / walls2[1:, None], ((1, 0), (0, 0)))
        cosine2 = (at_walls[1:] + at_walls[:-1]) / 2
        return cls(impact2, jnp.diff(walls2), reach, cosine2, jnp.sqrt(at_walls[-1]))

    @property
    def paths(self) -> Float[Array, "shell ray"]:
        """The length of each segment, in either direction."""
        return jnp.diff(self.reach, axis=0, prepend=0.0)


def trace(rays: Rays, last: Intensity, extinction: Groups, emission: Groups) -> tuple[Intensity, Closure]:
    """One implicit step of (I - I*)/h + dI/dpath = emission - extinction × I."""
    rate = extinction + 1 / STEP

    def cross(entering: Array, segment: tuple[Array, Array, Array, Array]) -> tuple[Array, Array]:
        before, path, rate, emission = segment
        source = (emission + before / STEP) / rate
        # Padé's form of (1 - e^-τ)/τ. It keeps the light positive, and conserves it exactly.
        depth = path[:, None] * rate
        surviving = (1 + depth / 2) / (1 + depth * (1 + depth / 2))
        mean = source + (entering - source) * surviving
        return entering + depth * (source - mean), mean

    dark = jnp.zeros_like(last[0, 0])
    deepest, inward = jax.lax.scan(cross, dark, (last[0], rays.paths, rate, emission), reverse=True)
    leaving, outward = jax.lax.scan(cross, deepest, (last[1], rays.paths, rate, emission))
    return jnp.stack([inward, outward]), _closure(rays, inward + outward, leaving)


def _closure(rays: Rays, both_ways: Float[Array, "shell ray group"], leaving: Array) -> Closure:
    """Each sum is normalised so that isotropic light gives f = 1/3, and a flux of c e / 2 at the surface."""

    def mean(weights: Array, intensity: Array) -> Array:
        total = (weights[..., None] * intensity).sum(-2) / weights.sum(-1, keepdims=True)
        return total + jax.lax.stop_gradient(_DARK * total.max(-1, keepdims=True) + 1e-18)

    volumes = rays.rings * rays.paths
    eddington = mean(volumes * rays.cosine2, both_ways) / mean(volumes, both_ways) / 3
    surface = mean(rays.rings, leaving) / mean(rays.rings / rays.exit_cosine, leaving) / 2
    return Closure(jnp.clip(eddington, 0.2, 1.0), jnp.minimum(surface, 1.0))
