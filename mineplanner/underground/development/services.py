"""Places the raises and the stockpile bays around a finished network.

A raise goes up in upright legs, each from a level to the one above. A short drive joins the foot
of each leg to its level, and another joins its top to the level above.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mineplanner.errors import InputError
from mineplanner.model.units import METRES
from mineplanner.underground.development.ground import PITCH, Ground, along, is_barred
from mineplanner.underground.development.level import ACCESS, DECLINE, DRIVE
from mineplanner.underground.development.network import Network
from mineplanner.underground.development.orebody import Orebody
from mineplanner.underground.development.parameters import COLLAR
from mineplanner.underground.development.surface import surface_at

# Raises are tried on a square grid of this pitch, this far around what they join.
GRID, SEARCHED = 5.0, 120.0
# In widths of a heading: how far a raise is from other openings, and how far a side heading runs
# before it is a width clear of them.
PILLAR, TURNOUT = 1.6, 1.5
# A step aside between two legs counts as this length of drive, and so does a place where the
# next leg could not go straight on.
STEP_ASIDE = 30.0
# The drive to a raise is tried from so many of the nearest places.
NEAREST = 3
# A bay that has no room is moved on by at most this share of the spacing.
BAY_SLIP = 0.5


class Service(NamedTuple):
    """A straight piece of a raise, of the drive to one, or of a bay, off a network's `segment`."""

    kind: str
    level: int
    segment: int
    start: np.ndarray
    end: np.ndarray
    is_upright: bool = False


def services_of(ore: Orebody, ground: Ground, network: Network) -> list[Service]:
    if not ore.rules.raises and ore.rules.bay_spacing is None:
        return []
    site, levels = _Site(ore, ground, network), network.level[network.accesses].tolist()
    for kind in ore.rules.raises:
        above = None
        for level, following in zip(levels, [*levels[1:], levels[-1]], strict=True):
            above = site.add_leg(kind, level, following, above)
    site.add_bays()
    return site.placed


class _Site:
    def __init__(self, ore: Orebody, ground: Ground, network: Network) -> None:
        self._ore, self._ground, self._network = ore, ground, network
        self._boxes, self._width = ore.boxes.of(network.mined), ore.measures.heading_width
        self._headings = along(network.start, network.end, PITCH)[0]
        self.placed: list[Service] = []

    def add_leg(self, kind: str, level: int, following: int, above: Service | None) -> Service:
        """`above` is the leg from the level above; the first goes to the surface.

        Its place is chosen with an eye to the `following` level.
        """
        z, below = float(self._ore.elevations[level]), self._anchors(kind, level)
        over = [] if above is None else [above, *self._anchors(kind, above.level)]
        top = np.inf if above is None else float(above.start[2])
        places = _grid_around((over or below)[0].start[:2], below[0].start[:2])
        others = self._openings(z, top, above)
        places = places[self._has_room(places, z, top, others)]
        # The length of drive to each place from each start, on this level and on the one above.
        links = [
            np.linalg.norm(places[:, None] - np.array([own.start[:2] for own in starts]), axis=2)
            for starts in (below, over)
            if starts
        ]
        costs = np.sum([own.min(axis=1) for own in links], axis=0)
        costs += STEP_ASIDE * (links[-1][:, 0] > 0) + self._outlook(kind, places, z, following)
        for row in costs.argsort(kind="stable"):
            foot = np.array([*places[row], z])
            head = np.array([*places[row], self._surface(foot) if above is None else top])
            if is_barred(
                self._ground, along(foot[None], head[None], PITCH)[0], is_raise=True
            ).any():
                continue
            drives = [
                self._link([starts[n] for n in lengths[row].argsort()[:NEAREST]], end, others)
                for starts, lengths, end in zip((below, over), links, (foot, head), strict=False)
            ]
            if drives[0] is not None and drives[-1] is not None:
                leg = drives[0]._replace(start=foot, end=head, is_upright=True)
                # A leg right under the one above needs no drive at its top.
                pieces = [*filter(None, reversed(drives)), *[leg] * bool(head[2] > z)]
                self.placed += [own for own in pieces if math.dist(own.start, own.end) > 0]
                return leg
        frame = self._ore.frame
        raise InputError(
            f"There is no room for this raise within {frame.length(SEARCHED)} of the access at "
            f"{frame.elevation(z)}. Lower the drive stand-off, pin that level's junction "
            "elsewhere, or leave the raise out.",
            ("development", kind),
        )

    def add_bays(self) -> None:
        network, spacing = self._network, self._ore.bay_spacing
        decline = np.flatnonzero(network.kind == DECLINE)
        ends, lengths = network.distance[decline], network.length[decline]
        for due in np.arange(1, int(ends[-1] / spacing) + 1) * spacing:
            for distance in np.arange(due, min(due + BAY_SLIP * spacing, ends[-1]), GRID):
                row = int(np.searchsorted(ends, distance))
                if bay := self._bay(int(decline[row]), (ends[row] - distance) / lengths[row]):
                    self.placed.append(bay)
                    break

    def _bay(self, segment: int, short_of_end: float) -> Service | None:
        network, length = self._network, self._ore.measures.bay_length
        step = network.end[segment] - network.start[segment]
        start = network.end[segment] - short_of_end * step
        aside = np.array([-step[1], step[0], 0]) * length / math.hypot(*step[:2])
        others = self._openings(start[2], start[2])
        # The side with more room comes first, which on a curve is the outside.
        for end in sorted((start + aside, start - aside), key=lambda own: -others.query(own)[0]):
            if self._is_clear(start, end, others):
                return Service("bay", int(network.level[segment]), segment, start, end)
        return None

    def _outlook(self, kind: str, places: np.ndarray, top: float, level: int) -> np.ndarray:
        """What each place is likely to cost the next leg, down to `level`."""
        z, starts = float(self._ore.elevations[level]), self._anchors(kind, level)
        drives = KDTree([own.start[:2] for own in starts]).query(places)[0]
        return drives + STEP_ASIDE * ~self._has_room(places, z, top, self._openings(z, top))

    def _link(self, starts: list[Service], end: np.ndarray, others: KDTree) -> Service | None:
        """The first clear drive to `end` from one of `starts`."""
        drives = (own._replace(end=end, is_upright=False) for own in starts)
        return next((own for own in drives if self._is_clear(own.start, end, others)), None)

    def _anchors(self, kind: str, level: int) -> list[Service]:
        """Where a drive to a raise may start: the middles of the level's segments in waste."""
        network = self._network
        kinds = (ACCESS, DRIVE) if self._ore.layout == "transverse" else (ACCESS,)
        segments = np.flatnonzero((network.level == level) & np.isin(network.kind, kinds))
        middles = (network.start + network.end)[segments] / 2
        in_waste = self._boxes.distances(middles).min(axis=1) > self._width
        in_waste[0] = True
        return [
            Service(kind, level, int(segment), middle, middle)
            for segment, middle in zip(segments[in_waste], middles[in_waste], strict=True)
        ]

    def _surface(self, point: np.ndarray) -> float:
        """From existing development, a raise ends at the portal's elevation."""
        source, frame = self._ore.source, self._ore.frame
        at_portal, here = (surface_at(source, own) for own in (frame.origin, frame.world(point)))
        if at_portal is None or here is None:
            return 0.0
        cover, rise = (np.array([at_portal, here]) - frame.origin[2]) * METRES[frame.unit]
        return float(min(rise, 0.0) if cover > COLLAR else rise)

    def _openings(self, bottom: float, top: float, but: Service | None = None) -> KDTree:
        """Points along every opening near those elevations, `but` for a leg and its own drive."""
        pieces = [
            (own.start, own.end)
            for own in self.placed
            if but is None or (own.kind, own.level) != (but.kind, but.level)
        ]
        lines = np.array(pieces).reshape(-1, 2, 3)
        points = np.vstack([self._headings, along(lines[:, 0], lines[:, 1], PITCH)[0]])
        reach = PILLAR * self._width
        return KDTree(points[(points[:, 2] > bottom - reach) & (points[:, 2] < top + reach)])

    def _has_room(
        self, places: np.ndarray, bottom: float, top: float, others: KDTree
    ) -> np.ndarray:
        """For an upright raise at each place in plan."""
        standoff = self._ore.measures.drive_standoff
        low, high, _ = self._boxes.between(bottom - standoff, top + standoff)
        over = np.maximum(low[:, 2] - top, bottom - high[:, 2]).clip(min=0)
        squares = over**2
        for axis in range(2):  # places share their coordinates, being on a grid
            own, line = np.unique(places[:, axis, None], return_inverse=True)
            aside = np.maximum(low[:, axis] - own[:, None], own[:, None] - high[:, axis])
            squares = squares + (aside.clip(min=0) ** 2)[line.ravel()]
        is_clear = (squares >= standoff**2).all(axis=1)
        passed = others.data[others.data[:, 2] < top + self._width, :2]
        pillar = PILLAR * self._width
        return is_clear & (KDTree(passed).query(places, distance_upper_bound=pillar)[0] >= pillar)

    def _is_clear(self, start: np.ndarray, end: np.ndarray, others: KDTree) -> bool:
        """For a level heading that turns out of another at `start`."""
        points = along(start[None], end[None], PITCH)[0]
        beyond = points[np.linalg.norm(points - start, axis=1) >= TURNOUT * self._width]
        near = self._boxes.between(start[2] - self._width, start[2] + self._width)
        return bool(
            (others.query(beyond)[0] >= self._width).all()
            and (near.distances(points) >= self._width / 2).all()
            and not is_barred(self._ground, points).any()
        )


def _grid_around(centre: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Places in plan that are near either point, with `centre` itself among them."""
    firsts = (np.minimum(other - centre, 0) - SEARCHED) // GRID
    lasts = (np.maximum(other - centre, 0) + SEARCHED) // GRID
    steps = np.meshgrid(*map(np.arange, firsts, lasts + 1))
    return centre + GRID * np.stack(steps, axis=-1).reshape(-1, 2)
