"""What `solve` is asked, and what it raises when it is stopped."""

from typing import NamedTuple

from mrlp.errors import Interrupted
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.parameters import BudgetRule
from mrlp.search.result import Result


class SolveRequest(NamedTuple):
    instance: Instance
    configuration: Configuration
    budget: BudgetRule
    seed: int


class InterruptedSearch(Interrupted):
    """`result` holds what was found until then."""

    def __init__(self, signal: int, result: Result, advice: str = "") -> None:
        message = f"Interrupted; the front is the one found until then. {advice}"
        super().__init__(signal, message.strip())
        self.result = result
