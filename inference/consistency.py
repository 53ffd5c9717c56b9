"""Refusing a prior or a setting that the rest of a configuration would ignore."""

from typing import TYPE_CHECKING

from jaxtherm.inference.model import binary
from jaxtherm.inference.model.parameters import base_name, record_of

if TYPE_CHECKING:
    from jaxtherm.inference.config import Config


def require_consistent(config: "Config") -> None:
    _require_consistent_binary(config)
    count = 2 if config._binary else config.components
    for name in config.priors:
        numbered = record_of(name).per_component and name != base_name(name)
        if numbered and (isinstance(count, str) or int(name[-1]) > count):
            raise ValueError(f"{name} is set, but components is {count}. Change one of them.")
        if record_of(name).needs == "afterglow" and not config.afterglow:
            raise ValueError(f"{name} is set, but there is no afterglow. Set afterglow = true.")
    if config.afterglow_model and not config.afterglow:
        raise ValueError("afterglow_model is set, but there is no afterglow. Set afterglow = true.")
    if config.afterglow_model == "power-law" and config._breaks():
        raise ValueError(
            f"A power-law afterglow has no {config._breaks()[0]}. Remove one of the two settings."
        )
    if "merger_time" in config.priors and "merger_day" in config.priors:
        raise ValueError("merger_time and merger_day are one quantity on two clocks. Give only one.")
    if len(asking := list(config._families().values())) > 1:
        raise ValueError(f"{asking[0]} and {asking[1]} belong to different sources of power. Remove one.")
    if "mass_model_mix" in config.priors and config.mass_model not in (None, "mixed"):
        raise ValueError(f"mass_model is {config.mass_model!r}, so mass_model_mix is unused. Remove one.")
    if "late_day" in config.priors and config.late_light is False:
        raise ValueError("late_light is off, so late_day is unused. Remove one.")
    _require_consistent_field(config)
    if not config.components:
        _require_other_light(config)


def _require_consistent_binary(config: "Config") -> None:
    if not config._binary:
        if unused := [name for name in config.priors if name in binary.PARAMETERS]:
            raise ValueError(f"{unused[0]} is set, but there is no binary. Set binary to bns, nsbh or any.")
        return
    if config.components not in (1, 2):
        raise ValueError("A binary has two components, its wind and its dynamical ejecta. Remove components.")
    if derived := [name for name in config.priors if name in ("mass", "velocity", *binary.SETS)]:
        raise ValueError(
            f"{derived[0]} is set, but the binary sets both masses and the dynamical velocity. "
            "Remove it. You may set the wind's velocity_1, or secondary_mass and mass_ratio."
        )
    if "secondary_mass" in config.priors and ("chirp_mass" in config.priors or config.gw is not None):
        raise ValueError("secondary_mass follows from the chirp mass and the mass ratio. Remove it.")


def _require_consistent_field(config: "Config") -> None:
    if "coherence" in config.priors and config.field in ("radial", "toroidal"):
        raise ValueError(f"A {config.field} field has no coherence length. Remove one of the two settings.")
    if "field_mix" in config.priors and config.field not in (None, "mixed"):
        raise ValueError(f"field is {config.field!r}, so field_mix is unused. Remove one.")
    if config.weights is not None and (config.thermalization != "emulator" or not config.components):
        raise ValueError("weights is set, but this fit has no kilonova that the emulator heats. Remove it.")
    in_field = config.field not in (None, "random") or {"coherence", "field_mix"} & config.priors.keys()
    if (in_field or config.adiabatic or config.compare) and config.thermalization != "emulator":
        raise ValueError(
            f"field, coherence, adiabatic and compare need the emulator, but thermalization is "
            f"{config.thermalization!r}. Remove them, or it."
        )


def _require_other_light(config: "Config") -> None:
    if not (config.afterglow or config.host or any(base_name(name) == "host_mag" for name in config.priors)):
        raise ValueError("With components = 0 nothing shines. Add an afterglow or host light.")
    unused = [name for name in config.priors if not config._needed_without_kilonova(name)]
    if unused or config.compare:
        name = unused[0] if unused else "compare"
        raise ValueError(f"{name} is set, but with components = 0 there is no kilonova. Remove one.")
