"""What a worker notices about the user's code."""

import mrlp


def steep(floor):
    return -(3.0 ** abs(floor.x[0] - floor.x[1]))


def test_an_objective_that_leaves_its_box_is_named_once(here, caplog):
    instance = mrlp.with_objectives("tp1", [steep, "cost"])
    study = {"instances": [instance], "algorithms": ["de"], "replications": 2}
    results = mrlp.run_study(study | {"budget": {"evaluations": 500}}, out="out", workers=0)

    assert results.runs.quality.min() > 1
    assert caplog.text.count("quality exceeds 1") == 1
