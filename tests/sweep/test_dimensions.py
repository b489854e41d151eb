from collections import Counter

import pytest

from mrlp import InputError
from mrlp.search.parameters import Parameter
from mrlp.sweep.dimensions import dimension_of

UNTYPED = Parameter(None, object)  # as a program's parameters are


@pytest.mark.parametrize(
    ("low", "high", "step", "values"),
    [
        (0.1, 0.4, 0.1, [0.1, 0.2, 0.3, 0.4]),
        (0, 1, 0.5, [0.0, 0.5, 1.0]),
        (-5, 15, 10, [-5, 5, 15]),
        ("n", "2n", "0.5n", ["n", "1.5n", "2n"]),
    ],
)
def test_a_range_in_steps_gives_each_of_its_values_alike_and_no_other(low, high, step, values):
    steps = dimension_of({"low": low, "high": high, "step": step}, UNTYPED)
    drawn = Counter(steps.at_share((k + 0.5) / 120) for k in range(120))

    assert repr(steps.grid(5)) == repr(list(drawn)) == repr(values)
    assert set(drawn.values()) == {120 // len(values)}
    assert all(value in steps for value in values)
    assert 0.25 not in steps


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"step": 2}, "no number of steps of 2"),
        ({"step": 0}, "above 0"),
        ({"step": "n"}, "scale with n"),
        ({"step": 1e-30}, "more than 10,000"),
        ({"step": 1, "log": True}, "neither log nor points"),
    ],
)
def test_a_bad_step_is_refused(keys, message):
    with pytest.raises(InputError, match=f"step: .*{message}"):
        dimension_of({"low": 1, "high": 4} | keys, UNTYPED)


@pytest.mark.parametrize(("baseline", "value"), [(0.5, 0.25), (1, 0), (None, 0)])
def test_whole_bounds_give_fractions_if_the_baseline_is_one(baseline, value):
    assert dimension_of({"low": 0, "high": 1}, UNTYPED, baseline).at_share(0.25) == value


@pytest.mark.parametrize(("choices", "baseline"), [([False, 0, 50], 50), ([0, 50], False)])
def test_false_and_zero_are_not_silently_one_choice(choices, baseline):
    with pytest.raises(InputError, match="cannot tell false from 0"):
        dimension_of(choices, UNTYPED, baseline)
