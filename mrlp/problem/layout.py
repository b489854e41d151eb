"""Layouts and their written forms: `10-8-12 / 9-2-3` by number, `Saw, Lathe / Oven` by name.

`[1.5]` before a machine is free space, and `*` after it turns it.
"""

import re
import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import listed, tidy
from mrlp.problem.names import MachineNames
from mrlp.problem.values import check_number

if TYPE_CHECKING:  # an instance parses today's layout
    from mrlp.problem.instance import Instance

Layout = tuple[tuple[int, ...], ...]
"""The rows in order, each with its machines from the left, numbered from 0."""

NO_CURRENT = (
    "the instance has no current layout; give it the key `current`, and keep its rows: --rows or"
    " another number of `rows` drops today's layout"
)

_BETWEEN_MACHINES = re.compile(r"[-\u2010-\u2015\u2212,\s]+")
_NUMBERS_ALONE = re.compile(r"[-\u2010-\u2015\u2212,\s/0-9]*")
_MARK = re.compile(r"\[[^\[\]]*\]|\*")
_SEPARATORS = " ,;|>→-\u2010\u2011\u2012\u2013\u2014\u2015\u2212"


class SpacedLayout(Layout):
    """A layout with free `spaces`, each before a machine, or with `turned` machines."""

    spaces: dict[int, float]
    turned: frozenset[int]

    def __new__(
        cls,
        rows: Iterable[Iterable[int]],
        spaces: Mapping[int, float] | None = None,
        turned: Iterable[int] = (),
    ) -> Self:
        layout = super().__new__(cls, map(tuple, rows))
        layout.spaces = {int(m): float(space) for m, space in (spaces or {}).items() if space}
        layout.turned = frozenset(map(int, turned))
        return layout

    def __eq__(self, other: object) -> bool:
        alike = (self.spaces, self.turned) == (spaces_of(other), turned_of(other))
        return alike and isinstance(other, tuple) and tuple(self) == tuple(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(self))


def spaces_of(layout: object) -> dict[int, float]:
    """The free space before each machine that has one, beyond the gap to its neighbour."""
    return layout.spaces if isinstance(layout, SpacedLayout) else {}


def turned_of(layout: object) -> frozenset[int]:
    return layout.turned if isinstance(layout, SpacedLayout) else frozenset()


def format_layout(layout: Iterable[Iterable[int]]) -> str:
    """The written form, with machines numbered from 1. An empty row leaves nothing but its `/`."""
    return " / ".join(written_rows(layout, lambda m: str(m + 1), "-")).strip()


def written_rows(
    layout: Iterable[Iterable[int]], name: Callable[[int], str], separator: str
) -> list[str]:
    """Spaces are written with all their digits, so that the text is the layout exactly."""
    spaces, turned = spaces_of(layout), turned_of(layout)

    def written(m: int) -> str:
        space = f"[{repr(spaces[m]).removesuffix('.0')}]{separator}" if m in spaces else ""
        return space + name(m) + ("*" if m in turned else "")

    return [separator.join(map(written if spaces or turned else name, row)) for row in layout]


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
        rows = written_rows(layout, lambda m: instance.machines[m].name, separator)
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
    is_a_machine = instance.n == 1 and instance.machines[0].name.casefold() == text
    if text == "current" and not is_a_machine and text != instance.current:
        if instance.current_layout is None:
            raise InputError(NO_CURRENT)
        return instance.current_layout
    with at(f"layout {quoted(text)}"):
        marked = [tidy(name) for name, _, _ in instance.machines if _MARK.search(name)]
        if _NUMBERS_ALONE.fullmatch(_MARK.sub(" ", text)):
            try:
                return _read(text.split("/"), _by_number(instance), instance, [])
            except InputError:
                if not (marked or (_has_numeric_names(instance) and has_real_names(instance))):
                    raise
        slashed = [tidy(machine.name) for machine in instance.machines if "/" in machine.name]
        rows = [row for row, _ in _split_outside(tidy(text), "/", slashed)]
        return _read(rows, _by_names(instance), instance, marked)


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


def _read(
    rows: list[str],
    machines_in: Callable[[str], list[int]],
    instance: "Instance",
    marked_names: list[str],
) -> Layout:
    """Cut each row at its spaces and stars, and read the machines between them.

    A bracket or a star within one of `marked_names` is part of that name.
    """
    layout, spaces, turned = [], {}, set()
    for place, text in enumerate(rows, 1):
        row: list[int] = []
        space = 0.0
        with at(f"row {place}"):
            pieces = _split_outside(text, _MARK.pattern, marked_names)
            for piece, mark in pieces:
                found = machines_in(piece.strip(_SEPARATORS) if len(pieces) > 1 else piece)
                if found:
                    spaces[found[0]], space = space, 0.0
                    row += found
                if mark == "*":
                    turned.add(_turned(found, instance))
                elif mark:
                    space += _space(mark, instance)
            if space:
                raise InputError("a space must stand before a machine")
        layout.append(tuple(row))
    rows_alone = _checked(tuple(layout), instance)
    return SpacedLayout(layout, spaces, turned) if turned or any(spaces.values()) else rows_alone


def _turned(before: list[int], instance: "Instance") -> int:
    if not before:
        raise InputError("a star must follow the machine that it turns")
    if not instance.machines[before[-1]].turnable:
        raise InputError(f"machine {_called(before[-1:], instance)} is not turnable")
    return before[-1]


def _space(mark: str, instance: "Instance") -> float:
    try:
        space = float(mark[1:-1])
    except ValueError:
        raise InputError(f"{quoted(mark)} is not a space such as [1.5]") from None
    check_number("a space", space)
    if space and not instance.spaces:
        raise InputError(f"the free space {mark} needs `spaces = true`, or --spaces")
    return space


def _by_number(instance: "Instance") -> Callable[[str], list[int]]:
    def machines_in(text: str) -> list[int]:
        words = [word for word in _BETWEEN_MACHINES.split(text) if word]
        for word in words:
            if len(word) > 9 or not word.isdecimal() or not 1 <= int(word) <= instance.n:
                raise InputError(f"{quoted(word)} is not a machine number from 1 to {instance.n}")
        return [int(word) - 1 for word in words]

    return machines_in


def _by_names(instance: "Instance") -> Callable[[str], list[int]]:
    place_of = {tidy(machine.name): m for m, machine in enumerate(instance.machines)}
    names = MachineNames(place_of)
    if not _has_numeric_names(instance):
        place_of |= {str(m + 1): m for m in range(instance.n)}
    names_and_numbers = MachineNames(place_of)

    def machines_in(text: str) -> list[int]:
        try:  # names come first, so that `Press 1` is never `Press` and machine 1
            found = names.split(text, "row") if text else ()
        except InputError:
            found = names_and_numbers.split(text, "row")
        return [place_of[name] for name in found]

    return machines_in


def _split_outside(text: str, mark: str, names: Iterable[str]) -> list[tuple[str, str]]:
    """Each piece with the mark after it. A mark in a name, as in `Saw/Drill`, cuts nothing."""
    whole = (rf"(?<!\w){re.escape(name)}(?!\w)" for name in sorted(names, key=len, reverse=True))
    pieces, start = [], 0
    for found in re.finditer("|".join([*whole, f"({mark})"]), text, re.IGNORECASE):
        if found[1]:
            pieces.append((text[start : found.start()].strip(), found[1]))
            start = found.end()
    return [*pieces, (text[start:].strip(), "")]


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
