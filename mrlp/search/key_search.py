"""What the searches on random keys have in common."""

from functools import cached_property

from mrlp.search.base import Search
from mrlp.search.kernels.costing import take_layout
from mrlp.search.kernels.keys import Decoder, decoder_of, evaluate_block
from mrlp.search.kernels.lanes import LANES
from mrlp.search.kernels.plant import new_layouts, written
from mrlp.search.kernels.population import Population, best_member
from mrlp.search.result import Point


class KeySearch(Search):
    @cached_property
    def decoder(self) -> Decoder:
        return decoder_of(self.plant)

    def _best_of(self, population: Population, size: int) -> Point:
        """The member with the best score: the paper's answer of a run."""
        block, lane = divmod(best_member(self.plant, population.traits, size), LANES)
        evaluate_block(self.plant, self.decoder, population.keys[block], self.bench, LANES)
        layout = new_layouts(self.plant)
        take_layout(self.plant, self.bench, lane, layout)
        area, cost = float(self.bench.area[lane]), float(self.bench.cost[lane])
        return Point(area, cost, written(self.plant, layout))
