"""The regular grid that a block model lies on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mineplanner.errors import InputError, Key

Triple = tuple[float, float, float]
AXES = "xyz"
MAX_CELLS = 200_000_000


@dataclass(frozen=True)
class Grid:
    """`shape` blocks of `block_size` from the lowest corner `origin`.

    The grid is turned `azimuth` degrees clockwise about that corner. An *offset* is a position
    from the corner along the grid's own axes; a *cell* is a block's flat index, z fastest.
    """

    shape: tuple[int, int, int]
    block_size: Triple
    origin: Triple = (0.0, 0.0, 0.0)
    azimuth: float = 0.0

    @property
    def cell_count(self) -> int:
        return math.prod(self.shape)

    @property
    def block_volume(self) -> float:
        return math.prod(self.block_size)

    @property
    def extent(self) -> np.ndarray:
        """The grid's length along each of its axes."""
        return np.multiply(self.shape, self.block_size)

    def check_size(self, key: Key = ()) -> None:
        """Refuses a grid past the limit, before anything is allocated for it."""
        if self.cell_count > MAX_CELLS:
            factor = math.ceil(
                (self.cell_count / MAX_CELLS) ** (1 / sum(n > 1 for n in self.shape))
            )
            fitting = by([size * factor for size in self.block_size])
            raise InputError(
                f"A grid of {by(self.shape)} blocks of {by(self.block_size)} has "
                f"{self.cell_count:,} cells; the limit is {MAX_CELLS:,}. Blocks of {fitting} would "
                "fit, or a smaller part of the model.",
                key,
            )

    def to_world(self, offsets: ArrayLike) -> np.ndarray:
        return turned(offsets, self.azimuth) + self.origin

    def to_offsets(self, points: ArrayLike) -> np.ndarray:
        return turned(np.subtract(points, self.origin), -self.azimuth)

    def centres(self, cells: ArrayLike) -> np.ndarray:
        """World coordinates of the centres of `cells`."""
        index = np.stack(np.unravel_index(np.asarray(cells), self.shape), axis=-1)
        return self.to_world((index + 0.5) * self.block_size)

    def cells_at(self, points: ArrayLike) -> np.ndarray:
        """The cell that holds each world point, or -1."""
        index = np.floor(self.to_offsets(points) / self.block_size).astype(np.int64)
        is_inside = ((index >= 0) & (index < self.shape)).all(axis=-1)
        return np.where(
            is_inside, np.ravel_multi_index(tuple(index.T), self.shape, mode="clip"), -1
        )

    def boxes_to_world(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Boxes given by offsets, as a stope list holds them.

        A listed box has its true centre and size, and is turned by `azimuth` about that centre.
        """
        centre = (low + high) / 2
        shift = turned(centre, self.azimuth) - centre + self.origin
        return low + shift, high + shift

    def boxes_to_offsets(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse of `boxes_to_world`."""
        centre, half = self.to_offsets((low + high) / 2), (high - low) / 2
        return centre - half, centre + half


def turned(points: ArrayLike, azimuth: float) -> np.ndarray:
    """Points turned clockwise about the vertical through zero."""
    points = np.asarray(points, dtype=float)
    if azimuth == 0:
        return points
    cos, sin = math.cos(math.radians(azimuth)), math.sin(math.radians(azimuth))
    return points @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def by(numbers: Iterable[float]) -> str:
    """Sizes or counts along the axes, as text.

    >>> by((10, 12.5, 5))
    '10 x 12.5 x 5'
    """
    return " x ".join(f"{number:.10g}" for number in numbers)


def as_triple(numbers: ArrayLike) -> Triple:
    x, y, z = np.asarray(numbers, dtype=float).tolist()
    return x, y, z


def as_shape(counts: ArrayLike) -> tuple[int, int, int]:
    x, y, z = (int(count) for count in np.asarray(counts).tolist())
    return x, y, z
