"""The expansion opacity of Eastman & Pinto (1993), and scattering by free electrons.

    κ ρ c t = Σ (1 - e^-τ) / Δln λ

over a group's lines, each with Sobolev's depth τ. κ ρ c t is the optical depth across a unit of rapidity.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm.atomic import grids
from jaxtherm.atomic.ionization import Gas, stage_fractions
from jaxtherm.atomic.line_counts import COLUMNS, Atoms
from jaxtherm.constants import AVOGADRO, DAY, ELECTRON_RADIUS, C

_THOMSON = 8 * np.pi / 3 * ELECTRON_RADIUS**2 * AVOGADRO  # cm² for a mole of electrons
_HOMOLOGUE = 32  # an actinide has the lines and the ionization of the lanthanide with this much less Z
_NO_LINES = 1e-9  # keeps a logarithm finite


class Extinction(NamedTuple):
    absorption: Float[Array, " group"]  # κ ρ c t of the lines
    scattering: Float[Array, ""]  # and of the electrons
    stages: Float[Array, " stage"]  # the share of all atoms in stages I to V


def with_stand_ins(abundances: Float[Array, "... 100"]) -> Float[Array, "... element"]:
    """Abundances up to radium, with each actinide counted as the lanthanide above it."""
    abundances = jnp.asarray(abundances)
    actinides = abundances[..., grids.LAST_Z :]
    first = grids.LAST_Z - _HOMOLOGUE
    return abundances[..., : grids.LAST_Z].at[..., first : first + actinides.shape[-1]].add(actinides)


def log_column(log_density: Array, log_days: Array) -> Array:
    """ln(ρ c t) in g/cm², which turns an opacity into an `Extinction`."""
    return log_density + log_days + np.log(C * DAY)


def extinction(atoms: Atoms, gas: Gas) -> Extinction:
    """The extinction at one place. Beyond `grids.TEMPERATURES`, levels are populated as at its ends."""
    node, share = _temperature_node(gas.log_temperature)
    colder, hotter = atoms.log_partitions[node], atoms.log_partitions[node + 1]
    log_partitions = colder + share * (hotter - colder)
    moles = gas.abundances[:, None] * stage_fractions(gas, atoms.ionization_energies, log_partitions)

    with_lines = np.s_[grids.FIRST_Z - 1 :, : grids.LINE_STAGES]
    log_scale = gas.log_density + gas.log_days + np.log(AVOGADRO * DAY / COLUMNS[0])
    columns = (moles * jnp.exp(log_scale - log_partitions))[with_lines].ravel()
    log_met = jnp.log(_lines_met(atoms.lines, node, columns) + _NO_LINES)
    by_stage = moles.sum(0)
    electrons = (by_stage * np.arange(len(by_stage))).sum()
    return Extinction(
        absorption=jnp.exp(log_met[0] + share * (log_met[1] - log_met[0])) / grids.STEP,
        scattering=_THOMSON * electrons * jnp.exp(log_column(gas.log_density, gas.log_days)),
        stages=by_stage / by_stage.sum(),
    )


def _temperature_node(log_temperature: Array) -> tuple[Int[Array, ""], Float[Array, ""]]:
    """The tabulated temperature below, and the share of the way to the next in 1/T."""
    first, last = np.log(grids.TEMPERATURES[[0, -1]])
    step = (last - first) / (len(grids.TEMPERATURES) - 1)
    place = (jnp.clip(log_temperature, first, last) - first) / step
    node = jnp.clip(place.astype(int), 0, len(grids.TEMPERATURES) - 2)
    return node, jnp.expm1((node - place) * step) / np.expm1(-step)


@jax.checkpoint
def _lines_met(table: Array, node: Array, columns: Float[Array, " ion"]) -> Float[Array, "2 group"]:
    """Σ (1 - e^-τ) over all ions, at two temperatures. `columns` are over the table's first."""
    _, ions, count, groups = table.shape
    ratio = COLUMNS[1] / COLUMNS[0]
    below = jnp.clip((jnp.log(jnp.maximum(columns, 1.0)) / np.log(ratio)).astype(int), 0, count - 2)
    reach = jnp.minimum(columns * ratio ** -below.astype(float), ratio)
    upper = jnp.maximum(reach - 1, 0) / (ratio - 1)
    weights = jnp.stack([jnp.minimum(reach, 1) - upper, upper], axis=1).ravel()

    rows = (((node * ions + np.arange(ions)) * count + below)[:, None] + np.arange(2)).ravel()
    flat = table.reshape(-1, groups)
    near = (flat.at[rows + k * ions * count].get(mode="promise_in_bounds") for k in range(2))
    return jnp.stack([jnp.matmul(weights, each, precision="highest") for each in near])
