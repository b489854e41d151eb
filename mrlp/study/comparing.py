"""The keys of a study file that say how its configurations are compared."""

import math
import re
from collections.abc import Sequence

from pydantic import Field

from mrlp.errors import InputError, quoted, unknown
from mrlp.files.toml_file import Schema, validate
from mrlp.study.plan import MOST_RUNS, PlannedConfiguration

_LOOK_GROWTH = 1.5  # closer looks save few more runs, and leave workers idle
_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")


class _Replications(Schema):
    least: int = Field(ge=2)
    most: int = Field(ge=2, le=MOST_RUNS)


def looks_of(written: dict[str, object]) -> tuple[int, ...]:
    """The counts of seeds at which `{ least, most }` lets an instance stop."""
    given = validate(_Replications, written)
    if given.least > given.most:
        raise InputError(f"least is {given.least}, which is above most, {given.most}")
    # Evenly on a log scale, since a look that adds few seeds has little of the error rate to spend.
    growth = given.most / given.least
    steps = max(1, round(math.log(growth, _LOOK_GROWTH)))
    return tuple(sorted({round(given.least * growth ** (k / steps)) for k in range(steps + 1)}))


def share_of(percent: object) -> float:
    """0.005 for "0.5%". A bare number is refused, since 0.5 could mean 0.5% or a half."""
    match = _PERCENT.fullmatch(percent) if isinstance(percent, str) else None
    if not match or not 0 < float(match[1]) < 100:
        raise InputError(
            f'must be a percentage above 0 and below 100, such as "0.5%", not {quoted(percent)}'
        )
    return float(match[1]) / 100


def control_among(configurations: Sequence[PlannedConfiguration], written: str) -> str:
    """The id of the one that has this name in the tables, such as "de" or "de F=0.5"."""
    settings = set(re.findall(r"\s(\w+=\S+)", written.lower()))
    bare = re.sub(r"\s+\w+=\S+", "", written)
    named = [c for c in configurations if (c.label or c.algorithm) == written] or [
        c
        for c in configurations
        if (c.label or c.algorithm) == bare
        and settings <= {f"{key}={value}".lower() for key, value in c.parameters.items()}
    ]
    if not named:
        names = dict.fromkeys(c.label or c.algorithm for c in configurations)
        raise InputError(unknown("configuration", written, names))
    if len(named) > 1:
        raise InputError(
            f"{len(named)} configurations are called {quoted(written)}; give the control a label"
            ' of its own, or add its settings, as in "de F=0.5"'
        )
    return named[0].id
