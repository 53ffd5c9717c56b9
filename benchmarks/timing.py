"""The timer that every benchmark uses."""

import statistics
import time
from collections.abc import Callable, Mapping

import jax
import numpy as np


def once(call: Callable[[], object]) -> float:
    """Seconds that one call takes, waiting for any JAX result."""
    start = time.perf_counter()
    jax.block_until_ready(call())
    return time.perf_counter() - start


def seconds(call: Callable[[], object], repeats: int = 7, calls: int = 1) -> float:
    """Median seconds a call after one warm-up, from `repeats` timings of `calls` calls each."""

    def batch() -> None:
        for _ in range(calls):
            _wait(call())

    batch()
    return statistics.median(once(batch) for _ in range(repeats)) / calls


def in_turns(timers: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, np.ndarray]:
    """Each timer's reading in each round. They take turns, so that the machine's load touches all alike."""
    readings = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, readings.T, strict=True))


def ratio(slow: np.ndarray, fast: np.ndarray) -> float:
    """The median of each round's ratio. Two separate medians could come from rounds with different loads."""
    return float(np.median(slow / fast))


def _wait(result: object) -> None:
    if isinstance(result, jax.Array):
        result.block_until_ready()
    else:
        jax.block_until_ready(result)
