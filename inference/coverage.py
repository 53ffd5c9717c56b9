"""Keeping a fit inside the domain of the user's own weights."""

from collections.abc import Mapping

from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.inference.choices import Choices
from jaxtherm.inference.model.parameter import EMULATED
from jaxtherm.inference.model.parameters import base_name, bounds, describe
from jaxtherm.inference.model.priors import Prior

_RANGED = ("mass", "velocity", "coherence", "light")
Priors = dict[str, Prior | float]


def require_settings(choices: Choices) -> None:
    """Refuse a model that the weights do not cover."""
    physics = choices.physics
    if physics.weights is None:
        return
    domain = physics.domain
    needs = {
        f'the field "{physics.field}". Set field to {" or ".join(domain.fields)}': (
            set(physics.fields) <= set(domain.fields)
        ),
        f"adiabatic = {str(physics.adiabatic).lower()}. Change that setting": physics.adiabatic
        in domain.adiabatic,
        'the network\'s yields or your own. Set composition, or sweep with sources = "any"': (
            domain.sources == "any" or physics.family == "solar"
        ),
        "the default sphere with a hydrogen envelope, which a fit assumes. Sweep over it too": (
            True in domain.hydrogen_envelope and all(domain.holds(name, x) for name, x in SPHERE.items())
        ),
        "all the ejecta that a binary makes. Sweep over the default masses and velocities": (
            choices.kind is None or all(_spans(domain, name) for name in ("mass", "velocity"))
        ),
    }
    for need, met in needs.items():
        if not met:
            raise ValueError(f"The weights {physics.weights.name} do not cover {need}.")


def within_weights(priors: Priors, choices: Choices, cautions: list[str]) -> Priors:
    """`priors`, with each default cut to the weights' range. One that the user gave must lie inside it."""
    weights = choices.physics.weights
    if weights is None:
        return priors
    domain, cut = choices.physics.domain, {}
    for name, prior in priors.items():
        base = base_name(name)
        if base not in _RANGED or all(domain.holds(base, end) for end in bounds(prior)):
            continue
        low, high = getattr(domain, base)
        if _given(name, choices.priors) or not isinstance(prior, Prior):
            raise ValueError(
                f"The weights {weights.name} cover {domain.rule(base)}, but {name} is {describe(prior)}. "
                "Give it a prior or a value within that."
            )
        cut[name] = low if low == high else prior.within(low, high)
        if isinstance(cut[name], Prior) and cut[name].fault():
            raise ValueError(
                f"The weights {weights.name} cover {domain.rule(base)}. Give {name} a prior there."
            )
    if cut:
        ranges = "; ".join(dict.fromkeys(domain.rule(base_name(name)) for name in cut))
        cautions.append(f"The default priors are cut to what {weights.name} covers: {ranges}.")
    return priors | cut


def _given(name: str, priors: Mapping[str, Prior | float]) -> bool:
    return name in priors or base_name(name) in priors


def _spans(domain: Domain, name: str) -> bool:
    return all(domain.holds(name, end) for end in getattr(EMULATED, name))
