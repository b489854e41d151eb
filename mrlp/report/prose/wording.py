"""Numbers, names and lists as a reader sees them."""

import math
from collections.abc import Collection, Iterable

from mrlp.files import table

NOTHING = "–"
QUALITY = "Quality rates a run's layouts together, from 0 to 1, on a scale fixed for the instance."
SOURCE = "Çimen Ünlükal and Özçelik (2023)"  # of TP1 and its published points
TINY = 0.001  # a quality below this is that of a run outside the instance's box
_MOST_PLACES = 6


def amount(value: float) -> str:
    """An objective or a length: two decimals as in the paper, and more if it is small."""
    if not math.isfinite(value):
        return _not_finite(value)
    return f"{value:,.2f}" if value == 0 or 1 <= abs(value) < 1e12 else f"{value:.4g}"


def decimals(value: float, places: int = 4, sign: str = "") -> str:
    return f"{value:{sign}z,.{places}f}" if math.isfinite(value) else _not_finite(value)


def quality_text(value: float, places: int = 4) -> str:
    """A quality or a score. A tiny one has significant digits, so that different ones differ."""
    return f"{value:.{places}g}" if 0 < abs(value) < TINY else decimals(value, places)


def difference_text(value: float) -> str:
    """To two digits or more. Only 0 prints as 0, so that a difference's side always shows."""
    if not math.isfinite(value):
        return "+∞" if value > 0 else _not_finite(value)
    if value == 0:
        return "0"
    places = max(0, 1 - math.floor(math.log10(abs(float(f"{value:.1e}")))))
    return f"{value:+,.{places}f}" if places <= _MOST_PLACES else f"{value:+.1e}"


def percent(value: float) -> str:
    """A gap. One that is small but real does not print as 0."""
    if not math.isfinite(value):
        return _not_finite(value)
    return f"{value:.1g}%" if 1e-7 < abs(value) < 0.005 else f"{value:z,.2f}%"


def _not_finite(value: float) -> str:
    return NOTHING if math.isnan(value) else "∞" if value > 0 else "-∞"


def significant(value: float) -> str:
    """A running time, to three digits or to the unit."""
    if not math.isfinite(value) or value <= 0:
        return decimals(value, 0)
    return decimals(value, max(0, 2 - math.floor(math.log10(value))))


def p_value(value: float) -> str:
    if value != value:
        return NOTHING
    return "< 0.0001" if value < 1e-4 else f"{value:.{max(3, 1 - math.floor(math.log10(value)))}f}"


def p_is(value: float) -> str:
    return f"p {'= ' if value >= 1e-4 else ''}{p_value(value)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted_range(counts: Collection[int], noun: str) -> str:
    """Such as "10 runs", or "8 to 10 runs"."""
    fewest, most = min(counts), max(counts)
    return counted(most, noun) if fewest == most else f"{fewest:,} to {counted(most, noun)}"


def budget_text(budget: str) -> str:
    """A budget as results name it, such as "500n^2 evaluations", as a paper would print it."""
    amount, unit = budget.split()
    unit = unit.replace("cpu_", "CPU ")
    if "n" in amount:
        return f"{amount.replace('^2', '²').replace('^3', '³')} {unit} for n machines"
    return f"{float(amount):,.12g} {unit.removesuffix('s') if float(amount) == 1 else unit}"


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def marked(name: str, synthetic: bool) -> str:
    return f"{name} (synthetic)" if synthetic else name


def listed(names: Iterable[object], most: int = 3) -> str:
    return table.listed(names, most, last=" and ")


def shortened(text: str, most: int = 48) -> str:
    """Cut in the middle, since names often differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"
