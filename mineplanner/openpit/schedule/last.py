"""What the task's last result can give the next solve: a schedule to start from, and prices."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mineplanner.engine.result import Result
from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.schedule.mine import Mine, Schedule


class Prices(NamedTuple):
    """Those that proved a bound, beside a schedule of this `worth`.

    `of_limits` is by side, resource and period, and `of_others` by each further row. `of_floors`
    is by level and period.
    """

    of_limits: np.ndarray
    of_others: np.ndarray
    worth: float
    of_floors: Mapping[tuple[int, int], float]

    def at(self, worth: float) -> "Prices":
        """Raised or lowered, now that the same schedule has this `worth`."""
        rise = float(np.clip(worth / self.worth, 0.5, 2)) if self.worth else 1.0
        of_floors = {floor: rise * own for floor, own in self.of_floors.items()}
        return Prices(rise * self.of_limits, rise * self.of_others, worth, of_floors)


class Last(NamedTuple):
    """The schedule keeps the slopes, but perhaps not the limits. `pushback` counts from 0.

    `is_intact` says that every block is still in its old period and pushback.
    """

    schedule: Schedule
    prices: Prices | None
    pushback: np.ndarray | None
    is_intact: bool


def last_of(result: Result | None, orebody: Orebody, mine: Mine) -> Last | None:
    if result is None or ("block" in (table := result.tables["pit_schedule"])) != bool(
        orebody.instance
    ):
        return None
    grid = orebody.grid
    cells = (
        table["block"].to_numpy()
        if orebody.instance or grid is None
        else grid.cells_at(table.select("x", "y", "z").to_numpy())
    )
    is_kept = np.isin(cells, mine.blocks)
    table, places = table.filter(is_kept), np.searchsorted(mine.blocks, cells[is_kept])

    def by_block(name: str, never: int) -> np.ndarray:
        """Under steeper or flatter slopes, a block waits for all that it now needs."""
        times, (needing, needed) = np.where(mine.is_rock, never, 0), mine.needs.nonzero()
        times[places] = np.minimum(table[name].to_numpy() - 1, never)
        while (is_late := times[needed] > times[needing]).any():
            np.maximum.at(times, needing[is_late], times[needed[is_late]])
        return times

    destination, reclaimed = mine.profits.argmax(axis=0), mine.nothing().reclaimed
    numbers = {name: number for number, name in enumerate(mine.destinations)}
    elsewhere = mine.stock.destination if mine.stock else len(numbers) - 1
    destination[places] = table["destination"].replace_strict(numbers, default=elsewhere).to_numpy()
    if np.shape(result.hints.get("reclaimed", ())) == reclaimed.shape:
        reclaimed = result.hints["reclaimed"]
    schedule = Schedule(
        by_block("period", mine.span), destination, mine.nothing().filled, reclaimed
    )
    pushback = by_block("pushback", result.totals["pushbacks"]) if "pushback" in table else None
    now = {"period": schedule.period, "pushback": pushback}
    is_intact = (
        is_kept.all()
        and mine.is_rock[places].all()
        and all(
            own is None or (own[places] + 1 == table[name].to_numpy()).all()
            for name, own in now.items()
        )
    )
    is_intact = is_intact and (schedule.period[places] < mine.span).all()
    return Last(mine.tidied(schedule), result.hints.get("prices"), pushback, bool(is_intact))
