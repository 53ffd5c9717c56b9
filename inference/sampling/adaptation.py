"""BlackJAX's warm-up schedule and step-size tuning, called from the host, and the mass matrix.

Its ready-made `window_adaptation` compiles the whole warm-up of one chain into one program. Calling its
parts lets the chains in a mode pool their draws, and keeps the programs the same for every event.
"""

from typing import Any

import jax
import numpy as np
from blackjax.adaptation.staged_adaptation import build_schedule
from blackjax.adaptation.step_size import DualAveragingAdaptationState, dual_averaging_adaptation
from jaxtyping import Array, Float

_SHRINKAGE = 0.1  # dual averaging's γ. Twice Stan's keeps the step steady in windows as short as ours.


def windows(count: int) -> list[tuple[int, bool]]:
    """The lengths of the windows in `count` transitions, and whether each ends with a new mass matrix.

    The chains start inside a mode whose curvature is known, so the first windows are shorter than Stan's.
    """
    first, last = max(count // 20, 2), max(count // 4, 2)
    slow, ends = np.asarray(build_schedule(count, first, last, max(count // 10, 2))).T
    changes = np.flatnonzero(ends[:-1] | (slow[:-1] != slow[1:])) + 1
    return [(len(window), bool(window[-1])) for window in np.split(ends, changes)]


class StepSize:
    """Dual averaging of the step size, toward a mean acceptance of `target_accept`."""

    def __init__(self, start: float, target_accept: float) -> None:
        self._target_accept = target_accept
        log_start = np.log(start)
        # Stan leans toward ten times the starting step. Ours is already about right.
        self._state = DualAveragingAdaptationState(*np.array([log_start, log_start, 1, 0, log_start]))

    @property
    def current(self) -> float:
        return float(np.exp(self._state.log_step_size))

    @property
    def log_average(self) -> float:
        return float(self._state.log_step_size_avg)

    def update(self, accepted: float) -> None:
        updated = _dual_averaging(np.array(self._state), accepted, self._target_accept)
        self._state = DualAveragingAdaptationState(*np.asarray(updated, dtype=float))


@jax.jit
def _dual_averaging(state: Array, accepted: Any, target_accept: Any) -> Array:
    _, update, _ = dual_averaging_adaptation(target_accept, gamma=_SHRINKAGE)
    return jax.numpy.stack(update(DualAveragingAdaptationState(*state), accepted))


def inverse_mass(
    z: Float[np.ndarray, "draw size"], gradients: Float[np.ndarray, "draw size"], root: np.ndarray
) -> Float[np.ndarray, "size size"]:
    """The inverse mass matrix that makes the posterior most like a standard normal, in Fisher divergence.

    It is the geometric mean of the draws' covariance and the inverse of the gradients' (nutpie's estimator).
    That is exact for a Gaussian from very few draws, and in a curved valley it halves the length of a
    trajectory. The work is done in the coordinates of the last metric, whose square root is `root`.
    """
    of_draws = _scatter(np.linalg.solve(root, z.T).T)
    of_gradients = _scatter(gradients @ root)
    half, inverse_half = _power(of_gradients, 0.5), _power(of_gradients, -0.5)
    factor = root @ inverse_half @ _power(half @ of_draws @ half, 0.25)
    return factor @ factor.T


def _scatter(rows: Float[np.ndarray, "draw size"]) -> Float[np.ndarray, "size size"]:
    """The sum of squares about the mean. Two more draws on each axis guard against a stuck chain."""
    gaps = rows - rows.mean(axis=0)
    return gaps.T @ gaps + 2 * np.eye(rows.shape[1])


def _power(matrix: Float[np.ndarray, "size size"], index: float) -> Float[np.ndarray, "size size"]:
    """Of a `_scatter`, or a product of them. None has an eigenvalue under 2, but for rounding."""
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(values, 2.0) ** index) @ axes.T
