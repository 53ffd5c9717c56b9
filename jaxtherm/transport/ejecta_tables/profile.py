"""The ejecta as a packet sees them: standing still in velocity space.

Velocities are in units of the break velocity v_t, and densities in units of ρ_t. Both depend only on r, the
radius of the sphere whose volume is that of the spheroid through a point.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.density_table import EDGES, DensityTable
from jaxtherm.ejecta import Ejecta
from jaxtherm.transport.fastmath import at_least, computed_once, in_unit_range
from jaxtherm.transport.vectors import PerPacket, Scalar, Vector, X, Y, Z, dot

# A jump would bias gradients, so both boundaries are ramps. These are their widths in ln r.
_ZONE_RAMP = 0.05
_ESCAPE_RAMP = 0.03
_CUSP_BLUR = 0.03  # of a step's length²: a sixth of the step, about the least that one sample resolves


def ramp(x: Array) -> Array:
    """Rise smoothly from 0 at x = 0 to 1 at x = 1."""
    x = in_unit_range(x)
    return x * x * (3 - 2 * x)


class PowerLaw(NamedTuple):
    """ρ = r^-δ inside the break and r^-n outside it."""

    inner_index: Scalar
    outer_index: Scalar

    @property
    def tail_mass(self) -> Scalar:
        """The share of the mass outside the break."""
        return (3 - self.inner_index) / (self.outer_index - self.inner_index)

    def mass_outside(self, log_r: Array) -> Array:
        core = 1 - (1 - self.tail_mass) * jnp.exp((3 - self.inner_index) * jnp.minimum(log_r, 0.0))
        tail = self.tail_mass * jnp.exp((3 - self.outer_index) * jnp.maximum(log_r, 0.0))
        return jnp.where(log_r < 0, core, tail)

    def log_radius(self, outside: Array, inside: Array) -> Array:
        """ln r with these shares of the mass on either side. Both are given, since either can be tiny."""
        tail = jnp.log(outside / self.tail_mass) / (3 - self.outer_index)
        core = jnp.log(inside / (1 - self.tail_mass)) / (3 - self.inner_index)
        return jnp.where(tail > 0, tail, core)

    def log_density(self, log_r: Array) -> Array:
        return -log_r * jnp.where(log_r < 0, self.inner_index, self.outer_index)

    def sample(self, radius2: PerPacket, step2: PerPacket | float) -> tuple[PerPacket, PerPacket]:
        """ln r and the density, for a packet that is sampled once in a step of length² `step2`.

        A point sample of the central cusp would have unbounded variance, so the cusp is blurred over a
        length² b. Taking the enclosed mass as r³ (r² + b)^(-δ/2) keeps the mass, and gives the density
        (r² + b)^(-δ/2) [1 + δ/(3-δ) × b/(r² + b)]. The blur fades to nothing at the break.
        """
        blur = _CUSP_BLUR * step2 / (1 + step2) * at_least(1 - radius2, 0.0) ** 2
        blurred2 = radius2 + blur + 1e-12
        log_r = _log_root(blurred2)
        refill = 1 + self.inner_index / (3 - self.inner_index) * blur / blurred2
        return log_r, jnp.exp(self.log_density(log_r)) * refill


class Tabulated(NamedTuple):
    """A table's profile, with the methods of `PowerLaw` that charged particles need."""

    table: DensityTable
    radius_unit: Scalar  # the table's unit of velocity, over v_t
    density_unit: Scalar  # its unit of density, over ρ_t
    outer_index: Scalar  # only steers births towards the surface

    @classmethod
    def of(cls, ejecta: Ejecta, table: DensityTable) -> "Tabulated":
        d, n = ejecta.inner_index, ejecta.outer_index
        radius_unit = ejecta.round_velocity / ejecta.break_velocity
        mass = 4 * np.pi * (n - d) / ((3 - d) * (n - 3))  # of the power law, in ρ_t v_t³
        return cls(table, radius_unit, mass / radius_unit**3, n)

    @property
    def edges(self) -> Float[Array, " edge"]:
        return self.radius_unit * self.table.last * EDGES

    @property
    def densities(self) -> Float[Array, " shell"]:
        return self.density_unit * self.table.densities

    @property
    def mean_log_density(self) -> Scalar:
        """⟨ln ρ⟩ over the mass. It is 0.07 for the paper's power law."""
        return jnp.sum(jnp.diff(self.table.inside) * jnp.log(self.densities + 1e-12))

    def mass_outside(self, log_r: Array) -> Array:
        return self.table.mass_outside(jnp.exp(log_r) / self.radius_unit)

    def log_radius(self, outside: Array, inside: Array) -> Array:
        return jnp.log(self.radius_unit * self.table.radius(outside, inside))

    def sample(self, radius2: PerPacket, step2: PerPacket | float) -> tuple[PerPacket, PerPacket]:
        log_r = _log_root(radius2 + 1e-12)
        return log_r, self.density_unit * self.table.density(jnp.exp(log_r) / self.radius_unit)


class Profile(NamedTuple):
    """The density, with the spheroid's axes and the two boundaries."""

    shape: PowerLaw | Tabulated
    squeeze: Float[Array, "xyz 1 1"]  # maps the spheroids to spheres
    speed: Scalar  # v_t in c
    log_edge: Scalar  # ln r where the widest axis reaches c
    log_zone: Scalar  # ln r where the outer zone begins

    @classmethod
    def of(cls, ejecta: Ejecta, outer_mass: Scalar | float = 0.1) -> "Profile":
        shape: PowerLaw | Tabulated = PowerLaw(ejecta.inner_index, ejecta.outer_index)
        if ejecta.table is not None:
            shape = Tabulated.of(ejecta, ejecta.table)
        wide, tall = ejecta.aspect_ratio ** (-1 / 3), ejecta.aspect_ratio ** (2 / 3)
        return cls(
            shape=shape,
            squeeze=jnp.asarray(wide * (X + Y) + tall * Z),
            speed=ejecta.break_velocity,
            log_edge=jnp.log(jnp.minimum(wide, tall) / ejecta.break_velocity),
            log_zone=shape.log_radius(jnp.asarray(outer_mass), jnp.asarray(1 - outer_mass)),
        )

    @property
    def cut_mass(self) -> Scalar:
        """The share of the mass that is too near c to emit."""
        return self.shape.mass_outside(self.log_edge - _ESCAPE_RAMP)

    @computed_once
    def radius2(self, position: Vector) -> PerPacket:
        """r² at a position."""
        squeezed = position * self.squeeze
        return dot(squeezed, squeezed)

    @computed_once
    def outer_share(self, log_r: Array) -> Array:
        """0 in the inner zone and 1 in the outer one."""
        return ramp(0.5 + (log_r - self.log_zone) / _ZONE_RAMP)

    def retained(self, log_r: Array) -> Array:
        """1 inside the ejecta and 0 beyond their edge at c."""
        return ramp((self.log_edge - log_r) / _ESCAPE_RAMP)


@computed_once
def _log_root(square: PerPacket) -> PerPacket:
    return 0.5 * jnp.log(square)
