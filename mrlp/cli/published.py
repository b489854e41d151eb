"""What a study reached of the published results, on the terminal."""

from mrlp.analysis.results import Results
from mrlp.cli.printing import print_table
from mrlp.report.prose.published import contender_name

_MOST_LINES = 20
_KEYS = ["measure", "instances", "reached", "beaten", "gap_percent", "mean_gap_percent", "seconds"]


def print_against_published(results: Results) -> None:
    if len(counts := results.published_counts):
        print("\nAgainst the best published result of each instance:")
        lines = counts.sort_values(["measure", "gap_percent"], kind="stable").head(_MOST_LINES)
        header = ["", *_KEYS[:4], "best gap %", "mean gap %", "seconds"]
        rows = lines.round(4).to_dict("records")
        print_table(header, ([contender_name(row), *map(row.get, _KEYS)] for row in rows))
