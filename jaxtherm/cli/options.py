"""Options that several commands share."""

import argparse
from typing import TYPE_CHECKING

from jaxtherm.constants import GEOMETRIES

if TYPE_CHECKING:
    import numpy as np
    from jaxtyping import PRNGKeyArray

    from jaxtherm import Composition, Field


def numbers(text: str) -> list[float]:
    """Parse a comma-separated list of numbers."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 1,3,10") from None


def add_physics(parser: argparse.ArgumentParser) -> None:
    """Add --field, --coherence, --composition and --adiabatic."""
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


def field(args: argparse.Namespace) -> "Field":
    from jaxtherm import Field

    if args.coherence is None:
        return Field(args.field)
    if args.field != "random":
        raise ValueError(f"A {args.field} field has no coherence length. Drop --coherence or --field.")
    return Field.random(args.coherence)


def composition(args: argparse.Namespace, hydrogen_envelope: bool = True) -> "Composition":
    from jaxtherm import Composition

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
