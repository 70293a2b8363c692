"""Random numbers keyed by seed, process, replicate and step.

The generator is Philox4x32-10 (Salmon et al. 2011). A number is a pure function of its key, so
no result depends on batches, workers or the order in which things are asked for.
"""

import hashlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from operating_models.arrays import Array
from operating_models.numerics.compiled import inner, kernel

_LOW, _SHIFT = np.uint64(0xFFFFFFFF), np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_INCREMENTS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


@inner()
def philox(key: Any, first: int, second: int, third: int, fourth: int) -> tuple[Any, ...]:
    """Four random 32-bit words for a 64-bit key and four 32-bit counters."""
    a, b, c, d = np.uint64(first), np.uint64(second), np.uint64(third), np.uint64(fourth)
    low, high = key & _LOW, key >> _SHIFT
    for _ in range(10):
        p, q = _MULTIPLIERS[0] * a, _MULTIPLIERS[1] * c
        a, b, c, d = (q >> _SHIFT) ^ b ^ low, q & _LOW, (p >> _SHIFT) ^ d ^ high, p & _LOW
        low, high = (low + _INCREMENTS[0]) & _LOW, (high + _INCREMENTS[1]) & _LOW
    return a, b, c, d


@inner()
def _unit(word: Any) -> float:
    return (word + 0.5) / 2.0**32


@kernel()
def _fill(key: Any, replicates: Array, first: int, attempt: int, normal: bool, out: Array) -> None:
    for r in range(len(replicates)):
        for i in range(out.shape[1]):
            words = philox(key, replicates[r], first + i, attempt, 0)
            value = _unit(words[0])
            if normal:
                value = math.sqrt(-2 * math.log(value)) * math.cos(2 * math.pi * _unit(words[1]))
            out[r, i] = value


@kernel()
def _count(key: Any, replicates: Array, step: int, size: int, edges: Array, out: Array) -> None:
    last = edges.shape[1] - 1
    for r in range(len(replicates)):
        if not edges[r, last] > 0:
            continue
        for block in range((size + 3) // 4):
            words = philox(key, replicates[r], step, 0, block)
            for i in range(min(4, size - 4 * block)):
                point = _unit(words[i]) * edges[r, last]
                chosen = 0
                for k in range(last):
                    chosen += edges[r, k] < point
                out[r, chosen] += 1


@dataclass(frozen=True, eq=False)
class Stream:
    """The random numbers of one process, for a batch of replicates."""

    seed: int
    replicates: Array
    process: str = ""

    def named(self, process: str) -> "Stream":
        """An independent stream for a part of this process."""
        return Stream(self.seed, self.replicates, f"{self.process}/{process}")

    def only(self, rows: Array) -> "Stream":
        """The same stream for some rows of the batch."""
        return replace(self, replicates=self.replicates[rows])

    def normal(self, first: int, count: int, attempt: int = 0) -> Array:
        """Standard normals, (replicate, step), for `count` steps from `first`."""
        return self._filled(first, count, attempt, True)

    def uniform(self, first: int, count: int, attempt: int = 0) -> Array:
        return self._filled(first, count, attempt, False)

    def lognormal(self, first: int, count: int, cv: float) -> Array:
        """Multipliers with mean 1 and the given coefficient of variation."""
        if cv == 0:
            return np.ones((len(self.replicates), count))
        sigma = math.sqrt(math.log1p(cv**2))
        return np.exp(sigma * self.normal(first, count) - sigma**2 / 2)

    def persistent(
        self, shape: tuple[int, int], cv: float, rho: float, known: tuple[int, Array] | None = None
    ) -> Array:
        """`lognormal` for (years, steps in each), with an AR(1) from each step to a year later.

        `known` is a step and its multipliers, from which the later ones go on.
        """
        sigma, steps = math.sqrt(math.log1p(cv**2)), shape[1]
        logs = sigma * self.normal(0, shape[0] * steps)
        for t in range(logs.shape[1]):
            if known is not None and t == known[0]:
                logs[:, t] = np.log(known[1]) + sigma**2 / 2
            elif t >= steps:
                logs[:, t] = rho * logs[:, t - steps] + math.sqrt(1 - rho**2) * logs[:, t]
        return np.exp(logs - sigma**2 / 2)

    def multinomial(self, step: int, weights: Array, size: int) -> Array:
        """Counts of `size` draws from each replicate's weights; zeros where all weights are."""
        edges = np.ascontiguousarray(np.cumsum(weights, axis=1, dtype=float))
        out = np.zeros((len(self.replicates), edges.shape[1]))
        if edges.shape != out.shape:
            raise ValueError("a multinomial needs one row of weights for each replicate")
        _count(self._key(), self._counters(), int(step), int(size), edges, out)
        return out

    def _filled(self, first: int, count: int, attempt: int, normal: bool) -> Array:
        out = np.empty((len(self.replicates), count))
        _fill(self._key(), self._counters(), int(first), int(attempt), normal, out)
        return out

    def _counters(self) -> Array:
        return np.array(self.replicates, dtype=np.int64)

    def _key(self) -> np.uint64:
        digest = hashlib.sha256(f"{self.seed}:{self.process}".encode()).digest()
        return np.uint64(int.from_bytes(digest[:8], "little"))


@dataclass(frozen=True, eq=False)
class MixedStream(Stream):
    """A stream whose normals are a weighted sum of other processes', and so correlated."""

    weights: tuple[tuple[str, float], ...] = ()

    def normal(self, first: int, count: int, attempt: int = 0) -> Array:
        total = np.zeros((len(self.replicates), count))
        for process, weight in self.weights:
            total += weight * Stream.normal(replace(self, process=process), first, count, attempt)
        return total

    def uniform(self, first: int, count: int, attempt: int = 0) -> Array:
        return ndtr(self.normal(first, count, attempt))
