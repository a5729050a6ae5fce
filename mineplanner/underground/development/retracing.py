"""Drives the last decline again, under the present rules, and finds its accesses afresh."""

from typing import NamedTuple

import numpy as np

from mineplanner.underground.development.decline import Beam, DeclineSearch, Track
from mineplanner.underground.development.ground import Ground
from mineplanner.underground.development.junctions import Stop
from mineplanner.underground.development.orebody import Boxes, Orebody
from mineplanner.underground.development.parameters import DevelopmentRules
from mineplanner.underground.development.steering import Aims, Trail

# Fine enough that no other step from the same place is taken for the track's.
BEAM = Beam(8, 0.5, 256)


class Last(NamedTuple):
    """The best decline of a solve, and the stopes that it was `drawn_for`, `passed_over` and `mined`.

    If the search went to its end, `rules` are those that it had.
    """

    track: Track
    drawn_for: frozenset[str]
    passed_over: frozenset[str]
    mined: frozenset[str]
    rules: DevelopmentRules | None

    def wanted(self, ore: Orebody, ideal: np.ndarray) -> np.ndarray:
        """As before, with any stopes that have come to pay or are now required."""
        old, spurned = (
            np.array([name in own for name in ore.names])
            for own in (self.drawn_for, self.passed_over)
        )
        return (old & ~ore.is_above_portal) | (ideal & (ore.required | ~spurned))


class Retracing(DeclineSearch):
    """Each step passes the search's own checks, so it is `Blocked` where the track breaks a rule."""

    def __init__(
        self, ore: Orebody, ground: Ground, boxes: Boxes, stops: list[Stop], track: Track
    ) -> None:
        super().__init__(ore, ground, boxes, stops, BEAM)
        self._track = track
        if ore.rules.portal_azimuth is None:
            self._set_off(track.bearing)

    def _lengths(self, number: int, tips: np.ndarray) -> list[tuple[float, float]]:
        # Rounding in the track's sums must not add a step to a leg.
        run = self._track.runs[number] * (1 - 1e-12)
        return [(-np.inf, max(run, self._runs[number]))]

    def _scores(self, tips: Trail, aims: Aims) -> np.ndarray:
        track = self._track
        steps = np.searchsorted(track.along[:-1], tips.along - 1e-3)
        return np.where(tips.steer == track.steers[steps], super()._scores(tips, aims), np.inf)
