import ezdxf
import numpy as np
import polars as pl
import pytest
import shapely
from scipy import ndimage

from mineplanner import Economics, NoSolutionError, SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.errors import AuditError
from mineplanner.openpit.schedule import TASK
from mineplanner.study.summary import column_totals
from tests.helpers import GOLD, command, gold_model, model_of, solve, with_table, write_plan

COSTS = {"metals": [GOLD], "mining_cost": 3, "processing_cost": 20}
RULES = {
    "slope": 50,
    "periods": 7,
    "discount_rate": 0.12,
    "max_mined": 1.3e6,
    "max_processed": 5e5,
    "pushbacks": 2,
    "min_width": 30,
    "max_benches_a_period": 3,
}
LOOSE = SolverSettings(gap=0.35)


def deposit():
    x, y, z = np.indices((28, 24, 7))
    body = np.exp(-((((x - 14) / 9) ** 2 + ((y - 12) / 7) ** 2 + ((z - 2) / 3) ** 2) ** 2))
    gold = 2 * body * gold_model(x.shape).numbers("au").reshape(x.shape)
    return Inputs(model_of(au=gold), Economics.parse(COSTS))


@pytest.fixture(scope="module")
def designed():
    return deposit(), solve(TASK, deposit(), LOOSE, **RULES)


def test_pushbacks_are_wide_and_their_tables_add_up(designed):
    inputs, result = designed
    grid, blocks, totals = inputs.model.grid, result.tables["pit_schedule"], result.totals
    pushback = np.zeros(grid.shape)
    pushback.ravel()[grid.cells_at(blocks.select("x", "y", "z").to_numpy())] = blocks["pushback"]
    for number, share in result.tables["pushbacks"].select("pushback", "narrow_share").rows():
        wide = ndimage.binary_opening(pushback == number, np.ones((3, 3, 1)))
        assert 1 - wide.sum() / (pushback == number).sum() == pytest.approx(share) and share <= 0.05
    by_period = result.tables["pushback_benches"].group_by("period").sum().sort("period")
    assert by_period["ore_tonnes"].to_list() == result.tables["periods"]["mill_tonnes"].to_list()
    assert totals["block_schedule"] - totals["cost_of_pushbacks"] == pytest.approx(result.objective)
    assert result.objective < totals["block_schedule"] <= result.bound


def test_crests_stand_a_bench_above_their_toes_and_further_out(designed):
    lines = designed[1].tables["toes_and_crests"].filter(pushback=1, bench=-80)
    toe, crest = (lines.filter(line=name) for name in ("toe", "crest"))
    assert set(toe["z"]) == {-80} and set(crest["z"]) == {-70}
    run = np.ptp(crest["x"].to_numpy()) - np.ptp(toe["x"].to_numpy())
    assert run == pytest.approx(2 * 10 / np.tan(np.radians(70)), rel=0.2)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"min_width": 90}, "width"),
        ({"max_benches_a_period": 1}, "sinking rate"),
        ({"pushbacks": 3}, "as many pushbacks"),
        ({"pushback_tonnes": [1, 2]}, "its size"),
    ],
)
def test_the_audit_refuses_a_design_under_stricter_rules(designed, rules, message):
    (inputs, result), stricter = designed, TASK.rules.parse(RULES | rules)
    with pytest.raises(AuditError, match=message):
        TASK.audit(TASK.prepare(inputs, stricter), stricter, result)


def test_the_audit_refuses_pushbacks_out_of_order(designed):
    (inputs, result), rules = designed, TASK.rules.parse(RULES)
    swapped = result.tables["pit_schedule"].with_columns(pushback=3 - pl.col("pushback"))
    with pytest.raises(AuditError, match="cone above"):
        TASK.audit(TASK.prepare(inputs, rules), rules, with_table(result, "pit_schedule", swapped))


def test_pushbacks_keep_minimums_a_stockpile_and_backfill():
    more = {"min_processed": [0, 2e5, 2e5, 0], "stockpiles": [{"max_grade": 1.5}]}
    result = solve(TASK, deposit(), LOOSE, **RULES, **more, dump_cost=1, backfill_cost=0)
    assert (
        result.tables["feed"]["tonnes"][1:3].min() >= 2e5 and result.totals["reclaimed_tonnes"] > 0
    )


def test_too_many_pushbacks_for_the_pit_are_explained():
    with pytest.raises(NoSolutionError, match="fewer pushbacks"):
        solve(
            TASK,
            deposit(),
            SolverSettings(time_limit=1),
            **RULES | {"pushbacks": 12, "min_width": 200},
        )


def test_each_pushback_has_its_surface_toes_and_crests_in_the_dxf(tmp_path, capsys):
    tables = {"pit_schedule": RULES, "solver": {"gap": 0.35}, "export": {"formats": ["dxf", "str"]}}
    plan = write_plan(tmp_path, deposit().model, stopes=None, economics=COSTS, **tables)
    assert command(capsys, "run", plan, "--out", tmp_path / "out")[::2] == (0, "")
    drawing = ezdxf.readfile(next((tmp_path / "out").glob("*.dxf")))
    layers = {entity.dxf.layer for entity in drawing.modelspace()}
    assert {f"PUSHBACK_{n}{part}" for n in "12" for part in ("", "_TOES", "_CRESTS")} <= layers


def test_no_bench_overhangs_the_one_below(designed):
    lines = designed[1].tables["toes_and_crests"].filter(pushback=2)
    for z in lines["z"].unique().sort()[1:-1]:
        toe, crest = (
            shapely.union_all(
                [shapely.Polygon(own["x", "y"].rows()) for own in part.partition_by("string")]
            )
            for part in (lines.filter(z=z, line="toe"), lines.filter(z=z, line="crest"))
        )
        assert crest.difference(toe).area < 1e-3 * toe.area


def test_limits_that_no_schedule_keeps_are_blamed_before_the_pushbacks():
    rules = RULES | {"min_processed": 5e5, "feed_grades": [{"column": "au", "min": 3}]}
    with pytest.raises(NoSolutionError, match=r"in period \d beside min_processed"):
        solve(TASK, deposit(), LOOSE, **rules | {"max_benches_a_period": 7})
    with pytest.raises(NoSolutionError, match=r"in period 1.* allow more benches a period"):
        solve(TASK, deposit(), LOOSE, **rules)


def test_a_total_grade_is_that_of_all_the_feed(designed):
    result = designed[1]
    fed = result.tables["pit_schedule"].filter(destination="mill")["au"].mean()
    for name in ("periods", "pushbacks", "pushback_benches"):
        table = result.tables[name]
        columns = {own: TASK.schema.column(own, result.units, name) for own in table.columns}
        assert column_totals(table, columns)["au"].item() == pytest.approx(fed), name


def test_the_last_pushbacks_come_first_unless_they_now_break_a_rule(designed):
    inputs, first = designed
    same = TASK.run(inputs, TASK.rules.parse(RULES), LOOSE, earlier=first)
    assert same.history[0].objective == pytest.approx(first.objective)
    assert same.totals["block_schedule"] >= first.totals["block_schedule"] * (1 - 1e-9)
    for change in ({"max_benches_a_period": 2}, {"min_width": 50}, {"slope": 42}):
        rules, hasty = TASK.rules.parse(RULES | change), SolverSettings(gap=1)
        warm = TASK.run(inputs, rules, hasty, earlier=first)
        assert warm.audit and warm.history[0].objective != pytest.approx(first.objective)
