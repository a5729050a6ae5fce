"""How far from the paying rock a wall's foot need be looked for, in wall steps and by layer."""

import numpy as np

from mineplanner.underground.dipping.tubes import FAR, NEAR, Limits


def full_margins(limits: Limits) -> np.ndarray:
    """By side. A stope that pays holds some paying rock, and may be of any width around it."""
    margins = limits.widest + _leaned(limits) + _slack(limits)
    return np.array([margins, margins])


def tight_margins(limits: Limits) -> np.ndarray:
    """By side, where the only rules are on walls, width and pillars.

    A stope then loses nothing as a wall is drawn in through waste, until the wall meets paying
    rock or the stope is at its narrowest. If that is only at the roof, the foot alone can be drawn
    in, unless the new lean is barred or has another overbreak.
    """
    most, margins = limits.skins.shape[1] // 2, []
    heights = np.arange(limits.layers + 1) / limits.layers
    for side, order in ((NEAR, 1), (FAR, -1)):  # the far side is the near one in a mirror
        is_allowed, skins = (
            limits.is_allowed[side].any(axis=1)[::order],
            limits.skins[side, ::order],
        )
        is_stuck = is_allowed[1:] & (~is_allowed[:-1] | (skins[1:] != skins[:-1]))
        lean = np.arange(1 - most, most + 1)[is_stuck].max(initial=-most)
        # Such a foot is furthest out under the widest floor. The other wall's lean follows.
        floor = min(limits.widest, limits.narrowest + lean + most)
        other = floor + (limits.narrowest + lean - floor) * heights
        margins.append(np.max([other[1:], other[:-1], limits.narrowest + _leaned(limits)], axis=0))
    return np.array(margins) + _slack(limits)


def _leaned(limits: Limits) -> np.ndarray:
    return limits.skins.shape[1] // 2 * np.arange(1, limits.layers + 1) / limits.layers


def _slack(limits: Limits) -> float:
    return swing_of(limits) + float(np.abs(limits.skins).max())


def swing_of(limits: Limits) -> int:
    """How far a turn takes a wall's ends from its middle."""
    return (int(np.abs(limits.turns).max()) + 1) // 2
