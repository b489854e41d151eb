"""Running a study file."""

import logging
from dataclasses import replace

from mrlp.analysis.results import Results
from mrlp.execution.campaign import open_campaign
from mrlp.execution.placement import Placement
from mrlp.execution.ray.session import job_address, ray_is_running
from mrlp.execution.sequential import run_sequentially
from mrlp.execution.shards import shard_of
from mrlp.files.paths import PathLike
from mrlp.store.folder import Folder
from mrlp.store.locations import default_location, open_folder
from mrlp.study.source import StudyLike
from mrlp.study.study_file import Study, load_study

_log = logging.getLogger(__name__)


def run_study(
    study: StudyLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    wait: float = Placement.wait,
    progress: bool = False,
    shard: str | tuple[int, int] | None = None,
) -> Results:
    """Do the runs of a study file that its results folder does not hold yet.

    Runs that fail do not raise: they are in the result's `failures`.

    Parameters
    ----------
    study
        A study file, or a dict with its keys. A dict may hold `Instance` objects among its
        instances, and functions as the names of algorithms.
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
    shard
        "K/N" or (K, N) does only the K-th of N fixed shares, by default into `results/NAME-K-of-N`.
        `merge` makes one folder of them.

    Returns
    -------
    Results
        The tables of all the study's runs, also those that the folder held already.
    """
    placement, loaded = placement_of(workers, address, wait), load_share(study, shard)
    with open_campaign(loaded, folder_for(loaded, out), placement, progress) as campaign:
        if loaded.plan.looks:
            run_sequentially(campaign)
        else:
            campaign.submit(campaign.study.plan.cells())
        while campaign.busy:
            campaign.step()
        return campaign.conclude()


def placement_of(workers: int | None, address: str | None, wait: float) -> Placement:
    placement = Placement(workers, address, wait)
    if wait != Placement.wait and (
        workers == 0 or not (address or job_address() or ray_is_running())
    ):
        _log.warning("wait has no effect: it is for a cluster, and this command uses none.")
    return placement


def load_share(study: StudyLike, shard: object) -> Study:
    loaded = load_study(study)
    return loaded if shard is None else replace(loaded, plan=shard_of(loaded.plan, shard))


def folder_for(study: Study, out: PathLike | None) -> Folder:
    if out is not None:
        return open_folder(out)
    usual, shard = default_location(study.plan.name), study.plan.shard
    return open_folder(f"{usual}-{shard.number}-of-{shard.parts}" if shard else usual)
