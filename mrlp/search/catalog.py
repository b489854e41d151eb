"""The built-in algorithms by name, with their parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from mrlp.errors import InputError, quoted, unknown
from mrlp.problem.instance import Instance
from mrlp.problem.limits import check_count
from mrlp.search.algorithm import MOST_SEARCHES, PRINTED_LAYOUT, WHOLE_LAYOUT, Algorithm
from mrlp.search.annealing import engines
from mrlp.search.de import settings
from mrlp.search.exact.size import beyond_exact, check_size
from mrlp.search.parameters import MOST_EVALUATIONS, Parameter, Value
from mrlp.search.plugins.loading import load_plugin, plugin_of
from mrlp.search.programs.loading import load_program
from mrlp.search.tuned_model import beyond_general_model

AlgorithmLike = str | Callable[..., object] | Mapping[str, object]


def _check_harmony(instance: Instance, parameters: Mapping[str, Value]) -> None:
    size = int(parameters["HMS"])
    check_count("keys in the memory (HMS × machines)", size * instance.n, settings.MOST_KEYS)


def _check_annealing(_: Instance, parameters: Mapping[str, Value]) -> None:
    if (part := int(parameters.get("part", 1))) > (parts := int(parameters.get("parts", 1))):
        raise InputError(f"part: must be at most parts, which is {parts}, not {part}")


ANNEALING = Algorithm(
    name="annealing",
    version="2",
    search="mrlp.search.annealing.search:Annealing",
    parameters={
        "start_temperature": Parameter(1.0, float, 0.01, 100),
        "end_temperature": Parameter(1.0, float, 0.01, 100),
        "episode_length": Parameter(1.0, float, 0.01, 1000),
        "restart_rate": Parameter(0.15, float, 0, 1),
        "part": Parameter(None, int, 1, MOST_SEARCHES),
        "parts": Parameter(None, int, 1, MOST_SEARCHES),
    },
    default_evaluations=engines.default_evaluations,
    check=_check_annealing,
    evaluation="a move",
    lacks=engines.beyond_engines,
    pace=engines.seconds_per_evaluation,
    has_parts=True,
)
MEMETIC = replace(ANNEALING, name="memetic")
EXACT = Algorithm(
    name="exact",
    version="1",
    search="mrlp.search.exact.search:Exact",
    parameters={},
    default_evaluations=MOST_EVALUATIONS,
    lacks=beyond_exact,
    check=check_size,
    evaluation="a node of a tree",
    proves=True,
)
DE = Algorithm(
    name="de",
    version="1",
    search="mrlp.search.de.search:DifferentialEvolution",
    parameters=settings.PARAMETERS,
    lacks=beyond_general_model,
    check=settings.check_de,
)
GDE3 = replace(DE, name="gde3", search="mrlp.search.de.search:GDE3", check=settings.check_gde3)
HARMONY = Algorithm(
    name="harmony",
    version="1",
    search="mrlp.search.harmony:HarmonySearch",
    parameters={
        "HMS": Parameter(30, int, 1, 100_000),
        "HMCR": Parameter(0.95, float, 0, 1),
        "PAR": Parameter(0.3, float, 0, 1),
        "BW": Parameter(0.1, float, 0, 4000),
    },
    lacks=beyond_general_model,
    check=_check_harmony,
)
BUILT_IN = {
    algorithm.name: algorithm for algorithm in (ANNEALING, MEMETIC, EXACT, DE, GDE3, HARMONY)
}


def evaluation_of(name: str) -> str:
    """What the algorithm that stored runs name counts as one evaluation."""
    if name in BUILT_IN:
        return BUILT_IN[name].evaluation
    return WHOLE_LAYOUT if ":" in name else PRINTED_LAYOUT


def find_algorithm(given: AlgorithmLike, folder: Path = Path()) -> Algorithm:
    """A built-in algorithm, a plug-in or a program. Files are looked for in `folder`."""
    if isinstance(given, Mapping):
        algorithm, others = algorithm_of(given, folder)
        if "files" in others:
            raise InputError(f"files: {algorithm.name} takes none")
        if others:
            problem = unknown(
                "key", min(others, key=str), ["name", "command", "files", "deterministic"]
            )
            raise InputError(f"algorithm: {problem}")
        return algorithm
    return algorithm_of({"name": given}, folder)[0]


def algorithm_of(entry: Mapping[str, object], folder: Path) -> tuple[Algorithm, dict[str, object]]:
    """The algorithm that an entry's `name`, `command` and `files` give, and its other keys."""
    algorithm, others = _named(entry, folder)
    return algorithm.for_entry(others, folder)


def _named(entry: Mapping[str, object], folder: Path) -> tuple[Algorithm, dict[str, object]]:
    if "name" not in entry:
        raise InputError("the key 'name' is missing")
    others = dict(entry)
    name = others.pop("name")
    if callable(name):
        if "files" in others:
            raise InputError("files: a function that is given as an object takes none")
        return plugin_of(name), others
    if not isinstance(name, str):
        raise InputError(f"name: must be text or a function, not {quoted(name)}")
    if ":" in name:
        algorithm = load_plugin(name, folder, others.get("files"))
        if "files" not in algorithm.parameters:
            others.pop("files", None)
        return algorithm, others
    if "command" in others:
        if name in BUILT_IN:
            raise InputError(f"{name} is a built-in algorithm; give the program another name")
        return load_program(name, others.pop("command"), others.pop("files", None), folder), others
    if name not in BUILT_IN:
        raise InputError(unknown("algorithm", name, BUILT_IN))
    return BUILT_IN[name], others
