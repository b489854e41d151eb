"""The report as one HTML file that needs nothing else."""

import base64
import math
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from mrlp import __version__
from mrlp.report.document import Element, Explorer, LazyFigure, Section, Table
from mrlp.report.explorer import explorer_data
from mrlp.report.figures.canvas import POINTS_PER_INCH, FigureStyle, encode
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import capitalised

_MACHINES_IN_ALL_PLANS = 80_000  # about 6 MB
_PIXELS_PER_INCH = 96
_SMALLEST_TYPE, _MOST_ENLARGED = 10, 3  # in pixels; and how far a figure may grow to reach that
PAGE_STYLE = FigureStyle(width=4.5)  # as wide as a phone, such a figure's type is large enough


class _Image(NamedTuple):
    source: str
    width: int  # in pixels
    height: int
    least_width: int  # at which its type can be read
    title: str
    caption: str


class _Explored(NamedTuple):
    image: _Image | None
    ends: list[str]  # of the slider
    data: dict[str, object]  # for the page's script, as JSON


def render_page(
    name: str,
    sizes: Sequence[str],
    findings: Sequence[str],
    sections: Sequence[Section],
    *,
    picture: LazyFigure | None = None,
    details: Sequence[str] = (),
    warning: str = "",
    exportable: bool = False,
) -> str:
    """Call it inside `figure_style`. `sizes` are the short facts below the heading.

    The `picture` stands beside the findings, and the `details` fold out below them.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mrlp.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.tests["figure"] = lambda element: isinstance(element, LazyFigure)
    environment.tests["table"] = lambda element: isinstance(element, Table)
    environment.tests["explorer"] = lambda element: isinstance(element, Explorer)
    most_machines = _MACHINES_IN_ALL_PLANS // max(1, sum(len(s.panels) for s in sections))
    return environment.get_template("report.html").render(
        name=name,
        sizes=sizes,
        warning=warning,
        exportable=exportable,
        findings=findings,
        picture=picture,
        details=details,
        sections=sections,
        version=__version__,
        by_kind=_by_kind,
        image_of=lambda lazy: _image(lazy, lazy.draw()),
        explored=lambda explorer: _explored(explorer, most_machines),
    )


def _by_kind(elements: Sequence[Element]) -> list[list[Element]]:
    """Neighbours of one kind go together, so that figures share a grid."""
    return [list(run) for _, run in groupby(elements, type)]


def _image(lazy: LazyFigure, figure: Figure) -> _Image:
    width, height = figure.get_size_inches() * _PIXELS_PER_INCH
    svg = encode(figure, "svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    points = min(map(float, re.findall(rb'style="font[^"]*?([0-9.]+)px', svg)), default=math.inf)
    enlarged = min(_MOST_ENLARGED, _SMALLEST_TYPE * POINTS_PER_INCH / (points * _PIXELS_PER_INCH))
    title = str(figure.get_label() or figure.get_suptitle())
    return _Image(
        source, round(width), round(height), math.ceil(width * enlarged), title, lazy.caption
    )


def _explored(explorer: Explorer, most_machines: int) -> _Explored:
    figure = image = None
    if explorer.front:
        figure = explorer.front.draw()
        image = _image(explorer.front, figure)  # lays the figure out, so it comes before the data
    ends = [capitalised(words.lowest) for words in axis_words(explorer.instance.objectives)]
    return _Explored(image, ends, explorer_data(explorer, figure, most_machines))
