"""An episode is one cooling. The planner decides on it, and an engine runs it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from mrlp.search.base import Search, State
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Integers, Machines

StartLayouts = Callable[[], Machines]
ROOM_NEEDED = 64  # the most points that a unit of any engine adds to the archive
_QUENCH_FROM = 0.96  # of an episode


class Episode(NamedTuple):
    """In the general engine, area stands for the first axis, and `softness` and `strictness` are
    the shares of the time for which penalties are to keep their limits."""

    begin: float  # in evaluations
    end: float
    hot: float
    cold: float
    heat: float  # where `hot` lies between the engine's lowest temperature, 0, and its highest, 1
    area_weight: float  # the cost that a unit of area counts as
    area_cap: float
    excess_weight: float  # the further cost of a unit of area beyond the cap
    softness: float  # a factor on that of the floor's length
    strictness: float  # a factor on the penalty for breaking constraints


class Schedule(NamedTuple):
    """An engine's range of temperatures, and the lengths of its episodes in evaluations."""

    hot: float
    cold: float
    shortest: float
    growth: float  # an episode is longer than `shortest` by at most this share of what was spent
    depth: float  # and by at most this many times the root of it
    restarts: float = 1.0  # a factor on the share of episodes that start from rows by width


class Engine(Protocol):
    def arrays(self) -> State:
        """What a checkpoint must hold."""

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        """Take the start of an episode, and offer it to the archive."""

    def run(self, search: Search, episode: Episode, until: int) -> int:
        """Anneal until the count reaches `until` or the archive is full, and return the count."""


class TunedEngine(Engine, Protocol):
    schedule: Schedule


class Planning(Protocol):
    """It is made from the search and the engine's class."""

    count: Integers  # all that a checkpoint must hold

    @property
    def engine(self) -> Engine: ...

    def next_episode(self, search: Search) -> tuple[StartLayouts, Episode]: ...


@inline
def progress_of(episode: Episode, evaluations: int) -> float:
    """It rises from 0 to 1, and stays there while the episode ends at a temperature of 0."""
    return min((evaluations - episode.begin) / (episode.end - episode.begin) / _QUENCH_FROM, 1.0)
