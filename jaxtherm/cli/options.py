"""Options that several commands share."""

import argparse
from typing import TYPE_CHECKING

from jaxtherm.constants import GEOMETRIES, MASS_MODELS

if TYPE_CHECKING:
    import numpy as np
    from jaxtyping import PRNGKeyArray

    from jaxtherm import Composition, Field, RProcess

NETWORK = ("ye", "entropy", "expansion_time", "mass_model", "spread")  # the options that make an RProcess


def numbers(text: str) -> list[float]:
    """Parse a comma-separated list of numbers."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 1,3,10") from None


def mass_models(text: str) -> list[str]:
    """Parse a comma-separated list of mass models."""
    names = [name.strip().lower() for name in text.split(",")]
    if unknown := [name for name in names if name not in MASS_MODELS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(MASS_MODELS)}")
    return names


def add_physics(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Add the field, the composition and --adiabatic. With `several`, --ye takes a list."""
    parser.add_argument(
        "--field",
        choices=GEOMETRIES,
        default="random",
        help="magnetic field geometry (default: random)",
    )
    parser.add_argument(
        "--coherence", type=float, help="a random field's coherence length, in ejecta radii (default: 0.25)"
    )
    parser.add_argument(
        "--composition",
        default="frdm",
        help="frdm (default), dz31, high-ye, or values such as light=0.3,translead=1",
    )
    parser.add_argument("--adiabatic", action="store_true", help="let momentum fall as 1/t in any field")
    add_network(parser, several)


def add_network(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Add the options of an RProcess."""
    network = parser.add_argument_group("a composition from the reaction network")
    each = ", or one for each component" if several else ""
    network.add_argument(
        "--ye", type=numbers if several else float, help=f"the electron fraction, 0.01 to 0.44{each}"
    )
    network.add_argument("--mass-model", type=str.lower, choices=MASS_MODELS, help="(default: frdm95)")
    network.add_argument("--entropy", type=float, help="5 to 60 k_B per baryon (default: 10)")
    network.add_argument("--expansion-time", type=float, metavar="MS", help="2 to 60 (default: 7.1)")
    network.add_argument("--spread", type=float, help="average over a normal spread in Ye (default: 0)")


def field(args: argparse.Namespace) -> "Field":
    from jaxtherm import Field

    if args.coherence is None:
        return Field(args.field)
    if args.field != "random":
        raise ValueError(f"A {args.field} field has no coherence length. Drop --coherence or --field.")
    return Field.random(args.coherence)


def composition(args: argparse.Namespace, hydrogen_envelope: bool = True) -> "Composition | RProcess":
    """An RProcess if there is a --ye, and otherwise the --composition."""
    from jaxtherm import Composition, RProcess

    network = {name: value for name in NETWORK if (value := getattr(args, name, None)) is not None}
    if network and "ye" not in network:
        raise ValueError(
            f"--{next(iter(network)).replace('_', '-')} describes the network's yields. Give --ye too."
        )
    if network and args.composition != "frdm":
        raise ValueError("--ye and --composition each set the composition. Drop one.")
    if network:
        return RProcess(**network, hydrogen_envelope=hydrogen_envelope)
    if "=" not in args.composition:
        return Composition.preset(args.composition, hydrogen_envelope)
    try:
        pairs = (item.split("=") for item in args.composition.split(","))
        values = {name.strip(): float(value) for name, value in pairs}
        known = values.keys() <= {"light", "translead", "prompt_fission", "cf254"}
    except ValueError:
        known = False
    if not known:
        raise ValueError(
            f"Cannot read --composition {args.composition!r}. Give name=number pairs, separated by commas, "
            "for any of light, translead, prompt_fission and cf254."
        )
    return Composition(**values, hydrogen_envelope=hydrogen_envelope)


def key(seed: int) -> "PRNGKeyArray":
    import jax

    if not 0 <= seed < 2**32:
        raise ValueError(f"--seed must be from 0 to {2**32 - 1}.")
    return jax.random.key(seed)


def add_times(parser: argparse.ArgumentParser, first: float, last: float) -> None:
    """Add --times, which defaults to 60 times from `first` to `last` days."""
    parser.add_argument(
        "--times",
        type=numbers,
        metavar="T1,T2,...",
        help=f"days since the merger (default: 60 from {first:g} to {last:g}, evenly spaced in ln t)",
    )
    parser.set_defaults(span=(first, last))


def times(args: argparse.Namespace) -> "np.ndarray":
    import numpy as np

    return np.geomspace(args.span[0], args.span[1], 60) if args.times is None else np.array(args.times)
