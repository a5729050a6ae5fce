"""Dig limits on an 80 x 60 bench, beside the thesis's programme in SCIP, to a 0.5% gap."""

import sys

import numpy as np
from pyscipopt import Model, quicksum

from mineplanner import Economics, SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.openpit.diglimits import TASK
from tests.benchmarks.common import lognormal, metal, normal_field, timed
from tests.helpers import model_of, solve


def thesis_in_scip(values, side, seconds):
    """A frame is valid if its units sum to all or none, and every unit lies in a valid frame."""
    model, (nx, ny) = Model(), values.shape[1:]
    ore = np.array(
        [[model.addVar(vtype="B", obj=-own) for own in row] for row in values[0] - values[1]]
    )
    valid = {}
    for x, y in np.ndindex(nx - side + 1, ny - side + 1):
        units = quicksum(ore[x : x + side, y : y + side].flat)
        full, empty = valid[x, y] = model.addVar(vtype="B"), model.addVar(vtype="B")
        model.addCons(units >= side**2 * full)
        model.addCons(units <= side**2 * (1 - empty))
    for x, y in np.ndindex(nx, ny):
        model.addCons(
            quicksum(v for i, j in np.ndindex(side, side) for v in valid.get((x - i, y - j), ()))
            >= 1
        )
    model.addObjoffset(-values[1].sum())
    model.hideOutput()
    model.setParams({"limits/gap": 0.005, "limits/time": seconds})
    return timed(model.optimize)[0], model.getGap()


if __name__ == "__main__":
    gold = lognormal(normal_field((80, 60, 1), (2, 2, 0), np.random.default_rng(1), 0.4), 0.9, 1.3)
    economics = Economics(
        metals=[metal("au", "g/t", 40, "g", 1)], mining_cost=15, processing_cost=15
    )
    inputs = Inputs(model_of((4, 4, 2.5), au=gold), economics)
    ours = solve(TASK, inputs, SolverSettings(gap=0.005), frame=16)
    first = ours.history[0]
    print(
        f"{ours.seconds:.1f} s to {ours.gap:.2%}; the first answer had "
        f"{first.objective / ours.objective:.1%} of it at {first.seconds:.2f} s."
    )
    values = TASK.prepare(inputs, TASK.rules.parse({"frame": 16})).values
    seconds, gap = thesis_in_scip(
        values, 4, ours.seconds * (float(sys.argv[1]) if sys.argv[1:] else 25)
    )
    print(
        f"In {seconds:.0f} s, {seconds / ours.seconds:.0f} times as long, SCIP reached a gap of "
        f"{gap:.1%}."
    )
