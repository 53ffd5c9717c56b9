"""NUTS chains that run in threads, share their adaptation and jump between modes.

A chain's state is a point z and a mode k, with the joint density π(z) p(k | z), as in Pompe, Holmes and
Łatuszyński's jumping sampler. NUTS moves z with mode k's mass matrix, and a Metropolis jump maps z to the
like place in another mode. Both keep the joint density, so z follows π whatever the sketches of the modes
are. Each chain has its own generator, so thread timing changes nothing.

One mode may still bend or branch, as when either of an afterglow's breaks could explain the data. NUTS is
slow to cross those, so chains also make Metropolis hops within a mixture fitted to their earlier draws.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxtherm.inference.sampling import adaptation
from jaxtherm.inference.sampling.kernels import (
    Point,
    Target,
    Transition,
    evaluate,
    evaluate_many,
    in_threads,
    transition,
)
from jaxtherm.inference.sampling.mixture import Mixture, fit_mixture
from jaxtherm.inference.sampling.modes import Mode, first_overlaps, log_membership

_CHUNK = 50  # transitions between reports of progress
_MOST_MODES = 6  # unless there are more chains than this
# A hop costs one gradient, as a step of NUTS does. There are more where NUTS alone is known to mix slowly.
_HOPS_A_STEP, _MOST_HOPS_A_STEP = 0.25, 1.0
_SETTLING = 0.1  # the last share of the warm-up, in which the chains jump to the modes in due proportion


class Draw(NamedTuple):
    z: np.ndarray
    gradient: np.ndarray
    lp: float
    mode: int
    step_size: float
    trajectory: Transition


def column(draws: Sequence[Draw] | Sequence[Point], name: str) -> np.ndarray:
    """One field of each draw."""
    return np.array([getattr(draw, name) for draw in draws])


@dataclass
class _Chain:
    target: Target
    point: Point
    mode: int
    rng: np.random.Generator
    tuner: adaptation.StepSize | None = None

    def step(self, modes: Sequence[Mode], mixture: Mixture | None, hops: int) -> Draw:
        size = self.tuner.current if self.tuner else modes[self.mode].step_size
        point, trajectory = transition(self.target, self.point, modes[self.mode].metric_root, size, self.rng)
        if self.tuner:
            self.tuner.update(trajectory.acceptance_rate)
        if self.tuner or len(modes) == 1:
            self.point = point
        else:
            self._consider(modes, point, self.mode, 0.0)
            self._jump(modes)
        if mixture and hops:
            self._hop(mixture, hops)
        if not self.tuner and len(modes) > 1:
            self._relabel(modes)
        return Draw(self.point.z, self.point.gradient, self.point.log_density, self.mode, size, trajectory)

    def _jump(self, modes: Sequence[Mode]) -> None:
        other = (self.mode + int(self.rng.integers(1, len(modes)))) % len(modes)
        old, new = modes[self.mode], modes[other]
        point = evaluate(self.target, new.centre + new.root @ old.whiten(self.point.z))
        gain = point.log_density - self.point.log_density + new.log_volume - old.log_volume
        self._consider(modes, point, other, gain)

    def _hop(self, mixture: Mixture, count: int) -> None:
        """`count` Metropolis steps, each accepted by its gain in the ratio of the density to the mixture's.

        Only the first proposal depends on the chain's place, so all can be evaluated together.
        """
        places = np.vstack([mixture.propose(self.point.z, self.rng), mixture.sample(count - 1, self.rng)])
        points = [self.point, *evaluate_many(self.target, places)]
        log_ratios = [point.log_density for point in points] - mixture.log_density(column(points, "z"))
        here = 0
        for k, allowance in enumerate(self.rng.exponential(size=count), 1):
            if log_ratios[k] > log_ratios[here] - allowance:
                here = k
        self.point = points[here]

    def _consider(self, modes: Sequence[Mode], point: Point, mode: int, gain: float) -> None:
        gain += log_membership(modes, point.z)[mode] - log_membership(modes, self.point.z)[self.mode]
        if gain > -self.rng.exponential():
            self.point, self.mode = point, mode

    def _relabel(self, modes: Sequence[Mode]) -> None:
        """Draw k from p(k | z), which lets a chain walk from one mode into another that touches it."""
        self.mode = int(np.argmax(log_membership(modes, self.point.z) + self.rng.gumbel(size=len(modes))))


class Sampler:
    """`chains` chains, dealt in turn to `modes`. `progress` is told of each batch of transitions.

    A mode that is left without a chain gets a spare one, which tunes it in the warm-up and then retires.
    """

    def __init__(
        self,
        target: Target,
        modes: Sequence[Mode],
        chains: int,
        rng: np.random.Generator,
        progress: Callable[[int], object] = lambda count: None,
    ) -> None:
        self.modes = list(modes[: max(chains, _MOST_MODES)])
        self._progress = progress
        self._rng = rng
        self._past: list[Draw] = []
        self._mixture: Mixture | None = None
        self._fitted_to = 0
        self._steps = 0.0  # of a transition, in the mean
        self.mixes_slowly = False
        walkers = []
        for index, own in enumerate(rng.spawn(max(chains, len(self.modes)))):
            k = index % len(self.modes)
            walkers.append(_Chain(target, _scattered(target, self.modes[k], own), k, own))
        self._chains, self._spares = walkers[:chains], walkers[chains:]

    def warm_up(self, count: int, target_accept: float) -> None:
        """Tune each mode's step size and dense mass matrix, from all the chains in it."""
        settling = int(_SETTLING * count)
        for length, refit in adaptation.windows(count - settling):
            walkers = self._chains + self._spares
            tuners = [adaptation.StepSize(self.modes[w.mode].step_size, target_accept) for w in walkers]
            for walker, tuner in zip(walkers, tuners, strict=True):
                walker.tuner = tuner
            draws = self._walk(walkers, length)
            if refit:
                self._past = []
                self._merge(walkers, draws)
            self._past += [draw for own in draws for draw in own]
            self._adapt(walkers, draws if refit else None, [tuner.log_average for tuner in tuners])
        for chain in self._chains:
            chain.tuner = None
        self.run(settling)

    def run(self, count: int) -> list[list[Draw]]:
        """The next `count` draws of each chain."""
        draws: list[list[Draw]] = [[] for _ in self._chains]
        for done in range(0, count, _CHUNK):
            self._learn()
            for old, new in zip(draws, self._advance(self._chains, min(_CHUNK, count - done)), strict=True):
                old += new
                self._past += new
        return draws

    def _learn(self) -> None:
        """Refit the mixture each time that the draws have grown by half, so that adaptation dies away."""
        if len(self._past) <= 1.5 * self._fitted_to:
            return
        self._fitted_to = len(self._past)
        self._mixture = fit_mixture(column(self._past, "z"), column(self._past, "gradient"), self._rng)
        self._steps = float(np.mean([draw.trajectory.n_steps for draw in self._past]))

    def _walk(self, walkers: list[_Chain], count: int) -> list[list[Draw]]:
        draws: list[list[Draw]] = [[] for _ in walkers]
        for done in range(0, count, _CHUNK):
            for old, new in zip(draws, self._advance(walkers, min(_CHUNK, count - done)), strict=True):
                old += new
        return draws

    def _advance(self, walkers: list[_Chain], count: int) -> list[list[Draw]]:
        is_hard = self.mixes_slowly or len(self.modes) > 1
        hops = int(self._steps * (_MOST_HOPS_A_STEP if is_hard else _HOPS_A_STEP))

        def advance(walker: _Chain) -> list[Draw]:
            return [walker.step(self.modes, self._mixture, hops) for _ in range(count)]

        draws = in_threads(advance, walkers)
        self._progress(count * len(self._chains))
        return draws

    def _merge(self, walkers: list[_Chain], draws: list[list[Draw]]) -> None:
        """Make one of the modes whose `draws` overlap, and retire the spare chains that this leaves idle."""
        sketches = [
            mode.refitted(column(_in_mode(k, walkers, draws), "z")) for k, mode in enumerate(self.modes)
        ]
        leaders = first_overlaps(sketches)
        kept = sorted(set(leaders))
        self._spares = [spare for spare in self._spares if spare.mode in kept]
        self.modes = [self.modes[k] for k in kept]
        for walker in walkers:
            walker.mode = kept.index(leaders[walker.mode])

    def _adapt(self, walkers: list[_Chain], draws: list[list[Draw]] | None, log_steps: list[float]) -> None:
        """Give each mode its walkers' mean step size and, with `draws`, its new shape and mass matrix."""
        labels = np.array([walker.mode for walker in walkers])
        for k, mode in enumerate(self.modes):
            mode = replace(mode, step_size=float(np.exp(np.mean(log_steps, where=labels == k))))
            if draws is not None:
                own = _in_mode(k, walkers, draws)
                z, gradients = column(own, "z"), column(own, "gradient")
                inverse_mass = adaptation.inverse_mass(z, gradients, mode.metric_root)
                mode = replace(mode.refitted(z), inverse_mass=inverse_mass)
            self.modes[k] = mode


def _in_mode(k: int, walkers: list[_Chain], draws: list[list[Draw]]) -> list[Draw]:
    return [draw for walker, own in zip(walkers, draws, strict=True) if walker.mode == k for draw in own]


def _scattered(target: Target, mode: Mode, rng: np.random.Generator) -> Point:
    """A start drawn wider than the mode, so that R-hat means something, but not far up a valley's wall."""
    peak = evaluate(target, mode.centre)
    offset = mode.root @ rng.standard_normal(target.size)
    points = (evaluate(target, mode.centre + width * offset) for width in (2.0, 1.0, 0.5, 0.25))
    return next((p for p in points if p.log_density > peak.log_density - 10 - 4 * target.size), peak)
