import numpy as np
import pytest

from mineplanner import SolverSettings
from mineplanner.underground import dipping, raises
from mineplanner.underground.dipping.sections import Sections
from tests.helpers import EXACT, solve, valued
from tests.underground.test_dipping import RULES, planar_vein
from tests.underground.test_raises import place

VEIN = RULES | {"strike": "y", "max_strike_turn": 10}
RAISE = {"raises": [place(4, 4, 7)], "radius": 4, "sectors": 6, "min_width": 0}


def again(task, inputs, earlier, settings=EXACT, **rules):
    return task.run(inputs, task.rules.parse(rules), settings, earlier=earlier)


def scattered(shift=0.0):
    value = np.random.default_rng(3).normal(shift, 3, (8, 8, 7))
    value[3:5, 3:5] = 2
    return valued(value, (1, 1, 1))


def test_a_lock_reuses_the_ceilings(monkeypatch):
    inputs = planar_vein(8, noise=0.3)
    first = solve(dipping.TASK, inputs, **VEIN)
    locks = dipping.TASK.rules.parse(VEIN).locks_for(first, first.tables["stopes"]["stope"][:1])
    screened, new_ceilings = [], Sections._new_ceilings

    def counted(self, section, levels):
        screened.extend(levels)
        return new_ceilings(self, section, levels)

    monkeypatch.setattr(Sections, "_new_ceilings", counted)
    cold = solve(dipping.TASK, inputs, **VEIN, locked=locks)
    at_first = len(screened)
    warm = again(dipping.TASK, inputs, first, **VEIN, locked=locks)
    assert warm.objective == pytest.approx(cold.objective) and warm.status == "optimal"
    assert len(screened) - at_first < at_first / 4


@pytest.mark.parametrize(("noise", "change"), [(0.6, {}), (0.3, {"width": [1.5, 14]})])
def test_ceilings_of_other_values_or_rules_are_not_trusted(noise, change):
    first = solve(dipping.TASK, planar_vein(8, noise=0.3), **VEIN | {"wall_step": 1.25})
    inputs, rules = planar_vein(8, noise=noise), VEIN | {"wall_step": 1.25} | change
    warm = again(dipping.TASK, inputs, first, **rules)
    assert warm.hints["close_ceilings"].keys() != first.hints["close_ceilings"].keys()
    assert warm.bound == pytest.approx(solve(dipping.TASK, inputs, **rules).objective)


@pytest.mark.parametrize(
    "change", [{}, {"footwall_angle": 30}, {"sectors": 4}, {"convexity": "both"}]
)
def test_an_earlier_raise_stope_does_not_change_the_best(change):
    first = solve(raises.TASK, scattered(), SolverSettings(gap=0.01), **RAISE)
    inputs, rules = scattered(0.1), RAISE | change
    warm = again(raises.TASK, inputs, first, **rules)
    assert warm.objective == pytest.approx(solve(raises.TASK, inputs, **rules).objective)
