"""Plane-strain stresses around openings, by fictitious stresses (Crouch and Starfield, 1983).

Each straight element of a wall carries an even shear and normal load, chosen so that no traction is
left on any. Points are complex numbers, and stresses are (xx, zz, xz) with compression positive.
"""

from collections.abc import Callable

import numpy as np

CHUNK = 400


def induced_stress(
    walls: list[np.ndarray], in_situ: Callable[[np.ndarray], np.ndarray], poisson: float
) -> Callable[[np.ndarray], np.ndarray]:
    """The change of stress at any points in the rock. Each wall runs anticlockwise round its opening."""
    start, end = np.concatenate(walls), np.concatenate([np.roll(wall, -1) for wall in walls])
    along = (end - start) / np.abs(end - start)
    middles = (start + end) / 2 - 1e-7j * (end - start)  # just inside the rock

    def traction(stress: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return np.concatenate(_turned(stress, direction)[1:])

    effects = traction(_influence(middles, start, end, poisson), along[:, None])
    loads = np.linalg.solve(effects, -traction(in_situ(middles), along))

    def stress_at(points: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, len(points) // CHUNK + 1)
        return np.hstack([_influence(part, start, end, poisson) @ loads for part in parts])

    return stress_at


def _turned(stress: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """In axes whose first lies along `direction`."""
    mean, rest = (
        (stress[0] + stress[1]) / 2,
        ((stress[0] - stress[1]) / 2 + 1j * stress[2]) / direction**2,
    )
    return np.array([mean + rest.real, mean - rest.real, rest.imag])


def _influence(
    points: np.ndarray, start: np.ndarray, end: np.ndarray, poisson: float
) -> np.ndarray:
    """By stress and point, the effect of each element's unit shear load, then of each normal load."""
    along, scale = (end - start) / np.abs(end - start), 1 / (4 * np.pi * (1 - poisson))
    from_end, from_start = (points[:, None] - end) / along, (points[:, None] - start) / along
    first = scale * np.log(from_end / from_start)
    second = scale * from_end.imag * (1 / from_end - 1 / from_start)
    fx, fy, yfxy, yfyy = first.real, -first.imag, -second.imag, -second.real
    shear = [
        (3 - 2 * poisson) * fx + yfxy,
        (2 * poisson - 1) * fx - yfxy,
        2 * (1 - poisson) * fy + yfyy,
    ]
    normal = [2 * poisson * fy + yfyy, 2 * (1 - poisson) * fy - yfyy, (1 - 2 * poisson) * fx - yfxy]
    return np.concatenate([_turned(np.array(own), along.conj()) for own in (shear, normal)], axis=2)
