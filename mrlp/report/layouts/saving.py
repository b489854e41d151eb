"""One front or one floor plan, as a figure or a file. Each format loads its library when used."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mrlp.errors import InputError
from mrlp.files.paths import PathLike, at_home
from mrlp.files.writing import write_file
from mrlp.formats.loading import InstanceLike, describe_front, instance_of
from mrlp.problem.layout import parse_layout
from mrlp.problem.objectives import Objectives
from mrlp.report.prose.wording import listed
from mrlp.search.result import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRONT_FORMATS = ("png", "svg", "pdf", "html")
PLAN_FORMATS = ("png", "svg", "pdf", "dxf", "csv")
MOVE_FORMATS = ("png", "svg", "pdf", "csv")

Front = Iterable[tuple[float, float, str]]


def format_of(path: PathLike, formats: Sequence[str]) -> str:
    """The format that the file's extension asks for."""
    kind = at_home(path).suffix.lower().removeprefix(".")
    if kind not in formats:
        endings = listed([f".{name}" for name in formats], len(formats)).replace(" and ", " or ")
        raise InputError(f"{path}: the name must end in {endings}")
    if os.path.isdir(at_home(path)):  # noqa: PTH112 - unlike Path's, it never raises
        raise InputError(f"{path}: this is a folder, not a file")
    return kind


def floor_plan_figure(instance: InstanceLike, layout: str) -> "Figure":
    """Draw a layout to scale, with its flows, the hall and the pins.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    layout
        The rows, with machines by number or by name.

    Returns
    -------
    matplotlib.figure.Figure
        Its axes have the coordinates of `Evaluation.machines`.
    """
    from mrlp.report.figures.canvas import figure_style
    from mrlp.report.figures.floor_plan import draw_floor_plan

    loaded = instance_of(instance)
    with figure_style():
        return draw_floor_plan(loaded, parse_layout(layout, loaded))


def moves_figure(instance: InstanceLike, layout: str) -> "Figure":
    """Draw today's layout above another, with the machines that move numbered as in their list.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance that has today's layout.
    layout
        The rows, with machines by number or by name.

    Returns
    -------
    matplotlib.figure.Figure
        With one axes for before and one for after.
    """
    from mrlp.report.figures.canvas import figure_style
    from mrlp.report.figures.moves import draw_moves

    loaded = instance_of(instance)
    with figure_style():
        return draw_moves(loaded, parse_layout("current", loaded), parse_layout(layout, loaded))


def front_figure(instance: InstanceLike, front: Front) -> "Figure":
    """Draw a front with its knee and today's layout; for TP1, with the published points too.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    front
        Points that start with their area and their cost, such as `Result.front`.

    Returns
    -------
    matplotlib.figure.Figure
        Dominated points are left out.
    """
    from mrlp.report.figures.canvas import figure_style
    from mrlp.report.figures.fronts import draw_front

    loaded = instance_of(instance)
    try:
        values = (point.values if isinstance(point, Point) else point for point in front)
        points = np.array([(x, y) for x, y, *_ in values], float)
    except (TypeError, ValueError):
        x, y = loaded.objectives.axes
        problem = f"each point must start with its {x.name} and its {y.name}"
        raise InputError(f"front: {problem}") from None
    if not len(points) or not np.isfinite(points).all():
        raise InputError("front: it needs at least one point, and finite values")
    plane = Objectives(loaded.objectives.axes)  # both axes count, since both are drawn
    with figure_style():
        return draw_front(loaded, points[plane.front_of(points)], label="front")


def save_floor_plan(instance: InstanceLike, layout: str, path: PathLike) -> None:
    """Write a layout as a picture, a CAD drawing or a table of coordinates.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    layout
        The rows, with machines by number or by name.
    path
        A .png, .svg or .pdf file for a picture, .dxf for a drawing, or .csv for coordinates.
    """
    kind, loaded = format_of(path, PLAN_FORMATS), instance_of(instance)
    if kind == "dxf":
        from mrlp.formats.dxf import format_dxf

        write_file(path, format_dxf(loaded, parse_layout(layout, loaded)))
    elif kind == "csv":
        from mrlp.formats.coordinates import format_coordinates

        write_file(path, format_coordinates(loaded, parse_layout(layout, loaded)))
    else:
        _save_figure(floor_plan_figure(loaded, layout), path, kind)


def save_moves(instance: InstanceLike, layout: str, path: PathLike) -> None:
    """Write the way from today's layout to another, as a list or as a picture.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance that has today's layout.
    layout
        The rows, with machines by number or by name.
    path
        A .csv file for the list of moves, or .png, .svg or .pdf for before and after.
    """
    kind, loaded = format_of(path, MOVE_FORMATS), instance_of(instance)
    parse_layout("current", loaded)
    if kind == "csv":
        from mrlp.formats.coordinates import format_moves

        write_file(path, format_moves(loaded, parse_layout(layout, loaded)))
    else:
        _save_figure(moves_figure(loaded, layout), path, kind)


def save_front(instance: InstanceLike, front: Front, path: PathLike) -> None:
    """Write a front as a picture, or as a page with each point's floor plan.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    front
        Points of area, cost and layout, such as `Result.front`. A picture needs no layouts.
    path
        A .png, .svg or .pdf file for a picture, or .html for the page.
    """
    kind, loaded = format_of(path, FRONT_FORMATS), instance_of(instance)
    if kind == "html":
        from mrlp.report.layouts.page import write_front_page

        write_front_page(loaded, describe_front(loaded, front), path)
    else:
        _save_figure(front_figure(loaded, front), path, kind)


def _save_figure(figure: "Figure", path: PathLike, kind: str) -> None:
    from mrlp.report.figures.canvas import encode, figure_style

    with figure_style():
        write_file(path, encode(figure, kind))
