"""The general engine: one chain that works on the general evaluator's floor."""

from collections import Counter

import numpy as np

from mrlp.search.annealing.episode import Episode, StartLayouts
from mrlp.search.annealing.general import chain as chains
from mrlp.search.annealing.general.delta import new_places
from mrlp.search.annealing.general.moves import Guide, kinds_for
from mrlp.search.annealing.general.positions import new_network, slide_to_best
from mrlp.search.annealing.general.trial import NO_WALL, new_trial
from mrlp.search.annealing.typical_sizes import most_alike, power_above
from mrlp.search.base import Search, State
from mrlp.search.general.evaluator import GeneralEvaluator
from mrlp.search.general.floor import offer
from mrlp.search.general.model import AREA, CLOSENESS, COST, LENGTH, OWN, Model, Pairs, new_floor
from mrlp.search.kernels.archive import SIZE, Archive
from mrlp.search.kernels.lanes import Machines

_SLIDES_PER_MACHINE = 4  # at most, when the positions are made the best
_COMMON = 0.3  # the chance that two machines have one size, from which their swaps pay
_FIRST_PENALTY = 3.0  # temperatures for a typical change


def sums_of(model: Model) -> list[Pairs | None]:
    """For each axis that is a minimised sum of distances, its pairs and weights."""
    sums = {COST: Pairs(model.data.pair, model.data.flow), CLOSENESS: model.closeness}
    return [None if model.data.cost_only else sums.get(model.axes[0]), sums.get(model.axes[1])]


class GeneralEngine:
    def __init__(
        self, evaluator: GeneralEvaluator, units: tuple[float, float], pitch: float
    ) -> None:
        self._evaluator = evaluator
        instance, model = evaluator.instance, evaluator.model
        self._model = model
        data, sums = model.data, sums_of(model)
        pairs = [each.pair[each.value > 0] for each in sums if each]
        partners = np.concatenate([np.zeros((0, 2)), *pairs, *(p[:, ::-1] for p in pairs)])
        guide = Guide(
            pitch, power_above(2 * pitch), most_alike(data, 0.0),
            np.ascontiguousarray(partners, np.uint16), np.zeros(data.n + 2, np.int64),
        )  # fmt: skip
        kinds, floor = kinds_for(model, bool(len(partners)), _has_equals(model)), new_floor(data)
        self.chain = chains.Chain(
            floor=floor,
            found=new_floor(data),
            trial=new_trial(data, NO_WALL if chains.floats.py_func(model) else 0.0),  # type: ignore[attr-defined]
            guide=guide,
            places=new_places(data.n, sums),
            kinds=kinds,
            has_shape=_has_shape(model),
            limits_size_alone=not (
                instance.pins or instance.neighbours or instance.apart or instance.fixed
            ),
            units=(*units, pitch, 1.0),
            values=np.zeros(4),
            penalty=np.zeros(4),
            record=np.ones((len(kinds), 3)),
            table=(np.arange(2**chains.TABLE_BITS) % len(kinds)).astype(np.uint16),
            rows_before=floor.rows.copy(),
            every=np.arange(data.n, dtype=np.uint16),
        )
        self._sums = [each or Pairs(data.pair[:0], data.flow[:0]) for each in sums]
        self._pairs = np.concatenate([each.pair for each in self._sums])
        self._network = new_network(data.n, len(self._pairs))
        self._slides = model.spaces and len(self._pairs) and not instance.objectives.own
        # The best layout at which an episode has ended since the last fresh start, and its value.
        self.incumbent, self.incumbent_value = floor.stored.copy(), np.full(1, np.inf)

    def arrays(self) -> State:
        chain = self.chain
        own = {name: getattr(chain, name) for name in ("values", "penalty", "record", "table")}
        own |= {"incumbent": self.incumbent, "incumbent_value": self.incumbent_value}
        return chain.floor._asdict() | own | {"at": chain.places.at, "moved": chain.guide.moved}

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        self.chain.floor.stored[:] = layouts()
        chains.begin(self._model, self.chain, search.archive)
        self._evaluator.check()

    def run(self, search: Search, episode: Episode, until: int) -> int:
        model, chain = self._model, self.chain
        if search.evaluations == episode.begin + 1:
            chain.penalty[:] = _FIRST_PENALTY * episode.hot / np.array(chain.units)
        done = chains.anneal(
            model, chain, episode, search.archive, search.rng, search.evaluations, until
        )
        self._evaluator.check()
        if done == episode.end and search.archive.counts[SIZE]:
            self._end_episode(search.archive, episode.area_weight)
        return done

    def _end_episode(self, archive: Archive, weight: float) -> None:
        model, chain, floor = self._model, self.chain, self._evaluator.floor
        size = archive.counts[SIZE]
        best = np.argmin(archive.cost[:size] + weight * archive.area[:size])
        self._polish(archive.layouts[archive.slot[best]], weight, archive)
        chains.offer_copy(model, chain.floor, chain.found, archive)
        _, value, violation = self._polish(chain.found.stored, weight, archive)
        if not violation and value <= self.incumbent_value[0]:
            self.incumbent[:], self.incumbent_value[0] = floor.stored, value

    def _polish(
        self, stored: Machines, weight: float, archive: Archive
    ) -> tuple[float, float, float]:
        """Offer a layout with its machines at the best positions for their order."""
        model, floor, (first, second) = self._model, self._evaluator.floor, self._sums
        self._evaluator.load(stored)
        sums = Pairs(self._pairs, np.concatenate([weight * first.value, second.value]))
        wall = model.data.constraints.max_length
        if AREA in model.axes[model.data.cost_only :]:
            wall = min(wall, float(floor.rows[:, LENGTH].max()))
        if self._slides:
            most = _SLIDES_PER_MACHINE * model.data.n
            slide_to_best(model, floor, sums, self._network, wall, most)
        return offer(model, floor, archive)


def _has_equals(model: Model) -> bool:
    """Whether swaps of machines of one size are common, and `delta.changes_by_swap` judges them."""
    data, minimised = model.data, set(model.axes[model.data.cost_only :])
    sizes = Counter(zip(data.length, data.width, strict=True))
    common = sum(count * count for count in sizes.values()) >= _COMMON * data.n**2
    simple = not (data.metric.round_the_ends or model.has_clearances)
    return common and simple and minimised <= {COST, CLOSENESS}


def _has_shape(model: Model) -> bool:
    data, minimised = model.data, model.axes[model.data.cost_only :]
    by_y = data.metric.y_weight or len(model.blocked) or len(model.apart.pair)
    stacked = (by_y or data.constraints.max_width < np.inf) and not len(model.bands)
    return bool(stacked or data.metric.round_the_ends or AREA in minimised or OWN in minimised)
