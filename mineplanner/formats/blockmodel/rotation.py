"""Finds how a model is turned when its file does not say."""

import numpy as np

from mineplanner.model.grid import turned

SAMPLE = 200_000


def find_azimuth(x: np.ndarray, y: np.ndarray) -> float | None:
    """The turn, from -45° to 45°, that lines up most blocks with their nearest neighbours."""
    plan = np.unique(np.column_stack([x[:SAMPLE] - x[0], y[:SAMPLE] - y[0]]).round(6), axis=0)
    if len(plan) < 3:
        return None
    steps = _steps_to_nearest(plan)
    bearings = np.degrees(np.arctan2(steps[:, 0], steps[:, 1]))
    commonest = np.argmax(np.bincount(np.rint(bearings % 90).astype(int) % 90))
    apart = (bearings - commonest + 45) % 90 - 45
    apart -= (middle := np.median(apart[np.abs(apart) < 1.5]))
    if np.mean(np.abs(apart) < 0.5) < 0.6:
        return None
    azimuth = (commonest + middle + 45) % 90 - 45

    # Neighbours are too close to fix the angle well, so straighten whole rows of blocks.
    points = np.column_stack([plan, np.zeros(len(plan))])
    step = float(np.median(np.hypot(*steps.T)))
    for _ in range(2):
        local = turned(points, -azimuth)
        (slope_x, weight_x), (slope_y, weight_y) = (_lean(local, a, step) for a in (0, 1))
        azimuth += np.degrees((slope_y - slope_x) / max(weight_x + weight_y, 1e-9))
    reach = float(np.ptp(plan, axis=0).max())
    for decimals in range(3):
        if abs(np.radians(round(azimuth, decimals) - azimuth)) * reach < 0.005:
            return float(round(azimuth, decimals)) + 0.0
    return float(azimuth)


def is_tilted(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> bool:
    """Whether the points are evenly spaced, but along lines that are not level or upright."""
    points = np.unique(np.column_stack([c[:SAMPLE] - c[0] for c in (x, y, z)]), axis=0)
    if len(points) < 8:
        return False
    lengths = np.linalg.norm(_steps_to_nearest(points), axis=1)
    is_even = np.mean(np.abs(lengths / np.median(lengths) - 1) < 0.01) > 0.8
    heights = np.unique(points[:, 2].round(2))
    return bool(is_even and len(heights) > 1 and np.median(np.diff(heights)) < 0.9 * lengths.min())


def _steps_to_nearest(points: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree  # slow to import, and most models never come here

    return points[KDTree(points).query(points, k=2)[1][:, 1]] - points


def _lean(local: np.ndarray, along: int, step: float) -> tuple[float, float]:
    """The two sums whose ratio is the slope of the lines of blocks that run along an axis."""
    order = np.argsort(local[:, 1 - along])
    run, rise = local[order, along], local[order, 1 - along]
    line = np.cumsum(np.diff(rise, prepend=rise[0]) > 0.02 * step)
    run, rise = (c - (np.bincount(line, c) / np.bincount(line))[line] for c in (run, rise))
    return float(run @ rise), float(run @ run)
