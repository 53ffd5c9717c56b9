"""The ejecta and the physics of `jaxtherm lightcurve`: their options, and the curve that they describe."""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm.cli import options, source_options
from jaxtherm.cli.source_options import given, refuse

if TYPE_CHECKING:
    from jaxtherm import Ejecta
    from jaxtherm.lightcurve import LightCurve, Observer

_PER_COMPONENT = ("mass", "velocity", "lanthanides", "opacity", "temperature_floor", "ye")
READING_PROFILE = ("profile_time", "velocity_unit")
_FILES = ("weights", "profile", *source_options.FILES)
_SETTINGS = ("composition", "field", "coherence", "adiabatic", "seed", "inclination", "late_light")
_OPTIONAL = (*_PER_COMPONENT, *READING_PROFILE, *options.NETWORK, *source_options.READING, "no_envelope")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    each = parser.add_argument_group(
        "ejecta (one value for each component, separated by commas, or one for all)"
    ).add_argument
    each("--mass", type=options.numbers, help="in solar masses")
    each("--velocity", type=options.numbers, help="in units of c")
    each(
        "--lanthanides",
        type=options.numbers,
        help="mass fraction (default: 1e-2, or from --ye or --abundances)",
    )
    each("--opacity", type=options.numbers, help="use a grey blackbody with this opacity, in cm2/g")
    each("--temperature-floor", type=options.numbers, help="the blackbody's, in K (default: 2500)")

    own = parser.add_argument_group("your own density profile, for one component").add_argument
    own("--profile", metavar="FILE", help="density against velocity, or an ARTIS, Sedona or TARDIS model")
    own(
        "--profile-time",
        type=float,
        metavar="DAYS",
        help="when its densities hold in g/cm3, in place of --mass",
    )
    own("--velocity-unit", metavar="UNIT", help="c, km/s, m/s or cm/s, if the file does not say (default: c)")

    parser.add_argument(
        "--method",
        "--thermalization",
        choices=("emulator", "transport", "table", "complete", "gamma-only", "extended-table"),
        help="thermalization: table is Table 1 of Barnes et al. 2016, extended-table carries it past its "
        "edges, complete deposits all the power, and gamma-only is Sedona's older scheme (default: emulator, "
        "or transport for a --profile)",
    )
    parser.add_argument(
        "--late-light",
        action="store_true",
        default=None,
        help="after 10 d, move the light to the cool spectrum that AT2017gfo and GRB 230307A showed",
    )
    options.add_physics(parser, several=True)
    source_options.add_sources(parser)
    parser.add_argument("--weights", type=Path, metavar="FILE", help="an emulator from jaxtherm train")


def curve(
    args: argparse.Namespace, t_days: Any, observer: "Observer | None"
) -> tuple["LightCurve", dict[str, Any]]:
    """The sum of the components, and the inputs that an ECSV file records."""
    from jaxtherm._checks import trusted
    from jaxtherm.composition import opaque_fraction
    from jaxtherm.lightcurve import blackbody_curve, heating, light_curve

    method = args.method or ("emulator" if args.profile is None else "transport")
    parts, field = components(args), options.field(args)
    choices = {
        "adiabatic": args.adiabatic,
        "emulator": emulator_for(args, method),
        "key": options.key(args.seed),
    }
    calibrated = partial(light_curve, late_light=bool(args.late_light))
    model: Any = calibrated if args.opacity is None else blackbody_curve
    mixes = {
        ye: source_options.mix(argparse.Namespace(**vars(args) | {"ye": ye})) for ye in args.ye or [None]
    }
    every_ejecta = [ejecta_of(args, each.pop("mass", None), each.pop("velocity", None)) for each in parts]
    _warn_of_unused_composition(args)
    _check_values(args, every_ejecta if method in ("transport", "gamma-only") else [])
    curves, derived = [], []
    for ejecta, values in zip(every_ejecta, parts, strict=True):
        mix = mixes[values.pop("ye", None)]
        if (args.ye or args.abundances) and args.lanthanides is None and args.opacity is None:
            values["lanthanides"] = float(opaque_fraction(mix))
            derived.append(values["lanthanides"])
        deposited = heating(method, ejecta, field, mix, **choices)
        with trusted():  # plain numbers are still checked, and the programs can be cached
            curves.append(model(t_days, ejecta, deposited, observer=observer, **values))
    total = sum(curves[1:], curves[0])
    inputs = recorded(args) | {"method": method} | ({"lanthanides": derived} if derived else {})
    return total if args.inclination is None else total.viewed_from(args.inclination), inputs


def _warn_of_unused_composition(args: argparse.Namespace) -> None:
    if args.profile is not None:
        from jaxtherm.radiation.model_file import has_composition

        if has_composition(args.profile, args.velocity_unit):
            warnings.warn(
                f"{args.profile} gives each shell's composition, which this model cannot use: it takes only "
                "the density, and one composition for all. To use the file's, add --model transfer.",
                stacklevel=1,
            )


def components(args: argparse.Namespace) -> list[dict[str, float]]:
    """Each component's own values."""
    if args.opacity is None and args.temperature_floor is not None:
        raise ValueError("--temperature-floor belongs to the grey blackbody. Give --opacity too.")
    if args.opacity is not None and args.lanthanides is not None:
        raise ValueError("The grey blackbody has no lanthanide fraction. Drop --opacity or --lanthanides.")
    if args.opacity is not None and args.late_light:
        raise ValueError("The grey blackbody has no late light. Drop --opacity or --late-light.")
    lists = {name: getattr(args, name) for name in given(args, _PER_COMPONENT)}
    count = max(map(len, lists.values()), default=1)
    if args.profile is None:
        refuse(given(args, READING_PROFILE), "describes a density file. Give --profile too.")
        refuse(
            [name for name in ("mass", "velocity") if name not in lists], "is required, or give --profile."
        )
    else:
        refuse(given(args, ["velocity"]), "cannot be combined with --profile, which sets it.")
        refuse([name for name in lists if len(lists[name]) > 1], "takes one value with --profile.")
    for name, values in lists.items():
        if len(values) not in (1, count):
            raise ValueError(f"--{name.replace('_', '-')} has {len(values)} values. Give 1 or {count}.")
    return [{name: values[i % len(values)] for name, values in lists.items()} for i in range(count)]


def _check_values(args: argparse.Namespace, transported: list["Ejecta"]) -> None:
    """Refuse any component's bad value before the first one's transport runs."""
    from jaxtherm.lightcurve.diffusion import FIRST_HEATING
    from jaxtherm.lightcurve.models import checked_grey, checked_lanthanides
    from jaxtherm.lightcurve.viewing import checked_inclination
    from jaxtherm.transport.limits import check_reach

    for ejecta in transported:
        check_reach(FIRST_HEATING, ejecta)
    checked_lanthanides(args.lanthanides or 0.0, "lanthanides")
    checked_grey(args.opacity or 1.0, args.temperature_floor or 0.0)
    checked_inclination(args.inclination or 0.0)


def ejecta_of(args: argparse.Namespace, mass: Any, velocity: Any) -> "Ejecta":
    from jaxtherm import Ejecta

    if args.profile is None:
        return Ejecta(mass, velocity)
    return Ejecta.from_profile(
        args.profile, mass=mass, t_days=args.profile_time, velocity_unit=args.velocity_unit
    )


def emulator_for(args: argparse.Namespace, method: str) -> Any:
    """The emulator, if the method uses one. Options that the method cannot honour are refused."""
    if method not in ("emulator", "transport") and (
        args.adiabatic or args.field != "random" or args.coherence is not None
    ):
        raise ValueError(
            f"--method {method} takes no --field, --coherence or --adiabatic. Use emulator or transport."
        )
    if method == "emulator":
        from jaxtherm.emulator.own_weights import OwnWeights, emulator_of

        refuse(given(args, ["profile"]), "is beyond the emulator. Use --method transport.")
        return emulator_of(args.weights and OwnWeights.read(args.weights))
    if args.weights:
        raise ValueError(f"--method {method} takes no --weights. Drop one of them.")
    return None


def recorded(args: argparse.Namespace) -> dict[str, Any]:
    inputs = {name: getattr(args, name) for name in _SETTINGS if getattr(args, name) is not None}
    if given(args, ("ye", *source_options.FILES)):
        del inputs["composition"]
    inputs |= {name: getattr(args, name) for name in given(args, _OPTIONAL)}
    return inputs | {name: Path(getattr(args, name)).name for name in given(args, _FILES)}
