"""The mrlp command, suspended once it has stored as many runs as its first argument says.

A test that watched the folder instead would come too late on a fast machine.
"""

import sys

import psutil

from mrlp.cli.app import main
from mrlp.execution.scheduling import scheduler
from mrlp.store.writer import Store

remaining = int(sys.argv.pop(1))
add = Store.add


def add_and_count(writer, rows):
    global remaining
    add(writer, rows)
    remaining -= len(rows)


def flush_and_suspend(writer, now):
    writer.flush()
    if remaining <= 0:
        psutil.Process().suspend()


scheduler.report_interval = lambda workers: 1e-6  # one run in each report
Store.add = add_and_count
Store.flush_if_due = flush_and_suspend
main()
