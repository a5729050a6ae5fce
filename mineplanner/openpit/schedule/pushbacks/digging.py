"""Turns the levels that a design's pushbacks reach into each block's period."""

import numpy as np

from mineplanner.openpit.schedule.pushbacks.site import Benches
from mineplanner.openpit.schedule.pushbacks.sweeps import swept


def periods_of(
    benches: Benches, pushback: np.ndarray, levels: np.ndarray, headings: np.ndarray
) -> np.ndarray:
    """What the periods have no room for is never dug."""
    mine, tonnes, depth = benches.mine, benches.tonnes, benches.depth
    left, period = swept(benches, pushback, headings), np.full(len(pushback), mine.span)
    sizes = {number: tonnes[blocks].sum() for number, blocks in left.items()}
    most_benches = benches.rules.max_benches_a_period or depth
    for when in range(mine.span):
        room, short = mine.most[0, when] * (1 + 1e-12), mine.least[0, when]
        # Sinking counts from the highest bench that is left of a pushback, or of one inside it.
        tops = dict(zip(left, np.minimum.accumulate([own % depth for own in left]), strict=True))
        # If the levels leave the period short of its minimum, the pushbacks go on past them.
        for is_past in (False, True):
            highest = depth
            for number, blocks in list(left.items()):
                own, z = divmod(number, depth)
                if z > highest:
                    continue
                aim = levels[own, when] - z if when < mine.span - 1 else 1.0
                reached = tonnes[blocks].cumsum()
                wanted = reached[-1] - (1 - aim) * sizes[number] if aim < 1 else np.inf
                is_wanted = (
                    reached - tonnes[blocks] < short
                    if is_past
                    else reached - tonnes[blocks] / 2 < wanted
                )
                is_in_pace = z - tops[number] < most_benches
                if count := is_in_pace * int((is_wanted & (reached <= room)).sum()):
                    period[blocks[:count]], left[number] = when, blocks[count:]
                    room, short = room - reached[count - 1], short - reached[count - 1]
                if count < len(blocks):
                    highest = z
                else:
                    del left[number]
            if short <= 0:
                break
    return benches.no_sooner(np.where(mine.is_rock, period, 0))
