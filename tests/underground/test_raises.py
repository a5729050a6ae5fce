import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mineplanner import InputError, SolverSettings
from mineplanner.errors import AuditError
from mineplanner.underground.raises import TASK
from mineplanner.underground.raises.cylinder import check_raises
from tests.helpers import ORIGIN, solve, valued, with_table
from tests.underground.nelis import paper_model


def place(x, y, top):
    return {"x": ORIGIN[0] + x, "y": ORIGIN[1] + y, "z_min": ORIGIN[2], "z_max": ORIGIN[2] + top}


@settings(max_examples=15)
@given(
    st.integers(0, 10**6), st.sampled_from(["none", "vertical", "both"]), st.sampled_from([0, 2])
)
def test_the_stope_equals_the_papers_programme(seed, convexity, beyond):
    value = np.random.default_rng(seed).normal(-0.2, 3, (8, 8, 7))
    value[3:5, 3:5] = 2
    inputs = valued(value, (1, 1, 1))
    rules = {
        "raises": [place(4, 4, 7)],
        "radius": 4,
        "sectors": 6,
        "convexity": convexity,
        "convex_beyond": beyond,
        "footwall_angle": 40,
        "hangingwall_angle": 20,
    }
    model = paper_model(check_raises(inputs, TASK.rules.parse(rules))[0], value)
    model.optimize()
    result = solve(TASK, inputs, **rules)
    assert result.objective == pytest.approx(model.getObjVal()) and result.status == "optimal"


@pytest.mark.parametrize(("ring_width", "height"), [(1, 1), (0.5, 2), (2, 0.5), (1.5, 1)])
def test_walls_keep_their_angles_and_width_for_any_cell(ring_width, height):
    value = np.full((24, 24, int(48 / height)), -0.01)
    value[23, 12, int(28 / height)] = 1e6
    rules = {
        "raises": [place(12, 12, 48)],
        "radius": 12,
        "sectors": 72,
        "min_width": 5,
        "ring_width": ring_width,
    }
    cells = solve(TASK, valued(value, (1, 1, height)), **rules, convexity="none").tables[
        "raise_cells"
    ]
    tip = cells.filter(pl.col("value") > 0).sort("ring").row(-1, named=True)
    rings = cells.group_by("ring").agg(
        low=pl.col("layer").min(), high=pl.col("layer").max(), wide=pl.col("sector").n_unique()
    )
    run = (tip["ring"] - rings["ring"].to_numpy()) * ring_width
    for rise, angle in ((tip["layer"] - rings["low"], 60), (rings["high"] - tip["layer"], 45)):
        assert np.abs(rise.to_numpy() * height - run * np.tan(np.radians(angle))).max() <= height
    chords = (
        2 * (rings["ring"] + 1) * ring_width * np.sin(np.minimum(rings["wide"], 36) * np.pi / 72)
    )
    assert 5 <= chords.max() < 8


def test_values_are_carried_over_by_volume():
    inputs = valued(np.ones((9, 12, 3)), (4, 3, 2))
    cylinder = check_raises(inputs, TASK.rules.parse({"raises": [place(17, 19, 6)], "radius": 15}))[
        0
    ]
    assert cylinder.gathered(np.full((9, 12, 3), 24.0)).sum() == pytest.approx(np.pi * 15**2 * 6)


def ball(centre):
    return np.where(
        np.linalg.norm(np.moveaxis(np.indices((30, 20, 16)), 0, -1) + 0.5 - centre, axis=-1) < 6,
        5.0,
        -2.0,
    )


def test_two_raises_share_the_ore_without_overlap():
    result = solve(
        TASK,
        valued(ball((15, 10, 8)), (1, 1, 1)),
        SolverSettings(gap=0.01),
        raises=[place(12, 10, 16), place(18, 10, 16)],
        radius=7,
    )
    stopes = result.tables["stopes"]
    assert stopes["x_max"][0] == stopes["x_min"][1] == ORIGIN[0] + 15
    assert stopes["value"].sum() == result.tables["raise_stopes"]["value"].sum()


def test_the_search_moves_a_raise_into_the_ore():
    inputs, loose = valued(ball((18, 10, 8)), (1, 1, 1)), SolverSettings(gap=0.01)
    rules = {"raises": [place(13, 9, 16)], "radius": 6, "sectors": 16}
    fixed, moved = (solve(TASK, inputs, loose, **rules, search_distance=d) for d in (0, 8))
    assert moved.objective > 1.5 * fixed.objective
    assert moved.tables["raises"]["x"][0] == pytest.approx(ORIGIN[0] + 18, abs=1)


def test_a_raise_outside_the_model_and_a_holed_stope_are_refused():
    inputs, rules = (
        valued(ball((15, 10, 8)), (1, 1, 1)),
        {"raises": [place(15, 10, 16)], "radius": 6, "sectors": 8},
    )
    with pytest.raises(InputError, match=r"raises\[1\].x: This raise lies outside"):
        solve(TASK, inputs, **rules | {"raises": [place(99, 10, 16)]})
    result = solve(TASK, inputs, **rules)
    holed = result.tables["raise_cells"].remove(ring=1, layer=8)
    with pytest.raises(AuditError, match="angles"):
        TASK.audit(inputs.values, TASK.rules.parse(rules), with_table(result, "raise_cells", holed))
