"""Random small pit schedules."""

import numpy as np

from tests.every_tool.frames import pick, some
from tests.every_tool.recipes.pit import draw_ground, draw_surroundings, draw_walls, loosened_walls

# Bounds are compared, so a solve that is cut short proves as much as it has found.
SECONDS, PATIENCE = 2, 0.3


def is_exact(rules):
    """Finding no pushbacks proves nothing."""
    return "pushbacks" not in rules


def draw(rng, frame, folder):
    shape, periods = rng.integers([3, 1, 1], [5, 3, 4]), int(rng.integers(1, 4))
    pads = (0, 0, 0), (0, 0, 0), (1, 0, 0), (0, 0, 1)
    frame, inputs = draw_ground(rng, frame, shape, pick(rng, 2, 6), pads=pads)
    even = 2.7 * np.prod(frame.size) * np.prod(shape) / periods
    rules = draw_surroundings(rng, frame, inputs, draw_walls(rng, frame), folder) | {
        "periods": periods
    }
    rules |= some(
        rng,
        0.55,
        discount_rate=pick(rng, 0.1, 0.5),
        investment=1e5,
        max_mined=(even * rng.uniform(0.6, 1.1, pick(rng, 1, 2))).tolist(),
        max_processed=even * rng.uniform(0.3, 0.6),
        dump_cost=pick(rng, 4, 4, 30, 1e12),
        backfill_cost=pick(rng, 0, 1, 5),
        swell=pick(rng, 1.25, 2),
    )
    least = {
        "min_mined": even * rng.uniform(0.1, 0.5),
        "min_processed": even * rng.uniform(0.05, 0.25),
    }
    piles = [
        {"name": "low", "max_grade": 2.1},
        {"name": "high", "min_grade": 2.1, "capacity": even / 3},
    ]
    plant = {
        "stockpiles": piles if inputs.economics.metals else [{"rehandling_cost": 1}],
        "feed_grades": [{"column": "cu", pick(rng, "min", "max"): [0.21, 0.17]}],
    }
    if "processes" in rules:
        rules["processes"][1]["max_processed"] = even * 0.3
    if rng.random() < 0.2:
        width = frame.length(1.7 * min(frame.size[:2]))
        rules |= {"pushbacks": pick(rng, 1, 2)} | some(
            rng, 0.5, min_width=width, max_benches_a_period=2
        )
    return inputs, rules | some(rng, 0.2, **least) | some(rng, 0.3, **plant)


def loosened(rng, rules):
    limits = "max_mined", "max_processed", "min_mined", "min_processed", "feed_grades"
    rules = {key: own for key, own in rules.items() if key not in limits or rng.random() < 0.5}
    if not rules.keys() & {"min_mined", "min_processed"}:  # a least must be met in a new period too
        rules |= some(rng, 0.3, periods=rules["periods"] + 1)
    return loosened_walls(rng, rules) | some(rng, 0.3, backfill_cost=0)
