"""No command may replace a file that it reads, or one of its outputs by another.

`check` runs before every command. An output is an argument of the type `Output`, which `output.target` makes.
Every other argument counts as an input if it names a file, so that a new option needs no entry here.
"""

import argparse
import os
from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatch
from pathlib import Path

from jaxtherm.cli.output import Output

# What commands read from a folder that they are given: a sweep, an ARTIS model, or a fit's result.
_READ_IN_FOLDERS = (
    *("sweep.json", "sweep.nc", "shard-*.nc", "model.txt*"),
    *("summary.json", "posterior.nc", "residuals.ecsv", "photometry.ecsv", "corner.png", "light_curves.png"),
)


def check(args: argparse.Namespace, folder: Mapping[str, Iterable[str]] | None = None) -> None:
    """Refuse outputs that would replace an input or each other.

    Args:
        args: the command's arguments.
        folder: for an argument that names a folder of results, the files that will be written in it.
    """
    arguments, folder = dict(vars(args)), folder or {}
    outputs = [(name, Path(value)) for name, value in arguments.items() if isinstance(value, Output)]
    for name, files in folder.items():
        parent = Path(arguments.pop(name))
        outputs += [(name, parent / file) for file in files]
    inputs = [path for name, value in arguments.items() if name != "command" for path in _paths_in(value)]
    if folder:  # a fit reads no folder, though its event or a choice may have the name of one
        inputs = [path for path in inputs if not path.is_dir()]

    for index, (name, path) in enumerate(outputs):
        option = f"--{name.replace('_', '-')}"
        if any(_is_same(path, other) or _is_read_in(other, path) for other in inputs):
            raise ValueError(f"{option} would overwrite {path}, which is being read. Choose another name.")
        for earlier, other in outputs[:index]:
            if _is_same(path, other):
                both = f"--{earlier.replace('_', '-')} and {option}"
                raise ValueError(f"{both} would both write {path}. Give each its own file.")


def _paths_in(value: object) -> Iterator[Path]:
    """The files and folders that exist among an argument's names, which may be listed with commas."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from _paths_in(item)
    elif isinstance(value, str | Path) and not isinstance(value, Output):
        names = {os.fspath(value), *(name.strip() for name in os.fspath(value).split(","))}
        yield from (path for name in names if name and os.path.exists(path := _resolved(name)))  # noqa: PTH110


def _resolved(path: str | Path) -> Path:
    """`path` without links. Unlike pathlib, os.path raises nothing for text that cannot be a file's name."""
    return Path(os.path.normcase(os.path.realpath(os.path.expanduser(path))))  # noqa: PTH111


def _is_same(one: Path, other: Path) -> bool:
    one, other = _resolved(one), _resolved(other)
    if one.exists() and other.exists():
        return one.is_file() and one.samefile(other)  # a device such as /dev/null loses nothing
    return one == other


def _is_read_in(folder: Path, path: Path) -> bool:
    path = _resolved(path)
    return path.parent == folder and any(fnmatch(path.name, name) for name in _READ_IN_FOLDERS)
