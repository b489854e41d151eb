import signal

import pytest

from mrlp.errors import Interrupted
from mrlp.execution.signals import Signals


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_waits_until_work_can_stop(number):
    before = signal.signal(number, signal.default_int_handler)
    try:
        with Signals() as signals, signals.deferred():
            signal.raise_signal(number)
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)

    with pytest.raises(Interrupted) as stop:
        signals.check()
    assert stop.value.signal == number


def test_a_batch_systems_warning_stops_work_unless_the_caller_handles_it():
    with Signals(), pytest.raises(Interrupted):
        signal.raise_signal(signal.SIGUSR2)
    before = signal.signal(signal.SIGUSR2, lambda *_: None)
    try:
        with Signals() as signals:
            signal.raise_signal(signal.SIGUSR2)
    finally:
        signal.signal(signal.SIGUSR2, before)

    assert signals.received is None


def test_under_nohup_a_hangup_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with Signals() as signals:
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, before)

    assert signals.received is None


def test_a_second_ctrl_c_gives_up_saving(monkeypatch):
    with Signals() as signals, signals.deferred():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)  # as `make` passes it on
        assert not signals.gave_up
        monkeypatch.setattr("mrlp.execution.signals._REPEAT_SECONDS", -1)
        with pytest.raises(Interrupted):
            signal.raise_signal(signal.SIGINT)

    assert signals.gave_up


def test_a_system_without_sighup_is_served(monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP")
    with Signals(), pytest.raises(Interrupted):
        signal.raise_signal(signal.SIGINT)
