"""A run's score in a sweep, and scores that compare trials which ran on different instances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.measures.catalog import measure_called
from mrlp.analysis.measures.fronts import indices_by_key
from mrlp.errors import InputError
from mrlp.problem.objectives import Indices
from mrlp.study.plan import PlannedInstance

Scores = NDArray[np.float64]

# By an objective, a feasible run scores above 0, but far outside the box only just.
_INFEASIBLE = -1.0
_ITERATIONS = 20
_PRIOR_RUNS = 3  # an instance's spread is drawn towards the others' with the weight of so many runs
_TIED = 1e-12


def scored_column(score: str) -> str:
    """The stored number of a run from which its score follows."""
    return measure_called(score).column


def run_scores(
    score: str, values: Scores, instances: Sequence[PlannedInstance], which: ArrayLike
) -> Scores:
    """From each run's `scored_column`, and the index of its instance.

    The score by an objective is the quality that the run would have if that alone counted.
    """
    if score == "quality":
        return values
    scores = np.empty(len(values))
    for index, own in indices_by_key(np.asarray(which, int)):
        instance = instances[index]
        axes = [axis.name for axis in instance.objectives.axes]
        if score not in axes:
            raise InputError(f"score: {score!r} is no objective of {instance.name}")
        scores[own] = instance.scale.score(values[own], axes.index(score))
    return np.where(np.isinf(values), _INFEASIBLE, scores)


class AdjustedScores(NamedTuple):
    """Each trial's mean score on an instance of average level and spread."""

    means: Scores  # NaN for a trial with no run, or with a failed one
    runs: Scores  # how many runs tell about each trial
    noise: float  # the standard deviation of one run about its trial's mean; NaN if unknown


def adjusted_scores(instances: Sequence[ArrayLike], scores: Sequence[ArrayLike]) -> AdjustedScores:
    """Fit score = level[instance] + spread[instance] × effect[trial] to each trial's runs.

    Without the levels, a trial that drew easy instances would look good. Without the spreads, the
    instances on which scores differ most would outvote the others.
    """
    arrays = [np.asarray(own, float) for own in scores]
    sound = np.array([len(own) > 0 and not np.isnan(own).any() for own in arrays], bool)
    if not sound.any():
        return AdjustedScores(np.full(len(arrays), np.nan), np.zeros(len(arrays)), np.nan)
    kept = np.flatnonzero(sound)
    trial = np.repeat(kept, [len(arrays[k]) for k in kept])
    score = np.concatenate([arrays[k] for k in kept])
    _, instance = np.unique(
        np.concatenate([instances[k] for k in kept.tolist()]), return_inverse=True
    )
    levels = _means(instance, score)
    # An instance on which all runs tie cannot tell trials apart, and has no spread to divide by.
    telling = np.sqrt(_means(instance, (score - levels[instance]) ** 2)) > _TIED
    used = telling[instance]
    runs = np.bincount(trial[used], minlength=len(arrays)).astype(float)
    effects, noise = np.zeros(len(arrays)), np.nan
    if used.any():
        renumbered = np.cumsum(telling)[instance[used]] - 1
        fit = _fit(trial[used], renumbered, score[used], len(arrays))
        levels[telling], effects, noise = fit
    share = telling.mean()
    return AdjustedScores(
        np.where(sound, levels.mean() + share * effects, np.nan), runs, share * noise
    )


def _fit(
    trial: Indices, instance: Indices, score: Scores, trials: int
) -> tuple[Scores, Scores, float]:
    """Levels, effects and noise, by alternating least squares. The spreads average 1."""
    counts, levels = np.bincount(instance), _means(instance, score)
    observed = _means(instance, (score - levels[instance]) ** 2)
    trust = (counts - 1) / (counts - 1 + _PRIOR_RUNS)
    expected = np.ones(len(counts))
    for _ in range(_ITERATIONS):
        logarithms = np.log(observed / expected) / 2
        spreads = np.exp(trust * (logarithms - np.average(logarithms, weights=trust)))
        spreads /= spreads.mean()
        standard = (score - levels[instance]) / spreads[instance]
        effects = _means(trial, standard, trials)
        residuals = standard - effects[trial]
        mean_effect = _means(instance, effects[trial])
        levels = _means(instance, score) - spreads * mean_effect
        # An instance that only good trials reach has less variance for that reason alone.
        variances = (effects[trial] - mean_effect[instance]) ** 2
        variances += _means(trial, residuals**2, trials)[trial]
        expected = np.maximum(_means(instance, variances), _TIED**2)
    freedom = len(score) - len(np.unique(trial)) - len(counts) + 1
    noise = np.sqrt((residuals**2).sum() / freedom) if freedom > 0 else np.nan
    return levels, effects, float(noise)


def _means(groups: Indices, values: Scores, count: int = 0) -> Scores:
    sizes = np.bincount(groups, minlength=count)
    return np.asarray(np.bincount(groups, values, count) / np.maximum(sizes, 1))
