"""Compiling a function only to link it into kernels.

numba would also make machine code of it, which nothing runs: each kernel has its own copy.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

for _hook in ("_finalize_final_module", "_finalize_dynamic_globals", "_ensure_finalized"):
    getattr(codegen.JITCodeLibrary, _hook)  # raises for a numba that has changed them


class _UnloadedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> SimpleNamespace:
        """Without machine code, there is no place for the address of Python's objects."""
        return SimpleNamespace(set_env=lambda *_: None)


class ForLinking(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: object, *others: object) -> None:
        super().__init__(typing, target, _UnloadedLibrary(target.codegen(), "linked"), *others)
