"""The account of a table's columns: those that were read, and those left over that may matter."""

from collections import defaultdict

from mrlp.errors import quoted, unknown
from mrlp.files.table import fold_accents, listed
from mrlp.formats.spreadsheet.numbers import readings
from mrlp.formats.spreadsheet.table import Table
from mrlp.formats.spreadsheet.vocabulary import ENDS, NO, YES, is_irrelevant, ranks_of
from mrlp.problem.names import MachineNames

# A wrong choice among such columns shows as an unknown or duplicate name.
_NAMING_ROLES = {"machine", "step_machine", "product", "from", "to"}


def account_for_columns(table: Table, names: MachineNames) -> None:
    for role, label in table.chosen.items():
        if label and role not in {"machine", "row", "position", *table.used.values()}:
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
    doubts = defaultdict(list)
    for column in sorted(set(unused) - table.ignored()):
        doubts[_doubt(table, column, names)].append(column)
    for (reason, role), columns in doubts.items():
        if reason and role not in table.chosen:
            label = table.label(columns[0]) or table.describe(columns[0])
            table.warnings.append(
                f"{listed(map(table.describe, columns))} {reason}, but is not used; give"
                f' --column "{role}={label}" to use it, or --ignore {quoted(label)}'
            )


def _doubt(table: Table, column: int, names: MachineNames) -> tuple[str, str]:
    """Why a column could change the result, and in which role; no reason if it could not."""
    label, numeric = table.label(column), table.holds(column, readings)
    ranks = {role: rank for role, rank in ranks_of(label).items() if role in table.kind.roles}
    if numeric and "volume" in table.kind.roles and not {"volume", "flow"} & {*table.used.values()}:
        return "holds numbers while every volume is 1", "volume"
    for role in sorted(ranks.keys() - _NAMING_ROLES, key=lambda role: (ranks[role], role)):
        if numeric or role not in ("volume", "step", "route"):
            return f"could be the {role} column", role
    counts_rows = numeric and all(
        row.peek(column) == str(number) for number, row in enumerate(table.body()[:3], 1)
    )
    if is_irrelevant(label) or (ranks.keys() & _NAMING_ROLES and (counts_rows or not numeric)):
        return "", ""
    if numeric:
        return "holds numbers", "ROLE"
    if table.holds(column, lambda cell: fold_accents(cell) in {*YES, *NO, *ENDS}):
        return "holds marks such as yes, no, left or right", "ROLE"
    return "holds machines" if table.holds(column, names.get) else "", "ROLE"
