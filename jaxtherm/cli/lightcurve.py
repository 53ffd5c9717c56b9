"""Bolometric and broadband light curves of a kilonova.

examples:
  jaxtherm lightcurve --mass 0.05 --velocity 0.2 --bands J,H
  jaxtherm lightcurve --mass 0.02,0.04 --velocity 0.25,0.1 --lanthanides 1e-5,1e-2 --distance 40 --plot kn.png

Magnitudes are AB: absolute, or apparent if a distance or redshift is given. Times are on the observer's
clock. The last column says which rows extrapolate beyond the Sedona models that calibrate the spectrum.
"""

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm.cli import options, output

if TYPE_CHECKING:
    from astropy.table import Table

    from jaxtherm.filters import Filter
    from jaxtherm.lightcurve import LightCurve, Observer

_PER_COMPONENT = ("mass", "velocity", "lanthanides", "opacity", "temperature_floor")
_PHYSICS = ("method", "composition", "field", "coherence", "adiabatic", "seed")
_RECORDED = (*_PER_COMPONENT, *_PHYSICS, "redshift", "ebv", "host_ebv")
_OWN_COLUMNS = ("t_days", "log_luminosity", "extrapolated")
_PLOTTED_RANGE = 9.0  # mag below the brightest point


def add_arguments(parser: argparse.ArgumentParser) -> None:
    each = parser.add_argument_group(
        "ejecta (one value for each component, separated by commas, or one for all)"
    )
    each.add_argument("--mass", type=options.numbers, required=True, help="in solar masses")
    each.add_argument("--velocity", type=options.numbers, required=True, help="in units of c")
    each.add_argument("--lanthanides", type=options.numbers, help="mass fraction (default: 1e-2)")
    each.add_argument(
        "--opacity", type=options.numbers, help="use a grey blackbody with this opacity, in cm2/g"
    )
    each.add_argument(
        "--temperature-floor", type=options.numbers, help="the blackbody's, in K (default: 2500)"
    )

    seen = parser.add_argument_group("observer")
    seen.add_argument(
        "--bands", default="g,r,i,z,J,H,K", help="filter names or curve files (default: %(default)s)"
    )
    seen.add_argument(
        "--distance", type=float, help="luminosity distance in Mpc (default: from the redshift)"
    )
    seen.add_argument("--redshift", type=float, help="(default: 0)")
    seen.add_argument("--ebv", type=float, default=0.0, help="E(B-V) in the Milky Way")
    seen.add_argument("--host-ebv", type=float, default=0.0, help="E(B-V) in the host")

    parser.add_argument(
        "--method",
        "--thermalization",
        choices=("emulator", "transport", "table", "complete", "gamma-only"),
        default="emulator",
        help="thermalization: table is Table 1 of Barnes et al. 2016, complete deposits all the power, and "
        "gamma-only is Sedona's older scheme (default: emulator)",
    )
    options.add_physics(parser)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="an emulator from jaxtherm train")
    parser.add_argument("--seed", type=int, default=0, help="of the transport's random numbers (default: 0)")
    options.add_times(parser, 0.3, 15.0)
    output.add_output(parser)


def run(args: argparse.Namespace) -> None:
    bands = _bands(args.bands)
    curve = _curve(args, _observer(args))
    if reasons := curve.extrapolation_reasons():
        warnings.warn(
            f"{int(curve.extrapolated.sum())} of {len(curve.t_days)} rows extrapolate beyond the Sedona "
            f"models: {'; '.join(reasons)}.",
            stacklevel=1,
        )
    if args.opacity is None:
        _warn_of_wavelengths(bands, args.redshift or 0.0)
    table = _table(curve, bands, args)
    output.write_table(table, args.out)
    if args.plot:
        _plot(table, bands, args.plot)


def _bands(text: str) -> dict[str, "Filter"]:
    """Each filter under its column's name, which is the name as typed or that of the file's curve."""
    from jaxtherm.cli.photometry import band_or_curve
    from jaxtherm.filters.library import canonical_name

    bands: dict[str, Filter] = {}
    for item in filter(None, map(str.strip, text.split(","))):
        band = band_or_curve(item)
        name = item if item[0].isalnum() and canonical_name(item) == band.name else band.name
        if name in _OWN_COLUMNS or bands.setdefault(name, band) != band:
            raise ValueError(f"Two columns would be named {name}. Rename the file {item}.")
    if not bands:
        raise ValueError("--bands is empty. Give at least one, such as --bands J,H.")
    return bands


def _observer(args: argparse.Namespace) -> "Observer | None":
    from jaxtherm.lightcurve import Observer

    if args.distance is not None or args.redshift is not None:
        return Observer(args.redshift or 0.0, args.distance, args.ebv, args.host_ebv)
    if args.ebv or args.host_ebv:
        raise ValueError("Absolute magnitudes have no dust. Give --distance or --redshift too.")
    return None


def _components(args: argparse.Namespace) -> list[dict[str, float]]:
    if args.opacity is None and args.temperature_floor is not None:
        raise ValueError("--temperature-floor belongs to the grey blackbody. Give --opacity too.")
    if args.opacity is not None and args.lanthanides is not None:
        raise ValueError("The grey blackbody has no lanthanide fraction. Drop --opacity or --lanthanides.")
    given = {name: getattr(args, name) for name in _PER_COMPONENT if getattr(args, name) is not None}
    count = max(map(len, given.values()))
    for name, values in given.items():
        if len(values) not in (1, count):
            raise ValueError(f"--{name.replace('_', '-')} has {len(values)} values. Give 1 or {count}.")
    return [{name: values[i % len(values)] for name, values in given.items()} for i in range(count)]


def _curve(args: argparse.Namespace, observer: "Observer | None") -> "LightCurve":
    from jaxtherm import Ejecta
    from jaxtherm._checks import trusted
    from jaxtherm.lightcurve import blackbody_curve, heating, light_curve

    components, t_days = _components(args), options.times(args)
    field, mix = options.field(args), options.composition(args)
    choices = {"adiabatic": args.adiabatic, "emulator": _emulator(args), "key": options.key(args.seed)}
    model: Any = light_curve if args.opacity is None else blackbody_curve
    curves = []
    for values in components:
        ejecta = Ejecta(values.pop("mass"), values.pop("velocity"))
        deposited = heating(args.method, ejecta, field, mix, **choices)
        with trusted():  # plain numbers are still checked, and the programs can be cached
            curves.append(model(t_days, ejecta, deposited, observer=observer, **values))
    return sum(curves[1:], curves[0])


def _emulator(args: argparse.Namespace) -> Any:
    """The emulator, if the method uses one. Options that the method cannot honour are refused."""
    if args.method not in ("emulator", "transport") and (
        args.adiabatic or args.field != "random" or args.coherence is not None
    ):
        raise ValueError(
            f"--method {args.method} takes no --field, --coherence or --adiabatic. Use emulator or transport."
        )
    if args.method == "emulator":
        from jaxtherm.emulator import Emulator

        return Emulator.load(args.weights)
    if args.weights:
        raise ValueError(f"--method {args.method} takes no --weights. Drop one of them.")
    return None


def _warn_of_wavelengths(bands: dict[str, "Filter"], redshift: float) -> None:
    from jaxtherm.lightcurve import CALIBRATED

    low, high = CALIBRATED["wavelength"]
    if beyond := [name for name, band in bands.items() if not low <= band.pivot / (1 + redshift) <= high]:
        warnings.warn(
            f"The spectrum is calibrated from {low / 1e4:g} to {high / 1e4:g} microns in the rest frame, "
            f"and extrapolated for {', '.join(beyond)}.",
            stacklevel=1,
        )


def _table(curve: "LightCurve", bands: dict[str, "Filter"], args: argparse.Namespace) -> "Table":
    import numpy as np
    from astropy import units
    from astropy.table import Column, Table

    from jaxtherm import __version__

    observer = curve.observer
    measure = curve.absolute_magnitude if observer is None else curve.apparent_magnitude
    magnitudes = np.asarray(measure(bands.values()), dtype=float).round(4)
    meta = {"jaxtherm": __version__, "magnitudes": "absolute" if observer is None else "apparent"}
    table = Table(
        meta=meta | {name: getattr(args, name) for name in _RECORDED if getattr(args, name) is not None}
    )
    if observer is not None:
        table.meta["distance"] = float(observer.distance)
    if args.weights:
        table.meta["weights"] = args.weights.name
    table["t_days"] = Column(curve.t_days, unit="d")
    light = np.asarray(curve.log_luminosity, dtype=float).round(5)
    table["log_luminosity"] = Column(light, unit=units.dex("erg/s"))
    for (name, band), values in zip(bands.items(), magnitudes.T, strict=True):
        table[name] = Column(values, unit="mag", description=f"AB magnitude in {band.name}")
    table["extrapolated"] = np.asarray(curve.extrapolated)
    return table


def _plot(table: "Table", bands: dict[str, "Filter"], path: Path) -> None:
    import numpy as np
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    table = table[np.argsort(table["t_days"])]
    t, outside = np.array(table["t_days"]), np.array(table["extrapolated"])
    figure = Figure(figsize=(6.5, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(1, 2))

    def draw(axes: Any, name: str, colour: Any) -> Any:
        values, style = np.array(table[name]), {"color": colour, "marker": "o" if len(t) < 15 else ""}
        axes.plot(t, values, ":", markerfacecolor="white", **style)
        return axes.plot(t, np.where(outside, np.nan, values), **style)[0]

    draw(top, "log_luminosity", "black")
    names = sorted(bands, key=lambda name: bands[name].pivot)
    colours = colormaps["turbo"](np.linspace(0.05, 0.95, len(names)))
    lines = [draw(bottom, name, colour) for name, colour in zip(names, colours, strict=True)]
    figure.legend(
        lines, [name.replace("$", r"\$") for name in names], loc="outside right center", frameon=False
    )
    peaks = [table[name].min() for name in names]
    faintest = min(max(table[name].max() for name in names), max(min(peaks) + _PLOTTED_RANGE, max(peaks) + 1))
    top.set(
        ylabel="log$_{10}$ $L$ (erg/s)", title="Dotted: beyond the Sedona models" if outside.any() else ""
    )
    bottom.set(xlabel="Days since the merger", ylabel=f"{table.meta['magnitudes'].capitalize()} AB magnitude")
    bottom.set(ylim=(faintest + 0.3, min(peaks) - 0.3), xscale="log" if t[-1] > 100 * t[0] else "linear")
    figure.savefig(path, dpi=150)
