"""The network and the stopes, in the one frame in which the audit measures them."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.model.faces import CORNERS
from mineplanner.model.grid import turned
from mineplanner.model.units import METRES
from mineplanner.underground.development.parameters import DevelopmentRules, Measures
from mineplanner.underground.development.sources import Source

# Lengths here are in metres. Survey coordinates carry about this much rounding.
ROUNDING = 1e-6
# These are part of the rules, and no tolerance on them. A line within the first of a wall runs
# along it. Within the second of its stopes' floors and roofs, a design's own ground does not bind.
WALL, BESIDE_STOPE = 0.02, 2.0
# A heading counts as a crosscut while it is within this angle of square to the strike.
SQUARE = math.radians(15)
PITCH = 1.0
RINGS = ([0, 4, 6, 2], [1, 5, 7, 3])


class Lines(NamedTuple):
    """Straight pieces, in metres from the portal with y along the strike."""

    start: np.ndarray
    end: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return np.linalg.norm(self.end - self.start, axis=1)

    def only(self, rows: np.ndarray) -> "Lines":
        return Lines(self.start[rows], self.end[rows])

    def points(self) -> np.ndarray:
        """Along each piece in turn, with both of its ends."""
        parts = np.ceil(self.length / PITCH).astype(int).clip(min=1)
        piece, step = np.nonzero(np.arange(parts.max(initial=0) + 1) <= parts[:, None])
        return self.start[piece] + (step / parts[piece])[:, None] * (self.end - self.start)[piece]


class Survey:
    """The plan and the result in one frame."""

    def __init__(self, source: Source, rules: DevelopmentRules, result: Result) -> None:
        self.source, self.rules, self.result = source, rules, result
        self.scale = METRES[source.units.length]
        self.measures: Measures = rules.measures(source.units.length)
        self.table, self.access = result.tables["development"], result.tables["stope_access"]
        self.lines = self.lines_of(self.table)
        self.is_decline = (self.table["kind"] == "decline").to_numpy()
        self.row_of = {name: row for row, name in enumerate(self.table["segment"])}
        self.parent = np.array([self.row_of.get(name, -1) for name in self.table["parent"]])
        self.is_transverse = result.totals["layout"] == "transverse"
        stope_row = {name: row for row, name in enumerate(source.stopes["stope"])}
        self.mined = np.array([stope_row.get(name, -1) for name in self.access["stope"]])
        self.every_stope = self.placed(_corners(source))
        self.stopes = self.every_stope[self.mined]

    def placed(self, points: np.ndarray) -> np.ndarray:
        azimuth = self.result.totals["strike_azimuth"]
        return turned(points - self.rules.portal, -azimuth) * self.scale

    def lines_of(self, table: pl.DataFrame) -> Lines:
        ends = (table.select(f"x{n}", f"y{n}", f"z{n}").to_numpy() for n in (0, 1))
        return Lines(*map(self.placed, ends))

    def route(self, segment: object) -> list[int]:
        """From a segment back to the decline."""
        rows = [self.row_of[segment]]
        while not self.is_decline[self.parent[rows[-1]]]:
            rows.append(self.parent[rows[-1]])
        return rows


def _corners(source: Source) -> np.ndarray:
    stopes = source.stopes
    if "stope_corners" in source.tables:
        return source.tables["stope_corners"].select("x", "y", "z").to_numpy().reshape(-1, 8, 3)
    low, high = (stopes.select(f"{a}_{end}" for a in "xyz").to_numpy() for end in ("min", "max"))
    offsets = (CORNERS - 0.5) * (high - low)[:, None]
    if "azimuth" in stopes.columns:
        spun = (offsets[..., 0] + 1j * offsets[..., 1]) * np.exp(
            -1j * np.radians(stopes["azimuth"].to_numpy())[:, None]
        )
        offsets[..., 0], offsets[..., 1] = spun.real, spun.imag
    return (low + high)[:, None] / 2 + offsets


def are_upright(lines: Lines) -> np.ndarray:
    return np.abs(lines.end - lines.start)[:, :2].max(axis=1, initial=0) < ROUNDING
