"""Distances from the headings to the stopes, the surface and the ground to keep out of."""

import numpy as np
import polars as pl
import shapely

from mineplanner.engine.audit import Checklist
from mineplanner.underground.development import parameters
from mineplanner.underground.development.audit.survey import (
    BESIDE_STOPE,
    RINGS,
    ROUNDING,
    Survey,
    are_upright,
)
from mineplanner.underground.development.sources import Barrier


def check_ground(checks: Checklist, survey: Survey, extras: pl.DataFrame) -> None:
    from scipy.spatial import KDTree  # slow to import

    others = survey.lines_of(extras)
    parts = [survey.lines, others.only(~are_upright(others)), others.only(are_upright(others))]
    *headings, raises = (own.points() for own in parts)
    points = np.vstack([*headings, raises])
    is_raise = np.arange(len(points)) >= len(points) - len(raises)

    stopes, in_stope = survey.every_stope, np.zeros(len(points), bool)
    for ring, z in zip(
        RINGS, (stopes[..., 2].min(axis=1), stopes[..., 2].max(axis=1)), strict=True
    ):
        outlines = shapely.STRtree(shapely.polygons(stopes[:, ring, :2]))
        near = np.flatnonzero(
            KDTree(z[:, None]).query(points[:, 2:])[0] <= survey.measures.level_tolerance + ROUNDING
        )
        point, stope = outlines.query(shapely.points(points[near, :2]), "dwithin", BESIDE_STOPE)
        is_level = (
            np.abs(points[near[point], 2] - z[stope]) <= survey.measures.level_tolerance + ROUNDING
        )
        in_stope[near[point[is_level]]] = True

    for barrier in survey.source.barriers:
        standoff = barrier.standoff * survey.scale
        is_free = in_stope & barrier.is_designs
        if not barrier.is_region:
            is_free = is_free | (np.linalg.norm(points, axis=1) <= parameters.COLLAR + standoff)
        own = barrier._replace(triangles=survey.placed(barrier.triangles), standoff=standoff)
        checks.require("Headings keep out of barred ground", _keeps_out(points[~is_free], own))
    for surface in survey.source.surfaces:
        is_free = (in_stope & surface.is_designs) | is_raise
        under = points[~is_free & (np.hypot(*points[:, :2].T) > parameters.COLLAR)]
        rows, z = _heights_over(under, survey.placed(surface.triangles))
        checks.require("Headings stay below the surface", under[rows, 2] <= z + ROUNDING)


def _keeps_out(points: np.ndarray, barrier: Barrier) -> bool:
    triangles, standoff = barrier.triangles, barrier.standoff
    low, high = triangles.min(axis=1) - standoff, triangles.max(axis=1) + standoff
    points = points[((points >= low.min(axis=0)) & (points <= high.max(axis=0))).all(axis=1)]
    if not len(points):
        return True
    boxes = shapely.STRtree(shapely.box(*low[:, :2].T, *high[:, :2].T))
    point, face = boxes.query(shapely.points(points[:, :2]))
    near = (points[point, 2] >= low[face, 2]) & (points[point, 2] <= high[face, 2])
    if (_distances(points[point[near]], triangles[face[near]]) < standoff - ROUNDING).any():
        return False
    # Moved a hair aside, so that no upright line runs along an edge.
    rows, z = _heights_over(points + [1.3e-7, 2.9e-7, 0], triangles)
    return not (barrier.is_closed and (np.bincount(rows[z > points[rows, 2]]) % 2).any())


def _heights_over(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where upright lines through the points meet triangles: each point's row, and the z."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    slopes = np.abs(normals[:, 2]) > 1e-9 * np.linalg.norm(normals, axis=1)
    triangles, normals = triangles[slopes], normals[slopes]
    plan = shapely.STRtree(shapely.polygons(triangles[..., :2]))
    rows, face = plan.query(shapely.points(points[:, :2]), "intersects")
    offsets = ((triangles[face, 0] - points[rows]) * normals[face]).sum(axis=1)
    return rows, points[rows, 2] + offsets / normals[face, 2]


def _distances(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """From each point to its own triangle: to the face if it is over it, and else to an edge."""
    edges, offsets = np.roll(triangles, -1, axis=1) - triangles, points[:, None] - triangles
    shares = ((offsets * edges).sum(axis=2) / (edges**2).sum(axis=2).clip(min=1e-30)).clip(0, 1)
    to_edges = np.linalg.norm(offsets - shares[..., None] * edges, axis=2).min(axis=1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    is_over = ((np.cross(edges, offsets) * normals[:, None]).sum(axis=2) > 0).all(axis=1)
    area = np.linalg.norm(normals, axis=1).clip(min=1e-30)
    return np.where(is_over, np.abs((offsets[:, 0] * normals).sum(axis=1)) / area, to_edges)


def is_clear(points: np.ndarray, stopes: np.ndarray, distance: float) -> bool:
    """Whether all the points are that far outside the hull of every stope."""
    from scipy.spatial import ConvexHull  # slow to import

    points = points[np.argsort(points[:, 2])]
    low, high = stopes.min(axis=1), stopes.max(axis=1)
    bands = np.searchsorted(
        points[:, 2], np.column_stack([low[:, 2] - distance, high[:, 2] + distance])
    )
    for corners, least, most, (first, last) in zip(stopes, low, high, bands, strict=True):
        near = points[first:last]
        near = near[np.linalg.norm(near - near.clip(least, most), axis=1) < distance - ROUNDING]
        if len(near):
            hull = ConvexHull(corners)
            faces = np.tile(corners[hull.simplices], (len(near), 1, 1))
            apart = _distances(np.repeat(near, len(hull.simplices), axis=0), faces)
            depths = (near @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
            if apart.min() < distance - ROUNDING or depths.min() < 0:
                return False
    return True
