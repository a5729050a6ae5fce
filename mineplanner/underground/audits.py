"""Checks that the audits of all stope designs share. No solver uses them."""

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.model.grid import Grid
from mineplanner.underground.rules import DesignRules, box_offsets


def check_edits(
    checks: Checklist,
    rules: DesignRules,
    grid: Grid,
    low: np.ndarray,
    high: np.ndarray,
    levels: pl.DataFrame,
) -> np.ndarray:
    """Checks stopes, given by their offsets, against the planner's edits; says which are locked."""
    slack = 2e-3 * max(grid.block_size)
    locks = np.hstack(box_offsets(rules.locked, grid))
    is_same = (np.abs(np.hstack([low, high])[:, None] - locks) <= slack).all(axis=2)
    if rules.locked:
        checks.require("Every locked stope is kept", is_same.any(axis=0))
    if rules.forbidden:
        near, far = box_offsets(rules.forbidden, grid)
        shared = np.minimum(high[:, None], far) - np.maximum(low[:, None], near)
        checks.require("No stope enters a forbidden region", (shared <= slack).any(axis=2))
    if rules.pinned_levels:
        floor, roof = levels.select("z_min", "z_max").to_numpy().T[:, :, None]
        crosses = (floor + slack < rules.pinned_levels) & (
            roof + rules.sill - slack > rules.pinned_levels
        )
        checks.require("No level reaches across a pinned floor", ~crosses)
    return is_same.any(axis=1)
