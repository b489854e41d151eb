"""How a move between rows is measured. Within one row it is always the difference in x."""

import operator
from collections.abc import Callable
from typing import Literal, NamedTuple

Distance = Literal["paper", "perimeter", "rectilinear", "horizontal"]


class Metric(NamedTuple):
    """A move's two legs, along the rows and across them. Kernels read these fields too."""

    round_the_ends: bool  # whether it must leave a row at one of its ends
    common_right_end: bool  # whether that of the longest row counts for all
    y_line: float  # where moves run in a row: 0.0 at its far edge, 0.5 on its centre line
    y_weight: float  # what a unit across the rows counts as


class DistanceRule(NamedTuple):
    metric: Metric
    use: str  # for help: what it is for
    drawn: Literal["in aisles", "overhead", "on one line"]
    note: str  # for drawings: how to read the routes
    join_legs: Callable[[float, float], float] = operator.add


DISTANCE_RULES: dict[Distance, DistanceRule] = {
    "paper": DistanceRule(
        Metric(round_the_ends=True, common_right_end=False, y_line=0.0, y_weight=1.0),
        use="comparing with the paper",
        drawn="in aisles",
        note="Moves follow the aisle beside a row, and change rows round the nearer end."
        " The cost leaves out the dotted stretches.",
    ),
    "perimeter": DistanceRule(
        Metric(round_the_ends=True, common_right_end=True, y_line=0.0, y_weight=1.0),
        use="vehicles",
        drawn="in aisles",
        note="Moves follow the aisle beside a row, and change rows at either side.",
    ),
    "rectilinear": DistanceRule(
        Metric(round_the_ends=False, common_right_end=False, y_line=0.5, y_weight=1.0),
        use="a gantry",
        drawn="overhead",
        note="Moves follow a row's centre line, overhead, then go straight across.",
    ),
    "horizontal": DistanceRule(
        Metric(round_the_ends=False, common_right_end=False, y_line=0.5, y_weight=0.0),
        use="the row-layout literature",
        drawn="on one line",
        note="Only distance along the rows is charged, so moves are drawn on one line.",
    ),
}
