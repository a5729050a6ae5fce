"""Re-checks dig limits from their tables alone, by sliding the frame over every place."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.model.polygons import signed_area
from mineplanner.openpit.diglimits.bench import Bench
from mineplanner.openpit.diglimits.parameters import DigRules


def audit(bench: Bench, rules: DigRules, result: Result) -> tuple[str, ...]:
    checks, grid, units = Checklist(), bench.grid, result.tables["dig_limits"]
    cells = grid.cells_at(units.select("x", "y", "z").to_numpy())
    checks.require(
        "Every unit in the outline has one destination",
        np.array_equal(np.sort(cells), np.flatnonzero(bench.inside)),
    )
    sent = np.full(bench.inside.shape, np.nan)
    sent.ravel()[cells] = [rules.names.index(name) for name in units["destination"]]

    frame = [
        int(np.ceil(length / size - 1e-6))
        for length, size in zip(rules.frame, grid.block_size, strict=False)
    ]
    windows = sliding_window_view(sent, frame)
    is_uniform = np.fmin.reduce(windows, axis=(2, 3)) == np.fmax.reduce(windows, axis=(2, 3))
    is_held = np.zeros(sent.shape, bool)
    for x, y in np.ndindex(*frame):
        is_held[x : x + is_uniform.shape[0], y : y + is_uniform.shape[1]] |= is_uniform
    checks.require("Every unit lies in a frame of one destination", is_held[bench.inside])
    if rules.painted:
        checks.require(
            "Painted units keep their destination", (sent == bench.painted)[bench.painted >= 0]
        )

    areas = dict.fromkeys(rules.names, 0.0)
    for (name, *_), ring in result.tables["dig_polygons"].group_by(
        "destination", "polygon", "ring"
    ):
        areas[str(name)] += signed_area(ring.select("x", "y").to_numpy())
    counts = [
        (sent == number).sum() * grid.block_size[0] * grid.block_size[1]
        for number in range(len(areas))
    ]
    checks.require_equal("Polygons have the area of their units", list(areas.values()), counts)
    checks.require_objective(
        result, sum(values[sent == number].sum() for number, values in enumerate(bench.values))
    )
    return checks.passed
