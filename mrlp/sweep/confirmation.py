"""The runs that test a sweep's winner, on seeds that had no part in choosing it."""

from collections.abc import Sequence

from mrlp.search.algorithm import Configuration
from mrlp.study.plan import Block
from mrlp.sweep.regression import Regression
from mrlp.sweep.sweep_file import Sweep

# Beyond any replication of a trial, so that raising `replications` cannot reach these seeds.
_FIRST_FRESH_REPLICATION = 10_000_001


def confirmation_blocks(sweep: Sweep, path: Sequence[int]) -> list[Block]:
    """The ends of a path of indices run on every instance, the others on `ablation_instances`."""
    first, last = _FIRST_FRESH_REPLICATION, _FIRST_FRESH_REPLICATION + sweep.confirmations - 1
    baseline, *between, winner = path
    blocks = [
        Block("confirmation", range(len(sweep.study.instances)), [baseline, winner], first, last),
        Block("ablation", sweep.ablation_instances, between, first, last),
    ]
    return [block for block in blocks if len(block)]


def ablation_path(
    sweep: Sweep, winner: Configuration, regression: Regression
) -> list[Configuration]:
    """From the baseline to the winner, one change at a time (Fawcett and Hoos, 2016).

    Each step makes the change that the regression expects to gain most.

    Choosing by the regression takes no runs, and leaves those that measure the steps unbiased.
    Where no single change can be run, the last step makes all that remain.
    """
    path = [sweep.baseline]
    while path[-1].identity != winner.identity:
        values, seen = path[-1].values, {step.identity for step in path}
        changed = (
            sweep.space.configure({**values, name: winner.values[name]})
            for name in sweep.space.dimensions
            if name in winner.values
        )
        steps = [c for c in changed if c.identity not in seen and not sweep.objection_to(c)]
        path.append(steps[regression.predict(steps).argmax()] if steps else winner)
    return path
