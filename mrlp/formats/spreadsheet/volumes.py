"""How many loads of each product move: from the route table, or from a table of demand."""

import re
from collections import defaultdict

from mrlp.errors import quoted, unknown
from mrlp.files.table import TextRow, fold_case, listed
from mrlp.formats.spreadsheet.numbers import NOTHING
from mrlp.formats.spreadsheet.records import records
from mrlp.formats.spreadsheet.table import Kind, Table
from mrlp.formats.spreadsheet.vocabulary import counts_loads, year_in

Groups = dict[str, list[TextRow]]  # each product's rows
NO_VOLUMES = "no volume column, so each product has the volume 1"
DEMAND_TABLE = Kind(
    "demand",
    ("product", "volume", "per_load", "year"),
    "a product and a volume column",
    lambda table: 2 * bool(table.candidates("product") and table.candidates("volume")),
)


def product_key(name: str) -> str:
    return re.sub(r"^(\d+)\.0$", r"\1", fold_case(name))


def volume_columns(table: Table) -> dict[int, str]:
    """The one volume column, or one for each year; with the year that each header names."""
    years = {column: year_in(table.label(column)) for column in table.candidates("volume")}
    if len(years) < 2 or len(set(years.values()) - {""}) < len(years):
        table.optional("volume")
    table.used.update(dict.fromkeys(years, "volume"))
    return years


def read_volumes(routes: Table, groups: Groups, demand: Table | None) -> dict[str, float]:
    rows = _demand_rows(demand, groups) if demand else {}
    table, rows = (demand, rows) if demand and rows else (routes, groups)
    columns = volume_columns(table)
    if not columns:
        table.notes.append(NO_VOLUMES)
        return dict.fromkeys(groups, 1.0)
    amounts = _amounts(
        table,
        rows,
        columns,
        None if table is routes else table.optional("year"),
        add=table is demand,
    )
    years = _chosen_years(table, sorted({year for _, year in amounts}))
    volumes = {p: sum(amounts.get((p, year), 0.0) for year in years) / len(years) for p in groups}
    for source, products in [(table, rows), (routes, groups)]:
        if (column := source.optional("per_load")) is None:
            continue
        if not counts_loads(table.label(min(columns))):
            source.notes.append(f"volumes are divided by {source.describe(column)}, to give loads")
            for (product, _), size in _amounts(source, products, {column: ""}).items():
                volumes[product] /= size
        break
    return volumes


def _demand_rows(table: Table, groups: Groups) -> Groups:
    column = table.required("product")
    routed = {product_key(name): name for name in groups}
    rows, others = defaultdict(list), []
    for row in records(
        table, column, volume_columns(table), lambda r: product_key(r.peek(column)) in routed
    ):
        if name := routed.get(product_key(table.text(row, column))):
            rows[name].append(row)
        else:
            others.append(quoted(row.peek(column)))
    advice = "--ignore NAME leaves a product out"
    if others:
        table.warnings.append(f"left out, since they have no route: {listed(others)}; {advice}")
    if idle := [quoted(name) for name in groups if rows and name not in rows]:
        table.warnings.append(f"not listed, so their volume is 0: {listed(idle)}; {advice}")
    return rows


def _amounts(
    table: Table,
    groups: Groups,
    columns: dict[int, str],
    year: int | None = None,
    add: bool = False,
) -> dict[tuple[str, str], float]:
    """Numbers by product and year. A product's rows add up, or else they must agree."""
    given = []
    for name, rows in groups.items():
        cells = [(row, c) for row in rows for c in columns if row.peek(c) not in NOTHING]
        given += [(name, *cell) for cell in cells or [(rows[0], min(columns))]]
    role = table.used[min(columns)]
    numbers = table.numbers([(row, c) for _, row, c in given], positive=role == "per_load")
    amounts: dict[tuple[str, str], float] = {}
    added = {}
    for (name, row, column), number in zip(given, map(float, numbers), strict=True):
        key = name, columns[column] if year is None else table.text(row, year)
        if add and key in amounts:
            amounts[key] += number
            added[name] = quoted(name)
        elif amounts.setdefault(key, number) != number:
            problem = f"the product's {role} differs from the {amounts[key]:g} in its other rows"
            raise table.error(row, column, problem)
    if added and not table.choices.where:
        advice = "to read only some rows, give --where HEADER=VALUE"
        table.warnings.append(f"several rows are added up for {listed(added.values())}; {advice}")
    return amounts


def _chosen_years(table: Table, years: list[str]) -> list[str]:
    wanted = table.choices.year
    if wanted not in (None, "mean", *years):
        raise table.refusal(f"{unknown('year', wanted, [])}; it has {listed(years) or 'none'}")
    if wanted is None and len(years) > 1:
        table.warnings.append(
            f"the volumes are those of {years[0]}, the first of {listed(years)}; choose with"
            f" --year {years[-1]} or --year mean"
        )
    return years if wanted == "mean" else [wanted or years[0]]
