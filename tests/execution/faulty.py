"""Plug-ins that go wrong in their `mode`."""

import os
import re
import time


def search(problem, rng, budget, mode="fine"):
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (10, problem.n)))
    if mode == "raise" and not os.environ.get("MENDED"):
        raise ZeroDivisionError("my fault")
    if mode == "crash":
        os._exit(3)
    if mode == "sleep":
        time.sleep(600)
    if mode == "nap":  # slow where a test must catch it running, and quick elsewhere
        time.sleep(float(os.environ.get("NAP", 0)))
    if mode == "freeze":
        re.match("(a+)+b", "a" * 100)  # never lets go of the interpreter
