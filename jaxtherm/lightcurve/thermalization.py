"""Heating functions for `light_curve`, one for each treatment of thermalization."""

from collections.abc import Callable
from typing import Any

import jax

import jaxtherm as jt
from jaxtherm.composition import as_source
from jaxtherm.ejecta import Ejecta
from jaxtherm.field import Field

METHODS = ("emulator", "transport", "table", "complete", "gamma-only")

# Sedona's older scheme (Barnes et al. 2016, section 6.2): fission gives 10% of the power, and β-decay's 90%
# goes a quarter to neutrinos and the rest evenly to electrons and 1 MeV γ-rays.
_GAMMA_SHARE = 0.9 * 0.75 / 2
_PROMPT_SHARE = 0.1 + _GAMMA_SHARE


def heating(
    method: str,
    ejecta: Ejecta,
    field: Field | None = None,
    mix: "jt.Composition | jt.Source | None" = None,
    *,
    adiabatic: bool = False,
    emulator: Callable[..., Any] | None = None,
    key: jax.Array | None = None,
) -> Callable[[Any], Any]:
    """The function from days to deposited erg/s/g for `mix` (default: frdm) in `field` (default: random).

    | `method`   | Share of the radioactive power that is deposited |
    | emulator   | what `emulator` says: `Emulator.load()`, or any function like `thermalize` without a key |
    | transport  | what `thermalize` finds, with `key` (default: seed 0) |
    | table      | Table 1 of Barnes et al. (2016), within its range of mass and velocity |
    | complete   | all of it, even the neutrinos' |
    | gamma-only | Sedona's older scheme: charged particles at once, and 1 MeV γ-rays by transport |

    Only the first two depend on `field` and `adiabatic`.
    """
    if method not in METHODS:
        raise ValueError(f"Unknown thermalization method {method!r}. Choose one of {', '.join(METHODS)}.")
    field = Field.random() if field is None else field
    mix = jt.Composition.preset("frdm") if mix is None else mix
    if method == "emulator":
        if emulator is None:
            raise ValueError("The emulator method needs emulator=jaxtherm.emulator.Emulator.load().")
        return lambda t: emulator(t, ejecta, field, mix, adiabatic=adiabatic).heating

    def transport(t: Any, source: Any) -> "jt.Efficiency":
        seed = jax.random.key(0) if key is None else key
        return jt.thermalize(t, ejecta, field, source, key=seed, adiabatic=adiabatic)

    if method == "transport":
        return lambda t: transport(t, mix).heating
    power = as_source(mix).power
    if method == "table":
        return lambda t: power(t) * jt.analytic.table_fit(t, ejecta.mass, ejecta.velocity)
    if method == "complete":
        return power
    photons = jt.Source.power_law({"gamma": 1.0}, index=1.3, energies={"gamma": 1.0})
    return lambda t: power(t) * (_PROMPT_SHARE + _GAMMA_SHARE * transport(t, photons).gamma)
