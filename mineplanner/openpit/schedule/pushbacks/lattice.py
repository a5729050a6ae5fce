"""Blocks by bench, and designs of pushbacks on them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from mineplanner.openpit.ground.widths import narrow
from mineplanner.openpit.schedule.links import links_of
from mineplanner.openpit.schedule.pushbacks.kernels import AIR, Design, Site


class Lattice:
    """`place[block]` is its bench from the top, x and y, in the box that `is_air` covers.

    There are `count` pushbacks, each as wide as the `square` over `height` benches.
    """

    def __init__(
        self,
        count: int,
        square: tuple[int, int],
        is_air: np.ndarray,
        place: np.ndarray,
        needs: sparse.csr_array,
        height: int = 1,
    ) -> None:
        self.count, self.square, self.is_air, self.place = count, square, is_air, place
        self.cells, self.links, self.depth = tuple(place.T), links_of(needs), len(is_air)
        self.height, self.is_rock = height, ~is_air[self.cells]
        self.block_at = np.full(is_air.shape, -1, np.int32)
        self.block_at[self.cells] = np.arange(len(place))
        # A block needs only what is on higher benches, so one pass by bench settles all.
        self.by_bench = [
            (own, needs[own].tocoo())
            for own in (np.flatnonzero(place[:, 0] == z) for z in range(self.depth))
        ]

    def design(
        self, site: Site, pushback: np.ndarray, levels: np.ndarray, headings: np.ndarray
    ) -> Design:
        count, benches = self.count, self.depth
        lattice = np.full(self.is_air.shape, count, np.int8)
        lattice[self.cells], lattice[self.is_air] = pushback, AIR
        panel = (pushback * benches + self.place[:, 0])[self.is_rock]

        def by_panel(amounts: np.ndarray) -> np.ndarray:
            sums = np.bincount(panel, amounts[self.is_rock], (count + 1) * benches)
            return sums.reshape(-1, benches)[:count]

        members = [lattice == own for own in range(count)]
        members += list(np.logical_or.accumulate(members)) * (max(self.square) > 1)
        sky = np.ones((self.height - 1, *lattice.shape[1:]), bool)
        fill = np.array([self._in_squares(np.vstack([sky, own | self.is_air])) for own in members])
        margins = [(0, self.height - 1), *((n - 1, n - 1) for n in self.square)]
        is_full = fill == self.height * np.prod(self.square)
        cover = np.array([self._in_squares(np.pad(own, margins)) for own in is_full])
        tallies = [(a.sum(), (a & (b == 0)).sum()) for a, b in zip(members, cover, strict=True)]
        return Design(
            pushback.copy(),
            lattice,
            levels.copy(),
            headings.copy(),
            np.zeros(levels.shape),
            np.stack([by_panel(own) for own in site.worth.T], axis=2),
            by_panel(np.ones(len(pushback))).astype(np.int64),
            fill,
            cover,
            np.array(tallies, np.int64),
            np.zeros(site.worth.shape[1]),
        )

    def to_widen(self, design: Design) -> np.ndarray:
        """A design's narrow blocks. Those that make a pit narrow come as often as all the rest."""
        own, number = design.pushback, np.arange(len(design.cover))[:, None]
        is_member = np.where(number < self.count, own == number, own <= number - self.count)
        is_narrow = is_member & (design.cover[:, *self.cells] == 0) & self.is_rock
        tapers, floors = (np.flatnonzero(a.any(axis=0)) for a in np.split(is_narrow, [self.count]))
        return np.append(tapers, np.tile(floors, len(tapers) // max(len(floors), 1)))

    def _in_squares(self, marks: np.ndarray) -> np.ndarray:
        for axis, width in enumerate((self.height, *self.square)):
            marks = sliding_window_view(marks, width, axis=axis).sum(axis=-1, dtype=np.int32)
        return np.ascontiguousarray(marks)

    def narrow(self, is_own: np.ndarray) -> np.ndarray:
        """Those of some blocks that lie in no square of them and air."""
        marks = np.zeros(self.is_air.shape, bool)
        marks[self.cells] = is_own
        found = narrow(np.moveaxis(marks, 0, 2), np.moveaxis(self.is_air, 0, 2), self.square)
        return np.moveaxis(found, 2, 0)[self.cells]

    def no_sooner(self, times: np.ndarray) -> np.ndarray:
        """With each block put off until all that it needs."""
        times = times.copy()
        for own, needs in self.by_bench:
            np.maximum.at(times, own[needs.row], times[needs.col])
        return times

    def no_later(self, times: np.ndarray) -> np.ndarray:
        """With each block brought forward to all that need it."""
        times = times.copy()
        for own, needs in reversed(self.by_bench):
            np.minimum.at(times, needs.col, times[own[needs.row]])
        return times

    def trimmed(self, pushback: np.ndarray) -> np.ndarray:
        """With what makes any pushback's pit too narrow, and all beneath it, left for the next."""
        for number in range(1, self.count + 1):
            while (is_narrow := self.narrow(pushback < number)).any():
                pushback = self.no_sooner(np.where(is_narrow, number, pushback))
        return pushback
