"""The tables and figures of GRB 130603B and AT2017gfo in docs/events.md.

    python -m benchmarks.events [grb130603b] [at2017gfo] [rows] [--keep results/events]

`rows` fits AT2017gfo with one to three components, on all its rows and on a few at random, and fails if the
mass or a calibrated parameter goes astray. Each fit's folder is kept, so a second run only prints and draws.
Delete the folder to fit again.
"""

import argparse
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

from jaxtherm.inference import Photometry, fit, load_event, read_result
from jaxtherm.inference.model.parameters import named
from jaxtherm.lightcurve import CALIBRATED
from validation.markdown import print_table

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
PAPER = (0.05, 0.1)  # solar masses, from Barnes et al. (2016)
LIKE_PAPER = {"systematics": "none", "lanthanides": 1e-2, "velocity": 0.2}
PUBLISHED = (0.03, 0.08)  # solar masses; the range of other people's fits of AT2017gfo
FEWER_ROWS = (120, 40)
SHORT = {"chains": 2, "warmup": 120, "draws": 200}

Summary = Mapping[str, Any]


def run(folder: Path, event: str | Photometry, **settings: Any) -> tuple[Summary, dict[str, np.ndarray]]:
    """The summary and the draws of a fit, which is made unless `folder` holds it."""
    if not (folder / "summary.json").exists():
        fit(event, progress=False, **settings).save(folder, overwrite=True)
    summary, tree = read_result(folder)
    return summary, {name: tree["posterior"][name].values.ravel() for name in summary["parameters"]}


def interval(row: Mapping[str, float]) -> str:
    return f"{row['median']:#.3g} ({row['q05']:#.3g}–{row['q95']:#.3g})"


def budgets(summaries: Mapping[str, Summary]) -> None:
    found = [summary["error_budget"] for summary in summaries.values()]
    rows = [[source, *(f"{each[source]['sigma']:.2f}" for each in found)] for source in found[0]]
    print_table(["σ of ln M", *summaries], rows)


def mass_row(label: str, mass: np.ndarray) -> list[str]:
    ends = dict(zip(("q05", "median", "q95"), np.quantile(mass, [0.05, 0.5, 0.95]), strict=True))
    return [label, interval(ends), f"{np.mean((mass > PAPER[0]) & (mass < PAPER[1])):.0%}"]


def grb130603b(keep: Path) -> None:
    default, draws = run(keep / "grb130603b", "grb130603b")
    like_paper, pinned = run(keep / "grb130603b-paper", "grb130603b", compare=True, **LIKE_PAPER)
    either, merged = run(keep / "grb130603b-any", "grb130603b", binary="any")
    mass, has_hole = draws["mass"], merged["black_hole"] > 0
    rows = [
        mass_row("Either kind of binary", merged["total_mass"]),
        mass_row("Two neutron stars", merged["total_mass"][~has_hole]),
        mass_row("A neutron star and a black hole", merged["total_mass"][has_hole]),
        mass_row("No merger prior", mass),
        mass_row("One model, X_lan = 0.01 and v = 0.2", pinned["mass"]),
    ]
    print_table(["Fit", "Mass (M☉), with 90% interval", "Share in 0.05–0.1"], rows)
    print(f"Share above Sedona's heaviest model: {np.mean(mass > CALIBRATED['mass'][1]):.0%}\n")
    rows = [
        [method, interval(other["parameters"]["total_mass"]), f"{other['mass_ratio']:.2f}"]
        for method, other in like_paper["comparison"].items()
    ]
    print_table(["Thermalization", "Mass (M☉)", "Ratio to the emulator's"], rows)
    print("Largest R-hat, divergent, draws a chain:", *_convergence(default))
    print("ln B for a black hole:", either["binary"]["log_bayes_factor"], either["binary"]["probabilities"])
    budgets({"No merger prior": default})
    budgets({"Either kind of binary": either})
    mass_figure(draws).savefig(FIGURES / "fit_grb130603b.png", dpi=110)


def mass_figure(draws: Mapping[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(*PAPER, color="0.88", label="Barnes et al. 2016", zorder=0)
    points = axes.scatter(draws["ye"], draws["mass"], 5, draws["velocity"], linewidths=0)
    axes.set(xlabel="electron fraction $Y_e$", ylabel=r"mass ($M_\odot$)", yscale="log")
    axes.legend(loc="lower left", frameon=False)
    figure.colorbar(points, label="velocity (c)")
    return figure


def _each_component(summary: Summary, base: str) -> list[Mapping[str, float]]:
    names = (base, f"{base}_1", f"{base}_2", f"{base}_3")
    return [summary["parameters"][name] for name in names if name in summary["parameters"]]


def _convergence(summary: Summary) -> list[str]:
    sampler, r_hat = summary["sampler"], max(row["r_hat"] for row in summary["parameters"].values())
    diverging = sampler["divergences"] / (sampler["chains"] * sampler["draws"])
    return [f"{r_hat:.3f}", f"{diverging:.1%}", str(sampler["draws"])]


def at2017gfo(keep: Path) -> None:
    fits = {"One component": 1, "Two components": 2, "Three components": 3}
    summaries = {
        label: run(keep / f"at2017gfo-{n}", "at2017gfo", components=n)[0] for label, n in fits.items()
    }
    found = list(summaries.values())
    shown = ("total_mass", "mass", "velocity", "ye", "lanthanides", "scatter")
    rows: list[Any] = [
        [base, *("; ".join(map(interval, _each_component(s, base))) for s in found)] for base in shown
    ]
    rows.append(["In the 90% predictive band", *(f"{s['residuals']['in_predictive_90']:.0%}" for s in found)])
    rows.append(["ln Z", *(f"{s['evidence']['log_z']:.1f}" for s in found)])
    rows += zip(("Largest R-hat", "Divergent", "Draws a chain"), *map(_convergence, found), strict=True)
    print_table(["", *summaries], rows)
    bands = {name: row for name, row in found[1]["residuals"]["bands"].items() if row["count"] >= 7}
    rows = [[key, *(f"{row[key]:.2f}" for row in bands.values())] for key in ("mean", "rms")]
    print_table(["Residual (mag)", *bands], rows)
    budgets(summaries)
    shutil.copy(keep / "at2017gfo-2" / "light_curves.png", FIGURES / "fit_at2017gfo.png")


def random_rows(data: Photometry, count: int) -> Photometry:
    kept = np.random.default_rng(count).permutation(len(data)) < count
    return data._without(np.where(kept, "", "not drawn"), data.band)


def largest_pull(summary: Summary) -> float:
    """Of any calibrated parameter's median from its prior's centre, in standard deviations."""
    priors = {name: summary["priors"][name]["normal"] for name in named(calibrated=True)}
    return max(abs(summary["parameters"][name]["median"] - mean) / sd for name, (mean, sd) in priors.items())


def fewer_rows(keep: Path) -> None:
    whole, table, astray = load_event("at2017gfo"), [], False
    for components in (1, 2, 3):
        folder = keep / f"at2017gfo-{components}"
        found = [run(folder, whole, components=components)[0]]
        for count in FEWER_ROWS:
            few = random_rows(whole, count)
            found.append(run(Path(f"{folder}-{count}"), few, components=components, **SHORT)[0])
        masses = [summary["parameters"]["total_mass"] for summary in found]
        pull = max(map(largest_pull, found))
        astray |= pull > 3 or any(mass["q05"] > PUBLISHED[1] or mass["q95"] < PUBLISHED[0] for mass in masses)
        table.append([str(components), *map(interval, masses), f"{pull:.1f}σ"])
    print_table(["Components", "All rows", *(f"{count} rows" for count in FEWER_ROWS), "Largest pull"], table)
    if astray:
        raise SystemExit(f"A mass misses {PUBLISHED}, or a calibrated parameter is beyond 3σ.")


def main() -> None:
    parts = {"grb130603b": grb130603b, "at2017gfo": at2017gfo, "rows": fewer_rows}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("events", nargs="*", default=list(parts), metavar="grb130603b|at2017gfo|rows")
    parser.add_argument("--keep", type=Path, default=Path("results/events"))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    jax.config.update("jax_cpu_enable_async_dispatch", False)  # as `jaxtherm fit` does
    for name in args.events:
        parts[name](args.keep)


if __name__ == "__main__":
    main()
