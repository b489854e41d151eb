import logging

import pytest
from problem.samples import MACHINES, ROUTES, write

from mrlp import import_instance


@pytest.fixture
def read(tmp_path, caplog):
    """Import texts or workbooks. `read.warnings()` gives those of the last import."""
    caplog.set_level(logging.INFO, "mrlp")

    def read(machines=MACHINES, routes=ROUTES, current=None, demand=None, rows=2, **options):
        texts = {"machines": machines, "routes": routes, "current": current, "demand": demand}
        paths = {key: write(tmp_path / key, text) for key, text in texts.items() if text}
        caplog.clear()
        return import_instance(**paths, rows=rows, **options)

    read.warnings = lambda: "\n".join(
        record.getMessage() for record in caplog.records if record.levelno == logging.WARNING
    )
    return read
