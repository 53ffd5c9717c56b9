"""Where and when the merger was: redshift, distance, dust and time, from the user, the file and Planck18."""

from typing import NamedTuple

import numpy as np

from jaxtherm.inference.config import Config
from jaxtherm.inference.model.parameters import bounds, central, named
from jaxtherm.inference.model.priors import Normal, Prior
from jaxtherm.inference.model.space import Priors
from jaxtherm.inference.photometry import Bolometric, Photometry
from jaxtherm.lightcurve.observer import redshift_at

_FAR_TAIL = 5.0  # standard deviations at which a normal prior is taken to end


class Location(NamedTuple):
    """Where the redshift `follows_distance`, `redshift` is its value at the prior's median distance."""

    redshift: float
    follows_distance: bool
    sight_line: dict[str, Prior | float]

    @property
    def redshift_range(self) -> tuple[float, float]:
        if not self.follows_distance:
            return self.redshift, self.redshift
        near, far = likely_range(self.sight_line["distance"])
        return float(redshift_at(near)), float(redshift_at(far))


def likely_range(prior: Prior | float) -> tuple[float, float]:
    """The bounds of `prior`, without a Gaussian's far tails."""
    if isinstance(prior, Normal):
        prior = prior.within(prior.mean - _FAR_TAIL * prior.sd, prior.mean + _FAR_TAIL * prior.sd)
    return bounds(prior)


def locate(
    data: Photometry | Bolometric, redshift: float | None, priors: Priors, cautions: list[str]
) -> Location:
    """The user's values outrank the file's, and Planck18 supplies a missing redshift or distance."""
    redshift = data.redshift if redshift is None else redshift
    if isinstance(data, Bolometric):
        if unused := [name for name in named(budget="distance_and_dust") if name in priors]:
            cautions.append(
                f"Luminosities already allow for distance and dust, so {', '.join(unused)} is unused."
            )
        return Location(0.0 if data.rest_frame else float(redshift or 0.0), False, {})
    distance = _distance(data, priors, redshift)
    typical = central(distance)
    implied = float(redshift_at(typical))
    if redshift is not None and abs(redshift - implied) > 0.25 * implied + 0.003:
        cautions.append(
            f"A distance of {typical:g} Mpc means a redshift of {implied:.3g} in Planck18, not {redshift:g}. "
            "Both are used as given; check them."
        )
    sight_line = {
        "distance": distance,
        "ebv": _galactic_dust(data, priors, cautions),
        "host_ebv": priors.get("host_ebv", 0.0),
    }
    if redshift is None:
        return Location(float(f"{implied:.4g}"), isinstance(distance, Prior), sight_line)
    return Location(float(redshift), False, sight_line)


def _distance(data: Photometry, priors: Priors, redshift: float | None) -> Prior | float:
    moved = data.redshift is not None and not np.isclose(redshift, data.redshift, rtol=0.05)  # type: ignore[arg-type]
    distance = priors.get("distance", None if moved else data.distance)
    if distance is not None:
        return distance
    if not redshift:
        raise ValueError(
            f"{data.name} does not say how far away the source is. Give --distance in Mpc, or a --redshift "
            "above 0 (in Python or a configuration file, distance= or redshift=)."
        )
    from astropy.cosmology import Planck18

    return float(Planck18.luminosity_distance(redshift).value)


def _galactic_dust(data: Photometry, priors: Priors, cautions: list[str]) -> Prior | float:
    if data.dereddened[data.optical].all():
        if priors.get("ebv", 0.0) != 0.0:
            raise ValueError(f"{data.name} is already corrected for Milky Way dust. Remove ebv.")
        return 0.0
    if data.ebv is None and "ebv" not in priors:
        cautions.append("No Milky Way dust is applied. Give --ebv, or --ebv 0 if the data are dereddened.")
    return priors.get("ebv", data.ebv or 0.0)


def merger_day(data: Photometry | Bolometric, config: Config) -> Prior | float:
    """The prior of the merger's time on the data's clock, which is 0 unless the user says otherwise."""
    if "merger_time" not in config.priors:
        return config.priors.get("merger_day", 0.0)
    if data.merger_time is None:
        raise ValueError(
            f"The times of {data.name} have no dates, so merger_time cannot be set. "
            "Set merger_day, the days from the zero of those times to the merger."
        )
    prior = config.priors["merger_time"]
    if not isinstance(prior, Prior):
        return prior - data.merger_time
    if prior.kind == "log_uniform":
        raise ValueError("A date has no natural logarithm. Give merger_time a uniform or a normal prior.")
    return prior.within(*likely_range(prior)).shifted(-data.merger_time)
