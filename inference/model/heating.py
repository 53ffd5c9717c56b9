"""The power that one component deposits, from its composition, the field and the networks' disagreement."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm import composition
from jaxtherm._arrays import namespace
from jaxtherm.composition import Composition, Mix, as_source, opaque_fraction
from jaxtherm.decay.source import Source
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.own_weights import OwnWeights, emulator_of
from jaxtherm.field import Field
from jaxtherm.inference.model.parameter import EMULATED, Values
from jaxtherm.lightcurve import heating
from jaxtherm.rprocess import RProcess

# The choices that a fit averages over, each in the order of rising late heating.
MASS_MODEL_ORDER = ("frdm95", "hfb26", "ws3", "dz")
FIELDS = ("radial", "random", "toroidal")
PIVOT_DAY = 1.0  # `heating_slope` tilts the power about this time; chosen on the training events
_BLEND = 0.4  # the width of the passage from one choice to the next, in steps between choices


def mixture(position: Any, count: int) -> Float[Array, " choice"]:
    """Weights that pass smoothly through `count` choices as `position` goes from 0 to 1.

    Each choice leads over an equal stretch. Unlike a random blend, this keeps the extremes in play.
    """
    distance = position * count - (np.arange(count) + 0.5)
    weights = jnp.exp(-((distance / _BLEND) ** 2) / 2)
    return weights / weights.sum()


@dataclass(frozen=True)
class Physics:
    """The choices behind the heating. `family` is "network" (RProcess), "solar" (Composition) or "own"."""

    family: str
    mass_model: str | None
    thermalization: str
    field: str
    adiabatic: bool
    weights: OwnWeights | None = None

    @property
    def domain(self) -> Domain:
        """What the thermalization covers."""
        return EMULATED if self.weights is None else self.weights.emulator.domain

    @property
    def mass_models(self) -> tuple[str | None, ...]:
        return MASS_MODEL_ORDER if self.mass_model == "mixed" else (self.mass_model,)

    @property
    def fields(self) -> tuple[str, ...]:
        """The geometries whose thermalization is needed."""
        return {"mixed": FIELDS, "any": EMULATED.fields}.get(self.field, (self.field,))

    def model_weights(self, values: Values) -> Any:
        """The share of each of `mass_models`."""
        if self.mass_model != "mixed":
            return np.ones(1)
        return mixture(values["mass_model_mix"], len(MASS_MODEL_ORDER))

    def prepared(self, mix: Mix) -> Any:
        """`mix`, with the work done that does not depend on the ejecta or the field."""
        if self.thermalization != "emulator":
            return as_source(mix)
        return mix if self.family == "solar" else emulator_of(self.weights).prepare(mix)

    def by_field(self, t_days: Any, values: Values, prepared: Any) -> Float[Array, "field time"]:
        """The erg/s/g that a `prepared` mix deposits in each of the `fields`."""
        ejecta = Ejecta(values["mass"], values["velocity"])
        if self.thermalization != "emulator":
            # A fit's priors reach beyond Table 1, and its report says how much of the posterior does.
            method = "extended-table" if self.thermalization == "table" else self.thermalization
            return heating(method, ejecta, mix=prepared)(t_days)[None]
        emulated = partial(heating, "emulator", adiabatic=self.adiabatic, emulator=emulator_of(self.weights))
        fields = [Field(geometry, values["coherence"]) for geometry in self.fields]
        return jnp.stack([emulated(ejecta, field, prepared)(t_days) for field in fields])


class Heating(eqx.Module):
    """The deposited power, worked out afresh at each call. `source` is the user's own, if any."""

    physics: Physics = eqx.field(static=True)
    source: Source | None = None

    @property
    def last_day(self) -> Any:
        """The latest rest-frame time at which the heating is known."""
        last = min(EMULATED.t_days[1], self.physics.domain.t_days[1])
        return last if self.source is None else namespace(self.source.end).minimum(self.source.end, last)

    def deposited(self, t_days: Array, values: Values) -> Float[Array, "geometry time"]:
        """In erg/s/g, at rest-frame times. `values` has one component's own under their base names.

        Other networks give more or less power than ours. A fit allows for that with the factor

            exp(heating_level) × (t / 1 d)^heating_slope
        """
        t_days = jnp.clip(t_days, EMULATED.t_days[0], self.last_day)  # they are inside, but for rounding
        power = self.by_geometry(t_days, values)
        tilt = values["heating_slope"] * jnp.log(t_days / PIVOT_DAY)
        return power * jnp.exp(values["heating_level"] + tilt)

    def lanthanides(self, values: Values) -> Array:
        """The mass fraction of lanthanides and actinides that the network makes at this component's Ye."""
        return opaque_fraction(self.mix(values))

    def by_geometry(self, t_days: Array, values: Values) -> Float[Array, "geometry time"]:
        prepared = self.physics.prepared(self.mix(values))
        return self.blend_fields(self.physics.by_field(t_days, values, prepared), values)

    def blend_fields(self, power: Float[Array, "field time"], values: Values) -> Array:
        """One row for each geometry that gets a light curve of its own."""
        if self.physics.field != "mixed":
            return power
        return (mixture(values["field_mix"], len(FIELDS))[:, None] * power).sum(0, keepdims=True)

    def mix(self, values: Values, mass_model: str | None = None) -> Any:
        """What decays, under one `mass_model` or else the fit's mixture of them."""
        if self.physics.family == "own":
            return self.source
        if self.physics.family == "solar":
            return Composition(**{name: values[name] for name in composition.RANGES})
        conditions = {name: values[name] for name in ("ye", "entropy", "expansion_time", "spread")}
        if mass_model or self.physics.mass_model != "mixed":
            return RProcess(**conditions, mass_model=mass_model or str(self.physics.mass_model))
        shares = dict(zip(MASS_MODEL_ORDER, self.physics.model_weights(values), strict=True))
        return RProcess(**conditions, mass_model=shares)
