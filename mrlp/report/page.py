"""The report as one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from mrlp import __version__
from mrlp.report.document import Element, Explorer, LazyFigure, Section, Table
from mrlp.report.explorer import explorer_data
from mrlp.report.figures.canvas import encode
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import capitalised

_MACHINES_IN_ALL_PLANS = 120_000  # about 5 MB
_PIXELS_PER_INCH = 96


class _Image(NamedTuple):
    source: str
    width: int  # in pixels
    height: int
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
    warning: str = "",
    exportable: bool = False,
) -> str:
    """Call it inside `figure_style`. `sizes` are the short facts below the heading."""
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
    source = f"data:image/svg+xml;base64,{base64.b64encode(encode(figure, 'svg')).decode()}"
    title = str(figure.get_label() or figure.get_suptitle())
    return _Image(source, round(width), round(height), title, lazy.caption)


def _explored(explorer: Explorer, most_machines: int) -> _Explored:
    figure = image = None
    if explorer.front:
        figure = explorer.front.draw()
        image = _image(explorer.front, figure)  # lays the figure out, so it comes before the data
    ends = [capitalised(words.lowest) for words in axis_words(explorer.instance.objectives)]
    return _Explored(image, ends, explorer_data(explorer, figure, most_machines))
