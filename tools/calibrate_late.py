"""Calibrate the late spectrum on the only two kilonovae seen in the infrared after a month.

    python -m tools.calibrate_late

It prints the numbers of `jaxtherm.lightcurve.late.Nebula`, and the residuals of docs/lightcurves.md.
An event's late power depends on its mass and Ye, which a fit would set. So the calibration leaves each
event's brightness free, and takes only its colours and its decline.
"""

from typing import NamedTuple

import jax
import numpy as np
from scipy.optimize import least_squares

import jaxtherm as jt
from jaxtherm.emulator import Emulator
from jaxtherm.inference import load_event
from jaxtherm.lightcurve import LightCurve, Observer, heating
from jaxtherm.lightcurve.late import Nebula
from jaxtherm.lightcurve.models import with_late_light
from validation.markdown import print_table

EJECTA = {"mass": 0.05, "velocity": 0.15}
YIELDS = {"ye": 0.15, "spread": 0.05}
FITTED = ("temperature", "cooling_index", "line_share")
# Days, band and AB magnitude, from Levan et al. (2024). The afterglow spoils F277W at 61.5 d.
JWST = ((28.9, "f277w", 26.24), (28.9, "f356w", 25.42), (28.9, "f444w", 24.62), (61.5, "f444w", 26.97))
JWST_REDSHIFT = 0.065


class Event(NamedTuple):
    """The late detections, and the light at their times before it has the late spectrum."""

    name: str
    bands: list[str]
    observed: np.ndarray
    curve: LightCurve

    def residuals(self, nebula: Nebula | None) -> np.ndarray:
        """The observed magnitudes less the model's."""
        curve = with_late_light(self.curve, nebula) if nebula else self.curve
        return self.observed - np.asarray(curve.apparent_magnitude(self.bands, paired=True), float)

    def shape_residuals(self, nebula: Nebula) -> np.ndarray:
        """The same, with the event's brightness adjusted."""
        residuals = self.residuals(nebula)
        return residuals - residuals.mean()


def events() -> list[Event]:
    ejecta, mix = jt.Ejecta(**EJECTA), jt.RProcess(**YIELDS)
    deposited = heating("emulator", ejecta, mix=mix, emulator=Emulator.load())

    def event(name: str, observer: Observer, t_days: np.ndarray, bands: list[str], mag: np.ndarray) -> Event:
        curve = jt.light_curve(t_days, ejecta, deposited, mix.lanthanides, observer=observer)
        return Event(name, bands, mag, curve)

    data = load_event("at2017gfo")
    late = (data.t_days > 30) & ~data.upper_limit
    seen = Observer(data.redshift, data.distance, data.ebv or 0.0)
    t_days, bands, mag = map(np.array, zip(*JWST, strict=True))
    return [
        event(data.name, seen, data.t_days[late], data.band[late].tolist(), data.mag[late]),
        event("GRB 230307A", Observer(JWST_REDSHIFT), t_days, bands.tolist(), mag),
    ]


def calibrated(some: list[Event]) -> Nebula:
    def nebula(logarithms: np.ndarray) -> Nebula:
        return Nebula(**dict(zip(FITTED, np.exp(logarithms), strict=True)))

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        return np.concatenate([event.shape_residuals(nebula(logarithms)) for event in some])

    return nebula(least_squares(residuals, np.log([800.0, 0.5, 0.05])).x)


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    both = events()
    best = calibrated(both)
    print(", ".join(f"{name} = {getattr(best, name):.3g}" for name in FITTED))
    models = {
        "No late light": lambda event: event.residuals(None),
        "Late light": lambda event: event.residuals(Nebula()),
        "With each event's brightness adjusted": lambda event: event.shape_residuals(Nebula()),
    }
    labels = [
        f"{event.name}, {band} at {t:g} d"
        for event in both
        for t, band in zip(event.curve.t_days, event.bands, strict=True)
    ]
    found = np.array([np.concatenate([model(event) for event in both]) for model in models.values()])
    rows = [[label, *(f"{x:+.2f}" for x in row)] for label, row in zip(labels, found.T, strict=True)]
    rows.append(["rms", *(f"{x:.2f}" for x in np.sqrt(np.mean(found**2, axis=1)))])
    print_table(["Observed − model (mag)", *models], rows)


if __name__ == "__main__":
    main()
