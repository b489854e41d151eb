"""The DE as a search: its state, and the choice between its two loops."""

from collections.abc import Hashable

import numpy as np

from mrlp.errors import MrlpError
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.base import State, tiny_instance
from mrlp.search.de import classic, generations
from mrlp.search.de.compiling import address_of, operators_of
from mrlp.search.de.components import SAVED, SERIES, new_components, new_run
from mrlp.search.de.selection import select_by_dominance, select_by_score
from mrlp.search.de.settings import MUTATIONS, OPERATORS, is_classic, settings_of
from mrlp.search.de.survivors import select
from mrlp.search.de.trials import fill_latin
from mrlp.search.de.variation import (
    GUIDES,
    RAND_1,
    Variation,
    binomial_table,
    new_changes,
)
from mrlp.search.kernels.lanes import LANES
from mrlp.search.kernels.population import (
    CROSSOVER_RATE,
    SCALE_FACTOR,
    SCORE,
    new_population,
)
from mrlp.search.kernels.series import series_of
from mrlp.search.key_search import KeySearch
from mrlp.search.result import Point, Series


class DifferentialEvolution(KeySearch):
    """The paper's DE, in which a trial replaces its target by their scores.

    The classic settings have a loop of their own, which is quicker to run and to compile.
    """

    by_dominance = False

    @classmethod
    def kernels_for(cls, instance: Instance, configuration: Configuration) -> Hashable:
        settings = settings_of(configuration.resolve(instance))
        operators = operators_of(configuration.algorithm, settings)
        shared = super().kernels_for(instance, configuration)
        return shared, is_classic(settings), tuple(operators.items())

    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        settings = settings_of(configuration.resolve(instance))
        if is_classic(settings):
            super().warm_up(instance, configuration)
        else:
            composed = configuration.algorithm.configure({"initial": "latin"})
            cls.rehearse(tiny_instance(), composed, configuration.has_start)
        for role, function in operators_of(configuration.algorithm, settings).items():
            address_of(role, function)

    def _prepare(self) -> None:
        settings = settings_of(self.parameters)
        n, size = self.data.n, int(settings["NP"])
        mutation = str(settings["mutation"])
        chances = binomial_table(n - 1, float(settings["CR"]))
        self.targets, self.trials = new_population(self.data, size), new_population(self.data, size)
        if settings["initial"] == "latin":
            fill_latin(self.decoder, self.data.rows, self.targets.keys, size, self.rng)
        given = self._put_start_in(self.targets)
        self.variation = Variation(
            size=size,
            given=size if settings["initial"] == "latin" else given,
            mutation=list(MUTATIONS).index(mutation) if mutation in MUTATIONS else RAND_1,
            exponential=settings["crossover"] == "exp",
            adaptive=settings["adaptation"] in ("jde", "shade"),
            crossed_at_most=chances,
            crossed_at_least=chances.searchsorted(np.arange(GUIDES) / GUIDES, "right"),
            machines=np.arange(n, dtype=np.uint16),
            donors=np.zeros((5, LANES), np.uint64),
        )
        for population in (self.targets, self.trials):
            population.traits[SCALE_FACTOR] = settings["F"]
            population.traits[CROSSOVER_RATE] = settings["CR"]
        self.is_classic = is_classic(settings)
        if self.is_classic:
            blocks = len(self.trials.keys)
            self.changes = new_changes(self.data, blocks, always_whole=self.by_dominance)
            # With None, numba leaves GDE3's selection out of the loop.
            self.ranking = np.zeros((3, 2 * size), np.int64) if self.by_dominance else None
        else:
            self.components = new_components(self, settings, self.by_dominance)
            self.run = new_run(self.targets, self.trials, self.rng, settings)

    def _arrays(self) -> State:
        shared: State = {
            "machines": self.variation.machines,
            "target_keys": self.targets.keys,
            "target_traits": self.targets.traits,
            "trial_keys": self.trials.keys,
            "trial_traits": self.trials.traits,
        }
        if not self.is_classic:
            return shared | {name: getattr(self.run, name) for name in SAVED}
        return shared | {
            "change_counts": self.changes.listed,
            "change_places": self.changes.places[:, : self.changes.most],
        }

    def _step(self, until: int) -> None:
        if not self.is_classic:
            self._step_with_components(until)
            return
        self.evaluations = classic.evolve(
            self.data, self.decoder, self.variation, self.targets, self.trials, self.changes,
            self.ranking, self.scratch, self.archive, self.rng, self.evaluations, until, self.limit,
        )  # fmt: skip

    def _step_with_components(self, until: int) -> None:
        try:
            self.evaluations = generations.evolve(
                self.data, self.decoder, self.variation, self.components, self.run, self.scratch,
                self.archive, self.evaluations, until, self.limit,
            )  # fmt: skip
        except Exception as error:
            if not (calling := self.run.counts[0]["calling"]):
                raise
            role = OPERATORS[calling - 1]
            cause = f"{type(error).__name__}: {error}"
            raise MrlpError(f"{role} {self.parameters[role]} failed: {cause}") from None

    def _answer_with_components(self) -> Point:
        select(self.data, self.components, self.run)
        size = min(int(self.run.counts[0]["members"]), self.evaluations)
        if self.parameters.get("scores") != "weighted":
            return self._best_of(self.targets, size)
        self.trials.keys[0, :, 0] = self.run.pool[self.targets.traits[SCORE, :size].argmin()]
        return self._best_of(self.trials, 1)

    def _answer(self) -> Point:
        if not self.is_classic:
            return self._answer_with_components()
        size = self.variation.size
        if self.evaluations > size and (waiting := self.evaluations % size):
            if self.ranking is None:
                select_by_score(self.data, self.targets, size, self.trials, self.changes, waiting)
            else:
                select_by_dominance(
                    self.data, self.targets, size, self.trials, waiting, self.ranking
                )
        return self._best_of(self.targets, min(size, self.evaluations))

    def _series(self) -> Series:
        return {} if self.is_classic else series_of(self.run.series, SERIES)


class GDE3(DifferentialEvolution):
    """The same variation, with selection by dominance and crowding."""

    by_dominance = True
