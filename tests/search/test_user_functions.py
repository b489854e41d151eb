"""Users' functions that a parameter names: their versions, and compiling them."""

import pickle
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest

from mrlp import InputError
from mrlp.search.catalog import HARMONY, find_algorithm
from mrlp.search.parameters import Parameter
from mrlp.search.user_compiling import compile_function
from mrlp.search.user_functions import find_function

pytestmark = pytest.mark.usefixtures("here")
CHOICE = Parameter("plain", str, choices=("plain",), takes_function=True)
SIGNATURE = numba.float64(numba.float64[::1])


def algorithm():
    return replace(HARMONY, parameters={"move": CHOICE}).for_entry({}, Path())[0]


def compiled(body):
    Path("own.py").write_text(
        f"import numpy as np\ndef helper(x):\n    return x[1]\ndef first(x):\n    y = 1\n    {body}"
    )
    return compile_function(find_function("own:first", Path()).load(), SIGNATURE)


def test_an_edit_changes_the_configurations_that_name_the_function_in_the_next_study_only():
    Path("own.py").write_text("def move(): return 1")
    running = algorithm()
    before = running.configure({"move": "own:move"})
    Path("own.py").write_text("def move(): return 2")
    after = algorithm().configure({"move": "own:move"})

    assert running.configure({"move": "own:move"}).identity == before.identity != after.identity
    assert before.algorithm.configure({}).identity == HARMONY.configure({}).identity
    assert pickle.loads(pickle.dumps(before)).algorithm.user_function("own:move").load()() == 1


def test_plain_helpers_are_compiled_too_and_indices_are_checked():
    function = compiled("return helper(x)")

    assert function(np.array([3.0, 4.0])) == 4
    with pytest.raises(IndexError):
        function(np.array([3.0]))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.nothing(x)", "line 6: .* no attribute 'nothing'"),
        ("return x + 'a'", "line 6: .*function add"),
        ("import os", "line 6: .*IMPORT_NAME"),
        ("return helper(y)", "line 3: .*getitem"),
    ],
)
def test_a_failure_to_compile_has_the_line_and_the_cause(body, message):
    with pytest.raises(InputError, match=rf"^own\.py, {message}"):
        compiled(body)


def test_to_be_declared_deterministic_changes_no_id():
    declared = find_algorithm({"name": "exact", "deterministic": True})

    assert declared.deterministic
    assert declared.configure({}).identity == find_algorithm("exact").configure({}).identity
    with pytest.raises(InputError, match="deterministic: must be true or false"):
        find_algorithm({"name": "exact", "deterministic": "yes"})
