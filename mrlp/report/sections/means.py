"""The table that journals ask for: best, mean, standard deviation and time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, Table
from mrlp.report.prose.claims import measure_text
from mrlp.report.prose.wording import budget_text, counted_range, significant
from mrlp.report.sections.results_table import shown_labels, value_format

_ABREAST = 4  # configurations; more go into further tables
_HEADERS = {"best": "Best", "mean": "Mean", "std": "SD", "seconds": "Time (s)"}


def means_tables(context: ReportContext, budget: str, name: str) -> Iterator[Table]:
    every = context.results.configurations
    labels = shown_labels(context, every["configuration"][every["budget"] == budget].tolist())
    frame = pd.DataFrame(
        [line for instance in context.overview.index for line in _lines(context, instance, labels)]
    )
    if frame.empty:
        return
    measures = " or ".join(map(measure_text, frame["measure"].unique()))
    title = f"Best and mean {measures} after {budget_text(budget)}"
    note = (
        f"Of {counted_range(frame['runs'], 'finished run')}: the best, the mean, the sample"
        " standard deviation (SD), and the mean time of a search. A run with no feasible layout"
        " counts as the worst, 0 or ∞."
    )
    wide = frame.pivot(index="instance", columns="configuration", values=list(_HEADERS))
    wide = wide.reindex(frame["instance"].unique())
    labels = [label for label in labels if label in wide["mean"]]
    wide.columns = [f"{key} {label}" for key, label in wide.columns]
    for number, start in enumerate(range(0, len(labels), _ABREAST), 1):
        part = labels[start : start + _ABREAST]
        columns = [context.instance_column]
        columns += [_column(context, key, label) for label in part for key in _HEADERS]
        file = name if number == 1 else f"{name}-part-{number}"
        yield Table(file, title, frame, columns, note, wide.reset_index(), 1000)


def _lines(context: ReportContext, instance: str, labels: list[str]) -> Iterator[FrameRow]:
    runs, measure = context.runs_on(instance), context.measure_on(instance)
    runs = runs[(runs["stage"] == "study") & runs["configuration"].isin(labels)]
    for label, own in runs.groupby("configuration", sort=False):
        values = own["value"]
        yield {
            "instance": instance,
            "synthetic": context.overview.loc[instance, "synthetic"],
            "configuration": label,
            "measure": measure.name,
            "runs": len(own),
            "best": values.max() if measure.higher_is_better else values.min(),
            "mean": values.mean(),
            "std": values.std() if np.isfinite(values).all() else np.nan,
            "seconds": own["seconds"].mean(),
        }


def _column(context: ReportContext, key: str, label: str) -> Column:
    def text(row: FrameRow) -> str:
        form = value_format(context.measure_on(row["instance"]), row[f"mean {label}"])
        return (significant if key == "seconds" else form)(row[f"{key} {label}"])

    return Column(_HEADERS[key], text, group=label)
