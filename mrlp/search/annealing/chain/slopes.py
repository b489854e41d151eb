"""How the cost answers to a longer row, a wider row and a longer floor: a first-order model."""

import numpy as np

from mrlp.search.annealing.chain.state import Chain, machine_at
from mrlp.search.kernels.floor import AISLE, RIGHT, Coordinates, X, Y
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Floats

_ONWARD = 3  # beside a machine's slopes in X, RIGHT and Y: its flow to the rest of its row


@inline
def _machine_slopes(data: InstanceData, found: Coordinates, slopes: Floats) -> None:
    places = found.places
    slopes[:] = 0.0
    for k in range(len(data.flow)):
        a, b, flow = data.pair[k, 0], data.pair[k, 1], data.flow[k]
        xa, xb, s, t = places[a, X], places[b, X], found.row_of[a], found.row_of[b]
        direct = flow * (places[a, AISLE] == places[b, AISLE])
        left = (flow - direct) * (xa + xb < places[a, RIGHT] + places[b, RIGHT])
        along = direct * (np.int64(xa > xb) - np.int64(xa < xb))
        across = flow * (np.int64(s > t) - np.int64(s < t))
        for m, sign in ((a, 1.0), (b, -1.0)):
            slopes[m, X] += left + sign * along
            slopes[m, RIGHT] += flow - direct - left
            slopes[m, Y] += sign * across
            slopes[m, _ONWARD] += flow * ((s == t) & (sign * along < 0))


@inline
def find_slopes(data: InstanceData, chain: Chain, found: Coordinates) -> None:
    """For the chain's layout, which must be the one that was evaluated last."""
    slopes = chain.machine_slopes
    _machine_slopes(data, found, slopes)
    # A common right end belongs to the floor, and does not move with the row.
    own_end = 0.0 if data.metric.common_right_end else 1.0
    beyond = chain.totals[0].length_slope = 0.0
    for t in range(data.rows - 1, -1, -1):
        row, right, own = chain.rows[t], 0.0, 0.0
        row.last_slope = found.layout[data.n + t] + t
        row.first_slope = row.last_slope - row.size
        for k in range(row.size):
            right += slopes[machine_at(chain, t, k), RIGHT]
            own += slopes[machine_at(chain, t, k), Y]
        chain.totals[0].length_slope += right * (1 - own_end)
        chain.slot_slope[row.last_slope] = chain.node_slope[row.last_slope] = flow = right * own_end
        for k in range(row.size - 1, -1, -1):
            m = machine_at(chain, t, k)
            ending_here = slopes[m, _ONWARD] + slopes[m, RIGHT] * own_end
            chain.node_slope[row.first_slope + k] = flow - ending_here
            chain.slot_slope[row.first_slope + k] = flow = flow + slopes[m, X] - slopes[m, RIGHT]
        row.width_slope = data.metric.y_weight * (beyond + own * (1 - data.metric.y_line))
        beyond += own
