"""Samples of a study's outcomes, from which the seeds and plants that it needs follow."""

import math
import random
import time
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from mrlp.analysis.statistics.family import Floats
from mrlp.analysis.statistics.power import Detection, detection
from mrlp.analysis.statistics.sequential import planned_pairs
from mrlp.errors import MrlpError
from mrlp.execution.sequential import Stops
from mrlp.planning.costs import Costs, Pilot
from mrlp.planning.workload import StoredRuns
from mrlp.problem.plants import plant_of
from mrlp.study.plan import Block, Plan, Run
from mrlp.study.study_file import Study

SAMPLING_SECONDS = 8.0
_ENOUGH_PAIRS = 30  # of runs with one seed; with fewer, the spread is off by more than an eighth
_MOST_PAIRS = 600
_FEWEST_SEEDS = 4  # for which an instance must leave time


def detection_for(
    study: Study, difference: float, stored: StoredRuns, pilot: Pilot
) -> tuple[Detection | None, list[str]]:
    """From the stored runs if they are enough, and with the doubts that remain."""
    plan = study.plan
    samples = _stored_samples(plan, Stops(plan, stored.folder)) if len(stored) else []
    if _pairs_in(samples) < _ENOUGH_PAIRS:
        samples = max(samples, _pilot_samples(plan, pilot, stored.costs), key=_pairs_in)
    plants = len(set(map(plant_of, study.instances.values())))
    found, doubts = detection(plan, samples, difference, plants), []
    if (pairs := _pairs_in(samples)) < _ENOUGH_PAIRS:
        doubts.append(
            f"Only {pairs} seeds were done in time, too few to rely on. Run the study with"
            f" {_ENOUGH_PAIRS} seeds over all its instances, and plan again: those runs are kept."
        )
    if found and math.isnan(found.plant_spread):
        doubts.append("Nothing tells how much plants differ, so it takes at least so many plants.")
    return found, doubts


def _pairs_in(samples: list[Floats]) -> int:
    return sum(sample.shape[1] for sample in samples)


def _stored_samples(plan: Plan, stops: Stops) -> list[Floats]:
    """[configuration, seed] of each instance that has two seeds with all their runs."""
    every = (stops.values(instance, last) for instance, last in plan.seeds.items())
    whole = (values[:, ~np.isnan(values).any(axis=0)] for values in every)
    return [values for values in whole if values.shape[1] >= 2]


def _pilot_samples(plan: Plan, pilot: Pilot, costs: Costs) -> list[Floats]:
    """Whole runs of one pair of configurations, on as many instances as the time allows."""
    pairs: Sequence[tuple[int, ...]] = planned_pairs(plan) or [(0,)]
    pair = next((p for p in pairs if not all(plan.configurations[c].deterministic for c in p)), ())
    order = random.Random(0).sample(range(len(plan.instances)), len(plan.instances))
    samples: dict[int, list[list[float]]] = {}
    left = SAMPLING_SECONDS
    for instance in order[: _MOST_PAIRS // _FEWEST_SEEDS] if pair else ():
        cells = plan.cells([Block("study", [instance], pair, 1, 1)])
        if (seconds := _FEWEST_SEEDS * sum(costs.of(cell).seconds for cell in cells)) < left:
            samples[instance], left = [], left - seconds
    deadline = time.monotonic() + SAMPLING_SECONDS
    for seed in range(1, 1 + _MOST_PAIRS // max(1, len(samples))):
        for instance, sample in samples.items():
            runs = plan.runs(plan.cells([Block("study", [instance], pair, seed, seed)]))
            values = [_value_of(run, pilot, deadline) for run in runs]
            if not np.isnan(values).any():
                sample.append(values)
    return [np.transpose(sample) for sample in samples.values() if len(sample) >= 2]


def _value_of(run: Run, pilot: Pilot, deadline: float) -> float:
    """As `RunValues` gives it; NaN if the run fails or is not done in time."""
    if time.monotonic() >= deadline:
        return math.nan
    try:
        with closing(pilot.start(run)) as search:
            search.work(deadline - time.monotonic())
            if not search.finished:
                return math.nan
            last = search.trace_point()
    except MrlpError:
        return math.nan
    return last.least[-1] if run.cell.instance.objectives.single else last.quality
