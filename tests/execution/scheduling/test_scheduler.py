"""The real scheduler and store, with simulated or unsteady workers."""

import random
import threading
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from commands import assert_same_results, write_study
from simulated_pool import SampleRows, SimulatedPool
from unsteady import UnsteadyPool, run_with_faults

import mrlp
from mrlp.execution.campaign import open_campaign
from mrlp.execution.placement import Placement
from mrlp.execution.scheduling.pool import Lost
from mrlp.store.folder import LocalFolder
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def rows():
    mrlp.run_study(write_study(), out="sample", workers=0)
    return SampleRows(pq.read_table("sample/runs"))


def campaign_of(path, folder=None):
    return open_campaign(load_study(path), folder or LocalFolder("out"), Placement(0), False)


def work(campaign, until=lambda: False):
    campaign.submit(campaign.study.plan.cells())
    while campaign.busy and not until():
        campaign.step()


def test_workers_stay_busy_and_report_less_often_in_a_larger_pool(rows):
    calls_per_run = []
    for workers in (4, 64):
        pool, out = SimulatedPool(workers, lambda _: 1.0, rows), LocalFolder(f"{workers}")
        with pool.in_use(), campaign_of(write_study(replications=50 * workers), out) as campaign:
            work(campaign)
        assert mrlp.status(f"{workers}").complete
        assert pool.busy_share() > 0.95
        calls_per_run.append(pool.calls / (50 * workers))

    assert calls_per_run[1] < calls_per_run[0] / 2


def test_runs_queued_behind_a_slow_one_go_to_idle_workers(rows):
    pool = SimulatedPool(4, lambda run: 30 if run.replication == 50 else 0.1, rows)
    started_on, send = {}, pool.send

    def recording(worker, batch):
        started_on.update((run.replication, worker) for run in batch.runs)
        send(worker, batch)

    pool.send = recording
    with pool.in_use(), campaign_of(write_study(replications=100)) as campaign:
        work(campaign, until=lambda: campaign.counts.done == 99)
        assert pool.now() < 15
    assert len(set(started_on.values())) == 4


def test_many_checkpoints_share_few_files_and_each_goes_back_to_its_run(rows):
    path, sent = write_study(replications=300, budget="{ seconds = 200 }"), {}
    pool = SimulatedPool(300, lambda _: 200, rows, checkpoint=b"state")
    with pool.in_use(), campaign_of(path) as campaign:
        work(campaign, until=lambda: pool.calls and pool.now() > 130)
        assert mrlp.status("out").checkpointed == 300
        assert len(list(Path("out/checkpoints").iterdir())) < 80

    pool = SimulatedPool(300, lambda _: 1, rows)
    send = pool.send
    pool.send = lambda worker, batch: (sent.update(batch.checkpoints), send(worker, batch))
    with pool.in_use(), campaign_of(path) as campaign:
        work(campaign)
    assert Counter(sent.values()) == {b"state": 300}
    assert not list(Path("out/checkpoints").iterdir())


def test_a_stop_saves_every_run_without_waiting_for_its_report(rows):
    pool = SimulatedPool(1000, lambda _: 200, rows, checkpoint=b"state", call_seconds=0)
    path = write_study(replications=1000, budget="{ seconds = 200 }")
    with pool.in_use(), campaign_of(path) as campaign:
        work(campaign, until=lambda: pool.calls and pool.now() > 20)
        stopped = pool.now()
        campaign.release_workers(interrupted=True)
        waited = pool.now() - stopped

    assert mrlp.status("out").checkpointed == 1000
    assert waited < 4  # the report interval is 16 seconds


def test_checkpoint_traffic_keeps_to_its_bandwidth(rows, monkeypatch):
    monkeypatch.setattr("mrlp.execution.scheduling.traffic.CHECKPOINT_BYTES_PER_SECOND", 1000)
    pool = SimulatedPool(50, lambda _: 200, rows, checkpoint=bytes(2000))
    path, saved = write_study(replications=50, budget="{ seconds = 200 }", checkpoint_seconds=1), []
    with pool.in_use(), campaign_of(path) as campaign:
        monkeypatch.setattr(campaign.store.checkpoints, "save", lambda run, _: saved.append(run))
        work(campaign)

    assert 90 <= len(saved) <= 101
    assert len(set(saved)) == 50


def test_work_goes_on_while_the_storage_does_not_answer(monkeypatch):
    monkeypatch.setattr("mrlp.store.writer.FLUSH_SECONDS", 0)
    monkeypatch.setattr("mrlp.execution.scheduling.scheduler._LARGEST_QUEUE", 1)
    answering = threading.Event()

    class Unreachable(LocalFolder):
        def write(self, name, data):
            assert not name.startswith("runs/") or answering.wait(60)
            super().write(name, data)

    with campaign_of(write_study(replications=20), Unreachable("out")) as campaign:
        work(campaign)
        assert (campaign.counts.done, mrlp.status("out").done) == (20, 0)
        answering.set()
    assert mrlp.status("out").done == 20


def test_a_run_that_kills_its_worker_fails_alone(monkeypatch):
    pool = UnsteadyPool(random.Random(2), Counter(), risk=0)
    send, receive, doomed = pool.send, pool.receive, set()

    def sending(worker, batch):
        doomed.update(worker for run in batch.runs if run.replication == 20)
        send(worker, batch)

    def receiving(timeout, most):
        if not doomed:
            return receive(timeout, most)
        pool.drop(worker := doomed.pop())
        return [(worker, Lost("it crashed"))]

    pool.send, pool.receive = sending, receiving
    monkeypatch.setattr("mrlp.execution.campaign.open_pool", lambda *_: nullcontext(pool))
    results = mrlp.run_study(write_study(replications=40), out="out")

    assert len(results.runs) == 39
    assert list(results.failures["replication"]) == [20]
    assert list(results.failures["error"]) == ["its worker was lost 5 times: it crashed"]


def test_faults_at_random_moments_lose_and_repeat_nothing():
    path = write_study(replications=30, budget="{ evaluations = 40000 }", checkpoint_seconds=0.001)
    mrlp.run_study(path, out="undisturbed", workers=0)
    chance, faults = random.Random(1), Counter()
    while faults.total() < 30:
        faults += run_with_faults(path, out := f"out-{chance.random()}", chance)
        assert_same_results(out, "undisturbed")
