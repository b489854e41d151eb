"""The public names: their reference, their docstrings, and what they make of wrong types."""

import dataclasses
import inspect
import re
import runpy

import pytest
from commands import REPOSITORY, write_study

import mrlp

WRITER = runpy.run_path(REPOSITORY / "docs/write_api.py")
PUBLIC = {name: getattr(mrlp, name) for name in mrlp.__all__}
FUNCTIONS = {name: member for name, member in PUBLIC.items() if inspect.isfunction(member)}
TYPES = {name: member for name, member in PUBLIC.items() if inspect.isclass(member)}
MEMBERS = {
    f"{name}.{key}": member
    for name, kind in TYPES.items()
    for key, member in WRITER["members"](kind).items()
}


def documented(member, *kinds):
    sections = [s for s in WRITER["sections"](member) if s.kind.value in kinds]
    return {name for s in sections for entry in s.value for name in re.findall(r"\w+", entry.name)}


def test_the_reference_is_in_step_with_the_docstrings():
    assert WRITER["PAGE"].read_text(encoding="utf-8") == WRITER["page"](), "run `make docs`"


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_a_docstring_covers_every_parameter_attribute_and_result(name):
    member = (PUBLIC | MEMBERS)[name]
    assert inspect.getdoc(member)
    if inspect.isfunction(member):
        signature = inspect.signature(member)
        assert documented(member, "parameters") == set(signature.parameters) - {"self"}
        kinds = [section.kind.value for section in WRITER["sections"](member)]
        assert ("returns" in kinds) == (signature.return_annotation not in (None, "None"))
    elif dataclasses.is_dataclass(member):
        fields = {f.name for f in dataclasses.fields(member) if not f.name.startswith("_")}
        assert fields <= documented(member, "attributes", "parameters")


LAYOUT = "1-2-3-4 / 5-6-7-8 / 9-10-11-12"
TUTORIAL = REPOSITORY / "docs/tutorial"
VALID = {
    "instance": "tp1", "source": "tp1", "layout": LAYOUT, "front": [(1.0, 2.0, LAYOUT)],
    "machines": 5, "products": 2, "rows": 2, "study": "study.toml", "sweep": "sweep.toml",
    "folder": "out", "path": "saved.svg", "workers": 0, "algorithm": "de", "evaluations": 50,
}  # fmt: skip
SPECIAL = {
    "bundle": {"out": "paper.zip"},
    "merge": {"out": "merged"},
    "import_instance": {"machines": TUTORIAL / "machines.csv", "routes": TUTORIAL / "routes.csv"},
    "init": {"path": "new.toml"},
    "save_instance": {"instance": mrlp.load_instance("tp1"), "path": "saved.toml"},
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_argument_of_a_wrong_type_is_an_input_error(name, here):
    mrlp.run_study(write_study(replications=1), out="out", workers=0)
    sweep = '[sweep]\nalgorithm = "de"\nmethod = "grid"\n[sweep.space]\nF = [0.5]'
    write_study("sweep.toml", sweep, replications=1)
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    valid = {key: VALID[key] for key in parameters if key in VALID} | SPECIAL.get(name, {})
    folders = ["out"] if "folders" in parameters else []
    faults = []
    for key in parameters.keys() - {"progress"}:  # any object is true or false
        for wrong in (object(), [object()], 1j):
            try:
                if key in ("folders", "names"):
                    FUNCTIONS[name](wrong, **valid)
                else:
                    FUNCTIONS[name](*folders, **valid | {key: wrong})
            except mrlp.InputError:
                continue
            except Exception as error:
                faults.append(f"{key}: {error!r}")
            else:
                faults.append(f"{key}: {wrong!r} is accepted")
            break

    assert not faults


def test_an_instance_is_built_from_public_names_or_plain_tuples():
    named = mrlp.Instance(
        name="shop",
        rows=2,
        machines=(mrlp.Machine("A", 1, 2), mrlp.Machine("B", 2, 4)),
        products=(mrlp.Product("P", ("A", "B")),),
        flows=(mrlp.Flow("B", "A", 2),),
        clearances=(mrlp.Clearance("A", "B", 1),),
        pins=(mrlp.Pin("A", 1),),
    )
    plain = mrlp.Instance(
        name="shop",
        rows=2,
        machines=[("A", 1, 2), ("B", 2, 4)],
        products=[("P", ["A", "B"])],
        flows=[("B", "A", 2)],
        clearances=[("A", "B", 1)],
        pins=[("A", 1)],
    )

    assert named == plain
    assert mrlp.evaluate(plain, "A, B / ").cost == 3 * (1 + 1 + 2)
