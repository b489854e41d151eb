"""`manifest.json`: the format version, the plan, and where and with what it was run."""

import json
import os
import platform
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict

from mrlp import __version__
from mrlp.errors import InputError, at
from mrlp.formats.native import parse_stored
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Objectives, Scale
from mrlp.search.catalog import BUILT_IN
from mrlp.search.parameters import BudgetRule
from mrlp.store.folder import Folder
from mrlp.store.suite_files import named_instance
from mrlp.study.plan import Block, Plan, PlannedConfiguration, PlannedInstance, Published, Shard

FORMAT_VERSION = 3
MANIFEST, STUDY_AS_RUN = "manifest.json", "as-run.toml"
_PACKAGES = ("numba", "llvmlite", "numpy", "pyarrow", "pandas", "ray", "optuna", "moocore", "scipy")


class Invocation(TypedDict):
    """One command that worked on the folder."""

    started: str
    host: str
    cpu: str
    cores: int | None
    system: str
    versions: dict[str, str]
    commit: NotRequired[str]
    nodes: dict[str, str]  # the CPU of each other host that did runs


class TrialRuns(NamedTuple):
    """The runs on which a sweep may have chosen: these ids, up to this replication."""

    seed: int
    instances: list[str]
    configurations: list[str]
    last: int


@dataclass(frozen=True)
class Manifest:
    """A key that an older file lacks is read with its field's default, here and in the plan.

    Attributes
    ----------
    earlier_trials
        They outlive their plan, because a later study in the folder reuses the runs.
    retired
        The parts of earlier plans whose algorithms are shipped in another version. Their runs
        cannot be made again, so the stored ones stay in the tables.
    first_format, format
        The format in which the folder was begun, and that of the file that was read.
    """

    plan: Plan
    invocations: Sequence[Invocation]
    earlier_trials: Sequence[TrialRuns] = ()
    retired: Sequence[Plan] = ()
    first_format: int = FORMAT_VERSION
    format: int = FORMAT_VERSION

    def followed_by(self, plan: Plan, invocation: Invocation) -> "Manifest":
        """The manifest with which a command takes over the folder."""
        newly = _retired_part(self.plan)
        retired = [*self.retired, newly] if len(newly) else self.retired
        invocations = [*self.invocations, invocation]
        return Manifest(plan, invocations, self.trial_runs(), retired, self.first_format)

    def trial_runs(self) -> Sequence[TrialRuns]:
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
        content["retired"] = list(map(plan_content, self.retired))
        content["first_format"] = self.first_format
        content["invocations"] = list(self.invocations)
        # One line for each entry of a list keeps a sweep's thousands of them readable.
        entries = [f" {json.dumps(key)}: {_lines(value)}" for key, value in content.items()]
        return ("{\n" + ",\n".join(entries) + "\n}\n").encode()


def _lines(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n ]"
    return json.dumps(value)


def is_retired(planned: PlannedConfiguration) -> bool:
    """Whether it is of a built-in algorithm, in a version other than the one that is shipped."""
    shipped = BUILT_IN.get(planned.algorithm)
    return shipped is not None and shipped.version != planned.version and not own_functions(planned)


def own_functions(planned: PlannedConfiguration) -> list[str]:
    """The users' functions that a built-in algorithm is given. They are part of its version."""
    shipped = BUILT_IN.get(planned.algorithm)
    return [
        str(planned.parameters[name])
        for name, parameter in (shipped.parameters if shipped else {}).items()
        if parameter.names_function(planned.parameters.get(name))
    ]


def _retired_part(plan: Plan) -> Plan:
    kept = [index for index, each in enumerate(plan.configurations) if is_retired(each)]
    new_index = {old: new for new, old in enumerate(kept)}
    blocks = (
        replace(
            block, configurations=[new_index[c] for c in block.configurations if c in new_index]
        )
        for block in plan.blocks
    )
    configurations = [plan.configurations[index] for index in kept]
    return Plan(
        plan.name, plan.seed, plan.budget, plan.instances, configurations, [*filter(len, blocks)]
    )


def plan_content(plan: Plan) -> dict[str, object]:
    return {
        "name": plan.name,
        "seed": plan.seed,
        "budget": {plan.budget.unit: plan.budget.amount},
        "sweep": plan.sweep,
        "looks": list(plan.looks),
        "growing": list(plan.growing),
        "margin": plan.margin,
        "control": plan.control,
        "shard": plan.shard and plan.shard._asdict(),
        "instances": [
            vars(i) | {"scale": dict(zip(_scale_keys(i.objective), i.scale, strict=True))}
            for i in plan.instances
        ],
        "published": [entry._asdict() for entry in plan.published],
        "configurations": [vars(configuration) for configuration in plan.configurations],
        "blocks": [
            vars(b) | {"instances": list(b.instances), "configurations": list(b.configurations)}
            for b in plan.blocks
        ],
    }


def _scale_keys(objective: str) -> tuple[str, ...]:
    x, y = (axis.name for axis in Objectives.named(objective).axes)
    return f"least_{x}", f"most_{x}", f"most_{y}", f"least_{y}"


def find_manifest(folder: Folder) -> Manifest | None:
    data = folder.read(MANIFEST)
    if data is None:
        return None
    try:
        content = json.loads(data)
        if (version := content["format_version"]) <= FORMAT_VERSION:
            return Manifest(
                _plan_from(content),
                list(content["invocations"]),
                [TrialRuns(**runs) for runs in content.get("earlier_trials", [])],
                [_plan_from(plan) for plan in content.get("retired", [])],
                int(content.get("first_format", version)),
                version,
            )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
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
        instances=[_instance_from(entry) for entry in content["instances"]],
        configurations=[PlannedConfiguration(**entry) for entry in content["configurations"]],
        blocks=[Block(**entry) for entry in content["blocks"]],
        sweep=content["sweep"],
        **{
            key: content[key] for key in ("looks", "growing", "margin", "control") if key in content
        },
        shard=Shard(**content["shard"]) if content.get("shard") else None,
        published=[Published(**entry) for entry in content.get("published", [])],
    )
    for block in plan.blocks:
        instance, configuration = max(block.instances), max(block.configurations)
        if instance >= len(plan.instances) or configuration >= len(plan.configurations):
            raise IndexError("a block names an instance or a configuration that is not listed")
    return plan


def _instance_from(entry: Any) -> PlannedInstance:
    *required, least_y = _scale_keys(entry["objective"])
    scale = Scale._make(
        [*(entry["scale"][key] for key in required), entry["scale"].get(least_y, 0.0)]
    )
    return PlannedInstance(**entry | {"scale": scale})


def this_invocation() -> Invocation:
    invocation: Invocation = {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "cpu": cpu_name(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "versions": {"python": platform.python_version(), "mrlp": __version__}
        | {p: metadata.version(p) for p in _PACKAGES},
        "nodes": {},
    }
    if commit := commit_of(Path(__file__).parents[2]):
        invocation["commit"] = commit
    return invocation


def commit_of(root: Path) -> str:
    """The commit, and "-dirty" after an edit, if this is the top of a checkout of mrlp itself."""
    with suppress(OSError, subprocess.SubprocessError):
        if b'\nname = "mrlp"' in (root / "pyproject.toml").read_bytes():
            # With its folder named, git looks for no repository further up.
            git = ["git", "--git-dir=.git", "--work-tree=."]
            describe = [*git, "describe", "--always", "--dirty", "--abbrev=64", "--exclude=*"]
            found = subprocess.run(describe, cwd=root, capture_output=True, timeout=10, check=True)
            return found.stdout.decode().strip()
    return ""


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
        text = data.decode(errors="replace")
        instance = named_instance(text) or parse_stored(text, instance_id)
        if instance.id != instance_id:
            raise InputError("the file was changed; running the study again restores it")
        return instance
