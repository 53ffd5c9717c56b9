"""`radiate`: check the input, heat the layers, solve the transfer and report a light curve."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PRNGKeyArray
from tqdm import tqdm

from jaxtherm._checks import (
    checked_scalar,
    checked_times,
    positive,
    require,
    require_for,
    trusted,
    whole_number,
)
from jaxtherm._cubics import interpolate
from jaxtherm._switches import check_switches
from jaxtherm.atomic import planck
from jaxtherm.atomic.extinction import with_stand_ins
from jaxtherm.atomic.grids import STEP
from jaxtherm.atomic.ionization import IONIZATIONS
from jaxtherm.atomic.line_counts import Atoms, atoms
from jaxtherm.composition import Mix, opaque_fraction
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import Emulator
from jaxtherm.field import Field
from jaxtherm.lightcurve import METHODS, Components, Observer
from jaxtherm.lightcurve.arrays import concrete
from jaxtherm.lightcurve.domain import REASONS
from jaxtherm.lightcurve.models import HeatingFunction
from jaxtherm.radiation import emergent
from jaxtherm.radiation.curve import TabulatedEmission, TransferCurve
from jaxtherm.radiation.deposition import Thermalization, evenly
from jaxtherm.radiation.evolution import START, HeatedShells, evolve, step_days
from jaxtherm.radiation.layers import Layers
from jaxtherm.radiation.shells import FASTEST, LAST_BOUNDARY, ShellGrid, layer_of_each_shell
from jaxtherm.transport.limits import check_arguments

LAST_DAY = 30.0
_MOST_REFINE = 4  # the time grows as its square
_MOST_CUT = 0.05  # of the mass, beyond the fastest shell


def radiate(
    t_days: ArrayLike,
    ejecta: Ejecta,
    mix: Layers | Mix,
    *,
    field: Field | None = None,
    ionization: str = "non-thermal",
    observer: Observer | None = None,
    heating: HeatingFunction | None = None,
    thermalization: str | None = None,
    adiabatic: bool = False,
    emulator: Emulator | None = None,
    key: PRNGKeyArray | None = None,
    opacity: ArrayLike | None = None,
    refine: int = 1,
    progress: bool = False,
) -> TransferCurve:
    """The light of spherical ejecta, by radiative transfer. It works under `jit`, `vmap` and `grad`.

    Args:
        t_days: Days since the merger, of any shape, from 0.1 to 30 in the rest frame. With an `observer`
            they are on the observer's clock.
        ejecta: A sphere with any density profile.
        mix: `Layers`, or one `RProcess`, `Composition` or `Source`. Its elements at 1 d set the opacity.
        field: The magnetic `Field`, random by default.
        ionization: "non-thermal" lets the deposited power ionize, with a rate of recombination that is
            calibrated on AT2017gfo. "lte" is Saha's equation alone, and has no calibrated number.
        observer: The redshift, distance and dust, which apparent magnitudes need.
        heating: A function from days to deposited erg/s/g, in place of the mix's own. It is called once, with
            times from 0.03 d to at least three times the last of `t_days`, but not beyond 100 d.
        thermalization: One of the methods of `jaxtherm.lightcurve.heating`. The default is "emulator", or
            "transport" for a table of densities. Only the transport varies the heat within a layer.
        adiabatic: Whether the decay products' momentum falls as 1/t in any field.
        emulator: Your own weights, in place of the shipped ones.
        key: The transport's random key.
        opacity: A grey opacity in cm²/g, in place of the atoms'.
        refine: 1 to 4. It multiplies the number of shells, which is 24 for up to 12 layers.
        progress: Whether to show a progress bar.

    Returns:
        A `LightCurve` that also has each shell's temperature and ionization.

    Example:
        ```python
        import jaxtherm as jt

        layers = jt.Layers([jt.RProcess(0.15), jt.RProcess(0.3)], boundaries=[0.15])
        curve = jt.radiate([1, 3, 7], jt.Ejecta(mass=0.05, velocity=0.2), layers)
        print(curve.absolute_magnitude(["r", "J"]), curve.temperature[0])
        ```
    """
    check_switches(adiabatic=adiabatic, progress=progress)
    field = Field.random() if field is None else field
    layers = mix if isinstance(mix, Layers) else Layers([mix]) if isinstance(mix, Mix) else mix
    for each in layers.mixes if isinstance(layers, Layers) else [layers]:
        check_arguments(ejecta, field, each)
    if ionization not in IONIZATIONS:
        raise ValueError(f"Unknown ionization {ionization!r}. Choose one of {', '.join(IONIZATIONS)}.")
    if opacity is not None:
        opacity = checked_scalar(opacity, "cm2/g", "opacity", positive, "positive and finite, in cm²/g")
    method = _method(heating, thermalization, ejecta, emulator)
    refine = whole_number("refine", refine, 1, _MOST_REFINE)
    t_days = checked_times(t_days)
    rest_days = _rest_days(t_days, observer)
    shells = _checked_shells(ejecta, layers, refine)

    is_traced = isinstance(rest_days, jax.core.Tracer)
    days = step_days(emergent.steps_until(LAST_DAY if is_traced else float(rest_days.max())))
    layer = layer_of_each_shell(len(layers.mixes), refine)
    with tqdm(desc="heat the layers", total=len(layers.mixes) + 1, unit="step", disable=not progress) as bar:
        if heating is None:
            deposition = Thermalization(method, ejecta, field, adiabatic, emulator, key)
            power = _deposited(deposition, layers, layer, days, jnp.tanh(shells.walls), bar)
        else:
            power = evenly(heating, days, len(layer))
            bar.update(len(layers.mixes))
        bar.set_description("solve the transfer")
        abundances = jnp.stack([each.background.inner.abundances for each in layers.mixes])[layer]
        matter = HeatedShells(shells, abundances, power, jnp.asarray(float(ionization != "lte")), opacity)
        light, gas = _at_times(matter, *_solve(atoms(), matter), rest_days)
        if progress:
            jax.block_until_ready(light)
        bar.update()

    opaque = (jnp.stack([opaque_fraction(each) for each in layers.mixes])[layer] * shells.shares).sum()
    return TransferCurve(
        t_days,
        observer,
        (light.log_scale / np.log(10.0)).reshape(np.shape(t_days)),
        (light,),
        jnp.zeros((np.size(t_days), len(REASONS)), bool),
        (Components(ejecta.mass, ejecta.velocity, opaque),),
        **gas,
    )


def _method(heating: Any, thermalization: str | None, ejecta: Ejecta, emulator: Emulator | None) -> str:
    if heating is not None and not callable(heating):
        raise TypeError(
            "heating must be a function from days to deposited erg/s/g, such as lambda t: 1e10 * t**-1.3."
        )
    if heating is not None and (thermalization is not None or emulator is not None):
        raise ValueError("heating gives the deposited power itself. Drop it, or thermalization and emulator.")
    method = thermalization or ("emulator" if ejecta.table is None else "transport")
    if method not in METHODS:
        raise ValueError(f"Unknown thermalization {method!r}. Choose one of {', '.join(METHODS)}.")
    if emulator is not None and method != "emulator":
        raise ValueError(f"The thermalization is by {method}, which takes no emulator. Drop it.")
    return method


def _rest_days(t_days: Any, observer: Observer | None) -> Any:
    if np.size(t_days) == 0:
        raise ValueError("t_days is empty. Give at least one time.")
    rest = concrete(t_days) if observer is None else concrete(t_days) / (1 + concrete(observer.redshift))
    first, last = emergent.FIRST_DAY, LAST_DAY
    message = f"The transfer covers {first:g} to {last:g} d in the rest frame. Ask for times in that range."
    return require(rest, lambda t: (t >= first * (1 - 1e-6)) & (t <= last * (1 + 1e-6)), message)


def _checked_shells(ejecta: Ejecta, layers: Layers, refine: int) -> ShellGrid:
    shells, surface, slow_share = _shells(ejecta, layers.boundaries, refine)
    refusals = (
        (
            ejecta.aspect_ratio == 1,
            "The transfer is spherical. Give an aspect_ratio of 1, and use viewed_from for a viewing angle.",
        ),
        (
            slow_share > 1 - _MOST_CUT,
            f"Over {_MOST_CUT:.0%} of the mass is faster than {FASTEST:g} c, where the transfer ends. "
            "Lower velocity, or raise outer_index.",
        ),
        (
            jnp.all(layers.boundaries < jnp.minimum(surface, LAST_BOUNDARY)),
            "A boundary between layers lies beyond the ejecta, or near 0.8 c. Lower it, or drop the outer "
            "layer.",
        ),
    )
    for good, message in refusals:
        shells = shells._replace(mass=require_for(shells.mass, good, message))
    return shells


@partial(jax.jit, static_argnames="refine")
def _shells(ejecta: Ejecta, boundaries: Array, refine: int) -> tuple[ShellGrid, Array, Array]:
    with trusted():
        surface = jnp.ones(()) if ejecta.table is None else ejecta.velocity * ejecta.table.last
        return ShellGrid.of(ejecta, boundaries, refine), surface, ejecta.enclosed_mass(FASTEST)


def _deposited(
    deposition: Thermalization, layers: Layers, layer: np.ndarray, days: np.ndarray, walls: Array, bar: tqdm
) -> Array:
    def each_layer() -> Iterable[Array]:
        for index, mix in enumerate(layers.mixes):
            yield jax.block_until_ready(
                deposition.in_shells(mix, days, walls, np.flatnonzero(layer == index))
            )
            bar.update()

    return jnp.concatenate(list(each_layer()), axis=1)


@jax.jit
def _solve(data: Atoms, matter: HeatedShells) -> tuple[Array, ...]:
    """The whole history. It is a program of its own, so that other times do not compile it again."""
    history = evolve(data, matter._replace(abundances=with_stand_ins(matter.abundances)))
    log_temperature = planck.log_true_temperature(history.log_temperature)
    return *emergent.spectra(matter.shells, history), log_temperature, history.stages


@jax.jit
def _at_times(
    matter: HeatedShells,
    log_luminosity: Array,
    log_shape: Array,
    log_temperature: Array,
    stages: Array,
    t_days: Array,
) -> tuple[TabulatedEmission, dict[str, Array]]:
    """The light, and the fields of a `TransferCurve` that describe the gas."""
    log_t = jnp.log(t_days)
    first = np.log(emergent.arrival_days(len(matter.heating))[0])
    row, step = (log_t.ravel() - first) / (emergent.STRIDE * STEP), (log_t - np.log(START)) / STEP

    def now(values: Array) -> Array:
        return _between(values, step)

    gas = {
        "velocity": jnp.tanh(matter.shells.walls),
        "mass": matter.shells.mass * matter.shells.shares,
        "temperature": jnp.exp(now(log_temperature)),
        "heating": jnp.exp(now(jnp.log(matter.heating + 1e-10))),
        "stages": now(stages),
    }
    return TabulatedEmission(log_t.ravel(), interpolate(log_luminosity, row), _between(log_shape, row)), gas


def _between(table: Array, position: Array) -> Array:
    """Straight lines between rows, which cannot overshoot where the gas recombines."""
    row = jnp.clip(position.astype(int), 0, len(table) - 2)
    share = (position - row).reshape(row.shape + (1,) * (table.ndim - 1))
    return table[row] + share * (table[row + 1] - table[row])
