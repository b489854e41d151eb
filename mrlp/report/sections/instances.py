"""A panel for each instance: its front and floor plans, and how the configurations did on it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from mrlp.analysis.measures.catalog import Measure
from mrlp.analysis.statistics.ranks import FEWEST_PAIRS
from mrlp.errors import InputError
from mrlp.problem.constraints import total_violation, violations
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import by_name, parse_layout
from mrlp.problem.objectives import COST
from mrlp.report.context import ReportContext
from mrlp.report.document import (
    MOST_ROWS,
    Element,
    Explorer,
    LazyFigure,
    Section,
    Table,
    numbered,
    numbers,
    words,
)
from mrlp.report.figures.attainment import (
    MOST_WITH_ALL_SURFACES,
    draw_attainment,
    draw_attainment_difference,
)
from mrlp.report.figures.canvas import instance_title
from mrlp.report.figures.comparisons import MOST_LISTED, draw_boxes, draw_intervals
from mrlp.report.figures.floor_plan import draw_floor_plan
from mrlp.report.figures.fronts import draw_front, points_of
from mrlp.report.figures.series import Series
from mrlp.report.prose.layout_words import saved_axes
from mrlp.report.prose.objective_words import alone_text
from mrlp.report.prose.wording import (
    amount,
    budget_text,
    counted,
    counted_range,
    decimals,
    listed,
    percent,
    quality_text,
)
from mrlp.report.sections.anytime import convergence_figures, running_time_table
from mrlp.report.sections.comparison import wilcoxon_table, with_interval
from mrlp.report.sections.front_tables import layouts_table, side_by_side_table
from mrlp.report.sections.series import series_figures
from mrlp.store.manifest import instance_file

_MOST_PANELS, _MOST_WITH_ALL_FIGURES = 120, 16
_ROWS_ON_ALL_PANELS, _FEWEST_ROWS = 1500, 12  # of each kind of table
_LONGEST_FILE_NAME = 50


def instance_section(context: ReportContext, *, complete: bool) -> Iterator[Section]:
    """Unless `complete`, the last of very many instances get fewer figures, or no panel."""
    names = list(context.overview.index[context.overview["runs"] > 0])
    shown = names if complete else names[:_MOST_PANELS]
    most_rows = min(MOST_ROWS, max(_FEWEST_ROWS, _ROWS_ON_ALL_PANELS // max(1, len(shown))))
    panels = [
        _Panel(context, name, number, most_rows).section(
            complete or number <= _MOST_WITH_ALL_FIGURES
        )
        for number, name in enumerate(shown, 1)
    ]
    if panels:
        yield Section("Instances", list(_notes(context, len(names))), panels)


def _notes(context: ReportContext, instances: int) -> Iterator[str]:
    if len(context.labels) > len(context.shown):
        yield (
            f"Figures show {len(context.shown)} of {len(context.labels):,} configurations:"
            f" {'; '.join(map(context.label, context.shown))}. The option --configuration chooses"
            " others."
        )
    if "confirmation" in context.shown.values():
        yield "The winner and the baseline are drawn from their runs on fresh seeds."
    if instances > _MOST_WITH_ALL_FIGURES:
        panels = f", and the first {_MOST_PANELS} a panel" if instances > _MOST_PANELS else ""
        yield (
            f"To keep this page small, only the first {_MOST_WITH_ALL_FIGURES} instances have all"
            f" their figures{panels}. The exports have everything."
        )


class _Panel:
    def __init__(self, context: ReportContext, name: str, number: int, most_rows: int) -> None:
        self._context, self._name, self._most_rows = context, name, most_rows
        self._results = context.results
        self._instance = context.results.load_instance(name)
        self._objectives = self._instance.objectives
        stem = re.sub(r"[^a-z0-9]+", "-", context.instance_label(name).lower()).strip("-")
        self._file = f"{number:02}-{stem[:_LONGEST_FILE_NAME]}".rstrip("-")
        self._measure, medians = context.measure_on(name), self._rows(self._results.medians)
        key = self._measure.column if self._measure.column in medians else "quality"
        ascending = key != "quality" and not self._measure.higher_is_better
        # Best first. A sweep's trials come last, because their scores are flattered or cut short.
        self._medians = medians.sort_values(key, ascending=ascending, kind="stable").sort_values(
            "stage", key=lambda stage: stage == "trial", kind="stable"
        )

    def section(self, all_figures: bool) -> Section:
        context, name, file = self._context, self._name, self._file
        elements: list[Element] = [_described(self._instance)]
        if self._rows(self._results.pareto).empty:
            elements += self._nearest_layout()
            return Section(context.instance_label(name), elements, key=name)
        elements.append(explorer := self._explorer())
        if all_figures:
            elements += convergence_figures(context, self._instance, name, file)
            elements += series_figures(context, self._instance, name, file)
            elements += [*self._boxes(), *self._attainment(), *self._median_figure()]
        elements += [self._median_table(), *self._tests(), *running_time_table(context, name, file)]
        if not self._objectives.single:
            elements += side_by_side_table(context, name, file, self._most_rows)
        elements.append(layouts_table(context, name, explorer, self._most_rows))
        return Section(context.instance_label(name), elements, key=name)

    def _rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self._context.rows_of(frame, self._name)

    def _titled(self, what: str) -> str:
        return f"{self._context.instance_label(self._name)}: {what}"

    def _left_out(self, series: list[Series]) -> str:
        return self._context.left_out(one.configuration for one in series)

    def _infeasible(self) -> str:
        """A note, with a blank in front, on the shown configurations' infeasible runs."""
        if not self._context.overview.loc[self._name, "infeasible"]:
            return ""
        counts = [
            f"{count:,} of {one.label}"
            for one in self._context.series(self._rows(self._results.runs))
            if (count := (~one.rows["feasible"]).sum())
        ]
        note = f" Runs with no feasible layout count as the worst: {listed(counts, 8)}."
        return note if counts else ""

    def _nearest_layout(self) -> Iterator[Element]:
        instance, runs = self._instance, self._rows(self._results.runs)
        layouts = {text: parse_layout(text, instance) for text in runs["layout"].unique()}
        text = min(layouts, key=lambda text: total_violation(instance, layouts[text]))
        broken = "; ".join(found.message for found in violations(instance, layouts[text]))
        yield (
            f"None of the {counted(len(runs), 'run')} found a layout that meets the constraints."
            f" The nearest is {by_name(instance, text)}."
        )
        draw = partial(draw_floor_plan, instance, layouts[text])
        caption = f"The nearest layout found, which is not feasible: {broken}."
        yield LazyFigure(f"{self._file}-nearest-floor-plan", caption, draw)

    def _explorer(self) -> Explorer:
        points = self._rows(self._results.pareto)
        fronts = self._rows(self._results.configuration_fronts)
        finders = fronts.groupby("pareto_point")["configuration"].unique()
        points = points.assign(
            contributors=[
                listed(finders.get(k, [first]), 2)
                for k, first in enumerate(points["configuration"])
            ]
        )
        caption = (
            f"The layouts of {counted(self._medians['runs'].sum(), 'run')} that no other beats"
        )
        series = self._context.series(fronts) if len(self._medians) > 1 else []
        caption += (
            f", and the same for each configuration.{self._left_out(series)}" if series else "."
        )
        caption += self._infeasible()
        pooled, published = (
            points_of(points, self._objectives),
            self._context.published.get(self._name, ()),
        )
        draw = partial(draw_front, self._instance, pooled, series, published=published)
        front = (
            None if self._objectives.single else LazyFigure(f"{self._file}-front", caption, draw)
        )
        return Explorer(self._file, self._instance, points, front, self._stored_file())

    def _stored_file(self) -> list[str]:
        """The instance as it was run, if a folder on this computer has it."""
        file = instance_file(self._rows(self._results.instances)["instance_id"].item())
        paths = (os.path.join(folder, file) for folder in self._results.folders)  # noqa: PTH118
        return [path for path in paths if os.path.isfile(path)][:1]  # noqa: PTH113 - never raises

    def _boxes(self) -> Iterator[LazyFigure]:
        series = self._context.series(self._context.runs_on(self._name))
        if any(len(rows) > 1 and np.isfinite(rows["value"]).any() for *_, rows in series):
            runs = counted_range([len(rows) for *_, rows in series], "run")
            caption = (
                f"The median and the quartiles of {runs}. Whiskers reach to the farthest run within"
                f" 1.5 interquartile ranges.{self._infeasible()}{self._left_out(series)}"
            )
            title = instance_title(self._instance, "box plots of the runs")
            draw = partial(draw_boxes, title, _axis_label(self._measure), series)
            yield LazyFigure(f"{self._file}-boxes", caption, draw)

    def _attainment(self) -> Iterator[LazyFigure]:
        if self._objectives.single:
            return
        if not (series := self._context.series(self._rows(self._results.attainment))):
            return
        caption = "What one run (best), half of the runs (median) and every run (worst) reach."
        if len(series) > MOST_WITH_ALL_SURFACES:
            caption = "What at least half of the runs reach."
        caption += self._infeasible() + self._left_out(series)
        yield LazyFigure(
            f"{self._file}-attainment", caption, partial(draw_attainment, self._instance, series)
        )
        if len(sides := series[:2]) == 2:
            with suppress(InputError):  # they have no paired runs
                labels = (side.configuration for side in sides)
                grid = self._results.attainment_difference(self._name, *labels)
                draw = partial(
                    draw_attainment_difference, self._instance, grid, [s[:2] for s in sides]
                )
                caption = (
                    f"The share of the runs of {sides[0].label} that reach each place, minus that"
                    f" of {sides[1].label}, on the same seeds."
                )
                yield LazyFigure(f"{self._file}-attainment-difference", caption, draw)

    def _median_figure(self) -> Iterator[LazyFigure]:
        context, column = self._context, self._measure.column
        if column not in self._medians:
            return
        compared = self._medians[self._medians["stage"] != "trial"]
        if context.chosen:
            compared = compared[compared["configuration"].isin(context.chosen)]
        shown = compared[np.isfinite(compared[column])].head(MOST_LISTED)
        published = {
            f"{entry.source} (published)": [entry.points[0][0], np.nan, np.nan]
            for entry in context.published.get(self._name, ())
            if column == f"least_{','.join(entry.objectives)}"
        }
        if shown.empty or len(shown) + len(published) < 2:
            return
        known = context.overview.loc[self._name, "best_known"]
        mark = known if self._measure.objective == COST.name and pd.notna(known) else None
        draw = partial(
            draw_intervals,
            instance_title(self._instance, "medians"),
            _axis_label(self._measure),
            [*map(context.label, shown["configuration"]), *published],
            np.vstack([shown[[column, f"{column}_low", f"{column}_high"]], *published.values()]),
            mark,
            [context.styles.get(label) for label in [*shown["configuration"], *published]],
        )
        caption = f"Medians with 95% intervals; the best comes first.{_too_few(shown)}"
        if mark is not None:
            caption += " The dashed line is the best-known cost."
        yield LazyFigure(
            f"{self._file}-medians", caption + context.left_out(shown["configuration"]), draw
        )

    def _median_table(self) -> Table:
        medians = self._medians
        columns = [words("Configuration", "configuration")]
        if (medians["stage"] != "study").any():
            columns.append(words("Stage", "stage"))
        keys = len(columns)
        columns.append(numbers("Runs", "runs"))
        if not self._objectives.single:
            three = partial(decimals, places=3)
            columns += [
                with_interval("Quality", "quality", quality_text),
                with_interval("Hypervolume ratio", "hypervolume_ratio", three),
                with_interval("IGD+", "igd_plus", three),
                with_interval("Epsilon", "epsilon", three),
            ]
        alone = self._objectives.names if self._objectives.single else ()
        for least in dict.fromkeys(filter(None, [self._measure.objective, *alone])):
            columns.append(with_interval(f"Least {least}", f"least_{least}", amount))
        if "gap_percent" in medians and medians["gap_percent"].notna().any():
            columns.append(with_interval("Cost gap to best known", "gap_percent", percent))
        note = f"Medians over runs, with 95% intervals; the best comes first.{_too_few(medians)}"
        if infeasible := self._context.overview.loc[self._name, "infeasible"]:
            note += f" Runs with no feasible layout ({infeasible:,}) count as the worst: 0 or ∞."
        if (medians["stage"] == "trial").any():
            note += " Trials are not tested, and pruned ones have fewer runs."
        name, title = f"{self._file}-medians", self._titled("medians")
        return Table(
            name, title, medians, columns, note, most_rows=self._most_rows, key_columns=keys
        )

    def _tests(self) -> Iterator[Table]:
        """A sweep's confirmation has its verdict instead."""
        every = self._rows(self._results.tests)
        groups = every[every["stage"] == "study"].groupby("budget")
        for number, (budget, tests) in enumerate(groups, 1):
            name = numbered(f"{self._file}-tests", number)
            title = self._titled(f"paired tests at {budget_text(budget)}")
            yield wilcoxon_table(self._context, name, title, tests, self._most_rows)


def _axis_label(measure: Measure) -> str:
    return f"{measure.title} ({'higher' if measure.higher_is_better else 'lower'} is better)"


def _too_few(medians: pd.DataFrame) -> str:
    few = (medians["runs"] < FEWEST_PAIRS).any()
    return f" Fewer than {FEWEST_PAIRS} runs are too few for an interval." if few else ""


def _described(instance: Instance) -> str:
    gaps = (
        f"gaps of {instance.machine_gap:g} between machines and {instance.row_gap:g} between rows"
    )
    text = f"{counted(instance.n, 'machine')} in {counted(instance.rows, 'row')}, {gaps}"
    if instance.extra_gaps:
        text += f", {counted(len(instance.extra_gaps), 'wider clearance')}"
    text += f", the {instance.distance} distance."
    if instance.objectives.single:
        text += f" {alone_text(instance.objectives)}."
    if constraints := list(_constraints(instance)):
        text += f" Layouts must keep to {listed(constraints)}."
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        values = (f"the {x.name} {amount(today.value(x.name))}" for x in saved_axes(instance))
        text += f" Today's layout has {listed(values)}"
        text += "." if today.feasible else ", and breaks the constraints."
    if instance.synthetic:
        text += " The data is synthetic and does not compare with published values."
    return text


def _constraints(instance: Instance) -> Iterator[str]:
    for side, most in [("length", instance.max_length), ("width", instance.max_width)]:
        if most is not None:
            yield f"a {side} of {most:g}"
    if instance.pins:
        yield counted(len(instance.pins), "pin")
    if instance.neighbours:
        yield f"{counted(len(instance.neighbours), 'pair')} of neighbours"
    for count, what in [
        (len(instance.bands), "band"),
        (len(instance.blocked), "blocked area"),
        (len(instance.apart_pairs), "least distance"),
        (len(instance.fixed), "fixed machine"),
    ]:
        if count:
            yield counted(count, what)
    if instance.max_moved is not None:
        yield f"at most {counted(instance.max_moved, 'move')}"
