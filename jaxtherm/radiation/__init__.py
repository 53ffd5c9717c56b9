"""Time-dependent, multi-group radiative transfer through spherical, layered ejecta."""

from jaxtherm.radiation.curve import TransferCurve
from jaxtherm.radiation.layers import Layers
from jaxtherm.radiation.model_file import read_model
from jaxtherm.radiation.transfer import radiate

__all__ = ["Layers", "TransferCurve", "radiate", "read_model"]
