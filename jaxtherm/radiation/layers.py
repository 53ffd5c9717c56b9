"""Ejecta whose composition changes with velocity."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import ArrayLike

from jaxtherm._checks import checked, require
from jaxtherm.composition import Mix


class Layers(eqx.Module):
    """Concentric layers of different composition, for `radiate`. Every number can be traced.

    Args:
        mixes: From the inside out, an `RProcess`, a `Composition` or a `Source` for each layer.
        boundaries: The rising velocities in c between one layer and the next.

    Example:
        ```python
        import jaxtherm as jt

        layers = jt.Layers([jt.RProcess(0.15), jt.RProcess(0.3)], boundaries=[0.15])
        ```
    """

    mixes: tuple[Mix, ...]
    boundaries: Any

    def __init__(self, mixes: Sequence[Mix], boundaries: ArrayLike | Sequence[ArrayLike] = ()) -> None:
        if not (isinstance(mixes, Sequence) and mixes and all(isinstance(mix, Mix) for mix in mixes)):
            raise TypeError("mixes must be a list of compositions, such as [RProcess(0.15), RProcess(0.3)].")
        rule = "between 0 and 1, in units of c"
        edges = checked(boundaries, "c", "boundaries", lambda v: (v > 0) & (v < 1), rule)
        if np.ndim(edges) > 1 or np.size(edges) != len(mixes) - 1:
            raise ValueError(
                f"{len(mixes)} layers need {len(mixes) - 1} boundaries between them; got {np.size(edges)}."
            )
        rising = "Each of boundaries must be above the one before."
        self.mixes = tuple(mixes)
        self.boundaries = require(edges.reshape(-1), lambda v: v[1:] > v[:-1], rising)
