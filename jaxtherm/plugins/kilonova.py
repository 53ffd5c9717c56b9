"""A kilonova in the parameters that fiestaEM and NMMA use, on a fixed grid of rest-frame times."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm._checks import checked_times, trusted, whole_number
from jaxtherm._switches import check_switches
from jaxtherm.composition import Composition, Mix
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import OutsideDomainError
from jaxtherm.emulator.own_weights import OwnWeights, emulator_of
from jaxtherm.field import Field
from jaxtherm.filters import Filter
from jaxtherm.lightcurve import Observer
from jaxtherm.plugins.emission import (
    FIRST_DAY,
    Component,
    domain_of,
    early_rise,
    require_covered,
    require_field,
    require_mix,
    summed_light,
)
from jaxtherm.rprocess import RANGES, RProcess

WAVELENGTHS = (500.0, 1e6)  # Å; a band beyond these is for an afterglow's radio or X-rays

_ROUNDING = 1e-6  # keeps an edge inside in float32


class Kilonova:
    """The choices that define a model, and its magnitudes for any values of its parameters.

    Each component has `log10_mej` (solar masses), `log10_vej` (c), and either `Ye` or `log10_Xlan`. With
    several components, their names end in `_1`, `_2` and so on.

    Args:
        components: How many components add their light, from 1 to 3.
        mix: "ye" makes each component's `Ye` a parameter, which sets both its heating and its lanthanides.
            The heating is then tabulated, which takes a few seconds, once.
            A preset's name, a `Composition`, an `RProcess` or a `Source` fixes the heating per gram instead,
            and makes `log10_Xlan`, the lanthanide mass fraction, a parameter.
        inclined: Whether the light depends on the viewing angle, `inclination_EM`, in radians from the pole.
            Otherwise it is the mean over directions.
        field: The magnetic field. The default is `Field.random(0.25)`.
        adiabatic: Whether particles' momenta fall as 1/t in any field.
        weights: A file from `jaxtherm train`, in place of the shipped emulator. Its domain sets `limits`.
        **network: With "ye", the other arguments of `jaxtherm.RProcess`, such as `entropy` or `mass_model`.

    Attributes:
        limits: Each parameter's name, with its lowest and highest value.
    """

    def __init__(
        self,
        components: int = 1,
        mix: str | Mix = "ye",
        inclined: bool = False,
        field: Field | None = None,
        adiabatic: bool = False,
        *,
        weights: str | os.PathLike[str] | None = None,
        **network: Any,
    ) -> None:
        check_switches(inclined=inclined, adiabatic=adiabatic)
        count = whole_number("components", components, 1, 3)
        self._suffixes = [""] if count == 1 else [f"_{k + 1}" for k in range(count)]
        self._field = Field.random() if field is None else field
        if not isinstance(self._field, Field):
            raise TypeError(f"field must be a jaxtherm.Field, such as Field.toroidal(); got {field!r}.")
        self._adiabatic = bool(adiabatic)
        self._weights = None if weights is None else OwnWeights.read(weights)
        require_field(self._field, self._adiabatic, self._weights)
        self._network = network
        self._mix: Mix | None = None
        if isinstance(mix, str) and mix == "ye":
            _tabulate(self._field, self._adiabatic, network, self._weights)
        elif network:
            raise ValueError(f'{", ".join(network)} applies only with mix="ye".')
        else:
            self._mix = Composition.preset(mix) if isinstance(mix, str) else mix
            require_mix(self._mix, self._weights)

        names = ("log10_mej", "log10_vej", "Ye" if self._mix is None else "log10_Xlan")
        domain = domain_of(self._weights)
        limits = {
            "log10_mej": tuple(np.log10(domain.mass).tolist()),
            "log10_vej": tuple(np.log10(domain.velocity).tolist()),
            "log10_Xlan": (-np.inf, 0.0),
            "Ye": RANGES["ye"],
        }
        self.limits = {name + suffix: limits[name] for suffix in self._suffixes for name in names}
        if inclined:
            self.limits["inclination_EM"] = (0.0, np.pi)

    def covers(self, name: str, value: Any) -> Any:
        """Whether a parameter is within its limits.

        Args:
            name: A key of `limits`.
            value: A number or an array, in that parameter's unit.
        """
        low, high = self.limits[name]
        return (value >= low - _ROUNDING) & (value <= high + _ROUNDING)

    def select(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The model's own parameters. A plain number outside its limits is an error.

        Args:
            parameters: The host's values by name. A JAX array is not read, which would wait on its device.
        """
        if missing := [name for name in self.limits if name not in parameters]:
            raise ValueError(f"The model needs {', '.join(missing)}. Give each a prior or a fixed value.")
        values = {name: parameters[name] for name in self.limits}
        for name, value in values.items():
            if not isinstance(value, jax.Array) and not self.covers(name, float(value)):
                raise ValueError(f"{self.rule(name)} Got {float(value):g}.")
        return values

    def rule(self, name: str) -> str:
        """A parameter's limits, as advice.

        Args:
            name: A key of `limits`.
        """
        low, high = self.limits[name]
        return f"jaxtherm's model covers {name} from {low:.5g} to {high:.5g}. Keep the priors within that."

    def _default_days(self) -> np.ndarray:
        return np.geomspace(FIRST_DAY, min(30.0, domain_of(self._weights).t_days[1]), 150)

    def _rest_days(self, times: Any) -> tuple[float, ...]:
        """A host's grid of times, checked, in a form that a compiled program can take as a constant."""
        days = np.asarray(checked_times(times), dtype=float)
        if days.ndim != 1 or not days.size:
            raise ValueError(f"The times must be a list of days since the merger; got shape {days.shape}.")
        require_covered("t_days", np.maximum(days, FIRST_DAY), self._weights)
        return tuple(days.tolist())

    @partial(jax.jit, static_argnums=(0, 1, 2))
    def magnitudes(
        self,
        days: tuple[float, ...],
        bands: tuple[Filter, ...],
        values: Mapping[str, Any],
        redshift: Any,
        distance: Any,
    ) -> Float[Array, "band time"]:
        """Apparent AB magnitudes, without dust, of the light emitted at rest-frame `days`.

        Outside the model's limits they are NaN: samplers propose such points, and reject them.

        Args:
            days: Rising days in the rest frame, as a tuple.
            bands: The filters.
            values: The result of `select`.
            redshift: 0 or more.
            distance: The luminosity distance in Mpc.
        """
        inside = jnp.all(jnp.stack([self.covers(name, value) for name, value in values.items()]))
        inside &= (redshift >= 0) & (distance > 0)
        t_days = np.array(days)
        with trusted():
            inclination = jnp.degrees(values["inclination_EM"]) if "inclination_EM" in values else None
            components = self._components(values)
            curve = summed_light(
                np.maximum(t_days, FIRST_DAY),
                components,
                self._field,
                self._adiabatic,
                inclination,
                weights=self._weights,
            )
            # The observer joins afterwards, so that the times stay constant when the redshift varies.
            observer = Observer(redshift, distance)
            seen = eqx.tree_at(lambda c: c.observer, curve, observer, is_leaf=lambda leaf: leaf is None)
            table = seen.apparent_magnitude(bands).T
        return jnp.where(inside, table - 2.5 * np.log10(early_rise(t_days)), jnp.nan)

    def _components(self, values: Mapping[str, Any]) -> list[Component]:
        components = []
        for suffix in self._suffixes:
            ejecta = Ejecta(10 ** values["log10_mej" + suffix], 10 ** values["log10_vej" + suffix])
            if self._mix is None:
                components.append(Component(ejecta, RProcess(values["Ye" + suffix], **self._network)))
            else:
                components.append(Component(ejecta, self._mix, 10 ** values["log10_Xlan" + suffix]))
        return components


def _tabulate(field: Field, adiabatic: bool, network: Mapping[str, Any], weights: OwnWeights | None) -> None:
    """Fill the emulator's table over Ye now, so that a setting that it cannot serve is refused at once."""
    RProcess(RANGES["ye"][0], **network)  # refuses a name that is not its own
    table = emulator_of(weights).tabulate(FIRST_DAY, field, adiabatic=adiabatic, **network)
    every_ye = np.linspace(*RANGES["ye"], 431)
    outside = every_ye[
        np.isnan(table.total(domain_of(weights).mass[0], domain_of(weights).velocity[0], every_ye))
    ]
    if outside.size:
        raise OutsideDomainError(
            f"With these settings, ejecta at Ye = {outside[0]:.3f} to {outside[-1]:.3f} hold more hydrogen "
            "or helium than the emulator covers. Lower the entropy, or lengthen the expansion time."
        )


def check_sight_line(redshift: Any, distance: Any) -> None:
    """Refuse a plain redshift or distance that `Observer` would, before it is traced."""
    if not isinstance(redshift, jax.Array) and not 0 <= float(redshift) < np.inf:
        raise ValueError(f"redshift must be finite and not negative. Got {float(redshift):g}.")
    if not isinstance(distance, jax.Array) and not 0 < float(distance) < np.inf:
        raise ValueError(f"luminosity_distance must be positive and finite, in Mpc. Got {float(distance):g}.")
