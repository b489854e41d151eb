"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

from mrlp.problem.distances import DISTANCE_RULES

InstanceName = Annotated[
    str, Argument(metavar="INSTANCE", help="A file, tp1, synth-tp2 to 12, or suite:NAME/STEM.")
]
ResultsFolder = Annotated[str, Argument(metavar="DIR", help="A results folder or s3:// address.")]
_ROWS = Option(metavar="R", help="The number of rows.")
RowCount = Annotated[int, _ROWS]
Rows = Annotated[int | None, _ROWS]
MachineGap = Annotated[
    float | None, Option(metavar="G", help="The gap between neighbours in a row.")
]
RowGap = Annotated[float | None, Option(metavar="G", help="The gap between rows.")]
_DISTANCES = ", ".join(f"{name} for {rule.use}" for name, rule in DISTANCE_RULES.items())
DistanceName = Annotated[str | None, Option(metavar="D", help=f"{_DISTANCES}.")]
MaxLength = Annotated[
    float | None,
    Option(metavar="L", help="The floor's greatest size along the rows; inf for no limit."),
]
MaxWidth = Annotated[
    float | None,
    Option(metavar="W", help="The floor's greatest size across the rows; inf for no limit."),
]
ObjectiveNames = Annotated[
    str | None,
    Option(
        "--objectives",
        metavar="A,B",
        help="One or two of area, cost, closeness, moving and your own module:function.",
    ),
]
Spaces = Annotated[
    bool | None, Option("--spaces/--no-spaces", help="Whether rows may hold free space.")
]
MaxMoved = Annotated[
    int | None, Option(metavar="K", help="How many machines may leave today's place.")
]
UnitCost = Annotated[
    float | None,
    Option(metavar="C", help="What a unit of flow costs per unit of length; gives the payback."),
]
MoveFiles = Annotated[
    list[str] | None,
    Option(
        "--moves",
        metavar="FILE",
        help="Save the list of moves as .csv, or before and after as .png, .svg or .pdf;"
        " repeatable.",
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
InstanceFile = Annotated[
    str, Option("--out", "--output", "-o", metavar="FILE", help="The instance file to write.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON alone.")]
FloorPlans = Annotated[
    list[str] | None,
    Option(
        "--floor-plan",
        metavar="FILE",
        help="Save the floor plan as .png, .svg, .pdf or .dxf, or its coordinates as .csv;"
        " repeatable.",
    ),
]
Out = Annotated[
    str | None,
    Option(
        "--out",
        "-o",
        metavar="DIR",
        help="The results folder or s3:// address. [default: results/NAME]",
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Ray workers; 0 runs without Ray. [default: every core]")
]
Address = Annotated[
    str | None, Option(metavar="HOST:PORT", help="A Ray cluster to run on, or auto.")
]
Wait = Annotated[
    float, Option(metavar="SECONDS", help="How long to wait for a cluster's first free CPU.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Print the plan's size, and run nothing.")]
