"""An instance in the forms that programs read. docs/plugins.md describes both."""

from collections.abc import Iterable, Mapping

from mrlp.problem.floor import Floor
from mrlp.problem.instance import OBJECTIVES, Instance, Position
from mrlp.search.tuned_model import beyond_tuned_model

_NO_BOUND = 1e30

Tables = dict[str, list[tuple[object, ...]]]


def plain_text(instance: Instance) -> str:
    """Words and numbers in a fixed order, for `scanf`. Machines and rows count from 1."""
    pins = [
        (m + 1, 0 if row is None else row + 1, int(first), int(last), low, min(high, _NO_BOUND))
        for m, (row, first, last, low, high) in sorted(_positions(instance).items())
    ]
    settings = {
        "rows": instance.rows,
        "machine_gap": instance.machine_gap,
        "row_gap": instance.row_gap,
        "distance": instance.distance,
        "objective": instance.objective if instance.objective in OBJECTIVES else "both",
        "empty_rows": int(instance.empty_rows),
        "max_length": instance.max_length or _NO_BOUND,
        "max_width": instance.max_width or _NO_BOUND,
    }
    tables: Tables = {
        "machines": [(machine.length, machine.width) for machine in instance.machines],
        "flows": _from_1(instance.pairs),
        "clearances": _from_1(instance.extra_gaps),
        "pins": list(pins),
        "neighbours": [(a + 1, b + 1) for a, b in instance.neighbour_pairs],
    }
    text = _text(settings, tables)
    return text + _further_text(instance) if beyond_tuned_model(instance) else text


def _further_text(instance: Instance) -> str:
    """It comes last, so that a program which knows none of it still reads the rest.

    What is no part of the instance's id is left out, since an edit of it makes no new runs.
    """
    names = instance.objectives.names
    settings = {
        "spaces": int(instance.spaces),
        "max_moved": instance.n if instance.max_moved is None else instance.max_moved,
    }
    tables: Tables = {
        "objectives": [(name,) for name in names],
        "closeness": _from_1(instance.closeness_pairs) if "closeness" in names else [],
        "apart": _from_1(instance.apart_pairs),
        "bands": list(instance.bands),
        "blocked": [(*x, *y) for x, y in instance.blocked],
        "traits": [
            (m.moving_cost if "moving" in names else 0, int(m.turnable), m.clearance, int(m.fixed))
            for m in instance.machines
        ],
        "today": [],
    }
    if instance.depends_on_today and instance.current_layout:
        today = Floor(instance, instance.current_layout)
        tables["today"] = [
            (today.row_of[m] + 1, today.x[m], int(m in today.turned)) for m in range(instance.n)
        ]
    return _text(settings, tables)


def _positions(instance: Instance) -> dict[int, Position]:
    """A fixed machine is pinned to its place, which every program understands."""
    positions, slack = dict(instance.positions), instance.tolerance / 2
    if instance.fixed and instance.current_layout:
        today = Floor(instance, instance.current_layout)
        for m in instance.fixed:
            positions[m] = positions.get(m, Position())._replace(
                row=today.row_of[m], least_x=today.x[m] - slack, greatest_x=today.x[m] + slack
            )
    return positions


def _from_1(pairs: Mapping[tuple[int, int], float]) -> list[tuple[object, ...]]:
    return [(a + 1, b + 1, value) for (a, b), value in pairs.items()]


def _text(settings: Mapping[str, object], tables: Tables) -> str:
    lines = [_line(setting) for setting in settings.items()]
    for key, table in tables.items():
        lines += [_line((key, len(table))), *map(_line, table)]
    return "".join(lines)


def literature_text(instance: Instance) -> str:
    """The number of machines, their lengths and the symmetric matrix of flows."""
    matrix = [["0"] * instance.n for _ in range(instance.n)]
    for (a, b), flow in instance.pairs.items():
        matrix[a][b] = matrix[b][a] = _word(flow)
    head = _line([instance.n]) + _line(machine.length for machine in instance.machines)
    return head + "".join(" ".join(row) + "\n" for row in matrix)


def _line(values: Iterable[object]) -> str:
    return " ".join(map(_word, values)) + "\n"


def _word(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
