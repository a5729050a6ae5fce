"""Turns a design's order of panels into each block's period.

A panel that is shared between periods is dug as one face, which sweeps across it from the side
that pays best.
"""

import numpy as np

from mineplanner.openpit.schedule.pushbacks.kernels import Design
from mineplanner.openpit.schedule.pushbacks.site import Benches

_HEADINGS = np.exp(2j * np.pi * (np.arange(8) + 0.01) / 8)


def periods_of(
    benches: Benches, design: Design, pushback: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """`values` says which blocks should come first. What the periods have no room for is never dug."""
    mine, tonnes, (count, depth) = benches.mine, benches.tonnes, design.turns.shape
    rock = np.flatnonzero(mine.is_rock & (pushback < count))
    panel = pushback[rock] * depth + benches.place[rock, 0]
    numbers, starts = np.unique(np.sort(panel), return_index=True)
    left = dict(zip(numbers.tolist(), np.split(rock[np.argsort(panel)], starts[1:]), strict=False))
    period, dug, swept = np.full(len(pushback), mine.span), 0.0, set()
    most_benches, floor = benches.rules.max_benches_a_period or depth, -1
    targets = np.append(design.rates.cumsum()[:-1], np.inf)
    for own, target in enumerate(targets):
        room, worked, sunk = mine.most[0, own] * (1 + 1e-12), np.zeros(count, int), 0
        target = max(target, dug + mine.least[0, own])
        while dug < target:
            pace = np.maximum(worked[:, None], sunk * (np.arange(depth) > floor))
            if (number := _next(left, design.turns, pace < most_benches)) is None:
                break
            blocks = left.pop(number)
            if tonnes[blocks].sum() > min(room, target - dug) and number not in swept:
                swept.add(number)
                blocks = _swept(benches, blocks, values, min(room, target - dug))
            reached = tonnes[blocks].cumsum()
            is_taken = (reached <= room) & (reached - tonnes[blocks] < target - dug)
            period[blocks[is_taken]], amount = own, tonnes[blocks[is_taken]].sum()
            room, dug = room - amount, dug + amount
            worked[number // depth] += 1
            if is_taken.any() and number % depth > floor:
                sunk, floor = sunk + 1, number % depth
            if not is_taken.all():
                left[number] = blocks[~is_taken]
                break
    return benches.no_sooner(np.where(mine.is_rock, period, 0))


def _next(left: dict[int, np.ndarray], turns: np.ndarray, is_in_pace: np.ndarray) -> int | None:
    """The open panel whose turn comes first."""
    depth, highest, found = turns.shape[1], turns.shape[1], []
    for number in sorted(left):
        own, bench = divmod(number, depth)
        if bench <= highest:
            highest = bench
            found += [number] * bool(is_in_pace[own, bench])
    return min(found, key=turns.ravel().__getitem__, default=None)


def _swept(benches: Benches, blocks: np.ndarray, values: np.ndarray, tonnes: float) -> np.ndarray:
    """In the order of the sweep whose first `tonnes` are worth the most."""
    points = benches.place[blocks, 1:] * benches.block_size[:2] @ [1, 1j]
    orders = [blocks[np.argsort((points * own).real)] for own in _HEADINGS]
    return max(orders, key=lambda own: values[own][benches.tonnes[own].cumsum() <= tonnes].sum())
