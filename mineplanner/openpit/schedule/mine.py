"""A schedule's problem as arrays, and what a schedule of it earns and uses."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse


class Schedule(NamedTuple):
    """By block. Periods count from 0, and the number of periods means never.

    `reclaimed[pile, period]` is the share that is taken back of what a stockpile held as the
    period began.
    """

    period: np.ndarray
    destination: np.ndarray
    filled: np.ndarray
    reclaimed: np.ndarray


class Resource(NamedTuple):
    """A `blend` sums tonnes times the grade past a limit. A stockpile's rock is `held`."""

    name: str
    kind: Literal["amount", "blend", "held"] = "amount"


class Stock(NamedTuple):
    """By block: the `pile` that may take it, or -1, and what it earns and uses on its way back.

    For a block that no pile takes, the stockpile's `destination` is the dump over again.
    """

    destination: int
    piles: int
    pile: np.ndarray
    tonnes: np.ndarray
    margin: np.ndarray
    uses: np.ndarray


@dataclass(frozen=True, eq=False)
class Mine:
    """`profits[destination, block]`, `uses[resource, destination, block]`, `least[resource, period]`.

    Destinations are the processes, then any stockpile, the dump and any backfill. `blocks` holds
    the orebody's numbers of these blocks. With backfill, `under` joins each block to the rock among
    the nine cells below it, and only the void of a block that `is_whole` takes fill. `places`
    holds each block's column, row and level, if it is in a model.
    Where `is_barred[destination, block]`, the block may not go there, and
    its profit is a stand-in of ordinary size.

    Each row of `general` sums over periods, destinations and blocks. It counts as one more
    resource, which is used in the first period. Under a sinking rate, a block's `overburden` is
    mined at least a period before it.
    """

    blocks: np.ndarray
    is_rock: np.ndarray
    needs: sparse.csr_array
    profits: np.ndarray
    is_barred: np.ndarray
    uses: np.ndarray
    least: np.ndarray
    most: np.ndarray
    discounts: np.ndarray
    destinations: tuple[str, ...]
    resources: tuple[Resource, ...]
    under: sparse.csr_array | None = None
    is_whole: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    swell: float = 1.0
    stock: Stock | None = None
    general: sparse.csr_array | None = None
    overburden: sparse.csr_array | None = None
    places: np.ndarray | None = None

    @property
    def span(self) -> int:
        return len(self.discounts)

    @property
    def backfill(self) -> int:
        return self.destinations.index("backfill")

    @property
    def dump(self) -> int:
        return self.destinations.index("dump")

    def of_kind(self, kind: str) -> np.ndarray:
        return np.array([own.kind == kind for own in self.resources], bool)

    def nothing(self) -> Schedule:
        never = np.full(len(self.blocks), self.span)
        piles = self.stock.piles if self.stock else 0
        return Schedule(never, 0 * never, never, np.zeros((piles, self.span)))

    def cash(self, schedule: Schedule) -> np.ndarray:
        """By period."""
        own = self.profits[schedule.destination, np.arange(len(self.blocks))]
        cash = np.bincount(schedule.period, own, self.span + 1)[:-1]
        if self.stock:
            cash = cash + self.through_piles(schedule, self.stock.margin)[1].sum(axis=0)
        return cash

    def worth(self, schedule: Schedule) -> float:
        return float(self.cash(schedule) @ self.discounts)

    def through_piles(self, schedule: Schedule, amounts: np.ndarray) -> np.ndarray:
        """An amount for each block, as added, taken back and left; each by pile and period."""
        assert self.stock
        own = (schedule.destination == self.stock.destination) & (self.stock.pile >= 0)
        places = self.stock.pile[own] * (self.span + 1) + schedule.period[own]
        added = np.bincount(places, amounts[own], self.stock.piles * (self.span + 1))
        flows, held = np.zeros((3, self.stock.piles, self.span)), np.zeros(self.stock.piles)
        flows[0] = added.reshape(self.stock.piles, -1)[:, :-1]
        for period in range(self.span):
            flows[1, :, period] = held * schedule.reclaimed[:, period]
            flows[2, :, period] = held = held - flows[1, :, period] + flows[0, :, period]
        return flows

    def used(self, schedule: Schedule) -> np.ndarray:
        """By resource and period."""
        used, count = np.zeros(self.most.shape), len(self.blocks)
        for resource, use in enumerate(self.uses[:, schedule.destination, np.arange(count)]):
            used[resource] = np.bincount(schedule.period, use, self.span + 1)[:-1]
            if self.stock and (later := self.stock.uses[resource]).any():
                is_held = self.resources[resource].kind == "held"
                used[resource] += self.through_piles(schedule, later)[1 + is_held].sum(axis=0)
        if self.general is not None:
            is_taken = np.zeros((self.span + 1, *self.profits.shape))
            is_taken[schedule.period, schedule.destination, np.arange(count)] = 1
            used[len(self.uses) :, 0] = self.general @ is_taken[:-1].ravel()
        return used

    def sizes(self) -> np.ndarray:
        """By resource, what a typical block uses."""
        amounts = [own.ravel() for own in self.uses]
        if self.stock:
            amounts = [np.append(*own) for own in zip(amounts, self.stock.uses, strict=True)]
        if self.general is not None:
            amounts += np.split(self.general.data, self.general.indptr[1:-1])
        return np.array([np.abs(own[own != 0]).mean() if own.any() else 1.0 for own in amounts])

    def keeps_limits(self, schedule: Schedule) -> bool:
        used, mined = self.used(schedule), np.flatnonzero(schedule.period < self.span)
        rounding = 1e-9 * np.abs(used) + 1e-12 * self.sizes()[:, None]
        return bool(
            not self.is_barred[schedule.destination[mined], mined].any()
            and not self._is_too_soon(schedule.period).any()
            and (used <= self.most + rounding).all()
            and (used >= self.least - rounding).all()
        )

    def held_back(self, period: np.ndarray) -> np.ndarray:
        """Periods that keep the slopes, each put off until it keeps the sinking rate too."""
        while (is_late := self._is_too_soon(period)).any():
            period = period + is_late
            while (is_late := _latest(self.needs, period) > period).any():
                period = period + is_late
        return period

    def _is_too_soon(self, period: np.ndarray) -> np.ndarray:
        if self.overburden is None:
            return np.zeros(len(period), bool)
        return (_latest(self.overburden, period) >= period) & (period < self.span)

    def tidied(self, schedule: Schedule) -> Schedule:
        """With the dump called by its name, also where a pile is never again taken from."""
        if self.stock is None:
            return schedule
        is_taken = self.through_piles(schedule, self.stock.tonnes)[1] > 0
        last = np.append((is_taken * np.arange(self.span)).max(axis=1), 0)
        is_stocked = schedule.destination == self.stock.destination
        is_dumped = is_stocked & (schedule.period >= last[self.stock.pile])
        return schedule._replace(destination=np.where(is_dumped, self.dump, schedule.destination))

    def without_backfill(self) -> "Mine":
        if "backfill" not in self.destinations:
            return self
        return replace(
            self,
            profits=self.profits[:-1],
            is_barred=self.is_barred[:-1],
            uses=self.uses[:, :-1],
            destinations=self.destinations[:-1],
            under=None,
            places=None,
        )


def _latest(arcs: sparse.csr_array, period: np.ndarray) -> np.ndarray:
    """Of the blocks in each row, or -1."""
    latest = np.maximum.reduceat(np.append(period[arcs.indices], -1), arcs.indptr[:-1])
    return np.where(np.diff(arcs.indptr) > 0, latest, -1)
