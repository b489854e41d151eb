"""The time, the workers and the disk that a study or a sweep will need."""

import math
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from mrlp.analysis.statistics.power import Detection
from mrlp.errors import at
from mrlp.execution.allocation import usable_cores
from mrlp.execution.placement import Placement
from mrlp.execution.studies import folder_for
from mrlp.files.paths import PathLike
from mrlp.formats.native import format_native
from mrlp.planning.costs import Pilot
from mrlp.planning.spread import detection_for
from mrlp.planning.workload import StoredRuns, Workload, count, workload_of_study, workload_of_sweep
from mrlp.store.run_table import SCHEMA, encode_part, row_of
from mrlp.study.comparing import share_of
from mrlp.study.source import StudyLike, read_source
from mrlp.study.study_file import Study, load_study
from mrlp.sweep.sweep_file import Sweep, load_sweep

_START_SECONDS, _RAY_START_SECONDS = 3.0, 7.0  # for imports and tables; and for Ray on top
_SECONDS_BETWEEN_RUNS = 1e-3  # in which a worker sets one up and makes its row
_DRIVER_RUNS_A_SECOND = 10_000  # see docs/scaling.md
_OTHER_BYTES = 60_000  # the manifest, the derived tables and the files' own headers
_SPARE_FACTOR, _SPARE_MINUTES = 1.5, 5  # in a job's time limit, since its node may be slower
_MOST_ON_ONE_NODE, _CORES_A_NODE = 32, 16
_SHARE_WITH_DETECT = 0.4  # of the pilot's time, which leaves more for whole runs
_DRIVER_GB, _WORKER_GB = 2, 0.5


@dataclass(frozen=True)
class Forecast:
    """What a study or a sweep will need. The times are those of the runs that are not stored.

    Attributes
    ----------
    name
        The study's name.
    runs, stored
        All its runs, and how many of them the folder holds. For a sequential study, `runs` and
        the figures that follow from it are the most; for a sweep, they are expected values.
    cpu_seconds
        The CPU time of the searches, on this machine or on those of the stored runs.
    least_runs, least_cpu_seconds
        The same if each instance of a sequential study stops at its next look.
    workers, seconds
        The wall time on so many workers.
    useful_workers
        More would not shorten the time by much.
    bytes
        The size of the finished results folder, roughly.
    sbatch
        A command that submits it to Slurm, with time to spare.
    detection
        With `detect`, a named tuple: `seeds` on one instance; for plants in general, `plants` at
        the study's seeds or `seeds_in_general` on its plants, and which to `spend_on`; the study's
        present `power_on_instance` and `power_in_general`. None if no runs tell the spread.
    notes
        What limits the workers, and what makes the figures uncertain.
    """

    name: str
    runs: int
    stored: int
    cpu_seconds: float
    least_runs: int
    least_cpu_seconds: float
    workers: int
    seconds: float
    useful_workers: int
    bytes: int
    sbatch: str
    detection: Detection | None
    notes: tuple[str, ...]


def plan(
    study: StudyLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    detect: str | None = None,
) -> Forecast:
    """Estimate what a study or a sweep needs, from its stored runs or from a short pilot.

    The pilot takes up to about ten seconds in this process. Nothing is written.

    Parameters
    ----------
    study
        A study or sweep file, or a dict with its keys.
    out
        The results folder or `s3://` address; by default `results/NAME`.
    workers
        For the wall time. The default is every core of this machine, and 0 means no Ray.
    detect
        A difference such as "0.5%", for the seeds and plants that would find it four times in five.

    Returns
    -------
    Forecast
        The runs, the time and the disk.
    """
    asked = Placement(workers).workers
    with at("detect"):
        difference = None if detect is None else share_of(detect)
    workers = usable_cores() if asked is None else max(1, asked)
    sweep = load_sweep(study) if "sweep" in read_source(study, "study").data else None
    loaded = sweep.study if sweep else load_study(study)
    stored = StoredRuns(folder_for(loaded, out))
    work = workload_of_sweep(sweep, stored) if sweep else workload_of_study(loaded, stored)
    costs, pilot = stored.costs, Pilot(work.study)
    left = [(cell, runs) for cell, runs in work.left if runs]
    unknown = {(c.instance.id, c.configuration.id): c for c, _ in left if not costs.knows(c)}
    pilot.measure(list(unknown.values()), costs, _SHARE_WITH_DETECT if detect else 1)
    runs_left = round(count(left))
    lengths = [(costs.of(cell).seconds + _SECONDS_BETWEEN_RUNS, runs) for cell, runs in left]
    useful, why = _useful_workers(work, lengths)
    seconds = _START_SECONDS + _wall_seconds(lengths, min(workers, useful))
    seconds += _RAY_START_SECONDS if left and asked != 0 else 0
    notes = [f"More workers than {useful:,} would not help: {why}."] if workers > useful else []
    notes = [*notes, *pilot.notes] if left else []
    found = None
    if difference:
        compared = _winners_test(work.study, sweep) if sweep else work.study
        found, doubts = detection_for(compared, difference, stored, pilot)
        notes += doubts
        notes += ["In a sweep, the seeds are its `confirmations`."] if sweep else []
    command = ["sweep" if sweep else "run"]
    command += [f"{loaded.plan.name}.toml" if isinstance(study, Mapping) else os.fspath(study)]
    command += [] if out is None else ["--out", os.fspath(out)]
    return Forecast(
        name=loaded.plan.name,
        runs=work.stored + runs_left,
        stored=work.stored,
        cpu_seconds=math.fsum(runs * costs.of(cell).cpu_seconds for cell, runs in left),
        least_runs=work.stored + round(count(work.certain)),
        least_cpu_seconds=math.fsum(
            runs * costs.of(cell).cpu_seconds for cell, runs in work.certain
        ),
        workers=workers,
        seconds=seconds,
        useful_workers=useful,
        bytes=_bytes(loaded, stored, pilot, runs_left),
        sbatch=_sbatch(command, min(workers, useful), seconds),
        detection=found,
        notes=tuple(notes),
    )


def _winners_test(study: Study, sweep: Sweep) -> Study:
    """The baseline against one other setting, which stands for the winner."""
    two = replace(study.plan, configurations=study.plan.configurations[:2])
    seeds = dict.fromkeys(range(len(two.instances)), sweep.confirmations)
    return replace(study, plan=two.with_seeds(seeds))


def _useful_workers(work: Workload, lengths: list[tuple[float, float]]) -> tuple[int, str]:
    """The least of several limits, with its cause."""
    total, runs = sum(seconds * runs for seconds, runs in lengths), count(work.left)
    if not total:
        return 1, "nothing is left to do"
    longest = max(seconds for seconds, _ in lengths)
    limits = [
        (work.at_once, work.why_at_once),
        (total / longest, "the longest run then sets the time"),
        (total / _RAY_START_SECONDS, "starting them takes longer than the runs"),
        (total / runs * _DRIVER_RUNS_A_SECOND, "the driver cannot feed more with such short runs"),
    ]
    limit, why = min(limits, key=lambda each: each[0])
    return max(1, round(limit)), why


def _wall_seconds(lengths: list[tuple[float, float]], workers: int) -> float:
    """Long runs go first, so the last wave, which leaves workers idle, is of short ones."""
    if not lengths:
        return 0.0
    total = sum(seconds * runs for seconds, runs in lengths)
    idle = -round(sum(runs for _, runs in lengths)) % workers
    return max((total + idle * min(lengths)[0]) / workers, max(lengths)[0])


def _bytes(study: Study, stored: StoredRuns, pilot: Pilot, runs_left: int) -> int:
    each = stored.bytes / max(1, len(stored))
    if len(pilot.samples) > len(stored):
        rows = pa.RecordBatch.from_pylist([row_of(*each, "") for each in pilot.samples], SCHEMA)
        (_, full), (_, single) = encode_part([rows]), encode_part([rows[:1]])
        each = (len(full) - len(single)) / (len(rows) - 1) if len(rows) > 1 else len(single)
    inputs = sum(len(format_native(instance)) for instance in study.instances.values())
    return round(_OTHER_BYTES + inputs + stored.bytes + each * runs_left)


def _sbatch(command: list[str], workers: int, seconds: float) -> str:
    hours, minutes = divmod(math.ceil(_SPARE_FACTOR * seconds / 60) + _SPARE_MINUTES, 60)
    limit = f"--time={hours}:{minutes:02}:00"
    if workers > _MOST_ON_ONE_NODE:
        nodes = f"--nodes={math.ceil(workers / _CORES_A_NODE)} --cpus-per-task={_CORES_A_NODE}"
        return f"sbatch {nodes} {limit} cluster/slurm.sbatch {shlex.join(command)}"
    memory = f"--mem={math.ceil(_DRIVER_GB + _WORKER_GB * workers)}G"
    wrapped = shlex.quote(shlex.join(["mrlp", *command]))
    return f"sbatch --cpus-per-task={workers} {memory} {limit} --wrap {wrapped}"
