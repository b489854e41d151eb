"""What mrlp asks of a cluster that can grow, and of one that cannot."""

import sys

import pytest

from mrlp.execution.ray import autoscaling
from mrlp.execution.ray.autoscaling import Cpus, Demand

HOUR = 3600


def seconds_with_a_request(cpus_at):
    demand = Demand(wait=10, now=0)
    return [now for now in range(HOUR) if demand.worth_asking_for(1000, 8, cpus_at(now), now) > 8]


def test_a_cluster_that_cannot_grow_is_seldom_asked():
    asked = seconds_with_a_request(lambda _: Cpus(free=0, total=8))

    assert asked[:20] == list(range(20))
    assert len(asked) < 0.04 * HOUR
    assert asked[-1] > HOUR / 2


@pytest.mark.parametrize("growing", [True, None])
def test_the_request_stays_while_nodes_come_or_ray_does_not_tell(growing):
    assert len(seconds_with_a_request(lambda _: Cpus(0, 8, growing))) == HOUR


def test_a_cpu_that_is_freed_in_a_pause_is_taken_at_once():
    assert 100 in seconds_with_a_request(lambda now: Cpus(free=int(now == 100), total=8))


def test_a_ray_without_the_private_hooks_still_serves(monkeypatch):
    for module in ("_private.worker", "autoscaler.v2.sdk", "experimental.internal_kv"):
        monkeypatch.setitem(sys.modules, f"ray.{module}", None)

    monkeypatch.setattr("ray.available_resources", lambda: {"CPU": 3.0})
    monkeypatch.setattr("ray.cluster_resources", lambda: {"CPU": 8.0})

    with autoscaling.without_expected_warnings():
        assert autoscaling.cluster_cpus() == Cpus(free=3, total=8, growing=None)
