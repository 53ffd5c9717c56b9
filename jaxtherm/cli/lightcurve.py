"""Bolometric and broadband light curves of a kilonova.

examples:
  jaxtherm lightcurve --mass 0.05 --velocity 0.2 --bands J,H
  jaxtherm lightcurve --mass 0.02,0.04 --velocity 0.25,0.1 --ye 0.3,0.15 --inclination 20 --plot kn.png
  jaxtherm lightcurve --model transfer --mass 0.05 --velocity 0.2 --ye 0.2,0.3 --boundary 0.15 --spectra s.png
  jaxtherm lightcurve --model transfer --profile model.txt
  jaxtherm lightcurve --mass 0.04 --velocity 0.15 --distance 40 --survey follow-up --out event.ecsv

Magnitudes are AB: absolute, or apparent if a distance or redshift is given. Times are on the observer's
clock. The last column says which rows extrapolate beyond the Sedona models that calibrate the spectrum.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxtherm.cli import (
    lightcurve_model,
    lightcurve_output,
    lightcurve_survey,
    lightcurve_transfer,
    options,
    output,
)

if TYPE_CHECKING:
    from jaxtherm.filters import Filter
    from jaxtherm.lightcurve import LightCurve, Observer

_BANDS = "g,r,i,z,J,H,K"
_NEARBY = 0.01  # a redshift this small hardly changes the light


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lightcurve_model.add_arguments(parser)
    lightcurve_transfer.add_arguments(parser)
    seen = parser.add_argument_group("observer")
    seen.add_argument("--bands", help=f"filter names or curve files (default: {_BANDS})")
    seen.add_argument(
        "--distance", type=float, help="luminosity distance in Mpc (default: from the redshift)"
    )
    seen.add_argument("--redshift", type=float, help="(default: from the distance, in Planck18)")
    seen.add_argument(
        "--inclination",
        type=float,
        metavar="DEG",
        help="viewing angle in degrees from the pole (default: the mean over directions)",
    )
    seen.add_argument("--ebv", type=float, default=0.0, help="E(B-V) in the Milky Way")
    seen.add_argument("--host-ebv", type=float, default=0.0, help="E(B-V) in the host")

    parser.add_argument("--seed", type=int, default=0, help="of the transport and the noise (default: 0)")
    options.add_times(parser, 0.3, 15.0)
    output.add_output(parser)
    lightcurve_survey.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    simulating = lightcurve_survey.wanted(args)
    bands = _bands(args)
    depths = lightcurve_survey.depths(args, bands) if simulating else None
    t_days = lightcurve_survey.visits(args) if simulating else options.times(args)
    model = lightcurve_transfer if lightcurve_transfer.wanted(args) else lightcurve_model
    curve, inputs = model.curve(args, t_days, _observer(args))
    seen = lightcurve_survey.simulate(curve, bands, depths, args) if depths else None
    for caution in _cautions(curve, bands, args):
        warnings.warn(caution, stacklevel=1)
    inputs |= _sight_line(curve.observer)
    table = lightcurve_output.table_of(curve, bands, inputs)
    if seen is None:
        output.write_table(table, args.out)
    else:
        lightcurve_survey.write(seen, inputs, args.out)
    if args.plot:
        lightcurve_output.plot(table, bands, args.plot, seen)
    if args.spectra:
        lightcurve_transfer.write_spectra(curve, args.spectra)


def _bands(args: argparse.Namespace) -> dict[str, "Filter"]:
    """Each filter under its column's name."""
    from jaxtherm.cli.photometry import labelled_bands

    usual = ",".join(lightcurve_survey.SURVEYS[args.survey].depths) if args.survey else _BANDS
    return labelled_bands(usual if args.bands is None else args.bands, lightcurve_output.OWN_COLUMNS)


def _observer(args: argparse.Namespace) -> "Observer | None":
    from jaxtherm.lightcurve import Observer

    if args.distance is not None or args.redshift is not None:
        return Observer(args.redshift, args.distance, args.ebv, args.host_ebv)
    if args.ebv or args.host_ebv:
        raise ValueError("Absolute magnitudes have no dust. Give --distance or --redshift too.")
    return None


def _cautions(curve: "LightCurve", bands: dict[str, "Filter"], args: argparse.Namespace) -> Iterator[str]:
    """Where the result extrapolates or is known to fail, and whether the distance suits the redshift."""
    from jaxtherm.lightcurve import CALIBRATED
    from jaxtherm.lightcurve.observer import redshift_at

    if reasons := curve.extrapolation_reasons():
        rows = "times" if lightcurve_survey.wanted(args) else "rows"
        yield (
            f"{int(curve.extrapolated.sum())} of {len(curve.t_days)} {rows} extrapolate beyond the Sedona "
            f"models: {'; '.join(reasons)}."
        )
    calibrated = bands if args.opacity is None and args.model == "calibrated" else {}
    stretch = 1.0 if curve.observer is None else 1 + curve.observer.redshift
    low, high = CALIBRATED["wavelength"]
    if beyond := [name for name, band in calibrated.items() if not low <= band.pivot / stretch <= high]:
        yield (
            f"The spectrum is calibrated from {low / 1e4:g} to {high / 1e4:g} microns in the rest frame, "
            f"and extrapolated for {', '.join(beyond)}."
        )
    yield from curve.known_failures(calibrated.values())
    if args.distance is not None and args.redshift is not None:
        implied = redshift_at(args.distance)
        if abs(args.redshift - implied) > 0.25 * implied + _NEARBY:
            yield (
                f"A distance of {args.distance:g} Mpc means a redshift of {implied:.3g} in Planck18, not "
                f"{args.redshift:g}. Both are used as given."
            )


def _sight_line(observer: "Observer | None") -> dict[str, float]:
    """What an ECSV file records of the observer."""
    if observer is None:
        return {"ebv": 0.0, "host_ebv": 0.0}
    return {name: float(getattr(observer, name)) for name in ("redshift", "distance", "ebv", "host_ebv")}
