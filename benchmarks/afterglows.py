"""Does a fit find the kilonovae under simulated afterglows, and only those?

Even events are afterglows alone, and odd ones add a kilonova. Half of each kind take their afterglow from
afterglowpy, and half from our own priors. All share one compiled program. Each result is kept as it comes,
so a run that is stopped goes on from there.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.afterglowpy_jets import jet_magnitudes, random_jet
from jaxtherm.afterglow import PARAMETERS, Afterglow
from jaxtherm.filters import get_filter
from jaxtherm.inference import Config, Photometry, Problem
from jaxtherm.inference.fitting import posterior_of
from jaxtherm.inference.preparation import set_up
from jaxtherm.inference.report import comparison
from jaxtherm.inference.sampling.posterior import values_at
from jaxtherm.lightcurve.observer import MAGNITUDE
from validation.markdown import print_table
from validation.short_fits import resumed

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "afterglow_detection.png"
CONFIG = Config(afterglow=True, chains=1, warmup=80, draws=200, starts=4)
# Each band's 3σ depth, and the days on which it is observed.
SURVEY = {
    "sdssg": (26.5, (0.25, 1.2, 2.5)),
    "sdssr": (27.0, (0.1, 0.25, 0.6, 1.2, 2.5, 5.0, 9.0)),
    "sdssi": (26.5, (0.6, 2.5, 5.0)),
    "2massj": (26.0, (0.25, 1.2, 5.0, 9.0)),
    "2massks": (25.0, (2.5, 5.0, 9.0)),
    "X-ray-1keV": (32.0, (0.05, 0.2, 0.8, 3.0)),
}
BANDS = np.array([band for band, (_, times) in SURVEY.items() for _ in times])
TIMES = np.concatenate([times for _, times in SURVEY.values()])
DEPTHS = np.array([SURVEY[band][0] for band in BANDS])
FREQUENCIES = np.array([get_filter(band).frequency for band in BANDS])
OPTICAL = BANDS != "X-ray-1keV"
CALIBRATION = 0.05  # mag; the least error of a point
BRIGHTNESS = (21.0, 25.0)  # of the afterglow in r at 0.6 d
PLACE: dict[str, Any] = {"redshift": 0.1, "ebv": 0.0}


def afterglow(jet: bool, rng: np.random.Generator) -> np.ndarray:
    """Magnitudes at the survey's rows, from afterglowpy if `jet`, and otherwise from the default priors."""
    if jet:
        magnitudes = jet_magnitudes(random_jet(rng), TIMES, FREQUENCIES)
    else:
        values = {
            name: np.exp(rng.uniform(*np.log(p.prior))) if p.logarithmic else rng.uniform(*p.prior)
            for name, p in PARAMETERS.items()
        }
        magnitudes = np.asarray(Afterglow(**values).magnitude(TIMES, FREQUENCIES), dtype=float)
    return magnitudes - magnitudes[(BANDS == "sdssr") & (TIMES == 0.6)] + rng.uniform(*BRIGHTNESS)


def kilonova(alone: Problem, rng: np.random.Generator) -> tuple[float, np.ndarray, np.ndarray]:
    """The mass of a kilonova from the default priors, its magnitudes, and its draw of the model's error."""
    drawn = values_at(alone, rng.standard_normal(alone.size))
    values = {name: drawn[name] for name in alone.names}
    magnitudes, errors = np.full(len(BANDS), np.inf), np.zeros(len(BANDS))
    magnitudes[OPTICAL] = alone.predict(values)[0]
    rows = alone._measurements._replace(error=0.0)
    errors[OPTICAL] = rows.simulated(0.0, np.square(alone.model_error(values)[0]), rng).magnitude
    return float(drawn["total_mass"]), magnitudes, errors


def simulate(alone: Problem, seed: int) -> tuple[Photometry, float | None]:
    """An event and its true mass. A kilonova must outshine the afterglow by 1 mag at three detections."""
    rng = np.random.default_rng([seed, 17])
    mass = None
    magnitudes = glow = afterglow(seed % 4 < 2, rng)
    while seed % 2:
        mass, ejecta, errors = kilonova(alone, rng)
        total = -MAGNITUDE * np.logaddexp(-glow / MAGNITUDE, -ejecta / MAGNITUDE)
        magnitudes = total + errors * np.exp((total - ejecta) / MAGNITUDE)
        if np.sum((ejecta < glow - 1) & (magnitudes < DEPTHS)) >= 3:
            break
        glow = afterglow(seed % 4 < 2, rng)
    # Fluxes are in units of the sky's noise.
    flux = 3 * np.exp((DEPTHS - magnitudes - rng.normal(0, CALIBRATION, len(BANDS))) / MAGNITUDE)
    flux = np.maximum(flux + rng.standard_normal(len(BANDS)), 3)
    limit = flux == 3
    if seed % 8 >= 4:  # no X-ray follow-up: limits too shallow to matter keep the shape of the data
        flux, limit = np.where(OPTICAL, flux, 1e10), limit | ~OPTICAL
    mag, error = DEPTHS - MAGNITUDE * np.log(flux / 3), np.hypot(MAGNITUDE / flux, CALIBRATION)
    return Photometry(t_days=TIMES, band=BANDS, mag=mag, mag_err=error, upper_limit=limit, **PLACE), mass


def trial(alone: Problem, seed: int) -> dict[str, Any]:
    data, mass = simulate(alone, seed)
    config = replace(CONFIG, seed=seed)
    setup, null = (set_up(data, c) for c in (config, config.without_kilonova()))
    posterior, without = posterior_of(setup), posterior_of(null).evidence
    assert without is not None
    found = comparison.kilonova(setup.problem, posterior, without)
    return {"seed": seed, "mass": mass, **found, **posterior.parameters["total_mass"]}


def report(trials: list[dict[str, Any]]) -> None:
    rows = []
    for kilonovae in (False, True):
        for source, jets in (("afterglowpy", True), ("our priors", False)):
            own = [t for t in trials if bool(t["mass"]) == kilonovae and (t["seed"] % 4 < 2) == jets]
            factors = [t["log_bayes_factor"] for t in own]
            covered = sum(t["q05"] <= t["mass"] <= t["q95"] for t in own) if kilonovae else ""
            span = "{:.1f} ({:.1f} to {:.1f})".format(*np.quantile(factors, [0.5, 0, 1]))
            claimed = f"{sum(t['detected'] for t in own)} of {len(own)}"
            rows.append(["yes" if kilonovae else "no", source, claimed, span, str(covered)])
    print_table(
        ["Kilonova", "Afterglow", "Claimed", "ln B: median (range)", "Mass in the 90% interval"], rows
    )
    real, empty = [t for t in trials if t["mass"]], [t for t in trials if not t["mass"]]
    figures = {
        "error of ln B": [t["log_bayes_factor_error"] for t in trials],
        "ESS of the mass": [t["ess"] for t in trials],
        "fitted over true mass": [t["median"] / t["mass"] for t in real],
        "q95/q05": [t["q95"] / t["q05"] for t in real],
        "limit without a kilonova": [t["mass_limit"] for t in empty],
    }
    for name, values in figures.items():
        print("{}: median {:.3g}, from {:.3g} to {:.3g}".format(name, *np.quantile(values, [0.5, 0, 1])))
    plot(real, empty).savefig(FIGURE, dpi=130)


def plot(real: list[dict[str, Any]], empty: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(6.5, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    for trials, label in ((empty, "afterglow alone"), (real, "with a kilonova")):
        factors = np.sort([t["log_bayes_factor"] for t in trials])
        left.plot(factors, np.arange(len(factors)) + 1, ".", label=label)
    left.axvline(comparison.STRONG, color="k", linestyle=":")
    left.set_xscale("symlog", linthresh=3)
    left.set_xticks([-3, 0, 3, 10, 30, 100], ["−3", "0", "3", "10", "30", "100"])
    left.set(xlabel="ln Bayes factor", ylabel="events, in order")
    left.legend(fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    mass, median, low, high = (np.array([t[key] for t in real]) for key in ("mass", "median", "q05", "q95"))
    right.errorbar(mass, median, [median - low, high - median], fmt=".", color="C1", elinewidth=0.6)
    right.plot([1e-3, 0.5], [1e-3, 0.5], "k", linewidth=0.8)
    right.set(xscale="log", yscale="log", xlabel=r"true mass ($M_\odot$)", ylabel=r"fitted mass ($M_\odot$)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=100)
    parser.add_argument("--keep", type=Path, default=Path("results/afterglows.jsonl"))
    args = parser.parse_args()
    template = Photometry(
        t_days=TIMES[OPTICAL], band=BANDS[OPTICAL], mag=DEPTHS[OPTICAL], mag_err=0.1, **PLACE
    )
    alone = set_up(template, Config()).problem
    jobs = {str(seed): partial(trial, alone, seed) for seed in range(args.events)}
    report(list(resumed(args.keep, jobs).values()))


if __name__ == "__main__":
    main()
