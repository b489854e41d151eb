"""A study or sweep file, rewritten to take its instances and code from a results folder."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from mrlp.files.toml_file import parse_toml, toml_key, toml_value
from mrlp.formats.suites.catalog import is_suite
from mrlp.problem import paper
from mrlp.search.user_files import ENTRY_FILE
from mrlp.store.manifest import instance_file
from mrlp.store.suite_files import suite_instances
from mrlp.study.plan import Plan, PlannedInstance
from mrlp.study.study_file import as_list

BEST_KNOWN, PUBLISHED = "best-known.csv", "published.csv"
_SETTINGS = ("machine_gap", "row_gap", "distance")

Code = Mapping[str, Mapping[str, bytes]]  # users' files, by version and then by name


def all_code(code: Code) -> dict[str, bytes]:
    """The files side by side, as they lay beside the study."""
    files = {name: content for sources in code.values() for name, content in sources.items()}
    return {name: content for name, content in files.items() if name != ENTRY_FILE}


def stands_alone(text: str, plan: Plan, code: Code) -> bool:
    """Whether the file names no other. The record of a `solve` is no study, and stays as it is."""
    data: dict[str, Any] = parse_toml(text)
    if "instances" not in data:
        return True
    built_in = all(map(_is_built_in, plan.instances))
    entries = [*as_list(data["instances"]), *as_list(data.get("sweep", {}).get("holdout", []))]
    named = all(entry in paper.built_in_names() for entry in entries if isinstance(entry, str))
    return named and built_in and not (code or data.keys() & {"best_known", "published", "plugins"})


def portable(text: str, plan: Plan, code: Code, *, stored_in: str, code_in: str) -> dict[str, Any]:
    """The file's keys, for a results folder and a folder of `all_code` at these relative paths."""
    data: dict[str, Any] = {"name": plan.name} | parse_toml(text)
    from_suites = suite_instances(data)

    def entries(written: object, planned: Sequence[PlannedInstance]) -> list[object]:
        return [entry for entry in as_list(written) if from_suites and is_suite(entry)] + [
            each.name if _is_built_in(each) else stored_in + instance_file(each.id)
            for each in planned
            if each.id not in from_suites
        ]

    tuned_on = len(plan.instances) - len(plan.sweep["settings"]["holdout"] if plan.sweep else ())
    data["instances"] = entries(data["instances"], plan.instances[:tuned_on])
    if not from_suites:  # the stored files have their rows
        data.pop("rows", None)
    if plan.sweep and "holdout" in data["sweep"]:
        data["sweep"]["holdout"] = entries(data["sweep"]["holdout"], plan.instances[tuned_on:])
    if own := next((each.objectives for each in plan.instances if each.objectives.own), None):
        data["objectives"] = own.names  # an instance's file names no code
    if "best_known" in data:
        data["best_known"] = stored_in + BEST_KNOWN
    if data.get("published"):
        data["published"] = [stored_in + PUBLISHED]
    data.pop("plugins", None)
    if code:
        data["plugins"] = code_in
    tables = data.get("algorithms", [data.get("sweep")])
    for entry in (table for table in tables if isinstance(table, dict)):
        name = entry.get("name", entry.get("algorithm"))
        versions = {each.version for each in plan.configurations if each.algorithm == name}
        if len(versions) == 1 and entry.keys() & {"command", "files"}:
            entry |= parse_toml(code.get(min(versions), {}).get(ENTRY_FILE, b"").decode())
    return data


def format_study(data: Mapping[str, Any]) -> str:
    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{toml_key(key)} = {toml_value(value)}\n" for key, value in table.items())

    text = lines({key: value for key, value in data.items() if key not in ("algorithms", "sweep")})
    for entry in data.get("algorithms", ()):
        text += "\n[[algorithms]]\n" + lines(entry if isinstance(entry, dict) else {"name": entry})
    return text + (f"\n[sweep]\n{lines(data['sweep'])}" if "sweep" in data else "")


def best_known_file(data: Mapping[str, Any], plan: Plan) -> dict[str, bytes]:
    """The plan's best-known costs by file name, if the study asks for any."""
    if "best_known" not in data:
        return {}
    file, settings = io.StringIO(), [data.get(key, "") for key in _SETTINGS]
    known = ([i.name, i.best_known, i.rows, *settings] for i in plan.instances if i.best_known)
    csv.writer(file).writerows([["instance", "cost", "rows", *_SETTINGS], *known])
    return {BEST_KNOWN: file.getvalue().encode()}


def published_file(data: Mapping[str, Any], plan: Plan) -> dict[str, bytes]:
    """All that the study's `published` files say of its instances, by file name."""
    entries = [entry for entry in plan.published if not entry.of_suite]
    if not entries:
        return {}
    instances = {instance.id: instance for instance in plan.instances}
    names = list(dict.fromkeys(name for entry in entries for name in entry.objectives))
    columns = ["instance", "source", *names, "mean", "seconds", "optimal", "rows", *_SETTINGS]
    writer = csv.DictWriter(file := io.StringIO(), columns, extrasaction="ignore")
    writer.writeheader()
    for entry in entries:
        instance = instances[entry.instance]
        line = {**data, **entry._asdict(), "instance": instance.name, "rows": instance.rows}
        writer.writerows(line | dict(zip(entry.objectives, p, strict=True)) for p in entry.points)
    return {PUBLISHED: file.getvalue().encode()}


def _is_built_in(instance: PlannedInstance) -> bool:
    names = paper.built_in_names()
    return instance.name in names and paper.built_in(instance.name).id == instance.id
