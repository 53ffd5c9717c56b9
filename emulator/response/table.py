"""The emulator's results as cubic splines in ln M, ln v and ln t, and also in Ye or ln λ where those vary.

A sampler's step reads 64 rows of such a table in place of running the networks. Tables are filled in NumPy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.constants import SPECIES
from jaxtherm.efficiency import Efficiency, efficiency_from_power
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.response import fold, history
from jaxtherm.emulator.response.axes import Axis, coefficients_of, locate, read
from jaxtherm.emulator.response.grid import Grid
from jaxtherm.emulator.response.history import NO_HEAT, PreparedSource
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.spline import Spline

# The steps in ln(M/v³) and in ln λ. A table over Ye is far larger, so it takes longer ones.
_SOURCE_STEPS, _YE_STEPS = (0.5, 0.6), (0.8, 1.0)
_POWER_STEP = 0.07  # in ln t: the emitted power has finer detail than the efficiencies


class Setting(NamedTuple):
    """What one table holds fixed: a geometry's networks, and the shape and field of `ejecta_inputs`."""

    networks: fold.Networks
    ejecta_inputs: EjectaInputs
    domain: Domain
    coherence_varies: bool

    def grid(self, time: Spline, steps: tuple[float, float]) -> tuple[Grid, np.ndarray]:
        """A table's grid, and its values of the coherence."""
        density_step, coherence_step = steps
        grid = Grid.over(self.domain, time, density_step)
        if not self.coherence_varies:
            return grid, np.array([self.ejecta_inputs.coherence])
        return grid, Spline.between(*self.domain.coherence, coherence_step).knots

    def axes(self, grid: Grid, coherences: np.ndarray) -> tuple[Axis, ...]:
        """ln M, ln v and, if it varies, ln λ."""
        return grid.ejecta_axes + ((Axis.on(np.log(coherences)),) if self.coherence_varies else ())

    def heat(
        self, grid: Grid, coherences: np.ndarray, prepared: PreparedSource
    ) -> dict[str, Float[np.ndarray, "mass velocity *coherence time"]]:
        """Each species' heat, in `history.units`."""
        assert prepared.at_knots is not None
        fields = [(self.networks, self.ejecta_inputs._replace(coherence=value)) for value in coherences]
        found = {}
        for name in SPECIES:
            heat = grid.heat(name, fields, prepared.matter, prepared.at_knots[name][..., None])[..., 0]
            found[name] = np.maximum(
                np.moveaxis(heat if self.coherence_varies else heat[..., 0], 0, -1), NO_HEAT
            )
        return found


@dataclass(frozen=True)
class SourceTable:
    """The table of one source. Its emitted power stays the source's own."""

    axes: tuple[Axis, ...]
    log_heat: Float[np.ndarray, "*axes spline species"]

    @classmethod
    def fill(cls, setting: Setting, prepared: PreparedSource) -> "SourceTable":
        grid, coherences = setting.grid(prepared.spline, _SOURCE_STEPS)
        axes, heat = setting.axes(grid, coherences), setting.heat(grid, coherences, prepared)
        by_species = [_splines(np.log(heat[name]), axes, grid.time) for name in SPECIES]
        return cls(axes, np.stack(by_species, axis=-1))

    def efficiency(self, t_days: Any, ejecta_inputs: EjectaInputs, prepared: PreparedSource) -> Efficiency:
        log_heat = read(self.log_heat, *locate(self.axes, _logarithms(ejecta_inputs)[: len(self.axes)]))
        power = history.emitted(prepared.source, t_days)
        return fold.from_splines(prepared.spline, log_heat, jnp.asarray(t_days), power)


@dataclass(frozen=True)
class YeTable:
    """The table of an r-process at every Ye, which is its first axis.

    Each efficiency has its own array, so that a compiled program keeps only those that it uses.
    """

    axes: tuple[Axis, ...]
    time: Spline
    log_f: dict[str, Float[np.ndarray, "*axes spline"]]  # of the "total" and of each species
    power_time: Spline
    log_power: Float[np.ndarray, "ye power_spline"]  # of the emitted erg/s/g
    covered: Bool[np.ndarray, " ye_knot"]  # whether the matter there is within the emulator's domain

    @classmethod
    def fill(
        cls,
        setting: Setting,
        ye: Axis,
        prepare_at: Callable[[float], PreparedSource],
        covers: Callable[[PreparedSource], bool],
    ) -> "YeTable":
        sources = [prepare_at(knot) for knot in ye.knots]
        grid, coherences = setting.grid(sources[0].spline, _YE_STEPS)
        power_time = Spline.between(*setting.domain.t_days, _POWER_STEP)
        knots, times = len(grid.time.knots), np.concatenate([grid.time.knots, power_time.knots])

        results, log_power = [], []
        for prepared in sources:
            emitted = history.emitted(prepared.source, times)
            log_power.append(np.log(emitted["total"][knots:]))
            power = {name: values[:knots].astype(np.float32) for name, values in emitted.items()}
            heat = setting.heat(grid, coherences, prepared)
            deposited = {name: heat[name] * history.units(power, name) for name in SPECIES}
            results.append(efficiency_from_power(deposited, power, power["total"]))

        axes = (ye, *setting.axes(grid, coherences))
        log_f = {
            name: _splines(np.log([getattr(result, name) for result in results]), axes, grid.time)
            for name in ("total", *SPECIES)
        }
        covered = np.array([covers(prepared) for prepared in sources])
        return cls(
            axes, grid.time, log_f, power_time, _splines(np.array(log_power), (ye,), power_time), covered
        )

    def efficiency(self, t_days: Any, ejecta_inputs: EjectaInputs, ye: Any) -> Efficiency:
        first, weights = locate(self.axes, [ye, *_logarithms(ejecta_inputs)][: len(self.axes)])

        f = {
            name: jnp.exp(self.time.curve(read(table, first, weights), t_days))
            for name, table in self.log_f.items()
        }
        power = jnp.exp(self.power_time.curve(read(self.log_power, first[:1], weights[:1]), t_days))
        return Efficiency(heating=f["total"] * power, **f)  # type: ignore[arg-type]


def _logarithms(ejecta_inputs: EjectaInputs) -> list[Array]:
    return [jnp.log(ejecta_inputs.mass), jnp.log(ejecta_inputs.velocity), jnp.log(ejecta_inputs.coherence)]


def _splines(values: np.ndarray, axes: tuple[Axis, ...], time: Spline) -> np.ndarray:
    """Coefficients from values at the knots of `axes` and then of `time`."""
    in_time = values.reshape(-1, values.shape[-1]) @ time.interpolator().T.astype(values.dtype)
    return coefficients_of(in_time.reshape(*values.shape[:-1], -1), axes).astype(np.float32, copy=False)
