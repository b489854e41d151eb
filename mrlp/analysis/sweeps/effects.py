"""Whether a parameter matters, how much, and whether the instances agree on it.

Every two levels of every parameter are compared, with intervals that all hold together. So picking
the largest difference afterwards does not flatter it. Half of the effects' error rate goes to the
mean of all instances, and a quarter each to each instance and to each instance against the others.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mrlp.analysis.claims.records import EffectSize, Outcome
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size
from mrlp.analysis.statistics.ranks import Interval, paired_differences
from mrlp.analysis.statistics.signed_ranks import pairs_needed
from mrlp.analysis.sweeps.intervals import SHARES, family_critical_value, squared_error, student
from mrlp.analysis.sweeps.responses import Curve, Responses
from mrlp.analysis.sweeps.runs import Floats, SweepInstance

MOST_LEVELS = (
    21  # of a longer curve, evenly spaced ones are compared, and the best and the baseline's
)


@dataclass(frozen=True)
class LevelChange:
    """What going from one level to another does to the mean score on some instances.

    The ends of `gain` are NaN if there are too few runs for an interval.
    """

    instances: tuple[str, ...]
    start: str
    end: str
    gain: Interval
    size: EffectSize

    @property
    def outcome(self) -> Outcome:
        if math.isnan(self.gain.low):
            return Outcome.TOO_FEW
        shown = self.gain.low > 0 or self.gain.high < 0
        return Outcome.DIFFER if shown else Outcome.NO_DIFFERENCE


@dataclass(frozen=True)
class Disagreement:
    """One change of level, which does different things on different instances.

    Where there is no `gap`, it is shown to help on the first and to harm on the second. Otherwise
    the gap between the two gains is what is shown.
    """

    first: LevelChange
    second: LevelChange
    gap: Interval | None


@dataclass(frozen=True)
class Effect:
    """A parameter's effect. It speaks of the sweep's instances, and not of plants in general.

    Attributes
    ----------
    overall, by_instance
        The largest gain that is shown, or the largest of all if none is.
    bound
        No change of level gains more than this on the mean of all instances.
    levels
        How many levels were compared, and how many the curve has.
    needed
        The fewest replications with which anything could be shown.
    """

    parameter: str
    overall: LevelChange
    by_instance: tuple[LevelChange, ...]
    disagreement: Disagreement | None
    bound: float
    levels: tuple[int, int]
    replications: int
    needed: int


class _Pairs:
    """The differences [pair of levels, instance, unit] along one curve."""

    def __init__(self, curve: Curve, instances: Sequence[SweepInstance]) -> None:
        levels = np.flatnonzero(curve.supported)
        spaced = np.linspace(0, len(levels) - 1, min(len(levels), MOST_LEVELS))
        best = curve.by_seed[levels].mean(axis=(1, 2)).argmax()
        baseline = np.flatnonzero(np.asarray(curve.levels)[levels] == curve.axis.level[0])
        self.levels = levels[np.unique([*spaced.round().astype(int), best, *baseline])]
        self.possible = math.comb(len(levels), 2)  # the data chose the best among all levels
        self.starts, self.ends = (self.levels[k] for k in np.triu_indices(len(self.levels), 1))
        self.curve, self._instances = curve, instances
        self.by_seed = paired_differences(curve.by_seed[self.ends], curve.by_seed[self.starts])
        self.by_group = None
        if curve.by_group is not None:
            self.by_group = curve.by_group[self.ends] - curve.by_group[self.starts]

    def change(
        self, pair: int, indices: Sequence[int], gain: float, margin: float, backwards: bool
    ) -> LevelChange:
        start, end = self.starts[pair], self.ends[pair]
        if backwards:
            start, end, gain = end, start, 0.0 - gain
        curve, instances = self.curve, [self._instances[index] for index in indices]
        sizes = [
            effect_size(curve.sizes[end, k], curve.sizes[start, k], instance.objectives)
            for k, instance in zip(indices, instances, strict=True)
        ]
        return LevelChange(
            tuple(instance.name for instance in instances),
            curve.axis.labels[curve.levels[start]],
            curve.axis.labels[curve.levels[end]],
            _around(gain, margin),
            mean_effect_size(sizes, indices) if len(sizes) > 1 else sizes[0],
        )

    def largest(self, indices: Sequence[int], gains: Floats, margins: Floats) -> LevelChange:
        shown = np.abs(gains) > margins
        pair = int(np.argmax(np.abs(gains) * shown if shown.any() else np.abs(gains)))
        return self.change(pair, indices, gains[pair], margins[pair], gains[pair] < 0)


@dataclass(frozen=True)
class _Estimates:
    """Mean differences [pair of levels, scope], and how far their intervals reach."""

    gains: Floats
    margins: Floats


def effects_of(responses: Responses) -> list[Effect]:
    """The effect of each parameter of a grid or a Sobol sweep."""
    instances = responses.runs.instances
    curves = [_Pairs(curve, instances) for curve in responses.curves if curve.supported.sum() > 1]
    if not curves:
        return []
    several = len(instances) > 1
    share = SHARES[responses.design.method].effects / (2 if several else 1)
    overall = _family(curves, lambda values: values.mean(axis=1, keepdims=True), share)
    each = _family(curves, lambda values: values, share / 2) if several else overall
    gaps = _family(curves, _against_the_others, share / 2) if several else overall
    everywhere, found = range(len(instances)), []
    for pairs, mean, own, gap in zip(curves, overall, each, gaps, strict=True):
        found.append(
            Effect(
                pairs.curve.axis.name,
                pairs.largest(everywhere, mean.gains[:, 0], mean.margins[:, 0]),
                tuple(pairs.largest([k], own.gains[:, k], own.margins[:, k]) for k in everywhere),
                _disagreement(pairs, own, gap) if several else None,
                bound=float((np.abs(mean.gains) + mean.margins).max()),
                levels=(len(pairs.levels), len(pairs.curve.levels)),
                replications=pairs.by_seed.shape[2],
                needed=pairs_needed(1 / share) if pairs.by_group is None else 2,
            )
        )
    return found


def _against_the_others(values: Floats) -> Floats:
    count = values.shape[1]
    others = (values.sum(axis=1, keepdims=True) - values) / (count - 1)
    # Of two instances, the second would only mirror the first.
    return paired_differences(values, others)[:, : count if count > 2 else 1]


def _family(
    curves: Sequence[_Pairs], scopes: Callable[[Floats], Floats], share: float
) -> list[_Estimates]:
    """Simultaneous intervals for every pair of levels of every curve, in every scope."""
    by_seed = [scopes(pairs.by_seed) for pairs in curves]
    _, count, replications = by_seed[0].shape
    every = np.concatenate(by_seed).reshape(-1, replications)
    tests = count * sum(pairs.possible for pairs in curves)
    critical = (
        family_critical_value(every, tests, share) if curves[0].by_group is None else math.nan
    )
    found = []
    for pairs, seeds in zip(curves, by_seed, strict=True):
        errors = squared_error(seeds)
        margins = critical * np.sqrt(errors)
        if pairs.by_group is not None:
            # A Sobol sweep has few replications, but many runs in each mean. Its levels pool their
            # seed noise, as in an analysis of variance, unless a seed moves a whole curve at once.
            pooled = student((len(pairs.levels) - 1) * (replications - 1), tests / share)
            of_seeds = max(pooled, student(replications - 1, len(curves) * count / share))
            groups = np.minimum(pairs.curve.groups[pairs.starts], pairs.curve.groups[pairs.ends])
            of_groups = np.array([student(n - 1, tests / share) for n in groups.tolist()])
            margins = np.hypot(
                of_seeds * np.sqrt(np.maximum(errors, errors.mean(axis=0))),
                of_groups[:, None] * np.sqrt(squared_error(scopes(pairs.by_group))),
            )
        found.append(_Estimates(seeds.mean(axis=2), margins))
    return found


def _disagreement(pairs: _Pairs, own: _Estimates, gap: _Estimates) -> Disagreement | None:
    def on(pair: int, index: int, backwards: bool) -> LevelChange:
        gain, margin = own.gains[pair, index], own.margins[pair, index]
        return pairs.change(pair, [index], gain, margin, backwards)

    lows, highs = own.gains - own.margins, own.gains + own.margins
    opposed = np.minimum(lows.max(axis=1), -highs.min(axis=1))
    if (opposed > 0).any():
        pair = int(np.argmax(opposed))
        helped, harmed = int(lows[pair].argmax()), int(highs[pair].argmin())
        return Disagreement(on(pair, helped, False), on(pair, harmed, False), None)
    clearance = np.abs(gap.gains) - gap.margins
    if not (clearance > 0).any():
        return None
    # A change whose direction differs says more than one that differs only in size.
    here = own.gains[:, : gap.gains.shape[1]]
    telling = (clearance > 0) & (here * (here - gap.gains) <= 0)
    best = np.argmax(np.where(telling, clearance, 0) if telling.any() else clearance)
    pair, index = map(int, np.unravel_index(best, clearance.shape))
    difference, backwards = gap.gains[pair, index], bool(here[pair, index] < 0)
    others = [k for k in range(own.gains.shape[1]) if k != index]
    rest = pairs.change(pair, others, here[pair, index] - difference, math.nan, backwards)
    apart = _around(-difference if backwards else difference, gap.margins[pair, index])
    return Disagreement(on(pair, index, backwards), rest, apart)


def _around(estimate: float, margin: float) -> Interval:
    return Interval(float(estimate), float(estimate - margin), float(estimate + margin))


def effect_table(effects: Sequence[Effect]) -> pd.DataFrame:
    """A row for the mean of all instances, whose `instance` is missing, and then one for each."""
    return pd.DataFrame(
        {
            "parameter": effect.parameter,
            "instance": None if change is effect.overall else change.instances[0],
            "from_level": change.start,
            "to_level": change.end,
            **dict(zip(("gain", "gain_low", "gain_high"), change.gain, strict=True)),
            "outcome": change.outcome.value,
            **change.size.columns(),
            "instances_differ": effect.disagreement is not None,
        }
        for effect in effects
        for change in (effect.overall, *effect.by_instance)
    )
