"""What all figures share: their size and type, their legends, and how they become files."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrlp.problem.instance import Instance
from mrlp.report.prose.wording import marked, shortened

FORMATS = ("pdf", "png", "svg")
INK, GREY, PALE = "#1c2430", "#667080", "#d5dae1"
BLUE, VERMILION, YELLOW = "#0072B2", "#D55E00", "#F0E442"

# matplotlib takes artists, and tuples of artists that it draws over each other.
LegendEntry = tuple[Any, str]

LETTER_WIDTH = 0.56  # the mean in DejaVu Sans, as a share of the font's size
POINTS_PER_INCH = 72
LEGEND_SAMPLE = 7  # letters that a line's sample and the gaps beside it take
LONGEST_LABEL, _LONGEST_TITLE, _LONGEST_NAME, _NARROWEST_PANEL = 96, 120, 34, 22  # in letters
_DPI = {"pdf": 300, "png": 300, "svg": 150}
_RC_PARAMS: dict[str, object] = {
    "text.parse_math": False,  # so that a name such as $x$ stays text
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#e9ecf0",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "mrlp",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_NO_DATES: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}


@dataclass(frozen=True)
class FigureStyle:
    """A figure's width in inches, its type in points, and whether it has a title."""

    width: float = 6.0
    font_size: float = 9.0
    titles: bool = True

    def letters_in(self, share: float = 1.0) -> int:
        """About how many letters fit in this share of the width."""
        return max(4, int(POINTS_PER_INCH * share * self.width / (LETTER_WIDTH * self.font_size)))


_DEFAULT_STYLE = FigureStyle()
_style = ContextVar("figure_style", default=_DEFAULT_STYLE)


def current_style() -> FigureStyle:
    return _style.get()


@contextmanager
def figure_style(style: FigureStyle = _DEFAULT_STYLE) -> Iterator[None]:
    """Draw inside this. The caller's matplotlib settings do not apply, and come back after it."""
    token = _style.set(style)
    settings: list[str | dict[str, object]] = [
        "default",
        _RC_PARAMS,
        {"font.size": style.font_size},
    ]
    try:
        with matplotlib.style.context(settings), warnings.catch_warnings():
            # A viewer's fonts draw the text of an SVG file.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield
    finally:
        _style.reset(token)


class _StyledFigure(Figure):
    """matplotlib reads some settings when it saves, which a user does outside `figure_style`."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), layout="constrained")
        self._style = current_style()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with figure_style(self._style):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Jupyter shows other figures only once pyplot is loaded."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=110)
        return file.getvalue()


def new_figure(title: str, height: float = 4.0) -> Figure:
    """An empty figure of the current style. `height` is in inches at the default style.

    The height shrinks more slowly than the width, because labels need their room at any width.
    """
    style, default = current_style(), _DEFAULT_STYLE
    scale = math.sqrt(style.width / default.width * style.font_size / default.font_size)
    figure = _StyledFigure(style.width, height * scale)
    figure.set_label(title)
    if style.titles and title:
        text = wrapped(shortened(title, _LONGEST_TITLE), 0.95)
        figure.suptitle(text, x=0.01, ha="left")
        _grow(figure, text.count("\n"))
    return figure


def new_axes(title: str, x: str, y: str, height: float = 4.0) -> Axes:
    """The axes of a new figure, with `height` as in `new_figure`."""
    figure = new_figure(title, height)
    axes = figure.subplots()
    upright = 0.8 * figure.get_figheight() / figure.get_figwidth()
    axes.set(xlabel=wrapped(x, 0.8), ylabel=wrapped(y, upright))
    return axes


def new_panels(
    title: str, names: Sequence[str], x: str, y: str, *, share_y: bool = True
) -> list[Axes]:
    """Small multiples: a titled panel for each name, as many abreast as the width holds."""
    columns = max(1, min(len(names), current_style().letters_in() // _NARROWEST_PANEL))
    rows = math.ceil(len(names) / columns)
    figure = new_figure(title, 0.8 + 1.6 * rows)
    panels = list(figure.subplots(rows, columns, sharey=share_y, squeeze=False).flat)
    for spare in panels[len(names) :]:
        spare.remove()
    for place, name in enumerate(names):
        panels[place].set_title(wrapped(shortened(name), 0.7 / columns))
        if place + columns >= len(names):
            panels[place].set_xlabel(wrapped(x, 0.8 / columns))
    figure.supylabel(wrapped(y, 0.8 * figure.get_figheight() / figure.get_figwidth()))
    return panels[: len(names)]


def instance_title(instance: Instance, what: str) -> str:
    return f"{marked(shortened(instance.name, _LONGEST_NAME), instance.synthetic)}: {what}"


def wrapped(text: str, share: float) -> str:
    """The text in lines that take at most this share of the figure's width."""
    letters = current_style().letters_in(share)
    return "\n".join(textwrap.fill(line, letters) for line in text.splitlines())


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure
    return figure


def with_legend(axes: Axes, entries: Sequence[LegendEntry]) -> Figure:
    """The figure, grown by a legend below the axes, where it hides nothing."""
    figure = figure_of(axes)
    if entries:
        labels = [wrapped(shortened(label, LONGEST_LABEL), 0.8) for _, label in entries]
        longest = max(len(line) for label in labels for line in label.split("\n"))
        room = current_style().letters_in(figure.get_figwidth() / current_style().width)
        columns = max(1, min(len(labels), room // (longest + LEGEND_SAMPLE)))
        handles = [handle for handle, _ in entries]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2)
        _grow(figure, math.ceil(sum(label.count("\n") + 1 for label in labels) / columns))
    return figure


def _grow(figure: Figure, lines: int) -> None:
    figure.set_figheight(
        figure.get_figheight() + lines * 1.5 * current_style().font_size / POINTS_PER_INCH
    )


def encode(figure: Figure, kind: str) -> bytes:
    if engine := figure.get_layout_engine():
        # Laid out once, here: saving would otherwise draw everything twice for each format.
        engine.execute(figure)
        figure.set_layout_engine(None)
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=_DPI[kind], metadata=_NO_DATES[kind])
    return file.getvalue()
