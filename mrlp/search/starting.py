"""Starting a search, with its kernels compiled before its clock runs."""

import pkgutil
from collections.abc import Hashable
from functools import cache

from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale
from mrlp.search.algorithm import Configuration
from mrlp.search.base import Search, tiny_instance
from mrlp.search.evaluator import evaluator_of
from mrlp.search.kernels.jit import compiling
from mrlp.search.parameters import Budget
from mrlp.search.tuned_model import beyond_tuned_model

_ready: set[tuple[str, Hashable]] = set()


@cache
def _class_of(search: str) -> type[Search]:
    kind: type[Search] = pkgutil.resolve_name(search)
    return kind


def _kernels_for(instance: Instance, configuration: Configuration) -> tuple[str, Hashable]:
    search = configuration.algorithm.search
    is_general = bool(beyond_tuned_model(instance))
    return search, (is_general, _class_of(search).kernels_for(instance, configuration))


def is_ready(instance: Instance, configuration: Configuration) -> bool:
    """Whether this process has the machine code for such a run."""
    return _kernels_for(instance, configuration) in _ready


def compile_kernels(instance: Instance, configuration: Configuration) -> None:
    """Compile what such a run needs, or load it from the cache."""
    if (kernels := _kernels_for(instance, configuration)) not in _ready:
        with compiling(configuration.algorithm.name, *kernels):
            if beyond_tuned_model(instance):
                evaluator_of(tiny_instance().override(spaces=True)).warm_up()
            _class_of(configuration.algorithm.search).warm_up(instance, configuration)
        _ready.add(kernels)


def start_search(
    instance: Instance,
    configuration: Configuration,
    budget: Budget,
    seed: int,
    scale: Scale,
) -> Search:
    compile_kernels(instance, configuration)
    return _class_of(configuration.algorithm.search)(instance, configuration, budget, seed, scale)
