"""How often a study's claims are wrong, on simulated runs whose truth is known.

Each simulated study goes through the analysis that `Results.claims` uses. Every rate is measured
under each of the `CONDITIONS`. The command fails if one misses its bound.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import stats

from mrlp.analysis.claims.comparisons import Comparisons
from mrlp.analysis.claims.paired_runs import CIRCUMSTANCES, InstanceRuns, PairedRuns
from mrlp.analysis.claims.records import Claims, Difference, Outcome
from mrlp.analysis.measures.catalog import MEASURES
from mrlp.analysis.statistics.effect_sizes import size_columns
from mrlp.analysis.statistics.ranks import median_intervals
from mrlp.problem.objectives import Objectives

Floats = NDArray[np.float64]
Kind = Literal["false claims", "coverage", "power"]

# The spread of the DE's quality between seeds, and of a setting's gain between plants.
SEED_SPREAD, PLANT_SPREAD = 0.009, 0.004
LEVEL = 0.4
OBJECTIVES = Objectives.named("both")
_LARGE_SAMPLE = 10**6  # runs from which a true value is taken
MOST_FALSE, LEAST_COVERED = 0.05, 0.93


@dataclass(frozen=True)
class Condition:
    name: str
    skewed: bool = False
    tied: bool = False  # on a coarse grid, and half of the runs reach the optimum
    missing: float = 0.0
    infeasible: float = 0.0

    def noise(self, random: Generator, shape: tuple[int, ...]) -> Floats:
        """With mean 0 and standard deviation 1."""
        if self.skewed:
            return 1 - random.exponential(size=shape)
        return random.standard_normal(shape)

    def gains(self, random: Generator, means: list[float], count: int) -> Floats:
        """By configuration, for `count` seeds or plants. Skewed gains make differences lopsided."""
        return np.outer(means, random.exponential(size=count) if self.skewed else np.ones(count))

    def qualities(self, random: Generator, means: Floats, spread: Floats, seeds: int) -> Floats:
        """By instance, configuration and seed; NaN if a run is missing and 0 if infeasible."""
        shape = (*means.shape[:2], seeds)
        values = means + spread[:, None, None] * self.noise(random, shape)
        if self.tied:
            step = SEED_SPREAD / 2
            values = step * np.round(np.minimum(values, 2 * step) / step)
        values = np.where(random.random(shape) < self.infeasible, 0.0, LEVEL + values)
        return np.where(random.random(shape) < self.missing, np.nan, values)


CONDITIONS = [
    Condition("normal"),
    Condition("skew", skewed=True),
    Condition("ties", tied=True),
    Condition("missing", missing=0.15),
    Condition("infeasible", infeasible=0.03),
]


def one_instance(random: Generator, condition: Condition, gains: list[float], seeds: int) -> Floats:
    means = condition.gains(random, gains, seeds)[None]
    return condition.qualities(random, means, np.array([SEED_SPREAD]), seeds)


def plants(
    random: Generator, condition: Condition, gains: list[float], count: int, variants: int = 1
) -> Floats:
    """Ten seeds each. Plants differ in their spread, and in which configuration suits them."""
    suits = PLANT_SPREAD / np.sqrt(2) * condition.noise(random, (count, len(gains)))
    spread = SEED_SPREAD * random.uniform(0.5, 1.5, count)
    means = (condition.gains(random, gains, count).T + suits).repeat(variants, axis=0)[..., None]
    return condition.qualities(random, means, spread.repeat(variants), 10)


def claims_of(qualities: Floats, variants: int = 1) -> Claims:
    """Configurations are called "0", "1" and so on."""
    instances = []
    for place, quality in enumerate(qualities):
        columns = dict.fromkeys([*size_columns(OBJECTIVES), *CIRCUMSTANCES], 0 * quality)
        columns |= {"quality": quality, "feasible": np.sign(quality)}
        instances.append(InstanceRuns(str(place), place // variants, OBJECTIVES, columns, None))
    labels = list(map(str, range(qualities.shape[1])))
    runs = PairedRuns(
        "study",
        "",
        False,
        MEASURES["quality"],
        labels,
        ["de"] * len(labels),
        instances,
        len(instances),
    )
    return Comparisons(runs).claims


def first_two(claims: Claims) -> Difference:
    """Configuration 0 against configuration 1, whichever leads."""
    line = next(line for line in claims.overall if {line.first, line.second} == {"0", "1"})
    return line.difference if line.first == "0" else line.difference.swapped()


def any_found(claims: Claims) -> bool:
    return any(line.difference.significant for line in claims.overall)


def pseudo_median(differences: Floats) -> float:
    """The quantity that the test is about, from a sample so large that it stands for the truth."""
    differing = differences[np.abs(differences) > 1e-12]
    return float(np.median(differing + np.roll(differing, 1)) / 2)


def covers(low: float, high: float, truth: float) -> bool:
    return low - 1e-12 <= truth <= high + 1e-12


# An experiment yields, for each simulated study, its claim, the kind of rate and whether it counts.
Trial = tuple[str, Kind, bool]


def medians(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    truth = float(np.nanmedian(one_instance(random, condition, [0], _LARGE_SAMPLE)))
    for _ in range(repeats):
        runs = one_instance(random, condition, [0], 20).ravel()
        runs = runs[~np.isnan(runs)]
        [(_, low, high)] = median_intervals(runs, np.zeros(len(runs), int))
        yield "median of 20 runs", "coverage", covers(low, high, truth)


def two_on_an_instance(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    claim, gains = "A is better than B on an instance; 20 seeds", [SEED_SPREAD, 0]
    [(first, second)] = one_instance(random, condition, gains, _LARGE_SAMPLE)
    truth = pseudo_median(first - second)
    for _ in range(repeats):
        equal = claims_of(one_instance(random, condition, [0, 0], 20))
        yield claim, "false claims", any_found(equal)
        found = first_two(claims_of(one_instance(random, condition, gains, 20)))
        yield claim, "power", found.outcome == Outcome.FIRST_BETTER
        if not np.isnan(found.low):
            yield claim, "coverage", covers(found.low, found.high, truth)


def many_on_an_instance(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    """Above 10 configurations, the data chooses the leader whose pairs are tested."""
    claim = "any pair of 12 differs on an instance; 30 seeds"
    for _ in range(repeats):
        equal = claims_of(one_instance(random, condition, [0] * 12, 30))
        yield claim, "false claims", any_found(equal)
        ahead = claims_of(one_instance(random, condition, [SEED_SPREAD] + [0] * 11, 30))
        won = [line.first for line in ahead.overall if line.outcome == Outcome.FIRST_BETTER]
        yield claim, "power", "0" in won


def two_in_general(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    claim, gains = "A is better than B in general; 10 plants", [SEED_SPREAD * 2 / 3, 0]
    many = plants(random, condition, gains, _LARGE_SAMPLE // 10)
    truth = pseudo_median(np.ma.masked_invalid(many[:, 0] - many[:, 1]).mean(axis=1).compressed())
    for _ in range(repeats):
        yield claim, "false claims", any_found(claims_of(plants(random, condition, [0, 0], 10)))
        found = first_two(claims_of(plants(random, condition, gains, 10)))
        yield claim, "power", found.outcome == Outcome.FIRST_BETTER
        if not np.isnan(found.low):
            yield claim, "coverage", covers(found.low, found.high, truth)


def variants_in_general(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    claim, gains = "the same; 8 plants in 3 variants each", [SEED_SPREAD * 2 / 3, 0]
    for _ in range(repeats):
        equal = claims_of(plants(random, condition, [0, 0], 8, 3), 3)
        yield claim, "false claims", any_found(equal)
        found = first_two(claims_of(plants(random, condition, gains, 8, 3), 3))
        yield claim, "power", found.outcome == Outcome.FIRST_BETTER


def three_in_general(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    cases: dict[Kind, float] = {"false claims": 0, "power": SEED_SPREAD * 2 / 3}
    for _ in range(repeats):
        for kind, gain in cases.items():
            claims = claims_of(plants(random, condition, [gain, 0, 0], 10))
            assert claims.ranking
            differ = claims.ranking.outcome == Outcome.DIFFER
            parted = differ and claims.ranking.exceeds_critical_difference
            yield "any pair of 3 differs in general; 10 plants", kind, any_found(claims)
            yield "the ranks of 3 differ; 10 plants", kind, differ
            yield "the critical difference parts two of them", kind, parted


def disagreement(random: Generator, condition: Condition, repeats: int) -> Iterator[Trial]:
    """The hardest case without one: A is clearly better on one instance, and equal on the rest."""
    cases: dict[Kind, list[float]] = {"false claims": [3, 0, 0, 0], "power": [1.5, -1.5, 0, 0]}
    for _ in range(repeats):
        for kind, gains in cases.items():
            means = SEED_SPREAD * np.outer(gains, [0.5, -0.5])[..., None]
            claims = claims_of(condition.qualities(random, means, np.full(4, SEED_SPREAD), 20))
            yield "4 instances disagree; 20 seeds", kind, claims.overall[0].instances_disagree


Experiment = Callable[[Generator, Condition, int], Iterator[Trial]]
EXPERIMENTS: list[Experiment] = [
    medians,
    two_on_an_instance,
    many_on_an_instance,
    two_in_general,
    variants_in_general,
    three_in_general,
    disagreement,
]


class Rate(NamedTuple):
    claim: str
    kind: Kind
    hits: int
    studies: int

    @property
    def share(self) -> float:
        return self.hits / self.studies

    @property
    def misses_bound(self) -> bool:
        """By more than simulation error: a rate at its bound would fail once in 1,000."""
        if self.kind == "false claims":
            return bool(stats.binom.sf(self.hits - 1, self.studies, MOST_FALSE) < 0.001)
        if self.kind == "coverage":
            return bool(stats.binom.cdf(self.hits, self.studies, LEAST_COVERED) < 0.001)
        return not self.hits


def rates(experiment: Experiment, conditions: list[Condition], repeats: int) -> list[Rate]:
    """Over `repeats` studies under each of the conditions together."""
    counted = defaultdict(list)
    for condition in conditions:
        random = np.random.default_rng([EXPERIMENTS.index(experiment), CONDITIONS.index(condition)])
        for claim, kind, hit in experiment(random, condition, repeats):
            counted[claim, kind].append(hit)
    return [Rate(*key, sum(hits), len(hits)) for key, hits in counted.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000, help="studies for each rate")
    repeats, missed = parser.parse_args().repeats, []
    print(f"{'':62}", *(f"{condition.name:>10}" for condition in CONDITIONS))
    for experiment in EXPERIMENTS:
        rows = defaultdict(list)
        for condition in CONDITIONS:
            for rate in rates(experiment, [condition], repeats):
                rows[rate.claim, rate.kind].append(f"{rate.share:10.1%}")
                if rate.misses_bound:
                    missed.append(f"{rate.claim}: {rate.kind} with {condition.name}")
        for (claim, kind), shares in rows.items():
            print(f"{claim:49} {kind:12}", *shares, flush=True)
    if missed:
        raise SystemExit("\n".join(["These miss their bounds:", *missed]))


if __name__ == "__main__":
    main()
