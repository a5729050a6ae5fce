from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from mineplanner.underground.dipping import TASK
from mineplanner.underground.dipping.locks import checked_lattice
from mineplanner.underground.dipping.reach import tight_margins
from mineplanner.underground.dipping.sections import Sections
from mineplanner.underground.stopes.grade_limits import screen_of
from tests.helpers import valued
from tests.underground.test_dipping import RULES, planar_vein


@pytest.mark.parametrize(
    "change",
    [
        {"strike": "y"},
        {"strike": "y", "max_strike_turn": 0, "pillar_across": 0, "width": [3, 4]},
        {"strike": "y", "min_dip": 90, "level_step": 2.5},
        {"strike": "y", "footwall_overbreak": 0.3, "hangingwall_overbreak": 0.9},
        {"strike": "y", "max_back_radius": 2.5, "max_dip_difference": 5},
        {"strike_azimuth": 25, "max_strike_turn": 10},
    ],
)
def test_no_tube_is_worth_more_than_its_close_ceiling(change):
    values, rules = planar_vein(8, noise=1.0).stope_values, TASK.rules.parse(RULES | change)
    lattice, barred = checked_lattice(values, rules), np.zeros(values.value.shape, bool)
    sections = Sections(lattice, screen_of(values, rules, barred), barred)
    for section in lattice.sections[::3]:
        worth = sections.best(section, lattice.tiers)[0]
        assert (sections.close_ceilings(section, lattice.tiers) >= worth).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_tight_margins_lose_no_stope(seed):
    """A rich block on a leaning contact with costly waste pushes the stope far to one side."""
    rng = np.random.default_rng(seed)
    (across, _, up), layer = np.indices((50, 2, 9)), 4
    past = (across - 25 + rng.uniform(-1.5, 1.5) * (up - layer)) * rng.choice([-1, 1])
    value = np.where(past > -rng.uniform(0, 2), -rng.uniform(100, 900), -rng.uniform(1, 9))
    value[25, :, layer] = 1000
    narrowest = int(rng.integers(1, 6))
    keys = {
        "strike": "y",
        "length": [4, 4],
        "height": [4, 10],
        "width": [narrowest, narrowest + int(rng.integers(0, 16))],
        "wall_step": 1,
        "min_dip": int(rng.integers(35, 70)),
        "max_strike_turn": int(rng.choice([0, 0, 20])),
        "footwall_overbreak": rng.choice([0, 0.9]),
        "hangingwall_overbreak": rng.choice([0, 0.9]),
    }
    values, rules = valued(value, (2, 2, 2)).stope_values, TASK.rules.parse(keys)
    lattice, barred = checked_lattice(values, rules), np.zeros(value.shape, bool)
    sections = Sections(lattice, screen_of(values, rules, barred), barred)
    (section,) = lattice.sections
    worth = sections.best(section, lattice.tiers)[0]
    assert (sections.close_ceilings(section, lattice.tiers) >= worth).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_tight_margins_cover_every_stope_whose_wall_cannot_be_drawn_in(seed):
    rng = np.random.default_rng(seed)
    most, narrowest, layers = rng.integers(0, 7), rng.integers(1, 4), rng.integers(1, 4)
    limits = SimpleNamespace(
        layers=layers,
        narrowest=narrowest,
        widest=narrowest + rng.integers(0, 14),
        turns=np.zeros(1, int),
        is_allowed=rng.random((2, 2 * most + 1, 1)) < 0.85,
        skins=1e-9 * (rng.random((2, 2 * most + 1)) < 0.1),
    )
    margins, widths = tight_margins(limits), range(narrowest, limits.widest + 1)
    for side, inward in enumerate((1, -1)):
        skins = {n - most: limits.skins[side, n] for n in np.flatnonzero(limits.is_allowed[side])}
        for lean, other, floor in product(skins, range(-most, most + 1), widths):
            roof = floor + inward * (other - lean)
            can_move = floor > narrowest and (
                roof > narrowest or skins.get(lean - inward) == skins[lean]
            )
            if roof >= narrowest and not can_move:
                beyond = floor + inward * other * np.arange(layers + 1) / layers
                assert (np.maximum(beyond[1:], beyond[:-1]) <= margins[side] + 1e-9).all()
