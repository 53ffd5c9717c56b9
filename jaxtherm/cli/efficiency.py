"""Thermalization efficiency against time, in total and for each species.

examples:
  jaxtherm efficiency --mass 5e-3 --velocity 0.2
  jaxtherm efficiency --mass 0.02 --velocity 0.15 --ye 0.2 --aspect-ratio 3
  jaxtherm efficiency --mass 0.01 --velocity 0.1 --abundances yields.txt --out f.ecsv --plot f.png
  jaxtherm efficiency --profile density.txt --mass 0.01

Each f is deposited over emitted power, and heating is the deposited power in erg/s/g. The transport adds one
standard error of f_tot. Table 1 of Barnes et al. 2016 gives f_tot alone.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm.cli import options, output, source_options
from jaxtherm.cli.source_options import FILES, NETWORK, READING, composition_options, given, refuse
from jaxtherm.constants import SPECIES

if TYPE_CHECKING:
    import numpy as np
    from astropy.table import Table

    from jaxtherm import Efficiency, Ejecta

# Options are None or False unless given, so that a method can refuse those that it would ignore.
_SHAPE = ("inner_index", "outer_index", "aspect_ratio")
_READING_PROFILE = ("profile_time", "velocity_unit")
_TRANSPORT_ONLY = ("profile", "packets", "seed")
_NOT_IN_TABLE = ("coherence", "adiabatic", "no_envelope", *_SHAPE, *FILES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mass", type=float, help="in solar masses")
    parser.add_argument("--velocity", type=float, help="in units of c")
    parser.add_argument(
        "--method",
        "--thermalization",
        choices=("emulator", "transport", "table"),
        help="(default: emulator, or transport for a shape or a source file that it does not cover)",
    )
    options.add_physics(parser)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="an emulator from jaxtherm train")
    options.add_times(parser, 0.1, 30.0)
    output.add_output(parser)
    source_options.add_sources(parser)

    shape = parser.add_argument_group("the ejecta's shape")
    shape.add_argument("--inner-index", type=float, help="the density's slope in the core (default: 1)")
    shape.add_argument("--outer-index", type=float, help="the density's slope in the tail (default: 10)")
    shape.add_argument("--aspect-ratio", type=float, help="width over height (default: 1, a sphere)")
    shape.add_argument(
        "--profile", metavar="FILE", help="density against velocity, or an ARTIS, Sedona or TARDIS model"
    )
    shape.add_argument(
        "--profile-time",
        type=float,
        metavar="DAYS",
        help="when its densities hold in g/cm3, in place of --mass",
    )
    shape.add_argument("--velocity-unit", metavar="UNIT", help="of its velocities: c, km/s, m/s or cm/s")

    kernel = parser.add_argument_group("transport")
    kernel.add_argument("--packets", type=int, help="more give less noise")
    kernel.add_argument("--seed", type=int, help="of the random numbers (default: 0)")


def run(args: argparse.Namespace) -> None:
    method = _method(args)
    table = _table(args, method, options.times(args))
    output.write_table(table, args.out)
    _explain_excess(table)
    if args.plot:
        _plot(table, args.plot)


def _method(args: argparse.Namespace) -> str:
    """The method to try, having refused any option that it would ignore."""
    needs_transport = given(args, _TRANSPORT_ONLY)
    method = args.method or ("transport" if needs_transport else "emulator")
    if method != "transport":
        refuse(needs_transport, f"needs --method transport, not {method}.")
    if method != "emulator":
        refuse(given(args, ("weights",)), f"is for --method emulator, not {method}.")
    if method == "table":
        changed = composition_options(args) + ["field"] * (args.field != "random")
        reason = "does not apply to Table 1, which is for frdm in a random field. Use another --method."
        refuse(changed + given(args, (*_NOT_IN_TABLE, *READING)), reason)
    return method


def _ejecta(args: argparse.Namespace) -> "Ejecta":
    from jaxtherm import Ejecta

    if args.profile is not None:
        refuse(given(args, ("velocity", *_SHAPE)), "cannot be combined with --profile, which sets it.")
        return Ejecta.from_profile(
            args.profile, mass=args.mass, t_days=args.profile_time, velocity_unit=args.velocity_unit
        )
    refuse(given(args, _READING_PROFILE), "describes a density file. Give --profile too.")
    refuse(
        [name for name in ("mass", "velocity") if vars(args)[name] is None], "is required, or give --profile."
    )
    return Ejecta(args.mass, args.velocity, **{name: vars(args)[name] for name in given(args, _SHAPE)})


def _efficiency(
    args: argparse.Namespace, method: str, t_days: "np.ndarray", ejecta: "Ejecta"
) -> tuple[str, "Efficiency"]:
    """The method that was used, and its result."""
    model = (t_days, ejecta, options.field(args), source_options.mix(args))
    if method == "emulator":
        from jaxtherm._checks import trusted
        from jaxtherm.emulator import Emulator, OutsideDomainError

        try:
            with trusted():  # plain numbers are still checked, and the program can be cached
                return method, Emulator.load(args.weights)(*model, adiabatic=args.adiabatic)
        except OutsideDomainError as error:
            if args.method or args.weights or not given(args, (*_SHAPE, *FILES)):
                raise
            warnings.warn(f"Running the transport. {error.reason}", stacklevel=1)
    from jaxtherm.transport import DEFAULT_PACKETS, thermalize

    packets = DEFAULT_PACKETS if args.packets is None else args.packets
    key = options.key(args.seed or 0)
    return "transport", thermalize(*model, key=key, adiabatic=args.adiabatic, packets=packets)


def _table(args: argparse.Namespace, method: str, t_days: "np.ndarray") -> "Table":
    from astropy.table import Column, Table

    from jaxtherm import __version__, analytic

    columns: dict[str, Any]
    ejecta = _ejecta(args)
    if method == "table":
        columns = {"f_tot": analytic.table_fit(t_days, args.mass, args.velocity)}
    else:
        method, f = _efficiency(args, method, t_days, ejecta)
        columns = {
            "f_tot": f.total,
            **{f"f_{name}": getattr(f, name) for name in SPECIES},
            "heating": f.heating,
        }
        columns |= {"f_tot_error": f.error.total} if f.error else {}
    meta = {
        "jaxtherm": __version__,
        "method": method,
        "mass": float(ejecta.mass),
        "velocity": float(ejecta.velocity),
    }
    table = Table([Column(t_days, "t_days", unit="d")], meta=meta | _settings(args))
    for name, values in columns.items():
        rounded = [float(f"{value:.6g}") for value in values.tolist()]
        table[name] = Column(rounded, unit="erg / (s g)" if name == "heating" else None)
    return table


def _explain_excess(table: "Table") -> None:
    """Say why an efficiency that was printed is above 1."""
    peaks = {name: table[name].max() for name in table.colnames if name.startswith("f_")}
    if found := [f"{name} reaches {peak:.6g}" for name, peak in peaks.items() if peak > 1]:
        print(
            f"note: {' and '.join(found)}. An f is the power deposited now over that emitted now. It exceeds "
            "1 while particles from a fading source are still slowing down, and energy is conserved. An "
            "excess under 1% may be noise.",
            file=sys.stderr,
        )


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """The options that decided the result, for the table's header."""
    names = ["field", "weights", *_NOT_IN_TABLE, *NETWORK, *READING, *_TRANSPORT_ONLY, *_READING_PROFILE]
    if not given(args, (*FILES, *NETWORK)):
        names.append("composition")
    values = {name: vars(args)[name] for name in given(args, names)}
    return {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}


def _plot(table: "Table", path: Path) -> None:
    from matplotlib.figure import Figure

    table = table[table["t_days"].argsort()]
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes, marker = figure.subplots(), "o" if len(table) < 15 else ""
    for name in SPECIES:
        if f"f_{name}" in table.colnames and table[f"f_{name}"].any():
            axes.loglog(table["t_days"], table[f"f_{name}"], marker=marker, label=name)
    axes.loglog(table["t_days"], table["f_tot"], color="black", linewidth=2.5, marker=marker, label="total")
    title = f"{table.meta['mass']:g} M$_\\odot$ at {table.meta['velocity']:g} c ({table.meta['method']})"
    limits = (table["f_tot"].min() / 10, 1.5 * max(1.0, table["f_tot"].max()))
    axes.set(xlabel="Days since the merger", ylabel="Deposited / emitted power", title=title, ylim=limits)
    axes.legend(frameon=False)
    output.save_figure(figure, path)
