"""Sampling one problem: optimisation, warm-up and draws, and the statistics of those draws."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from tqdm import tqdm

from jaxtherm.inference.sampling import diagnostics
from jaxtherm.inference.sampling.evidence import Evidence, estimate
from jaxtherm.inference.sampling.kernels import Target, Transition, compile_kernels
from jaxtherm.inference.sampling.optimiser import Optimum, find_optima
from jaxtherm.inference.sampling.sampler import Draw, Sampler, column

FIRST, MORE, MOST = 300, 100, 4000  # draws a chain, when the user sets no number
_BATCH = 1000


class Effort(NamedTuple):
    """How hard to sample. Without a number of `draws`, the chains go on until they converge or have MOST."""

    chains: int
    warmup: int
    draws: int | None
    starts: int
    target_accept: float
    seed: int


class Parameterised(Target, Protocol):
    """A density, and the physical values that its coordinates stand for."""

    def constrain(self, z: Any) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, as arrays of shape (chain, draw), and the optima that their chains started from."""

    samples: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    best: dict[str, float]
    mode_odds: tuple[float, ...]  # each optimum's share of the Laplace evidence
    evidence: Evidence | None = None

    @cached_property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """Each parameter's median, 90% interval, ESS and R-hat. The last two are None for a constant."""
        found = {}
        for name, draws in self.samples.items():
            q05, median, q95 = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
            checks = {"ess": diagnostics.ess(draws), "r_hat": diagnostics.r_hat(draws)}
            finite = {key: value if np.isfinite(value) else None for key, value in checks.items()}
            found[name] = {"median": median, "q05": q05, "q95": q95, **finite, "best": self.best[name]}
        return found


def sample(
    target: Parameterised,
    names: Sequence[str],
    effort: Effort,
    progress: bool = False,
    *,
    evidence: bool = True,
) -> Posterior:
    """Draws of the values with these `names`, with a bar if `progress` is set."""
    rng = np.random.default_rng(effort.seed)
    target = jax.device_put(target)
    count = effort.draws or FIRST
    total, pause = effort.chains * (effort.warmup + count), 0.2 if sys.stderr.isatty() else 5.0
    with tqdm(desc="compiling", total=total, unit="draw", mininterval=pause, disable=not progress) as bar:
        compile_kernels(target)
        bar.set_description_str("optimising")
        optima = find_optima(target, effort.starts, rng)
        bar.reset()
        bar.set_description_str("warming up")
        sampler = Sampler(target, [optimum.mode for optimum in optima], effort.chains, rng, bar.update)
        sampler.warm_up(effort.warmup, effort.target_accept)
        bar.set_description_str("sampling")
        chains = sampler.run(count)
        while not effort.draws and len(chains[0]) < MOST:
            values = values_at(target, _column(chains, "z"))
            if all(diagnostics.converged(values[name]) for name in names if np.ptp(values[name])):
                break
            sampler.mixes_slowly = True
            more = min(max(MORE, len(chains[0]) // 4), MOST - len(chains[0]))
            bar.total += effort.chains * more
            chains = [old + new for old, new in zip(chains, sampler.run(more), strict=True)]
        posterior = _collect(target, names, chains, optima)
        if evidence:
            bar.set_description_str("weighing the evidence")
            posterior = replace(posterior, evidence=estimate(target, chains, rng))
    return posterior


def _column(chains: list[list[Draw]], name: str) -> np.ndarray:
    return np.array([column(chain, name) for chain in chains])


def values_at(target: Parameterised, z: np.ndarray) -> dict[str, np.ndarray]:
    """`target.constrain` on the host, in batches of one size so that it compiles once."""
    flat = z.reshape(-1, target.size)
    batches = np.resize(flat, (-(-len(flat) // _BATCH), _BATCH, target.size))
    found = [target.constrain(batch) for batch in batches]
    joined = {name: np.concatenate([part[name] for part in found], dtype=float) for name in found[0]}
    return {name: values[: len(flat)].reshape(z.shape[:-1]) for name, values in joined.items()}


def _collect(
    target: Parameterised, names: Sequence[str], chains: list[list[Draw]], optima: list[Optimum]
) -> Posterior:
    stats = {name: _column(chains, name) for name in ("lp", "mode", "step_size")}
    stats |= dict(zip(Transition._fields, np.moveaxis(_column(chains, "trajectory"), -1, 0), strict=True))
    stats |= {"diverging": stats["diverging"] > 0, "n_steps": stats["n_steps"].astype(int)}
    best = max(optima, key=lambda optimum: optimum.point.log_density).point.z
    odds = np.exp([optimum.log_evidence - optima[0].log_evidence for optimum in optima])
    at_best, at_draws = values_at(target, best), values_at(target, _column(chains, "z"))
    best_values = {name: float(at_best[name]) for name in names}
    samples = {name: at_draws[name] for name in names}
    return Posterior(samples, stats, best_values, tuple((odds / odds.sum()).tolist()))
