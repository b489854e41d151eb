"""Parameter studies and batch experiments for the bi-objective multi-row layout problem.

Only the names in `__all__` are public. Each loads on first use, so importing mrlp is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mrlp.errors import InputError, MrlpError

if TYPE_CHECKING:
    from mrlp.analysis.loading import load_results
    from mrlp.analysis.results import Results
    from mrlp.execution.studies import run_study
    from mrlp.formats.loading import describe_front, evaluate, load_instance
    from mrlp.formats.native import save_instance
    from mrlp.formats.spreadsheet.importer import import_instance
    from mrlp.problem.evaluation import Evaluation
    from mrlp.problem.generator import generate
    from mrlp.problem.instance import Instance, Pin
    from mrlp.report.drawings import floor_plan_figure, front_figure, save_floor_plan, save_front
    from mrlp.report.study_page import Report, write_report
    from mrlp.search.plugins.problem import Problem
    from mrlp.search.result import Result
    from mrlp.solving.solve import solve
    from mrlp.store.status import Status, status
    from mrlp.study.starter_files import init
    from mrlp.sweep.sweeps import run_sweep
    from mrlp.verification.verify import Verification, verify

__all__ = [
    "Evaluation",
    "InputError",
    "Instance",
    "MrlpError",
    "Pin",
    "Problem",
    "Report",
    "Result",
    "Results",
    "Status",
    "Verification",
    "describe_front",
    "evaluate",
    "floor_plan_figure",
    "front_figure",
    "generate",
    "import_instance",
    "init",
    "load_instance",
    "load_results",
    "run_study",
    "run_sweep",
    "save_floor_plan",
    "save_front",
    "save_instance",
    "solve",
    "status",
    "verify",
    "write_report",
]

_HOMES = {
    "analysis.loading": ("load_results",),
    "analysis.results": ("Results",),
    "solving.solve": ("solve",),
    "execution.studies": ("run_study",),
    "verification.verify": ("Verification", "verify"),
    "problem.generator": ("generate",),
    "problem.instance": ("Instance", "Pin"),
    "formats.loading": ("describe_front", "evaluate", "load_instance"),
    "formats.native": ("save_instance",),
    "problem.evaluation": ("Evaluation",),
    "formats.spreadsheet.importer": ("import_instance",),
    "report.study_page": ("Report", "write_report"),
    "report.drawings": ("floor_plan_figure", "front_figure", "save_floor_plan", "save_front"),
    "search.plugins.problem": ("Problem",),
    "search.result": ("Result",),
    "study.starter_files": ("init",),
    "store.status": ("Status", "status"),
    "sweep.sweeps": ("run_sweep",),
}

if not TYPE_CHECKING:  # hidden, so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("mrlp")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"mrlp.{module}"), name)
        raise AttributeError(f"module 'mrlp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
