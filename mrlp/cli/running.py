"""`mrlp init`, `mrlp run` and `mrlp sweep`."""

import logging
import shlex
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mrlp.cli import options
from mrlp.errors import InputError
from mrlp.report.prose.wording import counted

if TYPE_CHECKING:
    from mrlp.analysis.results import Results
    from mrlp.study.plan import Plan

_log = logging.getLogger(__name__)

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
    shard: Annotated[
        str | None,
        Option(metavar="K/N", help="Do only the K-th of N fixed shares; `mrlp merge` joins them."),
    ] = None,
) -> None:
    """Run a study, or the part of it that is not done yet.

    Example: mrlp run study.toml --workers 4
    """
    from mrlp.execution.studies import load_share, run_study

    if dry_run:
        _name_idle_options("A dry run", out=out, workers=workers, address=address, fronts=fronts)
        _print_size(load_share(study, shard).plan)
        return
    results = run_study(
        study, out=out, workers=workers, address=address, wait=wait, progress=True, shard=shard
    )
    _conclude(results, fronts, is_shard=shard is not None)


def _name_idle_options(context: str, **options: object) -> None:
    if given := [
        f"--{name}" for name, value in options.items() if value is not None and value is not False
    ]:
        _log.warning("%s takes no notice of %s.", context, ", ".join(given))


def _print_size(plan: "Plan") -> None:
    largest, replications = plan.at_most(), counted(plan.most_replications, "replication")
    runs = counted(len(largest), "run")
    if plan.looks:
        replications, runs = f"{plan.looks[0]:,} to {replications}", f"{len(plan):,} to {runs}"
    factors = (
        counted(len(plan.instances), "instance"),
        counted(len(plan.configurations), "configuration"),
        replications,
    )
    once = sum(configuration.deterministic for configuration in plan.configurations)
    outcome = f"; shard {plan.shard.number} of {plan.shard.parts} has" if plan.shard else " ="
    note = f" ({once} deterministic, with one run on each instance)" if once else ""
    print(f"{plan.name}: {' × '.join(factors)}{outcome} {runs}{note}")
    unit = plan.budget.unit
    total = sum(getattr(cell.budget, unit) * len(cell.replications) for cell in largest.cells())
    print(
        f"Budget: {plan.budget} a run, {total:,.0f} {unit} {'at most' if plan.looks else 'in all'}"
    )


def sweep_command(
    sweep: Annotated[str, Argument(metavar="SWEEP.toml", help="The sweep file.")],
    out: options.Out = None,
    workers: options.Workers = None,
    address: options.Address = None,
    wait: options.Wait = 10,
    dry_run: options.DryRun = False,
    fronts: _Fronts = False,
    shard: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Run a sensitivity or tuning sweep, or go on with one.

    Example: mrlp sweep sweep.toml --out results/tuning
    """
    if shard is not None:
        raise InputError(
            "--shard: a sweep cannot be divided, since its later runs depend on all earlier ones."
            " A study can hold a grid, as lists of values"
        )
    if dry_run:
        from mrlp.sweep.sweep_file import load_sweep

        _name_idle_options("A dry run", out=out, workers=workers, address=address, fronts=fronts)
        loaded = load_sweep(sweep)
        size = f"at most {counted(loaded.most_runs, 'run')}"
        if loaded.table.trials or not loaded.table.runs:  # a budget of runs leaves the trials open
            size = f"{counted(loaded.trials, 'trial')}, {size}"
        print(f"{loaded.study.plan.name}: {loaded.method}, {size} of {loaded.study.plan.budget}")
        return
    from mrlp.sweep.sweeps import run_sweep

    results = run_sweep(sweep, out=out, workers=workers, address=address, wait=wait, progress=True)
    _conclude(results, fronts)


def _conclude(results: "Results", fronts: bool, *, is_shard: bool = False) -> None:
    from mrlp.cli.checking import print_errors
    from mrlp.cli.outcomes import print_outcome

    if is_shard:  # its findings would rest on a part of the evidence
        _name_idle_options("A shard", fronts=fronts)
    else:
        print_outcome(results, fronts=fronts)
    [folder], summary = results.folders, results.summary
    done, failed = int(summary["runs"].sum()), int(summary["failed"].sum())
    print(f"\n{counted(done, 'run')} done, {failed:,} failed; the results are in {folder}.")
    if failed:
        print_errors(results.failures["error"].value_counts().to_dict())
        print("failures.parquet has the details. The same command tries these runs again.")
    if len(results.verdict):
        print(f"To run the winner: mrlp run {shlex.quote(f'{folder}/winner.toml')}")
    if is_shard:
        print("When all shards are done, join their folders: mrlp merge DIR... --out DIR")
    else:
        if done and not fronts:
            print("The layouts are in pareto.parquet; the same command with --fronts prints them.")
        print(f"For the report: mrlp report {shlex.quote(folder)}")
    if failed:
        raise Exit(1)
