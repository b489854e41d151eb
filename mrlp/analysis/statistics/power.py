"""How many seeds and plants it takes to find a difference, judging by a pilot."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.statistics.family import Floats, general_share
from mrlp.analysis.statistics.sequential import instance_share, look_share, planned_pairs
from mrlp.analysis.statistics.signed_ranks import pairs_needed
from mrlp.study.plan import MOST_INSTANCES, MOST_RUNS, Plan

POWER = 0.8
_EFFICIENCY = 0.93  # of the tests by ranks and by the mean together, against Student's
_FEWEST_PLANTS = 3  # from which their spread is estimated
_WORTH_NEW_PLANTS = 1.25  # seeds are easier to come by, unless they take so many times the runs


class Detection(NamedTuple):
    """What finds a difference four times in five. A count is None if none within the limits does.

    Attributes
    ----------
    seeds
        The replications for the finding on one instance. In a sequential study, its `most`.
    plants, seeds_in_general
        For the finding about plants in general: the plants at the plan's replications, and the
        replications on the plan's plants.
    spend_on
        Which of those two is the better buy.
    power_on_instance, power_in_general
        The chances of these findings with the plan as it is.
    seed_spread, plant_spread
        The standard deviation of a pair's difference between seeds and between plants, as a share.
        The second is NaN for a pilot of under 3 plants; the counts then take it as 0, and are least
        values.
    """

    seeds: int | None
    plants: int | None
    seeds_in_general: int | None
    spend_on: Literal["seeds", "plants"]
    power_on_instance: float
    power_in_general: float
    seed_spread: float
    plant_spread: float


def detection(
    plan: Plan, samples: Sequence[Floats], difference: float, plants: int | None = None
) -> Detection | None:
    """For a `difference` that is a share of the measure; None if no sample has two paired runs.

    One configuration is supposed to differ by so much from the others, on every instance.
    `samples` are [configuration, seed] of some instances, with values as for `is_decided`. They
    may hold any of the configurations, the same in each. `plants` counts those of the plan, if some
    instances are variants.
    """
    seed_spread, plant_spread = _spreads(samples)
    if math.isnan(seed_spread):
        return None
    pairs, instances = max(1, len(planned_pairs(plan))), len(plan.instances)
    had_plants, had_seeds = plants or instances, plan.most_replications
    share = instance_share(pairs, instances, instances if plan.looks else had_plants)
    look = look_share(plan.looks, had_seeds, share)
    differing = (1 if plan.control else max(1, len(plan.configurations) - 1)) / pairs

    def on_instance(seeds: int) -> float:
        # Holm's procedure passes on the shares of the other claims that the difference gives.
        general = 1 - share * pairs * instances
        elsewhere = POWER * share * pairs * (instances - 1)
        passed_on = differing * (general * in_general(had_plants, seeds) + elsewhere)
        return _power(
            difference, seed_spread, seeds, share * look / (1 if plan.margin else 1 - passed_on)
        )

    def in_general(plants: int, seeds: int) -> float:
        runs = seeds * instances / had_plants
        spread = math.hypot(np.nan_to_num(plant_spread), seed_spread / math.sqrt(runs))
        return _power(difference, spread, plants, general_share(pairs, plants) / pairs)

    more_plants = _fewest(lambda count: in_general(count, had_seeds), MOST_INSTANCES)
    more_seeds = _fewest(lambda count: in_general(had_plants, count), MOST_RUNS)
    by_seeds = had_plants * (more_seeds or math.inf)
    by_plants = had_seeds * (more_plants or math.inf)
    return Detection(
        _fewest(on_instance, MOST_RUNS),
        more_plants,
        more_seeds,
        "seeds" if more_seeds and by_seeds <= _WORTH_NEW_PLANTS * by_plants else "plants",
        on_instance(had_seeds),
        in_general(had_plants, had_seeds),
        seed_spread,
        plant_spread,
    )


def _spreads(samples: Sequence[Floats]) -> tuple[float, float]:
    """Between seeds and between plants, from each configuration's difference to the next."""
    variances, errors, means = [], [], []
    for sample in samples:
        values = sample[:, np.isfinite(sample).all(axis=0)]
        if values.shape[1] < 2 or not values.any():
            continue
        values = values / np.abs(values).mean()
        # A lone configuration stands for two that are like it.
        gaps = values - np.roll(values, 1, axis=0) if len(values) > 1 else math.sqrt(2) * values
        variances.append(gaps.var(axis=1, ddof=1).mean())
        errors.append(variances[-1] / values.shape[1])
        means.append(gaps.mean(axis=1))
    if not variances:
        return math.nan, math.nan
    between = math.nan
    if len(means) >= _FEWEST_PLANTS and len(means[0]) > 1:
        # Few plants show too small a spread more often than not, so one degree is given up.
        between = max(0.0, float(np.var(means, axis=0, ddof=2).mean() - np.mean(errors)))
    return math.sqrt(np.mean(variances)), math.sqrt(between)


def _power(difference: float, spread: float, count: int, share: float) -> float:
    if not share or count < pairs_needed(1 / share):
        return 0.0
    if not spread:
        return 1.0
    critical = scipy.stats.t.isf(ALPHA * share / 2, count - 1)
    shift = difference / spread * math.sqrt(_EFFICIENCY * count)
    # The normal approximation to the noncentral t, which also holds far out in its tail.
    return float(
        scipy.stats.norm.cdf((shift - critical) / math.sqrt(1 + critical**2 / (2 * count - 2)))
    )


def _fewest(power_of: Callable[[int], float], most: int) -> int | None:
    count = 1 + bisect_left(range(1, most + 1), POWER, key=power_of)
    return count if count <= most else None
