"""A sweep's configuration, and its TOML file."""

import dataclasses
import difflib
import hashlib
import itertools
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxtherm._checks import is_number, whole_number
from jaxtherm._toml import read_toml
from jaxtherm.composition import Composition
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.own_weights import why_no_light_curve
from jaxtherm.emulator.sweep.axes import FULL, axis, choices, is_unset, paths
from jaxtherm.emulator.sweep.own_files import digest_of
from jaxtherm.transport import DEFAULT_PACKETS, limits

NETWORK = {"ye": 0.1, "entropy": 10.0, "expansion_time": 7.1, "spread": 0.0}  # with RProcess's defaults
_AXES = ("t_days", "mass", "velocity", "coherence", "light", *SPHERE)
_CHOICES = ("fields", "adiabatic", "hydrogen_envelope")
_FILES = ("profiles", "abundances")
_OF_FORMAT_3 = (*NETWORK, "mass_model", *_FILES, "digests")
_WHOLE = {"points": 1, "seed": 0, "packets": 1000, "shard_size": 1}


@dataclass(frozen=True)
class SweepConfig:
    """What a sweep runs. The defaults are a small Sobol design of spherical compositions.

    An axis is a number, a list of numbers, or `{"min": ..., "max": ..., "count": ...}`, and is held as a
    sorted tuple. By default it spans the shipped emulator's range.

    Args:
        design: "sobol" for scrambled Sobol points, or "grid" for every combination.
        points: Sobol runs for each field and adiabatic setting.
        edge_share: The share of Sobol draws that are put exactly on each end of a range, below 0.5.
        seed: For the design and the packets.
        packets: In each run, 1000 or more.
        t_days: An axis, in days.
        mass: An axis, in solar masses.
        velocity: An axis, in c.
        coherence: An axis: a random field's λ, up to 1.
        light: An axis: `Composition.light`, from 0 to 1.
        fields: Any of "radial", "toroidal" and "random".
        adiabatic: True, False or both.
        hydrogen_envelope: True, False or both.
        batch: Runs that each device takes at once. By default 1 on a CPU, and elsewhere as many as fit in
            half of its memory, up to a shard.
        shard_size: Runs in each file.
        sources: "composition" stores the heat of a `Composition`'s basis sources. "any" stores the response
            itself, in matter drawn at random, for an emulator of any source. "direct" stores f and the
            heating, and is chosen by giving `ye`, `profiles` or `abundances`.
        aspect_ratio: An axis. This and the two indices have one default value unless `sources` is "any".
        inner_index: An axis, below 3.
        outer_index: An axis, above 5.
        ye: An axis: the network's yields, as in `RProcess`.
        entropy: An axis, with `ye`. This and the next three have `RProcess`'s default.
        expansion_time: An axis, in ms.
        spread: An axis: the standard deviation of Ye.
        mass_model: One or more of "frdm95", "dz", "ws3" and "hfb26".
        profiles: Files for `Ejecta.from_profile`, in place of `velocity` and the shape. Each is scaled to
            every `mass`, or keeps its own if `mass` is left out.
        abundances: Files for `Source.from_abundances`.
        digests: SHA-256 of each of those files. It is filled in for you.
    """

    design: str = "sobol"
    points: int = 32
    edge_share: float = 0.0
    seed: int = 0
    packets: int = DEFAULT_PACKETS
    t_days: Any = None
    mass: Any = None
    velocity: Any = None
    coherence: Any = None
    light: Any = None
    fields: Any = FULL.fields
    adiabatic: Any = FULL.adiabatic
    hydrogen_envelope: Any = FULL.hydrogen_envelope
    batch: int | None = None
    shard_size: int = 32
    sources: str = "composition"
    aspect_ratio: Any = None
    inner_index: Any = None
    outer_index: Any = None
    ye: Any = None
    entropy: Any = None
    expansion_time: Any = None
    spread: Any = None
    mass_model: Any = None
    profiles: Any = None
    abundances: Any = None
    digests: Any = None

    def __post_init__(self) -> None:
        if self.design not in ("sobol", "grid"):
            raise ValueError(f'design must be "sobol" or "grid"; got {self.design!r}.')
        if not (is_number(self.edge_share) and 0 <= self.edge_share < 0.5):
            raise ValueError(f"edge_share must be at least 0 and below 0.5; got {self.edge_share!r}.")
        if self.sources not in ("composition", "any", "direct"):
            raise ValueError(f'sources must be "composition", "any" or "direct"; got {self.sources!r}.')
        clean = self._direct()
        axes = {name: getattr(self, name) for name in _AXES if name not in clean}
        if self.sources != "any":
            axes |= {name: value for name, value in SPHERE.items() if name in axes and axes[name] is None}
        elif axis("light", self.light) != FULL.light:
            raise ValueError(
                'light is for sources = "composition". A sweep of any source draws its own matter.'
            )
        clean["edge_share"] = float(self.edge_share)
        clean["batch"] = None if self.batch is None else whole_number("batch", self.batch, 1)
        clean |= {name: whole_number(name, getattr(self, name), least) for name, least in _WHOLE.items()}
        clean |= {name: axis(name, given) for name, given in axes.items()}
        clean |= {name: choices(name, getattr(self, name)) for name in _CHOICES}
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    def _direct(self) -> dict[str, Any]:
        """The settings of a direct sweep. An axis that its files or its Ye leave no room for is empty."""
        given = [name for name in (*_AXES, *_OF_FORMAT_3) if not is_unset(getattr(self, name))]
        clean: dict[str, Any] = dict.fromkeys(_OF_FORMAT_3, ())
        if stray := [name for name in given if name in (*NETWORK, "mass_model") and "ye" not in given]:
            raise ValueError(f"{stray[0]} describes the network's yields. Give ye too.")
        if self.sources != "direct" and not {"ye", *_FILES} & set(given):
            return clean
        if self.sources == "any":
            raise ValueError(
                'sources = "any" draws its own matter and shapes. Remove it, or ye and any files.'
            )
        replaced = {
            "ye": ("light", "abundances"),
            "abundances": ("light",),
            "profiles": ("velocity", *SPHERE),
        }
        for name in replaced.keys() & set(given):
            if clashing := [other for other in replaced[name] if other in given]:
                raise ValueError(f"{name} takes the place of {clashing[0]}. Remove one.")
            clean |= dict.fromkeys(replaced[name], ())
        if "light" not in (*clean, *given):
            clean["light"] = (0.0,)
        if "profiles" in given and "mass" not in given:
            clean["mass"] = ()
        if "ye" in given:
            clean |= {
                name: axis(name, getattr(self, name) if name in given else x) for name, x in NETWORK.items()
            }
            clean["mass_model"] = choices("mass_model", self.mass_model or "frdm95")
        clean |= {name: paths(name, getattr(self, name)) for name in _FILES if name in given}
        files = (*clean["profiles"], *clean["abundances"])
        return clean | {"digests": tuple(self.digests or map(digest_of, files)), "sources": "direct"}

    @property
    def purpose(self) -> str:
        """What the result can be used for, in words."""
        if self.sources == "direct":
            return "This sweep gives f and the heating of each model directly. It trains no emulator."
        if self.sources == "any":
            use = "trains an emulator of any source and Ye, and gives no efficiencies itself."
        elif self.domain.is_spherical:
            use = "gives the efficiencies of solar patterns, and trains an emulator of those alone."
        else:
            return "This sweep gives the efficiencies of solar patterns. With its shapes it trains nothing."
        obstacle = why_no_light_curve(self.domain)
        return f"This sweep {use}" + (
            f" That will not drive a light curve or a fit: {obstacle}" if obstacle else ""
        )

    def check_reach(self) -> None:
        """Require that the transport covers the thinnest ejecta, at every time."""
        if self.profiles:  # each is checked as it is read
            return
        for shape in itertools.product(*(set(getattr(self.domain, name)) for name in SPHERE)):
            ejecta = Ejecta(self.mass[0], self.velocity[-1], **dict(zip(SPHERE, shape, strict=True)))
            limits.check_range(np.array(self.t_days), ejecta, Composition())

    @classmethod
    def from_mapping(cls, settings: Mapping[str, Any]) -> "SweepConfig":
        """Build a configuration from parsed TOML or JSON, naming any unknown key.

        Args:
            settings: Values for any of the arguments of `SweepConfig`.
        """
        known = [field.name for field in dataclasses.fields(cls)]
        for key in settings:
            if key not in known:
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"Did you mean {close[0]!r}?" if close else f"The keys are {', '.join(known)}."
                raise ValueError(f"Unknown key {key!r}. {hint}")
        if settings.get("design") == "grid" and settings.keys() & {"points", "edge_share"}:
            raise ValueError("points and edge_share are for a Sobol design. Give a grid's axes a count.")
        return cls(**settings)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "SweepConfig":
        """Read a configuration.

        Args:
            path: A TOML file, whose keys are the arguments of `SweepConfig`. The files that it names are
                looked for beside it.
        """

        def beside_it(settings: Mapping[str, Any]) -> "SweepConfig":
            folder = Path(path).expanduser().parent
            files = {name: paths(name, settings[name], folder) for name in _FILES if name in settings}
            return cls.from_mapping({**settings, **files})

        return read_toml(path, beside_it)

    @property
    def domain(self) -> Domain:
        """The region that the sweep spans."""
        ranges: dict[str, Any] = {name: (x, x) for name, x in (SPHERE | {"light": 0.0}).items()}
        ranges |= {name: (values[0], values[-1]) for name in _AXES if (values := getattr(self, name))}
        return Domain(**ranges, **{name: getattr(self, name) for name in _CHOICES}, sources=self.sources)

    @property
    def format_version(self) -> int:
        """The oldest format that holds this sweep. Format 1 has only spheres of a `Composition`."""
        if self.sources == "direct":
            return 3
        return 1 if self.sources == "composition" and self.domain.is_spherical else 2

    @property
    def identity(self) -> dict[str, Any]:
        """The settings that decide the results and their files: all that its format has but `batch`."""
        later = {1: ("sources", *SPHERE, *_OF_FORMAT_3), 2: _OF_FORMAT_3, 3: ()}
        left_out = ("batch", *later[self.format_version])
        return {name: value for name, value in dataclasses.asdict(self).items() if name not in left_out}

    @property
    def digest(self) -> str:
        """SHA-256 of `identity`, which every shard carries."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()
