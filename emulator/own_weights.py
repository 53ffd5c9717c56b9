"""A user's weights as a setting of a fit or a plug-in: read once, and known by their contents."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.model import Emulator


@dataclass(frozen=True)
class OwnWeights:
    """Two are equal if their files are, so that one can be a static argument of a compiled program."""

    sha256: str
    name: str = field(compare=False, repr=False)
    emulator: Emulator = field(compare=False, repr=False)
    content: bytes = field(compare=False, repr=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "OwnWeights":
        """Weights that can drive a light curve."""
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"weights must be the path of a file that `jaxtherm train` wrote; got {path!r}.")
        file = Path(path).expanduser().absolute()
        status = file.stat()
        return _read(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=8)
def _read(file: Path, *stamp: int) -> OwnWeights:
    emulator, content = Emulator.load(file), file.read_bytes()
    if obstacle := why_no_light_curve(emulator.domain):
        raise ValueError(f"{file.name} cannot drive a light curve: {obstacle}")
    emulator._warn_if_doubtful()
    return OwnWeights(hashlib.sha256(content).hexdigest(), file.name, emulator, content)


def emulator_of(weights: OwnWeights | None) -> Emulator:
    """The user's emulator, or else the shipped one."""
    return Emulator.load() if weights is None else weights.emulator


def why_no_light_curve(domain: Domain) -> str | None:
    """Why weights of this domain cannot heat a light curve, if they cannot."""
    first = Domain().t_days[0]
    if domain.t_days[0] <= first * (1 + 1e-6):
        return None
    return (
        f"it starts at {domain.t_days[0]:g} d, and the heat of the first hours shines later. "
        f"Sweep with t_days from {first:g}."
    )
