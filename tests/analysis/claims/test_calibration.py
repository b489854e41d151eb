"""The quick form of experiments/benchmarks/calibration.py."""

import numpy as np
import pytest
from analysis.folders import INFEASIBLE, SIDE, make_folder, plant
from calibration import CONDITIONS, Condition, Design, analysed, error_line, study, too_many, wins
from pytest import approx

from mrlp import load_results
from mrlp.analysis.claims.records import Outcome
from mrlp.analysis.statistics.power import detection


@pytest.mark.parametrize("design", [Design(3, 1), Design(2, 1, 50, 10), Design(2, 7, 12)])
def test_a_study_rarely_holds_a_false_claim(design):
    assert not error_line(design, CONDITIONS, 300).missed


def test_the_calibration_catches_variants_that_are_taken_for_plants():
    random, plan = np.random.default_rng(1), Design(2, 18).plan()
    suits = random.normal(0, 0.01, (40, 3, 2)).repeat(6, axis=1)
    studies = [CONDITIONS[0].qualities(random, means, 5) for means in suits]

    assert too_many(sum(bool(wins(analysed(plan, each))[-1]) for each in studies), 40)
    assert not any(wins(analysed(plan, each, variants=6))[-1] for each in studies)


def test_an_instance_that_stopped_early_is_decided_in_the_report():
    random, design = np.random.default_rng(2), Design(2, 7, 120, 10, margin=0.02)
    stops = 0
    for condition in CONDITIONS:
        found = study(random, design, condition, [3, 2, 1, 0.5, 0, 0, -2])
        for index, instance in enumerate(found.runs.instances):
            if instance.values.shape[1] < design.most:
                stops += 1
                assert found.family.decided(index).all()

    assert stops > 20


def test_the_seeds_that_are_advised_find_the_difference_four_times_in_five():
    random, design = np.random.default_rng(3), Design(2, 1)
    pilot = CONDITIONS[0].qualities(random, np.zeros((1, 2)), 2000)
    advice = detection(design.plan(), list(pilot), 0.02)
    sized = design._replace(most=advice.seeds)
    found = [wins(study(random, sized, CONDITIONS[0], 0.02 * 0.4 / 0.009))[0] for _ in range(300)]

    assert np.mean(list(map(bool, found))) == approx(0.8, abs=0.1)
    assert (advice.spend_on, advice.seeds_in_general) == ("plants", None)


def test_a_simulated_study_has_the_same_claims_when_read_from_a_folder(tmp_path):
    patchy = Condition("all at once", skewed=True, disasters=0.02, failing=True)
    qualities = patchy.qualities(np.random.default_rng(1), np.tile([0, 0.05, 0], (14, 1)), 14)

    def front(name, label, replication):
        quality = qualities[int(name), int(label), replication - 1]
        if np.isnan(quality):
            return "it broke"
        return [(0, SIDE * (1 - quality))] if quality else INFEASIBLE

    instances = [plant(str(k), k // 2, rows=2 + k % 2) for k in range(len(qualities))]
    folder = make_folder(tmp_path, front, instances=instances, labels="012", replications=14)
    found = analysed(Design(3, 14).plan(), qualities, 2)
    [stored], simulated = load_results(folder).claims, found.claims

    assert stored.ranking == simulated.ranking
    lines = (stored.overall + stored.by_instance, simulated.overall + simulated.by_instance)
    for one, other in zip(*lines, strict=True):
        assert (one.first, one.second, one.instance) == (other.first, other.second, other.instance)
        assert vars(one.difference) == approx(vars(other.difference), nan_ok=True)
    better = [c for c in lines[0] if c.outcome in (Outcome.FIRST_BETTER, Outcome.SECOND_BETTER)]
    assert len(better) == sum(map(len, wins(found))) > 0
