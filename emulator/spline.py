"""Uniform cubic B-splines in ln t, which carry all of the emulator's dependence on time."""

import math
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

SPACING = 0.19  # in ln t: close enough to follow every basis source's power to 0.2%
_CUBICS = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]])


@dataclass(frozen=True)
class Spline:
    """`size` B-splines whose knots are SPACING apart in ln t, from `first` days onward."""

    first: float
    size: int

    @classmethod
    def spanning(cls, first: float, last: float) -> "Spline":
        return cls(first, int(math.log(last / first) / SPACING) + 4)

    def __call__(self, coefficients: Any, t_days: Any, xp: Any = jnp) -> Any:
        """(times, curves) values from (size, curves) coefficients.

        The form matters. XLA hands a matrix product to other threads, as it does when more than eight steps
        are ready at once, and that takes longer than the whole call. So this is a gather in few steps.
        """
        place = xp.log(t_days * (1 / self.first)) * (1 / SPACING)
        first = xp.clip(place.astype(np.int32), 0, self.size - 4)
        u = (place - first.astype(place.dtype))[:, None]
        a, b, c, d = _CUBICS.astype(place.dtype)[:, None]
        # 0 * u adds a step, which lets input checks go first.
        taps = (((a * u + b) * u + c) * u + d) / (6 + 0 * u)
        rows = (xp.take(coefficients[k : k + self.size - 3], first, 0, mode="clip") for k in range(4))
        terms = [taps[:, k, None] * row for k, row in enumerate(rows)]
        return sum(terms[1:], terms[0])

    def basis(self, t_days: np.ndarray) -> np.ndarray:
        """(times, size) values of the B-splines."""
        return self(np.eye(self.size), np.asarray(t_days, float), np)

    def fitter(self, t_days: np.ndarray, stiffness: float = 1e-6) -> np.ndarray:
        """The (size, times) matrix from values to coefficients. Curves run straight across gaps."""
        basis, identity = self.basis(t_days), np.eye(self.size)
        slope, bend = np.diff(identity, 1, axis=0), np.diff(identity, 2, axis=0)
        penalty = stiffness * (bend.T @ bend + 1e-4 * slope.T @ slope)
        return np.linalg.solve(basis.T @ basis + penalty, basis.T)
