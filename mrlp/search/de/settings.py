"""The DE's parameters, and which of their combinations have a meaning. This needs no numba."""

from collections.abc import Mapping
from functools import partial

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.problem.limits import check_count
from mrlp.search.parameters import Parameter, Value

# Each mutation, with the number of members that it takes at random besides the target.
MUTATIONS = {
    "rand/1": 3,
    "best/1": 2,
    "current-to-best/1": 2,
    "rand/2": 5,
    "best/2": 4,
    "rand-to-best/1": 3,
    "current-to-pbest/1": 2,
}
CROSSOVERS = ("bin", "exp")
STRATEGIES = tuple(f"{mutation}/{cross}" for mutation in MUTATIONS for cross in CROSSOVERS)
SCORES = ("joint", "stored", "weighted")
REPAIRS = ("clip", "reflect", "random", "midpoint", "wrap")
ADAPTATIONS = ("none", "dither", "jde", "shade")
LOCAL_SEARCHES = ("none", "swap", "insert")
OPERATORS = ("mutation", "crossover", "repair", "local_search")  # each may be a user's function
MOST_KEYS = 64_000_000
_LEAST_SIZE, _MOST_SIZE = 4, 100_000


class _Share(Parameter):
    """A multiple of the population's size, for which true means 1."""

    def check(self, value: object) -> Value:
        return super().check(float(value) if isinstance(value, bool) else value)


_component = partial(Parameter, listed=False)
PARAMETERS = {
    "F": Parameter(0.9, float, 0, 2),
    "CR": Parameter(0.1, float, 0, 1),
    "NP": Parameter("n", int, _LEAST_SIZE, _MOST_SIZE),
    "strategy": Parameter("rand/1/bin", str, choices=STRATEGIES),
    "adaptive": Parameter(False, bool),
    "mutation": _component(None, str, choices=tuple(MUTATIONS), takes_function=True),
    "crossover": _component(None, str, choices=CROSSOVERS, takes_function=True),
    "p": _component(0.1, float, 0, 1),
    "archive": _Share(0.0, float, 0, 10, listed=False),
    "adaptation": _component("none", str, choices=ADAPTATIONS),
    "repair": _component("clip", str, choices=REPAIRS, takes_function=True),
    "scores": _component("joint", str, choices=SCORES),
    "weight": _component(0.5, float, 0, 1),
    "replacement": _component("generational", str, choices=("generational", "immediate")),
    "final_NP": _component(None, int, _LEAST_SIZE, _MOST_SIZE, needs_evaluations=True),
    "initial": _component("uniform", str, choices=("uniform", "latin", "opposition")),
    "local_search": _component("none", str, choices=LOCAL_SEARCHES, takes_function=True),
    "local_period": _component(10, int, 1, 10**9),
    "record": _component(False, bool),
}
_DEFAULTS = {name: each.default for name, each in PARAMETERS.items() if each.default is not None}


def settings_of(parameters: Mapping[str, Value]) -> dict[str, Value]:
    """Every setting, with `strategy` and `adaptive` turned into the components that they name."""
    given = _DEFAULTS | dict(parameters)
    mutation, _, crossover = str(given["strategy"]).rpartition("/")
    settings = {"mutation": mutation, "crossover": crossover, "final_NP": given["NP"]} | given
    if given["adaptive"]:
        settings["adaptation"] = "jde"
    return settings


def is_classic(settings: Mapping[str, Value]) -> bool:
    """Whether the classic loop does it: no component but a strategy without pbest, and jDE."""
    others = ("repair", "scores", "replacement", "initial", "local_search", "record")
    return (
        all(settings[name] == _DEFAULTS[name] for name in others)
        and settings["mutation"] in MUTATIONS.keys() - {"current-to-pbest/1"}
        and settings["crossover"] in CROSSOVERS
        and settings["adaptation"] in ("none", "jde")
        and settings["final_NP"] == settings["NP"]
    )


def check_de(instance: Instance, parameters: Mapping[str, Value]) -> None:
    settings = settings_of(parameters)
    size, final, mutation = int(settings["NP"]), int(settings["final_NP"]), settings["mutation"]
    members = round(size * (1 + float(settings["archive"])))
    check_count("keys in the population (NP × machines)", members * instance.n, MOST_KEYS)
    least = MUTATIONS.get(str(mutation), 0) + 1
    for name, members in (("NP", size), ("final_NP", final)):
        if members < least:
            raise InputError(f"{name}: {mutation} needs at least {least}, not {members}")
    if final > size:
        raise InputError(f"final_NP: must be at most NP, which is {size}, not {final}")
    _refuse_idle(settings)
    _refuse_conflicts(settings, parameters)


def check_gde3(instance: Instance, parameters: Mapping[str, Value]) -> None:
    if (scores := settings_of(parameters)["scores"]) != "joint":
        raise InputError(f'scores: gde3 selects by dominance, so "{scores}" has no meaning')
    check_de(instance, parameters)


def _refuse_idle(settings: Mapping[str, Value]) -> None:
    """Refuse a value that nothing would read, which would pass for a tested one."""
    pbest = settings["mutation"] == "current-to-pbest/1"
    for name, is_read, reader in [
        ("p", pbest, "the mutation current-to-pbest/1"),
        ("archive", pbest, "the mutation current-to-pbest/1"),
        ("weight", settings["scores"] == "weighted", 'scores = "weighted"'),
        ("local_period", settings["local_search"] != "none", "a local_search"),
    ]:
        if not is_read and settings[name] != _DEFAULTS[name]:
            raise InputError(f"{name}: has a meaning only with {reader}")


def _refuse_conflicts(settings: Mapping[str, Value], given: Mapping[str, Value]) -> None:
    if given.get("adaptation", "none") not in ("none", settings["adaptation"]):
        raise InputError(f'adaptation: adaptive = true means "jde", not "{given["adaptation"]}"')
    mutation, _, crossover = str(settings["strategy"]).rpartition("/")
    for name, named, usual in (("mutation", mutation, "rand/1"), ("crossover", crossover, "bin")):
        if named not in (usual, settings[name]):
            raise InputError(f"{name}: strategy names {named}, so give only one of the two")
    for name in ("replacement", "local_search"):
        if settings["scores"] == "stored" and settings[name] != _DEFAULTS[name]:
            raise InputError(
                f'{name}: "{settings[name]}" has no meaning with scores = "stored", which scores'
                " the trials of a whole generation among themselves"
            )
