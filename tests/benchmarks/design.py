"""The design under risk beside the same programmes handed whole to SCIP, and every layout method."""

import sys

import numpy as np

from mineplanner import Economics, SolverSettings
from mineplanner.engine.program import solve_program
from mineplanner.engine.progress import Progress
from mineplanner.engine.task import Inputs
from mineplanner.underground.layout import TASK
from mineplanner.underground.layout.coupled.formulation import Formulation
from mineplanner.underground.layout.coupled.pool import pool_of
from mineplanner.underground.layout.site import Site
from tests.benchmarks.common import lognormal, metal, normal_field, timed
from tests.benchmarks.layout import copper_moly, gold_copper
from tests.helpers import ORIGIN, model_of, solve


def gold_mine():
    """107,520 blocks, 25 realisations, two zones and three shafts."""
    rng, shape = np.random.default_rng(5), (32, 80, 42)
    x, y, z = np.indices(shape)
    lode, known = np.exp(-(((x - 9 - z / 3) / 3.5) ** 2)), normal_field(shape, (2, 6, 4), rng, 0)
    gold = {
        f"au_{n}": lode * lognormal(0.75 * known + 0.66 * normal_field(shape, (1, 3, 2), rng), 3.6)
        for n in range(25)
    }
    economics = Economics(
        metals=[metal("au_*", "g/t", 1200, "oz", 0.94)], mining_cost=118, processing_cost=20
    )
    shafts = [
        {
            "name": str(n),
            "x": ORIGIN[0],
            "y": ORIGIN[1] + 200 * n,
            "z": 700,
            "cost": 20_000,
            "capacity": 4.3e6,
        }
        for n in (1, 2, 3)
    ]
    rules = {
        "size_y": [30, 50],
        "pillar_x": 10,
        "sill": 10,
        "max_loss_probability": 0.5,
        "zone_column": "zone",
        "zones": [
            {"zone": 1, "size_x": [20, 30], "height": [20, 40], "level_height": 40, "pillar_y": 10},
            {"zone": 2, "size_x": [10, 20], "height": [40, 60], "level_height": 60, "pillar_y": 20},
        ],
        "access": {"drift_cost": 7000, "shafts": shafts},
        "capacity": {
            "processing": 4.3e6,
            "development": 3000,
            "processing_penalty": 10,
            "development_penalty": 10,
            "metal_penalty": 0.1,
        },
    }
    return Inputs(
        model_of(density=2.9, zone=np.where(z > 17 + y / 8, 1, 2), **gold), economics
    ), rules


def beside_scip(patience):
    inputs, rules = gold_mine()
    ours = solve(TASK, inputs, SolverSettings(gap=0.01), **rules)
    print(f"Design: {ours.seconds:.1f} s to {ours.gap:.3%}.")
    site = Site(inputs.values, TASK.rules.parse(rules))
    formulation = Formulation(site, pool_of(site))
    for shaft in site.tariff.shafts:
        program = formulation.design(shaft).program
        progress = Progress(SolverSettings(time_limit=patience * ours.seconds / 3))
        seconds, (x, bound) = timed(solve_program, program, progress, slack=0.01 * ours.objective)
        value = 0 if x is None else program.values @ x
        print(
            f"SCIP on shaft {shaft.name}: {seconds:.0f} s, value {value / ours.objective:.3f} "
            f"and bound {bound / ours.objective:.3g} of ours."
        )


def methods(make):
    inputs, rules = make()
    variants = [{"method": name} for name in ("exact", "clustering", "greedy_dp", "slice")] + [
        {"leave_waste": True}
    ]
    results = [solve(TASK, inputs, SolverSettings(), **rules, **more) for more in variants]
    for more, result in zip(variants, results, strict=True):
        print(
            f"{make.__name__} {more}: {result.objective / results[0].objective:.1%} in "
            f"{result.seconds:.2f} s"
        )


if __name__ == "__main__":
    methods(gold_copper)
    methods(copper_moly)
    beside_scip(float(sys.argv[1]) if sys.argv[1:] else 20)
