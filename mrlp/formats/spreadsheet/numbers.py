"""Numbers as people type them, with either decimal mark."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from mrlp.errors import InputError, quoted
from mrlp.files.table import StoredNumber, date_problem

NOTHING = frozenset(["", "-", "--", "\u2013", "\u2014"])
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,+-"}  # from East Asian keyboards
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\2\d{{3}})*)"
        rf"([{mark}]\d+)?([eE][-+]?\d{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}


@lru_cache(maxsize=2**16, typed=True)
def readings(text: str) -> dict[str, Decimal]:
    """The text's value under each decimal mark that makes a number of it."""
    if isinstance(text, StoredNumber):
        return dict.fromkeys(_FORMS, Decimal(text))
    text = text.translate(_FULL_WIDTH)
    return {
        mark: Decimal(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark, form in _FORMS.items()
        if len(text) <= 60 and form.fullmatch(text)
    }


def shows_points(cells: Iterable[str], separator: str | None) -> bool:
    """Whether `1.250` is 1.25, as it is among numbers such as `6.21`.

    `1,250` is never settled that way, because tables with decimal commas so often take figures
    pasted from English sources.
    """
    typed = {cell for cell in cells if cell and not isinstance(cell, StoredNumber)}
    proven = {mark for found in map(readings, typed) if len(found) == 1 for mark in found}
    plain_csv = separator == "," and all("." in cell for cell in typed)
    return "," not in proven and ("." in proven or plain_csv)


def number_in(text: str, what: str, decimal: str | None, points: bool) -> Decimal:
    """The one number that the text can be. `points` is what `shows_points` found."""
    if not text:
        raise InputError(f"the {what} is missing")
    found = readings(text)
    if not found:
        raise InputError(date_problem(text) or f"the {what} {quoted(text)} is not a number")
    if decimal:
        if decimal not in found:
            problem = f"is not a number with the decimal mark {decimal!r}"
            raise InputError(f"the {what} {quoted(text)} {problem}")
        return found[decimal]
    low, high = min(found.values()), max(found.values())
    if low == high or (points and "." in text):
        return low
    raise InputError(
        f"the {what} {quoted(text)} could be {float(low):g} or {high}; give the decimal mark"
        " with --decimal . or --decimal ,"
    )
