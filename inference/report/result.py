"""What a fit returns."""

import io
import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxtherm.emulator.own_weights import OwnWeights
from jaxtherm.inference.model.problem import Problem
from jaxtherm.inference.model.space import Space
from jaxtherm.inference.preparation import Setup, announce
from jaxtherm.inference.report import folder as folders
from jaxtherm.inference.report.comparison import Alternative, fixed_background
from jaxtherm.inference.report.kinds import KindFit, joined
from jaxtherm.inference.report.prediction import Prediction, predict
from jaxtherm.inference.report.stored import Stored
from jaxtherm.inference.report.summary import summarise
from jaxtherm.inference.report.text import report
from jaxtherm.inference.sampling.evidence import Evidence
from jaxtherm.inference.sampling.posterior import Posterior

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure
    from xarray import DataArray, DataTree


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `fit`. Printing it gives the masses, the priors and the diagnostics.

    Args:
        warnings: What to know before trusting the result, as sentences. `fit` fills this in.
    """

    _setup: Setup
    _posterior: Posterior
    _prediction: Prediction
    _others: dict[str, Posterior]
    warnings: tuple[str, ...]
    _kilonova: dict[str, Any] | None = None
    _alternative: Alternative | None = None
    _evidences: dict[int, Evidence] | None = None  # by the number of components, if that was left open
    _doubts: tuple[str, ...] = ()
    _by_kind: tuple[KindFit, ...] = ()

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> "Result":
        """Restore a result. It needs neither the data file nor the gravitational-wave samples.

        Args:
            folder: What `save` or `jaxtherm fit --out` wrote, in this version or an older one. Plots and
                predictions put the stored draws through today's heating.

        Returns:
            The result, with the summary, draws and residuals as they were written.
        """
        return _Loaded(Stored(folder))

    @property
    def problem(self) -> Problem:
        """The posterior that was sampled. Of two kinds of binary, it is the likelier one's."""
        return self._setup.problem

    @property
    def _name(self) -> str:
        return self._setup.data.name

    @property
    def _space(self) -> Space:
        """The priors to report."""
        return joined({fit.name: fit.space for fit in self._by_kind}) if self._by_kind else self.problem.space

    @property
    def samples(self) -> dict[str, np.ndarray]:
        """The draws of `total_mass` and of each sampled or derived parameter, of shape (chain, draw)."""
        return self._posterior.samples

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return summarise(self)

    def __repr__(self) -> str:
        return report(self.summary, dict(self._space.entries))

    def predict(self, t_days: Any, bands: Any, *, depth: Any = None, seed: int = 0) -> "DataArray":
        """Apparent AB magnitudes at any times and in any bands, with the model's own error.

        They include the dust, and any afterglow and host light that were fitted.

        Args:
            t_days: Days on the data's clock, which starts at the merger unless its time was fitted.
            bands: Filters, or their names.
            depth: A limiting AB magnitude for each band, or one for all.
            seed: Of the model's error.

        Returns:
            Up to 1200 draws, as (draw, t_days, band). The coordinate `extrapolated` is the share of them that
            lie beyond the Sedona models. With `depth` there are two more: the `chance` of being brighter than
            it, and the `horizon` in Mpc within which half of such kilonovae would be.
        """
        from jaxtherm.inference.report.outlook import MOST_DRAWS, Plan, beyond_the_data, outlook

        plan = Plan.of(t_days, bands, depth)
        picks = np.random.default_rng(0).permutation(self._posterior.stats["lp"].size)[:MOST_DRAWS]
        draws = {name: values.ravel()[picks] for name, values in self.samples.items()}
        light = outlook(self.problem, draws, plan, seed)
        announce(beyond_the_data(self.problem, draws, plan))
        return light

    def residuals(self) -> "Table":
        """The fitted rows, with the model's median magnitude and the observed magnitude less that.

        Returns:
            A table that also has the model's own error `model_err` and, if several sources shine, the
            magnitude of each, such as `model_afterglow` and `model_component_1`. Rows that were
            fitted in flux have their `flux` and `flux_err`, and one under 3σ is listed as a limit.
        """
        from astropy.table import Table

        problem, fitted = self.problem, self._prediction.fitted
        columns = {
            "t_days": problem.rows.t_days,
            "band": problem.rows.names,
            "mag": problem.observed,
            "mag_err": problem.error,
            "upper_limit": problem.upper_limit,
            "model": fitted,
            "residual": problem.observed - fitted,
        }
        parts = self._prediction.fitted_parts
        added = {"model_err": self._prediction.error}
        added |= {f"model_{label.replace(' ', '_')}": part for label, part in parts.items() if len(parts) > 1}
        labels = [band.label for band in problem.rows.bands] if problem.rows.bands else problem.rows.names
        units = {"t_days": "d"} | dict.fromkeys(("mag", "mag_err", "model", "residual", *added), "mag")
        fluxes = {}
        if problem._measurements.has_flux.any():
            fluxes = {"flux": problem.flux, "flux_err": problem.flux_error}
        units |= dict.fromkeys(fluxes, "uJy")
        return Table(columns | added | {"band_label": labels} | fluxes, units=units)

    def to_datatree(self) -> "DataTree":
        """The draws and the data, as posterior.nc holds them.

        Returns:
            The groups `posterior`, `sample_stats`, `log_likelihood` and `observed_data`, in ArviZ's layout.
        """
        from jaxtherm.inference.report.datatree import datatree

        return datatree(self.problem, self._posterior)

    def plot_corner(self) -> "Figure":
        """The posterior of the main parameters, alone and in pairs."""
        from jaxtherm.inference.report.corner import corner

        return corner(self.samples, self._space)

    def plot_light_curves(self) -> "Figure":
        """The model over the data: all the bands together, then each with its sources and its residuals."""
        from jaxtherm.inference.report.panels import light_curves

        return light_curves(self.problem, self._prediction, self._name)

    def plot_all_bands(self) -> "Figure":
        """The model over the data in one panel, with the bands offset from each other, for a paper."""
        from jaxtherm.inference.report.panels import all_bands

        return all_bands(self.problem, self._prediction, self._name)

    def plot_excluded(self) -> "Figure":
        """The masses and Ye that the data exclude, for a fit that finds no kilonova."""
        from jaxtherm.inference.report import exclusion

        if self._alternative is None:
            raise ValueError("This fit was not weighed against one with no kilonova. Use plot_corner.")
        return exclusion.plot(exclusion.exclusion(self.problem, self._alternative), self._name)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write summary.json, posterior.nc, residuals.ecsv, corner.png and light_curves.png.

        A fit that finds no kilonova adds excluded.png.

        Args:
            folder: Where to put them. It is made if need be, and other files in it are left alone.
            overwrite: Whether to replace an earlier result there. That is kept whole if writing fails.
        """
        with folders.claimed(folder, overwrite) as path:
            self._write(path, overwrite)

    def _write(self, path: Path, overwrite: bool) -> None:
        """Into a folder that has been claimed."""
        from jaxtherm.inference.report.exclusion import axes_of

        residuals = io.StringIO()
        self.residuals().write(residuals, format="ascii.ecsv")
        contents: dict[str, bytes | memoryview] = {
            "posterior.nc": self.to_datatree().to_netcdf(engine="h5netcdf"),
            "residuals.ecsv": residuals.getvalue().encode(),
            "corner.png": _png(self.plot_corner()),
            "light_curves.png": _png(self.plot_light_curves()),
            "summary.json": (json.dumps(self.summary, indent=2, allow_nan=False) + "\n").encode(),
        }
        if self._kilonova and not self._kilonova["detected"] and axes_of(self.problem):
            contents[folders.EXCLUDED] = _png(self.plot_excluded())
        if (weights := self._setup.config.weights) is not None:
            contents[folders.WEIGHTS] = OwnWeights.read(weights).content
        folders.write(path, contents, overwrite)


class _Loaded(Result):
    """What was written is given back as it was. The model is rebuilt when it is first needed."""

    _stored: Stored

    def __init__(self, stored: Stored) -> None:
        summary = stored.summary
        vars(self).update(_stored=stored, _posterior=stored.posterior, summary=summary)
        vars(self).update(warnings=tuple(summary["warnings"]))

    @property
    def problem(self) -> Problem:
        return self._stored.problem

    @property
    def _name(self) -> str:
        return self.summary["inputs"]["name"]

    @property
    def _space(self) -> Space:
        return joined(self._stored.spaces)

    @cached_property
    def _prediction(self) -> Prediction:  # type: ignore[override]
        return predict(self.problem, self._posterior, self.summary["seed"])

    @property
    def _alternative(self) -> Alternative | None:  # type: ignore[override]
        model = self.problem.model
        if model.afterglow or set(model.hosts) & set(self.problem.names):
            raise ValueError(f"The fit with no kilonova is not stored. See {folders.EXCLUDED}, or fit again.")
        return fixed_background(self.problem)

    def __repr__(self) -> str:
        return report(self._stored.completed_summary, dict(self._space.entries))

    def residuals(self) -> "Table":
        return self._stored.residuals()

    def to_datatree(self) -> "DataTree":
        return self._stored.tree.copy(deep=True)

    def _write(self, path: Path, overwrite: bool) -> None:
        folders.write(path, self._stored.files, overwrite)


def _png(figure: "Figure") -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()
