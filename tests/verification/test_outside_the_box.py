"""A folder that the release of format 2 wrote, whose constraints force layouts out of the box."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mrlp


@pytest.fixture(autouse=True)
def released(here):
    shutil.copytree(Path(__file__).with_name("format-2-outside"), "out")


def test_it_verifies_and_replays_and_says_what_was_not_checked():
    found = mrlp.verify("out")

    assert (found.problems, found.runs, found.replayed) == ((), 8, 8)
    assert found.notes[0].startswith("The scores in summary.parquet were not checked")


def test_the_rest_of_its_summary_is_still_checked():
    summary = pd.read_parquet("out/summary.parquet")
    summary.loc[0, "least_cost_median"] *= 1.001
    summary.to_parquet("out/summary.parquet")

    assert "summary.parquet does not follow" in mrlp.verify("out", replays=0).problems[0]
