"""The ultimate pit beside pymineflow, and the schedule beside oreblocks. Needs the `peers` extra.

Give the folder that holds the public `mineflow` and `minelib` data.
"""

import sys
from pathlib import Path

import numpy as np
import oreblocks
import pymineflow

from mineplanner import SolverSettings
from mineplanner.engine.closure import Closure
from mineplanner.engine.task import Inputs
from mineplanner.openpit import pit, schedule
from tests.benchmarks.common import best_of, lognormal, normal_field, timed
from tests.helpers import solve, valued


def generated(shape=(220, 220, 62)):
    x, y, z = np.indices(shape) / np.reshape(shape, (3, 1, 1, 1))
    body = np.exp(-(((x - 0.5) / 0.2) ** 2) - ((y - 0.5) / 0.25) ** 2 - ((z - 0.45) / 0.35) ** 2)
    grade = lognormal(normal_field(shape, 4, np.random.default_rng(1)), 1.0) * body
    return (1000 * np.maximum(40 * grade - 12, -3)).round()


def compare(name, values):
    """Both sides are timed from prepared precedences to the pit."""
    rules = pit.TASK.rules.parse({"slope": 45})
    precedence, nodes = pit.TASK.prepare(valued(values), rules).graph(rules)
    weights = np.zeros(len(precedence.kind))
    weights[nodes] = values.ravel()
    ours = best_of(3, lambda: Closure(precedence).solve(weights))
    whole, result = timed(solve, pit.TASK, valued(values), slope=45)
    ix, iy, iz = (own.ravel("F") for own in np.indices(values.shape))
    peer = pymineflow.PitModel(ix=ix, iy=iy, iz=iz, block_size=(10, 10, 10), slopes=45, n_benches=8)
    integers = values.ravel("F").astype(np.int64)
    theirs = best_of(3, lambda: peer.solve(integers))
    print(
        f"{name}: {result.objective:,.0f} against {peer.solve(integers).value:,}; {ours:.2f} s is "
        f"{ours / theirs:.2f} of {theirs:.2f} s. With tables and audit, {whole:.2f} s."
    )


def compare_schedule(path):
    """The peer is spared its bound, which takes it many minutes."""
    instance = oreblocks.read_cpit(path)
    needs = oreblocks.read_prec(path.with_suffix(".prec"), instance.n_blocks)
    seconds, (peer, _) = timed(oreblocks.solve_cpit, instance, needs, method="gershon", bound=False)
    ours = solve(schedule.TASK, Inputs(None, None), SolverSettings(gap=0.005), minelib=str(path))
    print(
        f"kd: {ours.objective:,.0f} at {ours.gap:.2%} in {ours.seconds:.1f} s, against "
        f"{peer.npv:,.0f} with no bound in {seconds:.1f} s."
    )


if __name__ == "__main__":
    data = Path(sys.argv[1])
    compare(
        "bauxitemed",
        np.loadtxt(data / "mineflow/bauxitemed.dat").reshape((120, 120, 26), order="F"),
    )
    compare("3 million blocks", generated())
    compare_schedule(data / "minelib/kd.cpit")
