"""A report's figures as PDF, PNG and SVG files, and its tables as CSV and LaTeX files."""

from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd

from mrlp.files.table import as_text
from mrlp.formats.floor_plan import plan_floor
from mrlp.problem.layout import parse_layout
from mrlp.report.document import Explorer, LazyFigure, Section, Table
from mrlp.report.figures.canvas import FORMATS, encode
from mrlp.report.figures.floor_plan import draw_floor_plan
from mrlp.report.latex.floats import figure_as_latex, table_as_latex
from mrlp.report.prose.objective_words import axis_words
from mrlp.store.folder import Folder


def export(elements: Iterable[Table | LazyFigure], folder: Folder) -> None:
    """Call it inside `figure_style`."""
    for element in elements:
        if isinstance(element, Table):
            folder.write(f"tables/{element.name}.csv", as_csv(element.frame))
            folder.write(f"tables/{element.name}.tex", table_as_latex(element).encode())
            continue
        figure = element.draw()
        for kind in FORMATS:
            folder.write(f"figures/{element.name}.{kind}", encode(figure, kind))
        latex = figure_as_latex(element, str(figure.get_label()), figure.get_figwidth())
        folder.write(f"figures/{element.name}.tex", latex.encode())


def exported_elements(sections: Iterable[Section]) -> Iterator[Table | LazyFigure]:
    for section in sections:
        for element in section.elements:
            if isinstance(element, Explorer):
                yield from filter(None, [element.front, _floor_plan(element)])
            elif not isinstance(element, str):
                yield element
        yield from exported_elements(section.panels)


def _floor_plan(explorer: Explorer) -> LazyFigure:
    [written] = explorer.points.loc[explorer.points["knee"], "layout"]
    layout = parse_layout(written, explorer.instance)
    draw = partial(draw_floor_plan, explorer.instance, layout)
    widened = plan_floor(explorer.instance, layout).widening > 1
    scale = "with its widths enlarged" if widened else "to scale"
    which = "layout at the knee of the front" if len(explorer.points) > 1 else "best layout found"
    if len(explorer.points) == 2:
        which = (
            f"{axis_words(explorer.instance.objectives)[0].lower} of the two layouts of the front"
        )
    return LazyFigure(f"{explorer.name}-floor-plan", f"The {which}, {scale}.", draw)


def as_csv(frame: pd.DataFrame) -> bytes:
    """Numbers in full. Text that a spreadsheet would take for a formula starts with `'`."""
    safe = frame.copy()
    for name, column in frame.items():
        if column.dtype.kind == "O":
            safe[name] = column.astype(str).map(as_text, na_action="ignore")
    safe.columns = frame.columns.map(as_text)
    # Without the byte-order mark, Excel misreads names that are not ASCII.
    return str(safe.to_csv(index=False, lineterminator="\n")).encode("utf-8-sig")
