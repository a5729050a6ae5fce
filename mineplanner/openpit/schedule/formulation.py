"""A schedule as a closure problem with limits.

A node stands for a block, a period and a destination, and is taken when the block has been mined
by then, counting the destinations of one period in order. So each node needs the next, and the
last of a period needs that of every block above. Under a sinking rate, it also needs the last of
the period before for each block of its overburden.
"""

from copy import copy

import numpy as np
from scipy import sparse

from mineplanner.engine.closure import Closure
from mineplanner.engine.decomposition import STRIDES, Decomposition
from mineplanner.engine.precedence import Precedence
from mineplanner.openpit.schedule.earliest import earliest_periods
from mineplanner.openpit.schedule.last import Prices
from mineplanner.openpit.schedule.mine import Mine, Schedule
from mineplanner.openpit.schedule.stockpiles import Bins, bins_of, later_weights

# The revenue factors of the nested pits that the relaxation starts from.
FIRST_FACTORS = np.linspace(1, 0, 12)[1:-1] ** 2


def _offsets(mine: Mine, layers: int) -> tuple[np.ndarray, np.ndarray]:
    """As in a `Precedence`, for the last of a period's `layers` of nodes."""
    count, own = len(mine.blocks), Precedence.from_matrix(mine.needs)
    ends, offsets = own.ends + np.arange(count + 1), np.insert(own.offsets, own.ends[:-1], count)
    if mine.overburden is None:
        return ends, offsets
    over = Precedence.from_matrix(mine.overburden)
    places = np.repeat(ends[1:], np.diff(over.ends))
    return ends + over.ends, np.insert(offsets, places, over.offsets - layers * count)


class PeriodClosure:
    """The best closure of an expansion's nodes, found on one node for each block and period.

    Whatever the prices, a block that is mined in a period goes to its best destination then.
    """

    def __init__(self, mine: Mine, is_early: np.ndarray) -> None:
        self._shape, count = (mine.span, *mine.profits.shape), len(mine.blocks)
        kind = np.append(np.where(is_early, -1, np.arange(count)), np.full(count, -1))
        self._closure = Closure(Precedence.of(kind, *_offsets(mine, 1)))

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        span, destinations, count = self._shape
        nodes, best = values[:-count].reshape(self._shape), np.zeros((span + 2, count))
        chosen, worth = np.zeros((span, 1, count), np.int8), np.zeros(count)
        for period, destination in reversed(list(np.ndindex(span, destinations))):
            worth += nodes[period, destination]
            is_best = (worth > best[period]) | (destination == destinations - 1)
            np.copyto(best[period], worth, where=is_best)
            chosen[period, 0, is_best] = destination
        taken, surplus = self._closure.solve((best[:-1] - best[1:]).ravel())
        by = taken.reshape(span + 1, 1, count)
        is_reached = np.arange(destinations)[:, None] >= chosen
        taken = np.where(is_reached, by[:-1], np.roll(by, 1, axis=0)[:-1])
        return np.append(taken, by[-1]), surplus


class Expansion:
    """`rows` are scaled to about 1, by `scales`. `names` gives each one's resource, period and side.

    The last `inventories` rows tie the stockpiles' bins to the blocks. What is taken back from the
    bins is no node, but one of the `columns`, which earn `gains`. A block has no nodes in a period
    that `is_early` for it.
    """

    def __init__(self, mine: Mine) -> None:
        self.mine, count = mine, len(mine.blocks)
        self.shape = mine.span, len(mine.profits), count
        kind = np.full(self.shape, count)
        kind[:, -1] = np.arange(count)
        ends, offsets = _offsets(mine, self.shape[1])
        ends, offsets = np.append(ends, len(offsets) + 1), np.append(offsets, count)
        if mine.overburden is not None:  # these would need a period before the first
            kind[0, -1, np.diff(mine.overburden.indptr) > 0] = count
        self._every_node = Precedence.of(np.append(kind, np.full(count, -1)), ends, offsets)
        self.is_early = np.arange(mine.span)[:, None] < earliest_periods(mine)
        kind = np.where(self.is_early[:, None], -1, kind)
        self.precedence = Precedence.of(np.append(kind, np.full(count, -1)), ends, offsets)
        self.values = self.weights(mine.discounts[:, None, None] * mine.profits)
        self.names: list[tuple[int, int, int]] = []
        rows, limits = [sparse.csr_array((0, len(self.values)))], []
        for sign, ends in ((1, mine.most), (-1, mine.least)):
            for resource, period in np.argwhere(np.isfinite(ends)).tolist():
                rows.append(sign * self._use(resource, period))
                limits.append(sign * ends[resource, period])
                self.names.append((resource, period, sign))
        if mine.under is not None:  # what has been returned cannot fill more than was mined before
            sent = self.only_to(mine.backfill, mine.swell * mine.is_rock)
            rows += [
                self.row(sent, 0, t + 1) - self.row(1.0 * mine.is_whole, 0, t)
                for t in range(mine.span)
            ]
        if mine.is_barred.any():
            rows.append(self.row(1.0 * mine.is_barred, 0, mine.span))
        self.bins = bins_of(mine)
        self.inventories = len(self.bins.pile) * (mine.span - 1)
        for tonnes in self.bins.tonnes:
            assert mine.stock
            added = self.only_to(mine.stock.destination, -tonnes)
            rows += [self.row(added, period, period + 1) for period in range(mine.span - 1)]
        matrix = sparse.vstack(rows, format="csr")
        limits += [0.0] * (matrix.shape[0] - len(limits))
        self.scales = np.maximum(
            np.maximum(np.abs(limits), abs(matrix).sum(axis=1) / (4 * mine.span)), 1e-9
        )
        scaling = sparse.diags_array(1 / self.scales)
        self.rows, self.limits = scaling @ matrix, limits / self.scales
        self.rows.data *= self.precedence.kind[self.rows.indices] >= 0
        self.rows.eliminate_zeros()
        self.gains, columns = self._reclaiming(self.bins)
        self.columns = sparse.csr_array(scaling @ columns)

    def with_rows(self, rows: sparse.csr_array, limits: np.ndarray) -> "Expansion":
        """With more rows on the nodes alone, after all its own."""
        own, unused = copy(self), sparse.csr_array((len(limits), len(self.gains)))
        own.rows, own.limits = (
            sparse.vstack([self.rows, rows], "csr"),
            np.append(self.limits, limits),
        )
        own.columns = sparse.vstack([self.columns, unused], "csr")
        return own

    def relaxation(
        self, most_parts: int, seconds: float, bands: np.ndarray | None = None
    ) -> Decomposition:
        """It starts from each block's best destination, and from nested pits.

        Those are cut into `bands`, or else by any sinking rate.
        """
        mine, (span, destinations, count) = self.mine, self.shape
        best, shells = mine.profits.max(axis=0), np.zeros(count, int)
        closure = Closure(Precedence.from_matrix(mine.needs))
        for factor in FIRST_FACTORS:
            shells += closure.solve(np.where(best > 0, factor * best, best))[0]
        layers = np.arange(span * destinations + 1)[:, None]
        shells += (len(FIRST_FACTORS) + 1) * (
            mine.held_back(0 * shells) if bands is None else bands
        )
        parts = (layers * (shells.max(initial=0) + 1) + shells).ravel()
        closures = [PeriodClosure(mine, self.is_early).solve for _ in STRIDES]
        relaxation = Decomposition(self.precedence, self.values, parts, most_parts, closures)
        relaxation.add_rows(self.rows, self.limits)
        relaxation.add_columns(self.gains, self.columns)
        is_reached = layers % destinations >= mine.profits.argmax(axis=0)
        relaxation.split(is_reached.ravel(), seconds=seconds)
        return relaxation

    def nodes_of(self, schedule: Schedule) -> np.ndarray:
        layers = np.arange(self.shape[0] * self.shape[1] + 1)[:, None]
        return (layers >= schedule.period * self.shape[1] + schedule.destination).ravel()

    def try_first(self, relaxation: Decomposition, prices: Prices) -> None:
        """Gives its own rows the prices of an earlier solve, if those fit."""
        if prices.of_limits.shape != (2, *self.mine.most.shape):
            return
        known = [prices.of_limits[int(sign < 0), own, period] for own, period, sign in self.names]
        if len(known) + len(prices.of_others) == len(self.scales):
            known += prices.of_others.tolist()
        relaxation.prices[: len(known)] = self.scales[: len(known)] * known

    def other_prices(self, of_rows: np.ndarray) -> np.ndarray:
        """Of its rows that have no `names`."""
        return (of_rows[: len(self.scales)] / self.scales)[len(self.names) :]

    def arcs(self) -> sparse.coo_array:
        """Between all nodes, even those that are too early."""
        return self._every_node.among(np.arange(np.prod(self.shape))).tocoo()

    def weights(self, amounts: np.ndarray) -> np.ndarray:
        """By node, from an amount for each period, destination and block."""
        flat = np.append(amounts, np.zeros(2 * self.shape[2]))
        return flat[: -self.shape[2]] - flat[self.shape[2] :]

    def only_to(self, destination: int, amounts: np.ndarray) -> np.ndarray:
        return (np.arange(self.shape[1]) == destination)[:, None] * amounts

    def row(self, amounts: np.ndarray, first: int, beyond: int) -> sparse.csr_array:
        """The sum of an amount for each destination and block, over some periods."""
        start = max(0, first - 1)
        own = np.zeros((beyond - start, *self.shape[1:]))
        own[first - start :] = amounts
        weights = self.weights(own)
        nodes = np.flatnonzero(weights)
        columns = nodes + start * self.shape[1] * self.shape[2]
        return sparse.csr_array(
            (weights[nodes], columns, [0, len(nodes)]), shape=(1, len(self.precedence.kind))
        )

    def shares(self, nodes: np.ndarray) -> np.ndarray:
        """The share of each block that is mined in each period, for each destination."""
        by = nodes[: np.prod(self.shape)].reshape(-1, self.shape[2])
        return np.diff(by, axis=0, prepend=0).reshape(self.shape)

    def prices(self, of_rows: np.ndarray) -> np.ndarray:
        """By side (most, least), resource and period."""
        prices = np.zeros((2, *self.mine.most.shape))
        for (resource, period, sign), price, scale in zip(
            self.names, of_rows, self.scales, strict=False
        ):
            prices[int(sign < 0), resource, period] = price / scale
        return prices

    def reclaimed(self, amounts: np.ndarray) -> np.ndarray:
        """From the solved columns, the share of each stockpile that is taken in each period."""
        shares = self.mine.nothing().reclaimed
        by_bin = amounts.reshape(2, len(self.bins.pile), self.mine.span - 1)
        for pile in range(len(shares)):
            sizes = self.bins.tonnes.sum(axis=1) * (self.bins.pile == pile)
            taken, left = sizes @ by_bin
            shares[pile, 1:] = taken / np.maximum(taken + left, 1e-9)
        return shares.clip(0, 1)

    def _use(self, resource: int, period: int) -> sparse.csr_array:
        mine = self.mine
        if resource >= len(mine.uses):
            assert mine.general is not None
            own = mine.general[[resource - len(mine.uses)]]
            nodes, count = np.append(own.indices, own.indices - self.shape[2]), len(self.values)
            amounts = np.append(own.data, -own.data)[nodes >= 0]
            return sparse.csr_array(
                (amounts, (0 * nodes[nodes >= 0], nodes[nodes >= 0])), shape=(1, count)
            )
        if mine.stock and mine.resources[resource].kind == "held":
            return self.row(
                self.only_to(mine.stock.destination, mine.stock.uses[resource]), 0, period + 1
            )
        return self.row(mine.uses[resource], period, period + 1)

    def _reclaiming(self, bins: Bins) -> tuple[np.ndarray, sparse.csr_array]:
        """For each bin and each period but the first, the share of it taken; then that left."""
        mine, sizes, count = self.mine, bins.tonnes.sum(axis=1), self.inventories
        if not count:
            return np.zeros(0), sparse.csr_array((len(self.scales), 0))
        taken = np.zeros((len(self.scales) - count, count))
        for row, (resource, period, sign) in enumerate(self.names):
            weights = later_weights(mine, resource, period)[1:]
            taken[row] = sign * np.outer(sizes * bins.uses[resource], weights).ravel()
        each, steps = sparse.diags_array(sizes), sparse.eye_array(mine.span - 1)
        carried = steps - sparse.eye_array(mine.span - 1, k=-1)
        columns = sparse.block_array(
            [
                [sparse.csr_array(taken), None],
                [sparse.kron(each, steps), sparse.kron(each, carried)],
            ]
        )
        return np.append(
            np.outer(sizes * bins.margin, mine.discounts[1:]), np.zeros(count)
        ), columns
