"""Check the default device against one CPU, and time both: python -m benchmarks.accelerator

It runs a batch of transport models, a batch of emulated ones and a small sweep on every device that JAX sees,
and again in a process that sees one CPU. The random numbers are the same, so the results should agree to
rounding. The exit status is 1 if they do not. Compiling is not timed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

import jaxtherm as jt
from jaxtherm.emulator import Emulator, SweepConfig, run_sweep
from validation.markdown import print_table

T_DAYS = np.geomspace(0.1, 30, 24)
PARTS = ("transport", "emulator", "sweep")
# Rounding can send a rare packet another way, which moves a transport run by a part of its noise.
TOLERANCES = {"transport": 2e-3, "emulator": 2e-4, "sweep": 2e-3}
_CURVES_A_MODEL = 200  # the emulator's batch, over the transport's


def efficiencies(model: Callable[..., jt.Efficiency], count: int) -> Callable[[], Array]:
    def total(velocity: Array) -> Array:
        return model(T_DAYS, jt.Ejecta(5e-3, velocity), jt.Field.random(), jt.Composition()).total

    program, velocities = jax.jit(jax.vmap(total)), np.linspace(0.1, 0.3, count)
    return lambda: program(velocities)


def swept(count: int) -> np.ndarray:
    one_case = {"fields": "random", "adiabatic": False, "mass": 5e-3, "t_days": T_DAYS}
    config = SweepConfig(points=count, shard_size=count, ye=[0.1, 0.3], **one_case)
    with tempfile.TemporaryDirectory() as folder:
        return run_sweep(folder, config, progress=False)["total"].to_numpy()


def measured(count: int, parts: list[str]) -> dict[str, Any]:
    """Each part's result and seconds, on this process's devices."""
    calls = {
        "transport": efficiencies(jt.thermalize, count),
        "emulator": efficiencies(Emulator.load(), _CURVES_A_MODEL * count),
        "sweep": lambda: swept(count),
    }
    found: dict[str, Any] = {}
    for name in parts:
        found[name], start = np.asarray(calls[name]()), time.perf_counter()
        again = np.asarray(calls[name]())
        found[f"{name} seconds"] = time.perf_counter() - start
        found[f"{name} repeats"] = np.array_equal(again, found[name])
    return found


def on_one_cpu(count: int, parts: list[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cpu.npz"
        command = [
            sys.executable,
            "-m",
            "benchmarks.accelerator",
            f"--models={count}",
            f"--save={path}",
            *parts,
        ]
        subprocess.run(
            command, env=os.environ | {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "1"}, check=True
        )
        with np.load(path) as stored:
            return dict(stored)


def report(device: dict[str, Any], cpu: dict[str, Any]) -> bool:
    """Print the comparison, and return whether every part agrees. NaN does not."""
    rows, agreed = [], True
    for name in (name for name in PARTS if name in device):
        difference = np.abs(device[name] / cpu[name] - 1).max()
        agrees = bool(difference <= TOLERANCES[name])
        speed_up = cpu[f"{name} seconds"] / device[f"{name} seconds"]
        repeats = "yes" if device[f"{name} repeats"] else "no"
        rows.append([name, f"{difference:.1e}", "yes" if agrees else "NO", repeats, f"{speed_up:.1f}"])
        agreed &= agrees
    print_table(["Part", "Largest difference in f_tot", "Agrees", "Repeats exactly", "Speed-up"], rows)
    return agreed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--models", type=int, default=64, help="in the transport's batch and in the sweep")
    parser.add_argument("--save", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    chosen = args.parts or list(PARTS)
    results = measured(args.models, chosen)
    if args.save:
        np.savez(args.save, **results)
    else:
        print(f"{jax.local_device_count()} × {jax.devices()[0].device_kind}, against one CPU device:")
        sys.exit(not report(results, on_one_cpu(args.models, chosen)))
