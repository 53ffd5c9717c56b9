"""Print the tables of docs/validation/network.md: python -m tools.validate_network [PART ...]

The comparisons with other codes need JAXTHERM_REFERENCE_DATA. All the parts together take about ten minutes.
"""

import argparse
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import jaxtherm as jt
from jaxtherm.constants import MASS_MODELS
from jaxtherm.decay.grids import CHANNELS
from jaxtherm.nucleosynthesis import Yields, run, run_many
from jaxtherm.nucleosynthesis.yields import LANTHANIDES
from jaxtherm.rprocess import RANGES
from tools import other_networks
from validation.markdown import print_table
from validation.network_cases import random_cases

DAYS = np.geomspace(0.1, 30, 31)
LIKE_SKYNET: dict[str, Any] = {"fragments": "symmetric", "start_temperature": 6.0}


def power(source: jt.Source, t_days: Any) -> np.ndarray:
    return sum(source.tabulate(np.asarray(t_days, float), name) for name in CHANNELS)


def lanthanides(abundances: Mapping[Any, float]) -> float:
    return sum(a * y for (z, a), y in abundances.items() if LANTHANIDES[0] <= z <= LANTHANIDES[1])


def factors(ratios: Any) -> str:
    """The median and the 90th percentile of the factor by which ratios differ from one."""
    return "{:.2f}, {:.2f}".format(*np.exp(np.nanpercentile(abs(np.log(ratios)), [50, 90])))


RANDOM_CASES = random_cases(300, seed=3)
RANDOM_RUNS = Path(__file__).parents[1] / "tests" / "nucleosynthesis" / "random_runs.npy"


def skynet_ratios(theirs: other_networks.SkyNetRun, yields: Yields, isomers: bool) -> list[float]:
    """Ours over theirs, in the power at 1 and 10 d and in X_lan, which is NaN where theirs is under 1e-3."""
    early, late = power(yields.source(isomers), [1.0, 10.0])
    ours = lanthanides(yields.abundances(theirs.peak_day))
    x_lan = ours / theirs.lanthanides if theirs.lanthanides > 1e-3 else np.nan
    return [early / theirs.first_day, late / theirs.power(10.0), x_lan]


def skynet() -> None:
    every = other_networks.skynet_runs(_reference())
    chosen = [every[k] for k in np.random.default_rng(1).choice(len(every), 100, replace=False)]
    first_peak = np.array([0.27 < theirs.ye < 0.36 for theirs in chosen])
    rows = []
    for name, settings, isomers in (
        ("SkyNet's assumptions", LIKE_SKYNET, False),
        ("Defaults", {}, True),
    ):
        cases = [dict(zip(RANGES, theirs[:3], strict=False), **settings) for theirs in chosen]
        ratios = np.array(
            [skynet_ratios(*pair, isomers) for pair in zip(chosen, run_many(cases), strict=True)]
        )
        rows.append([name, *map(factors, ratios.T)])
        rows.append(
            [f"The {first_peak.sum()} runs at Ye = 0.29-0.35", *map(factors, ratios[first_peak, :2].T), ""]
        )
        rows.append(["The others", *map(factors, ratios[~first_peak].T)])
    print_table(["Median and 90th-percentile factor", "Power at 1 d", "Power at 10 d", "X_lan"], rows)


def gsinet() -> None:
    rows = []
    for number in (109215, 332795):
        theirs = other_networks.gsinet_run(_reference(), number)
        yields = run(trajectory=theirs.trajectory)
        times = np.array([0.1, 1, 10, 30])
        ours = yields.abundances(theirs.snapshot_day)
        pairs = [[lanthanides(y) for y in (ours, theirs.snapshot)]]
        for span in (range(222, 226), [254]):
            pairs.append(
                [sum(y for (_, a), y in own.items() if a in span) for own in (ours, theirs.snapshot)]
            )
        ratios = [f"{x:.2f}" for x in power(yields.source(), times) / theirs.power(times)]
        rows.append([f"{yields.ye:.3f}", *ratios, *(f"{a / b:.2f}" if b > 1e-12 else "" for a, b in pairs)])
    print_table(
        ["Ours over GSINet, at Ye", "0.1 d", "1 d", "10 d", "30 d", "X_lan", "Y(222-225)", "Y(254)"], rows
    )


def steps() -> None:
    cases = random_cases(16, seed=2)
    coarse = np.array([power(yields.source(), DAYS) for yields in run_many(cases)])
    fine = np.array([power(y.source(), DAYS) for y in run_many([case | {"resolution": 3} for case in cases])])
    change = abs(coarse / fine - 1)
    print(f"\nSmaller steps move the power by a median {np.median(change):.2%}, at most {change.max():.1%}")


def start() -> None:
    """How far a start at each temperature is from one at 10 GK, on the same trajectory."""
    cases = random_cases(16, seed=2)
    powers = {
        gk: np.array([power(run(**case, start_temperature=gk).source(), DAYS) for case in cases])
        for gk in (6, 8, 9, 10)
    }
    changes = {gk: abs(powers[gk] / powers[10] - 1) for gk in (6, 8, 9)}
    rows = [[f"{gk} GK", f"{np.median(change):.1%}", f"{change.max():.1%}"] for gk, change in changes.items()]
    print_table(["Power, against a start at 10 GK", "Median", "Largest"], rows)


def table_errors() -> tuple[np.ndarray, np.ndarray]:
    """How far `RProcess` is from the runs in RANDOM_RUNS: in the power, and in X_lan where that counts."""
    runs = np.load(RANDOM_RUNS)
    mixes = [jt.RProcess(**case) for case in RANDOM_CASES]
    powers = np.array([power(mix.source(), DAYS) for mix in mixes]) / runs[:, :-1]
    counts = runs[:, -1] > 1e-6
    fractions = np.array([mix.lanthanides for mix in mixes])[counts] / runs[counts, -1]
    return abs(powers - 1), abs(fractions - 1)


def table() -> None:
    """Also renews RANDOM_RUNS, which the tests read."""
    runs = [[*power(yields.source(), DAYS), yields.lanthanides] for yields in run_many(RANDOM_CASES)]
    np.save(RANDOM_RUNS, np.array(runs, np.float32))
    rows = [
        [name, *(f"{x:.1%}" for x in np.percentile(errors, [50, 90, 99]))]
        for name, errors in zip(("Power, 0.1-30 d", "X_lan, where above 1e-6"), table_errors(), strict=True)
    ]
    print_table(["RProcess against fresh runs", "Median", "90th percentile", "99th"], rows)


def like_for_like(t_days: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each other code's values of Ye, with its power there and our mass models' mean, as (Ye, time)."""
    near = 10.0, 7.1, t_days
    others = {
        "SkyNet (Lippuner & Roberts)": other_networks.skynet_nodes(_reference(), *near),
        "SkyNet (Perego et al.)": other_networks.perego_nodes(_reference(), *near),
        "WinNet, 0.1 c": other_networks.winnet_nodes(0.1, *near),
        "WinNet, 0.2 c": other_networks.winnet_nodes(0.2, *near),
    }
    evenly = dict.fromkeys(MASS_MODELS, 1 / len(MASS_MODELS))
    return {
        name: (
            nodes.conditions[:, 0],
            nodes.power,
            np.array([power(jt.RProcess(*row, evenly).source(), t_days) for row in nodes.conditions]),
        )
        for name, nodes in others.items()
    }


def nodes() -> None:
    """Each network's power over ours above Ye = 0.33, run for run."""
    t_days = np.array([1.0, 3.0, 10.0])
    rows = [
        [name, f"{ye:.2f}", f"{own[0]:.2g}", *(f"{x:.2f}" for x in other / own)]
        for name, columns in like_for_like(t_days).items()
        for ye, other, own in zip(*columns, strict=True)
        if ye > 0.33
    ]
    print_table(["Theirs over ours", "Ye", "Ours at 1 d", *(f"{day:g} d" for day in t_days)], rows)


def differences() -> None:
    """Each network's power over ours, as a level at 3 d and a slope, for ejecta with a spread in Ye.

    Both are averaged over the other code's own values of Ye, so that neither is interpolated.
    """
    t_days, means, spread = np.geomspace(0.5, 10, 20), np.linspace(0.1, 0.4, 13), 0.03
    fits = {}
    for name, (ye, theirs, ours) in like_for_like(t_days).items():
        weights = np.gradient(ye) * np.exp(-(((ye - means[:, None]) / spread) ** 2) / 2)  # (means, Ye)
        fits[name] = np.polyfit(np.log(t_days / 3), np.log(weights @ theirs / (weights @ ours)).T, 1)
    codes = len(fits)
    fits["All"] = np.concatenate(list(fits.values()), axis=1)
    rows = [
        [name, *(f"{x:.2f}" for part in (level, slope) for x in (part.mean(), np.sqrt(np.mean(part**2))))]
        for name, (slope, level) in fits.items()
    ]
    print_table(["ln(theirs / ours)", "Mean level", "rms level", "Mean slope", "rms slope"], rows)
    by_ye = fits["All"].reshape(2, codes, -1)[..., ::2]
    rows = [
        [name, *(f"{x:.2f}" for x in values)]
        for name, values in (
            ("Mean level", by_ye[1].mean(0)),
            ("rms level", np.sqrt((by_ye[1] ** 2).mean(0))),
            ("rms slope", np.sqrt((by_ye[0] ** 2).mean(0))),
        )
    ]
    print_table(["At a mean Ye of", *(f"{x:.2f}" for x in means[::2])], rows)
    slope, level = np.sqrt(np.mean(fits["All"].reshape(2, codes, -1)[..., means < 0.36] ** 2, axis=(1, 2)))
    print(f"\nFor a mean Ye of 0.10 to 0.35, the rms level is {level:.2f} and the rms slope {slope:.2f}")


def _reference() -> Path:
    if "JAXTHERM_REFERENCE_DATA" not in os.environ:
        raise SystemExit("Set JAXTHERM_REFERENCE_DATA to the folder of reference data.")
    return Path(os.environ["JAXTHERM_REFERENCE_DATA"])


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (skynet, gsinet, steps, start, table, nodes, differences)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    for name in parser.parse_args().parts or PARTS:
        PARTS[name]()
