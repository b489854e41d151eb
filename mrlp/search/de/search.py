"""The generation loop of the DE. One step makes and evaluates the trials of one block."""

import numpy as np

from mrlp.search.base import State
from mrlp.search.catalog import MUTATIONS
from mrlp.search.de.selection import select_by_dominance, select_by_score
from mrlp.search.de.variation import (
    BEST_1,
    CURRENT_TO_BEST_1,
    GUIDES,
    WHOLE,
    Changes,
    Variation,
    binomial_table,
    make_trials,
    new_changes,
)
from mrlp.search.kernels.archive import Archive, offer_lanes, room_in
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import kernel
from mrlp.search.kernels.keys import Decoder, evaluate_block
from mrlp.search.kernels.lanes import LANES, Integers
from mrlp.search.kernels.population import (
    CROSSOVER_RATE,
    SCALE_FACTOR,
    Population,
    best_member,
    new_population,
    randomise,
    set_objectives,
)
from mrlp.search.kernels.rng import Generator
from mrlp.search.key_search import KeySearch
from mrlp.search.result import Point


class DifferentialEvolution(KeySearch):
    """The paper's DE, in which a trial replaces its target by their scores."""

    by_dominance = False

    def _prepare(self) -> None:
        n, size = self.data.n, int(self.parameters["NP"])
        mutation, _, crossover = str(self.parameters["strategy"]).rpartition("/")
        chances = binomial_table(n - 1, float(self.parameters["CR"]))
        self.targets = new_population(self.data, size)
        self.variation = Variation(
            size=size,
            given=self._put_start_in(self.targets),
            mutation=MUTATIONS.index(mutation),
            exponential=crossover == "exp",
            adaptive=bool(self.parameters["adaptive"]),
            crossed_at_most=chances,
            crossed_at_least=chances.searchsorted(np.arange(GUIDES) / GUIDES, "right"),
            machines=np.arange(n, dtype=np.uint16),
            donors=np.zeros((5, LANES), np.uint64),
        )
        self.trials = new_population(self.data, size)
        self.changes = new_changes(self.data, len(self.trials.keys), always_whole=self.by_dominance)
        self.targets.traits[SCALE_FACTOR] = self.parameters["F"]
        self.targets.traits[CROSSOVER_RATE] = self.parameters["CR"]
        self.ranking = np.zeros((3, 2 * size if self.by_dominance else 0), np.int64)

    def _arrays(self) -> State:
        return {
            "machines": self.variation.machines,
            "target_keys": self.targets.keys,
            "target_traits": self.targets.traits,
            "trial_keys": self.trials.keys,
            "trial_traits": self.trials.traits,
            "change_counts": self.changes.listed,
            "change_places": self.changes.places[:, : self.changes.most],
        }

    def _step(self, until: int) -> None:
        self.evaluations = _evolve(
            self.data, self.decoder, self.variation, self.targets, self.trials, self.changes,
            self.ranking, self.scratch, self.archive, self.rng, self.evaluations, until, self.limit,
        )  # fmt: skip

    def _answer(self) -> Point:
        size = self.variation.size
        if self.evaluations > size and (waiting := self.evaluations % size):
            _select(self.data, self.targets, size, self.trials, self.changes, waiting, self.ranking)
        return self._best_of(self.targets, min(size, self.evaluations))


class GDE3(DifferentialEvolution):
    """The same variation, with selection by dominance and crowding."""

    by_dominance = True


@kernel
def _select(
    data: InstanceData,
    targets: Population,
    size: int,
    trials: Population,
    changes: Changes,
    count: int,
    ranking: Integers,
) -> None:
    if ranking.size:
        select_by_dominance(data, targets, size, trials, count, ranking)
    else:
        select_by_score(data, targets, size, trials, changes, count)


@kernel
def _evolve(
    data: InstanceData,
    decoder: Decoder,
    variation: Variation,
    targets: Population,
    trials: Population,
    changes: Changes,
    ranking: Integers,
    scratch: Scratch,
    archive: Archive,
    rng: Generator,
    evaluations: int,
    until: int,
    limit: int,
) -> int:
    size = variation.size
    needs_best = variation.mutation == BEST_1 or variation.mutation == CURRENT_TO_BEST_1
    first, best = evaluations % size, -1
    while evaluations < until and room_in(archive) >= LANES:
        block, count = first >> 3, min(LANES, size - first, limit - evaluations)
        if evaluations < size:
            made, keys = targets, targets.keys[block]
            given = 0 if evaluations else variation.given
            randomise(data, decoder, keys, given, count, rng)
        else:
            made = trials
            if best < 0:
                best = best_member(data, targets.traits, size) if needs_best else 0
            make_trials(data, decoder, variation, targets, trials, changes, first, count, best, rng)
            keys = trials.keys[block] if changes.listed[block] == WHOLE else changes.spare
        evaluate_block(data, decoder, keys, scratch, count)
        offer_lanes(data, archive, scratch, count)
        for k in range(count):
            set_objectives(data, made, first + k, scratch, k)
        evaluations += count
        first += count
        if first == size:
            if evaluations > size:
                _select(data, targets, size, trials, changes, size, ranking)
            first, best = 0, -1
    return evaluations
