"""Dipping stopes: a free design against a fixed grid, and ten times the strike."""

import numpy as np

from mineplanner import Economics
from mineplanner.engine.task import Inputs
from mineplanner.model.samples import sample_model
from mineplanner.underground.dipping import TASK
from tests.benchmarks.common import metal
from tests.helpers import model_of, solve

RULES = {
    "strike": "y",
    "length": [15, 25],
    "height": [20, 30],
    "width": [3, 20],
    "max_strike_turn": 20,
    "pillar_across": 10,
}
FIXED = {"length": 20, "height": 25, "section_step": 20, "level_step": 25}

if __name__ == "__main__":
    vein = sample_model("vein")
    gold = vein.on_grid(vein.columns["au"].values)
    economics = Economics(
        metals=[metal("au", "g/t", 60, "g", 0.92)], mining_cost=90, processing_cost=30
    )
    for name, times, rules in (
        ("fixed grid", 1, RULES | FIXED),
        ("free", 1, RULES),
        ("ten times", 10, RULES),
    ):
        longer = np.concatenate([gold[:, :: (-1) ** n] for n in range(times)], axis=1)
        result = solve(TASK, Inputs(model_of((2.5, 2.5, 2.5), 2.8, au=longer), economics), **rules)
        print(f"{name}: {result.objective:,.0f} in {result.seconds:.2f} s, {result.status}")
