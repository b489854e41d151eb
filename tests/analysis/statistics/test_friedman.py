from itertools import permutations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mrlp.analysis.statistics.friedman import friedman_test

# Demšar's example of 4 methods on 14 data sets.
RANKS = np.array(
    [
        *([4, 3, 2, 1], [1, 2, 3, 4], [4, 1, 2, 3], [4, 1, 3, 2], [4, 2, 3, 1]),
        *([1, 2.5, 4, 2.5], [3, 1, 4, 2], [3, 2, 4, 1], [4, 3, 2, 1], [2.5, 2.5, 2.5, 2.5]),
        *([3, 2, 4, 1], [3, 2, 4, 1], [4, 1, 2.5, 2.5], [3, 4, 2, 1]),
    ]
)


def test_the_statistic_with_ties_and_the_critical_difference():
    test = friedman_test(RANKS)

    assert test.statistic == approx(stats.friedmanchisquare(*RANKS.T).statistic)
    assert test.critical_difference == approx(1.25, abs=0.005)


@pytest.mark.parametrize(("count", "q"), [(2, 1.960), (5, 2.728), (10, 3.164)])
def test_nemenyis_critical_values(count, q):
    test = friedman_test(np.ones((6, count)))

    assert test == approx((0, 1, q * np.sqrt(count * (count + 1) / 36)), rel=1e-3)


def test_four_wins_and_two_ties_have_the_exact_p_value():
    assert friedman_test(np.array([[1.0, 2]] * 4 + [[1, 1]] * 2)).p_value == approx(0.125)


def test_the_p_value_is_the_share_of_all_shuffles():
    ranks = np.array([[1, 2, 3], [1, 2.5, 2.5], [2, 1, 3], [1, 3, 2]])
    squares = [(np.sum(table, axis=0) ** 2).sum() for table in product(*map(permutations, ranks))]

    assert friedman_test(ranks).p_value == approx(np.mean(np.array(squares) >= squares[0]))


def test_random_shuffles_come_close_to_all_shuffles(monkeypatch):
    exact = friedman_test(RANKS).p_value
    monkeypatch.setattr("mrlp.analysis.statistics.friedman._every_shuffle", lambda _: None)

    assert friedman_test(RANKS).p_value == approx(exact, abs=0.003)
