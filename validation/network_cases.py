"""Random inputs for the reaction network."""

from typing import Any

import numpy as np

from jaxtherm.constants import MASS_MODELS
from jaxtherm.rprocess import RANGES


def random_cases(count: int, seed: int) -> list[dict[str, Any]]:
    """Even in Ye, ln s and ln τ over the range of `RProcess`, with the mass models in turn."""
    rng = np.random.default_rng(seed)
    return [
        {
            "ye": rng.uniform(*RANGES["ye"]),
            **{name: np.exp(rng.uniform(*np.log(RANGES[name]))) for name in ("entropy", "expansion_time")},
            "mass_model": MASS_MODELS[k % len(MASS_MODELS)],
        }
        for k in range(count)
    ]
