"""cluster/slurm.sbatch and `sbatch --wrap`, on a real Slurm of two nodes."""

import re
import subprocess
from pathlib import Path

import pytest
from commands import REPOSITORY, assert_same_results, parts, wait_until, workers_of, write_study

from mrlp import merge, run_study, status, verify

pytestmark = [pytest.mark.cluster, pytest.mark.usefixtures("here", "nodes")]

SETTINGS = """
ClusterName=test
SlurmctldHost=ctl
SlurmUser=root
AuthInfo=cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/ctl.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,bf_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
SlurmdTimeout=30
NodeName=n[1-2] CPUs=16 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""
SCRIPT = REPOSITORY / "cluster/slurm.sbatch"
RUN = ("run", "study.toml", "--out", "out")
TIMED = {"replications": 4, "budget": "{ seconds = 8 }", "checkpoint_seconds": 3600}


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture(scope="module")
def nodes(servers):
    settings = servers.folder / "slurm.conf"
    settings.write_text(SETTINGS.format(folder=servers.folder))
    Path("/run/munge").mkdir(mode=0o755)
    slurm("mungekey", "--create", "--keyfile=/run/munge/key")
    servers.start("munged", "-Ff", "--key-file=/run/munge/key", "--seed-file=/run/munge/seed")
    wait_until(lambda: subprocess.run(["munge", "-n"], capture_output=True).returncode == 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(settings))
        patch.setenv("MRLP_CLUSTER", str(SCRIPT.parent))
        servers.start("slurmctld", "-D", "-c")
        booted = [servers.start_on(name, "slurmd", "-D", "-N", name) for name in ("n1", "n2")]
        wait_until(lambda: slurm("sinfo", "-h", "-t", "idle", "-o", "%D") == "2")
        yield booted


class Job:
    def __init__(self, *arguments):
        self.id = slurm("sbatch", "--parsable", *arguments)

    def field(self, name):
        return re.search(rf"\b{name}=(\S+)", slurm("scontrol", "show", "job", self.id))[1]

    def output(self):
        return Path(f"slurm-{self.id}.out").read_text()

    def has_ended(self):
        return not slurm("squeue", "-h", "-j", self.id)

    def assert_ends(self, state="COMPLETED"):
        wait_until(self.has_ended, 500)
        assert self.field("JobState") == state, self.output()


def test_a_job_gives_the_bits_of_a_local_run_and_leaves_nothing(nodes):
    run_study(write_study(), out="local", workers=0)
    Job("-c1", SCRIPT, *RUN).assert_ends()

    assert_same_results("out", "local")
    for node in nodes:
        node.assert_clean()


def test_two_jobs_share_a_node():
    run_study(write_study(), out="local", workers=0)
    on_n1 = ("-N1", "-wn1", "-c1", SCRIPT, "run", "study.toml", "--out")
    jobs = {out: Job(*on_n1, out) for out in ("one", "two")}
    wait_until(lambda: all(job.field("JobState") == "RUNNING" for job in jobs.values()))

    for out, job in jobs.items():
        job.assert_ends()
        assert_same_results(out, "local")


def test_a_solve_that_outlasts_the_time_limit_is_requeued_and_finishes():
    """With three minutes, Slurm's warning comes 30 to 60 seconds into the job."""
    job = Job("-c1", "--time=3", SCRIPT, "solve", "synth-tp7", "--seconds", "60", "--out", "out")
    job.assert_ends()

    assert int(job.field("Restarts")) >= 1
    assert verify("out", replays=0).ok


def test_a_job_that_saved_nothing_is_not_requeued():
    job = Job("-c1", "--time=3", SCRIPT, "solve", "tp1", "--algorithm", "de", "--seconds", "600")
    job.assert_ends("FAILED")

    assert job.field("Restarts") == "0"
    assert "nothing was saved" in job.output()


@pytest.mark.parametrize("options", [("--batch", "--signal=TERM"), ()], ids=["batch", "plain"])
def test_a_cancelled_job_leaves_nothing_and_the_next_finishes(nodes, options):
    write_study(**TIMED)
    job = Job("-c1", SCRIPT, *RUN)
    wait_until(lambda: parts("out"))
    slurm("scancel", *options, job.id)
    job.assert_ends("FAILED" if options else "CANCELLED")
    for node in nodes:
        node.assert_clean()
    if options:
        assert status("out").checkpointed

    Job("-c1", SCRIPT, *RUN).assert_ends()
    assert status("out").complete
    assert verify("out", replays=0).ok


def test_the_shards_of_a_job_array_merge_to_the_whole_study():
    run_study(write_study(replications=8), out="local", workers=0)
    script = SCRIPT.with_name("array.sbatch")
    wait_until(Job("-c1", "--array=1-4", script, "study.toml", "parts", "--workers=0").has_ended)
    merge(*Path("parts").iterdir(), out="out")

    assert_same_results("out", "local")


def test_a_wrapped_command_keeps_to_its_allocation(nodes):
    write_study(replications=4, budget="{ seconds = 2 }")
    job = Job("-c1", "-wn1", "--wrap", " ".join(["mrlp", *RUN]))
    counts = set()
    wait_until(lambda: counts.add(len(workers_of(nodes[0].process))) or job.has_ended())
    job.assert_ends()

    assert max(counts) == 1
    nodes[0].assert_clean()


def test_a_job_outlives_its_second_node(nodes):
    """This comes last, since the node stays off."""
    write_study(**TIMED)
    job = Job("-c1", SCRIPT, *RUN)
    wait_until(lambda: parts("out") and workers_of(nodes[1].process))
    nodes[1].switch_off()
    job.assert_ends()

    assert status("out").complete
    assert verify("out", replays=0).ok
