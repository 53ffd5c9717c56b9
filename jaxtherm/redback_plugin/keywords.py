"""Saying so when a model is given a keyword that it does not use.

redback hands a model every parameter and option of a fit, some of which belong to its own wrappers.
So a keyword of our own that asks for other physics is an error, and any other stranger gets a warning.
"""

import difflib
import re
import warnings
from collections.abc import Mapping
from typing import Any

NETWORK = ("entropy", "expansion_time", "mass_model", "spread", "hydrogen_envelope")  # of `RProcess`
_ANY_MODEL = (
    *("output_format", "frequency", "bands", "lambda_array"),
    *("cosmology", "distance", "ebv", "host_ebv", "inclination"),
    *("field", "coherence", "adiabatic", "weights"),
)
_SHAPE = ("aspect_ratio", "inner_index", "outer_index")
# redback's wrappers, simulators and likelihoods act on these themselves, and then pass them on.
_REDBACKS = {
    *("base_model", "submodel", "redback_compatible_model", "t0", "t0_mjd_transient", "peak_time_mjd"),
    *("av_host", "av_mw", "rv_host", "rv_mw", "host_law", "mw_law", "ra", "dec", "reference_mjd_date"),
    *("sigma", "log_likelihood", "log_prior", "xlan_ratio", "ye_ratio"),
}


def check(options: Mapping[str, Any], by_ye: bool) -> None:
    """Refuse or warn of each of `options` that a model in Ye, or else in xlan, would pass over."""
    used = (*_ANY_MODEL, *(NETWORK if by_ye else ("composition",)))
    for name in options:
        if name in used or name in _REDBACKS:
            continue
        if mend := _other_physics(name, by_ye):
            raise ValueError(f"This model does not take {name}. {mend}")
        near = difflib.get_close_matches(name, used, 1)
        _warn(f"This jaxtherm model does not use {name}." + (f" Did you mean {near[0]}?" if near else ""))
    if "coherence" in options and options.get("field", "random") != "random":
        _warn(f"Only a random field has a coherence, so a {options['field']} one does not use it.")
    if options.get("distance") is not None and options.get("cosmology") is not None:
        _warn("The distance is given, so this model does not use cosmology.")


def _other_physics(name: str, by_ye: bool) -> str | None:
    """What to do in place of a keyword that is jaxtherm's, but not this model's."""
    quantity = re.sub(r"_\d$", "", name).lower()
    if by_ye and quantity in ("composition", "xlan", "lanthanides"):
        return f"Its ye sets the composition and the lanthanides. Drop {name}, or use a model in xlan."
    if not by_ye and quantity in ("ye", *NETWORK):
        return "Use a model in ye, such as jaxtherm_ye_kilonova, or give composition=jaxtherm.RProcess(...)."
    if quantity in _SHAPE:
        return "Its ejecta have the default shape. For another, call jaxtherm.light_curve."
    if quantity != name.lower() and quantity in (*NETWORK, "composition"):
        return f"The components share one {quantity}."
    return None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
