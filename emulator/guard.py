"""Keeping a call inside the emulator's domain, whether its numbers are plain or traced."""

from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxtherm._checks import in_units, require
from jaxtherm.composition import Composition
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.domain import ADVICE, Domain
from jaxtherm.emulator.network import Inputs
from jaxtherm.field import Field

_PROFILE = {"inner_index": 1.0, "outer_index": 10.0, "aspect_ratio": 1.0}
_RANGED = ("mass", "velocity", "coherence", "light")
_ranged_of = attrgetter(*_RANGED)


def case_of(domain: Domain, ejecta: Ejecta, field: Field, mix: Composition, adiabatic: bool) -> int:
    """Which of `domain.cases` a call belongs to, having checked every input that is not a number."""
    if not (isinstance(ejecta, Ejecta) and isinstance(field, Field)):
        got = f"{type(ejecta).__name__} and {type(field).__name__}"
        raise TypeError(f"After t_days, the emulator takes an Ejecta and a Field; got {got}.")
    if not isinstance(mix, Composition):
        if isinstance(mix, str):
            raise TypeError(f"mix must be a Composition, such as Composition.preset({mix!r}).")
        raise ValueError(f"The emulator covers only a Composition; got a {type(mix).__name__}. {ADVICE}")
    if not isinstance(adiabatic, bool | np.bool_):
        raise TypeError("adiabatic must be True or False. Under jax.jit, make it a static argument.")
    choices = (
        ("field", field.geometry, domain.fields),
        ("adiabatic", adiabatic, domain.adiabatic),
        ("hydrogen_envelope", mix.hydrogen_envelope, domain.hydrogen_envelope),
    )
    for name, value, allowed in choices:
        if value not in allowed:
            raise ValueError(
                f"{name}={value!r} is outside this emulator's domain, which has {allowed}. {ADVICE}"
            )
    return domain.fields.index(field.geometry) * len(domain.adiabatic) + domain.adiabatic.index(adiabatic)


class Query(NamedTuple):
    """The numbers of one call."""

    t_days: Any
    inputs: Inputs
    profile: tuple[Any, ...]

    @classmethod
    def of(cls, domain: Domain, t_days: Any, ejecta: Ejecta, field: Field, mix: Composition) -> "Query":
        inputs = Inputs(
            ejecta.mass,
            ejecta.velocity,
            domain.coherence[1] if field.coherence is None else field.coherence,
            mix.light,
            float(mix.hydrogen_envelope),
            mix.translead,
            mix.prompt_fission,
            mix.cf254,
        )
        profile = ejecta.inner_index, ejecta.outer_index, ejecta.aspect_ratio
        if any(getattr(value, "ndim", 0) for value in (*inputs, *profile)):
            raise ValueError(
                "The emulator takes one Ejecta, Field and Composition a call. Batch with jax.vmap."
            )
        return cls(in_units(t_days, "day", "t_days"), inputs, profile)

    def is_plain(self, domain: Domain) -> bool:
        """Whether nothing is traced and everything is inside the domain."""
        t_days, inputs, profile = self
        for kind in {type(t_days), *map(type, inputs + profile)}:
            if issubclass(kind, jax.core.Tracer):
                return False
        times = np.asarray(t_days).ravel()
        if not times.size:
            return False
        # argmin and argmax are quicker than min and max, and they too find a NaN.
        numbers = times[times.argmin()], times[times.argmax()], *_ranged_of(inputs)
        in_range = map(domain.holds, ("t_days", "t_days", *_RANGED), map(float, numbers))
        return all(in_range) and tuple(map(float, profile)) == tuple(_PROFILE.values())

    def required(self, domain: Domain) -> "Query":
        """This query, or an error. All traced numbers share one check, since each check slows the call."""
        traced: dict[str, Any] = {}
        for name, value in self._named().items():
            if isinstance(value, jax.core.Tracer):
                traced[_rule(domain, name)] = jnp.all(_holds(domain, name, value))
            else:
                message = f"The emulator's domain is {_rule(domain, name)}. {ADVICE}"
                require(value, partial(_holds, domain, name), message)
        if not traced:
            return self
        message = f"An input is outside the emulator's domain, which is {'; '.join(traced)}. {ADVICE}"
        good = jnp.stack(list(traced.values()))
        # Every result depends on the mass, so the check is never optimised away.
        return self._replace(
            inputs=self.inputs._replace(mass=require(self.inputs.mass, lambda _: good, message))
        )

    def masked(self, domain: Domain) -> tuple[jax.Array, "Query"]:
        """Which times have an answer, and a query moved inside the domain, which keeps gradients finite."""
        named = self._named()
        good = {name: _holds(domain, name, value) for name, value in named.items()}
        safe = {
            name: jnp.where(good[name], named[name], getattr(domain, name)[1])
            for name in ("t_days", *_RANGED)
        }
        inside = good.pop("t_days") & jnp.all(jnp.stack(list(good.values())))
        return inside, Query(safe.pop("t_days"), self.inputs._replace(**safe), self.profile)

    def _named(self) -> dict[str, Any]:
        ranged = {name: getattr(self.inputs, name) for name in _RANGED}
        return {"t_days": self.t_days} | ranged | dict(zip(_PROFILE, self.profile, strict=True))


def _holds(domain: Domain, name: str, value: Any) -> Any:
    return value == _PROFILE[name] if name in _PROFILE else domain.holds(name, value)


def _rule(domain: Domain, name: str) -> str:
    if name in _PROFILE:
        return f"spherical ejecta with the default profile ({name} = {_PROFILE[name]:g})"
    return domain.rule(name)
