"""What Çimen Ünlükal and Özçelik (2023) publish, and the built-in instances made from it."""

import csv
import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from mrlp.problem.generator import generate
from mrlp.problem.instance import Instance, Machine, Product


class KnownPoint(NamedTuple):
    source: str  # "de" or "harmony" as published, or "exact"
    area: float
    cost: float
    layout: str  # empty where none is published

    def value(self, name: str) -> float:
        return {"area": self.area, "cost": self.cost}[name]


def _text(name: str) -> str:
    return (files("mrlp.problem") / "data" / name).read_text(encoding="utf-8")


def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(_text(name).splitlines()))


@cache
def _sizes() -> dict[str, dict[str, str]]:
    # Only TP1's data is in print; the others stand in at the same sizes.
    return {
        row["problem"] if row["problem"] == "tp1" else f"synth-{row['problem']}": row
        for row in _table("problem_sizes.csv")
    }


def built_in_names() -> list[str]:
    return list(_sizes())


@cache
def built_in(name: str) -> Instance:
    if name == "tp1":
        return _tp1()
    size = _sizes()[name]
    counts = {key: int(size[key]) for key in ("machines", "products", "rows")}
    return generate(**counts, seed=int(name.removeprefix("synth-tp")), name=name)


def _tp1() -> Instance:
    data = tomllib.loads(_text("tp1.toml"))
    return Instance(
        name=data["name"],
        rows=data["rows"],
        machine_gap=float(data["machine_gap"]),
        row_gap=float(data["row_gap"]),
        machines=tuple(Machine(**machine) for machine in data["machines"]),
        products=tuple(Product(p["name"], tuple(p["route"])) for p in data["products"]),
    )


def published_seconds(instance: Instance) -> float | None:
    """The paper's mean time per run at a built-in instance's size; None for other instances."""
    for name, size in _sizes().items():
        if int(size["machines"]) == instance.n and built_in(name).id == instance.id:
            return float(size["published_seconds_per_run"])
    return None


def published_points(instance: Instance) -> list[KnownPoint]:
    """The published points if the instance has TP1's content, whatever its name; else none."""
    return _tp1_points(instance, "tp1_published.csv")


def exact_front(instance: Instance) -> list[KnownPoint]:
    """The proven front if the instance has TP1's content; else none."""
    return _tp1_points(instance, "tp1_exact_front.csv")


def _tp1_points(instance: Instance, name: str) -> list[KnownPoint]:
    if instance.id != built_in("tp1").id:
        return []
    return [
        KnownPoint(
            row.get("algorithm", "exact"), float(row["area"]), float(row["cost"]), row["layout"]
        )
        for row in _table(name)
    ]
