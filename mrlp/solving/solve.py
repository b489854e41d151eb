"""Searching for one instance's front."""

import logging
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing

from mrlp.errors import InputError, at, quoted
from mrlp.execution.placement import Placement, check_whole_number
from mrlp.execution.progress import ProgressDisplay
from mrlp.execution.signals import Signals
from mrlp.files.paths import PathLike
from mrlp.formats.loading import InstanceLike, instance_of, load_instance
from mrlp.problem.instance import ObjectiveKey
from mrlp.search.algorithm import MOST_SEARCHES
from mrlp.search.catalog import AlgorithmLike, find_algorithm
from mrlp.search.own_objectives import ObjectiveLike, with_objectives
from mrlp.search.parameters import BudgetRule, Value
from mrlp.search.result import Result
from mrlp.search.scale import scale_of
from mrlp.solving.request import InterruptedSearch as InterruptedSearch
from mrlp.solving.request import SolveRequest

_QUIET_SECONDS = 1.5  # a shorter search shows no progress
_SLICE_SECONDS = 0.25  # of searching, between two looks for a signal

_log = logging.getLogger(__name__)


def solve(
    instance: InstanceLike,
    *,
    algorithm: AlgorithmLike = "annealing",
    parameters: Mapping[str, Value] | None = None,
    seed: int = 1,
    evaluations: int | str | None = None,
    seconds: float | None = None,
    cpu_seconds: float | None = None,
    objective: ObjectiveKey | None = None,
    objectives: Sequence[ObjectiveLike] | None = None,
    spaces: bool | None = None,
    max_moved: int | None = None,
    start: str | None = None,
    searches: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    wait: float = Placement.wait,
    progress: bool = False,
) -> Result:
    """Search for an instance's Pareto front.

    Parameters
    ----------
    instance
        An instance, its file, or the name of a built-in one.
    algorithm
        A built-in algorithm, a plug-in as a function or as `module:function`, or a dict with
        the `name`, `command` and `files` of a study's entry.
    parameters
        The algorithm's parameters that are to differ from their defaults.
    seed
        With a budget in evaluations, the same seed gives the same result.
    evaluations, seconds, cpu_seconds
        The budget; give at most one. Without any, the algorithm's default evaluations.
    objective
        "both", or "cost" alone; by default the instance's own.
    objectives
        In its place, one or two as `with_objectives` takes them, such as `["moving", "cost"]`.
    spaces, max_moved
        Whether rows may hold free space, and how many machines may move; by default as in the
        instance.
    start
        A layout to start from, or "current" for the instance's layout of today.
    searches
        How many searches to merge; by default as many as `out` holds, or else one per worker. They
        share the evaluations, and each gets the seconds. The result depends on this number, but
        not on `workers`.
    out
        A folder or `s3://` address in which the searches are saved every minute and when they are
        stopped. The same call goes on from there, and gives the result of an unbroken one.
    workers, address, wait
        Where the searches run, as in `run_study`. By default all is done in this process.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    Result
        The front and how it was found. On Ctrl-C, the `KeyboardInterrupt` has what was found
        until then as its `result`.
    """
    if objective is not None and objectives is not None:
        raise InputError("give objective or objectives, not both")
    chosen = with_objectives(instance_of(instance, objective=objective), objectives)
    loaded = load_instance(chosen, spaces=spaces, max_moved=max_moved)
    if not isinstance(parameters, Mapping | None):
        raise InputError(
            f"parameters: must be a dict of names and values, not {quoted(parameters)}"
        )
    given = dict(parameters or {})
    if start is not None:
        given["start"] = start
    configuration = find_algorithm(algorithm).configure(given)
    configuration.resolve(loaded)
    if evaluations is None and seconds is None and cpu_seconds is None:
        default = configuration.algorithm.default_evaluations
        evaluations = default(loaded) if callable(default) else default
    with at("budget"):
        budget = BudgetRule.of(evaluations, seconds, cpu_seconds)
        budget.resolve(loaded.n)
    configuration.check_budget(budget.unit)
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"seed: must be a whole number from 0, not {seed}")
    if searches is not None:
        check_whole_number("searches", searches, 1, MOST_SEARCHES)
    placement = Placement(workers if address or workers is not None else 0, address, wait)
    if configuration.algorithm.proves:
        if (searches or placement.workers or 1) > 1:
            name = configuration.algorithm.name
            raise InputError(f"{name} cannot be divided among searches; leave out the workers")
        searches = 1
    if placement.workers == 1 and not address and (searches or 1) == 1:
        placement = Placement(0)  # Ray would only add its start-up
    request = SolveRequest(loaded, configuration, budget, int(seed))
    if placement.workers == 0 and (searches or 1) == 1 and out is None:
        return _solve_here(request, progress)
    from mrlp.solving.merged_searches import solve_as_study

    return solve_as_study(request, searches and int(searches), placement, out, progress)


def _announce(seconds: float) -> None:
    """A first guess, which the progress display corrects from the measured pace."""
    if seconds > 2 * _QUIET_SECONDS:
        about = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        print(f"This search will take about {about}.", file=sys.stderr, flush=True)


def _solve_here(request: SolveRequest, progress: bool) -> Result:
    """With nothing to send or store, a search does without the scheduler and its imports."""
    from mrlp.search.starting import start_search  # late, so that bad input is refused fast

    instance, configuration, budget, seed = request
    with Signals() as signals, closing(ProgressDisplay(progress, _QUIET_SECONDS)) as display:
        resolved = budget.resolve(instance.n)
        if progress and resolved.evaluations and configuration.algorithm.pace:
            _announce(resolved.evaluations * configuration.algorithm.pace(instance))
        search = start_search(instance, configuration, resolved, seed, scale_of(instance))
        with signals.deferred(), closing(search):
            while not search.finished and not signals.received:
                search.work(_SLICE_SECONDS)
                share = search.share_done
                display.show(f"{search.evaluations:,} evaluations", share, 1 - share)
        for notice in search.notices:
            _log.warning("%s", notice)
        if not search.evaluations:
            signals.check()
        if signals.received:
            raise InterruptedSearch(signals.received, search.result())
        return search.result()
