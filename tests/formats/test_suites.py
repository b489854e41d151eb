"""The suites' tables, their models and their downloads."""

import re

import pytest
from commands import mrlp as command
from made_up_suites import CLOSENESS, FOUR, made_up, served

import mrlp
from mrlp.formats.loading import parse_instance
from mrlp.formats.suites import fetching
from mrlp.formats.suites.catalog import SUITES

ONE_ROW, TWO_ROWS = {"rows": 1, "value": 1}, {"rows": 2, "value": 1}


def test_the_tables_have_every_case():
    cases = [case for suite in mrlp.suites() for lines in suite.cases.values() for case in lines]

    assert len(cases) == 1232
    assert all(re.fullmatch("[0-9a-f]{64}", case["sha256"]) for case in cases)
    assert all(float(case.get("value") or case["hypervolume"]) >= 0 for case in cases)


def test_the_command_lists_suites_and_cases():
    assert re.search(r"equidistant +568", command("suites").stdout)
    assert re.search(r"S9H +9 +2 +2293", command("suites", "double-row/S9*").stdout)
    assert "did you mean 'double-row'" in command("suites", "doublerow", status=2).stderr


@pytest.mark.parametrize(
    ("suite", "front", "rows"), [("single-row", "", 1), ("space-free", "2\n", 2)]
)
def test_a_plain_suite_gives_the_instance_of_its_file(here, monkeypatch, suite, front, rows):
    made_up(monkeypatch, here, suite)("a", front + FOUR, {"rows": rows})

    assert mrlp.load_instance(f"suite:{suite}/a") == parse_instance(front + FOUR, "a")


def test_what_follows_the_matrix_is_ignored(here, monkeypatch):
    edges = "\n--------Matrix in Edge Format:-----\n\n1\t2\n1\t3\n"
    made_up(monkeypatch, here, "double-row")("a", (FOUR + edges).replace("\n", "\r\n"), TWO_ROWS)

    # The centres are at 2, 5, 3 and 7.
    assert mrlp.evaluate("suite:double-row/a", "[1]-1-2 / 3-4").cost == 3 + 2 + 6 + 2 + 8


def test_missing_lengths_of_1_are_filled_in(here, monkeypatch):
    add = made_up(monkeypatch, here, "equidistant")
    add("whole", FOUR.replace("2 4 6 2", "1 1 1 1"), TWO_ROWS)
    add("short", FOUR.replace("2 4 6 2", "1 1"), TWO_ROWS)

    whole, short = (mrlp.load_instance(f"suite:equidistant/{s}") for s in ("whole", "short"))

    assert whole.id == short.id
    assert mrlp.evaluate(short, "1-2 / 3-4").cost == 1 + 3 + 2


def test_clearances_and_the_aisle_count(here, monkeypatch):
    gaps = "0 1.5 0 0\n1.5 0 0 0\n0 0 0 2\n0 0 2 0\n"
    text = f"4 2\n10.0\n2 4 6 2\n{gaps}{FOUR.split(maxsplit=5)[5]}"
    made_up(monkeypatch, here, "double-row-clearances")("a", text, TWO_ROWS)

    # The centres are at 6.5, 2, 3 and 9.
    cost = mrlp.evaluate("suite:double-row-clearances/a", "2-1 / 3-4").cost

    assert cost == 4.5 + 2 * 13.5 + 3 * 11 + 17 + 2 * 6


def test_a_grid_is_full_and_only_the_upper_triangle_counts(here, monkeypatch):
    made_up(monkeypatch, here, "grid-closeness")("a", FOUR, TWO_ROWS, second=CLOSENESS)

    found = mrlp.evaluate("suite:grid-closeness/a", "1-2 / 3-4")

    assert found.objectives == {"cost": 1 + 2 + 6 + 1 + 2, "closeness": -1 + 10 + 2 - 1}
    assert not mrlp.evaluate("suite:grid-closeness/a", "1-2-3 / 4").feasible


def test_one_instance_needs_one_file():
    with pytest.raises(
        mrlp.InputError, match="has 53 files; name one, such as suite:double-row/S9"
    ):
        mrlp.load_instance("suite:double-row")


@pytest.mark.parametrize("harm", ["missing", "checksum"])
def test_a_wrong_folder_is_named(here, monkeypatch, harm):
    made_up(monkeypatch, here, "single-row")("a", FOUR, ONE_ROW)
    [file] = here.rglob("a.txt")
    file.unlink() if harm == "missing" else file.write_text(FOUR + " ")

    with pytest.raises(mrlp.InputError, match=rf"a\.txt .*{harm}.*MRLP_SUITES"):
        mrlp.load_instance("suite:single-row/a")


def test_a_file_is_downloaded_once_at_its_commit_and_checked(here, monkeypatch):
    add, suite = made_up(monkeypatch, here / "flat", "single-row"), SUITES["single-row"]
    for stem in "abc":
        add(stem, FOUR, ONE_ROW)
    home = here / "server" / suite.repository / suite.commit
    home.parent.mkdir(parents=True)
    (here / "flat" / suite.repository).rename(home)
    (home / "made up/b.txt").write_text("<html>Please log in</html>")
    monkeypatch.setenv("MRLP_CACHE_DIR", str(here / "cache"))
    with served(here / "server") as (address, asked):
        monkeypatch.setattr(fetching, "_GITHUB", address)
        monkeypatch.delenv("MRLP_SUITES")
        mrlp.suites("single-row/a", fetch=True)
        assert mrlp.load_instance("suite:single-row/a").n == 4
        assert len(asked) == 1
        [kept] = (here / "cache").rglob("*.txt")
        kept.write_text("damaged")
        mrlp.load_instance("suite:single-row/a")
        assert kept.read_text() == FOUR
        with pytest.raises(mrlp.InputError, match=r"b\.txt has the wrong SHA-256.*MRLP_SUITES"):
            mrlp.load_instance("suite:single-row/b")

    with pytest.raises(mrlp.InputError, match=r"cannot download .*c\.txt.*MRLP_SUITES"):
        mrlp.load_instance("suite:single-row/c")
    assert list((here / "cache").rglob("*.txt")) == [kept]
