from itertools import product

import numpy as np
import pytest
from pytest import approx

from mrlp.analysis.claims.records import Outcome
from mrlp.analysis.statistics.family import (
    Family,
    Tests,
    compare_family,
    general_share,
    mean_p_value,
)


@pytest.mark.parametrize("seed", range(4))
def test_the_chance_of_a_mean_is_near_that_from_every_choice_of_signs(seed):
    gains = np.random.default_rng(seed).normal(0.7, size=14)
    sums = np.array(list(product([1, -1], repeat=14))) @ np.abs(gains)

    assert mean_p_value(gains) == approx((sums >= gains.sum() - 1e-9).mean(), rel=0.3)


def test_a_few_very_bad_runs_make_many_small_wins_a_mixed_result():
    wins = np.linspace(0.5, 1.5, 38)
    risky, safe, lucky = (
        compare_family([[*wins, *rest]])[0] for rest in ([-20, -20], [-1, -1], [-1, np.inf])
    )

    assert (risky.outcome, risky.p_value < 1e-4) == (Outcome.MIXED, True)
    assert safe.outcome == lucky.outcome == Outcome.FIRST_BETTER


@pytest.mark.parametrize(
    ("differences", "outcome"),
    [
        (np.linspace(-0.5, 0.5, 20), Outcome.SAME),
        (np.zeros(6), Outcome.SAME),
        (np.linspace(0.1, 0.3, 20), Outcome.SAME),
        (np.zeros(5), Outcome.TOO_FEW),
        (np.linspace(-5, 5, 20), Outcome.NO_DIFFERENCE),
        (np.array([0.0] * 19 + [-40]), Outcome.NO_DIFFERENCE),
        (np.linspace(0.9, 1.3, 20), Outcome.FIRST_BETTER),
    ],
)
def test_a_margin_of_one_in_a_hundred(differences, outcome):
    tests = Tests(differences[None], 1.0, levels=np.array([100.0]))

    assert Family([tests], margin=0.01).differences(0)[0].outcome == outcome


def test_plants_get_a_share_only_where_they_could_show_something():
    assert [general_share(1, plants) for plants in (5, 6, 30)] == approx([0, 2 / 3, 2 / 3])
    assert general_share(6, 8) == approx(6 * 2 / 2**8 / 0.05, rel=0.01)
