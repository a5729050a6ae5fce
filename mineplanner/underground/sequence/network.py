"""A sequence's rules as arrays: which stopes may not be mined together, and what each one takes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mineplanner.engine.carrying import digest
from mineplanner.underground.sequence.contacts import contacts_of
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.sources import pinned_names
from mineplanner.underground.sequence.stock import LOAD_ROUNDING, Stock, floor_numbers, limits_of

NEVER = -1


@dataclass(frozen=True, eq=False)
class Network:
    """Periods count from 0 here, and a stope that is not mined has the period `NEVER`.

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
    def basis(self) -> bytes:
        """A digest of all but the pins."""
        links = (np.array(sparse.find(own)) for own in (self.walls, self.spacing, self.before))
        return digest(*links, self.group, self.loads, self.limits, self.least, self.discounts)

    @property
    def fits(self) -> np.ndarray:
        return np.all(self.loads <= self.limits[:, None], axis=0)

    def paying(self, worth: np.ndarray) -> np.ndarray:
        """Marks the stopes that pay, fit a period and are not pinned.

        An unmined stope blocks nothing, so the rest are of use only to reach the least production.
        """
        return (worth > 0) & self.fits & (self.pins == NEVER)

    def most_in_a_period(self, group: int) -> int:
        """How many of a group's stopes could fit in one period, if they were its smallest."""
        smallest = np.sort(self.loads[:, self.group == group], axis=1).cumsum(axis=1)
        return int((smallest <= self.limits[:, None]).all(axis=0).sum())

    def worth_of(self, worth: np.ndarray, periods: np.ndarray) -> float:
        return float((worth * self.discounts[periods])[periods != NEVER].sum())

    def keeps_limits(self, periods: np.ndarray) -> bool:
        """Whether every period up to the last one in use keeps its production and fill limits."""
        mined = periods != NEVER
        used = np.array([np.bincount(periods[mined], load[mined]) for load in self.loads])
        return bool((used <= self.limits[:, None]).all() and (used[0] >= self.least).all())


def network_of(stock: Stock, rules: SequenceRules, only_pinned: bool = False) -> Network:
    """`only_pinned` leaves out the contacts of other stopes, to check the pins quickly."""
    pinned = {
        name: pin.period - 1
        for name, pin in zip(pinned_names(stock.stopes, rules), rules.pinned, strict=True)
    }
    pins = np.array([pinned.get(name, NEVER) for name in stock.stopes["stope"]], np.int64)
    count = len(pins)

    def joined(pairs: np.ndarray) -> sparse.csr_array:
        marks = np.ones(len(pairs), bool)
        return sparse.csr_array((marks, tuple(pairs.T)), shape=(count, count))

    rows = np.flatnonzero(pins != NEVER) if only_pinned else np.arange(count)
    beside, stacked, resting = map(joined, contacts_of(stock, rows))
    walls = beside + beside.T
    parted = (walls + stacked + stacked.T).astype(np.int64)
    touching = (walls + resting + resting.T).astype(np.int64)
    spacing = (parted + min(rules.curing_periods, rules.periods) * touching).tocsr()
    spacing.sort_indices()

    # Two stepped stopes may each reach over the other. Then neither has to come first.
    under = stacked > stacked.T
    before = {
        "any": sparse.csr_array((count, count)),
        "bottom_up": under,
        "top_down": under.T,
    }[rules.order]
    return Network(
        walls=walls.astype(np.int64).tocsr(),
        spacing=spacing,
        before=before.astype(np.int64).tocsr(),
        group=floor_numbers(stock["z_min"]) * rules.one_level_per_period,
        loads=stock.loads,
        limits=limits_of(rules),
        least=rules.min_tonnes * (1 - LOAD_ROUNDING),
        pins=pins,
        discounts=(1 + rules.discount_rate) ** -np.arange(float(rules.periods)),
    )
