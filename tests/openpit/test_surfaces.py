import numpy as np

from mineplanner import Economics
from mineplanner.engine.task import Inputs
from mineplanner.openpit.ground.surfaces import pit_surface
from mineplanner.openpit.pit import TASK
from tests.helpers import model_of, solve
from tests.openpit.test_pushbacks import COSTS


def test_a_step_in_the_ground_leaves_no_wall_hanging_over_the_pit():
    gold, density = np.zeros((6, 1, 3)), np.full((6, 1, 3), 2.5)
    gold[1:5, 0, 1:], density[3:, 0, 2] = 5, 0
    model = model_of(au=gold, density=density.ravel())
    result = solve(TASK, Inputs(model, Economics.parse(COSTS)), slope=89)
    surface = pit_surface(result, model.grid)
    east = surface.points[surface.faces, 0] - model.grid.origin[0]
    assert set(east[np.ptp(east, axis=1) == 0, 0]) == {10, 50}
