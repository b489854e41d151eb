"""Filling the cache of machine code before it is needed."""

from collections.abc import Iterable, Iterator
from itertools import product

from mrlp.problem.generator import constrain, generate
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.catalog import BUILT_IN, DE
from mrlp.study.source import StudyLike, read_source
from mrlp.study.study_file import load_study
from mrlp.sweep.sweep_file import load_sweep


def precompile(study: StudyLike | None = None) -> None:
    """Fill the cache of machine code, as for an image or before a job.

    Parameters
    ----------
    study
        A study or a sweep, whose runs are compiled. By default, the built-in algorithms are.
    """
    from mrlp.search.starting import compile_kernels

    for instance, configuration in _usual_runs() if study is None else _runs_of(study):
        compile_kernels(instance, configuration)


def _runs_of(given: StudyLike) -> Iterable[tuple[Instance, Configuration]]:
    is_sweep = "sweep" in read_source(given, "study").data
    study = load_sweep(given).study if is_sweep else load_study(given)
    return product(study.instances.values(), study.configurations.values())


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
    yield small, DE.configure({"initial": "latin"})  # one loop serves all the DE's components
