"""The kernel against the analog Monte Carlo in numba, at equal noise: python -m benchmarks.transport

The model is the fiducial one (5e-3 solar masses, 0.2 c, a random field, frdm) at 24 times over 0.1-30 d. Each
code's noise is the scatter of f_tot between seeds, pooled over runs of three bins, at its worst.

`--against FOLDER` also times the kernel of another checkout. Each kernel has a process of its own, and they
take turns with the baseline. Times are CPU time, summed over threads.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

import jaxtherm as jt
from benchmarks.timing import in_turns, ratio
from jaxtherm.constants import GEOMETRIES
from jaxtherm.transport import DEFAULT_PACKETS
from tests.oracle import prepare
from validation.markdown import print_table

ROOT = Path(__file__).resolve().parents[1]
TIMES = np.geomspace(0.1, 30, 24)
POINT = np.array([5e-3, 0.2, 0.25, 1.0, 0.0, 0.05], np.float32)
MASSES = np.geomspace(1e-3, 5e-2, 64, dtype=np.float32)
NOISE, SEEDS, TRIAL, ROUNDS = 0.005, 48, 50_000, 9
TUNED_SHARES = {"beta": 0.62, "alpha": 0.13, "gamma": 0.22, "fission": 0.03}
EXTRAS = ("tenfold", "masses", "gradient", "tuned", "thin")
# Thin ejecta after 30 d, as (mass, velocity). A run there is at its noisiest.
THIN = np.array([[1e-4, 0.1], [1e-4, 0.3], [1e-3, 0.2], [1e-3, 0.4]], np.float32)
LATE = np.geomspace(30, 100, 4)
CUSPS = (1.0, 2.0)  # δ. Training runs reach the second, where a few paths leave most of the heat.
THIN_SEEDS = 32


def model(p: Any, seed: int = 0, packets: int = DEFAULT_PACKETS) -> jt.Efficiency:
    ejecta, mix = jt.Ejecta(p[0], p[1], aspect_ratio=p[3]), jt.Composition(light=p[4], translead=p[5])
    return jt.thermalize(TIMES, ejecta, jt.Field.random(p[2]), mix, key=jax.random.key(seed), packets=packets)


def cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    jax.block_until_ready(call())
    return time.process_time() - start


def worst_noise(run: Callable[[int], Array | np.ndarray]) -> float:
    """Pooling keeps the luck of 48 seeds from inflating the largest of 24 estimates."""
    f = np.array([run(seed) for seed in range(SEEDS)])
    return float(np.sqrt(np.convolve(f.var(0, ddof=1) / f.mean(0) ** 2, np.ones(3) / 3, "valid").max()))


def thin_noise(geometry: str) -> list[list[float]]:
    """For each cusp, the rms relative noise of f_β and of f_α, and the seconds that a run takes."""

    @jax.jit
    def efficiencies(p: Array, cusp: float, seed: int) -> tuple[Array, Array]:
        source = jt.Source.power_law({"beta": 0.2, "alpha": 0.05, "gamma": 0.45}, index=1.3)
        ejecta = jt.Ejecta(p[0], p[1], inner_index=cusp)
        f = jt.thermalize(LATE, ejecta, jt.Field(geometry), source, key=jax.random.key(seed))
        return f.beta, f.alpha

    def measured(cusp: float) -> list[float]:
        f = np.array([[efficiencies(p, cusp, seed) for p in THIN] for seed in range(THIN_SEEDS)])
        variance = f.var(0, ddof=1) / f.mean(0) ** 2  # (model, species, time)
        seconds = [cpu_seconds(partial(efficiencies, THIN[0], cusp, seed)) for seed in range(ROUNDS)]
        return [*np.sqrt(variance.mean((0, 2))).tolist(), float(np.median(seconds))]

    return list(map(measured, CUSPS))


def baseline(shares: dict[str, float] | None) -> Callable[[], float]:
    """A timer of the analog code, scaled to just enough packets for NOISE, shared by power or as given."""
    analog = prepare(TIMES, jt.Ejecta(5e-3, 0.2), jt.Field.random(0.25), jt.Composition.preset("frdm"))
    packets = {name: share * TRIAL for name, share in (shares or analog.shares()).items()}
    more = (worst_noise(lambda seed: analog.run(packets, seed).f["total"]) / NOISE) ** 2
    return lambda: more * cpu_seconds(partial(analog.run, packets))


def serve() -> None:
    """Answer each name on standard input with one measurement. A call's first includes its compilation."""
    jax.config.update("jax_enable_compilation_cache", False)
    value = jax.jit(model)
    masses = jax.jit(jax.vmap(lambda mass, p: model([mass, *p[1:]]), in_axes=(0, None)))
    calls = {
        "value": partial(value, POINT, 0),
        "gradient": partial(jax.jit(jax.grad(lambda p: model(p).total.sum())), POINT),
        "masses": partial(masses, MASSES, POINT),
        "tenfold": partial(jax.jit(partial(model, packets=10 * DEFAULT_PACKETS)), POINT),
    }
    measures: dict[str, Callable[[], Any]] = {
        name: partial(cpu_seconds, call) for name, call in calls.items()
    } | {
        "noise": partial(worst_noise, lambda seed: value(POINT, seed).total),
        "memory": lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }
    measures |= {geometry: partial(thin_noise, geometry) for geometry in GEOMETRIES}
    for name in sys.stdin:
        print(json.dumps(measures[name.strip()]()), flush=True)


class Kernel:
    """The kernel of one checkout, in a process of its own."""

    def __init__(self, folder: Path) -> None:
        command = [sys.executable, "-P", __file__, "--serve"]
        environment = os.environ | {"PYTHONPATH": f"{folder.resolve()}{os.pathsep}{ROOT}"}
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=environment, text=True, **pipes)

    def measure(self, name: str) -> Any:
        assert self.process.stdin and self.process.stdout
        print(name, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def main(folders: dict[str, Path], extras: list[str]) -> None:
    kernels = {name: Kernel(folder) for name, folder in folders.items()}
    calls = [call for call in ("value", "tenfold", "masses", "gradient") if call in ("value", *extras)]
    # The peak memory is read before the gradient can raise it.
    order = [*calls[:2], "memory", *calls[2:], "noise", *(GEOMETRIES if "thin" in extras else ())]
    first = {(name, call): kernel.measure(call) for call in order for name, kernel in kernels.items()}
    timers: dict[Any, Callable[[], float]] = {"plain": baseline(None)}
    if "tuned" in extras:
        timers["tuned"] = baseline(TUNED_SHARES)
    timers |= {(name, call): partial(kernels[name].measure, call) for call in calls for name in kernels}
    taken: dict[Any, np.ndarray] = in_turns(timers, ROUNDS)
    for kernel in kernels.values():
        kernel.process.communicate()

    def column(name: str) -> dict[str, str]:
        one = taken[name, "value"]
        rows = {
            "One model": f"{1e3 * np.median(one):.0f} ms, at {first[name, 'noise']:.2%} noise",
            "Times faster than the baseline": f"{ratio(taken['plain'], one):.0f}",
            "First call": f"{first[name, 'value']:.1f} s",
        }
        if "tuned" in extras:
            rows["Times faster than a baseline with tuned packets"] = f"{ratio(taken['tuned'], one):.0f}"
        if "tenfold" in extras:
            rows["Ten times the packets: times the time"] = f"{ratio(taken[name, 'tenfold'], one):.1f}"
            rows["Their peak memory"] = f"{first[name, 'memory']:.1f} GB"
        if "masses" in extras:
            rows["64 masses by `vmap`: times one model's time"] = f"{ratio(taken[name, 'masses'], one):.1f}"
        if "gradient" in extras:
            rows["Gradient in six parameters"] = f"{1e3 * np.median(taken[name, 'gradient']):.0f} ms"
            rows["Its first call"] = f"{first[name, 'gradient']:.1f} s"
        for geometry in GEOMETRIES if "thin" in extras else ():
            for cusp, (beta, alpha, seconds) in zip(CUSPS, first[name, geometry], strict=True):
                noise = f"{beta:.1%}, {alpha:.1%} in {1e3 * seconds:.0f} ms"
                rows[f"Thin, {geometry}, δ = {cusp:g}: noise of β, α"] = noise
        return rows

    columns = [column(name) for name in kernels]
    print(f"The baseline at {NOISE:.1%} noise takes {np.median(taken['plain']):.1f} s.")
    print_table(["Measure", *kernels], ([row, *(each[row] for each in columns)] for row in columns[0]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout to time as well")
    parser.add_argument("--extras", nargs="*", choices=EXTRAS, default=EXTRAS, help="(default: all)")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve()
    else:
        here = {"This checkout": ROOT}
        main(here | ({"The other": args.against} if args.against else {}), args.extras)
