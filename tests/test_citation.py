"""What a paper cites is what ran."""

import json
from pathlib import Path

import yaml
from commands import REPOSITORY, write_study
from commands import mrlp as command

import mrlp

CITATION = yaml.safe_load((REPOSITORY / "CITATION.cff").read_text(encoding="utf-8"))


def test_the_citation_has_the_packages_version_and_the_manuals_paper():
    [paper] = CITATION["references"]

    assert CITATION["version"] == mrlp.__version__
    assert paper["doi"] in (REPOSITORY / "docs/model.md").read_text(encoding="utf-8")


def test_the_command_and_the_manifest_give_that_version(here):
    mrlp.run_study(write_study(replications=1), out="out", workers=0)

    assert command("--version").stdout == f"mrlp {mrlp.__version__}\n"
    [invocation] = json.loads(Path("out/manifest.json").read_text())["invocations"]
    assert invocation["versions"]["mrlp"] == mrlp.__version__
