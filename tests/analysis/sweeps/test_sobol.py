import numpy as np
import pytest

from mrlp.analysis.sweeps.sobol import SobolOutcome, saltelli_design, sensitivity

# The Ishigami function with a = 7 and b = 0.1, whose indices are known in closed form.
FIRST, TOTAL, VARIANCE = [0.3139, 0.4424, 0.0], [0.5576, 0.4424, 0.2437], 13.8446


def ishigami(groups, seed):
    x, y, z = np.moveaxis((saltelli_design(3, groups, seed) - 0.5) * 2 * np.pi, 2, 0)
    return (np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))[:, :, None]


@pytest.mark.parametrize("noise", [0.0, 4.0])
def test_known_indices_are_found_with_and_without_seed_noise(noise):
    scores = 100 + ishigami(8192, 1) + np.random.default_rng(1).normal(0, noise, (8192, 5, 4))
    found = sensitivity(scores, "xyz")

    indices = np.array([*found.first_order.values(), *found.total.values()])
    assert indices[:, 0] == pytest.approx(FIRST + TOTAL, abs=0.025)
    assert (indices[:, 1] <= FIRST + TOTAL).all()
    assert (indices[:, 2] >= FIRST + TOTAL).all()
    assert (indices[:, 2] - indices[:, 1]).max() < 0.15
    share = noise**2 / 4 / (VARIANCE + noise**2 / 4)
    assert found.noise_share == pytest.approx(share, abs=0.015)
    assert (found.lead.parameter, found.lead.rival, found.lead.shown) == ("x", "y", True)


@pytest.mark.parametrize(
    ("scores", "outcome"),
    [
        (np.ones((32, 5, 2)), SobolOutcome.CONSTANT),
        (np.ones((32, 5, 2)) * [1, 2], SobolOutcome.CONSTANT),
        (ishigami(64, 1), SobolOutcome.FEW_REPLICATIONS),
        (ishigami(8, 1).repeat(4, axis=2), SobolOutcome.FEW_TRIALS),
        (np.zeros((0, 5, 4)), SobolOutcome.FEW_TRIALS),
    ],
)
def test_there_is_no_index_without_grounds(scores, outcome):
    found = sensitivity(scores, "xyz")

    assert found.outcome == outcome
    assert np.isnan([*found.first_order.values(), *found.total.values()]).all()


def test_the_advised_replications_usually_tell_the_variance_from_noise():
    """Nine settings share their runs among 256 groups, as lists of choices do."""
    random, enough = np.random.default_rng(1), []
    x, y = np.moveaxis((3 * saltelli_design(2, 256, 1)).astype(int), 2, 0)
    truth = 0.3 * (x + y)[:, :, None]
    for _ in range(60):
        noise = random.normal(size=(3, 3, 1000))
        if (first := sensitivity(truth + noise[x, y, :5], "xy")).needed:
            assert 5 < first.needed < 300
            again = sensitivity(truth + noise[x, y, : first.needed], "xy")
            enough.append(again.outcome == SobolOutcome.ESTIMATED)

    assert len(enough) > 30
    assert np.mean(enough) >= 0.65


def test_a_parameter_that_no_group_saw_matter_keeps_an_interval_of_some_width():
    scores = saltelli_design(2, 32, 1)[..., 1:].repeat(3, axis=2)
    unseen = sensitivity(scores, "ab").total["a"]

    assert unseen.estimate == 0 and unseen.high > 0.3
