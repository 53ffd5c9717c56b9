"""From a sweep to an emulator with measured errors."""

import dataclasses
import json
import os
from pathlib import Path

import jax
import numpy as np
from tqdm import tqdm

from jaxtherm import __version__
from jaxtherm._checks import whole_number
from jaxtherm.emulator import regression, validation, weights
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.maps import draw_errors
from jaxtherm.emulator.model import Emulator
from jaxtherm.emulator.runs import emitted_power
from jaxtherm.emulator.spline import Spline
from jaxtherm.emulator.store import Store
from jaxtherm.transport import PHYSICS_VERSION


def train(
    folder: str | os.PathLike[str],
    *,
    steps: int = 3000,
    seed: int = 0,
    validation_runs: int = 8,
    replicates: int = 4,
    plot: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Emulator:
    """Train an emulator on the finished sweep in `folder`. Its domain is the region that the sweep spans.

    Each field geometry and adiabatic setting gets `steps` of optimisation. Its errors are then measured at
    `validation_runs` fresh points, each the mean of `replicates` transport runs; 0 points skips that.
    `plot` names an image file for maps of those errors.
    """
    steps, seed = whole_number("steps", steps, 1), whole_number("seed", seed, 0)
    validation_runs = whole_number("validation_runs", validation_runs, 0)
    replicates = whole_number("replicates", replicates, 2)
    if plot is not None and not (validation_runs and Path(plot).parent.is_dir()):
        raise ValueError("A plot of the errors needs validation runs, and a file in a folder that exists.")
    store = Store.open(Path(folder).expanduser())
    store.check_physics(PHYSICS_VERSION)
    results, domain = store.gather(), store.config.domain
    log_emitted = _fit_emitted(domain)
    networks = []
    bar = tqdm(desc="train", total=steps * len(domain.cases), unit="step", smoothing=0, disable=not progress)
    with bar, jax.enable_x64(False):
        for case, (geometry, adiabatic) in enumerate(domain.cases):
            runs = results.isel(run=(results["field"] == geometry) & (results["adiabatic"] == adiabatic))
            rng = np.random.default_rng([seed, case])
            networks.append(regression.fit_network(runs, domain, log_emitted, steps, rng, bar.update))
    if not all(np.isfinite(array).all() for array in jax.tree.leaves(networks)):
        raise ValueError("Training diverged. Try another seed, or a sweep with more packets.")
    card = {
        "version": {
            "format": weights.FORMAT_VERSION,
            "physics": store.physics_version,
            "jaxtherm": __version__,
        },
        "training": {
            "sweep": store.config.identity,
            "runs": results.sizes["run"],
            "steps": steps,
            "seed": seed,
        },
        "errors": {},
    }
    emulator = Emulator(tuple(networks), log_emitted, domain, json.dumps(card))
    if validation_runs:
        comparison = validation.compare(emulator, store.config, validation_runs, replicates, progress)
        card["errors"] = validation.summarise(comparison)
        if plot is not None:
            draw_errors(comparison, plot)
    return dataclasses.replace(emulator, _card=json.dumps(card))


def _fit_emitted(domain: Domain) -> np.ndarray:
    """(splines, EMITTED) coefficients of ln(emitted power), extended straight where it underflows."""
    spline = Spline.spanning(*domain.t_days)
    t_days = np.geomspace(*domain.t_days, 8 * spline.size)
    columns = []
    for power in emitted_power(t_days).astype(float).T:
        alive = power > 1e-30
        fitted = (
            spline.fitter(t_days[alive]) @ np.log(power[alive])
            if alive.any()
            else np.full(spline.size, -200.0)
        )
        columns.append(fitted)
    return np.stack(columns, axis=1).astype(np.float32)
