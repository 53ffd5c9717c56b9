"""A blackbody's energy in each group."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic import grids
from jaxtherm.atomic.line_counts import SECOND_RADIATION
from jaxtherm.constants import STEFAN_BOLTZMANN, C

LOG_RADIATION_CONSTANT = float(np.log(4 * STEFAN_BOLTZMANN / C))  # a, in erg/cm³/K⁴
_LOG_WITHIN_GROUPS = np.log(1e4)  # K. The groups hold all of this blackbody.
_LOG_ENERGIES = np.log(SECOND_RADIATION) - grids.LOG_WAVELENGTHS  # hν/k in K
_LOG_SCALES = LOG_RADIATION_CONSTANT + np.log(15 / np.pi**4 * grids.STEP) + 4 * _LOG_ENERGIES


def energy_densities(log_temperature: Float[Array, "*place"]) -> Float[Array, "*place group"]:
    """In erg/cm³. They sum to a T⁴, less what lies beyond the groups."""
    x = jnp.minimum(jnp.exp(_LOG_ENERGIES - log_temperature[..., None]), 60.0)
    return jnp.exp(_LOG_SCALES - x) / -jnp.expm1(-x)


def log_true_temperature(log_temperature: Float[Array, "*place"]) -> Float[Array, "*place"]:
    """That of the whole blackbody with the energy that the groups hold at this one.

    The groups end at 500 Å, so above 30,000 K they need too high a temperature to hold the trapped energy.
    """
    hot = jnp.maximum(log_temperature, _LOG_WITHIN_GROUPS)
    log_energy = jnp.log(energy_densities(hot).sum(-1))
    return log_temperature + (log_energy - LOG_RADIATION_CONSTANT) / 4 - hot
