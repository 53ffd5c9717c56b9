"""The heat of many sources on a grid of mass, velocity and time, in NumPy, for the emulator's tables.

The response depends on the mass and the time only through M/t². So if the step in ln M is a multiple of twice
the step in ln t, a few dozen rows of the networks serve every pair of them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.response import kernel
from jaxtherm.emulator.response.axes import Axis
from jaxtherm.emulator.response.background import Matter
from jaxtherm.emulator.response.fold import Networks
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.spline import Spline
from jaxtherm.rprocess.table import ye_nodes


class Grid(NamedTuple):
    """Splines in ln M, ln v and ln t, whose knots cover an emulator's domain."""

    mass: Spline
    velocity: Spline
    time: Spline

    @classmethod
    def over(cls, domain: Domain, time: Spline, density_step: float) -> "Grid":
        """The grid at the knots of `time`, with steps of about `density_step` in ln(M/v³)."""
        mass_step = 2 * time.spacing * max(round(density_step / (2 * time.spacing)), 1)
        lightest, heaviest = domain.mass
        gaps = max(math.ceil(math.log(heaviest / lightest) / mass_step), 3)
        first_mass = math.sqrt(lightest * heaviest) * math.exp(-gaps * mass_step / 2)
        velocity = Spline.between(*domain.velocity, density_step / 3)
        return cls(Spline(first_mass, gaps + 3, mass_step), velocity, time)

    @property
    def ejecta_axes(self) -> tuple[Axis, Axis]:
        """A table's axes in ln M and ln v."""
        return Axis.on(np.log(self.mass.knots)), Axis.on(np.log(self.velocity.knots))

    def heat(
        self,
        species: str,
        fields: Sequence[tuple[Networks, EjectaInputs]],
        matter: Matter,
        histories: Float[np.ndarray, "time energy window source"],
    ) -> Float[np.ndarray, "time mass velocity field source"]:
        """The power that one species deposits, in the units of its `histories`.

        Each of the `fields` is a geometry's networks and inputs, whose mass and velocity are not read.
        """
        masses, velocities, times = (axis.knots for axis in self)
        stride = round(self.mass.spacing / (2 * self.time.spacing))
        # The heaviest ejecta pass through every column of the grid at these times.
        later = times[0] * np.exp(self.time.spacing * np.arange(len(times) + stride * (len(masses) - 1)))
        t_days, velocity = (axis.ravel() for axis in np.meshgrid(later, velocities, indexing="ij"))
        by_field = [
            kernel.weights(
                networks[species],
                species,
                t_days,
                ejecta_inputs._replace(mass=masses[-1], velocity=velocity),
                matter,
            )
            for networks, ejecta_inputs in fields
        ]
        weights = np.stack(by_field, axis=1).reshape(len(later), len(velocities) * len(fields), -1)

        rows = stride * np.arange(len(masses))[::-1]
        emitted = histories.reshape(len(times), weights.shape[-1], -1).astype(weights.dtype, copy=False)
        heat = np.empty((len(times), len(masses) * weights.shape[1], emitted.shape[-1]), weights.dtype)
        for k in range(len(times)):
            np.matmul(weights[rows + k].reshape(heat.shape[1], -1), emitted[k], out=heat[k])
        return heat.reshape(len(times), len(masses), len(velocities), len(fields), -1)


def ye_axis(parts: int) -> Axis:
    """Knots that cut each gap of `RProcess`'s own table into `parts`. They crowd where the yields change."""
    return Axis.on(subdivided(ye_nodes(), parts))


def subdivided(nodes: np.ndarray, parts: int) -> np.ndarray:
    """`nodes`, with each gap cut into equal parts."""
    return np.interp(np.arange((len(nodes) - 1) * parts + 1) / parts, np.arange(len(nodes)), nodes)
