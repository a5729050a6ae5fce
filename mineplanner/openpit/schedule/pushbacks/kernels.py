"""Anneals the pushbacks' shapes together with the order of their benches.

A panel is one bench of one pushback. A design is valued by working each pushback, from the inside
out, down to its level for the period or until the period's tonnes are used. The value of a period's
rock at its best destinations is the least of some sums, each of which prices the plant's limits in
its own way.
"""

from typing import Annotated, NamedTuple

import numpy as np

from mineplanner.engine.kernels import helper, kernel
from mineplanner.openpit.schedule.links import Links

# In `Design.lattice`; rock that stays has the number of pushbacks.
AIR = -1
# Columns of `Design.tallies`.
BLOCKS, NARROW = range(2)


class Site(NamedTuple):
    """`place[block]` is its bench from the top, x and y; `block_at` is the reverse, or -1.

    `worth[block]` holds its tonnes and then its value at each set of prices, to which
    `room[period]` adds the priced limits. Unless it is empty, `leads[pushback, bench, heading]` says
    at even steps of a sweep how far the worth so far is ahead of the panel's average. Walls move
    by patches that are a few times `reach` long.
    """

    place: Annotated[np.ndarray, "i8[:, ::1]"]
    block_at: Annotated[np.ndarray, "i4[:, :, ::1]"]
    worth: Annotated[np.ndarray, "f8[:, ::1]"]
    room: Annotated[np.ndarray, "f8[:, ::1]"]
    leads: Annotated[np.ndarray, "f8[:, :, :, :, ::1]"]
    least_mined: Annotated[np.ndarray, "f8[::1]"]
    most_mined: Annotated[np.ndarray, "f8[::1]"]
    discounts: Annotated[np.ndarray, "f8[::1]"]
    width_z: int
    width_x: int
    width_y: int
    reach: float
    most_benches: int


class Charges(NamedTuple):
    """What the annealing pays for a `narrow` block, a `face` between pushbacks, and a broken rule.

    `too_narrow` is for each narrow block past a share of `taper`, and `broken` for each block, of
    `tonnes`, by which another rule is missed. A pushback's tonnes lie
    between the larger of `smallest` and a `share` of the pit's, and `largest`.
    """

    narrow: float
    face: float
    too_narrow: float
    broken: float
    tonnes: float
    taper: float
    share: float
    smallest: float
    largest: float


class Design(NamedTuple):
    """`pushback` is by block, and `lattice` the same by place.

    `levels[pushback, period]` is how many benches down it may go by the period's end, and
    `headings[pushback, bench]` the way in which a panel is swept. The rest follows from those: the
    levels that are `reached`; `panels` sums the blocks' worth, `counts` their number,
    `fill[pushback]` is how much of the square at each corner is its own or air, and `cover` how many
    full squares a cell lies in. After the pushbacks, these and `tallies` may go on to the pits in
    which they end. `mined` is room to work in.
    """

    pushback: Annotated[np.ndarray, "i8[::1]"]
    lattice: Annotated[np.ndarray, "i1[:, :, ::1]"]
    levels: Annotated[np.ndarray, "f8[:, ::1]"]
    headings: Annotated[np.ndarray, "i8[:, ::1]"]
    reached: Annotated[np.ndarray, "f8[:, ::1]"]
    panels: Annotated[np.ndarray, "f8[:, :, ::1]"]
    counts: Annotated[np.ndarray, "i8[:, ::1]"]
    fill: Annotated[np.ndarray, "i4[:, :, :, ::1]"]
    cover: Annotated[np.ndarray, "i4[:, :, :, ::1]"]
    tallies: Annotated[np.ndarray, "i8[:, ::1]"]
    mined: Annotated[np.ndarray, "f8[::1]"]


@kernel("f8(Site, Design, Charges)", allocates=False)
def worth_of(site: Site, design: Design, charges: Charges) -> float:
    """The present value, less the charges for sizes, minimum tonnes and rock that is never reached."""
    panels, counts, reached, room = design.panels, design.counts, design.reached, site.room
    count, benches, width = panels.shape
    mined, span, leads = design.mined, len(site.discounts), site.leads
    levels, headings = design.levels, design.headings
    whole, worth, missed = 0.0, 0.0, 0.0
    for own in range(count):
        for z in range(benches):
            whole += panels[own, z, 0]
    least = max(charges.smallest, charges.share * whole)
    for own in range(count):
        size = 0.0
        for z in range(benches):
            size += panels[own, z, 0]
        missed += max(0.0, least - size) + max(0.0, size - charges.largest)
    for period in range(span):
        for n in range(width):
            mined[n] = 0.0
        spare, top, highest = site.most_mined[period], benches, benches
        for own in range(count):
            level = reached[own, period - 1] if period else 0.0
            aim = levels[own, period] if period < span - 1 else np.inf
            for z in range(int(level), benches):
                if counts[own, z] > 0:
                    # Pushbacks that lie one beneath another share one sinking rate.
                    top = min(top, z)
                    # A pushback works a bench only once those inside it have reached that bench.
                    if z > highest or z - top >= site.most_benches or spare <= 0 or aim <= level:
                        break
                    end, tonnes = min(aim, z + 1.0), panels[own, z, 0]
                    if (end - level) * tonnes > spare:
                        end, spare = level + spare / tonnes, 0.0
                    spare -= (end - level) * tonnes
                    for n in range(width):
                        mined[n] += (end - level) * panels[own, z, n]
                    for side in range(2 if len(leads) and end - level < 1 else 0):
                        place = ((end if side else level) - z) * (leads.shape[3] - 1)
                        step, way = min(int(place), leads.shape[3] - 2), headings[own, z]
                        for n in range(1, width):
                            low, high = leads[own, z, way, step, n], leads[own, z, way, step + 1, n]
                            mined[n] += (2 * side - 1) * (low + (place - step) * (high - low))
                    level = end
                    if end < z + 1:
                        break
                level = z + 1.0
            reached[own, period], highest = level, min(highest, int(level))
        cash = np.inf
        for n in range(1, width):
            cash = min(cash, mined[n] + room[period, n])
        worth += site.discounts[period] * cash
        missed += max(0.0, site.least_mined[period] - mined[0])
        whole -= mined[0]
    return worth - charges.broken * (missed + whole) / charges.tonnes


@kernel("UniTuple(f8, 2)(Design, Charges)", allocates=False)
def for_narrow(design: Design, charges: Charges) -> tuple[float, float]:
    """The whole charge for narrow blocks, and its part for those that break a rule."""
    tallies, plain, broken = design.tallies, 0.0, 0.0
    for own in range(len(tallies)):
        narrow = tallies[own, NARROW]
        if own < len(design.counts):
            plain += charges.narrow * narrow
            broken += charges.too_narrow * max(0.0, narrow - charges.taper * tallies[own, BLOCKS])
        else:
            broken += charges.too_narrow * narrow
    return plain + broken, broken


@kernel("void(Site, Design, i8, i8, i8)", allocates=False)
def _count_squares(site: Site, design: Design, block: int, own: int, sign: int) -> None:
    """Adds a block to a pushback's squares, or with a sign of -1 takes it out."""
    fill, cover, lattice, tallies = design.fill, design.cover, design.lattice, design.tallies
    z, x, y = site.place[block, 0], site.place[block, 1], site.place[block, 2]
    wz, wx, wy = site.width_z, site.width_x, site.width_y
    tallies[own, BLOCKS] += sign
    tallies[own, NARROW] += sign  # it comes and goes with no cover
    for k in range(z, min(z + wz, fill.shape[1])):
        for i in range(max(0, x - wx + 1), min(x + 1, fill.shape[2])):
            for j in range(max(0, y - wy + 1), min(y + 1, fill.shape[3])):
                fill[own, k, i, j] += sign
                if fill[own, k, i, j] + (sign < 0) < wz * wx * wy:
                    continue
                for c in range(max(0, k - wz + 1), k + 1):
                    for a in range(i, i + wx):
                        for b in range(j, j + wy):
                            cover[own, c, a, b] += sign
                            if cover[own, c, a, b] == (sign > 0) and lattice[c, a, b] != AIR:
                                tallies[own, NARROW] -= sign


@kernel("void(Site, Design, i8, i8, i8)", allocates=False)
def _hand_over(site: Site, design: Design, block: int, old: int, new: int) -> None:
    """Moves a block between two pushbacks' squares, and those of the pits that they end in."""
    count, z, x, y = (
        len(design.counts),
        site.place[block, 0],
        site.place[block, 1],
        site.place[block, 2],
    )
    if design.lattice[z, x, y] == AIR:
        return
    for own, sign in ((old, -1), (new, 1)):
        if own < count:
            _count_squares(site, design, block, own, sign)
    for pit in range(count + min(old, new), min(count + max(old, new), len(design.tallies))):
        _count_squares(site, design, block, pit, 1 if new < old else -1)


@kernel("UniTuple(i8, 2)(Site, Design, i8[:, ::1], i8, i8, b1)", allocates=False)
def _count_panels(
    site: Site, design: Design, moved: np.ndarray, size: int, target: int, is_undone: bool
) -> tuple[int, int]:
    """Books moved blocks in their panels and on the lattice.

    Returns the faces that this adds, and how often it touches a narrow block.
    """
    lattice, panels, counts, worth = design.lattice, design.panels, design.counts, site.worth
    cover, faces, touches = design.cover, 0, 0
    for n in range(size):
        block, old, new = moved[n, 0], moved[n, 1], target
        if is_undone:
            old, new = new, old
        z, x, y = site.place[block, 0], site.place[block, 1], site.place[block, 2]
        if lattice[z, x, y] == AIR:
            continue
        lattice[z, x, y] = new
        for own, sign in ((old, -1), (new, 1)):
            if own < len(counts):
                counts[own, z] += sign
                for column in range(worth.shape[1]):
                    panels[own, z, column] += sign * worth[block, column]
        for i, j in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
            if 0 <= i < lattice.shape[1] and 0 <= j < lattice.shape[2]:
                faces += int(lattice[z, i, j] == old) - int(lattice[z, i, j] == new)
                other = lattice[z, i, j]
                touches += 0 <= other < len(counts) and cover[other, z, i, j] == 0
        touches += old < len(counts) and cover[old, z, x, y] == 0
    return faces, touches


@kernel("UniTuple(i8, 2)(Site, Design, Links, i8[:, ::1], i8[::1])", allocates=False)
def _shift_wall(
    site: Site, design: Design, links: Links, moved: np.ndarray, narrow: np.ndarray
) -> tuple[int, int]:
    """Gives a patch at some wall to the pushback across it, with all that the slopes then ask.

    Returns how many blocks moved, negative if they were too many, and to which pushback. Now and
    then it looks beside a `narrow` block.
    """
    lattice, pushback, place = design.lattice, design.pushback, site.place
    nz, nx, ny = lattice.shape
    is_beside, z, x, y, way, old, target = np.random.random() < 0.15, 0, 0, 0, 0, 0, AIR
    for attempt in range(300):
        block, way, aside = np.random.randint(len(pushback)), np.random.randint(5), 4
        if is_beside and len(narrow) and attempt < 20:
            block, aside = narrow[block % len(narrow)], np.random.randint(9)
        z = place[block, 0]
        x = min(max(place[block, 1] + aside // 3 - 1, 0), nx - 1)
        y = min(max(place[block, 2] + aside % 3 - 1, 0), ny - 1)
        i, j = x + (way == 0) - (way == 1), y + (way == 2) - (way == 3)
        k = z + (way == 4) * (2 * (attempt & 1) - 1)
        old, target = int(lattice[z, x, y]), len(design.counts)
        if 0 <= i < nx and 0 <= j < ny and 0 <= k < nz:
            target = int(lattice[k, i, j])
        if old != AIR and target != AIR and target != old:
            break
        target = AIR
    if target == AIR:
        return 0, 0
    # The patch reaches a little way in from the wall, and some way along it.
    reach = site.reach
    depth = 1 + int(1.5 * reach * np.random.random() ** 5)
    length = 1 + int(5 * reach * np.random.random() ** 2)
    wx, wy = (depth, length) if way < 2 else (length, depth) if way < 4 else (length, length)
    x -= wx - 1 if way == 0 else 0 if way == 1 else np.random.randint(wx)
    y -= wy - 1 if way == 2 else 0 if way == 3 else np.random.randint(wy)
    size, done, is_later = 0, 0, target > old
    most = int(len(moved) ** (0.5 + 0.5 * np.random.random()))
    for i in range(max(0, x), min(nx, x + wx)):
        for j in range(max(0, y), min(ny, y + wy)):
            block = site.block_at[z, i, j]
            if block >= 0 and lattice[z, i, j] == old and size < most:
                moved[size, 0], moved[size, 1], pushback[block] = block, old, target
                size += 1
    ends, members, way = links.ends, links.members, int(is_later)
    while done < size:
        for link in range(ends[way, moved[done, 0]], ends[way, moved[done, 0] + 1]):
            other = members[link]
            if pushback[other] != target and (pushback[other] < target) == is_later:
                if size == most:
                    return -size, target
                moved[size, 0], moved[size, 1], pushback[other] = other, pushback[other], target
                size += 1
        done += 1
    return size, target


@kernel("void(f8[:, ::1], f8[:, ::1], i8, i8)", allocates=False)
def _retime(levels: np.ndarray, reached: np.ndarray, benches: int, most_benches: int) -> None:
    """Hurries or holds back a pushback, most often in a period in which it is worked."""
    count, span = levels.shape
    own, period = 0, 0
    for _ in range(6):
        own, period = np.random.randint(count), np.random.randint(span)
        if reached[own, min(period + 1, span - 1)] > (reached[own, period - 1] if period else 0.0):
            break
    kind = np.random.random()
    if kind < 0.1:
        levels[own, period] = benches
    elif kind < 0.2:
        # From here on, it and perhaps those outside it come a period sooner or later.
        is_later, last = np.random.random() < 0.5, count if kind < 0.16 else own + 1
        for other in range(own, last):
            if is_later:
                for t in range(span - 1, period - 1, -1):
                    levels[other, t] = levels[other, t - 1] if t else 0.0
            else:
                for t in range(period, span):
                    levels[other, t] = levels[other, t + 1] if t < span - 1 else benches
    else:
        step = 2 * min(most_benches, benches) * (np.random.random() - 0.5) * np.random.random() ** 3
        is_whole, length = np.random.random() < 0.2, 1 + int(4 * np.random.random() ** 3)
        gives_way = np.random.random() < 0.5
        for t in range(period, min(span, period + length)):
            if t == period or reached[own, t] < benches:
                level = reached[own, t] + step
                levels[own, t] = np.floor(level + 0.5) if is_whole else level
                if gives_way and own + 1 < count:
                    levels[own + 1, t] = benches


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for own, period in np.ndindex(source.shape):
        target[own, period] = source[own, period]


@kernel("void(Site, Design, Links, Charges, i8[::1], i8, f8, f8, f8, i8)")
def improve(
    site: Site,
    design: Design,
    links: Links,
    charges: Charges,
    to_widen: np.ndarray,
    moves: int,
    shaping: float,
    heat: float,
    level_heat: float,
    seed: int,
) -> None:
    """`shaping` is the share of the moves that shift a wall, often near a block `to_widen`.

    A wall's `heat` grows with the blocks that it moves, or large walls would freeze while single
    blocks still wander.
    """
    np.random.seed(seed % 2**31)
    pushback, benches = design.pushback, design.counts.shape[1]
    moved = np.empty((max(64, len(pushback) // 12), 2), np.int64)
    worth, (narrow, broken) = worth_of(site, design, charges), for_narrow(design, charges)
    count, span = design.levels.shape
    levels, reached = np.empty((count, span)), np.empty((count, span))
    _copy(design.levels, levels)
    _copy(design.reached, reached)
    for _ in range(moves):
        needed = np.log(np.random.random() + 1e-300)
        if np.random.random() >= shaping:
            own = np.random.randint(count)
            z = min(int(reached[own, np.random.randint(span)]), benches - 1)
            heading = design.headings[own, z]
            if len(site.leads) and np.random.random() < 0.2:
                design.headings[own, z] = np.random.randint(site.leads.shape[2])
            else:
                _retime(design.levels, reached, benches, site.most_benches)
            new = worth_of(site, design, charges)
            if new - worth >= level_heat * needed:
                worth = new
                _copy(design.levels, levels)
                _copy(design.reached, reached)
            else:
                _copy(levels, design.levels)
                design.headings[own, z] = heading
            continue
        size, target = _shift_wall(site, design, links, moved, to_widen)
        if size > 0:
            faces, touches = _count_panels(site, design, moved, size, target, False)
            needed = needed * heat * np.sqrt(size) + charges.face * faces
            new = worth_of(site, design, charges)
            # Squares are slow to count, and a move can widen only so many blocks.
            mended = (charges.taper * size + 2 * touches) * charges.too_narrow
            hope = 2 * touches * charges.narrow + min(broken, mended)
            if new - worth + hope >= needed:
                for n in range(size):
                    _hand_over(site, design, moved[n, 0], moved[n, 1], target)
                charge, part = for_narrow(design, charges)
                if new - worth + narrow - charge >= needed:
                    worth, narrow, broken = new, charge, part
                    _copy(design.reached, reached)
                    continue
                for n in range(size):
                    _hand_over(site, design, moved[n, 0], target, moved[n, 1])
            _count_panels(site, design, moved, size, target, True)
        for n in range(abs(size)):
            pushback[moved[n, 0]] = moved[n, 1]
