"""What an import made of the tables, for the user to check."""

from collections.abc import Sequence

from mrlp.files.table import listed
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance, Pin, Product
from mrlp.problem.limits import LARGEST_NUMBER

_MOST_PRODUCTS, _MOST_STEPS = 8, 20


def summary(instance: Instance, products: Sequence[Product]) -> list[str]:
    machines = [f"{m.name} ({m.width:.10g} × {m.length:.10g})" for m in instance.machines]
    gaps = f"machine gap {instance.machine_gap:.10g}, row gap {instance.row_gap:.10g}"
    return [
        f"Machines ({instance.n:,}), width × length: {listed(machines)}",
        *_traffic(instance, products),
        *_constraints(instance),
        *_today(instance),
        f"Rows {instance.rows}, {gaps}, distance {instance.distance}",
    ]


def _traffic(instance: Instance, products: Sequence[Product]) -> list[str]:
    lines = []
    if products:
        volume = sum(product.volume for product in products)
        lines.append(f"Products ({len(products):,}), with a volume of {volume:,.10g} in all:")
        for name, route, volume in products[:_MOST_PRODUCTS]:
            steps = " > ".join(route[:_MOST_STEPS]) + (" > ..." if len(route) > _MOST_STEPS else "")
            lines.append(f"  {name}, volume {volume:.10g}: {steps}")
        if len(products) > _MOST_PRODUCTS:
            lines.append(f"  and {len(products) - _MOST_PRODUCTS:,} more")
    total = sum(instance.pairs.values())
    lines.append(f"Total flow {total:.10g}, between {len(instance.pairs):,} pairs of machines")
    linked = {place for pair in instance.pairs for place in pair}
    if idle := [m.name for place, m in enumerate(instance.machines) if place not in linked]:
        lines.append(f"Nothing moves to or from: {listed(idle)}")
    return lines


def _constraints(instance: Instance) -> list[str]:
    limits = {"long": instance.max_length, "wide": instance.max_width}
    parts = {
        "The floor is at most": [f"{size:.10g} {side}" for side, size in limits.items() if size],
        "Pinned:": list(map(_pinned, instance.pins)),
        "Fixed where they stand:": [instance.machines[m].name for m in instance.fixed],
        "Apart:": [f"{a} and {b} by {distance:g}" for a, b, distance in instance.apart],
        "Blocked:": [
            f"x {x[0]:g} to {x[1]:g} at y {y[0]:g} to {y[1]:g}" for x, y in instance.blocked
        ],
        "Neighbours:": [f"{one} and {other}" for one, other in instance.neighbours],
    }
    return [f"{heading} {listed(items)}" for heading, items in parts.items() if items]


def _pinned(pin: Pin) -> str:
    places = [
        pin.row and f"row {pin.row}",
        pin.end and f"{pin.end} end",
        pin.x and pin.x[0] and f"x at least {pin.x[0]:g}",
        pin.x and pin.x[1] < LARGEST_NUMBER and f"x at most {pin.x[1]:g}",
    ]
    return f"{pin.machine} ({', '.join(str(place) for place in places if place)})"


def _today(instance: Instance) -> list[str]:
    if not instance.current_layout:
        return []
    today = evaluate_layout(instance, instance.current_layout)
    size = f"{today.length:.10g} long and {today.width:.10g} wide"
    lines = [
        f"Today's layout is {size}, with the area {today.area:.10g} and the cost {today.cost:.10g}"
    ]
    return lines + [f"  it breaks {violation}" for violation in today.violations]
