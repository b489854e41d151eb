# The public names. Type checkers read this file, and so does __init__.py.

from mrlp.analysis.loading import load_results as load_results
from mrlp.analysis.results import Results as Results
from mrlp.analysis.watching import Progress as Progress
from mrlp.analysis.watching import watch as watch
from mrlp.errors import InputError as InputError
from mrlp.errors import MrlpError as MrlpError
from mrlp.execution.studies import run_study as run_study
from mrlp.formats.loading import describe_front as describe_front
from mrlp.formats.loading import evaluate as evaluate
from mrlp.formats.loading import load_instance as load_instance
from mrlp.formats.native import save_instance as save_instance
from mrlp.formats.spreadsheet.importer import import_instance as import_instance
from mrlp.planning.compiling import precompile as precompile
from mrlp.planning.forecast import Forecast as Forecast
from mrlp.planning.forecast import plan as plan
from mrlp.problem.evaluation import Evaluation as Evaluation
from mrlp.problem.generator import generate as generate
from mrlp.problem.instance import Apart as Apart
from mrlp.problem.instance import Blocked as Blocked
from mrlp.problem.instance import Clearance as Clearance
from mrlp.problem.instance import Closeness as Closeness
from mrlp.problem.instance import Flow as Flow
from mrlp.problem.instance import Instance as Instance
from mrlp.problem.instance import Machine as Machine
from mrlp.problem.instance import Pin as Pin
from mrlp.problem.instance import Product as Product
from mrlp.report.layouts.saving import floor_plan_figure as floor_plan_figure
from mrlp.report.layouts.saving import front_figure as front_figure
from mrlp.report.layouts.saving import moves_figure as moves_figure
from mrlp.report.layouts.saving import save_floor_plan as save_floor_plan
from mrlp.report.layouts.saving import save_front as save_front
from mrlp.report.layouts.saving import save_moves as save_moves
from mrlp.report.study_page import Report as Report
from mrlp.report.study_page import write_report as write_report
from mrlp.search.own_objectives import with_objectives as with_objectives
from mrlp.search.plugins.problem import Problem as Problem
from mrlp.search.result import Result as Result
from mrlp.solving.solve import solve as solve
from mrlp.store.status import Status as Status
from mrlp.store.status import status as status
from mrlp.study.starter_files import init as init
from mrlp.sweep.sweeps import run_sweep as run_sweep
from mrlp.verification.verify import Verification as Verification
from mrlp.verification.verify import verify as verify

__version__: str
