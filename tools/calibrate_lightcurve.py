"""Fit the light-curve model's opacity and spectrum to the Sedona models of Kasen et al. (2017).

    python -m tools.calibrate_lightcurve GRID [--more FILE] [--out FILE]

GRID is the systematic grid, as a binned .npz file or a folder of the original knova_*.h5 files. --more adds
further models, which reach 0.4 c. The fit never sees the 30 models of `validation.held_out`, and is saved
with its errors on them.
"""

import argparse
import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.spatial import ConvexHull

from jaxtherm._cubics import interpolate
from jaxtherm.constants import M_SUN
from jaxtherm.ejecta import Ejecta
from jaxtherm.lightcurve import LightCurve, calibration, models, spectrum
from jaxtherm.lightcurve.calibration import STATE_CENTRE, STATE_SCALE, Calibration, Layers
from validation import held_out, sedona

OPACITY_WIDTHS = (4, 24, 24, 1)
SPECTRUM_WIDTHS = (4, 48, 48, 48, 1 + spectrum.KNOTS)
FASTEST_WEIGHT = 4  # the 0.4 c runs have a quarter as many spectra as a slow one, so each counts four times
HULL_MARGIN = 0.07  # in the networks' scaled inputs: a factor of about 1.7 in power or column density


def train(loss: Callable[[Layers, jax.Array], jax.Array], widths: tuple[int, ...], steps: int) -> Layers:
    """Minimise `loss(layers, key)` from a seeded start."""
    random = np.random.default_rng(0)
    start = [(random.normal(0, a**-0.5, (a, b)), random.normal(0, 0.3, b)) for a, b in pairwise(widths)]
    start[-1] = (0.1 * start[-1][0], 0 * start[-1][1])
    schedule = optax.warmup_cosine_decay_schedule(0, 1e-2, steps // 50, steps, 1e-5)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.contrib.muon(schedule))

    def step(carry: Any, key: jax.Array) -> tuple[Any, None]:
        layers, memory = carry
        updates, memory = optimiser.update(jax.grad(loss)(layers, key), memory, layers)
        return (optax.apply_updates(layers, updates), memory), None

    @jax.jit
    def run(layers: Layers) -> Layers:
        return jax.lax.scan(
            step, (layers, optimiser.init(layers)), jax.random.split(jax.random.key(0), steps)
        )[0][0]

    return jax.tree.map(np.asarray, run(start))


def roughness(layers: Layers, states: jax.Array, key: jax.Array, count: int) -> tuple[jax.Array, jax.Array]:
    """Mean squared curvature between the grid's models, and mean squared slope far beyond them."""
    pick, jitter, stride, anywhere = jax.random.split(key, 4)
    near = jax.random.choice(pick, states, (count,))
    near += jax.random.normal(jitter, near.shape) * STATE_SCALE * 0.25
    far = STATE_CENTRE + STATE_SCALE * jax.random.uniform(anywhere, near.shape, minval=-2, maxval=2)
    step = jax.random.normal(stride, near.shape) * STATE_SCALE * np.array([0.05, 0.05, 0.2, 0.15])
    wide = step * np.array([4, 4, 1, 1])
    low, middle, high, a, b = calibration.network(
        layers, jnp.stack([near - step, near, near + step, far, far + wide])
    )
    return jnp.mean((low - 2 * middle + high) ** 2), jnp.mean((a - b) ** 2)


def robust(error: jax.Array, scale: float) -> jax.Array:
    """Quadratic within `scale` of zero, and |error| beyond it."""
    return jnp.sqrt(error**2 + scale**2)


def pose_all(grid: sedona.Grid) -> models.CurveInputs:
    """Every model's problem, stacked."""
    problems = [
        models.pose(grid.t_days, Ejecta(m, v), sedona.heating(m, v), None, 1)
        for m, v in zip(grid.mass, grid.velocity, strict=True)
    ]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *problems)


def solve(layers: Layers, problem: models.CurveInputs, lanthanides: jax.Array) -> tuple[jax.Array, jax.Array]:
    """ln erg/s/g, and the opacity's states, at the problem's own times."""
    position = models.locate(problem)[1]
    log_power, states = models.calibrated_power(problem, lanthanides, layers)
    return interpolate(log_power, position), interpolate(states, position)


solve_all = jax.vmap(solve, (None, 0, 0))


def fit_opacity(grid: sedona.Grid, problems: models.CurveInputs, steps: int) -> Layers:
    """Match the bolometric light curves."""
    valid = grid.bolometric > 0
    target = np.log(np.where(valid, grid.bolometric, 1) * sedona.UNIT / (M_SUN * grid.mass[:, None]))
    data = jax.tree.map(jnp.asarray, (problems, 10**grid.log_xlan, target, valid))

    def loss(layers: Layers, key: jax.Array) -> jax.Array:
        pick, rough = jax.random.split(key)
        chosen = jax.random.randint(pick, (16,), 0, len(target))
        problem, lanthanides, wanted, used = jax.tree.map(lambda x: x[chosen], data)
        log_power, states = solve_all(layers, problem, lanthanides)
        states = states.reshape(-1, 4)
        curvature, slope = roughness(layers, states, rough, 64)
        # Thin ejecta do not constrain the opacity, so keep it from rising there to mimic a tail's excess.
        excess = jnp.mean(jax.nn.relu(calibration.network(layers, states) - 1) ** 2)
        return (
            jnp.mean(used * robust(log_power - wanted, 0.05)) + 0.2 * curvature + 0.01 * slope + 0.02 * excess
        )

    return train(loss, OPACITY_WIDTHS, steps)


def fit_spectrum(grid: sedona.Grid, states: np.ndarray, steps: int) -> Layers:
    """Match each spectrum's shape, bin by bin and in bands five bins wide, down to its Monte Carlo noise."""
    valid = grid.bolometric > 0
    light, velocity = grid.bolometric[valid][:, None], grid.velocity[np.nonzero(valid)[0], None]
    log_edges = np.log(grid.wavelength_edges)
    centres, widths = (log_edges[1:] + log_edges[:-1]) / 2, np.diff(log_edges)
    # Sedona emits nothing beyond 10 µm in the comoving frame, and the Doppler shift brings that edge inward.
    trusted = np.exp(centres) < 8e4 / (1 + 2 * velocity)
    band = abs(np.subtract.outer(*2 * [np.arange(len(centres))]))[:, ::2] <= 2
    band = band / band.sum(0)
    # Spectra within 3 mag of the peak are the ones observed, so they are drawn twice as often.
    bright = (grid.bolometric > np.nanmax(grid.bolometric, axis=1, keepdims=True) / 16)[valid]
    pool = np.r_[np.arange(len(states)), np.flatnonzero(bright)]
    data = jax.tree.map(jnp.asarray, (states, grid.spectra[valid] / light, trusted))

    def mismatch(ours: jax.Array, theirs: jax.Array, used: jax.Array, noise: float) -> jax.Array:
        weight = used * (0.2 + 1.3 * theirs / (theirs + 3e-3))
        return jnp.mean(weight * robust(jnp.log((ours + noise) / (theirs + noise)), 0.05))

    def loss(layers: Layers, key: jax.Array) -> jax.Array:
        pick, rough = jax.random.split(key)
        chosen = jax.random.choice(pick, pool, (192,))
        state, wanted, used = (x[chosen] for x in data)
        log_colour, pattern = calibration.colour(layers, state)
        shape = spectrum.log_planck(centres, log_colour[:, None]) + pattern @ spectrum.basis(centres)
        share = widths * jnp.exp(shape - spectrum.log_norm(log_colour, pattern)[:, None])
        curvature, slope = roughness(layers, data[0], rough, 24)
        return (
            mismatch(share @ band, wanted @ band, used @ band > 0.99, 3e-6)
            + 0.3 * mismatch(share, wanted, used, 1e-5)
            + 0.04 * curvature
            + 0.05 * slope
            + 2e-4 * jnp.mean(pattern**2)
            + 2e-3 * jnp.mean(jnp.diff(pattern, 2) ** 2)
        )

    return train(loss, SPECTRUM_WIDTHS, steps)


def enclose(states: np.ndarray) -> np.ndarray:
    """Rows (a, b, c) with a ln T_eff + b ln column + c ≤ 0 for every one of `states`, and a margin."""
    planes = ConvexHull(states[:, :2] / STATE_SCALE[:2]).equations
    return planes / [*STATE_SCALE[:2], 1] - [0, 0, HULL_MARGIN]


def calibrate(grid: sedona.Grid, steps: int) -> Calibration:
    """Fit the opacity first, and then the spectrum on the states that this opacity gives."""
    problems, lanthanides = pose_all(grid), 10**grid.log_xlan
    opacity = fit_opacity(grid, problems, max(steps // 8, 2))
    log_power, _ = jax.jit(solve_all)(opacity, problems, lanthanides)
    per_model = (x[:, None] for x in (grid.mass, grid.velocity, lanthanides))
    states = np.asarray(jax.jit(calibration.state)(np.log(grid.t_days), log_power, *per_model))
    states = states[grid.bolometric > 0]
    return Calibration(opacity, fit_spectrum(grid, states, steps), enclose(states))


def score(grid: sedona.Grid, fit: Calibration, as_run: bool = True) -> dict[str, dict[str, float]]:
    """The errors of `fit` on `grid`, driven by `sedona.heating`."""
    evaluate = jax.jit(models.calibrated)

    def curve(mass: float, velocity: float, lanthanides: float) -> LightCurve:
        problem = models.pose(
            grid.t_days, Ejecta(mass, velocity), sedona.heating(mass, velocity, as_run), None, 1
        )
        return models.as_curve(grid.t_days, None, evaluate(problem, lanthanides, fit))

    return sedona.errors(grid, curve)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("grid", type=Path)
    parser.add_argument("--more", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, default=calibration.SHIPPED)
    parser.add_argument("--steps", type=int, default=36000, help="of the spectrum's fit")
    args = parser.parse_args(argv)
    try:
        grid = sedona.read(args.grid)
        fitted, left_out = held_out.split_sedona(grid)
        if args.more:
            fitted = fitted.join(sedona.additions(grid, sedona.read(args.more)))
    except (ValueError, OSError) as error:
        parser.error(str(error))

    fastest = np.flatnonzero(fitted.velocity == fitted.velocity.max())
    repeats = np.tile(fastest, FASTEST_WEIGHT - 1 if args.more else 0)
    final = calibrate(fitted.select(np.r_[np.arange(len(fitted.mass)), repeats]), args.steps)
    report = {
        "models": len(fitted.mass),
        "steps": args.steps,
        "energy_excess": round(sedona.energy_excess(grid), 3),
        "left_out": score(left_out, final),
        "left_out_with_table_fit": score(left_out, final, as_run=False),
        "fitted": score(fitted, final),
        "whole_grid": score(grid, final),
        "fastest": score(fitted.select(fastest), final),
    }
    calibration.save(args.out, final, report)
    print(json.dumps(report, indent=1))


if __name__ == "__main__":
    main()
