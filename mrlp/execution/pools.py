"""Opening the pool of workers that a placement asks for."""

import logging
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from mrlp.execution.allocation import usable_cores
from mrlp.execution.placement import MOST_WORKERS, Placement
from mrlp.execution.ray.session import job_address, ray_is_running, ray_session
from mrlp.execution.scheduling.local_pool import LocalPool
from mrlp.execution.scheduling.pool import Pool
from mrlp.execution.signals import children_survive_hangup
from mrlp.search.cache import compiled_mark
from mrlp.study.study_file import Study

_COMPILE = """
import pickle, sys
from mrlp.search.starting import compile_kernels
compile_kernels(*pickle.load(sys.stdin.buffer))
"""

_log = logging.getLogger(__name__)


def is_private(placement: Placement) -> bool:
    """Whether mrlp would start a Ray of its own."""
    return not (placement.address or job_address() or ray_is_running())


@contextmanager
def open_pool(placement: Placement, study: Study) -> Iterator[Pool]:
    if placement.workers == 0:
        with closing(LocalPool()) as local_pool:
            yield local_pool
        return
    private = is_private(placement)
    most = placement.workers or (usable_cores() if private else MOST_WORKERS)
    with ExitStack() as stack:
        with children_survive_hangup():
            if private:
                _compile_meanwhile(study, most, stack)
            head = stack.enter_context(ray_session(placement.address, most))
        from mrlp.execution.ray.autoscaling import without_expected_warnings
        from mrlp.execution.ray.ray_pool import RayPool

        stack.enter_context(without_expected_warnings())
        wait = None if private else placement.wait
        yield stack.enter_context(closing(RayPool(head, most, wait)))


def _compile_meanwhile(study: Study, most: int, stack: ExitStack) -> None:
    """Begin on the searches that were never compiled here. Workers wait for that, or take over."""
    by_search = {c.algorithm.search: c for c in study.configurations.values()}
    cold = [c for search, c in by_search.items() if not compiled_mark(search).exists()]
    for configuration in cold:
        name = configuration.algorithm.name
        _log.warning("Compiling %s; this is done once per machine and cached.", name)
    for configuration in cold[:most]:
        with tempfile.TemporaryFile() as job:
            pickle.dump((next(iter(study.instances.values())), configuration), job)
            job.seek(0)
            command, nowhere = [sys.executable, "-P", "-c", _COMPILE], subprocess.DEVNULL
            process = subprocess.Popen(command, stdin=job, stdout=nowhere, stderr=nowhere)
        stack.enter_context(process)
        stack.callback(process.kill)
