"""Routes that name a work centre, whose machines share its flows evenly."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from mrlp.problem import limits
from mrlp.problem.instance import Flow, Product

Traffic = tuple[tuple[Product, ...], tuple[Flow, ...]]


def shared_out(traffic: Traffic, members: Mapping[str, Sequence[str]]) -> Traffic:
    """The same traffic between machines. A product with a choice of machines becomes flows."""
    products, flows = [], [flow for flow in traffic[1] if not members.keys() & flow[:2]]
    moves = [flow for flow in traffic[1] if members.keys() & flow[:2]]
    for product in traffic[0]:
        choices = [members.get(name, [name]) for name in product.route]
        if all(len(machines) == 1 for machines in choices):
            products.append(product._replace(route=tuple(machines[0] for machines in choices)))
        else:
            moves += [Flow(a, b, product.volume) for a, b in pairwise(product.route) if a != b]
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for source, target, amount in moves:
        totals[source, target] += amount
    for (source, target), amount in totals.items():
        sources, targets = members.get(source, [source]), members.get(target, [target])
        pairs = len(sources) * len(targets)
        limits.check_count("flows", len(flows) + pairs, limits.FLOWS)
        flows += [Flow(a, b, amount / pairs) for a in sources for b in targets if a != b]
    return tuple(products), tuple(flows)
