"""The account of a table's columns: those that were read, and those left over that may matter."""

from collections import Counter, defaultdict

from mrlp.errors import quoted, unknown
from mrlp.files.table import fold_accents, listed
from mrlp.formats.spreadsheet.numbers import readings
from mrlp.formats.spreadsheet.table import Table, choose
from mrlp.formats.spreadsheet.vocabulary import NO, YES, is_irrelevant, ranks_of
from mrlp.formats.spreadsheet.volumes import NO_VOLUMES
from mrlp.problem.names import MachineNames

# A wrong choice among such columns shows as an unknown or duplicate name.
_NAMING_ROLES = {"machine", "step_machine", "product", "from", "to", "work_centre"}
_MARKS = "holds marks"
_WORDS_IN_A_MARK = 2  # as in `not active`


def account_for_columns(table: Table, names: MachineNames, roles_read: set[str]) -> None:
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
    for column in sorted(set(unused) - table.ignored() - table.filters().keys()):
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
        if numeric or role not in ("volume", "step", "route"):
            return f"could be the {role} column", role
    if _parts_routes(table, column):
        return "parts the steps of a product as revisions would", "revision"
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
    # Free text decides nothing, nor does a word that is the same in all rows, unless it is a yes.
    words = {fold_accents(row.peek(column)) for row in table.body()}
    is_text = table.holds(column, lambda cell: len(cell.split()) > _WORDS_IN_A_MARK)
    return "" if is_text or (len(words) == 1 and not words & (YES | NO)) else _MARKS, "ROLE"


def _parts_routes(table: Table, column: int) -> bool:
    """Whether a product's steps have several values here, each more than once.

    A value that goes with the machine, such as its department, does not count.
    """
    column_of = {role: column for column, role in table.used.items()}
    if "step_machine" not in column_of or "product" not in column_of:
        return False
    steps = [
        (*map(row.peek, (column_of["product"], column_of["step_machine"], column)),)
        for row in table.body()
    ]
    runs = Counter((product, value) for product, machine, value in steps if machine)
    by_machine = {(machine, value) for _, machine, value in steps if machine}
    several = len(dict(runs.keys())) < len(runs) and len(dict(by_machine)) < len(by_machine)
    return several and min(runs.values()) > 1
