"""A bound that knows that fill must stand on solid ground.

Call a cell solid in a period if it is filled by then, or is never mined. A solid cell has solid
cells beneath it, which is a closure. What ties that to the mining is that a solid cell was mined
earlier or never. That rule gets a price for each cell and period, and any prices give a bound.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.decomposition import Decomposition
from mineplanner.engine.precedence import Precedence
from mineplanner.openpit.schedule.formulation import Expansion, PeriodClosure

# The steps, the share of its last heading that each keeps, and how each is shorter than the last.
STEPS, MOMENTUM, SLOWING = 160, 0.7, 0.978
# The limits' prices start near their best, so they wait for the cells' and take short steps.
WAITING_STEPS, LIMITS_PACE, STEEPEST = 15, 0.1, 0.3


def solid_bounds(expansion: Expansion, guide: Decomposition) -> Iterator[float]:
    """Bounds by subgradient steps, which start from the prices of a solved `filling_relaxation`."""
    mine, count, blocks = expansion.mine, len(expansion.limits), len(expansion.mine.blocks)
    assert mine.under is not None
    sent = expansion.only_to(mine.backfill, mine.swell * mine.is_rock / blocks)
    returned = [expansion.row(sent, 0, period + 1) for period in range(1, mine.span)]
    rows = sparse.vstack([expansion.rows, *returned], format="csr")
    limits, prices = np.append(expansion.limits, np.zeros(len(returned))), guide.bound_prices
    # Beneath a cell that is never mined, only the cells that need it are sure to stay.
    under = Precedence.from_matrix(
        mine.under.multiply(mine.needs.T).multiply(mine.is_rock[:, None]).tocsr()
    )
    mining, solids = PeriodClosure(mine, expansion.is_early), [Closure(under) for _ in returned]
    first_room = prices[count:, None] / blocks * mine.is_whole
    pace = LIMITS_PACE * (prices + 0.05 * prices.max())
    tied, heading, limits_heading = first_room.copy(), np.zeros(first_room.shape), 0 * prices
    for step in range(STEPS):
        room = prices[count:, None] / blocks * mine.is_whole
        own, if_never = expansion.values - prices @ rows, (tied - room).sum(axis=0)
        by = own[:-blocks].reshape(expansion.shape)[:, -1]
        by[:-1] += tied
        by[-1] -= if_never
        taken, bound = mining.solve(own)
        found = [closure.solve(worth) for closure, worth in zip(solids, room - tied, strict=True)]
        reclaiming = expansion.gains - prices[:count] @ expansion.columns
        bound += prices @ limits + reclaiming.clip(0).sum() + if_never.sum()
        yield float(bound + sum(surplus for _, surplus in found))

        mined = 1.0 * taken[:-blocks].reshape(expansion.shape)[:, -1]
        filled = np.array([is_solid for is_solid, _ in found]) - (1 - mined[-1])
        heading = MOMENTUM * heading + (1 - MOMENTUM) * (mined[:-1] - filled)
        tied = np.maximum(0, tied - SLOWING**step * (first_room + 0.3 * tied) * heading)
        spare = limits - rows @ (1.0 * taken)
        spare[:count] -= expansion.columns @ (1.0 * (reclaiming > 0))
        spare[count:] += filled @ mine.is_whole / blocks
        limits_heading = MOMENTUM * limits_heading + (1 - MOMENTUM) * spare
        if step > WAITING_STEPS:
            change = SLOWING**step * pace * limits_heading.clip(-STEEPEST, STEEPEST)
            before, prices = prices[count:, None], np.maximum(0, prices - change)
            tied *= np.divide(prices[count:, None], before, np.ones(before.shape), where=before > 0)
