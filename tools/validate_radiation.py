"""Remake the figures and tables of docs/validation/transfer.md: python -m tools.validate_radiation [FOLDER]

It sets the transfer beside Sedona's grid, X-shooter's spectra of AT2017gfo, and the calibrated model.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from scipy.optimize import brentq

import jaxtherm as jt
from jaxtherm.atomic import opacity
from jaxtherm.cli.output import save_figure
from jaxtherm.composition import opaque_fraction
from jaxtherm.constants import C
from jaxtherm.emulator import Emulator
from jaxtherm.inference import load_event
from jaxtherm.lightcurve import LightCurve, Observer, heating
from tools.lightcurve_figures import FIGURES, STYLE
from validation import held_out, sedona
from validation.markdown import print_table

# The fit in notebooks/transfer.ipynb.
AT2017GFO = (
    jt.Ejecta(0.0618, 0.1785, 1.248, 8.612),
    jt.Layers([jt.RProcess(0.0539, spread=0.03), jt.RProcess(0.2685, spread=0.03)], [0.184]),
)
_TELLURIC = ((13100, 14400), (17800, 19600))  # Å
_DAYS = np.geomspace(0.3, 20, 80)
_BANDS = ("sdssr", "sdssz", "2massj", "2massks")
_TREATMENTS = {
    "Complete": ("complete", "frdm95"),
    "γ-rays only": ("gamma-only", "frdm95"),
    "FRDM": ("emulator", "frdm95"),
    "DZ": ("emulator", "dz"),
}
_PAPER_YE = 0.04
_GRB_MAGNITUDE, _GRB_DAY = -15.35, 7.0  # in J (Tanvir et al. 2013)


def opacities() -> Figure:
    figure = Figure(figsize=(5, 3), layout="constrained")
    axes = figure.subplots()
    for ye in (0.15, 0.27, 0.35):
        found = opacity(jt.RProcess(ye, spread=0.03), 5000, 1e-13, 1)
        axes.loglog(found.wavelength / 1e4, found.lines, label=f"Ye = {ye}")
    axes.set(xlabel="Wavelength (µm)", ylabel="Expansion opacity (cm²/g)", xlim=(0.1, 5), ylim=(1e-4, 1e4))
    axes.set_xticks([0.1, 0.3, 1, 3], ["0.1", "0.3", "1", "3"])
    axes.tick_params(which="minor", labelbottom=False)
    axes.legend()
    return figure


def against_sedona(folder: Path) -> None:
    grid = held_out.sedona_models(folder)[1]
    rows = []
    for name, kept in {
        "X_lan < 0.01": grid.log_xlan < -2,
        "X_lan ≥ 0.01": grid.log_xlan >= -2,
        "All": ...,
    }.items():
        bolometric, bands = sedona.transfer_errors(grid.select(kept))
        rms = [np.sqrt(np.nanmean(bolometric**2)), *np.sqrt(np.nanmean(bands**2, axis=(0, 1)))]
        rows.append([name, len(bolometric), *(f"{value:.2f}" for value in rms)])
    rows.append(
        ["All: mean", "", *(f"{x:+.2f}" for x in (np.nanmean(bolometric), *np.nanmean(bands, (0, 1))))]
    )
    print_table(["rms in mag", "Models", "Bolometric", *"grizJHK"], rows)


def against_x_shooter(folder: Path) -> None:
    event = load_event("at2017gfo")
    observer = Observer(event.redshift, event.distance, event.ebv)
    paths = {
        float(re.findall(r"\+([\d.]+)d", path.name)[0]): path for path in (folder / "spectra").glob("*.xz")
    }
    days = np.array(sorted(paths))
    edges = np.exp(np.arange(np.log(4000), np.log(22500), 0.025))
    wavelength = np.sqrt(edges[1:] * edges[:-1])
    clear = np.all([(wavelength < low) | (wavelength > high) for low, high in _TELLURIC], axis=0)
    curve = jt.radiate(days, *AT2017GFO, observer=observer)
    ours = (
        np.asarray(curve.flux_density(C * 1e8 / wavelength[:, None]), float).T
        * 1e-26
        * C
        * 1e8
        / wavelength**2
    )

    figure = Figure(figsize=(5, 7), layout="constrained")
    for axes, day, model in zip(figure.subplots(len(days), sharex=True), days, ours, strict=True):
        at, flux = np.loadtxt(paths[day], usecols=(0, 1), unpack=True)
        cell = np.digitize(at, edges) - 1
        seen = np.where(clear, [np.median(flux[cell == k]) for k in range(len(wavelength))], np.nan)
        miss = 2.5 * np.log10(np.where(seen > 0, seen, np.nan) / model)
        parts = {"all": wavelength > 0, "under 1 µm": wavelength < 1e4, "beyond": wavelength >= 1e4}
        print(f"{day} d: rms {np.sqrt(np.nanmean(miss**2)):.2f} mag; fainter by", end=" ")
        print(", ".join(f"{np.nanmean(miss[kept]):+.2f} ({name})" for name, kept in parts.items()))
        axes.plot(wavelength / 1e4, 1e17 * seen, color="0.3", label="X-shooter")
        axes.plot(wavelength / 1e4, 1e17 * model, "C3", label="Transfer")
        axes.set_ylim(0)
        axes.text(0.97, 0.9, f"{day:.1f} d", transform=axes.transAxes, ha="right", va="top")
    axes.set_xlabel("Observed wavelength (µm)")
    figure.supylabel("Flux (10⁻¹⁷ erg/s/cm²/Å)", fontsize=8)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    save_figure(figure, FIGURES / "transfer_spectra.png")


def three_models(mass: float, method: str = "emulator", mass_model: str = "frdm95") -> dict[str, LightCurve]:
    """The paper's neutron-rich ejecta at 0.2 c, with the same deposited power in each model."""
    ejecta, mix = jt.Ejecta(mass, 0.2), jt.RProcess(_PAPER_YE, mass_model=mass_model)
    deposited = heating(method, ejecta, mix=mix, emulator=Emulator.load())
    return {
        "Calibrated": jt.light_curve(_DAYS, ejecta, deposited, min(opaque_fraction(mix), 0.1)),
        "Transfer, LTE": jt.radiate(_DAYS, ejecta, mix, heating=deposited, ionization="lte"),
        "Transfer, non-thermal": jt.radiate(_DAYS, ejecta, mix, heating=deposited),
    }


def treatments() -> Figure:
    """The paper's Figure 16, and how each model's colours answer the change of heating."""
    curves = {name: three_models(5e-3, *choice) for name, choice in _TREATMENTS.items()}
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey="row")
    rows = []
    for (top, bottom), model in zip(panels.T, curves["FRDM"], strict=True):
        usual = curves["FRDM"][model]
        for name, each in curves.items():
            magnitudes = np.asarray(each[model].absolute_magnitude(_BANDS))
            top.loglog(_DAYS, each[model].luminosity, label=name)
            bottom.semilogx(_DAYS, magnitudes[:, 1] - magnitudes[:, 3])
            change = magnitudes - np.asarray(usual.absolute_magnitude(_BANDS))
            change = np.column_stack([2.5 * (usual.log_luminosity - each[model].log_luminosity), change])
            if name != "FRDM":
                cells = [" / ".join(f"{np.interp(day, _DAYS, x):+.1f}" for day in (1, 5)) for x in change.T]
                rows.append([name, model, *cells])
        top.set(title=model, ylim=(3e38, 1e42))
        bottom.set_xticks([1, 10], ["1", "10"])
    panels[0, 0].set_ylabel("Luminosity (erg/s)")
    panels[1, 0].set_ylabel("z - K (mag)")
    panels[1, 1].set_xlabel("Days since the merger")
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    print_table(["Against FRDM, at 1 / 5 d", "Model", "Bolometric", "r", "z", "J", "K"], sorted(rows))
    return figure


def grb_130603b() -> Figure:
    """The paper's Figure 17."""
    figure = Figure(figsize=(7, 2.7), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    masses = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4])
    curves = [three_models(mass) for mass in masses]
    for axes, model in zip(panels, curves[0], strict=True):
        magnitudes = [np.asarray(each[model].absolute_magnitude("2massj")) for each in curves]
        for mass, values in zip(masses[:-1], magnitudes, strict=False):
            axes.plot(_DAYS, values, label=f"{mass:g} M$_\\odot$")
        axes.plot(_GRB_DAY, _GRB_MAGNITUDE, "k*", markersize=9)
        axes.set(title=model, xlim=(0, 15), ylim=(-10, -17.5))
        excess = [np.interp(_GRB_DAY, _DAYS, values) - _GRB_MAGNITUDE for values in magnitudes]
        if excess[-1] > 0:
            print(f"GRB 130603B, {model}: {masses[-1]:g} Msun is still {excess[-1]:.1f} mag too faint")
        else:
            mass = np.exp(brentq(np.interp, *np.log(masses[[0, -1]]), args=(np.log(masses), excess)))
            print(f"GRB 130603B, {model}: {mass:.3f} Msun")
    panels[0].set_ylabel("Absolute AB magnitude in J")
    panels[1].set_xlabel("Days since the merger")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    held_out.add_folder(parser)
    reference = parser.parse_args().folder
    with rc_context(STYLE):  # type: ignore[arg-type]
        save_figure(opacities(), FIGURES / "transfer_opacity.png")
        against_sedona(reference)
        against_x_shooter(reference)
        save_figure(treatments(), FIGURES / "transfer_treatments.png")
        save_figure(grb_130603b(), FIGURES / "transfer_grb130603b.png")
