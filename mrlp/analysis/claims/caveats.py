"""What makes a comparison unequal, found from the runs that it rests on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.analysis.claims.records import Caveat, CaveatKind
from mrlp.search.catalog import evaluation_of

CIRCUMSTANCES = ["seconds", "cpu_seconds", "processor", "folder", "feasible", "tuned_on", "outside"]
LEAST_CPU_SHARE = 0.8
_LEAST_SHARE_OF_RUNS = 0.05  # fewer slow runs than this are usual on a quiet machine
_SHORT_SECONDS = 0.05  # one interruption can double the time of a shorter run
# How many times as long as the other side's the median run may take without remark.
_TIMED_RATIO, _USUAL_RATIO, _SHORT_RATIO = 1.25, 2, 10


class Side(NamedTuple):
    """One configuration's runs as [seed, `CIRCUMSTANCES`]. A run that it lacks is NaN."""

    algorithm: str
    runs: NDArray[np.float64]


def caveats_of(
    first: Side, second: Side, *, timed: bool, general: bool, by_quality: bool
) -> Iterator[Caveat]:
    """`timed`: the outcome depends on the clock. `general`: the claim is about other plants too."""
    both = np.array([first.runs, second.runs])
    present = ~np.isnan(both[:, :, 0])
    paired = present.all(axis=0)
    if (unpaired := (present & ~paired).sum(axis=1)).any():
        yield Caveat(CaveatKind.UNPAIRED, *unpaired.tolist())
    if not paired.any():
        return
    circumstances = both[:, paired].transpose(2, 0, 1)
    seconds, cpu_seconds, processor, folder, feasible, tuned_on, outside = circumstances
    if not feasible.all():
        yield Caveat(CaveatKind.INFEASIBLE, *(feasible == 0).sum(axis=1).tolist())
    if by_quality and outside.any():
        yield Caveat(CaveatKind.OUTSIDE_BOX, *outside.sum(axis=1).astype(int).tolist())
    if general and tuned_on.any():
        yield Caveat(CaveatKind.TUNED_ON)
    typical = np.median(seconds, axis=1).tolist()
    ratio = _SHORT_RATIO if max(typical) < _SHORT_SECONDS else _USUAL_RATIO
    if not timed and evaluation_of(first.algorithm) != evaluation_of(second.algorithm):
        yield Caveat(CaveatKind.EVALUATIONS, *typical)
    elif max(typical) > (_TIMED_RATIO if timed else ratio) * min(typical):
        yield Caveat(CaveatKind.SECONDS, *typical)
    if not timed:
        return
    if apart := int((processor[0] != processor[1]).sum()):
        yield Caveat(CaveatKind.PROCESSORS, apart, apart)
    if apart := int((folder[0] != folder[1]).sum()):
        yield Caveat(CaveatKind.FOLDERS, apart, apart)
    slowed = (cpu_seconds < LEAST_CPU_SHARE * seconds).sum(axis=1)
    if slowed.max() >= math.ceil(_LEAST_SHARE_OF_RUNS * paired.sum()):
        yield Caveat(CaveatKind.CPU_TIME, *slowed.tolist())
