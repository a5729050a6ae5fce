"""Zones, access, capacities and risk."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mineplanner import AuditError, Economics, InputError, NoSolutionError, StopeRules
from mineplanner.engine.task import Inputs
from mineplanner.model.samples import correlated_noise
from mineplanner.underground.layout import TASK
from mineplanner.underground.stopes.stopelist import EXTENTS
from tests.helpers import ECONOMICS, GOLD, ORIGIN, SIZES, gold_inputs, model_of, solve
from tests.underground.brute import are_apart, boxes_on, cells, packings

SIMULATED = ECONOMICS | {"metals": [GOLD | {"column": "au_*"}]}
SHAFT = {"name": "main", "x": ORIGIN[0], "y": ORIGIN[1] + 55, "z": 0, "cost": 1000}


def simulated(count=6, shape=(14, 12, 9), **economics):
    rng = np.random.default_rng(3)
    known = correlated_noise(shape, 2, rng)
    arrays = {
        f"au_{n}": np.exp(0.6 * known + 0.6 * correlated_noise(shape, 1, rng))
        for n in range(1, count + 1)
    }
    zone = np.where(np.indices(shape)[2] > 2 + np.indices(shape)[1] / 3, 1, 2)
    return Inputs(model_of(zone=zone, **arrays), Economics.parse(SIMULATED | economics))


def zone_layouts(boxes_at, level_height, pillars, floor=0):
    """Every way to stack levels in one zone, as tuples of each level's stopes."""
    yield ()
    for own in range(floor, len(boxes_at)):
        for stopes in filter(None, packings(boxes_at[own], pillars[:2])):
            yield from (
                (stopes, *rest)
                for rest in zone_layouts(
                    boxes_at, level_height, pillars, own + level_height + pillars[2]
                )
            )


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 2]),
    st.sampled_from([None, 1.2]),
    st.tuples(*[st.integers(0, 1)] * 4),
)
def test_equals_brute_force_with_two_zones_and_two_shafts(seed, shaft_count, cutoff, gaps):
    rng, shape = np.random.default_rng(seed), (1, 5, 4)
    au = rng.lognormal(0.5, 0.7, (3, *shape))
    zone = 1 + (
        np.indices(shape)[2] + np.indices(shape)[1] * rng.uniform(-0.4, 0.4) > rng.uniform(1, 2)
    )
    economics = SIMULATED | {
        "cutoff": cutoff,
        "mining_cost_per_depth": 0.1,
        "surface_elevation": -70,
    }
    inputs = Inputs(
        model_of(zone=zone, **{f"au_{n}": au[n] for n in range(3)}), Economics.parse(economics)
    )
    shafts = [
        {
            "name": str(n),
            "x": 0,
            "y": ORIGIN[1] + rng.uniform(-10, 60),
            "z": -60,
            "cost": rng.uniform(500, 3000),
            "capacity": rng.uniform(5e3, 3e4),
        }
        for n in range(shaft_count)
    ]
    rules = {
        1: {"lengths": (1, 2), "heights": (1,), "level": 1, "pillars": (0, gaps[0], gaps[1])},
        2: {"lengths": (2, 3), "heights": (1, 2), "level": 2, "pillars": (0, 2 * gaps[2], gaps[3])},
    }
    rules = {code: own for code, own in rules.items() if (zone == code).any()}
    zones = [
        {
            "zone": code,
            "size_x": 10,
            "size_y": [10 * n for n in own["lengths"]],
            "height": [10, 10 * own["heights"][-1]],
            "level_height": 10 * own["level"],
            "pillar_y": 10 * own["pillars"][1],
            "sill": 10 * own["pillars"][2],
        }
        for code, own in rules.items()
    ]
    plan = {
        "zone_column": "zone",
        "zones": zones,
        "level_cost": 10_000,
        "max_loss_probability": 0.4,
        "access": {"strike": "y", "drift_cost": 800, "drift_cost_per_depth": 5, "shafts": shafts},
        "capacity": {
            "processing": 15_000,
            "development": 40,
            "hoisting_penalty": 0.5,
            "processing_penalty": 2,
            "development_penalty": 3,
            "metal_penalty": 0.1,
        },
    }

    ore = au >= (cutoff or 0)
    revenue = 2500 * 45 * au * ore
    value = revenue - 2500 * (20 * ore + 40 + 0.1 * (45 - 10 * np.arange(4)))

    fields = {"value": value, "earned": value + 0.1 * revenue, "ore": 2500 * ore}

    @cache
    def total(name, box):
        return fields[name][(slice(None), *cells(box))].sum(axis=(1, 2, 3))

    @cache
    def worth(box):
        return float(total("earned", box).mean())

    def layouts(code, own):
        allowed = [
            [
                b
                for b in boxes_on(f, shape, [1], own["lengths"], own["heights"])
                if (zone[cells(b)] == code).all() and (total("value", b) < 0).mean() <= 0.4
            ]
            for f in range(5 - own["level"])
        ]
        return zone_layouts(allowed, own["level"], own["pillars"])

    best, pillars = 0.0, np.max([own["pillars"] for own in rules.values()], axis=0)
    for stacks in product(*(layouts(*item) for item in rules.items())):
        by_zone = [[box for level in stack for box in level] for stack in stacks]
        boxes, levels = (
            [b for own in by_zone for b in own],
            [level for stack in stacks for level in stack],
        )
        if not boxes or (
            len(by_zone) == 2 and not all(are_apart(*pair, pillars) for pair in product(*by_zone))
        ):
            continue
        earned = sum(worth(box) for box in boxes) - 10_000 * len(levels)
        earned -= 40 * np.maximum(sum(total("ore", box) for box in boxes) - 15_000, 0).mean()
        for shaft in shafts or [None]:
            start = [shaft["y"] - ORIGIN[1]] if shaft else []
            stops = [[5 * (b[1] + b[4]) for b in level] + start for level in levels]
            drifts = [max(own) - min(own) for own in stops]
            paid = sum(
                d * (800 + 5 * (50 - 10 * level[0][2]))
                for d, level in zip(drifts, levels, strict=True)
            ) + 2400 * max(0, sum(drifts) - 40)
            if shaft:
                paid += shaft["cost"] * (60 - 10 * min(b[2] for b in boxes))
                paid += 20 * max(
                    0, sum(2500 * zone[cells(b)].size for b in boxes) - shaft["capacity"]
                )
            best = max(best, earned - paid)
    if best == 0:
        with pytest.raises(NoSolutionError):
            solve(TASK, inputs, **plan)
    else:
        result = solve(TASK, inputs, **plan)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"pillar_x": 10, "sill": 10, "level_cost": 1e6},
        {"level_height": [30, 40]},
        {"leave_waste": True},
    ],
)
def test_one_zone_with_no_access_equals_the_plain_layout(more):
    inputs = gold_inputs(zone=np.ones((14, 12, 9)))
    zoned = solve(TASK, inputs, **SIZES, **more, zone_column="zone", zones=[{"zone": 1}])
    assert zoned.objective == pytest.approx(solve(TASK, inputs, **SIZES, **more).objective)


def test_costs_add_up_to_profit_and_penalties_stand_apart():
    access = {
        "drift_cost": 2000,
        "shafts": [SHAFT | {"capacity": 1e5}, SHAFT | {"name": "dear", "cost": 1e6}],
    }
    result = solve(
        TASK,
        simulated(),
        **SIZES,
        access=access,
        capacity={"hoisting_penalty": 0.1, "metal_penalty": 0.01},
    )
    costs, penalties = dict(result.totals["costs"]), result.totals["penalties"]
    assert costs.pop("revenue") - costs.pop("profit") == pytest.approx(sum(costs.values()))
    assert costs["mining_costs"] == pytest.approx(40 * result.totals["tonnes"])
    assert costs["drift_costs"] == pytest.approx(2000 * result.tables["drifts"]["length"].sum())
    assert result.objective == pytest.approx(
        result.totals["costs"]["profit"] - sum(penalties.values())
    )
    assert result.totals["shaft"] == "main" and penalties["hoisting_penalty"] > 0
    with pytest.raises(AuditError, match="objective"):
        TASK.audit(simulated().values, StopeRules.parse(SIZES | {"access": access}), result)


def test_held_out_realisations_judge_the_design_but_do_not_shape_it():
    result = solve(TASK, simulated(hold_out=2), **SIZES, compare_with_slice=True, level_cost=1000)
    stopes, each = result.tables["stopes"], result.tables["stope_values"].drop("stope").to_numpy()
    assert result.objective == pytest.approx(
        solve(TASK, simulated(4), **SIZES, level_cost=1000).objective
    )
    assert np.allclose(stopes["value"], each[:, :4].mean(axis=1)) and np.allclose(
        stopes["value_std"], each[:, :4].std(axis=1)
    )
    assert np.allclose(stopes["loss_probability"], (each[:, :4] < 0).mean(axis=1))
    profits = each.sum(axis=0) - result.totals["costs"]["level_costs"]
    assert np.allclose(result.tables["risk"]["profit"], np.percentile(profits[4:], [10, 50, 90]))
    sliced = solve(TASK, simulated(hold_out=2), **SIZES, method="slice", level_cost=1000).tables[
        "risk"
    ]
    assert np.allclose(
        result.tables["slice_comparison"].filter(design="slice method")["profit"], sliced["profit"]
    )


def test_a_lock_holds_among_zones():
    rules = SIZES | {
        "zone_column": "zone",
        "zones": [{"zone": 1, "pillar_x": 10}, {"zone": "2"}],
        "access": {"shafts": [SHAFT]},
    }
    free = solve(TASK, simulated(), **rules)
    poor = dict(zip(EXTENTS, np.add(np.repeat(ORIGIN, 2), [0, 20, 0, 20, 0, 20]), strict=True))
    locked = solve(TASK, simulated(), **rules, locked=[poor])
    assert "L-120-001-001" in locked.tables["stopes"]["stope"]
    assert locked.totals["edit_cost"] == pytest.approx(free.objective - locked.objective)
    swapped = replace(
        free,
        tables={
            **free.tables,
            "stopes": free.tables["stopes"].with_columns(
                zone=free.tables["stopes"]["zone"].reverse()
            ),
        },
    )
    with pytest.raises(AuditError):
        TASK.audit(simulated().values, StopeRules.parse(rules), swapped)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"zone_column": "zone", "zones": [{"zone": 1}]},
            r'stopes.zones: Zone 2 \(\d+ blocks\) of "zone" has no rules',
        ),
        (
            {"zone_column": "zone", "zones": [{"zone": 1}, {"zone": 2}, {"zone": 7}]},
            r"zones\[3\].zone: List each zone",
        ),
        (
            {"zone_column": "zone", "zones": [{"zone": 1}, {"zone": 2, "height": [11, 12]}]},
            r"zones\[2\].height: No whole number",
        ),
        ({"zone_column": "au_1"}, "the limit is 50 zones"),
        (
            {"access": {"shafts": [SHAFT | {"z": -100}]}},
            r"shafts\[1\].z: The collar, at -100, is below ore at -40",
        ),
        ({"method": "slice", "pinned_levels": [-120]}, "Only the exact method"),
    ],
)
def test_a_design_that_does_not_fit_says_why(rules, message):
    with pytest.raises(InputError, match=message):
        solve(TASK, simulated(), **SIZES | rules)


def test_metals_with_unequal_realisations_are_refused():
    ones = np.ones((3, 3, 3))
    model = model_of(au_1=ones, au_2=ones, au_3=ones, cu_1=ones, cu_2=ones)
    economics = Economics.parse(
        ECONOMICS | {"metals": [GOLD | {"column": name} for name in ("au_*", "cu_*")]}
    )
    with pytest.raises(InputError, match=r'3 for "au_\*" and 2 for "cu_\*"'):
        solve(TASK, Inputs(model, economics), **SIZES)
