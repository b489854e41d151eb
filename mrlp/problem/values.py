"""Single names and numbers that users give, in a file or as an argument."""

import sys
from typing import TypeVar, cast

from mrlp.errors import InputError, quoted
from mrlp.problem import limits

_T = TypeVar("_T")


def plain(value: _T) -> _T:
    """Python's own value for one of NumPy's scalars; any other value as it is."""
    numpy = sys.modules.get("numpy")  # which is slow to import, and not needed here otherwise
    if numpy is None or not isinstance(value, numpy.generic):
        return value
    # A float is taken as it prints, so that float32(0.7) is 0.7.
    return cast("_T", float(str(value)) if isinstance(value, numpy.floating) else value.item())


def check_number(what: str, value: float, *, positive: bool = False, signed: bool = False) -> None:
    """Refuse a size or amount that is negative, not a number or out of any sensible range."""
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise InputError(f"{what} must be a number, not {quoted(value)}")
    if (value < 0 and not signed) or (positive and value == 0):
        raise InputError(f"{what} must be {'above 0' if positive else '0 or more'}, not {value}")
    if value and not limits.SMALLEST_NUMBER <= abs(value) <= limits.LARGEST_NUMBER:
        bounds = f"{limits.SMALLEST_NUMBER:g} and {limits.LARGEST_NUMBER:g}"
        raise InputError(f"{what} must lie between {bounds}, not {quoted(value)}")


def check_range(
    what: str, bounds: tuple[float, float], *, point: bool = False, signed: bool = False
) -> None:
    """Refuse all but two ascending bounds, which may be equal if a `point` is allowed."""
    if not isinstance(bounds, tuple) or len(bounds) != 2:
        raise InputError(f"{what} must be two bounds such as [20, 26], not {quoted(bounds)}")
    for bound in bounds:
        check_number(what, bound, signed=signed)
    if bounds[0] > bounds[1]:
        raise InputError(f"{what} must give the lower bound first, not {list(bounds)}")
    if bounds[0] == bounds[1] and not point:
        raise InputError(f"{what} must be two different bounds, not {list(bounds)}")


def check_flag(what: str, value: bool) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {quoted(value)}")


def check_name(name: str) -> None:
    if not isinstance(name, str):
        raise InputError(f"a name must be text, not {quoted(name)}")
    if not name.strip():
        raise InputError("the name is empty")
    limits.check_count("characters in the name", len(name), limits.NAME_LENGTH)
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name):
        raise InputError(f"the name {quoted(name)} holds a control character")
    if any(0xD800 <= ord(letter) < 0xE000 for letter in name):  # from a file name that is not UTF-8
        raise InputError(f"the name {quoted(name)} is not valid Unicode")
