"""Small array routines that the light curve's parts share."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._arrays import fresh


def concrete(value: Any) -> Any:
    """`value` as a `fresh` NumPy array, unless traced: under `jit`, arithmetic on a JAX constant would be."""
    return value if isinstance(value, jax.core.Tracer) else fresh(np.asarray(value, dtype=float))


def matmul(a: ArrayLike, b: ArrayLike) -> Array:
    """a @ b at full precision, which accelerators do not give by default."""
    return jnp.matmul(a, b, precision="highest")


def interpolate(table: Array, position: Array, column: Array | None = None) -> Array:
    """Cubic interpolation along the grid axis of `table`, at each fractional index in `position`.

    With `column`, each position reads only its own entry of the second axis.
    """
    first = jnp.clip(jnp.floor(position).astype(int) - 1, 0, len(table) - 4)
    s = (position - first)[:, None]
    a, b, c = s - 1, s - 2, s - 3
    weights = jnp.concatenate([-a * b * c / 6, s * b * c / 2, -s * a * c / 2, s * a * b / 6], axis=1)
    rows = first[:, None] + np.arange(4)
    if column is not None:
        table, rows = table.reshape(-1, *table.shape[2:]), rows * table.shape[1] + column[:, None]
    near = table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)
    return (near * weights.reshape(weights.shape + (1,) * (table.ndim - 1))).sum(1)
