"""The cross-polytope hash (Andoni et al. 2015): rows at a small angle often get the same bucket.

A cross-polytope is a set of orthogonal directions with their opposites, and a row goes to the
nearest of them. Two or three polytopes together make thousands of buckets from a few dozen
products. Signs are taken relative to the first polytope's, so that a row and its negative share a
bucket, and negative scores are found too.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from riccati_cli.core.arrays import Floats, Mask, unit_rows

# Two polytopes are better than three at keeping near rows together, up to this many directions in
# each. Beyond that, their products cost more than is gained.
_LARGEST_OF_TWO = 32
# Three of this size make the most buckets that can be numbered in 16 bits.
_LARGEST_OF_THREE = 25
# A direction's number is written over the last bits of its product, so that a maximum carries it.
_NUMBER_BITS = 0b11111
# Simulated pairs at each angle: a probability's standard error is then under 0.004.
_PROBES = 16_000
# Beyond this rank the probabilities hardly change, and the simulated rows would fill memory.
_PROBED_RANK = 400
# The logarithm of the probability is nearly linear in the angle.
_PROBED_ANGLES = np.linspace(0, np.pi / 2, 16)


@dataclass(frozen=True, eq=False)
class CrossPolytopes:
    """A hash function: the unit `directions` (n_polytopes, size, rank) of some cross-polytopes."""

    directions: Floats

    @classmethod
    def of(cls, rank: int, n_buckets: float) -> "CrossPolytopes":
        """Return fixed polytopes that make up to about so many buckets."""
        if n_buckets < 2:
            return _polytopes(rank, 1, 1)
        count, size = 2, round((n_buckets / 2) ** (1 / 2))
        if size > min(rank // 2, _LARGEST_OF_TWO):
            count, size = 3, min(round((n_buckets / 4) ** (1 / 3)), _LARGEST_OF_THREE)
        return _polytopes(rank, count, size)

    @property
    def n_buckets(self) -> int:
        """The buckets that are numbered. With more directions than the rank, many stay empty."""
        count, size, _ = self.directions.shape
        return int((2 * size) ** count // 2)

    def rotated(self, rng: np.random.Generator) -> "CrossPolytopes":
        """Return the same polytopes, turned at random."""
        # They span few dimensions, and a random basis for those is all that a rotation needs.
        basis = _orthonormal(rng, self.directions.shape[2], self._in_span.shape[1])
        return replace(self, directions=(self._in_span @ basis.T).reshape(self.directions.shape))

    @cached_property
    def _in_span(self) -> Floats:
        """The directions (n_directions, m), in a basis of the m dimensions that they span."""
        return np.linalg.qr(self.directions.reshape(-1, self.directions.shape[2]).T)[1].T

    def buckets(self, rows: NDArray[np.int16], longest: float) -> NDArray[np.uint16]:
        """Return the bucket of each of `rows`: padded with zeros, and no longer than `longest`."""
        # Products of integers below 2²⁴ are exact in float32, and so the same on every machine.
        whole = np.rint(self.directions * (0.8 * 2**24 / max(longest, 2**12)))
        flat = whole.reshape(-1, whole.shape[2]).astype(np.float32)
        flat = np.pad(flat, [(0, 0), (0, rows.shape[1] - flat.shape[1])])
        return self._nearest(flat @ rows.astype(np.float32).T)

    def _nearest(self, products: Floats) -> NDArray[np.uint16]:
        """Return the buckets of n rows from float32 `products` (n_directions, n), overwritten."""
        count, size, _ = self.directions.shape
        products = products.reshape(count, size, -1)
        bits = products.view(np.int32)
        bits &= ~_NUMBER_BITS
        bits |= np.arange(size, dtype=np.int32)[:, None]
        highest, lowest = products.max(axis=1), -products.min(axis=1)
        positive: Mask = highest > lowest
        numbers = np.maximum(highest, lowest).view(np.int32) & _NUMBER_BITS
        buckets = numbers[0]
        for number, sign in zip(numbers[1:], positive[1:], strict=True):
            buckets = 2 * (size * buckets + number) + (sign ^ positive[0])
        return np.asarray(buckets, np.uint16)

    def collision_probability(self, angles: Floats) -> Floats:
        """Return how often a random rotation puts two rows at each angle in one bucket."""
        return np.exp(np.interp(angles, _PROBED_ANGLES, np.log(self._collisions)))

    @cached_property
    def chance(self) -> float:
        """How often two random rows share a bucket: the share of all pairs that a table scans."""
        sizes = np.bincount(self._nearest(self._probes[0].copy()))
        return float(sizes @ (sizes - 1)) / (_PROBES * (_PROBES - 1))

    @cached_property
    def _collisions(self) -> Floats:
        """The share of simulated pairs that collide, at each of `_PROBED_ANGLES`."""
        first, aside = self._probes
        turned = (first * float(np.cos(a)) + aside * float(np.sin(a)) for a in _PROBED_ANGLES)
        buckets = np.array([self._nearest(each) for each in turned])
        shares: Floats = np.maximum((buckets == buckets[0]).mean(axis=1), 1 / _PROBES)
        return shares

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """The directions' products with random unit rows, and with rows orthogonal to those.

        Turning the rows at random is the same as turning the polytopes.
        """
        rank, rng = min(self.directions.shape[2], _PROBED_RANK), np.random.default_rng(0)
        first, aside = (unit_rows(rng.standard_normal((_PROBES, rank), np.float32)) for _ in "ab")
        if rank > 1:
            aside = unit_rows(aside - first * (aside * first).sum(axis=1, keepdims=True))
        flat = self._in_span.astype(np.float32)
        return flat @ first[:, : flat.shape[1]].T, flat @ aside[:, : flat.shape[1]].T


@cache
def _polytopes(rank: int, count: int, size: int) -> CrossPolytopes:
    """Return `count` polytopes, whose directions are as near to orthogonal as `rank` allows."""
    n = count * size
    columns = _orthonormal(np.random.default_rng(0), max(rank, n), min(rank, n))
    return CrossPolytopes(unit_rows(columns if n > rank else columns.T).reshape(count, size, rank))


def _orthonormal(rng: np.random.Generator, n_rows: int, n_columns: int) -> Floats:
    """Return random orthonormal columns, uniformly distributed."""
    q, r = np.linalg.qr(rng.normal(size=(n_rows, n_columns)))
    signed: Floats = q * np.sign(np.diag(r))
    return signed
