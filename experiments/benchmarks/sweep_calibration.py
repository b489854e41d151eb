"""How often a sweep's claims are false, its intervals cover, and its tests find an effect.

    python experiments/benchmarks/sweep_calibration.py [REPEATS [EXPERIMENT...]]

Scores with a known truth go through the functions that reports use. The unit of a score is the
standard deviation of one run on an instance of middling spread.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mrlp.analysis.claims.records import Difference, Outcome
from mrlp.analysis.sweeps.effects import Effect, effects_of
from mrlp.analysis.sweeps.intervals import SHARES
from mrlp.analysis.sweeps.responses import Responses
from mrlp.analysis.sweeps.runs import Design, SweepInstance, SweepRuns
from mrlp.analysis.sweeps.sobol import SobolOutcome, saltelli_design, sensitivities
from mrlp.analysis.sweeps.verdict import confirmation_of
from mrlp.problem.objectives import Objectives

FALSE, COVERAGE, POWER = "false claims", "coverage", "power"
SPREADS = np.array([0.5, 1.0, 1.5])  # of the three instances of a grid
LEVELS = [0.0, 1.0, 2.0, 3.0]
OBJECTIVES = Objectives.named("both")
NAMES = ["x", "y", "z"]
NOISES = ["normal", "skewed", "tied", "disasters"]
PATH = [{"x": step} for step in range(4)]
POWER_SAMPLE = 1 / 4  # of the whole sweeps are also analysed with an effect

# A kind of rate, what it is of, and what happened: to each of several intervals, or NaN if unknown.
Event = tuple[str, str, object]
Random = np.random.Generator


class Rate(NamedTuple):
    kind: str
    subject: str
    case: str
    rate: float  # of several intervals, that of the one which covers least often
    repeats: int

    @property
    def missed(self) -> bool:
        """Whether more claims are false than 5%, or more intervals miss than 7%, beyond chance."""
        if self.kind == POWER:
            return False
        wrong, allowed = (self.rate, 0.05) if self.kind == FALSE else (1 - self.rate, 0.07)
        return bool(round(wrong * self.repeats) > stats.binom.ppf(0.995, self.repeats, allowed))


def noise_of(kind: str, random: Random, shape: tuple[int, ...]) -> np.ndarray:
    """Mean 0 and variance 1. With "tied", half of all runs reach the same best score."""
    if kind == "skewed":
        return 1 - random.exponential(size=shape)
    if kind == "tied":
        return (0.5 - random.exponential(size=shape) * (random.random(shape) < 0.5)) / 0.75**0.5
    if kind == "disasters":
        return (random.normal(size=shape) - 10 * (random.random(shape) < 0.03) + 0.3) / 3.91**0.5
    return random.normal(size=shape)


def runs_of(scores: np.ndarray, held_out: bool = False) -> SweepRuns:
    """From scores [configuration, instance, replication]. Each instance has a level of its own."""
    count = scores.shape[1]
    instances = tuple(SweepInstance(f"p{k}", k, OBJECTIVES, held_out) for k in range(count))
    return SweepRuns(instances, scores + _levels(count)[:, None], np.ones((*scores.shape, 3)))


def _levels(instances: int) -> np.ndarray:
    return 20.0 + 10 * np.arange(instances)


def _responses(points: np.ndarray, scores: np.ndarray, method: str, entry: object) -> Responses:
    runs, names = runs_of(scores), NAMES[: points.shape[1]]
    trials = pd.DataFrame(points, columns=names).assign(score=runs.scores.mean(axis=(1, 2)))
    return Responses(
        trials, runs, Design("made up", method, "quality", dict.fromkeys(names, entry))
    )


def _shown(effects: list[Effect]) -> tuple[bool, bool, bool]:
    """Whether anything is claimed of the mean, of one instance, and of how instances differ."""
    return (
        any(effect.overall.outcome == Outcome.DIFFER for effect in effects),
        any(own.outcome == Outcome.DIFFER for effect in effects for own in effect.by_instance),
        any(effect.disagreement for effect in effects),
    )


def _covering(responses: Responses, truth: np.ndarray, of: str) -> Iterator[Event]:
    """`truth` is the first parameter's curve [level, instance], without the instances' levels."""
    curve, effect = responses.curves[0], effects_of(responses)[0]
    truth = truth + _levels(truth.shape[1])
    truth = np.column_stack([truth.mean(axis=1), truth])
    low, high = curve.intervals()
    covered = (low <= truth[curve.levels]) & (truth[curve.levels] <= high)
    events = np.full(truth.shape, np.nan)
    events[curve.levels] = np.where(np.isnan(low), np.nan, covered)
    yield COVERAGE, f"A point of a {of}'s curve", events
    place, covered = curve.axis.labels.index, []
    for scope, change in enumerate([effect.overall, *effect.by_instance]):
        gain = truth[place(change.end), scope] - truth[place(change.start), scope]
        covered.append(change.gain.low <= gain <= change.gain.high)
    yield COVERAGE, f"A parameter's largest effect in a {of}", covered


def grid(random: Random, noise: str, replications: int, failed: bool = False) -> Iterator[Event]:
    """Two parameters of four levels, on three instances."""
    points = np.array(list(product(LEVELS, LEVELS)))
    shape = len(points), len(SPREADS), replications
    chance = noise_of(noise, random, shape) * SPREADS[:, None]
    if failed:
        chance[random.integers(1, len(points)), 0, 0] = np.nan

    def responses(curve: np.ndarray) -> Responses:
        truth = curve[points[:, 0].astype(int), :, None]
        return _responses(points, truth + chance, "grid", LEVELS)

    alike = np.outer([0, 0.5, 1, 1.5], [1, 1, 1])
    overall, _, differ = _shown(effects_of(responses(alike)))
    yield FALSE, "The instances differ in an effect, in a grid", differ
    yield POWER, "A grid finds an effect of 1.5", overall
    opposed = np.outer([0, 0.5, 1, 1.5], [1, -1, 0])
    found = responses(opposed)
    yield POWER, "A grid tells effects of +1.5, −1.5 and 0 apart", _shown(effects_of(found))[2]
    yield from _covering(found, opposed, "grid")


def _sobol_sweep(
    random: Random, noise: str, shape: tuple[int, int], choices: int, failed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Points with variance 1 about 0, and noise on two instances. Equal settings share runs."""
    groups, replications = shape
    design = saltelli_design(3, groups, int(random.integers(2**32)))
    points = np.vstack([np.full(3, 0.5), design.reshape(-1, 3)])  # the baseline comes first
    points = np.floor(points * choices) - (choices - 1) / 2 if choices else points - 0.5
    points = points / np.sqrt(((choices**2 - 1) if choices else 1) / 12)
    settings, setting = np.unique(points, axis=0, return_inverse=True)
    chance = noise_of(noise, random, (len(settings), 2, replications))
    chance += 0.5 * random.normal(size=(2, replications))  # what a seed does to every setting
    if failed:
        chance[random.random(len(settings)) < 0.02, 0, 0] = np.nan
    return points, chance[setting]


def sobol(
    random: Random, noise: str, shape: tuple[int, int], choices: int = 0, failed: bool = False
) -> Iterator[Event]:
    """Three parameters, each a range or a list of `choices`. `shape` is groups by replications."""
    points, chance = _sobol_sweep(random, noise, shape, choices, failed)
    x, y, z = points.T[:, :, None, None]
    kind = "lists of choices" if choices else "ranges"

    def found(truth: np.ndarray | float) -> list:
        return sensitivities(runs_of(truth + chance), NAMES)

    yield (
        FALSE,
        "Sobol indices are given for noise",
        found(0.0)[0].outcome == SobolOutcome.ESTIMATED,
    )
    leads = [bool(each.lead and each.lead.shown) for each in found(0.7 * (x + y) + 0.2 * z)]
    yield FALSE, "One parameter matters most, by Sobol indices", leads[0]
    yield FALSE, "One parameter matters most on some instance", any(leads[1:])
    first, total = np.array([0.6, 0.2, 0.0]), np.array([0.8, 0.2, 0.2])
    model = 0.6**0.5 * x + 0.2**0.5 * (y + x * z)
    for strength in (0.5, 1.5):
        mean = found(strength * model)[0]
        indices = np.array([*mean.first_order.values(), *mean.total.values()])
        truth = np.concatenate([first, total])
        covered = (indices[:, 1] <= truth) & (truth <= indices[:, 2])
        given = mean.outcome == SobolOutcome.ESTIMATED
        subject = f"A Sobol index of {kind}, where settings spread by {strength}"
        yield COVERAGE, subject, np.where(given, covered, np.nan)
    ahead = bool(mean.lead and mean.lead.shown and mean.lead.parameter == "x")
    yield POWER, "A total index of 0.8 leads two of 0.2, where settings spread by 1.5", ahead


def sobol_curves(
    random: Random, noise: str, shape: tuple[int, int], choices: int = 0
) -> Iterator[Event]:
    points, chance = _sobol_sweep(random, noise, shape, choices, failed=False)
    x, y, _ = points.T[:, :, None, None]
    entry = sorted(set(points[:, 0])) if choices else {"low": -(3**0.5), "high": 3**0.5}
    responses = _responses(points, x + y + chance, "sobol", entry)
    effects = effects_of(responses)
    yield FALSE, "The idle parameter has an effect, in a Sobol sweep", any(_shown(effects[2:]))
    yield FALSE, "The instances differ in an effect, in a Sobol sweep", _shown(effects)[2]
    yield POWER, "A Sobol sweep finds a parameter that spreads scores by 1", _shown(effects[:1])[0]
    # The mean of a straight line over a bin is its value at the bin's middle.
    yield from _covering(responses, np.outer(responses.axes[0].values, [1, 1]), "Sobol sweep")


def verdict(
    random: Random, noise: str, plants: int, seeds: int, held_out: bool = True
) -> Iterator[Event]:
    """Held-out plants are drawn anew. Their gains spread by 0.44 of what one seed's gain does."""
    spreads = np.linspace(0.5, 1.5, plants)[:, None]
    chance = noise_of(noise, random, (4, plants, seeds)) * spreads
    own = random.normal(0, 0.44 * 2**0.5, plants)
    # A verdict on the tuning instances speaks of their mean, so that is what must be 0.
    own -= 0 if held_out else own.mean()
    where = "held-out plants" if held_out else "the tuning instances"
    scores = chance + np.array([0, 0, 1, 1])[:, None, None]
    scores[1:] += own[:, None]
    [found], path = confirmation_of(runs_of(scores, held_out), PATH, "quality")

    def covers(test: Difference, truth: float) -> float:
        return test.low <= truth <= test.high if np.isfinite(test.low) else np.nan

    yield COVERAGE, f"The winner's gain on {where}", covers(found.difference, 1)
    lines = zip(found.by_instance, own + 1, strict=True)
    yield COVERAGE, "The gain on one instance", [covers(c.difference, gain) for c, gain in lines]
    yield COVERAGE, "A step of the ablation path", covers(path.steps[1].difference, 1)
    yield POWER, f"The winner's gain of 1 is found on {where}", found.difference.significant
    yield POWER, "A step of 1 on the path is found", path.steps[1].difference.significant


def whole(random: Random, method: str, instances: int) -> Iterator[Event]:
    """Every claim of one sweep, under one of the `NOISES`. Half of the instances are held out.

    A sweep has 10 replications (Sobol: 4, in 32 groups) and 20 confirmations. In a fifth of the
    sweeps, trials fail on their worst 1% of runs.
    """
    noise, tuning = random.choice(NOISES), -(-instances // 2)
    spreads = np.linspace(0.5, 1.5, instances + 2)[1:-1, None]
    uneven = np.linspace(0.5, 1.5, 4)[:, None, None] if noise == "normal" else 1
    fresh = noise_of(noise, random, (4, instances, 20)) * spreads * uneven
    if method == "grid":
        points, entry = np.array(list(product(LEVELS, LEVELS))), LEVELS
    else:
        design = saltelli_design(3, 32, int(random.integers(2**32))).reshape(-1, 3)
        points, entry = 3 * np.vstack([np.full(3, 0.5), design]), {"low": 0, "high": 3}
    chance = noise_of(noise, random, (len(points), tuning, 10 if method == "grid" else 4))
    if random.random() < 1 / 5:
        chance[1:][chance[1:] < np.quantile(chance, 0.01)] = np.nan
    chance *= spreads[:tuning]

    def claims(gain: float) -> tuple[list[Difference], bool]:
        runs = runs_of(fresh + gain * np.array([0, 0, 1, 1])[:, None, None])
        held = tuple(each._replace(held_out=each.plant >= tuning) for each in runs.instances)
        share = SHARES[method].verdict
        verdicts, path = confirmation_of(replace(runs, instances=held), PATH, "quality", share)
        lines = [line for each in verdicts for line in (each, *each.by_instance)]
        tests = [line.difference for line in (*lines, *path.steps)]
        if method == "tpe":
            return tests, False
        scores = chance + gain * points[:, :1, None] / 2
        shown = any(_shown(effects_of(_responses(points, scores, method, entry))))
        if method == "sobol":
            shown |= any(s.lead and s.lead.shown for s in sensitivities(runs_of(scores), NAMES))
        return tests, shown

    tests, shown = claims(0)
    yield FALSE, "Any claim of a sweep", shown or any(test.significant for test in tests)
    if random.random() < POWER_SAMPLE:
        tests, shown = claims(1)
        yield POWER, "The winner's gain of 1 is found", any(test.significant for test in tests)
        if method != "tpe":
            yield POWER, "An effect of 1.5 is found", shown


Experiment = Callable[[Random], Iterator[Event]]
CASES: dict[str, dict[str, Experiment]] = {
    "whole": {
        f"{method}, {instances} instances": partial(whole, method=method, instances=instances)
        for method, counts in [("tpe", (1, 6, 30)), ("grid", (1, 6, 30)), ("sobol", (1, 6))]
        for instances in counts
    },
    "grid": {
        "normal, 10 seeds": partial(grid, noise="normal", replications=10),
        "skewed, 10 seeds, a failed run": partial(
            grid, noise="skewed", replications=10, failed=True
        ),
        "tied, 16 seeds": partial(grid, noise="tied", replications=16),
    },
    "sobol": {
        "ranges, normal, 128 groups, 4 seeds": partial(sobol, noise="normal", shape=(128, 4)),
        "ranges, skewed, 64 groups, 3 seeds, failed runs": partial(
            sobol, noise="skewed", shape=(64, 3), failed=True
        ),
        "3 choices, skewed, 256 groups, 5 seeds": partial(
            sobol, noise="skewed", shape=(256, 5), choices=3
        ),
        "2 choices, tied, 64 groups, 10 seeds": partial(
            sobol, noise="tied", shape=(64, 10), choices=2
        ),
    },
    "sobol_curves": {
        "ranges, skewed, 128 groups, 4 seeds": partial(
            sobol_curves, noise="skewed", shape=(128, 4)
        ),
        "3 choices, tied, 128 groups, 5 seeds": partial(
            sobol_curves, noise="tied", shape=(128, 5), choices=3
        ),
    },
    "verdict": {
        "normal, 8 plants, 20 seeds": partial(verdict, noise="normal", plants=8, seeds=20),
        "tied, 12 plants, 10 seeds": partial(verdict, noise="tied", plants=12, seeds=10),
        "skewed, 4 tuning instances, 20 seeds": partial(
            verdict, noise="skewed", plants=4, seeds=20, held_out=False
        ),
    },
}


def rates(experiment: str, repeats: int, seed: int = 1) -> Iterator[Rate]:
    for number, (case, simulate) in enumerate(CASES[experiment].items()):
        random, events = np.random.default_rng([seed, number]), defaultdict(list)
        for _ in range(repeats):
            for kind, subject, happened in simulate(random):
                events[kind, subject].append(np.ravel(happened).astype(float))
        for (kind, subject), each in events.items():
            table = pd.DataFrame(each)
            if table.count().any():
                worst = table.mean().idxmin()
                yield Rate(kind, subject, case, table[worst].mean(), table[worst].count())


def main(repeats: int, experiments: list[str]) -> None:
    print("| Kind | Claim or interval | Simulated | Rate | Repeats |\n|---|---|---|---|---|")
    missed = 0
    for rate in (rate for name in experiments for rate in rates(name, repeats)):
        print("|", *(f"{part} |" for part in rate._replace(rate=f"{rate.rate:.1%}")), flush=True)
        missed += rate.missed
    if missed:
        raise SystemExit(f"{missed} rates miss their bounds")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:] or list(CASES))
