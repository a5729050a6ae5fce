"""The order of mining against where the headings and stopes lie."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.model.grid import Grid
from mineplanner.underground.mineschedule.audit.figures import owners_of, stope_rows
from mineplanner.underground.mineschedule.audit.times import Times
from mineplanner.underground.mineschedule.parameters import ScheduleRules
from mineplanner.underground.mineschedule.sources import Developed

# Faces this close meet, and a line this far inside an outline runs through it. Walls are shared if
# they meet over more than the last. These are part of the rules, and no tolerance on them.
MEETING, INSIDE, SHARED = 0.015, 0.025, 1.0


def check_ways(
    checks: Checklist, times: Times, source: Developed, rules: ScheduleRules, result: Result
) -> None:
    segments, (stoping, filling) = source.segments, stope_rows(times, source)
    piece, openings = (times.rows_of(names) for names in owners_of(source, result))
    number = {name: n for n, name in enumerate(segments["segment"])}
    parent = np.array([number.get(name, -1) for name in segments["parent"]])
    inner = np.flatnonzero((parent >= 0) & (piece != piece[parent]))
    checks.require(
        "Each heading follows its parent", times.follow(piece[inner], piece[parent[inner]])
    )
    checks.require("A stope is filled once it is empty", times.follow(filling, stoping))

    level = source.stopes["level"].to_numpy()
    raises = source.openings.with_columns(row=openings).filter(pl.col("kind") != "bay")
    for kind, own, segment, row in raises.select("kind", "level", "segment", "row").rows():
        above = raises.filter(pl.col("kind") == kind, pl.col("level") < own)["row"].to_numpy()
        checks.require(
            "A raise follows its drive and the raise above",
            times.follow(row, np.append(above, piece[number[segment]])),
        )
        checks.require(
            "Stoping waits for its level's raises", times.follow(stoping[level == own], row)
        )

    is_top_down = rules.order == "top_down" or not (
        rules.order or rules.panel_levels or source.result.totals["top_access"]
    )
    panels = np.ceil(
        np.arange(segments["level"].to_numpy().max(initial=level.max()) + 1)
        / (1 if is_top_down else rules.panel_levels or 1e9)
    )
    access = {
        name: ends
        for name, *ends in source.result.tables["stope_access"]
        .select("stope", "segment", "top_segment")
        .rows()
    }
    # The stopes whose way ends at each segment, and then all those whose way leads through it.
    users: list[set[int]] = [set() for _ in parent]
    for stope, name in enumerate(source.stopes["stope"]):
        floor, roof = (number.get(own) for own in access[name])
        has_roof = roof is not None and panels[segments["level"][roof]] == panels[level[stope]]
        for end in (floor, roof)[: 1 + has_roof]:
            assert end is not None
            checks.require(
                "A stope waits for its drives and its drilling",
                times.follow(stoping[stope], piece[end], rules.drilling_days),
            )
            users[end] |= {stope} if np.isfinite(times.start[stoping[stope]]) else set()
    driven = [{int(own)} if np.isfinite(times.start[own]) else set() for own in piece]
    is_lateral = (segments["kind"] != "decline").to_numpy()
    for n in reversed(np.flatnonzero(is_lateral & is_lateral[parent] & (parent >= 0)).tolist()):
        users[parent[n]] |= users[n]
        driven[parent[n]] |= driven[n]

    corners, mined = _corners(source), np.flatnonzero(np.isfinite(times.start[stoping]))
    for is_roof, stope, crossing in _crossings(source, corners, mined):
        others = np.array(sorted(set().union(*(users[n] for n in crossing)) - {stope}), int)
        headings = np.array(sorted(set().union(*(driven[n] for n in crossing))), int)
        rule = (
            "No way leads over an open stope"
            if is_roof
            else "No stope cuts off the way to other work"
        )
        for begun, ended in ((stoping[others], filling[others]), (headings, headings)):
            is_after = is_roof & times.follow(begun, filling[stope], rules.curing_days)
            checks.require(rule, times.follow(stoping[stope], ended) | is_after)

    if "stope_columns" in source.result.tables:
        assert source.grid
        pairs = _touching_blocks(
            source.result.tables["stope_columns"], source.stopes["stope"], source.grid
        )
    else:
        pairs = _touching_solids(corners)
    one, other = pairs[np.isin(pairs, mined).all(axis=1)].T
    is_first = times.start[stoping[one]] < times.start[stoping[other]]
    one, other = np.where(is_first, one, other), np.where(is_first, other, one)
    checks.require(
        "No stope is opened beside fill that is not cured",
        times.follow(stoping[other], filling[one], rules.curing_days),
    )
    upper, lower = panels[level[one]], panels[level[other]]
    checks.require(
        "Stopes that touch are mined in order",
        (upper < lower) | ((upper == lower) & (level[one] >= level[other])),
    )


def _corners(source: Developed) -> np.ndarray:
    """By stope: floor and roof, each as four corners."""
    tables, stopes = source.result.tables, source.stopes
    if "stope_corners" in tables:
        return (
            tables["stope_corners"]
            .select("x", "y", "z")
            .to_numpy()
            .reshape(-1, 4, 2, 3)
            .swapaxes(1, 2)
        )
    xs, ys, zs = (stopes.select(f"{axis}_min", f"{axis}_max").to_numpy() for axis in "xyz")
    plan = (xs[:, :, None] + 1j * ys[:, None]).reshape(-1, 1, 4)
    middle = plan.mean(axis=2, keepdims=True)
    azimuth = stopes["azimuth"].to_numpy()[:, None, None] if "azimuth" in stopes.columns else 0.0
    plan = middle + (plan - middle) * np.exp(-1j * np.radians(azimuth))
    return np.stack(np.broadcast_arrays(plan.real, plan.imag, zs[..., None]), axis=3)


def _outlines(points: np.ndarray) -> np.ndarray:
    import shapely  # slow to import

    return shapely.convex_hull(shapely.linestrings(points[..., :2]))


def _crossings(
    source: Developed, corners: np.ndarray, mined: np.ndarray
) -> Iterator[tuple[bool, int, list[int]]]:
    """For each floor and roof: whether it is a roof, its stope, and the segments that run over it."""
    import shapely  # slow to import

    segments = source.segments
    lines = shapely.linestrings(
        segments.select("x0", "y0", "x1", "y1").to_numpy().reshape(-1, 2, 2)
    )
    heights = np.where(segments["kind"] == "decline", np.inf, segments["z0"])
    for face in (0, 1):
        outlines = shapely.buffer(_outlines(corners[mined, face]), -INSIDE)
        shapely.prepare(outlines)
        for stope, outline in zip(mined.tolist(), outlines, strict=True):
            near = np.flatnonzero(np.abs(heights - corners[stope, face, 0, 2]) <= source.tolerance)
            if crossing := near[shapely.intersects(outline, lines[near])].tolist():
                yield bool(face), stope, crossing


def _touching_solids(corners: np.ndarray) -> np.ndarray:
    """Pairs that share an edge half-way up their common height, or stand on each other."""
    import shapely  # slow to import

    shadows, (floors, roofs) = _outlines(corners.reshape(-1, 8, 3)), corners[:, :, 0, 2].T
    one, other = shapely.STRtree(shadows).query(shadows, "dwithin", MEETING)
    low, high = np.maximum(floors[one], floors[other]), np.minimum(roofs[one], roofs[other])
    is_near = (one < other) & ((high - low > SHARED) | (np.abs(high - low) <= MEETING))
    one, other, low, high = (own[is_near] for own in (one, other, low, high))

    def sections(rows: np.ndarray) -> np.ndarray:
        share = ((low + high) / 2 - floors[rows]) / (roofs - floors)[rows]
        return _outlines(
            corners[rows, 0] + share[:, None, None] * (corners[rows, 1] - corners[rows, 0])
        )

    first, second = sections(one), sections(other)
    edge = shapely.length(
        shapely.intersection(shapely.buffer(first, MEETING), shapely.boundary(second))
    )
    stands = shapely.intersects(shapely.buffer(first, -INSIDE), shapely.buffer(second, -INSIDE))
    return np.column_stack([one, other])[np.where(high - low > SHARED, edge > SHARED, stands)]


def _touching_blocks(runs: pl.DataFrame, names: pl.Series, grid: Grid) -> np.ndarray:
    """Pairs of stepped stopes with blocks that lie face to face."""
    row = {name: n for n, name in enumerate(names)}
    owner: dict[tuple[int, int, int], int] = {}
    feet = grid.to_offsets(runs.select("x", "y", "z_min").to_numpy()) / grid.block_size + [
        0,
        0,
        0.5,
    ]
    heights = ((runs["z_max"] - runs["z_min"]) / grid.block_size[2]).round().cast(int)
    for name, (i, j, k), height in zip(
        runs["stope"], feet.astype(int).tolist(), heights, strict=True
    ):
        owner |= {(i, j, k + up): row[name] for up in range(height)}
    pairs = {
        (stope, owner.get(cell, stope))
        for (i, j, k), stope in owner.items()
        for cell in ((i + 1, j, k), (i, j + 1, k), (i, j, k + 1))
    }
    return np.array([pair for pair in pairs if pair[0] != pair[1]], int).reshape(-1, 2)
