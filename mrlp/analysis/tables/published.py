"""The table that papers print: a study's runs beside published values and fronts.

These tables only describe. A published figure is no sample, so it enters no test.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mrlp.analysis.measures.anytime import Anytime, StoredTrace
from mrlp.analysis.measures.indicators import ReferenceFront
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import STAGES, TESTED_STAGES, Selection
from mrlp.analysis.tables.summary import SAME_PERCENT
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.layout import parse_allowed_layout
from mrlp.problem.objectives import COST, SAME_WITHIN, Objectives, Points
from mrlp.study.plan import Published

PUBLISHED, RATIO = "published", "hypervolume_ratio"  # a stage, and the measure of fronts
_SAME_RATIO = 1e-5  # the suites' hypervolumes have six decimals
_COLUMNS = ["instance", "synthetic", "measure", "configuration", "stage", "runs", "best", "mean"]
_COLUMNS += ["seconds", "optimal", "best_published", "gap_percent", "mean_gap_percent", "outcome"]
_RECORDS = ["instance", "objective", "value", "best_published", "gap_percent", "source", "optimal"]
_RECORDS += ["configuration", "run_id", "layout"]

Line = dict[str, Any]

_log = logging.getLogger(__name__)


def published_by_instance(selection: Selection) -> dict[int, list[Published]]:
    """Each source once, with its best. A best-known cost that none gives counts as a source."""
    by_id: dict[str, dict[tuple[str, ...], Published]] = defaultdict(dict)
    every = [entry for source in selection.sources for entry in source.manifest.plan.published]
    for entry in every:
        key = entry.source, *entry.objectives
        first = by_id[entry.instance].get(key, entry)
        by_id[entry.instance][key] = min(first, entry, key=lambda each: list(each.points))
    found = {}
    for index, instance in enumerate(selection.instances):
        entries, known = list(by_id[instance.id].values()), instance.best_known
        if known and not any(known in point for entry in entries for point in entry.points):
            entries.append(Published(instance.id, "best known", [COST.name], [[known]]))
        if entries:
            found[index] = entries
    return found


def published_table(measured: MeasuredRuns, anytime: Anytime) -> pd.DataFrame:
    selection, lines, samples = measured.selection, [], defaultdict(list)
    by_instance = published_by_instance(selection)
    for sample in measured.samples if by_instance else ():
        if STAGES[selection.stage[sample[0]]] in TESTED_STAGES:
            samples[int(selection.instance[sample[0]])].append(sample)
    for index, every in by_instance.items():
        instance = selection.instances[index]
        for names in dict.fromkeys(tuple(entry.objectives) for entry in every):
            entries = [entry for entry in every if tuple(entry.objectives) == names]
            yardstick = _Yardstick(entries, selection.objectives[index])
            own = list(map(yardstick.line_of_source, entries))
            for sample in samples[index]:
                traces = [anytime.traces[run] for run in sample.tolist()]
                line = yardstick.line_of_runs(measured, sample, traces)
                line["configuration"] = selection.labels[selection.contender[sample[0]]]
                own.append(line | {"stage": STAGES[selection.stage[sample[0]]]})
            shared = {"instance": instance.name, "synthetic": instance.synthetic}
            lines += [shared | line | yardstick.judged(line) for line in own]
    kinds = dict.fromkeys(["best", "mean", "seconds", "gap_percent", "mean_gap_percent"], float)
    return pd.DataFrame(lines, columns=_COLUMNS).astype(kinds | {"runs": "Int64"})


class _Yardstick:
    """The best that is published of one kind: the least value, or the joint front."""

    def __init__(self, entries: Sequence[Published], objectives: Objectives) -> None:
        points = np.concatenate([entry.points for entry in entries])
        self._of_fronts = points.shape[1] == 2
        if not self._of_fronts:
            self._measure, self._best = entries[0].objectives[0], float(points.min())
            self._slack = rounding_of(self._best)
            return
        self._measure, self._best, self._slack = RATIO, 1.0, _SAME_RATIO
        # Of a suite's front only the ends and the hypervolume are known, so it joins no other.
        summary = next((entry for entry in entries if entry.hypervolume), None)
        joint = np.array(summary.points) if summary else points[objectives.front_of(points)]
        self._front = ReferenceFront(joint, objectives)
        self._volume = (summary and summary.hypervolume) or self._front.measure(joint)[0]

    def _ratio(self, front: Points) -> float:
        return self._front.measure(front)[0] / self._volume if len(front) else 0.0

    def line_of_source(self, entry: Published) -> Line:
        best = entry.points[0][0]
        if self._of_fronts:
            best = 1.0 if entry.hypervolume else self._ratio(np.array(entry.points))
        line = {"configuration": entry.source, "stage": PUBLISHED, "best": best}
        return line | {"mean": entry.mean, "seconds": entry.seconds, "optimal": entry.optimal}

    def line_of_runs(self, measured: MeasuredRuns, sample: Any, traces: list[StoredTrace]) -> Line:
        if self._of_fronts:
            values = np.array(list(map(self._ratio, measured.points_of(sample))))
        else:
            values = measured.runs.loc[sample, f"least_{self._measure}"].to_numpy()
        traced = "quality" if self._of_fronts else self._measure
        return {
            "runs": len(sample),
            "best": values.max() if self._of_fronts else values.min(),
            "mean": values.mean(),
            "seconds": np.mean([_seconds_to_best(trace, traced) for trace in traces]),
            "optimal": bool(measured.runs.loc[sample, "proven"].any()),
        }

    def judged(self, line: Line) -> Line:
        """A gap above 0 is worse, whichever way the measure goes."""
        sign = -1 if self._of_fronts else 1
        behind, mean_behind = sign * (np.array([line["best"], line["mean"]], float) - self._best)
        percent = 100 / abs(self._best) if self._best else np.nan
        outcome = "beaten" if behind < 0 else "missed"
        return {
            "measure": self._measure,
            "best_published": self._best,
            "gap_percent": behind * percent,
            "mean_gap_percent": mean_behind * percent,
            "outcome": "reached" if abs(behind) <= self._slack else outcome,
        }


def rounding_of(printed: float) -> float:
    """A value with two decimals or more may be rounded. Costs often end in .5 exactly."""
    decimals = len(np.format_float_positional(printed).partition(".")[2])
    return max(abs(printed) * SAME_PERCENT / 100, 0.5 * 10.0**-decimals if decimals > 1 else 0.0)


def _seconds_to_best(trace: StoredTrace, traced: str) -> float:
    values = trace[traced]
    first = np.isclose(values, values[-1], rtol=SAME_WITHIN, atol=0).argmax()
    return float(trace["seconds"][first]) if np.isfinite(values[-1]) else np.nan


def sources_first(lines: pd.DataFrame) -> pd.DataFrame:
    keys = lines.assign(of_runs=lines["stage"] != PUBLISHED)
    return lines.loc[keys.sort_values(["measure", "of_runs"], kind="stable").index]


def count_table(published: pd.DataFrame) -> pd.DataFrame:
    outcome = published["outcome"]
    lines = sources_first(published.assign(reached=outcome != "missed", beaten=outcome == "beaten"))
    counts = lines.groupby(["measure", "configuration", "stage"], sort=False).agg(
        instances=("instance", "size"),
        reached=("reached", "sum"),
        beaten=("beaten", "sum"),
        gap_percent=("gap_percent", "mean"),
        mean_gap_percent=("mean_gap_percent", "mean"),
        seconds=("seconds", "mean"),
    )
    return counts.reset_index()


def record_table(
    selection: Selection, published: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    return pd.DataFrame(_records(selection, published, pareto), columns=_RECORDS)


def _records(selection: Selection, published: pd.DataFrame, pareto: pd.DataFrame) -> Iterator[Line]:
    """The layouts that beat every published value by the plain evaluator too."""
    values = published[(published["stage"] == PUBLISHED) & (published["measure"] != RATIO)]
    fronts = dict(iter(pareto.groupby("instance")))
    for (name, objective), sources in values.groupby(["instance", "measure"], sort=False):
        # A source's mean below its best shows a misprint, and a better layout than is printed.
        bar = sources[["best", "mean"]].min(axis=None)
        if name not in fronts or fronts[name][objective].min() >= bar - rounding_of(bar):
            continue
        point = fronts[name].loc[fronts[name][objective].idxmin()]
        instance = selection.load(selection.instance_called(name))
        found = evaluate_layout(instance, parse_allowed_layout(point["layout"], instance))
        value, holder = found.value(objective), sources.loc[sources["best"].idxmin()]
        if not (found.feasible and value < bar - rounding_of(bar)):
            _log.warning("%s: the plain evaluator does not confirm the layout that beats it.", name)
            continue
        gap = 100 * (value - holder["best"]) / abs(holder["best"]) if holder["best"] else np.nan
        known = holder["best"], gap, holder["configuration"], holder["optimal"]
        cells = name, objective, value, *known, *point[["configuration", "run_id", "layout"]]
        yield dict(zip(_RECORDS, cells, strict=True))
