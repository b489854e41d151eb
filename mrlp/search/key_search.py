"""What the searches on random keys have in common."""

from mrlp.search.base import Search
from mrlp.search.kernels.costing import take_layout
from mrlp.search.kernels.instance_data import new_layouts
from mrlp.search.kernels.keys import Decoder, evaluate_block
from mrlp.search.kernels.lanes import LANES
from mrlp.search.kernels.population import Population, best_member
from mrlp.search.result import Point


class KeySearch(Search):
    @property
    def decoder(self) -> Decoder:
        return self.evaluator.decoder

    @property
    def least_trace_gap(self) -> int:
        return 500_000 // self.data.n

    def _put_start_in(self, population: Population) -> int:
        """Make the start layout, if any, the first member. Returns how many members were set."""
        if self.start is None:
            return 0
        population.keys[0, :, 0] = self.evaluator.keys_of(self.start)
        return 1

    def _best_of(self, population: Population, size: int) -> Point:
        """The member with the best score: the paper's answer of a run."""
        block, lane = divmod(best_member(self.data, population.traits, size), LANES)
        evaluate_block(self.data, self.decoder, population.keys[block], self.scratch, LANES)
        layout = new_layouts(self.data)
        take_layout(self.data, self.scratch, lane, layout)
        area, cost = float(self.scratch.area[lane]), float(self.scratch.cost[lane])
        return self.evaluator.point(area, cost, layout)
