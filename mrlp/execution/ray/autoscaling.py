"""Growing with a shared cluster, and waiting for one that has no CPU free."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from unittest.mock import patch

import ray

from mrlp.errors import InputError

_QUIET_SECONDS, _NOTICE_SECONDS = 10.0, 60.0  # before the first notice of waiting, and between two
_ANSWER_SECONDS = 30
_TRIAL_SECONDS = 20.0  # an autoscaler looks at the demand every 5 seconds
_FIRST_PAUSE, _LONGEST_PAUSE = 120.0, 1800.0  # seconds
# What Ray says of actors that wait for a node, of many workers on one, and of a worker's death.
_EXPECTED_WARNINGS = (
    "infeasible resource requests",
    "cannot be scheduled right now",
    "worker processes have been started",
    "A worker died or was killed",
)

_log = logging.getLogger(__name__)


class Cpus(NamedTuple):
    """A cluster's CPUs at one moment. `growing` is None if this Ray does not tell."""

    free: int
    total: float
    growing: bool | None = False


def cluster_cpus() -> Cpus:
    """Ask the head. This may never return."""
    try:
        from ray.autoscaler.v2.sdk import get_cluster_status
    except ImportError:
        # Second best, because Ray aborts the process if the head ends during one of these calls.
        free, every = ray.available_resources(), ray.cluster_resources()
        return Cpus(int(free.get("CPU", 0)), every.get("CPU", 0), growing=None)
    status = get_cluster_status(ray.get_runtime_context().gcs_address, timeout=_ANSWER_SECONDS)
    cpus = [usage for usage in status.cluster_resource_usage if usage.resource_name == "CPU"]
    total, used = sum(usage.total for usage in cpus), sum(usage.used for usage in cpus)
    growing = bool(status.pending_launches or status.pending_nodes) or _first_autoscaler_grows()
    return Cpus(int(total - used), total, growing)


class Demand:
    """Says how many workers to ask a cluster for, and gives up on one that never has a CPU.

    Actors that wait for a CPU are the request to an autoscaler. But Ray makes all workers collect
    garbage while there are any, so a request that brings nothing is withdrawn, and made again
    after ever longer pauses.
    """

    def __init__(self, wait: float, now: float) -> None:
        self._wait = wait
        self._without_since = self._changed = now
        self._next_notice = self._next_request = 0.0
        self._pause = _FIRST_PAUSE
        self._worth_waiting = self.has_just_withdrawn = False
        self._before: tuple[int, float] | None = None  # the pool's size and the cluster's

    def worth_asking_for(self, wanted: int, placed: int, cpus: Cpus, now: float) -> int:
        """All free CPUs and, as the request to an autoscaler, as many again as the pool has."""
        placed_before, total_before = self._before or (placed, cpus.total)
        self._before = placed, cpus.total
        grows = bool(cpus.growing) or cpus.total > total_before
        self._worth_waiting |= grows
        if placed or cpus.free or not wanted:
            # An actor holds its CPU for a while before it answers, which looks like having none.
            self._without_since, self._worth_waiting = now, True
        else:
            self._wait_for_a_cpu(cpus, now)
        within_reach = placed + cpus.free
        if grows:
            self._pause, self._next_request = _FIRST_PAUSE, now
        is_stuck = 0 < placed == placed_before and not (grows or cpus.free) and wanted > placed
        if not is_stuck or cpus.growing is None or now < self._next_request:
            self._changed = now
        self.has_just_withdrawn = now - self._changed > _TRIAL_SECONDS
        if self.has_just_withdrawn:
            self._next_request = now + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        further = max(2, placed) if now >= self._next_request or not placed else 0
        return min(wanted, within_reach + further)

    def _wait_for_a_cpu(self, cpus: Cpus, now: float) -> None:
        if now - self._without_since <= self._wait or now < self._next_notice:
            return
        if not self._worth_waiting:
            raise InputError(
                f"the Ray cluster has no free CPU (of {cpus.total:g}) after {self._wait:g} seconds;"
                " give it longer with --wait SECONDS if nodes are on their way"
            )
        if now - self._without_since > _QUIET_SECONDS:
            awaited = "the autoscaler to add nodes" if cpus.growing else "a free CPU"
            _log.warning("Waiting for %s. Ctrl-C saves and stops.", awaited)
            self._next_notice = now + _NOTICE_SECONDS


def _first_autoscaler_grows() -> bool:
    """The autoscaler's first version reports elsewhere. Ray has no stable API for it."""
    with suppress(Exception):
        from ray.experimental.internal_kv import _internal_kv_get

        report = json.loads(_internal_kv_get("__autoscaling_status"))["autoscaler_report"]
        return bool(report["pending_launches"] or report["pending_nodes"])
    return False


@contextmanager
def without_expected_warnings() -> Iterator[None]:
    """Ray prints these on standard output, whatever its logging level. Others still show."""
    worker = sys.modules.get("ray._private.worker")
    if not (show := getattr(worker, "print_to_stdstream", None)):
        yield
        return

    def show_unexpected(message: Any, *arguments: object, **options: object) -> None:
        text = "".join(message["lines"])
        if not any(warning in text for warning in _EXPECTED_WARNINGS):
            show(message, *arguments, **options)

    with patch.object(worker, "print_to_stdstream", show_unexpected):
        yield
