"""The quick, seeded form of experiments/benchmarks/sweep_calibration.py."""

from statistics import fmean

import pytest
from sweep_calibration import CASES, POWER, rates

REPEATS = 16


@pytest.mark.parametrize("experiment", CASES)
def test_claims_hold_their_level_and_find_what_is_there(experiment):
    found = list(rates(experiment, REPEATS))

    assert [rate for rate in found if rate.missed] == []
    assert fmean(rate.rate for rate in found if rate.kind == POWER) >= 0.4
