"""A small schedule as one integer programme, with its fill and its mixed stockpiles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mineplanner.engine.program import ProgramBuilder, solve_program
from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.mine import Schedule
from mineplanner.openpit.schedule.stockpiles import later_weights

# Rows count in thousandths, which keeps SCIP's tolerance well inside the audit's.
ROW_SCALE = 1e3
# The nodes that SCIP may search for the best mixture of some schedules.
MERGE_NODES = 200


def solve_whole(
    expansion: Expansion,
    start: Schedule | None,
    slack: float,
    progress: Progress,
    others: Sequence[Schedule] = (),
) -> tuple[Schedule | None, float]:
    """The best schedule that SCIP finds, and its bound.

    With `others`, whatever they and `start` agree on stays as it is, and nothing is proven.
    """
    mine, builder = expansion.mine, ProgramBuilder()
    by = builder.variables(
        expansion.values[: np.prod(expansion.shape)].reshape(expansion.shape),
        ~expansion.is_early[:, None],
    )
    count = len(expansion.limits) - expansion.inventories
    arcs, rows = expansion.arcs(), expansion.rows[:count].tocoo()
    builder.at_most(arcs.row, arcs.col)
    limits = builder.rows(ROW_SCALE * expansion.limits[:count])
    builder.put(limits[rows.row], rows.col, ROW_SCALE * rows.data)
    filled = _add_fill(builder, expansion, by) if mine.under is not None else by[:0, 0]
    shares, products = _add_stock(builder, expansion, by, limits)
    program = replace(builder.build(), products=products)

    def variables_of(schedule: Schedule) -> np.ndarray:
        steps = np.arange(by.size // by.shape[2]).reshape(*by.shape[:2], 1)
        x = np.zeros(len(program.values))
        x[by] = schedule.period * by.shape[1] + schedule.destination <= steps
        x[filled] = schedule.filled <= np.arange(len(filled))[:, None]
        x[shares] = schedule.reclaimed
        if mine.stock:
            own, held = mine.stock.pile >= 0, 0.0
            is_stocked = schedule.destination == mine.stock.destination
            for period, (taken, share, before) in enumerate(
                products.reshape(mine.span, -1, 3).swapaxes(1, 2)
            ):
                x[before], x[taken] = held, held * x[share]
                held = x[before] - x[taken] + (is_stocked & (schedule.period == period))[own]
        return x

    known = None if start is None else variables_of(start)
    if others:
        free = np.any([variables_of(own) != known for own in others], axis=0)
        x, bound = solve_program(program, progress, free, known, slack, MERGE_NODES, True, known)
        bound = np.inf
    else:
        x, bound = solve_program(program, progress, start=known, slack=slack)
    if x is None:
        return None, bound
    period, destination = np.divmod((1 - x[by]).sum(axis=(0, 1)).astype(int), by.shape[1])
    voids = mine.span - x[filled].sum(axis=0).astype(int)
    # SCIP may pass a limit by its tolerance, on either side.
    nudged = (x[shares] * (1 + nudge) for nudge in (0, -3e-9, 3e-9, -1e-7, 1e-7))
    found = (mine.tidied(Schedule(period, destination, voids, own.clip(0, 1))) for own in nudged)
    return next(filter(mine.keeps_limits, found), None), bound


def _add_stock(
    builder: ProgramBuilder, expansion: Expansion, by: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Adds the share of each pile that is taken back, which is the same for each block in it."""
    mine, stock = expansion.mine, expansion.mine.stock
    shares = builder.variables(mine.nothing().reclaimed, whole=False)
    if stock is None:
        return shares, np.zeros((0, 3), int)
    own = np.flatnonzero(stock.pile >= 0)
    taken = builder.variables(np.outer(mine.discounts, stock.margin[own]), whole=False)
    held = builder.variables(np.zeros(taken.shape), (np.arange(mine.span) > 0)[:, None], False)
    builder.at_most(taken, held)
    for sign in (1, -1):
        rows = builder.rows(np.zeros(held[1:].shape))
        for variables, amount in (
            (held[1:], 1),
            (held[:-1], -1),
            (taken[:-1], 1),
            (by[:-1, stock.destination, own], -1),
            (by[:-1, stock.destination - 1, own], 1),
        ):
            builder.put(rows, variables, sign * amount)
    for row, (resource, period, sign) in enumerate(expansion.names):
        amounts = np.outer(later_weights(mine, resource, period), stock.uses[resource, own])
        builder.put(limits[row], taken, sign * ROW_SCALE * amounts / expansion.scales[row])
    return shares, np.stack([taken, shares[stock.pile[own]].T, held], axis=2).reshape(-1, 3)


def _add_fill(builder: ProgramBuilder, expansion: Expansion, by: np.ndarray) -> np.ndarray:
    """Adds "filled by then" for each period and block. The rule on what lies under needs no big M."""
    mine = expansion.mine
    assert mine.under is not None
    filled = builder.variables(
        np.zeros(by[:, 0].shape), (np.arange(mine.span) > 0)[:, None] & mine.is_whole
    )
    builder.at_most(filled[:-1], filled[1:])
    builder.at_most(filled[1:], by[:-1, -1])
    above, below = mine.under.nonzero()
    rows = builder.rows(np.ones((mine.span - 1, len(above))))
    builder.put(rows, filled[1:, above])
    builder.put(rows, by[-1, -1, below])
    builder.put(rows, filled[1:, below], -1.0)
    for sign, limit in (
        (1, 0.0),
        (-1, 1 - 1e-4),
    ):  # voids filled are the swollen blocks, rounded up
        rows = builder.rows(np.full(mine.span, 0.0 if mine.swell == 1 else limit))[:, None]
        builder.put(rows, by[:, mine.backfill], sign * mine.swell * mine.is_rock)
        builder.put(rows, by[:, mine.backfill - 1], -sign * mine.swell * mine.is_rock)
        builder.put(rows, filled, -sign)
        builder.put(rows[1:], filled[:-1], sign)
    return filled
