"""The tables of docs/validation/binaries.md.

    python -m benchmarks.binaries [coverage] [odds] [gw170817] [--keep results/binaries]

`coverage` fits events from the binary prior. `odds` sets the Bayes factor of the two kinds beside importance
sampling from the priors. `gw170817` forecasts AT2017gfo from LIGO and Virgo's samples, which it reads from
JAXTHERM_REFERENCE_DATA, and then fits it. Finished fits are kept, so a second run carries on.
"""

import argparse
import os
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from benchmarks.coverage import SIGMAS, SURVEY, draw
from benchmarks.events import interval
from jaxtherm.inference import Config, Photometry, Problem, Result, fit, forecast, load_event, prepare
from jaxtherm.inference.fitting import posterior_of
from jaxtherm.inference.model.binary import KINDS
from jaxtherm.inference.preparation import set_up
from jaxtherm.inference.report.prediction import light_of
from validation.markdown import print_table
from validation.short_fits import Record, resumed

SHORT = Config(chains=1, warmup=60, draws=140, starts=4)
EVENTS, HELD = 60, (48, 59)
CHECKED = ("total_mass", "mass_ratio")
PRIOR_DRAWS = 40_000
EARLY, LATER, OBSERVED_K = 1.5, 7.5, 18.0  # days, days and AB


def simulated(kind: str, seed: int) -> tuple[Photometry, dict[str, float]]:
    """An event from the priors that is detected at all. A cut on the data leaves the coverage as it is."""
    template, rng = prepare(SURVEY, SHORT, binary=kind), np.random.default_rng([seed, 2])
    while True:
        truth = {name: draw(prior, rng) for name, prior in template.space.priors.items()}
        magnitude, error = (np.asarray(f(truth)[0], float) for f in (template.predict, template.model_error))
        seen = template._measurements.simulated(magnitude, error**2, rng).magnitude
        if not (faint := seen > SURVEY.mag).all():
            break
    data = replace(SURVEY, mag=np.minimum(seen, SURVEY.mag), upper_limit=faint, limit_sigma=np.array(SIGMAS))
    return data, {name: float(value) for name, value in template._density.values(truth).items()}


def trial(seed: int) -> Record:
    kind = KINDS[seed % 2]
    data, truth = simulated(kind, seed)
    posterior = posterior_of(set_up(data, SHORT.updated(binary=kind, seed=seed)), evidence=False)
    ranks = {name: float(np.mean(posterior.samples[name] < truth[name])) for name in CHECKED}
    return {"kind": kind, **ranks}


def coverage(keep: Path) -> None:
    records = resumed(keep / "coverage.jsonl", {str(seed): partial(trial, seed) for seed in range(EVENTS)})

    def held(name: str, kinds: tuple[str, ...]) -> int:
        return sum(abs(record[name] - 0.5) <= 0.45 for record in records.values() if record["kind"] in kinds)

    rows = [[name, *(str(held(name, kinds)) for kinds in (KINDS[:1], KINDS[1:], KINDS))] for name in CHECKED]
    print_table(["In the 90% interval", *KINDS, f"Of {EVENTS}"], rows)
    if not all(HELD[0] <= held(name, KINDS) <= HELD[1] for name in CHECKED):
        raise SystemExit(f"The coverage is outside {HELD}.")


def brute_force(problem: Problem, count: int = PRIOR_DRAWS) -> tuple[float, float]:
    """ln of the mean likelihood over the priors, and its error."""
    rng = np.random.default_rng(0)
    draws = {name: draw(prior, rng, count) for name, prior in problem.space.priors.items()}
    found = np.concatenate([batch.log_likelihood for batch in light_of(problem, draws)], dtype=float)
    weights = np.exp(found - found.max())
    return logsumexp(found) - np.log(count), weights.std() / weights.mean() / np.sqrt(count)


def odds_of(data: Photometry, folder: Path) -> Record:
    ours = kept_fit(folder, data, binary="any").summary["binary"]
    (stars, error), (hole, other) = (brute_force(prepare(data, binary=kind)) for kind in KINDS)
    found = ours["log_bayes_factor"], ours["log_bayes_factor_error"], hole - stars, np.hypot(error, other)
    return {"found": list(map(float, found))}


def odds(keep: Path) -> None:
    events = {"grb130603b": load_event("grb130603b")}
    events |= {kind: simulated(kind, EVENTS)[0].select(["r", "K"], (1.5, 5)) for kind in KINDS}
    jobs = {name: partial(odds_of, data, keep / name) for name, data in events.items()}
    found = {name: record["found"] for name, record in resumed(keep / "odds.jsonl", jobs).items()}
    rows = [[name, f"{a:.2f} ± {b:.2f}", f"{c:.2f} ± {d:.2f}"] for name, (a, b, c, d) in found.items()]
    print_table(["Event", "The fit's ln B", "Importance sampling's"], rows)
    if any(abs(ours - theirs) > 0.3 for ours, _, theirs, _ in found.values()):
        raise SystemExit("The odds differ by over 0.3.")


def kept_fit(folder: Path, data: Photometry, **settings: object) -> Result:
    if not (folder / "summary.json").exists():
        fit(data, progress=False, **settings).save(folder, overwrite=True)
    return Result.load(folder)


def gw170817(keep: Path) -> None:
    samples = Path(os.environ["JAXTHERM_REFERENCE_DATA"], "mergers", "GW170817_SourceProperties_low_spin.dat")
    data = load_event("at2017gfo")
    t_days, bands = np.unique(data.t_days), list(data.curves())
    ends = forecast(t_days, bands, gw=samples, ebv=data.ebv).quantile([0.05, 0.95], "draw").to_numpy()
    bright, faint = ends[:, np.searchsorted(t_days, data.t_days), [bands.index(band) for band in data.band]]
    inside, width = ((bright <= data.mag) & (data.mag <= faint))[~data.upper_limit], np.median(faint - bright)
    print(f"The forecast's 90% band holds {inside.mean():.1%} of the points, and spans {width:.1f} mag.")

    early = kept_fit(keep / "early", data.select(time_range=(None, EARLY)), gw=samples)
    bright, median, faint = np.quantile(early.predict(LATER, "K"), [0.05, 0.5, 0.95])
    print(f"From the first {EARLY} d, K at {LATER} d is {median:.2f} ({bright:.2f} to {faint:.2f}).")

    whole = kept_fit(keep / "whole", data, gw=samples)
    rows, sampler = whole.summary["parameters"], whole.summary["sampler"]
    shown = ("total_mass", "wind_mass", "dynamical_mass", "mass_ratio", "radius", "max_mass")
    print_table(["", "Median, with 90% interval"], [[name, interval(rows[name])] for name in shown])
    print(f"Largest R-hat {max(row['r_hat'] or 0 for row in rows.values()):.3f}; {sampler}")
    if (
        inside.mean() < 0.85
        or faint - bright > 2.5
        or not bright < OBSERVED_K < faint
        or whole.summary["doubts"]
    ):
        raise SystemExit("A requirement is missed.")


def main() -> None:
    parts = {"coverage": coverage, "odds": odds, "gw170817": gw170817}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="|".join(parts))
    parser.add_argument("--keep", type=Path, default=Path("results/binaries"))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.parts:
        parts[name](args.keep)


if __name__ == "__main__":
    main()
