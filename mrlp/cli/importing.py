"""`mrlp import`."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mrlp.cli import options
from mrlp.errors import InputError, quoted
from mrlp.files.paths import at_home


def import_command(
    machines: Annotated[
        Path,
        Argument(help="Names, widths and lengths: CSV, TSV or xlsx."),
    ],
    routes: Annotated[
        Path | None,
        Argument(help="Routes or a from-to matrix, unless the workbook has both."),
    ] = None,
    *,
    rows: options.RowCount,
    output: options.InstanceFile,
    machine_gap: options.MachineGap = 0.0,
    row_gap: options.RowGap = 0.0,
    distance: options.DistanceName = None,
    max_length: options.MaxLength = None,
    max_width: options.MaxWidth = None,
    name: Annotated[
        str | None, Option(help="The instance's name; by default that of its file.")
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=HEADER",
            help="The header of a column that is not recognised; may be repeated. Roles: machine,"
            " width, length, product, route, step, step_machine, volume, from, to, end, fixed,"
            " pinned_row, x_min, x_max, neighbour, row, position.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column or a row to leave out; may be repeated."),
    ] = None,
    machine_sheet: Annotated[str | None, Option(help="The sheet with the machines.")] = None,
    route_sheet: Annotated[str | None, Option(help="The sheet with the routes.")] = None,
    machine_range: Annotated[
        str | None, Option(metavar="A1:C9", help="The cells with the machines.")
    ] = None,
    route_range: Annotated[
        str | None, Option(metavar="A1:C9", help="The cells with the routes.")
    ] = None,
    current: Annotated[
        Path | None, Option(metavar="FILE", help="A table of today's layout.")
    ] = None,
    current_sheet: Annotated[
        str | None, Option(help="The sheet with today's layout; empty for none.")
    ] = None,
    encoding: Annotated[
        str | None, Option(help="The encoding of text files, such as cp1250.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The decimal mark, for values such as 1,250.")
    ] = None,
    unit: Annotated[
        str | None,
        Option(help="Convert sizes to mm, cm, dm, m, in, ft or yd; give the gaps in it too."),
    ] = None,
    symmetric: Annotated[
        str | None,
        Option(
            metavar="once|both",
            help="Count each pair of a symmetric matrix once, or add both directions.",
        ),
    ] = None,
) -> None:
    """Make an instance file from spreadsheets, and show what was understood.

    A route may be one cell, a column per operation or a row per step.
    A from-to matrix may stand in place of the routes.
    A value that could be read in two ways is an error that names its cell.

    Example: mrlp import machines.csv routes.csv --rows 3 --distance perimeter -o plant.toml
    """
    arguments = dict(locals())
    from mrlp.formats.native import save_instance
    from mrlp.formats.spreadsheet.importer import import_instance, log

    _check_output(at_home(output), [at_home(path) for path in (machines, routes, current) if path])
    del arguments["output"], arguments["column"]
    arguments["name"] = Path(output).stem if name is None else name
    arguments["ignore"] = ignore or []
    with _held(log) as records:
        save_instance(import_instance(**arguments, columns=_columns(column or [])), output)
    understood, *warnings = (record.getMessage() for record in records)
    print(understood, f"Wrote {output}", sep="\n", flush=True)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def _held(log: logging.Logger) -> Iterator[list[logging.LogRecord]]:
    """What is logged inside, held back so that the warnings can come last."""
    records: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(hold)
    try:
        yield records
    finally:
        log.removeFilter(hold)
        log.setLevel(level)


def _check_output(output: Path, inputs: list[Path]) -> None:
    for path in inputs:
        with suppress(OSError):  # a file that does not exist cannot be overwritten
            # Resolved as the writer does, so that `new/../machines.csv` is caught too.
            if Path(os.path.realpath(output)).samefile(path):
                raise InputError(f"{output}: it is an input file; choose another name for -o")
    if output.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls"):
        raise InputError(
            f"{output}: the output is an instance file; give -o a name ending in .toml"
        )


def _columns(options: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for option in options:
        role, equals, header = option.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, as in width=Depth, not {quoted(option)}")
        if columns.setdefault(role.strip(), header) != header:
            raise InputError(f"--column gives two headers for {quoted(role)}")
    return columns
