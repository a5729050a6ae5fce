"""Cuts the model into sections along the strike, and finds the best stopes in their tubes."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from mineplanner.engine.carrying import digest
from mineplanner.underground.dipping import obstacles
from mineplanner.underground.dipping.clearance import TOUCH, cut_ranges
from mineplanner.underground.dipping.close_ceilings import tube_ceilings
from mineplanner.underground.dipping.integrals import Faces, overbreak_tables, tabulate
from mineplanner.underground.dipping.lattice import Lattice, Shape, Span, at_least, at_most
from mineplanner.underground.dipping.reach import full_margins, swing_of, tight_margins
from mineplanner.underground.dipping.shares import OUTLINE
from mineplanner.underground.dipping.tubes import Limits, Tables, Trace, Tubes, best_in_tubes
from mineplanner.underground.stopes.grade_limits import Screen
from mineplanner.underground.stopes.graph import SLOPE

# A block is barred if this share of it loses more than the best block earns.
RUINOUS_SHARE = 1e-6
# Levels share their tables while their floors are within this many of their heights.
SHARED_HEIGHTS = 4
# Close ceilings share them over at least this many layers, or setting up takes as long as the work.
SHARED_LAYERS = 48
# Turns are swept together while their tables hold no more numbers than this.
TABLE_SIZE = 8_000_000
# The rounding of a stope's sums, and the cost of a step of lean, as shares of a typical wall.
SUM_ROUNDING, TIE_BREAK = 1e-9, 1e-12

# Close ceilings, by section and level.
Remembered = dict[Span, dict[Span, float]]

_NO_TRACE = Trace(np.zeros((0, 0)), np.zeros((0, 0), np.int64))


class _Cut(NamedTuple):
    """What lies in one section. By layer, its paying rock is between `ore_from` and `ore_to`."""

    section: Span
    faces: Faces
    obstacles: obstacles.Obstacles
    ore_from: np.ndarray
    ore_to: np.ndarray


class Sections:
    """`needs` gives the strength that a face of some radius and cosine of dip needs."""

    def __init__(
        self,
        lattice: Lattice,
        screen: Screen,
        barred: np.ndarray,
        needs: Callable[..., np.ndarray] | None = None,
    ) -> None:
        self.lattice, self._needs, grid, rules = lattice, needs, lattice.grid, lattice.rules
        self.remembered: Remembered = {}
        self._held: np.ndarray | None = None
        self._counts = screen.limit_count, screen.most_losses
        # By column of blocks and layer. The last column stands for all outside the model.
        self._fields = [
            np.pad(np.ascontiguousarray(field).reshape(-1, grid.shape[2]), [(0, 1), (0, 0)])
            for field in screen.fields
        ]
        self._typical = np.array(
            [np.abs(field).sum() / max(1, np.count_nonzero(field)) for field in self._fields]
        )
        self.value, drawn = self._fields[0], {"level_cost", "mining_recovery", "cutoffs"}
        # Neither digest changes with the planner's edits. This is of all that `close_ceilings`
        # depends on, and the next of all but the value that `best` does.
        shapes = grid, lattice.frame, lattice.step, rules.unsteered().model_dump(exclude=drawn)
        self.fingerprint = digest(shapes, self.value)
        self.basis = digest(shapes, barred, self.value.any(axis=1), self._counts, *self._fields[1:])
        self._known_limits: dict[tuple[int, ...], Limits] = {}
        self._tight_margins: dict[tuple[int, int], np.ndarray] = {}
        self._obstacles = obstacles.joined(
            obstacles.outside_the_model(lattice),
            obstacles.marked_blocks(lattice, barred),
            *(obstacles.forbidden_region(lattice, region) for region in rules.forbidden),
        )
        self._obstacle_reach = self._obstacles.low[:, 1], self._obstacles.high[:, 1]
        self._face_ends, self._face_columns = _upright_faces(lattice, self._fields)
        self._valued = np.flatnonzero(self._fields[0].any(axis=1))
        corners = np.column_stack([*np.divmod(self._valued, grid.shape[1]), 0 * self._valued])
        outlines = lattice.from_model((corners[:, None] + OUTLINE) * grid.block_size)
        self._outlines = outlines.min(axis=1), outlines.max(axis=1)
        pays = self._fields[0][self._valued].max(axis=1) > 0
        self._paying = self._valued[pays]
        self._paying_low, self._paying_high = (own[pays] for own in self._outlines)

    def ceilings(self, section: Span, levels: list[Span]) -> np.ndarray:
        """For each level, the value of all the paying blocks that reach into its tube."""
        paying = self._fields[0][self._paying[self._is_paying_in(section)]].clip(min=0)
        sums = np.append(0, paying.sum(axis=0).cumsum())
        floors, heights = np.reshape(levels, (-1, 2)).astype(int).T
        return sums[floors + heights] - sums[floors]

    def close_ceilings(self, section: Span, levels: list[Span]) -> np.ndarray:
        """For each level, a hair over its tube's best value without obstacles or limits on grade."""
        known = self.remembered.setdefault(section, {})
        if missing := [level for level in levels if level not in known]:
            known.update(zip(missing, self._new_ceilings(section, missing).tolist(), strict=True))
        return np.array([known[level] for level in levels])

    def sums(self, amounts: np.ndarray, section: Span, levels: list[Span]) -> np.ndarray:
        """For each level, the sum of `amounts` in its tube, over the columns that have any value."""
        own = amounts[self._valued[self._reaches(self._outlines, section)]].sum(axis=0)
        return np.array([own[floor : floor + height].sum() for floor, height in levels])

    def _new_ceilings(self, section: Span, levels: list[Span]) -> np.ndarray:
        cut, turns = self._cut(section), np.array(self.lattice.turns(section[1]))
        floors, heights = np.reshape(levels, (-1, 2)).T
        ceilings, here = np.zeros(len(levels)), self._valued[self._reaches(self._outlines, section)]
        largest = float(np.abs(self._fields[0][here]).sum(axis=0).max())
        for rows in _batches(floors, heights, np.isfinite(cut.ore_from), SHARED_LAYERS):
            limits = self._limits(section, int(heights[rows[0]]), turns)
            if (size := (section[1], limits.layers)) not in self._tight_margins:
                self._tight_margins[size] = tight_margins(limits)
            reach = self._reach(cut, floors[rows], limits, self._tight_margins[size])
            ceilings[rows] = tube_ceilings(
                cut.faces, self._fields[0], largest, limits, floors[rows], reach
            )
        return ceilings

    def best(self, section: Span, levels: list[Span]) -> tuple[np.ndarray, np.ndarray]:
        """For each level, its tube's best value and the turn that gives it."""
        cut, turns = self._cut(section), np.array(self.lattice.turns(section[1]))
        floors, heights = np.reshape(levels, (-1, 2)).T
        totals = np.zeros((len(levels), len(turns)))
        for rows in _batches(floors, heights, np.isfinite(cut.ore_from)):
            height = int(heights[rows[0]])
            reach = self._reach(cut, floors[rows], self._limits(section, height, turns))
            size = 4 * len(self._fields) * (np.ptp(floors[rows]) + height) * height * np.ptp(reach)
            batches = min(len(turns), math.ceil(size * len(turns) / TABLE_SIZE))
            for lanes in np.array_split(np.arange(len(turns)), batches):
                limits = self._limits(section, height, turns[lanes])
                totals[np.ix_(rows, lanes)] = self._solve(cut, floors[rows], limits)[0]
        # Of turns that tie, the straightest.
        chosen = (totals >= totals.max(axis=1, keepdims=True) * (1 - 1e-10)).argmax(axis=1)
        return totals.max(axis=1), turns[chosen]

    def shapes(
        self, section: Span, level: Span, turn: int, locks: list[Shape] | None = None
    ) -> list[Shape]:
        """The best stopes of one tube, beside any locked ones."""
        cut, floors = self._cut(section), np.array([level[0]])
        if not np.isfinite(cut.ore_from[level[0] : sum(level)]).any():
            return []
        if locks:
            pillars = obstacles.with_pillars(self.lattice, locks)
            cut = cut._replace(obstacles=obstacles.joined(cut.obstacles, pillars))
        limits = self._limits(section, level[1], np.array([turn]))
        limits = limits._replace(tie_break=TIE_BREAK * self._typical[0] * self._blocks(limits))
        _, (totals, partners), first = self._solve(cut, floors, limits, is_traced=True)

        (places, leans), middle, shapes = np.indices(totals.shape), totals.shape[1] // 2, []
        first -= turn // 2
        while totals.max() > 0:
            far = divmod(int(totals.argmax()), totals.shape[1])
            near = divmod(int(partners[far]), totals.shape[1])
            feet, lean = (first + near[0], first + far[0]), (near[1] - middle, far[1] - middle)
            shapes.append(Shape(level, section, turn, feet, lean))
            is_past = (places > near[0] - limits.pillar) | (
                places + leans > sum(near) - limits.pillar
            )
            totals[is_past] = -np.inf
        return shapes[::-1]

    def best_holding(self, point: np.ndarray) -> Shape | None:
        """The best stope around an offset in the frame. Nothing else may be asked of it afterwards."""
        lattice, self._held = self.lattice, point
        along, up = point[1:] / lattice.frame.block_size[1:]
        tiers = [own for own in lattice.tiers if own[0] <= up < sum(own)]
        found = [
            (float(worth), section, tier, int(turn))
            for section in lattice.sections
            if tiers and section[0] <= along < sum(section)
            for tier, worth, turn in zip(tiers, *self.best(section, tiers), strict=True)
        ]
        if not found or max(found)[0] <= 0:
            return None
        return self.shapes(*max(found)[1:])[0]

    def _ends(self, section: Span) -> tuple[float, float]:
        cell = self.lattice.frame.block_size[1]
        return section[0] * cell, sum(section) * cell

    def _reaches(self, outlines: tuple[np.ndarray, np.ndarray], section: Span) -> np.ndarray:
        """Which columns of blocks, given by their lowest and highest offsets, enter a section."""
        (start, end), (low, high) = self._ends(section), outlines
        return (high[:, 1] > start + 1e-9) & (low[:, 1] < end - 1e-9)

    def _is_paying_in(self, section: Span) -> np.ndarray:
        return self._reaches((self._paying_low, self._paying_high), section)

    def _cut(self, section: Span) -> _Cut:
        lattice, (start, end) = self.lattice, self._ends(section)
        along = self._face_ends[..., 1]
        here = np.flatnonzero((along[:, 1] > start + 1e-12) & (along[:, 0] < end - 1e-12))
        ends, along = self._face_ends[here], np.clip(along[here], start, end)
        run = ends[:, 1:] - ends[:, :1]
        across = ends[:, :1, 0] + (along - ends[:, :1, 1]) * run[..., 0] / run[..., 1]
        block = lattice.grid.block_size
        faces = Faces(
            across / lattice.step,
            (along - start) / (end - start),
            (along[:, 1] - along[:, 0]) * lattice.step / (block[0] * block[1]),
            self._face_columns[here],
        )
        is_here = self._is_paying_in(section)
        pays = self._fields[0][self._paying[is_here]] > 0
        low, high = self._obstacle_reach
        near = self._obstacles.only((high > start + TOUCH) & (low < end - TOUCH))
        if self._held is not None:
            return _Cut(section, faces, near, *np.full((2, pays.shape[1]), self._held[0]))
        return _Cut(
            section,
            faces,
            near,
            np.where(pays, self._paying_low[is_here, :1], np.inf).min(axis=0, initial=np.inf),
            np.where(pays, self._paying_high[is_here, :1], -np.inf).max(axis=0, initial=-np.inf),
        )

    def _limits(self, section: Span, layers: int, turns: np.ndarray) -> Limits:
        key = section[1], layers, *turns.tolist()
        if key not in self._known_limits:
            self._known_limits[key] = self._new_limits(section, layers, turns)
        return self._known_limits[key]

    def _new_limits(self, section: Span, layers: int, turns: np.ndarray) -> Limits:
        lattice, rules, step = self.lattice, self.lattice.rules, self.lattice.step
        length = section[1] * lattice.frame.block_size[1]
        height = layers * lattice.frame.block_size[2]
        most = at_most(height * lattice.slopes.max(), step, slack=1e-9)
        leans = np.tile(np.arange(-most, most + 1), (2, 1))
        overhangs = (leans * [[1], [-1]] > 0).astype(int)
        is_steep = np.abs(leans) <= height * lattice.slopes[overhangs] / step + 1e-9

        wall_radius, back_radius = (
            (own or np.inf) * (1 + 1e-9) for own in (rules.max_wall_radius, rules.max_back_radius)
        )
        run, swing = leans[..., None] * step, turns * step
        area = np.sqrt((length * height) ** 2 + (swing * height) ** 2 + (run * length) ** 2)
        along = np.hypot(length, swing)
        is_small = area <= wall_radius * 2 * (along + np.hypot(height, run))
        widest = min(rules.width[1], lattice.frame.extent[0])
        widest_roof = widest
        if length > 2 * back_radius:
            widest_roof = min(widest, 2 * back_radius * along.max() / (length - 2 * back_radius))
        narrowest = max(1, at_least(rules.width[0], step))
        radii, needs = area / (2 * (along + np.hypot(height, run))), self._needs
        differ = np.inf if rules.max_dip_difference is None else rules.max_dip_difference + 1e-7
        dips = np.degrees(np.arctan2(leans[0] * step, height))
        return Limits(
            layers=layers,
            narrowest=narrowest,
            widest=at_most(widest, step),
            widest_roof=max(narrowest, at_most(widest_roof, step)),
            pillar=min(at_least(lattice.pillar_across, step), self._steps_across),
            turns=np.ascontiguousarray(turns, np.int64),
            is_allowed=is_steep[..., None] & is_small,
            skins=lattice.skins(leans),
            step=step,
            length=length,
            height=height,
            end_radius=wall_radius,
            back_radius=back_radius,
            tie_break=0.0,
            partners=np.searchsorted(dips, [dips - differ, dips + differ]).astype(np.int64),
            has_partners=bool(differ < np.ptp(dips)),
            wall_needs=needs(radii, np.abs(run) * length / area)[0] if needs else np.zeros((0, 0)),
            end_need=float(needs(1.0, 0.0)) if needs else 0.0,
            back_need=float(needs(1.0, 1.0)) if needs else 0.0,
            need_power=1 / SLOPE,
        )

    @property
    def _steps_across(self) -> int:
        return at_least(self.lattice.frame.extent[0], self.lattice.step)

    def _blocks(self, limits: Limits) -> float:
        """About how many blocks a wall passes through."""
        return limits.layers * limits.length / min(self.lattice.grid.block_size[:2])

    def _reach(
        self, cut: _Cut, floors: np.ndarray, limits: Limits, margins: np.ndarray | None = None
    ) -> np.ndarray:
        """For each floor, the first place that a wall may take and the place beyond its last."""
        layers = floors[:, None] + np.arange(limits.layers)
        (near, far), swing = full_margins(limits) if margins is None else margins, swing_of(limits)
        first = np.floor((cut.ore_from[layers] / limits.step - near).min(axis=1))
        last = np.ceil((cut.ore_to[layers] / limits.step + far).max(axis=1))
        return np.clip([first, last + 1], -swing, self._steps_across + swing + 1).astype(np.int64)

    def _solve(
        self, cut: _Cut, floors: np.ndarray, limits: Limits, is_traced: bool = False
    ) -> tuple[np.ndarray, Trace, int]:
        """The totals by floor and turn, and the first tube's trace with its first place."""
        first, beyond = self._reach(cut, floors, limits)
        most_lean = limits.skins.shape[1] // 2
        start, floor = int(first.min()) - most_lean, int(floors.min())
        steps = int(beyond.max()) + most_lean + 1 - start
        tables = self._tables(cut, limits, floor, int(floors.max()) - floor, start, steps)

        # Each tube meets the obstacles that reach its layers and come near its walls.
        step, near = limits.step, most_lean + np.abs(limits.turns).max() + limits.skins.max() + 1
        low, high = cut.obstacles.low, cut.obstacles.high
        bottom = floors[:, None] * self.lattice.frame.block_size[2]
        meets = (high[:, 2] > bottom + TOUCH) & (low[:, 2] < bottom + limits.height - TOUCH)
        meets &= (high[:, 0] / step > first[:, None] - near) & (
            low[:, 0] / step < beyond[:, None] + near
        )
        tube, obstacle = np.nonzero(meets)
        spans = np.tile(
            [self._ends(cut.section)[0], limits.length, 0, limits.height], (len(tube), 1)
        )
        spans[:, 2] = bottom[tube, 0]
        leans = np.arange(-most_lean, most_lean + 1.0)
        faces = np.ascontiguousarray(cut.obstacles.faces[obstacle])
        ranges = cut_ranges(faces, spans, step, leans, 1.0 * limits.turns)
        ranges += (limits.turns // 2 - start)[:, None]
        tubes = Tubes(
            floors - floor,
            first - start,
            beyond - start,
            np.append(0, meets.sum(axis=1).cumsum()),
            ranges,
            cut.obstacles.is_pillar[obstacle],
            *self._holding(cut, floors, limits, start),
        )
        trace = _NO_TRACE
        if is_traced:
            shape = beyond[0] - first[0], len(leans)
            trace = Trace(np.full(shape, -np.inf), np.zeros(shape, np.int64))
        return best_in_tubes(tables, limits, tubes, trace), trace, int(first[0])

    def _holding(
        self, cut: _Cut, floors: np.ndarray, limits: Limits, start: int
    ) -> tuple[np.ndarray, float]:
        if self._held is None:
            return np.zeros((0, 3)), 0.0
        (across, along, up), held = self._held, np.empty((len(floors), 3))
        held[:, 0] = across / limits.step - start
        held[:, 1] = (up - floors * self.lattice.frame.block_size[2]) / limits.height
        held[:, 2] = (along - self._ends(cut.section)[0]) / limits.length
        return held, 2 * float(np.abs(self._fields[0]).sum()) + 1

    def _tables(
        self, cut: _Cut, limits: Limits, floor: int, rise: int, start: int, steps: int
    ) -> Tables:
        """For tubes whose floors run from `floor` up by `rise`, and `steps` places from `start`."""
        layers, lanes = np.arange(floor, floor + rise + limits.layers), len(limits.turns)
        skins, upright_skins, overbreak = overbreak_tables(limits.skins)

        def tables(own: list[float], phases: int | None) -> np.ndarray:
            shape = len(self._fields), len(own), len(layers), phases or 1
            out = np.empty((*shape, steps, lanes))
            for field, skin in product(*map(range, shape[:2])):
                amounts, first = self._fields[field], start + own[skin]
                table = tabulate(cut.faces, amounts, layers, limits.turns, first, steps, phases)
                out[field, skin] = table.reshape(steps, -1, len(layers), lanes).swapaxes(0, 2)
            return out.reshape(*shape, steps * lanes)

        return Tables(
            tables(skins, limits.layers),
            tables(upright_skins, None),
            overbreak,
            SUM_ROUNDING * self._typical * self._blocks(limits),
            *self._counts,
        )


def _batches(
    floors: np.ndarray, heights: np.ndarray, has_ore: np.ndarray, layers: int = 0
) -> Iterator[np.ndarray]:
    """The levels that hold paying rock, in groups of one height that lie close together."""
    counts = np.append(0, has_ore.cumsum())
    is_paying = counts[floors + heights] > counts[floors]
    for height in np.unique(heights[is_paying]):
        rows = np.flatnonzero(is_paying & (heights == height))
        rows = rows[np.argsort(floors[rows])]
        while len(rows):
            is_close = floors[rows] - floors[rows[0]] <= max(SHARED_HEIGHTS * height, layers)
            yield rows[is_close]
            rows = rows[~is_close]


def _upright_faces(lattice: Lattice, fields: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The faces between columns of blocks at which a field changes, going across the strike.

    Gives each one's two ends in the frame, in order along the strike, and its two columns.
    """
    grid = lattice.grid
    count = grid.shape[0] * grid.shape[1]
    numbers = np.pad(np.arange(count).reshape(grid.shape[:2]), 1, constant_values=count)
    all_ends, all_columns = [], []
    for normal, tangent in ((0, 1), (1, 0)):
        unit = np.eye(3, dtype=int)
        crossing = (lattice.from_model(unit[normal]) - lattice.from_model(0 * unit[normal]))[0]
        if abs(crossing) < 1e-9:
            continue
        corners = np.indices((*np.add(grid.shape[:2], unit[normal, :2]), 1)).reshape(3, -1).T
        behind, ahead = (
            numbers[tuple((corners + 1 - back)[:, :2].T)] for back in (unit[normal], 0)
        )
        changes = np.any([(field[behind] != field[ahead]).any(axis=1) for field in fields], axis=0)
        ends = lattice.from_model(
            np.stack([corners, corners + unit[tangent]], axis=1)[changes] * grid.block_size
        )
        runs_back = (ends[:, 0, 1] > ends[:, 1, 1])[:, None, None]
        all_ends.append(np.where(runs_back, ends[:, ::-1], ends)[..., :2])
        all_columns.append(np.column_stack([behind, ahead][:: 1 if crossing > 0 else -1])[changes])
    return np.concatenate(all_ends), np.concatenate(all_columns)
