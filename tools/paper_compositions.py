"""Remake the composition results of Barnes et al. (2016): python -m tools.paper_compositions

It prints the tables and draws the figures of docs/validation/compositions.md. The paper's representative
trajectory is not public, so ours has its Ye of 0.04, with the default entropy and expansion time, and
starts at 6 GK as it does.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import jaxtherm as jt
from jaxtherm.cli.output import save_figure
from jaxtherm.constants import MASS_MODELS
from jaxtherm.decay.grids import CHANNELS
from jaxtherm.nucleosynthesis.reports import LABELS
from tools import compare_sources
from validation.markdown import print_table

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
STYLE = {"font.size": 8, "legend.frameon": False, "legend.fontsize": 7, "lines.linewidth": 1.1}
COLUMN = 3.4  # inches

LOW_YE, HIGH_YE = 0.04, 0.25
FAST = {"ye": LOW_YE, "entropy": 10, "expansion_time": 0.1}  # leaves free neutrons
DAYS = np.geomspace(0.1, 100, 121)
SHOWN = np.array([0.1, 1.0, 3.0, 10.0, 30.0])
NAMES = {"frdm95": "FRDM95", "dz": "DZ", "ws3": "WS3", "hfb26": "HFB26"}

Efficiencies = Callable[..., Any]  # thermalize, or the emulator


def paper_run(ye: float, mass_model: str = "frdm95") -> "jt.nucleosynthesis.Yields":
    return jt.nucleosynthesis.run(ye, mass_model=mass_model, start_temperature=6)


@cache
def paper_source(ye: float, mass_model: str) -> jt.Source:
    return paper_run(ye, mass_model).source()


def powers(ye: float, mass_model: str = "frdm95", t_days: np.ndarray = DAYS) -> dict[str, np.ndarray]:
    source = paper_source(ye, mass_model)
    parts = {name: source.tabulate(t_days, name) for name in CHANNELS}
    parts["beta decay"] = parts["beta"] + parts["gamma"] + parts["neutrino"]
    return parts | {"total": parts["beta decay"] + parts["alpha"] + parts["fission"]}


def late_shares(ye: float, mass_model: str) -> dict[str, float]:
    """Each channel's share of the power, averaged in time over 10-100 d."""
    t_days = np.linspace(10, 100, 91)
    parts = powers(ye, mass_model, t_days)
    return {name: float(np.mean(parts[name] / parts["total"])) for name in ("beta", "alpha", "fission")}


def _panels(count: int, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(COLUMN, height), layout="constrained")
    return figure, figure.subplots(count, **options)


def patterns() -> Figure:
    """Section 2.3: Y(A) at 1 d."""
    figure, (top, bottom) = _panels(2, 4.2, sharex=True, sharey=True)
    inner = {name: paper_run(LOW_YE, name).by_mass_number(1.0) for name in MASS_MODELS}
    for name, pattern in inner.items():
        top.semilogy(pattern, label=NAMES[name], linewidth=0.8)
    outer = jt.nucleosynthesis.run(**FAST).by_mass_number(1.0)
    bottom.semilogy(inner["frdm95"], "k", label=f"Ye = {LOW_YE}", linewidth=0.8)
    bottom.semilogy(outer, "C3", label=f"Fast ({outer[1]:.0%} hydrogen)", linewidth=0.8)
    bottom.semilogy(paper_run(HIGH_YE).by_mass_number(1.0), "C9", label=f"Ye = {HIGH_YE}", linewidth=0.8)
    for axes in (top, bottom):
        axes.set(xlim=(50, 270), ylim=(1e-7, 3e-2), ylabel="Y(A) at 1 d")
        axes.legend(ncols=2, loc="upper right")
    bottom.set(xlabel="Mass number A")
    print("Y(222-225):", ", ".join(f"{NAMES[name]} {y[222:226].sum():.2g}" for name, y in inner.items()))
    return figure


def shares() -> Figure:
    """Section 2.4: the shares of β-decay, α-decay and fission."""
    figure, panels = _panels(2, 4.4, sharex=True, sharey=True)
    by_model = {NAMES[name]: powers(LOW_YE, name) for name in MASS_MODELS}
    by_ye = {f"Ye = {ye}": powers(ye) for ye in (LOW_YE, 0.12, 0.16, 0.2)}
    for axes, cases in zip(panels, (by_model, by_ye), strict=True):
        for k, (label, parts) in enumerate(cases.items()):
            for name, line in (("beta decay", ":"), ("alpha", "-"), ("fission", "--")):
                axes.loglog(
                    DAYS, parts[name] / parts["total"], f"C{k}{line}", label=label * (name == "alpha")
                )
        axes.set(ylim=(3e-5, 30), ylabel="Share of the power")
        axes.legend(ncols=4, loc="upper center", columnspacing=0.8, handlelength=1, handletextpad=0.4)
    panels[0].set_title("β-decay dotted, α-decay solid, fission dashed", fontsize=8)
    panels[1].set(xlabel="Days since the merger")
    return figure


def spectra() -> Figure:
    """Section 2.5: the spectra at low Ye, and for β-particles at high Ye too."""
    figure, panels = _panels(3, 5.0)
    for axes, species, span in zip(
        panels, ("beta", "gamma", "alpha"), ((0.02, 5), (0.02, 5), (4, 10)), strict=True
    ):
        for ye, line in ((LOW_YE, "-"), (HIGH_YE, "--"))[: 2 if species == "beta" else 1]:
            source = paper_source(ye, "frdm95")
            energy = source.energies(species)
            for k, day in enumerate((1.0, 10.0, 30.0)):
                spectrum = source.tabulate(np.array(day), species, np.eye(len(energy)))
                per_log = spectrum / spectrum.sum() / np.log(energy[1] / energy[0])
                axes.plot(energy, per_log, f"C{k}{line}", label=f"{day:g} d" * (ye == LOW_YE))
        scale = "linear" if species == "alpha" else "log"
        axes.set(
            xlim=span, xscale=scale, xlabel=f"Energy of {LABELS[species]} (MeV)", ylabel="Share per ln E"
        )
    panels[0].legend(title=f"Dashed: Ye = {HIGH_YE}", title_fontsize=7)
    return figure


def split() -> Figure:
    """Section 2.5.1: how β-decay divides its energy."""
    figure, panels = _panels(3, 3.8, sharex=True)
    for axes, name in zip(panels, ("beta", "gamma", "neutrino"), strict=True):
        for ye in (LOW_YE, 0.2, HIGH_YE, 0.32):
            parts = powers(ye)
            axes.semilogx(DAYS, parts[name] / parts["beta decay"], label=f"{ye}")
        axes.set(ylabel=f"Share in {LABELS[name]}")
    figure.legend(*panels[0].get_legend_handles_labels(), title="Ye", ncols=4, loc="outside upper center")
    panels[2].set(xlabel="Days since the merger")
    return figure


def efficiencies(method: Efficiencies) -> Figure:
    """Section 5.2.1: f_tot of the fiducial ejecta in a random field."""
    figure, axes = _panels(1, 2.7)
    cases = {NAMES[name]: paper_source(LOW_YE, name) for name in MASS_MODELS}
    cases |= {f"FRDM95, Ye = {ye}": paper_source(ye, "frdm95") for ye in (HIGH_YE, 0.35)}
    t_days = DAYS[DAYS < 32]
    ejecta, field = jt.Ejecta(5e-3, 0.2), jt.Field.random(0.25)
    curves = {label: np.array(method(t_days, ejecta, field, mix).total) for label, mix in cases.items()}
    for label, curve in curves.items():
        axes.loglog(t_days, curve, "--" if "Ye" in label else "-", label=label)
    axes.loglog(t_days, jt.analytic.table_fit(t_days, 5e-3, 0.2), "k:", label="Table 1")
    axes.set(xlabel="Days since the merger", ylabel=r"$f_\mathrm{tot}$")
    axes.set_yticks([0.02, 0.05, 0.1, 0.2, 0.5], ["0.02", "0.05", "0.1", "0.2", "0.5"])
    axes.tick_params(which="minor", labelleft=False)
    axes.legend()
    rows = [
        [label, *(f"{x:.2f}" for x in np.interp(SHOWN, t_days, curve / curves["FRDM95"]))]
        for label, curve in list(curves.items())[1:]
    ]
    print_table([f"f_tot over FRDM95's at Ye = {LOW_YE}", *(f"{day:g} d" for day in SHOWN)], rows)
    return figure


def late_light(method: Efficiencies) -> Figure:
    """Section 6.4: what carries the power over 10-100 d, and the heat that it leaves."""
    figure, (top, bottom) = _panels(2, 4.0, sharex=True)
    ye, t_days = np.linspace(0.02, 0.26, 25), np.linspace(10, 100, 19)
    ejecta, field = jt.Ejecta(5e-3, 0.2), jt.Field.random(0.25)
    for model, line in (("frdm95", "-"), ("dz", "--")):
        late = [late_shares(value, model) for value in ye]
        for k, name in enumerate(late[0]):
            top.plot(
                ye, [share[name] for share in late], f"C{k}{line}", label=LABELS[name] * (model == "frdm95")
            )
        heat = np.array([method(t_days, ejecta, field, paper_source(y, model)).heating for y in ye])
        gain = np.mean(heat / heat[ye.searchsorted(0.219)], axis=1)
        bottom.plot(ye, gain, f"k{line}", label=NAMES[model])
        print(f"{NAMES[model]}: the late heat gains {gain[2]:.1f} at Ye = 0.04, and at most {gain.max():.1f}")
    top.set(ylabel="Share of the power, 10-100 d")
    bottom.set(xlabel="Ye", ylabel="Heat over that at Ye = 0.22", ylim=(0, None))
    top.legend()
    bottom.legend()
    return figure


def print_shares() -> None:
    rows = []
    for name in MASS_MODELS:
        parts = powers(LOW_YE, name, SHOWN)
        for channel in ("alpha", "fission"):
            rows.append(
                [f"{NAMES[name]}, {LABELS[channel]}", *(f"{x:.1%}" for x in parts[channel] / parts["total"])]
            )
    gain = powers(LOW_YE, "dz", SHOWN)["total"] / powers(LOW_YE, "frdm95", SHOWN)["total"]
    rows.append(["Total, DZ over FRDM95", *(f"{x:.2f}" for x in gain)])
    for ye in (LOW_YE, HIGH_YE):
        parts = powers(ye, t_days=SHOWN)
        split = np.array([parts[name] / parts["beta decay"] for name in ("beta", "gamma", "neutrino")]).T
        rows.append(
            [f"β : γ : ν at Ye = {ye}", *(" : ".join(f"{100 * x:.0f}" for x in row) for row in split)]
        )
    print_table(["Shares of the power", *(f"{day:g} d" for day in SHOWN)], rows)


def print_table_1() -> None:
    rows = []
    for name in MASS_MODELS:
        ratio = compare_sources.efficiencies(paper_source(LOW_YE, name), keys=2) / compare_sources.table_1()
        miss = abs(ratio - 1)[..., compare_sources.FITTED]
        excess = np.interp(SHOWN, compare_sources.TIMES, np.median(ratio - 1, axis=(0, 1)))
        rows.append(
            [NAMES[name], f"{np.median(miss):.0%}", f"{miss.max():.0%}", *(f"{x:+.0%}" for x in excess)]
        )
    print_table(["Against Table 1", "Median, 0.1-15 d", "Worst", *(f"{day:g} d" for day in SHOWN)], rows)


def main() -> None:
    print_shares()
    print_table_1()
    with rc_context(STYLE):
        drawn = {part.__name__: part() for part in (patterns, shares, spectra, split)}
        drawn |= {part.__name__: part(jt.thermalize) for part in (efficiencies, late_light)}
        for name, figure in drawn.items():
            save_figure(figure, FIGURES / f"composition_{name}.png", dpi=200)


if __name__ == "__main__":
    main()
