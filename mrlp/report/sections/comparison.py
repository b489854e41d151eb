"""Configurations against each other, across instances."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from mrlp.analysis.claims.comparisons import MOST_WITH_ALL_PAIRS
from mrlp.analysis.claims.records import Claims, Comparison, Outcome, Ranking
from mrlp.report.context import ReportContext
from mrlp.report.document import (
    MOST_ROWS,
    Column,
    Element,
    FrameRow,
    LazyFigure,
    Section,
    Table,
    numbers,
    words,
)
from mrlp.report.figures.comparisons import MOST_LISTED, draw_ranks
from mrlp.report.prose.claims import (
    caveat_sentences,
    family_text,
    friedman_text,
    level_text,
    measure_text,
    size_number,
)
from mrlp.report.prose.wording import amount, counted, decimals, difference_text, p_value


def comparison_sections(context: ReportContext) -> Iterator[Section]:
    """One for each budget. A sweep's confirmation has its verdict instead."""
    studied = [claims for claims in context.results.claims if claims.stage == "study"]
    for number, claims in enumerate(studied, 1):
        if len(studied) == 1:
            yield Section("Comparison", list(_elements(context, claims, "")))
        else:
            elements = list(_elements(context, claims, f"-{number}"))
            yield Section(f"Comparison at {claims.budget}", elements)


def _elements(context: ReportContext, claims: Claims, tag: str) -> Iterator[Element]:
    def own(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[(frame["stage"] == claims.stage) & (frame["budget"] == claims.budget)]

    results, first = context.results, claims.overall[0]
    if claims.ranking:
        yield from _ranks(claims.ranking, claims.overall, own(results.ranks), tag, context)
    if first.instance is None:
        title = f"Paired tests over plants{context.synthetic_note}"
    else:
        title = f"Paired tests on {context.instance_label(first.instance)}"
    caveats = [family_text(claims), *caveat_sentences(claims.overall)]
    yield wilcoxon_table(context, f"tests{tag}", title, own(results.overall_tests), caveats=caveats)
    if first.instance is None:
        lines = own(results.against(first.first))
        title = f"{first.first} against the others, by instance"
        table = wilcoxon_table(context, f"tests-by-instance{tag}", title, lines, caveats=caveats)
        columns = [context.instance_column, *table.columns[1:]]
        yield replace(table, frame=lines, columns=columns)


def _ranks(
    ranking: Ranking,
    pairs: Sequence[Comparison],
    ranks: pd.DataFrame,
    tag: str,
    context: ReportContext,
) -> Iterator[Element]:
    synthetic = context.synthetic_note
    plants = counted(ranking.plants, "plant")
    note = f"Ranks by the median {measure_text(ranking.measure)} on {plants}."
    if ranking.instances > ranking.plants:
        note += f" The {ranking.instances:,} instances count once for each plant."
    if ranking.left_out:
        left_out = counted(ranking.left_out, "instance")
        note += f" Left out, for lack of a seed that all have run: {left_out}."
    tested = [pair for pair in pairs if pair.instance is None and pair.outcome != Outcome.TOO_FEW]
    if tested:
        alike = {frozenset((c.first, c.second)) for c in tested if not c.outcome.endswith("better")}
        caption = (
            "A bar joins, at its dots, configurations that the paired tests do not tell apart."
        )
        if len(tested) < math.comb(len(ranks), 2):
            caption += f" Only the pairs of {tested[0].first} are tested."
        if len(ranks) > MOST_LISTED:
            caption += f" These are the first {MOST_LISTED} of {len(ranks):,}."
        draw = partial(draw_ranks, f"Mean ranks{synthetic}", ranks, alike, context.styles)
        yield LazyFigure(f"ranks{tag}", f"{caption} {note}", draw)
    note += f" {friedman_text(ranking)}"
    columns = [words("Configuration", "configuration"), numbers("Mean rank", "mean_rank", amount)]
    yield Table(f"ranks{tag}", f"Friedman ranks{synthetic}", ranks, columns, note)


def wilcoxon_table(
    context: ReportContext,
    name: str,
    title: str,
    tests: pd.DataFrame,
    most_rows: int = MOST_ROWS,
    caveats: Sequence[str] = (),
) -> Table:
    """From rows of `Results.tests` or `Results.overall_tests`."""
    unit = tests["unit"].iloc[0]
    columns = [words("First", "first"), words("Second", "second")]
    columns.append(numbers(unit.capitalize(), "pairs"))
    if tests["unpaired"].any():
        columns.append(numbers("Unpaired runs", "unpaired"))
    columns += [
        Column(
            f"{unit.capitalize()} ahead–level–behind",
            lambda row: f"{row['wins']:,}–{row['ties']:,}–{row['losses']:,}",
        ),
        with_interval("Difference", "difference", difference_text),
        numbers("Effect", "effect", partial(decimals, places=2, sign="+")),
        numbers("Corrected p", "p_holm", p_value),
        Column("Outcome", _outcome, False, lambda row: row["outcome"].endswith("better")),
    ]
    sizes = {"size_hypervolume_ratio": "Hypervolume ratio"}
    sizes |= {f"size_{axis.name}_percent": f"{axis.title} (%)" for axis in context.axes}
    columns += [
        numbers(header, key, size_number, "Mean difference")
        for key, header in sizes.items()
        if key in tests and tests[key].notna().any()
    ]
    note = " ".join([_method(tests), *caveats])
    if tests["second"].nunique() >= MOST_WITH_ALL_PAIRS:
        note += " Only the pairs of the leader or the control are listed."
        tests = tests.sort_values("effect", kind="stable")  # the closest rivals first
    return Table(name, title, tests, columns, note, most_rows=most_rows, key_columns=2)


def _method(tests: pd.DataFrame) -> str:
    measures = " or ".join(map(measure_text, tests["measure"].unique()))
    levels = " to ".join(dict.fromkeys(map(level_text, tests["confidence"].agg(["min", "max"]))))
    units = "seeds"
    if tests["unit"].iloc[0] == "plants":
        units = "plants, each by its mean over seeds and variants"
    return (
        f"Wilcoxon's signed-rank test of {measures} over {units}, with Holm's correction at 5%."
        " The outcome is mixed if the mean does not bear the ranks out. The"
        " difference is Hodges and Lehmann's estimate of first minus second where they do not tie,"
        f" with the interval that matches the corrected test ({levels}). The effect is the"
        " rank-biserial correlation, and favours the first if it is positive."
    )


def _outcome(row: FrameRow) -> str:
    if row["outcome"] == Outcome.TOO_FEW:
        return f"too few: takes {row['needed']}"
    return str(row["outcome"])


def with_interval(header: str, key: str, form: Callable[[float], str]) -> Column:
    def text(row: FrameRow) -> str:
        value, low, high = row[key], row[f"{key}_low"], row[f"{key}_high"]
        return form(value) if pd.isna(low) else f"{form(value)} [{form(low)}, {form(high)}]"

    return Column(header, text)
