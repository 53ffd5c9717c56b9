"""From a sweep to an emulator with measured errors."""

import dataclasses
import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
import xarray as xr
from tqdm import tqdm

from jaxtherm import __version__
from jaxtherm._checks import whole_number
from jaxtherm.constants import SPECIES
from jaxtherm.emulator.domain import RANGED, Domain
from jaxtherm.emulator.guard import UNVALIDATED
from jaxtherm.emulator.model import Emulator
from jaxtherm.emulator.network import Network
from jaxtherm.emulator.own_weights import why_no_light_curve
from jaxtherm.emulator.spline import Spline
from jaxtherm.emulator.sweep.config import SweepConfig
from jaxtherm.emulator.sweep.runs import emitted_power
from jaxtherm.emulator.sweep.store import Store
from jaxtherm.emulator.training import regression, response_validation, validation
from jaxtherm.emulator.training.coverage import covered
from jaxtherm.emulator.training.error_maps import draw_errors
from jaxtherm.emulator.training.response_regression import fit_response
from jaxtherm.transport import PHYSICS_VERSION

Advance = Callable[[int], object]  # told of each chunk of steps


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
    """Train an emulator on a finished sweep. Its domain is the region that the sweep's runs cover.

    Args:
        folder: The sweep. One with `sources = "any"` gives an emulator for any source and for its shapes.
        steps: Optimiser steps for each network.
        seed: For the first weights and the order of the data.
        validation_runs: Fresh points at which the errors are measured, for each field geometry and adiabatic
            setting. 0 skips that.
        replicates: Transport runs that are averaged at each of those points, 2 or more.
        plot: An image file for maps of the errors.
        progress: Whether to show progress bars.

    Returns:
        The emulator, with its `errors`. Keep it with `save`.
    """
    steps, seed = whole_number("steps", steps, 1), whole_number("seed", seed, 0)
    validation_runs = whole_number("validation_runs", validation_runs, 0)
    replicates = whole_number("replicates", replicates, 2)
    if plot is not None and not (validation_runs and Path(plot).parent.is_dir()):
        raise ValueError("A plot of the errors needs validation runs, and a file in a folder that exists.")
    store = Store.open(Path(folder).expanduser())
    store.check_physics(PHYSICS_VERSION)
    config = store.config
    if config.sources == "direct":
        raise ValueError(
            f'{folder} holds efficiencies, which train nothing. Sweep with sources = "any", and no ye or '
            "files: those weights take every Ye and your own abundances."
        )
    if config.sources == "composition" and not config.domain.is_spherical:
        raise ValueError(
            f'{folder} has other shapes than the default. To emulate them, sweep with sources = "any".'
        )
    results = store.gather()
    domain = covered(config.domain, results)
    _announce(domain, config.domain)
    card = {
        "version": {
            "format": config.format_version,
            "physics": store.physics_version,
            "jaxtherm": __version__,
        },
        "training": {"sweep": config.identity, "runs": results.sizes["run"], "steps": steps, "seed": seed},
        "errors": {},
    }
    count = len(config.fields) * len(SPECIES if config.sources == "any" else config.adiabatic)
    bar = tqdm(desc="train", total=steps * count, unit="step", smoothing=0, disable=not progress)
    with bar, jax.enable_x64(False), jax.default_matmul_precision("highest"):
        fit = _fit_responses if config.sources == "any" else _fit_networks
        emulator = fit(Emulator((), None, domain, json.dumps(card)), results, steps, seed, bar.update)
    if not all(np.isfinite(array).all() for array in jax.tree.leaves(emulator)):
        raise ValueError("Training diverged. Try another seed, or a sweep with more packets.")
    if validation_runs:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", UNVALIDATED)
            comparison = _compare(emulator, config, validation_runs, replicates, progress)
        card["errors"] = validation.summarise(comparison)
        if plot is not None:
            draw_errors(comparison, plot)
    return dataclasses.replace(emulator, _card=json.dumps(card))


def _announce(domain: Domain, asked: Domain) -> None:
    """Say what the weights will not do, before the time is spent."""
    if narrower := [domain.rule(name) for name in RANGED if getattr(domain, name) != getattr(asked, name)]:
        warnings.warn(
            f"The runs cover only {'; '.join(narrower)}, and so will the weights. Raise points.", stacklevel=3
        )
    if obstacle := why_no_light_curve(domain):
        warnings.warn(f"This emulator will not drive a light curve or a fit: {obstacle}", stacklevel=3)


def _fit_networks(empty: Emulator, results: xr.Dataset, steps: int, seed: int, advance: Advance) -> Emulator:
    log_emitted, networks = _fit_emitted(empty.domain), []
    for case, (geometry, adiabatic) in enumerate(empty.domain.cases):
        runs = results.isel(run=(results["field"] == geometry) & (results["adiabatic"] == adiabatic))
        rng = np.random.default_rng([seed, case])
        networks.append(regression.fit_network(runs, empty.domain, log_emitted, steps, rng, advance))
    return dataclasses.replace(empty, networks=tuple(networks), log_emitted=log_emitted)


def _fit_responses(empty: Emulator, results: xr.Dataset, steps: int, seed: int, advance: Advance) -> Emulator:
    """The geometries are much alike, so each one's networks start from those of the one before."""
    responses: list[dict[str, Network]] = []
    for number, geometry in enumerate(empty.domain.fields):
        runs, rng = results.isel(run=results["field"] == geometry), np.random.default_rng([seed, number])
        start = responses[-1] if responses else {}
        responses.append(
            {name: fit_response(runs, name, steps, rng, advance, start.get(name)) for name in SPECIES}
        )
    return dataclasses.replace(empty, responses=tuple(responses))


def _compare(
    emulator: Emulator, config: SweepConfig, count: int, replicates: int, progress: bool
) -> validation.Comparison:
    if config.sources == "composition":
        return validation.compare(emulator, config, count, replicates, progress)
    points = response_validation.fresh_points(config, emulator.domain, count, replicates)
    total = count * len(config.domain.cases)
    shown = tqdm(points, desc="validate", total=total, unit="point", smoothing=0, disable=not progress)
    return response_validation.compare(emulator, shown, config.packets * replicates)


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
