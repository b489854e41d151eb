"""Running a sweep: its trials, then the test of its winner, then the tables that follow."""

from contextlib import suppress

from mrlp.analysis.results import Results, conclusions_of
from mrlp.execution.campaign import open_campaign
from mrlp.execution.placement import Placement
from mrlp.execution.studies import folder_for, placement_of
from mrlp.files.paths import PathLike
from mrlp.search.algorithm import Configuration
from mrlp.store import tables
from mrlp.store.folder import StorageError
from mrlp.study.plan import PlannedConfiguration, SweepRecord
from mrlp.study.source import StudyLike
from mrlp.sweep.confirmation import confirmation_blocks
from mrlp.sweep.optuna_study import quiet_optuna
from mrlp.sweep.records import TrialLog, winner_files
from mrlp.sweep.runners import DesignRunner, RaceRunner
from mrlp.sweep.scoring import ScoreBoard
from mrlp.sweep.sweep_file import Sweep, load_sweep


def run_sweep(
    sweep: StudyLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    wait: float = Placement.wait,
    progress: bool = False,
) -> Results:
    """Run a sweep, or go on with the one that its results folder holds.

    Runs that fail do not raise: they are in the result's `failures`, and their trials have no
    score.

    Parameters
    ----------
    sweep
        A sweep file, or a dict with its keys.
    out
        The results folder or `s3://` address; by default `results/NAME`.
    workers
        0 runs in this process. The default is every core, of this machine or of the cluster.
    address
        A Ray cluster's HOST:PORT, or "auto". A Ray that the caller has started is used as it is.
    wait
        Seconds to wait for a cluster's first free CPU.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    Results
        Its `trials` list what was tried, and its `verdict` sets the winner against the baseline.
    """
    placement, loaded = placement_of(workers, address, wait), load_sweep(sweep)
    record = SweepRecord(
        settings=loaded.settings, baseline=_id_of(loaded.baseline), winner=None, finished=False
    )
    study, folder = loaded.study.with_plan(sweep=record), folder_for(loaded.study, out)
    with quiet_optuna(), open_campaign(study, folder, placement, progress) as campaign:
        board = ScoreBoard(campaign, loaded.table.score)
        runner = (RaceRunner if loaded.method == "tpe" else DesignRunner)(loaded, board)
        log = TrialLog(loaded, campaign.store, runner.trials)
        try:
            runner.run(log)
        except KeyboardInterrupt:
            with suppress(StorageError):
                log.save()
            raise
        log.save()
        if winner := runner.winner():
            board.note(winner=_id_of(winner.configuration))
        if winner and winner.number > 0:  # trial 0 is the baseline, which needs no test
            path = runner.path_to(winner)
            if loaded.ablation_instances:
                board.note(ablation=list(map(_id_of, path)))
            _confirm(loaded, board, path)
        board.note(finished=True)
        results = campaign.conclude()
        for name, frame in conclusions_of(results)[0].tables_to_store().items():
            tables.write_frame(folder, name, frame)
        if winner:
            for name, content in winner_files(loaded, winner).items():
                folder.write(name, content)
        return results


def _confirm(sweep: Sweep, board: ScoreBoard, path: list[Configuration]) -> None:
    blocks = confirmation_blocks(sweep, board.add(path))
    board.show_progress("testing the winner", share_planned=1)
    board.submit(blocks, [*board.plan.blocks, *blocks])
    board.wait_for(blocks)


def _id_of(configuration: Configuration) -> str:
    return PlannedConfiguration.of(configuration).id
