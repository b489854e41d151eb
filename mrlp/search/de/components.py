"""The choices of a DE that is made of components, and the state of its run."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.search.base import Search
from mrlp.search.de import settings as names
from mrlp.search.de.compiling import address_of, operators_of
from mrlp.search.kernels.lanes import LANES, Floats, Integers, Machines
from mrlp.search.kernels.population import Population
from mrlp.search.kernels.rng import Generator
from mrlp.search.kernels.series import new_series
from mrlp.search.parameters import Value

CLIP, REFLECT, RANDOM, MIDPOINT, WRAP = range(len(names.REPAIRS))
FIXED, DITHER, JDE, SHADE = range(len(names.ADAPTATIONS))
JOINT, STORED, WEIGHTED = range(len(names.SCORES))
NO_SEARCH, SWAP, INSERT = range(len(names.LOCAL_SEARCHES))
MUTATION, CROSSOVER, REPAIR, LOCAL_SEARCH = range(len(names.OPERATORS))
FIRST_MEMBERS, OPPOSITES, BREEDING, NEIGHBOURS = range(4)  # the phases of a run
SERIES = ("diversity", "success_rate", "repaired_share", "F", "CR")
SAVED = ("counts", "sums", "pool", "order", "memory", "series")
MEMORIES = 6  # of L-SHADE
ENDED = -1.0  # a memory of CR whose successes all had CR = 0, and which stays so

# `done` counts the vectors of the phase, and `calling` is 1 + the role of a running operator.
_COUNTS = ("members", "phase", "done", "generation", "best", "archived", "oldest_memory", "calling")
# Over a generation's trials, and over its successes, each weighted by its gain in score.
_SUMS = ("successes", "crossed", "repaired", "F", "CR", "won_F", "won_F2", "won_CR", "won_CR2")


class Components(NamedTuple):
    repair: int
    adaptation: int
    scores: int
    immediate: bool
    by_dominance: bool
    opposition: bool
    local_search: int
    local_period: int
    machines: int  # the keys that place machines come first
    factor: float
    p: float
    archive: float
    area_weight: float  # of a weighted score
    cost_weight: float
    final_size: int
    budget: int  # the evaluations over which the population shrinks
    operators: tuple[int, ...]  # the address of each that is the user's, or 0


class Run(NamedTuple):
    targets: Population
    trials: Population
    rng: Generator
    counts: NDArray[Any]  # one record of _COUNTS
    sums: NDArray[Any]  # two of _SUMS; the second stays zero
    pool: Floats  # [vector, key]: the targets once more, then from NP on the archive
    order: Integers  # the members from best to worst, where that is needed
    memory: Floats  # [F | CR, entry]; the first F is also dither's
    series: Floats  # empty unless they are recorded
    # The others hold nothing between two steps.
    mutant: Floats
    trial: Floats
    crossing: Machines
    tally: Integers  # [crossed | outside, lane]: the keys of each trial
    single: Floats  # the traits of a trial that is scored alone
    ranking: Integers  # GDE3's


def new_components(search: Search, settings: Mapping[str, Value], by_dominance: bool) -> Components:
    def index(name: str, choices: tuple[str, ...]) -> int:
        """A user's operator gets the first choice, which does the least."""
        return choices.index(str(settings[name])) if settings[name] in choices else 0

    own = operators_of(search.algorithm, settings)
    weight = 0.0 if search.data.cost_only else float(settings["weight"])
    area_range, cost_range = ((most - least) or 1.0 for least, most in search.scale.sides)
    return Components(
        repair=index("repair", names.REPAIRS),
        adaptation=index("adaptation", names.ADAPTATIONS),
        scores=index("scores", names.SCORES),
        immediate=settings["replacement"] == "immediate",
        by_dominance=by_dominance,
        opposition=settings["initial"] == "opposition",
        local_search=index("local_search", names.LOCAL_SEARCHES),
        local_period=0 if settings["local_search"] == "none" else int(settings["local_period"]),
        machines=search.instance.n,
        factor=float(settings["F"]),
        p=float(settings["p"]),
        archive=float(settings["archive"]),
        area_weight=weight / area_range,
        cost_weight=(1 - weight) / cost_range,
        final_size=int(settings["final_NP"]),
        budget=search.limit,
        operators=tuple(address_of(r, own[r]) if r in own else 0 for r in names.OPERATORS),
    )


def new_run(
    targets: Population, trials: Population, rng: Generator, settings: Mapping[str, Value]
) -> Run:
    size, keys = int(settings["NP"]), targets.keys.shape[1]
    counts = np.zeros(1, [(name, np.int64) for name in _COUNTS])
    counts["members"] = size
    return Run(
        targets=targets,
        trials=trials,
        rng=rng,
        counts=counts,
        sums=np.zeros(2, [(name, float) for name in _SUMS]),
        pool=np.zeros((size + int(float(settings["archive"]) * size + 0.5), keys)),
        order=np.zeros(size, np.int64),
        memory=np.array([[float(settings[name])] * MEMORIES for name in ("F", "CR")]),
        series=new_series(len(SERIES) if settings["record"] else 0),
        mutant=np.zeros(keys),
        trial=np.zeros(keys),
        crossing=np.zeros(keys, np.uint16),
        tally=np.zeros((2, LANES), np.int64),
        single=np.zeros((len(targets.traits), LANES)),
        ranking=np.zeros((3, 2 * size), np.int64),
    )
