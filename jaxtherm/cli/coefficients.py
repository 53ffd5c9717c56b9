"""The (a, b, d) of Table 1 of Barnes et al. 2016, recomputed for any ejecta.

examples:
  jaxtherm coefficients --mass 0.005,0.1 --velocity 0.1,0.2
  jaxtherm coefficients --ye 0.25 --field toroidal --times 0.5,1,2,4,7,10 --out table.csv

There is one row for each pair of a mass and a velocity. With t in days,
  f_tot = 0.36 [exp(-a t) + ln(1 + 2b t^d) / (2b t^d)],
and max_error is that formula's largest relative error at the times fitted: 0.1 means 10%.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from jaxtherm.cli import options, output, source_options

if TYPE_CHECKING:
    from astropy.table import Table

# Recorded in an .ecsv file's header.
_RECORDED = (
    "field",
    "coherence",
    "adiabatic",
    "no_envelope",
    *source_options.NETWORK,
    *source_options.FILES,
    *source_options.READING,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mass",
        type=options.numbers,
        metavar="M1,M2,...",
        help="in solar masses (default: the paper's 0.001,0.005,0.01,0.05)",
    )
    parser.add_argument(
        "--velocity",
        type=options.numbers,
        metavar="V1,V2,...",
        help="in units of c (default: the paper's 0.1,0.2,0.3)",
    )
    parser.add_argument(
        "--method",
        "--thermalization",
        choices=("emulator", "transport"),
        default="emulator",
        help="where f_tot comes from (default: emulator)",
    )
    options.add_physics(parser)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="an emulator from jaxtherm train")
    options.add_times(parser, 0.1, 30.0)
    output.add_output(parser)
    source_options.add_sources(parser)


def run(args: argparse.Namespace) -> None:
    from jaxtherm import analytic
    from jaxtherm.plugins import coefficient_table

    table = coefficient_table(
        args.mass or analytic.TABLE_MASSES,
        args.velocity or analytic.TABLE_VELOCITIES,
        options.field(args),
        source_options.mix(args),
        t_days=options.times(args),
        adiabatic=args.adiabatic,
        method=args.method,
        weights=args.weights,
    )
    table.meta |= {name: getattr(args, name) for name in source_options.given(args, _RECORDED)}
    if not source_options.given(args, ("ye", *source_options.FILES)):
        table.meta["composition"] = args.composition or "frdm"
    output.write_table(table, args.out)
    if args.plot:
        _plot(table, args.plot)


def _plot(table: "Table", path: Path) -> None:
    import numpy as np
    from matplotlib.figure import Figure

    from jaxtherm.analytic import f_total

    first, last = table.meta["t_days"]
    t_days = np.geomspace(first, last, 200)
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for index, row in enumerate(table):
        label = f"{row['mass']:g} M$_\\odot$, {row['velocity']:g} c (±{row['max_error']:.0%})"
        dashes = ("-", "--", ":")[index // 10 % 3]  # the colours repeat after ten
        axes.loglog(t_days, f_total(t_days, row["a"], row["b"], row["d"]), dashes, label=label)
    axes.set(xlabel="Days since the merger", ylabel="Fitted $f_\\mathrm{tot}$")
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    output.save_figure(figure, path)
