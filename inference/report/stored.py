"""A fit rebuilt from its folder, without its data file or its gravitational-wave samples."""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxtherm.filters import Filter, get_filter
from jaxtherm.inference.choices import Choices
from jaxtherm.inference.config import Config
from jaxtherm.inference.model.heating import Heating
from jaxtherm.inference.model.parameters import unit_of
from jaxtherm.inference.model.priors import read_prior
from jaxtherm.inference.model.problem import Problem
from jaxtherm.inference.model.space import Correlations, Space
from jaxtherm.inference.model.times_and_bands import Rows
from jaxtherm.inference.preparation import model_of
from jaxtherm.inference.report import folder as folders
from jaxtherm.inference.sampling.evidence import Evidence
from jaxtherm.inference.sampling.posterior import Posterior
from jaxtherm.inference.sight_line import Location

if TYPE_CHECKING:
    from astropy.table import Table

# What the summaries of earlier versions lack, and so did not report.
_ADDED = dict.fromkeys(("error_budget", "evidence", "components", "binary", "kilonova"))


class Stored:
    """The files of one result, all read at once."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(folder).expanduser()
        self.summary, self.tree = folders.read_result(folder)
        names = [name for name in (*folders.FILES, *folders.OPTIONAL) if (self.path / name).exists()]
        self.files = {name: (self.path / name).read_bytes() for name in names}
        try:
            settings = {name: value for name, value in self.summary["config"].items() if name != "gw"}
            settings |= {"weights": self._weights()} if settings.get("weights") else {}
            self.config = Config(**settings).resolved()
            self.spaces, self.posterior = self._spaces(), self._posterior()
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(
                f"The result in {self.path} is damaged, at {error}. Run the fit again."
            ) from None

    def _weights(self) -> Path:
        """The copy of the user's weights, if it is the one that was fitted."""
        content = self.files.get(folders.WEIGHTS, b"")
        if hashlib.sha256(content).hexdigest() != self.summary["emulator"]["sha256"]:
            original = self.summary["emulator"]["file"]
            raise ValueError(f"{self.path / folders.WEIGHTS} is missing or changed. Copy {original} there.")
        return self.path / folders.WEIGHTS

    @property
    def completed_summary(self) -> dict[str, Any]:
        """The summary with every key that today's report reads."""
        found: dict[str, Any] = _ADDED | {"systematics": self.config.systematics, "doubts": []} | self.summary
        return found | {"config": self.config.as_dict(), "inputs": {"fluxes": 0} | found["inputs"]}

    def _spaces(self) -> dict[str, Space]:
        """Each kind's priors, the likeliest first. A fit with no binary has one, with no name."""
        count = int(self.config.components)
        if not (binary := self.summary.get("binary")):
            return {"": _space(self.summary, count)}
        names = sorted(binary["kinds"], key=lambda name: -binary["probabilities"][name])
        return {name: _space(binary["kinds"][name], count) for name in names}

    def _posterior(self) -> Posterior:
        samples, stats = (_arrays(self.tree[group]) for group in ("posterior", "sample_stats"))
        best = {name: row["best"] for name, row in self.summary["parameters"].items()}
        evidence = Evidence(**self.summary["evidence"]) if self.summary.get("evidence") else None
        return Posterior(samples, stats, best, tuple(self.summary["sampler"]["mode_shares"]), evidence)

    def residuals(self) -> "Table":
        from astropy.table import Table

        if "residuals.ecsv" not in self.files:
            raise ValueError(f"{self.path} has no residuals.ecsv, which holds that fit's rows. Restore it.")
        return Table.read(self.files["residuals.ecsv"].decode().splitlines(), format="ascii.ecsv")

    @cached_property
    def problem(self) -> Problem:
        observed = self.tree["observed_data"]
        columns = _arrays(observed)
        if "t_days" not in columns:  # before version 0.3
            columns = {name: np.asarray(column) for name, column in self.residuals().columns.items()}
        bands = None
        if self.summary["inputs"]["kind"] == "photometry":
            own = {
                name: Filter(name, *curve)
                for name, curve in json.loads(observed.attrs.get("filters", "{}")).items()
            }
            bands = tuple(own.get(name) or _library_filter(name) for name in map(str, columns["band"]))
        space, choices = next(iter(self.spaces.values())), Choices.of(self.config)
        place = Location(self.summary["inputs"]["redshift"], "redshift" in self.posterior.samples, {})
        return Problem(
            Rows(columns["t_days"], bands, columns.get("dereddened")),
            columns["mag"],
            columns["mag_err"],
            columns["upper_limit"].astype(bool),
            model_of(choices, Heating(choices.physics, self.config.source()), place, space),
            space,
            flux=columns.get("flux", np.nan),
            flux_error=columns.get("flux_err", np.nan),
            cells=columns.get("cell"),
        )


def _arrays(group: Any) -> dict[str, np.ndarray]:
    return {str(name): values.to_numpy() for name, values in group.data_vars.items()}


def _space(holder: Mapping[str, Any], components: int) -> Space:
    entries = tuple(
        (name, read_prior(name, prior, unit_of(name))) for name, prior in holder["priors"].items()
    )
    correlations = holder.get("correlations")
    return Space(entries, components, Correlations.of(**correlations) if correlations else None)


def _library_filter(name: str) -> Filter:
    try:
        return get_filter(name)
    except ValueError:
        raise ValueError(
            f"That fit used your own filter {name}, whose curve its version did not save. Run the fit again."
        ) from None
