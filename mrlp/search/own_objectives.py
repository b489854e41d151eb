"""Giving an instance objectives that are the user's own functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from mrlp.errors import at
from mrlp.files.paths import PathLike, at_home
from mrlp.formats.loading import InstanceLike, instance_of
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Objectives
from mrlp.problem.own_objective import OwnObjective
from mrlp.search.plugins.portable import PortableFunction
from mrlp.search.user_functions import find_function

ObjectiveLike = str | Callable[..., object]

_FUNCTION_FILE = "mrlp-objective.txt"  # the source of a function that was given as an object


def with_objectives(
    instance: InstanceLike,
    objectives: Sequence[ObjectiveLike] | None = None,
    *,
    folder: PathLike = ".",
) -> Instance:
    """Choose what an instance minimises, with your own functions among the choices.

    Parameters
    ----------
    instance
        A built-in name, a path or an instance.
    objectives
        One or two of `area`, `cost`, `closeness`, `moving`, and functions of the floor, as such
        or as `module:function`; see docs/model.md. None keeps the instance's own.
    folder
        Where modules are looked for first.

    Returns
    -------
    Instance
        A copy that holds the functions as they are at present. An edit gives another id.
    """
    loaded, home = instance_of(instance), at_home(folder)
    found = {own.name: own for own in loaded.functions if own.code and objectives is None}
    names: object = loaded.objectives.names if objectives is None else objectives
    with at("objectives"):
        if isinstance(names, list | tuple):
            given = [_of_object(each) if callable(each) else each for each in names]
            found |= {each.name: each for each in given if isinstance(each, OwnObjective)}
            names = [each.name if isinstance(each, OwnObjective) else each for each in given]
        chosen = Objectives.checked(names)
        for name in chosen.own:
            if name not in found:
                with at(name):
                    code = find_function(name, home)
                found[name] = OwnObjective(name, code.version, code)
    functions = tuple(found[name] for name in chosen.own)
    if chosen == loaded.objectives and not functions:
        return loaded
    return instance_of(loaded, objectives=chosen.names, functions=functions)


@dataclass(frozen=True)
class _FunctionObject:
    portable: PortableFunction

    @property
    def sources(self) -> Mapping[str, bytes]:
        return {_FUNCTION_FILE: self.portable.source.encode()}

    def load(self) -> Callable[..., object]:
        return self.portable.function


def _of_object(function: Callable[..., object]) -> OwnObjective:
    portable = PortableFunction(getattr(function, "py_func", function))
    name = portable.name if ":" in portable.name else f"python:{portable.name}"
    return OwnObjective(name, portable.version, _FunctionObject(portable))
