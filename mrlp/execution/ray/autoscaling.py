"""Growing with a shared cluster, and waiting for one that has no CPU free."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from unittest.mock import patch

import ray

from mrlp.errors import InputError

_NOTICE_SECONDS = 60.0
# What Ray says of actors that wait for a node, of many workers on one, and of a worker's death.
_EXPECTED_WARNINGS = (
    "infeasible resource requests",
    "cannot be scheduled right now",
    "worker processes have been started",
    "A worker died or was killed",
)

_log = logging.getLogger(__name__)


class CpuWatch:
    """Says how many workers to ask a cluster for, and gives up on one that never has a CPU."""

    def __init__(self, wait: float) -> None:
        self.within_reach = 0  # the CPUs that the pool has or could take
        self._wait = wait
        self._without_since = time.monotonic()
        self._next_notice = 0.0
        self._worth_waiting = False
        self._first_total = _total_cpus()

    def worth_asking_for(self, wanted: int, placed: int) -> int:
        """All free CPUs and, as the request to an autoscaler, as many again as the pool has."""
        free = free_cpus()
        self.within_reach = placed + free
        if placed or free or not wanted:
            # An actor holds its CPU for a while before it answers, which looks like having none.
            self._without_since, self._worth_waiting = time.monotonic(), True
        else:
            self._wait_for_a_cpu()
        return min(wanted, placed + free + max(2, placed))

    def _wait_for_a_cpu(self) -> None:
        now = time.monotonic()
        if now - self._without_since <= self._wait or now < self._next_notice:
            return
        growing, total = _can_grow(), _total_cpus()
        self._worth_waiting |= growing or total > self._first_total
        if not self._worth_waiting:
            raise InputError(
                f"the Ray cluster has no free CPU (of {total:g}) after {self._wait:g} seconds;"
                " give it longer with --wait SECONDS if nodes are on their way"
            )
        if now - self._without_since > 10:
            awaited = "the autoscaler to add nodes" if growing else "a free CPU"
            _log.warning("Waiting for %s. Ctrl-C saves and stops.", awaited)
            self._next_notice = now + _NOTICE_SECONDS


def free_cpus() -> int:
    return int(ray.available_resources().get("CPU", 0))


def _total_cpus() -> float:
    return float(ray.cluster_resources().get("CPU", 0))


def _can_grow() -> bool:
    """Whether an autoscaler is starting nodes. Ray has no stable API for it, so this may miss."""
    with suppress(Exception):
        from ray.autoscaler.v2.sdk import get_cluster_status

        status = get_cluster_status(ray.get_runtime_context().gcs_address, timeout=2)
        if status.pending_launches or status.pending_nodes:
            return True
    with suppress(Exception):  # the first version of the autoscaler
        from ray.experimental.internal_kv import _internal_kv_get

        report = json.loads(_internal_kv_get("__autoscaling_status"))["autoscaler_report"]
        return bool(report["pending_launches"] or report["pending_nodes"])
    return False


@contextmanager
def without_expected_warnings() -> Iterator[None]:
    """Ray prints these on standard output, whatever its logging level. Others still show."""
    from ray._private import worker

    show = getattr(worker, "print_to_stdstream", None)

    def show_unexpected(message: Any, *arguments: object, **options: object) -> None:
        text = "".join(message["lines"])
        if show and not any(warning in text for warning in _EXPECTED_WARNINGS):
            show(message, *arguments, **options)

    with patch.object(worker, "print_to_stdstream", show_unexpected, create=True):
        yield
