"""The account of an import: what was read, and what is left over that may matter."""

from collections import Counter, defaultdict
from collections.abc import Collection

from mrlp.errors import InputError, quoted, unknown
from mrlp.files.table import HEADER_ROWS, fold_accents, listed
from mrlp.formats.spreadsheet.numbers import readings
from mrlp.formats.spreadsheet.source import TableFile
from mrlp.formats.spreadsheet.table import Table, choose
from mrlp.formats.spreadsheet.vocabulary import GLOSSED, NO, YES, is_irrelevant, ranks_of
from mrlp.formats.spreadsheet.volumes import NO_VOLUMES
from mrlp.problem.names import MachineNames

# A wrong choice among such columns shows as an unknown or duplicate name.
_NAMING_ROLES = {"machine", "step_machine", "product", "from", "to", "work_centre"}
_MOST_EXAMINED = 100  # columns, since each takes a pass over the rows
_MARKS = "holds marks"
_WORDS_IN_A_MARK = 2  # as in `not active`


def account_for(files: Collection[TableFile], names: MachineNames) -> tuple[list[str], list[str]]:
    """What was understood, and the warnings."""
    lines, warnings = [], []
    tables = [table for file in files for table in file.read if isinstance(table, Table)]
    roles = {role for table in tables for role in table.used.values()}
    for label in tables[0].choices.where:
        if not any(table.labelled(label) for table in tables):
            raise InputError(f"--where: no table has a column {quoted(label)}")
    for read in tables:
        _account_for_columns(read, names, roles)
    for file in files:
        for table in file.read:
            lines += [f"{table.place}:", *(f"  {note}" for note in table.notes)]
            warnings += [f"{table.place}: {warning}" for warning in table.warnings]
        for text in file.unread():
            cells = {cell for row in text.rows[:HEADER_ROWS] for cell in row.cells}
            named = [cell for cell in cells if names.get(cell) and not readings(cell)]
            if len(named) > 1 and text.sheet not in file.choices.ignore:
                warnings.append(
                    f"{text.place}: it names machines, but is not read; choose it with an option"
                    f" such as --current-sheet, or --ignore {quoted(text.sheet)}"
                )
        if skipped := file.skipped():
            lines.append(f"{file.place}: sheets skipped: {', '.join(skipped)}")
    return lines, list(dict.fromkeys(warnings))


def _account_for_columns(table: Table, names: MachineNames, roles_read: set[str]) -> None:
    for role, label in table.chosen.items():
        if label and role not in roles_read and role not in ("row", "position"):
            # The user counts on an option, so one that had no effect is refused.
            if table.labelled(label):
                raise table.refusal(f"a table of this shape has no use for a {role} column")
            raise table.refusal(unknown("column", label, filter(None, table.labels)))
    by_role = defaultdict(list)
    for column, role in table.used.items():
        by_role[role].append(table.describe(column))
    roles = "; ".join(f"{role} = {listed(labels)}" for role, labels in by_role.items())
    table.notes.append(f"header in row {table.header.number}: {roles}")
    unused = table.unused()
    if unused:
        table.notes.append(f"ignored: {listed(map(table.describe, unused))}")
    for column, role in table.used.items():
        if role not in table.chosen and any(column in span for span in table.hidden):
            table.warnings.append(
                f"{table.describe(column)} is read, though hidden; {choose(role)}"
            )
    left = sorted(set(unused) - table.ignored() - table.filters().keys())
    if rest := listed(map(table.describe, left[_MOST_EXAMINED:])):
        table.warnings.append(f"{rest} are not used either; see --column and --ignore")
    for column in left[:_MOST_EXAMINED]:
        reason, role = _doubt(table, column, names)
        if reason and role not in table.chosen:
            label = table.label(column) or table.describe(column)
            use = f'--column "{role}={label}" to use it'
            if reason == _MARKS:
                use += f', --where "{label}=VALUE" to pick rows by it'
            table.warnings.append(
                f"{table.describe(column)} {reason}, but is not used; give {use},"
                f" or --ignore {quoted(label)}"
            )


def _doubt(table: Table, column: int, names: MachineNames) -> tuple[str, str]:
    """Why a column could change the result, and in which role; no reason if it could not."""
    label, numeric = table.label(column), table.holds(column, readings)
    ranks = {role: rank for role, rank in ranks_of(label).items() if role in table.kind.roles}
    if numeric and NO_VOLUMES in table.notes:
        return "holds numbers while every volume is 1", "volume"
    for role in sorted(ranks.keys() - _NAMING_ROLES, key=lambda role: (ranks[role], role)):
        if role == "volume" and "per_load" in table.used.values() and ranks[role] < GLOSSED:
            return "", ""  # the same volume, in pieces
        if numeric or role not in ("volume", "step", "route"):
            return f"could be the {role} column", role
    if _parts_routes(table, column):
        return "parts the steps of a product as revisions would", "revision"
    if not numeric and table.holds(column, lambda cell: fold_accents(cell) in YES | NO):
        return _MARKS, "ROLE"
    if is_irrelevant(label):
        return "", ""
    if numeric:
        numbers = [min(readings(row.peek(column)).values(), default=0) for row in table.body()[:3]]
        is_code = ranks.keys() & _NAMING_ROLES and numbers == sorted(set(numbers))
        return "" if is_code else "holds numbers", "ROLE"
    if table.holds(column, names.get):
        return "holds machines", "ROLE"
    if ranks.keys() & _NAMING_ROLES:
        return "", ""
    # Free text decides nothing, nor does a word that is the same in all rows.
    words = {fold_accents(row.peek(column)) for row in table.body()}
    is_text = table.holds(column, lambda cell: len(cell.split()) > _WORDS_IN_A_MARK)
    return "" if is_text or len(words) == 1 else _MARKS, "ROLE"


def _parts_routes(table: Table, column: int) -> bool:
    """Whether a product's steps have several values here, each more than once.

    A value that goes with the machine, such as its department, does not count.
    """
    column_of = {role: column for column, role in table.used.items()}
    if "step_machine" not in column_of or "product" not in column_of:
        return False
    columns = column_of["product"], column_of["step_machine"], column
    steps = [tuple(map(row.peek, columns)) for row in table.body()]
    runs = Counter((product, value) for product, machine, value in steps if machine)
    by_machine = {(machine, value) for _, machine, value in steps if machine}
    several = len(dict(runs.keys())) < len(runs) and len(dict(by_machine)) < len(by_machine)
    return several and min(runs.values()) > 1
