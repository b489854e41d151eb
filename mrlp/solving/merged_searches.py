"""`solve` as a small study: each search is a run, and their fronts are merged."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mrlp.errors import InputError, Interrupted, MrlpError
from mrlp.execution.campaign import GO_ON, Campaign, open_campaign
from mrlp.execution.placement import Placement
from mrlp.execution.ray.calls import CallThread, HeadWatch
from mrlp.execution.ray.session import ray_session
from mrlp.execution.signals import Signals
from mrlp.files.paths import PathLike
from mrlp.files.toml_file import toml_value
from mrlp.problem.constraints import total_violation
from mrlp.problem.layout import parse_layout
from mrlp.search.algorithm import MOST_SEARCHES
from mrlp.search.result import Result, TracePoint
from mrlp.solving.request import InterruptedSearch, SolveRequest
from mrlp.store.folder import Folder
from mrlp.store.locations import open_folder
from mrlp.store.manifest import find_manifest
from mrlp.store.memory_folder import MemoryFolder
from mrlp.store.run_table import SCHEMA, PartReader, result_of
from mrlp.study.plan import SEED_LIMIT, Block, Plan, PlannedInstance, seed_of
from mrlp.study.study_file import Study

_CHECKPOINT_SECONDS = 60.0

_log = logging.getLogger(__name__)


def solve_as_study(
    request: SolveRequest,
    searches: int | None,
    placement: Placement,
    out: PathLike | None,
    progress: bool,
) -> Result:
    if out is not None and request.seed >= SEED_LIMIT:
        raise InputError(f"seed: must be below 2**53 to be stored, not {request.seed}")
    folder = MemoryFolder() if out is None else open_folder(out)
    stored = _stored_searches(folder)
    with ExitStack() as stack:
        searches = searches or stored or placement.workers
        if not searches and placement.address:
            from mrlp.execution.ray.autoscaling import cluster_cpus

            stack.enter_context(Signals())
            head = HeadWatch(stack.enter_context(ray_session(placement.address, 1)))
            cpus = head.result_of(stack.enter_context(closing(CallThread())).submit(cluster_cpus))
            searches = min(max(1, cpus.free), MOST_SEARCHES)
            _log.warning("One search runs on each free CPU; --searches %d repeats this.", searches)
        study = _study_of(request, min(searches or 1, MOST_SEARCHES))
        if placement.workers:
            placement = replace(placement, workers=min(placement.workers, len(study.plan)))
        return _run(study, folder, placement, progress)


def _stored_searches(folder: Folder) -> int | None:
    """A requeued job may get other cores, but must go on with the same searches."""
    manifest = find_manifest(folder)
    if manifest is None:
        return None
    if manifest.plan.sweep or any(block.seed is None for block in manifest.plan.blocks):
        raise InputError(f"{folder}: it holds a study or a sweep; give solve a folder of its own")
    return len(manifest.plan)


def _study_of(request: SolveRequest, searches: int) -> Study:
    instance, configuration, budget, seed = request
    total = budget.resolve(instance.n).evaluations
    searches = min(searches, total or searches)
    plan = Plan(instance.name, seed, budget, [PlannedInstance.of(instance)])
    text = _record_of(request, searches)
    study = Study(plan, text, None, _CHECKPOINT_SECONDS, {instance.id: instance})
    parts, blocks = configuration.split(searches), []
    study = study.with_configurations(parts)
    for number, part in enumerate(parts, 1):
        own_seed = seed if number == 1 and seed < SEED_LIMIT else seed_of(seed, "search", number)
        share = total and (total + searches - number) // searches
        blocks.append(Block("study", [0], [study.index_of(part)], number, number, own_seed, share))
    return study.with_plan(blocks=blocks)


def _record_of(request: SolveRequest, searches: int) -> str:
    instance, configuration, budget, seed = request
    keys = {
        "instance": instance.name,
        "algorithm": configuration.algorithm.name,
        "parameters": dict(configuration.values),
        budget.unit: budget.amount,
        "seed": seed,
        "searches": searches,
    }
    lines = (f"{key} = {toml_value(value)}\n" for key, value in keys.items())
    return "# The options of `mrlp solve`. This is no study file.\n" + "".join(lines)


def _run(study: Study, folder: Folder, placement: Placement, progress: bool) -> Result:
    kept = not isinstance(folder, MemoryFolder)
    unfinished: list[pa.RecordBatch] = []
    try:
        with open_campaign(study, folder, placement, progress) as campaign:
            study = campaign.study
            try:
                _search(campaign)
            except Interrupted:
                unfinished = campaign.release_workers(interrupted=True, with_fronts=True).unfinished
                raise
            if kept:
                campaign.conclude()
    except Interrupted as stop:
        if results := _results(study.plan, folder, unfinished):
            advice = f"The search is saved in {folder}. {GO_ON}" if kept else ""
            raise InterruptedSearch(stop.signal, _merged(study, results), advice) from None
        raise stop if kept else Interrupted(stop.signal) from None
    return _merged(study, _results(study.plan, folder, []))


def _search(campaign: Campaign) -> None:
    campaign.submit(campaign.study.plan.cells())
    if any(run.id in campaign.store.checkpoints for run in campaign.study.plan.runs()):
        _log.warning("Going on from what is saved in %s.", campaign.store.folder)
    while campaign.busy:
        if failures := campaign.step().failures:
            campaign.release_workers(interrupted=True)
            raise MrlpError(f"the search failed: {failures[0].error}")


def _results(plan: Plan, folder: Folder, unfinished: list[pa.RecordBatch]) -> list[Result]:
    """In the plan's order, so that timing cannot change which of two equal points is kept."""
    stored = (rows for part in PartReader(folder) for rows in part.batches(SCHEMA.names))
    rows = {row["run_id"]: row for batch in (*unfinished, *stored) for row in batch.to_pylist()}
    return [result_of(rows[run.id]) for run in plan.runs() if run.id in rows]


def _merged(study: Study, results: list[Result]) -> Result:
    if len(results) == 1:
        return results[0]
    [instance], scale = study.instances.values(), study.plan.instances[0].scale
    assert scale
    points = [point for result in results for point in result.front]
    values = np.array([point.values for point in points])
    objectives = instance.objectives
    places = objectives.front_of(values)
    front = tuple(points[place] for place in places)
    trace = _merged_trace(results)
    if front:
        answer = front[objectives.knee(values[places])]
        trace[-1] = trace[-1]._replace(quality=objectives.quality(values[places], scale))
    else:
        answer = min(
            (result.answer for result in results),
            key=lambda point: total_violation(instance, parse_layout(point.layout, instance)),
        )
    return Result(
        front=front,
        answer=answer,
        evaluations=sum(result.evaluations for result in results),
        seconds=max(result.seconds for result in results),
        proven=any(result.proven for result in results),
        trace=tuple(trace),
        cpu_seconds=sum(result.cpu_seconds or 0.0 for result in results),
        output="".join(result.output for result in results),
        searches=tuple(results),
    )


def _merged_trace(results: list[Result]) -> list[TracePoint]:
    """Earlier fronts are not kept, so the quality is that of the best single search."""
    trace = []
    for step in range(max(len(result.trace) for result in results)):
        points = [result.trace[min(step, len(result.trace) - 1)] for result in results]
        evaluations, area, cost, quality = zip(*points, strict=True)
        seconds = max(point.seconds or 0.0 for point in points)
        x, y = map(min, zip(*(point.least for point in points), strict=True))
        trace.append(
            TracePoint(sum(evaluations), min(area), min(cost), max(quality), seconds, (x, y))
        )
    return trace
