"""`mrlp solve`."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

from mrlp.cli import options
from mrlp.errors import InputError, MrlpError, quoted

if TYPE_CHECKING:
    from mrlp.search.parameters import Value

_NAMED_POINTS = ("knee", "smallest", "cheapest")


def solve_command(
    instance: options.InstanceName,
    algorithm: Annotated[
        str, Option(metavar="A", help="Such as annealing, de or exact; or module:function.")
    ] = "annealing",
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")
    ] = None,
    command: Annotated[
        str | None,
        Option(metavar="TEXT", help="Run a program, as in './anneal {instance} {seed} {seconds}'."),
    ] = None,
    files: Annotated[
        list[str] | None,
        Option(
            "--file", metavar="FILE", help="A file that a plug-in or program reads; repeatable."
        ),
    ] = None,
    seed: options.Seed = 1,
    evaluations: Annotated[
        str | None, Option(metavar="N", help="The budget, such as 1000000 or 500n^2.")
    ] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="The budget as search time.")] = None,
    cpu_seconds: Annotated[
        float | None, Option(metavar="S", help="The budget as processor time.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="LAYOUT", help="A layout to start from, or current.")
    ] = None,
    objective: Annotated[str | None, Option(metavar="O", help="both, or cost alone.")] = None,
    rows: options.Rows = None,
    machine_gap: options.MachineGap = None,
    row_gap: options.RowGap = None,
    distance: options.DistanceName = None,
    max_length: options.MaxLength = None,
    max_width: options.MaxWidth = None,
    objectives: options.ObjectiveNames = None,
    spaces: options.Spaces = None,
    max_moved: options.MaxMoved = None,
    unit_cost: options.UnitCost = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Run the searches on this many Ray workers.")
    ] = None,
    searches: Annotated[
        int | None, Option(metavar="N", help="How many to merge. [default: one per worker]")
    ] = None,
    address: options.Address = None,
    wait: options.Wait = 10,
    out: Annotated[
        str | None,
        Option(
            "--out", "-o", metavar="DIR", help="Save checkpoints here; the same command resumes."
        ),
    ] = None,
    report: Annotated[
        str | None, Option(metavar="PAGE.html", help="Write the front and its floor plans.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Save the front as .png, .svg or .pdf.")
    ] = None,
    point: Annotated[
        str,
        Option(
            metavar="P", help="The layout to show and save: knee, smallest, cheapest or a number."
        ),
    ] = "knee",
    floor_plans: options.FloorPlans = None,
    moves: options.MoveFiles = None,
    as_json: options.AsJson = False,
) -> None:
    """Search for one instance's Pareto front.

    The options for rows, gaps, distance and limits override the instance's own.

    Example: mrlp solve tp1 --report front.html --floor-plan plan.dxf
    """
    from mrlp.cli.layouts import check_moves, check_outputs
    from mrlp.cli.solution import Solution
    from mrlp.formats.loading import load_instance
    from mrlp.report.layouts.saving import FRONT_FORMATS, PLAN_FORMATS
    from mrlp.search.own_objectives import with_objectives
    from mrlp.solving.solve import InterruptedSearch, solve

    overrides: dict[str, Any] = {
        "rows": rows,
        "machine_gap": machine_gap,
        "row_gap": row_gap,
        "distance": distance,
        "objective": objective,
        "max_length": max_length,
        "max_width": max_width,
        "objectives": objectives,
        "spaces": spaces,
        "max_moved": max_moved,
    }
    loaded = load_instance(instance, **overrides)
    if start == "current" and rows and not loaded.current and load_instance(instance).current:
        raise InputError(
            f"--rows {rows} drops today's layout, which has another number of rows; leave out"
            " --rows or --start current"
        )
    with redirect_stdout(sys.stderr):  # the user's code may print
        loaded = with_objectives(loaded)
    check_outputs(instance, [report] if report else [], ["html"])
    check_outputs(instance, [plot] if plot else [], FRONT_FORMATS)
    check_outputs(instance, floor_plans or [], PLAN_FORMATS)
    check_moves(instance, loaded, moves or [], unit_cost)
    if point not in _NAMED_POINTS and not re.fullmatch("[1-9][0-9]{0,8}", point):
        choices = f"{', '.join(_NAMED_POINTS)} or a number from 1"
        raise InputError(f"--point takes {choices}, not {quoted(point)}")
    entry = _entry(algorithm, command, files)
    stop = None
    try:
        with redirect_stdout(sys.stderr):  # a plug-in may print
            result = solve(
                loaded,
                algorithm=entry,
                parameters=dict(map(_setting, settings or [])),
                seed=seed,
                evaluations=None if evaluations is None else cast("int | str", _value(evaluations)),
                seconds=seconds,
                cpu_seconds=cpu_seconds,
                start=start,
                searches=searches,
                out=out,
                workers=workers,
                address=address,
                wait=wait,
                progress=True,
            )
    except InterruptedSearch as interruption:
        result, stop = interruption.result, interruption
    with redirect_stdout(sys.stderr):
        solution = Solution(loaded, str(entry["name"]), result, point, unit_cost)
    if as_json:
        solution.print_json()
    else:
        solution.print_text()
    if overrides.pop("objective"):  # `evaluate` has only the newer option
        overrides["objectives"] = ",".join(loaded.objectives.names)
    source = [f"./{instance}" if instance.startswith("-") else instance, *_as_options(overrides)]
    written = solution.save(report, plot, floor_plans or [], moves or [], source)
    if out:
        from mrlp.store.locations import open_folder

        written.append(str(open_folder(out)))  # without the keys of an s3:// address
    if written:
        print(f"Wrote {', '.join(written)}", file=sys.stderr if as_json else sys.stdout)
    if stop:
        raise stop
    if not result.feasible:
        raise MrlpError("no layout was found that keeps the constraints")


def _as_options(overrides: dict[str, Any]) -> Iterator[str]:
    for key, value in overrides.items():
        option = key.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{option}" if value else f"--no-{option}"
        elif value is not None:
            yield from (f"--{option}", str(value))


def _entry(algorithm: str, command: str | None, files: list[str] | None) -> dict[str, object]:
    """The options as a study's entry would have them."""
    entry: dict[str, object] = {"name": algorithm}
    if command is not None:
        try:
            # On Windows, a backslash is part of a path.
            words = shlex.split(command.replace("\\", "/") if sys.platform == "win32" else command)
        except ValueError as error:
            raise InputError(f"--command {quoted(command)}: {str(error).lower()}") from None
        entry = {"name": "program" if algorithm == "annealing" else algorithm, "command": words}
    return entry | ({"files": files} if files else {})


def _setting(text: str) -> tuple[str, "Value"]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {quoted(text)}: write NAME=VALUE, such as F=0.7")
    return name.strip(), _value(value.strip())


def _value(text: str) -> "Value":
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return int(text) if re.fullmatch(r"[-+]?[\d_]+", text) else float(text)
    except ValueError:
        return text
