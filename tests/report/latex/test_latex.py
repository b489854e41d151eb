import random
import re

import pandas as pd
import pytest
from analysis.folders import make_folder, plants
from commands import REPOSITORY
from report.typesetting import (
    assert_fits,
    assert_fits_and_is_legible,
    compiled,
    needs_latex,
    text_in,
)

from mrlp import Report, run_study
from mrlp.report.document import Table, numbers, words
from mrlp.report.latex.floats import table_as_latex

pytestmark = needs_latex
ALGORITHMS = ["annealing", "de adaptive=false", "de adaptive=true", "gde3 adaptive=false"]
ALGORITHMS += ["gde3 adaptive=true", "harmony", "nsga2:nsga2"]


def assert_all_fit(folder, report, names):
    tables = "\n\\clearpage\n".join(map(report.latex, names))
    assert len(set(re.findall(r"\\label\{(.*?)\}", tables))) == len(names)
    assert "paper's" not in tables
    for options in ("", "twocolumn,a4paper"):
        assert_fits_and_is_legible(compiled(folder, tables, options))


@pytest.mark.slow
def test_seven_algorithms_on_thirty_instances(tmp_path):
    def front(*run):
        draw = random.Random(str(run)).uniform
        return [(draw(1000, 1500) + 900 * k, draw(1000, 1500) + 900 * (3 - k)) for k in range(4)]

    instances = plants(30, synthetic=True)
    make_folder(tmp_path, front, instances=instances, labels=ALGORITHMS, replications=10, known=900)
    report = Report(tmp_path)

    whole = text_in(compiled(tmp_path, report.latex("results"), "twocolumn"))
    assert whole.count("Wins/ties/losses") == 1
    # The instances' tables are all alike.
    assert_all_fit(
        tmp_path, report, [n for n in report.table_names if not re.match("[1-9]|0[3-9]", n)]
    )


@pytest.mark.slow
def test_the_paper_study(tmp_path):
    report = Report(run_study(REPOSITORY / "experiments/paper.toml", out=tmp_path, workers=0))

    assert_all_fit(tmp_path, report, report.table_names)


@pytest.mark.parametrize("options", ["12pt", "twocolumn"])
def test_a_table_too_wide_and_too_long_loses_no_cell(tmp_path, options):
    frame = pd.DataFrame({f"c{k}": range(k * 10**6, k * 10**6 + 90) for k in range(1, 15)})
    frame["name"] = [f"line{k}" for k in range(90)]
    frame["layout"] = "-".join(map(str, range(100, 125)))
    columns = [
        words("Name", "name"),
        *(numbers(f"Heading number {key}", key) for key in frame.columns[:14]),
    ]
    table = Table("wide", "Wide", frame, [*columns, words("Layout", "layout")])

    pdf = compiled(tmp_path, table_as_latex(table), options)

    assert_fits_and_is_legible(pdf)
    text = text_in(pdf)
    assert {f"{value:,}" for value in frame.iloc[:, :14].values.flat} <= set(text.split())
    assert text.count("Wide") == 1 and "(continued)" in text


def test_any_name_compiles_as_text(tmp_path):
    names = [r"\input{x}", "50% & $5_#", "^^5c~", "[a]*", "<|>", "a--b", '"q"', "Çağrı Łódź Ðą"]
    names += ["机器", "α ≤ 3 µm²", "😀", "a\nb\n\nc", "\x00\x7f", "W" * 200, "!`?`"]
    tables = [
        Table(f"t{k}", name, pd.DataFrame({"name": names}), [words(name, "name")], name)
        for k, name in enumerate(names)
    ]

    pdf = compiled(tmp_path, "\\clearpage\n".join(map(table_as_latex, tables)), "twocolumn")

    assert_fits(pdf)  # poppler misjudges the size of bitmap fonts, which rare letters may need
    assert all(
        text in text_in(pdf) for text in ["50% & $5", "input{x}", "[a]*", "a--b", "[U+673A]"]
    )
