"""Re-checks stopes around raises from their lists of cells and blocks."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.raises.cylinder import Cylinder, owned_blocks
from mineplanner.underground.raises.parameters import Raise, RaiseRules


def audit(values: BlockValues, rules: RaiseRules, result: Result) -> tuple[str, ...]:
    checks, grid, raises, total = Checklist(), values.model.grid, result.tables["raises"], 0.0
    cylinders = [Cylinder(grid, rules, Raise(**row)) for row in raises.drop("stope").to_dicts()]
    for name, cylinder, owned in zip(
        raises["stope"], cylinders, owned_blocks(cylinders), strict=True
    ):
        mined = np.zeros(cylinder.shape, bool)
        mined[
            tuple(
                result.tables["raise_cells"]
                .filter(stope=name)
                .select("ring", "sector", "layer")
                .to_numpy()
                .T
            )
        ] = True
        _check_walls(checks, cylinder, mined)
        outer = mined[cylinder.first_convex :].astype(int)
        if rules.convexity != "none":
            checks.require(
                "Each column is one run", (np.diff(outer, axis=2, prepend=0) > 0).sum(axis=2) <= 1
            )
        if rules.convexity == "both":
            checks.require(
                "Each ring is one run", (outer > np.roll(outer, 1, axis=1)).sum(axis=1) <= 1
            )
        total += cylinder.gathered(values.value * owned)[mined].sum()
    cells = grid.cells_at(result.tables["raise_stopes"].select("x", "y", "z").to_numpy())
    checks.require(
        "No block is in two stopes",
        np.isclose(len(np.unique(cells)) * grid.block_volume, result.totals["volume"]),
    )
    checks.require_equal(
        "The profit is that of the listed blocks",
        result.totals["value"],
        values.value.ravel()[cells].sum(),
    )
    checks.require_objective(result, total)
    return checks.passed


def _check_walls(checks: Checklist, cylinder: Cylinder, mined: np.ndarray) -> None:
    """Checks every pair of rings, where the solver uses the fewest steps that imply them."""
    aside, down, up = cylinder.rates
    sectors, layers = mined.shape[1:]
    gaps = np.pad((~mined).cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])
    around = np.pad((~np.tile(mined, (1, 3, 1))).cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    ring, sector, layer = np.nonzero(mined)
    for inward in range(1, len(mined)):
        r, s, z = (own[ring >= inward] for own in (ring - inward, sector, layer))
        low, high = (
            np.maximum(z - int(inward * down + 1e-9), 0),
            np.minimum(z + int(inward * up + 1e-9) + 1, layers),
        )
        checks.require("Walls keep their angles", gaps[r, s, high] == gaps[r, s, low])
        side = min(int(inward * aside + 1e-9), sectors)
        checks.require(
            "Openings keep their width",
            around[r, s + sectors + side + 1, z] == around[r, s + sectors - side, z],
        )
