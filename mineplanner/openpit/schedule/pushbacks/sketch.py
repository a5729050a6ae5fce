"""A sketch of a mine: every so many columns of blocks, each standing for those around it.

It keeps every bench, so a wall can still move by one block. Annealing is some twenty times
quicker on it, which leaves time to try many layouts of the pushbacks.
"""

import numpy as np
from scipy import ndimage, sparse

from mineplanner.openpit.schedule.pushbacks.kernels import Site
from mineplanner.openpit.schedule.pushbacks.lattice import Lattice
from mineplanner.openpit.schedule.pushbacks.site import Benches

# A sketch has about this many columns. Their cones are followed this many at a time.
COLUMNS, BATCH = 250, 64
# How much wider a square is across a wall of any bearing than along its own side.
ASKEW = 1.25


class Sketch(Lattice):
    """Its blocks are the `samples` of the `whole`, a `stride` apart."""

    def __init__(self, whole: Benches) -> None:
        self._whole, is_used = whole, (whole.block_at >= 0).any(axis=0)
        self.stride = stride = max(1, min(round(np.sqrt(is_used.sum() / COLUMNS)), *is_used.shape))
        # One column goes through the deepest block, so that the sketch is never empty.
        self._corner = x, y = whole.place[whole.place[:, 0].argmax(), 1:] % stride
        block_at = whole.block_at[:, x::stride, y::stride]
        self.samples, place = block_at[block_at >= 0], np.argwhere(block_at >= 0)
        is_air = whole.is_air[:, x::stride, y::stride]
        square, height = whole.square if stride == 1 else (1, 1), 1
        # The width is lost between the columns, but it shows in how thick a wall's cut is.
        if square != whole.square and whole.rules.min_width:
            thickness = ASKEW * whole.rules.min_width / whole.run / whole.block_size[2]
            height = max(1, min(round(thickness), whole.depth))
        place = np.ascontiguousarray(place)
        super().__init__(whole.count, square, is_air, place, self._needs(place), height)
        self._shares = self._nearest()

    def site(self, whole: Site) -> Site:
        return whole._replace(
            place=self.place,
            block_at=self.block_at,
            worth=self._shares @ whole.worth,
            width_z=self.height,
            width_x=self.square[0],
            width_y=self.square[1],
            reach=max(0.6, whole.reach / self.stride),
        )

    def filled_in(self, pushback: np.ndarray) -> np.ndarray:
        """A design on the whole lattice, whose walls run straight from column to column."""
        if self.stride == 1:
            return pushback[np.argsort(self.samples)]
        whole, found = self._whole, np.zeros(len(self._whole.place), int)
        between = ((whole.place[:, 1:] - self._corner) / self.stride).T
        depths = self.is_air.cumprod(axis=0).sum(axis=0).astype(float)
        for own in range(self.count):
            z, x, y = self.place[pushback == own].T
            np.maximum.at(depths, (x, y), z + 1)
            floors = ndimage.map_coordinates(depths, between, order=1, mode="nearest")
            found += whole.place[:, 0] + 0.5 > floors
        return whole.no_sooner(found * whole.is_rock)

    def _needs(self, place: np.ndarray) -> sparse.csr_array:
        """A sample needs the lowest one of each column in its cone, unless another brings that."""
        _, column = np.unique(place[:, 1:], axis=0, return_inverse=True)
        batches = [self._lowest(column - first) for first in range(0, column.max() + 1, BATCH)]
        lowest = np.vstack([np.hstack(batches), np.full(BATCH * len(batches), -1)])
        brought = np.full(lowest.shape, -1)
        for needed in lowest.T:
            np.maximum(brought, lowest[needed], out=brought)
        needing, where = np.nonzero(lowest > brought)
        arcs = np.ones(len(needing), bool), (needing, lowest[needing, where])
        return sparse.csr_array(arcs, shape=(len(place),) * 2)

    def _lowest(self, column: np.ndarray) -> np.ndarray:
        """By sample, the last that it needs in each of the first columns, or -1."""
        whole = self._whole
        lowest = np.full((len(whole.place), BATCH), -1, np.int32)
        found = np.empty((len(self.samples), BATCH), np.int32)
        is_marked, first = (column >= 0) & (column < BATCH), 0
        benches = whole.place[self.samples, 0]
        for z, (blocks, needs) in enumerate(whole.by_bench):
            turn = np.arange(needs.nnz) - np.searchsorted(needs.row, needs.row)
            for number in range(turn.max(initial=-1) + 1):
                needing, needed = blocks[needs.row[turn == number]], needs.col[turn == number]
                lowest[needing] = np.maximum(lowest[needing], lowest[needed])
            own = np.arange(first, first := int(np.searchsorted(benches, z, "right")))
            found[own], own = lowest[self.samples[own]], own[is_marked[own]]
            lowest[self.samples[own], column[own]] = own
        return found

    def _nearest(self) -> sparse.csr_array:
        """Joins each sample of rock to the blocks of its bench that are nearest to it."""
        whole = self._whole
        number = np.full(whole.is_air.shape, -1, np.int32)
        number[tuple(whole.place[self.samples[self.is_rock]].T)] = np.flatnonzero(self.is_rock)
        for bench in number:
            if bench.max() >= 0:
                bench[:] = bench[
                    tuple(ndimage.distance_transform_edt(bench < 0, None, False, True))
                ]
        blocks = np.flatnonzero(number[whole.cells] >= 0)
        arcs = np.ones(len(blocks)), (number[whole.cells][blocks], blocks)
        return sparse.csr_array(arcs, shape=(len(self.samples), len(whole.place)))
