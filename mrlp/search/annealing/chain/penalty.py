"""How far a layout is from keeping the constraints. It steers; the archive checks exactly."""

from mrlp.search.annealing.chain.state import Chain, clearance, item, machine_at
from mrlp.search.kernels.instance_data import FIRST, LAST, NONE, PARTNER, PINNED_ROW, InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.violation import excess, shortfall

# A broken rule counts as this many machine lengths. It is high, as no move mends it by degrees.
_RULE = 1.5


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
