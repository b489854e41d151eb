"""Starting a search, with its kernels compiled before its clock runs."""

from mrlp.problem.generator import generate
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale
from mrlp.search.algorithm import Algorithm, Configuration, SearchKind
from mrlp.search.base import Search
from mrlp.search.kernels.jit import compiling
from mrlp.search.parameters import Budget

_ready: dict[SearchKind, type[Search]] = {}


def _class_of(search: SearchKind) -> type[Search]:
    """Only the search that is used is imported, since defining kernels takes time."""
    match search:
        case "annealing":
            from mrlp.search.annealing.search import Annealing

            return Annealing
        case "de":
            from mrlp.search.de.search import DifferentialEvolution

            return DifferentialEvolution
        case "exact":
            from mrlp.search.exact.search import Exact

            return Exact
        case "harmony":
            from mrlp.search.harmony import HarmonySearch

            return HarmonySearch
        case "plugins":
            from mrlp.search.plugins.search import PluginSearch

            return PluginSearch
        case "programs":
            from mrlp.search.programs.search import ProgramSearch

            return ProgramSearch


def compile_kernels(algorithm: Algorithm) -> type[Search]:
    """Compile an algorithm, or load it from the cache, and return its class."""
    if algorithm.search not in _ready:
        kind = _class_of(algorithm.search)
        with compiling(algorithm.name, algorithm.search):
            kind.warm_up(generate(machines=6, products=2, rows=2), algorithm)
        _ready[algorithm.search] = kind
    return _ready[algorithm.search]


def start_search(
    instance: Instance,
    configuration: Configuration,
    budget: Budget,
    seed: int,
    scale: Scale,
) -> Search:
    kind = compile_kernels(configuration.algorithm)
    return kind(instance, configuration, budget, seed, scale)
