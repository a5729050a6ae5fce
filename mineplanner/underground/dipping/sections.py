"""Values the tubes of one section, and says which blocks a shape takes."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from mineplanner.underground.dipping.lattice import PHASES, Lattice, Shape, Span, overhangs
from mineplanner.underground.dipping.tubes import (
    AFTER,
    BEFORE,
    COLUMNS,
    FLOOR,
    HEIGHT,
    HIGH,
    LOW,
    NARROWEST,
    PILLAR,
    WIDEST,
    along_section,
    best_in_tubes,
)
from mineplanner.underground.limits import barred_blocks, screen_of
from mineplanner.underground.stopelist import Takes


def _gauss(count: int) -> np.ndarray:
    places, weights = np.polynomial.legendre.leggauss(count)
    return np.column_stack([(places + 1) / 2, weights / 2])


ALONG, UP = _gauss(2), _gauss(3)

# The least foot and top of a wall, then the greatest.
Room = tuple[float, ...]
FAR = 2**31
ANYWHERE: Room = (0, 0, FAR, FAR)


class Sections:
    def __init__(self, lattice: Lattice) -> None:
        self.lattice, values, layers = lattice, lattice.values, lattice.frame.shape[2]
        screen = screen_of(values, lattice.rules, np.zeros(0, bool))
        self._fields = [np.reshape(field, (-1, layers)) for field in screen.fields]
        self._screen = np.array([screen.limit_count, screen.most_losses])
        self._fields.append(barred_blocks(values.model, lattice.rules).reshape(-1, layers))
        self._share = lattice.frame.block_volume / values.model.grid.block_volume
        self._levels = np.array(lattice.levels)
        self._limits, self._cut = cache(self._limits_of), lru_cache(maxsize=8)(self._cut_of)

    def ceilings(self) -> np.ndarray:
        """By level and section, the value of all the paying rock in each tube."""
        cells, sections = self.lattice.frame.shape[1], np.array(self.lattice.sections)
        paying = np.vstack(
            [self._cut_of(0, (cell, 1)).clip(min=0).sum(axis=2) for cell in range(cells)]
        )
        sums = np.pad(paying.T.cumsum(axis=0), [(1, 0), (0, 0)])
        sums = np.pad(
            (sums[self._levels.sum(axis=1)] - sums[self._levels[:, 0]]).cumsum(axis=1),
            [(0, 0), (1, 0)],
        )
        return self._share * (sums[:, sections.sum(axis=1)] - sums[:, sections[:, 0]])

    def best(self, section: Span) -> tuple[np.ndarray, np.ndarray]:
        """For each level, its tube's best value and the turn that gives it."""
        turns, sums, levels = (
            self.lattice.turns(section[1]),
            self._sums(section, slice(None)),
            np.arange(len(self._levels)),
        )
        totals = np.array([self._solve(sums, section, turn, levels, 0, None)[0] for turn in turns])
        chosen = (totals >= totals.max(axis=0) * (1 - 1e-9)).argmax(axis=0)
        return totals[chosen, levels], np.take(turns, chosen)

    def beside(self, locks: list[Shape]) -> list[Shape]:
        """The best stopes in the gaps that the locked stopes of one tube leave."""
        first, walls = (
            locks[0],
            np.array([np.add(own.feet, [[0, 0], own.leans]).T for own in sorted(locks)]),
        )
        turn, level = round(first.turn), self.lattice.levels.index(first.level)
        clear = (
            self._limits(first.section[1], turn)[0][0, PILLAR]
            + max(abs(own.turn - turn) for own in locks)
            - 1e-3
        )
        afters, befores = (
            [(0, 0), *np.ceil(walls[:, 1] + clear)],
            [*np.floor(walls[:, 0] - clear), (FAR, FAR)],
        )
        return [
            own
            for a, b in zip(afters, befores, strict=True)
            for own in self.shapes(first.section, level, turn, (*a, *b))
        ]

    def shapes(self, section: Span, level: int, turn: int, room: Room = ANYWHERE) -> list[Shape]:
        floor, height = span = self.lattice.levels[level]
        sums = self._sums(section, slice(floor, floor + height))
        _, (tube,), ends, partners = self._solve(
            sums, section, turn, np.array([level]), floor, room
        )
        (feet, leans), middle, shapes = np.indices(ends.shape), ends.shape[1] // 2, []
        while ends.max() > 0:
            far = np.unravel_index(ends.argmax(), ends.shape)
            near = divmod(partners[far], ends.shape[1])
            shapes.append(
                Shape(
                    span,
                    section,
                    turn,
                    (tube[LOW] + near[0], tube[LOW] + far[0]),
                    (near[1] - middle, far[1] - middle),
                )
            )
            ends[
                (feet > near[0] - tube[PILLAR]) | (feet + leans > sum(near) - tube[PILLAR])
            ] = -np.inf
        return shapes[::-1]

    def takes(self, shapes: list[Shape], has_skin: bool) -> Takes:
        """By the same rays that valued the walls."""
        lattice, size, entries = self.lattice, self.lattice.phases_a_cell, []
        for number, shape in enumerate(shapes):
            (_start, length), (floor, height) = shape.section, shape.level
            along, up = (
                (np.arange(n)[:, None] + gauss[:, 0]) / n
                for n, gauss in ((length, ALONG), (height, UP))
            )
            skins = lattice.skins(np.array(shape.leans)) * [-1, 1] * has_skin
            near, far = (
                round(foot * PHASES)
                + skin
                + np.add.outer(
                    np.rint(round(shape.turn * PHASES) * along), np.rint(round(lean * PHASES) * up)
                )
                for foot, lean, skin in zip(shape.feet, shape.leans, skins, strict=True)
            )
            across = np.arange(
                max(0, near.min() // size),
                min(far.max() // size + 1, lattice.frame.shape[0]),
                dtype=int,
            )
            edges = across.reshape(-1, 1, 1, 1, 1) * size
            shares = np.einsum(
                "uvazb,a,b->uvz",
                (far - edges).clip(0, size) - (near - edges).clip(0, size),
                ALONG[:, 1],
                UP[:, 1],
            )
            columns = lattice.columns(shape.section)[..., across].swapaxes(1, 2)
            cells = columns[..., None] * lattice.frame.shape[2] + np.arange(floor, floor + height)
            kept = (shares > 0) & (cells >= 0)
            taken, own = np.unique(cells[kept], return_inverse=True)
            amounts = (
                np.bincount(own, np.broadcast_to(shares, cells.shape)[kept])
                * self._share
                / size
                / len(columns)
            )
            entries.append((np.full(len(taken), number), taken, amounts))
        return Takes(len(shapes), *(np.concatenate(own) for own in zip(*entries, strict=True)))

    def _cut_of(self, field: int, section: Span) -> np.ndarray:
        """By cell along the strike, layer and cell across. Field -1 marks what no stope may take."""
        samples = self.lattice.columns(section)
        total = sum(
            np.where(own[..., None] < 0, field < 0, self._fields[field][own]) * 1.0
            for own in samples
        )
        return np.swapaxes(total, 1, 2) / len(samples)

    def _sums(self, section: Span, layers: slice) -> list[np.ndarray]:
        """Each field's running sums, by cell along the strike, layer, phase and step."""
        lattice, size = self.lattice, self.lattice.phases_a_cell
        steps, all_sums = lattice.frame.shape[0] * size // PHASES + 2, []
        for number in range(len(self._fields) - 1):
            own = self._cut(number, section)[:, layers] * (self._share / size)
            fine = own.repeat(size, axis=2)
            if number == 0 and (barred := self._cut(-1, section)[:, layers] > 0).any():
                # A loss that no stope could repay, widened by what a wall may move between rays.
                _, along, up = lattice.frame.block_size
                moves = (
                    0.22 * along * math.tan(math.radians(lattice.rules.max_strike_turn))
                    + 0.2 * up * lattice.slopes.max()
                )
                if lattice.is_oblique:
                    barred, moves = maximum_filter1d(barred, 3, axis=0), moves + along
                is_near = maximum_filter1d(
                    barred.repeat(size, axis=2),
                    1 + 2 * math.ceil(moves / lattice.step * PHASES - 1e-6),
                    axis=2,
                )
                fine[is_near] = -10 * size * own.clip(min=0).sum() - 1
            sums = np.zeros((*fine.shape[:2], steps * PHASES))
            np.cumsum(fine, axis=2, out=sums[..., 1 : fine.shape[2] + 1])
            all_sums.append(
                np.ascontiguousarray(sums.reshape(*fine.shape[:2], steps, PHASES).swapaxes(2, 3))
            )
        return all_sums

    def _solve(
        self,
        sums: list[np.ndarray],
        section: Span,
        turn: int,
        levels: np.ndarray,
        floor: int,
        room: Room | None,
    ) -> tuple[np.ndarray, ...]:
        """`sums` start at the layer `floor`. Given `room`, the stopes in it can be traced."""
        tubes, skins = (own[levels] for own in self._limits(section[1], turn))
        pays, steps = self._cut(0, section).max(axis=0) > 0, sums[0].shape[3]
        cell = self.lattice.phases_a_cell / PHASES
        reach = (
            tubes[:, WIDEST].max()
            + skins.shape[2] // 2
            + abs(turn)
            + 2 * math.ceil(skins.max() / PHASES)
            + 1
        )
        for (
            tube
        ) in tubes:  # a stope that pays holds some ore, so its walls lie within reach of that
            ore = np.flatnonzero(pays[tube[FLOOR] : tube[FLOOR] + tube[HEIGHT]].any(axis=0))
            if len(ore):
                tube[LOW] = max(int(ore[0] * cell) - reach, -min(0, turn))
                tube[HIGH] = min(int((ore[-1] + 1) * cell) + reach, steps - 2 - max(0, turn))
        tubes[:, FLOOR] -= floor
        tubes[:, AFTER : BEFORE + 2] = room or ANYWHERE
        ends, partners = (
            np.full((steps, skins.shape[2]), -np.inf),
            np.zeros((steps, skins.shape[2]), np.int64),
        )
        summed = np.array([along_section(own, ALONG, turn) for own in sums])
        return (
            best_in_tubes(summed, UP, tubes, skins, self._screen, ends, partners, room is not None),
            tubes,
            ends,
            partners,
        )

    def _limits_of(self, length: int, turn: int) -> tuple[np.ndarray, np.ndarray]:
        """Each level's row of `tubes`, and its skins by side and lean."""
        lattice, rules, step = self.lattice, self.lattice.rules, self.lattice.step
        heights, along = (
            self._levels[:, 1] * lattice.frame.block_size[2],
            math.hypot(length * lattice.frame.block_size[1], turn * step),
        )
        most = int(heights.max() * lattice.slopes.max() / step + 1e-9)
        leans = np.tile(np.arange(-most, most + 1), (2, 1))
        runs, rises = np.abs(leans) * step, heights[:, None, None]
        is_allowed = (runs <= rises * lattice.slopes[overhangs(leans)] + 1e-9) & (
            np.hypot(runs, rises) <= _other_side(along, rules.max_wall_radius)
        )
        widest = np.minimum(
            _other_side(heights, rules.max_wall_radius), _other_side(along, rules.max_back_radius)
        ).clip(max=min(rules.width[1], lattice.frame.extent[0]))
        skins, tubes = lattice.skins(leans), np.zeros((len(heights), COLUMNS), np.int64)
        pillar = max(
            math.ceil(rules.pillar_across / step - 1e-6),
            math.ceil(skins.max(axis=1).sum() / PHASES),
        )
        tubes[:, :2], tubes[:, NARROWEST], tubes[:, WIDEST], tubes[:, PILLAR] = (
            self._levels,
            math.ceil(rules.width[0] / step - 1e-6),
            widest / step + 1e-6,
            pillar,
        )
        return tubes, np.where(is_allowed, skins, -1)


def _other_side(side: np.ndarray | float, radius: float | None) -> np.ndarray:
    """The longest that a face's other side may be, within a hydraulic radius."""
    if radius is None:
        return np.full(np.shape(side), np.inf)
    return 2 * radius * np.asarray(side) / np.maximum(side - 2 * radius, 1e-9) + 1e-9
