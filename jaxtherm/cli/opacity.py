"""The expansion opacity of an element or of r-process matter, against wavelength.

examples:
  jaxtherm opacity --ye 0.2 --temperature 5000 --density 1e-13 --time 1 --plot opacity.png
  jaxtherm opacity --element Nd --temperature 5000 --density 1e-13 --time 1

The table has the lines' opacity in cm2/g, in groups 5% wide. Its Planck mean, the electrons' scattering and
the stages of ionization go to standard error. Each actinide counts as the lanthanide above it.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from jaxtherm.cli import options, output
from jaxtherm.cli.source_options import given, refuse

if TYPE_CHECKING:
    from jaxtherm import RProcess
    from jaxtherm.atomic import Opacity

_STAGES = ("I", "II", "III", "IV", "V")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--element", metavar="SYMBOL", help="one element, such as Nd, in place of --ye")
    options.add_network(parser)
    parser.add_argument("--temperature", type=float, default=5000.0, help="in K (default: 5000)")
    parser.add_argument("--density", type=float, default=1e-13, help="in g/cm3 (default: 1e-13)")
    parser.add_argument("--time", type=float, default=1.0, help="days since the merger (default: 1)")
    parser.add_argument(
        "--heating",
        type=float,
        default=0.0,
        help="deposited erg/s/g, which also ionize (default: 0, for LTE)",
    )
    output.add_output(parser)


def run(args: argparse.Namespace) -> None:
    import numpy as np
    from astropy.table import Table

    from jaxtherm import __version__
    from jaxtherm.atomic import opacity

    found = opacity(_matter(args), args.temperature, args.density, args.time, heating=args.heating)
    summary = {name: float(f"{getattr(found, name):.4g}") for name in ("planck_mean", "scattering")}
    inputs = given(args, ("element", *options.NETWORK, "temperature", "density", "time", "heating"))
    meta = {"jaxtherm": __version__} | {name: getattr(args, name) for name in inputs} | summary
    columns = [found.wavelength.round(1), [float(f"{value:.4g}") for value in np.asarray(found.lines)]]
    output.write_table(
        Table(columns, names=("wavelength", "opacity"), units=("Angstrom", "cm2/g"), meta=meta), args.out
    )
    stages = ", ".join(f"{name} {share:.0%}" for name, share in zip(_STAGES, found.stages, strict=True))
    print(
        f"Planck mean {summary['planck_mean']:.3g} cm2/g; electrons {summary['scattering']:.3g} cm2/g; "
        f"stages {stages}.",
        file=sys.stderr,
    )
    if args.plot:
        _plot(found, args, args.plot)


def _matter(args: argparse.Namespace) -> "str | RProcess":
    from jaxtherm import RProcess
    from jaxtherm.atomic.grids import FIRST_Z, LAST_Z
    from jaxtherm.stopping.medium import SYMBOLS

    network = given(args, options.NETWORK)
    if args.element is None:
        refuse(["ye"] * (args.ye is None), "or --element is required.")
        return RProcess(**{name: getattr(args, name) for name in network})
    refuse(network, "cannot be combined with --element.")
    symbol = args.element.capitalize()
    if symbol in SYMBOLS[: FIRST_Z - 1]:
        warnings.warn(f"{symbol} has no lines here, since they start at calcium.", stacklevel=1)
    if symbol in SYMBOLS[LAST_Z:]:
        warnings.warn(
            f"{symbol} is given the lines of the lanthanide above it in the periodic table.", stacklevel=1
        )
    return symbol


def _plot(found: "Opacity", args: argparse.Namespace, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(found.wavelength / 1e4, found.lines, drawstyle="steps-mid", label="Lines")
    axes.axhline(float(found.scattering), color="0.5", linestyle="--", label="Electrons")
    matter = f"$Y_e$ = {args.ye:g}" if args.element is None else args.element.capitalize()
    axes.set_title(f"{matter} at {args.temperature:g} K, {args.density:g} g/cm³ and {args.time:g} d")
    top = 3 * max(float(found.lines.max()), float(found.scattering), 1e-3)
    axes.set(xlabel="Wavelength (µm)", ylabel="Opacity (cm²/g)", xlim=(0.05, 10), ylim=(1e-7 * top, top))
    axes.legend(frameon=False)
    output.save_figure(figure, path)
