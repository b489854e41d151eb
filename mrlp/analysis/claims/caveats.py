"""What makes a comparison unequal, found from the runs that it rests on."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mrlp.analysis.claims.paired_runs import CIRCUMSTANCES, InstanceRuns, PairedRuns
from mrlp.analysis.claims.records import Caveat, CaveatKind
from mrlp.search.catalog import evaluation_of

LEAST_CPU_SHARE = 0.8
_LEAST_SHARE_OF_RUNS = 0.05  # fewer slow runs than this are usual on a quiet machine
_SHORT_SECONDS = 0.05  # one interruption can double the time of a shorter run
# How many times as long as the other side's the median run may take without remark.
_TIMED_RATIO, _USUAL_RATIO, _SHORT_RATIO = 1.25, 2, 10
# A bad run lies behind its partner by so many median deviations, and by this share of its value.
_BAD_DEVIATIONS, BAD_SHARE, _FEWEST_TO_TELL = 10, 0.1, 10


def caveats_of(
    runs: PairedRuns, pair: Sequence[int], instances: Sequence[InstanceRuns], *, by_quality: bool
) -> Iterator[Caveat]:
    """Those of comparing two of the configurations on some of the instances."""
    tables = [np.array([each.columns[name] for name in CIRCUMSTANCES]) for each in instances]
    both = np.concatenate(tables, axis=2)[:, list(pair)]  # [circumstance, side, seed]
    present = ~np.isnan(both[0])
    paired = present.all(axis=0)
    if (failed := np.hstack([each.failed for each in instances])[list(pair)].sum(axis=1)).any():
        yield Caveat(CaveatKind.FAILED, *failed.tolist())
    if any(fixed := [side in runs.deterministic for side in pair]):
        yield Caveat(CaveatKind.DETERMINISTIC, *map(int, fixed))
    if (unpaired := (present & ~paired).sum(axis=1)).any():
        yield Caveat(CaveatKind.UNPAIRED, *unpaired.tolist())
    if not paired.any():
        return
    seconds, cpu_seconds, processor, folder, feasible, tuned_on, outside = both[:, :, paired]
    if not feasible.all():
        yield Caveat(CaveatKind.INFEASIBLE, *(feasible == 0).sum(axis=1).tolist())
    if any(bad := _rare_bad_runs(pair, instances)):
        yield Caveat(CaveatKind.RARE_BAD_RUNS, *bad)
    if by_quality and outside.any():
        yield Caveat(CaveatKind.OUTSIDE_BOX, *outside.sum(axis=1).astype(int).tolist())
    if len(instances) > 1 and tuned_on.any():
        yield Caveat(CaveatKind.TUNED_ON)
    # Unless wall time is the budget, a busy machine must not pass for more work.
    by_cpu = (runs.by_cpu_time or not runs.timed) and not np.isnan(cpu_seconds).any()
    typical = np.median(cpu_seconds if by_cpu else seconds, axis=1).tolist()
    ratio = _SHORT_RATIO if max(typical) < _SHORT_SECONDS else _USUAL_RATIO
    if not runs.timed and len({evaluation_of(runs.algorithms[side]) for side in pair}) > 1:
        yield Caveat(CaveatKind.EVALUATIONS, *typical)
    elif max(typical) > (_TIMED_RATIO if runs.timed else ratio) * min(typical):
        yield Caveat(CaveatKind.SECONDS, *typical)
    if not runs.timed:
        return
    if apart := int((processor[0] != processor[1]).sum()):
        yield Caveat(CaveatKind.PROCESSORS, apart, apart)
    if runs.by_cpu_time:  # the machine's load takes nothing from such a budget
        return
    if apart := int((folder[0] != folder[1]).sum()):
        yield Caveat(CaveatKind.FOLDERS, apart, apart)
    slowed = (cpu_seconds < LEAST_CPU_SHARE * seconds).sum(axis=1)
    if slowed.max() >= math.ceil(_LEAST_SHARE_OF_RUNS * paired.sum()):
        yield Caveat(CaveatKind.CPU_TIME, *slowed.tolist())


def _rare_bad_runs(pair: Sequence[int], instances: Sequence[InstanceRuns]) -> list[int]:
    """For each side, among the feasible runs. The instances are pooled, since such runs are few."""
    gains = []
    for each in instances:
        first, second = each.values[list(pair)][
            :, (each.columns["feasible"][list(pair)] == 1).all(0)
        ]
        if len(first) and (level := np.median(np.abs([first, second]))):
            gains.append((first - second) / (level if each.measure.higher_is_better else -level))
    if sum(map(len, gains)) < _FEWEST_TO_TELL:
        return [0, 0]
    apart = np.concatenate(gains) - np.median(np.concatenate(gains))
    limit = max(_BAD_DEVIATIONS * np.median(np.abs(apart)), BAD_SHARE)
    return [int((apart < -limit).sum()), int((apart > limit).sum())]
