"""The part of a sweep's ranges that its runs cover, which is all that the weights may claim."""

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.sweep.axes import LINEAR

_NEAR = 0.1  # an end of a range counts as covered if a run lies within this share of the range from it


def covered(asked: Domain, results: xr.Dataset) -> Domain:
    """`asked`, with each range cut to what the runs of every network reach."""
    # One network learns both adiabatic settings of a response, but only one of a composition.
    by = ["field"] if asked.sources == "any" else ["field", "adiabatic"]
    names = np.stack([results[name].to_numpy().astype(str) for name in by], axis=1)
    groups = [(names == each).all(1) for each in np.unique(names, axis=0)]
    changes: dict[str, Any] = {}
    for name in {"velocity", "coherence", "light", *SPHERE} & results.coords.keys():
        columns = [results[name].to_numpy()[group] for group in groups]
        reached = [_reach(name, getattr(asked, name), runs) for runs in columns if np.isfinite(runs).all()]
        if reached:
            changes[name] = max(low for low, _ in reached), min(high for _, high in reached)
    envelopes = results["hydrogen_envelope"].to_numpy()
    changes["hydrogen_envelope"] = tuple(
        value for value in asked.hydrogen_envelope if all(value in envelopes[group] for group in groups)
    )
    if empty := sorted(
        name
        for name, ends in changes.items()
        if not ends or (name != "hydrogen_envelope" and ends[0] > ends[1])
    ):
        raise ValueError(
            f"This sweep has too few runs to train on: its fields share no value of {empty[0]}. Raise points."
        )
    return dataclasses.replace(asked, **changes)


def _reach(name: str, ends: tuple[float, float], runs: np.ndarray) -> tuple[float, float]:
    scale = (lambda x: x) if name in LINEAR else np.log
    low, high = ends
    near = _NEAR * (scale(high) - scale(low))
    return (
        low if scale(runs.min()) - scale(low) <= near else float(runs.min()),
        high if scale(high) - scale(runs.max()) <= near else float(runs.max()),
    )
