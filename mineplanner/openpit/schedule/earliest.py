"""The first period in which each block could be reached, with all that lies above it.

Without this a relaxation mines a share of a deep pit in the first period, and its bound is loose.
"""

import numpy as np

from mineplanner.engine.kernels import kernel
from mineplanner.openpit.schedule.links import Links, links_of
from mineplanner.openpit.schedule.mine import Mine

# The work grows with the square of the blocks, so a larger mine does without.
MOST_BLOCKS = 100_000
# The cones are followed through this many words of 64 blocks at a time.
WORDS = 16


def earliest_periods(mine: Mine) -> np.ndarray:
    count = len(mine.blocks)
    earliest = np.zeros(count, int)
    least_uses = np.where(mine.is_barred, np.inf, mine.uses).min(axis=1)
    for use, most, resource in zip(least_uses, mine.most, mine.resources, strict=False):
        if (
            resource.kind == "amount"
            and use.min(initial=0) >= 0
            and count <= MOST_BLOCKS
            and most[0] < use.sum() < np.inf
        ):
            cones = _cone_sums(links_of(mine.needs), use.copy()) * (1 - 1e-8)
            earliest = np.maximum(earliest, np.searchsorted(most.clip(0).cumsum(), cones))
    return mine.held_back(earliest)


@kernel("f8[::1](Links, f8[::1])")
def _cone_sums(links: Links, amounts: np.ndarray) -> np.ndarray:
    """Over each block and all that it needs, however far up. All 0 if the needs run in a circle."""
    ends, members, count = links.ends, links.members, len(amounts)
    sums, order, waiting = np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    place, size = np.zeros(count, np.int64), 0
    for block in range(count):
        waiting[block] = ends[0, block + 1] - ends[0, block]
        if waiting[block] == 0:
            order[size] = block
            size += 1
    for done in range(count):
        if done == size:
            return sums
        block = order[done]
        place[block] = done
        for link in range(ends[1, block], ends[1, block + 1]):
            waiting[members[link]] -= 1
            if waiting[members[link]] == 0:
                order[size] = members[link]
                size += 1
    cones, table = np.zeros((count, WORDS), np.uint64), np.zeros((8 * WORDS, 256))
    for first in range(0, count, 64 * WORDS):
        # What each byte of a cone's bits comes to.
        for byte in range(8 * WORDS):
            for bit in range(8):
                own = first + 8 * byte + bit
                for rest in range(1 << bit):
                    amount = amounts[order[own]] if own < count else 0.0
                    table[byte, (1 << bit) + rest] = table[byte, rest] + amount
        for own in range(first, count):
            block = order[own]
            for word in range(WORDS):
                cones[own, word] = 0
            if own - first < 64 * WORDS:
                cones[own, (own - first) // 64] = np.uint64(1) << np.uint64((own - first) % 64)
            for link in range(ends[0, block], ends[0, block + 1]):
                above = place[members[link]]
                for word in range(WORDS if above >= first else 0):
                    cones[own, word] |= cones[above, word]
            for word in range(WORDS):
                bits = cones[own, word]
                for byte in range(8 if bits else 0):
                    sums[block] += table[
                        8 * word + byte, (bits >> np.uint64(8 * byte)) & np.uint64(255)
                    ]
    return sums
