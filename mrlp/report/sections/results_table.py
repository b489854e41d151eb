"""Instances by configurations, with the best in bold and marks for significance."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from mrlp.analysis.claims.records import Claims, Outcome
from mrlp.analysis.measures.anytime import quartiles
from mrlp.analysis.measures.catalog import Measure
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, Table
from mrlp.report.prose.claims import caveat_sentences, measure_text
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import (
    NOTHING,
    QUALITY,
    TINY,
    amount,
    budget_text,
    counted_range,
    decimals,
    quality_text,
    significant,
)

_MOST_COLUMNS, _MOST_WITH_SPREAD = 12, 3
# `Results.against` has the reference first, and a mark speaks of the other one.
_MARKS = {
    Outcome.SECOND_BETTER: "+",
    Outcome.NO_DIFFERENCE: "≈",
    Outcome.SAME: "=",
    Outcome.MIXED: "≈",
    Outcome.FIRST_BETTER: "−",
    Outcome.TOO_FEW: "?",
}


def results_table(context: ReportContext, claims: Claims, name: str) -> Iterator[Table]:
    """The first column is the reference: the control, or the user's or the study's first."""
    labels = sorted(
        shown_labels(context, claims.configurations), key=lambda label: label != claims.control
    )
    if not labels:
        return
    frame = pd.DataFrame(
        [line for i in context.overview.index for line in _lines(context, i, labels)]
    )
    tests = context.results.against(labels[0])
    tests = tests[(tests["stage"] == claims.stage) & (tests["budget"] == claims.budget)]
    outcomes = tests[["instance", "second", "p_holm"]].assign(mark=tests["outcome"].map(_MARKS))
    frame = frame.merge(outcomes.rename(columns={"second": "configuration"}), how="left")
    frame = frame.assign(against=labels[0], mark=frame["mark"].where(frame["median"].notna()))
    with_spread = len(labels) <= _MOST_WITH_SPREAD and frame["runs"].max() > 1
    shown = pd.DataFrame(
        _shown_line(context.measure_on(instance), lines, with_spread)
        for instance, lines in frame.groupby("instance", sort=False)
    )
    columns = [context.instance_column, *(_column(label, k) for k, label in enumerate(labels))]
    counts = (_count(frame.loc[frame["configuration"] == label, "mark"]) for label in labels[1:])
    footer = [["Wins/ties/losses", "", *counts]] if labels[1:] else []
    measures = " or ".join(map(measure_text, frame["measure"].unique()))
    compared = [c for c in claims.overall if {c.first, c.second} <= set(labels)]
    note = " ".join([_note(context, frame, with_spread), *caveat_sentences(compared)])
    note += context.left_out(labels, claims.configurations)
    title = f"Median {measures} after {budget_text(claims.budget)}"
    yield Table(name, title, frame, columns, note, shown, most_rows=1000, footer=footer)


def value_format(measure: Measure, beside: float) -> Callable[[float], str]:
    """For a median, and for the spread `beside` it."""
    if measure.column in ("seconds", "evaluations"):
        return significant
    if measure.relative:
        return amount
    if measure.name == "quality" and beside < TINY:
        return quality_text
    return partial(decimals, places=2 if measure.name == "gap_percent" else 4)


def shown_labels(context: ReportContext, every: Sequence[str]) -> list[str]:
    if context.chosen:
        return [label for label in context.chosen if label in every]
    few = len(every) <= _MOST_COLUMNS
    return [label for label in every if few or label in context.shown]


def _lines(context: ReportContext, instance: str, labels: Sequence[str]) -> Iterator[FrameRow]:
    runs, measure = context.runs_on(instance), context.measure_on(instance)
    runs = runs[runs["stage"] == "study"]
    for label in labels:
        values = runs.loc[runs["configuration"] == label, "value"].to_numpy()
        q1, median, q3 = quartiles(values) if len(values) else np.full(3, np.nan)
        failures = context.results.failures
        failed = (failures["instance"] == instance) & (failures["configuration"] == label)
        worst = np.full(failed.sum(), -np.inf if measure.higher_is_better else np.inf)
        yield {
            "instance": instance,
            "synthetic": context.overview.loc[instance, "synthetic"],
            "configuration": label,
            "measure": measure.name,
            "runs": len(values),
            "median": median,
            "q1": q1,
            "q3": q3,
            "median_with_failed": np.median([*values, *worst]) if len(worst) else median,
        }


def _shown_line(measure: Measure, lines: pd.DataFrame, with_spread: bool) -> FrameRow:
    """Values that print alike are all bold, since a reader cannot tell them apart."""
    medians = lines["median_with_failed"]
    best = medians.max() if measure.higher_is_better else medians.min()
    best_text = value_format(measure, best)(best)
    shown: dict[str, object] = {"instance": lines["instance"].iloc[0]}
    for place, line in enumerate(lines.itertuples()):
        form = value_format(measure, line.median)
        parts = [form(line.median)]
        if with_spread and math.isfinite(line.median):
            parts.append(f"({form(line.q3 - line.q1)})")
        if pd.notna(line.mark):
            parts.append(line.mark)
        shown[f"text_{place}"] = " ".join(parts)
        is_best = math.isfinite(best) and form(line.median_with_failed) == best_text
        shown[f"best_{place}"] = is_best and len(lines) > 1
    return shown


def _column(label: str, place: int) -> Column:
    return Column(label, lambda row: row[f"text_{place}"], bold=lambda row: row[f"best_{place}"])


def _count(marks: pd.Series) -> str:
    counts = [(marks.replace("=", "≈") == mark).sum() for mark in "+≈−"]
    return "/".join(map(str, counts)) if any(counts) else NOTHING


def _note(context: ReportContext, frame: pd.DataFrame, with_spread: bool) -> str:
    directions = {context.measure_on(name).higher_is_better for name in frame["instance"].unique()}
    note = f"Each value is of {counted_range(frame['runs'], 'run')}"
    note += ", with the interquartile range in brackets." if with_spread else "."
    if (frame["measure"] == "quality").any():
        note += f" {QUALITY}"
    if len(directions) == 1:
        note += " Higher is better." if directions.pop() else " Lower is better."
    else:
        note += " Higher quality is better."
        for alone in context.singles:
            plural = axis_words(alone)[1].plural
            note += f" Where {alone} alone is minimised, the line has {plural}."
    if frame["configuration"].nunique() > 1:
        note += (
            f" The best of a line is bold. Against {frame['against'].iloc[0]}, + marks a win, − a"
            " loss and ≈ a tie, where no difference is shown (Wilcoxon's signed-rank test at 5%,"
            " with Holm's correction for all of the study's comparisons)."
        )
    if (frame["mark"] == "=").any():
        note += " = marks a tie that is shown to be within the study's margin."
    if len(context.results.failures):
        note += " Runs that failed are in no value, but count as the worst for what is bold."
    if (frame["mark"] == "?").any():
        note += " ? marks too few runs for a test, and counts as none of these."
    if np.isinf(frame["median"]).any():
        note += " ∞: half of the runs or more found no feasible layout."
    if context.results.left_out.untested:
        note += " Runs on which a sweep chose a setting count in the medians, but not in the tests."
    return note
