"""Parameter studies and batch experiments for the bi-objective multi-row layout problem.

Only the names in `__init__.pyi` are public. Each loads on first use, so importing mrlp is quick.
"""

import ast
import importlib
from pathlib import Path

__version__ = "3.0.0"

_MODULE_OF = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mrlp' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
