"""How soon configurations reach good values: convergence, ECDFs and running times."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from mrlp.analysis.measures.anytime import traced_value
from mrlp.analysis.measures.catalog import title_of
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import COST
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, Element, FrameRow, LazyFigure, Table, numbered, numbers
from mrlp.report.figures.anytime import draw_convergence, draw_ecdf
from mrlp.report.prose.claims import measure_text
from mrlp.report.prose.wording import (
    NOTHING,
    QUALITY,
    amount,
    counted,
    counted_range,
    quality_text,
    significant,
)

_NO_SECONDS = (
    " These runs were timed, but their traces have no seconds. Each curve ends where its first run"
    " did, and the order at equal evaluations need not be the order at equal time."
)


def convergence_figures(
    context: ReportContext, instance: Instance, name: str, file: str
) -> Iterator[Element]:
    """One for each unit that the budgets have."""
    traced = traced_value(context.results.measure, instance.objectives)
    timed = _timed_configurations(context)
    drawn = [
        (unit, context.series(rows))
        for unit, rows in context.rows_of(context.results.convergence, name).groupby("unit")
    ]
    for number, (unit, series) in enumerate((pair for pair in drawn if pair[1]), 1):
        rows = pd.concat([rows for *_, rows in series])
        if not np.isfinite(rows[traced]).any():
            yield "There is no convergence plot: half of the runs or more found no feasible layout."
            continue
        runs = counted_range(rows["runs"], "run")
        caption = f"The median of {runs}, in a band that holds the middle half of them."
        caption += _measure_note(context, traced)
        if unit == "evaluations" and timed.intersection(rows["configuration"]):
            caption += _NO_SECONDS
        if np.isinf(rows[f"{traced}_q3"]).any():
            caption += " A line or a band starts once enough runs have a feasible layout."
        caption += context.left_out(rows["configuration"])
        draw = partial(draw_convergence, instance, series, traced, unit)
        yield LazyFigure(numbered(f"{file}-convergence", number), caption, draw)


def anytime_elements(context: ReportContext, budget: str, tag: str) -> Iterator[Element]:
    """The ECDF and the success rates of a study's configurations at one budget."""
    reached = context.time_to_target
    reached = reached[(reached["stage"] == "study") & (reached["budget"] == budget)]
    labels = [label for label in context.shown if (reached["configuration"] == label).any()]
    curves = context.results.ecdf(context.results.measure, context.targets, labels)
    curves = curves[curves["stage"] == "study"]
    planned = context.results.configurations.set_index("configuration")["budget"]
    every = (
        planned.index[planned == budget]
        if context.results.sweeps.empty
        else reached["configuration"]
    )
    for number, (unit, rows) in enumerate(curves.groupby("unit"), 1):
        count = rows["instances"].iloc[0]
        caption = (
            f"The share of all pairs of a run and a target in which the run has reached the target,"
            f" over {counted(count, 'instance')}. {_targets_text(context, reached)}"
        )
        if absent := len(context.overview) - count:
            caption += f" Left out, for lack of a run of each: {counted(absent, 'instance')}."
        if unit == "evaluations" and _timed_configurations(context).intersection(
            rows["configuration"]
        ):
            caption += " These runs were timed, but their traces have no seconds."
        caption += context.left_out(rows["configuration"], every)
        draw = partial(
            draw_ecdf, f"ECDF of running times{context.synthetic_note}", context.series(rows), unit
        )
        yield LazyFigure(f"ecdf{tag}" if number == 1 else f"ecdf{tag}-{unit}", caption, draw)
    if labels:
        yield _success_table(
            context, reached, labels, f"success-rates{tag}", context.left_out(labels, every)
        )


def running_time_table(context: ReportContext, instance: str, file: str) -> Iterator[Table]:
    frame = context.rows_of(context.time_to_target, instance)
    series = context.series(frame)
    if not series or not frame["successes"].any():
        return
    units = {rows["unit"].iloc[0] for *_, rows in series}
    traced = frame["traced"].iloc[0]
    form = quality_text if traced == "quality" else amount
    columns = [_TARGET_COLUMN, numbers(title_of(traced), "target", form)]
    shown = series[0].rows[["target_percent", "target"]].reset_index(drop=True)
    for place, (name, _, rows) in enumerate(series):
        times = zip(rows["ert"], rows["successes"], strict=True)
        shown[f"text_{place}"] = [f"{significant(ert)} ({count:,})" for ert, count in times]
        header = name if len(units) == 1 else f"{name} ({rows['unit'].iloc[0]})"
        columns.append(numbers(header, f"text_{place}", str))
    note = (
        "The expected effort to reach a target, if a run that misses it is started again. In"
        f" brackets: how many of {counted_range(frame['runs'], 'run')} reached it."
        f" {_targets_text(context, frame)}"
    )
    note += context.left_out(one.configuration for one in series)
    title = (
        f"{context.instance_label(instance)}: expected running time in {' or '.join(sorted(units))}"
    )
    yield Table(f"{file}-running-times", title, frame, columns, note, shown, key_columns=2)


_TARGET_COLUMN = numbers("Within", "target_percent", "{:g}%".format)


def _success_table(
    context: ReportContext, reached: pd.DataFrame, labels: Sequence[str], name: str, left_out: str
) -> Table:
    own = reached[reached["configuration"].isin(labels)]
    shared = own[own.groupby("instance")["configuration"].transform("nunique") == len(labels)]
    rates = shared.pivot_table("success_rate", "target_percent", "configuration")
    rates = rates.reindex(index=list(context.targets), columns=labels)
    shown = rates.set_axis([f"rate_{k}" for k in range(len(labels))], axis=1).reset_index()
    columns = [_TARGET_COLUMN, *(Column(x, partial(_rate, k)) for k, x in enumerate(labels))]
    note = (
        f"The share of runs that reach each target, as a mean over the"
        f" {counted(shared['instance'].nunique(), 'instance')} with a run of each configuration."
        f" {_targets_text(context, reached)}{left_out}"
    )
    return Table(name, f"Success rates{context.synthetic_note}", reached, columns, note, shown)


def _rate(place: int, row: FrameRow) -> str:
    """Only none prints as 0%, and only all as 100%."""
    rate = row[f"rate_{place}"]
    if pd.isna(rate):
        return NOTHING
    return "<0.1%" if 0 < rate < 0.001 else ">99.9%" if 0.999 < rate < 1 else f"{rate:.1%}"


def _targets_text(context: ReportContext, reached: pd.DataFrame) -> str:
    targets, kinds = context.targets, list(reached["traced"].unique())
    known = context.overview.loc[reached.loc[reached["traced"] == COST.name, "instance"].unique()]
    best = f"the best {' or '.join(kinds)} that any run reached"
    if known["best_known"].notna().any():
        best = (
            "the best-known cost"
            if known["best_known"].notna().all() and kinds == [COST.name]
            else f"the best-known cost, or else {best}"
        )
    if len(targets) == 1:
        text = f"The target is within {targets[0]:g}% of {best}."
    else:
        text = (
            f"The {len(targets)} targets are within {targets[0]:g}% to {targets[-1]:g}% of {best}."
        )
    return text + _measure_note(context, "quality" if "quality" in kinds else kinds[0])


def _measure_note(context: ReportContext, traced: str) -> str:
    """With a blank in front: what quality is, and what the traced value stands in for."""
    note, measure = f" {QUALITY}" if traced == "quality" else "", context.results.measure
    if measure not in ("quality", f"least_{traced}", traced):
        note += f" Runs record the {measure_text(traced)} over time,"
        note += f" but not the {measure_text(measure)}."
    return note


def _timed_configurations(context: ReportContext) -> set[str]:
    planned = context.results.configurations
    return set(planned.loc[~planned["budget"].str.contains("evaluation"), "configuration"])
