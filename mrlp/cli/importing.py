"""`mrlp import`."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from mrlp.cli import options
from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import PathLike, at_home

_NOT_SAVED = {"machines", "routes", "demand", "current", "output", "choices", "save_choices"}


def _load(context: Context, path: Path | None) -> Path | None:
    """Saved choices are the options' defaults. Their keys are `import_instance`'s keywords."""
    if path is not None:
        from mrlp.files.reading import read_text
        from mrlp.files.toml_file import parse_toml

        known = {option.name or "" for option in context.command.params} - _NOT_SAVED
        known = known - {"column"} | {"columns"}
        with at(path):
            saved: dict[str, Any] = parse_toml(read_text(path))
            for key in saved.keys() - known:
                raise InputError(unknown("key", key, known))
        saved["column"] = saved.pop("columns", {})
        context.default_map = {
            key: [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value
            for key, value in saved.items()
        }
    return path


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
            help="Give a column a role, such as width, volume or count; may be repeated.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column, row or sheet to leave out; may be repeated."),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="HEADER=VALUE", help="Read only the rows with this value; may be repeated."),
    ] = None,
    year: Annotated[str | None, Option(help="The year whose volumes count, or mean.")] = None,
    demand: Annotated[Path | None, Option(metavar="FILE", help="A table of volumes.")] = None,
    demand_sheet: Annotated[
        str | None, Option(help="The sheet of volumes; empty for none.")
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
    blocked_sheet: Annotated[
        str | None, Option(help="The sheet of blocked areas, or empty.")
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
    save_choices: Annotated[
        Path | None, Option(metavar="FILE", help="Save these options for the next import.")
    ] = None,
    choices: Annotated[
        Path | None,
        Option(metavar="FILE", help="Start from saved options.", is_eager=True, callback=_load),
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

    tables = [at_home(path) for path in (machines, routes, demand, current) if path]
    _check_output("-o", output, tables + [at_home(f) for f in (choices, save_choices) if f])
    given = {key: value for key, value in arguments.items() if key not in _NOT_SAVED}
    given |= {"columns": _pairs("--column", "ROLE=HEADER", given.pop("column"))}
    given |= {"where": _pairs("--where", "HEADER=VALUE", where), "ignore": ignore or []}
    if save_choices:
        _check_output("--save-choices", save_choices, tables)
    with _held(log) as records:
        named: dict[str, Any] = given | {"name": Path(output).stem if name is None else name}
        instance = import_instance(machines, routes, demand=demand, current=current, **named)
    save_instance(instance, output)
    if save_choices:
        _save(given, save_choices)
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


def _save(choices: dict[str, Any], path: Path) -> None:
    from mrlp.files.toml_file import toml_value
    from mrlp.files.writing import write_file

    lines = []
    for key, value in choices.items():
        if isinstance(value, dict):
            lines += [f"{key}.{toml_value(k)} = {toml_value(v)}\n" for k, v in value.items()]
        elif value not in (None, []):
            lines.append(f"{key} = {value if isinstance(value, float) else toml_value(value)}\n")
    write_file(path, "".join(lines).encode())


def _check_output(option: str, output: PathLike, others: list[Path]) -> None:
    # Resolved as the writer does, so that `new/../machines.csv` is caught too.
    target = Path(os.path.realpath(at_home(output)))
    for path in others:
        same = str(target) == os.path.realpath(path)
        with suppress(OSError):  # one of them does not exist
            same = target.samefile(path)
        if same:
            raise InputError(f"{output}: it is in use here; choose another name for {option}")
    if Path(output).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls"):
        raise InputError(f"{output}: the output is no table; give {option} a name ending in .toml")


def _pairs(option: str, form: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} takes {form}, not {quoted(text)}")
        if pairs.setdefault(key.strip(), value) != value:
            raise InputError(f"{option} gives two values for {quoted(key)}")
    return pairs
