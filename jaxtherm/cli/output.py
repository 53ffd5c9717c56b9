"""Where a command's table and plot go."""

import argparse
import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from jaxtherm._files import write_bytes

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

_TABLE_FORMATS = {".csv": "ascii.csv", ".ecsv": "ascii.ecsv"}
PLOT_FORMATS = (".png", ".pdf", ".svg")


class Output(type(Path())):  # type: ignore[misc]
    """The name of a file that a command will write, by which `overwriting.check` knows it from an input."""


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add --out and --plot, whose names are checked before any work is done."""
    parser.add_argument(
        "--out",
        type=table_path,
        metavar="FILE",
        help="write the table to a .csv file, or to .ecsv with units (default: CSV on standard output)",
    )
    parser.add_argument(
        "--plot",
        type=plot_path,
        metavar="FILE",
        help="draw the result in a .png, .pdf or .svg file",
    )


def table_path(name: str) -> Path:
    """Check the name of a table that is to be written."""
    return target(name, tuple(_TABLE_FORMATS))


def plot_path(name: str) -> Path:
    """Check the name of an image that is to be written."""
    return target(name, PLOT_FORMATS)


def target(name: str, suffixes: tuple[str, ...] = ()) -> Path:
    """Check that a file can be written under this name, which must end in one of any `suffixes`."""
    path = Output(name).expanduser()
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{name} is a folder; name a file")
    if suffixes and path.suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{name} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK) and not path.is_fifo():
        raise argparse.ArgumentTypeError(f"the folder {path.parent} cannot be written; choose another")
    return path


def write_table(table: "Table", path: Path | None) -> None:
    """Write `table` to `path`, or as CSV to standard output. A failure leaves an older file as it was."""
    if path is None:
        table.write(sys.stdout, format="ascii.csv")
        return
    text = io.StringIO()
    table.write(text, format=_TABLE_FORMATS[path.suffix.lower()], comment="# ")
    write_bytes(path, text.getvalue().encode())


def save_figure(figure: "Figure", path: Path, dpi: float | None = 150) -> None:
    """Save `figure` in the format that the suffix names. A failure leaves an older file as it was."""
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=dpi)
    write_bytes(path, image.getvalue())
