"""The kernels' generator: SplitMix64, whose whole state is one word of the search's state."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from mrlp.search.kernels.jit import helper, inline

Generator = NDArray[np.uint64]

_LOG_2 = 0.6931471805599453
_LOG_TERMS = 17  # the series' argument is at most 1/3, so the next term is below rounding


def generator(seed: int) -> Generator:
    # Hashed, so that neighbouring seeds start far apart in the generator's one cycle.
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@intrinsic  # type: ignore[untyped-decorator]
def private_copy(_: Any, rng: Any) -> Any:
    """A copy that lives in a register, since no store to an array can reach it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = builder.load(context.make_array(rng)(context, builder, arguments[0]).data)
        return cgutils.alloca_once_value(builder, state)

    return types.CPointer(types.uint64)(rng), build


@inline
def bits(rng: Generator) -> np.uint64:
    z: np.uint64 = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(rng: Generator) -> float:
    """A float in [0, 1)."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Generator, count: int) -> int:
    """An integer in [0, count), for counts up to 2**24; the bias is under count / 2**40."""
    return np.int64((bits(rng) >> np.uint64(24)) * np.uint64(count) >> np.uint64(40))  # type: ignore[return-value]


@inline
def _in_disc(rng: Generator) -> tuple[float, float]:
    """A point of the unit disc, off its horizontal axis."""
    while True:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        if x * x + y * y < 1 and y != 0:
            return x, y


@helper
def cauchy(rng: Generator) -> float:
    """The cotangent of a uniform angle."""
    x, y = _in_disc(rng)
    return x / y


@helper
def normal(rng: Generator) -> float:
    """Marsaglia's polar method. The logarithm is a series; a square root is exact on every CPU."""
    x, y = _in_disc(rng)
    square = x * x + y * y
    scaled, doublings = square, 0
    while scaled < 0.5:
        scaled, doublings = 2 * scaled, doublings + 1
    ratio, series = (1 - scaled) / (1 + scaled), 0.0
    for k in range(_LOG_TERMS - 1, -1, -1):
        series = series * (ratio * ratio) + 1 / (2 * k + 1)
    minus_log = doublings * _LOG_2 + 2 * ratio * series
    return x * math.sqrt(2 * minus_log / square)
