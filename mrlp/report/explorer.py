"""What the page's script needs to show the floor plan of a chosen point."""

import shlex
import subprocess
import sys
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from mrlp.formats.coordinates import format_coordinates
from mrlp.formats.floor_plan import Numbers, hall_size, machine_labels, plan_floor
from mrlp.formats.native import format_native
from mrlp.problem.changes import Change
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.front import FrontPoint, front_points
from mrlp.problem.instance import Instance
from mrlp.problem.layout import format_layout, has_real_names, parse_layout
from mrlp.report.document import Explorer
from mrlp.report.prose import layout_words
from mrlp.report.prose.wording import amount, counted
from mrlp.search.result import Point

_SIDE = 4000  # a drawing's longer side: whole numbers are short, and finer than any screen
_FLOWS_PER_MACHINE = 50  # routing so many costs as much as drawing a machine
_FAR = -9.0  # in widths of the figure: the place of a layout whose values are not known


def explorer_data(
    explorer: Explorer, figure: Figure | None, most_machines: int
) -> dict[str, object]:
    """The points that can be chosen, with at most about `most_machines` in their plans together.

    `figure` is the front as it was laid out, from which each point's place on it is taken.
    """
    instance, points = explorer.instance, explorer.points
    work = instance.n + len(instance.pairs) // _FLOWS_PER_MACHINE
    spread = np.linspace(0, len(points) - 1, min(len(points), max(2, most_machines // work)))
    first = explorer.first or int(points["knee"].to_numpy().argmax()) + 1
    kept = np.union1d(spread.round().astype(int), [first - 1, *np.flatnonzero(points["knee"])])
    chosen = points.iloc[kept]
    described = front_points(instance, chosen[list(Point._fields)].to_numpy().tolist())
    # Stored results run no code, so a user's own objective is known from its column alone.
    names = list(instance.objectives.names)
    described = tuple(
        replace(point, objectives=dict(zip(names, values, strict=True)))
        for point, values in zip(described, chosen[names].to_numpy().tolist(), strict=True)
    )
    shown = []
    for number, point, row in zip(kept + 1, described, chosen.itertuples(), strict=True):
        title = f"Layout {number}: {layout_words.values_text(instance, point)}"
        title += " (knee)" if row.knee and len(points) > 2 else ""
        facts = [layout_words.savings(instance, point.change)] if point.change else []
        if "found_by" in chosen:
            facts.append(f"Found in {counted(row.found_by, 'run')}, by {row.contributors}.")
        shown.append(_layout(instance, point, str(number), figure, title, facts))
    return {
        "names": [machine.name for machine in instance.machines],
        "labels": list(machine_labels(instance)),
        "keyed": has_real_names(instance),
        "pinned": list(instance.positions),
        "fixed": list(instance.fixed),
        "hall": hall_size(instance),
        "command": _quoted(["mrlp", "evaluate", *(explorer.source or ["instance.toml"])]),
        "instance": None if explorer.source else format_native(instance),
        "first": str(first),
        "points": shown,
        "today": _today(instance, figure),
    }


def _today(instance: Instance, figure: Figure | None) -> dict[str, object] | None:
    if not instance.current_layout:
        return None
    found = evaluate_layout(instance, instance.current_layout)
    [point] = front_points(
        instance, [(found.area, found.cost, format_layout(instance.current_layout))]
    )
    title = f"Today's layout: {layout_words.values_text(instance, point)}"
    facts = [f"In it, {violation.message}." for violation in found.violations]
    return _layout(instance, point, "today", figure, title, facts)


def _layout(
    instance: Instance,
    point: FrontPoint,
    key: str,
    figure: Figure | None,
    title: str,
    facts: list[str],
) -> dict[str, object]:
    """`key` names it in the page's address."""
    x, y = 0.0, 0.0
    if figure:
        to_shares = figure.axes[0].transData + figure.transFigure.inverted()
        x, y = np.nan_to_num(to_shares.transform(instance.objectives.values_of(point)), nan=_FAR)
    change = point.change
    moved = {*change.other_row, *change.other_order} if change else set()
    csv = format_coordinates(instance, parse_layout(point.layout, instance))
    return _plan(instance, point) | {
        "key": key,
        "title": title,
        "facts": facts,
        "at": [round(x, 4), round(1 - y, 4)],
        "layout": point.by_name,
        "moves": _moves(instance, change) if change else [],
        "moved": [m for m, machine in enumerate(instance.machines) if machine.name in moved],
        "csv": csv.decode(),
        # By number, a layout holds nothing that any shell reads inside double quotes.
        "arguments": f'"{point.layout}" --floor-plan layout-{key}.dxf',
    }


def _moves(instance: Instance, change: Change) -> list[str]:
    if not layout_words.plans_moves(instance):
        return layout_words.moves(change)
    return [
        f"{number}. {move.machine}: from {layout_words.place(move.before)} to"
        f" {layout_words.place(move.after)}{', turned by 90°' if move.turned else ''}. It costs"
        f" {amount(move.cost)} and saves {amount(move.saving)} of handling."
        for number, move in enumerate(change.moves, 1)
    ] + [layout_words.main_moves(change)]


def _quoted(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _plan(instance: Instance, point: FrontPoint) -> dict[str, object]:
    plan = plan_floor(instance, parse_layout(point.layout, instance))
    left, bottom, right, top = plan.bounds()
    scale = _SIDE / max(right - left, top - bottom)

    def scaled(numbers: Numbers) -> object:
        return np.rint(numbers * scale).astype(int).tolist()

    def lines(numbers: Numbers) -> object:
        return scaled(numbers[:, :4] * [1, -1, 1, -1])  # SVG has y downwards

    def boxes(numbers: Numbers) -> object:
        x, y, length, width = numbers.T
        return scaled(np.column_stack([x, -y - width, length, width]))

    routes = plan.routes
    return {
        "length": f"Length {layout_words.with_unit(instance, point.length)}",
        "width": ""
        if plan.widening > 1
        else f"Width {layout_words.with_unit(instance, point.width)}",
        "note": plan.note,
        "scale": scale,
        "frames": boxes(
            np.array([[left, bottom, right - left, top - bottom], [0, 0, plan.length, plan.width]])
        ),
        "aisle": round(plan.aisle * scale),
        "rows": scaled(-plan.rows),
        "boxes": boxes(plan.machines),
        "areas": {"band": boxes(plan.bands), "blocked": boxes(plan.blocked)},
        "turned": plan.turned,
        "flow": [lines(routes.stretches), list(map(_short, routes.stretches[:, 4]))],
        "link": [lines(routes.links), list(map(_short, routes.links[:, 4]))],
        "lines": {
            "spur": lines(routes.spurs),
            "uncharged": lines(routes.uncharged),
            "clearance": lines(plan.clearances),
            "hall": lines(plan.hall),
            "apart": lines(plan.apart),
            "range": lines(plan.pin_ranges),
            "neighbours": lines(plan.neighbours),
        },
    }


def _short(flow: float) -> float:
    rounded = float(f"{flow:.6g}")
    return int(rounded) if rounded.is_integer() else rounded
