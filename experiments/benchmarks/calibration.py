"""How often a study's findings hold a false claim, on simulated runs whose truth is known.

    python experiments/benchmarks/calibration.py [--repeats 1000] [PART...]

Each study goes through `Comparisons.family`, from which every claim takes its outcome, and a
sequential one stops by `is_decided`. The command fails if a figure misses its bound.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from mrlp.analysis.claims.comparisons import Comparisons
from mrlp.analysis.claims.paired_runs import CIRCUMSTANCES, InstanceRuns, PairedRuns
from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.measures.catalog import MEASURES
from mrlp.analysis.statistics.effect_sizes import size_columns
from mrlp.analysis.statistics.power import POWER, detection
from mrlp.analysis.statistics.ranks import median_intervals
from mrlp.analysis.statistics.sequential import is_decided
from mrlp.problem.objectives import Objectives
from mrlp.search.parameters import BudgetRule
from mrlp.study.comparing import looks_of
from mrlp.study.plan import Plan, PlannedConfiguration, PlannedInstance

Floats = NDArray[np.float64]

# The spread of the DE's quality between seeds, and of a setting's gain between plants.
SEED_SPREAD, PLANT_SPREAD = 0.009, 0.004
LEVEL = 0.4
OBJECTIVES = Objectives.named("both")
POWER_SAMPLE = 8  # a line's power comes from one study in so many; with one instance, from each
MOST_RUNS_SHARE, POWER_WITHIN = 0.6, 0.1
_LARGE_SAMPLE = 200_000  # runs from which a true value is taken
_WORST_FIFTH = stats.norm.ppf(0.2)


@dataclass(frozen=True)
class Condition:
    """What the runs are like. Without gains, no configuration is ahead of another."""

    name: str
    skewed: bool = False
    tied: bool = False  # on a coarse grid, and the best runs reach the optimum
    disasters: float = 0.0  # the share of runs that lose half of their quality or are infeasible
    uneven: bool = False  # the first configuration spreads three times as much as the last
    failing: bool = False  # every other configuration crashes on its worst fifth of runs
    risky: bool = False  # only the first has disasters, and it gains in other runs what they lose

    def qualities(self, random: Generator, means: Floats, seeds: int) -> Floats:
        """[instance, configuration, seed], from gains [instance, configuration]; NaN if failed."""
        shape, count = (*means.shape, seeds), means.shape[1]
        noise = 1 - random.exponential(size=shape) if self.skewed else random.normal(size=shape)
        if self.failing:
            noise[:, ::2][noise[:, ::2] < _WORST_FIFTH] = np.nan
        if self.uneven:
            noise *= np.linspace(1.5, 0.5, count)[:, None]
        values = means[..., None] + SEED_SPREAD * noise
        if self.tied:
            step = SEED_SPREAD / 2
            values = step * np.round(np.minimum(values, 2 * step) / step)
        kept = np.ones(shape)
        struck = random.random(shape) < self.disasters
        kept[struck] = random.choice([0, 0.5], struck.sum())
        if self.risky:
            kept[:, 0] /= 1 - 0.75 * self.disasters
            kept[:, 1:] = 1
        return (LEVEL + values) * kept


CONDITIONS = [
    Condition("normal"),
    Condition("skew", skewed=True),
    Condition("ties", tied=True),
    Condition("rare disasters", disasters=0.02),
    Condition("unequal spread", uneven=True),
    Condition("failures", failing=True),
]
# The means are equal, but one side wins the usual run. No test can hold its level here with few
# seeds, since they may show no sign of it.
LOPSIDED = [
    Condition("one side has the disasters", disasters=0.02, risky=True),
    Condition("one side has more skewed spread", skewed=True, uneven=True),
]


class Design(NamedTuple):
    configurations: int
    instances: int
    most: int = 20
    least: int | None = None
    margin: float = 0.0
    control: bool = False
    deterministic: bool = False  # the first has one run, which has the others' mean

    def __str__(self) -> str:
        seeds = f"{self.least} to {self.most}" if self.least else self.most
        notes = ", control" * self.control + ", one deterministic" * self.deterministic
        return f"{self.configurations} on {self.instances}, {seeds} seeds{notes}"

    def plan(self) -> Plan:
        count = self.instances
        plan = Plan(
            "simulated",
            1,
            BudgetRule.of(1),
            [PlannedInstance(str(k), str(k), 6, 6, 2, "both", True) for k in range(count)],
            [PlannedConfiguration(str(k), "de", "1", {}) for k in range(self.configurations)],
            looks=looks_of({"least": self.least, "most": self.most}) if self.least else (),
            margin=self.margin,
            control="0" if self.control else None,
        )
        return plan.with_seeds(dict.fromkeys(range(count), self.most))


def stopped(plan: Plan, qualities: Floats) -> list[Floats]:
    """Each instance's runs up to the look at which it is decided."""
    found = []
    for index, runs in enumerate(qualities):
        looks = (look for look in plan.looks[:-1] if is_decided(plan, index, runs[:, :look]))
        found.append(runs[:, : next(looks, None)])
    return found


def analysed(plan: Plan, qualities: Sequence[Floats], variants: int = 1) -> Comparisons:
    """Configurations and instances are called "0", "1" and so on."""
    instances = []
    for place, runs in enumerate(qualities):
        columns = dict.fromkeys([*size_columns(OBJECTIVES), *CIRCUMSTANCES], 0 * runs)
        columns |= {"quality": runs, "feasible": np.sign(runs), "failed": np.isnan(runs)}
        plant = place // variants
        instances.append(InstanceRuns(str(place), plant, OBJECTIVES, columns, None, plan.looks))
    labels = [configuration.id for configuration in plan.configurations]
    runs = PairedRuns(
        *("study", "", False, MEASURES["quality"], labels, ["de"] * len(labels), instances),
        planned_instances=len(instances),
        planned_plants=len(instances) // variants,
        sequential=bool(plan.looks),
        margin=plan.margin,
        control=0 if plan.control else None,
    )
    return Comparisons(runs)


def study(random: Generator, design: Design, condition: Condition, gains: ArrayLike) -> Comparisons:
    """`gains` are of the first configuration on each instance, in spreads of one run."""
    means = np.zeros((design.instances, design.configurations))
    means[:, 0] = SEED_SPREAD * np.asarray(gains)
    qualities, plan = condition.qualities(random, means, design.most), design.plan()
    if design.deterministic:
        qualities[:, 0] = LEVEL + means[:, :1]
    return analysed(plan, stopped(plan, qualities))


def wins(found: Comparisons) -> list[set[tuple[int, int]]]:
    """The better and the worse side of each claim: on each instance, and then in general."""
    family = found.family
    return [
        {
            pairs[row] if family.groups[group].ranks.effects[row] > 0 else pairs[row][::-1]
            for row in np.flatnonzero((family.p_holm[group] < ALPHA) & ~family.same[group])
        }
        for group, pairs in enumerate(found.pairs)
    ]


def any_false(found: Comparisons, condition: Condition) -> bool:
    """Where nothing differs. To beat a configuration that crashes is no false claim."""
    claims = [pair for group in wins(found) for pair in group]
    return any(not (condition.failing and better % 2 > worse % 2) for better, worse in claims)


class Line(NamedTuple):
    subject: str
    figures: str
    missed: bool = False


def too_many(false: int, studies: int) -> bool:
    """More than simulation error allows: a rate of 5% would give so many once in 1,000."""
    return bool(stats.binom.sf(false - 1, studies, ALPHA) < 0.001)


def error_line(design: Design, conditions: Sequence[Condition], repeats: int) -> Line:
    """The conditions take turns. Power is that of the first beating the second by one spread."""
    random, false, power = np.random.default_rng([*design[:3], len(conditions[0].name)]), 0, []
    for number, condition in enumerate(islice(cycle(conditions), repeats)):
        false += any_false(study(random, design, condition, 0), condition)
        if design.instances == 1 or number // len(conditions) % POWER_SAMPLE == 0:
            won = [(0, 1) in group for group in wins(study(random, design, condition, 1))]
            power.append((np.mean(won[: design.instances]), won[-1]))
    on_instance, in_general = np.mean(power, axis=0)
    figures = f"false {false / repeats:5.1%}, power on an instance {on_instance:4.0%}"
    figures += f", in general {in_general:4.0%}" if design.instances > 5 else ""
    name = "all six" if conditions[1:] else conditions[0].name
    bounded = conditions[0] not in LOPSIDED
    return Line(f"{design}; {name}", figures, bounded and too_many(false, repeats))


def fixed(repeats: int) -> Iterator[Line]:
    for counts in [(2, 1), (10, 1), (3, 4), (4, 10), (2, 30), (10, 30)]:
        yield error_line(Design(*counts, 30), CONDITIONS, repeats)
    yield error_line(Design(2, 8, 30, deterministic=True), CONDITIONS[:1], repeats)


def sequential(repeats: int) -> Iterator[Line]:
    for counts in [(2, 1), (10, 1), (3, 4), (10, 30)]:
        yield error_line(Design(*counts, 45, 20), CONDITIONS, repeats)
    yield error_line(Design(6, 10, 45, 20, control=True), CONDITIONS, repeats)


def conditions(repeats: int) -> Iterator[Line]:
    for condition in CONDITIONS + LOPSIDED:
        for design in [Design(2, 1, 30), Design(2, 1, 100, 10)]:
            yield error_line(design, [condition], repeats)


def margins(repeats: int) -> Iterator[Line]:
    """A claim of sameness is false where the difference is just the margin, of 2%."""
    random, margin = np.random.default_rng(1), 0.02
    gain = margin * LEVEL / (1 - margin / 2) / SEED_SPREAD
    for design in [Design(2, 1, 50, margin=margin), Design(2, 3, 100, 20, margin)]:
        false, power = 0, []
        for number, condition in enumerate(islice(cycle(CONDITIONS[:2] + CONDITIONS[3:]), repeats)):
            false += np.concatenate(study(random, design, condition, gain).family.same).any()
            if number % POWER_SAMPLE == 0:
                power.append(study(random, design, condition, 0).family.same[0][0])
        figures = f"false {false / repeats:5.1%}, power on an instance {np.mean(power):4.0%}"
        yield Line(f"the same within 2%; {design}", figures, too_many(false, repeats))


def savings(repeats: int) -> Iterator[Line]:
    """Three instances differ by 4%, by 1% and not at all. The margin is 1%.

    Power is how often the small difference is found.
    """
    gains = np.array([0.04, 0.01, 0]) * LEVEL / SEED_SPREAD

    def figures(design: Design) -> tuple[float, float]:
        random, power, seeds = np.random.default_rng(2), [], []
        for _ in range(repeats):
            found = study(random, design, CONDITIONS[0], gains)
            power.append((0, 1) in wins(found)[1])
            seeds += [each.values.shape[1] for each in found.runs.instances]
        return float(np.mean(power)), float(np.mean(seeds))

    # The normal quantile of a fixed study's power grows with the root of its seeds.
    counts = [90, 130, 170]
    powers = [figures(Design(2, 3, count, margin=0.01))[0] for count in counts]
    root_of_seeds = np.polynomial.Polynomial.fit(stats.norm.ppf(powers), np.sqrt(counts), 1)
    for most in (150, 200):
        design = Design(2, 3, most, 10, 0.01)
        power, seeds = figures(design)
        alike = root_of_seeds(stats.norm.ppf(power)) ** 2
        text = f"{seeds:.0f} seeds for a power of {power:.0%}; a fixed study takes {alike:.0f}"
        share = seeds / alike
        missed = most == 200 and share > MOST_RUNS_SHARE  # with less power, fewer stop early
        yield Line(str(design), f"{text}: {share:.0%} of the runs", missed)


def promises(repeats: int) -> Iterator[Line]:
    """Each study is sized by a pilot of its own, of 8 seeds on 6 plants, to find 1%."""
    random, difference, design = np.random.default_rng(3), 0.01, Design(2, 6, 10)
    gain = difference * LEVEL / SEED_SPREAD

    def plants(count: int) -> Floats:
        return gain + PLANT_SPREAD / SEED_SPREAD * random.normal(size=count)

    for condition in CONDITIONS[:2]:
        found = []
        for _ in range(repeats):
            pilot = condition.qualities(random, SEED_SPREAD * np.c_[plants(6), np.zeros(6)], 8)
            advice = detection(design.plan(), list(pilot), difference)
            gains = [gain, *plants(5)]
            by_seeds = study(random, design._replace(most=advice.seeds), condition, gains)
            count = advice.plants
            by_plants = study(random, design._replace(instances=count), condition, plants(count))
            found.append([(0, 1) in wins(by_seeds)[0], (0, 1) in wins(by_plants)[-1]])
        powers = np.mean(found, axis=0)
        figures = "power with its seeds {:.0%}, with its plants {:.0%}".format(*powers)
        yield Line(
            f"--detect 1%; {condition.name}", figures, max(abs(powers - POWER)) > POWER_WITHIN
        )


def intervals(repeats: int) -> Iterator[Line]:
    """How often they miss the true median, or the true pseudo-median of a gain of one spread."""
    random, means = np.random.default_rng(4), np.array([[SEED_SPREAD, 0]])
    for condition in CONDITIONS[:2]:
        [(first, second)] = condition.qualities(random, means, _LARGE_SAMPLE)
        gain = np.median(first - second + np.roll(first - second, 1)) / 2
        runs = first[: 20 * repeats]
        _, low, high = median_intervals(runs, np.arange(len(runs)) // 20).T
        misses = {
            "a median of 20 runs": ((low > np.median(first)) | (high < np.median(first))).sum()
        }
        for design in [Design(2, 1), Design(2, 1, 200, 10)]:
            found = (study(random, design, condition, 1).family for _ in range(repeats))
            tests = (family.differences(0)[0] for family in found)
            misses[str(design)] = sum(test.low > gain or test.high < gain for test in tests)
        for subject, count in misses.items():
            figures = f"covers {1 - count / repeats:.1%}"
            yield Line(f"{subject}; {condition.name}", figures, too_many(count, repeats))


PARTS: dict[str, Callable[[int], Iterator[Line]]] = {
    part.__name__: part
    for part in (fixed, sequential, conditions, margins, savings, promises, intervals)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000, help="studies for each line")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    arguments, missed = parser.parse_args(), 0
    for part in arguments.parts or PARTS:
        for line in PARTS[part](arguments.repeats):
            print(f"{line.subject:62} {line.figures}{' MISSED' * bool(line.missed)}", flush=True)
            missed += line.missed
    if missed:
        raise SystemExit(f"{missed} lines miss their bounds")


if __name__ == "__main__":
    main()
