"""The kernel against the analog Monte Carlo in numba, at equal noise: python -m benchmarks.transport

The model is the fiducial one (5e-3 solar masses, 0.2 c, a random field, frdm) at 24 times over 0.1-30 d. Each
code's noise is the scatter of f_tot between seeds, pooled over runs of three bins, at its worst.
"""

import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

import jaxtherm as jt
from benchmarks.timing import in_turns, once, ratio, seconds
from jaxtherm.transport import DEFAULT_PACKETS
from tests.oracle import prepare

TIMES = np.geomspace(0.1, 30, 24)
POINT = np.array([5e-3, 0.2, 0.25, 1.0, 0.0, 0.05], np.float32)
MASSES = np.geomspace(1e-3, 5e-2, 64, dtype=np.float32)
NOISE, SEEDS, TRIAL, ROUNDS = 0.005, 48, 100_000, 15
TUNED_SHARES = {"beta": 0.62, "alpha": 0.13, "gamma": 0.22, "fission": 0.03}


def model(p: Any, seed: int = 0, packets: int = DEFAULT_PACKETS) -> jt.Efficiency:
    ejecta, mix = jt.Ejecta(p[0], p[1], aspect_ratio=p[3]), jt.Composition(light=p[4], translead=p[5])
    return jt.thermalize(TIMES, ejecta, jt.Field.random(p[2]), mix, key=jax.random.key(seed), packets=packets)


def worst_noise(run: Callable[[int], Array | np.ndarray]) -> float:
    """Pooling keeps the luck of 48 seeds from inflating the largest of 24 estimates."""
    f = np.array([run(seed) for seed in range(SEEDS)])
    return float(np.sqrt(np.convolve(f.var(0, ddof=1) / f.mean(0) ** 2, np.ones(3) / 3, "valid").max()))


def baseline(shares: dict[str, float] | None) -> Callable[[], object]:
    """A run of the analog code with just enough packets for the target noise, shared by power or as given."""
    problem = prepare(TIMES, jt.Ejecta(5e-3, 0.2), jt.Field.random(0.25), jt.Composition.preset("frdm"))

    def run(packets: float, seed: int = 0) -> np.ndarray:
        return problem.run({name: x * packets for name, x in (shares or problem.shares()).items()}, seed).f[
            "total"
        ]

    return partial(run, TRIAL * (worst_noise(partial(run, TRIAL)) / NOISE) ** 2)


def scaled(factor: int) -> None:
    """Print how many times longer `factor` times the packets take, and their peak memory in GB."""
    more, usual = (partial(jax.jit(partial(model, packets=n * DEFAULT_PACKETS)), POINT) for n in (factor, 1))
    once(more)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    taken = in_turns({"more": partial(seconds, more, 1), "usual": partial(seconds, usual, 1)}, ROUNDS)
    print(ratio(taken["more"], taken["usual"]), memory)


def main() -> None:
    jax.config.update("jax_enable_compilation_cache", False)
    # First, since a child's peak memory starts from its parent's.
    command = [sys.executable, "-c", "from benchmarks.transport import scaled; scaled(10)"]
    longer, memory = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    value = jax.jit(model)
    gradient = jax.jit(jax.grad(lambda p: model(p).total.sum()))
    masses = jax.jit(jax.vmap(lambda mass, p: model([mass, *p[1:]]), in_axes=(0, None)))
    compiling = [once(partial(value, POINT, 0)), once(partial(gradient, POINT))]
    noise = worst_noise(lambda seed: value(POINT, seed).total)
    calls: dict[str, Callable[[], object]] = {
        "slow": baseline(None),
        "one": partial(value, POINT, 0),
        "tuned": baseline(TUNED_SHARES),
        "many": partial(masses, MASSES, POINT),
        "slope": partial(gradient, POINT),
    }
    taken = in_turns({name: partial(seconds, call, 1) for name, call in calls.items()}, ROUNDS)
    slow, one, tuned, many, slope = taken.values()
    print(f"numba at {NOISE:.2%} noise: {_ms(slow)}, or {_ms(tuned)} with packets shared to suit this model")
    print(f"kernel, {DEFAULT_PACKETS} packets at {noise:.2%} noise: {_ms(one)}")
    print(f"one model: {ratio(slow, one):.0f} times faster, or {ratio(tuned, one):.0f} times")
    print(f"64 masses: {_ms(many)}, {len(MASSES) * ratio(slow, many):.0f} times faster than 64 numba runs")
    print(f"gradient in {len(POINT)} parameters: {_ms(slope)}, {ratio(slope, one):.1f} values")
    print(f"compiling: {compiling[0]:.1f} s, and {compiling[1]:.1f} s for the gradient")
    print(f"10 times the packets: {longer:.1f} times the time, peak memory {memory:.2f} GB")


def _ms(times: np.ndarray) -> str:
    return f"{1e3 * np.median(times):.0f} ms"


if __name__ == "__main__":
    main()
