"""Configurations against each other: on each instance by its seeds, and in general by plants."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from mrlp.analysis.claims.caveats import caveats_of
from mrlp.analysis.claims.paired_runs import InstanceRuns, PairedRuns, RunValues
from mrlp.analysis.claims.records import ALPHA, Caveat, Claims, Comparison, Difference, Ranking
from mrlp.analysis.measures.catalog import IN_PERCENT, Measure
from mrlp.analysis.reading.plants import plant_means
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size
from mrlp.analysis.statistics.family import Family, Tests, general_share
from mrlp.analysis.statistics.friedman import friedman_test
from mrlp.analysis.statistics.ranks import FEWEST_PAIRS, paired_differences, tied_ranks
from mrlp.analysis.statistics.sequential import (
    Pair,
    at_worst,
    levels_of,
    look_share,
    pairs_of,
    row_means,
    seed_tests,
)
from mrlp.analysis.statistics.signed_ranks import pairs_needed

MOST_WITH_ALL_PAIRS = 10
_UNTESTABLE = 1e-12  # the share of claims about plants where those are too few for any
Settled = Mapping[tuple[str, str, str | None], Comparison]  # by both labels and the instance


class Comparisons:
    """The claims that follow from the paired runs of one stage and budget, as one family.

    Among many configurations only the leader's pairs are tested. The family counts every pair
    either way, because the data chose the leader. `share` is the family's part of the error rate,
    where the results hold several budgets. A sweep's verdict has `settled` its own comparisons.
    """

    def __init__(
        self, runs: PairedRuns, share: float = 1.0, settled: Settled | None = None
    ) -> None:
        self.runs, self._settled = runs, settled or {}
        self._count = count = len(runs.labels)
        pairs = count * (count - 1) // 2 if runs.control is None else count - 1
        general = general_share(pairs, runs.planned_plants, share)
        if runs.sequential:  # an instance stopped at a level that took each for a plant
            general = min(general, general_share(pairs, runs.planned_instances))
        self._plants_needed = pairs_needed(pairs / share)
        self._general_share = share * general / pairs
        self._instance_share = share * (1 - general) / (pairs * runs.planned_instances)
        self._size = pairs * (runs.planned_instances + bool(general))
        self._name = f"{runs.stage}: {self._size:,} comparison{'s' if self._size > 1 else ''}"

    @cached_property
    def claims(self) -> Claims:
        runs = self.runs
        by_instance = tuple(line for lines in self._by_instance for line in lines.values())
        return Claims(
            runs.stage,
            runs.budget,
            tuple(runs.labels),
            by_instance if len(runs.instances) == 1 else self._overall(),
            by_instance,
            self.ranking,
            family=self._size,
            control=None if runs.control is None else runs.labels[runs.control],
            sequential=runs.sequential,
        )

    def against(self, label: str) -> list[Comparison]:
        """One configuration against each other one, or against the control, on each instance."""
        first = self.runs.labels.index(label)
        return [
            self._of_pair(index, (first, second))
            for index in range(len(self.runs.instances))
            for second in range(self._count)
            if second != first and self.runs.control in (None, first, second)
        ]

    @cached_property
    def family(self) -> Family:
        """A group of tests for each instance, and with several a last one for plants in general."""
        instances = self.runs.instances
        groups = list(map(self._seed_tests, instances, self.pairs))
        if len(instances) > 1:
            groups.append(self._plant_tests(self.pairs[-1]))
        return Family(groups, self.runs.margin, self._name)

    @cached_property
    def pairs(self) -> list[list[Pair]]:
        """Those of each group of the `family`."""
        instances = self.runs.instances
        leaders = [_leader(instance) for instance in instances]
        if len(instances) > 1 and self._ranks_by_plant:
            ranked, by_plant, _ = self._ranks_by_plant
            leaders.append(int(ranked[np.argmin(sum(map(tied_ranks, by_plant)))]))
        elif len(instances) > 1:
            leaders.append(
                int(np.argmax(sum((~np.isnan(i.values)).sum(axis=1) for i in instances)))
            )
        return list(map(self._pairs_led_by, leaders))

    @cached_property
    def ranking(self) -> Ranking | None:
        if not self._ranks_by_plant:
            return None
        ranked, by_plant, instances = self._ranks_by_plant
        mean_ranks = np.mean([tied_ranks(row) for row in by_plant], axis=0).tolist()
        labels = [self.runs.labels[k] for k in ranked]
        return Ranking(
            self.runs.measure.name,
            dict(sorted(zip(labels, mean_ranks, strict=True), key=lambda item: item[1])),
            len(by_plant),
            instances,
            self.runs.planned_instances - instances,
            *friedman_test(by_plant),
            needed=FEWEST_PAIRS,
        )

    @cached_property
    def _ranks_by_plant(self) -> tuple[list[int], RunValues, int] | None:
        """The configurations with runs, their ranks on each plant, and the instances behind those.

        Each instance ranks the medians over the seeds that all have run.
        """
        instances = self.runs.instances
        ranked = np.any([~np.isnan(i.general_values).all(axis=1) for i in instances], axis=0)
        plants, ranks = [], []
        for instance in instances:
            losses = _as_losses(instance.general_values[ranked], self.runs.measure)
            if (shared := losses[:, ~np.isnan(losses).any(axis=0)]).size:
                plants.append(instance.plant)
                ranks.append(tied_ranks(np.median(shared, axis=1)))
        if not ranks or ranked.sum() < 2:
            return None
        return np.flatnonzero(ranked).tolist(), _by_plant(ranks, plants).T, len(ranks)

    def _pairs_led_by(self, leader: int) -> list[Pair]:
        if self.runs.control is not None:
            return pairs_of(self._count, self.runs.control)
        pairs = pairs_of(self._count, leader)
        others = [other for _, other in pairs]
        return [*pairs, *combinations(others, 2)] if self._count <= MOST_WITH_ALL_PAIRS else pairs

    def _seed_tests(self, on: InstanceRuns, pairs: list[Pair]) -> Tests:
        look = look_share(on.looks, on.values.shape[1], self._instance_share)
        tests = seed_tests(on.values, on.failed, pairs, on.measure, self._instance_share, look)
        if self.runs.deterministic:  # two such runs are one pair, however many seeds others have
            tests.differences[np.isin(pairs, self.runs.deterministic).all(axis=1), 1:] = np.nan
        return _by_hypervolume_too(tests, [on], pairs, on.measure)

    def _plant_tests(self, pairs: list[Pair]) -> Tests:
        """A plant's value is its mean difference, over the seeds and then over the variants."""
        instances, measure = self.runs.instances, self.runs.measure
        readings, levels = [], []
        for each in instances:
            first, second = each.general_values[np.transpose(pairs)]
            worst = at_worst(each.general_values, each.failed, pairs, measure)
            found = [_mean_differences(*sides, measure) for sides in [(first, second), *worst]]
            readings.append(found if worst else found * 3)
            levels.append(levels_of(first, second, measure))
        plants = [each.plant for each in instances]
        differences, *checks = (_by_plant(each, plants) for each in zip(*readings, strict=True))
        tests = Tests(
            differences,
            self._general_share or _UNTESTABLE,
            measure.higher_is_better,
            checks if any(each.failed.any() for each in instances) else [],
            np.full(len(pairs), 100.0)
            if measure.relative
            else row_means(_by_plant(levels, plants)),
        )
        return _by_hypervolume_too(tests, instances, pairs, measure)

    @cached_property
    def _by_instance(self) -> list[dict[Pair, Comparison]]:
        return [
            {
                pair: self._comparison(instance, pair, found)
                for pair, found in zip(self.pairs[k], self.family.differences(k), strict=True)
            }
            for k, instance in enumerate(self.runs.instances)
        ]

    def _of_pair(self, index: int, pair: Pair) -> Comparison:
        """A pair on an instance, with the outcome that it has in the instance's table."""
        lines, instance = self._by_instance[index], self.runs.instances[index]
        if pair in lines:
            return lines[pair]
        if swapped := lines.get((pair[1], pair[0])):
            return self._comparison(instance, pair, swapped.difference.swapped())
        alone = Family([self._seed_tests(instance, [pair])], self.runs.margin, self._name)
        return self._comparison(instance, pair, alone.differences(0)[0])

    def _comparison(self, instance: InstanceRuns, pair: Pair, found: Difference) -> Comparison:
        a, b = pair
        comparison = Comparison(
            self.runs.labels[a],
            self.runs.labels[b],
            instance.measure.name,
            instance.name,
            found,
            effect_size(instance.sizes[a], instance.sizes[b], instance.objectives),
            self._caveats(pair, [instance], instance.measure),
        )
        return self._as_settled(comparison)

    def _overall(self) -> tuple[Comparison, ...]:
        instances, measure = self.runs.instances, self.runs.measure
        plants, found = [instance.plant for instance in instances], []
        for pair, difference in zip(self.pairs[-1], self.family.differences(-1), strict=True):
            lines = tuple(self._of_pair(index, pair) for index in range(len(instances)))
            general = replace(
                lines[0],
                measure=measure.name + IN_PERCENT if measure.relative else measure.name,
                instance=None,
                difference=difference if self._general_share else self._untested(difference),
                size=mean_effect_size([line.size for line in lines], plants),
                caveats=self._caveats(pair, instances, measure),
                by_instance=lines,
            )
            found.append(self._as_settled(general))
        return tuple(found)

    def _untested(self, found: Difference) -> Difference:
        """With the count of plants from which such a claim gets a share of the error rate."""
        needed = max(self._plants_needed, found.pairs + 1)
        return replace(found, needed=needed, p_holm=1.0, confidence=1 - ALPHA)

    def _as_settled(self, claim: Comparison) -> Comparison:
        if not (known := self._settled.get((claim.first, claim.second, claim.instance))):
            return claim
        return replace(
            claim, measure=known.measure, difference=known.difference, over_seeds=known.over_seeds
        )

    def _caveats(self, pair: Pair, on: list[InstanceRuns], measure: Measure) -> tuple[Caveat, ...]:
        return tuple(caveats_of(self.runs, pair, on, by_quality=measure.name == "quality"))


def _as_losses(values: RunValues, measure: Measure) -> RunValues:
    return -values if measure.higher_is_better else values


def _leader(instance: InstanceRuns) -> int:
    """The first configuration with the best median, where a failed run is the worst."""
    losses = np.where(instance.failed, np.inf, _as_losses(instance.values, instance.measure))
    counts = (~np.isnan(losses)).sum(axis=1)
    middle = np.take_along_axis(np.sort(losses), np.c_[counts - 1, counts] // 2, axis=1)
    return int(np.nanargmin(middle.sum(axis=1)))


def _mean_differences(first: RunValues, second: RunValues, measure: Measure) -> RunValues:
    """A percentage is of the mean size of both sides, so that a swap only changes its sign."""
    unpaired = np.isnan(first + second)
    first, second = row_means(np.where(unpaired, np.nan, [first, second]))
    differences = paired_differences(first, second)
    if measure.relative:
        sizes = np.abs(first) + np.abs(second)
        return np.asarray(200 * differences / np.where(differences == 0, 1, sizes))
    return differences


def _by_plant(values: Sequence[RunValues], plants: list[int]) -> RunValues:
    """From [instance, pair] to [pair, plant]."""
    return plant_means(np.transpose(values), plants)


def _by_hypervolume_too(
    tests: Tests, instances: Sequence[InstanceRuns], pairs: list[Pair], measure: Measure
) -> Tests:
    """Outside its box quality only orders runs. If most of both sides are, it needs support."""
    outside = row_means(np.hstack([each.columns["outside"] for each in instances])) > 1 / 2
    if measure.name != "quality" or not (both := outside[np.transpose(pairs)].all(axis=0)).any():
        return tests
    ratios = (each.columns["hypervolume_ratio"][np.transpose(pairs)] for each in instances)
    gains = [paired_differences(*sides) for sides in ratios]
    plants = [each.plant for each in instances]
    by_unit = _by_plant(list(map(row_means, gains)), plants) if instances[1:] else gains[0]
    check = np.where(both[:, None], by_unit, tests.differences)
    levels = None if tests.levels is None else np.where(both, np.nan, tests.levels)
    return replace(tests, checks=[*tests.checks, check], levels=levels)
