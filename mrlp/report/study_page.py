"""Turning results folders into a report."""

import html
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd
from matplotlib.figure import Figure

from mrlp.analysis.loading import load_results
from mrlp.analysis.measures.anytime import TARGETS, checked_targets
from mrlp.analysis.measures.reference import Reference
from mrlp.analysis.results import Results, export_traces, is_cut, results_at, sources_of
from mrlp.errors import InputError, quoted, unknown
from mrlp.files.paths import PathLike
from mrlp.files.writing import write_file
from mrlp.report import exports, options
from mrlp.report.context import ReportContext
from mrlp.report.document import LazyFigure, Section, Table
from mrlp.report.figures.canvas import figure_style
from mrlp.report.latex.floats import table_as_latex
from mrlp.report.page import PAGE_STYLE, render_page
from mrlp.report.prose.answers import findings
from mrlp.report.prose.findings import unfinished_text
from mrlp.report.prose.wording import counted
from mrlp.report.sections.answer import answer_picture
from mrlp.report.sections.anytime import anytime_elements
from mrlp.report.sections.comparison import comparison_sections
from mrlp.report.sections.instances import instance_section
from mrlp.report.sections.means import means_tables
from mrlp.report.sections.methods import methods_section
from mrlp.report.sections.overview import overview_section, settings_section
from mrlp.report.sections.published import published_section
from mrlp.report.sections.results_table import results_table
from mrlp.report.sections.rows import row_section
from mrlp.report.sections.sweeps import sweep_sections
from mrlp.store.folder import Folder
from mrlp.store.locations import open_folder

_REPORT = "report.html"
_Exported = TypeVar("_Exported", Table, LazyFigure)


class Report:
    """The figures, the tables and the findings of some results, each made when it is asked for.

    Parameters
    ----------
    results
        A results folder, or `Results`. `load_results` pools folders and takes reference fronts.
    configurations
        Those that figures and the table of results show, in this order; the table tests the first
        against the others. A grid's name stands for all of it. By default, the best eight.
    labels
        Other names for configurations, such as ``{"de F=0.9": "DE"}``.
    colours
        Other colours for configurations, such as ``{"de": "#0072b2"}``.
    measure
        What is compared, as for `Results.with_measure`.
    targets
        For running times: how far each target falls short of the best value, in percent of it.
    width
        Of figures: `"column"` or `"page"` of a paper in two columns, or inches. By default 6.
    font_size
        Of figures, in points. By default 9, or 8 in a column.
    titles
        Whether figures have their titles drawn in. A LaTeX caption has the title either way.
    at
        A common budget at which all runs are compared, from their traces: an amount in the
        budgets' unit, or one such as `"0.5 seconds"`. The report then has no fronts or layouts.

    Raises
    ------
    InputError
        If the folder holds no results, or an option is not valid for them.
    """

    def __init__(
        self,
        results: Results | PathLike,
        *,
        configurations: Iterable[str] | None = None,
        labels: Mapping[str, str] | None = None,
        colours: Mapping[str, str] | None = None,
        measure: str | None = None,
        targets: Collection[float] = TARGETS,
        width: float | str | None = None,
        font_size: float | None = None,
        titles: bool = True,
        at: float | str | None = None,
    ) -> None:
        self._style = options.checked_style(width, font_size, titles)
        chosen, own = options.checked_names(configurations), options.checked_colours(colours)
        results = results if isinstance(results, Results) else load_results(results)
        if labels is not None:
            results = results.with_labels(labels)
            chosen = tuple(labels.get(name, name) for name in chosen)
            own = {labels.get(name, name): colour for name, colour in own.items()}
        results = results if measure is None else results.with_measure(measure)
        self._results = results if at is None else results_at(results, at)
        self._context = ReportContext(self._results, chosen, own, checked_targets(targets))
        self._built: dict[int, list[Table | LazyFigure]] = {}

    def __repr__(self) -> str:
        return f"<Report of {self._results.name}>"

    def _repr_html_(self) -> str:
        return f"<ul>{''.join(f'<li>{html.escape(text)}</li>' for text in self.findings)}</ul>"

    @property
    def findings(self) -> list[str]:
        """The sentences with which the page opens: the answer, and then its details."""
        first, details = findings(self._results)
        return first + details

    @property
    def figure_names(self) -> list[str]:
        """The names that `figure` takes, which are also those of the exported files."""
        return [figure.name for figure in self._every(LazyFigure)]

    @property
    def table_names(self) -> list[str]:
        """The names that `table` and `latex` take, which are also those of the exported files."""
        return [table.name for table in self._every(Table)]

    def figure(self, name: str) -> Figure:
        """Draw a figure.

        Parameters
        ----------
        name
            One of `figure_names`.

        Returns
        -------
        matplotlib.figure.Figure
            A new one, to show, change or save.
        """
        with figure_style(self._style):
            return self._called(name, LazyFigure).draw()

    def table(self, name: str) -> pd.DataFrame:
        """A table's numbers.

        Parameters
        ----------
        name
            One of `table_names`.

        Returns
        -------
        pandas.DataFrame
            What its CSV file holds.
        """
        return self._called(name, Table).frame.copy()

    def latex(self, name: str) -> str:
        """A table as LaTeX.

        Parameters
        ----------
        name
            One of `table_names`.

        Returns
        -------
        str
            Floats with a caption and the label `tab:NAME`, which need `booktabs`.
        """
        return table_as_latex(self._called(name, Table))

    def write(self, out: PathLike | None = None) -> str:
        """Write the report as one HTML file.

        Parameters
        ----------
        out
            The file or its `s3://` address; by default `report.html` in the first results folder.

        Returns
        -------
        str
            Where the file is.
        """
        _check_outputs(out=out)
        results = self._results
        sizes = [
            counted(len(results.instances), "instance"),
            counted(len(results.configurations), "configuration"),
            counted(results.overview["runs"].sum(), "finished run"),
        ]
        # The page scales its figures, so the width and the type for print do not apply.
        with figure_style(PAGE_STYLE):
            sections = [x for part in _parts(results, complete=False) for x in part(self._context)]
            first, details = findings(results)
            page = render_page(
                results.name,
                sizes,
                first,
                sections,
                picture=answer_picture(results, sections),
                details=details,
                warning=unfinished_text(results),
                exportable=True,
            )
        return _write(page.encode(), sources_of(results)[0].folder, out)

    def export(self, folder: PathLike) -> None:
        """Write `figures/` (PDF, PNG, SVG, LaTeX), `tables/` (CSV, LaTeX) and `iohprofiler/`.

        Parameters
        ----------
        folder
            A path or an `s3://` address.
        """
        _check_outputs(export=folder)
        opened = open_folder(folder)
        with figure_style(self._style):
            exports.export(self._elements(), opened)
        if not is_cut(self._results):
            export_traces(self._results, opened.child("iohprofiler"), self._results.measure)

    def _elements(self) -> Iterator[Table | LazyFigure]:
        """A part of the report is built when it is first reached."""
        for place, part in enumerate(_parts(self._results, complete=True)):
            if place not in self._built:
                self._built[place] = list(exports.exported_elements(part(self._context)))
            yield from self._built[place]

    def _every(self, kind: type[_Exported]) -> Iterator[_Exported]:
        return (element for element in self._elements() if isinstance(element, kind))

    def _called(self, name: str, kind: type[_Exported]) -> _Exported:
        for element in self._every(kind):
            if isinstance(name, str) and element.name == name:
                return element
        names = [element.name for element in self._every(kind)]
        raise InputError(unknown("table" if kind is Table else "figure", name, names))


def write_report(
    *folders: PathLike,
    out: PathLike | None = None,
    reference: Reference | None = None,
    export: PathLike | None = None,
    configurations: Iterable[str] | None = None,
    labels: Mapping[str, str] | None = None,
    colours: Mapping[str, str] | None = None,
    measure: str | None = None,
    targets: Collection[float] = TARGETS,
    width: float | str | None = None,
    font_size: float | None = None,
    titles: bool = True,
    at: float | str | None = None,
) -> str:
    """Write the report of one results folder, finished or not, or of several pooled.

    Parameters
    ----------
    *folders
        Paths or `s3://` addresses.
    out
        The HTML file or its `s3://` address; by default `report.html` in the first folder.
    reference
        Reference fronts for the indicators, as for `load_results`.
    export
        A folder for every figure and table, and for the traces, as `Report.export` writes them.
    configurations, labels, colours, measure, targets, width, font_size, titles, at
        As for `Report`.

    Returns
    -------
    str
        Where the HTML file is.

    Raises
    ------
    InputError
        If a folder holds no results, or an option is not valid for them.
    """
    _check_outputs(out, export)
    report = Report(
        load_results(*folders, reference=reference),
        configurations=configurations,
        labels=labels,
        colours=colours,
        measure=measure,
        targets=targets,
        width=width,
        font_size=font_size,
        titles=titles,
        at=at,
    )
    written = report.write(out)
    if export is not None:
        report.export(export)
    return written


def _check_outputs(out: object = None, export: object = None) -> None:
    for path in (out, export):
        if path is not None and not isinstance(path, str | os.PathLike):
            raise InputError(f"give the place to write to as a path, not as {quoted(path)}")
    if out is not None and os.path.isdir(str(out)):  # noqa: PTH112 - unlike Path's, it never raises
        raise InputError(f"{out}: this is a folder; name a file, such as {Path(str(out), _REPORT)}")
    if export is not None and os.path.isfile(str(export)):  # noqa: PTH113 - as above
        raise InputError(f"{export}: this is a file, but exports go into a folder")


def _parts(
    results: Results, *, complete: bool
) -> list[Callable[[ReportContext], Iterator[Section]]]:
    """Unless `complete`, a large study is cut down."""
    if is_cut(results):
        return [_result_sections, comparison_sections]
    return [
        sweep_sections,
        partial(row_section, complete=complete),
        published_section,
        _result_sections,
        comparison_sections,
        overview_section,
        partial(instance_section, complete=complete),
        settings_section,
        methods_section,
    ]


def _result_sections(context: ReportContext) -> Iterator[Section]:
    """For each budget of a study, the table of results and how soon they were reached."""
    results = context.results
    studied = results.medians.loc[results.medians["stage"] == "study", "configuration"]
    planned = results.configurations
    budgets = planned.loc[planned["configuration"].isin(studied), "budget"].unique()
    for number, budget in enumerate(budgets, 1):
        title, tag = (
            ("Results", "") if len(budgets) == 1 else (f"Results at {budget}", f"-{number}")
        )
        tables = [
            table
            for claims in context.results.claims
            if (claims.stage, claims.budget) == ("study", budget)
            for table in results_table(context, claims, f"results{tag}")
        ]
        tables += means_tables(context, budget, f"means{tag}")
        anytime = [] if is_cut(results) else anytime_elements(context, budget, tag)
        if elements := [*tables, *anytime]:
            yield Section(title, elements)


def _write(page: bytes, home: Folder, out: PathLike | None) -> str:
    """Returns where the page is, without an address's keys."""
    name = _REPORT
    if out is not None:
        if "://" not in str(out):
            write_file(out, page)
            return str(out)
        path, mark, query = str(out).partition("?")
        if not (address := re.fullmatch(r"(\w{2,}://.+)/([^/]+)", path)):
            folder = open_folder(out)
            raise InputError(f"{folder}: name a file, such as {folder.child(_REPORT)}")
        home, name = open_folder(f"{address[1]}{mark}{query}"), address[2]
    home.write(name, page)
    return f"{str(home).rstrip('/')}/{name}"
