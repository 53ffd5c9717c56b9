"""Efficiencies from the emulated response and a source's history. Nothing here checks its input."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array

from jaxtherm._arrays import fresh
from jaxtherm.composition import Composition
from jaxtherm.constants import SPECIES
from jaxtherm.efficiency import Efficiency, efficiency_from_power
from jaxtherm.emulator.domain import SPHERE, Range
from jaxtherm.emulator.network import Network
from jaxtherm.emulator.response import history, kernel
from jaxtherm.emulator.response.background import Matter
from jaxtherm.emulator.response.history import NO_HEAT, PreparedSource
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.spline import Spline

Networks = dict[str, Network]  # by species


def efficiency(
    networks: Networks, t_days: Any, ejecta_inputs: EjectaInputs, prepared: PreparedSource
) -> Efficiency:
    """The efficiencies at `t_days`, of any shape.

    The source is read outside the compiled programs, which therefore serve every source.
    """
    power = history.emitted(prepared.source, t_days)
    if prepared.at_knots is None:
        histories = history.at_times(prepared, t_days.ravel())
        return _directly(networks, t_days, ejecta_inputs, prepared.matter, histories, power)
    return _by_knots(
        networks, t_days, ejecta_inputs, prepared.matter, prepared.at_knots, power, prepared.spline
    )


def heat(
    networks: Networks, t_days: Array, ejecta_inputs: EjectaInputs, matter: Matter, histories: dict[str, Any]
) -> Array:
    """(times, species) deposited power, in the units of the (times, energies, windows) `histories`."""
    parts = [
        kernel.weights(networks[name], name, t_days, ejecta_inputs, matter) * histories[name]
        for name in SPECIES
    ]
    return jnp.stack([part.sum((1, 2)) for part in parts], axis=1)


@jax.jit
def _directly(
    networks: Networks,
    t_days: Array,
    ejecta_inputs: EjectaInputs,
    matter: Matter,
    histories: dict,
    power: dict,
) -> Efficiency:
    # A spectrum's shares can be slightly negative, and so could a trace of heat.
    deposited = jnp.maximum(heat(networks, t_days.ravel(), ejecta_inputs, matter, histories), 0.0)
    by_species = {name: deposited[:, k].reshape(t_days.shape) for k, name in enumerate(SPECIES)}
    return efficiency_from_power(by_species, power, power["total"])


@partial(jax.jit, static_argnames="spline")
def _by_knots(
    networks: Networks,
    t_days: Array,
    ejecta_inputs: EjectaInputs,
    matter: Matter,
    at_knots: dict,
    power: dict,
    spline: Spline,
) -> Efficiency:
    return from_splines(
        spline, coefficients(networks, ejecta_inputs, matter, at_knots, spline), t_days, power
    )


def coefficients(
    networks: Networks, ejecta_inputs: EjectaInputs, matter: Matter, at_knots: dict, spline: Spline
) -> Array:
    """(splines, species) coefficients of the logarithm of the heat, in `history.units`."""
    log_heat = jnp.log(
        jnp.maximum(heat(networks, jnp.asarray(spline.knots), ejecta_inputs, matter, at_knots), NO_HEAT)
    )
    return jnp.matmul(fresh(history.knots(spline).interpolator), log_heat, precision="highest")


def from_splines(spline: Spline, coefficients: Array, t_days: Array, power: dict) -> Efficiency:
    """The efficiencies at `t_days`, when the source has this `power`."""
    splined = jnp.maximum(jnp.exp(spline(coefficients, t_days.ravel())) - 2 * NO_HEAT, 0.0)
    deposited = {
        name: splined[:, k].reshape(t_days.shape) * history.units(power, name)
        for k, name in enumerate(SPECIES)
    }
    return efficiency_from_power(deposited, power, power["total"])


def _shape_factors(
    t_range: Range, networks: Networks, t_days: Array, ejecta_inputs: EjectaInputs, mix: Composition
) -> Array:
    prepared = history.prepare(mix.source(), t_range, smooth=True)
    assert prepared.at_knots is not None
    both = jax.tree.map(lambda *pair: jnp.stack(pair), ejecta_inputs, ejecta_inputs._replace(**SPHERE))
    of_flow = partial(
        coefficients, networks, matter=prepared.matter, at_knots=prepared.at_knots, spline=prepared.spline
    )
    shaped, sphere = jax.vmap(of_flow)(both)
    return jnp.exp(prepared.spline(shaped - sphere, t_days))


def _unless_sphere(
    t_range: Range, networks: Networks, t_days: Array, ejecta_inputs: EjectaInputs, mix: Composition
) -> Array:
    """(times, species) heat in these ejecta, over that in a sphere of the default profile.

    A traced shape is usually the default one, whose factors are 1 and take no work.
    """
    is_sphere = jnp.all(jnp.stack([getattr(ejecta_inputs, name) == value for name, value in SPHERE.items()]))
    ones = jnp.ones((len(t_days), len(SPECIES)), t_days.dtype)
    return jax.lax.cond(
        is_sphere, lambda: ones, lambda: _shape_factors(t_range, networks, t_days, ejecta_inputs, mix)
    )


def _slopes(t_range: Range, values: tuple, changes: tuple) -> tuple[Array, Array]:
    """A sphere's factors are constant in all but the shape, whose slopes need the full calculation."""
    _, _, flow_change, _ = changes
    same_shape = all(isinstance(getattr(flow_change, name), SymbolicZero) for name in SPHERE)
    dense = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype) if isinstance(x, SymbolicZero) else x, changes)
    return jax.jvp(partial(_unless_sphere if same_shape else _shape_factors, t_range), values, dense)


shape_factors = jax.custom_jvp(_unless_sphere, nondiff_argnums=(0,))
shape_factors.defjvp(_slopes, symbolic_zeros=True)
