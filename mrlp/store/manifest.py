"""`manifest.json`: the format version, the plan, and where and with what it was run."""

import copy
import json
import os
import platform
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, Self, TypedDict

from mrlp.errors import InputError, at
from mrlp.formats.native import parse_native
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale
from mrlp.search.parameters import BudgetRule
from mrlp.store.folder import Folder
from mrlp.study.plan import Block, Plan, PlannedConfiguration, PlannedInstance

_BOX = ("least_area", "most_area", "most_cost")
FORMAT_VERSION = 2
MANIFEST = "manifest.json"
_PACKAGES = (
    "mrlp",
    "numba",
    "llvmlite",
    "numpy",
    "pyarrow",
    "pandas",
    "ray",
    "optuna",
    "moocore",
    "scipy",
)


class Invocation(TypedDict):
    """One command that worked on the folder."""

    started: str
    host: str
    cpu: str
    cores: int | None
    system: str
    versions: dict[str, str]
    nodes: dict[str, str]  # the CPU of each other host that did runs


class TrialRuns(NamedTuple):
    """The runs on which a sweep may have chosen: these ids, up to this replication."""

    seed: int
    instances: list[str]
    configurations: list[str]
    last: int


@dataclass
class Manifest:
    """`earlier_trials` outlive their plan, because a later study in the folder reuses the runs."""

    plan: Plan
    invocations: list[Invocation]
    earlier_trials: list[TrialRuns] = field(default_factory=list)

    @classmethod
    def following(cls, earlier: "Manifest | None", plan: Plan, invocation: Invocation) -> Self:
        """The manifest with which a command takes over a folder."""
        if earlier is None:
            return cls(plan, [invocation])
        return cls(plan, [*earlier.invocations, invocation], earlier.trial_runs())

    def trial_runs(self) -> list[TrialRuns]:
        """Those of every sweep that has run in the folder."""
        plan, blocks = self.plan, [block for block in self.plan.blocks if block.stage == "trial"]
        if not blocks:
            return self.earlier_trials
        instances = {plan.instances[i].id for block in blocks for i in block.instances}
        tried = {plan.configurations[c].id for block in blocks for c in block.configurations}
        last, others = max(block.last for block in blocks), []
        for earlier in self.earlier_trials:
            if earlier.seed == plan.seed and instances.issuperset(earlier.instances):
                tried.update(earlier.configurations)
                last = max(last, earlier.last)
            else:
                others.append(earlier)
        return [*others, TrialRuns(plan.seed, sorted(instances), sorted(tried), last)]

    def encode(self) -> bytes:
        content = {"format_version": FORMAT_VERSION} | plan_content(self.plan)
        content["earlier_trials"] = [runs._asdict() for runs in self.earlier_trials]
        content["invocations"] = self.invocations
        # One line for each entry of a list keeps a sweep's thousands of them readable.
        entries = [f" {json.dumps(key)}: {_lines(value)}" for key, value in content.items()]
        return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _lines(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n ]"
    return json.dumps(value)


def plan_content(plan: Plan) -> dict[str, object]:
    return {
        "name": plan.name,
        "seed": plan.seed,
        "budget": {plan.budget.unit: plan.budget.amount},
        "sweep": copy.deepcopy(plan.sweep),
        "instances": [
            asdict(i) | {"scale": i.scale and dict(zip(_BOX, i.scale, strict=False))}
            for i in plan.instances
        ],
        "configurations": [vars(configuration) for configuration in plan.configurations],
        "blocks": [
            vars(b) | {"instances": list(b.instances), "configurations": list(b.configurations)}
            for b in plan.blocks
        ],
    }


def find_manifest(folder: Folder) -> Manifest | None:
    data = folder.read(MANIFEST)
    if data is None:
        return None
    try:
        content = json.loads(data)
        if (version := content["format_version"]) <= FORMAT_VERSION:
            earlier_trials = [TrialRuns(**runs) for runs in content.get("earlier_trials", [])]
            return Manifest(_plan_from(content), list(content["invocations"]), earlier_trials)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(
            f"{folder}/{MANIFEST} is damaged or not mrlp's ({type(error).__name__}: {error}). If it"
            " is damaged, delete it and run the study again: no stored run is lost or repeated"
        ) from None
    raise InputError(
        f"{folder} has results format {version}, which is newer than this mrlp's format"
        f" {FORMAT_VERSION}; upgrade mrlp to open it"
    )


def read_manifest(folder: Folder) -> Manifest:
    if manifest := find_manifest(folder):
        return manifest
    raise InputError(f"{folder}: not a results folder, since it has no {MANIFEST}")


def _plan_from(content: Any) -> Plan:
    """`content` is JSON of any shape. The caller reports what a wrong one raises."""
    plan = Plan(
        name=content["name"],
        seed=content["seed"],
        budget=BudgetRule.of(**content["budget"]),
        instances=[
            PlannedInstance(**i | {"scale": Scale(*(i["scale"][key] for key in _BOX))})
            for i in content["instances"]
        ],
        configurations=[PlannedConfiguration(**entry) for entry in content["configurations"]],
        blocks=[Block(**entry) for entry in content["blocks"]],
        sweep=content["sweep"],
    )
    for block in plan.blocks:
        instance, configuration = max(block.instances), max(block.configurations)
        if instance >= len(plan.instances) or configuration >= len(plan.configurations):
            raise IndexError("a block names an instance or a configuration that is not listed")
    return plan


def this_invocation() -> Invocation:
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "cpu": cpu_name(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "versions": {"python": platform.python_version()}
        | {p: metadata.version(p) for p in _PACKAGES},
        "nodes": {},
    }


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text(encoding="utf-8").splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def instance_file(instance_id: str) -> str:
    return f"instances/{instance_id}.toml"


def plugin_folder(version: str) -> str:
    return f"plugins/{version}"


def read_instance(folder: Folder, instance_id: str) -> Instance:
    with at(f"{folder}/{instance_file(instance_id)}"):
        data = folder.read(instance_file(instance_id))
        if data is None:
            raise InputError("the file is missing; running the study again restores it")
        instance = parse_native(data.decode(errors="replace"), instance_id)
        if instance.id != instance_id:
            raise InputError("the file was changed; running the study again restores it")
        return instance
