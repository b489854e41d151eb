import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from mrlp.analysis.claims.records import Outcome
from mrlp.analysis.statistics.family import compare_family
from mrlp.analysis.statistics.ranks import paired_differences
from mrlp.analysis.statistics.signed_ranks import pairs_needed

DEPRESSION = paired_differences(
    [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30],
    [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29],
)


def compare_pairs(differences, **options):
    return compare_family([differences], **options)[0]


def test_darwins_maize():
    found = compare_pairs([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75])

    assert found.p_value == approx(0.041259765625)
    assert (found.wins, found.losses, found.effect) == (13, 2, approx((96 - 24) / 120))


def test_hollander_and_wolfes_depression_scores():
    found = compare_pairs(DEPRESSION)

    assert found.p_value == approx(2 * 10 / 512)
    assert (found.estimate, found.low, found.high) == approx((0.46, 0.010, 0.786))


def test_where_less_is_better_only_the_winner_changes():
    found = compare_pairs(DEPRESSION, higher_is_better=False)

    assert (found.outcome, found.wins, found.estimate) == (Outcome.SECOND_BETTER, 2, approx(0.46))


def test_with_ties_and_zeros_it_is_the_permutation_test():
    differences = np.array([1, 1, -1, 2, 2, 3, -3, 4, 4, 0, 0, np.nan])
    expected = stats.wilcoxon(differences[:9], method=stats.PermutationMethod()).pvalue
    found = compare_pairs(differences)

    assert (found.pairs, found.ties, found.p_value) == (11, 2, approx(expected))


def test_on_many_pairs_it_is_the_normal_approximation():
    differences = np.random.default_rng(1).integers(-8, 11, 200)
    expected = stats.wilcoxon(differences, method="asymptotic", correction=True).pvalue

    assert compare_pairs(differences).p_value == approx(expected)


@pytest.mark.parametrize("shift", [-0.3, 0.0, 0.3])
def test_counting_walsh_averages_gives_what_listing_them_does(monkeypatch, shift):
    differences = np.random.default_rng(2).normal(shift, size=120)
    listed = compare_pairs(differences)
    monkeypatch.setattr("mrlp.analysis.statistics.signed_ranks._MOST_LISTED", 0)
    counted = compare_pairs(differences)

    assert (counted.estimate, counted.low, counted.high) == approx(
        (listed.estimate, listed.low, listed.high)
    )


@pytest.mark.parametrize("family", [1, 3, 6, 45, 19_900])
def test_the_pairs_needed_are_the_fewest_that_can_be_significant(family):
    def outcome(pairs):
        return compare_family([np.arange(1, pairs + 1)], family)[0].outcome

    assert outcome(pairs_needed(family)) == Outcome.FIRST_BETTER
    assert outcome(pairs_needed(family) - 1) == Outcome.TOO_FEW


_VALUES = st.integers(-3, 6) | st.floats(-2, 5) | st.sampled_from([math.inf, -math.inf, math.nan])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(_VALUES, min_size=5, max_size=25), min_size=1, max_size=3))
def test_a_test_and_its_interval_never_disagree(family):
    mirrored = compare_family([-np.array(sample, float) for sample in family])
    for found, mirror in zip(compare_family(family), mirrored, strict=True):
        assert (found.low > 0 and not found.mixed) == (found.outcome == Outcome.FIRST_BETTER)
        assert (found.high < 0 and not found.mixed) == (found.outcome == Outcome.SECOND_BETTER)
        assert math.isnan(found.low) or found.low <= found.estimate <= found.high
        assert vars(mirror) == approx(vars(found.swapped()), nan_ok=True)
