"""Fitting the response's networks, one for each species, to the runs of one field geometry."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import xarray as xr
from jaxtyping import Array, Float

from jaxtherm.emulator.network import Network
from jaxtherm.emulator.response import kernel
from jaxtherm.emulator.response.background import ENERGIES, describe
from jaxtherm.emulator.sweep import probes
from jaxtherm.emulator.training.optimiser import CHUNK, initial_layers, network_of, scheduled_optimiser
from jaxtherm.stopping import Background

HIDDEN = {"beta": (64, 64, 64), "alpha": (64, 64, 64), "gamma": (64, 64, 64), "fission": (48, 48, 48)}
BATCH = 256
_DEPTHS = np.arange(-14.0, 14.5)  # the edges in ln τ of the bins in which the scatter is measured
_SURVEY = 2048  # samples from which it is measured, before each chunk of steps
_TOLERANCE = 0.01  # points with less relative scatter than this all count the same
_TYPICAL = probes.NAMES.index("index 1.3")
# Each probe has this much of the typical one added. Heat that is fainter still is mostly noise.
_FLOOR = 1e-4
# Most sources are near a power law of index 1.3, so those probes count the most.
_IMPORTANCE = np.concatenate(
    [
        [0.1, 0.2, 1.0, 3.0, 1.0, 0.1, 0.003],  # POWER_LAWS
        [0.3, 0.2, 0.1, 0.03, 0.02, 0.02, 0.02],  # LIFETIMES
        [0.03, 0.05, 0.1, 0.1],  # STARTS
    ]
)
# The decay of the weights keeps a network from learning the noise of single runs.
_optimiser = partial(scheduled_optimiser, rate=8e-3, decay=0.02)


class _Data(NamedTuple):
    features: Float[Array, "sample feature"]  # whitened
    target: Float[Array, "sample energy probe"]  # the heat over τ/(1 + τ)
    bin: Array  # (sample,) index among _DEPTHS
    histories: Float[Array, "window probe"]


def fit_response(
    runs: xr.Dataset,
    species: str,
    steps: int,
    rng: np.random.Generator,
    advance: Callable[[int], object],
    start: Network | None = None,
) -> Network:
    """Learn weights that give the runs' heat for every probe, from random layers or from those of `start`."""
    features, trapped = _inputs(runs, species)
    centre, whitening = _whitening(features)
    heat = runs["response"].to_numpy()[:, :, runs["species"].to_numpy() == species]
    target = _floored(heat.reshape(len(features), -1, len(probes.NAMES))) / trapped[..., None]
    histories = _floored(kernel.AVERAGES @ probes.probes(kernel.LAGS).T)
    bins = np.digitize(features[:, 0], _DEPTHS)
    data = _Data(*map(jnp.asarray, ((features - centre) @ whitening, target, bins, histories)))

    if start is None:
        outputs = len(ENERGIES[species]) * len(kernel.WINDOWS)
        layers = initial_layers(rng, (features.shape[1], *HIDDEN[species], outputs))
        layers[-1][-1] = np.tile(-1 - 1.5 * kernel.WINDOWS, len(ENERGIES[species]))
    else:
        layers = [np.vstack(pair).astype(float) for pair in zip(start.weights, start.biases, strict=True)]
        layers[0] = np.vstack([np.linalg.solve(whitening, layers[0][:-1]), np.append(centre, 1) @ layers[0]])
    matrices = [jnp.asarray(layer) for layer in layers]
    state, scatter = _optimiser(1).init(matrices), None
    for first in range(0, steps, CHUNK):
        latest = _scatter(matrices, data, rng.integers(len(features), size=_SURVEY))
        scatter = latest if scatter is None else 0.8 * np.asarray(scatter) + 0.2 * np.asarray(latest)
        batches = rng.integers(len(features), size=(CHUNK, BATCH))
        matrices, state = _descend(matrices, state, data, scatter, batches, steps - first, steps)
        advance(min(CHUNK, steps - first))

    layers = [np.asarray(matrix, float) for matrix in matrices]
    slopes = whitening @ layers[0][:-1]
    layers[0] = np.vstack([slopes, layers[0][-1] - centre @ slopes])
    return network_of([layer.astype(np.float32) for layer in layers])


def _inputs(runs: xr.Dataset, species: str) -> tuple[np.ndarray, np.ndarray]:
    """`kernel.inputs` for every sample of every run, as (samples, features) and (samples, energies)."""
    columns = {name: runs[name].to_numpy().astype(float) for name in kernel.EjectaInputs._fields[1:]}
    columns["coherence"] = np.nan_to_num(columns["coherence"], nan=1.0)
    ejecta_inputs = kernel.EjectaInputs(np.ones(runs.sizes["run"]), **columns)
    given = (runs[name].to_numpy() for name in ("scaled_days", "elements", "hydrogen_envelope"))
    features, trapped = _each_run(ejecta_inputs, *given)[species]
    return np.concatenate(np.asarray(features)), np.concatenate(np.asarray(trapped))


@jax.jit
@jax.vmap
def _each_run(
    ejecta_inputs: kernel.EjectaInputs, t_days: Array, elements: Array, envelope: Array
) -> dict[str, tuple[Array, Array]]:
    matter = describe(Background.from_abundances(elements))._replace(envelope=envelope.astype(float))
    return {name: kernel.inputs(name, t_days, ejecta_inputs, matter) for name in ENERGIES}


def _whitening(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and matrix that make the features of order one, and the closely related rates independent.

    The depth matters most, so it keeps the widest spread.
    """
    features = features.astype(float)
    rates = slice(kernel.GEOMETRY_FEATURES, None)
    whitening = np.diag(0.5 / (features.std(0) + 0.01))
    whitening[0, 0], whitening[1, 1] = 0.2, 1.5
    variances, axes = np.linalg.eigh(np.cov(features[:, rates].T))
    whitening[rates, rates] = 0.3 * (axes / np.sqrt(variances + 1e-3)) @ axes.T
    centre = features.mean(0)
    centre[:2] = 0.0
    return centre, whitening


def _floored(by_probe: np.ndarray) -> np.ndarray:
    return by_probe + _FLOOR * by_probe[..., _TYPICAL, None]


def _heat(matrices: list[Array], data: _Data, rows: Array) -> Float[Array, "sample energy probe"]:
    logs = network_of(matrices)(data.features[rows]).reshape(-1, len(data.histories))
    heat = jnp.matmul(jnp.exp(jnp.minimum(logs, 20.0)), data.histories, precision="highest")
    return heat.reshape(len(rows), -1, len(probes.NAMES)) + 1e-15


@jax.jit
def _scatter(matrices: list[Array], data: _Data, rows: Array) -> Float[Array, "bin energy probe"]:
    """The mean square relative residual in each bin of depth, which late in training is the runs' noise."""
    square = jnp.minimum((data.target[rows] / _heat(matrices, data, rows) - 1) ** 2, 1.0)
    total = partial(jax.ops.segment_sum, segment_ids=data.bin[rows], num_segments=len(_DEPTHS) + 1)
    return total(square) / jnp.maximum(total(jnp.ones(len(rows))), 1)[:, None, None]


@jax.jit
def _descend(
    matrices: list[Array],
    state: optax.OptState,
    data: _Data,
    scatter: Array,
    batches: Array,
    left: int,
    steps: int,
) -> tuple[list[Array], optax.OptState]:
    weight = _IMPORTANCE[None, None] / jnp.sqrt(1 + scatter / _TOLERANCE**2)

    def step(index: Array, carry: tuple) -> tuple:
        matrices, state = carry
        rows = batches[index]
        heat, backward = jax.vjp(lambda matrices: _heat(matrices, data, rows), matrices)
        # The slope of the gamma deviance, which is least at the mean of a noisy heat. The limits keep a poor
        # start from overflowing.
        slope = (1 - jnp.clip(data.target[rows] / heat, -8, 10)) / heat
        (gradients,) = backward(weight[data.bin[rows]] * slope / BATCH)
        updates, state = _optimiser(steps).update(gradients, state, matrices)
        return optax.apply_updates(matrices, updates), state

    return jax.lax.fori_loop(0, jnp.minimum(CHUNK, left), step, (matrices, state))
