"""Friedman's test, with the p-value from shuffling each block's ranks."""

import math
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.statistics.ranks import tied_ranks

_MOST_OUTCOMES = 200_000  # the most that one block may add to the exact count
_MOST_EXACT_TREATMENTS = 6
_SHUFFLES = 19_999
_MOST_SHUFFLED_RANKS = 1000  # in a larger table, chi-squared is accurate or on the safe side

_Blocks = tuple[tuple[int, ...], ...]  # ranks, doubled and centred so that they are whole


class FriedmanTest(NamedTuple):
    statistic: float
    p_value: float
    critical_difference: float  # Nemenyi's, between two mean ranks


def friedman_test(values: NDArray[np.float64]) -> FriedmanTest:
    """Test a table of [block, treatment], corrected for ties."""
    blocks, treatments = values.shape
    ranks = np.array([2 * tied_ranks(block) - (treatments + 1) for block in values], np.int64)
    ranks = ranks[ranks.any(axis=1)]  # a block in which all tie says nothing
    critical = _studentized_range(treatments) * math.sqrt(
        treatments * (treatments + 1) / (12 * blocks)
    )
    if not len(ranks):
        return FriedmanTest(0.0, 1.0, critical)
    squares = float((ranks.sum(axis=0, dtype=float) ** 2).sum())
    statistic = (treatments - 1) * squares / float((ranks.astype(float) ** 2).sum())
    if len(ranks) == 1:
        p_value = 1.0
    elif ranks.size > _MOST_SHUFFLED_RANKS:
        p_value = float(scipy.stats.chi2.sf(statistic, treatments - 1))
    else:
        ordered = tuple(sorted(map(tuple, np.sort(ranks, axis=1).tolist())))
        p_value = _shuffled_p_value(ordered, round(squares))
    return FriedmanTest(statistic, p_value, critical)


def _shuffled_p_value(blocks: _Blocks, squares: int) -> float:
    if exact := _every_shuffle(blocks):
        outcomes, chances = exact
        return min(1.0, float(chances[outcomes >= squares].sum()))
    # The observed table counts as one more shuffle, which keeps the test valid.
    return (1 + int((_random_shuffles(blocks) >= squares).sum())) / (1 + _SHUFFLES)


@lru_cache(maxsize=256)
def _every_shuffle(blocks: _Blocks) -> tuple[NDArray[np.int64], NDArray[np.float64]] | None:
    """The possible sums of squared rank sums, and their chances; None if there are too many."""
    treatments = len(blocks[0])
    if treatments > _MOST_EXACT_TREATMENTS:
        return None
    reach = len(blocks) * treatments
    sums, chances = np.zeros((1, treatments), np.int64), np.ones(1)
    for block in blocks:
        orders = np.array(sorted(set(permutations(block))))
        if len(sums) * len(orders) > _MOST_OUTCOMES:
            return None
        # Which treatment has which sum does not matter, so sorting merges most outcomes.
        sums = np.sort((sums[:, None] + orders).reshape(-1, treatments), axis=1)
        codes = np.ravel_multi_index(tuple(sums[:, 1:].T + reach), [2 * reach] * (treatments - 1))
        _, first, merged = np.unique(codes, return_index=True, return_inverse=True)
        sums, chances = sums[first], np.bincount(merged, chances.repeat(len(orders))) / len(orders)
    return (sums**2).sum(axis=1), chances


@lru_cache(maxsize=64)
def _random_shuffles(blocks: _Blocks) -> NDArray[np.int64]:
    random = np.random.default_rng(0)  # the same results always get the same p-value
    sums = np.zeros((_SHUFFLES, len(blocks[0])), np.int32)
    for block in blocks:
        sums += random.permuted(np.broadcast_to(np.array(block, np.int32), sums.shape), axis=1)
    return np.asarray(np.einsum("ij,ij->i", sums, sums, dtype=np.int64))


@lru_cache(maxsize=64)
def _studentized_range(treatments: int) -> float:
    return float(scipy.stats.studentized_range.ppf(1 - ALPHA, treatments, np.inf))
