"""Users' own operators in the DE."""

import re
from pathlib import Path

import pytest
from search.plants import search, search_with_checkpoints

import mrlp

TP1 = mrlp.load_instance("tp1")
OPERATORS = Path(__file__).with_name("own_operators.py")
HOW_TO = Path(__file__).parents[2] / "docs/operators.md"


@pytest.fixture(autouse=True)
def _beside_the_operators(monkeypatch):
    monkeypatch.chdir(OPERATORS.parent)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["de", "gde3"])
def test_the_built_in_components_written_as_operators_give_the_same_bits(algorithm):
    built_in = {"mutation": "rand/1", "crossover": "exp", "repair": "midpoint"}
    built_in |= {"local_search": "swap", "CR": 0.7}
    functions = ["rand_1", "exponential", "midpoint", "swap"]
    own = {role: f"own_operators:{name}" for role, name in zip(built_in, functions, strict=False)}
    expected = search(TP1, algorithm, 3001, **built_in)

    for change in [*({role: name} for role, name in own.items()), own]:
        found = search(TP1, algorithm, 3001, **built_in | change)
        assert (found.front, found.answer) == (expected.front, expected.answer), change


def test_a_run_with_an_operator_resumes_from_checkpoints():
    given = {"mutation": "own_operators:faulty"}
    resumed = search_with_checkpoints(TP1, "de", 2000, every=301, **given)

    assert resumed.front == search(TP1, "de", 2000, **given).front


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (0.1, "IndexError"),
        (0.2, "NaN"),
        (0.3, "ValueError: my own words"),
        (0.4, "no member left"),
        (0.5, "IndexError"),
    ],
)
def test_a_fault_names_the_operator_and_the_cause(factor, cause):
    with pytest.raises(mrlp.MrlpError, match=f"mutation own_operators:faulty failed: .*{cause}"):
        search(TP1, "de", 100, mutation="own_operators:faulty", F=factor, NP=4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("misspelt", "own_operators.py, line {}: .*populaton"),
        ("overwrites", "own_operators.py, line {}: .*readonly"),
        ("unseeded", "could not be repeated; use de.random"),
        ("scalar", "must change its keys"),
        ("length_of_run", "line"),
        ("faulty_name", "did you mean 'faulty'"),
    ],
)
def test_what_cannot_be_compiled_is_explained(name, cause):
    line = OPERATORS.read_text().partition(f"def {name}(")[0].count("\n") + 2

    with pytest.raises(mrlp.InputError, match=cause.format(line)):
        search(TP1, "de", 100, repair=f"own_operators:{name}")


def test_a_fault_fails_only_its_runs(tmp_path):
    entry = {"name": "de", "mutation": "own_operators:faulty", "F": [0.1, 0.9]}
    study = {"instances": ["tp1"], "replications": 2, "budget": {"evaluations": 200}}
    results = mrlp.run_study(study | {"name": "s", "algorithms": [entry]}, out=tmp_path, workers=0)

    assert len(results.failures) == 2
    assert ["F=0.9" in label for label in results.runs["configuration"]] == [True, True]


def test_the_how_to_measures_an_operator_in_under_30_lines(tmp_path):
    blocks = dict(re.findall(r"```(python|toml)\n(.*?)```", HOW_TO.read_text("utf-8"), re.DOTALL))
    (tmp_path / "mine.py").write_text(blocks["python"])
    (tmp_path / "mine.toml").write_text(blocks["toml"])
    results = mrlp.run_study(tmp_path / "mine.toml", out=tmp_path / "out", workers=0)

    assert "".join(blocks.values()).count("\n") < 30
    assert len(results.runs) == 48
    assert any("tournament" in text and "%" in text for text in mrlp.Report(results).findings)
    assert {file.read_text() for file in tmp_path.glob("out/**/mine.py")} == {blocks["python"]}
    checked = mrlp.verify(tmp_path / "out", replays=48, plugins=tmp_path)
    assert (checked.ok, checked.replayed) == (True, 48)

    (tmp_path / "mine.py").write_text(blocks["python"].replace("<", ">"))
    edited = mrlp.run_study(tmp_path / "mine.toml", out=tmp_path / "out", workers=0)
    assert len(set(edited.runs["run_id"]) - set(results.runs["run_id"])) == 24
