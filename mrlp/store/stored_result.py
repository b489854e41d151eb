"""A row of the run table as the result that it was made from."""

from collections.abc import Mapping
from typing import Any

from mrlp.search.result import Point, Result, TracePoint


def result_of(row: Mapping[str, Any]) -> Result:
    return Result(
        front=tuple(Point(**point) for point in row["front"]),
        answer=Point(row["area"], row["cost"], row["layout"]),
        evaluations=row["evaluations"],
        seconds=row["seconds"],
        proven=row["proven"],
        trace=tuple(TracePoint(**point) for point in row["trace"]),
        cpu_seconds=row["cpu_seconds"],
        output=row["output"],
        improvements=tuple(TracePoint(**point) for point in row["improvements"]),
    )
