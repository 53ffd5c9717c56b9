"""Homologously expanding ejecta with a broken power-law density (Barnes et al. 2016, section 2.1)."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._checks import checked, checked_times, in_units, positive
from jaxtherm._modules import QuickModule
from jaxtherm.constants import DAY, M_SUN, C

_DENSITY_UNIT = M_SUN / (C * DAY) ** 3  # g/cm^3 of one solar mass in a cubic light-day


class Ejecta(QuickModule):
    """Ejecta of `mass` (solar masses) and kinetic energy mass × `velocity`² / 2 (`velocity` in c).

    Density falls as v^-`inner_index` inside the break velocity and as v^-`outer_index` outside it.
    Surfaces of equal density are spheroids, `aspect_ratio` times wider than they are tall.
    """

    mass: Any
    velocity: Any
    inner_index: Any
    outer_index: Any
    aspect_ratio: Any

    def __init__(
        self,
        mass: ArrayLike,
        velocity: ArrayLike,
        inner_index: ArrayLike = 1.0,
        outer_index: ArrayLike = 10.0,
        aspect_ratio: ArrayLike = 1.0,
    ) -> None:
        fields = vars(self)
        fields["mass"] = checked(
            mass, "Msun", "mass", lambda m: (m > 0) & (m < 1e3), "above 0 and below 1000, in solar masses"
        )
        fields["velocity"] = checked(
            velocity,
            "c",
            "velocity",
            lambda v: (v > 0) & (v < 1),
            "between 0 and 1, in units of c (divide km/s by 299792.458)",
        )
        fields["inner_index"] = checked(
            inner_index,
            "",
            "inner_index",
            lambda d: (d > -np.inf) & (d < 3),
            "a pure number below 3, or the mass diverges",
        )
        fields["outer_index"] = checked(
            outer_index,
            "",
            "outer_index",
            lambda n: (n > 5) & (n < np.inf),
            "a finite pure number above 5, or the kinetic energy diverges",
        )
        fields["aspect_ratio"] = checked(
            aspect_ratio, "", "aspect_ratio", positive, "a positive pure number (1 is a sphere)"
        )

    @property
    def break_velocity(self) -> Array:
        """v_t in c: v_t² = v² (5-δ)(n-5) / ((3-δ)(n-3)), lowered for a spheroid to keep its energy."""
        d, n, a = self.inner_index, self.outer_index, self.aspect_ratio
        stretch = (2 * a ** (2 / 3) + a ** (-4 / 3)) / 3
        return self.velocity * jnp.sqrt((5 - d) * (n - 5) / ((3 - d) * (n - 3) * stretch))

    def break_density(self, t_days: ArrayLike) -> Array:
        """ρ_t in g/cm³: (3-δ)(n-3) M / (4π (n-δ) (v_t t)³)."""
        d, n = self.inner_index, self.outer_index
        shape = (3 - d) * (n - 3) / (4 * np.pi * (n - d))
        return _DENSITY_UNIT * shape * self.mass / (self.break_velocity * checked_times(t_days)) ** 3

    def density(self, v: ArrayLike, t_days: ArrayLike) -> Array:
        """Density in g/cm³ on the spheroid whose volume is that of a sphere of radius `v` (in c)."""
        r = in_units(v, "c", "v") / self.break_velocity
        return self.break_density(t_days) * r ** -jnp.where(r < 1, self.inner_index, self.outer_index)
