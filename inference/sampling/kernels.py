"""The one program that a fit's sampler compiles: NUTS transitions, which also give the density at a point.

Compiling the gradient is a third of a short fit's time, so it is done once. The program takes the target, a
pytree that holds the data, as an argument, and never calls back to the host. So it serves all data of one
shape, and JAX's persistent cache can keep it.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, TypeVar

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

# A trajectory has fewer than 2**MAX_DEPTH steps. The sampler's hops cover long distances more cheaply.
MAX_DEPTH = 6
_BATCH = 32  # points in one call
_LEAST_STEP = 1e-20
_NO_SEED = np.zeros(2, np.uint32)
# On a CPU this XLA option makes compiling and running quicker. Not every version has it.
_TUNING = {"xla_cpu_experimental_ynn_fusion_type": ""}

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Target(Protocol):
    """A density over `size` unbounded numbers, whose prior is about a standard normal."""

    @property
    def size(self) -> int: ...

    def log_density(self, z: Array) -> Array: ...


class Point(NamedTuple):
    """A place, with the log-density and its gradient there. A batch has one more axis in front."""

    z: Any
    log_density: Any
    gradient: Any


class Transition(NamedTuple):
    """What one transition did, under ArviZ's names."""

    acceptance_rate: Any
    n_steps: Any
    energy: Any
    diverging: Any


@cache
def tuned(function: Callable[..., Any]) -> Any:
    """`jax.jit(function)` for calls from the host, with those of _TUNING that this XLA knows."""
    return jax.jit(function, compiler_options={name: _TUNING[name] for name in _TUNING if _is_known(name)})


@cache
def _is_known(option: str) -> bool:
    try:
        jax.jit(lambda: 0, compiler_options={option: _TUNING[option]}).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


class _Job(NamedTuple):
    """One transition, or a batch of them."""

    start: Point
    step_size: Any


@jax.jit
def _value_and_gradient(target: Target, z: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(target.log_density)(z)


def _transition(
    target: Target, job: _Job, root: Float[Array, "size size"], seed: Array
) -> tuple[Point, Transition]:
    """BlackJAX's NUTS with unit mass in y, where z = z₀ + `root` y: that is, with a dense mass matrix.

    The gradient that it returns is that in y. If the start's density is not known, and so is NaN, NUTS stops
    after its first step, and that step's end is returned. With a step of no length, that evaluates the start.
    """
    start, times = job.start, partial(jnp.matmul, precision="highest")

    def log_density(y: Array) -> Array:
        # Linear in y with the true value and slope, which reuses the gradient that is already traced.
        fixed = jax.lax.stop_gradient(y)
        value, gradient = _value_and_gradient(target, start.z + times(root, fixed))
        return value + times(times(gradient, root), y - fixed)

    key, origin = jax.random.wrap_key_data(seed, impl="threefry2x32"), jnp.zeros_like(start.z)
    state = blackjax.mcmc.hmc.HMCState(origin, start.log_density, times(start.gradient, root))
    state, info = blackjax.nuts.build_kernel()(key, state, log_density, job.step_size, origin + 1, MAX_DEPTH)
    end = Point(*state)
    for tip in (info.trajectory_leftmost_state, info.trajectory_rightmost_state):
        stepped = Point(tip.position, tip.logdensity, tip.logdensity_grad)
        end = jax.tree.map(partial(jnp.where, jnp.isnan(end.log_density)), stepped, end)
    possible = jnp.isfinite(end.log_density) & jnp.isfinite(end.gradient).all()
    return (
        Point(
            start.z + times(root, end.z),
            jnp.where(possible, end.log_density, -jnp.inf),
            jnp.where(possible, end.gradient, 0.0),
        ),
        Transition(info.acceptance_rate, info.num_integration_steps, info.energy, info.is_divergent),
    )


def _program(target: Target, jobs: _Job, count: Array, root: Array, seed: Array) -> tuple[Point, Transition]:
    """The first `count` of a batch of `jobs`. A call from the host costs as much as several gradients."""

    def fill_in(k: Array, outcomes: tuple[Point, Transition]) -> tuple[Point, Transition]:
        outcome = _transition(target, jax.tree.map(lambda column: column[k], jobs), root, seed)
        return jax.tree.map(lambda column, new: column.at[k].set(new.astype(column.dtype)), outcomes, outcome)

    blank = Transition(*[jnp.zeros_like(jobs.step_size)] * len(Transition._fields))
    # An accelerator would otherwise round matrix products to bfloat16 or TF32, BlackJAX's among them.
    with jax.default_matmul_precision("highest"):
        return jax.lax.fori_loop(0, count, fill_in, (jobs.start, blank))


def _run(
    target: Target, starts: Point, step_size: float, root: np.ndarray, seed: np.ndarray
) -> tuple[Point, Transition]:
    """A transition from each of up to _BATCH `starts`."""
    count = len(starts.z)
    padding = np.minimum(np.arange(_BATCH), count - 1)
    jobs = _Job(Point(*(column[padding] for column in starts)), np.full(_BATCH, step_size))
    outcomes = tuned(_program)(target, jobs, np.int32(count), root, seed)
    return jax.tree.map(lambda column: np.asarray(column)[:count].astype(float), outcomes)


def evaluate_many(target: Target, z: Float[np.ndarray, "point size"]) -> list[Point]:
    """The density at each row of `z`. Where it or its gradient is not finite, the point is impossible."""
    points: list[Point] = []
    for first in range(0, len(z), _BATCH):
        batch = np.asarray(z[first : first + _BATCH], float)
        unknown = Point(batch, np.full(len(batch), np.nan), np.zeros_like(batch))
        ends, _ = _run(target, unknown, 0.0, np.eye(z.shape[1]), _NO_SEED)
        points += map(Point, batch, ends.log_density, ends.gradient)
    return points


def evaluate(target: Target, z: np.ndarray) -> Point:
    """The density at the one point `z`."""
    return evaluate_many(target, z[None])[0]


def transition(
    target: Target, point: Point, root: np.ndarray, step_size: float, rng: np.random.Generator
) -> tuple[Point, Transition]:
    """One NUTS transition. `root` is a square root of the inverse mass matrix."""
    start = Point(*(np.array([entry], float) for entry in point))
    seed = rng.integers(2**32, size=2, dtype=np.uint32)
    found = _run(target, start, max(step_size, _LEAST_STEP), root, seed)
    end, trajectory = jax.tree.map(itemgetter(0), found)
    return end._replace(gradient=np.linalg.solve(root.T, end.gradient)), trajectory


def compile_kernels(target: Target) -> None:
    """Compile the program now, and not at its first use."""
    evaluate(target, np.zeros(target.size))


def in_threads(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Map `work` over `items` in threads, which run programs side by side.

    JAX keeps its settings for each thread, so the caller's precision and device are handed on.
    """
    settings = [
        (setting, setting.value)
        for setting in (jax.enable_x64, jax.default_device, jax.default_matmul_precision)
    ]

    def run(item: Item) -> Outcome:
        with ExitStack() as stack:
            for setting, value in settings:
                stack.enter_context(setting(value))
            return work(item)

    with ThreadPoolExecutor() as pool:
        return list(pool.map(run, items))
