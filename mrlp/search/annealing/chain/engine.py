"""Simulated annealing of one layout.

The floor's length is that of its longest row, which blocks most moves between rows and gives
the other rows no reason to shrink. So while the chain is hot it sees a smooth maximum instead.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.chain import state
from mrlp.search.annealing.chain.acceptance import Conditions, Margins, row_violation, try_move
from mrlp.search.annealing.chain.delta import Flows, find_slopes, flows_of
from mrlp.search.annealing.chain.move_choice import draw_kind, new_kinds, rebalance
from mrlp.search.annealing.chain.moves import draw_move, is_allowed
from mrlp.search.annealing.chain.state import Chain, Records
from mrlp.search.annealing.episode import ROOM_NEEDED, Episode, Schedule, StartLayouts, progress_of
from mrlp.search.annealing.sampling import as_int64, between
from mrlp.search.annealing.typical_sizes import TypicalSizes, most_alike
from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import Archive, evaluate, room_in
from mrlp.search.kernels.floor import Coordinates, new_coordinates
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Machines
from mrlp.search.kernels.rng import Generator, bits

_UNIT = 32  # moves of one kind in a row, which the processor predicts far better than a mixture
_UNITS_PER_REBALANCE = 32
_HOT = 0.55  # of the cost of carrying a typical machine across half the floor, times n^(-1/4)
_COLD = 0.06  # of the cost of moving a machine with weak flows past its neighbour, times n^(1/4)
_HARD_BELOW = 0.03  # of the range of temperatures
_MOST_TOKENS = 50.0
_TRUSTED = 0.5  # see `Margins`
_TINY_HOT, _TINY_COLD = 1.3, 2.5  # factors on the temperatures of a tiny instance
# Estimates get more benefit of the doubt on a small instance, where an exact delta costs little.
_SAFETY_TIMES_N, _LEAST_SAFETY, _MOST_SAFETY = 50, 1.3, 6.0


class Tuning(NamedTuple):
    margins: Margins
    softness: tuple[float, float]  # at the lowest temperature and at the highest
    tolerance: tuple[float, float]  # the violation that counts as one temperature, likewise
    tokens: float  # the full evaluations that one unit earns, which keeps them to a small share
    refresh_after: float  # so many machines have moved, the slopes are worked out anew


@inline
def _conditions(tuning: Tuning, episode: Episode, evaluations: int) -> Conditions:
    progress = progress_of(episode, evaluations)
    cooled = progress * math.sqrt(progress)  # the large structure forms early, and needs the time
    temperature, heat = between(episode.hot, episode.cold, cooled), episode.heat * (1 - cooled)
    softness = between(tuning.softness[0], tuning.softness[1], heat) * (heat > _HARD_BELOW)
    softness *= episode.softness
    tolerance = between(tuning.tolerance[0], tuning.tolerance[1], heat)
    penalty = episode.strictness * temperature / tolerance
    return Conditions(temperature, temperature * (progress < 1), softness, penalty)


@kernel
def _refresh(data: InstanceData, chain: Chain, found: Coordinates, archive: Archive) -> None:
    """Evaluate `found.layout` in full, and make it the chain's."""
    totals = chain.totals[0]
    state.read_layout(data, chain, found)
    totals.cost, totals.drift, totals.staleness = evaluate(data, found, archive), 0.0, 0.0
    totals.right_end = 0.0
    for length in found.length:
        totals.right_end = max(totals.right_end, length)
    for t in range(data.rows):
        chain.rows[t].y = found.y[t]
        state.index_row(data, chain, t)
        chain.rows[t].violation = row_violation(data, chain, t, t) if data.constrained else 0.0
    find_slopes(data, chain, found)


@kernel
def _anneal(
    data: InstanceData, chain: Chain, flows: Flows, similar: Machines, kinds: Records,
    tuning: Tuning, found: Coordinates, episode: Episode, archive: Archive, rng: Generator,
    evaluations: int, until: int, limit: int,
) -> int:  # fmt: skip
    totals, margins = chain.totals[0], tuning.margins
    while evaluations < until and room_in(archive) >= ROOM_NEEDED:
        now = _conditions(tuning, episode, evaluations)
        if evaluations == episode.begin + 1 or evaluations // _UNIT % _UNITS_PER_REBALANCE == 0:
            state.stack_rows(data, chain, now.softness)
            rebalance(kinds)
        number, count = draw_kind(kinds, rng), min(_UNIT, limit - evaluations)
        kind, totals.tokens = kinds[number], min(totals.tokens + tuning.tokens, _MOST_TOKENS)
        for _ in range(count):
            word = as_int64(bits(rng))
            a, b = draw_move(data, chain, similar, margins.pitch, number, word)
            if is_allowed(data, chain, a, b):
                try_move(
                    data, chain, flows, found, archive, episode, now, margins, kind, a, b, word
                )
        kind.work, kind.units, evaluations = kind.work + count, kind.units + 1, evaluations + count
        if totals.staleness > tuning.refresh_after or evaluations >= episode.end:
            state.write_layout(data, chain, found)
            _refresh(data, chain, found, archive)
    return evaluations


class ChainEngine:
    def __init__(self, data: InstanceData, typical: TypicalSizes) -> None:
        self._chain, self._flows = state.new_chain(data), flows_of(data)
        self._kinds, self._found = new_kinds(data), new_coordinates(data)
        self._similar = np.stack([most_alike(data, 0.0), most_alike(data, 1.0)])
        n, pitch, carrying = data.n, typical.pitch, typical.slope * typical.distance
        safety = min(max(_SAFETY_TIMES_N / n, _LEAST_SAFETY), _MOST_SAFETY)
        gain_bound = 0.75 * safety * carrying
        self._tuning = Tuning(
            Margins(pitch, typical.slope, safety, gain_bound, _TRUSTED),
            softness=(0.0, 0.0) if typical.tiny else (0.1 * pitch, 0.04 * n * pitch),
            tolerance=(0.002 * pitch, 0.3 * pitch),
            tokens=4 * _UNIT / (n + len(data.flow)),
            refresh_after=min(3.0 * n, (n + len(data.flow)) / 3),
        )
        size = math.sqrt(math.sqrt(n))
        hot, cold = _HOT * carrying / size, _COLD * typical.weak_slope * pitch * size
        hot, cold = (_TINY_HOT * hot, _TINY_COLD * cold) if typical.tiny else (hot, cold)
        depth = n * n * math.sqrt(n) / 200
        self.schedule = Schedule(hot, cold, shortest=80 * n, growth=0.095 * size, depth=depth)

    def arrays(self) -> State:
        arrays = self._chain._asdict() | {"kinds": self._kinds}
        return {name: array.view(np.uint8) for name, array in arrays.items()}

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        self._found.layout[:] = layouts()
        _refresh(search.data, self._chain, self._found, search.archive)

    def run(self, search: Search, episode: Episode, until: int) -> int:
        return _anneal(
            search.data, self._chain, self._flows, self._similar, self._kinds, self._tuning,
            self._found, episode, search.archive, search.rng,
            search.evaluations, until, search.limit,
        )  # fmt: skip
