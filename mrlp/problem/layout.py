"""Layouts and their written forms: `10-8-12 / 9-2-3` by number, `Saw, Lathe / Oven` by name."""

import re
import string
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import listed, tidy
from mrlp.problem.names import MachineNames

if TYPE_CHECKING:  # an instance parses today's layout
    from mrlp.problem.instance import Instance

Layout = tuple[tuple[int, ...], ...]
"""The rows in order, each with its machines from the left, numbered from 0."""

_BETWEEN_MACHINES = re.compile(r"[-\u2010-\u2015\u2212,\s]+")
_NUMBERS_ALONE = re.compile(r"[-\u2010-\u2015\u2212,\s/0-9]*")


def format_layout(layout: Iterable[Iterable[int]]) -> str:
    """The written form, with machines numbered from 1. An empty row leaves nothing but its `/`."""
    return " / ".join("-".join([str(machine + 1) for machine in row]) for row in layout).strip()


def has_real_names(instance: "Instance") -> bool:
    """Whether the names say more than the machines' numbers do, as `M1`, `M2` and so on do not."""
    stem = instance.machines[0].name.rstrip(string.digits)
    return not all(
        name.startswith(stem) and name.removeprefix(stem).lstrip("0") == str(number)
        for number, (name, _, _) in enumerate(instance.machines, 1)
    )


def by_name(instance: "Instance", text: str) -> str:
    """A written layout as users see it: by name, if the machines have real names.

    Numbers stay where the names would not read back as the same layout.
    """
    layout = parse_layout(text, instance)
    for separator in (", ", " > ") if has_real_names(instance) else ():
        rows = (separator.join(instance.machines[m].name for m in row) for row in layout)
        named = " / ".join(rows).strip()
        with suppress(InputError):
            if parse_layout(named, instance) == layout:
                return named
    return format_layout(layout)


def parse_layout(text: str, instance: "Instance") -> Layout:
    """Read a written layout, which must have all of the instance's rows and each machine once.

    Machines are given by number, by name, or both. Where the names are numbers too, a layout
    that is valid by number is read by number. The word `current` stands for today's layout.
    """
    if not isinstance(text, str):
        raise InputError(f"a layout must be text such as '1-2 / 3', not {quoted(text)}")
    if text == "current" and instance.n > 1 and text != instance.current:
        if instance.current_layout is None:
            raise InputError("the instance has no current layout; give it the key `current`")
        return instance.current_layout
    with at(f"layout {quoted(text)}"):
        if _NUMBERS_ALONE.fullmatch(text):
            try:
                return _checked(_by_number(text, instance), instance)
            except InputError:
                if not (_has_numeric_names(instance) and has_real_names(instance)):
                    raise
        return _checked(_by_names(text, instance), instance)


def parse_allowed_layout(text: str, instance: "Instance") -> Layout:
    """As `parse_layout`, for a search: it also refuses an empty row where none is allowed."""
    layout = parse_layout(text, instance)
    if not instance.empty_rows and not all(layout):
        raise InputError(f"layout {quoted(text)}: this instance allows no empty row")
    return layout


def decode_keys(keys: Sequence[float], rows: int) -> Layout:
    """The layout of random keys in [1, rows + 1): the integer part is the row, and keys ascend."""
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return tuple(tuple(m for m in order if int(keys[m]) == row) for row in range(1, rows + 1))


def _has_numeric_names(instance: "Instance") -> bool:
    return any(_NUMBERS_ALONE.fullmatch(machine.name) for machine in instance.machines)


def _by_number(text: str, instance: "Instance") -> Layout:
    layout = []
    for place, row in enumerate(text.split("/"), 1):
        words = [word for word in _BETWEEN_MACHINES.split(row) if word]
        for word in words:
            if len(word) > 9 or not 1 <= int(word) <= instance.n:
                problem = f"is not a machine number from 1 to {instance.n}"
                raise InputError(f"row {place}: {quoted(word)} {problem}")
        layout.append(tuple(int(word) - 1 for word in words))
    return tuple(layout)


def _by_names(text: str, instance: "Instance") -> Layout:
    place_of = {tidy(machine.name): m for m, machine in enumerate(instance.machines)}
    rows = _split_rows(tidy(text), place_of)
    names = MachineNames(place_of)
    if not _has_numeric_names(instance):
        place_of |= {str(m + 1): m for m in range(instance.n)}
    names_and_numbers = MachineNames(place_of)
    layout = []
    for place, row in enumerate(rows, 1):
        with at(f"row {place}"):
            try:  # names come first, so that `Press 1` is never `Press` and machine 1
                found = names.split(row, "row") if row else ()
            except InputError:
                found = names_and_numbers.split(row, "row")
        layout.append(tuple(place_of[name] for name in found))
    return tuple(layout)


def _split_rows(text: str, names: Iterable[str]) -> list[str]:
    """The text between the slashes that are no part of a name such as `Saw/Drill`."""
    slashed = sorted((name for name in names if "/" in name), key=len, reverse=True)
    pattern = "|".join([*(rf"(?<!\w){re.escape(name)}(?!\w)" for name in slashed), "(/)"])
    cuts = [found.start() for found in re.finditer(pattern, text, re.IGNORECASE) if found[1]]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def _checked(layout: Layout, instance: "Instance") -> Layout:
    if len(layout) != instance.rows:
        raise InputError(
            f"it has {len(layout)} rows, but the instance has {instance.rows}"
            " (write an empty row as in '1-2 / / 3')"
        )
    row_of: dict[int, int] = {}
    for place, row in enumerate(layout, 1):
        for machine in row:
            if machine in row_of:
                problem = f"is repeated; it is already in row {row_of[machine]}"
                raise InputError(f"row {place}: machine {_called([machine], instance)} {problem}")
            row_of[machine] = place
    if missing := [m for m in range(instance.n) if m not in row_of]:
        raise InputError(f"missing machine {_called(missing, instance)}")
    return layout


def _called(machines: list[int], instance: "Instance") -> str:
    if has_real_names(instance):
        return listed([f"{m + 1} ({quoted(instance.machines[m].name)})" for m in machines])
    return listed([str(m + 1) for m in machines])
