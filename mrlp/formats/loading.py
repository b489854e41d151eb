"""Instances by built-in name or from a file of either format."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import PathLike, at_home
from mrlp.files.reading import read_text
from mrlp.formats.literature import looks_like_literature, parse_literature
from mrlp.formats.native import parse_native
from mrlp.formats.suites.catalog import is_suite
from mrlp.formats.suites.models import suite_instance
from mrlp.problem import paper
from mrlp.problem.contradictions import refuse_contradictions
from mrlp.problem.distances import Distance
from mrlp.problem.evaluation import Evaluation, evaluate_layout
from mrlp.problem.front import FrontPoint, front_points
from mrlp.problem.instance import Instance, ObjectiveKey
from mrlp.problem.layout import parse_layout

InstanceLike = Instance | PathLike


def load_instance(
    source: InstanceLike,
    *,
    rows: int | None = None,
    machine_gap: float | None = None,
    row_gap: float | None = None,
    distance: Distance | None = None,
    objective: ObjectiveKey | None = None,
    max_length: float | None = None,
    max_width: float | None = None,
    objectives: Sequence[str] | None = None,
    spaces: bool | None = None,
    max_moved: int | None = None,
) -> Instance:
    """Load a built-in instance, a native TOML file or a file of the row-layout literature.

    Parameters
    ----------
    source
        A built-in name, `suite:NAME/STEM`, a path or an instance. A built-in name wins over a file
        of that name; write `./tp1` for the file.
    rows, machine_gap, row_gap, distance, objective
        Override the instance's own settings. Another number of rows drops today's layout.
    max_length, max_width
        Override the floor's greatest size; infinity lifts the limit.
    objectives, spaces, max_moved
        Override what is minimised, whether rows may hold free space, and how many machines may
        move. For an objective of your own, see `with_objectives`.

    Returns
    -------
    Instance
        With the overrides applied.

    Raises
    ------
    InputError
        If the file is wrong, or its constraints plainly contradict each other.
    """
    instance = instance_of(
        source,
        rows=rows,
        machine_gap=machine_gap,
        row_gap=row_gap,
        distance=distance,
        objective=objective,
        max_length=max_length,
        max_width=max_width,
        objectives=objectives,
        spaces=spaces,
        max_moved=max_moved,
    )
    with at(source if isinstance(source, str | Path) else instance.name):
        refuse_contradictions(instance)
    return instance


def instance_of(source: InstanceLike, **settings: object) -> Instance:
    """As `load_instance`, but for work without a search: constraints may be unsatisfiable."""
    if isinstance(source, Instance):
        instance = source
    elif isinstance(source, str) and source in paper.built_in_names():
        instance = paper.built_in(source)
    elif is_suite(source):
        instance = suite_instance(str(source))
    elif isinstance(source, str | os.PathLike):
        instance = _read(at_home(source))
    else:
        raise InputError(f"an instance must be a name, a path or an Instance, not {quoted(source)}")
    with at(instance.name):
        return instance.override(**settings)


def evaluate(instance: InstanceLike, layout: str) -> Evaluation:
    """Measure one layout with the plain evaluator.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    layout
        The rows, with machines by number or by name: `"1-2 / 3"` or `"Saw, Lathe / Oven"`.

    Returns
    -------
    Evaluation
        The objectives, the constraints that are broken, the machines' coordinates, and
        what is saved against today's layout.
    """
    loaded = instance_of(instance)
    return evaluate_layout(loaded, parse_layout(layout, loaded))


def describe_front(
    instance: InstanceLike, front: Iterable[tuple[float, float, str]]
) -> tuple[FrontPoint, ...]:
    """Add to each point of a front what a choice among them needs.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    front
        Points of area, cost and layout, such as `Result.front`.

    Returns
    -------
    tuple of FrontPoint
        In the same order, each with `area`, `cost`, `layout`, the layout `by_name`, the floor's
        `length` and `width`, whether it is the `knee`, and its `change` from today's layout.
    """
    try:
        points = [(float(area), float(cost), layout) for area, cost, layout in front]
    except (TypeError, ValueError):
        raise InputError("front: each point must be an area, a cost and a layout") from None
    return front_points(instance_of(instance), points)


def parse_instance(text: str, name: str) -> Instance:
    if not text.strip():
        raise InputError("the file is empty")
    return (parse_literature if looks_like_literature(text) else parse_native)(text, name)


def _read(path: Path) -> Instance:
    with at(path):
        path = _existing(path)
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError("turn a workbook into an instance with `mrlp import` first")
        name = path.stem if path.suffix.lower() in (".toml", ".txt", ".dat", ".csv") else path.name
        text = read_text(path)
        if path.suffix.lower() in (".csv", ".tsv") and not looks_like_literature(text):
            raise InputError("turn tables into an instance with `mrlp import` first")
        return parse_instance(text, name)


def _existing(path: Path) -> Path:
    """The file itself, or the one that has an extension which was left out."""
    try:
        for suffix in ("", ".toml", ".txt"):
            if (candidate := Path(f"{path}{suffix}")).exists():
                return candidate
        neighbours = [file.name for file in path.parent.glob("*") if file.is_file()]
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    raise InputError(unknown("instance or file", path.name, paper.built_in_names() + neighbours))
