"""A sweep's folder: the manifest, the shards and their checks."""

import dataclasses
import hashlib
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxtherm import __version__
from jaxtherm._files import write_bytes
from jaxtherm.emulator.files import check_format, remove_scratch
from jaxtherm.emulator.sweep.config import SweepConfig
from jaxtherm.emulator.sweep.design import Shard, plan

FORMAT_VERSION = 3  # the newest that this release reads
MANIFEST = "sweep.json"
RESULTS = "sweep.nc"


@dataclasses.dataclass(frozen=True)
class Store:
    """The files of one sweep, made with one configuration and one version of the physics."""

    folder: Path
    config: SweepConfig
    physics_version: int

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> "Store":
        """Read the manifest of an existing sweep."""
        path = Path(folder) / MANIFEST
        if not path.is_file():
            raise ValueError(
                f"{folder} holds no sweep ({MANIFEST} is missing). Run `jaxtherm sweep {folder}`."
            )
        damaged = ValueError(f"{path} is damaged. Delete it, and run the sweep again with its --config.")
        try:
            manifest = json.loads(path.read_bytes())
            version = manifest["format_version"]
        except (ValueError, KeyError, TypeError):
            raise damaged from None
        check_format(path, version, FORMAT_VERSION)
        try:
            return cls(Path(folder), SweepConfig(**manifest["config"]), int(manifest["physics_version"]))
        except (ValueError, KeyError, TypeError):
            raise damaged from None

    def claim(self) -> "Store":
        """Start the sweep in its folder, or return the one already there if it has this configuration."""
        if not (self.folder / MANIFEST).exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            self.unfinished(plan(self.config))
            write_bytes(self.folder / MANIFEST, (json.dumps(self._header, indent=1) + "\n").encode())
        found = Store.open(self.folder)
        old, new = (dataclasses.asdict(store.config) | {"batch": None} for store in (found, self))
        if changes := [
            f"{key} was {_brief(old[key])}, now {_brief(new[key])}" for key in new if old[key] != new[key]
        ]:
            raise ValueError(
                f"{self.folder} holds a sweep with another configuration: {'; '.join(changes)}. "
                "Use a new folder, or give no configuration to resume the old sweep."
            )
        return found

    def check_physics(self, version: int) -> None:
        """Warn of a finished sweep from another version of the kernel, and refuse an unfinished one."""
        if self.physics_version == version:
            return
        made = (
            f"{self.folder} was made with physics version {self.physics_version}, "
            f"but this jaxtherm has version {version}."
        )
        if self._missing(plan(self.config)):
            raise ValueError(
                f"{made} The two cannot share a sweep. Finish it with the jaxtherm that {MANIFEST} names, "
                "or run it again in a new folder."
            )
        warnings.warn(
            f"{made} It is used as it is. For today's physics, sweep in a new folder.", stacklevel=3
        )

    def path(self, shard: Shard) -> Path:
        return self.folder / f"shard-{shard.number:05d}.nc"

    def write(self, shard: Shard, data: xr.Dataset) -> None:
        """Save a shard atomically, marked with its sweep and a checksum."""
        marks = {"shard": shard.number, "config_sha256": self.config.digest, "data_sha256": _checksum(data)}
        _save(data.assign_attrs(self._attributes | marks), self.path(shard))

    def read(self, shard: Shard) -> xr.Dataset:
        """Load a shard, or say why it cannot be trusted."""
        path = self.path(shard)
        mend = "Delete it, and run the sweep again to remake it."
        try:
            with path.open("rb") as stream:
                data = xr.load_dataset(stream, engine="h5netcdf")
            marks = [data.attrs[key] for key in ("config_sha256", "physics_version", "shard")]
            version, whole = data.attrs["format_version"], data.attrs["data_sha256"] == _checksum(data)
        except PermissionError:
            raise
        except Exception as error:  # HDF5 reports broken bytes with many exception types.
            raise ValueError(f"{path} is damaged: it cannot be read as a shard. {mend}") from error
        check_format(path, version, FORMAT_VERSION)
        if marks != [self.config.digest, self.physics_version, shard.number]:
            raise ValueError(
                f"{path} belongs to another sweep: its configuration, physics version or number differs. "
                "Move it away, or use a new folder."
            )
        if not whole:
            raise ValueError(f"{path} is damaged: its checksum does not match. {mend}")
        return data

    def unfinished(self, shards: list[Shard]) -> list[Shard]:
        """Those of `shards` that have no file yet, having checked the others."""
        missing = []
        for shard in shards:
            if self.path(shard).exists():
                self.read(shard)
            else:
                missing.append(shard)
        return missing

    def gather(self) -> xr.Dataset:
        """Every shard, checked and joined along `run`."""
        shards = plan(self.config)
        if missing := self._missing(shards):
            raise ValueError(
                f"{self.folder} lacks {len(missing)} of its {len(shards)} shards, first "
                f"{self.path(missing[0]).name}. Run `jaxtherm sweep {self.folder}` to finish it."
            )
        parts = [self.read(shard) for shard in shards]
        data = xr.concat(parts, "run", data_vars="minimal", coords="minimal", compat="override", join="exact")
        data.attrs = self._attributes
        return data.drop_encoding()

    def export(self, data: xr.Dataset) -> None:
        """Save the joined results as one file, which opens without jaxtherm."""
        remove_scratch(self.folder / RESULTS)
        _save(data, self.folder / RESULTS)

    def _missing(self, shards: list[Shard]) -> list[Shard]:
        return [shard for shard in shards if not self.path(shard).exists()]

    @property
    def _header(self) -> dict[str, Any]:
        return {
            "format_version": self.config.format_version,
            "physics_version": self.physics_version,
            "jaxtherm_version": __version__,
            "config": self.config.identity | {"batch": self.config.batch},
        }

    @property
    def _attributes(self) -> dict[str, Any]:
        return self._header | {"config": json.dumps(self.config.identity), "seed": self.config.seed}


def open_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Read a finished sweep, checking every shard against its checksum and the manifest.

    Args:
        folder: The sweep's folder.

    Returns:
        The results of all its runs.
    """
    return Store.open(Path(folder).expanduser()).gather()


def _save(data: xr.Dataset, path: Path) -> None:
    # HDF5 crashes the interpreter on a full disk, so it writes only to memory.
    write_bytes(path, data.to_netcdf(engine="h5netcdf"))


def _checksum(data: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for name in sorted(map(str, data.variables)):
        values = data[name].to_numpy()
        is_text = values.dtype.kind in "OTU"
        digest.update(name.encode())
        digest.update(
            json.dumps(values.tolist()).encode() if is_text else np.asarray(values, "<f8").tobytes()
        )
    return digest.hexdigest()


def _brief(value: Any) -> str:
    if isinstance(value, tuple) and len(value) > 5:
        return f"{len(value)} values from {value[0]:g} to {value[-1]:g}"
    return json.dumps(value)
