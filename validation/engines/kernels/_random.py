"""Random streams, fixed by the seed and the number of the run.

A run is set up from its own stretch of NumPy's Philox4x64-10 (Salmon et al. 2011), keyed by the
seed. Two of those words start the run's SplitMix64 stream (Steele, Lea and Flood 2014, Java's
SplittableRandom), whose n-th word needs no earlier one, so a block of them is a vector operation.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, cast

import jax.numpy as jnp
import numpy as np
from jax import lax

from validation.engines.kernels._native import Array, Either, get, put, stored
from voter_theory.numerics import namespace

U64 = np.uint64
LOW = U64(2**32 - 1)
GOLDEN = np.array(0x9E3779B97F4A7C15, U64)

ROWS = 8
"""A block of events is stored as this many rows, and takes place down each column in turn."""

LATE = 0.06
"""The most by which an estimate of an event's time is late, in mean gaps."""

Words: TypeAlias = Callable[[Array, int], Array]
"""Gives the random words of one stretch, 0 to 3, of a numbered block."""


class Stream(NamedTuple):
    """A SplitMix64 generator, or an array of them: a start and an odd increment."""

    start: Array
    increment: Array

    def word(self, n: Array) -> Array:
        """The n-th 64 random bits, counting from 1."""
        return _mix(self.start + n * self.increment)

    def blocks(self, size: int) -> Words:
        """The stream in blocks of four stretches of ``size`` words, at two products to a word."""
        ramp = stored(lambda: self.start + (lax.iota(U64, size) + U64(1)) * self.increment)
        stride = U64(size) * self.increment
        return lambda block, stretch: _mix(ramp + (U64(4) * block + U64(stretch)) * stride)


def _mix(z: Array) -> Array:
    z = (z ^ (z >> U64(30))) * U64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U64(27))) * U64(0x94D049BB133111EB)
    return z ^ (z >> U64(31))


def setup_words(seed: int, first: int, count: int, width: int) -> np.ndarray:
    """``width`` random words for each of ``count`` runs, from run number ``first`` on."""
    counters = -(-width // 4)
    key = np.random.SeedSequence(seed).generate_state(2, U64)
    generator = np.random.Philox(key=key, counter=first * counters)
    return generator.random_raw(count * counters * 4).reshape(count, -1)[:, :width]


def streams(words: np.ndarray) -> Stream:
    """A stream for each pair of words. Too regular an increment is mended as SplitMix does it."""
    increment = words[:, 1] | U64(1)
    regular = np.bitwise_count(increment ^ (increment >> U64(1))) < 24
    return Stream(words[:, 0], np.where(regular, increment ^ U64(0xAAAAAAAAAAAAAAAA), increment))


def fraction(word: Either) -> Either:
    """A word's top 52 bits as a number in [0, 1)."""
    return cast(Either, ((word >> U64(12)) | U64(0x3FF << 52)).view(np.float64) - 1)


def fixed_point(turns: Array) -> Array:
    """The fractional part of a number in units of 2⁻⁶⁴, so that sums wrap as phases do."""
    return (turns - namespace(turns).floor(turns) + 1).view(U64) << U64(12)


def uniform(bits: Array) -> Array:
    """A word's low 32 bits as a number in (0, 1): the midpoint of one of 2³² equal intervals."""
    return (((bits & LOW) << U64(20)) | U64(0x3FF << 52)).view(np.float64) - (1 - 2.0**-33)


def product(word: Array, size: Array) -> Array:
    """The top 64 bits of word × size, for ``size`` < 2³²: a uniform index, and 32 bits to spare."""
    return stored(lambda: (word >> U64(32)) * (size & LOW) + below(word & LOW, size))


def pick(word: Array, size: Array) -> tuple[Array, Array]:
    """That index, and those bits."""
    both = product(word, size)
    return both >> U64(32), both & LOW


def below(bits: Array, size: Array) -> Array:
    """A uniform index below ``size`` < 2³², from 32 bits."""
    return (bits * (size & LOW)) >> U64(32)


def exponential(u: Array) -> Array:
    """−ln u, to 2e-12 relative, in vector arithmetic. XLA's logarithm is 15 times slower.

    With u = 2ᵉ m and m within a factor √2 of 1, ln m = 2 artanh((m − 1) / (m + 1)).
    """
    root_half = np.float64(0.5**0.5).view(U64)
    bits = u.view(U64) + (U64(0x3FF << 52) - root_half)
    e = ((bits >> U64(52)) | U64(0x433 << 52)).view(np.float64) - (2.0**52 + 1023)
    m = ((bits & U64(2**52 - 1)) + root_half).view(np.float64)
    z = (m - 1) / (m + 1)
    series: Array | float = 2 / 13
    for k in range(11, 0, -2):
        series = series * (z * z) + 2 / k
    return -np.log(2) * e - z * series


class Arrivals(NamedTuple):
    """A block of the times of a Poisson process of rate 1.

    A sum of gaps −ln u is the logarithm of a product, which is formed down all columns at once.
    Only the columns' totals are added in turn, and no other logarithm is taken until it is needed.

    Attributes:
        starts: The time at which each column starts.
        products: For each event, e⁻ᵗ of its time t within its column.
        span: The time of the last event.
    """

    starts: Array
    products: Array
    span: Array

    @classmethod
    def of(cls, words: Array) -> "Arrivals":
        """From the words' high halves."""

        def multiply(row: Array, products: Array) -> Array:
            row = row.astype(U64)
            return put(products, row, stored(lambda: get(products, row - 1) * get(products, row)))

        factors = stored(lambda: uniform(words >> U64(32))).reshape(ROWS, -1)
        products = lax.fori_loop(1, ROWS, multiply, factors)
        sums = _running_sums(stored(lambda: exponential(products[-1])))
        return cls(sums[:-1], products, sums[-1])

    def times(self) -> Array:
        """The time of every event."""
        return stored(lambda: self.starts + exponential(self.products)).ravel()

    def time(self, k: Array) -> Array:
        """The time of the event at one address."""
        return get(self.starts, k) + exponential(get(self.products.ravel(), k))

    def estimates(self) -> Array:
        """Times that are late by less than ``LATE``, with no logarithm.

        Read as a whole number, the bits of a float are its log₂ but for at most 0.0861.
        """
        bits = ((self.products.view(U64) >> U64(20)) | U64(0x433 << 52)).view(np.float64)
        late = (2.0**52 + 1023.0001 * 2**32 - bits) * (np.log(2) / 2**32)
        return (self.starts + late).ravel()


def _running_sums(values: Array) -> Array:
    """0 and each partial sum, by doubling (Hillis and Steele 1986), which is vector arithmetic."""
    n = len(values)

    def double(level: Array, sums: Array) -> Array:
        both = stored(lambda: sums[n:] + lax.dynamic_slice_in_dim(sums, n - (1 << level), n))
        return lax.dynamic_update_slice_in_dim(sums, both, n, 0)

    return lax.fori_loop(0, (n - 1).bit_length(), double, jnp.pad(values, (n, 0)))[n - 1 :]


def address(position: Array, size: int) -> Array:
    """Where the event that takes place at some position in a block is stored."""
    position = position.astype(U64)
    return position % U64(ROWS) * U64(size // ROWS) + position // U64(ROWS)


def positions(size: int) -> np.ndarray:
    """The position in a block of the event at each address."""
    return np.arange(size, dtype=np.int32).reshape(-1, ROWS).T.ravel()


def gamma(word: Array, shape: int) -> Array:
    """A Gamma(shape) number by Marsaglia and Tsang's (2000) method, seeded by a word."""
    own = Stream(word, GOLDEN)
    d = shape - 1 / 3

    def attempt(state: tuple[Array, ...]) -> tuple[Array, ...]:
        k = state[0]
        radius, angle, level = (fraction(own.word(k + U64(m))) for m in (1, 2, 3))
        normal = jnp.sqrt(2 * exponential(1 - radius)) * jnp.cos(2 * np.pi * angle)
        v = (1 + normal / np.sqrt(9 * d)) ** 3
        excess = normal**2 / 2 + d * (1 - v - exponential(abs(v)))
        return k + U64(3), d * v, (v > 0) & (-exponential(1 - level) < excess)

    first: tuple = U64(0), 0.0, False
    return lax.while_loop(lambda state: ~state[2], attempt, first)[1]
