"""A layout as a DXF drawing, to scale and in the instance's unit."""

import io
import re

import numpy as np
from ezdxf import units, zoom
from ezdxf.entities.lwpolyline import LWPolyline
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new
from ezdxf.layouts.layout import Modelspace

from mrlp.formats.floor_plan import FloorPlan, Numbers, hall_size, plan_floor
from mrlp.formats.spreadsheet.units import as_unit
from mrlp.problem.constraints import violations
from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout

# With AutoCAD's colour numbers; 7 is black on paper and white on a dark screen.
_LAYERS = {
    "FLOOR": 8,
    "HALL": 7,
    "MACHINES": 150,
    "LABELS": 7,
    "FLOWS": 30,
    "ACCESS": 30,
    "PINS": 200,
    "NOTES": 8,
}
_SHOP_LAYERS = {"BANDS": 9, "BLOCKED": 1, "FIXED": 200, "APART": 200, "MOVES": 3}  # if in use
_XDATA_BYTES = 255  # the most that one string may have
_UNITS = {
    "mm": units.MM,
    "cm": units.CM,
    "dm": units.DM,
    "m": units.M,
    "in": units.IN,
    "ft": units.FT,
    "yd": units.YD,
}
_APPLICATION = "MRLP"
_LETTER = 0.9  # the width of a letter, as a share of the height of a capital


def format_dxf(instance: Instance, layout: Layout) -> bytes:
    plan = plan_floor(instance, layout, to_scale=True)
    drawing = new("R2010", units=_UNITS.get(as_unit(instance.unit or "") or "", 0))
    drawing.appids.add(_APPLICATION)
    drawing.styles.get("Standard").dxf.font = "arial.ttf"  # the default has few letters
    for name, colour in _LAYERS.items():
        drawing.layers.add(name, color=colour)
    space = drawing.modelspace()
    left, bottom, right, top = plan.bounds()
    letter = max(right - left, top - bottom) / 90
    _add_rectangle(space, [0, 0, plan.length, plan.width], "FLOOR")
    _add_lines(space, plan.hall, "HALL")
    _add_machines(space, instance, layout, plan, letter)
    _add_flows(space, plan, max(0.3 * letter, min(0.5 * plan.aisle, 1.5 * letter)))
    _add_pins(space, instance, plan)
    _add_shop(space, instance, layout, plan)
    for name, colour in _SHOP_LAYERS.items():
        if any(entity.dxf.layer == name for entity in space):
            drawing.layers.add(name, color=colour)
    for row, y in enumerate(plan.rows.tolist(), 1):
        text = space.add_text(f"Row {row}", height=letter, dxfattribs={"layer": "NOTES"})
        text.set_placement((right + 2 * letter, y), align=TextEntityAlignment.MIDDLE_LEFT)
    for line, note in enumerate(_notes(instance, layout, plan), 2):
        text = space.add_text(_literal(note), height=letter, dxfattribs={"layer": "NOTES"})
        text.set_placement((0, bottom - 2 * line * letter))
    margin = 10 * letter
    zoom.window(space, (left - margin, bottom - margin), (right + margin, top + margin))
    file = io.StringIO()
    drawing.write(file)
    return drawing.encode(file.getvalue())


def _add_machines(
    space: Modelspace, instance: Instance, layout: Layout, plan: FloorPlan, letter: float
) -> None:
    """Each outline carries its machine's name, row and turn, for programs that read the drawing."""
    for row, machines in enumerate(layout, 1):
        for m in machines:
            name, (x, y, length, width) = instance.machines[m].name, plan.machines[m].tolist()
            outline = _add_rectangle(space, [x, y, length, width], "MACHINES")
            turn = [(1040, 90.0)] if m in plan.turned else []
            outline.set_xdata(_APPLICATION, [*_as_xdata(name), (1071, row), *turn])
            along, across = max(length, width), min(length, width)
            height = min(letter, 0.9 * along / (_LETTER * len(name)), 0.6 * across)
            label = space.add_text(
                _literal(name),
                height=height,
                rotation=90 if width > length else 0,
                dxfattribs={"layer": "LABELS"},
            )
            centre = x + length / 2, y + width / 2
            label.set_placement(centre, align=TextEntityAlignment.MIDDLE_CENTER)


def _add_flows(space: Modelspace, plan: FloorPlan, widest: float) -> None:
    """A line's width is in proportion to its flow, which it also carries as a number."""
    routes = plan.routes
    most = max(routes.stretches[:, 4].max(initial=0), routes.links[:, 4].max(initial=0))
    for layer, stretches in (("FLOWS", routes.stretches), ("ACCESS", routes.links)):
        for x1, y1, x2, y2, flow in stretches.tolist():
            attributes = {"layer": layer, "const_width": widest * flow / most}
            line = space.add_lwpolyline([(x1, y1), (x2, y2)], dxfattribs=attributes)
            line.set_xdata(_APPLICATION, [(1040, flow)])
    _add_lines(space, routes.spurs, "ACCESS")
    _add_lines(space, routes.uncharged, "ACCESS")


def _add_pins(space: Modelspace, instance: Instance, plan: FloorPlan) -> None:
    for m in instance.positions:
        x, y, length, width = plan.machines[m].tolist()
        radius = min(length, width) / 12
        space.add_circle((x + 2 * radius, y + 2 * radius), radius, dxfattribs={"layer": "PINS"})
    _add_lines(space, plan.pin_ranges, "PINS")
    _add_lines(space, plan.neighbours, "PINS")


def _add_shop(space: Modelspace, instance: Instance, layout: Layout, plan: FloorPlan) -> None:
    for layer, boxes in (("BANDS", plan.bands), ("BLOCKED", plan.blocked)):
        for box in boxes.tolist():
            _add_rectangle(space, box, layer)
    for x, y, length, width in plan.blocked.tolist():
        crossed = [(x, y, x + length, y + width), (x, y + width, x + length, y)]
        _add_lines(space, np.array(crossed), "BLOCKED")
    for x, y, length, width in plan.machines[list(instance.fixed)].tolist():
        side = min(length, width) / 6
        _add_rectangle(space, [x + side / 2, y + side / 2, side, side], "FIXED")
    _add_lines(space, plan.apart, "APART")
    floor = Floor(instance, layout)
    if not instance.depends_on_today or floor.today is None:
        return
    for m in floor.moved:
        name, _, x, y, length, width = floor.today.placed(m)
        outline = _add_rectangle(space, [x - length / 2, y - width / 2, length, width], "MOVES")
        outline.set_xdata(_APPLICATION, _as_xdata(name))
        _add_lines(space, np.array([[x, y, floor.x[m], floor.y[m]]]), "MOVES")


def _as_xdata(name: str) -> list[tuple[int, str]]:
    """A name in as many strings as it needs, cut between letters."""
    parts = [""]
    for letter in name:
        if len((parts[-1] + letter).encode()) > _XDATA_BYTES:
            parts.append("")
        parts[-1] += letter
    return [(1000, part) for part in parts]


def _notes(instance: Instance, layout: Layout, plan: FloorPlan) -> list[str]:
    unit = f" {instance.unit}" if instance.unit else ""
    hall = f", hall {size}" if (size := hall_size(instance)) else ""
    notes = [f"{instance.name}: floor {plan.length:.10g} × {plan.width:.10g}{unit}{hall}"]
    if len(flows := plan.routes.stretches[:, 4]):
        notes.append(f"Distance: {instance.distance}. The widest flow is {flows.max():.6g}.")
    if instance.positions:
        notes.append("Circles mark pinned machines.")
    if instance.fixed:
        notes.append("Squares mark fixed machines.")
    return notes + [f"Infeasible: {found.message}." for found in violations(instance, layout)]


def _add_rectangle(space: Modelspace, box: list[float], layer: str) -> LWPolyline:
    x, y, length, width = box
    corners = [(x, y), (x + length, y), (x + length, y + width), (x, y + width)]
    return space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})


def _add_lines(space: Modelspace, lines: Numbers, layer: str) -> None:
    for x1, y1, x2, y2 in lines.tolist():
        space.add_line((x1, y1), (x2, y2), dxfattribs={"layer": layer})


def _literal(text: str) -> str:
    """Text in which CAD finds no code: `%%d` is a degree sign, `^J` a line feed, `%<` a field."""
    text = re.sub(r"%(?=[%<])|(?<=%)%", "%%%", text).replace("^", "^ ")
    return re.sub(r"\\(?=[UM]\+)", r"\\U+005C", text)
