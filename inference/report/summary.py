"""The contents of summary.json."""

import hashlib
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxtherm import __version__
from jaxtherm.emulator import Emulator
from jaxtherm.emulator.own_weights import OwnWeights
from jaxtherm.inference.model.parameters import toml_of, unit_of
from jaxtherm.inference.report import comparison, kinds
from jaxtherm.inference.report.budget import error_budget
from jaxtherm.inference.report.cautions import outside_table
from jaxtherm.inference.report.folder import FORMAT_VERSION
from jaxtherm.inference.sampling.posterior import Posterior

if TYPE_CHECKING:
    from jaxtherm.inference.config import Config
    from jaxtherm.inference.report.result import Result


def summarise(result: "Result") -> dict[str, Any]:
    """Plain data with no NaN, and with no clock time, so that one seed gives one file."""
    config, posterior = result._setup.config, result._posterior
    entries = result._space.entries
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "emulator": _emulator(config),
        "seed": config.seed,
        "inputs": _inputs(result),
        "config": config.as_dict(),
        "priors": {name: toml_of(prior) for name, prior in entries},
        "parameters": _parameters(result),
        "systematics": config.systematics,
        "error_budget": error_budget(result._space, posterior.samples),
        "evidence": comparison.evidence(posterior),
        "components": _components(result),
        "binary": kinds.summary(result._by_kind) if result._by_kind else None,
        "kilonova": result._kilonova,
        "field_probabilities": result._prediction.geometries if config.field == "any" else None,
        "residuals": _residuals(result),
        "extrapolation": {
            reason: share for reason, share in result._prediction.extrapolation.items() if share
        },
        "sampler": _sampler(posterior),
        "comparison": {method: _comparison(result, method) for method in result._others} or None,
        "doubts": list(result._doubts),
        "warnings": list(result.warnings),
    }


def _emulator(config: "Config") -> dict[str, Any] | None:
    """The versions of the weights. The user's own also have their file's name and digest, and errors."""
    if config.thermalization != "emulator":
        return None
    if config.weights is None:
        return Emulator.load().version
    own = OwnWeights.read(config.weights)
    return own.emulator.version | {
        "file": own.name,
        "sha256": own.sha256,
        "errors": own.emulator.errors.get("total"),
    }


def _components(result: "Result") -> dict[str, dict[str, float]] | None:
    """The evidence for each number that "auto" tried."""
    if result._evidences is None:
        return None
    return {str(count): evidence._asdict() for count, evidence in result._evidences.items()}


def _inputs(result: "Result") -> dict[str, Any]:
    data, problem = result._setup.data, result.problem
    columns = np.array(
        [problem.rows.t_days, problem.observed, problem.error, problem.upper_limit], dtype="<f8"
    )
    data_columns = problem._measurements
    fluxes = np.array([data_columns.flux, data_columns.flux_error], dtype="<f8")[:, data_columns.has_flux]
    digest = hashlib.sha256(columns.tobytes() + " ".join(problem.rows.names).encode() + fluxes.tobytes())
    return {
        "name": data.name,
        "kind": "bolometric" if problem.rows.bands is None else "photometry",
        "detections": int(np.sum(~problem.upper_limit)),
        "upper_limits": int(np.sum(problem.upper_limit)),
        "fluxes": int(np.sum(data_columns.has_flux)),
        "cells": len(np.unique(data_columns.cell)),
        "bands": [band.name for band in result._prediction.curves if band],
        "merger_time_mjd": data.merger_time,
        "redshift": float(np.median(result.samples.get("redshift", problem.model.redshift))),
        "sha256": digest.hexdigest(),
        "notes": list(data.notes),
    }


def _parameters(result: "Result") -> dict[str, dict[str, Any]]:
    """`prior_width` is the spread of the draws' prior quantiles: 1 if nothing was learned."""
    rows = {}
    for name, row in result._posterior.parameters.items():
        prior = result._space.priors.get(name)
        width = None if prior is None else float(np.sqrt(12) * np.std(prior.cdf(result.samples[name])))
        rows[name] = row | {"prior_width": width, "unit": unit_of(name)}
    return rows


def _residuals(result: "Result") -> dict[str, Any]:
    problem = result.problem
    seen = ~problem.upper_limit
    residuals, names = (
        (problem.observed - result._prediction.fitted)[seen],
        np.array(problem.rows.names)[seen],
    )

    def spread(x: np.ndarray) -> dict[str, Any]:
        return {"count": len(x), "mean": float(x.mean()), "rms": float(np.sqrt(np.mean(x**2)))}

    bands = [band.name for band in result._prediction.curves if band and band.name in names]
    by_band = {name: spread(residuals[names == name]) for name in bands}
    if not seen.any():
        return {"count": 0}
    inside = np.abs(result._prediction.ranks[seen] - 0.5) <= 0.45
    return spread(residuals) | {"in_predictive_90": float(inside.mean()), "bands": by_band}


def _sampler(posterior: Posterior) -> dict[str, Any]:
    stats = posterior.stats
    return {
        "chains": stats["lp"].shape[0],
        "draws": stats["lp"].shape[1],
        "divergences": int(stats["diverging"].sum()),
        "mean_steps": float(stats["n_steps"].mean()),
        "optima": len(posterior.mode_odds),
        "mode_shares": (np.bincount(stats["mode"].ravel()) / stats["mode"].size).tolist(),
        "precision": jax.dtypes.canonicalize_dtype(float).name,
        "jax": jax.__version__,
    }


def _comparison(result: "Result", method: str) -> dict[str, Any]:
    other = result._others[method]
    ratio = other.parameters["total_mass"]["median"] / result._posterior.parameters["total_mass"]["median"]
    outside = {"outside_table": outside_table(result.problem.space, other)} if method == "table" else {}
    return {"mass_ratio": ratio, **outside, "parameters": other.parameters}
