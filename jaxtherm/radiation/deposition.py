"""The power that each layer's own decays deposit in its shells."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm._checks import checked
from jaxtherm.composition import Mix
from jaxtherm.decay import Source
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import Emulator
from jaxtherm.field import Field
from jaxtherm.lightcurve import heating
from jaxtherm.lightcurve.diffusion import EARLY_INDEX
from jaxtherm.lightcurve.models import HeatingFunction
from jaxtherm.transport import thermalize

LAST_HEATING = 100.0  # days, where the emulator ends
_SETTLED = 0.02  # days after its start, before which a source is continued as a power law


class Thermalization(NamedTuple):
    """The arguments of `jaxtherm.lightcurve.heating` that all layers share."""

    method: str
    ejecta: Ejecta
    field: Field
    adiabatic: bool
    emulator: Emulator | None
    key: Any

    def in_shells(
        self, mix: Mix, days: np.ndarray, walls: Float[Array, " shell+1"], own: np.ndarray
    ) -> Float[Array, "step shell"]:
        """erg/s/g in the shells numbered `own`, as if all the ejecta were of this `mix`.

        Only the transport says where the heat goes, and that division carries no gradient.
        """
        first = mix.start + _SETTLED if isinstance(mix, Source) else 0.0
        if self.method != "transport":
            emulator = (self.emulator or Emulator.load()) if self.method == "emulator" else None
            choices = {"adiabatic": self.adiabatic, "emulator": emulator, "key": self.key}
            return evenly(
                heating(self.method, self.ejecta, self.field, mix, **choices), days, len(own), first
            )
        asked = _within(days, first)
        choices = {"adiabatic": self.adiabatic, "key": self.key, "shells": jax.lax.stop_gradient(walls)}
        found = thermalize(asked, self.ejecta, self.field, mix, **choices)
        assert found.shells is not None
        local = found.shells.heating[:, own] / jax.lax.stop_gradient(found.heating)[:, None]
        return (found.heating * (asked / days) ** EARLY_INDEX)[:, None] * local


def evenly(
    function: HeatingFunction, days: np.ndarray, shells: int, first: Any = 0.0
) -> Float[Array, "step shell"]:
    """A heating function's erg/s/g in every shell. It is not called before the day `first`."""
    asked = _within(days, first)
    rule = "finite, not negative and per gram: in erg/s/g, below 1e25"
    power = checked(function(asked), "erg/(s g)", "heating(t_days)", lambda q: (q >= 0) & (q < 1e25), rule)
    if np.shape(power) not in ((), days.shape):
        raise ValueError(
            f"heating(t_days) must give one value for each of the {len(days)} times that it is called with, "
            f"which are not the light curve's; got shape {np.shape(power)}."
        )
    return (power * (asked / days) ** EARLY_INDEX)[:, None] * np.ones(shells)


def _within(days: np.ndarray, first: Any) -> Any:
    """The last few steps only round the count up, so they may be continued as a power law too."""
    return (jnp if isinstance(first, jax.core.Tracer) else np).clip(days, first, LAST_HEATING)
