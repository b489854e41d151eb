"""`mrlp import`, on its own."""

import tomllib

import pytest
import typer
from commands import environment, mrlp
from problem.samples import MACHINES, ROUTES, write
from typer.testing import CliRunner

from mrlp import import_instance
from mrlp.cli.importing import import_command
from mrlp.errors import InputError
from mrlp.formats.loading import load_instance


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "m.txt", MACHINES + "[bold]Ş[/x],1,1\n")
    write(tmp_path / "r.txt", "product,route,Pallets,Notes\nP,A-B-C,4,new\n")
    app = typer.Typer()
    app.command()(import_command)

    def run(*options):
        arguments = ["m.txt", "r.txt", "--rows", "2", *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).output

    return run


def test_it_writes_the_instance_and_says_what_it_understood(run):
    output = run("--row-gap", "1.5", "--column", "volume=Pallets", "-o", "plant.toml")
    instance = load_instance("plant.toml")
    assert (instance.name, instance.rows, instance.row_gap) == ("plant", 2, 1.5)
    assert instance.pairs == {(0, 1): 4, (1, 2): 4}
    for line in ["P, volume 4: A > B > C", "ignored: 'Notes'", "to or from: [bold]Ş[/x]"]:
        assert line in output


def test_a_terminal_that_lacks_a_letter(run):
    ascii_only = environment(PYTHONIOENCODING="ascii")
    done = mrlp("import", "m.txt", "r.txt", "--rows", 2, "-o", "plant.toml", env=ascii_only)
    assert "Wrote plant.toml" in done.stdout


@pytest.mark.parametrize("output", ["m.txt", "./r.txt", "new/../m.txt", "link", "other.xlsx"])
def test_tables_are_never_overwritten(run, tmp_path, output):
    (tmp_path / "link").hardlink_to(tmp_path / "m.txt")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="-o"):
        run("-o", output)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_nothing_is_written_after_an_error(run, tmp_path):
    with pytest.raises(InputError, match="ROLE=HEADER"):
        run("--column", "Pallets", "-o", "plant.toml")
    write(tmp_path / "r.txt", ROUTES + "Q,A-X\n")
    with pytest.raises(InputError, match="cell B3"):
        run("-o", "plant.toml")
    assert not (tmp_path / "plant.toml").exists()


def test_saved_choices_repeat_an_import(run, tmp_path):
    options = ["--column", "volume=Pallets", "--ignore", "[bold]Ş[/x]", "--where", "Notes=new"]
    run(
        *options, "--max-width", "inf", "--row-gap", "2", "--save-choices", "c.toml", "-o", "a.toml"
    )
    write(tmp_path / "next.txt", "product,route,Pallets,Qty,Notes\nP,A-B,5,1,new\nQ,B-C,1,1,old\n")
    mrlp("import", "m.txt", "next.txt", "--choices", "c.toml", "--machine-gap", 1, "-o", "b.toml")
    again = load_instance("b.toml")
    assert (again.name, again.n, again.rows, again.row_gap, again.machine_gap) == ("b", 3, 2, 2, 1)
    assert again.pairs == {(0, 1): 5}

    saved = tomllib.loads((tmp_path / "c.toml").read_text(encoding="utf-8"))
    assert import_instance("m.txt", "r.txt", **saved).id == load_instance("a.toml").id
    write(tmp_path / "c.toml", "row_gab = 1")
    with pytest.raises(InputError, match=r"c\.toml: unknown key 'row_gab'; did you mean 'row_gap'"):
        run("--choices", "c.toml", "-o", "b.toml")
