"""The transfer against a Monte Carlo in numba, at 0.05 mag of noise: python -m benchmarks.radiation

The model is the tests' layered one, in grizJHK from 0.7 to 8 d. The Monte Carlo
is scaled to a median noise of 0.05 mag in 8 bins of time. Times are CPU time, and they take turns.
"""

import argparse
import resource
from functools import partial

import jax
import numpy as np
from jaxtyping import Array

import jaxtherm as jt
from benchmarks.timing import in_turns, ratio
from benchmarks.transport import cpu_seconds
from jaxtherm.emulator import Emulator
from jaxtherm.lightcurve import heating
from tests.oracle import photons
from validation.markdown import print_table

NOISE, PACKETS, ROUNDS = 0.05, 60_000, 3
EDGES = np.geomspace(0.7, 8, 9)
POINT = np.array([0.03, 0.2, 0.2, 0.32, 0.14], np.float32)


def magnitudes(x: Array | np.ndarray) -> Array:
    layers = jt.Layers([jt.RProcess(x[2]), jt.RProcess(x[3])], [x[4]])
    return jt.radiate(EDGES, jt.Ejecta(x[0], x[1]), layers).absolute_magnitude(photons.BANDS)


def peak_memory() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def speed() -> None:
    first = cpu_seconds(partial(magnitudes, POINT))
    memory = peak_memory()
    ejecta, layers, _ = photons.MODELS["layered"]
    heatings = [heating("emulator", ejecta, mix=mix, emulator=Emulator.load()) for mix in layers.mixes]
    monte_carlo = partial(photons.run, ejecta, layers, heatings, EDGES[-1], PACKETS)
    more = (np.median(monte_carlo().magnitudes(photons.BANDS, EDGES)[1]) / NOISE) ** 2
    calls = {
        "value": partial(jax.jit(magnitudes), POINT),
        "gradient": partial(jax.jit(jax.grad(lambda x: magnitudes(x).mean())), POINT),
        "monte carlo": monte_carlo,
    }
    compiling = {name: cpu_seconds(call) for name, call in calls.items()}
    taken = in_turns({name: partial(cpu_seconds, call) for name, call in calls.items()}, ROUNDS)
    rows = {
        "One model": f"{np.median(taken['value']):.2f} s",
        "Times faster than the Monte Carlo": f"{more * ratio(taken['monte carlo'], taken['value']):.0f}",
        "Gradient in five parameters, in values": f"{ratio(taken['gradient'], taken['value']):.1f}",
        "Peak memory of a process that runs one model": f"{memory:.2f} GB",
        "First call; first gradient": f"{first:.0f} s; {compiling['gradient']:.0f} s",
    }
    print_table(["Measure", "Result"], rows.items())


def agreement(packets: int) -> None:
    rows = []
    for name in photons.MODELS:
        ours, theirs, noise = photons.compare(name, packets)
        measured = noise < 0.1
        miss, noise = (np.sqrt(np.mean(values[measured] ** 2)) for values in (ours - theirs, noise))
        rows.append([name, measured.sum(), f"{miss:.2f}", f"{noise:.2f}"])
    print_table(["Model", "Points of 56", "Difference (mag rms)", "The Monte Carlo's noise"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=300_000, help="for the test of agreement")
    speed()
    agreement(parser.parse_args().packets)
