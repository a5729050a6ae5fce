"""Rounds a fractional schedule and improves it by moving cones of blocks between periods.

A limit is priced as in the relaxation, and its price rises as it is passed. That penalty stiffens
as the annealing cools, and in the end becomes a wall. While blocks move, the shares that are taken
from the stockpiles stay fixed, so that each block's part in them is exact.
"""

import numpy as np
from scipy import sparse

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.backfill import readiness
from mineplanner.openpit.schedule.links import links_of
from mineplanner.openpit.schedule.mine import Mine, Schedule
from mineplanner.openpit.schedule.moves import Blocks, Limits, Terms, Voids, move_blocks

# The stages of cooling, and those after it in which the limits harden.
STAGES, WALL_STAGES = 60, 16
# What is left of a wall that gives way to an earlier period's.
GIVING_WAY = 0.01
# When time is up, only this many stages of cooling remain.
LAST_STAGES = 4
# The first and last temperatures, as shares of a typical block's value.
HOTTEST, COLDEST = 0.03, 0.001
# Less than this share of a typical block is not worth taking from a stockpile.
CRUMB = 0.01
# What a barred destination costs the annealing, in typical blocks' values.
BARRED_COST = 1e9


def rounded(mine: Mine, shares: np.ndarray, reclaimed: np.ndarray) -> Schedule:
    """Each block goes in the period by which half of it is mined, which keeps the slopes."""
    period = (shares.sum(axis=1).cumsum(axis=0) < 0.5).sum(axis=0)
    destination = np.minimum(shares.sum(axis=0).argmax(axis=0), len(mine.profits) - 1)
    return mine.nothing()._replace(period=period, destination=destination, reclaimed=reclaimed)


def in_turn(mine: Mine, shares: np.ndarray, reclaimed: np.ndarray) -> Schedule:
    """As `rounded`, but filling each period in the order of the blocks' mean periods.

    That is further from the best, and nearer to keeping the limits.
    """
    schedule, by = rounded(mine, shares, reclaimed), shares.sum(axis=1).cumsum(axis=0)
    depth, (needing, needed) = np.zeros(by.shape[1], int), mine.needs.nonzero()
    while (is_low := depth[needing] <= depth[needed]).any() and depth.max() <= len(depth):
        np.maximum.at(depth, needing[is_low], depth[needed[is_low]] + 1)
    if is_low.any():  # the needs run in a circle
        return schedule
    order = np.lexsort((depth, -by.sum(axis=0).round(6)))
    order, period = order[: int((by[-1] >= 0.5).sum())], np.full(len(depth), mine.span)
    uses = mine.uses[:, schedule.destination[order], order][
        mine.of_kind("amount")[: len(mine.uses)]
    ]
    for own, most in enumerate(mine.most[mine.of_kind("amount")][: len(uses)].T):
        count = int((uses.cumsum(axis=1) <= most[:, None]).all(axis=0).cumprod().sum())
        period[order[:count]], order, uses = own, order[count:], uses[:, count:]
    return schedule._replace(period=period)


def anneal(
    mine: Mine,
    start: Schedule,
    prices: np.ndarray,
    moves: int,
    heat: float,
    seed: int,
    progress: Progress,
    windows: np.ndarray | None = None,
    filling: Mine | None = None,
) -> Schedule:
    """`prices` are by side, resource and period, and `windows` each block's first and last period.

    Any `windows` must themselves keep the sinking rate. With `filling`, which is this mine with its
    backfill, a move also earns by the room it makes. The result may still break a limit.
    """
    count = len(mine.blocks)
    overburden = mine.overburden if windows is None else None
    if windows is None:
        windows = np.tile([0, mine.span], (count, 1))
    # Resources count in typical blocks, and money in a typical block's value.
    sizes, stake = mine.sizes()[:, None], np.abs(mine.profits.max(axis=0)).mean() or 1.0
    blocks = Blocks(
        np.ascontiguousarray(np.where(mine.is_barred, -BARRED_COST, mine.profits / stake).T),
        np.ascontiguousarray((mine.uses / sizes[: len(mine.uses), None]).T),
        windows,
        np.append(mine.discounts, 0),
        links_of(sparse.csr_array((0, 0)) if overburden is None else overburden),
    )
    links, limits = links_of(mine.needs), np.array([mine.most, -mine.least]) / sizes
    prices = np.ascontiguousarray(prices * sizes / stake)
    # A blend's limit is 0, which says nothing of how many blocks it is made from.
    scale = np.where(mine.of_kind("blend")[:, None], count / (8 * mine.span), np.abs(limits))
    softest = mine.discounts / np.clip(scale, 10, max(10, count))
    own = Schedule(
        np.array(start.period if overburden is None else mine.held_back(start.period)),
        np.minimum(start.destination, len(mine.profits) - 1),
        mine.nothing().filled,
        start.reclaimed,
    )
    is_astray = mine.is_barred[own.destination, np.arange(count)]
    own.destination[is_astray] = blocks.profits[is_astray].argmax(axis=1)
    terms, voids = _terms(mine, sizes, stake), _voids(filling, own, stake)
    excess, settled = np.zeros(limits.shape), -1
    for stage in range(STAGES + WALL_STAGES + mine.span):
        if progress.must_stop and stage < STAGES - LAST_STAGES:
            continue
        cooled, walled = min(1, stage / (STAGES - 1)), np.clip(stage + 1 - STAGES, 0, WALL_STAGES)
        stiffness = np.maximum(3 * softest, 0.02 * mine.discounts * cooled**3)
        wall = mine.discounts * (prices + 0.1) * 0.01 * (2.0**walled - 1)
        if stage >= STAGES + WALL_STAGES:
            # A period that is over can have only full ones beside it, so later ones give way in turn.
            broken = np.flatnonzero((excess > 1e-9).any(axis=(0, 1)))
            if not len(broken) or broken[0] <= settled:
                break
            settled = broken[0]
            wall = np.where(np.arange(mine.span) <= settled, wall.max(), GIVING_WAY * wall)
        penalties, used = Limits(limits, prices, stiffness, wall), mine.used(own) / sizes
        tries = min(moves // STAGES, 2 * count) if progress.must_stop else moves // STAGES
        move_blocks(
            links,
            blocks,
            _spread(terms, mine, own.reclaimed),
            voids,
            penalties,
            used,
            own.period,
            own.destination,
            tries // (1 + (walled > 0)),
            heat * HOTTEST * (COLDEST / HOTTEST) ** cooled * (not progress.must_stop),
            walled > 0,
            seed * 100 + stage,
        )
        if mine.stock:
            from mineplanner.openpit.schedule.reclaiming import retaken  # compiles a kernel

            own = retaken(mine, own, penalties, used, stake, sizes, seed * 100 + stage)
        excess = np.array([used, -used]) - limits
        prices = np.maximum(prices + 0.5 * stiffness * excess * (not walled or 1e-9), 0)
    if mine.stock:  # the search for shares leaves crumbs
        taken = mine.through_piles(own, mine.stock.tonnes)[1]
        swept = own._replace(reclaimed=own.reclaimed * (taken > CRUMB * sizes[0]))
        own = swept if mine.keeps_limits(swept) else own
    return mine.tidied(own)


def _terms(mine: Mine, sizes: np.ndarray, stake: float) -> Terms:
    count, resources, stock = len(mine.blocks), len(mine.uses), mine.stock
    general = (mine.general if mine.general is not None else sparse.csr_array((0, 0))).tocoo()
    layer, block = np.divmod(general.col, count)
    order, rows = np.argsort(block, kind="stable"), general.row + resources
    entries = np.column_stack([*np.divmod(layer, len(mine.profits)), rows])
    later = np.vstack([stock.uses / sizes, stock.margin / stake]) if stock else np.zeros((1, 0))
    return Terms(
        np.searchsorted(block[order], np.arange(count + 1)),
        entries[order].astype(np.int64),
        (general.data / sizes[rows, 0])[order],
        stock.destination if stock else -1,
        stock.pile if stock else np.zeros(0, int),
        np.ascontiguousarray(later.T),
        np.zeros((0, 0, 0, 0)),
    )


def _voids(mine: Mine | None, schedule: Schedule, stake: float) -> Voids:
    if mine is None or mine.under is None:
        none, empty = np.zeros(0, bool), np.zeros((2, 1), np.int64)
        return Voids(
            links_of(sparse.csr_array((0, 0))), none, none, none, empty[0, :0], empty, 0, 1.0, 0.0
        )
    period, may_return = schedule.period, mine.is_rock & ~mine.is_barred[mine.backfill]
    is_void = mine.is_rock & (period < mine.span)
    ready = np.where(is_void, readiness(mine, period)[0] - 1, -1)
    waste = period[is_void & may_return & (schedule.destination == mine.dump)]
    counts = [np.bincount(own, minlength=mine.span + 1) for own in (ready[is_void], waste)]
    savings = (mine.profits[mine.backfill] - mine.profits[mine.dump])[may_return]
    return Voids(
        links_of(mine.under),
        mine.is_rock,
        mine.is_whole,
        may_return,
        ready,
        np.array(counts),
        mine.dump,
        float(mine.swell),
        float(savings.sum() / max(len(savings), 1) / stake),
    )


def _spread(terms: Terms, mine: Mine, reclaimed: np.ndarray) -> Terms:
    """Follows a tonne from each period in which it may be stocked."""
    if mine.stock is None:
        return terms
    is_later = np.arange(mine.span) > np.arange(mine.span + 1)[:, None]
    left = np.where(is_later, 1 - reclaimed[:, None], 1.0).cumprod(axis=2)
    taken = -np.diff(left, axis=2, prepend=1)
    held = left * (np.arange(mine.span) >= np.arange(mine.span + 1)[:, None])
    spread = [held if own.kind == "held" else taken for own in mine.resources]
    return terms._replace(spread=np.stack([*spread, taken * mine.discounts], axis=2))
