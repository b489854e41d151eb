"""The loop of the classic DE. One unit makes and evaluates the trials of one block."""

from mrlp.search.de.selection import select_by_dominance, select_by_score
from mrlp.search.de.variation import (
    RAND_1,
    RAND_2,
    WHOLE,
    Changes,
    Variation,
    make_trials,
)
from mrlp.search.kernels.archive import Archive, offer_lanes, room_in
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import kernel
from mrlp.search.kernels.keys import Decoder, evaluate_block
from mrlp.search.kernels.lanes import LANES, Integers
from mrlp.search.kernels.population import (
    Population,
    best_member,
    randomise,
    set_objectives,
)
from mrlp.search.kernels.rng import Generator


@kernel
def evolve(
    data: InstanceData,
    decoder: Decoder,
    variation: Variation,
    targets: Population,
    trials: Population,
    changes: Changes,
    ranking: Integers | None,
    scratch: Scratch,
    archive: Archive,
    rng: Generator,
    evaluations: int,
    until: int,
    limit: int,
) -> int:
    size = variation.size
    needs_best = variation.mutation != RAND_1 and variation.mutation != RAND_2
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
            if ranking is None:
                if evaluations > size:
                    select_by_score(data, targets, size, trials, changes, size)
            elif evaluations > size:
                select_by_dominance(data, targets, size, trials, size, ranking)
            first, best = 0, -1
    return evaluations
