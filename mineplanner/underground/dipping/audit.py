"""Re-checks dipping stopes from their corners, and their contents by dense rays of its own."""

from itertools import combinations

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.model.grid import Grid
from mineplanner.underground.audits import check_contents, check_levels, check_radii
from mineplanner.underground.dipping.lattice import lattice_of
from mineplanner.underground.dipping.parameters import DippingRules

SLACK, TOLERANCE = 1e-4, 0.03


def audit(inputs: Inputs, rules: DippingRules, result: Result) -> tuple[str, ...]:
    checks, stopes, lattice = Checklist(), result.tables["stopes"], lattice_of(inputs, rules)
    frame = lattice.frame
    corners = result.tables["stope_corners"].select("x", "y", "z").to_numpy().reshape(-1, 8, 3)
    # By stope, side, end, and floor or roof.
    across, along, up = np.moveaxis(frame.to_offsets(corners).reshape(-1, 2, 2, 2, 3), -1, 0)
    locks = np.reshape([lock.corners for lock in rules.locked], (-1, 8, 3))
    is_same = (np.abs(corners[:, None] - locks) < 100 * SLACK).all(axis=(2, 3))
    if rules.locked:
        checks.require("Every locked stope is kept", is_same.any(axis=0))
    free = ~is_same.any(axis=1)
    checks.require(
        "Floors, roofs and ends are flat",
        np.ptp(along, axis=(1, 3)).max() + np.ptp(up, axis=(1, 2)).max() < SLACK,
    )
    length, height, widths = (
        np.ptp(along, axis=(1, 2, 3)),
        np.ptp(up, axis=(1, 2, 3)),
        across[:, 1] - across[:, 0],
    )
    for name, own in (("length", length), ("width", widths)):
        least, most = getattr(rules, name)
        checks.require(
            f"Each {name} is in range", (own[free] >= least - SLACK) & (own[free] <= most + SLACK)
        )
    leans, turns = (
        np.diff(across, axis=3)[..., 0],
        np.abs(np.diff(across, axis=2)).max(axis=(1, 2, 3)),
    )
    is_hanging = np.stack([leans[:, 0] > -SLACK, leans[:, 1] < -SLACK], axis=1)
    least_dips = np.where(
        is_hanging,
        rules.min_hangingwall_dip or rules.min_dip,
        rules.min_footwall_dip or rules.min_dip,
    )
    checks.require(
        "No wall is too flat",
        (np.degrees(np.arctan2(height[:, None, None], np.abs(leans))) >= least_dips - SLACK)[free],
    )
    checks.require(
        "No wall turns too far",
        np.degrees(np.arctan2(turns, length))[free] <= rules.max_strike_turn + SLACK,
    )
    check_levels(
        checks,
        rules,
        stopes,
        result.tables["levels"],
        rules.height if free.all() else (0, np.inf),
        True,
        SLACK,
    )
    side = np.hypot(length, turns)
    walls = [
        (side, np.hypot(height, np.abs(leans).max(axis=(1, 2)))),
        (height, widths.mean(axis=2).max(axis=1)),
    ]
    check_radii(
        checks,
        rules,
        np.vstack([np.column_stack(own)[free] for own in walls]),
        np.column_stack([side, widths[..., 1].mean(axis=1)])[free],
    )
    for level in stopes["level"].unique():
        for one, other in combinations(np.flatnonzero((stopes["level"] == level).to_numpy()), 2):
            gap = max(along[one].min() - along[other].max(), along[other].min() - along[one].max())
            beside = max(
                (across[one, 0] - across[other, 1]).min(), (across[other, 0] - across[one, 1]).min()
            )
            is_one_section = np.abs(along[one] - along[other]).max() < SLACK
            checks.require(
                "Stopes keep their pillars",
                beside >= rules.pillar_across - SLACK
                if is_one_section
                else gap >= rules.pillar_along - SLACK,
            )

    skins = lattice.overbreak[is_hanging.astype(int)] * [[-1], [1]]
    grid = inputs.model.grid
    parts = [
        dense_parts(grid, frame, *own)
        for own in zip(across + skins[..., None], along, up, strict=True)
    ]
    drawn = [(cells, shares * rules.mining_recovery) for cells, shares in parts]
    check_contents(checks, inputs.values, rules, stopes, drawn, ~free, TOLERANCE)
    checks.require_objective(
        result, float(stopes["value"].sum()) - rules.level_cost * len(result.tables["levels"])
    )
    return checks.passed


def dense_parts(
    grid: Grid, frame: Grid, across: np.ndarray, along: np.ndarray, up: np.ndarray, rays: int = 48
) -> tuple[np.ndarray, np.ndarray]:
    """The blocks between two bilinear walls, and the share of each, from rays cut at block faces."""
    counts = [
        n * -(-rays // n)
        for n in (round(np.ptp(own) / frame.block_size[a]) for a, own in ((1, along), (2, up)))
    ]
    v, w = (own.ravel() for own in np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)))
    places = np.einsum("sab,an,bn->sn", across, [1 - v, v], [1 - w, w])
    start, end = (
        grid.to_offsets(
            frame.to_world(
                np.column_stack([u, along.min() + v * np.ptp(along), up.min() + w * np.ptp(up)])
            )
        )
        / grid.block_size
        for u in places
    )
    cuts, run = [np.tile([0.0, 1.0], (len(v), 1))], end - start
    for axis in np.flatnonzero(np.abs(run).max(axis=0) > 1e-6):
        faces = np.ceil(np.minimum(start, end)[:, axis, None]) + np.arange(
            np.abs(run[:, axis]).max() + 1
        )
        cuts.append(((faces - start[:, axis, None]) / run[:, axis, None]).clip(0, 1))
    ends = np.sort(np.hstack(cuts), axis=1)
    index = np.floor(
        start[:, None] + run[:, None] * (ends[:, 1:, None] + ends[:, :-1, None]) / 2
    ).astype(int)
    shares = (
        np.diff(ends, axis=1)
        * (places[1] - places[0])[:, None]
        * np.ptp(along)
        * np.ptp(up)
        / len(v)
        / grid.block_volume
    )
    kept = (shares > 0) & ((index >= 0) & (index < grid.shape)).all(axis=2)
    cells, own = np.unique(
        np.ravel_multi_index(tuple(index[kept].T), grid.shape), return_inverse=True
    )
    return cells, np.bincount(own, shares[kept])
