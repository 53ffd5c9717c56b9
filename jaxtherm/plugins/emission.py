"""The light that every plug-in hands to its host."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from jaxtyping import Array

from jaxtherm._arrays import namespace
from jaxtherm._checks import require
from jaxtherm.composition import Mix, opaque_fraction
from jaxtherm.decay import Source
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import guard
from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.own_weights import OwnWeights, emulator_of
from jaxtherm.field import Field
from jaxtherm.lightcurve import LightCurve, Observer, heating, light_curve

DOMAIN = Domain()
FIRST_DAY, LAST_DAY = DOMAIN.t_days  # in the rest frame


class Component(NamedTuple):
    """One part of the ejecta: `mix` heats it, and the mass fraction `lanthanides` sets its opacity.

    Without that fraction, the opacity is that of `mix`'s own lanthanides and actinides.
    """

    ejecta: Ejecta
    mix: Any
    lanthanides: Any = None


def summed_light(
    t_days: Any,
    components: Sequence[Component],
    field: Field,
    adiabatic: bool,
    inclination: Any = None,
    observer: Observer | None = None,
    weights: OwnWeights | None = None,
) -> LightCurve:
    """The summed light of `components`, with emulated thermalization, from `inclination` degrees."""
    curves = []
    for ejecta, mix, lanthanides in components:
        if lanthanides is None:
            lanthanides = opaque_fraction(mix)
        deposited = heating(
            "emulator", ejecta, field, mix, adiabatic=adiabatic, emulator=emulator_of(weights)
        )
        inside = partial(_within_rounding, deposited, domain_of(weights))
        curves.append(light_curve(t_days, ejecta, inside, lanthanides, observer=observer))
    total = sum(curves[1:], curves[0])
    return total if inclination is None else total.viewed_from(inclination)


def _within_rounding(deposited: Any, domain: Domain, t_days: Array) -> Array:
    """Callers have checked their times, but a division by 1 + z can round one past an edge."""
    return deposited(namespace(t_days).clip(t_days, FIRST_DAY, domain.t_days[1]))


def early_rise(rest_days: Any) -> Any:
    """The flux before `FIRST_DAY`, as a share of the flux then. It is 1 afterwards.

    Hosts ask for times around the merger, when they fit its date or simulate a survey. The gap is bridged by
    a fireball of fixed temperature, whose flux grows as t², and there is no light before the merger.
    """
    return namespace(rest_days).clip(rest_days / FIRST_DAY, 0, 1) ** 2


def domain_of(weights: OwnWeights | None) -> Domain:
    return DOMAIN if weights is None else weights.emulator.domain


def require_covered(name: str, value: Any, weights: OwnWeights | None) -> None:
    """Raise unless the emulator covers `value` of its input `name`."""
    domain, frame = domain_of(weights), " in the rest frame" if name == "t_days" else ""
    model = "jaxtherm's model" if weights is None else weights.name
    message = f"{model} covers {domain.rule(name)}{frame}. Keep the data and priors within that."
    require(value, partial(domain.holds, name), message)


def require_field(field: Field, adiabatic: bool, weights: OwnWeights | None) -> None:
    """Raise unless the emulator covers the field, and the default shape that the plug-ins assume."""
    guard.check_choice("field", field.geometry, domain_of(weights).fields)
    guard.check_choice("adiabatic", adiabatic, domain_of(weights).adiabatic)
    coherence = {} if field.coherence is None else {"coherence": field.coherence}
    for name, value in (coherence | (SPHERE if weights else {})).items():
        require_covered(name, value, weights)


def require_mix(mix: Any, weights: OwnWeights | None) -> None:
    """Raise unless `mix` can heat a light curve: the emulator covers it, and it shines from `FIRST_DAY`."""
    if not isinstance(mix, Mix):
        raise TypeError(f"Give a preset's name, a Composition, an RProcess or a Source; got {mix!r}.")
    if weights is not None:
        weights.emulator._check_kind(mix)
    guard.refuse_mix(domain_of(weights), mix)
    if isinstance(mix, Source) and float(mix.start) > FIRST_DAY * (1 + 1e-6):
        raise ValueError(
            f"This source starts at {float(mix.start):.3g} d, but a light curve needs its heat from "
            f"{FIRST_DAY:g} d. Give abundances of an earlier epoch, or a table with earlier rows."
        )


def require_shining(mix: Any, rest_days: Any) -> None:
    """Raise if `mix` is a source that has ended by the last of `rest_days`."""
    if isinstance(mix, Source):
        mix.check_times(rest_days.max())
