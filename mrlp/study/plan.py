"""The plan of a study: plain data from which every run and its id follow."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, NotRequired, TypedDict

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.problem.layout import format_layout
from mrlp.problem.objectives import Objectives, Scale
from mrlp.search.algorithm import START, Configuration
from mrlp.search.parameters import Budget, BudgetRule, Value

MOST_RUNS = 2_000_000
MOST_CONFIGURATIONS = 50_000
MOST_INSTANCES = 5_000
SEED_LIMIT = 2**53  # a smaller seed survives a table's conversion to floats


# Measuring a scale takes longer than loading the instance, so `Study.scaled` does it, and only
# for a study that is run.
_UNMEASURED = Scale(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class PlannedInstance:
    """`objective` is `Objectives.key`. `current` stands for today's layout in the ids of runs."""

    id: str
    name: str
    machines: int
    pairs: int
    rows: int
    objective: str
    synthetic: bool
    best_known: float | None = None
    scale: Scale = _UNMEASURED
    current: str = ""

    @classmethod
    def of(
        cls, instance: Instance, best_known: float | None = None, scale: Scale = _UNMEASURED
    ) -> "PlannedInstance":
        return cls(
            id=instance.id,
            name=instance.name,
            machines=instance.n,
            pairs=len(instance.pairs),
            rows=instance.rows,
            objective=instance.objectives.key,
            synthetic=instance.synthetic,
            best_known=best_known,
            scale=scale,
            current=current_key(instance),
        )

    @property
    def objectives(self) -> Objectives:
        return Objectives.named(self.objective)

    @property
    def name_without_rows(self) -> str:
        return self.name.replace(rows_suffix(self.rows), "")


def current_key(instance: Instance) -> str:
    """A hash of today's layout, which an instance's id leaves out; empty if there is none."""
    layout = instance.current_layout
    return "" if layout is None else _hash(format_layout(layout))[:16]


def rows_suffix(rows: int) -> str:
    """What a name gains when a study takes the instance with several numbers of rows."""
    return " (1 row)" if rows == 1 else f" ({rows} rows)"


@dataclass(frozen=True)
class PlannedConfiguration:
    id: str
    algorithm: str
    version: str
    parameters: dict[str, Value]
    label: str | None = None  # the user's own name for it
    deterministic: bool = False  # a study runs only its first replication

    @classmethod
    def of(cls, configuration: Configuration, label: str | None = None) -> "PlannedConfiguration":
        algorithm, values = configuration.algorithm, dict(configuration.values)
        key = _hash(configuration.identity)[:16]
        return cls(key, algorithm.name, algorithm.version, values, label, algorithm.deterministic)

    @property
    def starts_from_current(self) -> bool:
        return self.parameters.get(START) == "current"


@dataclass(frozen=True)
class Block:
    """These configurations on these instances, for a range of replications counted from 1.

    A search of `solve` is a block of one run, with its own `seed` and share of the `evaluations`.
    """

    stage: str  # "study", or a sweep's "trial", "confirmation" or "ablation"
    instances: Sequence[int]
    configurations: Sequence[int]
    first: int
    last: int
    seed: int | None = None
    evaluations: int | None = None

    def __len__(self) -> int:
        return len(self.instances) * len(self.configurations) * (self.last - self.first + 1)


class Cell(NamedTuple):
    """What the replications of one configuration on one instance share."""

    instance: PlannedInstance
    configuration: PlannedConfiguration
    budget: Budget
    stage: str
    replications: range
    seed: int | None  # if it does not follow from the replication


class Run(NamedTuple):
    """Its id is the hash of all that decides it: instance, start, configuration, budget, seed."""

    id: str
    cell: Cell
    replication: int
    seed: int

    def __str__(self) -> str:
        settings = " ".join(f"{k}={v}" for k, v in self.cell.configuration.parameters.items())
        what = f"{self.cell.configuration.algorithm} {settings}".strip()
        return f"{self.cell.instance.name}, {what}, replication {self.replication}"


class SweepSettings(TypedDict):
    """The `[sweep]` table with its defaults filled in. Its other keys are only ever compared."""

    algorithm: str
    version: str
    method: str
    score: str
    trials: int
    space: dict[str, object]
    holdout: list[str]  # the names of the plan's last instances


class SweepRecord(TypedDict):
    """A sweep as its manifest holds it. Configurations stand as their ids."""

    settings: SweepSettings
    baseline: str
    winner: str | None
    finished: bool
    race: NotRequired[dict[str, object]]  # from `History.encode`
    ablation: NotRequired[list[str]]  # the path from the baseline to the winner


class Shard(NamedTuple):
    """Part `number` of `parts`, counted from 1, of a study that has `replications` at most."""

    number: int
    parts: int
    replications: int


class Published(NamedTuple):
    """What one source reports for an instance: a value of one objective, or a front of two."""

    instance: str  # its id
    source: str
    objectives: Sequence[str]
    points: Sequence[Sequence[float]]
    mean: float | None = None  # of the source's runs
    seconds: float | None = None
    optimal: bool = False
    hypervolume: float | None = None  # scaled, of a front of which `points` has only the ends
    of_suite: bool = False


@dataclass(frozen=True)
class Plan:
    """No two blocks share a run. A sweep or a sequential study makes larger plans as it goes.

    Attributes
    ----------
    looks
        The counts of seeds at which an instance of a sequential study may stop; otherwise empty.
    growing
        The instances that may still get more seeds than their blocks have.
    margin
        The relative difference below which two configurations are the same; 0 if none is given.
    control
        The id of the only configuration against which the others are tested.
    shard
        Given if the blocks are a share of the study. All else is that of the whole study.
    """

    name: str
    seed: int
    budget: BudgetRule
    instances: Sequence[PlannedInstance]
    configurations: Sequence[PlannedConfiguration] = ()
    blocks: Sequence[Block] = ()
    sweep: SweepRecord | None = None
    looks: Sequence[int] = ()
    growing: Sequence[int] = ()
    margin: float = 0.0
    control: str | None = None
    shard: Shard | None = None
    published: Sequence[Published] = ()

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def finished(self) -> bool:
        """Whether no more runs will be planned."""
        return not self.growing and (self.sweep is None or self.sweep["finished"])

    @property
    def most_replications(self) -> int:
        if self.looks:
            return self.looks[-1]
        if self.shard:
            return self.shard.replications
        return max((block.last for block in self.blocks), default=0)

    @property
    def seeds(self) -> dict[int, int]:
        """The last replication of each instance that has a block."""
        blocks = sorted(self.blocks, key=lambda block: block.last)
        return {instance: block.last for block in blocks for instance in block.instances}

    def at_most(self) -> "Plan":
        """The largest plan that a study can grow to."""
        most = dict.fromkeys(self.growing, self.most_replications)
        return self.with_seeds(self.seeds | most) if most else self

    def with_seeds(self, seeds: Mapping[int, int]) -> "Plan":
        """A study's plan in which these instances have so many replications, and others none."""
        blocks: list[Block] = []
        for last, instances in groupby(sorted(seeds), key=seeds.__getitem__):
            blocks += self.study_blocks(list(instances), range(len(self.configurations)), 1, last)
        return replace(self, blocks=tuple(blocks))

    def study_blocks(
        self, instances: Sequence[int], configurations: Iterable[int], first: int, last: int
    ) -> Iterator[Block]:
        """These replications, of which a deterministic configuration has only the first."""
        for once, alike in groupby(configurations, lambda c: self.configurations[c].deterministic):
            if first <= (end := min(1, last) if once else last):
                yield Block("study", instances, list(alike), first, end)

    def cells(self, blocks: Iterable[Block] | None = None) -> Iterator[Cell]:
        """Those of some blocks, or of the whole plan."""
        budgets = [self.budget.resolve(instance.machines) for instance in self.instances]
        for block in self.blocks if blocks is None else blocks:
            shared = block.stage, range(block.first, block.last + 1), block.seed
            for i in block.instances:
                budget = Budget(block.evaluations) if block.evaluations else budgets[i]
                for c in block.configurations:
                    yield Cell(self.instances[i], self.configurations[c], budget, *shared)

    def runs(self, cells: Iterable[Cell] | None = None) -> Iterator[Run]:
        """A seed does not depend on the configuration, so comparisons can pair runs by seed."""
        for cell in self.cells() if cells is None else cells:
            shared = f"{cell.instance.id} {cell.configuration.id} {budget_json(cell.budget)}"
            if cell.instance.current and cell.configuration.starts_from_current:
                shared += f" from {cell.instance.current}"
            for replication in cell.replications:
                seed = cell.seed
                if seed is None:
                    seed = _seed_from(f"{self.seed} {cell.instance.id} {replication}")
                yield Run(_hash(f"{shared} {seed}")[:32], cell, replication, seed)


def joined(parts: Sequence[Plan]) -> Plan:
    """The plan of a whole study from those of its shards. An absent shard's runs are missing."""
    first = parts[0]
    start = first.looks[0] if first.looks else first.most_replications
    seeds = dict.fromkeys(range(len(first.instances)), start)
    growing = set(seeds if first.looks else ())
    for part in parts if first.looks else ():
        seeds |= {instance: max(last, seeds[instance]) for instance, last in part.seeds.items()}
        growing -= part.seeds.keys() - set(part.growing)
    return replace(first.with_seeds(seeds), growing=sorted(growing), shard=None)


def seed_of(*parts: object) -> int:
    """A seed below `SEED_LIMIT`: the first 53 bits of a hash."""
    return _seed_from(" ".join(map(str, parts)))


def _seed_from(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 11


@lru_cache(maxsize=256)
def budget_json(budget: Budget) -> str:
    return json.dumps({unit: amount for unit, amount in vars(budget).items() if amount})


def check_size(*, instances: int = 0, configurations: int = 0, runs: int = 0) -> None:
    """Refuse a plan that passes a limit, by as much of its size as is known."""
    for what, count, limit in [
        ("instances", instances, MOST_INSTANCES),
        ("configurations", configurations, MOST_CONFIGURATIONS),
        ("runs", runs, MOST_RUNS),
    ]:
        if count > limit:
            raise InputError(f"the plan has {count:,} {what}, but the limit is {limit:,}; split it")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
