"""`mrlp evaluate` and `mrlp generate`."""

import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from mrlp.cli import options
from mrlp.cli.printing import number
from mrlp.report.prose.wording import counted, marked


def evaluate_command(
    instance: options.InstanceName,
    layout: Annotated[
        str,
        Argument(metavar="LAYOUT", help="Rows of machine numbers or names, in quotes; or current."),
    ],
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
    floor_plans: options.FloorPlans = None,
    moves: options.MoveFiles = None,
    as_json: options.AsJson = False,
) -> None:
    """Work out the objectives of one layout, and name the constraints that it breaks.

    The options for rows, gaps, distance and limits override the instance's own.

    Example: mrlp evaluate tp1 "10-8-12 / 9-2-3 / 1-6-11-4-5-7" --floor-plan plan.dxf
    """
    from mrlp.cli import layouts
    from mrlp.formats.loading import evaluate, instance_of
    from mrlp.report.layouts import saving
    from mrlp.report.prose import layout_words
    from mrlp.search.own_objectives import with_objectives

    loaded = instance_of(
        instance,
        rows=rows,
        machine_gap=machine_gap,
        row_gap=row_gap,
        distance=distance,
        max_length=max_length,
        max_width=max_width,
        objectives=objectives,
        spaces=spaces,
        max_moved=max_moved,
    )
    with redirect_stdout(sys.stderr):  # the user's code may print
        loaded = with_objectives(loaded)
        found = evaluate(loaded, layout)
        values = asdict(found) | found.objectives
    layouts.check_outputs(instance, floor_plans or [], saving.PLAN_FORMATS)
    layouts.check_moves(instance, loaded, moves or [], unit_cost)
    for path in floor_plans or []:
        saving.save_floor_plan(loaded, layout, path)
    for path in moves or []:
        saving.save_moves(loaded, layout, path)
    if as_json:
        print(json.dumps(layouts.evaluation_json(found, unit_cost)))
        return
    unit = f", sizes in {loaded.unit}" if loaded.unit else ""
    print(f"{marked(loaded.name, loaded.synthetic)}, {loaded.distance} distance{unit}")
    for key, value in values.items():
        print(f"  {key:<{max(map(len, values))}} {number(value)}")
    layouts.print_rows(loaded, layout)
    if found.violations:
        print(f"Infeasible: it breaks {counted(len(found.violations), 'constraint')}.")
        layouts.print_violations(found)
    elif loaded.constrained:
        print("Feasible: it keeps every constraint.")
    if found.change:
        layouts.print_sentence(layout_words.savings(loaded, found.change))
        layouts.print_moves(loaded, found.change, unit_cost)
    if written := [*(floor_plans or []), *(moves or [])]:
        print(f"Wrote {', '.join(written)}")


def generate_command(
    machines: Annotated[int, Option(metavar="N", help="The number of machines.")],
    products: Annotated[int, Option(metavar="P", help="The number of products.")],
    rows: options.RowCount,
    out: options.InstanceFile,
    seed: options.Seed = 1,
) -> None:
    """Write a synthetic instance.

    Example: mrlp generate --machines 30 --products 15 --rows 5 -o plant.toml
    """
    from mrlp.formats.native import save_instance
    from mrlp.problem.generator import generate

    instance = generate(machines=machines, products=products, rows=rows, seed=seed)
    save_instance(instance, out)
    sizes = counted(machines, "machine"), counted(products, "product"), counted(rows, "row")
    print(f"Wrote {out}: {marked(instance.name, True)}, {', '.join(sizes)}.")
