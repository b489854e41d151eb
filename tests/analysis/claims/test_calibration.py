"""The quick form of experiments/benchmarks/calibration.py."""

from itertools import combinations

import calibration
import numpy as np
import pytest
from analysis.folders import INFEASIBLE, SIDE, make_folder, plant
from calibration import CONDITIONS, Condition, Rate, rates
from pytest import approx

from mrlp import load_results
from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.statistics.family import compare_family
from mrlp.analysis.statistics.friedman import friedman_test
from mrlp.analysis.statistics.ranks import paired_differences


@pytest.mark.parametrize(
    ("experiment", "repeats"),
    [
        (calibration.medians, 200),
        (calibration.two_on_an_instance, 60),
        (calibration.many_on_an_instance, 8),
        (calibration.two_in_general, 14),
        (calibration.variants_in_general, 8),
        (calibration.three_in_general, 6),
        (calibration.disagreement, 12),
    ],
)
def test_claims_are_rarely_false_intervals_cover_and_tests_have_power(
    monkeypatch, experiment, repeats
):
    monkeypatch.setattr(calibration, "_LARGE_SAMPLE", 100_000)
    found = rates(experiment, CONDITIONS, repeats)

    assert found and not [rate for rate in found if rate.misses_bound]
    assert all(rate.share > 0.25 for rate in found if rate.kind == "power")


def least_p_of_pairs(random, condition, count):
    [runs] = calibration.one_instance(random, condition, [0] * count, 20)
    tests = compare_family([paired_differences(*pair) for pair in combinations(runs, 2)])
    return min(test.p_holm for test in tests)


def p_of_ranks(random, condition, count):
    return friedman_test(
        np.nanmean(calibration.plants(random, condition, [0] * count, 10), axis=2)
    ).p_value


@pytest.mark.parametrize(
    ("p_value", "count"), [(least_p_of_pairs, 2), (least_p_of_pairs, 3), (p_of_ranks, 3)]
)
def test_each_test_holds_its_level_in_enough_studies_to_show_a_doubled_one(p_value, count):
    """Whole studies, as above, take too long for that."""
    random = np.random.default_rng(1)
    found = np.array([p_value(random, each, count) for each in CONDITIONS * 600])
    own, doubled = (
        Rate("", "false claims", (found < a).sum(), len(found)) for a in (ALPHA, 2 * ALPHA)
    )

    assert not own.misses_bound
    assert doubled.misses_bound


def test_the_calibration_catches_variants_that_are_taken_for_plants():
    random, normal = np.random.default_rng(1), CONDITIONS[0]
    studies = [calibration.plants(random, normal, [0, 0], 3, 6) for _ in range(40)]
    hits = sum(calibration.any_found(calibration.claims_of(study)) for study in studies)

    assert Rate("", "false claims", hits, len(studies)).misses_bound


def test_a_simulated_study_has_the_same_claims_when_read_from_a_folder(tmp_path):
    patchy = Condition("all at once", skewed=True, missing=0.1, infeasible=0.05)
    qualities = calibration.plants(np.random.default_rng(1), patchy, [0.05, 0, 0], 7, 2)

    def front(name, label, replication):
        quality = qualities[int(name), int(label), replication - 1]
        if np.isnan(quality):
            return None
        return [(0, SIDE * (1 - quality))] if quality else INFEASIBLE

    instances = [plant(str(k), k // 2, rows=2 + k % 2) for k in range(len(qualities))]
    folder = make_folder(tmp_path, front, instances=instances, labels="012", replications=10)
    [stored], simulated = load_results(folder).claims, calibration.claims_of(qualities, 2)

    assert stored.ranking == simulated.ranking
    lines = (stored.overall + stored.by_instance, simulated.overall + simulated.by_instance)
    for one, other in zip(*lines, strict=True):
        assert (one.first, one.second, one.instance) == (other.first, other.second, other.instance)
        assert vars(one.difference) == approx(vars(other.difference), nan_ok=True)
