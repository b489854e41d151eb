"""Bundles and `as-run.toml`, used after the original files are gone."""

import platform
import shutil
import sys
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from commands import REPOSITORY, assert_same_results, write_study

import mrlp
from mrlp.sharing.bundling import bundle

pytestmark = pytest.mark.usefixtures("here")
PLUGIN = """
import platform
from pathlib import Path

def search(problem, rng, budget, tries=5):
    print(platform.node(), __file__)
    assert (Path(__file__).parent / "data" / "notes.txt").read_text() == "notes"
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (tries, problem.n)))
"""


@pytest.fixture
def project(here):
    folder = here / "project"
    (folder / "code/data").mkdir(parents=True)
    (folder / "code/data/notes.txt").write_text("notes")
    for module in ("one", "two"):
        (folder / f"code/{module}.py").write_text(PLUGIN)
    for seed in (1, 2):
        plant = mrlp.generate(machines=6, products=3, rows=2, seed=seed).override(name=f"h{seed}")
        mrlp.save_instance(plant, folder / f"plants/{seed}.toml")
    (folder / "known.csv").write_text("instance,cost,rows,row_gap\nh1,123.456,3,1.5\n")
    return folder


def unpacked(folder):
    with zipfile.ZipFile(bundle(folder, "paper.zip")) as archive:
        archive.extractall("paper")
    return Path("paper")


def test_a_study_verifies_and_reruns_elsewhere_and_tells_nothing_of_its_home(project, here):
    study = write_study(
        project / "study.toml",
        ['name = "de"', *(f'name = "{name}:search"\nfiles = "data/*"' for name in ("one", "two"))],
        instances=["tp1", f"{project}/plants/*.toml"],
        plugins=f"{project}/code",
        best_known="known.csv",
        rows=[2, 3],
        row_gap=1.5,
        replications=1,
    )
    for edit in range(
        1, 3
    ):  # earlier versions of the code stay in the folder, but not in the bundle
        (project / "code/one.py").write_text(f"{PLUGIN}# {edit}")
        first = mrlp.run_study(study, out="out", workers=0)
    shutil.rmtree(project)
    paper = unpacked("out")

    for path in filter(Path.is_file, paper.rglob("*")):
        text = str(pq.read_table(path).to_pylist()) if path.suffix == ".parquet" else None
        for private in (str(here), sys.prefix, f"'{platform.node()}'", f'"{platform.node()}"'):
            assert private not in (text or path.read_text()), path
    assert {file.read_text()[-1] for file in paper.rglob("one.py")} == {"2"}
    assert "mrlp verify stored --plugins ." in (paper / "README.md").read_text()
    found = mrlp.verify(paper / "stored", plugins=paper)
    assert (found.problems, found.notes, found.replayed) == ((), (), 10)
    for number, file in enumerate(["out/as-run.toml", "paper/study.toml"]):
        again = mrlp.run_study(file, out=f"again-{number}", workers=0)
        assert_same_results(f"again-{number}", paper / "stored", except_for=["output"])
        assert again.overview["best_known"].dropna().tolist() == [123.456]
        assert again.runs["instance"].equals(first.runs["instance"])


def test_a_sweep_keeps_its_held_out_instances(project):
    table = '[sweep]\nalgorithm = "de"\ntrials = 3\nconfirmations = 2\nspace.F = [0.2, 0.5]'
    table += '\nholdout = "plants/2.toml"'
    sweep = write_study(project / "sweep.toml", table, instances="plants/1.toml")
    mrlp.run_sweep(sweep, out="out", workers=0)
    shutil.rmtree(project)
    paper = unpacked("out")
    mrlp.run_sweep(paper / "sweep.toml", out="again", workers=0)

    assert mrlp.verify(paper / "stored").problems == ()
    assert_same_results("again", "out")


def test_a_programs_interpreter_loses_its_path(caplog):
    Path("print.py").write_text("print('1-2-3-4 / 5-6-7-8 / 9-10-11-12')")
    entry = f"name = 'printer'\ncommand = ['{sys.executable}', '{Path.cwd()}/print.py']"
    mrlp.run_study(write_study(algorithms=entry, replications=1), out="out", workers=0)
    paper = unpacked("out")

    assert f'["{Path(sys.executable).name}", "./print.py"]' in (paper / "study.toml").read_text()
    assert not [file for file in paper.rglob("*.toml") if sys.prefix in file.read_text()]
    assert "other run ids" in caplog.text


@pytest.mark.parametrize("folder", ["format-1/study", "format-1/tpe", "format-2/study"])
def test_an_older_folder_is_bundled(folder):
    paper = unpacked(REPOSITORY / "tests/compatibility" / folder)

    assert mrlp.verify(paper / "stored", replays=1).problems == ()


def test_a_key_in_the_users_code_stops_the_bundle(project, monkeypatch):
    (project / "leak.py").write_text(f"KEY = 'a/SECRET'\n{PLUGIN}")
    mrlp.run_study(write_study(project / "s.toml", 'name = "leak:search"'), out="out", workers=0)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "a/SECRET")

    with pytest.raises(mrlp.InputError, match=r"leak\.py holds one of your AWS keys"):
        bundle("out", "paper.zip")


def test_a_shard_does_not_pass_for_its_study():
    mrlp.run_study(write_study(), out="part", workers=0, shard="1/2")

    assert mrlp.status("part").shard == "1/2"
    with pytest.raises(mrlp.InputError, match="one shard of its study"):
        bundle("part", "part.zip")
