"""March the radiation and the gas through time.

The step in ln t equals the width of a group in ln λ, so a step's redshift moves light by exactly one group.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic import planck
from jaxtherm.atomic.extinction import Extinction, extinction, log_column
from jaxtherm.atomic.grids import GROUPS, STEP
from jaxtherm.atomic.ionization import Gas
from jaxtherm.atomic.line_counts import Atoms
from jaxtherm.constants import DAY
from jaxtherm.lightcurve.diffusion import EARLY_INDEX
from jaxtherm.radiation import moments
from jaxtherm.radiation.moments import Closure, FluxLaw, Groups, Moments
from jaxtherm.radiation.rays import Intensity, Rays, trace
from jaxtherm.radiation.shells import ShellGrid

START = 0.03  # days
# cm²/g. It stands for free-free and forbidden emission, without which gas that has no lines could not cool.
LEAST_OPACITY = 1e-4
_COOLING = 0.7  # -dln T/dln t, by which a step's temperature is foreseen for its opacity


class HeatedShells(NamedTuple):
    """What the light passes through."""

    shells: ShellGrid
    abundances: Float[Array, "shell element"]  # mol/g
    heating: Float[Array, "step shell"]  # deposited erg/s/g
    ionizes: Array  # 1 if that power also ionizes, and 0 in LTE
    grey: Array | None  # cm²/g, in place of the atoms' opacity


class History(NamedTuple):
    """Each step's state."""

    source: Float[Array, "step shell group"]  # the source function in the middle of each shell
    rise: Float[Array, "step shell group"]  # from there to the shell's outer wall
    extinction: Float[Array, "step shell group"]  # κ ρ c t
    log_temperature: Float[Array, "step shell"]
    stages: Float[Array, "step shell stage"]


class _State(NamedTuple):
    moments: Moments
    intensity: Intensity
    closure: Closure
    log_temperature: Float[Array, " shell"]


def step_days(steps: int) -> Float[np.ndarray, " step"]:
    return START * np.exp(STEP * np.arange(steps))


def evolve(atoms: Atoms, matter: HeatedShells) -> History:
    """From the radiation that earlier heating has left trapped, through every step of `matter.heating`."""
    shells, rays = matter.shells, Rays.of(matter.shells)

    def step(state: _State, now: tuple[Array, Array]) -> tuple[_State, History]:
        log_days, power = now
        log_density = shells.log_densities - 3 * log_days
        foreseen = state.log_temperature - _COOLING * STEP
        gas = Gas(matter.abundances, log_density, foreseen, log_days + 0 * power, matter.ionizes * power)
        absorption, scattering, stages = _extinction(atoms, gas, matter.grey)
        total = absorption + scattering[:, None]

        last = jax.tree.map(_redshifted, state.moments)
        closure = jax.tree.map(_one_group_redder, state.closure)
        law = FluxLaw.of(shells, total, closure, last.flux)
        heating = jnp.exp(log_density + 4 * log_days + np.log(DAY)) * power
        now_moments, log_temperature, b = moments.advance(
            shells, last, law, absorption, heating, log_days, foreseen
        )

        emission = absorption * b + scattering[:, None] * jnp.maximum(now_moments.energy, 0.0)
        intensity, next_closure = trace(rays, _redshifted(state.intensity), total, emission)
        source = emission / total
        # In a thick shell the source function falls as the flux requires, and the light comes from its edge.
        rise = -total * shells.half_widths[:, None] * now_moments.flux / closure.eddington
        history = History(source, jnp.clip(rise, -source, source), total, log_temperature, stages)
        return _State(now_moments, intensity, next_closure, log_temperature), history

    log_days = np.log(step_days(len(matter.heating)))
    return jax.lax.scan(
        jax.checkpoint(step, prevent_cse=False), _trapped(matter), (log_days, matter.heating)
    )[1]


def _extinction(atoms: Atoms, gas: Gas, grey: Array | None) -> Extinction:
    """In every shell. Taking them in turn keeps each one's rows of the table in the processor's cache."""
    found = jax.lax.map(lambda each: extinction(atoms, each), gas)
    column = jnp.exp(log_column(gas.log_density, gas.log_days))[:, None]
    if grey is None:
        return found._replace(absorption=found.absorption + LEAST_OPACITY * column)
    return Extinction(grey * column * np.ones(GROUPS), 0 * found.scattering, found.stages)


def _trapped(matter: HeatedShells) -> _State:
    """A blackbody with the energy ∫ q t dt / t in each gram, for earlier heating that is a power law."""
    log_before = np.log(START) - STEP
    per_gram = (matter.heating[0] + 1.0) * START * DAY / (2 - EARLY_INDEX)
    log_energy = jnp.log(per_gram) + matter.shells.log_densities + (1 - (2 - EARLY_INDEX) / 2) * STEP
    log_temperature = (log_energy - 3 * log_before - planck.LOG_RADIATION_CONSTANT) / 4
    blackbody = planck.energy_densities(log_temperature)
    energy = jnp.exp(log_energy)[:, None] * blackbody / blackbody.sum(1, keepdims=True)
    # The groups hold only the tail of so hot a blackbody, and a tail's energy goes as T.
    log_temperature += 4 * (log_temperature - planck.log_true_temperature(log_temperature))
    intensity = jnp.broadcast_to(energy[:, None], (2, len(energy), *energy.shape))
    closure = Closure(jnp.full_like(energy, 1 / 3), jnp.full_like(energy[0], 1 / 2))
    return _State(Moments(energy, jnp.zeros_like(energy)), intensity, closure, log_temperature)


def _redshifted(light: Array) -> Array:
    """Each photon moves to the next group, with less energy."""
    return np.exp(-STEP) * jnp.concatenate([jnp.zeros_like(light[..., :1]), light[..., :-1]], axis=-1)


def _one_group_redder(factor: Groups) -> Groups:
    return jnp.concatenate([factor[..., :1], factor[..., :-1]], axis=-1)
