"""What the transport refuses, and why."""

import operator
from contextlib import nullcontext
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm._checks import checked, positive, require, require_for, trusted, whole_number
from jaxtherm.composition import Mix
from jaxtherm.decay import Source
from jaxtherm.decay.grids import FIRST_DAY, LAST_DAY
from jaxtherm.density_table import DensityTable
from jaxtherm.ejecta import Ejecta
from jaxtherm.field import Field
from jaxtherm.stopping import Medium, Microphysics
from jaxtherm.transport.ejecta_tables import opacity, slowing
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.setting import log_time
from jaxtherm.transport.tally.fold import LAST_LOG_TIME

MAX_SHELLS = 500
MAX_STEPS = 4096  # the fold's memory grows as their square
MAX_CUT_MASS = 0.05
_OUTSIDE_DECAYS = f"t_days must be between {FIRST_DAY:g} and {LAST_DAY:g} days, which the decay tables cover."
_TOO_FAST = (
    f"These ejecta put over {MAX_CUT_MASS:.0%} of their mass beyond the speed of light. "
    "Lower velocity (in c) or aspect_ratio, or raise outer_index."
)
_TOO_LATE = (
    "t_days must be earlier: the transport ends at about 7e4 days × (mass / 0.005 Msun)^(1/2) × "
    "(velocity / 0.2 c)^(-3/2), when the ejecta hold too little matter to stop anything."
)


def check_arguments(ejecta: Any, field: Any, mix: Any, microphysics: Any = None) -> None:
    """Require one model of the right types."""
    for name, value, kinds, example in (
        ("ejecta", ejecta, Ejecta, "Ejecta(mass=5e-3, velocity=0.2)"),
        ("field", field, Field, "Field.random(0.25)"),
        ("mix", mix, Mix, 'RProcess(ye=0.1), Composition.preset("frdm") or a Source'),
        ("microphysics", microphysics, Microphysics | None, "Microphysics(ionization=2)"),
    ):
        if not isinstance(value, kinds):
            raise TypeError(f"{name} must be something like {example}; got {type(value).__name__}.")
        leaves = jax.tree.leaves(value, is_leaf=lambda part: isinstance(part, Source | DensityTable))
        if any(getattr(leaf, "ndim", 0) for leaf in leaves):
            raise ValueError(f"The parameters of {name} must be scalars. Use jax.vmap for several models.")
    for species, rate in microphysics.losses if microphysics else ():
        energies = np.geomspace(slowing.LOWEST, slowing.HIGHEST, 64)
        with jax.ensure_compile_time_eval():
            rates = rate(energies, Medium.from_mass_fractions({"Xe": 1.0}))
            rule = f"positive and finite from {slowing.LOWEST:g} to {slowing.HIGHEST:g} MeV"
            require(rates, positive, f"losses[{species!r}] must be {rule}, in MeV cm³/(g s).")


def check_shells(edges: Any) -> Any:
    """The edges of shells in c, having required that they rise."""
    edges = checked(edges, "c", "shells", lambda v: (v >= 0) & (v <= 1), "between 0 and 1, in units of c")
    if np.ndim(edges) != 1 or not 2 <= len(edges) <= MAX_SHELLS + 1:
        raise ValueError(
            f"shells must be a list of the edges of 1 to {MAX_SHELLS} shells, such as [0, 0.1, 0.2]."
        )
    return require(edges, lambda v: v[1:] > v[:-1], "Each of shells must be above the one before.")


def count(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    """`value` as a whole number, which fixes the size of the compiled program."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, and static under jit; got {value!r}.") from None
    return whole_number(name, number, least, most)


def check_range(times: Any, ejecta: Ejecta, mix: Mix) -> tuple[Any, Ejecta]:
    """Return `times` and `ejecta`, having required that the transport covers them and the source."""
    if not isinstance(mix, Source):
        times = require(times, lambda t: (t >= FIRST_DAY) & (t <= LAST_DAY), _OUTSIDE_DECAYS)
    else:
        times = _check_lines(mix.check_times(times), mix)
    return times, check_reach(times, ejecta)


def check_reach(times: Any, ejecta: Ejecta) -> Ejecta:
    """Return `ejecta`, having required that they are slow enough, and still dense enough at `times`."""
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(ejecta))
    with nullcontext() if traced else jax.ensure_compile_time_eval():
        last, cut_mass = jax.tree.map(lambda x: x if traced else np.asarray(x), _reach(ejecta))
    # A NaN here comes from a value that its own check has refused. The checks ride on the mass: on the times,
    # they would make `vmap` over mass repeat the whole fold.
    too_fast = _TOO_FAST if traced else f"{_TOO_FAST} Got a velocity of {float(ejecta.velocity):g}."
    mass = require_for(ejecta.mass, ~(cut_mass > MAX_CUT_MASS), too_fast)
    mass = require_for(mass, ~(times > last), _TOO_LATE)
    return eqx.tree_at(lambda e: e.mass, ejecta, mass)


def _check_lines(times: Any, source: Source) -> Any:
    for name in source.species:
        low, high = opacity.LOWEST, opacity.HIGHEST if name in ("beta", "gamma") else slowing.HIGHEST
        energies = source.energies(name)
        if len(energies) == 1:
            inside = (energies[0] >= low) & (energies[0] <= high)
            message = f"energies[{name!r}] must be between {low:g} and {high:g}, in MeV."
            times = require_for(times, inside, message)
    return times


@jax.jit
def _reach(ejecta: Ejecta) -> tuple[Array, Array]:
    """The last time in days, and the share of the mass that is cut off near c."""
    with trusted():
        return jnp.exp(LAST_LOG_TIME - log_time(jnp.ones(()), ejecta)), Profile.of(ejecta).cut_mass
