"""Remake the figures and tables of docs/lightcurves.md and docs/validation/lightcurves.md.

    python -m tools.lightcurve_figures [FOLDER]

It prints our values for sections 6 and 7 of Barnes et al. (2016). With the FOLDER of reference data it also
draws the model against Sedona and POSSIS, and scores the grey blackbody.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.stats import qmc

import jaxtherm as jt
from jaxtherm.cli.output import save_figure
from jaxtherm.emulator import Emulator
from jaxtherm.lightcurve import LightCurve, blackbody_curve, heating
from tools import calibrate_viewing
from validation import held_out, sedona

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
T_DAYS = np.geomspace(0.2, 100, 400)
SURVEYS = {"desi": 22.5, "desz": 21.5, "sdssr": 22.4, "vista::j": 20.7, "euclidh": 25.0}  # band: AB limit
COLUMN = 3.4  # inches
STYLE = {"font.size": 8, "axes.titlesize": 8, "legend.frameon": False, "lines.linewidth": 1.1}
TREATMENTS = {
    "complete": ("Complete", "C0"),
    "gamma-only": ("γ-rays only", "C2"),
    "emulator": ("Ours, frdm", "C3"),
    "table": ("Table 1", "k:"),
}


def curve(
    mass: float, method: str = "emulator", mix: Any = None, lanthanides: float = 1e-1, velocity: float = 0.2
) -> LightCurve:
    """By default at the paper's 0.2 c. Its lanthanide-rich mixture is nearest to the grid's richest."""
    ejecta = jt.Ejecta(mass, velocity)
    deposited = heating(method, ejecta, mix=mix, emulator=Emulator.load())
    return jt.light_curve(T_DAYS, ejecta, deposited, lanthanides)


def save(figure: Figure, name: str) -> None:
    save_figure(figure, FIGURES / f"lightcurve_{name}.png", dpi=200)


def at(t: float, values: Any) -> float:
    return float(np.interp(t, T_DAYS, values))


def thermalization() -> None:
    """Section 6.2: the fiducial model under each treatment. Section 6.4: α-decay at late times."""
    light = {
        name: np.array(curve(5e-3, name).log_luminosity) for name in ("complete", "gamma-only", "emulator")
    }
    light["dz31"] = np.array(curve(5e-3, mix=jt.Composition.preset("dz31")).log_luminosity)
    light["table"] = np.array(curve(5e-3, "table").log_luminosity)
    for name, values in light.items():
        print(f"{name}: peak {10 ** float(values.max()):.2g} erg/s at {T_DAYS[values.argmax()]:.2f} d")
    for name, base in [("complete", "emulator"), ("gamma-only", "emulator"), ("gamma-only", "table")]:
        ratios = [light[name].max() - light[base].max()]
        ratios += [at(t, light[name] - light[base]) for t in (1, 10, 16, 20, 30)]
        print(f"{name} / {base} at peak, 1, 10, 16, 20 and 30 d:", np.round(10 ** np.array(ratios), 1))
    late = T_DAYS >= 10
    bare = np.array(curve(5e-3, mix=jt.Composition(translead=0.0, prompt_fission=0.1)).log_luminosity)
    for name in ("emulator", "dz31"):
        gain = 10 ** (light[name] - bare)
        print(
            f"{name} / no α-decay: mean over 10-100 d", np.trapezoid(gain[late], T_DAYS[late]) / 90, end="; "
        )
        print("at peak", 10 ** (light[name].max() - bare.max()), "; at 20 d", at(20, gain))


def draw_thermalization() -> None:
    """Each treatment, for the paper's fiducial ejecta and three others."""
    figure = Figure(figsize=(COLUMN, 3.9), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (mass, velocity) in zip(
        panels.flat, [(1e-3, 0.3), (5e-3, 0.2), (0.01, 0.1), (0.05, 0.2)], strict=True
    ):
        for method, (label, style) in TREATMENTS.items():
            axes.loglog(T_DAYS, curve(mass, method, velocity=velocity).luminosity, style, label=label)
        axes.set(xlim=(0.2, 30), ylim=(1e37, 2e42), title=f"{mass:g} M$_\\odot$, {velocity:g} $c$")
    rich = curve(5e-3, mix=jt.Composition.preset("dz31"))
    panels[0, 1].loglog(T_DAYS, rich.luminosity, "C3--", label="Ours, dz31")
    axes.set_xticks([1, 10], ["1", "10"])
    figure.supxlabel("Days since the merger", fontsize=8)
    figure.supylabel("Luminosity (erg/s)", fontsize=8)
    figure.legend(
        *panels[0, 1].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        columnspacing=1,
        handlelength=1.6,
    )
    save(figure, "thermalization")


def detection(lanthanides: float) -> None:
    """Section 7: how long a kilonova at 100 Mpc stays above each limit, and how far its peak shows."""
    limits = np.array(list(SURVEYS.values()))
    print(f"X_lan = {lanthanides:g}, in {', '.join(SURVEYS)}")
    for mass in (0.05, 0.005):
        margin = limits - 35 - np.array(curve(mass, lanthanides=lanthanides).absolute_magnitude(SURVEYS))
        print(f"  {mass} Msun: last day", np.where(margin > 0, T_DAYS[:, None], 0).max(0).round(1), end="; ")
        print("Mpc", (100 * 10 ** (margin.max(0) / 5)).round(), "on day", T_DAYS[margin.argmax(0)].round(1))


def convergence() -> None:
    """The largest change in mag from four times the shells and times, over 128 ejecta and 0.02-100 d."""
    low, high = np.log([[1e-4, 0.03, 1e-6], [0.5, 0.4, 0.1]])
    t, changes = np.geomspace(0.02, 100, len(T_DAYS)), []
    for mass, velocity, x in np.exp(qmc.scale(qmc.Sobol(3, rng=0).random(128), low, high)):
        ejecta, deposited = jt.Ejecta(mass, velocity), sedona.heating(mass, velocity)
        pair = [jt.light_curve(t, ejecta, deposited, x, refine=refine) for refine in (1, 4)]
        light = 2.5 * np.array([one.log_luminosity for one in pair])
        bands = np.array([one.absolute_magnitude(sedona.BANDS) for one in pair])
        changes.append([np.ptp(light, 0).max(), np.ptp(bands, 0)[bands[1] < bands[1].min(0) + 3].max()])
    print(
        "finer grid, bolometric and grizJHK within 3 mag of peak:", np.max(changes, 0), np.median(changes, 0)
    )


def grb_mass(model: Callable[[float], LightCurve]) -> float:
    """Section 6.3: the mass that gives M_J = -15.35 at 7 d."""
    return brentq(lambda mass: at(7, model(mass).absolute_magnitude("2massj")) + 15.35, 0.01, 0.5, xtol=1e-4)


def like_sedona(t: Any, mass: float, velocity: float, lanthanides: float) -> LightCurve:
    return jt.light_curve(t, jt.Ejecta(mass, velocity), sedona.heating(mass, velocity), lanthanides)


def score_grey(grid: sedona.Grid) -> None:
    """The errors of a grey blackbody with our uncorrected opacity."""

    def grey(mass: float, velocity: float, lanthanides: float) -> LightCurve:
        opacity = 10 * ((lanthanides + 1e-6) / 0.01) ** 0.4
        return blackbody_curve(
            grid.t_days, jt.Ejecta(mass, velocity), sedona.heating(mass, velocity), opacity
        )

    errors = sedona.errors(grid, grey)
    print("grey blackbody:", errors["bolometric"], errors["bands"])


def draw_sedona(grid: sedona.Grid) -> None:
    """Three models that the calibration never saw, with ours."""
    figure = Figure(figsize=(COLUMN, 5.2), layout="constrained")
    cases = [(0.01, 0.3, -4), (0.04, 0.1, -2), (0.025, 0.2, -1)]
    for axes, (mass, velocity, log_x) in zip(figure.subplots(3, sharex=True), cases, strict=True):
        one = grid.select((grid.mass == mass) & (grid.velocity == velocity) & (grid.log_xlan == log_x))
        axes.set_prop_cycle(color=colormaps["turbo"](np.linspace(0.05, 0.95, len(sedona.BANDS))))
        ours = like_sedona(T_DAYS, mass, velocity, 10.0**log_x)
        lines = axes.plot(T_DAYS, ours.absolute_magnitude(sedona.BANDS))
        axes.plot(one.t_days, sedona.magnitudes(one)[0], ".", markersize=2.5)
        axes.set(xscale="log", xlim=(0.2, 25), ylim=(-9, -16.5), ylabel="Absolute AB mag")
        axes.set_title(f"{mass} M$_\\odot$, {velocity} $c$, $X_{{\\rm lan}} = 10^{{{log_x}}}$")
    axes.set_xticks([0.3, 1, 3, 10], ["0.3", "1", "3", "10"])
    axes.set_xlabel("Days since the merger")
    figure.legend(
        lines, list("grizJHK"), loc="outside upper center", ncols=7, handlelength=1, columnspacing=1
    )
    save(figure, "sedona")


def draw_viewing(folder: Path) -> None:
    """The angular pattern of the first left-out model with a heavy red torus, and of the raw model."""
    sets = calibrate_viewing.left_out_models(folder)[1]
    surrogate = sets["left_out"]
    torus = np.flatnonzero((surrogate.mass[:, 0] > 0.015) & (surrogate.ye[:, 0] < 0.2))[:1]
    figure, angles = Figure(figsize=(COLUMN, 3.6), layout="constrained"), np.linspace(0, 90, 31)
    cases = {"2025": surrogate.select(torus), "2019": sets["raw_2019"]}
    for row, (name, models) in zip(
        figure.subplots(2, 2, sharex=True, sharey=True), cases.items(), strict=True
    ):
        pattern, trusted = calibrate_viewing.angular_pattern(models)
        parts = zip(
            models.mass[0], models.velocity[0], calibrate_viewing.lanthanides(models.ye[0]), strict=True
        )
        first, second = (like_sedona(models.t_days, *part) for part in parts)
        mean = first + second
        for axes, day in zip(row, (1.5, 5.0), strict=True):
            when = int(np.argmin(abs(models.t_days - day)))
            for label, band, colour in (("r", "sdssr", "C0"), ("z", "sdssz", "C1"), ("K", "2massks", "C3")):
                ours = [
                    mean.viewed_from(a).absolute_magnitude(band) - mean.absolute_magnitude(band)
                    for a in angles
                ]
                axes.plot(angles, np.array(ours)[:, when], color=colour, label=label)
                theirs = np.where(trusted, pattern, np.nan)[0, :, when, models.bands.index(band)]
                axes.plot(np.degrees(np.arccos(models.cos_theta)), theirs, ".", color=colour, markersize=4)
            axes.set(title=f"POSSIS {name}, {day:g} d", xticks=[0, 30, 60, 90], ylim=(2.6, -1.9))
    figure.supxlabel("Degrees from the pole", fontsize=8)
    figure.supylabel("Magnitude less that of the mean light", fontsize=8)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save(figure, "viewing")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "folder", type=Path, nargs="?", default=os.environ.get("JAXTHERM_REFERENCE_DATA") or None
    )
    folder = parser.parse_args().folder
    with rc_context(STYLE):  # type: ignore[arg-type]
        draw_thermalization()
        if folder:
            left_out = held_out.sedona_models(folder)[1]
            score_grey(left_out)
            draw_sedona(left_out)
            draw_viewing(folder)
    print("GRB 130603B, Sedona's heating:", grb_mass(lambda mass: like_sedona(T_DAYS, mass, 0.2, 1e-2)))
    for x in (1e-2, 1e-1):
        print(
            f"GRB 130603B, our heating, X_lan = {x:g}:",
            grb_mass(lambda mass, x=x: curve(mass, lanthanides=x)),
        )
        detection(x)
    thermalization()
    convergence()


if __name__ == "__main__":
    main()
