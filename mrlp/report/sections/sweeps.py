"""A section for each sweep."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice

import pandas as pd
from matplotlib.figure import Figure

from mrlp.analysis.results import conclusions_of
from mrlp.analysis.sweeps.conclusions import SweepConclusions
from mrlp.analysis.sweeps.effects import effect_table
from mrlp.analysis.sweeps.sobol import sobol_table
from mrlp.analysis.sweeps.verdict import ablation_table, instance_verdict_table, score_name
from mrlp.problem.objectives import Objectives
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, LazyFigure, Section, Table, numbers, words
from mrlp.report.figures import sweeps as figures
from mrlp.report.figures import tuning
from mrlp.report.figures.comparisons import MOST_LISTED, draw_intervals
from mrlp.report.figures.series import numbered_style
from mrlp.report.prose.objective_words import axes_in
from mrlp.report.prose.sweep_findings import (
    GROUP_WORDS,
    ablation_sentence,
    sensitivity_sentence,
    sweep_title,
)
from mrlp.report.prose.wording import decimals, difference_text, p_value, quality_text
from mrlp.report.sections.comparison import with_interval

_MOST_SURFACES, _MOST_PAIRS, _MOST_PANELS = 6, 3, 12
_ALL = "all together"
_UNCONTROLLED = (
    "The tuner chose where to look, so the other parameters differ from trial to trial: this is no"
    " controlled comparison."
)
_WILCOXON = (
    "Wilcoxon's signed-rank test, with Hodges and Lehmann's estimate and the interval that agrees"
    " with the test."
)


def sweep_sections(context: ReportContext) -> Iterator[Section]:
    sweeps = conclusions_of(context.results)
    for number, sweep in enumerate(sweeps, 1):
        yield _SweepView(sweep, number if len(sweeps) > 1 else None).section()


class _SweepView:
    """One sweep's part of a report. `number` tells it from others, if there are any."""

    def __init__(self, sweep: SweepConclusions, number: int | None) -> None:
        self._sweep, self._title = sweep, sweep_title(sweep, number)
        self._file = "sweep" if number is None else f"sweep-{number}"
        self._score = score_name(sweep.design.score).capitalize()
        synthetic = any(instance.synthetic for instance in sweep.plan.instances)
        self._on = " (with synthetic instances)" if synthetic else ""
        every = [Objectives.named(instance.objective) for instance in sweep.plan.instances]
        self._sizes = [numbers("Hypervolume ratio", "hypervolume_ratio", _signed_to(3))]
        self._sizes += [
            numbers(f"{axis.title} %", f"{axis.name}_percent", _signed_to(2))
            for axis in axes_in(every)
        ]
        count = "three" if len(self._sizes) == 3 else len(self._sizes)
        self._sizes_note = f"The last {count} columns are changes in the mean, and are not tested."

    def section(self) -> Section:
        if self._sweep.trials.empty:
            return Section(self._title, ["No trial has ended yet."])
        responses = [*self._surfaces(), *self._curves()]
        if self._sweep.design.method == "tpe":
            responses = list(self._scattered_trials())
        return Section(
            self._title,
            [
                *self._verdicts(),
                *self._ablation(),
                *self._sobol(),
                *responses,
                *self._effects(),
                self._trial_table(),
            ],
        )

    def _figure(
        self, name: str, title: str, caption: str, draw: Callable[..., Figure]
    ) -> LazyFigure:
        return LazyFigure(f"{self._file}-{name}", caption, partial(draw, title=title + self._on))

    def _table(
        self, name: str, title: str, frame: pd.DataFrame, columns: list[Column], note: str
    ) -> Table:
        return Table(f"{self._file}-{name}", title + self._on, frame, columns, note)

    def _test_columns(self, outcome: str) -> list[Column]:
        return [
            with_interval("Difference", "difference", difference_text),
            numbers("p", "p_holm", p_value),
            words(outcome, "outcome"),
            *self._sizes,
        ]

    def _verdicts(self) -> Iterator[LazyFigure | Table]:
        if not self._sweep.verdicts:
            return
        overall, lines = self._sweep.verdict_table(), instance_verdict_table(self._sweep.verdicts)
        labels, intervals, styles = [], [], []
        for verdict in self._sweep.verdicts:
            shown = [(f"all {GROUP_WORDS[verdict.group]}", verdict.difference)]
            own = [(str(line.instance), line.difference) for line in verdict.by_instance]
            if len(own) == 1:
                shown = [(f"{own[0][0]} ({verdict.group})", verdict.difference)]
            elif len(lines) <= MOST_LISTED:
                shown += own
            labels += [label for label, _ in shown]
            styles += [numbered_style(1), *[numbered_style(0)] * (len(shown) - 1)]
            intervals += [(found.estimate, found.low, found.high) for _, found in shown]
        x = f"Winner minus baseline, in {score_name(self._sweep.design.score)}"
        caption = (
            "The winner against the baseline, on runs that had no part in choosing it. Intervals"
            " are corrected for all of the sweep's claims. A point"
            " without one rests on too few seeds or plants."
        )
        ends = pd.DataFrame(intervals).to_numpy()
        draw = partial(draw_intervals, x=x, labels=labels, intervals=ends, mark=0.0, styles=styles)
        yield self._figure("verdict", "The winner against the baseline", caption, draw)
        group = Column("Instances", lambda row: GROUP_WORDS[row["comparison"]], False)
        columns = [group, _UNITS, *self._test_columns("The winner is")]
        note = f"The winner's score minus the baseline's, on fresh seeds. {_WILCOXON}"
        note += f" {self._sizes_note}"
        yield self._table("verdict", "Verdict", overall, columns, note)
        if len(lines) > len(overall):
            columns = [_INSTANCE, words("Runs", "comparison")]
            columns += [numbers("Seeds", "pairs"), *self._test_columns("The winner is")]
            note += " Holm's correction covers all of the sweep's claims."
            yield self._table("verdict-by-instance", "Verdict by instance", lines, columns, note)

    def _ablation(self) -> Iterator[LazyFigure | Table]:
        if ablation := self._sweep.ablation:
            title, score = "From the baseline to the winner", self._sweep.design.score
            x = f"Gain over the baseline, in {score_name(score)}"
            draw = partial(tuning.draw_ablation, ablation, score=x)
            yield self._figure("ablation", title, ablation_sentence(ablation, score), draw)
            columns = [words("Change", "change"), _UNITS, *self._test_columns("The step is")]
            note = (
                "Each setting's score minus that of the one before, on fresh seeds of the"
                f" {GROUP_WORDS[ablation.group]}. {_WILCOXON} Both have Holm's correction."
                f" {self._sizes_note}"
            )
            yield self._table("ablation", title, ablation_table(ablation), columns, note)

    def _sobol(self) -> Iterator[LazyFigure | Table]:
        found = self._sweep.sensitivities
        table = sobol_table(found if found[2:] else found[:1])
        if table.empty or table["total"].isna().all():
            return
        known = table[table["total"].notna()]
        if len(overall := known[known["instance"].isna()]):
            caption = f"Lines are 95% intervals. {sensitivity_sentence(self._sweep)}"
            draw = partial(figures.draw_sobol, overall)
            yield self._figure("sobol", "Sobol indices", caption, draw)
        if len(each := known[known["instance"].notna()]):
            shown, note = _first_instances(each)
            caption = f"Sobol indices with 95% intervals, on each instance that has them.{note}"
            draw = partial(figures.draw_sobol_by_instance, shown)
            yield self._figure("sobol-by-instance", "Sobol indices by instance", caption, draw)
        two = partial(decimals, places=2)
        columns = [_INSTANCE, words("Parameter", "parameter")]
        columns += [with_interval("First order", "first_order", two)]
        columns += [with_interval("Total", "total", two), words("Indices", "outcome")]
        note = "With 95% intervals, which allow for seed noise and for the choice of trials."
        yield self._table("sobol", "Sobol indices", table, columns, note)

    def _surfaces(self) -> Iterator[LazyFigure]:
        if self._sweep.design.method == "tpe":
            return
        responses = self._sweep.responses
        each = responses.surface_table(by_instance=True)
        pairs = list(responses.surface_table(by_instance=False).groupby(["x", "y"], sort=False))
        pairs.sort(key=lambda pair: set(pair[0]) != {"F", "CR"})
        for number, ((x, y), cells) in enumerate(pairs[:_MOST_SURFACES], 1):
            if cells["score"].isna().all():
                continue
            held = f" at {cells['held'].iloc[0]}" if cells["held"].iloc[0] else ""
            caption = f"The score by {x} and {y}{held}; higher is better. "
            if cells["trials"].max() > 1:
                caption += "A cell is a mean over trials, in which the other parameters vary."
            else:
                caption += "A cell is one trial."
            if cells["score"].isna().any():
                caption += " A blank cell has no trial."
            if number == _MOST_SURFACES < len(pairs):
                caption += f" {len(pairs) - number} more pairs of parameters are not drawn."
            draw = partial(
                figures.draw_surface, cells, score=self._score, winner=self._winner_at(x, y)
            )
            yield self._figure(f"surface-{number}", f"{x} × {y}{held}", caption, draw)
            if responses.runs.instances[1:]:
                shown, note = _first_instances(each[(each["x"] == x) & (each["y"] == y)])
                name, title = f"surface-{number}-by-instance", f"{x} × {y}{held}, by instance"
                draw = partial(figures.draw_surfaces_by_instance, shown)
                yield self._figure(name, title, caption + note, draw)

    def _winner_at(self, *names: str) -> list[int]:
        """Its levels of some parameters; none if there is no winner, or it lacks one of them."""
        axes, trial = (
            {axis.name: axis for axis in self._sweep.responses.axes},
            self._sweep.best_trial,
        )
        levels = (
            [axes[name].level[trial] for name in names]
            if self._sweep.winner_id and trial is not None
            else []
        )
        return levels if min(levels, default=0) >= 0 else []

    def _curves(self) -> Iterator[LazyFigure]:
        responses = self._sweep.responses
        if not responses.curves:
            return
        overall = responses.curve_table(by_instance=False)
        each, note = _first_instances(responses.curve_table(by_instance=True))
        others = "are at the baseline" if self._sweep.design.method == "grid" else "vary freely"
        reach = figures.reach_of(overall)
        shared = " All parameters are drawn to one scale." if responses.curves[1:] else ""
        for number, axis in enumerate((curve.axis for curve in responses.curves), 1):
            title, caption = f"Response to {axis.name}", f"The mean score by {axis.name}"
            caption += f", while the other parameters {others}." if responses.axes[1:] else "."
            caption += " Higher is better."
            levels = overall[overall["parameter"] == axis.name]
            draw = partial(figures.draw_curve, levels, axis, score=self._score, reach=reach)
            yield self._figure(f"response-{number}", title, caption + shared, draw)
            if responses.runs.instances[1:]:
                levels = each[each["parameter"] == axis.name]
                draw = partial(figures.draw_curves_by_instance, levels, axis, score=self._score)
                name, title = f"response-{number}-by-instance", f"{title}, by instance"
                yield self._figure(name, title, caption + note, draw)

    def _scattered_trials(self) -> Iterator[LazyFigure]:
        trials, axes = self._sweep.trials, self._sweep.responses.axes
        scores = trials.get("adjusted_score", trials["score"]).to_numpy(float)
        if pd.isna(scores).all():
            return
        winner = self._sweep.best_trial if self._sweep.winner_id else None
        scatter = tuning.Scatter(scores, trials["runs"].to_numpy(), winner)
        raced = "Racing gives poor trials fewer runs, so their scores are less sure."
        if "adjusted_score" in trials:
            raced += " Scores are adjusted for the instances that a trial ran on."
        draw = partial(tuning.draw_history, scatter, score=self._score)
        yield self._figure("history", "Tuning history", f"The trials in order. {raced}", draw)
        for number, axis in enumerate(axes, 1):
            draw = partial(tuning.draw_slice, scatter, axis, score=self._score)
            caption = f"Each trial's score by its {axis.name}. {_UNCONTROLLED}"
            yield self._figure(f"response-{number}", f"Trials by {axis.name}", caption, draw)
        ranges = [axis for axis in axes if axis.scale != "choices"]
        pairs = list(combinations(ranges if ranges[1:] else axes, 2))
        for number, (x, y) in enumerate(islice(pairs, _MOST_PAIRS), 1):
            caption = f"The trials by {x.name} and {y.name}, larger with more runs. {_UNCONTROLLED}"
            if number == _MOST_PAIRS < len(pairs):
                caption += f" {len(pairs) - number} more pairs of parameters are not drawn."
            draw = partial(tuning.draw_pair, scatter, x, y, score=self._score)
            yield self._figure(f"pair-{number}", f"Trials by {x.name} and {y.name}", caption, draw)

    def _effects(self) -> Iterator[Table]:
        table = effect_table(self._sweep.effects)
        if len(self._sweep.responses.runs.instances) == 1 and len(table):
            table = table[table["instance"].notna()]
        if len(table):
            columns = [words("Parameter", "parameter"), _INSTANCE]
            columns += [words("From", "from_level"), words("To", "to_level")]
            columns += [
                with_interval("Gain in score", "gain", difference_text),
                words("Outcome", "outcome"),
            ]
            note = (
                "The most that changing one parameter gains. A gain that is beyond chance is listed"
                " before a larger one that is not. The 95% intervals hold for all pairs of"
                f" levels at once. {self._sizes_note}"
            )
            yield self._table("effects", "Effects", table, [*columns, *self._sizes], note)

    def _trial_table(self) -> Table:
        trials = self._sweep.trials
        ranked = trials.get("adjusted_score", trials["score"])
        ordered = trials.assign(cut=trials["state"] != "complete", ranked=ranked).sort_values(
            ["baseline", "cut", "ranked"], ascending=[False, True, False], kind="stable"
        )
        names = trials.columns[1 : trials.columns.get_loc("score")]
        columns = [numbers("Trial", "trial", str), *(words(name, name) for name in names)]
        columns.append(numbers("Score", "score", quality_text))
        note = (
            "The baseline, then complete trials by score, then the others. A score is the mean over"
            f" a trial's runs of their {self._sweep.design.score}, on a fixed scale on which higher"
            " is better."
        )
        if "adjusted_score" in trials and self._sweep.design.method == "tpe":
            columns.append(numbers("Adjusted", "adjusted_score", quality_text))
            note += " The adjusted score allows for the instances that the trial ran on."
        columns += [numbers("Runs", "runs"), Column("State", _state, False)]
        return Table(f"{self._file}-trials", f"Trials{self._on}", trials, columns, note, ordered)


def _first_instances(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows of as many instances as a figure has panels, and a note if that leaves any out."""
    names = rows["instance"].unique()
    note = f" The first {_MOST_PANELS} of {len(names):,} instances are drawn."
    shown = rows[rows["instance"].isin(names[:_MOST_PANELS])]
    return shown, note if len(names) > _MOST_PANELS else ""


def _signed_to(places: int) -> Callable[[float], str]:
    return partial(decimals, places=places, sign="+")


def _state(row: FrameRow) -> str:
    return f"{row['state']}, baseline" if row["baseline"] else str(row["state"])


_INSTANCE = Column(
    "Instance",
    lambda row: _ALL if pd.isna(row["instance"]) else row["instance"],
    False,
    link=lambda row: {} if pd.isna(row["instance"]) else {"instance": row["instance"]},
)
_UNITS = Column("Rests on", lambda row: f"{row['pairs']:,} {row['unit']}", False)
