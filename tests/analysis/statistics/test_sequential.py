import numpy as np
from pytest import approx
from scipy import stats

from mrlp.analysis.statistics.sequential import look_share


def test_the_bounds_are_lan_and_demets_for_five_equal_looks():
    looks = (10, 20, 30, 40, 50)
    levels = np.array([0.05 * look_share(looks, seeds, 1.0) for seeds in looks])

    assert stats.norm.isf(levels / 2) == approx([2.58, 2.49, 2.41, 2.34, 2.28], abs=0.01)
