import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule import TASK
from mineplanner.openpit.schedule.pushbacks import sketch as sketching
from mineplanner.openpit.schedule.pushbacks.digging import periods_of
from mineplanner.openpit.schedule.pushbacks.kernels import improve, worth_of
from mineplanner.openpit.schedule.pushbacks.shapes import Shapes
from mineplanner.openpit.schedule.pushbacks.site import Benches
from mineplanner.openpit.schedule.pushbacks.sketch import Sketch
from mineplanner.openpit.schedule.pushbacks.sweeps import leads_of
from mineplanner.openpit.schedule.pushbacks.trials import Annealer
from mineplanner.openpit.schedule.scope import Scope
from tests.openpit.test_pushbacks import RULES, deposit


@pytest.fixture(scope="module")
def annealer():
    rules = TASK.rules.parse(RULES | {"pushbacks": 3})
    orebody = TASK.prepare(deposit(), rules)
    scope = Scope(orebody, rules)
    return Annealer(Benches(orebody, rules, scope.mine(scope.first_blocks())), None, Progress())


@pytest.fixture(scope="module")
def shapes(annealer):
    return Shapes(annealer.benches, annealer.values, annealer.benches.is_rock)


@pytest.fixture
def sketch(annealer, monkeypatch):
    monkeypatch.setattr(sketching, "COLUMNS", 50)
    monkeypatch.setattr(sketching, "BATCH", 16)
    return Sketch(annealer.benches)


def keeps_slopes(benches, pushback):
    needing, needed = benches.mine.needs.nonzero()
    return (pushback[needed] <= pushback[needing]).all()


@pytest.mark.parametrize("is_sketched", [False, True])
def test_the_annealing_keeps_its_running_sums_true(annealer, shapes, sketch, is_sketched):
    lattice, site, start = annealer.benches, annealer.site, annealer.started(next(shapes.usual()))
    if is_sketched:
        assert sketch.height > 1
        lattice, site = sketch, sketch.site(site)
        start = start._replace(pushback=start.pushback[sketch.samples])
    design, charges = lattice.design(site, *start[1:]), annealer.charges(0)
    improve(site, design, lattice.links, charges, lattice.to_widen(design), 5000, 0.8, 1e5, 1e5, 1)
    afresh = lattice.design(site, design.pushback, design.levels, design.headings)
    assert (design.pushback != start.pushback).any()
    assert worth_of(site, design, charges) == pytest.approx(worth_of(site, afresh, charges))
    assert all(np.allclose(*own, atol=1e-3) for own in zip(design, afresh, strict=True))


def test_a_sketch_has_the_slopes_and_the_rock_of_the_whole(annealer, sketch):
    benches, samples, (ends, members) = annealer.benches, sketch.samples, sketch.links
    needs = np.zeros((len(samples),) * 2)
    needs[np.arange(len(samples)).repeat(np.diff(ends[0])), members[: ends[0, -1]]] = 1
    cones = np.isfinite(shortest_path(benches.mine.needs, indices=samples))[:, samples]
    assert sketch.stride == 3 and (np.isfinite(shortest_path(needs)) == cones).all()
    by_bench = np.bincount(sketch.place[:, 0], sketch.site(annealer.site).worth[:, 0])
    assert by_bench == pytest.approx(np.bincount(benches.place[:, 0], benches.tonnes))


def test_a_design_comes_back_from_its_sketch(annealer, shapes, sketch):
    pushback = next(shapes.usual())
    again = sketch.filled_in(pushback[sketch.samples])
    assert keeps_slopes(annealer.benches, again) and (again != pushback).mean() < 0.2


def test_new_walls_keep_the_slopes_and_the_final_pit(annealer, shapes):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(10):
        pushback = shapes.redrawn(shapes.drawn(rng), rng)
        assert keeps_slopes(annealer.benches, pushback) and pushback.max() == 2
        seen.add(pushback.tobytes())
    assert len(seen) == 10


def test_a_shifted_wall_keeps_the_slopes_and_may_be_the_final_one(annealer, shapes):
    rng, before = np.random.default_rng(0), next(shapes.usual())
    shifted = np.array([shapes.shifted(before, rng) for _ in range(20)])
    assert all(keeps_slopes(annealer.benches, own) for own in shifted)
    assert (shifted < before).any() and (shifted > before).any() and shifted.max() == 3


def test_a_design_is_worth_in_whole_blocks_what_the_annealing_takes_it_for(annealer, shapes):
    benches, trial = annealer.benches, annealer.started(next(shapes.usual()))
    annealer.learn(trial)
    trial = annealer.retimed(trial)
    site = annealer.site._replace(leads=leads_of(benches, trial.pushback, annealer.site.worth))
    charges = annealer.charges()._replace(broken=0.0)
    swept, even = (
        worth_of(s, benches.design(s, *trial[1:]), charges) for s in (site, annealer.site)
    )
    dug = annealer.prices.worth(periods_of(benches, *trial[1:]))
    assert dug == pytest.approx(swept, rel=0.005) and abs(dug - swept) < abs(dug - even)
