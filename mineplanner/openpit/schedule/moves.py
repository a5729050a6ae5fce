"""The annealing's kernel, which moves blocks between periods and destinations."""

from typing import Annotated, NamedTuple

import numpy as np

from mineplanner.engine.kernels import helper, kernel
from mineplanner.openpit.schedule.links import Links

# The most blocks that one move may carry.
LARGEST_CONE = 40


class Blocks(NamedTuple):
    """`profits[block, destination]` and `uses[block, destination, resource]`.

    `windows` holds each block's first and last period. The last of the `discounts` is for never.
    The `overburden` is a mine's, or is empty.
    """

    profits: Annotated[np.ndarray, "f8[:, ::1]"]
    uses: Annotated[np.ndarray, "f8[:, :, ::1]"]
    windows: Annotated[np.ndarray, "i8[:, ::1]"]
    discounts: Annotated[np.ndarray, "f8[::1]"]
    overburden: Links


class Limits(NamedTuple):
    """By side (most, least), resource and period. `ends` are the limits, the least negated."""

    ends: Annotated[np.ndarray, "f8[:, :, ::1]"]
    prices: Annotated[np.ndarray, "f8[:, :, ::1]"]
    stiffness: Annotated[np.ndarray, "f8[:, :, ::1]"]
    wall: Annotated[np.ndarray, "f8[:, :, ::1]"]


class Terms(NamedTuple):
    """What a block does outside its own period.

    Block `n` has the general `entries[ends[n] : ends[n + 1]]`, each a period, a destination and a
    resource, with their `amounts`. At the destination `stocked` it goes to its `pile`, and
    `later[block, resource]` counts in each period by `spread[pile, period mined, resource]`. There
    the last resource is money.
    """

    ends: Annotated[np.ndarray, "i8[::1]"]
    entries: Annotated[np.ndarray, "i8[:, ::1]"]
    amounts: Annotated[np.ndarray, "f8[::1]"]
    stocked: int
    pile: Annotated[np.ndarray, "i8[::1]"]
    later: Annotated[np.ndarray, "f8[:, ::1]"]
    spread: Annotated[np.ndarray, "f8[:, :, :, ::1]"]


class Voids(NamedTuple):
    """The room for backfill. With no backfill, `ready` is empty.

    A void may be filled after the period in which it is `ready`: when it and every void that it
    would stand `on` has been mined. That is -1 for a block that leaves no void, and the last period
    for one that is not whole. By period, `counts` has the voids that become ready, and then the
    blocks at the `dump` that may be returned. Each of those takes `swell` voids and earns a `saving`.
    """

    on: Links
    is_rock: Annotated[np.ndarray, "b1[::1]"]
    is_whole: Annotated[np.ndarray, "b1[::1]"]
    may_return: Annotated[np.ndarray, "b1[::1]"]
    ready: Annotated[np.ndarray, "i8[::1]"]
    counts: Annotated[np.ndarray, "i8[:, ::1]"]
    dump: int
    swell: float
    saving: float


@kernel("f8(Voids, f8[::1])", allocates=False)
def _saved(voids: Voids, discounts: np.ndarray) -> float:
    room, saved = 0.0, 0.0
    for period in range(1, voids.counts.shape[1] - 1):
        room += voids.counts[0, period - 1] / voids.swell
        returned = min(room, voids.counts[1, period])
        room, saved = room - returned, saved + discounts[period] * returned
    return saved * voids.saving


@kernel("void(Voids, i8[::1], i8[:, ::1], i8, i8[:, ::1])", allocates=False)
def _follow_voids(
    voids: Voids, period: np.ndarray, moved: np.ndarray, size: int, queue: np.ndarray
) -> None:
    """Brings `ready` up to date above some moved blocks. `queue` is a ring, and who is in it."""
    ends, members, ready, counts = voids.on.ends, voids.on.members, voids.ready, voids.counts
    never, first, count = counts.shape[1] - 1, 0, len(ready)
    for n in range(size):
        queue[0, n], queue[1, moved[n, 0]] = moved[n, 0], 1
    while size:
        block = queue[0, first]
        queue[1, block], first, size, own = 0, first + 1 if first + 1 < count else 0, size - 1, -1
        if voids.is_rock[block] and period[block] < never:
            own = period[block] if voids.is_whole[block] else never - 1
            for link in range(ends[0, block], ends[0, block + 1]):
                own = max(own, ready[members[link]])
        if own == ready[block]:
            continue
        counts[0, ready[block]] -= 1
        counts[0, own] += 1
        ready[block] = own
        for link in range(ends[1, block], ends[1, block + 1]):
            if not queue[1, members[link]]:
                queue[0, (first + size) % count], queue[1, members[link]] = members[link], 1
                size += 1


@kernel("f8[:, :, :, ::1](Limits)")
def side_by_side(limits: Limits) -> np.ndarray:
    """By resource, period and side: the limit, its price, its stiffness and its wall."""
    sides, resources, periods = limits.ends.shape
    table = np.empty((resources, periods, sides, 4))
    for side, resource, period in np.ndindex(sides, resources, periods):
        table[resource, period, side, 0] = limits.ends[side, resource, period]
        table[resource, period, side, 1] = limits.prices[side, resource, period]
        table[resource, period, side, 2] = limits.stiffness[side, resource, period]
        table[resource, period, side, 3] = limits.wall[side, resource, period]
    return table


@helper
def penalty(table: np.ndarray, resource: int, period: int, used: float) -> float:
    total = 0.0
    for side in range(2):
        excess = (used if side == 0 else -used) - table[resource, period, side, 0]
        stiffness = table[resource, period, side, 2]
        price = table[resource, period, side, 1] + stiffness * excess
        if price > 0:
            total += price * price / (2 * stiffness)
            if excess > 1e-12:
                total += table[resource, period, side, 3] * (1 + excess)
    return total


@helper
def _price(table: np.ndarray, resource: int, period: int, used: float) -> float:
    """The penalty's slope, short of the wall."""
    price = 0.0
    for side in range(2):
        sign = 1.0 - 2 * side
        excess = sign * used - table[resource, period, side, 0]
        price += sign * max(
            0.0, table[resource, period, side, 1] + table[resource, period, side, 2] * excess
        )
    return price


@helper
def _charge(
    table: np.ndarray, used: np.ndarray, resource: int, period: int, amount: float, is_booked: bool
) -> float:
    """What a further amount adds to a limit's penalty."""
    before = used[resource, period]
    if is_booked:
        used[resource, period] += amount
    return penalty(table, resource, period, before + amount) - penalty(
        table, resource, period, before
    )


@kernel("f8(Terms, f8[:, :, :, ::1], f8[:, ::1], i8, i8, i8, f8, b1)")
def _gain_beyond(
    terms: Terms,
    table: np.ndarray,
    used: np.ndarray,
    block: int,
    destination: int,
    period: int,
    sign: float,
    is_booked: bool,
) -> float:
    gain = 0.0
    for entry in range(terms.ends[block], terms.ends[block + 1]):
        if terms.entries[entry, 0] == period and terms.entries[entry, 1] == destination:
            amount = sign * terms.amounts[entry]
            gain -= _charge(table, used, terms.entries[entry, 2], 0, amount, is_booked)
    if destination == terms.stocked and terms.pile[block] >= 0:
        pile, money = terms.pile[block], terms.later.shape[1] - 1
        for resource in range(money + 1):
            for own in range(period, used.shape[1] if terms.later[block, resource] else 0):
                amount = (
                    sign * terms.later[block, resource] * terms.spread[pile, period, resource, own]
                )
                if resource == money:
                    gain += amount
                elif amount:
                    gain -= _charge(table, used, resource, own, amount, is_booked)
    return gain


@helper
def _gather(
    ends: np.ndarray,
    members: np.ndarray,
    period: np.ndarray,
    moved: np.ndarray,
    block: int,
    target: int,
    most: int,
) -> int:
    """Moves a block to `target` with all that must go too. Returns how many, negative if too many."""
    is_later = target > period[block]
    moved[0, 0], moved[0, 1], period[block] = block, period[block], target
    done, size, way = 0, 1, int(is_later)
    while done < size and target != moved[0, 1]:
        for link in range(ends[way, moved[done, 0]], ends[way, moved[done, 0] + 1]):
            other = members[link]
            if period[other] != target and (period[other] < target) == is_later:
                if size == most:
                    return -size
                moved[size, 0], moved[size, 1], period[other] = other, period[other], target
                size += 1
        done += 1
    return size


@helper
def _sinks_too_fast(
    ends: np.ndarray, members: np.ndarray, period: np.ndarray, block: int, way: int, never: int
) -> bool:
    """Whether it is not after its overburden or, with a `way` of 1, before the blocks under it."""
    for link in range(ends[way, block], ends[way, block + 1]):
        upper, lower = (block, members[link]) if way else (members[link], block)
        if period[upper] >= period[lower] and period[lower] < never:
            return True
    return False


@kernel("void(Links, Blocks, Terms, Voids, Limits, f8[:, ::1], i8[::1], i8[::1], i8, f8, b1, i8)")
def move_blocks(
    links: Links,
    blocks: Blocks,
    terms: Terms,
    voids: Voids,
    limits: Limits,
    used: np.ndarray,
    period: np.ndarray,
    destination: np.ndarray,
    moves: int,
    heat: float,
    is_walled: bool,
    seed: int,
) -> None:
    profits, uses, windows, discounts = (
        blocks.profits,
        blocks.uses,
        blocks.windows,
        blocks.discounts,
    )
    ends, members, table = links.ends, links.members, side_by_side(limits)
    never, moved = len(discounts) - 1, np.empty((LARGEST_CONE, 3), np.int64)
    over_ends, over_members = blocks.overburden.ends, blocks.overburden.members
    stocked, has_general = terms.stocked, len(terms.amounts) > 0
    queue, has_voids = np.zeros((2, len(voids.ready)), np.int64), len(voids.ready) > 0
    on_ends, on_members, ready, saving = voids.on.ends, voids.on.members, voids.ready, voids.saving
    saved, dump, may_return, counts = (
        _saved(voids, discounts),
        voids.dump,
        voids.may_return,
        voids.counts,
    )

    def gain_of(block: int, place: int, when: int, sign: float, is_booked: bool) -> float:
        """From adding a block to a destination and period, or with a sign of -1 taking it out."""
        if when == never:
            return 0.0
        if has_voids and is_booked and place == dump and may_return[block]:
            counts[1, when] += int(sign)
        gain = sign * discounts[when] * profits[block, place]
        for resource in range(uses.shape[2]):
            amount = sign * uses[block, place, resource]
            if amount != 0:
                gain -= _charge(table, used, resource, when, amount, is_booked)
        if has_general or place == stocked:
            gain += _gain_beyond(terms, table, used, block, place, when, sign, is_booked)
        return gain

    def hope_of(block: int, place: int, when: int) -> float:
        """A block's worth at the limits' present prices. A move gains no more than by these."""
        if when == never:
            return 0.0
        worth = discounts[when] * profits[block, place]
        for resource in range(uses.shape[2]):
            worth -= uses[block, place, resource] * _price(
                table, resource, when, used[resource, when]
            )
        return worth

    def may_save(block: int, start: int, target: int, size: int) -> float:
        """A block makes room only if its void waited for nothing else, and it comes sooner or never."""
        is_last = start == ready[block] and (target < start or target == never)
        for link in range(on_ends[0, block], on_ends[0, block + 1] if is_last else 0):
            is_last = is_last and ready[on_members[link]] < start
        return (
            np.inf
            if is_last
            else saving * (size - 1 + may_return[block] * (destination[block] == dump))
        )

    is_convex = stocked < 0 and not has_general and not is_walled
    state, block = np.uint64(seed + 1), -1
    for _ in range(moves):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        draw, block = np.int64(state >> np.uint64(20)), block + 1 if block + 1 < len(period) else 0
        luck, draw = draw & 0xFFFFFF, draw >> 24
        start = period[block]
        target = start + 2 * (draw & 1) - 1
        if draw & 30 == 0:  # now and then anywhere, which may be only another destination
            target = start if draw & 32 else (draw >> 12) % (never + 1)
        if windows[block, 0] == windows[block, 1]:
            target = start
        if not windows[block, 0] <= target <= windows[block, 1]:
            continue
        most = LARGEST_CONE if draw & 960 == 0 else 4 if draw & 64 else 1
        size, gain, needed = _gather(ends, members, period, moved, block, target, most), 0.0, 0.0
        if size > 0:
            needed = heat * discounts[min(start, target)] * np.log((luck + 1) / 2**24)
        if size > 0 and is_convex:
            hope = 0.0
            for n in range(size):
                best = -np.inf
                for choice in range(profits.shape[1]):
                    best = max(best, hope_of(moved[n, 0], choice, target))
                hope += best - hope_of(moved[n, 0], destination[moved[n, 0]], moved[n, 1])
            if has_voids:
                hope += may_save(block, start, target, size)
            size = size if hope > needed else -size
        for n in range(size if len(over_members) else 0):
            way = int(target > start)
            if _sinks_too_fast(over_ends, over_members, period, moved[n, 0], way, never):
                size = -size
                break
        for n in range(size):
            own = moved[n, 0]
            moved[n, 2], best = destination[own], -np.inf
            gain += gain_of(own, destination[own], moved[n, 1], -1.0, True)
            for choice in range(profits.shape[1] if target < never else 0):
                worth = gain_of(own, choice, target, 1.0, False)
                if worth > best:
                    best, destination[own] = worth, choice
            gain += gain_of(own, destination[own], target, 1.0, True)
            if not windows[own, 0] <= target <= windows[own, 1]:
                gain = -np.inf
        is_followed, now = has_voids and size > 0 and gain > -np.inf, saved
        if is_followed:
            _follow_voids(voids, period, moved, size, queue)
            now = _saved(voids, discounts)
        if size > 0 and gain + now - saved >= needed:
            saved = now
            continue
        for n in range(abs(size)):
            own = moved[n, 0]
            period[own] = moved[n, 1]
            for sign in (-1.0, 1.0):
                if size > 0:
                    gain_of(own, destination[own], target if sign < 0 else period[own], sign, True)
                    destination[own] = moved[n, 2]
        if is_followed:
            _follow_voids(voids, period, moved, size, queue)
