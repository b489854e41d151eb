"""What the driver knows of one worker."""

import math
from dataclasses import dataclass, field

from mrlp.execution.scheduling.batch import Batch, CurrentRun, Input, algorithm_key
from mrlp.execution.scheduling.pace import Pace, effort_of
from mrlp.study.plan import Run
from mrlp.study.study_file import Study

_MOST_PAIRS_HELD = 200_000  # by one worker, over all its instances


@dataclass
class WorkerState:
    """Times are on the pool's clock.

    Attributes
    ----------
    runs
        The runs that it was sent and has not reported as ended, in its queue's order, by id.
    awaited
        How many of its results are outstanding, and `due` when the last one should come.
    busy_until
        When it is expected to run out of runs, if that is soon.
    checkpoint_at
        When it may send its next checkpoint, once that is booked.
    transfer_bytes
        The size of the checkpoints that are on their way to or from it.
    recalled
        How many runs it has been asked to give back.
    """

    runs: dict[str, Run] = field(default_factory=dict)
    current: CurrentRun | None = None
    awaited: int = 0
    due: float = 0.0
    busy_until: float | None = None
    checkpoint_at: float | None = None
    transfer_bytes: int = 0
    recalled: int = 0
    compiling: bool = False
    stall_told: bool = False
    _input_sizes: dict[str, int] = field(default_factory=dict)

    @property
    def effort_under_way(self) -> float:
        if self.current is None or self.current.id not in self.runs:
            return 0.0
        return self.current.share_done * effort_of(self.runs[self.current.id].cell)

    def seconds_left(self, pace: Pace) -> float:
        """How long its runs will take from its last result on; infinite if that is not known."""
        expected = [pace.seconds(run.cell) for run in self.runs.values()]
        if current := self.current:
            if expected[0] == math.inf and current.share_done:
                expected[0] = current.seconds / current.share_done
            # A run that is overdue is taken to need as long again as it is late.
            expected[0] = abs(expected[0] - current.seconds)
        return sum(expected)

    def add_inputs(self, batch: Batch, study: Study) -> None:
        """Add the instances and algorithms that the batch's runs need and the worker lacks."""
        needed: dict[str, Input] = {}
        sizes = {}
        for run in batch.runs:
            instance, configuration = run.cell.instance, run.cell.configuration
            if instance.id not in needed:
                needed[instance.id] = study.instances[instance.id]
                sizes[instance.id] = instance.machines + instance.pairs
            needed[algorithm_key(configuration)] = study.configurations[configuration.id].algorithm
        if needed.keys() <= self._input_sizes.keys():
            return
        if sum(self._input_sizes.values()) > _MOST_PAIRS_HELD:
            batch.forget_inputs = True
            self._input_sizes.clear()
        batch.inputs = {key: value for key, value in needed.items() if key not in self._input_sizes}
        self._input_sizes |= {key: sizes.get(key, 0) for key in batch.inputs}
