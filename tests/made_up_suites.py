"""Small files of our own in the place of a suite's, which the project may not hold."""

import hashlib
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from mrlp.formats.suites.catalog import SUITES

FOUR = "4\n2 4 6 2\n0 1 2 0\n1 0 3 1\n2 3 0 2\n0 1 2 0\n"
CLOSENESS = "4\n1 1 1 1\n0 -1 0 5\n9 0 0 2\n9 9 0 -1\n9 9 9 0\n"


def add_file(cases, folder, suite, stem, text, *lines, second=None):
    """Write a file into a folder for `MRLP_SUITES`, and its `lines` of values into `cases`."""
    shared = {"machines": "4"}
    for part, content in [("", text), ("second_", second)]:
        if content is not None:
            path = f"made up/{part}{stem}.txt"
            file = folder / SUITES[suite].repository / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content.encode())
            shared[f"{part}path"] = path
            shared[f"{part}sha256"] = hashlib.sha256(content.encode()).hexdigest()
    cases[stem] = [shared | {key: str(value) for key, value in line.items()} for line in lines]


def made_up(monkeypatch, folder, suite):
    """Empty a suite, and return the function that adds a file to it."""
    monkeypatch.setenv("MRLP_SUITES", str(folder))
    monkeypatch.setitem(vars(SUITES[suite]), "cases", cases := {})
    return partial(add_file, cases, folder, suite)


@contextmanager
def served(folder):
    """The folder's address on this machine, and the paths that have been asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()
