"""How the user wants things shown. It holds no Qt or VTK, and layers read only this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from mineplanner.formats.drawing import Drawing
from mineplanner.model.blocks import BlockModel
from mineplanner.model.parameters import Parameters
from mineplanner.study.run import Solved

Mode = Literal["3d", "section"]


@dataclass(frozen=True)
class Palette:
    """A colour map's name, and the user's own interval limits if there are any."""

    colour_map: str = "viridis"
    intervals: tuple[float, ...] = ()


@dataclass(frozen=True)
class NamedPalette(Palette):
    """With the column that it is the user's choice for."""

    column: str = ""


@dataclass(frozen=True)
class Display:
    """A section shows one slice of blocks across `axis`; in 3D, `is_clipped` cuts the scene there.

    `shown` and `opacity` hold only what the user has set, by layer. `period` is the time slider's.
    `asked` holds the corners of the stope that answers why a block is not mined. With an
    `azimuth`, the section runs that way, and `across` is its slice.
    """

    mode: Mode = "3d"
    axis: int = 2
    slices: tuple[int, int, int] = (0, 0, 0)
    is_clipped: bool = False
    column: str | None = None
    threshold: float | None = None
    colour_by: str | None = None
    shown: Mapping[str, bool] = field(default_factory=dict)
    opacity: Mapping[str, float] = field(default_factory=dict)
    palettes: Mapping[str, Palette] = field(default_factory=dict)
    period: int | None = None
    asked: tuple[float, ...] = ()
    azimuth: float | None = None
    across: int = 0

    @property
    def slice(self) -> int:
        return self.slices[self.axis] if self.azimuth is None else self.across

    def at_slice(self, index: int) -> "Display":
        if self.azimuth is not None:
            return replace(self, across=index)
        x, y, z = (index if axis == self.axis else own for axis, own in enumerate(self.slices))
        return replace(self, slices=(x, y, z))

    def palette(self, name: str) -> NamedPalette:
        own = self.palettes.get(name, Palette())
        return NamedPalette(own.colour_map, own.intervals, name)


@dataclass(frozen=True, eq=False)
class Subject:
    """What there is to show: the model, a result, and another result to compare it with.

    `rules` are the task's as they stand now, which may be ahead of the result.
    """

    model: BlockModel | None = None
    solved: Solved | None = None
    other: Solved | None = None
    references: Mapping[str, Drawing] = field(default_factory=dict)
    rules: Parameters | None = None
    selection: frozenset[str] = frozenset()
    grade_units: Mapping[str, str] = field(default_factory=dict)
