"""Returns waste to the pit, and finds orders of mining that leave room for it."""

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.decomposition import STRIDES, Decomposition
from mineplanner.engine.precedence import Precedence
from mineplanner.openpit.schedule.formulation import Expansion
from mineplanner.openpit.schedule.mine import Mine, Schedule


def readiness(mine: Mine, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first period in which each block's void may be filled, and how many it stands on."""
    assert mine.under is not None
    is_void = (period < mine.span) & mine.is_rock
    above, below = mine.under.nonzero()
    above, below = above[is_void[above] & is_void[below]], below[is_void[above] & is_void[below]]
    # A void is ready once it, and every void that it would stand on, has been mined.
    ready, height = (
        np.where(is_void & mine.is_whole, period + 1, mine.span),
        np.zeros(len(period), int),
    )
    while (is_low := height[above] <= height[below]).any() | (ready[above] < ready[below]).any():
        np.maximum.at(height, above[is_low], height[below[is_low]] + 1)
        np.maximum.at(ready, above, ready[below])
    return ready, height


def with_backfill(mine: Mine, schedule: Schedule) -> Schedule:
    """As much as the order of mining allows, as early as it can."""
    if mine.under is None:
        return schedule
    ready, height = readiness(mine, schedule.period)
    voids, taken = np.lexsort((height, ready)), 0
    destination, filled = (
        np.minimum(schedule.destination, mine.dump),
        np.full(len(ready), mine.span),
    )
    for period in range(1, mine.span):
        is_waste = (destination == mine.dump) & mine.is_rock & ~mine.is_barred[mine.backfill]
        waste = np.flatnonzero((schedule.period == period) & is_waste)
        room = int((ready <= period).sum()) - taken
        savings = mine.profits[mine.backfill, waste] - mine.profits[mine.dump, waste]
        savings[mine.is_barred[mine.dump, waste]] = np.inf
        sent = waste[np.argsort(-savings, kind="stable")[: int(room / mine.swell + 1e-9)]]
        count = int(np.ceil(len(sent) * mine.swell - 1e-9))
        destination[sent], filled[voids[taken : taken + count]] = mine.backfill, period
        taken += count
    return schedule._replace(destination=destination, filled=filled)


def filling_relaxation(
    expansion: Expansion, in_pit: np.ndarray, plain: Decomposition, most_parts: int
) -> Decomposition:
    """The relaxation with a node for "filled by then", after the expansion's own nodes.

    The fill rule is a precedence only once the pit is fixed, so this guides but bounds nothing.
    It starts from the solved `plain` one.
    """
    mine, (span, _, count), first = expansion.mine, expansion.shape, len(expansion.values)
    assert mine.under is not None
    by, fill = (
        np.arange(first - count).reshape(expansion.shape),
        first + np.arange((span - 1) * count).reshape(-1, count),
    )
    own, (above, below), size = (
        expansion.arcs(),
        mine.under.nonzero(),
        first + fill.size,
    )
    arcs = np.hstack(
        [
            [own.row, own.col],
            [fill.ravel(), by[:-1, -1].ravel()],
            [fill[:, above].ravel(), fill[:, below].ravel()],
        ]
    )
    precedence = Precedence.from_matrix(
        sparse.csr_array((np.ones(arcs.shape[1], bool), tuple(arcs)), shape=(size, size))
    )
    precedence.kind.reshape(-1, count)[:, ~in_pit] = precedence.kind[by.size : first] = -1
    precedence.kind[:first][expansion.precedence.kind < 0] = -1
    precedence.kind[
        fill[
            _is_out_of_reach(
                mine, expansion.is_early[:-1] | (mine.is_rock & ~mine.is_whole & in_pit)
            )
        ]
    ] = -1
    sent = expansion.only_to(mine.backfill, mine.swell * mine.is_rock)
    returned = sparse.vstack([expansion.row(sent, 0, t + 1) for t in range(1, span)])
    room = sparse.kron(sparse.eye_array(span - 1), 1.0 * mine.is_whole[None])
    rows = sparse.block_array([[expansion.rows, None], [returned / count, -room / count]])
    shares = np.unique(plain.shares.round(9), return_inverse=True)[1]
    layers = np.arange(size) // count * (shares.max() + 1)
    relaxation = Decomposition(
        precedence,
        np.append(expansion.values, np.zeros(fill.size)),
        layers + np.append(shares, 0 * fill),
        most_parts,
        [Closure(precedence).solve for _ in STRIDES],
    )
    relaxation.add_rows(
        (rows @ sparse.diags_array(1.0 * (precedence.kind >= 0))).tocsr(),
        np.append(expansion.limits, np.zeros(span - 1)),
    )
    unused = sparse.csr_array((span - 1, len(expansion.gains)))
    relaxation.add_columns(
        expansion.gains, sparse.vstack([expansion.columns, unused], format="csr")
    )
    # Room is first priced at a share of what it may save, spread evenly over the periods.
    savings = (mine.profits[mine.backfill] - mine.profits[mine.dump])[mine.is_rock]
    relaxation.prices[: len(expansion.names)] = plain.prices[: len(expansion.names)]
    relaxation.prices[1 - span :] = savings.mean() * count * mine.discounts[1:] / mine.swell / span
    return relaxation


def _is_out_of_reach(mine: Mine, is_early: np.ndarray) -> np.ndarray:
    """By period, the voids that are too early or too small themselves, or would stand on one that is."""
    assert mine.under is not None
    while ((more := is_early | (is_early @ mine.under.T)) != is_early).any():
        is_early = more
    return is_early
