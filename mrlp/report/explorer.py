"""What the page's script needs to show the floor plan of a chosen point."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from mrlp.formats.floor_plan import Numbers, hall_size, machine_labels, plan_floor
from mrlp.problem.front import FrontPoint, front_points
from mrlp.problem.instance import Instance
from mrlp.problem.layout import has_real_names, parse_layout
from mrlp.report.document import Explorer
from mrlp.report.figures.fronts import points_of
from mrlp.report.prose import layout_words
from mrlp.report.prose.wording import capitalised, counted
from mrlp.search.result import Point

_SIDE = 4000  # a drawing's longer side: whole numbers are short, and finer than any screen
_FLOWS_PER_MACHINE = 50  # routing so many costs as much as drawing a machine


def explorer_data(
    explorer: Explorer, figure: Figure | None, most_machines: int
) -> dict[str, object]:
    """The points that can be chosen, with at most about `most_machines` in their plans together.

    `figure` is the front as it was laid out, from which each point's place on it is taken.
    """
    instance, points = explorer.instance, explorer.points
    work = instance.n + len(instance.pairs) // _FLOWS_PER_MACHINE
    spread = np.linspace(0, len(points) - 1, min(len(points), max(2, most_machines // work)))
    chosen = points.iloc[np.union1d(spread.round().astype(int), np.flatnonzero(points["knee"]))]
    places = np.zeros((len(chosen), 2))
    if figure:
        to_shares = figure.axes[0].transData + figure.transFigure.inverted()
        places = to_shares.transform(points_of(chosen, instance.objectives))
    described = front_points(instance, chosen[list(Point._fields)].to_numpy().tolist())
    shown = []
    # Stored results run no code, so a user's own objective is known from its column alone.
    stored = chosen[list(instance.objectives.names)].to_numpy().tolist()
    described = tuple(
        replace(point, objectives=dict(zip(instance.objectives.names, values, strict=True)))
        for point, values in zip(described, stored, strict=True)
    )
    for point, row, (x, y) in zip(described, chosen.itertuples(), places.tolist(), strict=True):
        title = layout_words.values_text(instance, point)
        title = f"Layout {row.number}: {title}" if "number" in chosen else title
        title = capitalised(title) + (" (knee)" if row.knee and len(points) > 2 else "")
        facts = _changes(instance, point)
        if "found_by" in chosen:
            facts.append(f"Found in {counted(row.found_by, 'run')}, by {row.contributors}.")
        words = {"title": title, "layout": point.by_name, "facts": facts}
        shown.append(words | {"at": [round(x, 4), round(1 - y, 4)]} | _plan(instance, point))
    return {
        "names": [machine.name for machine in instance.machines],
        "labels": list(machine_labels(instance)),
        "keyed": has_real_names(instance),
        "pinned": list(instance.positions),
        "fixed": list(instance.fixed),
        "hall": hall_size(instance),
        "first": int(chosen["knee"].to_numpy().argmax()),
        "points": shown,
    }


def _changes(instance: Instance, point: FrontPoint) -> list[str]:
    if not point.change:
        return []
    return [layout_words.savings(instance, point.change), *layout_words.moves(point.change)]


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
