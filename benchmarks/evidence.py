"""The evidence of fits with and without a kilonova, beside nested sampling and importance sampling.

Nested sampling is slow to converge in the 24 parameters of both. So it samples the afterglow alone, and a
kilonova from its priors is added to each draw. The mean change in the likelihood is the Bayes factor.
"""

import argparse
from collections.abc import Callable
from typing import Any

import dynesty
import jax
import numpy as np
from scipy import stats
from scipy.special import ndtri

from jaxtherm.inference import Config, Photometry, Problem
from jaxtherm.inference.fitting import posterior_of
from jaxtherm.inference.preparation import set_up
from validation.markdown import print_table

# A plateau that ends in a sharp break, whose posterior branches.
BROKEN = Photometry(
    t_days=[0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 0.1, 0.4, 1.6, 3.2],
    band=["sdssr"] * 7 + ["2massj"] * 4,
    mag=[19.50, 19.57, 19.65, 19.73, 20.93, 22.58, 24.24, 19.05, 19.21, 22.06, 23.72],
    mag_err=[0.05] * 6 + [0.08] + [0.05] * 3 + [0.08],
    redshift=0.08,
    ebv=0.0,
)
BATCH, BATCHES = 5000, 2000  # of importance sampling's points


def log_likelihood(problem: Problem) -> Callable[[np.ndarray], float]:
    return lambda z: float(problem.log_density(z)) + z @ z / 2


def nested(problem: Problem, live_points: int, rng: np.random.Generator) -> Any:
    """dynesty's results. They share nothing with our estimate but the density."""
    sampler = dynesty.NestedSampler(
        log_likelihood(problem), ndtri, problem.size, live_points, bound="single", sample="rslice", rstate=rng
    )
    sampler.run_nested(dlogz=0.1, print_progress=False)
    return sampler.results


def log_bayes_factor(
    both: Problem, alone: Problem, draws: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    """ln B and its error, from posterior `draws` of the afterglow `alone`."""
    z = rng.standard_normal((len(draws), both.size))
    z[:, [both.names.index(name) for name in alone.names]] = draws
    ratios = np.exp(np.subtract([*map(log_likelihood(both), z)], [*map(log_likelihood(alone), draws)]))
    return np.log(ratios.mean()), ratios.std() / ratios.mean() / np.sqrt(len(ratios))


def by_importance(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """ln Z and its error, by plain importance sampling from a Student's t laid over posterior `draws`."""
    proposal = stats.multivariate_t(draws.mean(0), np.cov(draws.T), df=5, seed=rng)
    density = jax.jit(jax.vmap(problem.log_density))
    batches = (proposal.rvs(BATCH) for _ in range(BATCHES))
    log_weights = np.concatenate([np.asarray(density(z), float) - proposal.logpdf(z) for z in batches])
    weights = np.exp(log_weights - problem.size / 2 * np.log(2 * np.pi))
    return np.log(weights.mean()), weights.std() / weights.mean() / np.sqrt(len(weights))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live-points", type=int, default=400)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    configs = [
        Config(afterglow=True, components=n, chains=2, warmup=150, draws=400, starts=8) for n in (0, 1)
    ]
    alone, both = (jax.device_put(set_up(BROKEN, config).problem) for config in configs)
    results = nested(alone, args.live_points, rng)
    draws = results.samples_equal(rng)
    without = (results.logz[-1], results.logzerr[-1]), by_importance(alone, draws, rng)
    factor, error = log_bayes_factor(both, alone, draws, rng)
    with_kilonova = [(log_z + factor, np.hypot(own, error)) for log_z, own in without]
    rows = []
    for problem, config, others in zip((alone, both), configs, (without, with_kilonova), strict=True):
        found = [
            "{:.2f} ± {:.2f}".format(*z) for z in (posterior_of(set_up(BROKEN, config)).evidence, *others)
        ]
        rows.append([str(config.components), str(problem.size), *found])
    print_table(
        ["Components", "Parameters", "Our ln Z", "By nested sampling", "By importance sampling"], rows
    )


if __name__ == "__main__":
    main()
