"""A user's `module:function`: finding its code, and running exactly that code on any worker."""

import ast
import importlib
import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path

from mrlp.errors import InputError, unknown
from mrlp.files.writing import replace_file
from mrlp.problem.limits import FILE_BYTES, check_count
from mrlp.search.cache import cache_folder
from mrlp.search.plugins.portable import INSTALLED, own_file
from mrlp.search.user_files import read_files, version_of, with_entry

_log = logging.getLogger(__name__)
_imported_from: dict[str, str] = {}  # top-level module: the version that was imported


@dataclass(frozen=True)
class UserFunction:
    """A function with the files that it needs. It can be pickled, and needs no numba."""

    name: str  # module:function
    version: str  # a hash of the sources
    sources: Mapping[str, bytes] = field(repr=False, compare=False)

    def load(self) -> Callable[..., object]:
        return _import_function(self.name, self.version, self.sources)


def find_function(name: str, folder: Path, files: object = None) -> UserFunction:
    """The function as its files are at present, with the data files that are listed."""
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", name) or ".py:" in name:
        raise InputError("write it as module:function with no .py, such as my_search:anneal")
    root, sources = _sources(re.split("[.:]", name)[0], folder)
    if files is not None and not _takes_files(sources, name.partition(":")[2]):
        sources = with_entry(read_files(files, root), sources)
    found, before = (
        UserFunction(name, version_of(sources), sources),
        {*map(id, sys.modules.values())},
    )
    found.load()
    new = [module for module in list(sys.modules.values()) if id(module) not in before]
    if strays := [file for module in new if (file := _stray_file(module))]:
        _log.warning(
            "%s imports %s from elsewhere. An edit there makes no new runs, and workers on other"
            " machines do not get it; move it beside the plug-in.",
            name,
            min(strays),
        )
    return found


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


def _import_function(
    name: str, version: str, sources: Mapping[str, bytes]
) -> Callable[..., object]:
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
