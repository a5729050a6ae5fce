"""Which blocks a schedule need look at, and what the others could add to its bound."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.precedence import on_lattice
from mineplanner.errors import InputError
from mineplanner.openpit.ground.barring import barred, without_penalties
from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.schedule.economy import whole_mine
from mineplanner.openpit.schedule.mine import Mine
from mineplanner.openpit.schedule.parameters import ScheduleRules

# The most blocks times periods times destinations that fit in memory.
MAX_NODES = 30_000_000
# A model of up to this many is taken whole, if a limit may call for any of its blocks.
FEW_NODES = 100_000


class Scope:
    """`is_closed` says that no best schedule leaves the ultimate pit of each block's best case.

    That fails where a minimum or a blend may call for rock that does not pay.
    """

    def __init__(self, orebody: Orebody, rules: ScheduleRules) -> None:
        whole = whole_mine(orebody, rules)
        self._orebody, (self._precedence, self._nodes) = orebody, orebody.graph(rules)
        self._closure, self._benches = Closure(self._precedence), rules.max_benches_a_period
        may_stop = bool((whole.least <= 0).all() and (whole.most >= 0).all())
        is_barred = whole.is_barred | barred(whole.profits)
        if may_stop:  # then stopping is better than a loss that all the gains could not repay
            is_barred |= whole.profits < -whole.profits.max(axis=0).clip(min=0).sum()
        profits = without_penalties(whole.profits, is_barred)
        # At best, a block's void also spares another block the dump.
        self._credit = 0.0
        if "backfill" in whole.destinations:
            savings = whole.profits[whole.backfill] - whole.profits[whole.dump]
            saving = savings[~is_barred[whole.backfill]].max(initial=0)
            # A void cannot be worth more than all that the mine earns.
            self._credit = min(saving, profits.max(axis=0).clip(min=0).sum())
        self.whole = replace(
            whole, profits=profits, is_barred=is_barred, uses=whole.uses * ~is_barred
        )
        self.is_closed = may_stop and bool(whole.uses.min(initial=0) >= 0) and whole.general is None

    def without_backfill(self) -> "Scope":
        scope = copy(self)
        scope.whole, scope._credit = self.whole.without_backfill(), 0.0
        return scope

    def first_blocks(self) -> np.ndarray:
        whole = self.whole
        if not self.is_closed and (
            whole.general is not None or self._fits(len(whole.blocks), FEW_NODES)
        ):
            return self.all_blocks()
        return self.ultimate_pit()

    def ultimate_pit(self) -> np.ndarray:
        return self._ultimate[0]

    def most_worth(self) -> float:
        """A first bound: the ultimate pit, as if all were mined at once."""
        return self._ultimate[1]

    @cached_property
    def _ultimate(self) -> tuple[np.ndarray, float]:
        return self._best(self.whole.profits.max(axis=0) + self._credit * self.whole.is_rock)

    def all_blocks(self) -> np.ndarray:
        """All that can be reached."""
        return self._best(np.ones(len(self._nodes)))[0]

    def beyond(self, blocks: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, float]:
        """The other blocks that pay at `prices[resource, period]`, and the most that they could add.

        Each is given the best of its periods and destinations, as if it were mined first.
        """
        whole, best = self.whole, np.full(len(self._nodes), -np.inf)
        if self.is_closed or whole.general is not None:
            return blocks[:0], 0.0
        later, plant = np.zeros(len(best)), ~whole.of_kind("held")
        for period in reversed(range(whole.span)):
            discount, own = whole.discounts[period], prices[:, period]
            worth = discount * whole.profits - np.tensordot(own, whole.uses, 1)
            if stock := whole.stock:
                worth[stock.destination] += later
                later = np.maximum(later, discount * stock.margin - (own * plant) @ stock.uses)
            best = np.maximum(
                best, np.where(whole.is_barred, -np.inf, worth).max(axis=0) / discount
            )
        best += self._credit * whole.is_rock
        best[blocks] = 0
        paying, surplus = self._best(best)
        return np.setdiff1d(paying, blocks), surplus

    def mine(self, blocks: np.ndarray) -> Mine:
        whole = self.whole
        if not self._fits(len(blocks), MAX_NODES):
            size = len(blocks) * whole.span * len(whole.profits)
            problem = (
                f"Blocks in the pit times periods times destinations is {size:,}; the limit is "
                f"{MAX_NODES:,}. Re-block the model, or use fewer periods."
            )
            raise InputError(problem, ("pit_schedule", "periods"))
        stock, general = whole.stock, whole.general
        if stock:
            stock = stock._replace(
                **{n: getattr(stock, n)[..., blocks] for n in ("pile", "tonnes", "margin", "uses")}
            )
        if general is not None:
            layers = np.arange(whole.span * len(whole.profits))[:, None]
            general = general[:, (layers * len(whole.blocks) + blocks).ravel()]
        grid = None if self._orebody.instance else self._orebody.grid
        places = np.column_stack(np.unravel_index(blocks, grid.shape)) if grid else None
        needs = self._precedence.among(self._nodes[blocks])
        return replace(
            whole,
            blocks=blocks,
            is_rock=whole.is_rock[blocks],
            needs=needs,
            profits=whole.profits[:, blocks],
            is_barred=whole.is_barred[:, blocks],
            uses=whole.uses[:, :, blocks],
            under=self._under(blocks) if "backfill" in whole.destinations else None,
            places=places,
            is_whole=whole.is_whole[blocks] if len(whole.is_whole) else whole.is_whole,
            stock=stock,
            general=general,
            overburden=self._overburden(blocks, needs, places),
        )

    def _overburden(
        self, blocks: np.ndarray, needs: sparse.csr_array, places: np.ndarray | None
    ) -> sparse.csr_array | None:
        if not self._benches or places is None:
            return None
        from mineplanner.openpit.schedule.sinking import overburden_of  # compiles a kernel

        return overburden_of(needs, self.whole.is_rock[blocks], places, self._benches)

    def _fits(self, blocks: int, nodes: int) -> bool:
        return blocks * self.whole.span * len(self.whole.profits) <= nodes

    def _best(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        weights = np.zeros(len(self._precedence.kind))
        weights[self._nodes] = np.where(self.whole.is_barred.all(axis=0), -np.inf, values)
        taken, surplus = self._closure.solve(weights)
        return np.flatnonzero(taken[self._nodes]), surplus

    def _under(self, blocks: np.ndarray) -> sparse.csr_array:
        assert self._orebody.grid
        below = np.array([(x, y, -1) for x in (-1, 0, 1) for y in (-1, 0, 1)])
        precedence, nodes = on_lattice(np.ones(self._orebody.grid.shape, bool), below)
        is_rock = self.whole.is_rock[blocks][None]
        return precedence.among(nodes.ravel()[blocks]).multiply(is_rock).astype(bool).tocsr()
