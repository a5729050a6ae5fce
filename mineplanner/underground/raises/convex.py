"""The best stope in one cylinder, with a proven bound.

A column is convex if it has at most one run: its cells, less the joints between mined neighbours,
come to at most 1. A joint is a node that needs its two cells, so with a price on each column the
problem is a closure, whose value is a bound. A stope comes from a pivot in each column: if every
cell needs its neighbour towards the pivot, any closure is convex. Rings are treated alike.
The prices and the pivots are both read from the linear programme in `relaxed`.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.precedence import Precedence
from mineplanner.engine.program import ProgramBuilder, solve_program
from mineplanner.engine.progress import Progress
from mineplanner.underground.raises.cylinder import Cylinder

if TYPE_CHECKING:
    from mineplanner.underground.raises.relaxed import Reached

# SCIP takes the whole programme up to this many cells.
SMALL = 15_000
# The rounds of pricing that a small cylinder gets before SCIP takes it.
PRICING_ROUNDS = 12
# The linear programme's moves in a round, and the work that it does between looks at the clock.
MOVES, WORK_AT_ONCE = 300, 50_000_000
# The moves of the first round, when it goes on from an earlier solve.
RESUMED_MOVES = 60


class Stope:
    """`mined` is the best convex stope so far, and `free` the best of any shape.

    `reached` is how far its linear programme has come. Put there beforehand, it is a start.
    """

    def __init__(self, cylinder: Cylinder, value: np.ndarray, owned: np.ndarray) -> None:
        self.cylinder, self.values = cylinder, cylinder.gathered(value * owned).ravel()
        self._arcs, self._is_open = cylinder.arcs(), cylinder.inside(owned).ravel()
        # A loss that all the ore could not repay bars its cell, and stays out of the solvers' sums.
        is_barred = self.values < -self.values.clip(min=0).sum()
        self._is_open &= ~is_barred
        self.values[is_barred] = 0.0
        while (shut := self._is_open[self._arcs[0]] & ~self._is_open[self._arcs[1]]).any():
            self._is_open[self._arcs[0, shut]] = False
        self._arcs = self._arcs[:, self._is_open[self._arcs[0]]]
        cells = np.arange(len(self.values)).reshape(cylinder.shape)[cylinder.first_convex :]
        # The cells of each column, then of each ring, and whether that closes on itself.
        self._lines = [(cells.reshape(-1, cylinder.shape[2]), False)]
        if cylinder.rules.convexity == "both":
            self._lines.append((cells.transpose(0, 2, 1).reshape(-1, cylinder.shape[1]), True))
        self.free, self.bound = _closure(self._arcs, self._is_open).solve(self.values)
        self.mined = self.free if not cells.size else np.zeros(len(self.values), bool)
        self.reached: Reached | None = None

    @property
    def worth(self) -> float:
        return float(self.values[self.mined].sum())

    def make_convex(self, guide: np.ndarray, rng: np.random.Generator) -> None:
        """Offers the best stope whose pivots lie in the longest runs of `guide`."""
        arcs = [
            self._arcs,
            *(
                _towards_pivots(cells, is_ring, guide, self.values, rng)
                for cells, is_ring in self._lines
            ),
        ]
        joined, is_open = np.hstack(arcs), self._is_open
        # A cell that is shut stays in the graph, at a loss that nothing could repay.
        values = np.where(is_open, self.values, -1 - self.values.clip(min=0).sum())
        self._offer(_closure(joined, np.ones(len(values), bool)).solve(values)[0])

    def improve(self, progress: Progress) -> Iterator[None]:
        """Yields after each step. It ends once SCIP has proven a small cylinder."""
        from mineplanner.underground.raises.relaxed import Relaxed  # only convexity needs it

        rng, count = np.random.default_rng(progress.settings.seed), len(self.values)
        joints, rows = self._joints()
        nodes = count + np.arange(joints.shape[1])
        arcs = np.hstack([self._arcs, [nodes, joints[0]], [nodes, joints[1]]])
        closure = _closure(arcs, np.append(self._is_open, np.ones(len(nodes), bool)))
        values, rounds = np.append(self.values, np.zeros(len(nodes))), 0
        relaxed = Relaxed(self.cylinder, self.values, self._is_open, [c for c, _ in self._lines])
        is_resumed = self.reached is not None and relaxed.resume(self.reached)
        self.reached = relaxed.reached
        while count > SMALL or rounds < PRICING_ROUNDS:
            at_once = 1 + WORK_AT_ONCE // relaxed.size
            moves = RESUMED_MOVES if is_resumed and not rounds else MOVES
            for done in range(0, moves, at_once):
                if not progress.must_stop:
                    relaxed.advance(min(at_once, moves - done))
            prices = relaxed.prices
            surplus = closure.bound(values - prices @ rows, lambda: progress.must_stop)
            self.bound = min(self.bound, surplus + prices.sum())
            yield
            self.make_convex(relaxed.shares > rng.uniform(0.3, 0.7), rng)
            yield
            if rounds % 2:
                self.make_convex(self.mined, rng)
                yield
            rounds += 1
        builder = ProgramBuilder()
        variables = builder.variables(values, np.append(self._is_open, np.ones(len(nodes))))
        builder.at_most(*arcs)
        entries = rows.tocoo()
        builder.put(
            builder.rows(np.ones(rows.shape[0]))[entries.row], variables[entries.col], entries.data
        )
        start = np.append(self.mined, self.mined[joints].all(axis=0)).astype(float)
        found = solve_program(
            builder.build(), progress, start=start, slack=0.9 * progress.settings.gap * self.worth
        )
        self.bound = min(self.bound, found.bound)
        if found.x is not None:
            self._offer(found.x[:count] > 0.5)
        yield

    def _offer(self, mined: np.ndarray) -> None:
        if self.values[mined].sum() > self.worth:
            self.mined = mined

    def _joints(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The two cells of each joint, and for each line the row that counts its runs."""
        pairs, on_cells, on_joints = [], [], []
        for cells, is_ring in self._lines:
            both = np.array([cells, np.roll(cells, -1, axis=1)])[..., : None if is_ring else -1]
            line, place = np.nonzero(self._is_open[both].all(axis=0))
            pairs.append(both[:, line, place])
            on_joints.append(
                sparse.csr_array(
                    (-np.ones(len(line)), (line, np.arange(len(line)))),
                    shape=(len(cells), len(line)),
                )
            )
            ends = np.arange(len(cells) + 1) * cells.shape[1]
            on_cells.append(
                sparse.csr_array(
                    (1.0 * self._is_open[cells].ravel(), cells.ravel(), ends),
                    shape=(len(cells), len(self.values)),
                )
            )
        return np.hstack(pairs), sparse.hstack(
            [sparse.vstack(on_cells), sparse.block_diag(on_joints)], format="csr"
        )


def _closure(arcs: np.ndarray, is_open: np.ndarray) -> Closure:
    needs = Precedence.from_matrix(
        sparse.csr_array((np.ones(arcs.shape[1], bool), tuple(arcs)), shape=(len(is_open),) * 2)
    )
    needs.kind[~is_open] = -1
    return Closure(needs)


def _towards_pivots(
    cells: np.ndarray,
    is_ring: bool,
    guide: np.ndarray,
    values: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Arcs along each line. One that `guide` leaves empty pivots on a rich cell."""
    lines, places = np.arange(len(cells))[:, None], np.arange(cells.shape[1])
    if is_ring:  # a ring is opened in a gap
        gap = np.argmin(guide[cells] + rng.random(cells.shape), axis=1)
        cells = cells[lines, (gap[:, None] + places) % len(places)]
    is_mined = guide[cells]
    run = places - np.maximum.accumulate(np.where(is_mined, -1, places), axis=1)
    length, end = run.max(axis=1), run.argmax(axis=1)
    within = end - (length * rng.uniform(0.2, 0.8, len(cells))).astype(int)
    richest = np.argmax(values[cells] * rng.uniform(0.3, 1, cells.shape), axis=1)
    is_below = places[:-1] < np.where(length > 0, within, richest)[:, None]
    lower, upper = cells[:, :-1], cells[:, 1:]
    return np.array(
        [np.where(is_below, lower, upper).ravel(), np.where(is_below, upper, lower).ravel()]
    )
