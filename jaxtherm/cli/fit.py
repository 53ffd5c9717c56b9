"""Infer the ejecta mass from photometry or bolometric luminosities.

examples:
  jaxtherm fit grb130603b --out results/grb130603b
  jaxtherm fit at2017gfo --components auto --out results/at2017gfo
  jaxtherm fit at2017gfo --gw GW170817.dat --out results/gw170817
  jaxtherm fit event.csv --merger-time 57982.528524 --distance 40 --ebv 0.1 --config priors.toml --out event
  jaxtherm fit burst.txt --merger-time 59559.548 --redshift 0.0763 --afterglow --out burst
  jaxtherm fit orphan.csv --merger-between 60100 60102.3 --redshift 0.03 --host --out orphan

The folder gets summary.json, posterior.nc (for ArviZ), residuals.ecsv, corner.png and light_curves.png,
and excluded.png if no kilonova is found.
Options outrank the configuration file, which outranks what the data file says.
"""

import argparse

from jaxtherm.cli import binary_options, overwriting, photometry

_SETTINGS = (
    *("redshift", "distance", "ebv", "host_ebv", "inclination"),
    *("components", "systematics", "ye", "mass_model", "abundances", "composition"),
    *("field", "thermalization", "weights", "compare", "afterglow", "afterglow_model", "host", "late_light"),
    *binary_options.NAMES,
    *("seed", "chains", "warmup", "draws", "starts"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="grb130603b|at2017gfo|FILE", help="a bundled event, or a file of data"
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the result")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result in that folder")
    parser.add_argument("--config", metavar="FILE.toml", help="settings, priors and fixed values")
    parser.add_argument("--quiet", action="store_true", help="draw no progress bar")

    add = parser.add_argument_group("the source").add_argument
    add("--redshift", type=float, metavar="Z", help="default: from the file, or from the distance")
    add("--distance", type=float, metavar="MPC", help="luminosity distance (default: from the redshift)")
    add("--ebv", type=float, metavar="MAG", help="Milky Way E(B-V); 0 for dereddened data")
    add("--host-ebv", type=float, metavar="MAG", help="E(B-V) in the host (default: 0)")

    add("--inclination", type=float, metavar="DEG", help="angle from the pole (default: the file's, or any)")
    add(
        "--merger-between",
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="fit an unknown merger time between these two dates, MJDs or GPS times",
    )

    add = parser.add_argument_group("the model").add_argument
    add(
        "--components",
        type=lambda text: int(text) if text.isdigit() else text,
        choices=(0, 1, 2, 3, "auto"),
        help="numbered by rising lanthanide fraction; 0 for no kilonova; auto adds them while the evidence "
        "asks for more (default: 1)",
    )
    add(
        "--systematics",
        metavar="all|none",
        help="all (default) averages over heating, field, angle and the light-curve model's errors; "
        "none gives the interval within one model",
    )
    add("--ye", type=float, help="fix the electron fraction (default: fit it)")
    add("--mass-model", help="frdm95, hfb26, ws3, dz, or mixed (default) to average over them")
    add("--abundances", metavar="FILE", help="your own abundances, in place of the network's yields")
    add(
        "--composition",
        help="a solar pattern, frdm, dz31 or high-ye; it turns the systematics off by default",
    )
    add("--field", help="mixed (default), random, radial, toroidal, or any to weigh those three")
    add("--thermalization", "--method", help="emulator (default), table (the paper's Table 1) or complete")
    add("--weights", metavar="FILE", help="an emulator from jaxtherm train, in place of the shipped one")
    add("--afterglow", action="store_true", default=None, help="add an afterglow, and test for a kilonova")
    add("--afterglow-model", help="synchrotron (default), with breaks and X-ray and radio rows, or power-law")
    add("--host", action="store_true", default=None, help="add constant host light in each optical band")
    add(
        "--late-light",
        action=argparse.BooleanOptionalAction,
        help="after 10 d, move the light to a cool continuum and a line (default: on, with the systematics)",
    )
    add(
        "--compare",
        action="store_true",
        default=None,
        help="refit with table and complete; report the masses",
    )

    binary_options.add_arguments(parser)

    add = parser.add_argument_group(
        "the sampler (for a short trial: --chains 2 --warmup 100 --draws 100)"
    ).add_argument
    add("--seed", type=int, metavar="N", help="the same seed gives the same result (default: 0)")
    add("--chains", type=int, metavar="N", help="default: 4")
    add("--warmup", type=int, metavar="N", help="tuning steps a chain (default: 150)")
    add(
        "--draws",
        type=int,
        metavar="N",
        help="draws a chain (default: 300, and up to 4000 to converge)",
    )
    add("--starts", type=int, metavar="N", help="starts of the optimiser (default: 16 a component)")
    photometry.add_reader_options(parser)


def run(args: argparse.Namespace) -> None:
    import jax

    # Each chain has its own thread already, and handing thousands of short calls to another only costs time.
    jax.config.update("jax_cpu_enable_async_dispatch", False)

    from jaxtherm.inference import fitting, preparation
    from jaxtherm.inference.config import as_config
    from jaxtherm.inference.model.priors import Uniform
    from jaxtherm.inference.photometry.times import merger_mjd
    from jaxtherm.inference.report import folder

    overwriting.check(args, {"out": (*folder.FILES, *folder.OPTIONAL)})
    folder.checked(args.out, args.overwrite)
    given = {name: getattr(args, name) for name in _SETTINGS if getattr(args, name) is not None}
    if args.merger_between:
        given["merger_time"] = Uniform(*sorted(map(merger_mjd, args.merger_between)))
    config = as_config(args.config, given)
    if args.components == 1 and config.resolved().binary:
        raise ValueError(
            "A binary has two components, its wind and its dynamical ejecta. Remove --components."
        )
    setups = fitting.candidates(
        args.data, config, lambda source, **more: photometry.read(source, args, **more)
    )
    with folder.claimed(args.out, args.overwrite) as out:
        preparation.announce(setups[0].cautions)
        result = fitting.run(setups, progress=not args.quiet)
        preparation.announce(text for text in result.warnings if text not in setups[0].cautions)
        result._write(out, args.overwrite)
    print(f"{result}\nSaved in {out}")
