"""Under a sinking rate, the rock that must be gone a period before each block is mined.

That is all the rock that it needs, from so many benches up. The outermost blocks of that bench
stand for the rest: their own cones hold nearly all of it, and leaving some out only eases the rule.
"""

import numpy as np
from scipy import sparse

from mineplanner.engine.kernels import kernel
from mineplanner.openpit.schedule.links import Links, links_of

# A little askew, so that blocks seldom tie.
BEARINGS = 2 * np.pi * (np.arange(16) + 0.01) / 16


def overburden_of(
    needs: sparse.csr_array, is_rock: np.ndarray, places: np.ndarray, benches: int
) -> sparse.csr_array:
    """As a matrix like `needs`. `places` holds each block's column, row and level."""
    count, links, levels = len(places), links_of(needs), places[:, 2].copy()
    found, benches = np.empty((len(BEARINGS), count), int), min(benches, int(np.ptp(levels)) + 1)
    for own, bearing in zip(found, BEARINGS, strict=True):
        order = np.argsort(places[:, :2] @ [np.cos(bearing), np.sin(bearing)], kind="stable")
        ranks = np.where(is_rock, order.argsort(), -1)
        own[:] = np.append(order, -1)[_highest_ranks(links, levels, ranks, benches)]
    turn, needing = np.nonzero((found >= 0) & is_rock)
    arcs = np.ones(len(needing), bool), (needing, found[turn, needing])
    return sparse.csr_array(arcs, shape=needs.shape)


@kernel("i4[::1](Links, i8[::1], i8[::1], i8)")
def _highest_ranks(links: Links, levels: np.ndarray, ranks: np.ndarray, benches: int) -> np.ndarray:
    """Among the blocks that each one needs, however indirectly, just so many `benches` above it."""
    ends, members = links.ends, links.members
    highest = np.full((benches + 1, len(ranks)), -1, np.int32)
    for block in range(len(ranks)):
        highest[0, block] = ranks[block]
    for rise in range(1, benches + 1):
        for block in range(len(ranks)):
            best = -1
            for link in range(ends[0, block], ends[0, block + 1]):
                left = rise + levels[block] - levels[members[link]]
                if left >= 0:
                    best = max(best, highest[left, members[link]])
            highest[rise, block] = best
    return highest[benches]
