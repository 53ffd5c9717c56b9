"""The tables and figures of GRB 130603B and AT2017gfo in docs/inference.md.

    python -m benchmarks.events [grb130603b] [at2017gfo]

The fit to NMMA's AT2017gfo.dat needs JAXTHERM_REFERENCE_DATA, a folder with it in photometry/nmma/.
"""

import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxtherm.inference import LogUniform, Normal, Result, fit, load_event, read_photometry
from jaxtherm.inference.events import GRB130603B_AFTERGLOW as AFTERGLOW
from jaxtherm.lightcurve import CALIBRATED
from tools.markdown import print_table

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
PAPER = (0.05, 0.1)  # solar masses, from Barnes et al. (2016)
LIKE_PAPER = {"lanthanides": 1e-2, "velocity": 0.2}
GRB_CASES: dict[str, dict[str, Any]] = {
    "Default priors": {"compare": True},
    "X_lan = 0.01 and v = 0.2": LIKE_PAPER,
    "X_lan = 0.01, v = 0.2 and the afterglow's host dust": LIKE_PAPER
    | {"host_ebv": Normal(AFTERGLOW.host_av / 3.1, AFTERGLOW.host_av_err / 3.1)},
}


def interval(row: Mapping[str, float]) -> str:
    return f"{row['median']:#.3g} ({row['q05']:#.3g}–{row['q95']:#.3g})"


def run(label: str, data: Any, **settings: Any) -> Result:
    result = fit(data, progress=False, **settings)
    print(f"## {label}", result, result.summary["sampler"], *result.warnings, "", sep="\n", file=sys.stderr)
    return result


def comparison(results: Mapping[str, Result]) -> None:
    rows = [
        [label, interval(result.summary["parameters"]["total_mass"])]
        + [f"{interval(o['parameters']['total_mass'])}, ×{o['mass_ratio']:.2f}" for o in others.values()]
        for label, result in results.items()
        if (others := result.summary["comparison"])
    ]
    print_table(["Total mass (M☉)", "Emulated transport", "Table 1", "Complete"], rows)


def mass_row(label: str, mass: np.ndarray, weights: np.ndarray | None = None) -> list[str]:
    method: Any = "linear" if weights is None else "inverted_cdf"
    ends = np.quantile(mass, [0.05, 0.5, 0.95], weights=weights, method=method)
    inside = np.average((mass > PAPER[0]) & (mass < PAPER[1]), weights=weights)
    return [label, interval(dict(zip(("q05", "median", "q95"), ends, strict=True))), f"{inside:.0%}"]


def grb130603b() -> None:
    results = {label: run(label, "grb130603b", **settings) for label, settings in GRB_CASES.items()}
    default = results["Default priors"]
    mass, velocity = default.samples["mass"], default.samples["velocity"]
    on_grid = (mass <= CALIBRATED["mass"][1]) & (velocity <= CALIBRATED["velocity"][1])
    rows = [mass_row(label, result.samples["mass"]) for label, result in results.items()]
    rows.insert(1, mass_row("Mass uniform, not log-uniform (reweighted)", mass, weights=mass))
    rows.insert(2, mass_row("Cut to the Sedona grid, M ≤ 0.1 and v ≤ 0.3", mass[on_grid]))
    print_table(["Priors", "Mass (M☉), with 90% interval", "Share in 0.05–0.1"], rows)
    rows = [
        [name, interval(row), f"{row['prior_width']:.2f}"]
        for name, row in default.summary["parameters"].items()
        if row["prior_width"]
    ]
    print_table(["Parameter", "Posterior", "`prior_width`"], rows)
    comparison(results)
    prior_figure(default, results["X_lan = 0.01 and v = 0.2"]).savefig(FIGURES / "fit_grb130603b.png")


def prior_figure(default: Result, pinned: Result) -> Figure:
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    labels = {"mass": r"mass ($M_\odot$)", "velocity": "velocity (c)", "lanthanides": "lanthanide fraction"}
    for (name, label), axes in zip(labels.items(), figure.subplots(1, 3, sharey=True), strict=True):
        prior = default.problem.space.priors[name]
        logarithmic = isinstance(prior, LogUniform)
        bins = (np.geomspace if logarithmic else np.linspace)(prior.low, prior.high, 31)
        for result, text in ((default, "default priors"), (pinned, "$X$ = 0.01, $v$ = 0.2")):
            if name in result.samples:
                draws = result.samples[name]
                axes.stairs(30 * np.histogram(draws, bins)[0] / draws.size, bins, label=text, linewidth=1.5)
        axes.axhline(1, color="k", linestyle=":", label="prior")
        axes.set(xlabel=label, xscale="log" if logarithmic else "linear", xlim=bins[[0, -1]])
    first = figure.axes[0]
    first.axvspan(*PAPER, color="0.88", label="Barnes et al. 2016", zorder=0)
    first.set_ylabel("posterior over prior")
    first.legend(frameon=False, fontsize=8)
    return figure


def at2017gfo() -> None:
    event = load_event("at2017gfo")
    results = {"Bundled": run("Bundled", event, components=2, compare=True)}
    if folder := os.environ.get("JAXTHERM_REFERENCE_DATA"):
        data = read_photometry(Path(folder, "photometry/nmma/AT2017gfo.dat"), merger_time=event.merger_time)
        place = {"redshift": event.redshift, "distance": event.distance, "ebv": event.ebv}
        results["NMMA's file"] = run("NMMA's file", data, components=2, **place)
    results["Bundled, three components"] = run("Three components", event, components=3)
    summaries = [result.summary for result in results.values()]
    rows = [
        [name, *(interval(s["parameters"][name]) if name in s["parameters"] else "" for s in summaries)]
        for name in summaries[-1]["parameters"]
    ]
    rows.append(["rms residual (mag)", *(f"{s['residuals']['rms']:.2f}" for s in summaries)])
    rows.append(["detections", *(str(s["inputs"]["detections"]) for s in summaries)])
    masses = [[row for name, row in s["parameters"].items() if "mass" in name] for s in summaries]
    rows.append(["least ESS of a mass", *(f"{min(row['ess'] for row in found):.0f}" for found in masses)])
    rows.append(
        ["largest R-hat", *(f"{max(r['r_hat'] for r in s['parameters'].values()):.3f}" for s in summaries)]
    )
    print_table(["", *results], rows)
    bands = {name: row for name, row in summaries[0]["residuals"]["bands"].items() if row["count"] >= 7}
    print_table(
        ["Residual (mag)", *bands],
        [[key, *(f"{row[key]:.2f}" for row in bands.values())] for key in ("mean", "rms")],
    )
    comparison(results)
    results["Bundled"].plot_light_curves().savefig(FIGURES / "fit_at2017gfo.png", dpi=62)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("grb130603b", "at2017gfo"):
        {"grb130603b": grb130603b, "at2017gfo": at2017gfo}[part]()
