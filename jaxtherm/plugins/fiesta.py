"""A model for fiestaEM's likelihoods and samplers."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm.constants import C
from jaxtherm.filters import Filter, get_filter
from jaxtherm.filters.library import canonical_name
from jaxtherm.plugins.kilonova import WAVELENGTHS, Kilonova, check_sight_line

try:
    from fiesta.filters import Filter as FiestaFilter
    from fiesta.models.base import FiestaModel
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"{error}. This model needs fiestaEM: pip install 'jaxtherm[fiesta]'"
    ) from error

_C_ANGSTROM = 1e8 * C  # Å/s
_LINE = np.array([0.999, 1.001])  # the edges of the narrow band that stands for one frequency


class FiestaKilonova(FiestaModel):
    """jaxtherm's kilonova as a `FiestaModel`: jitted, differentiable, and fit for `CombinedModel`.

    Args:
        filters: Band names, `jaxtherm.filters.Filter`s or fiesta's own `Filter`s. Names that jaxtherm knows
            need no download. As fiesta's surrogates do, the model leaves out radio and X-ray bands.
        times: Increasing rest-frame days, up to 100, between which fiesta interpolates. The default is 150
            from 0.02 to 30, evenly spaced in ln t.
        **settings: `components`, `mix`, `inclined`, `field`, `adiabatic`, `weights` and the r-process's
            settings, as in [`Kilonova`][jaxtherm.plugins.kilonova.Kilonova], which also names the parameters.

    Attributes:
        parameter_names: What `predict` needs, besides `luminosity_distance` and `redshift`.
        parameter_distributions: Each parameter's lowest and highest value.
    """

    def __init__(self, filters: Any, times: ArrayLike | None = None, **settings: Any) -> None:
        self._kilonova = Kilonova(**settings)
        self._curves: dict[str, Filter] = {}
        self.parameter_names = list(self._kilonova.limits)
        self.parameter_distributions = dict(self._kilonova.limits)
        self.nus = _C_ANGSTROM / np.array(WAVELENGTHS[::-1])  # fiesta admits only the filters within these
        super().__init__("jaxtherm", filters)
        self.times = times
        if not self.filters:
            raise ValueError("The model needs at least one ultraviolet, optical or infrared filter.")

    @property
    def times(self) -> Any:
        """The rest-frame days of the light curve."""
        return jnp.array(self._days)

    @times.setter
    def times(self, times: Any) -> None:
        days = self._kilonova._rest_days(self._kilonova._default_days() if times is None else times)
        if np.any(np.diff(days) <= 0):
            raise ValueError("times must increase, since fiesta interpolates between them.")
        self._days = days
        self._programs: dict[tuple[str, ...], Any] = {}  # by the filters' names

    def add_filters(self, filters: Any) -> None:
        """Add bands to the model.

        Args:
            filters: One or more, as in the constructor.
        """
        several = isinstance(filters, Iterable) and not isinstance(filters, str)
        for band in filters if several else [filters]:
            name, ours, theirs = _in_both_forms(band)
            self._curves.setdefault(name, ours)
            super().add_filters(theirs)

    def predict(self, x: Mapping[str, Any]) -> tuple[Array, dict[str, Array]]:
        """The light curve in each of the model's filters.

        Args:
            x: A value for each of `parameter_names`, `luminosity_distance` (Mpc) and `redshift` (default 0).
                A plain number outside its limits raises an error, and a JAX array gives NaN.

        Returns:
            The observer-frame days, and each filter's apparent AB magnitudes, without dust.
        """
        if "luminosity_distance" not in x:
            raise ValueError("The model needs luminosity_distance, in Mpc. Give it a prior or a fixed value.")
        sight_line = x.get("redshift", 0.0), x["luminosity_distance"]
        check_sight_line(*sight_line)
        names = tuple(self.filters)  # fiesta's likelihood removes those that have no data
        if names not in self._programs:
            bands = tuple(self._curves[name] for name in names)
            self._programs[names] = jax.jit(partial(_predict, self._kilonova, self._days, bands, names))
        return self._programs[names](self._kilonova.select(x), *sight_line)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, which every likelihood makes, compiles its own programs."""
        return vars(self) | {"_programs": {}}


def _predict(
    model: Kilonova,
    days: tuple[float, ...],
    bands: tuple[Filter, ...],
    names: tuple[str, ...],
    values: Mapping[str, Any],
    redshift: Any,
    distance: Any,
) -> tuple[Array, dict[str, Array]]:
    table = model.magnitudes(days, bands, values, redshift, distance)
    return (1 + redshift) * np.array(days), dict(zip(names, table, strict=True))


def _in_both_forms(band: Any) -> tuple[str, Filter, Any]:
    """A band's name, with its curve as our Filter and as fiesta's."""
    if isinstance(band, str) and not canonical_name(band):
        band = FiestaFilter(band)
    if isinstance(band, FiestaFilter):
        wavelength = _C_ANGSTROM / np.asarray(band.nus, dtype=float)
        if wavelength.size == 1:
            return band.name, Filter(band.name, wavelength * _LINE, np.ones(2)), band
        return band.name, Filter(band.name, wavelength, np.asarray(band.trans)), band
    ours = get_filter(band)
    # Under its own name, fiesta would download the curve from sncosmo.
    theirs = FiestaFilter("jaxtherm", _C_ANGSTROM / ours.wavelength[::-1], ours.transmission[::-1])
    theirs.name = band if isinstance(band, str) else ours.name
    return theirs.name, ours, theirs
