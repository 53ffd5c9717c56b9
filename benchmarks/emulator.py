"""The emulator at 100 times, beside redback's interpolation in Table 1 of Barnes et al. (2016).

    python -m benchmarks.emulator

Every input check is left in. redback is timed if it is installed; its call gives only the three
coefficients of the paper's formula, and the time to evaluate that formula is not counted.
"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxtherm as jt
from benchmarks.timing import in_turns, once, ratio, seconds
from jaxtherm.emulator import Emulator

T_DAYS = np.geomspace(0.1, 30, 100)
BATCH = 4096
ROUNDS = 25


def curve(t_days: Any, mass: Any, velocity: Any, coherence: Any, light: Any) -> jt.Efficiency:
    return Emulator.load()(
        t_days, jt.Ejecta(mass, velocity), jt.Field.random(coherence), jt.Composition(light)
    )


def total(t_days: jax.Array, parameters: jax.Array) -> jax.Array:
    return curve(t_days, *parameters).total


def calls() -> dict[str, tuple[Callable[[], Any], int]]:
    """Each call, and the number of curves that it gives."""
    times, point = jnp.asarray(T_DAYS), jnp.array([5e-3, 0.2, 0.25, 0.3])
    many = point * np.random.default_rng(0).uniform(0.5, 1.5, (BATCH, 4)).astype(np.float32)
    jitted, whole = jax.jit(total), jax.jit(lambda t, x: curve(t, *x))
    gradient = jax.jit(jax.grad(lambda x, t: total(t, x).sum()))
    batched = jax.jit(jax.vmap(total, (None, 0)))
    walker = np.array([5e-3, 0.2, 0.25, 0.3])
    found = {
        "jitted, f_tot": (lambda: jitted(times, point), 1),
        "jitted, all six results": (lambda: whole(times, point).total, 1),
        "jitted, gradient in four inputs": (lambda: gradient(point, times), 1),
        "plain floats to a NumPy array": (lambda: np.asarray(curve(T_DAYS, 5e-3, 0.2, 0.25, 0.3).total), 1),
        "the same from a row of NumPy's": (lambda: np.asarray(curve(T_DAYS, *walker).total), 1),
        f"batch of {BATCH}, f_tot": (lambda: batched(times, many), BATCH),
    }
    if find_spec("redback"):
        from redback.utils import interpolated_barnes_and_kasen_thermalisation_efficiency as table

        found["redback"] = (lambda: table(5e-3, 0.2)[0], 1)
    return found


def main() -> None:
    print(f"Emulator.load(): {once(Emulator.load) * 1e3:.0f} ms")
    timed = calls()
    taken = in_turns(
        {name: partial(seconds, call, 3, 1 if curves > 1 else 100) for name, (call, curves) in timed.items()},
        ROUNDS,
    )
    each = {name: taken[name] / curves for name, (_, curves) in timed.items()}
    print(f"{'µs a curve':32}{'median':>8}{'fastest':>9}{'slowest':>9}{'curves/s':>10}{'redback / this':>16}")
    for name, times in each.items():
        median, fastest, slowest = 1e6 * np.quantile(times, [0.5, 0, 1])
        speed = f"{ratio(each['redback'], times):.1f}" if "redback" in each else "-"
        print(f"{name:32}{median:8.1f}{fastest:9.1f}{slowest:9.1f}{1e6 / median:10,.0f}{speed:>16}")


if __name__ == "__main__":
    main()
