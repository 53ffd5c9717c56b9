"""The shells on which the transfer is solved.

Place is measured by the rapidity χ = artanh(v/c), and time by the matter's own clock. Homologous flow is then
an expanding open universe, in which the shells stand still and every photon redshifts alike. A sphere's area
is 4π sinh²χ, in units of (c t)².
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm.constants import DAY, M_SUN, C
from jaxtherm.ejecta import Ejecta

SHELLS = 24  # of which the outermost layer, where the light leaves, gets a double share
FASTEST = 0.8  # c. Any mass beyond it is put in the last shell.
_OUTERMOST = 1.02  # the last wall is at least this many times as fast as the last boundary
LAST_BOUNDARY = FASTEST / _OUTERMOST
_FEWEST = 2  # in a layer
_LEFT_OUT = 1e-4  # the share of a power law's mass beyond the last wall
_EMPTY = 1e-9  # the share of the mass in a shell that would have none
_SAMPLES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2


class ShellGrid(NamedTuple):
    walls: Float[Array, " shell+1"]  # χ, from 0
    shares: Float[Array, " shell"]  # of the mass
    mass: Float[Array, ""]  # solar masses

    @classmethod
    def of(cls, ejecta: Ejecta, boundaries: Float[Array, " layer-1"], refine: int) -> "ShellGrid":
        """Each layer's boundary is a wall."""
        counts = np.bincount(layer_of_each_shell(len(boundaries) + 1, refine))
        edge = jnp.maximum(ejecta.velocity_enclosing(1 - _LEFT_OUT), _OUTERMOST * boundaries.max(initial=0.0))
        ends = jnp.concatenate([jnp.zeros(1), boundaries, jnp.minimum(edge, FASTEST)[None]])
        walls = [jnp.zeros(1)]
        for layer, count in enumerate(counts):
            samples = ends[layer] + (ends[layer + 1] - ends[layer]) * _SAMPLES
            along = _progress(ejecta.enclosed_mass(samples + 1e-9), layer == 0, layer == len(counts) - 1)
            walls += [jnp.interp(np.arange(1, count) / count, along, samples), samples[-1:]]
        speeds = jnp.concatenate(walls)
        inside = ejecta.enclosed_mass(speeds[1:-1])
        shares = jnp.maximum(jnp.diff(inside, prepend=0.0, append=1.0), _EMPTY)
        return cls(jnp.arctanh(speeds), shares, ejecta.mass)

    @property
    def middles(self) -> Float[Array, " shell"]:
        return (self.walls[1:] + self.walls[:-1]) / 2

    @property
    def half_widths(self) -> Float[Array, " shell"]:
        return jnp.diff(self.walls) / 2

    @property
    def areas(self) -> Float[Array, " shell"]:
        """Of each shell's outer wall."""
        return 4 * np.pi * jnp.sinh(self.walls[1:]) ** 2

    @property
    def volumes(self) -> Float[Array, " shell"]:
        """∫ 4π sinh²χ dχ by Simpson's rule, since the closed form cancels near the centre."""
        at_walls = jnp.sinh(self.walls) ** 2
        mean = (at_walls[1:] + 4 * jnp.sinh(self.middles) ** 2 + at_walls[:-1]) / 6
        return 4 * np.pi * mean * jnp.diff(self.walls)

    @property
    def log_densities(self) -> Float[Array, " shell"]:
        """ln g/cm³ at one day."""
        return jnp.log(self.mass * self.shares) - jnp.log(self.volumes) + np.log(M_SUN / (C * DAY) ** 3)


def layer_of_each_shell(layers: int, refine: int) -> Int[np.ndarray, " shell"]:
    each = max(SHELLS // (layers + 1), _FEWEST)
    outermost = max(SHELLS - each * (layers - 1), 2 * each)
    return np.repeat(np.arange(layers), refine * np.array([each] * (layers - 1) + [outermost]))


def _progress(enclosed: Float[Array, " sample"], innermost: bool, outermost: bool) -> Float[Array, " sample"]:
    """From 0 to 1 across a layer. Walls that are even in it crowd where light leaves or enters the layer.

    The weights were chosen by trial, for the least change on doubling the shells.
    """
    mass = (enclosed - enclosed[0]) / (enclosed[-1] - enclosed[0] + _EMPTY)
    leaving = -jnp.log(jnp.maximum(1 - mass, 0.0) + (3e-4 if outermost else 0.03))
    entering = jnp.log(mass + 0.03) * (not innermost)
    progress = mass + 0.5 * _SAMPLES + 0.2 * leaving + 0.1 * entering
    return (progress - progress[0]) / (progress[-1] - progress[0])
