"""The sentences with which a report opens."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mrlp.analysis.comparisons import pairs_needed
from mrlp.analysis.samples import SAME_PERCENT
from mrlp.analysis.statistics import FEWEST_PAIRS
from mrlp.problem import paper
from mrlp.report.sections.comparison import friedman_sentence
from mrlp.report.sections.rows import row_sentence
from mrlp.report.sections.sweeps import SweepView
from mrlp.report.subject import Subject
from mrlp.report.wording import amount, counted, listed, percent

_MOST_PLANTS = 3


def warning_of(subject: Subject) -> str:
    """What is not in the report, if anything."""
    planned, runs, failed, missing = subject.overview[
        ["planned", "runs", "failed", "missing"]
    ].sum()
    if runs == planned:
        return ""
    text = (
        f"Only {runs:,} of {counted(planned, 'planned run')} finished: {failed:,} failed and"
        f" {missing:,} missing."
    )
    done = subject.results.summary.groupby("configuration", sort=False)["runs"].sum()
    if runs and (done == 0).any():
        text += f" There is no finished run of {listed(done.index[done == 0])}."
    return text


def findings(subject: Subject, sweeps: Sequence[SweepView]) -> list[str]:
    found = [sentence for sweep in sweeps for sentence in sweep.sentences()]
    if not subject.overview["runs"].any():
        return [*found, "No run has finished, so there is nothing to conclude yet."]
    for part in (_rows, _comparisons, _gaps, _fronts, _published, _cautions):
        found += part(subject)
    return found


def _rows(subject: Subject) -> Iterator[str]:
    table = subject.results.row_counts
    plants = [counts for _, counts in table.groupby("plant", sort=False)]
    if len(plants) <= _MOST_PLANTS:
        yield from (row_sentence(subject, counts) for counts in plants)
    else:
        best = table.loc[table["best"], "rows"].value_counts()
        counts = listed(f"{counted(rows, 'row')} for {n}" for rows, n in best.items())
        yield f"Of {len(plants)} plants run with several row counts, the best choice is {counts}."


def _comparisons(subject: Subject) -> Iterator[str]:
    results = subject.results
    studied = results.overall_tests[results.overall_tests["stage"] == "study"]
    for budget, tests in studied.groupby("budget", sort=False):
        leader, others = tests["first"].iloc[0], tests["second"].nunique()
        ranks = results.ranks[
            (results.ranks["stage"] == "study") & (results.ranks["budget"] == budget)
        ]
        text = ""
        if len(ranks):
            first = ranks.iloc[0]
            tied = ranks["configuration"][ranks["mean_rank"] == first["mean_rank"]]
            leads = (
                f"{listed(tied)} {'ranks' if len(tied) == 1 else 'tie for'} first of {len(ranks):,}"
                " configurations"
            )
            if first["instances"] > 1:
                leads += (
                    f", with a mean rank of {first['mean_rank']:.2f} on {first['instances']}"
                    " instances."
                )
                text += f"{leads} {friedman_sentence(ranks)} "
            else:
                text += f"By the median run, {leads}. "
        yield text + _tested(leader, tests[tests["first"] == leader], others)
    if results.configurations["budget"].nunique() > 1:
        yield "The folders have different budgets, and no test compares runs across them."


def _tested(leader: str, tests: pd.DataFrame, others: int) -> str:
    needed = pairs_needed(others * (others + 1) // 2)
    if (tests["outcome"] == "too few").all():
        return (
            f"There are too few replications to conclude anything: {others + 1:,} configurations"
            f" need {needed} paired runs or more, and have {tests['pairs'].max()}."
        )
    phrases = {
        "first better": "is better than {}",
        "second better": "is worse than {}",
        "no difference shown": "is not shown to differ from {}",
        "too few": "has too few pairs with {}",
    }
    parts = []
    for outcome, phrase in phrases.items():
        if len(names := tests.loc[tests["outcome"] == outcome, "second"]):
            parts.append(
                phrase.format(listed(names) if len(names) <= 3 else f"{len(names):,} others")
            )
    return f"On all paired runs, {leader} {', and '.join(parts)} (Wilcoxon, Holm-corrected, at 5%)."


def _gaps(subject: Subject) -> Iterator[str]:
    gaps = subject.overview["gap_percent"].dropna()
    if len(gaps):
        text = (
            f"The best run matches the best-known cost on {(gaps.abs() <= SAME_PERCENT).sum()} of"
            f" the {counted(len(gaps), 'instance')} with one"
        )
        if len(below := gaps.index[gaps < -SAME_PERCENT]):
            text += f", and is below it on {listed(map(subject.named, below))}"
        if gaps.max() > SAME_PERCENT:
            text += (
                f"; the mean gap is {percent(gaps.mean())}, and the largest is"
                f" {percent(gaps.max())}"
            )
            text += f", on {subject.named(gaps.idxmax())}"
        yield f"{text}."


def _fronts(subject: Subject) -> Iterator[str]:
    done = subject.overview[subject.overview["runs"] > 0]
    both = done[done["objective"] == "both"]
    if len(subject.results.row_counts) or len(subject.results.sweeps):
        return
    if len(done) <= 2:
        yield from (_front(subject, name) for name in done.index)
    elif len(both) > 1:
        ends = subject.results.pareto.groupby("instance")[["area", "cost"]].max().loc[both.index]
        saving = (1 - both["least_cost"] / ends["cost"]).fillna(0).median()
        growth = (ends["area"] / both["least_area"] - 1).median()
        sizes = " to ".join(map(str, dict.fromkeys([both["points"].min(), both["points"].max()])))
        yield (
            f"The {len(both)} pooled fronts have {sizes} point{'s' * (sizes != '1')} each. Going"
            " from the"
            f" smallest layout to the cheapest saves a median {saving:.0%} of the cost, and takes a"
            f" median {growth:.0%} more area."
        )
    elif both.empty and done["gap_percent"].isna().all():
        yield (
            f"Cost alone is minimised on all {len(done)} instances, and no best-known cost is"
            " given."
        )


def _front(subject: Subject, instance: str) -> str:
    row, name = subject.overview.loc[instance], subject.named(instance)
    if row["objective"] == "cost":
        return f"The least cost found on {name} is {amount(row['least_cost'])}."
    knee = f"area {amount(row['knee_area'])} and cost {amount(row['knee_cost'])}"
    if row["points"] == 1:
        return f"On {name}, one layout found is both the smallest and the cheapest: {knee}."
    return (
        f"The pooled front of {name} has {row['points']} points, with a least area of"
        f" {amount(row['least_area'])} and a least cost of {amount(row['least_cost'])}"
        + f"; its knee has {knee}" * bool(row["points"] > 2)
        + "."
    )


def _published(subject: Subject) -> Iterator[str]:
    table = subject.results.side_by_side
    for name, published in table[table["kind"] == "published"].groupby("instance"):
        exact = np.array([point[1:3] for point in paper.exact_front(paper.built_in("tp1"))])
        front = subject.rows_of("pareto", name)[["area", "cost"]].to_numpy()
        reached = np.isclose(exact[:, None], front, rtol=1e-9).all(axis=2).any(axis=1).sum()
        yield (
            f"On {name}, the paper's TP1, the pooled front of"
            f" {counted(subject.overview.loc[name, 'runs'], 'run')}"
            f" dominates {(~published['non_dominated']).sum()} of the {len(published)} published"
            " points,"
            f" and holds {reached} of the {len(exact)} points of the exact front."
        )


def _cautions(subject: Subject) -> Iterator[str]:
    medians, synthetic = subject.results.medians, subject.overview["synthetic"]
    runs = medians.loc[medians["stage"] == "study", "runs"]
    tests = subject.results.tests[subject.results.tests["stage"] == "study"]
    if len(runs) and runs.max() < FEWEST_PAIRS:
        yield (
            f"With at most {counted(runs.max(), 'replication')}, there are too few for an interval"
            f" or a test on any one instance; use {FEWEST_PAIRS} or more."
        )
    elif len(tests) and (tests["outcome"] == "too few").all() and len(synthetic) > 1:
        yield (
            "There are too few replications to tell this many configurations apart on any one"
            " instance."
        )
    if synthetic.any():
        which = f"{synthetic.sum()} of the {len(synthetic)} instances"
        which += " is" if synthetic.sum() == 1 else " are"
        which = "Every instance is" if synthetic.all() else which
        yield f"{which} synthetic; values on synthetic data do not compare with published ones."
