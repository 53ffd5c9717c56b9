"""jaxtherm's model for fiestaEM beside fiesta's own analytic kilonova: 6 bands by 100 times.

    python -m benchmarks.fiesta_model

Every parameter is an argument, the redshift too. sncosmo is given our curves, so nothing is downloaded.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import sncosmo
from fiesta.models.analytical_models.kilonova_models import OneComponentKilonovaModel

from benchmarks.timing import in_turns, ratio
from jaxtherm.filters import get_filter
from jaxtherm.plugins.fiesta import FiestaKilonova
from validation.markdown import print_table

BANDS = ["sdssg", "sdssr", "sdssi", "sdssz", "2massj", "2massks"]
T_DAYS = np.geomspace(0.3, 6.0, 100)
POINT = {"log10_mej": -1.5, "log10_vej": -0.7, "log10_kappa": 1.0, "log10_Xlan": -2.0, "Ye": 0.2}
POINT |= {"inclination_EM": 0.4, "redshift": 0.01, "luminosity_distance": 44.6}
FIESTA = "fiesta's `OneComponentKilonovaModel`"


def calls(model: Any) -> dict[str, Callable[[], Any]]:
    """`predict` as a user calls it, and the gradient of a sum of squares over it, as a sampler does."""
    names = [*model.parameter_names, "redshift", "luminosity_distance"]
    point = {name: jnp.asarray(POINT[name]) for name in names}

    def misfit(values: dict[str, jax.Array]) -> jax.Array:
        return sum(jnp.sum((magnitudes - 20) ** 2) for magnitudes in model.predict(values)[1].values())

    return {
        "predict": partial(model.predict, point),
        "gradient": partial(jax.jit(jax.value_and_grad(misfit)), point),
    }


def cpu_seconds(call: Callable[[], Any], count: int = 40) -> float:
    """The processor time of a call, after a warm-up. On a busy machine the clock would count the waits."""
    jax.block_until_ready(call())
    start = time.process_time()
    for _ in range(count):
        jax.block_until_ready(call())
    return (time.process_time() - start) / count


def main() -> None:
    for band in map(get_filter, BANDS):
        sncosmo.register(sncosmo.Bandpass(band.wavelength, band.transmission), band.name, force=True)
    models = {
        FIESTA: OneComponentKilonovaModel(BANDS, jnp.asarray(T_DAYS), temperature_floor=2500.0),
        'jaxtherm, `mix="frdm"`': FiestaKilonova(BANDS, T_DAYS, mix="frdm"),
        "jaxtherm, in Ye": FiestaKilonova(BANDS, T_DAYS),
        "jaxtherm, in Ye and inclined": FiestaKilonova(BANDS, T_DAYS, inclined=True),
    }
    taken = {}
    for kind in ("predict", "gradient"):
        timers = {name: partial(cpu_seconds, calls(model)[kind]) for name, model in models.items()}
        taken[kind] = in_turns(timers, 15)

    def cells(name: str, kind: str) -> list[str]:
        times = taken[kind][name]
        return [f"{1e3 * np.median(times):.2f}", f"{ratio(taken[kind][FIESTA], times):.1f}"]

    header = ["Model", "`predict` (ms)", "Times faster", "Value and gradient (ms)", "Times faster"]
    print_table(header, ([name, *cells(name, "predict"), *cells(name, "gradient")] for name in models))


if __name__ == "__main__":
    main()
