"""The sequence beside the thesis's programme in SCIP, and on 2,660 stopes.

Give how many times as long SCIP may take.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from pyscipopt import Model, quicksum

from mineplanner import SolverSettings
from mineplanner.underground.sequence import TASK
from mineplanner.underground.sequence.network import network_of
from mineplanner.underground.sequence.stock import stock_of
from tests.benchmarks.common import in_fresh_process, memory_mib, normal_field
from tests.helpers import solve
from tests.underground.test_sequence import NOTHING, write_list


def sequenced(folder, count, lattice, periods, rate):
    rng = np.random.default_rng(count)
    richness = normal_field(lattice, 1.2, rng).ravel()
    kept, tonnes = np.argsort(-richness)[:count], rng.uniform(83_000, 149_000, count)
    value = 14 * tonnes * np.exp(0.8 * richness[kept])
    places = np.column_stack(np.unravel_index(kept, lattice))
    file = write_list(
        Path(folder) / f"{count}.csv",
        places,
        tonnes=tonnes,
        value=value,
        value_std=value * rng.uniform(0.1, 0.7, count),
    )
    rules = {
        "stopes": file,
        "periods": periods,
        "discount_rate": rate,
        "max_tonnes": 300_000,
        "min_tonnes": 20_000,
        "one_level_per_period": True,
        "reliability": 0.85,
    }
    return rules, solve(TASK, NOTHING, SolverSettings(gap=0.01), **rules), memory_mib()


def thesis_in_scip(rules, seconds):
    """Equations 8.3 to 8.8, with 8.7 summed over a level so that it fits in memory."""
    rules = TASK.rules.parse(rules)
    stock = stock_of(TASK.prepare(NOTHING, rules), rules)
    network, model = network_of(stock, rules), Model()
    worth = np.outer(stock["value"] - rules.caution * stock["value_std"], network.discounts)
    x = np.array([[model.addVar(vtype="B", obj=-own / 1e4) for own in row] for row in worth])
    for row in x:
        model.addCons(quicksum(row) <= 1)
    walls = [network.walls[[n]].indices for n in range(len(x))]
    for period, now in enumerate(x.T):
        model.addCons(quicksum(now * network.loads[0]) <= rules.max_tonnes)
        levels = [model.addVar(vtype="B") for _ in np.unique(network.group)]
        model.addCons(quicksum(levels) <= 1)
        for n, own in enumerate(walls):
            model.addCons(now[n] <= levels[network.group[n]])
            model.addCons((len(own) - 1) * quicksum(x[n, :period]) + quicksum(now[own]) <= len(own))
            for other in own[own > n]:
                model.addCons(now[n] + now[other] <= 1)
    model.hideOutput()
    model.setParam("limits/time", seconds)
    model.optimize()
    return -1e4 * model.getPrimalbound() * bool(model.getNSols()), -1e4 * model.getDualbound()


if __name__ == "__main__":
    times = float(sys.argv[1]) if sys.argv[1:] else 10
    with tempfile.TemporaryDirectory() as folder:
        _, large, memory = in_fresh_process(sequenced, folder, 2660, (20, 20, 10), 1500, 0.002)
        print(f"2,660 stopes: {large.seconds:.1f} s to {large.gap:.2%}, in {memory:.0f} MiB.")
        rules, ours, _ = sequenced(folder, 266, (8, 8, 6), 150, 0.02)
        value, bound = thesis_in_scip(rules, times * ours.seconds)
    print(
        f"266 stopes: {ours.seconds:.1f} s to {ours.gap:.2%}. In {times:g} times as long SCIP reached "
        f"{value / ours.objective:.1%} of that value, with a bound {bound / ours.objective:.3g} "
        "times it."
    )
