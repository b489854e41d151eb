"""The coarse model on which `annealing` starts its hot episodes on large floors."""

import numba
import numpy as np
import pytest
from search.plants import search, start

import mrlp
from mrlp.problem.instance import DISTANCES, Flow, Machine
from mrlp.search.annealing import engines
from mrlp.search.annealing.coarse import Cooling, _draw_bin
from mrlp.search.annealing.sampling import WIDTH, table_offset

LARGE = mrlp.generate(machines=200, products=100, rows=18, seed=7)


def after_passes(instance, passes):
    """A search whose coarse model has made so many passes at the highest temperature."""
    running = start(instance, "annealing", 10**9)
    running.advance(1)
    hot, end = running.engine.schedule.hot, 1 + passes * instance.n
    running.engine._coarse.anneal(running, Cooling(1, end, hot, hot, hot, 1.0), end)
    return running


@numba.njit
def draws(data, bins, machine, temperature, rng, count):
    return [_draw_bin(data, bins, machine, temperature, table_offset(rng)) for _ in range(count)]


def plain_costs(instance, coarse, m):
    """What machine m would cost in each bin, by the model's distances between the bins."""
    data, bins, rows = coarse._data, coarse.bins, instance.rows
    length = instance.n / rows
    x, y = (np.arange(WIDTH) + 0.5) * length / WIDTH, bins.y[:rows, None].astype(float)
    pitch = np.mean([machine.length for machine in instance.machines]) + instance.machine_gap
    wider = np.maximum(data.width[m] - bins.row_width, 0) * bins.width_slope
    price = bins.price + bins.column_price + bins.row_price[:rows, None]
    costs = data.size[m] * price + wider[:rows, None]
    for k in range(data.first_partner[m], data.first_partner[m + 1]):
        row, there = bins.row[data.partner[k]], x[bins.column[data.partner[k]]]
        along = abs(x - there)
        if instance.distance_rule.metric.round_the_ends:
            along = np.minimum(x + there, 2 * length - x - there) - instance.machine_gap / pitch
        distance = along + abs(y - y[row])
        distance[row] = np.maximum(abs(x - there), 1)
        costs = costs + data.flow[k] * distance
    return costs.ravel()


@pytest.mark.parametrize("distance", DISTANCES)
def test_a_bin_is_drawn_from_the_boltzmann_distribution(distance):
    instance = LARGE.override(distance=distance)
    running = after_passes(instance, 20)
    coarse = running.engine._coarse
    for m in (0, 77, 199):
        costs = plain_costs(instance, coarse, m)
        temperature = float(np.sort(costs)[8] - costs.min())
        weights = np.exp((costs.min() - costs) / temperature)

        (coldest,) = draws(coarse._data, coarse.bins, m, 0.0, running.rng, 1)
        drawn = draws(coarse._data, coarse.bins, m, temperature, running.rng, 20_000)

        assert costs[coldest] == pytest.approx(costs.min(), abs=1e-3)
        shares = np.bincount(drawn, minlength=len(costs)) / len(drawn)
        assert shares == pytest.approx(weights / weights.sum(), abs=0.04)


@pytest.mark.parametrize("distance", DISTANCES)
def test_loads_stay_even_and_the_widths_of_rows_true(distance):
    coarse = after_passes(LARGE.override(distance=distance), 300).engine._coarse
    data, bins = coarse._data, coarse.bins
    widths = np.zeros_like(bins.row_width)
    np.maximum.at(widths, bins.row, data.width)

    assert (widths == bins.row_width).all()
    assert np.bincount(bins.row, data.size) == pytest.approx(LARGE.n / LARGE.rows, rel=0.5)
    assert np.bincount(bins.column // 4, data.size) == pytest.approx(LARGE.n / 4, rel=0.35)


def test_hidden_groups_get_a_row_each():
    group = np.random.default_rng(1).permutation(160) % 8
    pairs = [(a, b) for a in range(160) for b in range(a) if group[a] == group[b]]
    machines = tuple(Machine(f"M{m}", 2, 2) for m in range(160))
    flows = tuple(Flow(f"M{a}", f"M{b}", 1) for a, b in pairs)
    instance = mrlp.Instance(name="groups", rows=8, machines=machines, flows=flows)

    layout = search(instance, "annealing", 300_000).front[0].layout

    assert engines.engine_for(instance).name == "two-stage"
    for row in layout.split(" / "):
        assert len({group[int(m) - 1] for m in row.split("-")}) == 1


def test_two_stages_reach_a_lower_cost_than_the_chain_alone(monkeypatch):
    def mean_cost():
        results = [search(LARGE, "annealing", 300_000, seed=seed) for seed in range(4)]
        return np.mean([result.front[-1].cost for result in results])

    with_coarse = mean_cost()
    monkeypatch.setattr(engines, "_LEAST_FOR_COARSE", LARGE.n + 1)

    assert with_coarse < 0.995 * mean_cost()


@pytest.mark.parametrize(
    "keys", [{"machines": 100}, {"rows": 21}, {"products": 400}], ids=["small", "short", "dense"]
)
def test_the_coarse_model_is_kept_for_large_sparse_floors(keys):
    instance = mrlp.generate(**{"machines": 200, "products": 50, "rows": 10} | keys)

    assert engines.engine_for(instance).name == "chain"
