"""The check of pit walls that the audits of the pit and of its schedule share."""

import numpy as np

from mineplanner.engine.audit import Checklist
from mineplanner.openpit.orebody import Orebody
from mineplanner.openpit.slopes import SlopeRules


def check_walls(
    checks: Checklist, orebody: Orebody, rules: SlopeRules, blocks: np.ndarray, periods: np.ndarray
) -> None:
    """Checks each block against its whole cone, where the solvers use a minimal pattern."""
    is_listed_once = len(np.unique(blocks)) == len(blocks) and blocks.min(initial=0) >= 0
    checks.require(
        "Each listed block is rock, and is listed once",
        is_listed_once and orebody.is_rock[blocks].all(),
    )
    when = np.where(orebody.is_rock, np.inf, 0.0)
    when[blocks] = periods
    if orebody.instance is not None or orebody.grid is None:
        assert orebody.instance
        needing, needed = orebody.instance.needs.nonzero()
        checks.require("No block is mined before one that it needs", when[needed] <= when[needing])
        return
    cone = rules.cone(orebody.grid)
    reach = np.abs(cone).max(axis=0)
    beyond = np.inf if rules.edges == "closed" else 0.0
    padded = np.pad(
        when.reshape(orebody.grid.shape),
        [(reach[0],) * 2, (reach[1],) * 2, (0, 0)],
        constant_values=beyond,
    )
    padded = np.pad(padded, [(0, 0), (0, 0), (0, reach[2])]).astype(np.float32)
    x, y, z = np.unravel_index(blocks, orebody.grid.shape)
    own, flat = np.ravel_multi_index((x + reach[0], y + reach[1], z), padded.shape), padded.ravel()
    start, end = own.min(initial=len(flat)), own.max(initial=-1) + 1
    latest = np.zeros(max(0, end - start), np.float32)
    for offset in cone @ [padded.shape[1] * padded.shape[2], padded.shape[2], 1]:
        np.maximum(latest, flat[start + offset : start + offset + len(latest)], out=latest)
    checks.require(
        "No block is mined before one in the cone above it", latest[own - start] <= periods
    )
