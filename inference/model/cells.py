"""Cells in time and wavelength, within which all rows share one error of the model.

A model that is too red on one night is too red for every telescope and every near-identical filter. If each
row counted as a new test of it, enough rows would outvote any prior.
"""

import numpy as np
from jaxtyping import Int

from jaxtherm.inference.model.times_and_bands import Rows

# The ratio of a cell's last time to its first. It is calibrated: see docs/validation/masses.md.
TIME_SPAN = 1.5
# Observed Å. The edges fall between the usual filters: two in the ultraviolet, u, g, r, i, z and y, J, H, K.
_OPTICAL_EDGES = np.array([2400, 3100, 4000, 5600, 6950, 8400, 11000, 14300, 19000, 25000])
_STEP = 1.4  # the ratio of the edges beyond those, out to X-rays and radio
_WAVELENGTH_EDGES = np.concatenate(
    [
        _OPTICAL_EDGES[0] / _STEP ** np.arange(50, 0, -1),
        _OPTICAL_EDGES,
        _OPTICAL_EDGES[-1] * _STEP ** np.arange(1, 50),
    ]
)


def cells(rows: Rows, merger_day: float) -> Int[np.ndarray, " row"]:
    """The number of each row's cell.

    In each range of wavelength, a cell opens at the earliest row that has none, and so rarely splits a night.
    """
    pivots = [band.pivot for band in rows.bands] if rows.bands else np.zeros(len(rows))
    colour = np.searchsorted(_WAVELENGTH_EDGES, pivots)
    elapsed = rows.t_days - merger_day
    found = np.empty(len(rows), int)
    count, series, opened = 0, None, 0.0
    for row in np.lexsort((abs(elapsed), elapsed > 0, colour)):
        own = colour[row], elapsed[row] > 0
        if own != series or abs(elapsed[row]) > TIME_SPAN * opened:
            count, series, opened = count + 1, own, abs(elapsed[row])
        found[row] = count - 1
    return found
