"""What all tables of `Results` share: the runs, which are read once, when first needed."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

from mrlp.analysis.measures.measurements import Measurements
from mrlp.analysis.measures.reference import Reference, read_reference
from mrlp.analysis.reading.selection import ResultsFolder, Selection, in_pooling_order


class CachedTables:
    """A subclass declares each of its tables as a `cached_property`."""

    def __init__(self, sources: Sequence[ResultsFolder], reference: Reference | None) -> None:
        self._sources = in_pooling_order(sources)
        self._references = {}
        if reference is not None:
            self._references = read_reference(
                reference, [i.name for i in self._selection.instances]
            )

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self._sources)

    @cached_property
    def _measured(self) -> Measurements:
        return Measurements(self._selection, self._references)

    def _without_tables(self) -> Self:
        """A copy that keeps the runs, and works out each table again."""
        fresh = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(fresh, name)
        fresh._selection, fresh._measured = self._selection, self._measured
        return fresh
