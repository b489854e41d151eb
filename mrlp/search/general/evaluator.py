"""The general evaluator as a search sees it."""

import numpy as np

from mrlp.errors import MrlpError
from mrlp.problem import floor as plain
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, SpacedLayout, format_layout, spaces_of, turned_of
from mrlp.search.evaluator import Evaluator
from mrlp.search.general import floor as floors
from mrlp.search.general import keys
from mrlp.search.general.model import AREA, COST, model_of, new_floor
from mrlp.search.general.own import OwnFunctions
from mrlp.search.kernels.archive import Archive, new_archive
from mrlp.search.kernels.costing import new_scratch
from mrlp.search.kernels.instance_data import data_of, layout_array, rows_of
from mrlp.search.kernels.lanes import Floats, Machines
from mrlp.search.result import Point

_WORST = 1e100  # spaces and own objectives have no bound
_NO_WALL = (
    "Nothing limits the free spaces. If your objective gains from distance, set `max_length`."
)


class GeneralEvaluator(Evaluator):
    def __init__(self, instance: Instance) -> None:
        self.instance, self.floor = instance, new_floor(data_of(instance))
        self._own = OwnFunctions(instance, len(self.floor.stored))
        self.model, self.notices = model_of(instance, self._own.record), self._own.notices
        if instance.spaces and instance.objectives.own and not instance.max_length:
            self.notices.append(_NO_WALL)
        self.decoding = keys.decoding_of(instance, self.model)
        key_count = max(instance.n, int(self.decoding.further.max()) + 1)
        self.data = self.model.data._replace(n=key_count, layout_size=len(self.floor.stored))
        self.scratch = new_scratch(self.data, general=True)
        self.worst = np.full(2, _WORST)
        self.decoder, self._packed = keys.general_decoder(self.decoding, self.scratch)

    def warm_up(self) -> None:
        """Compile what the constructor has not."""
        keys.decode(self.decoding, np.ones((self.data.n, 1)), 0, False)
        floors.offer(self.model, self.floor, new_archive(self.data, 1))
        self.point(0.0, 0.0, self.floor.stored)

    def keys_of(self, layout: Layout) -> Floats:
        return keys.keys_of(self.decoding, self.instance, layout)

    def array_of(self, layout: Layout) -> Machines:
        floor, spaces = self.floor, spaces_of(layout)
        floor.stored.fill(0)
        floor.layout[:] = layout_array(layout)
        floor.space[list(spaces)] = list(spaces.values())
        floor.turned[list(turned_of(layout))] = 1
        return floor.stored.copy()

    def load(self, stored: Machines) -> None:
        """Line a stored layout up in `floor`."""
        self.floor.stored[:] = stored
        floors.line_up(self.model, self.floor, False)

    def offer(self, archive: Archive, layout: Layout) -> None:
        self.load(self.array_of(layout))
        floors.offer(self.model, self.floor, archive)
        self.check()

    def point(self, first: float, second: float, stored: Machines) -> Point:
        self.load(stored)
        area, cost = (floors.value_of(self.model, self.floor, kind, 0) for kind in (AREA, COST))
        return Point(area, cost, format_layout(self._layout()), (first, second))

    def check(self) -> None:
        own, error = self.model.own, self._own.error
        if own.failed[0] < 0:
            return
        if isinstance(error, KeyboardInterrupt):
            raise error
        self.load(own.failed_on)
        name, layout = self.instance.objectives.axes[own.failed[0]].name, self._layout()
        plain.Floor(self.instance, layout).value(name)  # raises, and knows the user's line
        raise MrlpError(
            f"the objective {name} failed in the search, but not when it was called again in"
            f" Python; the layout was {format_layout(layout)}"
        ) from error

    def _layout(self) -> Layout:
        floor = self.floor
        rows, spaces = rows_of(self.model.data, floor.layout), dict(enumerate(floor.space.tolist()))
        return SpacedLayout(rows, spaces, np.flatnonzero(floor.turned).tolist())
