"""Following a study while it runs."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mrlp.analysis.reading.labels import Contender, labels_of
from mrlp.errors import InputError, StorageError, quoted
from mrlp.files.paths import PathLike
from mrlp.store.locations import open_folder
from mrlp.store.status import Follower, Status

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Progress:
    """A study at one moment. Its qualities and ranks are provisional, and no test backs them.

    Attributes
    ----------
    status
        The counts of runs, and the errors of those that failed.
    workers, busy_workers, seconds_left
        As the writing command last told them, at most a few seconds ago; None if it has not.
    cells
        For each `instance` and `configuration`, the runs `planned`, `done` and `failed`, and the
        median `quality` so far, in which a failed run counts as 0.
    """

    status: Status
    workers: int | None
    busy_workers: int | None
    seconds_left: float | None
    cells: pd.DataFrame

    @property
    def instances(self) -> pd.DataFrame:
        """The runs `planned`, `done` and `failed` on each `instance`."""
        return self._counts_by("instance").reset_index()

    @property
    def configurations(self) -> pd.DataFrame:
        """The same for each `configuration`, with its `provisional_rank`, the best first.

        That is its mean rank on those instances on which all that have begun have a run.
        """
        medians = self.cells.pivot(index="instance", columns="configuration", values="quality")
        shared = medians.dropna(axis="columns", how="all").dropna()
        ranks = shared.rank(axis="columns", ascending=False).mean()
        table = self._counts_by("configuration").assign(provisional_rank=ranks)
        return table.sort_values("provisional_rank", kind="stable").reset_index()

    def _counts_by(self, key: str) -> pd.DataFrame:
        return self.cells.groupby(key, sort=False)[["planned", "done", "failed"]].sum()


def watch(folder: PathLike, *, every: float = 2.0) -> Iterator[Progress]:
    """Follow a results folder for as long as a command writes to it, reading only what is new.

    Parameters
    ----------
    folder
        The results folder or `s3://` address.
    every
        The seconds between two looks.

    Returns
    -------
    Iterator[Progress]
        The study at each look. The last is the first at which no command is writing.
    """
    if not isinstance(every, Real) or not 0 <= every < math.inf:
        raise InputError(f"every: must be 0 or more seconds, not {quoted(every)}")
    return _looks(Follower(open_folder(folder)), float(every))


def _looks(follower: Follower, every: float) -> Iterator[Progress]:
    progress = _progress_of(follower)
    yield progress
    while progress.status.running:
        time.sleep(every)
        try:
            progress = _progress_of(follower)
        except StorageError as error:  # the writer waits out an outage too
            _log.warning("%s", error)
        else:
            yield progress


def _progress_of(follower: Follower) -> Progress:
    status, plan = follower.status(), follower.plan
    labels = labels_of([Contender(each, plan.budget) for each in plan.configurations])
    label_of = {each.id: label for each, label in zip(plan.configurations, labels, strict=True)}
    names = [(cell.instance.name, label_of[cell.configuration.id]) for cell in follower.cells]
    sizes = np.array([len(cell.replications) for cell in follower.cells], int)
    runs = pd.DataFrame(names, columns=["instance", "configuration"]).take(
        np.repeat(np.arange(len(names)), sizes)
    )
    quality = np.where(follower.failed, 0.0, follower.quality)
    runs = runs.assign(done=follower.done, failed=follower.failed, quality=quality)
    cells = runs.groupby(["instance", "configuration"], sort=False, as_index=False).agg(
        planned=("done", "size"),
        done=("done", "sum"),
        failed=("failed", "sum"),
        quality=("quality", "median"),
    )
    return Progress(status, *follower.folder.activity(), cells)
