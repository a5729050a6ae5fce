"""Works out the sizes of sub-blocks from their centres, where a file gives none.

A parent that is cut in n along an axis has centres at odd multiples of 1 / 2n of its size. So once
the parents' grid is known, a centre shows how finely its parent was cut.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mineplanner.formats.blockmodel.lattice import ROUNDING

MOST_CUTS = 32
# Parent sizes are tried on this many rows around one parent.
SAMPLE = 5_000


class SubBlocking(NamedTuple):
    """`sizes` is None if the rows are sub-blocks whose sizes their centres do not show.

    `is_whole` marks the rows that are whole parents, and `is_tiled` says that every parent with
    sub-blocks is full.
    """

    parent: np.ndarray
    corner: np.ndarray
    sizes: np.ndarray | None
    is_whole: np.ndarray
    is_tiled: bool


def find_sub_blocks(
    centres: np.ndarray, parent: tuple[float, ...] | None, corner: np.ndarray | None
) -> SubBlocking | None:
    """`centres` are along the grid's own axes. None if they are not those of sub-blocks."""
    if len(centres) < 3:
        return None
    from scipy.spatial import KDTree  # slow to import, and most models never come here

    tree, step = KDTree(centres), len(centres) // (20 * SAMPLE) + 1
    room = tree.query(centres[::step], k=2)[0][:, 1]
    options = []
    # A whole parent is far from its neighbours; the farthest of all may be a stray.
    for anchor in centres[::step][
        np.argsort(room)[(np.array([1, 0.97, 0.6]) * (len(room) - 1)).astype(int)]
    ]:
        near = centres[tree.query(anchor, k=min(SAMPLE, len(centres)))[1]]
        sample = near if len(near) == len(centres) else _mixed(near, centres, room, step)
        own = tree.query(near, k=2)[0][:, 1]
        roomy = near[own > 1.05 * own.min()]
        for size in [parent] if parent else product(*_spacings(near, roomy, centres)):
            start = anchor - np.divide(size, 2) if corner is None else corner
            if found := _under(sample, np.array(size), start):
                options.append(found)
    for found in sorted(options, key=_merit, reverse=True)[:3]:
        if whole := _under(centres, found.parent, found.corner):
            return whole
    return None


def _merit(found: SubBlocking) -> tuple[bool, float]:
    """Parents that are too small leave holes between the rows."""
    return found.is_tiled, -1.0 if found.sizes is None else found.sizes.prod(axis=1).sum()


def _mixed(near: np.ndarray, centres: np.ndarray, room: np.ndarray, step: int) -> np.ndarray:
    """Rows around a parent, with those around the finest sub-block."""
    finest = centres[::step][room.argmin()]
    around = centres[np.argsort(np.abs(centres - finest).max(axis=1))[: SAMPLE // 5]]
    return np.unique(np.vstack([near, around]), axis=0)


def _spacings(near: np.ndarray, roomy: np.ndarray, centres: np.ndarray) -> list[list[float]]:
    """For each axis, the likely parent sizes. `roomy` rows are those that may be whole parents."""
    sizes = []
    for axis in range(3):
        usual = _usual_gaps(near, axis) + _usual_gaps(roomy, axis)
        finest = min(usual, default=0.0)
        whole = float(np.ptp(centres[:, axis])) + finest  # for a model that is one parent thick
        extra = [2 * finest, whole] if whole <= MOST_CUTS * finest else [2 * finest]
        sizes.append(sorted({round(size, 3) for size in (*usual, *extra) if size > 0}) or [1.0])
    return sizes


def _usual_gaps(points: np.ndarray, axis: int) -> list[float]:
    """The two commonest gaps between rows that are in line."""
    others = np.delete(points, axis, axis=1).round(1)
    order = np.lexsort((points[:, axis], *others.T))
    gaps = np.diff(points[order, axis])[(np.diff(others[order], axis=0) == 0).all(axis=1)]
    _, kind, counts = np.unique(gaps.round(1), return_inverse=True, return_counts=True)
    return [float(gaps[kind == own].mean()) for own in np.argsort(-counts)[:2]]


def _under(centres: np.ndarray, parent: np.ndarray, corner: np.ndarray) -> SubBlocking | None:
    """The rows as sub-blocks of these parents, if they can be."""
    index, within = np.divmod((centres - corner) / parent, 1)
    cuts, slack = np.zeros(centres.shape, np.int64), 2 * ROUNDING / parent
    # Most sizes of parent are wrong, which a few rows show.
    counts, few = np.arange(1, MOST_CUTS + 1)[:, None, None], within[:: len(within) // 30 + 1]
    if not (np.abs(few * counts % 1 - 0.5) <= slack * counts).any(axis=0).all():
        return None
    for count in range(1, MOST_CUTS + 1):
        cuts[(cuts == 0) & (np.abs(within * count % 1 - 0.5) <= slack * count)] = count
        if cuts.all():
            break
    is_cut = (cuts > 1).any(axis=1)
    if not cuts.all() or is_cut.sum() < 2:
        return None
    finest = np.array([np.lcm.reduce(np.unique(own)) for own in cuts.T])
    index = (index - index.min(axis=0) + 1).astype(np.int64)
    strides = np.cumprod([1, *(index.max(axis=0)[:2] + 2.0)])
    codes, family, members = np.unique(index @ strides, return_inverse=True, return_counts=True)
    is_whole = ~is_cut & (members[family] == 1)
    beside = codes[family[is_whole], None] + np.r_[strides, -strides]
    touching = int(np.isin(beside, codes).any(axis=1).sum())
    # A stray row is alone in its parent, or far from the rest.
    if finest.max() > MOST_CUTS or 2 * touching <= is_whole.sum() or members.max() < 2:
        return None

    # Either a parent is cut evenly, or it is halved again and again.
    even = np.ones((len(members), 3), np.int64)
    np.lcm.at(even, family, cuts)
    is_octree = (finest & (finest - 1) == 0).all() and (
        cuts == np.minimum(cuts.max(axis=1, keepdims=True), finest)
    ).all()
    own = cuts if is_octree else np.where(is_whole[:, None], 1, finest)
    if not is_octree and (own // cuts % 2 == 0).any():
        own = even[family]
    filled = np.bincount(family, 1 / own.prod(axis=1))
    is_sound = (own // cuts % 2 == 1).all() and filled.max() < 1 + 1e-9
    is_tiled = bool(is_sound and filled.min() > 1 - 1e-9)
    if not is_tiled and (touching < 3 or np.mean(members[family[is_cut]] > 1) < 0.5):
        return None
    return SubBlocking(parent, corner, parent / own if is_sound else None, is_whole, is_tiled)
