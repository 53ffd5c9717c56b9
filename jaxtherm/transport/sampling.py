"""Randomised quasi-Monte Carlo draws for the packets of a response table.

Each cell of the table has its packets in two independent halves, whose difference measures the noise. Within
a half, packet i draws frac(i × generator + shift) in each dimension: the random shift makes every draw
uniform, and the generators spread the half evenly.

Packets are stored as (LANES, blocks) arrays, with every block inside one half.
"""

from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

LANES = 4
BIRTH_DRAWS = 6


class Stream(NamedTuple):
    """The 32-bit words of some dimensions. A half's shift is its label × `scale` + `offset`."""

    generator: Array | np.ndarray
    scale: Array
    offset: Array


def streams(key: PRNGKeyArray, *shapes: tuple[int, int]) -> list[Stream]:
    """The stream for births, followed by one for each (steps, draws a step) in `shapes`."""
    sizes = [BIRTH_DRAWS, *(steps * draws for steps, draws in shapes)]
    words = jnp.split(jax.random.bits(key, (2, sum(sizes)), jnp.uint32), np.cumsum(sizes)[:-1], axis=1)
    pool = _generators(BIRTH_DRAWS + max(sizes))
    later = (
        Stream(pool[BIRTH_DRAWS : BIRTH_DRAWS + size].reshape(shape), *word.reshape(2, *shape))
        for word, size, shape in zip(words[1:], sizes[1:], shapes, strict=True)
    )
    return [Stream(pool[:BIRTH_DRAWS], *words[0]), *later]


class Layout(NamedTuple):
    """For each block of packets, the half that it belongs to (2 × cell + 0 or 1) and its place there."""

    half: np.ndarray
    rank: np.ndarray  # among the blocks of its half
    size: np.ndarray  # the packets in its half
    label: np.ndarray  # a fixed random word for each half
    halves: int  # in the whole table

    @classmethod
    def of(cls, packets: np.ndarray, seed: int = 0) -> "Layout":
        """About `packets` in each cell, with at least one block in each half. Each `seed` draws afresh."""
        blocks = np.repeat(np.maximum(np.rint(packets / (2 * LANES)), 1).astype(int), 2)
        half = np.repeat(np.arange(blocks.size), blocks)
        rank = np.arange(half.size) - (np.cumsum(blocks) - blocks)[half]
        labels = np.random.default_rng(seed).integers(2**32, size=blocks.size, dtype=np.uint32)
        return cls(half, rank, LANES * blocks[half], labels[half], blocks.size)

    def pick(self, blocks: np.ndarray | slice) -> "Layout":
        return Layout(
            self.half[blocks], self.rank[blocks], self.size[blocks], self.label[blocks], self.halves
        )

    def joined(self, other: "Layout") -> "Layout":
        half, rank, size, label = map(np.concatenate, zip(self[:4], other[:4], strict=True))
        return Layout(half, rank, size, label, self.halves)

    def total(self, tally: Array) -> Array:
        """Sum (..., blocks) into (..., halves)."""
        sums = (
            jnp.zeros((self.halves, tally[..., 0].size))
            .at[self.half]
            .add(tally.reshape(-1, len(self.half)).T)
        )
        return sums.T.reshape(*tally.shape[:-1], self.halves)

    @property
    def cell(self) -> np.ndarray:
        return self.half // 2

    def draws(self, stream: Stream) -> list[Array]:
        """One draw for each packet in each of the stream's dimensions, uniform on [-1, 1)."""
        index = (self.rank + self.size // LANES * np.arange(LANES)[:, None]).astype(np.uint32)
        words = (
            index * generator + (self.label * scale + offset)
            for generator, scale, offset in zip(*stream, strict=True)
        )
        return [jax.lax.bitcast_convert_type(word, jnp.int32).astype(float) * 2.0**-31 for word in words]

    def place(self, stream: Stream) -> Array:
        """Number the packets of each half from zero, so that any one block is a fair sample."""
        blocks = (self.size // LANES).astype(np.uint32)
        turn = (self.label * stream.scale[-1] + stream.offset[-1]) >> 8
        return ((self.rank.astype(np.uint32) + turn) % blocks).astype(float) + blocks * np.arange(LANES)[
            :, None
        ]


def folded(draw: Array) -> Array:
    """Another uniform draw on [-1, 1], continuous where `draw` wraps round, which converges faster."""
    return 1 - 2 * jnp.abs(draw)


@cache
def _generators(dimensions: int) -> np.ndarray:
    """Generators as 32-bit fractions, each chosen to be least aligned with the first few and the latest few.

    This is a component-by-component search on the Bernoulli kernel, as for lattice rules.
    """
    gaps = np.arange(1, 512)
    weight = sum(np.maximum(1 - gaps / count, 0) for count in (16, 64, 128, 512))
    candidates = np.append((np.sqrt(5) - 1) / 2, np.random.default_rng(0).random(max(1023, 2 * dimensions)))
    phase = np.outer(candidates, gaps) % 1
    kernel = 6 * (phase * phase - phase + 1 / 6)
    chosen = [0]
    while len(chosen) < dimensions:
        first, latest = kernel[chosen[:4]], kernel[chosen[4:][-18:]]
        score = kernel @ (weight * np.prod(1 + 0.7 * first, axis=0) * np.prod(1 + 0.1 * latest, axis=0))
        score[chosen] = np.inf
        chosen.append(int(np.argmin(score)))
    return (candidates[chosen] * 2.0**32).astype(np.uint32)
