"""The DE against model definitions written out in plain Python."""

import json
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import moocore
import numpy as np
import pytest
from commands import environment
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from search.digests import digests
from search.plants import instances, search, start

from mrlp import generate, load_instance
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.layout import decode_keys
from mrlp.search.de.settings import STRATEGIES
from mrlp.search.de.variation import WHOLE, binomial_table
from mrlp.search.kernels.codes import MACHINE_BITS
from mrlp.search.kernels.costing import new_scratch
from mrlp.search.kernels.instance_data import data_of
from mrlp.search.kernels.keys import (
    decoder_of,
    evaluate_block,
    evaluate_keys,
    highest_key,
    new_blocks,
)

TP1 = load_instance("tp1")


def keys_of(blocks, size):
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[:size].copy()


def objectives(instance, keys):
    found = [evaluate_layout(instance, decode_keys(row, instance.rows)) for row in keys]
    return np.array([(each.area, each.cost) for each in found])


def generations(instance, count, algorithm="de", **parameters):
    """Targets, their trials and the survivors."""
    running = start(instance, algorithm, 10**9, **parameters)
    size = running.variation.size
    running.advance(size)
    for _ in range(count):
        blocks = running.targets.keys.copy()
        targets = keys_of(blocks, size)
        running.advance(running.evaluations + size)
        changes = zip(running.trials.keys, *running.changes[:2], strict=True)
        for block, (keys, changed, places) in zip(blocks, changes, strict=True):
            if changed == WHOLE:
                block[:] = keys
            else:
                block.flat[places[:changed]] = keys.flat[:changed]
        yield targets, keys_of(blocks, size), keys_of(running.targets.keys, size)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(instance=instances(40), drawn=st.data())
def test_the_kernel_decodes_and_costs_like_the_plain_evaluator(instance, drawn):
    instance = instance.override(empty_rows=True)
    top = highest_key(instance.rows)
    close = [
        1.0,
        top,
        1.5,
        1.5 + 1e-15,
        1.5 + 1e-9,
        np.nextafter(1, 2),
        np.nextafter(top, 1),
        min(2.0, top),
    ]
    key = st.sampled_from(close) | st.floats(1, top)
    vector = st.lists(key, min_size=instance.n, max_size=instance.n)
    keys = np.array(drawn.draw(st.lists(vector, min_size=1, max_size=10)))
    running, found = start(instance, "de", 1), np.zeros((len(keys), 3))
    block = new_blocks(running.data, 1)[0]
    evaluate_keys(
        running.data, running.decoder, keys, block, running.scratch, running.archive, found
    )

    np.testing.assert_allclose(found[:, :2], objectives(instance, keys), rtol=1e-9)


def test_a_large_instance_is_decoded_rightly():
    instance = generate(machines=3000, products=200, rows=300)
    [(targets, _, _)] = generations(instance, 1, NP=8)

    assert objectives(instance, targets)[:, 1].min() == pytest.approx(
        search(instance, "de", 8, NP=8).front[-1].cost
    )


def test_selection_follows_the_papers_score():
    for targets, trials, survivors in generations(TP1, 40):
        both = objectives(TP1, np.r_[targets, trials])
        old, new = ((both - both.min(axis=0)) / np.ptp(both, axis=0)).sum(axis=1).reshape(2, -1)
        clear = (np.abs(new - old) > 1e-9) | (new == old)
        expected = np.where((new <= old)[:, None], trials, targets)
        assert np.array_equal(survivors[clear], expected[clear])


def mutants(strategy, x, i, best, factor):
    picks = {"rand/1": 3, "best/1": 2, "current-to-best/1": 2, "rand/2": 5}[strategy]
    for b, c, *more in permutations(set(range(len(x))) - {i}, picks):
        step = factor * (x[b] - x[c])
        if strategy == "best/1":
            yield x[best] + step
        elif strategy == "current-to-best/1":
            yield x[i] + step + factor * (x[best] - x[i])
        else:
            yield x[more[0]] + step + (factor * (x[more[1]] - x[more[2]]) if more[1:] else 0)


@pytest.mark.parametrize("strategy", STRATEGIES[:8])
def test_each_trial_crosses_its_target_with_a_clamped_mutant(strategy):
    mutation, _, crossover = strategy.rpartition("/")
    [(targets, trials, _)] = generations(TP1, 1, strategy=strategy, NP=6, F=0.8, CR=0.6)
    found = objectives(TP1, targets)
    best = ((found - found.min(axis=0)) / np.ptp(found, axis=0)).sum(axis=1).argmin()

    for i, trial in enumerate(trials):
        crossed = trial != targets[i]
        candidates = np.clip(list(mutants(mutation, targets, i, best, 0.8)), 1, highest_key(3))
        assert crossed.any()
        assert np.isclose(candidates, trial)[:, crossed].all(axis=1).any()
        if crossover == "exp":
            assert (crossed != np.roll(crossed, 1)).sum() <= 2


@pytest.mark.parametrize("rate", [0.0, 0.1, 0.7, 1.0])
def test_keys_cross_with_probability_cr_and_one_always_does(rate):
    [(targets, trials, _)] = generations(TP1, 1, NP=20_000, CR=rate)
    crossed = targets != trials

    assert crossed.sum(axis=1).min() >= 1
    assert crossed.mean(axis=0) == pytest.approx(rate + (1 - rate) / 12, abs=0.012)
    assert crossed.sum(axis=1).var() == pytest.approx(11 * rate * (1 - rate), rel=0.05)


@pytest.mark.parametrize(
    ("trials", "chance"), [(0, 0.5), (1, 0.3), (8, 1.0), (49, 0.1), (3999, 0.9)]
)
def test_the_binomial_table(trials, chance):
    table = binomial_table(trials, chance)

    assert table == pytest.approx(stats.binom.cdf(range(len(table)), trials, chance), abs=1e-12)


def test_the_front_is_that_of_everything_evaluated():
    history = list(generations(TP1, 60))
    every = objectives(TP1, np.concatenate([history[0][0], *(trials for _, trials, _ in history)]))
    expected = sorted(moocore.filter_dominated(every.round(7)).tolist())

    np.testing.assert_allclose([point[:2] for point in search(TP1, "de", 61 * 12).front], expected)


def test_gde3_never_keeps_a_point_in_place_of_one_that_dominates_it():
    for targets, trials, survivors in generations(TP1, 40, "gde3", NP=20, CR=0.5):
        old, new, kept = (objectives(TP1, keys).round(7) for keys in (targets, trials, survivors))
        beaten = np.r_[(new <= old).all(axis=1), (old <= new).all(axis=1) & (old < new).any(axis=1)]
        entrants = np.r_[old, new][~beaten]
        ranks = moocore.pareto_rank(entrants)
        rank_of = dict(zip(map(tuple, entrants), ranks, strict=True))
        assert sorted(rank_of[tuple(point)] for point in kept) == sorted(ranks)[:20]
        assert np.array_equal(kept.min(axis=0), entrants.min(axis=0))


def test_jde_adapts_f_and_cr_within_their_ranges():
    running = start(TP1, "de", 5000, adaptive=True)
    running.advance(5000)
    factors, rates = running.targets.traits[3:, :12]

    assert min(len(set(factors)), len(set(rates))) > 6
    assert 0.1 <= factors.min() <= factors.max() <= 1
    assert 0 <= rates.min() <= rates.max() <= 1


@pytest.mark.slow
def test_results_are_the_same_bits_when_compiled_for_a_generic_cpu():
    command = [sys.executable, "-P", Path(__file__).with_name("digests.py"), "de"]
    generic = environment(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")

    assert json.loads(subprocess.check_output(command, env=generic))[1] == digests("de")


def test_every_size_of_sorting_network_sorts():
    rng = np.random.default_rng(1)
    for n in [*range(2, 70), 127, 128, 129, 257, 1000]:
        data = data_of(generate(machines=n, products=1, rows=1))
        keys, scratch = rng.uniform(1, 2, (n, 8)), new_scratch(data)
        evaluate_block(data, decoder_of(data), keys, scratch, 8)

        assert (scratch.order[:n] & MACHINE_BITS == keys.argsort(axis=0)).all()
