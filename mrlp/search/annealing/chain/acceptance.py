"""Metropolis' rule for one move, on cost + weight × area + penalty.

A move is dropped as soon as an estimate shows it to be hopeless (delayed acceptance: Christen and
Fox, 2005). The cost of wider rows is always taken from the slopes; full evaluations correct it.
The penalty for breaking constraints only steers; the archive checks them exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.chain import delta, moves, state
from mrlp.search.annealing.chain.moves import Segment
from mrlp.search.annealing.chain.state import (
    Chain,
    Record,
    clearance,
    index_row,
    item,
    machine_at,
    stack_rows,
    swap_in,
)
from mrlp.search.annealing.episode import Episode
from mrlp.search.annealing.sampling import exponential
from mrlp.search.kernels.archive import Archive, evaluate, is_new
from mrlp.search.kernels.floor import Coordinates
from mrlp.search.kernels.instance_data import FIRST, LAST, NONE, PARTNER, PINNED_ROW, InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.vectors import higher, lower
from mrlp.search.kernels.violation import excess, shortfall

_LONGEST_ESTIMATED = 6  # machines in a move
_MOST_SHIFTED_EXACTLY = 3  # machines between a move's segments; so few need no estimate
_LEAST_ERROR, _TRADE_ERROR = 0.1, 0.5  # in pitches, added to the shift that an error grows with
_ERROR_MEMORY = 64  # moves over which a kind's usual error is averaged
_ROUNDING = 1e-7  # of a cost that is kept in single precision
_ROW_WORK = 4  # of writing or indexing a move's rows, in shifted machines
_LARGEST_EFFECT = 2.0  # temperatures that one move is credited with
_WORTH_WITHIN_ROW = 0.7  # of a move between rows, which changes more of the structure
# A broken rule counts as this many machine lengths. It is high, as no move mends it by degrees.
_RULE = 1.5


class Margins(NamedTuple):
    pitch: float
    slope: float  # the cost of moving a typical machine by one unit
    safety: float  # how many of its usual errors an estimate is given the benefit of
    gain_bound: float  # the most that moving a few machines is expected to save
    trusted: float  # an estimate stands if its likely error is below this many temperatures


class Conditions(NamedTuple):
    temperature: float
    threshold: float  # the temperature, or 0 once only improvements are accepted
    softness: float  # of the floor's length; 0 for the true maximum
    penalty: float  # for a unit of violation


class Shape(NamedTuple):
    """The floor after a move."""

    lengths: tuple[float, float]  # of the rows that change
    width: float
    area: float
    cost: float  # the change that is due to wider rows and a longer floor
    error: float  # the likely one of that cost
    charge: float  # the change in all else that the chain minimises


@inline
def _charge(episode: Episode, area: float) -> float:
    excess: float = higher(area - episode.area_cap, 0.0)
    return episode.area_weight * area + episode.excess_weight * excess


@inline
def _shape_after(
    data: InstanceData, chain: Chain, episode: Episode, now: Conditions, slope: float,
    a: Segment, b: Segment, growth: float,
) -> Shape:  # fmt: skip
    totals, two = chain.totals[0], a.row != b.row
    row_a, row_b = item(chain.rows, a.row), item(chain.rows, b.row)
    old = row_a.length, row_b.length if two else 0.0
    new = (old[0] + growth, old[1] - growth) if two else old
    if data.extra_gap.shape[0]:
        moves.write_rows(data.n, data.rows, chain, a, b)
        second = delta.scratch_length(data, chain, data.rows + 1) if two else 0.0
        new = delta.scratch_length(data, chain, data.rows), second
    wider_a = delta.widening(chain, a, b) if two else 0.0
    wider_b = delta.widening(chain, b, a) if two else 0.0
    width = totals.width + wider_a + wider_b
    longer, smoothly = delta.lengthening(chain, old, new, now.softness)
    charge = _charge(episode, width * (totals.length + smoothly))
    former_charge = _charge(episode, totals.width * totals.length)
    charge += totals.length_slope * (smoothly - longer) - former_charge
    cost = wider_a * row_a.width_slope + wider_b * row_b.width_slope + longer * totals.length_slope
    stretch = abs(wider_a) + abs(wider_b) + abs(longer) * data.metric.common_right_end
    error = stretch * slope * data.metric.y_weight
    return Shape(new, width, width * (totals.length + longer), cost, error, charge)


@inline
def try_move(
    data: InstanceData, chain: Chain, flows: delta.Flows, found: Coordinates, archive: Archive,
    episode: Episode, now: Conditions, margins: Margins, kind: Record,
    a: Segment, b: Segment, bits: int,
) -> None:  # fmt: skip
    totals, two, moved = chain.totals[0], a.row != b.row, a.size + b.size
    row_a, row_b = item(chain.rows, a.row), item(chain.rows, b.row)
    growth = delta.extent(chain, b) - delta.extent(chain, a)
    shape = _shape_after(data, chain, episode, now, margins.slope, a, b, growth)
    allowance = now.threshold * exponential(bits)
    slack = allowance - shape.charge - shape.cost  # what the shifted machines may cost

    # First stage: the area, the floor's limits, and an estimate for the machines that make way.
    few = moved <= _LONGEST_ESTIMATED
    estimated = few and (two or b.first - a.first - a.size > _MOST_SHIFTED_EXACTLY)
    change = delta.shift_estimate(chain, a, b, growth) if estimated else 0.0
    bound, too_long = margins.gain_bound * (1 if few else moved) if two else np.inf, 0.0
    if data.constrained:
        too_wide, too_long = floor_violation(data, totals.width, shape.width, shape.lengths)
        slack -= now.penalty * (too_wide - row_a.violation - row_b.violation * two)
    if change + now.penalty * too_long > slack + bound:
        return
    error_scale = abs(growth) + _LEAST_ERROR * margins.pitch
    if kind.trade and two and b.size and not data.extra_gap.shape[0]:
        a = moves.keeping_x(chain, a, b, margins.pitch)
        b = moves.keeping_x(chain, b, a, margins.pitch)
        change += delta.trade_estimate(chain, a, b) + delta.trade_estimate(chain, b, a)
        error_scale += _TRADE_ERROR * margins.pitch
    if data.constrained:
        moves.write_rows(data.n, data.rows, chain, a, b)
        for k in range(1 + two):
            violation = row_violation(data, chain, data.rows + k, b.row if k else a.row)
            chain.rows[data.rows + k].violation = violation
            slack -= now.penalty * violation
    if change > slack + bound:
        return

    # Second stage: the flows of the two segments. Third: those of every machine that shifts.
    logged, own, error, trusted = 0, 0.0, 0.0, False
    if estimated:
        own, logged = delta.move_segments(data, chain, flows, a, b, growth), moved
        change, error = change + own, margins.safety * error_scale * kind.error
        # One move in sixteen is never trusted, so that the usual error stays known.
        trusted = error < margins.trusted * now.threshold and bits >> 40 & 15 != 0
        kind.work += moved
        if change > slack + (0.0 if trusted else error):
            delta.undo(chain, flows, logged)
            return
    moves.write_rows(data.n, data.rows, chain, a, b)
    if not trusted:
        rest, logged = delta.move_rows(data, chain, flows, (a.row, b.row), shape.lengths, logged)
        missed_by = abs(own + rest - change) / error_scale
        kind.error += (missed_by - kind.error) / _ERROR_MEMORY * estimated
        change, error, kind.work = own + rest, 0.0, kind.work + _ROW_WORK + logged

    # A layout that may belong to the front is evaluated in full, accepted or not.
    swap_in(data, chain, a.row, b.row)
    cost = totals.cost + change + shape.cost
    drift = totals.drift + error * error + shape.error * shape.error
    affordable = totals.tokens > 1 and row_a.violation + row_b.violation == 0
    if affordable and is_new(data, archive, shape.area, cost * (1 + _ROUNDING) - math.sqrt(drift)):
        state.write_layout(data, chain, found)
        evaluate(data, found, archive)
        totals.tokens -= 1
    if change > slack:
        swap_in(data, chain, a.row, b.row)
        delta.undo(chain, flows, logged)
        return
    for k in range(1 + two):
        index_row(data, chain, b.row if k else a.row)
    if two or data.extra_gap.shape[0]:
        stack_rows(data, chain, now.softness)
    totals.cost, totals.drift = cost, drift
    totals.staleness += moved if two else 0.5
    step = lower(abs(change + allowance - slack) / now.temperature, _LARGEST_EFFECT)
    kind.effect += step if two else _WORTH_WITHIN_ROW * step
    kind.work += _ROW_WORK


@inline
def floor_violation(
    data: InstanceData, old_width: float, width: float, lengths: tuple[float, float]
) -> tuple[float, float]:
    """The change in the width's violation, and the violation of two rows' lengths."""
    limits = data.constraints
    # A row narrows only when all its wide machines leave, so width must count more in long rows.
    wider = (excess(width, limits.max_width) - excess(old_width, limits.max_width)) * data.n
    too_long = excess(lengths[0], limits.max_length) + excess(lengths[1], limits.max_length)
    return wider / (2 * data.rows), too_long


@inline
def row_violation(data: InstanceData, chain: Chain, source: int, t: int) -> float:
    """For the machines of row `source`, which may be a scratch one, if they stand in row t."""
    limits, size = data.constraints, item(chain.rows, source).size
    broken, total, edge, left = 0, 0.0, 0.0, data.n
    for k in range(size):
        m, right = machine_at(chain, source, k), machine_at(chain, source, k + 1)
        rules, bounds, node = limits.rules[m], limits.x_range[m], item(chain.nodes, m)
        edge += clearance(data, chain, source, k)
        total += shortfall(edge + node.half, bounds[0]) + excess(edge + node.half, bounds[1])
        broken += rules[FIRST] * (k > 0) + rules[LAST] * (k < size - 1)
        broken += abs(t - rules[PINNED_ROW]) * (rules[PINNED_ROW] != NONE)
        for partner in (rules[PARTNER], rules[PARTNER + 1]):
            broken += (partner != NONE) & (partner != left) & (partner != right)
        edge, left = edge + node.pitch, m
    return total + excess(edge - data.machine_gap, limits.max_length) + broken * _RULE * limits.unit
