"""Units of length, as headers and cells state them."""

import re
from decimal import Decimal

from mrlp.files.table import StoredNumber, fold_accents

_UNITS = {
    "mm": ("0.001", "millimetre millimetres millimeter millimeters milimetre"),
    "cm": ("0.01", "centimetre centimetres centimeter centimeters santimetre santim"),
    "dm": ("0.1", "decimetre decimetres decimeter decimeters desimetre"),
    "m": ("1", "metre metres meter meters mt mtr"),
    "in": ("0.0254", "inch inches inc"),
    "ft": ("0.3048", "foot feet fit"),
    "yd": ("0.9144", "yard yards yarda"),
}
METRES = {unit: Decimal(metres) for unit, (metres, _) in _UNITS.items()}
UNIT_WORDS = {word: unit for unit, (_, words) in _UNITS.items() for word in [unit, *words.split()]}


def unit_in(label: str) -> str | None:
    """The unit in a header such as `Width (cm)`, `width_cm` or `Width in cm`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    words = re.findall("[a-z]+", fold_accents(spaced).replace('(")', " in").replace("(')", " ft"))
    units = [UNIT_WORDS[word] for word in words if word in UNIT_WORDS]
    if not units or (units[-1] == "in" and words[-1] not in UNIT_WORDS):
        return None  # as in `Width (in tiles)`
    return units[-1]


def as_unit(cell: str) -> str | None:
    """The unit, if the cell holds nothing else."""
    return UNIT_WORDS.get(fold_accents(cell[:40]).strip("()[]. "))


def is_unit_label(cell: str) -> bool:
    """Whether a cell could be in a row of units below a header: `cm`, `[pcs]` or `-`."""
    return cell in ("", "-") or bool(as_unit(cell)) or cell[0] + cell[-1] in ("()", "[]")


def split_unit(cell: str) -> tuple[str, str | None]:
    """A cell such as `6.21 m` as its number and its unit."""
    if isinstance(cell, StoredNumber):
        return cell, cell.unit
    found = re.fullmatch(r"(.*\d) ?(\D+)", cell) if len(cell) < 60 else None
    unit = as_unit(found[2]) if found else None
    return (found[1], unit) if found and unit else (cell, None)
