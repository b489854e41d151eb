"""What the scheduler needs of a pool of workers."""

from dataclasses import dataclass
from typing import Protocol

from mrlp.execution.scheduling.batch import Batch, BatchResult

# Starting a worker takes the driver's time too, so a pool grows in steps, and not while more
# than a step's worth of events wait for the driver.
GROWTH_SECONDS, MOST_STARTED_AT_ONCE = 0.5, 100


@dataclass(frozen=True)
class Joined:
    """A new worker is ready for its first batch."""


@dataclass(frozen=True)
class Lost:
    """A worker has died, and the pool has dropped it."""

    cause: str


Event = Joined | BatchResult | Lost


class Pool(Protocol):
    """Workers are known by number, and a number is never used again.

    Attributes
    ----------
    hosts
        The CPU of each host that has had a worker.
    capacity
        How many workers it could have at present.
    shared
        Whether others could use the CPU of a worker that is dropped.
    """

    hosts: dict[str, str]
    capacity: int
    shared: bool

    def now(self) -> float:
        """The pool's clock, in seconds."""

    def resize(self, wanted: int) -> None:
        """Say how many workers could be busy."""

    def send(self, worker: int, batch: Batch) -> None:
        """Each batch is answered by one result. Only a stop may be sent while one is awaited."""

    def receive(self, timeout: float, most: int) -> list[tuple[int, Event]]:
        """What has happened to workers, oldest first. Waits so long for the first event."""

    def drop(self, worker: int) -> None:
        """End a worker. Nothing more is received from it."""
