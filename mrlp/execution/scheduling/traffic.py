"""The limits that keep the driver's load and memory bounded, however many workers there are."""

import math

from mrlp.store.checkpoints import Checkpoints

CHECKPOINT_BYTES_PER_SECOND = 50e6
_MOST_BYTES_IN_TRANSFER = 128e6


def report_interval(workers: int) -> float:
    """Seconds between a worker's results.

    With the square root, the driver's load and the work that a kill loses grow equally slowly.
    """
    return max(0.5, math.sqrt(workers) / 2)


class CheckpointTraffic:
    """Shares a fixed bandwidth among the workers, in the order in which they ask."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._checkpoints = checkpoints
        self.bytes_in_transfer = 0
        self._free_from = -math.inf

    def book(self, size: int, now: float) -> float:
        """The time from which a checkpoint of this size may be sent."""
        start = max(now, self._free_from)
        self._free_from = start + size / CHECKPOINT_BYTES_PER_SECOND
        return start

    @property
    def has_room(self) -> bool:
        return self.bytes_in_transfer < _MOST_BYTES_IN_TRANSFER

    @property
    def can_take_more(self) -> bool:
        """False also while the storage lags behind, so that states do not pile up in memory."""
        return self.has_room and self._checkpoints.waiting_bytes < _MOST_BYTES_IN_TRANSFER
