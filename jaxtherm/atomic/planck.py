"""A blackbody's energy in each group."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic import grids
from jaxtherm.atomic.line_counts import SECOND_RADIATION
from jaxtherm.constants import STEFAN_BOLTZMANN, C

LOG_RADIATION_CONSTANT = float(np.log(4 * STEFAN_BOLTZMANN / C))  # a, in erg/cm³/K⁴
_LOG_ENERGIES = np.log(SECOND_RADIATION) - grids.LOG_WAVELENGTHS  # hν/k in K
_LOG_SCALES = LOG_RADIATION_CONSTANT + np.log(15 / np.pi**4 * grids.STEP) + 4 * _LOG_ENERGIES


def energy_densities(log_temperature: Float[Array, "*place"]) -> Float[Array, "*place group"]:
    """In erg/cm³. They sum to a T⁴, less what lies beyond the groups."""
    x = jnp.minimum(jnp.exp(_LOG_ENERGIES - log_temperature[..., None]), 60.0)
    return jnp.exp(_LOG_SCALES - x) / -jnp.expm1(-x)
