"""The names by which tables tell instances and configurations apart."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from mrlp.search.parameters import BudgetRule, Value
from mrlp.study.plan import PlannedConfiguration, PlannedInstance


@dataclass(frozen=True)
class Contender:
    """A configuration under a budget: runs under different budgets are never pooled."""

    configuration: PlannedConfiguration
    budget: BudgetRule
    retired: bool = False  # of an older version of its algorithm, which the study has left behind

    @property
    def name(self) -> str:
        name = self.configuration.label or self.configuration.algorithm
        return f"{name} (version {self.configuration.version})" if self.retired else name


def named_apart(instances: list[PlannedInstance]) -> list[PlannedInstance]:
    """Different instances of one name get the start of their id."""
    uses = Counter(instance.name for instance in instances)
    return [
        i if uses[i.name] == 1 else replace(i, name=f"{i.name} [{i.id[:6]}]") for i in instances
    ]


def labels_of(contenders: list[Contender]) -> list[str]:
    """Short, distinct names: each shows only what tells it from others of its name."""
    by_name = defaultdict(list)
    for index, contender in enumerate(contenders):
        by_name[contender.name].append(index)
    several_budgets = len({contender.budget for contender in contenders}) > 1
    labels = [""] * len(contenders)
    for name, indices in by_name.items():
        group = [contenders[index].configuration for index in indices]
        keys = dict.fromkeys(key for configuration in group for key in configuration.parameters)
        varying = [key for key in keys if len({repr(c.parameters.get(key)) for c in group}) > 1]
        for index, configuration in zip(indices, group, strict=True):
            values = configuration.parameters
            words = [
                name,
                *(f"{key}={value_text(values[key])}" for key in varying if key in values),
            ]
            labels[index] = " ".join(words)
            if several_budgets:
                labels[index] += f" ({contenders[index].budget})"
    uses = Counter(labels)
    return [
        label if uses[label] == 1 else f"{label} [{contender.configuration.id[:6]}]"
        for label, contender in zip(labels, contenders, strict=True)
    ]


def value_text(value: Value | None) -> str:
    """A parameter's value as a study file spells it, without quotes."""
    return "none" if value is None else str(value).lower() if type(value) is bool else str(value)
