"""What was run, what it found on each instance, and how long it took."""

import json
from collections.abc import Iterator

import pandas as pd

from mrlp.problem.objectives import Objective
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, Element, FrameRow, Section, Table, numbers, words
from mrlp.report.prose.objective_words import minimised_in
from mrlp.report.prose.wording import NOTHING, SOURCE, amount, decimals, percent

_COUNTS = [numbers(key.capitalize(), key) for key in ("runs", "failed", "missing")]


def overview_section(context: ReportContext) -> Iterator[Section]:
    yield Section("Overview", [_instances(context), *_gaps(context), *_unfinished(context)])


def settings_section(context: ReportContext) -> Iterator[Section]:
    yield Section("Settings and times", list(_settings(context)))


def _instances(context: ReportContext) -> Table:
    frame = context.results.overview
    columns = [context.instance_column, numbers("Machines", "machines"), numbers("Rows", "rows")]
    columns += _COUNTS if (frame["runs"] < frame["planned"]).any() else _COUNTS[:1]
    if frame["infeasible"].any():
        columns.append(numbers("Infeasible", "infeasible"))
    every = context.objectives.values()
    if pairs := [objectives for objectives in every if not objectives.single]:
        columns.append(numbers("Front points", "points"))
        columns += [_value_column(context, "knee", each) for each in minimised_in(pairs)]
    columns += [_value_column(context, "least", each) for each in minimised_in(every)]
    if frame["best_known"].notna().any():
        columns.append(numbers("Best known", "best_known", amount))
        columns.append(numbers("Gap", "gap_percent", percent))
    note = "Each line pools all runs on the instance."
    return Table("instances", "Results by instance", frame, columns, note, most_rows=1000)


def _value_column(context: ReportContext, which: str, objective: Objective) -> Column:
    def text(row: FrameRow) -> str:
        own = context.objectives[row["instance"]]
        applies = objective in own.minimised and not (own.single and which == "knee")
        return amount(row[f"{which}_{objective.name}"]) if applies else NOTHING

    return Column(f"{which.capitalize()} {objective.name}", text)


def _gaps(context: ReportContext) -> Iterator[Element]:
    if len(gaps := context.results.gaps):
        columns = [words("Configuration", "configuration")]
        columns += _stage_column(gaps)
        columns += [
            numbers("Instances", "instances"),
            _COUNTS[0],
            numbers("Reached", "reached"),
            numbers("Gap of the best run", "best_gap_percent", percent),
            numbers("Median gap", "median_gap_percent", percent),
        ]
        note = "Means over the instances with a best-known cost, and on how many a run reached it."
        if gaps["instances"].nunique() > 1:
            note += " Lines with different instances do not compare."
        shown = gaps.sort_values(["instances", "median_gap_percent"], ascending=[False, True])
        yield Table("gaps", "Gaps to the best-known costs", gaps, columns, note, shown)


def _unfinished(context: ReportContext) -> Iterator[Element]:
    summary, failures = context.results.summary, context.results.failures
    named = [context.instance_column, words("Configuration", "configuration")]
    if len(short := summary[summary["runs"] < summary["planned"]]):
        frame = short[
            ["instance", "synthetic", "configuration", "planned", "runs", "failed", "missing"]
        ]
        note = (
            "Statistics use the finished runs, and tests only the pairs in which both finished."
            " If failures depend on how well a run was doing, the rest is a biased sample."
        )
        columns = [*named, numbers("Planned", "planned"), *_COUNTS]
        yield Table("unfinished", "Failed and missing runs", frame, columns, note, key_columns=2)
    if len(failures):
        columns = [*named, numbers("Replication", "replication"), words("Error", "error")]
        yield Table("failures", "Why runs failed", failures, columns, most_rows=50, key_columns=3)


def _settings(context: ReportContext) -> Iterator[Element]:
    results = context.results
    columns = [words(key.capitalize(), key) for key in ("configuration", "algorithm", "budget")]
    columns.append(Column("Parameters", _parameters, numeric=False))
    yield Table("configurations", "Configurations", results.configurations, columns)
    if len(times := results.times):
        columns = [context.instance_column, words("Configuration", "configuration")]
        columns += _stage_column(times)
        keys = len(columns)
        columns += [_COUNTS[0], numbers("Evaluations", "evaluations_mean", "{:,.0f}".format)]
        for key in ("mean", "min", "max"):
            columns.append(numbers(f"{key.capitalize()} (s)", f"seconds_{key}", _seconds))
        note = "Search time per run, without start-up and compilation."
        if times["published_seconds"].notna().any():
            columns.append(numbers("Published (s)", "published_seconds", lambda s: decimals(s, 0)))
            note += f" The published time is that of {SOURCE}, on their computer."
        shown, page_note = times, ""
        if len(context.labels) > len(context.shown) > 0:
            shown = pd.concat([rows for *_, rows in context.series(times)]).sort_index()
            note += context.left_out(context.shown)
            page_note = "The CSV export has all."
        yield Table(
            "times",
            "Running times",
            times,
            columns,
            note,
            shown,
            page_note=page_note,
            key_columns=keys,
        )


def _stage_column(frame: pd.DataFrame) -> list[Column]:
    return [words("Stage", "stage")] if frame["stage"].nunique() > 1 else []


def _parameters(row: FrameRow) -> str:
    return ", ".join(f"{name} = {value}" for name, value in json.loads(row["parameters"]).items())


def _seconds(value: float) -> str:
    return decimals(value, 3)
