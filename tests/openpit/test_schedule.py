import math
from itertools import product
from unittest.mock import patch

import ezdxf
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from mineplanner import Economics, NoSolutionError, SolverSettings
from mineplanner.engine.progress import Progress
from mineplanner.engine.task import Inputs
from mineplanner.errors import AuditError
from mineplanner.openpit.schedule import TASK, floors, search
from mineplanner.openpit.schedule.annealing import anneal
from mineplanner.openpit.schedule.backfill import filling_relaxation
from mineplanner.openpit.schedule.earliest import _cone_sums
from mineplanner.openpit.schedule.floors import floor_rows
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.last import Last
from mineplanner.openpit.schedule.links import links_of
from mineplanner.openpit.schedule.scope import Scope
from mineplanner.openpit.schedule.solid_ground import solid_bounds
from mineplanner.openpit.schedule.whole import solve_whole
from tests.helpers import (
    EXACT,
    GOLD,
    command,
    gold_inputs,
    gold_model,
    model_of,
    solve,
    with_table,
    write_plan,
)
from tests.openpit.test_ground import surface

TONNES = 2500
COSTS = {"metals": [GOLD], "mining_cost": 3, "processing_cost": 20}


def brute_force(gold, span, most_mined, most_milled, swell):
    """Every period for every block of a section, then every way to fill its voids."""
    cells, best = list(np.ndindex(gold.shape)), 0.0
    for periods in product(range(span + 1), repeat=len(cells)):
        when = dict(zip(cells, periods, strict=True))
        if any(when.get((x + d, z + 1), 0) > when[x, z] for x, z in cells for d in (-1, 0, 1)):
            continue
        mined = [[c for c in cells if when[c] == t] for t in range(span)]
        if max(map(len, mined)) > most_mined:
            continue
        voids = [c for c in cells if when[c] < span]
        for fills in product(*(range(when[c] + 1, span + 1) for c in voids)):
            solid = dict(zip(voids, fills, strict=True))
            if any(
                solid.get((x + d, z - 1), 0) > solid[x, z] for x, z in voids for d in (-1, 0, 1)
            ):
                continue
            total = 0.0
            for t, own in enumerate(mined):
                margins = sorted((45 * gold[c] - 20 for c in own), reverse=True)
                cash = [
                    sum(margins[:mill]) - 3 * len(own) - back - 6 * (len(own) - mill - back)
                    for mill in range(min(most_milled, len(own)) + 1)
                    for back in range(len(own) - mill + 1)
                    if math.ceil(back * swell) == fills.count(t)
                ]
                total += max(cash, default=-np.inf) * TONNES / 1.1**t
            best = max(best, total)
    return best


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.5]), st.integers(2, 3), st.integers(1, 2))
def test_the_schedule_equals_brute_force_with_backfill(seed, swell, most_mined, most_milled):
    rng = np.random.default_rng(seed)
    gold = rng.uniform(0, 4, (4, 2)) * (rng.random((4, 2)) < [0.8, 0.3])
    gold[0, 1] = 2
    result = solve(
        TASK,
        Inputs(model_of(au=gold[:, None]), Economics.parse(COSTS)),
        pattern="1:9",
        periods=3,
        discount_rate=0.1,
        max_mined=most_mined * TONNES,
        max_processed=most_milled * TONNES,
        dump_cost=6,
        backfill_cost=1,
        swell=swell,
    )
    assert result.objective == pytest.approx(brute_force(gold, 3, most_mined, most_milled, swell))


RULES = {
    "slope": 55,
    "periods": 4,
    "discount_rate": 0.1,
    "investment": 1e6,
    "max_mined": 150 * TONNES,
    "max_processed": 50 * TONNES,
    "dump_cost": 4,
    "backfill_cost": 1,
}


def under_cover():
    gold = 3 * gold_model((24, 8, 3)).numbers("au").reshape(24, 8, 3) * [1, 0, 0]
    return Inputs(model_of(au=gold), Economics.parse(COSTS))


@pytest.fixture(scope="module")
def scheduled():
    inputs = under_cover()
    return inputs, solve(TASK, inputs, SolverSettings(gap=0.05), **RULES)


def test_periods_add_up_and_backfill_gains(scheduled):
    result = scheduled[1]
    periods, totals = result.tables["periods"], result.totals
    assert periods["discounted"].sum() == pytest.approx(result.objective)
    assert totals["npv"] == pytest.approx(result.objective - 1e6)
    assert periods["backfill_tonnes"][0] == 0 < totals["backfill_tonnes"]
    assert (
        0 < totals["backfill_gain"] == pytest.approx(result.objective - totals["without_backfill"])
    )


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("filled_period", 1, "only after"), ("destination", "mill", "is the fill placed")],
)
def test_the_audit_refuses_a_changed_schedule(scheduled, column, value, message):
    (inputs, result), rules = scheduled, TASK.rules.parse(RULES)
    blocks = result.tables["pit_schedule"].with_columns(pl.lit(value).alias(column))
    with pytest.raises(AuditError, match=message):
        TASK.audit(TASK.prepare(inputs, rules), rules, with_table(result, "pit_schedule", blocks))


def test_a_minimum_is_kept_or_reported_with_its_period():
    inputs, rules = gold_inputs((5, 5, 2)), {"slope": 45, "periods": 3, "discount_rate": 0.1}
    periods = solve(TASK, inputs, **rules, min_mined=12 * TONNES).tables["periods"]
    assert len(periods) == 3 and periods["tonnes"].min() >= 12 * TONNES
    with pytest.raises(NoSolutionError, match=r"min_mined, 50,000, in period \d"):
        solve(TASK, inputs, **rules, min_mined=20 * TONNES)


def test_each_period_has_its_surface_in_the_dxf(tmp_path, capsys, scheduled):
    tables = {"pit_schedule": RULES, "solver": {"gap": 0.05}, "export": {"formats": ["dxf"]}}
    plan = write_plan(tmp_path, scheduled[0].model, stopes=None, **tables)
    assert command(capsys, "run", plan, "--out", tmp_path / "out")[::2] == (0, "")
    periods = pl.read_csv(tmp_path / "out" / "periods.csv")
    drawing = ezdxf.readfile(next((tmp_path / "out").glob("*.dxf")))
    assert len({entity.dxf.layer for entity in drawing.modelspace()}) == len(periods) > 1


def test_a_void_that_a_surface_cuts_takes_no_fill(tmp_path):
    ground = surface(tmp_path / "t.dxf", [(0, 0, 21), (240, 0, 23), (240, 80, 23), (0, 80, 21)])
    result = solve(TASK, under_cover(), SolverSettings(gap=0.05), **RULES, topography=ground)
    filled = result.tables["pit_schedule"].drop_nulls("filled_period")
    assert len(filled) and filled["tonnes"].min() == TONNES


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["1:9", "1:5"]))
def test_the_bound_by_solid_ground_is_never_below_the_optimum(seed, pattern):
    gold = np.random.default_rng(seed).uniform(0, 4, (5, 2, 2)) * [1, 0.3]
    inputs = Inputs(model_of(au=gold), Economics.parse(COSTS))
    given_rules = {"pattern": pattern, "periods": 3, "discount_rate": 0.1, "max_mined": 7 * TONNES}
    given_rules |= {"dump_cost": 9, "backfill_cost": 1}
    rules = TASK.rules.parse(given_rules)
    scope = Scope(TASK.prepare(inputs, rules), rules)
    expansion = Expansion(scope.mine(scope.first_blocks()))
    plain = expansion.relaxation(300, np.inf)
    tighter = expansion.with_rows(*floor_rows(expansion, plain.shares))
    guide = filling_relaxation(tighter, expansion.mine.is_rock, plain, 300)
    for _ in range(20):
        guide.step()
    best = solve_whole(expansion, None, 0, Progress())[0]
    assert min(solid_bounds(tighter, guide)) >= expansion.mine.worth(best) * (1 - 1e-9)


@settings(max_examples=2)
@given(st.integers(0, 10**6))
def test_rows_on_the_floors_lower_the_bound_and_cut_off_no_schedule(seed):
    gold = np.zeros((9, 8, 2))
    gold[1:-1, 1:-1, 0] = np.random.default_rng(seed).uniform(1.5, 3, (7, 6))
    rules = {"pattern": "1:9", "periods": 2, "discount_rate": 0.3, "max_mined": 30 * TONNES}
    inputs, rules = Inputs(model_of(au=gold), Economics.parse(COSTS)), TASK.rules.parse(rules)
    orebody = TASK.prepare(inputs, rules)
    scope = Scope(orebody, rules)
    mine = scope.mine(scope.first_blocks())

    def relaxed(last=None, close=floors.CLOSE):
        with patch.object(search, "SMALL", 0), patch.object(floors, "CLOSE", close):
            own = search.Search(scope, mine, progress := Progress(EXACT), None, last)
            own.relax(progress, is_enough=lambda: last is not None)
        return own

    best, with_rows = solve_whole(Expansion(mine), None, 0, Progress())[0], relaxed()
    assert mine.worth(best) * (1 - 1e-9) <= with_rows.bound < relaxed(close=-1).bound * 0.99
    with_rows.offer(best)
    warm = relaxed(Last(best, with_rows.hints["prices"], None, True))
    assert warm.bound == pytest.approx(with_rows.bound)


def test_merging_takes_the_better_part_of_each_schedule():
    gold = np.array([3.0, 1, 2, 4]).reshape(4, 1, 1)
    inputs = Inputs(model_of(au=gold), Economics.parse(COSTS))
    rules = TASK.rules.parse(
        {"pattern": "1:5", "periods": 4, "discount_rate": 0.1, "max_mined": TONNES}
    )
    scope = Scope(TASK.prepare(inputs, rules), rules)
    mine = scope.mine(scope.all_blocks())
    one, other = (mine.nothing()._replace(period=np.array(n)) for n in ([1, 2, 3, 0], [0, 3, 2, 1]))
    merged, bound = solve_whole(Expansion(mine), one, 0, Progress(), [other])
    assert merged.period.tolist() == [1, 3, 2, 0] and bound == np.inf


@given(st.integers(0, 10**6), st.sampled_from([5, 70, 1100]))
@settings(max_examples=6)
def test_cones_are_summed_without_counting_a_block_twice(seed, count):
    rng = np.random.default_rng(seed)
    order, amounts = rng.permutation(count), rng.random(count)
    needs = sparse.csr_array(np.tril(rng.random((count, count)) < 3 / count, -1)[order][:, order])
    cones = np.isfinite(shortest_path(needs, unweighted=True))
    assert _cone_sums(links_of(needs), amounts) == pytest.approx(cones @ amounts)


def test_a_solve_starts_from_the_last_result_and_resuming_loses_nothing(scheduled):
    (inputs, last), heard = scheduled, []
    rules, loose = TASK.rules.parse(RULES), SolverSettings(gap=0.05)
    dearer = rules.changed(dump_cost=4.01)
    assert TASK.run(inputs, dearer, loose, earlier=last).objective > 0.995 * last.objective
    more = TASK.resume(
        inputs, rules, SolverSettings(time_limit=0.2), lambda s, _: heard.append(s), None, last
    )
    assert more.objective >= last.objective and more.bound <= last.bound
    assert more.history[: len(last.history)] == last.history
    assert min(step.objective for step in heard) >= last.objective


def test_a_wide_gap_does_not_pass_a_stale_schedule(scheduled):
    inputs, rules, loose = scheduled[0], TASK.rules.parse(RULES), SolverSettings(gap=0.5)
    stale = TASK.run(inputs, rules.changed(max_mined=0.7 * rules.max_mined), loose)
    cold, warm = (TASK.run(inputs, rules, loose, earlier=own) for own in (None, stale))
    assert warm.objective > 0.995 * cold.objective > stale.objective


def test_backfill_works_beside_a_feed_grade():
    gold = np.random.default_rng(1).uniform(0, 4, (5, 2, 2)) * [1, 0.1]
    inputs = Inputs(model_of(au=gold), Economics.parse(COSTS))
    rules = {"pattern": "1:5", "periods": 3, "max_mined": 7 * TONNES, "dump_cost": 9}
    blend = {"feed_grades": [{"column": "au", "min": 2}], "backfill_cost": 1}
    result = solve(TASK, inputs, **rules, **blend)
    assert result.tables["feed"]["au"].min() >= 2 and result.totals["backfill_tonnes"] > 0


@pytest.mark.parametrize("seed", range(3))
def test_a_block_too_many_is_passed_on_through_periods_that_are_full(seed):
    limits = {"periods": 12, "discount_rate": 0.1, "max_mined": 30 * TONNES, "pattern": "1:5"}
    inputs = Inputs(model_of(au=np.full((1, 1, 301), 9.0)), Economics.parse(COSTS))
    rules = TASK.rules.parse(limits | {"edges": "open"})
    scope = Scope(TASK.prepare(inputs, rules), rules)
    mine = scope.mine(scope.first_blocks())
    start = mine.nothing()._replace(period=(np.arange(301)[::-1] - 1).clip(0) // 30)
    found = anneal(mine, start, np.zeros((2, *mine.most.shape)), 400_000, 0.0, seed, Progress())
    assert not mine.keeps_limits(start) and mine.keeps_limits(found)
    assert (found.period < mine.span).all()
