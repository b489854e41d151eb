"""The components that make vectors: first members, trials and neighbours."""

import numpy as np

from mrlp.search.de import components as c
from mrlp.search.de.components import Components, Run
from mrlp.search.de.operators import call
from mrlp.search.de.variation import PBEST_1, Variation, choose_donors, choose_keys, renewed
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.keys import Decoder
from mrlp.search.kernels.lanes import Floats
from mrlp.search.kernels.population import CROSSOVER_RATE, SCALE_FACTOR, SCORE, clamped
from mrlp.search.kernels.rng import Generator, below, cauchy, normal, uniform

_SPREAD = 0.1  # of SHADE's F and CR around a memory


@kernel
def fill_latin(decoder: Decoder, rows: int, keys: Floats, size: int, rng: Generator) -> None:
    """A Latin hypercube: each key has one member in each of `size` equal parts of its range."""
    for m in range(keys.shape[1]):
        for i in range(size):
            j = below(rng, i + 1)
            keys[i >> 3, m, i & 7] = keys[j >> 3, m, j & 7]
            keys[j >> 3, m, j & 7] = clamped(decoder, LOWEST_KEY + (i + uniform(rng)) / size * rows)


@helper
def _repaired(kind: int, key: float, target: float, span: int, rng: Generator) -> float:
    """A key in place of one outside its range. Rounding may leave it on the bound."""
    if kind == c.RANDOM:
        return LOWEST_KEY + uniform(rng) * span
    if kind == c.MIDPOINT:  # as in JADE
        return (target + (LOWEST_KEY if key < LOWEST_KEY else LOWEST_KEY + span)) / 2
    period = 2 * span if kind == c.REFLECT else span
    place = key - LOWEST_KEY
    place -= period * np.floor(place / period)
    return LOWEST_KEY + float(period - place if place > span else place)


@helper
def _from_memory(memory: Floats, rng: Generator) -> tuple[float, float]:
    """A trial's F and CR in SHADE 1.1 (Tanabe and Fukunaga, 2014)."""
    entry, factor, rate = below(rng, c.MEMORIES), 0.0, 0.0
    if memory[1, entry] != c.ENDED:
        rate = min(max(memory[1, entry] + _SPREAD * normal(rng), 0.0), 1.0)
    while factor <= 0:
        factor = memory[0, entry] + _SPREAD * cauchy(rng)
    return min(factor, 1.0), rate


@inline
def _copy(source: Floats, member: int, keys: Floats) -> None:
    for m in range(len(keys)):
        keys[m] = source[member, m]


@inline
def _operate(role: int, keys: Floats, high: float, parts: Components, run: Run, i: int) -> None:
    """Call the user's operator for member i."""
    now = run.counts[0]
    traits = run.targets.traits if role == c.LOCAL_SEARCH else run.trials.traits
    fields = (
        run.pool[: now.members], run.targets.traits[SCORE, : now.members], run.mutant, i, now.best,
        now.generation, traits[SCALE_FACTOR, i], traits[CROSSOVER_RATE, i], LOWEST_KEY, high,
        run.rng,
    )  # fmt: skip
    now.calling = 1 + role
    call(parts.operators[role], keys, fields)
    now.calling = 0


@inline
def _mutated(x: Floats, donors: tuple[int, int, int, int, int], factor: float, m: int) -> float:
    a, b, c, d, e = donors
    key: float = x[a, m] + factor * (x[b, m] - x[c, m])
    return key if d == e else key + factor * (x[d, m] - x[e, m])


@inline
def make_trial(
    data: InstanceData, decoder: Decoder, variation: Variation, parts: Components, run: Run, i: int
) -> None:
    """Turn the copy of target i among the trials into its trial."""
    x, now, own, rng, high = run.pool, run.counts[0], parts.operators, run.rng, decoder.highest_key
    factor, rate = run.targets.traits[SCALE_FACTOR, i], run.targets.traits[CROSSOVER_RATE, i]
    if parts.adaptation == c.JDE:
        factor, rate = renewed(factor, rate, rng)
    elif parts.adaptation == c.SHADE:
        factor, rate = _from_memory(run.memory, rng)
    elif parts.adaptation == c.DITHER:
        factor = run.memory[0, 0]
    run.trials.traits[SCALE_FACTOR, i], run.trials.traits[CROSSOVER_RATE, i] = factor, rate

    donors, size, best = (i, i, i, i, i), now.members, now.best
    if own[c.MUTATION]:
        _copy(x, i, run.mutant)
        _operate(c.MUTATION, run.mutant, high, parts, run, i)
    else:
        if variation.mutation == PBEST_1:  # JADE: Zhang and Sanderson (2009)
            best = run.order[below(rng, max(2, int(parts.p * size + 0.5)))]
        a, b, last, d, e = choose_donors(variation.mutation, size, now.archived, i, best, rng)
        donors = a, b, last if last < size else last - size + variation.size, d, e
        for m in range(data.n if own[c.CROSSOVER] | own[c.REPAIR] else 0):
            run.mutant[m] = _mutated(x, donors, factor, m)

    block, lane, listed, crossed, outside = run.trials.keys[i >> 3], i & 7, data.n, 0, 0
    if own[c.CROSSOVER] | own[c.REPAIR]:
        _copy(x, i, run.trial)
    if own[c.CROSSOVER]:
        _operate(c.CROSSOVER, run.trial, high, parts, run, i)
    else:
        listed = crossed = choose_keys(data, variation, run.crossing, 0, lane, rate, rng)
    for k in range(listed):
        if own[c.CROSSOVER]:
            m, key = k, run.trial[k]
            crossed += key != x[i, m]
        else:
            m = np.int64(run.crossing[k]) >> 3  # type: ignore[assignment]
            key = run.trial[m] = (
                run.mutant[m] if own[c.MUTATION] else _mutated(x, donors, factor, m)
            )
        inside = clamped(decoder, key)
        outside += inside != key
        if parts.repair != c.CLIP and inside != key:
            inside = clamped(decoder, _repaired(parts.repair, key, x[i, m], data.rows, rng))
        block[m, lane] = inside
    run.tally[0, lane], run.tally[1, lane] = crossed, outside
    if own[c.REPAIR]:
        _operate(c.REPAIR, run.trial, high, parts, run, i)
        for m in range(data.n):
            block[m, lane] = clamped(decoder, run.trial[m])


@inline
def make_neighbour(decoder: Decoder, rows: int, parts: Components, run: Run) -> None:
    """Put a neighbour of the best member into `run.trial`."""
    keys, best, count, rng = run.trial, run.counts[0].best, parts.machines, run.rng
    _copy(run.pool, best, keys)
    if parts.operators[c.LOCAL_SEARCH]:
        _copy(run.pool, best, run.mutant)
        _operate(c.LOCAL_SEARCH, keys, decoder.highest_key, parts, run, best)
    elif parts.local_search == c.INSERT:
        m = below(rng, count)
        keys[m] = LOWEST_KEY + uniform(rng) * rows
    elif count > 1:
        a, b = below(rng, count), below(rng, count - 1)
        b += b >= a
        keys[a], keys[b] = keys[b], keys[a]
