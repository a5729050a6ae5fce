from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from mineplanner import Economics
from mineplanner.engine.progress import Progress
from mineplanner.engine.task import Inputs
from mineplanner.errors import AuditError
from mineplanner.openpit.ground.audit import benches_sunk
from mineplanner.openpit.schedule import TASK
from mineplanner.openpit.schedule.annealing import anneal
from mineplanner.openpit.schedule.scope import Scope
from mineplanner.openpit.schedule.search import Search
from tests.helpers import EXACT, model_of, solve
from tests.openpit.test_pushbacks import COSTS


def tower():
    """Gold on four benches of one column, which two pushbacks could take in one period."""
    inputs = Inputs(model_of(au=np.full((1, 1, 4), 2.0)), Economics.parse(COSTS))
    return inputs, {"pattern": "1:5", "periods": 3, "discount_rate": 1.0, "pushbacks": 2}


def test_the_floor_keeps_the_sinking_rate_and_the_bound_knows_it():
    inputs, rules = tower()
    result = solve(TASK, inputs, **rules, max_benches_a_period=2)
    block = 2500 * (2 * 45 - 23)
    assert result.objective == pytest.approx(2 * block + 2 * block / 2)
    assert result.bound == pytest.approx(result.objective)


def test_each_part_of_the_pit_sinks_from_its_own_ground():
    """A spire beside a plain: the lowest ground says nothing of how soon its foot is reached."""
    gold = np.zeros((3, 1, 6))
    gold[0] = 2.0
    density = np.full(gold.shape, 2.5)
    density[1:, :, 1:] = 0
    inputs = Inputs(model_of(au=gold, density=density.ravel()), Economics.parse(COSTS))
    rules = {"slope": 85, "periods": 3, "discount_rate": 1.0, "pushbacks": 3}
    result = solve(TASK, inputs, **rules, max_benches_a_period=2)
    assert result.objective == pytest.approx(2 * 2500 * (2 * 45 - 23) * (1 + 1 / 2 + 1 / 4))
    assert result.bound == pytest.approx(result.objective)


def test_the_audit_refuses_pushbacks_that_add_their_sinking_rates():
    inputs, rules = tower()
    stacked = solve(TASK, inputs, **rules, pushback_tonnes=[4000, 6000])
    stricter = TASK.rules.parse(rules | {"max_benches_a_period": 2})
    with pytest.raises(AuditError, match="whole pit keeps the sinking rate"):
        TASK.audit(TASK.prepare(inputs, stricter), stricter, stacked)


def scope_of(inputs, **rules):
    rules = TASK.rules.parse({"periods": 3, "discount_rate": 0.3, "pushbacks": 1} | rules)
    return Scope(TASK.prepare(inputs, rules), rules), rules


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(3, 6))
def test_single_blocks_under_a_sinking_rate_equal_brute_force(seed, benches, most):
    gold = np.random.default_rng(seed).uniform(0.3, 3, (2, 4)) * [3, 1, 0.5, 0.3]
    cells, values, best = list(np.ndindex(gold.shape)), (45 * gold - 20).clip(0) - 3, 0.0
    for periods in product(range(4), repeat=gold.size):
        when = np.reshape(periods, gold.shape)
        if max(map(periods.count, range(3))) <= most and all(
            when[x, z] == 3 or when[:, up].max() + (up - z >= benches) <= when[x, z]
            for x, z in cells
            for up in range(z + 1, 4)
        ):
            best = max(best, 2500 * (values * (when < 3) / 1.3**when).sum())
    inputs = Inputs(model_of(au=gold[:, None]), Economics.parse(COSTS))
    scope, _ = scope_of(inputs, pattern="1:9", max_benches_a_period=benches, max_mined=2500 * most)
    search = Search(scope, scope.mine(scope.all_blocks()), progress := Progress(EXACT), None)
    search.relax(progress)
    assert search.bound >= best - 1e-6
    assert search.mine.worth(search.improve()) == pytest.approx(best)


@pytest.fixture(params=[2, 3])
def hillside(request):
    """Zoned slopes under rough ground, with the rock that each block needs, however far up."""
    rng, (x, y, z) = np.random.default_rng(request.param), np.indices((11, 9, 7))
    density = 2.5 * (z <= 3 + x // 3 - (y % 4 == 0)).ravel()
    model = model_of(au=rng.uniform(0, 3, x.shape), zone=1.0 * (y > 4), density=density)
    inputs, zones = Inputs(model, Economics.parse(COSTS)), [{"zone": "1", "slope": 38}]
    scope, rules = scope_of(
        inputs, slope=52, zone_column="zone", zone_slopes=zones, max_benches_a_period=request.param
    )
    mine = scope.mine(scope.all_blocks())
    is_needed = np.isfinite(shortest_path(mine.needs)) & mine.is_rock & mine.is_rock[:, None]
    return inputs, rules, mine, is_needed, mine.blocks % 7 - mine.blocks[:, None] % 7


def test_the_overburden_is_needed_and_reaches_as_far_as_the_cone(hillside):
    inputs, rules, mine, is_needed, rises = hillside
    bench, over = is_needed & (rises == rules.max_benches_a_period), mine.overburden.toarray()
    assert over.any() and not (over & ~bench).any()
    x, y, _ = np.unravel_index(mine.blocks, inputs.model.grid.shape)
    for way in (1 + x, 20 - x, 1 + y, 20 - y):
        assert ((over * way).max(axis=1) == (bench * way).max(axis=1)).all()


def test_annealing_keeps_the_rate_from_a_start_that_breaks_it(hillside):
    mine = hillside[2]
    start, prices = mine.nothing()._replace(period=0 * mine.blocks), np.zeros((2, *mine.most.shape))
    found = anneal(mine, start, prices, 50_000, 10.0, 0, Progress())
    assert not mine.keeps_limits(start) and mine.keeps_limits(found) and mine.worth(found) > 0


def test_the_audit_counts_the_benches_that_the_cones_span(hillside):
    inputs, rules, mine, is_needed, rises = hillside
    period = (is_needed * np.random.default_rng(0).geometric(0.9, len(rises))).max(axis=1)
    spans = 1 + (rises * (is_needed & (period == period[:, None]))).max(axis=1)
    sunk = benches_sunk(inputs, rules, mine.blocks[mine.is_rock], period[mine.is_rock])
    assert spans.max() > 3 and sunk.tolist() == spans[mine.is_rock].tolist()
