from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from mineplanner import Economics
from mineplanner.engine.progress import Progress
from mineplanner.engine.task import Inputs
from mineplanner.openpit.schedule import TASK, annealing
from mineplanner.openpit.schedule.backfill import with_backfill
from mineplanner.openpit.schedule.reach import most_reached
from mineplanner.openpit.schedule.scope import Scope
from tests.helpers import model_of
from tests.openpit.test_schedule import COSTS, TONNES

FILL = {"periods": 4, "discount_rate": 0.1, "dump_cost": 9, "backfill_cost": 1}


def mine_of(gold, **given_rules):
    rules = TASK.rules.parse(FILL | given_rules)
    scope = Scope(TASK.prepare(Inputs(model_of(au=gold), Economics.parse(COSTS)), rules), rules)
    return scope.mine(scope.first_blocks())


@settings(max_examples=12)
@given(
    st.sampled_from([{"pattern": "1:9"}, {"pattern": "1:5"}, {"slope": 38, "benches": 2}]),
    st.sampled_from(["closed", "open"]),
    st.integers(15, 45),
)
def test_no_more_of_a_floor_can_be_reached_than_is_said(slopes, edges, blocks):
    gold = np.zeros((8, 7, 3))
    gold[2:6, 2:5, 0] = 50
    gold[0, 3, 0] = 50
    mine = mine_of(gold, **slopes, edges=edges, max_mined=blocks * TONNES)
    floor = np.flatnonzero(gold[tuple(mine.places.T)])
    cones = np.isfinite(shortest_path(mine.needs, indices=floor))
    for period, most in enumerate(most_reached(mine)[0]):
        for chosen in combinations(range(len(floor)), most + 1):
            assert cones[list(chosen)].any(axis=0).sum() > blocks * (period + 1)


def test_a_square_floor_is_all_that_can_be_reached():
    gold = np.zeros((20, 9, 3))
    gold[2:-2, 2:-2, 0] = 50
    mine = mine_of(gold, pattern="1:9", edges="closed", max_mined=(9 + 25 + 49) * TONNES)
    assert most_reached(mine)[0][0] == 9


@pytest.mark.parametrize("swell", [1.0, 1.3])
def test_the_annealing_keeps_count_of_the_room_for_fill(monkeypatch, swell):
    gold = np.random.default_rng(0).uniform(0, 4, (14, 5, 3)) * [1, 0.5, 0]
    mine, seen = mine_of(gold, pattern="1:9", max_mined=55 * TONNES, swell=swell), []
    voids_of = annealing._voids
    monkeypatch.setattr(annealing, "_voids", lambda *own: seen.append(voids_of(*own)) or seen[-1])
    plain, prices = mine.without_backfill(), np.zeros((2, *mine.most.shape))
    blind = annealing.anneal(plain, mine.nothing(), prices, 400_000, 4.0, 0, Progress())
    aware = annealing.anneal(plain, blind, prices, 400_000, 1.0, 0, Progress(), None, mine)
    kept, afresh = seen[-1], voids_of(mine, aware, 1.0)
    assert (kept.ready == afresh.ready).all() and (kept.counts == afresh.counts)[:, :-1].all()
    blind, aware = (with_backfill(mine, own) for own in (blind, aware))
    assert (aware.filled < mine.span).sum() > (blind.filled < mine.span).sum()
    assert mine.keeps_limits(aware) and mine.worth(aware) > mine.worth(blind)
