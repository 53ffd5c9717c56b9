"""`thermalize`: check the input, run the transport and report efficiencies."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from jaxtherm._checks import checked_times, trusted
from jaxtherm.composition import Composition, as_source
from jaxtherm.constants import SPECIES
from jaxtherm.decay import Source
from jaxtherm.efficiency import Efficiency, Ledger, efficiency_from_power
from jaxtherm.ejecta import Ejecta
from jaxtherm.field import Field
from jaxtherm.transport import limits
from jaxtherm.transport.fold import Power, fold
from jaxtherm.transport.response import DEFAULT_PACKETS, DEFAULT_STEPS, respond
from jaxtherm.transport.table import Response


def thermalize(
    t_days: ArrayLike,
    ejecta: Ejecta,
    field: Field,
    mix: Composition | Source,
    *,
    key: PRNGKeyArray | None = None,
    adiabatic: bool = False,
    packets: int = DEFAULT_PACKETS,
    steps: int = DEFAULT_STEPS,
) -> Efficiency:
    """Transport the decay products of `mix` through `ejecta`, and return their efficiencies at `t_days`.

    For a given `key` (by default, seed 0) the result is a smooth function of every continuous input.
    `adiabatic` makes momentum fall as 1/t in any field, where the paper drains only its part along the field.
    The noise falls about as 1/√`packets`, and faster in the late tails of γ-rays and fragments, which get
    more of the packets beyond the default. The error of the time steps falls as 1/`steps`².
    """
    limits.check_arguments(ejecta, field, mix)
    counts = limits.count("packets", packets, 1000), limits.count("steps", steps, 8)
    times, ejecta = limits.check_range(checked_times(t_days), ejecta, mix)
    key = jax.random.key(0) if key is None else key
    # Two programs, so that times of another shape do not compile the Monte Carlo again.
    return _report(_respond(ejecta, field, mix, key, bool(adiabatic), *counts), times, ejecta, mix)


@partial(jax.jit, static_argnums=(4, 5, 6))
def _respond(
    ejecta: Ejecta,
    field: Field,
    mix: Composition | Source,
    key: PRNGKeyArray,
    adiabatic: bool,
    packets: int,
    steps: int,
) -> Response:
    with trusted():
        source = as_source(mix)
    return respond(ejecta, field, source, key, adiabatic, packets, steps)


@jax.jit
def _report(response: Response, times: Array, ejecta: Ejecta, mix: Composition | Source) -> Efficiency:
    with trusted():
        source = as_source(mix)
        total = source.total(times)
        emitted = {name: source.power(times, name) for name in SPECIES}
        neutrinos = source.power(times, "neutrino")
    absent = Power(*[jnp.zeros_like(total)] * len(Power._fields))
    powers = dict.fromkeys(SPECIES, absent) | fold(response, source, times, ejecta)

    result = efficiency_from_power({name: p.deposited for name, p in powers.items()}, emitted, total)
    each = efficiency_from_power({name: p.error for name, p in powers.items()}, emitted, total)
    noise = jnp.linalg.norm(jnp.stack([p.error / total for p in powers.values()]), axis=0)
    shares = Power(*(sum(column) / total for column in zip(*powers.values(), strict=True)))
    ledger = Ledger(
        deposited=shares.deposited,
        escaped=shares.escaped,
        expansion=shares.expansion,
        in_flight=sum(emitted.values()) / total - shares.deposited - shares.removed,
        neutrinos=neutrinos / total,
    )
    error = replace(each, total=noise, heating=noise * total)
    return replace(result, error=jax.lax.stop_gradient(error), ledger=jax.lax.stop_gradient(ledger))
