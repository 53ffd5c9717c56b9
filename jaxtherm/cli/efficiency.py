"""Thermalization efficiency against time, in total and for each species.

examples:
  jaxtherm efficiency --mass 5e-3 --velocity 0.2
  jaxtherm efficiency --mass 0.01 --velocity 0.1 --abundances yields.txt --out f.ecsv --plot f.png

Each f is deposited over emitted power, and heating is the deposited power in erg/s/g. The transport adds one
standard error of f_tot. Table 1 of Barnes et al. 2016 gives f_tot alone.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm.cli import options, output
from jaxtherm.constants import SPECIES

if TYPE_CHECKING:
    import numpy as np
    from astropy.table import Table

    from jaxtherm import Composition, Efficiency, Source

# Options are None or False unless given, so that a method can refuse those that it would ignore.
_PROFILE = ("inner_index", "outer_index", "aspect_ratio")
_ABUNDANCES = ("mass_fractions", "normalize", "by_mass_number", "epoch", "ground_states")
_TRANSPORT_ONLY = (*_PROFILE, "abundances", "power_table", "packets", "seed")
_NOT_IN_TABLE = ("coherence", "adiabatic", "no_envelope", "weights")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mass", type=float, required=True, help="in solar masses")
    parser.add_argument("--velocity", type=float, required=True, help="in units of c")
    parser.add_argument(
        "--method",
        choices=("emulator", "transport", "table"),
        help="(default: emulator, or transport if an option below needs it)",
    )
    options.add_physics(parser)
    parser.add_argument("--no-envelope", action="store_true", help="leave the hydrogen out of the outer zone")
    parser.add_argument("--weights", type=Path, metavar="FILE", help="an emulator from jaxtherm train")
    options.add_times(parser, 0.1, 30.0)
    output.add_output(parser)

    kernel = parser.add_argument_group("transport")
    kernel.add_argument("--inner-index", type=float, help="the density's slope in the core (default: 1)")
    kernel.add_argument("--outer-index", type=float, help="the density's slope in the tail (default: 10)")
    kernel.add_argument("--aspect-ratio", type=float, help="width over height (default: 1, a sphere)")
    kernel.add_argument("--packets", type=int, help="more give less noise")
    kernel.add_argument("--seed", type=int, help="of the random numbers (default: 0)")
    own = kernel.add_mutually_exclusive_group()
    own.add_argument("--power-table", metavar="FILE", help="erg/s/g in each species against days")
    own.add_argument("--abundances", metavar="FILE", help="Y(A), Y(Z, A) or mass fractions, as text or CSV")

    file = parser.add_argument_group("reading --abundances")
    file.add_argument("--mass-fractions", action="store_true", help="the values are mass fractions")
    file.add_argument("--normalize", action="store_true", help="scale them to a total mass fraction of 1")
    file.add_argument("--by-mass-number", action="store_true", help="sum final, decayed abundances into Y(A)")
    file.add_argument("--epoch", type=float, metavar="DAYS", help="when the abundances hold (default: 0)")
    file.add_argument("--ground-states", action="store_true", help="do not follow isomers")


def run(args: argparse.Namespace) -> None:
    method = _method(args)
    table = _table(args, method, options.times(args))
    output.write_table(table, args.out)
    if args.plot:
        _plot(table, args.plot)


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> list[str]:
    values = {name: getattr(args, name) for name in names}
    return [name for name, value in values.items() if value is not None and value is not False]


def _refuse(names: list[str], reason: str) -> None:
    if names:
        raise ValueError(f"--{names[0].replace('_', '-')} {reason}")


def _method(args: argparse.Namespace) -> str:
    """The method to use, having refused any option that it would ignore."""
    needs_transport = _given(args, _TRANSPORT_ONLY)
    method = args.method or ("transport" if needs_transport else "emulator")
    if not args.abundances:
        _refuse(_given(args, _ABUNDANCES), "describes an abundance file. Give --abundances too.")
    if method != "transport":
        _refuse(needs_transport, f"needs --method transport, not {method}.")
    if method != "emulator":
        _refuse(_given(args, ("weights",)), f"is for --method emulator, not {method}.")
    changed = [
        name for name, usual in (("composition", "frdm"), ("field", "random")) if vars(args)[name] != usual
    ]
    if args.abundances or args.power_table:
        _refuse([name for name in changed if name == "composition"], "cannot be combined with a source file.")
    if method == "table":
        reason = "does not apply to Table 1, which is for frdm in a random field. Use another --method."
        _refuse(changed + _given(args, _NOT_IN_TABLE), reason)
    return method


def _mix(args: argparse.Namespace) -> "Composition | Source":
    from jaxtherm import Source

    envelope = not args.no_envelope
    if args.power_table:
        return Source.from_table(args.power_table, hydrogen_envelope=envelope)
    if not args.abundances:
        return options.composition(args, envelope)
    return Source.from_abundances(
        args.abundances,
        isomers=not args.ground_states,
        mass_fractions=args.mass_fractions or None,
        normalize=args.normalize,
        by_mass_number=args.by_mass_number,
        epoch=args.epoch,
        hydrogen_envelope=envelope,
    )


def _efficiency(args: argparse.Namespace, method: str, t_days: "np.ndarray") -> "Efficiency":
    from jaxtherm import Ejecta

    ejecta = Ejecta(args.mass, args.velocity, **{name: vars(args)[name] for name in _given(args, _PROFILE)})
    model = (t_days, ejecta, options.field(args), _mix(args))
    if method == "emulator":
        from jaxtherm._checks import trusted
        from jaxtherm.emulator import Emulator

        with trusted():  # plain numbers are still checked, and the program can be cached
            return Emulator.load(args.weights)(*model, adiabatic=args.adiabatic)  # type: ignore[arg-type]
    from jaxtherm.transport import DEFAULT_PACKETS, thermalize

    packets = DEFAULT_PACKETS if args.packets is None else args.packets
    return thermalize(*model, key=options.key(args.seed or 0), adiabatic=args.adiabatic, packets=packets)


def _table(args: argparse.Namespace, method: str, t_days: "np.ndarray") -> "Table":
    from astropy.table import Column, Table

    from jaxtherm import __version__, analytic

    columns: dict[str, Any]
    if method == "table":
        columns = {"f_tot": analytic.table_fit(t_days, args.mass, args.velocity)}
    else:
        f = _efficiency(args, method, t_days)
        columns = {
            "f_tot": f.total,
            **{f"f_{name}": getattr(f, name) for name in SPECIES},
            "heating": f.heating,
        }
        columns |= {"f_tot_error": f.error.total} if f.error else {}
    names = ("mass", "velocity", "field", "composition", *_NOT_IN_TABLE, *_TRANSPORT_ONLY, *_ABUNDANCES)
    meta = {
        name: str(value) if isinstance(value := vars(args)[name], Path) else value
        for name in _given(args, names)
    }
    if args.abundances or args.power_table:
        del meta["composition"]
    table = Table(
        [Column(t_days, "t_days", unit="d")], meta={"jaxtherm": __version__, "method": method, **meta}
    )
    for name, values in columns.items():
        rounded = [float(f"{value:.6g}") for value in values.tolist()]
        table[name] = Column(rounded, unit="erg / (s g)" if name == "heating" else None)
    return table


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
    figure.savefig(path, dpi=150)
