"""Bounds on a sequence's value, and its whole integer programme.

Discounting makes the value a weighted sum of the worth mined by the end of each period. Each of
those is at most the best that so many periods could hold in any order, which is a small programme.
"""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mineplanner.engine.program import Program, ProgramBuilder, solve_program
from mineplanner.engine.progress import Progress
from mineplanner.underground.sequence.network import Network

MOST_TANGENTS = 60


class Horizons:
    """`most[t]` bounds the worth that is mined up to and in period `t`."""

    def __init__(self, network: Network, worth: np.ndarray) -> None:
        self._network, self._worth = network, worth
        self._weights = -np.diff(network.discounts, append=0.0)
        self.most = np.full(len(self._weights), np.maximum(worth, 0) @ network.fits)
        self._is_solved = self._weights <= 0

    @property
    def bound(self) -> float:
        return float(self._weights @ self.most)

    def relax(self, progress: Progress) -> None:
        """The linear programme's value is concave in the periods, so its tangents bound it."""
        pins, span = self._network.pins, len(self.most)
        stage = np.searchsorted(np.sort(pins[pins >= 0]), np.arange(span), side="right")
        tried = {
            *np.geomspace(1, span, MOST_TANGENTS).astype(int) - 1,
            *pins[pins >= 0],
            *np.flatnonzero(self._weights > 0.05),
        }
        for period in sorted(tried):
            program, fixed = self._program(period, is_whole=False)
            ends = np.column_stack([fixed, np.where(program.upper > 0, program.upper, fixed)])
            found = linprog(-program.values, program.matrix, program.limits, bounds=ends)
            if found.success:
                later = np.flatnonzero(stage == stage[period])
                tangent = -found.fun - found.ineqlin.marginals[0] * (later - period)
                self.most[later] = np.minimum(self.most[later], tangent + 1e-12 * abs(found.fun))
            if progress.must_stop:
                return

    def tighten(self, periods: np.ndarray, count: int, progress: Progress) -> None:
        """Has SCIP solve the `count` horizons that stand furthest above a sequence's own worth."""
        mined = np.bincount(
            periods[periods >= 0], self._worth[periods >= 0], len(self.most)
        ).cumsum()
        excess = np.where(self._is_solved, 0, self._weights * (self.most - mined))
        for period in np.argsort(-excess, kind="stable")[
            : min(count, int((excess > 1e-9 * abs(self.bound)).sum()))
        ]:
            program, fixed = self._program(period, is_whole=True)
            slack = progress.settings.gap / 10 * abs(self.most[period])
            bound = solve_program(
                program, progress, program.upper > 0, None, slack, 20, True, fixed
            ).bound
            self.most[period], self._is_solved[period] = min(self.most[period], bound), True
            if progress.must_stop:
                return

    def _program(self, period: int, is_whole: bool) -> tuple[Program, np.ndarray]:
        """A variable for each stope, and for each level the number of periods spent on it."""
        network, builder = self._network, ProgramBuilder()
        taken = builder.variables(self._worth, network.fits & (network.pins < 0), is_whole)
        spent = builder.variables(np.zeros(network.group.max() + 1), np.inf, is_whole)
        builder.put(builder.rows([period + 1]), spent)
        _add_period_rows(builder, network, taken[:, None], spent[:, None])
        is_pinned = (network.pins >= 0) & (network.pins <= period)
        return builder.build(), np.append(is_pinned, np.zeros(len(spent)))


def _add_period_rows(
    builder: ProgramBuilder, network: Network, taken: np.ndarray, spent: np.ndarray
) -> None:
    """What periods spent on a level allow of its stopes. Both arrays have a column for each period."""
    group = network.group
    counts = np.array([network.most_in_a_period(own) for own in range(len(spent))])
    limits = [
        (load / limit, np.ones(len(spent)))
        for load, limit in zip(network.loads, network.limits, strict=True)
        if limit < np.inf
    ]
    # A stope over a third of a limit takes, in effect, half a period; and so on for other parts.
    limits += [
        (np.floor((n + 1) * load * (1 - 1e-9)) / n, most)
        for load, most in limits
        for n in (1, 2, 3)
    ]
    for load, most in [*limits, (np.ones(len(group)), counts)]:
        rows = builder.rows(np.zeros(spent.shape))
        builder.put(rows[group], taken, load[:, None])
        builder.put(rows, spent, -most[:, None])
    builder.at_most(taken, spent[group])
    one, other = sparse.triu(network.spacing).nonzero()
    one, other = one[group[one] == group[other]], other[group[one] == group[other]]
    rows = builder.rows(np.zeros(taken[one].shape))
    builder.put(rows, [taken[one], taken[other]])
    builder.put(rows, spent[group[one]], -1.0)


class WholeProgram:
    """The sequence with a variable for each stope and period, and one for each level and period."""

    def __init__(self, network: Network, worth: np.ndarray) -> None:
        self._network, builder, span = network, ProgramBuilder(), len(network.discounts)
        taken = self._taken = builder.variables(np.outer(worth, network.discounts))
        spent = self._spent = builder.variables(np.zeros((network.group.max() + 1, span)))
        by = self._by = builder.variables(np.zeros(taken.shape), whole=False)
        for sign in (1.0, -1.0):  # `by` is the running sum of `taken`
            rows = builder.rows(np.zeros(taken.shape))
            builder.put(rows, by, sign)
            builder.put(rows, taken, -sign)
            builder.put(rows[:, 1:], by[:, :-1], -sign)
        builder.put(builder.rows(np.ones(span)), spent)
        _add_period_rows(builder, network, taken, spent)
        pinned = np.flatnonzero(network.pins >= 0)
        builder.put(builder.rows(-np.ones(len(pinned))), taken[pinned, network.pins[pinned]], -1.0)
        if network.least:
            rows = builder.rows(np.zeros(spent.shape))
            builder.put(rows[network.group], taken, -network.loads[0][:, None] / network.least)
            builder.put(rows, spent)
            rows = builder.rows(np.zeros(span - 1))
            builder.put(rows, spent[:, 1:])
            builder.put(rows, spent[:, :-1], -1.0)
        self._add_ground_rules(builder)
        self.program = builder.build()

    def _add_ground_rules(self, builder: ProgramBuilder) -> None:
        network, taken, by = self._network, self._taken, self._by
        spacing, span = sparse.triu(network.spacing).tocoo(), taken.shape[1]
        for apart in np.unique(spacing.data[spacing.data > 1]).tolist():
            pairs = np.array([spacing.row, spacing.col])[:, spacing.data == apart]
            rows = builder.rows(np.ones((pairs.shape[1], span)))
            builder.put(rows, by[pairs])
            builder.put(rows[:, apart:], by[pairs][:, :, : max(0, span - apart)], -1.0)
        first, second = network.before.nonzero()
        rows = builder.rows(np.ones((len(first), span)))
        builder.put(rows, [by[first, -1:].repeat(span, 1), by[second]])
        builder.put(rows[:, 1:], by[first, :-1], -1.0)
        ends, walls = network.walls.indptr, network.walls.indices
        triples = [
            (f, a, b)
            for f in range(len(taken))
            for a, b in combinations(walls[ends[f] : ends[f + 1]], 2)
            if network.group[a] == network.group[b]
        ]
        filled, one, other = np.array(triples, int).reshape(-1, 3).T
        rows = builder.rows(np.ones((len(filled), span - 1)))
        builder.put(rows, [by[filled, :-1], taken[one, 1:], taken[other, 1:]])
        builder.put(rows, self._spent[network.group[one], 1:], -1.0)

    def solve(
        self, start: np.ndarray | None, slack: float, progress: Progress
    ) -> tuple[np.ndarray | None, float]:
        x = None
        if start is not None:
            x, mined = np.zeros(len(self.program.values)), np.flatnonzero(start >= 0)
            x[self._taken[mined, start[mined]]] = x[
                self._spent[self._network.group[mined], start[mined]]
            ] = 1
            x[self._by] = x[self._taken].cumsum(axis=1)
        x, bound = solve_program(self.program, progress, start=x, slack=slack)
        return None if x is None else np.where(
            x[self._taken].any(axis=1), x[self._taken].argmax(axis=1), -1
        ), bound
