"""The settings of a fit, from Python or a TOML file."""

import dataclasses
import difflib
import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from jaxtherm._checks import whole_number
from jaxtherm._toml import read_toml
from jaxtherm.binary import Binary
from jaxtherm.composition import PRESETS
from jaxtherm.constants import GEOMETRIES
from jaxtherm.decay.nuclides import parse_key
from jaxtherm.decay.source import Source
from jaxtherm.emulator.own_weights import OwnWeights
from jaxtherm.inference import consistency, released
from jaxtherm.inference.model import binary
from jaxtherm.inference.model.heating import MASS_MODEL_ORDER
from jaxtherm.inference.model.other_light import POWER_LAW
from jaxtherm.inference.model.parameters import (
    PARAMETERS,
    base_name,
    checked_prior,
    named,
    record_of,
    toml_of,
)
from jaxtherm.inference.model.priors import number

_CHOICES = {
    "thermalization": ("emulator", "table", "complete"),
    "field": (*GEOMETRIES, "any", "mixed"),
    "composition": tuple(PRESETS),
    "mass_model": (*MASS_MODEL_ORDER, "mixed"),
    "systematics": ("all", "none"),
    "afterglow_model": ("synchrotron", "power-law"),
    "error_model": ("shared", "independent"),
    "binary": (*binary.KINDS, "any"),
}
_SWITCHES = ("afterglow", "adiabatic", "compare", "host", "late_light")
_COUNTS = {
    "components": (0, 3),
    "chains": (1, 64),
    "warmup": (20, 10**6),
    "draws": (10, 10**6),
    "starts": (1, 10**4),
    "seed": (0, 2**63 - 1),
}
_REALS = {"redshift": (0.0, 20.0), "limit_sigma": (1.0, 100.0), "target_accept": (0.5, 0.999)}
_OPTIONAL = (
    "draws",
    "starts",
    "redshift",
    "field",
    "composition",
    "mass_model",
    "systematics",
    "afterglow_model",
    "error_model",
    "late_light",
    "binary",
)
_UNSAVED = "(a Source, given in Python)"
_UNSAVED_SAMPLES = "(a table, given in Python)"
_FILES = ("abundances", "gw", "weights")


class _KnowsReleases(type):
    """Lets `Config(**summary["config"])` mean what it did when that summary was written."""

    def __call__(cls, *arguments: Any, **settings: Any) -> Any:
        return super().__call__(*arguments, **released.completed(settings))

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.signature(partial(cls.__init__, None))  # type: ignore[misc]


@dataclass(frozen=True)
class Config(metaclass=_KnowsReleases):
    """What to fit and how. A setting that is None is chosen to suit the others.

    Args:
        components: The number of ejecta components, from 0 to 3, numbered by rising lanthanide fraction.
            "auto" adds one at a time while ln of the evidence gains 3 or more.
        afterglow: Whether to add an afterglow, and so to use X-ray and radio rows.
        thermalization: "emulator", "table" (Table 1 of Barnes et al. 2016) or "complete".
        field: "random", "radial" or "toroidal"; "mixed" to pass smoothly between them, which is the default
            with systematics; or "any" to weigh the three and report their probabilities.
        composition: A solar-pattern preset, "frdm", "dz31" or "high-ye", in place of the network's yields.
        adiabatic: Whether particles' momentum falls as 1/t in any field.
        redshift: From 0 to 20. The default is the data's, or else follows the distance.
        limit_sigma: The significance of upper limits that give none, from 1 to 100.
        priors: A `Prior`, or a number that fixes it, for each named parameter. `mass`, `velocity`, `ye` and
            `lanthanides` set every component, and `mass_2` and the like set one.
        compare: Whether to fit again with Table 1 and with complete thermalization.
        chains: The number of chains, from 1 to 64.
        warmup: Tuning steps for each chain, at least 20.
        draws: Draws for each chain. The default goes on until the chains converge.
        starts: Starts of the optimiser.
        target_accept: The acceptance rate that sets NUTS's step, from 0.5 to 0.999.
        seed: The same seed gives the same result.
        systematics: "all" averages over the heating, the field, the viewing angle and the light-curve model's
            errors. "none" gives the interval within one model. The default is "all", unless `composition` or
            one of its parameters is set.
        mass_model: The network's nuclear masses: "frdm95", "hfb26", "ws3", "dz", or "mixed" to pass smoothly
            between them, which is the default with systematics.
        abundances: Your own yields in place of the network's: a `Source`, or a file or a mapping that
            `Source.from_abundances` takes.
        afterglow_model: "synchrotron", with breaks in time and frequency, or "power-law", without.
        host: Whether to fit constant host light in every optical band.
        error_model: "shared" lets rows that are close in time and wavelength share the model's error, and is
            the default with systematics. "independent" counts that error anew in each row, with the priors
            that jaxtherm 0.3 calibrated for it, and fails on dense data.
        late_light: Whether the light moves to a cool continuum and a line after 10 d, as AT2017gfo's and
            GRB 230307A's did. It is the default with systematics.
        binary: "bns" or "nsbh" samples that kind of binary, whose wind is component 1 and whose dynamical
            ejecta are component 2. "any" weighs the two kinds, and is the default with `gw` or `chirp_mass`.
            As a keyword it may also be a `Binary`, which fixes that one's numbers.
        gw: Gravitational-wave samples, as the binary's prior: a file, or a table in memory.
        weights: A file from `jaxtherm train`, in place of the shipped emulator. Default priors are cut to its
            domain, and the result keeps a copy.

    Example:
        ```python
        from jaxtherm.inference import Config, Normal

        config = Config(components=2, priors={"distance": Normal(40, 3), "inclination": 20})
        within_one_model = config.updated(systematics="none")
        ```
    """

    components: int | str = 1
    afterglow: bool = False
    thermalization: str = "emulator"
    field: str | None = None
    composition: str | None = None
    adiabatic: bool = False
    redshift: float | None = None
    limit_sigma: float = 3.0
    priors: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    compare: bool = False
    chains: int = 4
    warmup: int = 150
    draws: int | None = None
    starts: int | None = None
    target_accept: float = 0.8
    seed: int = 0
    systematics: str | None = None
    mass_model: str | None = None
    abundances: Any = None
    afterglow_model: str | None = None
    host: bool = False
    error_model: str | None = None
    late_light: bool | None = None
    binary: str | None = None
    gw: Any = None
    weights: Any = None

    def __post_init__(self) -> None:
        for name in (*_CHOICES, *_SWITCHES, *_COUNTS, *_REALS):
            if not (name in _OPTIONAL and getattr(self, name) is None):
                object.__setattr__(self, name, _setting(name, getattr(self, name)))
        priors = {}
        for name, value in _table(self.priors).items():
            if name in (*binary.DERIVED_UNITS, "black_hole"):
                raise ValueError(f"{name} follows from the binary. Set binary, chirp_mass or mass_ratio.")
            if base_name(name) not in PARAMETERS or name == "total_mass":
                raise _unknown("parameter", name, PARAMETERS)
            priors[name] = checked_prior(name, value)
        object.__setattr__(self, "priors", priors)
        object.__setattr__(self, "abundances", _abundances(self.abundances))
        for name in ("gw", "weights"):
            if isinstance(getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(getattr(self, name)))
        if not isinstance(self.weights, str | None):
            raise ValueError("weights must be a file's path. Write an Emulator with its save method first.")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Config":
        """Read a TOML file whose keys are the settings, with the priors in a table [priors].

        Args:
            path: The file. A file of `abundances`, `gw` or `weights` that it names is looked for beside it.

        Returns:
            The configuration.
        """
        config = read_toml(path, lambda settings: cls().updated(**settings))
        files = {name: file for name in _FILES if isinstance(file := getattr(config, name), str)}
        folder = Path(path).expanduser().parent
        return config.updated(**{name: folder / Path(each).expanduser() for name, each in files.items()})

    def updated(self, /, **changes: Any) -> "Config":
        """A copy with some settings changed.

        Args:
            **changes: Settings. A parameter's name, such as `distance`, sets its prior.

        Returns:
            The new configuration.
        """
        settings = [field.name for field in dataclasses.fields(self)]
        changes = dict(released.completed(changes))
        if isinstance(changes.get("binary"), Binary):
            changes = _settings_of(changes.pop("binary")) | changes
        priors = dict(_table(changes.pop("priors", {})))
        for name in [name for name in changes if name not in settings]:
            if base_name(name) not in (*PARAMETERS, *binary.DERIVED_UNITS):
                raise _unknown("setting", name, [*settings, *PARAMETERS])
            if name in priors:
                raise ValueError(f"{name} is given both as a setting and among the priors. Remove one.")
            priors[name] = changes.pop(name)
        if misplaced := [name for name in priors if name in settings]:
            raise ValueError(f"{misplaced[0]} is a setting, not a prior. Move it above [priors].")
        return dataclasses.replace(self, priors={**self.priors, **priors}, **changes)

    @property
    def family(self) -> str:
        """Where the radioactive power comes from: "network", "solar" (a `Composition`) or "own"."""
        return next(iter(self._families()), "solar" if self.systematics == "none" else "network")

    def _families(self) -> dict[str, str]:
        """Each family that is asked for, with the first setting that asks."""
        given = [
            name for name in ("abundances", "composition", "mass_model") if getattr(self, name) is not None
        ]
        given += self.priors
        owners = {
            "own": ("abundances",),
            "solar": ("composition", *named(family="solar")),
            "network": ("mass_model", *named(family="network")),
        }
        asking = {
            family: [name for name in given if base_name(name) in own] for family, own in owners.items()
        }
        return {family: names[0] for family, names in asking.items() if names}

    def resolved(self) -> "Config":
        """A copy in which each open choice of the model is made, so that it repeats a fit if defaults change.

        Returns:
            The configuration that a fit stores in its summary.
        """
        self.require_consistent()
        as_in_0_2 = released.means_version_0_2(self.systematics, "solar" in self._families())
        averaged = not as_in_0_2 and self.systematics != "none"
        defaults = {
            "systematics": "all" if averaged else "none",
            "error_model": "shared" if averaged else "independent",
            "late_light": (averaged and self.error_model != "independent") or "late_day" in self.priors,
            "field": self._default_field(averaged),
            "composition": "frdm" if self.family == "solar" else None,
            "mass_model": self._default_mass_model(averaged),
            "afterglow_model": self._default_afterglow(as_in_0_2),
        }
        changes = {name: each for name, each in defaults.items() if getattr(self, name) is None}
        return self.updated(**changes, **({"binary": self._binary, "components": 2} if self._binary else {}))

    @property
    def _binary(self) -> str | None:
        return self.binary or ("any" if self.gw is not None or "chirp_mass" in self.priors else None)

    def _default_field(self, averaged: bool) -> str:
        free = averaged and self.thermalization == "emulator" and "coherence" not in self.priors
        covered = GEOMETRIES if self.weights is None else OwnWeights.read(self.weights).emulator.domain.fields
        if (free and covered == GEOMETRIES) or "field_mix" in self.priors:
            return "mixed"
        return "random" if "random" in covered or "coherence" in self.priors else covered[0]

    def _default_mass_model(self, averaged: bool) -> str | None:
        if self.family != "network":
            return None
        return "mixed" if averaged or "mass_model_mix" in self.priors else "frdm95"

    def _default_afterglow(self, as_in_0_2: bool) -> str | None:
        if not self.afterglow:
            return None
        known = all(isinstance(self.priors.get(name), float) for name in POWER_LAW)
        return "power-law" if (as_in_0_2 or known) and not self._breaks() else "synchrotron"

    def _breaks(self) -> list[str]:
        return [name for name in self.priors if name in named(needs="afterglow") and name not in POWER_LAW]

    def require_consistent(self) -> None:
        """Refuse a prior or setting that the rest of the configuration would ignore."""
        consistency.require_consistent(self)
        if isinstance(self.gw, str) and self.gw == _UNSAVED_SAMPLES:
            raise ValueError("That fit's samples were not saved with it. Pass them again, as gw=samples.")

    def _needed_without_kilonova(self, name: str) -> bool:
        if name == "scatter":  # a power law shares the kilonova's
            return self.afterglow and self.afterglow_model != "synchrotron"
        return record_of(name).needs != "kilonova"

    def without_emulator(self, thermalization: str) -> "Config":
        """The same fit with a thermalization in which the field plays no part.

        Args:
            thermalization: "table" or "complete".

        Returns:
            The new configuration.
        """
        priors = {
            name: prior for name, prior in self.priors.items() if name not in ("coherence", "field_mix")
        }
        return dataclasses.replace(
            self,
            thermalization=thermalization,
            field="random",
            adiabatic=False,
            compare=False,
            priors=priors,
            weights=None,
        )

    def without_kilonova(self) -> "Config":
        """The same fit with only the afterglow and the host.

        Returns:
            A configuration with no components, and none of their priors.
        """
        config = self.resolved()
        priors = {name: p for name, p in config.priors.items() if config._needed_without_kilonova(name)}
        return dataclasses.replace(
            config, components=0, compare=False, priors=priors, binary=None, gw=None, weights=None
        )

    def as_dict(self) -> dict[str, Any]:
        """The settings as plain data.

        Returns:
            Data from which `Config(**data)` rebuilds this configuration, unless `abundances` is a `Source`.
        """
        priors = {name: toml_of(prior) for name, prior in self.priors.items()}
        abundances = _UNSAVED if isinstance(self.abundances, Source) else self.abundances
        gw = self.gw if self.gw is None or isinstance(self.gw, str) else _UNSAVED_SAMPLES
        return vars(self) | {"priors": priors, "abundances": abundances, "gw": gw}

    def source(self) -> Source | None:
        """The power of the user's own `abundances`.

        Returns:
            A `Source`, or None if there are none.
        """
        if self.abundances is None or isinstance(self.abundances, Source):
            return self.abundances
        if self.abundances == _UNSAVED:
            raise ValueError("That fit's Source was not saved with it. Pass it again, as abundances=source.")
        return Source.from_abundances(self.abundances)


def as_config(config: Any, settings: Mapping[str, Any]) -> Config:
    """`config`, which may be None, a mapping or a TOML file's path, with `settings` changed."""
    if config is None or isinstance(config, Mapping):
        config = Config().updated(**(config or {}))
    return (config if isinstance(config, Config) else Config.read(config)).updated(**settings)


def _setting(name: str, value: Any) -> Any:
    if name in _CHOICES:
        if value not in _CHOICES[name]:
            raise ValueError(f"{name} must be one of {', '.join(_CHOICES[name])}; got {value!r}.")
        return value
    if name in _SWITCHES:
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false; got {value!r}.")
        return value
    if name == "components" and isinstance(value, str):
        if value != "auto":
            raise ValueError(f'components must be a whole number from 0 to 3, or "auto"; got {value!r}.')
        return value
    if name in _COUNTS:
        return whole_number(name, value, *_COUNTS[name])
    least, most = _REALS[name]
    value = number(value, "", name)
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}; got {value:g}.")
    return value


def _settings_of(one: Binary) -> dict[str, Any]:
    found = {"secondary_mass": one.secondary_mass, "mass_ratio": one.secondary_mass / one.primary_mass}
    found |= {"radius": one.radius, "spin": one.spin, "binary": one.kind}
    return found | ({} if one.max_mass is None else {"max_mass": one.max_mass})


def _abundances(given: Any) -> Any:
    """A Source as it is, and anything else in a form that JSON and TOML can hold."""
    if given is None or isinstance(given, Source):
        return given
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, Mapping):
        return {str(parse_key(key)): number(y, "", f"The abundance of {key}") for key, y in given.items()}
    raise ValueError(f"abundances must be a Source, a file's path or a mapping; got {type(given).__name__}.")


def _table(priors: Any) -> Mapping[str, Any]:
    if not isinstance(priors, Mapping):
        raise ValueError(f"priors must be a table of parameters' names and their priors; got {priors!r}.")
    return priors


def _unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(known)}."
    return ValueError(f"Unknown {what} {name!r}. {hint}")
