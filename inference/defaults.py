"""Which parameters a configuration needs, each with the user's prior or else the default."""

from collections.abc import Mapping

import numpy as np

from jaxtherm.composition import PRESETS, opaque_fraction
from jaxtherm.filters.library import means
from jaxtherm.inference import released
from jaxtherm.inference.choices import Choices
from jaxtherm.inference.coverage import require_settings, within_weights
from jaxtherm.inference.model import binary
from jaxtherm.inference.model.angle import Angle
from jaxtherm.inference.model.kilonova import OFFSET_WITH_ANGLE
from jaxtherm.inference.model.other_light import POWER_LAW
from jaxtherm.inference.model.parameter import EMULATED, component_names
from jaxtherm.inference.model.parameters import (
    PARAMETERS,
    base_name,
    bounds,
    central,
    checked_prior,
    named,
    record_of,
)
from jaxtherm.inference.model.priors import LogUniform, Normal, Prior, Uniform
from jaxtherm.inference.model.row_arrays import host_name
from jaxtherm.inference.model.space import Space, in_order
from jaxtherm.inference.model.times_and_bands import Rows
from jaxtherm.inference.photometry import Bolometric, Photometry
from jaxtherm.lightcurve import model_error
from jaxtherm.rprocess import RProcess

Priors = dict[str, Prior | float]

_SCATTER_WIDTH, _SCATTER_MOST = 0.3, 5.0  # mag; the default prior falls from the floor as a half-normal
_POWER_LAW_DECAY = Uniform(0.3, 3.5)  # with no jet break, one index must also cover the steep decline
_ANY_MASS = LogUniform(*EMULATED.mass)  # a wide interval needs room below the lightest plausible ejecta
_ONE_SPREAD = 0.05  # in Ye, for a fit within one model
_LANTHANIDE_LEEWAY = 10.0  # a given lanthanide fraction allows any Ye whose own is within this factor


def parameter_space(
    data: Photometry | Bolometric, rows: Rows, choices: Choices, setting: Priors, cautions: list[str]
) -> Space:
    """Every parameter that the model reads. `setting` has the priors of the place and the merger time."""
    require_settings(choices)
    given = choices.priors
    defaults = _heating(choices) | setting if choices.components else dict(setting)
    defaults |= _thermalization(choices) | _light_curve(data, choices) if choices.components else {}
    defaults |= _afterglow(choices)
    floor = round(model_error("bolometric" if isinstance(data, Bolometric) else "bands")["rms"], 3)
    if choices.components or choices.afterglow == "power-law":
        defaults["scatter"] = Normal(floor, _SCATTER_WIDTH, floor, _SCATTER_MOST)
    shared = {name: checked_prior(name, given.get(name, value)) for name, value in defaults.items()} | setting
    if bounds(shared.get("scatter", floor))[0] < floor:
        cautions.append(
            f"The scatter may fall below {floor:g} mag, the light-curve model's own error, so the intervals "
            "may be too narrow."
        )
    priors = _binary(choices) | _components(choices, shared) | shared | _host(rows, choices)
    priors = within_weights(priors, choices, cautions)
    correlations = choices.kind.correlations if choices.kind else None
    space = Space(tuple(in_order(priors, choices.components).items()), choices.components, correlations)
    averaged = {
        name for name in space.priors if record_of(name).nuisance or base_name(name) in ("ye", "inclination")
    }
    if not {name for name in space.priors if name not in averaged or {name, base_name(name)} & given.keys()}:
        raise ValueError("Every parameter is fixed, so there is nothing to fit. Give one of them a prior.")
    return space


def _defaults(choices: Choices, *names: str) -> Priors:
    earlier = {} if choices.shared_errors else released.INDEPENDENT_PRIORS
    found = {name: earlier.get(name, PARAMETERS[name].default) for name in names}
    return {name: default for name, default in found.items() if default is not None}


def _if_wanted(choices: Choices, *names: str) -> Priors:
    """The defaults of systematics: all of them, or with systematics "none" only those that have a prior."""
    return _defaults(choices, *(name for name in names if choices.systematics or name in choices.priors))


def _heating(choices: Choices) -> Priors:
    networks = ("heating_level", "heating_slope")
    if choices.physics.family == "own":  # the user's yields are taken at their word
        return _defaults(choices, *(name for name in networks if name in choices.priors))
    if choices.physics.family == "solar":
        preset = PRESETS[choices.composition or "frdm"]
        return {name: preset.get(name, 0.0) for name in named(family="solar")} | _if_wanted(
            choices, *networks
        )
    conditions = ["entropy", "expansion_time"] + ["mass_model_mix"] * (choices.physics.mass_model == "mixed")
    return (
        _defaults(choices, *conditions) | {"spread": _ONE_SPREAD} | _if_wanted(choices, "spread", *networks)
    )


def _thermalization(choices: Choices) -> Priors:
    if choices.physics.thermalization != "emulator" or choices.physics.field in ("radial", "toroidal"):
        return {}
    return (
        _defaults(choices, "coherence", "field_mix")
        if choices.physics.field == "mixed"
        else _defaults(choices, "coherence")
    )


def _light_curve(data: Photometry | Bolometric, choices: Choices) -> Priors:
    found = _if_wanted(choices, "opacity_level", "light_offset")
    if isinstance(data, Photometry):
        found |= _if_wanted(choices, "faint_scatter")
        found |= _defaults(choices, "late_day") if choices.late_light else {}
    if _if_wanted(choices, "inclination", "anisotropy"):
        found = _defaults(choices, "inclination", "anisotropy") | found
        if data.inclination is not None:
            measured = data.inclination
            found["inclination"] = (
                Normal(measured, data.inclination_err) if data.inclination_err else measured
            )
        inclination = choices.priors.get("inclination", found["inclination"])
        angle = Angle.under(checked_prior("inclination", inclination))
        if choices.shared_errors and "light_offset" in found and angle.known != "whole sky":
            found["light_offset"] = OFFSET_WITH_ANGLE
    return found


def _afterglow(choices: Choices) -> Priors:
    if choices.afterglow == "power-law":
        return _defaults(choices, *POWER_LAW) | {"afterglow_decay": _POWER_LAW_DECAY}
    return _defaults(choices, *named(needs="afterglow")) if choices.afterglow else {}


def _binary(choices: Choices) -> Priors:
    if not choices.kind:
        return {}
    defaults = _defaults(choices, *named(budget="binary")) | _if_wanted(
        choices, *named(budget="ejecta_formulae")
    )
    priors = {**defaults, **choices.priors}
    return {name: checked_prior(name, priors[name]) for name in binary.PARAMETERS if name in priors}


def _components(choices: Choices, shared: Priors) -> Priors:
    """Each component's parameters. Ye sets the lanthanide fractions, unless the user has set any of them."""
    given, count = choices.priors, choices.components
    bases = ["mass", "velocity"]
    if choices.physics.family != "network" or any(base_name(name) == "lanthanides" for name in given):
        bases.append("lanthanides")
    if choices.physics.family == "network":
        bases.append("ye")
    priors: Priors = {}
    for base in bases:
        for k, name in enumerate(component_names(base, count)):
            default = _defaults(choices, base)[base]
            if base == "mass" and choices.systematics:
                default = _ANY_MASS
            if base == "ye" and "lanthanides" in bases:
                default = _ye_that_makes(priors[component_names("lanthanides", count)[k]], default, shared)
            priors[name] = given.get(f"{base}_{k + 1}", given.get(base, default))
    return {name: prior for name, prior in priors.items() if not (choices.kind and name in binary.SETS)}


def _ye_that_makes(lanthanides: Prior | float, any_ye: Prior | float, shared: Priors) -> Prior:
    """The part of Ye's default prior in which the network makes about these lanthanide fractions."""
    ye = np.linspace(*bounds(any_ye), 31)
    entropy, time, spread = (central(shared[name]) for name in ("entropy", "expansion_time", "spread"))
    made = np.array([opaque_fraction(RProcess(value, entropy, time, spread=spread)) for value in ye])
    least, most = np.clip(bounds(lanthanides), made.min(), made.max())
    allowed = np.flatnonzero((made >= least / _LANTHANIDE_LEEWAY) & (made <= most * _LANTHANIDE_LEEWAY))
    allowed = allowed if len(allowed) else np.array([np.argmin(abs(np.log(made / most)))])
    first, last = max(allowed[0] - 1, 0), min(allowed[-1] + 1, len(ye) - 1)
    return Uniform(round(float(ye[first]), 3), round(float(ye[last]), 3))


def _host(rows: Rows, choices: Choices) -> Priors:
    """A magnitude for each band with host light. `host_mag_r` names a band as the reader's `bands` does."""
    given: Mapping[str, Prior | float] = choices.priors
    bands = rows.only_optical().distinct_bands
    every = given.get("host_mag", PARAMETERS["host_mag"].default if choices.host else None)
    priors = {} if every is None else {host_name(band): every for band in bands}
    for name in [name for name in given if name.startswith("host_mag_")]:
        label = name.removeprefix("host_mag_")
        if not (meant := [band for band in bands if name == host_name(band) or means(label, band.name)]):
            known = ", ".join(band.name for band in bands) or "none"
            raise ValueError(f"{name} is set, but the data's optical bands are {known}.")
        priors |= {host_name(band): given[name] for band in meant}
    return priors
