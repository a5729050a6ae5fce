"""A schedule's problem as arrays, over the blocks that could be worth mining."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.precedence import on_lattice
from mineplanner.errors import InputError
from mineplanner.openpit.orebody import Orebody
from mineplanner.openpit.schedule.parameters import ScheduleRules

MILL, DUMP, BACKFILL = range(3)
MAX_NODES = 30_000_000


class Schedule(NamedTuple):
    """By block. Periods count from 0, and the number of periods means never."""

    period: np.ndarray
    destination: np.ndarray
    filled: np.ndarray


@dataclass(frozen=True, eq=False)
class Mine:
    """`profits[destination, block]`, `uses[resource, destination, block]`, `least[resource, period]`.

    `blocks` holds the orebody's numbers of these blocks. With backfill, `under` joins each block
    to the rock among the nine cells below it.
    """

    blocks: np.ndarray
    is_rock: np.ndarray
    needs: sparse.csr_array
    profits: np.ndarray
    uses: np.ndarray
    least: np.ndarray
    most: np.ndarray
    discounts: np.ndarray
    destinations: tuple[str, ...]
    resources: tuple[str, ...]
    under: sparse.csr_array | None = None
    swell: float = 1.0

    @property
    def span(self) -> int:
        return len(self.discounts)

    def worth(self, schedule: Schedule) -> float:
        cash = self.profits[schedule.destination, np.arange(len(self.blocks))]
        return float(cash @ np.append(self.discounts, 0)[schedule.period])

    def used(self, schedule: Schedule) -> np.ndarray:
        """By resource and period."""
        own = self.uses[:, schedule.destination, np.arange(len(self.blocks))]
        return np.array(
            [np.bincount(schedule.period, use, self.span + 1)[:-1] for use in own]
        ).reshape(self.most.shape)

    def keeps_limits(self, schedule: Schedule) -> bool:
        used = self.used(schedule)
        return bool(
            (used <= self.most + 1e-9 * np.abs(used)).all()
            and (used >= self.least - 1e-9 * np.abs(used)).all()
        )

    def without_backfill(self) -> "Mine":
        if self.under is None:
            return self
        return replace(
            self, profits=self.profits[:BACKFILL], uses=self.uses[:, :BACKFILL], under=None
        )


def mine_of(orebody: Orebody, rules: ScheduleRules) -> Mine:
    """No best schedule leaves the ultimate pit of each block's best case, unless it has a minimum."""
    whole = _from_minelib(orebody) if orebody.instance else _from_model(orebody, rules)
    precedence, nodes = orebody.graph(rules)
    is_wanted = precedence.kind[nodes] >= 0
    has_backfill = whole.destinations[-1] == "backfill"
    if not (whole.least > 0).any() and whole.uses.min(initial=0) >= 0:
        weights = np.zeros(len(precedence.kind))
        # At best, a block's void also spares the heaviest block the dump.
        credit = (whole.profits[BACKFILL] - whole.profits[DUMP]).max() if has_backfill else 0.0
        weights[nodes] = whole.profits.max(axis=0) + credit * orebody.is_rock
        is_wanted = Closure(precedence).solve(weights)[0][nodes]
    blocks = np.flatnonzero(is_wanted)
    if (size := len(blocks) * whole.span * len(whole.profits)) > MAX_NODES:
        problem = (
            f"Blocks in the pit times periods times destinations is {size:,}; the limit is "
            f"{MAX_NODES:,}."
        )
        raise InputError(
            f"{problem} Re-block the model, or use fewer periods.", ("pit_schedule", "periods")
        )
    return replace(
        whole,
        blocks=blocks,
        is_rock=orebody.is_rock[blocks],
        needs=precedence.among(nodes[blocks]),
        profits=whole.profits[:, blocks],
        uses=whole.uses[:, :, blocks],
        under=_under(orebody, blocks) if has_backfill else None,
    )


def _from_minelib(orebody: Orebody) -> Mine:
    own = orebody.instance
    assert own
    discounts = (1 + own.discount_rate) ** -np.arange(float(own.most.shape[1]))
    # MineLib does not name its destinations. Of two, the mill is the one that can earn.
    best = own.profits.max(axis=1).argmax()
    names = tuple(
        "mill" if n == best else "dump" if len(own.profits) == 2 else f"destination {n}"
        for n in range(len(own.profits))
    )
    resources = tuple(f"resource_{n}" for n in range(len(own.uses)))
    return Mine(
        np.zeros(0),
        orebody.is_rock,
        own.needs,
        own.profits,
        own.uses,
        own.least,
        own.most,
        discounts,
        names,
        resources,
    )


def _from_model(orebody: Orebody, rules: ScheduleRules) -> Mine:
    assert orebody.values and orebody.values.tonnes is not None and rules.periods
    tonnes, (milled, wasted) = (
        orebody.values.tonnes.ravel() * orebody.is_rock,
        orebody.mill_and_waste(rules.dump_cost),
    )
    # Waste returns to the pit only if that is cheaper.
    hauls = [rules.dump_cost] + [
        c for c in [rules.backfill_cost] if c is not None and c < rules.dump_cost
    ]
    profits = np.array([milled, *(wasted - haul * tonnes for haul in hauls)]) * orebody.is_rock
    uses = np.array([[tonnes] * len(profits), [tonnes] + [0 * tonnes] * len(hauls)])
    least = np.array([[rules.min_mined or -np.inf], [rules.min_processed or -np.inf]]).repeat(
        rules.periods, 1
    )
    most = np.array(
        [[np.inf if own is None else own] for own in (rules.max_mined, rules.max_processed)]
    ).repeat(rules.periods, 1)
    discounts = (1 + rules.discount_rate) ** -np.arange(float(rules.periods))
    names = ("mill", "dump", "backfill")[: len(profits)]
    return Mine(
        np.zeros(0),
        orebody.is_rock,
        sparse.csr_array((0, 0)),
        profits,
        uses,
        least,
        most,
        discounts,
        names,
        ("mined", "processed"),
        swell=rules.swell,
    )


def _under(orebody: Orebody, blocks: np.ndarray) -> sparse.csr_array:
    assert orebody.grid
    below = np.array([(x, y, -1) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    precedence, nodes = on_lattice(np.ones(orebody.grid.shape, bool), below)
    return (
        precedence.among(nodes.ravel()[blocks])
        .multiply(orebody.is_rock[blocks][None])
        .astype(bool)
        .tocsr()
    )
