"""The DE's time per evaluation: beside the bare cost loop, beside rivals, and without its trace.

    python experiments/benchmarks/speed.py [--only bare-loop | rivals | pagmo | operator | tracing]

Contenders take turns in one process. Times are CPU times, and each figure is a median of rounds.
`pagmo` needs the package pygmo.
"""

import importlib.util
import time
import timeit
from collections.abc import Callable
from functools import partial
from statistics import median

import numba
from measuring import EXPERIMENTS, main
from rivals import pagmo_de, plain_python_de, pymoo_de, scipy_de

import mrlp
from mrlp.cli.printing import print_table
from mrlp.search.base import Search
from mrlp.search.catalog import find_algorithm
from mrlp.search.kernels.costing import Scratch, cost_lanes
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.lanes import LANES
from mrlp.search.parameters import MOST_EVALUATIONS, Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search

Contender = Callable[[int], int]  # does about so many evaluations, and says how many


def plant(machines: int) -> mrlp.Instance:
    name = {50: "open-50"}.get(machines, f"big-{machines}")
    return mrlp.load_instance("tp1" if machines == 12 else EXPERIMENTS / f"instances/{name}.toml")


def new_de(instance: mrlp.Instance, evaluations: int = MOST_EVALUATIONS, **given: str) -> Search:
    configuration = find_algorithm("de", EXPERIMENTS.parent / "tests/search").configure(given)
    return start_search(instance, configuration, Budget(evaluations), 1, scale_of(instance))


def our_de(instance: mrlp.Instance, **parameters: str) -> Contender:
    """One run that goes on in each round, with its trace and its clocks."""
    search = new_de(instance, **parameters)

    def go_on(evaluations: int) -> int:
        before = search.evaluations
        search.advance(before + evaluations)
        return search.evaluations - before

    return go_on


@numba.njit(_nrt=False)
def _repeat_costs(data: InstanceData, scratch: Scratch, times: int) -> None:
    for _ in range(times):
        cost_lanes(data, scratch, LANES)


def bare_cost_loop(instance: mrlp.Instance) -> Contender:
    """The cost of layouts whose coordinates are known, in full lanes, and nothing else."""
    search = new_de(instance)
    search.advance(LANES)

    def repeat(evaluations: int) -> int:
        _repeat_costs(search.data, search.scratch, evaluations // LANES)
        return evaluations // LANES * LANES

    return repeat


def seconds_each(contender: Contender, evaluations: int) -> float:
    started = time.process_time()
    done = contender(evaluations)
    return (time.process_time() - started) / done


def rounds_of(
    contenders: list[Contender], least: int, rounds: int, seconds: float
) -> list[list[float]]:
    """Each round's time per evaluation of each contender, in turns of about `seconds`."""
    sizes = []
    for contender in contenders:
        contender(evaluations := least)  # compiles and imports
        while (each := seconds_each(contender, evaluations)) * evaluations < seconds / 4:
            evaluations *= 3
        sizes.append(max(least, int(seconds / each)))
    return [list(map(seconds_each, contenders, sizes)) for _ in range(rounds)]


def microseconds(rounds: list[list[float]]) -> list[float]:
    return [round(median(times) * 1e6, 3) for times in zip(*rounds, strict=True)]


def bare_loop() -> None:
    """Microseconds per evaluation, and the median ratio of 31 pairs of turns."""
    rows = []
    for instance in map(plant, (12, 50, 200, 1000)):
        rounds = rounds_of([our_de(instance), bare_cost_loop(instance)], 2 * instance.n, 31, 0.04)
        ratio = median(whole / bare for whole, bare in rounds)
        rows.append((instance.n, len(instance.pairs), *microseconds(rounds), round(ratio, 2)))
    print_table(["machines", "flow pairs", "de", "bare loop", "ratio"], rows)


def rivals() -> None:
    """Microseconds per evaluation of other implementations of the same DE."""
    rows = []
    for instance in map(plant, (12, 50, 200)):
        others = [partial(de, instance) for de in (scipy_de, pymoo_de, plain_python_de)]
        rounds = rounds_of([our_de(instance), *others], 2 * instance.n, 5, 0.4)
        rows.append((instance.n, *microseconds(rounds)))
    print_table(["machines", "mrlp", "SciPy", "pymoo", "plain Python"], rows)


def pagmo() -> None:
    """Microseconds per evaluation beside pagmo's C++ DE, whose objective is far cheaper."""
    if importlib.util.find_spec("pygmo") is None:
        print("Skipped: pygmo is not installed.")
        return
    rows = []
    for instance in map(plant, (12, 50, 200)):
        rounds = rounds_of(
            [our_de(instance), partial(pagmo_de, instance)], 500 * instance.n, 5, 0.1
        )
        ratio = median(theirs / ours for ours, theirs in rounds)
        rows.append((instance.n, *microseconds(rounds), round(ratio, 2)))
    print_table(["machines", "mrlp", "pagmo", "ratio"], rows)


def operator() -> None:
    """Microseconds per evaluation with the paper's mutation as a user's operator, in 15 turns."""
    rows = []
    for instance in map(plant, (12, 50, 200)):
        both = [our_de(instance), our_de(instance, mutation="own_operators:rand_1")]
        rounds = rounds_of(both, 2 * instance.n, 15, 0.04)
        ratio = median(own / built_in for built_in, own in rounds)
        rows.append((instance.n, *microseconds(rounds), round(ratio, 2), "at most 1.5"))
    print_table(["machines", "built in", "operator", "ratio", "target"], rows)


def tracing() -> None:
    """What recording seconds adds to a run: its clocks, and the looks at the front between marks.

    That is far less than runs vary, so one of each is timed, and multiplied by a run's count.
    """
    rows = []
    for machines, evaluations in [(12, 72_000), (50, 1_250_000), (200, 1_000_000)]:
        search, steps = new_de(plant(machines), evaluations), 0
        while not search.finished:
            search.advance(search.trace.due)
            steps += 1
        marks, run = len(search.trace.marks) + 1, search.cpu_seconds
        look = _call_seconds(lambda s=search: (s._traced_step(0), s.trace_point()))
        clocks = 2 * _call_seconds(time.thread_time)
        added = (steps - marks) * look + marks * clocks
        rows.append((machines, evaluations, steps - marks, round(100 * added / run, 2)))
    print_table(["machines", "evaluations", "looks", "percent added"], rows)


def _call_seconds(call: Callable[[], object]) -> float:
    return median(timeit.repeat(call, number=200, repeat=9, timer=time.process_time)) / 200


if __name__ == "__main__":
    main(__doc__, bare_loop, rivals, pagmo, operator, tracing)
