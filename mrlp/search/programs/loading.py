"""A study's entry for a program, checked before any run."""

import logging
import os
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mrlp.errors import InputError, at, quoted
from mrlp.problem.instance import Instance
from mrlp.problem.values import check_name
from mrlp.search.algorithm import PRINTED_LAYOUT, START, Algorithm
from mrlp.search.parameters import RESERVED_NAMES, Parameter
from mrlp.search.programs.command import FILLED_BY_MRLP, placeholders
from mrlp.search.tuned_model import beyond_general_model
from mrlp.search.user_files import name_within, read_files, version_of, with_entry

_log = logging.getLogger(__name__)
_SHELL_WORDS = {"<", ">", ">>", "2>", "2>&1", "|", "||", "&", "&&", ";"}
_NO_SHELL = "there is no shell, so put redirections, pipes and variables in a script"


def load_program(name: str, given: object, listed: object, folder: Path) -> Algorithm:
    """A file in `folder` that the command names belongs to the program, listed or not."""
    check_name(name)
    with at(name if name == "program" else f"program {name}"):
        files = read_files([] if listed is None else listed, folder)
        with at("command"):
            command = _words(given)
            for place, word in enumerate(command):
                if (own := _own_file(word, folder, is_program=not place)) is not None:
                    files |= read_files(own, folder)
                    if not place or Path(word).is_absolute():
                        command[place] = f"./{own}"
            if shell_words := _SHELL_WORDS.intersection(command):
                _log.warning("%s gets %s as an argument: %s.", name, min(shell_words), _NO_SHELL)
            _check_executable(name, command, files, folder)
            names = [name for name in placeholders(command) if name not in FILLED_BY_MRLP]
            if taken := {*names} & {*RESERVED_NAMES, "command", "files"}:
                raise InputError(f"mrlp uses the name {min(taken)!r} itself; rename it")
    sources = with_entry(files, {}, command)
    return Algorithm(
        name,
        version_of(sources),
        "mrlp.search.programs.search:ProgramSearch",
        dict.fromkeys(names, Parameter(None, object)),
        lacks=beyond_general_model,
        check=_AllGiven(tuple(names)),
        evaluation=PRINTED_LAYOUT,
        sources=sources,
        command=tuple(command),
    )


@dataclass(frozen=True)
class _AllGiven:
    """A program's parameters have no defaults."""

    names: tuple[str, ...]

    def __call__(self, _: Instance, parameters: Mapping[str, object]) -> None:
        if missing := [name for name in self.names if name not in parameters]:
            known = ", ".join(f"{{{name}}}" for name in FILLED_BY_MRLP if name != START)
            raise InputError(
                f"the command has {{{missing[0]}}}, but {missing[0]} has no value;"
                f" mrlp itself fills in {known} and {{{START}}}"
            )


def _words(command: object) -> list[str]:
    example = '["./anneal", "{instance}", "{seed}"]'
    if not isinstance(command, list | tuple) or not command:
        raise InputError(f"must be a list of words such as {example}, not {quoted(command)}")
    words = []
    for word in command:
        if isinstance(word, bool) or not isinstance(word, str | int | float | os.PathLike):
            raise InputError(f"each word must be text, as in {example}, not {quoted(word)}")
        if "\0" in str(word):
            raise InputError(f"{quoted(word)} holds a null character")
        words.append(str(word))
    if placeholders(words[:1]):
        raise InputError(f"the first word must name the program, not {quoted(words[0])}")
    return words


def _own_file(word: str, folder: Path, *, is_program: bool) -> str | None:
    """The name within the folder of the file that a word of the command stands for."""
    name = name_within(word, folder)
    if name is None or (is_program and _is_installed(word)):
        return None
    endings = ("", ".exe") if is_program and sys.platform == "win32" else ("",)
    names = (name.as_posix() + ending for ending in endings)
    return next((name for name in names if os.path.isfile(folder / name)), None)  # noqa: PTH113 - never raises


def _is_installed(word: str) -> bool:
    """Whether a path leads to an interpreter or the like, such as one of a virtual environment."""
    path = Path(word)
    homes = [*map(Path, os.get_exec_path()), Path(sys.executable).parent]
    in_environment = os.path.isfile(path.parent.parent / "pyvenv.cfg")  # noqa: PTH113 - never raises
    return path.is_absolute() and (in_environment or path.parent in homes)


def _check_executable(
    name: str, command: list[str], files: Mapping[str, bytes], folder: Path
) -> None:
    program = command[0]
    if program.removeprefix("./") not in files:
        if Path(program).is_absolute() or Path(program).name == program:
            if not shutil.which(program):
                apart = "; give each argument as a word of its own" if " " in program else ""
                hint = f"; {_NO_SHELL}" if "=" in program else apart
                raise InputError(f"there is no program {quoted(program)}{hint}")
        else:
            read_files(program, folder)  # says why the file is not there
            raise InputError(f"{quoted(program)} is not a file")
    for word in command:
        if Path(word).is_absolute() and os.path.isfile(word) and not _is_installed(word):  # noqa: PTH113
            _log.warning(
                "%s uses %s, which is outside %s. A change to it makes no new runs, and workers on"
                " other machines do not get it.",
                name,
                word,
                folder.resolve(),
            )
