"""A results folder names a suite's file and does not copy it, since most have no licence."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrlp.files.toml_file import parse_toml, toml_value
from mrlp.formats.loading import instance_of
from mrlp.formats.suites.catalog import is_suite
from mrlp.problem.instance import SETTINGS, Instance
from mrlp.problem.objectives import BUILT_IN
from mrlp.study.instance_list import load_instances
from mrlp.study.study_file import as_list

_FIRST_KEY = "suite_file"
_OVERRIDES = (*SETTINGS, "spaces", "max_moved", "objectives")


def suite_instances(study: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By id, the keys that make each instance which a study file names as `suite:...`."""
    entries = [*as_list(study.get("instances")), *as_list(study.get("sweep", {}).get("holdout"))]
    if not any(map(is_suite, entries)):
        return {}
    settings = {key: study[key] for key in _OVERRIDES if key in study and key != "rows"}
    if not BUILT_IN.keys() >= set(as_list(settings.get("objectives", []))):
        return {}  # finding the id would run the user's code
    rows: list[Any] = as_list(study.get("rows", []))
    loaded = load_instances(list(filter(is_suite, entries)), Path(), rows, settings, warn=False)
    return {
        instance.id: {_FIRST_KEY: source, "rows": instance.rows, **settings}
        for instance, source, *_ in loaded
    }


def naming_file(keys: Mapping[str, Any], name: str) -> str:
    return "".join(
        f"{key} = {toml_value(value)}\n" for key, value in {**keys, "name": name}.items()
    )


def named_instance(text: str) -> Instance | None:
    """The instance of a `naming_file`; None for any other text."""
    if not text.startswith(_FIRST_KEY):
        return None
    keys: dict[str, Any] = parse_toml(text)
    return instance_of(keys.pop(_FIRST_KEY, None), **keys)
