"""Returns as much waste to the pit as a given order of mining allows, as early as it can."""

import numpy as np

from mineplanner.openpit.schedule.mine import BACKFILL, DUMP, MILL, Mine, Schedule


def with_backfill(mine: Mine, schedule: Schedule) -> Schedule:
    if mine.under is None:
        return schedule
    is_void = (schedule.period < mine.span) & mine.is_rock
    above, below = mine.under.nonzero()
    above, below = above[is_void[above] & is_void[below]], below[is_void[above] & is_void[below]]
    # A void is ready once it, and every void that it would stand on, has been mined.
    ready, height = np.where(is_void, schedule.period + 1, mine.span), np.zeros(len(is_void), int)
    while (is_low := height[above] <= height[below]).any() | (ready[above] < ready[below]).any():
        np.maximum.at(height, above[is_low], height[below[is_low]] + 1)
        np.maximum.at(ready, above, ready[below])
    voids, taken = np.lexsort((height, ready)), 0
    destination, filled = (
        np.where(schedule.destination == MILL, MILL, DUMP),
        np.full(len(is_void), mine.span),
    )
    for period in range(1, mine.span):
        waste = np.flatnonzero((schedule.period == period) & (destination == DUMP) & mine.is_rock)
        room = int((ready <= period).sum()) - taken
        savings = mine.profits[BACKFILL, waste] - mine.profits[DUMP, waste]
        sent = waste[np.argsort(-savings, kind="stable")[: int(room / mine.swell + 1e-9)]]
        count = int(np.ceil(len(sent) * mine.swell - 1e-9))
        destination[sent], filled[voids[taken : taken + count]] = BACKFILL, period
        taken += count
    return Schedule(schedule.period, destination, filled)
