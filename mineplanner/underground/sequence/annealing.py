"""Improves a sequence by annealing: move a stope, swap two, or swap two periods.

Every move keeps the rules, but for the least production, which costs a penalty until it is met.
"""

from typing import cast

import numpy as np

from mineplanner.engine.kernels import helper, kernel
from mineplanner.engine.progress import Progress
from mineplanner.underground.sequence.network import Network

STAGES = 40
HOTTEST, COLDEST = 0.01, 2e-5

# Each stope's neighbours as ends and members: across walls, then with their spacings and orders.
Links = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
# Each stope's period; each period's stopes, their count, and its loads.
State = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def anneal(
    network: Network,
    worth: np.ndarray,
    start: np.ndarray | None,
    moves: int,
    seed: int,
    progress: Progress,
) -> np.ndarray | None:
    """The best sequence that `moves` moves find from `start`, or None if they find none."""
    spacing, order = network.spacing, (network.before - network.before.T).tocsr()
    orders = np.asarray(order[spacing.nonzero()]).ravel() if spacing.nnz else np.zeros(0)
    own = (
        network.walls.indptr,
        network.walls.indices,
        spacing.indptr,
        spacing.indices,
        spacing.data,
        orders,
    )
    links = cast(Links, tuple(np.array(part, np.int64) for part in own))
    room = max(network.most_in_a_period(group) for group in np.unique(network.group)) + 2
    periods = (network.pins if start is None else start).copy()
    best, best_worth = None, -np.inf
    # An empty sequence is first filled from the richest stope down.
    richest = np.argsort(
        -worth / np.maximum(network.loads[0], network.loads[1] * 1e-9), kind="stable"
    )
    unplaced = richest[(worth[richest] > 0) & (periods[richest] < 0)]
    for stage, heat in enumerate(np.geomspace(HOTTEST, COLDEST, STAGES) * np.abs(worth).mean()):
        found = _anneal(
            links,
            network.group,
            network.loads,
            network.limits * (1 + 1e-12),
            network.least,
            network.pins,
            worth,
            network.discounts,
            periods,
            room,
            unplaced[: len(unplaced) * (stage == 0)],
            moves // STAGES,
            heat,
            seed * STAGES + stage,
        )
        if len(found) and network.worth_of(worth, found) > best_worth:
            best, best_worth = found, network.worth_of(worth, found)
        if progress.must_stop:
            break
    return best


@helper
def _put(state: State, loads: np.ndarray, stope: int, period: int) -> None:
    periods, members, counts, used = state
    old = periods[stope]
    if old >= 0:
        place = 0
        while members[old, place] != stope:
            place += 1
        counts[old] -= 1
        members[old, place] = members[old, counts[old]]
    if period >= 0:
        members[period, counts[period]] = stope
        counts[period] += 1
    periods[stope] = period
    for kind in range(2):  # the last row takes what is never mined
        used[old, kind] -= loads[kind, stope]
        used[period, kind] += loads[kind, stope]


@helper
def _keeps_rules(
    state: State, links: Links, group: np.ndarray, limits: np.ndarray, stope: int
) -> bool:
    periods, members, counts, used = state
    wall_ends, walls, ends, others, spacings, orders = links
    period = periods[stope]
    if period < 0:
        return True
    if used[period, 0] > limits[0] or used[period, 1] > limits[1]:
        return False
    for n in range(counts[period]):
        if group[members[period, n]] != group[stope]:
            return False
    for n in range(ends[stope], ends[stope + 1]):
        apart = periods[others[n]] - period
        if periods[others[n]] >= 0 and (abs(apart) < spacings[n] or apart * orders[n] < 0):
            return False
    for n in range(wall_ends[stope], wall_ends[stope + 1]):
        neighbour = walls[n]
        if 0 <= periods[neighbour] < period:  # its fill must not be bared on two sides at once
            for m in range(wall_ends[neighbour], wall_ends[neighbour + 1]):
                if walls[m] != stope and periods[walls[m]] == period:
                    return False
        elif periods[neighbour] > period:  # nor this stope's own
            for m in range(wall_ends[stope], n):
                if periods[walls[m]] == periods[neighbour]:
                    return False
    return True


@helper
def _lack(used: np.ndarray, period: int, least: float) -> float:
    return (
        0.0
        if period < 0 or used[period, 0] >= least * (1 - 1e-12)
        else 1.5 - used[period, 0] / least
    )


@kernel(
    "i8[::1](UniTuple(i8[::1], 6), i8[::1], f8[:, ::1], f8[::1], f8, i8[::1], f8[::1], f8[::1],"
    " i8[::1], i8, i8[::1], i8, f8, i8)"
)
def _anneal(
    links: Links,
    group: np.ndarray,
    loads: np.ndarray,
    limits: np.ndarray,
    least: float,
    pins: np.ndarray,
    worth: np.ndarray,
    discounts: np.ndarray,
    periods: np.ndarray,
    room: int,
    unplaced: np.ndarray,
    moves: int,
    heat: float,
    seed: int,
) -> np.ndarray:
    """Changes `periods`. Returns the best sequence on the way, or an empty array if none was whole."""
    np.random.seed(seed % 2**31)
    span, count, given = len(discounts), len(worth), periods.copy()
    factors, counts, used = (
        np.append(discounts, 0.0),
        np.zeros(span, np.int64),
        np.zeros((span + 1, 2)),
    )
    members = np.zeros((span, 2 * room), np.int64)
    state = periods, members, counts, used
    periods[:] = -1
    for stope in range(count):
        _put(state, loads, stope, given[stope])
    for stope in unplaced:
        for period in range(span):
            _put(state, loads, stope, period)
            if _keeps_rules(state, links, group, limits, stope):
                break
            _put(state, loads, stope, -1)

    last, lacking, penalty = periods.max(), 0.0, 2 * np.abs(worth).mean()
    for period in range(last + 1):
        lacking += _lack(used, period, least)
    gained, best_gain, best = 0.0, -np.inf, periods[:0].copy()
    moved = np.zeros(2 * room, np.int64)
    for move in range(moves + 1):
        is_due = move % count == 0 or move == moves or not len(best)  # copying costs `count`
        if is_due and lacking < 1e-6 and gained > best_gain:
            best, best_gain = periods.copy(), gained
        stope, kind = np.random.randint(count), np.random.random()
        one = periods[stope]
        # The other period is most often near, sometimes anywhere, and sometimes never.
        other = (one if one >= 0 else last) + int(
            np.random.normal() * 1.5 * 4 ** np.random.randint(3)
        )
        if np.random.random() < 0.1:
            other = np.random.randint(-1, last + 2)
        other = other if 0 <= other < span else -1
        if other == one or other > last + 1:
            continue
        moved[0], size, first = stope, 1, 1
        if kind < 0.15 and one >= 0 and other >= 0:
            first, size = counts[one], counts[one] + counts[other]
            moved[:first], moved[first:size] = members[one, :first], members[other, : size - first]
        elif kind < 0.75 and other >= 0 and counts[other]:
            moved[1], size = members[other, np.random.randint(counts[other])], 2
        gain, is_pinned = 0.0, False
        for n in range(size):
            gain += worth[moved[n]] * (factors[other] - factors[one]) * (1 if n < first else -1)
            is_pinned |= pins[moved[n]] >= 0
        scale = max(factors[one], factors[other])
        allowance = -heat * scale * np.log(np.random.random() + 1e-300)
        if is_pinned or gain + penalty * lacking < -allowance:
            continue

        lack = -_lack(used, one, least) - (_lack(used, other, least) if other <= last else 0.0)
        for n in range(size):
            _put(state, loads, moved[n], other if n < first else one)
        lack += _lack(used, one, least) + _lack(used, other, least)
        new_last = max(last, other)
        while new_last >= 0 and counts[new_last] == 0:
            lack -= _lack(used, new_last, least)
            new_last -= 1
        is_kept = gain - penalty * scale * lack >= -allowance
        for n in range(size):
            is_kept = is_kept and _keeps_rules(state, links, group, limits, moved[n])
        if is_kept:
            gained, lacking, last = gained + gain, lacking + lack, new_last
        else:
            for n in range(size):
                _put(state, loads, moved[n], one if n < first else other)
    return best
