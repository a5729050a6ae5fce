"""A mine's blocks by bench, with what they are worth."""

import numpy as np

from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.ground.sources import square_of
from mineplanner.openpit.schedule.mine import Mine
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.openpit.schedule.pushbacks.kernels import Site
from mineplanner.openpit.schedule.pushbacks.lattice import Lattice
from mineplanner.openpit.schedule.pushbacks.prices import MARGIN, PriceSets

# The size of the patches by which a wall moves, in minimum widths.
REACH = 0.35


class Benches(Lattice):
    """The box around the mine's blocks, with room for a square beside them."""

    def __init__(self, orebody: Orebody, rules: ScheduleRules, mine: Mine) -> None:
        assert orebody.grid and rules.pushbacks
        self.mine, self.rules, square = mine, rules, square_of(rules, orebody.grid)
        self.block_size, self.tonnes = orebody.grid.block_size, mine.uses[0].max(axis=0)
        index = np.column_stack(np.unravel_index(mine.blocks, orebody.grid.shape))
        low = np.maximum(index.min(axis=0) - [*square, 0], 0)
        box = tuple(map(slice, low, index.max(axis=0) + [*square, 0] + 1))
        is_air = np.moveaxis(~orebody.is_rock.reshape(orebody.grid.shape)[box][..., ::-1], 2, 0)
        place = np.column_stack([index[:, 2].max() - index[:, 2], (index - low)[:, :2]])
        super().__init__(rules.pushbacks, square, is_air, place, mine.needs)
        self.points = place * np.roll(self.block_size, 1)
        # The walls' run for each unit of rise.
        needing, needed = (own[:: mine.needs.nnz // 5000 + 1] for own in mine.needs.nonzero())
        steps = self.points[needing] - self.points[needed]
        self.run = float(np.max(np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0], initial=0.1))

    def site(self, prices: PriceSets) -> Site:
        mine = self.mine
        values = prices.values(prices.sets) * mine.is_rock
        # Whole blocks leave part of one unmined in each period.
        most = np.maximum(mine.most[0] - 0.5 * self.tonnes.max(), 0)
        return Site(
            self.place,
            self.block_at,
            np.ascontiguousarray(np.vstack([self.tonnes, values]).T),
            np.ascontiguousarray(np.pad(prices.room(prices.sets), [(1, 0), (0, 0)]).T),
            np.zeros((0, 0, 0, 0, 0)),
            np.minimum(MARGIN * mine.least[0].clip(0), most),
            most,
            mine.discounts,
            self.height,
            *self.square,
            REACH * max(*self.square, 3),
            self.rules.max_benches_a_period or self.depth,
        )
