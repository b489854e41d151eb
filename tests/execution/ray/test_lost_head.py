"""The driver saves what it holds and ends, whatever becomes of Ray."""

import socket
import threading

import pytest
from execution.ray.lost_head import cancel_job, kill_head, study_under

from mrlp.execution.ray import calls
from mrlp.execution.ray.calls import CallThread, HeadLost, HeadWatch

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.slow
def test_a_killed_head_ends_the_command_with_a_message_and_nothing_lost():
    outcome = study_under(kill_head, delay=1, gap=0)

    assert (outcome.status, outcome.lost) == (1, 0)
    assert "is gone. All finished runs are saved in out" in " ".join(outcome.errors.split())


@pytest.mark.slow
def test_a_cancelled_job_loses_nothing():
    outcome = study_under(cancel_job, delay=1, gap=0.6)

    assert outcome.received
    assert not outcome.lost


def test_a_call_is_waited_for_while_the_head_listens_and_no_longer(monkeypatch):
    monkeypatch.setattr(calls, "_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(calls, "_PATIENCE", 0.02)
    thread, never = CallThread(), threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:
        head = HeadWatch(f"127.0.0.1:{server.getsockname()[1]}")
        assert head.result_of(thread.submit(lambda: never.wait(0.2))) is False
    with pytest.raises(HeadLost):
        head.result_of(thread.submit(never.wait))
    later = thread.submit(lambda: "would start a new Ray")
    thread.close()
    never.set()

    assert not calls.is_done_within(later, 0.1)
