"""Ionization and expansion opacities of any mixture, from our own atomic structure, anchored on NIST."""

from jaxtherm.atomic.mixtures import Opacity, opacity

__all__ = ["Opacity", "opacity"]
