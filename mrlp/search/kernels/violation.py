"""How far a layout is from keeping the constraints: `problem.constraints`, compiled."""

from mrlp.problem import tolerance
from mrlp.search.kernels.floor import Coordinates
from mrlp.search.kernels.instance_data import FIRST, LAST, NONE, PARTNER, PINNED_ROW, InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Codes, Floats, Machines

excess, shortfall = inline(tolerance.excess), inline(tolerance.shortfall)


@inline
def total_violation(
    data: InstanceData,
    layout: Machines,
    start: Floats,
    length: Floats,
    row_of: Machines | Codes,
    width: float,
) -> float:
    """From each machine's left edge, length and row, and the floor's width."""
    max_length, max_width, unit, _, rules, x_range = data.constraints
    total, begin = 0.0, 0
    for t in range(data.rows):
        end, edge = int(layout[data.n + t]), 0.0
        short_of_the_end = 0  # machines that should be last, and are not
        for p in range(begin, end):
            m = int(layout[p])
            left = int(layout[p - 1]) if p > begin else NONE
            right = int(layout[p + 1]) if p + 1 < end else NONE
            x, edge = start[m] + length[m] / 2, start[m] + length[m]
            if rules[m, FIRST] and left != NONE:
                total += unit + start[m]
            total += shortfall(x, x_range[m, 0]) + excess(x, x_range[m, 1])
            if rules[m, PINNED_ROW] != NONE:
                total += unit * abs(t - rules[m, PINNED_ROW])
            if rules[m, LAST] and right != NONE:
                total, short_of_the_end = total + unit - edge, short_of_the_end + 1
            for column in range(PARTNER, rules.shape[1]):
                b = rules[m, column]
                if b > m and b != left and b != right:
                    apart = abs(start[b] + length[b] / 2 - x)
                    between = apart - (length[m] + length[b]) / 2
                    total += unit * (1 + abs(row_of[b] - t)) + max(0.0, between)
        total += short_of_the_end * edge + excess(edge, max_length)
        if begin == end and not data.empty_rows:
            total += unit
        begin = end
    return total + excess(width, max_width)


@kernel
def violation_of(data: InstanceData, found: Coordinates) -> float:
    """It is 0 if and only if the layout is feasible."""
    if not data.constrained:
        return 0.0
    return total_violation(
        data, found.layout, found.start, data.length, found.row_of, found.width[0]
    )
