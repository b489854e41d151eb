"""What the user tells an import, besides its two tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

from mrlp.errors import InputError, quoted, unknown
from mrlp.files.paths import PathLike
from mrlp.files.table import tidy
from mrlp.formats.spreadsheet.units import METRES
from mrlp.formats.spreadsheet.vocabulary import ROLES
from mrlp.problem.distances import Distance
from mrlp.problem.values import check_number, plain


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The keywords of `import_instance`, which describes them."""

    rows: int
    machine_gap: float
    row_gap: float
    distance: Distance | None
    max_length: float | None
    max_width: float | None
    name: str | None
    columns: Mapping[str, str]
    machine_sheet: str | None
    route_sheet: str | None
    machine_range: str | None
    route_range: str | None
    current: PathLike | None
    current_sheet: str | None
    encoding: str | None
    decimal: Literal[".", ","] | None
    unit: str | None
    symmetric: Literal["once", "both"] | None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """The options among the arguments of `import_instance` or of the command."""
        given = {field.name: plain(arguments[field.name]) for field in fields(cls)}
        given["columns"] = given["columns"] or {}
        return cls(**given)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type == str | None and not isinstance(value, str | None):
                raise InputError(f"{field.name} must be text, not {quoted(value)}")
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map roles to headers, not {quoted(self.columns)}")
        for role, label in self.columns.items():
            if role not in ROLES:
                raise InputError(unknown("column role", role, ROLES))
            if not isinstance(label, str):
                raise InputError(
                    f"columns: the header for {role} must be text, not {quoted(label)}"
                )
        for key, limit in (("max_length", self.max_length), ("max_width", self.max_width)):
            if limit is not None and limit != math.inf:
                check_number(key, limit, positive=True)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {quoted(self.decimal)}")
        if self.symmetric not in (None, "once", "both"):
            raise InputError(f"symmetric must be 'once' or 'both', not {quoted(self.symmetric)}")
        if self.unit is not None and self.unit not in METRES:
            raise InputError(f"{unknown('unit', self.unit, [])}; choose from {', '.join(METRES)}")

    def headers(self, *roles: str) -> dict[str, str]:
        """The headers that the user gave for any of these roles."""
        return {role: tidy(label) for role, label in self.columns.items() if role in roles}
