"""Starting a search, with its kernels compiled before its clock runs."""

import pkgutil

from mrlp.problem.generator import generate
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale
from mrlp.search.algorithm import Algorithm, Configuration
from mrlp.search.base import Search
from mrlp.search.kernels.jit import compiling
from mrlp.search.parameters import Budget

_ready: dict[str, type[Search]] = {}


def compile_kernels(algorithm: Algorithm) -> type[Search]:
    """Compile an algorithm, or load it from the cache, and return its class."""
    if algorithm.search not in _ready:
        kind = pkgutil.resolve_name(algorithm.search)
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
