"""The density and abundance files of a direct sweep, read and checked before anything runs."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxtherm.decay import Source
from jaxtherm.density_file import model_path
from jaxtherm.ejecta import Ejecta
from jaxtherm.transport import limits
from jaxtherm.transport.sampling.grids import DEFAULT_STEPS
from jaxtherm.transport.sampling.steps import steps_for

if TYPE_CHECKING:
    from jaxtherm.emulator.sweep.config import SweepConfig


class OwnFiles(NamedTuple):
    """Each file's contents, under its label."""

    profiles: dict[str, Ejecta]
    sources: dict[str, Source]
    steps: int  # enough for the thinnest shells of any profile

    @classmethod
    def of(cls, config: "SweepConfig") -> "OwnFiles":
        for path, digest in zip((*config.profiles, *config.abundances), config.digests, strict=True):
            if digest_of(path) != digest:
                raise ValueError(
                    f"{path} has changed since this sweep began. Restore it, or use a new folder."
                )
        t_days = np.array(config.t_days)
        profiles, sources = {}, {}
        for label, path in zip(labels(config.profiles), config.profiles, strict=True):
            profiles[label] = _profile(path, config.mass, t_days)
        for label, path in zip(labels(config.abundances), config.abundances, strict=True):
            sources[label] = _source(path, t_days)
        return cls(profiles, sources, max(map(steps_for, profiles.values()), default=DEFAULT_STEPS))


def digest_of(path: str) -> str:
    """SHA-256 of a file, or of the model.txt in a folder."""
    return hashlib.sha256(Path(model_path(path)).read_bytes()).hexdigest()


def labels(paths: tuple[str, ...]) -> list[str]:
    """The files' names, with as many of their folders as tell them apart."""
    depth = 1
    while len({Path(path).parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return ["/".join(Path(path).parts[-depth:]) for path in paths]


def _profile(path: str, masses: tuple[float, ...], t_days: np.ndarray) -> Ejecta:
    try:
        return limits.check_reach(t_days, Ejecta.from_profile(path, mass=masses[0] if masses else None))
    except ValueError as error:
        raise _naming(path, error) from None


def _source(path: str, t_days: np.ndarray) -> Source:
    try:
        source = Source.from_abundances(path)
        source.check_times(t_days)
    except ValueError as error:
        raise _naming(path, error) from None
    return source


def _naming(path: str, error: ValueError) -> ValueError:
    return error if Path(path).name in str(error) else ValueError(f"{path}: {error}")
