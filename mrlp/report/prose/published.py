"""What the runs reached of the published results, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from mrlp.analysis.results import Results
from mrlp.analysis.tables.published import PUBLISHED, RATIO
from mrlp.report.prose.wording import counted, listed, percent


def contender_name(line: Mapping[str, Any]) -> str:
    name, stage = str(line["configuration"]), line["stage"]
    return name if stage == "study" else f"{name} ({stage})"


def published_findings(results: Results) -> Iterator[str]:
    """`findings_of` speaks of the best-known costs, so this leaves out what they cover."""
    counts, records = results.published_counts, results.records
    for measure, lines in counts[counts["stage"] != PUBLISHED].groupby("measure", sort=False):
        if measure != "cost":
            line = lines.sort_values("gap_percent", kind="stable").iloc[0]
            what = "front's hypervolume" if measure == RATIO else measure
            yield (
                f"The best run of {contender_name(line)} reaches the published {what} on"
                f" {line['reached']} of {counted(line['instances'], 'instance')}; its mean gap is"
                f" {percent(line['gap_percent'])}."
            )
    if len(records):
        yield (
            f"The plain evaluator confirms {counted(len(records), 'new record')}, on"
            f" {listed(records['instance'])}; the report's table of records has each layout."
        )
    if len(doubtful := records[records["optimal"].astype(bool)]):
        yield (
            f"The published value of {listed(doubtful['instance'])} is called optimal and is "
            "beaten, so its source may mean another problem."
        )
