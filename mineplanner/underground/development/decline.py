"""Searches for the decline. Its length is all but fixed; what is chosen is where it meets levels.

Many declines grow side by side, in steps that are straight or on the minimum radius. At each level
they are charged for their best access, and only the most promising go on.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mineplanner.underground.development.choice import Entry
from mineplanner.underground.development.ground import Ground
from mineplanner.underground.development.junctions import Stop
from mineplanner.underground.development.orebody import Boxes, Orebody
from mineplanner.underground.development.parameters import CHORD, SELF_BEYOND
from mineplanner.underground.development.routes import DRIVE_PILLAR
from mineplanner.underground.development.steering import (
    Aims,
    Step,
    Trail,
    Walls,
    advance,
    look_ahead,
    mark_ancestors,
    meet_level,
)

# A step turns by about this angle, and its length in plan stays within these.
STEP_TURN, SHORTEST_STEP, LONGEST_STEP = math.pi / 4, 5.0, 20.0
# The bearings that are tried from the portal.
BEARINGS = 48
# A leg may be flatter than the gradient, and so longer by so many steps. So many lengths are tried
# once one has worked.
EXTRA_STEPS, MOST_LENGTHS = (0, 2, 4, 8, 16, 32, 64, 128), 5
# How many places are aimed for on the next level and on those after it. The last level in view
# stands for up to so many of those beyond.
AIMS, LEVELS_BEYOND = (24, 6, 6), 4
# Missing a pin counts for so many times the cost of the decline that would make it up.
PIN_PULL = 4.0
# Cells are this much finer at a level, where a metre is a metre of access.
FINER = 0.3


class Beam(NamedTuple):
    """`width` declines are kept, no two ending in one `cell` and one of `sectors` of heading."""

    width: int
    cell: float
    sectors: int


class Track(NamedTuple):
    """How a decline is driven from the portal, setting off on a `bearing`.

    By level, its `elevations` and the `runs` in plan from the level before. By step, how far
    `along` it ends and which way it `steers`.
    """

    bearing: float
    elevations: list[float]
    runs: np.ndarray
    along: np.ndarray
    steers: np.ndarray


class Decline(NamedTuple):
    """The centre line, and for each of `entries` the row of its junction in `points`."""

    points: np.ndarray
    entries: list[Entry]
    junctions: list[int]
    track: Track | None = None


class Blocked(Exception):
    """No decline was found that gets down to `stop`. The best got as far as `point`."""

    def __init__(self, stop: Stop, point: np.ndarray) -> None:
        super().__init__()
        self.stop, self.point = stop, point


def blank_trail(size: int) -> Trail:
    return Trail(*(np.zeros(size, float if n < 6 else int) for n in range(len(Trail._fields))))


def _rows(trail: Trail, rows: np.ndarray | slice) -> Trail:
    return Trail(*(column[rows] for column in trail))


class DeclineSearch:
    """For the levels of `stops`, keeping its stand-off from `boxes`."""

    def __init__(
        self, ore: Orebody, ground: Ground, boxes: Boxes, stops: list[Stop], beam: Beam
    ) -> None:
        self._ore, self._ground, self._stops, self._beam = ore, ground, stops, beam
        # Points of drives stand among the boxes, as those of no stope.
        sides = dict.fromkeys(routes for stop in stops for routes, _ in stop.ways)
        drives = np.vstack([routes.exposed for routes in sides])
        both = zip(boxes, (drives, drives, np.full(len(drives), -1)), strict=True)
        boxes = Boxes(*map(np.concatenate, both))
        self._boxes = boxes.where(np.argsort(boxes.low[:, 1], kind="stable"))
        self._radius = ore.measures.min_radius
        self._longest = float(np.clip(STEP_TURN * self._radius, SHORTEST_STEP, LONGEST_STEP))
        drops = -np.diff([0, *(stop.z for stop in stops)])
        # A hair longer, so that rounding leaves no chord too steep.
        self._runs = np.maximum(drops / ore.rules.gradient, ore.measures.junction_spacing) + 1e-6
        self._rates = ore.measures.decline_cost + np.cumsum([s.haulage for s in stops][::-1])[::-1]
        self._out = blank_trail(3 * max(beam.width, BEARINGS))

        self._set_off(ore.rules.portal_azimuth)

    def _set_off(self, bearing: float | None) -> None:
        headings = np.linspace(0, 2 * np.pi, BEARINGS, endpoint=False)
        if bearing is not None:
            headings = np.radians([(90 + self._ore.frame.azimuth - bearing) % 360])
        self._trail, self._count = blank_trail(len(headings)), len(headings)
        self._trail.heading[:], self._trail.parent[:], self._trail.door[:] = headings, -1, -2

    def run(self, must_stop: Callable[[], bool]) -> Decline | None:
        """None if it was stopped. Raises `Blocked` if a level cannot be reached."""
        tips = np.arange(self._count)
        for number, stop in enumerate(self._stops):
            found: list[np.ndarray] = []
            scores: list[np.ndarray] = []
            for guess, run in self._lengths(number, tips):
                best = min((own.min() for own in scores), default=np.inf)
                if guess >= best or len(found) == MOST_LENGTHS:
                    break
                ends = self._descend(number, tips, run, must_stop)
                if must_stop():
                    return None
                if len(ends):
                    found.append(ends)
                    scores.append(self._scores(_rows(self._trail, ends), self._aims(number + 1)))
            if not found:
                raise Blocked(stop, np.array([own[tips[0]] for own in self._trail[:3]]))
            order = np.concatenate(scores).argsort(kind="stable")[: self._beam.width]
            tips = self._forget_all_but(np.concatenate(found)[order])
        return self._drawn(int(tips[0]))

    def _lengths(self, number: int, tips: np.ndarray) -> list[tuple[float, float]]:
        """Lengths for the leg down to a level, each after a guess at its score, from the best."""
        best, least = _rows(self._trail, tips[: 2 * BEARINGS]), self._runs[number]
        u, v, _ = self._stops[number].aims[0]
        direct = math.hypot(u - best.u[0], v - best.v[0])
        runs = [least + extra * self._longest for extra in EXTRA_STEPS]
        runs += [run for run in (direct, direct + 2 * self._radius) if run > least]
        return sorted(
            (self._scores(best, self._aims(number, run)).min() + self._rates[number] * run, run)
            for run in runs
        )

    def _descend(
        self, number: int, tips: np.ndarray, run: float, must_stop: Callable[[], bool]
    ) -> np.ndarray:
        """Drives one leg of `run` in plan at an even gradient, and gives its ends."""
        stop, beam, top = self._stops[number], self._beam, float(self._trail.z[tips[0]])
        count = math.ceil(run / self._longest)
        step = self._step(run / count, (top - stop.z) / count, float(self._rates[number]))
        standoff = math.hypot(self._ore.measures.standoff, CHORD / 2)
        reach = max(standoff, DRIVE_PILLAR)
        boxes, aims = (
            self._boxes.between(stop.z - reach, top + reach),
            self._aims(number, 0.0),
        )
        keeps = np.where(boxes.stope >= 0, standoff, DRIVE_PILLAR)
        path = np.zeros((step.shapes.shape[1], 3))
        for left in reversed(range(count)):
            z = stop.z + left * step.drop
            near = (boxes.high[:, 2] > z - keeps) & (boxes.low[:, 2] < z + step.drop + keeps)
            low, high, _ = boxes.where(near)
            walls = Walls(low, high, keeps[near], float((high - low)[:, 1].max(initial=0)), reach)
            own = step if left else step._replace(cell=FINER * step.cell)
            table = np.full((6 * len(tips) + 1, 2), -1)
            made = advance(self._trail, tips, own, walls, self._ground, self._out, table, path)
            out = _rows(self._out, slice(made))
            if left:
                scores = self._scores(out, aims._replace(run=aims.run + left * step.run))
            else:
                out.z[:] = stop.z
                meet_level(self._trail, out, stop.doors, self._ground)
                scores = self._scores(out, self._aims(number + 1))
            kept = (
                np.argpartition(scores, beam.width)[: beam.width]
                if made > beam.width
                else np.arange(made)
            )
            tips = self._keep(_rows(out, kept[np.isfinite(scores[kept])]))
            if not len(tips) or must_stop():
                break
        return tips

    def _step(self, run: float, drop: float, rate: float) -> Step:
        gradient, metre = self._ore.rules.gradient, self._stops[0].doors.metre
        return Step(
            shapes=np.array([self._shape(run, drop, steer) for steer in (-1, 0, 1)]),
            run=float(run),
            drop=float(drop),
            turn=float(run / self._radius),
            cost=rate * math.hypot(run, drop),
            metre=metre,
            cell=self._beam.cell,
            sector=min(2 * np.pi / self._beam.sectors, 0.7 * run / self._radius + 0.01),
            longest=self._longest,
            deepest=self._longest * gradient,
            beyond=SELF_BEYOND / math.hypot(1, gradient) - self._longest,
        )

    def _shape(self, run: float, drop: float, steer: int) -> np.ndarray:
        """The middle and the end of each chord of a step, ahead and to the left of its start."""
        chords = math.ceil(math.hypot(run, drop) / min(CHORD, self._radius / 2))
        angles = np.repeat(np.arange(chords) + 0.5, 2) * steer * run / chords / self._radius
        return np.column_stack([np.cos(angles), np.sin(angles)]).cumsum(axis=0) * run / chords / 2

    def _aims(self, number: int, run: float | None = None) -> Aims:
        """For tips that have `run` still to go to a level, or else that are on the one before."""
        stops = self._stops[number : number + len(AIMS)]
        groups = [stop.aims[:most] for stop, most in zip(stops, AIMS, strict=False)]
        runs = self._runs[number : number + len(stops)].cumsum()
        runs += 0.0 if run is None else run - runs[0]
        pulls = [
            stop.doors.rate if np.isnan(stop.doors.pin[0]) else PIN_PULL * (rate + stop.doors.metre)
            for stop, rate in zip(stops, self._rates[number:], strict=False)
        ]
        rates = np.array(pulls, float)
        rates[len(AIMS) - 1 :] *= min(len(self._stops) - number - len(AIMS) + 1, LEVELS_BEYOND)
        u, v, regret = np.vstack([np.zeros((0, 3)), *groups]).T.copy()
        firsts = np.cumsum([0, *map(len, groups)])
        most = np.array([stop.doors.forgone for stop in stops], float)
        return Aims(u, v, regret, firsts, runs, rates, most, self._radius)

    def _scores(self, tips: Trail, aims: Aims) -> np.ndarray:
        scores = np.empty(len(tips.u))
        look_ahead(tips, aims, scores)
        return scores

    def _keep(self, steps: Trail) -> np.ndarray:
        first, self._count = self._count, self._count + len(steps.u)
        if self._count > len(self._trail.u):
            self._trail = Trail(*(np.resize(own, 2 * self._count) for own in self._trail))
        for column, new in zip(self._trail, steps, strict=True):
            column[first : self._count] = new
        return np.arange(first, self._count)

    def _forget_all_but(self, tips: np.ndarray) -> np.ndarray:
        """Keeps only the steps that lead to `tips`, so that memory does not grow with depth."""
        marked = np.zeros(self._count, bool)
        marked[tips] = True
        mark_ancestors(self._trail.parent, marked)
        kept, renumbered = _rows(self._trail, np.flatnonzero(marked)), marked.cumsum() - 1
        kept.parent[:] = np.where(kept.parent >= 0, renumbered[kept.parent], -1)
        self._count = 0
        self._keep(kept)
        return renumbered[tips]

    def _drawn(self, tip: int) -> Decline:
        trail, nodes = self._trail, [tip]
        while trail.parent[nodes[-1]] >= 0:
            nodes.append(int(trail.parent[nodes[-1]]))
        points, junctions, doors = [np.zeros(3)], [], []
        for node in nodes[-2::-1]:
            before, end = trail.parent[node], np.array([own[node] for own in trail[:3]])
            if trail.steer[node]:
                run, drop = trail.along[node] - trail.along[before], trail.z[before] - end[2]
                ahead, left = self._shape(run, drop, trail.steer[node])[1:-1:2].T
                turned = (ahead + 1j * left) * np.exp(1j * trail.heading[before])
                drops = drop * (np.arange(len(ahead)) + 1) / (len(ahead) + 1)
                points += list(points[-1] + np.column_stack([turned.real, turned.imag, -drops]))
            points.append(end)
            if trail.door[node] >= -1:
                junctions.append(len(points) - 1)
                doors.append(int(trail.door[node]))
        steps = _rows(trail, np.array(nodes[-2::-1]))
        track = Track(
            (90 + self._ore.frame.azimuth - math.degrees(trail.heading[nodes[-1]])) % 360,
            [stop.z for stop in self._stops],
            np.diff(steps.along[steps.door >= -1], prepend=0),
            steps.along,
            steps.steer,
        )
        return decline_through(np.array(points), self._stops, junctions, doors)._replace(
            track=track
        )


def decline_through(
    points: np.ndarray, stops: list[Stop], junctions: list[int], doors: list[int]
) -> Decline:
    """It meets each of `stops` at a row of `points`, with an access to one of its doors or -1."""
    along = np.concatenate([[0], np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])
    entries = []
    for stop, row, door in zip(stops, junctions, doors, strict=True):
        entry = Entry(stop.level, float(along[row]))
        if door >= 0:
            routes, own = stop.ways[door]
            access = math.dist(points[row, :2], routes.mouths[own])
            entry = entry._replace(routes=routes, door=own, access=access)
        entries.append(entry)
    return Decline(points, entries, junctions)
