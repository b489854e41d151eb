"""The native instance format, TOML."""

import json
import re
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from mrlp.errors import InputError, quoted
from mrlp.files.paths import PathLike, at_home
from mrlp.files.toml_file import Schema, parse_toml, toml_value, validate
from mrlp.files.writing import write_file
from mrlp.problem import limits
from mrlp.problem.distances import Distance
from mrlp.problem.instance import OBJECTIVES, SETTINGS, End, Instance, Machine, ObjectiveKey
from mrlp.problem.own_objective import OwnObjective

_OWN_OBJECTIVES = "# Results were sought for these objectives and versions: "


class _Machine(Schema):
    name: str
    width: float
    length: float
    moving_cost: float = 1.0
    turnable: bool = False
    clearance: float = 0.0
    fixed: bool = False


class _Product(Schema):
    name: str
    route: list[str] = Field(fail_fast=True)
    volume: float = 1.0


class _Flow(Schema):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    amount: float


class _Clearance(Schema):
    left: str
    right: str
    extra: float


class _Pin(Schema):
    machine: str
    row: int | None = None
    end: End | None = None
    x: list[float] | None = None


class _Closeness(Schema):
    a: str
    b: str
    weight: float


class _Apart(Schema):
    a: str
    b: str
    distance: float


class _Blocked(Schema):
    x: list[float]
    y: list[float]


class _InstanceFile(Schema):
    name: str | None = None
    synthetic: bool = False
    rows: int
    machine_gap: float = 0.0
    row_gap: float = 0.0
    distance: Distance = "paper"
    objective: ObjectiveKey = "both"
    objectives: list[str] | None = None
    empty_rows: bool = True
    spaces: bool = False
    max_moved: int | None = None
    bands: list[list[float]] = Field([], fail_fast=True)
    blocked: list[_Blocked] = Field([], fail_fast=True)
    apart: list[_Apart] = Field([], fail_fast=True)
    closeness: list[_Closeness] = Field([], fail_fast=True)
    unit: str | None = None
    max_length: float | None = None
    max_width: float | None = None
    current: str | None = None
    pins: list[_Pin] = Field([], fail_fast=True)
    neighbours: list[list[str]] = Field([], fail_fast=True)
    machines: list[_Machine] = Field(fail_fast=True)
    products: list[_Product] = Field([], fail_fast=True)
    flows: list[_Flow] = Field([], fail_fast=True)
    clearances: list[_Clearance] = Field([], fail_fast=True)


def parse_native(text: str, default_name: str) -> Instance:
    _check_counts_early(text)
    data = parse_toml(text)
    for key, limit in (("machines", limits.MACHINES), ("products", limits.PRODUCTS)):
        if isinstance(entries := data.get(key), list):
            limits.check_count(key, len(entries), limit)
    file = validate(_InstanceFile, data)
    values: dict[str, Any] = {key: _as_tuples(value) for key, value in file}
    values["name"] = default_name if file.name is None else file.name
    values["machines"] = [Machine(*machine) for machine in values["machines"]]
    if file.objectives is None:
        del values["objectives"]
    elif "objective" in data:
        raise InputError("give objective or objectives, not both")
    elif own := [name for name in file.objectives if ":" in name]:
        raise InputError(
            f"objectives: an instance file runs no code; name {quoted(own[0])} in a study"
            " or in --objectives"
        )
    return Instance(**values)


def parse_stored(text: str, default_name: str) -> Instance:
    """An instance of a results folder, with the names and versions of its own objectives."""
    instance, first = parse_native(text, default_name), text.partition("\n")[0]
    if not first.startswith(_OWN_OBJECTIVES):
        return instance
    try:
        named = dict(json.loads(first.removeprefix(_OWN_OBJECTIVES)))
    except (TypeError, ValueError):
        raise InputError("line 1: the list of objectives is damaged") from None
    functions = [OwnObjective(name, str(version)) for name, version in named.items() if version]
    return instance.override(objectives=list(named), functions=functions)


def _as_tuples(value: object) -> object:
    """An entry's schema lists its keys in the order of the instance's tuple."""
    if isinstance(value, Schema):
        return tuple(vars(value).values())
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _check_counts_early(text: str) -> None:
    """Refuse too many entries without parsing them, where they stand on lines of their own."""
    for what, key, limit in (
        ("machines", "width", limits.MACHINES),
        ("products", "route", limits.PRODUCTS),
    ):
        if text.count(key) > limit:
            lines = re.findall(rf"^(?:[^#\n]*[{{,])?[ \t]*+{key} *+=", text, re.MULTILINE)
            limits.check_count(what, len(lines), limit)


def format_native(instance: Instance) -> str:
    """The file's text. No key names code, so a user's own objective stands in a comment."""
    lines = []
    if instance.objectives.own:
        versions = {own.name: own.version for own in instance.functions}
        named = {name: versions.get(name) for name in instance.objectives.names}
        lines.append(_OWN_OBJECTIVES + json.dumps(named))
    floor_keys = ("unit", "max_length", "max_width", "spaces", "max_moved", "current")
    for key in ("name", "synthetic", *SETTINGS, *floor_keys):
        value = getattr(instance, key)
        if key == "objective" and value not in OBJECTIVES:
            if not instance.objectives.own:
                lines.append(f"objectives = {toml_value(instance.objectives.names)}")
        elif key.endswith("_gap") or value != _InstanceFile.model_fields[key].default:
            lines.append(f"{key} = {toml_value(value)}")
    tables: dict[str, Sequence[object]] = {
        "pins": [
            {key: value for key, value in pin._asdict().items() if value is not None}
            for pin in instance.pins
        ],
        "neighbours": instance.neighbours,
        "bands": instance.bands,
        "blocked": [area._asdict() for area in instance.blocked],
        "apart": [pair._asdict() for pair in instance.apart],
        "machines": [machine._asdict() for machine in instance.machines],
        "products": [
            {"name": name, "route": route} | ({} if volume == 1 else {"volume": volume})
            for name, route, volume in instance.products
        ],
        "flows": [{"from": a, "to": b, "amount": amount} for a, b, amount in instance.flows],
        "clearances": [clearance._asdict() for clearance in instance.clearances],
        "closeness": [pair._asdict() for pair in instance.closeness],
    }
    for key, entries in tables.items():
        if entries:
            lines += [f"{key} = [", *(f"  {toml_value(entry)}," for entry in entries), "]"]
    return "\n".join(lines) + "\n"


def save_instance(instance: Instance, path: PathLike) -> None:
    """Write an instance in the native format.

    Parameters
    ----------
    instance
        The instance, as `load_instance`, `import_instance` or `generate` returns it.
    path
        The TOML file to write. Its folder is made if need be.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {quoted(instance)}")
    data = format_native(instance).encode()
    limits.check_count("bytes in the instance file", len(data), limits.FILE_BYTES)
    write_file(at_home(path), data)
