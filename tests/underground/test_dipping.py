from itertools import combinations, product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mineplanner import Economics, InputError
from mineplanner.engine.task import Inputs
from mineplanner.errors import AuditError
from mineplanner.underground import layout, sequence, stability
from mineplanner.underground.dipping import TASK
from mineplanner.underground.dipping.audit import dense_parts
from mineplanner.underground.dipping.lattice import Shape, lattice_of
from mineplanner.underground.dipping.sections import Sections
from mineplanner.underground.solids import is_within, stope_corners, stope_drawing, stope_of_cells
from mineplanner.underground.stopelist import EXTENTS
from tests.helpers import (
    ECONOMICS,
    ORIGIN,
    enclosed_volume,
    gold_inputs,
    is_closed,
    model_of,
    solve,
    valued,
    with_table,
)
from tests.underground.test_design import simulated

RULES = {
    "length": [15, 20],
    "height": [15, 20],
    "width": [3, 14],
    "min_dip": 50,
    "pillar_across": 5,
}


def planar_vein(strike=0, dip=63.435, shape=(28, 16, 16), noise=0.0):
    """6 m across when measured level, through the middle of the model."""
    fine = (np.moveaxis(np.indices(np.multiply(shape, 4)), 0, -1) + 0.5) * 0.625 - np.multiply(
        shape, 1.25
    )
    across = fine @ [
        np.cos(np.radians(strike)),
        -np.sin(np.radians(strike)),
        1 / np.tan(np.radians(dip)),
    ]
    share = (np.abs(across) < 3).reshape(shape[0], 4, shape[1], 4, shape[2], 4).mean(axis=(1, 3, 5))
    gold = 3 * share * np.exp(noise * np.random.default_rng(1).standard_normal(shape))
    return Inputs(model_of((2.5, 2.5, 2.5), au=gold), Economics.parse(ECONOMICS))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0, 10]), st.sampled_from([None, 1.5]))
def test_a_tube_equals_brute_force(seed, pillar, grade):
    gold = np.random.default_rng(seed).uniform(0, 2.6, (5, 1, 2))
    gold[0] = 2
    inputs = Inputs(model_of(au=gold), Economics.parse(ECONOMICS))
    rules = {
        "strike": "y",
        "length": 10,
        "height": 20,
        "width": [10, 20],
        "wall_step": 10,
        "min_dip": 60,
        "pillar_across": pillar,
        "min_head_grade": grade,
    }
    sections, stopes = Sections(lattice_of(inputs, TASK.rules.parse(rules))), {}
    for near, far, near_top, far_top in product(range(6), repeat=4):
        if {far - near, far_top - near_top} <= {1, 2} and max(
            abs(near_top - near), abs(far_top - far)
        ) <= 1:
            takes = sections.takes(
                [Shape((0, 2), (0, 1), 0, (near, far), (near_top - near, far_top - far))], True
            )
            if takes.total(takes.of(gold) - (grade or 0))[0] >= 0:
                stopes[near, near_top, far, far_top] = takes.total(takes.of(inputs.values.value))[0]

    def best_after(foot, top):
        fitting = (
            v + best_after(s[2] + pillar / 10, s[3] + pillar / 10)
            for s, v in stopes.items()
            if s[0] >= foot and s[1] >= top
        )
        return max([0, *fitting])

    assert solve(TASK, inputs, **rules).objective == pytest.approx(best_after(0, 0))


@pytest.mark.parametrize("strike", "xy")
def test_upright_walls_on_a_fixed_grid_equal_the_slice_method(strike):
    inputs, across = gold_inputs((12, 12, 9)), "y" if strike == "x" else "x"
    boxes = {f"size_{strike}": 30, f"size_{across}": [20, 40], f"pillar_{across}": 10, "height": 30}
    sliced = solve(layout.TASK, inputs, **boxes, method="slice", slice={"strike": strike})
    fixed = {"length": 30, "height": 30, "section_step": 30, "level_step": 30, "wall_step": 10}
    ours = solve(TASK, inputs, strike=strike, width=[20, 40], min_dip=90, pillar_across=10, **fixed)
    assert ours.objective == pytest.approx(sliced.objective)


@pytest.mark.parametrize(
    ("strike", "shape"), [(0, (28, 16, 16)), (90, (16, 28, 16)), (35, (26, 26, 8))]
)
def test_a_planar_vein_gives_its_dip_and_value(strike, shape):
    inputs = planar_vein(strike, shape=shape)
    result = solve(TASK, inputs, **RULES)
    stopes, paying = result.tables["stopes"], inputs.values.value.clip(min=0).sum()
    assert stopes["dip"].to_numpy() == pytest.approx(63.4, abs=5)
    assert stopes["strike"].to_numpy() == pytest.approx(strike, abs=2)
    assert stopes["true_width"].to_numpy() == pytest.approx(6 * np.sin(np.radians(63.4)), abs=1.25)
    assert (0.55 if strike == 35 else 0.85) * paying < result.objective <= paying


@pytest.fixture(scope="module")
def design():
    inputs, rules = planar_vein(8, noise=0.3), RULES | {"strike": "y", "max_strike_turn": 20}
    return inputs, rules, solve(TASK, inputs, **rules)


def test_volumes_and_metal_agree_with_dense_sampling(design):
    inputs, _, result = design
    grid, gold = inputs.model.grid, inputs.values.grades["au"].ravel()
    for corners, stope in zip(
        stope_corners(result), result.tables["stopes"].to_dicts(), strict=True
    ):
        cells, shares = dense_parts(
            grid, grid, *np.moveaxis(grid.to_offsets(corners).reshape(2, 2, 2, 3), -1, 0), rays=300
        )
        assert stope["volume"] == pytest.approx(shares.sum() * grid.block_volume, rel=1e-3)
        assert stope["au_metal"] == pytest.approx(
            gold[cells] @ shares * grid.block_volume * 2.5, rel=1e-3
        )


def test_solids_are_closed_and_apart_and_turning_pays(design):
    inputs, rules, result = design
    for surface, volume in zip(
        stope_drawing(result, None).surfaces, result.tables["stopes"]["volume"], strict=True
    ):
        faces = surface.points[surface.faces]
        assert is_closed(faces) and enclosed_volume(faces) == pytest.approx(volume, rel=1e-3)
    points = inputs.model.grid.to_world(
        np.random.default_rng(0).random((50_000, 3)) * inputs.model.grid.extent
    )
    assert not any(
        (is_within(a, points) & is_within(b, points)).any()
        for a, b in combinations(stope_corners(result), 2)
    )
    assert (stope_of_cells(result, inputs.model.grid) >= 0).sum() * 2.5**3 == pytest.approx(
        result.totals["volume"], rel=0.05
    )
    assert result.objective > solve(TASK, inputs, **rules | {"max_strike_turn": 0}).objective


def test_overbreak_dilutes_and_recovery_scales(design):
    inputs, rules, plain = design
    diluted = rules | {"footwall_overbreak": 0.5, "hangingwall_overbreak": 1.25, "width": [5, 14]}
    whole, part = (solve(TASK, inputs, **diluted, mining_recovery=share) for share in (1, 0.9))
    assert whole.totals["tonnes"] - whole.totals["planned_tonnes"] == pytest.approx(
        40 * 40 * 1.75 * 2.5, rel=0.03
    )
    assert (
        whole.totals["grades"]["au"] < whole.totals["planned_au"]
        and whole.objective < plain.objective
    )
    assert (part.objective, part.totals["volume"]) == pytest.approx(
        (0.9 * whole.objective, whole.totals["volume"])
    )


@pytest.mark.parametrize(
    "limit",
    [
        {"min_head_grade": 2.75},
        {"max_waste_share": 0.03},
        {"max_wall_radius": 4.2},
        {"max_back_radius": 1.6},
        {"level_cost": 1e5, "sill": 5},
        {"min_footwall_dip": 75},
        {"min_hangingwall_dip": 75},
        {"pillar_along": 5},
        {"sections": [5, 22.5]},
        {"pinned_levels": [-110]},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_each_limit_binds_and_passes_the_audit(design, limit):
    inputs, rules, free = design
    assert 0 < solve(TASK, inputs, **rules | limit).objective < free.objective


def test_a_lock_is_kept_and_a_forbidden_stope_is_avoided(design):
    inputs, rules, free = design
    worse = solve(TASK, inputs, **rules, levels=[-115], sections=[2.5])
    locks = TASK.rules.parse(rules).locks_for(worse, worse.tables["stopes"]["stope"])
    locked = solve(TASK, inputs, **rules, locked=locks)
    assert (
        locked.totals["edit_cost"] == pytest.approx(free.objective - locked.objective)
        and locked.objective > worse.objective
    )
    box = dict(zip(EXTENTS, np.repeat(ORIGIN, 2) + [33, 36, 11, 14, 21, 24], strict=True))
    avoiding = solve(TASK, inputs, **rules, forbidden=[box])
    assert (
        avoiding.objective < free.objective
        and stope_of_cells(avoiding, inputs.model.grid)[13, 5, 9] == -1
    )
    with pytest.raises(InputError, match="along the strike"):
        solve(
            TASK,
            inputs,
            **rules,
            locked=[locks[0].changed(corners=np.add(locks[0].corners, np.eye(24)[0]).tolist())],
        )


def test_locking_stopes_of_the_best_design_costs_nothing():
    inputs, rules = (
        gold_inputs(),
        {
            "strike": "y",
            "length": 20,
            "height": 30,
            "width": [10, 20],
            "pillar_across": 10,
            "max_strike_turn": 20,
        },
    )
    free = solve(TASK, inputs, **rules)
    locks = TASK.rules.parse(rules).locks_for(free, free.tables["stopes"]["stope"][1::2])
    assert solve(TASK, inputs, **rules, locked=locks).objective == pytest.approx(free.objective)


def test_realisations_give_a_risk_profile_and_a_limit_on_losses():
    rules = {"strike": "y", "length": 20, "height": 20, "width": [10, 30]}
    free, safe = (solve(TASK, simulated(), **rules, max_loss_probability=limit) for limit in (1, 0))
    assert (
        safe.tables["stopes"]["loss_probability"].max()
        == 0
        < free.tables["stopes"]["loss_probability"].max()
    )
    assert len(safe.tables["risk"])


@pytest.mark.parametrize("azimuth", [13, 45, 160])
def test_small_stopes_in_large_blocks_pass_the_audit_on_any_strike(azimuth):
    rules = {
        "length": 20,
        "height": 20,
        "width": [4, 25],
        "max_strike_turn": 15,
        "footwall_overbreak": 0.4,
    }
    result = solve(TASK, gold_inputs(azimuth=20), **rules, strike_azimuth=azimuth)
    assert (
        result.tables["stopes"]["azimuth"][0] == azimuth and "overbreak is 0.38" in result.notes[1]
    )


def test_the_design_is_sequenced_and_analysed(design):
    inputs = Inputs(design[0].model, design[0].economics, {"dipping_stopes": design[2]})
    assert solve(sequence.TASK, inputs, periods=8).totals["stopes"] == design[2].totals["stopes"]
    assert solve(stability.TASK, inputs).totals["opening_area"] == pytest.approx(40 * 6, rel=0.25)


def test_the_audit_refuses_a_moved_wall_and_bad_rules_are_named(design):
    inputs, rules, result = design
    moved = result.tables["stope_corners"].with_columns(pl.col("x") + 2)
    with pytest.raises(AuditError, match="value is that of its blocks"):
        TASK.audit(inputs, TASK.rules.parse(rules), with_table(result, "stope_corners", moved))
    with pytest.raises(InputError, match="height: Nothing in this range fits"):
        solve(TASK, valued(np.ones((4, 4, 1))), **rules | {"length": 20})
