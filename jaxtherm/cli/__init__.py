"""The `jaxtherm` command.

Each command is a module with `add_arguments(parser)` and `run(args)`. Its docstring is its help: a summary
line, then an example. The modules import JAX and the like inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from jaxtherm import __version__
from jaxtherm.cli import overwriting

COMMANDS = (
    "efficiency",
    "coefficients",
    "nucleosynthesis",
    "opacity",
    "lightcurve",
    "photometry",
    "fit",
    "predict",
    "sweep",
    "train",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and turn a user's mistake into one message and exit status 1."""
    args = _parser().parse_args(argv)
    _choose_cache()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
            overwriting.check(args)
            args.run(args)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("jaxtherm: interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"jaxtherm {args.command}: error: {_describe(error)}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="jaxtherm",
        description="Kilonova thermalization, light curves and ejecta masses.\n"
        "Units: days, solar masses, c, MeV, erg/s/g, Mpc and AB magnitudes.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"jaxtherm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    examples = []
    for name in COMMANDS:
        module = import_module(f"jaxtherm.cli.{name}")
        summary, _, details = (module.__doc__ or "").partition("\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=details,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
        examples += [line for line in details.splitlines() if line.startswith("  jaxtherm ")][:1]
    parser.epilog = "\n".join(["examples:", *examples])
    return parser


def _choose_cache() -> None:
    """Keep compiled programs in the user's cache folder, unless JAX has one already or it is unwritable."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxtherm"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    return str(error)
