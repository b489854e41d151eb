import pytest
from problem.samples import write

from mrlp.errors import InputError
from mrlp.formats.loading import evaluate, load_instance, parse_instance

SYMMETRIC = "3\n2 4 6\n0 1 2\n1 0 3\n2 3 0\n"


@pytest.mark.parametrize(
    "text",
    [
        SYMMETRIC,
        SYMMETRIC.replace(" ", ","),
        SYMMETRIC.replace(" ", "\t").replace("\n", "\t\r\n\r\n"),
        "3\n2 4 6\n0 1 2\n0 0 3\n0 0 0",
        "3\n2 4 6\n0 0 0\n1 0 0\n2 3 0",
        "# three machines\n\n% rows = 1\n" + SYMMETRIC.replace("2 4 6", "2 4 6  # lengths"),
        SYMMETRIC + "\nedges\n1 2 1\n1 3 2\n2 3 3\n",
        SYMMETRIC + "3\n0 1 1\n0 2 2\n1 2 3\n",
    ],
)
@pytest.mark.parametrize("name", ["three", "three.txt"])
def test_each_pair_counts_once(tmp_path, text, name):
    write(tmp_path / name, text)
    instance = load_instance(tmp_path / "three")
    assert (instance.name, instance.rows, instance.empty_rows) == ("three", 1, False)
    assert (instance.distance, instance.objective) == ("horizontal", "cost")
    assert evaluate(instance, "1-2-3").cost == 1 * 3 + 2 * 8 + 3 * 5  # midpoints 1, 4 and 9


def test_the_number_of_rows_may_come_first():
    instance = parse_instance("2\n" + SYMMETRIC, "three")
    assert evaluate(instance, "1-2 / 3").cost == 1 * 3 + 2 * 2 + 3 * 1  # midpoints 1, 4 and 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SYMMETRIC[:-3], "it holds 12 values, but .* has 13 for 3 machines"),
        (SYMMETRIC.replace("2 4 6", "2 4"), "line 2: there are 2 lengths for 3 machines"),
        ("2\n" + SYMMETRIC.replace("2 4 6", "2 4 6 8"), "line 3: there are 4 lengths for 3"),
        (SYMMETRIC.replace("2 4 6", ""), "no lengths before its 3 × 3 matrix"),
        (SYMMETRIC.replace("1 0 3", "9 0 3"), "neither symmetric nor triangular: row 1, column 2"),
        (SYMMETRIC.replace("1 0 3", "1 0 x"), "line 4: 'x' is not a number"),
        (SYMMETRIC.replace("2 4 6", "2 -4 6"), "line 2: '-4' is not a number of 0 or more"),
        (SYMMETRIC.replace("2 4 6", "2 0 6"), "length must be above 0"),
        (SYMMETRIC + "edges\n1 2 1\n2 3 4\n", "line 8: .* flow 4, but the matrix has 3"),
        ("3\n0 1 2\n1 0 1\n2 1 0\n0 5 2\n5 0 3\n2 3 0", "two 3 × 3 matrices and no lengths"),
        ("3 2\n1.5\n4 5 6\n0 1 1\n1 0 2\n1 2 0\n0 5 2\n5 0 3\n2 3 0", "a clearance matrix"),
        ("3\n7 5 6\n0 1 1\n1 0 2\n1 2 0\n0 1 2\n1 0 3\n2 3 0", "of clearances|clearance matrix"),
        ("4\n" + SYMMETRIC, "4 rows are more than the 3 machines"),
        pytest.param("1\n1\n" + "1" * 200_000 + "x", "line 3", id="a long word takes linear time"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(InputError, match=message):
        parse_instance(text, "bad")
