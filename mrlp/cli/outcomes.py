"""The screen with which `run` and `sweep` end."""

import numpy as np
import pandas as pd

from mrlp.analysis.claims.published import PRINTED_WITHIN, against_published
from mrlp.analysis.measures.catalog import measure_called
from mrlp.analysis.results import Results, objectives_of
from mrlp.cli.printing import print_sentences, print_table
from mrlp.cli.published import print_against_published
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.layout import by_name, parse_layout
from mrlp.problem.objectives import SAME_WITHIN
from mrlp.report.prose.answers import findings
from mrlp.report.prose.findings import fronts_of_tp1
from mrlp.report.prose.objective_words import minimised_in
from mrlp.report.prose.wording import counted, listed, marked, shortened

_MOST_INSTANCES, _MOST_TRIALS = 40, 5
_LONGEST_NAMES = 36  # letters


def print_outcome(results: Results, *, fronts: bool) -> None:
    if not results.overview["runs"].any():
        return
    first, details = findings(results)
    print("\nFindings:")
    print_sentences(first)
    if fronts:
        _print_fronts(results)
    _print_instances(results)
    print_against_published(results)
    if len(results.trials):
        _print_trials(results.trials)
    elif (results.configurations["algorithm"] == "de").all() or fronts:
        _print_published(results)
    if details:
        print("\nIn detail:")
        print_sentences(details)


def _print_instances(results: Results) -> None:
    overview = results.overview
    shown = overview.head(_MOST_INSTANCES)
    columns = {
        "instance": [marked(shortened(row.instance), row.synthetic) for row in shown.itertuples()],
        "runs": shown["runs"].tolist(),
    }
    if overview["infeasible"].any():
        columns["infeasible"] = shown["infeasible"].tolist()
    objectives = objectives_of(results)
    every = [objectives[name] for name in shown["instance"]]
    if not all(each.single for each in every):
        columns["points"] = shown["points"].tolist()
    for objective in minimised_in(every):
        least = shown[f"least_{objective.name}"]
        counts = [objective in each.minimised for each in every]
        columns[f"least {objective.name}"] = _rounded(least.where(counts))
    if shown["best_known"].notna().any():
        columns["best known"] = _rounded(shown["best_known"])
        columns["gap %"] = (shown["gap_percent"].round(4) + 0.0).tolist()
    if len(results.configurations) > 1 and results.sweeps.empty:
        columns["best median"] = [_best_median(results, name) for name in shown["instance"]]
    print()
    print_table(list(columns), zip(*columns.values(), strict=True))
    if more := len(overview) - len(shown):
        print(f"  ({counted(more, 'more instance')} in summary.parquet and in the report)")


def _rounded(values: pd.Series) -> list[float]:
    """To two decimals as in the paper, unless that would hide a small value."""
    return [value if abs(value) < 1 else round(value, 2) for value in values.astype(float).tolist()]


def _best_median(results: Results, instance: str) -> str:
    measure, medians = measure_called(results.measure_on(instance)), results.medians
    own = medians[(medians["instance"] == instance) & (medians["quality"] > 0)]
    values = own[measure.column]
    best = values.max() if measure.higher_is_better else values.min()
    names = own["configuration"][np.isclose(values, best, rtol=SAME_WITHIN, atol=0)]
    return shortened(listed(names), _LONGEST_NAMES) if len(names) <= 2 else f"{len(names):,} tie"


def _print_trials(trials: pd.DataFrame) -> None:
    # Raced trials ran on different instances, which the adjusted score allows for.
    score = "adjusted_score" if "adjusted_score" in trials else "score"
    complete = trials[trials["state"] == "complete"].sort_values(
        score, ascending=False, kind="stable"
    )
    states = ", ".join(f"{n:,} {state}" for state, n in trials["state"].value_counts().items())
    print(f"\n{counted(len(trials), 'trial')} ({states}). The highest scores, and the baseline:")
    names = list(trials.columns[1 : trials.columns.get_loc("score")])
    # A Sobol design over lists of choices repeats each setting in many trials.
    distinct = complete[~complete.duplicated(names) | complete["baseline"]]
    shown = distinct[(np.arange(len(distinct)) < _MOST_TRIALS) | distinct["baseline"]]
    rows = [
        [
            row["trial"],
            *map(_setting, row[names]),
            row[score],
            "baseline" if row["baseline"] else "",
        ]
        for _, row in shown.astype(object).iterrows()
    ]
    print_table(["trial", *names, score.replace("_", " "), ""], rows)


def _setting(value: object) -> str:
    """A conditional parameter has no value in some trials."""
    return "" if pd.isna(value) else f"{value:.6g}" if isinstance(value, float) else str(value)


def _print_published(results: Results) -> None:
    """Beside each of the paper's points, the cheapest layout found that is no larger."""
    for name, front in fronts_of_tp1(results):
        rows = []
        for point in against_published(front).points:
            no_larger = front[front[:, 0] <= point.area + PRINTED_WITHIN].round(2).tolist()
            found = no_larger[-1] if no_larger else [None, None]
            rows.append([point.source, point.area, point.cost, *found, point.outcome])
        print(f"\n{name}: the published points, and the cheapest layout found that is no larger")
        print_table(["published by", "area", "cost", "found area", "found cost", "outcome"], rows)


def _print_fronts(results: Results) -> None:
    for name, front in results.pareto.groupby("instance", sort=False):
        instance, rows = results.load_instance(name), []
        print(
            f"\n{marked(name, instance.synthetic)}: pooled front of {counted(len(front), 'point')}"
        )
        axes = [axis.name for axis in instance.objectives.axes]
        for point in front.to_dict("records"):
            floor = evaluate_layout(instance, parse_layout(point["layout"], instance))
            knee = "knee" if point["knee"] and len(front) > 2 else ""
            layout = by_name(instance, point["layout"])
            rows.append([*map(point.get, axes), floor.length, floor.width, knee, layout])
        print_table([*axes, "length", "width", "", "layout"], rows)
