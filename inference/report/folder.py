"""The folder that holds a fit's result."""

import io
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxtherm._files import write_bytes

if TYPE_CHECKING:
    from xarray import DataTree

FORMAT_VERSION = 1  # raised when a key or a variable goes or changes its meaning, and not when one is added
# summary.json comes last, so that a folder with one is complete.
FILES = ("posterior.nc", "residuals.ecsv", "corner.png", "light_curves.png", "summary.json")
EXCLUDED = "excluded.png"  # only if no kilonova is found
WEIGHTS = "emulator.npz"  # a copy of the user's own weights, if the fit used any
OPTIONAL = (EXCLUDED, WEIGHTS)


def checked(folder: str | os.PathLike[str], overwrite: bool) -> Path:
    """`folder`, if it is no file and holds no result that would be lost. Nothing is made yet."""
    path = Path(folder).expanduser()
    if path.exists() and not path.is_dir():
        raise NotADirectoryError(f"{path} is a file. Name a folder for the result.")
    _require_room(path, overwrite)
    return path


@contextmanager
def claimed(folder: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Make `folder`, check that a result can go there without loss, and keep other fits out meanwhile.

    Other files in it are left alone.
    """
    path = checked(folder, overwrite)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise OSError(f"Cannot write in {path}: {error.strerror}. Choose another folder.") from None
    with _locked(path):
        _require_room(path, overwrite)
        yield path


def _require_room(path: Path, overwrite: bool) -> None:
    if not overwrite and (found := [name for name in (*OPTIONAL, *FILES) if (path / name).exists()]):
        raise FileExistsError(
            f"{path} already holds a result ({found[-1]}). Choose another folder, or replace it with "
            "--overwrite (in Python, overwrite=True)."
        )


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system drops this lock if the process dies. Without locks, `write` still looks first."""
    if os.name != "posix":
        yield
        return
    import fcntl

    handle = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network disks cannot lock
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"Another fit is writing to {path}. Choose another folder.") from None
        yield
    finally:
        os.close(handle)


def write(folder: Path, contents: Mapping[str, bytes | memoryview], overwrite: bool = True) -> None:
    """Put every file on the disk before replacing any, so that a failure leaves an earlier result whole."""
    _require_room(folder, overwrite)
    names = [name for name in (*OPTIONAL, *FILES) if name in contents]
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            for name in names:
                write_bytes(Path(scratch, name), contents[name])
            for name in (FILES[-1], *OPTIONAL):
                (folder / name).unlink(missing_ok=True)
            for name in names:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        mend = "Make room there, or choose another folder."
        raise OSError(f"Cannot write the result in {folder}: {error.strerror}. {mend}") from None


def read_result(folder: str | os.PathLike[str]) -> tuple[dict[str, Any], "DataTree"]:
    """Read what a fit left in a folder.

    Args:
        folder: The folder that `Result.save` or `jaxtherm fit --out` wrote, in this version or an older one.

    Returns:
        The contents of summary.json, and those of posterior.nc as an xarray `DataTree`.
    """
    import xarray

    path = Path(folder).expanduser() / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except ValueError:
        raise ValueError(f"{path} is damaged. Run the fit again.") from None
    _require_known(path, summary.get("format_version") if isinstance(summary, dict) else None)
    path = path.with_name("posterior.nc")
    stream = io.BytesIO(path.read_bytes())
    try:
        with xarray.open_datatree(stream, engine="h5netcdf") as opened:
            tree = opened.load()
        version = tree["posterior"].attrs.get("format_version")
    except (OSError, ValueError, KeyError):
        raise ValueError(f"{path} is damaged. Run the fit again.") from None
    _require_known(path, version)
    return summary, tree


def _require_known(path: Path, version: Any) -> None:
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this jaxtherm reads version {FORMAT_VERSION}. "
            "Upgrade jaxtherm, or run the fit again."
        )
