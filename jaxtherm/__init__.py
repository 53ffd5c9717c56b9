"""Kilonova thermalization, light curves and ejecta masses in JAX.

Units at every boundary: days, solar masses, c, MeV, erg/s/g, Mpc and AB magnitudes.
"""

from typing import TYPE_CHECKING

from jaxtherm._lazy import on_first_use

__version__ = "0.4.0"

__all__ = [
    "Binary",
    "Composition",
    "Efficiency",
    "Ejecta",
    "Field",
    "Layers",
    "Microphysics",
    "RProcess",
    "Source",
    "analytic",
    "atomic",
    "light_curve",
    "nucleosynthesis",
    "radiate",
    "read_model",
    "stopping",
    "thermalize",
]

_HOMES = {
    "Binary": "binary",
    "Composition": "composition",
    "Efficiency": "efficiency",
    "Ejecta": "ejecta",
    "Field": "field",
    "Layers": "radiation",
    "Microphysics": "stopping",
    "RProcess": "rprocess",
    "Source": "decay",
    "analytic": "analytic",
    "atomic": "atomic",
    "light_curve": "lightcurve",
    "nucleosynthesis": "nucleosynthesis",
    "radiate": "radiation",
    "read_model": "radiation",
    "stopping": "stopping",
    "thermalize": "transport",
}

if TYPE_CHECKING:
    from jaxtherm import analytic, atomic, nucleosynthesis, stopping
    from jaxtherm.binary import Binary
    from jaxtherm.composition import Composition
    from jaxtherm.decay import Source
    from jaxtherm.efficiency import Efficiency
    from jaxtherm.ejecta import Ejecta
    from jaxtherm.field import Field
    from jaxtherm.lightcurve import light_curve
    from jaxtherm.radiation import Layers, radiate, read_model
    from jaxtherm.rprocess import RProcess
    from jaxtherm.stopping import Microphysics
    from jaxtherm.transport import thermalize
else:
    __getattr__, __dir__ = on_first_use(__name__, _HOMES)
