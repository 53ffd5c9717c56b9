"""The cells in which lines are counted, and the groups of wavelength that radiation is divided into."""

import numpy as np

FIRST_Z, LAST_Z = 20, 88  # the elements that have lines
LINE_STAGES = 4  # I to IV. Stage V takes in all higher ones, and has no lines.

STEP = 0.05  # the width of a group in ln λ, and the transfer's step in ln t
GROUPS = 128
LOG_EDGES = np.log(500.0) + STEP * np.arange(GROUPS + 1)  # ln Å, up to 30 µm
LOG_WAVELENGTHS = LOG_EDGES[:-1] + STEP / 2

# A line's lower level in eV: 0.05 apart near the ground, and 2.5% apart far above it.
EXCITATIONS = 2.0 * np.sinh(np.arange(170) / 40)
STRENGTHS = 10 ** np.arange(-3.0, 7.01, 0.2)  # gf × λ in Å
TEMPERATURES = np.geomspace(500.0, 50_000.0, 21)  # K, at which level populations are tabulated
