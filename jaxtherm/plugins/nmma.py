"""A model for NMMA's likelihood, alone or in a `CombinedLightCurveModelContainer`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from jaxtherm.filters import Filter, get_filter
from jaxtherm.filters.library import canonical_name
from jaxtherm.plugins import CITATIONS
from jaxtherm.plugins.emission import LAST_DAY
from jaxtherm.plugins.kilonova import Kilonova, check_sight_line

try:
    import sncosmo
    from nmma.core.constants import c_SI
    from nmma.core.conversion import get_redshift
    from nmma.em.model import LightCurveModelContainer
except ModuleNotFoundError as error:
    advice = "This model needs NMMA, and so Python 3.12 or later: pip install 'jaxtherm[nmma]'"
    raise ModuleNotFoundError(f"{error}. {advice}") from error

_TEN_PARSECS = 1e-5  # Mpc
_AFTERGLOW_BANDS = ("radio", "X-ray")  # how NMMA's names for them begin


class NMMAKilonova(LightCurveModelContainer):
    """jaxtherm's kilonova as a `LightCurveModelContainer`.

    NMMA itself applies `luminosity_distance`, `redshift`, `timeshift` and `Ebv`, and finds `inclination_EM`
    from `KNtheta` or `theta_jn`. Its likelihood rejects a point outside the model's limits.

    Args:
        filters: Band names, in a list or separated by commas. Names that jaxtherm knows need no download.
            Radio and X-ray bands are left to an afterglow.
        sample_times: Rest-frame days between which NMMA interpolates. The default is 150 from 0.02 to 30,
            evenly spaced in ln t. The model is dark until the merger and after 100 d.
        model: The name that NMMA reports.
        **settings: `components`, `mix`, `inclined`, `field`, `adiabatic`, `weights` and the r-process's
            settings, as in [`Kilonova`][jaxtherm.plugins.kilonova.Kilonova], which also names the parameters.
    """

    def __init__(
        self,
        filters: str | Sequence[str],
        sample_times: ArrayLike | None = None,
        model: str = "jaxtherm",
        **settings: Any,
    ) -> None:
        # The parent's constructor downloads every band that sncosmo lists, so its attributes are set here.
        self._kilonova = Kilonova(**settings)
        self.model = model
        self.model_parameters = list(self._kilonova.limits)
        self.model_times = np.array(
            self._kilonova._default_days() if sample_times is None else sample_times, dtype=float
        )
        self.filters = filters.split(",") if isinstance(filters, str) else list(filters)
        self.default_filts = [name for name in self.filters if not name.startswith(_AFTERGLOW_BANDS)]
        if not self.default_filts:
            raise ValueError("The model needs at least one ultraviolet, optical or infrared filter.")
        self._curves = tuple(map(_curve, self.default_filts))
        self.lambdas = 1e-10 * np.array([curve.pivot for curve in self._curves])  # m
        self.nu_0s = c_SI / self.lambdas
        self.redshift_func = get_redshift
        self.good_parameters = True

    @property
    def citation(self) -> dict[str, list[str]]:
        """The papers behind the model."""
        return {self.model: list(CITATIONS)}

    def check_vs_priors(self, priors: Mapping[str, Any]) -> None:
        """Refuse priors that reach beyond the model, which would cut the posterior short unseen.

        Args:
            priors: bilby's priors, by name.
        """
        super().check_vs_priors(priors)
        for name in self.model_parameters:
            prior: Any = priors.get(name)
            ends = [prior.minimum, prior.maximum] if hasattr(prior, "minimum") else []
            if not all(self._kilonova.covers(name, end) for end in ends):
                raise ValueError(f"{self._kilonova.rule(name)} Its prior is from {ends[0]:g} to {ends[1]:g}.")

    def sanity_checks(self, parameters: Mapping[str, Any]) -> None:
        """Set `good_parameters`, which NMMA's likelihood reads.

        Args:
            parameters: Values by name, after NMMA's conversions.
        """
        given = [name for name in self.model_parameters if name in parameters]
        self.good_parameters = all(np.all(self._kilonova.covers(name, parameters[name])) for name in given)

    def generate_lightcurve(self, sample_times: ArrayLike, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Absolute magnitudes, as NMMA defines them.

        Args:
            sample_times: Rest-frame days since the merger.
            parameters: A value for each of `model_parameters`, and optionally NMMA's own.

        Returns:
            For each filter, the AB magnitude at 10 pc of the light that redshifts into it, or inf for none.
        """
        self.em_parameter_setup(parameters, combine_params=False)
        given: Any = self.redshift
        redshift = float(getattr(given, "value", given))
        check_sight_line(redshift, self.luminosity_distance)
        values = {name: float(value) for name, value in self._kilonova.select(parameters).items()}

        times = np.atleast_1d(np.asarray(sample_times, dtype=float))
        shining = ~((times <= 0) | (times > LAST_DAY))  # a NaN stays, to be refused
        curves = {name: np.full(times.shape, np.inf) for name in self.default_filts}
        if shining.any():
            days = self._kilonova._rest_days(times[shining])
            table = self._kilonova.magnitudes(days, self._curves, values, redshift, _TEN_PARSECS)
            bandwidth = 2.5 * np.log10(1 + redshift)  # NMMA applies this factor of 1 + z itself
            for name, row in zip(self.default_filts, np.asarray(table, dtype=float), strict=True):
                curves[name][shining] = row + bandwidth
        return curves


def _curve(name: str) -> Filter:
    """jaxtherm's curve, or else sncosmo's, which NMMA's own models use."""
    known_to_sncosmo = (name.lower(), None) in sncosmo.bandpasses._BANDPASSES._loaders
    if canonical_name(name) or not known_to_sncosmo:
        return get_filter(name)
    bandpass = sncosmo.get_bandpass(name)
    return Filter(name, bandpass.wave, bandpass.trans)
