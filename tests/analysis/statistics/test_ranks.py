import numpy as np
from pytest import approx

from mrlp.analysis.statistics.ranks import (
    holm,
    interval_rank,
    median_intervals,
    paired_differences,
    tied_ranks,
)


def test_rounding_noise_is_a_tie():
    assert paired_differences([0.1 + 0.2, np.inf], [0.3, np.inf]).tolist() == [0, 0]
    assert tied_ranks(np.array([0.3, 0.1, 0.1 + 0.2])).tolist() == [2.5, 1, 2.5]


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005], 1 / 4) == approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.01, 0.3], 1 / 6) == approx(holm([0.01, 0.3, 1, 1, 1, 1], 1 / 6)[:2])
    assert holm([0.02, 0.04], [0.2, 0.8]) == approx([0.05, 0.05])


def test_the_medians_interval_follows_the_sign_tests_table():
    few, enough = median_intervals([*range(10, 0, -1), *range(5)], [1] * 10 + [0] * 5)

    assert [interval_rank(n) for n in (5, 6, 9, 10, 20, 30, 100)] == [0, 1, 2, 2, 6, 10, 40]
    assert enough.tolist() == [5.5, 2, 9]
    assert few == approx([2, np.nan, np.nan], nan_ok=True)
