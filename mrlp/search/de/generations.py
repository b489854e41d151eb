"""The loop of a DE made of components. Its options are values, so it is compiled once for all.

With every component at its default, it gives the bits of the classic loop.
"""

import numpy as np

from mrlp.search.de import components as c
from mrlp.search.de import survivors
from mrlp.search.de.components import Components, Run
from mrlp.search.de.trials import make_neighbour, make_trial
from mrlp.search.de.variation import PBEST_1, Variation
from mrlp.search.kernels import population
from mrlp.search.kernels.archive import Archive, offer_lane, room_in
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.keys import Decoder, evaluate_block
from mrlp.search.kernels.lanes import LANES, load, store
from mrlp.search.kernels.rng import uniform
from mrlp.search.kernels.series import is_kept, record


@helper
def _record(run: Run, span: int, evaluations: int) -> None:
    """The diversity is the keys' mean distance from their means, as a share of their range."""
    sums, size, keys = run.sums[0], run.counts[0].members, run.pool.shape[1]
    distance = 0.0 if is_kept(run.series, 0) else np.nan  # it costs as much as a generation
    for m in range(keys if distance == 0 else 0):
        total = 0.0
        for i in range(size):
            total += run.pool[i, m]
        for i in range(size):
            distance += abs(run.pool[i, m] - total / size)
    diversity, repaired = distance / (size * keys * span), sums.repaired / max(sums.crossed, 1.0)
    values = diversity, sums.successes / size, repaired, sums.F / size, sums.CR / size
    for series in range(len(values)):
        record(run.series, series, evaluations, values[series])


@inline
def _next_phase(data: InstanceData, parts: Components, run: Run, evaluations: int) -> None:
    now, sums, memory = run.counts[0], run.sums[0], run.memory
    ended, now.phase, now.done = now.phase, c.BREEDING, 0
    if ended == c.FIRST_MEMBERS and parts.opposition:
        now.phase = c.OPPOSITES
    if ended == c.BREEDING:
        now.generation += 1
        if parts.adaptation == c.SHADE and sums.won_F > 0:  # weighted Lehmer means
            entry, now.oldest_memory = now.oldest_memory, (now.oldest_memory + 1) % c.MEMORIES
            over = memory[1, entry] == c.ENDED or sums.won_CR == 0
            memory[0, entry] = sums.won_F2 / sums.won_F
            memory[1, entry] = c.ENDED if over else sums.won_CR2 / sums.won_CR
        if len(run.series):
            _record(run, data.rows, evaluations)
        run.sums[0] = run.sums[1]
        if parts.local_period and now.generation % parts.local_period == 0:
            now.phase = c.NEIGHBOURS
        lost = (len(run.order) - parts.final_size) * (evaluations / parts.budget)
        size = int(len(run.order) - lost + 0.5)
        if size < now.members:
            survivors.find_best(data, parts, run)
            survivors.shrink(parts, run, size)
    if parts.adaptation == c.DITHER and now.phase == c.BREEDING:
        memory[0, 0] = parts.factor * (1 + uniform(run.rng)) / 2


@kernel
def evolve(
    data: InstanceData,
    decoder: Decoder,
    variation: Variation,
    parts: Components,
    run: Run,
    scratch: Scratch,
    archive: Archive,
    evaluations: int,
    until: int,
    limit: int,
) -> int:
    """One unit makes and evaluates the vectors of one block."""
    now, sums, targets, trials = run.counts[0], run.sums[0], run.targets, run.trials
    while evaluations < until and room_in(archive) >= LANES:
        phase, first = now.phase, now.done
        last = -(-parts.machines // LANES) * LANES if phase == c.NEIGHBOURS else now.members
        block = 0 if phase == c.NEIGHBOURS else first >> 3
        start, end = first & 7, min(LANES, last - (first & ~7))
        made = targets if phase == c.FIRST_MEMBERS else trials
        keys, members = made.keys[block], targets.keys[block]
        if phase >= c.BREEDING and (first == 0 or (parts.immediate and phase == c.BREEDING)):
            survivors.find_best(data, parts, run)
            if variation.mutation == PBEST_1:
                survivors.sort_by_score(targets.traits, now.members, run.order)

        if phase == c.FIRST_MEMBERS:
            population.randomise(data, decoder, keys, max(0, variation.given - first), end, run.rng)
        elif phase == c.BREEDING:
            for m in range(data.n):
                if start:  # GDE3 still needs the trials before it
                    for lane in range(start, end):
                        keys[m, lane] = members[m, lane]
                else:
                    store(keys, m, load(members, m))
            for lane in range(start, end):
                make_trial(data, decoder, variation, parts, run, block * LANES + lane)
        else:
            for lane in range(end):
                if phase == c.NEIGHBOURS:
                    make_neighbour(decoder, data.rows, parts, run)
                for m in range(data.n):
                    opposite = 2 * LOWEST_KEY + data.rows - members[m, lane]
                    key = opposite if phase == c.OPPOSITES else run.trial[m]
                    keys[m, lane] = population.clamped(decoder, key)
        evaluate_block(data, decoder, keys, scratch, end)

        for lane in range(start, min(end, start + limit - evaluations)):
            i = block * LANES + lane
            offer_lane(data, archive, scratch, lane)
            population.set_objectives(data, made, i, scratch, lane)
            evaluations += 1
            now.done += 1
            if phase == c.BREEDING and len(run.series):
                sums.crossed += run.tally[0, lane]
                sums.repaired += run.tally[1, lane]
                sums.F += trials.traits[population.SCALE_FACTOR, i]
                sums.CR += trials.traits[population.CROSSOVER_RATE, i]
            # The later lanes came from the population as it was. Leaving them unseen and
            # uncounted after a replacement keeps this the one-at-a-time algorithm.
            at_once = parts.immediate and phase == c.BREEDING
            if at_once and survivors.replace_at_once(data, parts, run, i):
                break
        if phase == c.NEIGHBOURS:
            survivors.move_best(data, parts, run, now.done - first)
        if now.done == last:
            survivors.select(data, parts, run)
            _next_phase(data, parts, run, evaluations)
    return evaluations
