"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

InstanceName = Annotated[
    str, Argument(metavar="INSTANCE", help="A file, or tp1, or synth-tp2 to synth-tp12.")
]
ResultsFolder = Annotated[str, Argument(metavar="DIR", help="A results folder or s3:// address.")]
Rows = Annotated[int | None, Option(metavar="R", help="Override the number of rows.")]
MachineGap = Annotated[float | None, Option(metavar="G", help="Override the gap within a row.")]
RowGap = Annotated[float | None, Option(metavar="G", help="Override the gap between rows.")]
DistanceName = Annotated[
    str | None,
    Option(metavar="D", help="Override the distance: paper, perimeter, rectilinear or horizontal."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON alone.")]
FloorPlan = Annotated[
    str | None, Option(metavar="FILE", help="Save the floor plan as .png, .svg or .pdf.")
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
