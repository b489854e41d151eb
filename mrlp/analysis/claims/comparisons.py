"""Configurations against each other: on each instance by its seeds, and in general by plants."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from mrlp.analysis.claims.caveats import caveats_of
from mrlp.analysis.claims.paired_runs import InstanceRuns, PairedRuns, RunValues
from mrlp.analysis.claims.records import Caveat, Claims, Comparison, Difference, Ranking
from mrlp.analysis.measures.catalog import IN_PERCENT, Measure
from mrlp.analysis.reading.plants import plant_means
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size
from mrlp.analysis.statistics.family import compare_family
from mrlp.analysis.statistics.friedman import friedman_test
from mrlp.analysis.statistics.ranks import FEWEST_PAIRS, paired_differences, tied_ranks

MOST_WITH_ALL_PAIRS = 10
Pair = tuple[int, int]


class Comparisons:
    """The claims that follow from the paired runs of one stage and budget.

    Among many configurations only the leader's pairs are tested. Holm's correction counts every
    pair either way, because the data chose the leader.
    """

    def __init__(self, runs: PairedRuns) -> None:
        self.runs = runs
        self._count = len(runs.labels)
        self._family = self._count * (self._count - 1) // 2

    @cached_property
    def claims(self) -> Claims:
        by_instance = tuple(line for lines in self._by_instance for line in lines.values())
        overall = by_instance if len(self.runs.instances) == 1 else self._overall()
        labels = tuple(self.runs.labels)
        return Claims(self.runs.stage, self.runs.budget, labels, overall, by_instance, self.ranking)

    def against(self, label: str) -> list[Comparison]:
        """One configuration against each other one, on each instance."""
        first = self.runs.labels.index(label)
        return [
            self._of_pair(index, (first, second))
            for index in range(len(self.runs.instances))
            for second in range(self._count)
            if second != first
        ]

    @cached_property
    def ranking(self) -> Ranking | None:
        """Each instance ranks the medians over the seeds that all have run."""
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
        by_plant = np.transpose([plant_means(column, plants) for column in np.transpose(ranks)])
        mean_ranks = np.mean([tied_ranks(row) for row in by_plant], axis=0).tolist()
        labels = [self.runs.labels[k] for k in np.flatnonzero(ranked)]
        return Ranking(
            self.runs.measure.name,
            dict(sorted(zip(labels, mean_ranks, strict=True), key=lambda item: item[1])),
            len(by_plant),
            len(ranks),
            self.runs.planned_instances - len(ranks),
            *friedman_test(by_plant),
            needed=FEWEST_PAIRS,
        )

    @cached_property
    def _by_instance(self) -> list[dict[Pair, Comparison]]:
        return [
            self._on_instance(instance, self._pairs(_leader(instance)))
            for instance in self.runs.instances
        ]

    def _pairs(self, leader: int) -> list[Pair]:
        others = [other for other in range(self._count) if other != leader]
        pairs = [(leader, other) for other in others]
        return [*pairs, *combinations(others, 2)] if self._count <= MOST_WITH_ALL_PAIRS else pairs

    def _of_pair(self, index: int, pair: Pair) -> Comparison:
        """A pair on an instance, with the outcome that it has in the instance's table."""
        lines, instance = self._by_instance[index], self.runs.instances[index]
        if pair in lines:
            return lines[pair]
        if swapped := lines.get((pair[1], pair[0])):
            return self._comparison(instance, pair, swapped.difference.swapped())
        return self._on_instance(instance, [pair])[pair]

    def _on_instance(self, instance: InstanceRuns, pairs: list[Pair]) -> dict[Pair, Comparison]:
        differences = (paired_differences(instance.values[a], instance.values[b]) for a, b in pairs)
        return {
            pair: self._comparison(instance, pair, difference)
            for pair, difference in zip(
                pairs, self._tested(differences, instance.measure), strict=True
            )
        }

    def _comparison(self, instance: InstanceRuns, pair: Pair, found: Difference) -> Comparison:
        a, b = pair
        return Comparison(
            self.runs.labels[a],
            self.runs.labels[b],
            instance.measure.name,
            instance.name,
            found,
            effect_size(instance.sizes[a], instance.sizes[b], instance.objectives),
            self._caveats(pair, [instance], instance.measure),
        )

    def _overall(self) -> tuple[Comparison, ...]:
        instances, measure = self.runs.instances, self.runs.measure
        if self.ranking:
            leader = self.runs.labels.index(self.ranking.leaders[0])
        else:
            leader = int(np.argmax(sum((~np.isnan(i.values)).sum(axis=1) for i in instances)))
        pairs, plants = self._pairs(leader), [instance.plant for instance in instances]
        differences = (
            plant_means([_mean_difference(i, pair, measure) for i in instances], plants)
            for pair in pairs
        )
        found = []
        for pair, difference in zip(pairs, self._tested(differences, measure), strict=True):
            lines = tuple(self._of_pair(index, pair) for index in range(len(instances)))
            general = replace(
                lines[0],
                measure=measure.name + IN_PERCENT if measure.relative else measure.name,
                instance=None,
                difference=difference,
                size=mean_effect_size([line.size for line in lines], plants),
                caveats=self._caveats(pair, instances, measure),
                by_instance=lines,
            )
            found.append(general)
        return tuple(found)

    def _tested(self, differences: Iterable[RunValues], measure: Measure) -> list[Difference]:
        higher = measure.higher_is_better
        return compare_family(list(differences), self._family, higher_is_better=higher)

    def _caveats(self, pair: Pair, on: list[InstanceRuns], measure: Measure) -> tuple[Caveat, ...]:
        return tuple(caveats_of(self.runs, pair, on, by_quality=measure.name == "quality"))


def _as_losses(values: RunValues, measure: Measure) -> RunValues:
    return -values if measure.higher_is_better else values


def _leader(instance: InstanceRuns) -> int:
    """The configuration with the best median; the first of equals."""
    losses = _as_losses(instance.values, instance.measure)
    known = {k: row[~np.isnan(row)] for k, row in enumerate(losses) if not np.isnan(row).all()}
    return min(known, key=lambda k: np.median(known[k]))


def _mean_difference(instance: InstanceRuns, pair: Pair, measure: Measure) -> float:
    """A percentage is of the mean size of both sides, so that a swap only changes its sign."""
    sides = instance.general_values[list(pair)]
    sides = sides[:, ~np.isnan(sides).any(axis=0)]
    if not sides.size:
        return np.nan
    first, second = sides.mean(axis=1).tolist()
    difference = float(paired_differences(first, second))
    if measure.relative and difference:
        return 200 * difference / float(abs(first) + abs(second))
    return difference
