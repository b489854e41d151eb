"""Filling the cache of machine code before it is needed."""

from collections.abc import Iterator

from mrlp.problem.generator import constrain, generate
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.catalog import BUILT_IN
from mrlp.study.study_file import Study


def compile_for(study: Study | None) -> None:
    """Compile what a study's runs need or, without one, the built-in algorithms."""
    from mrlp.search.starting import compile_kernels

    for instance, configuration in _runs_of(study) if study else _usual_runs():
        compile_kernels(instance, configuration)


def _runs_of(study: Study) -> Iterator[tuple[Instance, Configuration]]:
    for cell in study.plan.cells():
        yield study.instances[cell.instance.id], study.configurations[cell.configuration.id]


def _usual_runs() -> Iterator[tuple[Instance, Configuration]]:
    """Between them, the instances reach each engine of annealing."""
    small = generate(machines=8, products=4, rows=2)
    instances = (
        small,
        constrain(small, seed=1)[0],
        small.override(rows=1),
        small.override(distance="horizontal", objective="cost"),
        small.override(spaces=True),
        generate(machines=200, products=20, rows=10),
    )
    for algorithm in BUILT_IN.values():
        supported = (instance for instance in instances if not algorithm.lacks(instance))
        yield from ((instance, algorithm.configure({})) for instance in supported)
