"""Re-checks a layout from its tables alone, in the plan's own units.

Nothing here is shared with the solver: it knows no candidates, prices or running sums.
"""

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.audits import check_edits
from mineplanner.underground.layout.parameters import StopeRules
from mineplanner.underground.stopelist import extents

Boxes = list[tuple[slice, ...]]


def audit(values: BlockValues, rules: StopeRules, result: Result) -> tuple[str, ...]:
    """Raises an `AuditError` at the first broken rule, or returns the rules that were kept."""
    grid, checks = values.model.grid, Checklist()
    stopes, levels = result.tables["stopes"], result.tables["levels"]
    low, high = grid.boxes_to_offsets(*extents(stopes))
    slack = 2e-6 * max(grid.block_size)

    edges = np.hstack([low / grid.block_size, high / grid.block_size])
    inside = (edges > -1e-4) & (edges < np.tile(grid.shape, 2) + 1e-4)
    on_grid = inside & (np.abs(edges - edges.round()) < 1e-4)
    checks.require("Stopes are whole blocks inside the model", on_grid)
    checks.require("Stope names are unique", stopes["stope"].is_unique().all())
    least, most = np.transpose([rules.size_x, rules.size_y, rules.height])
    size = high - low
    checks.require("Stope sizes are in range", (size >= least - slack) & (size <= most + slack))
    _check_levels(checks, rules, stopes, levels, slack)
    level_of = stopes["level"].to_numpy()
    pillars = np.array([rules.pillar_x, rules.pillar_y]) - slack
    checks.require(
        "Stopes on a level do not overlap and keep their pillars",
        [
            _are_apart(low[level_of == n, :2], high[level_of == n, :2], pillars)
            for n in set(level_of)
        ],
    )
    _check_stability(checks, rules, size)

    boxes = [tuple(map(slice, e[:3], e[3:])) for e in edges.round().astype(int).tolist()]
    is_locked = check_edits(checks, rules, grid, low, high, levels)
    _check_contents(
        checks, values, rules, [b for b, own in zip(boxes, is_locked, strict=True) if not own]
    )
    worth = np.array([values.value[box].sum() for box in boxes])
    checks.require_equal("Each stope's value is that of its blocks", stopes["value"], worth)
    if values.tonnes is not None:
        tonnes = [values.tonnes[box].sum() for box in boxes]
        checks.require_equal(
            "Each stope's tonnes are those of its blocks", stopes["tonnes"], tonnes
        )
    checks.require_objective(result, worth.sum() - rules.level_cost * len(levels))
    return checks.passed


def _check_levels(
    checks: Checklist, rules: StopeRules, stopes: pl.DataFrame, levels: pl.DataFrame, slack: float
) -> None:
    in_use = sorted(levels["level"]) == sorted(set(stopes["level"]))
    checks.require("The listed levels are those in use", in_use)
    floor, roof = levels.sort("z_min").select("z_min", "z_max").to_numpy().T
    least, most = rules.level_height or rules.height
    in_range = (roof - floor >= least - slack) & (roof - floor <= most + slack)
    checks.require("Level heights are in range", in_range)
    apart = floor[1:] - roof[:-1] >= rules.sill - slack
    checks.require("Levels do not overlap and keep their sill", apart)
    if rules.levels is not None:
        nearest = np.abs(floor[:, None] - rules.levels).min(axis=1)
        checks.require("Levels are on the fixed floors", nearest <= 1e3 * slack)
    both = stopes.join(levels, on="level", suffix="_level")
    on_floor = (both["z_min"] - both["z_min_level"]).abs() <= slack
    headroom = (both["z_max_level"] - both["z_max"]).to_numpy()
    under_roof = headroom >= -slack if rules.level_height else np.abs(headroom) <= slack
    checks.require(
        "Stopes stand between their level's floor and roof", on_floor.to_numpy() & under_roof
    )


def _are_apart(low: np.ndarray, high: np.ndarray, pillars: np.ndarray) -> bool:
    order = np.argsort(low[:, 0])
    low, high = low[order], high[order]
    clear_from = np.searchsorted(low[:, 0], high[:, 0] + pillars[0])
    for n, end in enumerate(clear_from):
        between = np.maximum(low[n + 1 : end, 1] - high[n, 1], low[n, 1] - high[n + 1 : end, 1])
        if (between < pillars[1]).any():
            return False
    return True


def _check_stability(checks: Checklist, rules: StopeRules, size: np.ndarray) -> None:
    for faces, limit, sides in (
        ("Walls", rules.max_wall_radius, [(0, 2), (1, 2)]),
        ("Backs", rules.max_back_radius, [(0, 1)]),
    ):
        if limit is not None:
            radii = [size[:, s].prod(axis=1) / (2 * size[:, s].sum(axis=1)) for s in sides]
            checks.require(f"{faces} keep their hydraulic radius", np.array(radii) <= limit + 1e-6)


def _check_contents(
    checks: Checklist, values: BlockValues, rules: StopeRules, boxes: Boxes
) -> None:
    def means(field: np.ndarray) -> np.ndarray:
        return np.array([np.average(field[box], weights=values.weight[box]) for box in boxes])

    if rules.exclude_column is not None:
        excluded = values.model.marked(rules.exclude_column)
        checks.require("No stope takes an excluded block", [not excluded[b].any() for b in boxes])
    if rules.min_head_grade is not None and values.head_grade is not None:
        reached = means(values.head_grade) >= rules.min_head_grade * (1 - 1e-6)
        checks.require("Stopes reach the minimum head grade", reached)
    if rules.max_waste_share is not None:
        kept = means(values.is_waste) <= rules.max_waste_share + 1e-6
        checks.require("Stopes keep the maximum waste share", kept)
