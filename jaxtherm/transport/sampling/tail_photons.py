"""Extra photons that look for the few electrons which outlive their birth in thick ejecta.

There, nearly every electron stops at once, so ordinary photons count theirs on the spot. A *tail photon*
measures the error in that count, by following its electrons and subtracting them where they start. Only the
tail of the ejecta matters to that difference, so these photons are pushed out into it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxtherm.transport.sampling.cells import Cells
from jaxtherm.transport.sampling.draws import Blocks
from jaxtherm.transport.sampling.grids import DEFAULT_PACKETS

_THICK_UNTIL = 1.5  # the log time from the photons' onset after which ordinary ones follow their electrons
_SHARE = 0.2  # tail photons for each ordinary photon, in a run of the default size
_SPARE = 0.6  # of the packets beyond that size, in thick rows, are tail photons


class Roles(NamedTuple):
    """What each block of photons is for."""

    counted: Bool[np.ndarray, " block"]  # in the heat on the spot and in the ledger: all but tail photons
    followed: Bool[np.ndarray, " block"]  # whether its electrons are transported
    push: Float[np.ndarray, " block"]  # towards the far end of its rays


def lay_out(cells: Cells, packets: int, batches: int) -> tuple[Blocks, Roles]:
    """The blocks of one batch: charged particles, photons, then tail photons. Only photons have roles."""
    photon = cells.is_photon[cells.energy]
    thick = photon & (cells.birth < _THICK_UNTIL)
    every, usual = cells.packets(packets), cells.packets(min(packets, DEFAULT_PACKETS))
    extra = _SPARE * thick * (every - usual)
    ordinary = Blocks.of((every - extra) / batches)
    tails = Blocks.of((_SHARE * usual + extra) / batches, seed=1)
    blocks = ordinary.joined(tails.pick(thick[tails.cell]))
    in_tail = np.arange(len(blocks.cell)) >= len(ordinary.cell)
    # The thicker the row, the further out its survivors are born.
    push = np.clip(0.6 * (2.5 - cells.birth[blocks.cell]), 0, 2.5)
    roles = Roles(counted=~in_tail, followed=in_tail | ~thick[blocks.cell], push=in_tail * push)
    return blocks, Roles(*(role[photon[blocks.cell]] for role in roles))
