import shutil

import pytest
from commands import REPOSITORY
from report.typesetting import assert_fits_and_is_legible, needs_latex, text_in
from test_docs import follow

from mrlp import status


@pytest.mark.slow
@needs_latex
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_from_a_program_and_a_plug_in_to_a_pdf_in_two_columns(here):
    follow(REPOSITORY / "docs/compare.md")

    assert status("results/rivals").done == 72
    assert_fits_and_is_legible(here / "article.pdf")
    text = " ".join(text_in(here / "article.pdf").split())
    for part in ("Table 1:", "Figure 1: ECDF", "Figure 2: tp1", "Wins/ties/losses", "Against SA"):
        assert part in text
    assert text.count("Seconds") == 2 and text.count("ILS") >= 3 and "??" not in text
    assert (here / "boxes.pdf").read_bytes().startswith(b"%PDF")
