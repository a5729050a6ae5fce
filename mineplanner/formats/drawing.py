"""Shapes in world coordinates, as the writers of DXF, OBJ and VTK take them."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Surface:
    """`faces` holds three or four positions in `points`, anticlockwise seen from outside."""

    layer: str
    name: str
    points: np.ndarray
    faces: np.ndarray
    attributes: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Line:
    layer: str
    points: np.ndarray
    is_closed: bool = False


@dataclass(frozen=True, eq=False)
class Label:
    layer: str
    text: str
    point: np.ndarray
    height: float


@dataclass(frozen=True, eq=False)
class Drawing:
    surfaces: list[Surface] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    length_unit: str = "m"
