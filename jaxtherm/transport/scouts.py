"""Extra photons that look for the few electrons which outlive their birth in thick ejecta.

There, nearly every electron stops at once, so ordinary photons count theirs on the spot. A scout measures the
error in that count, by following its electrons and subtracting them where they start. Only the tail matters
to that difference, so scouts are pushed out into it.
"""

from typing import NamedTuple

import numpy as np

from jaxtherm.transport.cells import PHOTONS, Cells
from jaxtherm.transport.grids import DEFAULT_PACKETS
from jaxtherm.transport.sampling import Layout

_THICK_UNTIL = 1.5  # the age, from the photon's centre, after which ordinary photons follow their electrons
_SHARE = 0.2  # scouts for each ordinary photon, in a run of the default size
_SPARE = 0.6  # of the packets beyond that size, in thick rows, are scouts


class Roles(NamedTuple):
    """What each block of photons is for."""

    counted: np.ndarray  # in the heat on the spot and in the ledger: all but scouts
    followed: np.ndarray  # whether its electrons are transported
    push: np.ndarray  # towards the far end of its rays


def lay_out(cells: Cells, packets: int, batches: int) -> tuple[Layout, Roles]:
    """The blocks of one batch: charged particles, photons, then scouts. The roles cover the last two."""
    photon = np.isin(cells.group, PHOTONS)[cells.node]
    thick = photon & (cells.age < _THICK_UNTIL)
    every, usual = cells.packets(packets), cells.packets(min(packets, DEFAULT_PACKETS))
    extra = _SPARE * thick * (every - usual)
    ordinary = Layout.of((every - extra) / batches)
    scouts = Layout.of((_SHARE * usual + extra) / batches, seed=1)
    layout = ordinary.joined(scouts.pick(thick[scouts.cell]))
    scout = np.arange(len(layout.cell)) >= len(ordinary.cell)
    # The thicker the row, the further out its survivors are born.
    push = np.clip(0.6 * (2.5 - cells.age[layout.cell]), 0, 2.5)
    roles = (~scout, scout | ~thick[layout.cell], scout * push)
    return layout, Roles(*(role[photon[layout.cell]] for role in roles))
