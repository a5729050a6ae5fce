"""A proven bound on a closure problem that has a few more rows (Bienstock and Zuckerberg, 2010).

With a price on each row the problem is a plain closure, whose value is a bound. That closure then
splits a partition of the nodes, and a small linear programme, with one variable for each part,
gives the next prices and a fractional solution. The two values meet at the relaxation's optimum.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mineplanner.engine.closure import Closure
from mineplanner.engine.kernels import kernel
from mineplanner.engine.precedence import Precedence
from mineplanner.engine.program import Program

# The small programme may break a row, at this many times the whole value for each unit.
PENALTY = 100.0
# The whole value in the small programme's units, which keeps small parts above its tolerances.
WHOLE_VALUE = 1e5
# With two closures at a time, how far each one's prices lie from the best towards the newest.
STRIDES = (0.3, 0.7)

# From the nodes' values, a best closure and its value.
BestClosure = Callable[[np.ndarray], tuple[np.ndarray, float]]


class Decomposition:
    """The best closure of `values` with `rows @ x <= limits`, relaxed to shares from 0 to 1.

    `shares` is the fractional solution, worth `value`; it breaks each row by `excess`.
    `is_stuck` says that the last small programme was not solved. Those three and the prices then
    stay as they were, and `bound` still holds, since it comes from the closures alone.
    `bound_prices` are the prices that gave it.

    Two `closures` work side by side, at prices that are held near those. That takes fewer steps,
    since the small programme's own prices swing widely.
    """

    def __init__(
        self,
        precedence: Precedence,
        values: np.ndarray,
        parts: np.ndarray,
        most_parts: int,
        closures: Sequence[BestClosure] = (),
    ) -> None:
        self.values, self.parts = values, parts
        self._closures, self._has_gained = closures or [Closure(precedence).solve], False
        self.rows, self.limits = sparse.csr_array((0, len(values))), np.zeros(0)
        self.prices, self.excess = np.zeros(0), np.zeros(0)
        self.shares, self.value, self.bound = np.zeros(len(values)), -np.inf, np.inf
        self.is_stuck, self.bound_prices = False, np.zeros(0)
        self._gains, self._columns, self.amounts = (
            np.zeros(0),
            sparse.csr_array((0, 0)),
            np.zeros(0),
        )
        self._precedence = precedence
        self._most_parts = most_parts
        self._scale, self._coarsened_at = float(np.abs(values).sum()) or 1.0, -np.inf

    @property
    def is_converged(self) -> bool:
        return self.bound < np.inf and self.bound - self.value <= 1e-7 * max(
            abs(self.bound), 1e-6 * self._scale
        )

    def add_rows(self, rows: sparse.csr_array, limits: np.ndarray) -> None:
        self.rows, self.limits = (
            sparse.vstack([self.rows, rows], format="csr"),
            np.append(self.limits, limits),
        )
        self.prices, self.value, self._coarsened_at = (
            np.append(self.prices, np.zeros(len(limits))),
            -np.inf,
            -np.inf,
        )
        if len(self.bound_prices):
            self.bound_prices = np.append(self.bound_prices, np.zeros(len(limits)))
        if len(self._gains):
            unused = sparse.csr_array((len(limits), len(self._gains)))
            self._columns = sparse.vstack([self._columns, unused], format="csr")

    def add_columns(self, gains: np.ndarray, columns: sparse.csr_array) -> None:
        """Variables from 0 to 1, in the rows so far, that need nothing. They are solved as `amounts`."""
        self._gains, self._columns, self.amounts = gains, columns, np.zeros(len(gains))

    def _from_columns(self, prices: np.ndarray, share: float) -> float:
        """Their best worth at the prices, with a share of their gains."""
        if not len(self._gains):
            return 0.0
        return float((share * self._gains - prices @ self._columns).clip(min=0).sum())

    def proves_infeasible(self) -> bool:
        """Whether every closure breaks the rows, as weighted by their prices."""
        weights = -(self.prices @ self.rows)
        room = self._closures[0](weights)[1] + float(self.prices @ self.limits)
        return bool(room + self._from_columns(self.prices, 0) < -1e-9 * np.abs(weights).sum())

    def step(self, seconds: float = np.inf) -> None:
        """The closures, and one small programme that may take `seconds`."""
        tried, best = [self.prices], self.bound_prices
        if (
            len(self._closures) > 1
            and len(best) == len(self.prices)
            and (best != self.prices).any()
        ):
            strides = STRIDES if self._has_gained else (0.5, 1.0)
            tried = [best + stride * (self.prices - best) for stride in strides]
        with ThreadPoolExecutor(len(tried), thread_name_prefix="closure") as pool:
            found = list(pool.map(self._priced, self._closures, tried))
        for prices, (_, bound) in zip(tried, found, strict=True):
            if bound < self.bound:
                self.bound, self.bound_prices = bound, prices
        # Merging parts of equal share keeps the solution. Doing so only after a gain cannot cycle.
        if self.parts.max() > self._most_parts and self.value > self._coarsened_at:
            shares = np.zeros(self.parts.max() + 1)
            shares[self.parts] = self.shares
            self.parts = np.unique(shares.round(9), return_inverse=True)[1][self.parts]
            self._coarsened_at = self.value + 1e-9 * self._scale
        self.split(*(taken for taken, _ in found), seconds=seconds)

    def split(self, *masks: np.ndarray, seconds: float = np.inf) -> None:
        """Cuts the parts by some sets or numberings of the nodes, and solves the small programme."""
        for mask in masks:
            ways = int(mask.max(initial=0)) + 1
            parts = np.where(self._precedence.kind < 0, 0, 1 + ways * self.parts + mask)
            self.parts = (np.bincount(parts) > 0).cumsum()[parts] - 1
        before = self.value
        self._solve_parts(seconds)
        self._has_gained = self.value > before + 1e-9 * self._scale

    def _priced(self, closure: BestClosure, prices: np.ndarray) -> tuple[np.ndarray, float]:
        taken, surplus = closure(self.values - prices @ self.rows)
        return taken, surplus + float(prices @ self.limits) + self._from_columns(prices, 1)

    def program(self) -> Program:
        """The problem with one variable for each part. Its last rows are the given ones."""
        count = self.parts.max() + 1
        members = sparse.csr_array(
            (np.ones(len(self.parts)), self.parts, np.arange(len(self.parts) + 1))
        )
        needing, needed = np.divmod(
            np.unique(_part_arcs(self._precedence, self.parts, count)), count
        )
        places = np.tile(np.arange(len(needing)), 2), np.append(needing, needed)
        arcs = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(needing)), places), shape=(len(needing), count)
        )
        matrix = sparse.vstack([arcs, self.rows @ members], format="csr")
        values = np.bincount(self.parts, self.values * (self._precedence.kind >= 0))
        return Program(
            values,
            matrix,
            np.append(np.zeros(len(needing)), self.limits),
            np.ones(count),
            np.ones(count, bool),
        )

    def _solve_parts(self, seconds: float) -> None:
        program, count = self.program(), len(self.limits)
        arcs, parts, extra = len(program.limits) - count, len(program.values), len(self._gains)
        excess = -sparse.eye_array(len(program.limits), count, k=-arcs)
        unit = self._scale / WHOLE_VALUE
        gains = np.append(program.values, self._gains)
        costs = np.append(-gains / unit, np.full(count, PENALTY * WHOLE_VALUE))
        ends = np.column_stack([0 * costs, np.repeat([1, np.inf], [len(gains), count])])
        columns = [sparse.vstack([sparse.csr_array((arcs, extra)), self._columns])] if extra else []
        matrix = sparse.hstack([program.matrix, *columns, excess])
        found = linprog(costs, matrix, program.limits, bounds=ends, options={"time_limit": seconds})
        self.is_stuck = found.status != 0
        if self.is_stuck:
            return
        self.shares = found.x[self.parts] * (self._precedence.kind >= 0)
        self.amounts, self.excess = np.split(found.x[parts:], [extra])
        self.value = -found.fun * unit
        self.prices = np.maximum(-found.ineqlin.marginals[arcs:], 0) * unit


@kernel("i8[::1](Precedence, i8[::1], i8)")
def _part_arcs(precedence: Precedence, parts: np.ndarray, count: int) -> np.ndarray:
    """The arcs between parts, as `needing * count + needed`, with most repeats left out."""
    kind, ends, offsets = precedence.kind, precedence.ends, precedence.offsets
    found, recent = [0], np.full(2**16, -1)
    for node in range(len(kind)):
        for arc in range(ends[kind[node]], ends[kind[node] + 1] if kind[node] >= 0 else 0):
            other = node + offsets[arc]
            key = parts[node] * count + parts[other]
            if parts[other] != parts[node] and kind[other] >= 0 and recent[key % 65521] != key:
                recent[key % 65521] = key
                found.append(key)
    return np.array(found)[1:]
