"""The deposited power over a fit's parameters, worked out once so that each step only reads it.

At each knot in time, the table is a short sum of products:

    ln heating = Σ_k  of_composition_k(Ye, spread, mass model) × of_ejecta_k(M, v, field)

Each factor is a cubic B-spline. The mass models and the fields are then blended by their weights.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

import jaxtherm
from jaxtherm import analytic
from jaxtherm._cache import Arrays, remembered
from jaxtherm._checks import trusted
from jaxtherm._cubics import interpolate
from jaxtherm.composition import RANGES as SOLAR
from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.own_weights import emulator_of
from jaxtherm.emulator.response import history
from jaxtherm.emulator.response.axes import Axis, coefficients_of, locate, read
from jaxtherm.emulator.response.grid import Grid, subdivided, ye_axis
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.response.spreads import Mixtures
from jaxtherm.emulator.spline import Spline
from jaxtherm.inference.model.heating import Heating, Physics
from jaxtherm.inference.model.parameter import Values
from jaxtherm.inference.model.parameters import bounds
from jaxtherm.inference.model.space import Space
from jaxtherm.rprocess import RANGES

# The table has no axis for these, so they must be fixed.
_CONDITIONS = ("entropy", "expansion_time", "coherence", *SOLAR)
_DOMAIN = Domain()
_DENSITY_STEP = 1.2  # in ln(M/v³)
_YE_PARTS = 3
# Knots in the spread. The narrowest already matter where the late power changes tenfold within 0.005 in Ye.
_SPREADS = np.array([0, 1, 2, 3.5, 5, 7, 10, 14, 19, 25, 32, 41, 52, 66, 82, 100, 112, 124, 137, 150]) / 1000
_USUAL_SPREAD = 0.1  # the table reaches this far, or further if the prior does
_TERMS = 12
_NO_POWER = 1e-3  # erg/s/g; it keeps logarithms finite

# The opaque fraction falls a thousandfold within 0.02 in Ye, so it has closer knots.
_OPAQUE_AXES = Axis.on(np.linspace(*RANGES["ye"], 216)), Axis.on(subdivided(_SPREADS, 4))


class HeatingTable(Heating):
    """`Heating`, read from splines. A factor that nothing varies in has no leading axes."""

    grid: Grid = eqx.field(static=True, kw_only=True)
    axes: tuple[Axis, ...] = eqx.field(static=True, kw_only=True)  # Ye and spread, or none
    of_composition: Float[Array, "*ye_spread model term time"] = eqx.field(kw_only=True)
    of_ejecta: Float[Array, "*mass_velocity field term time"] = eqx.field(kw_only=True)
    log_opaque: Float[Array, "ye spread model"] | None = eqx.field(kw_only=True, default=None)

    @property
    def last_day(self) -> float:
        return min(float(self.grid.time.knots[-1]), _DOMAIN.t_days[1], self.physics.domain.t_days[1])

    def by_geometry(self, t_days: Array, values: Values) -> Float[Array, "geometry time"]:
        point = [jnp.log(values["mass"]), jnp.log(values["velocity"])]
        point += [values["ye"], values["spread"]] if self.axes else []
        first, weights = locate((*self.grid.ejecta_axes, *self.axes), point)
        of_composition, of_ejecta = self.of_composition, self.of_ejecta
        if self.physics.thermalization == "emulator":
            of_ejecta = read(of_ejecta, first[:2], weights[:2])
        if self.axes:
            of_composition = read(of_composition, first[2:], weights[2:])
        power = jnp.exp((of_composition[:, None] * of_ejecta).sum(2))  # (model, field, knot)
        by_field = (self.physics.model_weights(values)[:, None, None] * power).sum(0)
        log_power = jnp.log(self.blend_fields(by_field, values))
        place = jnp.log(t_days / self.grid.time.first) / self.grid.time.spacing
        deposited = jnp.exp(interpolate(log_power.T, place)).T
        if self.physics.thermalization == "table":
            return deposited * analytic.extended_table(t_days, values["mass"], values["velocity"])
        return deposited

    def lanthanides(self, values: Values) -> Array:
        by_model = jnp.exp(read(self.log_opaque, *locate(_OPAQUE_AXES, (values["ye"], values["spread"]))))
        return (self.physics.model_weights(values) * by_model).sum()

    def ye_that_makes(self, fraction: float, spread: float) -> Float[np.ndarray, " model"]:
        """The greatest Ye at which each mass model makes this opaque fraction. It compiles nothing."""
        ye, spreads = _OPAQUE_AXES
        at_spread = spreads.basis(np.array([spread]))[0] @ np.asarray(self.log_opaque)
        log_made = ye.basis(ye.knots) @ at_spread  # [ye, model]
        from_above = np.maximum.accumulate(log_made[::-1])
        return np.array([np.interp(np.log(fraction), made, ye.knots[::-1]) for made in from_above.T])


def tabulated(heating: Heating, space: Space) -> Heating:
    """`heating` as a table, or as it is if a table cannot serve the `space` or saves nothing."""
    physics = heating.physics
    already_cheap = physics.family == "solar" and physics.field != "mixed"
    one_velocity = physics.domain.velocity[0] == physics.domain.velocity[1]
    if already_cheap or one_velocity or any(name in space.priors for name in _CONDITIONS):
        return heating
    fixed = {name: float(value) for name, value in space.fixed.items() if name in _CONDITIONS}
    axes: tuple[Axis, ...] = ()
    if physics.family == "network":
        axes = ye_axis(_YE_PARTS), _spread_axis(space)
        arrays = _stored(physics, axes, tuple(sorted(fixed.items())))
    else:
        arrays = _one_composition(heating, fixed)
    on_device = jax.tree.map(jnp.asarray, arrays)  # or each call would copy them
    return HeatingTable(physics, grid=_grid(heating), axes=axes, **on_device)


def _spread_axis(space: Space) -> Axis:
    _, widest = bounds(dict(space.entries)["spread"])
    count = 1 + np.searchsorted(_SPREADS, max(widest, _USUAL_SPREAD) - 1e-9)
    return Axis.on(_SPREADS[:count])


def _grid(heating: Heating) -> Grid:
    time = Spline.between(_DOMAIN.t_days[0], float(heating.last_day), history.COARSE)
    return Grid.over(heating.physics.domain, time, _DENSITY_STEP)


@lru_cache(maxsize=4)
def _stored(physics: Physics, axes: tuple[Axis, ...], fixed: tuple[tuple[str, float], ...]) -> Arrays:
    """The table over Ye, from the user's cache folder if it has one from the same code, data and settings."""
    settings = repr((jaxtherm.__version__, physics, axes, fixed)).encode()
    inputs = [settings, *(file.read_bytes() for file in _files_behind_the_table())]
    return remembered("heating", inputs, partial(_over_ye, physics, axes, dict(fixed)))


def _files_behind_the_table() -> list[Any]:
    emulator, package = files("jaxtherm.emulator"), files("jaxtherm")
    folders = [emulator, emulator / "response", *(package / name for name in ("rprocess", "stopping"))]
    code = sorted(
        (file for folder in folders for file in folder.iterdir() if file.name.endswith(".py")), key=str
    )
    data = emulator / "response.npz", package / "data" / "rprocess.npz", package / "data" / "atomic.npz"
    return [Path(__file__), *code, *data]


def _over_ye(physics: Physics, axes: tuple[Axis, ...], fixed: dict[str, float]) -> Arrays:
    (ye, spread), grid = axes, _grid(Heating(physics))
    conditions = {name: fixed[name] for name in ("entropy", "expansion_time")}
    mixtures = Mixtures(ye, spread.knots, [str(model) for model in physics.mass_models], conditions)
    if physics.thermalization == "emulator":
        of_composition, of_ejecta = _factors(mixtures.heating(grid, list(_fields(physics, fixed))))
        of_ejecta = coefficients_of(of_ejecta, grid.ejecta_axes)
    else:
        of_composition = np.log(np.moveaxis(mixtures.power(grid.time.knots), 0, -1))[..., None, :]
        of_ejecta = np.ones((1, 1, 1))
    opaque = mixtures.opaque_fraction(*(axis.knots for axis in _OPAQUE_AXES))
    arrays = {
        "of_composition": coefficients_of(of_composition, axes),
        "of_ejecta": of_ejecta,
        "log_opaque": coefficients_of(np.log(opaque), _OPAQUE_AXES),
    }
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def _fields(physics: Physics, fixed: dict[str, float]) -> Iterator[tuple[Any, EjectaInputs]]:
    """Each geometry's networks, and the sphere that the fit assumes."""
    emulator = emulator_of(physics.weights)
    for geometry in physics.fields:
        coherence = fixed["coherence"] if geometry == "random" else 1.0
        ejecta_inputs = EjectaInputs(
            mass=1.0, velocity=1.0, coherence=coherence, adiabatic=float(physics.adiabatic), **SPHERE
        )
        yield emulator.responses[emulator.domain.fields.index(geometry)], ejecta_inputs


def _factors(
    by_time: Iterable[Float[np.ndarray, "ye spread model mass velocity field"]],
) -> tuple[
    Float[np.ndarray, "ye spread model term time"], Float[np.ndarray, "mass velocity field term time"]
]:
    """The two factors of ln of the heating, from its principal components at each time."""
    of_composition, of_ejecta = [], []
    for heating in by_time:
        rows = np.log(heating + _NO_POWER).reshape(math.prod(heating.shape[:3]), -1)
        sample = rows[::7].astype(float)
        components = np.linalg.eigh(sample.T @ sample)[1][:, -_TERMS:].astype(np.float32)
        of_composition.append((rows @ components).reshape(*heating.shape[:3], _TERMS))
        of_ejecta.append(components.reshape(*heating.shape[3:], _TERMS))
    return np.stack(of_composition, axis=-1), np.stack(of_ejecta, axis=-1)


def _one_composition(heating: Heating, fixed: dict[str, float]) -> Arrays:
    """The table of a solar pattern or the user's own source, by direct calls."""
    physics, grid = heating.physics, _grid(heating)
    t_days = np.clip(grid.time.knots, _DOMAIN.t_days[0], float(heating.last_day))
    with trusted():
        prepared = physics.prepared(heating.mix(fixed))
        if physics.thermalization == "emulator":
            power = _on_grid(physics, grid, t_days, prepared, fixed.get("coherence", 1.0))
        else:
            power = prepared.power(t_days)[None]
    log_power = np.log(np.asarray(power, float) + _NO_POWER)[..., None, :]
    of_ejecta = (
        coefficients_of(log_power, grid.ejecta_axes) if physics.thermalization == "emulator" else log_power
    )
    return {"of_composition": np.ones((1, 1, 1), np.float32), "of_ejecta": of_ejecta.astype(np.float32)}


@partial(jax.jit, static_argnums=(0, 1))
def _on_grid(
    physics: Physics, grid: Grid, t_days: Array, mix: Any, coherence: Array
) -> Float[Array, "mass velocity field time"]:
    def at(mass: Array, velocity: Array) -> Array:
        return physics.by_field(t_days, {"mass": mass, "velocity": velocity, "coherence": coherence}, mix)

    each_pair = jax.vmap(jax.vmap(at, (None, 0)), (0, None))
    return each_pair(jnp.asarray(grid.mass.knots), jnp.asarray(grid.velocity.knots))
