"""The balance between stages I to V, by Saha's equation and the fast electrons of radioactive decay.

    n(i+1) / n(i) = [S(T) + Γ/α] / n_e

S is Saha's ratio. Γ is the deposited power per atom, over the work that each ionization takes, and α is the
coefficient of recombination (after Brethauer et al., arXiv:2508.18364). With no power this is LTE.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic.line_counts import BOLTZMANN_EV
from jaxtherm.constants import AVOGADRO, BOLTZMANN, ELECTRON_MEV, MEV, PLANCK, C

IONIZATIONS = ("non-thermal", "lte")
_WORK = 30.0  # ionization energies spent for each ion that is made
# cm³/s at 10,000 K, falling as 1/√T. Calibrated on AT2017gfo, it is a tenth of a typical radiative rate.
RECOMBINATION = 1e-12
_LOG_SAHA = float(np.log(2 * (2 * np.pi * ELECTRON_MEV * MEV / C**2 * BOLTZMANN / PLANCK**2) ** 1.5))
_CHARGES = np.arange(5.0)
_NEWTON_STEPS = 5


class Gas(NamedTuple):
    """The state of the matter at one place. Logarithms keep gradients within float32."""

    abundances: Float[Array, " element"]  # mol/g, for Z from 1 to 88
    log_density: Float[Array, ""]  # g/cm³
    log_temperature: Float[Array, ""]  # K
    log_days: Float[Array, ""]
    ionizing_power: Float[Array, ""]  # erg/s/g; zero in LTE


def stage_fractions(
    gas: Gas, energies: Float[Array, "element step"], log_partitions: Float[Array, "element stage"]
) -> Float[Array, "element stage"]:
    """The share of each element's atoms in each stage, given the ionization `energies` in eV."""
    log_ratios = _log_ratios(gas, energies, log_partitions)
    moles = gas.abundances.sum()
    log_atoms = gas.log_density + jnp.log(moles) + np.log(AVOGADRO)
    # Each stage over the neutral one, if there were one free electron for each atom.
    log_weights = jnp.pad(jnp.cumsum(log_ratios - log_atoms, axis=1), ((0, 0), (1, 0)))
    shares = gas.abundances / moles

    log_electrons = jnp.zeros(())  # for each atom
    for _ in range(_NEWTON_STEPS):
        log_electrons = _neutralised(log_electrons, *jax.lax.stop_gradient((log_weights, shares)))
    # From a converged value, one more step has the solution's own gradient.
    log_electrons = _neutralised(log_electrons, log_weights, shares)
    return jax.nn.softmax(log_weights - _CHARGES * log_electrons)


def _log_ratios(gas: Gas, energies: Array, log_partitions: Array) -> Float[Array, "element step"]:
    """ln of n_e n(i+1) / n(i), in cm⁻³."""
    boltzmann = energies * jnp.exp(-gas.log_temperature) / BOLTZMANN_EV
    saha = _LOG_SAHA + 1.5 * gas.log_temperature + jnp.diff(log_partitions) - boltzmann
    per_atom = gas.ionizing_power / gas.abundances.sum() * (1e6 / MEV / AVOGADRO)  # eV/s
    log_rate = jnp.log(per_atom + 1e-15) - jnp.log(_WORK * energies)
    log_recombination = np.log(RECOMBINATION) - 0.5 * (gas.log_temperature - np.log(1e4))
    ionized = (gas.ionizing_power > 0) & (energies < 1e3)  # a larger energy marks a bare nucleus
    return jnp.where(ionized, jnp.logaddexp(saha, log_rate - log_recombination), saha)


def _neutralised(log_electrons: Array, log_weights: Array, shares: Array) -> Array:
    """Newton's step towards as many free electrons as the ions have lost."""
    fractions = jax.nn.softmax(log_weights - _CHARGES * log_electrons)
    charge = (fractions * _CHARGES).sum(1)
    variance = (fractions * (_CHARGES - charge[:, None]) ** 2).sum(1)
    lost = (shares * charge).sum() + 1e-12
    slope = jax.lax.stop_gradient(1 + (shares * variance).sum() / lost)
    return log_electrons + (jnp.log(lost) - log_electrons) / slope
