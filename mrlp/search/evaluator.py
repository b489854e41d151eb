"""What a search needs of the compiled evaluator that takes its instance."""

from functools import cached_property

import numpy as np

from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout
from mrlp.search.kernels import archive as archives
from mrlp.search.kernels.costing import new_scratch
from mrlp.search.kernels.floor import coordinates_of
from mrlp.search.kernels.instance_data import data_of, layout_array, layout_text
from mrlp.search.kernels.keys import Decoder, decoder_of, keys_of
from mrlp.search.kernels.lanes import Floats, Machines
from mrlp.search.result import Point
from mrlp.search.tuned_model import beyond_tuned_model


class Evaluator:
    """The tuned kernels. `data.n` is the number of random keys, here that of the machines."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.data = instance, data_of(instance)
        self.scratch = new_scratch(self.data)
        self.notices: list[str] = []

    @cached_property
    def decoder(self) -> Decoder:
        return decoder_of(self.data)

    @cached_property
    def worst(self) -> Floats:
        """On each axis, a value above 0 that no layout exceeds."""
        instance = self.instance
        gap = instance.machine_gap + max(instance.extra_gaps.values(), default=0.0)
        length = sum(machine.length + gap for machine in instance.machines)
        width = instance.rows * (max(m.width for m in instance.machines) + instance.row_gap)
        return np.array([length * width, sum(instance.pairs.values()) * (length + width) or 1.0])

    def keys_of(self, layout: Layout) -> Floats:
        return keys_of(layout)

    def array_of(self, layout: Layout) -> Machines:
        """A layout as the archive stores it."""
        return layout_array(layout)

    def offer(self, archive: archives.Archive, layout: Layout) -> None:
        found = evaluate_layout(self.instance, layout)
        placed = coordinates_of(self.data, layout_array(layout))
        archives.offer(self.data, archive, found.area, found.cost, placed)

    def point(self, first: float, second: float, stored: Machines) -> Point:
        """From a stored layout and its values on the two axes."""
        return Point(first, second, layout_text(self.data, stored))

    def warm_up(self) -> None:
        """Compile what the constructor has not."""

    def check(self) -> None:
        """Raise if an own objective has failed."""


def evaluator_of(instance: Instance) -> Evaluator:
    if not beyond_tuned_model(instance):
        return Evaluator(instance)
    from mrlp.search.general.evaluator import GeneralEvaluator  # a plain run never needs it

    return GeneralEvaluator(instance)
