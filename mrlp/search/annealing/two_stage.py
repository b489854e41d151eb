"""The engine for large floors: a hot episode cools on the coarse model, then as a chain."""

import math

import numpy as np

from mrlp.search.annealing.chain.engine import ChainEngine
from mrlp.search.annealing.coarse import CoarseModel, Cooling
from mrlp.search.annealing.episode import Episode, StartLayouts
from mrlp.search.annealing.sampling import between
from mrlp.search.annealing.typical_sizes import TypicalSizes
from mrlp.search.base import Search, State
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.lanes import Machines

_COARSE_SHARE = 0.45  # of an episode's evaluations
_COARSE_HOT = 1.7  # times the episode's first temperature, since the model mixes faster
# Heats, as in `Episode`. The chain starts above the model's last, to even out the rows.
_COARSE_COLD, _CHAIN_HOT = 0.26, 0.55
_MOST_UNEVEN = 3  # the mean row has fewer than so many times the machines of any other
_LENGTH, _RESTARTS = 0.35, 3.5  # factors on the chain's schedule, since an episode gets further


class TwoStageEngine:
    def __init__(self, data: InstanceData, typical: TypicalSizes) -> None:
        self._coarse, self._chain = CoarseModel(data, typical), ChainEngine(data, typical)
        self._start_fits_model = np.zeros(1, np.bool_)
        usual = self._chain.schedule
        self.schedule = usual._replace(
            growth=usual.growth * _LENGTH, depth=usual.depth * _LENGTH, restarts=_RESTARTS
        )

    def arrays(self) -> State:
        bins = {f"coarse_{name}": array for name, array in self._coarse.bins._asdict().items()}
        return self._chain.arrays() | bins | {"start_fits_model": self._start_fits_model}

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        layout = layouts()
        self._chain.begin(search, layout.copy)
        self._start_fits_model[0] = fits = _fits_model(search.data, layout)
        if fits:
            self._coarse.take(layout)

    def run(self, search: Search, episode: Episode, until: int) -> int:
        n, begin = search.data.n, int(episode.begin) + 1
        handover = begin + n * int(_COARSE_SHARE * (episode.end - begin) / n)
        hot_and_uncapped = episode.heat > _CHAIN_HOT and episode.area_cap == math.inf
        if not (hot_and_uncapped and self._start_fits_model[0]):
            return self._chain.run(search, episode, until)
        if search.evaluations >= handover:
            hot = _temperature(episode, _CHAIN_HOT)
            rest = episode._replace(begin=handover - 1.0, hot=hot, heat=_CHAIN_HOT)
            return self._chain.run(search, rest, until)
        cooling = Cooling(
            begin,
            handover,
            hot=_COARSE_HOT * episode.hot,
            cold=_temperature(episode, _COARSE_COLD),
            penalty=_temperature(episode, 1.0),
            area_weight=episode.area_weight,
        )
        count = self._coarse.anneal(search, cooling, min(until, handover))
        if count == handover and _fits_model(search.data, layout := self._coarse.layout()):
            self._chain.begin(search, layout.copy)
        return count


def _temperature(episode: Episode, heat: float) -> float:
    return between(episode.cold, episode.hot, heat / episode.heat)


def _fits_model(data: InstanceData, layout: Machines) -> bool:
    """The model's rows are equally long, which is no picture of a floor with a nearly empty one."""
    fewest = np.diff(layout[data.n :], prepend=0).min()
    return bool(fewest > data.n / data.rows / _MOST_UNEVEN)
