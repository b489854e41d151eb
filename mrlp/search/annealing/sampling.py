"""Random numbers and geometric steps without libm, whose last bits differ between machines."""

import math
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Floats
from mrlp.search.kernels.rng import Generator, bits, generator, uniform
from mrlp.search.kernels.vectors import Vector, read

Singles = NDArray[np.float32]
WIDTH = 16  # single-precision floats in a vector
_QUANTILE_BITS, _TABLE_BITS = 9, 11


def minus_logs(values: Floats) -> Floats:
    return np.array([-float(Context(9).ln(Decimal(value))) for value in values.tolist()])


# Quantiles of the exponential distribution. Metropolis' rule accepts a worsening of up to the
# temperature times a random one.
EXPONENTIAL = minus_logs((np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS)


@inline
def exponential(word: int) -> float:
    """A draw from all 64 bits, so that it is independent of a move made from some of them."""
    mixed = np.uint64(word) * np.uint64(0x9E3779B97F4A7C15)
    return float(EXPONENTIAL[mixed >> np.uint64(64 - _QUANTILE_BITS)])


@kernel
def _fill(rng: Generator, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = uniform(rng)


def uniforms(rng: Generator, count: int) -> Floats:
    _fill(rng, draws := np.empty(count))
    return draws


def permutation(rng: Generator, count: int) -> NDArray[np.intp]:
    return np.argsort(uniforms(rng, count), kind="stable")


def noise_table(quantiles: Floats, longest: int = WIDTH) -> Singles:
    """Draws from a distribution, of which kernels read random stretches, `longest` at most."""
    draws = uniforms(generator(0), 2**_TABLE_BITS + longest)
    return np.array(quantiles[(draws * len(quantiles)).astype(int)], np.float32)


def gumbel_table(longest: int) -> Singles:
    """The least of cost less temperature times this noise follows the Boltzmann distribution."""
    return noise_table(minus_logs(EXPONENTIAL), longest)


@inline
def as_int64(number: np.integer) -> int:
    """Numba would turn a mixture of signed and unsigned integers into floats."""
    return np.int64(number)  # type: ignore[return-value]


@inline
def table_offset(rng: Generator) -> int:
    return as_int64(bits(rng) >> np.uint64(64 - _TABLE_BITS))


@inline
def noise(table: Singles, rng: Generator) -> Vector:
    return read(table, table_offset(rng))


@kernel
def between(first: float, last: float, share: float) -> float:
    """Nearly geometric interpolation, by sixteenth roots."""
    for _ in range(4):
        first, last = math.sqrt(first), math.sqrt(last)
    value = first + (last - first) * share
    for _ in range(4):
        value *= value
    return value
