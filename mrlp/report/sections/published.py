"""A study's runs beside published values and fronts, as papers print them, and its new records."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from mrlp.analysis.tables.published import PUBLISHED, RATIO, sources_first
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, Section, Table, numbered, numbers, words
from mrlp.report.prose.published import contender_name
from mrlp.report.prose.wording import NOTHING, amount, counted_range, decimals, percent

_MOST_ROWS = 2000
_UNTESTED = "Published figures are their sources' own, from other computers, and enter no test."


def published_section(context: ReportContext) -> Iterator[Section]:
    results = context.results
    if (results.published["stage"] == PUBLISHED).all():
        return
    kinds = enumerate(results.published.groupby("measure", sort=False), 1)
    tables = [_papers_table(context, numbered("published", k), *kind) for k, kind in kinds]
    yield Section("Against published results", [_counts(context), *tables, *_records(context)])


def _counts(context: ReportContext) -> Table:
    counts = context.results.published_counts
    columns = [Column("Configuration", contender_name, numeric=False)]
    if counts["measure"].nunique() > 1:
        columns.append(Column("Measure", lambda row: row["measure"].replace("_", " "), False))
    columns += [
        numbers("Instances", "instances"),
        numbers("Reached", "reached"),
        numbers("Beaten", "beaten"),
        numbers("Gap of the best", "gap_percent", percent),
        numbers("Gap of the mean", "mean_gap_percent", percent),
    ]
    note = "Against the best published result of each instance. Reached includes beaten."
    if counts["instances"].nunique() > 1:
        note += " Lines with different instances do not compare."
    return Table("published-counts", "Published results reached", counts, columns, note)


def _papers_table(context: ReportContext, name: str, measure: str, frame: pd.DataFrame) -> Table:
    of_runs = frame["stage"] != PUBLISHED
    shown = frame[~of_runs | (frame["configuration"].map(context.shown) == frame["stage"])]
    form = partial(decimals, places=4) if measure == RATIO else amount
    forms = {
        "best": form,
        "mean": form,
        "gap_percent": percent,
        "seconds": partial(decimals, places=2),
    }
    headers = dict(zip(forms, ["Best", "Mean", "Gap", "Seconds"], strict=True))
    lines = {instance: {"instance": instance} for instance in shown["instance"]}
    columns, footer = [context.instance_column], ["Reached (beaten)"]
    for place, (_, own) in enumerate(
        sources_first(shown).groupby(["stage", "configuration"], sort=False)
    ):
        rows = own.to_dict("records")
        for row in rows:
            lines[row["instance"]][f"line_{place}"] = row
        counts = f"{(own['outcome'] != 'missed').sum()} ({(own['outcome'] == 'beaten').sum()})"
        for key, header in headers.items():
            if own[key].notna().any() and not (key == "gap_percent" and _is_yardstick(own)):
                text = partial(_text, f"line_{place}", key, forms[key])
                bold = partial(_is_bold, f"line_{place}", key)
                columns.append(Column(header, text, bold=bold, group=contender_name(rows[0])))
                footer.append(counts if key == "best" and not _is_yardstick(own) else "")
    what = "hypervolume ratio to the published front" if measure == RATIO else measure
    runs = frame.loc[of_runs, "runs"].tolist() or [0]
    note = (
        f"The best and the mean of {counted_range(runs, 'run')}, the best run's gap to the best"
        " published result, and the mean time at which a run's trace first shows its final value."
        f" Bold reaches that result, and * marks a proven optimum. {_UNTESTED}"
        + context.left_out(shown["configuration"])
    )
    title = f"Against published results: {what}"
    table = pd.DataFrame(lines.values())
    return Table(name, title, frame, columns, note, table, _MOST_ROWS, footer=[footer])


def _is_yardstick(lines: pd.DataFrame) -> bool:
    return bool(((lines["stage"] == PUBLISHED) & (lines["outcome"] == "reached")).all())


def _text(line: str, key: str, form: Callable[[float], str], row: FrameRow) -> str:
    if not isinstance(own := row[line], dict):
        return NOTHING
    return ("*" if key == "best" and own["optimal"] else "") + form(own[key])


def _is_bold(line: str, key: str, row: FrameRow) -> bool:
    own = row[line]
    is_of_runs = isinstance(own, dict) and own["stage"] != PUBLISHED
    return key == "best" and is_of_runs and own["outcome"] != "missed"


def _records(context: ReportContext) -> Iterator[Table]:
    if len(records := context.results.records):
        columns = [
            context.instance_column,
            numbers("Found", "value", amount),
            numbers("Published", "best_published", amount),
            numbers("Gap", "gap_percent", percent),
            words("Layout", "layout"),
        ]
        note = "Each is checked with the plain evaluator. Later papers may hold better values."
        title = "Layouts that beat the published values"
        yield Table("records", title, records, columns, note, most_rows=_MOST_ROWS)
