"""Each stope against the drives and crosscuts that reach it."""

import math
from graphlib import CycleError, TopologicalSorter

import numpy as np
import shapely

from mineplanner.engine.audit import Checklist
from mineplanner.underground.development import parameters
from mineplanner.underground.development.audit.clearance import is_clear
from mineplanner.underground.development.audit.survey import (
    RINGS,
    ROUNDING,
    SQUARE,
    WALL,
    Survey,
)


def check_drives(checks: Checklist, survey: Survey) -> None:
    from scipy.spatial import ConvexHull  # slow to import

    lines, stopes, tolerance = survey.lines, survey.stopes, survey.measures.level_tolerance
    names = survey.access["stope"]
    checks.require(
        "Each stope is reached at most once", names.is_unique().all() and (survey.mined >= 0).all()
    )
    strings = shapely.linestrings(np.stack(lines, axis=1)[..., :2])
    axis, lengths = int(not survey.is_transverse), lines.length.clip(min=ROUNDING)
    forward = np.abs(lines.end - lines.start)[:, axis] / lengths
    heights = stopes[..., 2].min(axis=1), stopes[..., 2].max(axis=1)
    for face, column in enumerate(("segment", "top_segment")[: 1 + survey.rules.top_access]):
        rule = f"A drive runs along each stope's {('floor', 'roof')[face]}"
        checks.require(rule, [own in survey.row_of for own in survey.access[column]])
        routes = [survey.route(segment) for segment in survey.access[column]]
        owner, rows = np.repeat(np.arange(len(routes)), [*map(len, routes)]), np.concatenate(routes)
        rings = stopes[:, RINGS[face], :2]
        outlines = shapely.polygons(rings)
        near = _overlap(shapely.bounds(strings)[rows], shapely.bounds(outlines)[owner])
        near &= np.abs(lines.end[rows, 2] - heights[face][owner]) <= tolerance + ROUNDING
        under = shapely.length(shapely.intersection(strings[rows[near]], outlines[owner[near]]))
        covered = np.bincount(owner[near], under * forward[rows[near]], len(routes))
        checks.require(rule, covered >= parameters.COVER * _sizes(rings)[axis] - ROUNDING)
        if face == 0:
            checks.require(
                "No stopes are each reached under the other's floor",
                _can_retreat(survey, routes, strings, outlines),
            )

    level = lines.only(~survey.is_decline)
    points, is_cut = level.points(), False
    points = points[np.argsort(points[:, 2])]
    firsts = np.searchsorted(points[:, 2], heights[0] + tolerance + ROUNDING)
    lasts = np.searchsorted(points[:, 2], heights[1] - tolerance - ROUNDING)
    for stope in np.flatnonzero(lasts > firsts):
        walls = ConvexHull(stopes[stope]).equations
        depths = points[firsts[stope] : lasts[stope]] @ walls[:, :3].T + walls[:, 3]
        is_cut |= bool((depths.max(axis=1) < -WALL).any())
    checks.require("No drive cuts a stope between its floor and roof", not is_cut)
    if survey.is_transverse:
        drives = lines.only(~survey.is_decline & (forward < math.cos(SQUARE))).points()
        checks.require(
            "Footwall drives keep their stand-off",
            is_clear(drives, stopes, survey.measures.drive_standoff),
        )


def _sizes(rings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Widths and lengths: between the middles of an outline's sides, and of its ends."""
    a, b, c, d = np.moveaxis(rings, 1, 0)
    one, other = np.abs(c + d - a - b) / 2, np.abs(d + a - b - c) / 2
    is_other_longwise = other[:, 1] / np.hypot(*other.T) > one[:, 1] / np.hypot(*one.T) + 1e-6
    return (
        np.where(is_other_longwise, one[:, 0], other[:, 0]),
        np.where(is_other_longwise, other[:, 1], one[:, 1]),
    )


def _overlap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.maximum(one[:, :2] - other[:, 2:], other[:, :2] - one[:, 2:]).max(axis=1) <= 0


def _can_retreat(
    survey: Survey, routes: list[list[int]], strings: np.ndarray, floors: np.ndarray
) -> bool:
    """Whether stopes can be put in an order in which none cuts off the way to a later one."""
    levels, passed = survey.lines.end[[route[0] for route in routes], 2], {}
    within = shapely.buffer(floors, -WALL, join_style="mitre")
    for z in np.unique(levels):
        stopes = np.flatnonzero(levels == z)
        rows = np.unique(np.concatenate([routes[stope] for stope in stopes]))
        under: dict[int, list[int]] = {row: [] for row in rows}
        for row, stope in shapely.STRtree(within[stopes]).query(strings[rows], "intersects").T:
            under[rows[row]].append(stopes[stope])
        for stope in stopes:
            passed[stope] = {other for row in routes[stope] for other in under[row]} - {stope}
    try:
        TopologicalSorter(passed).prepare()
    except CycleError:
        return False
    return True
