"""What `mrlp solve` prints and saves."""

import json
from collections.abc import Sequence

from mrlp.cli import layouts
from mrlp.cli.printing import print_sentences
from mrlp.errors import InputError
from mrlp.formats.loading import evaluate
from mrlp.problem.front import FrontPoint, front_points
from mrlp.problem.instance import Instance
from mrlp.problem.layout import by_name, has_real_names
from mrlp.report.layouts import saving
from mrlp.report.prose import layout_words
from mrlp.report.prose.recommendation import recommendation
from mrlp.report.prose.wording import counted, marked
from mrlp.search.catalog import BUILT_IN
from mrlp.search.exact.size import only_supported
from mrlp.search.result import Result, still_improving

_NOTHING_FEASIBLE = (
    "No layout was found that keeps the constraints. Loosen those that the nearest one breaks, or"
    " try other rows or a larger budget."
)
_IMPOSSIBLE = "No layout keeps the constraints; that is proven."


class Solution:
    def __init__(
        self,
        instance: Instance,
        algorithm: str,
        result: Result,
        point: str,
        unit_cost: float | None = None,
    ) -> None:
        """`point` is the user's choice: knee, smallest, cheapest or a number from 1."""
        self._instance, self._algorithm, self._result = instance, algorithm, result
        self._unit_cost = unit_cost
        self._front = front = front_points(instance, result.front)
        self._today = evaluate(instance, "current") if instance.current else None
        knee = next((number for number, found in enumerate(front, 1) if found.knee), 0)
        named = {"knee": knee, "smallest": 1, "cheapest": len(front)}
        self._chosen = named[point] if point in named else int(point)

    def print_json(self) -> None:
        result, today = self._result, self._today
        answer = front_points(self._instance, [result.answer])[0]
        at_knee = any(point.knee and point.layout == answer.layout for point in self._front)
        values = {
            "evaluations": result.evaluations,
            "seconds": result.seconds,
            "proven": result.proven,
            "feasible": result.feasible,
            "still_improving": self._still_improving(),
            "front": list(map(self._json_of, self._front)),
            "answer": self._json_of(answer) | {"knee": at_knee},
            "violations": [],
            "current": today and layouts.evaluation_json(today),
        }
        if not result.feasible:
            nearest = evaluate(self._instance, answer.layout)
            values["violations"] = layouts.evaluation_json(nearest)["violations"]
        print(json.dumps(values))

    def print_text(self) -> None:
        instance, front = self._instance, self._front
        layouts.print_sentence(f"{marked(instance.name, instance.synthetic)}, {self._effort()}")
        if not front:
            layouts.print_sentence(self._outlook())
            nearest = self._result.answer.layout
            layouts.print_layout("The nearest: ", by_name(instance, nearest))
            layouts.print_violations(evaluate(instance, nearest))
            return
        if self._chosen <= len(front):
            print_sentences(recommendation(instance, front, self._chosen))
            print()
        layouts.print_front(instance, front, self._unit_cost)
        if self._today:
            print()
            layouts.print_sentence(layout_words.today(instance, self._today))
            layouts.print_violations(self._today)
        if self._chosen <= len(front) and (self._today or has_real_names(instance)):
            chosen = front[self._chosen - 1]
            role = layout_words.role_of(instance, front, self._chosen)
            name = ", ".join(filter(None, [f"Layout {self._chosen}", role]))
            print()
            layouts.print_sentence(layout_words.point(instance, chosen, name))
            layouts.print_rows(instance, chosen.layout)
            layouts.print_moves(instance, chosen.change, self._unit_cost)
            print()
        if not self._result.proven:
            layouts.print_sentence(self._outlook())

    def save(
        self,
        report: str | None,
        plot: str | None,
        plans: Sequence[str],
        moves: Sequence[str],
        source: Sequence[str],
    ) -> list[str]:
        """Write the files that were asked for, and return their names.

        `source` are the arguments that give `evaluate` this very instance.
        """
        instance, front = self._instance, self._front
        if report:
            from mrlp.report.layouts.page import write_front_page, write_infeasible_page

            remarks = [self._outlook(), f"Searched with {self._effort()}."]
            change = front[self._chosen - 1].change if 0 < self._chosen <= len(front) else None
            if change and change.moved and self._unit_cost:
                remarks.insert(0, layout_words.payback_text(change, self._unit_cost))
            if front:
                write_front_page(instance, front, report, remarks, source, self._chosen)
            else:
                write_infeasible_page(instance, self._result.answer.layout, report, remarks)
        written = [report] if report else []
        if not front:  # an infeasible layout must not be handed over by mistake
            return written
        if plot:
            saving.save_front(instance, self._result.front, plot)
            written.append(plot)
        if self._chosen > len(front):
            raise InputError(
                f"--point {self._chosen}: the front has {counted(len(front), 'point')}"
            )
        for save, paths in ((saving.save_floor_plan, plans), (saving.save_moves, moves)):
            for path in paths:
                save(instance, front[self._chosen - 1].layout, path)
                written.append(f"{path} (layout {self._chosen})" if len(front) > 1 else path)
        return written

    def _json_of(self, point: FrontPoint) -> dict[str, object]:
        return layouts.point_json(self._instance, point, self._unit_cost)

    @property
    def _proves(self) -> bool:
        return self._algorithm in BUILT_IN and BUILT_IN[self._algorithm].proves

    def _effort(self) -> str:
        result = self._result
        text = f"{self._algorithm}: {counted(result.evaluations, 'evaluation')}"
        text += f" in {result.seconds:.2f} s"
        if result.proven:
            return f"{text}; proven optimal" if result.feasible else text
        if self._proves and only_supported(self._instance):
            return f"{text}; NOT the proven front: it seeks only the supported points"
        return f"{text}; NOT proven: unfinished" if self._proves else text

    def _still_improving(self) -> bool:
        return any(map(still_improving, self._result.searches or [self._result]))

    def _outlook(self) -> str:
        result, objectives = self._result, self._instance.objectives
        what = str(objectives) if objectives.single else "front"
        if not result.feasible:
            return _IMPOSSIBLE if result.proven else _NOTHING_FEASIBLE
        if result.proven:
            return f"The {what} is proven optimal."
        if self._proves and only_supported(self._instance):
            return "annealing also looks for the points between the supported ones."
        if self._still_improving():
            return f"The {what} was still improving at the end; a larger budget may find better."
        return f"The {what} hardly improved in the second half of the search."
