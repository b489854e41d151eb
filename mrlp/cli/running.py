"""`mrlp init`, `mrlp run` and `mrlp sweep`."""

import shlex
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mrlp.cli import options
from mrlp.report.prose.wording import counted

if TYPE_CHECKING:
    from mrlp.analysis.results import Results

_Fronts = Annotated[bool, Option("--fronts", help="Also print each pooled front with its layouts.")]


def init_command(
    file: Annotated[
        str | None, Argument(metavar="[FILE]", help="By default study.toml or sweep.toml.")
    ] = None,
    sweep: Annotated[bool, Option("--sweep", help="Write a sweep, not a study.")] = False,
) -> None:
    """Write a commented study or sweep file to start from.

    Example: mrlp init --sweep tuning.toml
    """
    from mrlp.study.starter_files import init

    if file in ("study", "sweep"):
        file, sweep = None, sweep or file == "sweep"
    path = init(file, kind="sweep" if sweep else "study")
    print(
        f"Wrote {path}. Edit it, then: mrlp {'sweep' if sweep else 'run'} {shlex.quote(str(path))}"
    )


def run_command(
    study: Annotated[str, Argument(metavar="STUDY.toml", help="The study file.")],
    out: options.Out = None,
    workers: options.Workers = None,
    address: options.Address = None,
    wait: options.Wait = 10,
    dry_run: options.DryRun = False,
    fronts: _Fronts = False,
) -> None:
    """Run a study, or the part of it that is not done yet.

    Example: mrlp run study.toml --workers 4
    """
    if dry_run:
        from mrlp.study.study_file import load_study

        plan = load_study(study).plan
        factors = (
            counted(len(plan.instances), "instance"),
            counted(len(plan.configurations), "configuration"),
        )
        replications = counted(plan.blocks[0].last, "replication")
        print(f"{plan.name}: {' × '.join(factors)} × {replications} = {counted(len(plan), 'run')}")
        unit = plan.budget.unit
        total = sum(getattr(cell.budget, unit) * len(cell.replications) for cell in plan.cells())
        print(f"Budget: {plan.budget} a run, {total:,.0f} {unit} in all")
        return
    from mrlp.execution.studies import run_study

    results = run_study(study, out=out, workers=workers, address=address, wait=wait, progress=True)
    _conclude(results, fronts)


def sweep_command(
    sweep: Annotated[str, Argument(metavar="SWEEP.toml", help="The sweep file.")],
    out: options.Out = None,
    workers: options.Workers = None,
    address: options.Address = None,
    wait: options.Wait = 10,
    dry_run: options.DryRun = False,
    fronts: _Fronts = False,
) -> None:
    """Run a sensitivity or tuning sweep, or go on with one.

    Example: mrlp sweep sweep.toml --out results/tuning
    """
    if dry_run:
        from mrlp.sweep.sweep_file import load_sweep

        loaded = load_sweep(sweep)
        size = f"at most {counted(loaded.most_runs, 'run')}"
        if loaded.table.trials or not loaded.table.runs:  # a budget of runs leaves the trials open
            size = f"{counted(loaded.trials, 'trial')}, {size}"
        print(f"{loaded.study.plan.name}: {loaded.method}, {size} of {loaded.study.plan.budget}")
        return
    from mrlp.sweep.sweeps import run_sweep

    results = run_sweep(sweep, out=out, workers=workers, address=address, wait=wait, progress=True)
    _conclude(results, fronts)


def _conclude(results: "Results", fronts: bool) -> None:
    from mrlp.cli.checking import print_errors
    from mrlp.cli.outcomes import print_outcome

    print_outcome(results, fronts=fronts)
    [folder], summary = results.folders, results.summary
    done, failed = int(summary["runs"].sum()), int(summary["failed"].sum())
    print(f"\n{counted(done, 'run')} done, {failed:,} failed; the results are in {folder}.")
    if failed:
        print_errors(results.failures["error"].value_counts().to_dict())
        print("failures.parquet has the details. The same command tries these runs again.")
    if len(results.verdict):
        print(f"To run the winner: mrlp run {shlex.quote(f'{folder}/winner.toml')}")
    if done and not fronts:
        print("The layouts are in pareto.parquet; the same command with --fronts prints them.")
    print(f"For the report: mrlp report {shlex.quote(folder)}")
    if failed:
        raise Exit(1)
