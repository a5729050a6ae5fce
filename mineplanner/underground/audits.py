"""Checks that the audits of all stope designs share. No solver uses them."""

from itertools import compress

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.model.grid import Grid
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.rules import DesignRules, box_offsets

# For each stope, its cells and the share of each that it takes.
Parts = list[tuple[np.ndarray, np.ndarray]]


def sums(field: np.ndarray, parts: Parts) -> np.ndarray:
    flat = np.ravel(field)
    return np.array([flat[cells] @ shares for cells, shares in parts], float)


def check_levels(
    checks: Checklist,
    rules: DesignRules,
    stopes: pl.DataFrame,
    levels: pl.DataFrame,
    heights: tuple[float, float],
    stopes_fill_level: bool,
    slack: float,
) -> None:
    checks.require(
        "The listed levels are those in use",
        sorted(levels["level"]) == sorted(set(stopes["level"])),
    )
    floor, roof = levels.sort("z_min").select("z_min", "z_max").to_numpy().T
    checks.require(
        "Level heights are in range",
        (roof - floor >= heights[0] - slack) & (roof - floor <= heights[1] + slack),
    )
    checks.require(
        "Levels do not overlap and keep their sill", floor[1:] - roof[:-1] >= rules.sill - slack
    )
    if rules.levels is not None:
        nearest = np.abs(floor[:, None] - rules.levels).min(axis=1)
        checks.require("Levels are on the fixed floors", nearest <= 1e3 * slack)
    if rules.pinned_levels:
        crosses = (floor[:, None] + 1e3 * slack < rules.pinned_levels) & (
            roof[:, None] + rules.sill - 1e3 * slack > rules.pinned_levels
        )
        checks.require("No level reaches across a pinned floor", ~crosses)
    both = stopes.join(levels, on="level", suffix="_level")
    on_floor = (both["z_min"] - both["z_min_level"]).abs().to_numpy() <= slack
    headroom = (both["z_max_level"] - both["z_max"]).to_numpy()
    under_roof = np.abs(headroom) <= slack if stopes_fill_level else headroom >= -slack
    checks.require("Stopes stand between their level's floor and roof", on_floor & under_roof)


def check_radii(
    checks: Checklist, rules: DesignRules, walls: np.ndarray, backs: np.ndarray
) -> None:
    """`walls` and `backs` hold the two sides of each face."""
    for faces, limit, sides in (
        ("Walls", rules.max_wall_radius, walls),
        ("Backs", rules.max_back_radius, backs),
    ):
        if limit is not None:
            radii = sides.prod(axis=1) / (2 * sides.sum(axis=1))
            checks.require(f"{faces} keep their hydraulic radius", radii <= limit + 1e-6)


def check_locks(
    checks: Checklist, rules: DesignRules, grid: Grid, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Says which stopes, given by the offsets of their boxes, are locked."""
    locks = np.hstack(box_offsets(rules.locked, grid))
    is_same = (np.abs(np.hstack([low, high])[:, None] - locks) <= 2e-3 * max(grid.block_size)).all(
        axis=2
    )
    if rules.locked:
        checks.require("Every locked stope is kept", is_same.any(axis=0))
    return is_same.any(axis=1)


def check_contents(
    checks: Checklist,
    values: BlockValues,
    rules: DesignRules,
    stopes: pl.DataFrame,
    parts: Parts,
    is_locked: np.ndarray,
    tolerance: float = 1e-7,
) -> float:
    """Checks what lies in the stopes, and returns its value."""
    grid, free = values.model.grid, list(compress(parts, ~is_locked))
    checks.require("Stope names are unique", stopes["stope"].is_unique().all())
    if rules.exclude_column is not None:
        excluded = sums(1.0 * values.model.marked(rules.exclude_column), parts)
        checks.require("No stope takes an excluded block", excluded <= tolerance)
    for near, far in zip(*box_offsets(rules.forbidden, grid), strict=True):
        for cells, shares in parts:
            first = (
                np.column_stack(np.unravel_index(cells[shares > tolerance], grid.shape))
                * grid.block_size
            )
            shared = (
                np.minimum(first + grid.block_size, far) - np.maximum(first, near)
            ) / grid.block_size
            checks.require("No stope enters a forbidden region", (shared <= 2e-4).any(axis=1))
    if rules.min_head_grade is not None and values.head_grade is not None:
        grades = sums(values.head_grade * values.weight, free) / sums(values.weight, free)
        checks.require(
            "Stopes reach the minimum head grade",
            grades >= rules.min_head_grade * (1 - 10 * tolerance),
        )
    if rules.max_waste_share is not None:
        waste = sums(values.is_waste * values.weight, free) / sums(values.weight, free)
        checks.require(
            "Stopes keep the maximum waste share", waste <= rules.max_waste_share + 10 * tolerance
        )
    if rules.max_loss_probability is not None:
        each = (values.realisation(n).value for n in values.used)
        losses = np.mean(
            [sums(own, free) < -tolerance * sums(np.abs(own), free) for own in each], axis=0
        )
        checks.require(
            "Stopes keep the maximum chance of loss", losses <= rules.max_loss_probability + 1e-9
        )
    worth, scale = sums(values.value, parts), sums(np.abs(values.value), parts)
    checks.require(
        "Each stope's value is that of its blocks",
        np.abs(stopes["value"].to_numpy() - worth) <= tolerance * scale + 1e-9,
    )
    if values.tonnes is not None:
        tonnes = np.isclose(stopes["tonnes"], sums(values.tonnes, parts), rtol=tolerance)
        checks.require("Each stope's tonnes are those of its blocks", tonnes)
    return float(worth.sum())
