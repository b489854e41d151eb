"""What `solve` is asked to do."""

from typing import TYPE_CHECKING, NamedTuple

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.parameters import Budget
from mrlp.search.scale import Scale

if TYPE_CHECKING:
    from mrlp.search.base import Search


class Task(NamedTuple):
    instance: Instance
    configuration: Configuration
    budget: Budget
    seed: int
    scale: Scale

    def start(self, member: int = 0, members: int = 1) -> "Search":
        """One of the searches that share the task. The first has the task's own seed."""
        from mrlp.search.starting import start_search  # late, so that bad input is refused fast

        budget, seed = self.budget, self.seed + (member << 64)
        if budget.evaluations:
            budget = Budget((budget.evaluations + members - 1 - member) // members)
        team = member, members
        return start_search(self.instance, self.configuration, budget, seed, self.scale, team)
