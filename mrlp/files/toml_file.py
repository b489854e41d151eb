"""TOML files that users write: parsing, checking against a schema, and writing."""

import json
import math
import re
import tomllib
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from mrlp.errors import InputError, quoted, unknown


class Schema(BaseModel):
    """A table of a user's file. Unknown keys are errors, and text is never taken as a number."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


SchemaT = TypeVar("SchemaT", bound=Schema)

_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')[ \t]*+"""
# tomllib takes quadratic time over the first, and Python refuses to print the second.
_EXCESSES = {
    "a key has too many parts": re.compile(rf"[\n\[{{,](?:{_KEY}\.){{128}}"),
    "a number has too many digits": re.compile(r"0[xob][0-9a-fA-F_]{1000}"),
}


def parse_toml(text: str) -> dict[str, object]:
    for problem, pattern in _EXCESSES.items():
        if found := pattern.search("\n" + text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: {problem}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {str(error)[:200]}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return "; write paths with / or in 'single quotes'"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return '; use straight quotes (")'
    if "\u00a0" in line:
        return "; the line holds a non-breaking space"
    if re.search(r"=\s*\d+,\d", line):
        return "; write decimals with a point"
    return ""


def validate(schema: type[SchemaT], data: dict[str, object]) -> SchemaT:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(_describe(schema, first)) from None


def _describe(schema: type[Schema], error: ErrorDetails) -> str:
    path = list(error["loc"])
    if error["type"] == "extra_forbidden":
        key = path.pop()
        problem = unknown("key", key, _keys_at(schema, path))
    elif error["type"] == "missing":
        problem = f"the key {path.pop()!r} is missing"
    elif error["type"] == "literal_error":
        problem = unknown("value", error["input"], re.findall("'(.*?)'", error["msg"]))
    elif error["type"] in ("model_type", "dict_type"):
        problem = f"must be a table such as {{ key = value }}, not {quoted(error['input'])}"
    elif error["type"] == "too_short":
        problem = "must not be empty"
    else:
        problem = f"{error['msg'].replace('Input should', 'must')}, not {quoted(error['input'])}"
    place = ", ".join(f"entry {step + 1}" if isinstance(step, int) else step for step in path)
    return f"{place}: {problem}" if place else problem


def _keys_at(schema: type[Schema], path: list[int | str]) -> list[str]:
    fields = {field.alias or name: field for name, field in schema.model_fields.items()}
    for step in path:
        if step in fields:
            inner: Any = fields[str(step)].annotation
            while get_args(inner):  # unwrap list[T], dict[str, T] and T | None
                inner = [part for part in get_args(inner) if part is not type(None)][-1]
            return _keys_at(inner, path[path.index(step) + 1 :])
    return list(fields)


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object) -> str:
    """Text, a number, a truth value, a list or an inline table, written as TOML."""
    if isinstance(value, dict):
        entries = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {entries} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
