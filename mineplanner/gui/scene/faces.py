"""The faces of a set of blocks that can be seen: those that no other kept block covers."""

import numpy as np

from mineplanner.underground.solids import CORNERS, FACES


def exposed_faces(mask: np.ndarray) -> list[np.ndarray]:
    """For each of `FACES`, the cells of `mask` that have no kept neighbour on that side."""
    sides = []
    for axis in range(3):
        for step in (-1, 1):
            lower, upper = ((slice(None),) * axis + (part,) for part in (slice(-1), slice(1, None)))
            own, neighbour = (lower, upper) if step > 0 else (upper, lower)
            is_bare = mask.copy()
            np.greater(mask[own], mask[neighbour], out=is_bare[own])
            sides.append(np.flatnonzero(is_bare))
    return sides


def face_points(
    sides: list[np.ndarray], shape: tuple[int, ...], steps: np.ndarray, corner: np.ndarray
) -> np.ndarray:
    """Four points for each face, in 32 bits. `steps[axis]` is the vector along one block."""
    points = np.empty((sum(map(len, sides)), 12), np.float32)
    start = 0
    for cells, face in zip(sides, FACES, strict=True):
        index = np.ones((4, len(cells)), np.float32)
        rest, index[2] = np.divmod(cells.astype(np.int32), shape[2])
        index[0], index[1] = np.divmod(rest, shape[1])
        # One product gives all four corners from a block's index.
        transform = np.vstack([np.tile(steps, 4), (CORNERS[face] @ steps + corner).ravel()])
        np.matmul(index.T, transform.astype(np.float32), out=points[start : start + len(cells)])
        start += len(cells)
    return points.reshape(-1, 3)
