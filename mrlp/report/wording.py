"""Numbers, names and lists as a reader sees them."""

import math
from collections.abc import Iterable

NOTHING = "–"


def amount(value: float) -> str:
    """An area, a cost or a length: two decimals as in the paper, and more if it is small."""
    if value != value:
        return NOTHING
    return f"{value:,.2f}" if value == 0 or 1 <= abs(value) < 1e12 else f"{value:.4g}"


def decimals(value: float, places: int = 4, sign: str = "") -> str:
    return NOTHING if value != value else f"{value:{sign}z,.{places}f}"


def percent(value: float) -> str:
    """A gap. One that is small but real does not print as 0."""
    if value != value:
        return NOTHING
    return f"{value:.1g}%" if 1e-7 < abs(value) < 0.005 else f"{value:z,.2f}%"


def p_value(value: float) -> str:
    if value != value:
        return NOTHING
    return "< 0.0001" if value < 1e-4 else f"{value:.{max(3, 1 - math.floor(math.log10(value)))}f}"


def p_is(value: float) -> str:
    return f"p {'= ' if value >= 1e-4 else ''}{p_value(value)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def marked(name: str, synthetic: bool) -> str:
    return f"{name} (synthetic)" if synthetic else name


def listed(names: Iterable[object], most: int = 3) -> str:
    words = list(map(str, names))
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(text: str, most: int = 48) -> str:
    """Cut in the middle, since names often differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"
