"""The general engine's Markov chain: judging a move, and adapting between the stages of cooling."""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.episode import Episode, progress_of
from mrlp.search.annealing.general import delta, moves
from mrlp.search.annealing.general.trial import SHIFTS, TURNED, Trial, apply, clear, take_back
from mrlp.search.annealing.sampling import as_int64, between, exponential
from mrlp.search.general import floor as floors
from mrlp.search.general.model import AREA, CLOSENESS, COST, MOVING, MOVING_COST, Floor, Model
from mrlp.search.kernels.archive import SIZE, VIOLATION, Archive, is_new, room_in
from mrlp.search.kernels.floor import weighted_distances
from mrlp.search.kernels.instance_data import NONE
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import Floats, Integers, Machines
from mrlp.search.kernels.rng import Generator, bits

# What a layout is judged by: its two axes, and three excesses that carry a penalty.
FIRST, SECOND, MISPLACED, MOVED = range(4)
OVER_CAP = FIRST
Values = tuple[float, float, float, float]
GAIN, WORK, TRIES = range(3)
TABLE_BITS = 9
STAGES, _LEAST_STAGE = 256, 24  # of an episode; moves in one
_MOVES_PER_CHOICE = 2048  # between two choices of how often to try each kind
_EVEN_SHARE, _MEMORY = 0.15, 0.9  # of the time, which all kinds share; of their record, per choice
_WORK_TO_SCREEN, _WORK_TO_PROPOSE, _WORK_TO_APPLY = 0.7, 3.3, 4.0  # in shifts of one machine
_PENALTY_STEP, _LEAST_PENALTY, _MOST_PENALTY = 0.5, 0.1, 1e9  # the last two in temperatures
_SPARE_ROOM = 4  # in the archive, for what ends an episode
_MOST_GAIN = 4.0  # temperatures; more tells of luck, not of the kind of move
_NOISE = 1e-6  # of a typical change: a smaller gain may be an error of single precision


class Chain(NamedTuple):
    floor: Floor
    found: Floor  # a copy, for the archive
    trial: Trial
    guide: moves.Guide
    places: delta.Places
    kinds: Integers
    has_shape: bool  # whether anything depends on the rows' lengths and widths
    limits_size_alone: bool  # whether no constraint concerns a particular machine
    units: Values  # a typical change of each
    values: Floats  # [FIRST | SECOND | MISPLACED | MOVED]
    penalty: Floats  # [OVER_CAP | MISPLACED | MOVED]
    record: Floats  # [kind, GAIN | WORK | TRIES]
    table: Machines  # kinds, each as often as it is to be tried
    rows_before: Floats
    every: Machines  # all machines


@inline
def _energy(model: Model, chain: Chain, episode: Episode, values: Values) -> float:
    first, second, misplaced, moved = values
    penalty = chain.penalty
    excess = penalty[OVER_CAP] * max(0.0, first - episode.area_cap) + penalty[MISPLACED] * misplaced
    excess += penalty[MOVED] * max(0.0, moved - model.max_moved)
    return second + episode.area_weight * first + float(excess)


@inline
def _values(chain: Chain) -> Values:
    return chain.values[FIRST], chain.values[SECOND], chain.values[MISPLACED], chain.values[MOVED]


@kernel
def offer_copy(model: Model, floor: Floor, found: Floor, archive: Archive) -> tuple[float, float]:
    """Offer a copy whose first machine is not left of the wall, and return its exact values."""
    left = math.inf
    for m in range(model.data.n):
        left = min(left, floor.start[m])
    for p in range(len(floor.stored)):
        found.stored[p] = floor.stored[p]
    for m in range(model.data.n):
        found.x[m] = floor.x[m] - (left if floats(model) else 0.0)
    floors.line_up(model, found, np.bool_(True))  # type: ignore[arg-type]
    return floors.offer(model, found, archive)[:2]


@inline
def floats(model: Model) -> bool:
    """Whether nothing depends on where the left wall is."""
    by_distance = COST <= model.axes[1] <= CLOSENESS
    by_distance &= model.data.cost_only or COST <= model.axes[0] <= CLOSENESS
    tied = model.data.constrained or model.data.metric.round_the_ends
    return model.spaces and by_distance and not tied


@inline
def _list_moved(model: Model, chain: Chain) -> None:
    moved, count = chain.guide.moved, 0
    for m in range(model.data.n):
        moved[1 + count] = m
        count += floors.is_moved(model, chain.floor, m)
    moved[0] = count


@inline
def _try_all_places(model: Model, chain: Chain) -> None:
    floor, longest = chain.floor, floors.longest_row(chain.floor)
    for m in range(model.data.n):
        place = floors.place_in(model, floor, floor.row_of[m], floor.x[m], longest)
        delta.try_place(chain.places, m, place, delta.parts_of(model))


@kernel
def begin(model: Model, chain: Chain, archive: Archive) -> None:
    """Take up the stored layout of `chain.floor`."""
    floor, values = chain.floor, chain.values
    floors.line_up(model, floor, np.bool_(False))  # type: ignore[arg-type]
    values[FIRST], values[SECOND], violation = floors.offer(model, floor, archive)
    values[MOVED] = floors.count_moves(model, floor)[0]
    values[MISPLACED] = floors.misplacement(model, floor) if violation else 0.0
    _try_all_places(model, chain)
    delta.end_trial(chain.places, chain.every, model.data.n, delta.parts_of(model), np.bool_(True))  # type: ignore[arg-type]
    if model.by_today:
        _list_moved(model, chain)


@inline
def _change_in_moves(model: Model, floor: Floor, trial: Trial) -> tuple[int, float]:
    count, cost = 0, 0.0
    for k in range(trial.counts[SHIFTS] if model.by_today else 0):
        m = trial.shifted[k]
        turned = floor.turned[m] ^ (m == trial.counts[TURNED])
        change = int(floors.has_moved(model, m, trial.row[k], trial.x[k], floor.turned[m]))
        change -= floors.has_moved(model, m, floor.row_of[m], floor.x[m], turned)
        count, cost = count + change, cost + change * model.traits[m, MOVING_COST]
    return count, cost


@inline
def _keeps_shape(floor: Floor, trial: Trial) -> bool:
    """Whether two machines of one size trade places."""
    a, b = trial.shifted[0], trial.shifted[1]
    if trial.counts[SHIFTS] != 2 or trial.counts[TURNED] != NONE:
        return False
    alike = floor.length[a] == floor.length[b] and floor.width[a] == floor.width[b]
    level = trial.x[0] == floor.x[b] and trial.x[1] == floor.x[a]
    same_rows = trial.row[0] == floor.row_of[b] and trial.row[1] == floor.row_of[a]
    return bool(alike and level and same_rows)


@inline
def _reshape(model: Model, chain: Chain) -> bool:
    """Measure the rows anew. Returns whether that changes distances between machines that stay."""
    floor, before, rows = chain.floor, chain.rows_before, model.data.rows
    longest_before = floors.longest_row(floor)
    for t in range(rows):
        before[t, 0], before[t, 1], before[t, 2] = (
            floor.rows[t, 0],
            floor.rows[t, 1],
            floor.rows[t, 2],
        )
    floors.measure_rows(model, floor)
    metric, changed = model.data.metric, False
    for t in range(rows):
        stacked_anew = before[t, 1] != floor.rows[t, 1] or before[t, 2] != floor.rows[t, 2]
        changed |= metric.y_weight != 0 and stacked_anew
        if metric.round_the_ends and not metric.common_right_end:
            changed |= before[t, 0] != floor.rows[t, 0]
    return changed or (metric.common_right_end and longest_before != floors.longest_row(floor))


@inline
def _is_news(model: Model, chain: Chain, archive: Archive, first: float, second: float) -> bool:
    first, second = first + _NOISE * chain.units[FIRST], second + _NOISE * chain.units[SECOND]
    return is_new(model.data, archive, first, second)


@inline
def _is_hopeless(
    model: Model, chain: Chain, episode: Episode, archive: Archive, p: int, q: int, allowed: float
) -> bool:
    """A quick look at a swap of equals, where all that is minimised is sums of distances."""
    now, layout = _values(chain), chain.floor.layout
    if now[MISPLACED] or now[MOVED] > model.max_moved:
        return False
    one, two = delta.changes_by_swap(chain.places, as_int64(layout[p]), as_int64(layout[q]))
    new = now[FIRST] + one, now[SECOND] + two, 0.0, now[MOVED]
    rise = _energy(model, chain, episode, new) - _energy(model, chain, episode, now)
    return rise > allowed and not _is_news(model, chain, archive, new[FIRST], new[SECOND])


@inline
def _judge(
    model: Model, chain: Chain, episode: Episode, archive: Archive, allowed: float
) -> tuple[float, float]:
    """Make the move on trial if it raises the energy by no more than is allowed.

    Returns the size of the change in energy, or 0 if the move is dropped, and the work done.
    """
    floor, trial, places, data = chain.floor, chain.trial, chain.places, model.data
    now, count, parts = _values(chain), trial.counts[SHIFTS], delta.parts_of(model)
    more_moved, more_moving = _change_in_moves(model, floor, trial)
    keeps_shape = _keeps_shape(floor, trial)
    reshaped = applied = chain.has_shape and not keeps_shape
    all_shift = False
    if applied:
        apply(model, floor, trial)
        all_shift = _reshape(model, chain)
    longest = floors.longest_row(floor) if data.metric.common_right_end else 0.0
    if all_shift:
        floors.find_places(model, floor)
    else:
        for k in range(count):
            m = trial.shifted[k]
            t, x = (floor.row_of[m], floor.x[m]) if applied else (trial.row[k], trial.x[k])
            place = floors.place_in(model, floor, t, x, longest) if parts > 1 else (x, x, x, x)
            delta.try_place(places, m, place, parts)
    first, second = now[FIRST], now[SECOND]
    for axis in range(int(data.cost_only), 2):
        kind, value = model.axes[axis], now[axis]
        if kind in (COST, CLOSENESS):
            if all_shift:
                pair, weight = (data.pair, data.flow) if kind == COST else model.closeness[:]
                value = weighted_distances(floor.places, pair, weight)
            else:
                value += delta.change_of(model, places, axis, trial.shifted, count)
        elif kind == MOVING:
            value += more_moving
        elif kind == AREA:
            value = floors.area_of(floor)
        else:
            if not applied:
                apply(model, floor, trial)
            applied, value = True, floors.own_value(model, floor, axis)
        first, second = (first, value) if axis else (value, second)
    as_misplaced = (keeps_shape and chain.limits_size_alone) or not floors.is_limited(model)
    moved, misplaced = now[MOVED] + more_moved, now[MISPLACED] if as_misplaced else 0.0
    before = _energy(model, chain, episode, now)
    rise = _energy(model, chain, episode, (first, second, misplaced, moved)) - before
    news = moved <= model.max_moved and _is_news(model, chain, archive, first, second)
    if rise <= allowed or news or second + first == math.inf:
        if not applied:
            apply(model, floor, trial)
        applied = True
        if not as_misplaced:
            misplaced = floors.misplacement(model, floor)
            rise += chain.penalty[MISPLACED] * misplaced
        violation = misplaced + data.constraints.unit * max(0.0, moved - model.max_moved)
        nearer = not archive.counts[SIZE] and violation < archive.nearest[VIOLATION] * (1 - _NOISE)
        if (news and not misplaced) or nearer or second + first == math.inf:
            first, second = offer_copy(model, floor, chain.found, archive)
    kept = rise <= allowed
    if kept:
        values = chain.values
        values[FIRST], values[SECOND], values[MISPLACED], values[MOVED] = (
            first, second, misplaced, moved
        )  # fmt: skip
        if model.by_today:
            _list_moved(model, chain)
        if all_shift:
            _try_all_places(model, chain)
            delta.end_trial(places, chain.every, data.n, parts, kept)
    elif trial.counts[TURNED] != NONE:
        moves.turn(model, floor, trial, trial.counts[TURNED])
    delta.end_trial(places, trial.shifted, count, parts, kept)
    if applied and not kept:
        take_back(floor, trial)
    if reshaped and not kept:
        for t in range(data.rows):
            for part in range(3):
                floor.rows[t, part] = chain.rows_before[t, part]
    work = count + _WORK_TO_APPLY * applied + data.n / 4 * all_shift
    return abs(rise) if kept else 0.0, work


@helper
def _choose_kinds(record: Floats, table: Machines) -> None:
    """Give each kind a share of the time that grows with the change it has made for its work."""
    kinds, yields, often = len(record), 1e-300, 0.0
    for k in range(kinds):
        yields += record[k, GAIN] / record[k, WORK]
    for k in range(kinds):
        often += _frequency(record, k, yields)
    reached, slot = 0.0, 0
    for k in range(kinds):
        reached += _frequency(record, k, yields) / often
        while slot < len(table) and (slot + 0.5 < reached * len(table) or k == kinds - 1):
            table[slot], slot = k, slot + 1
        for part in range(3):
            record[k, part] = record[k, part] * _MEMORY + (part != GAIN)


@inline
def _frequency(record: Floats, k: int, yields: float) -> float:
    share = (
        _EVEN_SHARE / len(record) + (1 - _EVEN_SHARE) * record[k, GAIN] / record[k, WORK] / yields
    )
    return float(share * record[k, TRIES] / record[k, WORK])


@inline
def _adapt_penalties(model: Model, chain: Chain, episode: Episode, temperature: float) -> None:
    """Each rises while its limit is passed and falls otherwise, so that the limit is kept for
    a share of the time: `strictness` for the places of machines, and `softness` for the others."""
    limits = episode.area_cap, math.inf, 0.0, float(model.max_moved)
    for k in (OVER_CAP, MISPLACED, MOVED):
        share = episode.strictness if k == MISPLACED else episode.softness
        share -= chain.values[k] <= limits[k]
        penalty = chain.penalty[k] * chain.units[k] * (1 + _PENALTY_STEP * share)
        penalty = min(max(penalty, _LEAST_PENALTY * temperature), _MOST_PENALTY * episode.hot)
        if k == MISPLACED and episode.strictness == 1 and not chain.values[k]:
            penalty = _MOST_PENALTY * episode.hot
        chain.penalty[k] = penalty / chain.units[k]


@kernel
def anneal(
    model: Model, chain: Chain, episode: Episode, archive: Archive, rng: Generator,
    evaluations: int, until: int,
) -> int:  # fmt: skip
    start, kinds, record, trial = int(episode.begin) + 1, chain.kinds, chain.record, chain.trial
    stage = max(_LEAST_STAGE, (int(episode.end) - start) // STAGES)
    while evaluations < until:
        begun = evaluations - (evaluations - start) % stage
        progress = progress_of(episode, begun)
        temperature = between(episode.hot, episode.cold, progress)
        heat = temperature if progress < 1 else 0.0
        while evaluations < min(until, begun + stage):
            if room_in(archive) < _SPARE_ROOM or model.own.failed[0] >= 0:
                return evaluations
            if evaluations == begun:
                _adapt_penalties(model, chain, episode, temperature)
                if begun % _MOVES_PER_CHOICE < stage:
                    _choose_kinds(record, chain.table)
            evaluations += 1
            word = bits(rng)
            k = chain.table[word >> np.uint64(64 - TABLE_BITS)]
            aim, variant, allowed = kinds[k, 0], kinds[k, 1], heat * exponential(word)  # type: ignore[arg-type]
            record[k, TRIES] += 1
            record[k, WORK] += _WORK_TO_SCREEN
            if aim == moves.EQUALS:
                p, q = moves.pick_equals(model, chain.floor, variant, bits(rng))
                if q == NONE or _is_hopeless(model, chain, episode, archive, p, q, allowed):
                    continue
                clear(trial)
                found = moves.swap_equals(model, chain.floor, trial, p, q)
            else:
                found = moves.propose(
                    model, chain.floor, chain.guide, trial, aim, variant, kinds[k, 2], rng
                )
            record[k, WORK] += _WORK_TO_PROPOSE
            if found:
                gain, work = _judge(model, chain, episode, archive, allowed)
                record[k, GAIN] += min(gain / temperature, _MOST_GAIN)
                record[k, WORK] += work
            elif trial.counts[TURNED] != NONE:
                moves.turn(model, chain.floor, trial, trial.counts[TURNED])
    return evaluations
