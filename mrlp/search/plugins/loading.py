"""Finding a plug-in's code, and running exactly that code wherever a run takes place."""

import ast
import importlib
import inspect
import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path

from mrlp.errors import InputError, at, unknown
from mrlp.files.writing import replace_file
from mrlp.problem.limits import FILE_BYTES, check_count
from mrlp.problem.values import plain
from mrlp.search.algorithm import Algorithm
from mrlp.search.cache import cache_folder
from mrlp.search.parameters import RESERVED_NAMES, Parameter, Value
from mrlp.search.plugins.portable import INSTALLED, PortableFunction, own_file
from mrlp.search.user_files import read_files, version_of, with_entry

FUNCTION_FILE = "mrlp-function.txt"  # the source of a function that was given as an object

_SEARCH = "mrlp.search.plugins.search:PluginSearch"
_log = logging.getLogger(__name__)
_imported_from: dict[str, str] = {}  # top-level module: the version that was imported


def load_plugin(name: str, folder: Path, files: object = None) -> Algorithm:
    """The plug-in `module:function`, with the data files that are listed."""
    with at(f"plug-in {name}"):
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", name) or ".py:" in name:
            raise InputError("write it as module:function with no .py, such as my_search:anneal")
        root, sources = _sources(re.split("[.:]", name)[0], folder)
        if files is not None and not _takes_files(sources, name.partition(":")[2]):
            sources = with_entry(read_files(files, root), sources)
        before, version = set(map(id, sys.modules.values())), version_of(sources)
        parameters = _parameters(import_function(name, version, sources))
    new = [module for module in list(sys.modules.values()) if id(module) not in before]
    if strays := [file for module in new if (file := _stray_file(module))]:
        _log.warning(
            "%s imports %s from elsewhere. An edit there makes no new runs, and workers on other"
            " machines do not get it; move it beside the plug-in.",
            name,
            min(strays),
        )
    return Algorithm(name, version, _SEARCH, parameters, sources=sources)


def plugin_of(function: Callable[..., object]) -> Algorithm:
    """The plug-in for a function that need not be in a file, such as one of a notebook."""
    portable = PortableFunction(function)
    with at(f"plug-in {portable.name}"):
        parameters = _parameters(function)
    sources = {FUNCTION_FILE: portable.source.encode()}
    return Algorithm(
        portable.name, portable.version, _SEARCH, parameters, sources=sources, function=portable
    )


def function_of(algorithm: Algorithm) -> Callable[..., object]:
    if algorithm.function:
        return algorithm.function.function
    return import_function(algorithm.name, algorithm.version, algorithm.sources)


def _missing_file_hint(error: BaseException) -> str:
    """What to add to the message of an error that may come from a data file left behind."""
    if not isinstance(error, FileNotFoundError):
        return ""
    return (
        ". A plug-in runs from a copy of its code. To have a data file copied too, list it as"
        ' `files = ["NAME"]` in the study or as `--file NAME`, and open it as'
        ' Path(__file__).parent / "NAME"'
    )


def error_text(error: BaseException) -> str:
    """An error's message, with files of a plug-in's copy named as the user knows them."""
    copies = re.escape(str(cache_folder() / "plugins")).replace("\\\\", "\\\\+")
    return re.sub(rf"{copies}[\\/]+\w+[\\/]+", "", str(error)) + _missing_file_hint(error)


def _takes_files(sources: Mapping[str, bytes], function: str) -> bool:
    """Whether the function has a parameter named `files`, to which the key then belongs."""
    return any(
        argument.arg == "files"
        for code in sources.values()
        if b"files" in code
        for node in ast.parse(code).body
        if isinstance(node, ast.FunctionDef) and node.name == function
        for argument in node.args.args + node.args.kwonlyargs
    )


def _stray_file(module: object) -> Path | None:
    """A module's file, unless it is installed or part of a plug-in."""
    file = own_file(module)
    return None if file is None or file.is_relative_to(cache_folder()) else file


def import_function(name: str, version: str, sources: Mapping[str, bytes]) -> Callable[..., object]:
    """Import from a private copy of the files, which no later edit can reach."""
    tops = {Path(file).parts[0].removesuffix(".py") for file in sources if file.endswith(".py")}
    if any(_imported_from.get(top) != version for top in tops):
        _unpack(version, sources)
        for loaded in [module for module in sys.modules if module.split(".")[0] in tops]:
            del sys.modules[loaded]
        _imported_from.update(dict.fromkeys(tops, version))
    module_name, function_name = name.split(":")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error_text(error)}"
        raise InputError(f"importing it failed: {cause}") from None
    functions: dict[str, Callable[..., object]] = {
        key: value for key, value in vars(module).items() if callable(value)
    }
    if function_name not in functions:
        raise InputError(unknown("function", function_name, functions))
    return functions[function_name]


def _unpack(version: str, sources: Mapping[str, bytes]) -> None:
    copy = cache_folder() / "plugins" / version
    for file, code in sources.items():
        # Windows cannot replace a file that another worker is reading.
        if not (copy / file).is_file() or (copy / file).read_bytes() != code:
            (copy / file).parent.mkdir(parents=True, exist_ok=True)
            replace_file(copy / file, code)
    sys.path.insert(0, str(copy))
    importlib.invalidate_caches()


def _sources(top: str, folder: Path) -> tuple[Path, dict[str, bytes]]:
    """The folder of a module or package, its code, and all that it imports from that folder."""
    if top == "mrlp" or top in sys.stdlib_module_names:
        raise InputError(f"Python or mrlp already has a module {top!r}; rename yours")
    copies = str(cache_folder() / "plugins")
    roots = [folder, Path(), *(Path(entry) for entry in sys.path if not entry.startswith(copies))]
    root = next((root for root in roots if _files_of(top, root)), None) or _installed_root(top)
    if root is None:
        raise InputError(f"there is no {top}.py in {folder.resolve()} or on Python's path")
    installed = root.name in INSTALLED
    sources: dict[str, bytes] = {}
    waiting, seen = [top], {top, "mrlp", *sys.stdlib_module_names}
    while waiting:
        for file in _files_of(waiting.pop(), root):
            code = file.read_bytes().replace(b"\r\n", b"\n")
            sources[file.relative_to(root).as_posix()] = code
            new = set() if installed else set(_imports(code, file)) - seen
            waiting += new
            seen |= new
        check_count("bytes of code", sum(map(len, sources.values())), FILE_BYTES)
    return root, sources


def _files_of(top: str, root: Path) -> list[Path]:
    if (root / top / "__init__.py").is_file():
        return sorted((root / top).rglob("*.py"))
    if (root / f"{top}.py").is_file():
        return [root / f"{top}.py"]
    # A bare folder is a package only if no real one has its name.
    spec = PathFinder.find_spec(top)
    return [] if spec and spec.origin else sorted((root / top).rglob("*.py"))


def _installed_root(top: str) -> Path | None:
    """The folder of a package that an import hook finds, as after an editable install."""
    for finder in sys.meta_path:
        spec = None if finder is PathFinder else finder.find_spec(top, None)
        if spec and spec.origin and spec.origin.endswith(".py"):
            return Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    return None


def _imports(code: bytes, file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file}: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.split(".")[0]


def _parameters(function: Callable[..., object]) -> dict[str, Parameter]:
    """The arguments after (problem, rng, budget). Each takes the type of its default."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        raise InputError("its arguments cannot be read; wrap it in a Python function") from None
    try:
        signature.bind(None, None, None)
    except TypeError:
        wanted = "(problem, rng, budget) and then only arguments that have defaults"
        raise InputError(f"the function must take {wanted}, not {signature}") from None
    parameters = {}
    for name, argument in list(signature.parameters.items())[3:]:
        if name in RESERVED_NAMES:
            raise InputError(f"mrlp uses the name {name!r} itself; rename that argument")
        if isinstance(default := plain(argument.default), Value):
            kind = object if isinstance(default, str) else type(default)
            parameters[name] = Parameter(default, kind)
        elif default is None:
            parameters[name] = Parameter(None, object)
    return parameters
