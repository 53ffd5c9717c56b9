"""Keeping a call inside the emulator's domain, whether its numbers are plain or traced."""

import json
import warnings
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from operator import and_
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxtherm import composition, rprocess
from jaxtherm._arrays import namespace
from jaxtherm._checks import nan_if_refused, require
from jaxtherm.composition import Composition, Mix
from jaxtherm.decay import Source
from jaxtherm.decay.grids import FAINTEST
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.domain import ADVICE, Domain, OutsideDomainError
from jaxtherm.emulator.response import background, history
from jaxtherm.emulator.response.history import PreparedSource
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.field import Field
from jaxtherm.rprocess import RProcess

_SLACK = 0.01  # of a background's limits, since atomic weights are only near whole numbers
# A source whose power falls by this factor, while the time grows by that one, leaves heat that the training's
# probes do not resolve. An exponential does so after 11 lifetimes.
_FADING, _FADING_SPAN = 1e4, 7.0
_TRUSTED_ERROR = 0.05  # of f_tot, at the 95th percentile
UNVALIDATED = "These weights were never checked against fresh transport runs"


class Rule(NamedTuple):
    """A number of a call, the test that it must pass, and that test in words."""

    value: Any
    holds: Callable[[Any], Any]
    words: str

    @property
    def good(self) -> Any:
        return self.holds(namespace(self.value).asarray(self.value))


def case_of(domain: Domain, ejecta: Ejecta, field: Field, adiabatic: bool) -> int:
    """Which of `domain.cases` a call belongs to, having checked the inputs that are not numbers."""
    if not (isinstance(ejecta, Ejecta) and isinstance(field, Field)):
        got = f"{type(ejecta).__name__} and {type(field).__name__}"
        raise TypeError(f"After t_days, the emulator takes an Ejecta and a Field; got {got}.")
    if not isinstance(adiabatic, bool | np.bool_):
        raise TypeError(f"adiabatic must be True or False, and static under jit; got {adiabatic!r}.")
    if ejecta.table is not None:
        raise OutsideDomainError(
            f"The emulator does not cover a density table (Ejecta.from_profile). {ADVICE}"
        )
    if field.fragment_walk:
        raise OutsideDomainError(
            f"The emulator does not cover the fragments' walk (fragment_walk=True). {ADVICE}"
        )
    check_choice("field", field.geometry, domain.fields)
    check_choice("adiabatic", adiabatic, domain.adiabatic)
    return domain.cases.index((field.geometry, bool(adiabatic)))


def check_choice(name: str, value: Any, allowed: tuple[Any, ...]) -> None:
    """Require that a setting is one that the emulator was trained for."""
    if value not in allowed:
        raise OutsideDomainError(
            f"{name}={value!r} is outside this emulator's domain, which has {allowed}. {ADVICE}"
        )


def check_single(*models: Any) -> None:
    """Require that every parameter is one number."""
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(models)):
        raise ValueError("The emulator takes one Ejecta, Field and composition a call. Batch with jax.vmap.")


def inputs_of(ejecta: Ejecta, field: Field, adiabatic: bool) -> EjectaInputs:
    """The numbers of the ejecta and the field."""
    check_single(ejecta, field)
    coherence = np.float64(1.0) if field.coherence is None else field.coherence
    shape = ejecta.aspect_ratio, ejecta.inner_index, ejecta.outer_index
    return EjectaInputs(ejecta.mass, ejecta.velocity, coherence, *shape, np.float64(adiabatic))


def rules(
    domain: Domain, t_days: Any, ejecta_inputs: EjectaInputs, field: Field, mix: Mix | PreparedSource
) -> dict[str, Rule]:
    """The rule for each number of a call, by name."""
    numbers = (
        {"t_days": t_days} | ejecta_inputs._asdict() | {name: getattr(mix, name) for name in _numbers_of(mix)}
    )
    del numbers["adiabatic"]
    if field.coherence is None:
        del numbers["coherence"]
    return {name: _in_domain(domain, name, value) for name, value in numbers.items()}


def _numbers_of(mix: Mix | PreparedSource) -> tuple[str, ...]:
    if isinstance(mix, RProcess):
        return tuple(rprocess.RANGES)
    return tuple(composition.RANGES) if isinstance(mix, Composition) else ()


def source_rules(domain: Domain, prepared: PreparedSource) -> dict[str, Rule]:
    """The rules for a source's matter and lines."""
    matter = prepared.matter
    return _matter_rules(domain, matter.envelope, matter.measures) | _line_rules(prepared.source)


def refuse_mix(domain: Domain, mix: Mix) -> None:
    """Raise if a plain mix is outside the domain, for callers whose compiled programs check nothing."""
    found = {name: _in_domain(domain, name, getattr(mix, name)) for name in _numbers_of(mix)}
    if not isinstance(mix, Composition):
        found |= _matter_rules(domain, *background.measure(mix.background))
    refuse_plain(found | (_line_rules(mix) if isinstance(mix, Source) else {}))


def _matter_rules(domain: Domain, envelope: Any, measures: dict[str, Any]) -> dict[str, Rule]:
    found = {
        f"background {name}": _between(measures[name], low, high, words, _SLACK)
        for name, (low, high, words) in background.LIMITS.items()
    }
    if len(domain.hydrogen_envelope) == 1:
        (only,) = domain.hydrogen_envelope
        found["envelope"] = _between(envelope, only, only, f"hydrogen_envelope={only}")
    return found


def _line_rules(source: Source) -> dict[str, Rule]:
    found = {}
    for name in source.species:
        if len(energies := source.energies(name)) == 1:
            low, high = background.LINES[name]
            found[name] = _between(energies[0], low, high, f"a {name} line from {low:g} to {high:g} MeV")
    return found


def _in_domain(domain: Domain, name: str, value: Any) -> Rule:
    return Rule(value, partial(domain.holds, name), domain.rule(name))


def _between(value: Any, low: float, high: float, words: str, slack: float = 1e-6) -> Rule:
    return Rule(value, lambda x: (x >= low * (1 - slack)) & (x <= high * (1 + slack)), words)


def refuse_plain(found: dict[str, Rule]) -> None:
    """Raise for the first number that is outside and not traced."""
    for rule in found.values():
        if not (isinstance(rule.value, jax.core.Tracer) or (good := rule.good).all()):
            first = np.asarray(rule.value)[~good].flat[0]
            raise OutsideDomainError(f"The emulator's domain is {rule.words}. {ADVICE} Got {first:g}.")


def required(found: dict[str, Rule], ejecta_inputs: EjectaInputs) -> EjectaInputs:
    """`ejecta_inputs`, or an error. All traced numbers share one check, since each check slows the call."""
    refuse_plain(found)
    traced = [rule for rule in found.values() if isinstance(rule.value, jax.core.Tracer)]
    if not traced:
        return ejecta_inputs
    words = "; ".join(rule.words for rule in traced)
    good = jnp.stack([jnp.all(rule.good) for rule in traced])
    # Every result depends on the mass, so the check is never optimised away.
    message = f"An input is outside the emulator's domain, which is {words}. {ADVICE}"
    return ejecta_inputs._replace(mass=require(ejecta_inputs.mass, lambda _: good, message))


def warn_if_faded(source: Source, t_days: Any) -> None:
    """Warn of times at which most heat may come from particles that outlive their source."""
    if history.is_traced((source, t_days)):
        return
    times = np.asarray(t_days, float).ravel()
    now, earlier = history.emitted(source, np.stack([times, times / _FADING_SPAN]))["total"]
    if np.any(faded := earlier > _FADING * now):
        warnings.warn(
            f"This source has all but died by {times[faded].min():.3g} d. Its later heat, from lingering "
            "particles, is emulated only roughly. Use jaxtherm.thermalize (--method transport) for it.",
            stacklevel=3,
        )


@lru_cache(maxsize=16)
def doubt_about(card: str) -> str | None:
    """A warning for weights whose errors, as their `card` gives them, are unknown or large."""
    errors = json.loads(card)["errors"]
    if "total" not in errors:
        return f"{UNVALIDATED}, so they may be far off. Train them with validation runs."
    if (error := errors["total"]["error"]["p95"]) > _TRUSTED_ERROR:
        return (
            f"These weights miss f_tot by {error:.0%} or more at one point in twenty. Sweep more points or a "
            "smaller domain, or train for more steps."
        )
    return None


def softened(*models: Any) -> tuple[Any, ...]:
    """`models`, with NaN for each traced number that its own constructor would refuse at run time."""
    return tuple(
        model if isinstance(model, Source | PreparedSource) else jax.tree.map(nan_if_refused, model)
        for model in models
    )


def held_inside(
    domain: Domain, found: dict[str, Rule], ejecta_inputs: EjectaInputs, mix: Any
) -> tuple[EjectaInputs, Any]:
    """`ejecta_inputs` and `mix` with every number moved inside the domain, which keeps gradients finite."""

    def kept(name: str, value: Any) -> Any:
        return _either(found[name].good, value, getattr(domain, name)[0]) if name in found else value

    if names := _numbers_of(mix):
        safe = [kept(name, getattr(mix, name)) for name in names]
        mix = eqx.tree_at(lambda mix: [getattr(mix, name) for name in names], mix, safe)
    return EjectaInputs(*(kept(name, value) for name, value in ejecta_inputs._asdict().items())), mix


def answered(domain: Domain, found: dict[str, Rule], t_days: Any, source: Source | None) -> tuple[Any, Any]:
    """Which times have an answer, and times inside the domain.

    `source` is given if it may not shine throughout the domain.
    """
    good = {name: rule.good for name, rule in found.items()}
    safe_time = domain.t_days[0]
    if source is not None:
        xp = namespace(t_days, *jax.tree.leaves(source))
        safe_time = xp.maximum(safe_time, xp.asarray(source.start))
        covered = good["t_days"] & (t_days >= xp.asarray(source.start)) & (t_days <= xp.asarray(source.end))
        power = history.emitted(source, xp.where(covered, t_days, safe_time))["total"]
        good["t_days"] = covered & (power > FAINTEST)
    return reduce(and_, good.values()), _either(good["t_days"], t_days, safe_time)


def _either(good: Any, value: Any, otherwise: Any) -> Any:
    return namespace(value, good).where(good, value, otherwise)[()]
