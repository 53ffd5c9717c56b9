"""`jaxtherm lightcurve --model transfer`: its options, its curve and its spectra."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm.cli import lightcurve_model, options, output, source_options
from jaxtherm.cli.source_options import given, refuse

if TYPE_CHECKING:
    from jaxtherm import Ejecta, Layers
    from jaxtherm.lightcurve import LightCurve, Observer

_OWN = ("boundary", "ionization", "spectra")
_TABLES = (".csv", ".ecsv")
_MOST_DRAWN = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radiative transfer").add_argument
    add(
        "--model",
        choices=("calibrated", "transfer"),
        default="calibrated",
        help="calibrated (default) imitates Sedona's grid. transfer solves for one sphere, whose layers "
        "each have a --ye, or the composition that a --profile gives",
    )
    add("--boundary", type=options.numbers, help="velocities in c between the layers, from the inside out")
    add("--ionization", choices=("non-thermal", "lte"), help="(default: non-thermal)")
    add(
        "--spectra",
        type=lambda name: output.target(name, (*output.PLOT_FORMATS, *_TABLES)),
        metavar="FILE",
        help="draw the rest-frame spectra in a .png, .pdf or .svg file, or write them to .csv or .ecsv",
    )


def wanted(args: argparse.Namespace) -> bool:
    """Whether the transfer is to run, having refused its options otherwise."""
    if args.model != "transfer":
        refuse(given(args, _OWN), "belongs to the radiative transfer. Give --model transfer too.")
    return args.model == "transfer"


def curve(
    args: argparse.Namespace, t_days: Any, observer: "Observer | None"
) -> tuple["LightCurve", dict[str, Any]]:
    """The light of the layers, and the inputs that an ECSV file records."""
    from jaxtherm import radiate
    from jaxtherm._checks import trusted
    from jaxtherm.lightcurve.viewing import checked_inclination

    refuse(
        given(args, ["lanthanides"]),
        "is for the calibrated model. The transfer takes its elements from --ye.",
    )
    refuse(given(args, ["temperature_floor", "late_light"]), "cannot be combined with --model transfer.")
    several = [name for name in ("mass", "velocity", "opacity") if len(getattr(args, name) or ()) > 1]
    refuse(several, "takes one value with --model transfer, for all the layers together.")
    checked_inclination(args.inclination or 0.0)
    method = args.method or ("emulator" if args.profile is None else "transport")
    emulator = lightcurve_model.emulator_for(args, method)
    ejecta, layers = _model(args)
    ionization = args.ionization or "non-thermal"
    with trusted():  # plain numbers are still checked, and the programs can be cached
        found = radiate(
            t_days,
            ejecta,
            layers,
            field=options.field(args),
            ionization=ionization,
            observer=observer,
            thermalization=method,
            adiabatic=args.adiabatic,
            emulator=emulator,
            key=options.key(args.seed),
            opacity=args.opacity and args.opacity[0],
            progress=sys.stderr.isatty(),
        )
    inputs = lightcurve_model.recorded(args) | {
        "method": method,
        "model": "transfer",
        "ionization": ionization,
    }
    inputs["boundary"] = [round(float(speed), 5) for speed in layers.boundaries]
    if _from_file(args):
        inputs.pop("composition")
    return found if args.inclination is None else found.viewed_from(args.inclination), inputs


def _from_file(args: argparse.Namespace) -> bool:
    """Whether the composition is the --profile's, because no option gives another."""
    chosen = source_options.composition_options(args) + given(args, source_options.FILES)
    return args.profile is not None and not chosen


def _model(args: argparse.Namespace) -> tuple["Ejecta", "Layers"]:
    from jaxtherm import Layers, read_model

    (values,) = lightcurve_model.components(argparse.Namespace(**vars(args) | {"ye": None}))
    mass = values.get("mass")
    if _from_file(args):
        refuse(
            given(args, ["boundary", "no_envelope", *source_options.READING]),
            "cannot change a file's layers.",
        )
        return read_model(args.profile, mass, t_days=args.profile_time, velocity_unit=args.velocity_unit)
    each_ye, boundaries = args.ye or [None], args.boundary or []
    if len(boundaries) != len(each_ye) - 1:
        raise ValueError(
            f"--boundary needs one velocity between each --ye and the next: {len(each_ye) - 1}, not "
            f"{len(boundaries)}. For two layers, give --ye 0.2,0.3 --boundary 0.15."
        )
    mixes = [source_options.mix(argparse.Namespace(**vars(args) | {"ye": ye})) for ye in each_ye]
    return lightcurve_model.ejecta_of(args, mass, values.get("velocity")), Layers(mixes, boundaries)


def write_spectra(light: "LightCurve", path: Path) -> None:
    """Write L_λ at every time, or draw it at a few."""
    import numpy as np
    from astropy.table import Table
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    from jaxtherm.atomic.grids import LOG_WAVELENGTHS
    from jaxtherm.constants import C
    from jaxtherm.radiation.curve import WAVELENGTHS

    wavelength = np.exp(LOG_WAVELENGTHS[np.log(WAVELENGTHS[1]) > LOG_WAVELENGTHS])
    days = np.asarray(light.t_days, float)
    per_angstrom = np.asarray(light.spectrum(wavelength), float) * C * 1e8 / wavelength**2
    if path.suffix.lower() in _TABLES:
        columns = [
            np.repeat(days, len(wavelength)),
            np.tile(wavelength.round(1), len(days)),
            per_angstrom.ravel(),
        ]
        names, units = ("t_days", "wavelength", "luminosity"), ("d", "Angstrom", "erg / (s Angstrom)")
        output.write_table(Table(columns, names=names, units=units), path)
        return
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    rows = np.argsort(days)[np.unique(np.linspace(0, len(days) - 1, _MOST_DRAWN).round().astype(int))]
    drawn = wavelength * per_angstrom[rows]
    for day, values, colour in zip(
        days[rows], drawn, colormaps["viridis"](np.linspace(0, 0.9, len(rows))), strict=True
    ):
        axes.loglog(wavelength / 1e4, values, color=colour, label=f"{day:.2g} d")
    axes.set(xlabel="Rest-frame wavelength (µm)", ylabel=r"$\lambda L_\lambda$ (erg/s)", xlim=(0.1, 10))
    axes.set_ylim(drawn.max(1).min() / 100, drawn.max() * 2)
    axes.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    axes.legend(frameon=False)
    output.save_figure(figure, path)
