"""How far the redback plug-in's stand-in for a missing curve errs, in the bands whose true curve we have.

python -m tools.top_hats
"""

import numpy as np

import jaxtherm as jt
from jaxtherm.filters import get_filter
from jaxtherm.filters.library import canonical_name
from jaxtherm.plugins.emission import Component, summed_light
from jaxtherm.redback_plugin import bands
from validation.markdown import print_table

T_DAYS = np.geomspace(0.5, 10, 10)
LANTHANIDES = (1e-4, 1e-2)
RANGES = {"Below 4000 Å": (0, 4e3), "4000 Å to 1 µm": (4e3, 1e4), "1 to 6 µm": (1e4, 6e4)}


def main() -> None:
    known = {name: entry for entry in bands._table().values() if (name := canonical_name(entry.sncosmo_name))}
    true, stand_ins = list(map(get_filter, known)), list(map(bands._top_hat, known.values()))
    errors = []
    for lanthanides in LANTHANIDES:
        component = Component(jt.Ejecta(0.03, 0.15), jt.Composition.preset("frdm"), lanthanides)
        curve = summed_light(T_DAYS, [component], jt.Field.random(), adiabatic=False)
        errors.append(np.abs(curve.absolute_magnitude(stand_ins) - curve.absolute_magnitude(true)))
    error = np.concatenate(errors)  # [curve and time, band]

    pivots = np.array([band.pivot for band in true])
    rows = []
    for name, (low, high) in RANGES.items():
        chosen = error[:, (pivots >= low) & (pivots < high)]
        rows.append([name, str(chosen.shape[1]), *(f"{x:.2f}" for x in np.percentile(chosen, [50, 90, 100]))])
    print_table(["Pivot", "Bands", "Median error (mag)", "90th percentile", "Worst"], rows)


if __name__ == "__main__":
    main()
