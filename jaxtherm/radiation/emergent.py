"""The light that reaches a distant observer, integrated along each ray with its exact time of travel.

A photon is named by its step and its group at the ray's deepest point. A path u further on, it meets the
matter u/h steps later and u/h groups redder. At the deepest point it moves across the flow, so the Lorentz
factor γ there multiplies its energy, and divides its wavelength and its time of arrival.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic.grids import GROUPS, STEP
from jaxtherm.constants import DAY, C
from jaxtherm.radiation.evolution import START, History, step_days
from jaxtherm.radiation.rays import Rays
from jaxtherm.radiation.shells import FASTEST, ShellGrid

FIRST_DAY = 0.1  # light that arrives sooner remembers how the calculation was started
STRIDE = 2  # steps between spectra
_LONGEST_DELAY = int(np.ceil(np.arctanh(FASTEST) / STEP))  # in steps: half the longest path
_FIRST_STEP = int(np.log(FIRST_DAY / START) / STEP)
_FAINTEST = 1e-12  # of a spectrum's peak, which keeps logarithms finite


def steps_until(last_day: float) -> int:
    """The steps that give spectra up to `last_day`. They are rounded up, to compile few programs."""
    needed = np.log(last_day / START) / STEP + _LONGEST_DELAY + 2 * STRIDE
    return 16 * int(np.ceil(needed / 16))


def arrival_days(steps: int) -> Float[np.ndarray, " time"]:
    """The times of the spectra."""
    return step_days(steps)[_FIRST_STEP : steps - _LONGEST_DELAY - STRIDE + 1 : STRIDE]


def spectra(shells: ShellGrid, history: History) -> tuple[Float[Array, " time"], Float[Array, "time group"]]:
    """ln of the luminosity in erg/s at `arrival_days`, and ln of its share for each unit of ln λ."""
    rays, days = Rays.of(shells), arrival_days(len(history.source))
    fields = _laid_out(history)

    def seen(ray: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        reach, impact2, ring = ray
        log_lorentz = jnp.log1p(impact2) / 2
        leaving = _leaving(fields, shells, reach, impact2)
        arriving = ring * jnp.exp(log_lorentz) * _earlier(leaving, log_lorentz / (STRIDE * STEP), len(days))
        return arriving.sum(1), _bluer(arriving, log_lorentz / STEP)

    each_ray = rays.reach.T, rays.impact2, rays.rings
    total, by_group = (part.sum(0) for part in jax.lax.map(jax.checkpoint(seen), each_ray))
    log_luminosity = jnp.log(total) + np.log(np.pi * (C * DAY) ** 3 / (days * DAY))
    return log_luminosity, jnp.log(by_group / total[:, None] / STEP + _FAINTEST)


def _laid_out(history: History) -> Float[Array, "shell phase 3 row group"]:
    """The source, its rise and the extinction, with every STRIDE-th step in one block of rows.

    They are padded, since a ray reaches beyond the steps and the groups.
    """
    fields = jnp.stack([history.source, history.rise, history.extinction])
    fields = jnp.pad(fields, ((0, 0), (_LONGEST_DELAY, _LONGEST_DELAY), (0, 0), (0, 0)), mode="edge")
    fields = jnp.pad(fields, ((0, 0), (0, 0), (0, 0), (_LONGEST_DELAY, _LONGEST_DELAY)))
    return fields.reshape(3, -1, STRIDE, *fields.shape[2:]).transpose(3, 2, 0, 1, 4)


def _leaving(
    fields: Float[Array, "shell phase 3 row group"],
    shells: ShellGrid,
    reach: Float[Array, " shell"],
    impact2: Array,
) -> Float[Array, "time group"]:
    """One ray's intensity once it has left, for every STRIDE-th step from the first spectrum's."""
    # Cut the ray at every wall, and wherever the nearest step changes. The segments run from the far side.
    at_steps = STEP * (np.arange(-_LONGEST_DELAY, _LONGEST_DELAY) + 0.5)
    cuts = jnp.sort(jnp.concatenate([-reach, reach, jnp.clip(at_steps, -reach[-1], reach[-1])]))
    middles = jax.lax.stop_gradient(cuts[1:] + cuts[:-1]) / 2
    delay = jnp.rint(middles / STEP).astype(int)
    shell = jnp.minimum((jnp.abs(middles)[:, None] >= reach).sum(1), len(reach) - 1)
    rapidity = jnp.arcsinh(jnp.sqrt(impact2 + (1 + impact2) * jnp.sinh(cuts) ** 2))
    far, near = (
        (ends - shells.middles[shell]) / shells.half_widths[shell] for ends in (rapidity[:-1], rapidity[1:])
    )

    rows = fields.shape[3] - (2 * _LONGEST_DELAY + _FIRST_STEP) // STRIDE - 2

    def met(shell: Array, delay: Array) -> Float[Array, "3 time group"]:
        row, phase = jnp.divmod(_LONGEST_DELAY + _FIRST_STEP + delay, STRIDE)
        corner = shell, phase, 0 * row, row, _LONGEST_DELAY + delay
        return jax.lax.dynamic_slice(fields, corner, (1, 1, 3, rows, GROUPS), allow_negative_indices=False)[
            0, 0
        ]

    def cross(entering: Array, segment: tuple[Array, ...]) -> tuple[Array, None]:
        (source, rise, extinction), delay, path, near, far = segment
        depth = extinction * path
        # The mean place of emission, from the near end at 0 to the far one at 1, to 2%.
        place = (3 + depth) / (6 + depth * (3 + depth))
        emitted = jnp.exp(STEP * delay) * (source + rise * (near + place * (far - near)))
        return entering * jnp.exp(-depth) - emitted * jnp.expm1(-depth), None

    segments = jax.vmap(met)(shell, delay), delay, jnp.diff(cuts), near, far
    return jax.lax.scan(jax.checkpoint(cross, prevent_cse=False), jnp.zeros((rows, GROUPS)), segments)[0]


def _earlier(light: Float[Array, "late group"], rows: Array, count: int) -> Float[Array, "time group"]:
    """The light of a fractional number of `rows` later, as a power law between rows."""
    floor = jax.lax.stop_gradient(_FAINTEST * light.max(1, keepdims=True) + 1e-18)
    whole = rows.astype(int)
    near = jax.lax.dynamic_slice_in_dim(jnp.log(jnp.maximum(light, 0.0) + floor), whole, count + 1)
    return jnp.exp(near[:-1] + (rows - whole) * (near[1:] - near[:-1]))


def _bluer(light: Float[Array, "time group"], groups: Array) -> Float[Array, "time group"]:
    """Moved by a fractional number of `groups`, keeping its energy."""
    whole = groups.astype(int)
    padded = jnp.pad(light, ((0, 0), (0, _LONGEST_DELAY + 1)))
    near = jax.lax.dynamic_slice_in_dim(padded, whole, GROUPS + 1, axis=1)
    return near[:, :-1] + (groups - whole) * (near[:, 1:] - near[:, :-1])
