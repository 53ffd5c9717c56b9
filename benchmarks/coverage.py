"""Simulation-based calibration: do the fit's intervals hold the truth as often as they claim?

Each event is drawn from the default priors, observed at 100 Mpc with noise and upper limits, and fitted with
a short chain. Finished events are kept in the file given, so a second run carries on. It prints the coverage
and draws the ranks.

    python -m benchmarks.coverage [--events 100] [--keep results/coverage.jsonl]
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from jaxtherm.inference import Config, Photometry, Problem, prepare
from jaxtherm.inference.model.priors import Prior
from validation.markdown import print_table
from validation.short_fits import resumed, short_fit

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "coverage.png"
CONFIG = Config(chains=1, warmup=60, draws=140, starts=2)
SHOWN = ("mass", "velocity", "ye", "inclination")
DEPTHS = {"sdssg": 24.5, "sdssr": 24.5, "sdssz": 23.5, "2massj": 23.0, "2massks": 22.5}
TIMES = (1.0, 2.0, 4.0, 8.0)
SIGMAS = 5.0  # of the limits. Every point has the error of a detection at that threshold.
SURVEY = Photometry(
    t_days=np.repeat(TIMES, len(DEPTHS)),
    band=np.tile(list(DEPTHS), len(TIMES)),
    mag=np.tile(list(DEPTHS.values()), len(TIMES)),
    mag_err=np.array(2.5 / np.log(10) / SIGMAS),
    redshift=0.022,
    distance=100.0,
    ebv=0.05,
)


def draw(prior: Any, rng: np.random.Generator, size: int | None = None) -> Any:
    """Values from SciPy's version of `prior`, so that a fault in ours would show."""
    assert isinstance(prior, Prior)
    numbers = prior.as_toml()[prior.kind]
    if prior.kind == "normal":
        mean, sd = numbers
        return stats.truncnorm((prior.low - mean) / sd, (prior.high - mean) / sd, mean, sd).rvs(size, rng)
    if prior.kind == "isotropic":
        return np.degrees(np.arccos(rng.uniform(*np.cos(np.radians(numbers))[::-1], size)))
    return (
        stats.loguniform(*numbers).rvs(size, rng)
        if prior.kind == "log_uniform"
        else rng.uniform(*numbers, size)
    )


def trial(template: Problem, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 1])
    truth = {name: draw(prior, rng) for name, prior in template.space.priors.items()}
    magnitude, error = (np.asarray(f(truth)[0], float) for f in (template.predict, template.model_error))
    seen = template._measurements.simulated(magnitude, error**2, rng).magnitude
    faint = seen > SURVEY.mag
    data = replace(SURVEY, mag=np.minimum(seen, SURVEY.mag), upper_limit=faint, limit_sigma=np.array(SIGMAS))
    posterior = short_fit(data, CONFIG, seed)
    mass = posterior.parameters["mass"]
    return {
        "ranks": {name: np.mean(posterior.samples[name] < value) for name, value in truth.items()},
        "detections": int(np.sum(~faint)),
        "width": mass["q95"] / mass["q05"],
        "ess": mass["ess"],
        "r_hat": mass["r_hat"],
        "divergences": int(posterior.stats["diverging"].sum()),
    }


def report(trials: list[dict[str, Any]]) -> Figure:
    count = len(trials)
    ranks = {name: np.array([row["ranks"][name] for row in trials]) for name in trials[0]["ranks"]}
    rows = []
    for name, found in ranks.items():
        inside = [np.sum(abs(found - 0.5) <= share / 2) for share in (0.9, 0.5)]
        uniform = stats.kstest(found, "uniform").pvalue
        rows.append([name, f"{inside[0]} of {count}", f"{inside[1]}", f"{uniform:.2f}"])
    figure = Figure(figsize=(7, 2.2), layout="constrained")
    panels = figure.subplots(1, len(SHOWN), sharey=True)
    for name, axes in zip(SHOWN, panels, strict=True):
        axes.axhspan(*stats.binom.interval(0.95, count, 0.1), color="0.88")
        axes.hist(ranks[name], np.linspace(0, 1, 11), histtype="step", linewidth=1.5)
        axes.set(title=name, xlabel="rank of the truth", xlim=(0, 1))
    panels[0].set_ylabel("events")
    print_table(["Parameter", "In the 90% interval", "In the 50% interval", "Kolmogorov-Smirnov p"], rows)
    for key in ("detections", "width", "ess", "r_hat", "divergences"):
        low, median, high = np.quantile([row[key] for row in trials], [0, 0.5, 1])
        print(f"{key}: median {median:.4g}, from {low:.4g} to {high:.4g}")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=100)
    parser.add_argument("--keep", type=Path, default=Path("results/coverage.jsonl"))
    args = parser.parse_args()
    template = prepare(SURVEY, CONFIG)
    jobs = {str(seed): partial(trial, template, seed) for seed in range(args.events)}
    report(list(resumed(args.keep, jobs).values())).savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    main()
