"""Plane-strain stresses around openings, by fictitious stresses (Crouch and Starfield, 1983).

Each straight element of a wall carries an even shear and normal load, chosen so that no traction is
left on any. Points are complex numbers, and stresses are (xx, zz, xz) with compression positive.
"""

from collections.abc import Callable

import numpy as np

# So many pairs of a point and an element are worked out at once, which fit the processor's cache.
PAIRS = 8_000


def induced_stress(
    walls: list[np.ndarray], in_situ: Callable[[np.ndarray], np.ndarray], poisson: float
) -> Callable[[np.ndarray], np.ndarray]:
    """The change of stress at any points in the rock. Each wall runs anticlockwise round its opening."""
    start, end = np.concatenate(walls), np.concatenate([np.roll(wall, -1) for wall in walls])
    along = (end - start) / np.abs(end - start)
    middles = (start + end) / 2 - 1e-7j * (end - start)  # just inside the rock

    def traction(stress: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return np.concatenate(_turned(stress, direction)[1:])

    def stress(points: np.ndarray, loads: np.ndarray, times: Callable) -> np.ndarray:
        """A load is its shear plus i times its normal part. `times` may sum over the elements."""
        first, second = _potentials(points, start, end, poisson)
        turned = 2 * (1 - poisson) * loads.real + 1j * (1 - 2 * poisson) * loads.imag
        mean = times(first, loads).real
        rest = times(first.conj(), along**2 * turned)
        rest -= times(second.conj(), 1j * along**2 * loads.conj())
        return np.array([mean + rest.real, mean - rest.real, rest.imag])

    units = [stress(middles, np.full(len(start), own), np.multiply) for own in (1, 1j)]
    effects = traction(np.concatenate(units, axis=2), along[:, None])
    loads = [1, 1j] @ np.linalg.solve(effects, -traction(in_situ(middles), along)).reshape(2, -1)

    def stress_at(points: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, len(points) * len(start) // PAIRS + 1)
        return np.hstack([stress(part, loads, np.matmul) for part in parts])

    return stress_at


def _turned(stress: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """In axes whose first lies along `direction`."""
    mean, rest = (
        (stress[0] + stress[1]) / 2,
        ((stress[0] - stress[1]) / 2 + 1j * stress[2]) / direction**2,
    )
    return np.array([mean + rest.real, mean - rest.real, rest.imag])


def _potentials(
    points: np.ndarray, start: np.ndarray, end: np.ndarray, poisson: float
) -> tuple[np.ndarray, np.ndarray]:
    """By point and element: the method's fx - i fy, and its -y (fyy + i fxy)."""
    back, scale = np.abs(end - start) / (end - start), 1 / (4 * np.pi * (1 - poisson))
    from_end = (points[:, None] - end) * back
    ratio = from_end / (from_end + np.abs(end - start))
    # The logarithm in two real parts is several times quicker than the complex one.
    first = scale / 2 * np.log(ratio.real**2 + ratio.imag**2) + 1j * scale * np.angle(ratio)
    return first, scale * from_end.imag * (1 - ratio) / from_end
