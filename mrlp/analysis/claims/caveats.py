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


def caveats_of(
    runs: PairedRuns, pair: Sequence[int], instances: Sequence[InstanceRuns], *, by_quality: bool
) -> Iterator[Caveat]:
    """Those of comparing two of the configurations on some of the instances."""
    tables = [np.array([each.columns[name] for name in CIRCUMSTANCES]) for each in instances]
    both = np.concatenate(tables, axis=2)[:, list(pair)]  # [circumstance, side, seed]
    present = ~np.isnan(both[0])
    paired = present.all(axis=0)
    if (unpaired := (present & ~paired).sum(axis=1)).any():
        yield Caveat(CaveatKind.UNPAIRED, *unpaired.tolist())
    if not paired.any():
        return
    seconds, cpu_seconds, processor, folder, feasible, tuned_on, outside = both[:, :, paired]
    if not feasible.all():
        yield Caveat(CaveatKind.INFEASIBLE, *(feasible == 0).sum(axis=1).tolist())
    if by_quality and outside.any():
        yield Caveat(CaveatKind.OUTSIDE_BOX, *outside.sum(axis=1).astype(int).tolist())
    if len(instances) > 1 and tuned_on.any():
        yield Caveat(CaveatKind.TUNED_ON)
    typical = np.median(seconds, axis=1).tolist()
    ratio = _SHORT_RATIO if max(typical) < _SHORT_SECONDS else _USUAL_RATIO
    if not runs.timed and len({evaluation_of(runs.algorithms[side]) for side in pair}) > 1:
        yield Caveat(CaveatKind.EVALUATIONS, *typical)
    elif max(typical) > (_TIMED_RATIO if runs.timed else ratio) * min(typical):
        yield Caveat(CaveatKind.SECONDS, *typical)
    if not runs.timed:
        return
    if apart := int((processor[0] != processor[1]).sum()):
        yield Caveat(CaveatKind.PROCESSORS, apart, apart)
    if apart := int((folder[0] != folder[1]).sum()):
        yield Caveat(CaveatKind.FOLDERS, apart, apart)
    slowed = (cpu_seconds < LEAST_CPU_SHARE * seconds).sum(axis=1)
    if slowed.max() >= math.ceil(_LEAST_SHARE_OF_RUNS * paired.sum()):
        yield Caveat(CaveatKind.CPU_TIME, *slowed.tolist())
