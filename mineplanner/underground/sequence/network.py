"""A sequence's rules as arrays: which stopes may not be mined together, and what each one takes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.stock import Stock

# Faces this close touch; lists from elsewhere are rounded.
TOUCH = 0.02


@dataclass(frozen=True, eq=False)
class Network:
    """Periods count from 0 here, and -1 is never.

    `walls` joins stopes that share a wall. `spacing` holds the fewest periods between two stopes,
    and `before` joins a stope to those that it must not follow. `group` is its level if a period
    keeps to one, and otherwise 0. `loads` and `limits` are tonnes and volume.
    """

    walls: sparse.csr_array
    spacing: sparse.csr_array
    before: sparse.csr_array
    group: np.ndarray
    loads: np.ndarray
    limits: np.ndarray
    least: float
    pins: np.ndarray
    discounts: np.ndarray

    @property
    def fits(self) -> np.ndarray:
        return (self.loads[0] <= self.limits[0]) & (self.loads[1] <= self.limits[1])

    def most_in_a_period(self, group: int) -> int:
        """How many of a group's stopes could fit in one period, if they were its smallest."""
        smallest = np.sort(self.loads[:, self.group == group], axis=1).cumsum(axis=1)
        return int((smallest <= self.limits[:, None] * (1 + 1e-12)).all(axis=0).sum())

    def worth_of(self, worth: np.ndarray, periods: np.ndarray) -> float:
        return float((worth * self.discounts[periods])[periods >= 0].sum())


def network_of(stock: Stock, rules: SequenceRules) -> Network:
    low, high = stock.boxes()
    count, pairs = len(low), []
    for one in range(count):
        gaps = np.maximum(low - high[one], low[one] - high)
        near = np.flatnonzero(gaps[:, :2].max(axis=1) <= TOUCH)
        near = near[near != one]
        overlaps = gaps[near] < -TOUCH
        is_wall = overlaps[:, 2] & overlaps[:, :2].any(axis=1)
        is_stacked = overlaps[:, :2].all(axis=1) & ~overlaps[:, 2]
        touches = is_wall | (is_stacked & (gaps[near, 2] <= TOUCH))
        rise = (
            np.sign(low[near, 2] - low[one, 2])
            * {"any": 0, "bottom_up": 1, "top_down": -1}[rules.order]
        )
        spacing = (is_wall | is_stacked) + rules.curing_periods * touches
        pairs.append(
            np.column_stack(
                [np.full(len(near), one), near, is_wall, spacing, is_stacked & (rise > 0)]
            )
        )
    rows, columns, *kinds = np.vstack(pairs).astype(np.int64).T
    walls, spacing, before = (
        sparse.csr_array((k[k > 0], (rows[k > 0], columns[k > 0])), shape=(count, count))
        for k in kinds
    )

    pinned = {pin.stope: pin.period - 1 for pin in rules.pinned}
    floors = np.unique(stock["z_min"].round(2), return_inverse=True)[1]
    return Network(
        walls,
        spacing,
        before,
        floors * rules.one_level_per_period,
        np.nan_to_num(np.array([stock["tonnes"], stock["volume"]], float)),
        np.array([rules.max_tonnes or np.inf, rules.max_backfill or np.inf]),
        rules.min_tonnes,
        np.array([pinned.get(name, -1) for name in stock.stopes["stope"]], np.int64),
        rules.discounts,
    )
