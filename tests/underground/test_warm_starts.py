import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mineplanner import NoSolutionError, SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.underground import development, dipping, layout, mineschedule, raises, sequence
from mineplanner.underground.development.decline import DeclineSearch
from mineplanner.underground.development.retracing import Retracing
from mineplanner.underground.dipping.sections import Sections
from mineplanner.underground.layout.candidates import Ground
from mineplanner.underground.mineschedule.prices import Relaxation
from tests.helpers import EXACT, GOLD, SIZES, gold_inputs, solve, valued
from tests.underground.test_design import SHAFT, simulated
from tests.underground.test_development import NO_MODEL, keys_for, lode
from tests.underground.test_dipping import RULES, planar_vein
from tests.underground.test_mineschedule import ladder, write_tables
from tests.underground.test_raises import place
from tests.underground.test_sequence import write_list

VEIN = RULES | {"strike": "y", "max_strike_turn": 10}
RAISE = {"raises": [place(4, 4, 7)], "radius": 4, "sectors": 6, "min_width": 0}


def again(task, inputs, earlier, settings=EXACT, **rules):
    return task.run(inputs, task.rules.parse(rules), settings, earlier=earlier)


def calls_of(monkeypatch, owner, name):
    """A list that gains the object at each call of its method."""
    calls, method = [], getattr(owner, name)

    def counted(self, *arguments):
        calls.append(self)
        return method(self, *arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def at_price(inputs, price):
    return Inputs(inputs.model, inputs.economics.changed(metals=[GOLD | {"price": price}]))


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


@settings(max_examples=25)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 0.02, 1]),
    st.sampled_from(
        [
            (layout.TASK, SIZES),
            (layout.TASK, SIZES | {"leave_waste": True, "pillar_x": 10}),
            (dipping.TASK, VEIN | {"wall_step": 2.5}),
        ]
    ),
)
def test_a_carried_bound_holds_for_other_values_and_without_the_edits(seed, change, tool):
    (task, rules), rng = tool, np.random.default_rng(seed)
    old = rng.normal(0, 1, (6, 6, 6)) * (rng.random((6, 6, 1)) < 0.8)
    new = old + change * rng.normal(0, 1, old.shape) * (rng.random((6, 6, 1)) < 0.5)
    size = (10, 10, 10) if task is layout.TASK else (5, 5, 5)
    try:
        last, best = (solve(task, valued(own, size), **rules) for own in (old, new))
        regions = task.rules.parse(rules).regions_for(last, last.tables["stopes"]["stope"][:1])
        steered = again(task, valued(old, size), last, **rules, forbidden=regions)
    except NoSolutionError:
        return
    for earlier in (last, steered):
        warm = again(task, valued(new, size), earlier, **rules)
        assert min(step.bound for step in warm.history) >= best.objective * (1 - 1e-9)
        assert warm.objective == pytest.approx(best.objective)


def test_a_layout_looks_again_at_few_levels_and_costs_a_lock_without_solving(monkeypatch):
    inputs, close = gold_inputs((12, 12, 30)), SolverSettings(gap=0.005)
    listed = calls_of(monkeypatch, Ground, "candidates")
    first = solve(layout.TASK, inputs, close, **SIZES)
    at_first, levels = len(listed), first.totals["levels"]
    locks = layout.TASK.rules.parse(SIZES).locks_for(first, first.tables["stopes"]["stope"][:1])
    locked = again(layout.TASK, inputs, first, close, **SIZES, locked=locks)
    assert len(listed) - at_first <= levels + 2 < at_first / 3
    assert locked.totals["edit_cost"] == pytest.approx(0, abs=1e-3) and locked.gap <= 0.005
    dearer = again(layout.TASK, at_price(inputs, 50.5), locked, close, **SIZES)
    assert (
        dearer.history[0].bound / dearer.objective
        < 1.005
        < first.history[0].bound / first.objective
    )


def test_edits_are_costed_afresh_when_the_price_has_changed():
    inputs = gold_inputs()
    first, dearer = solve(layout.TASK, inputs, **SIZES), at_price(inputs, 70)
    regions = layout.TASK.rules.parse(SIZES).regions_for(first, first.tables["stopes"]["stope"][:3])
    warm = again(layout.TASK, dearer, first, **SIZES, forbidden=regions)
    cost = solve(layout.TASK, dearer, **SIZES).objective - warm.objective
    assert warm.totals["edit_cost"] == pytest.approx(cost) and cost > 0


def test_dipping_stopes_have_a_close_bound_before_any_screening(monkeypatch):
    inputs = planar_vein(8, noise=0.3)
    first, value = solve(dipping.TASK, inputs, **VEIN), inputs.values.value
    screened = calls_of(monkeypatch, Sections, "_new_ceilings")
    dearer = valued(np.where(value > 0, 1.01, 1) * value, inputs.model.grid.block_size)
    warm = again(dipping.TASK, dearer, first, SolverSettings(gap=0.01), **VEIN)
    assert not screened and warm.gap <= 0.01 and warm.objective > first.objective


def test_a_design_with_a_shaft_starts_from_the_last_stopes():
    inputs, rules = simulated(), SIZES | {"access": {"shafts": [SHAFT], "drift_cost": 500}}
    close = SolverSettings(gap=0.02)
    first = solve(layout.TASK, inputs, close, **rules)
    warm = again(layout.TASK, inputs, first, close, **rules)
    assert warm.history[0].objective >= first.objective * (1 - 1e-9)
    assert warm.history[0].bound > warm.bound


def test_a_sequence_keeps_its_bound_under_a_pin_but_not_once_that_is_gone(tmp_path):
    places, values = list(np.ndindex(4, 4, 2)), np.random.default_rng(0).uniform(1, 9, 32)
    stopes = write_list(tmp_path / "list.csv", places, value=values, tonnes=np.ones(32))
    rules = {"stopes": stopes, "periods": 8, "discount_rate": 0.2, "max_tonnes": 4}
    close, poorest = SolverSettings(gap=0.02), f"S{values.argmin()}"
    first = solve(sequence.TASK, NO_MODEL, close, **rules)
    pins = [{"stope": poorest, "period": 1}]
    pinned = again(sequence.TASK, NO_MODEL, first, EXACT, **rules, pinned=pins)
    assert pinned.history[0].bound <= first.bound < first.history[0].bound
    assert pinned.bound < first.objective
    assert again(sequence.TASK, NO_MODEL, pinned, close, **rules).bound >= first.objective


def test_a_decline_is_kept_while_it_suits_and_sought_again_when_it_does_not(tmp_path, monkeypatch):
    first = solve(development.TASK, NO_MODEL, **keys_for(tmp_path, lode()))
    searches = calls_of(monkeypatch, DeclineSearch, "run")
    rules = keys_for(tmp_path, lode(value=2.1e6))
    warm = again(development.TASK, NO_MODEL, first, **rules)
    assert [type(own) for own in searches] == [Retracing]
    assert warm.objective == pytest.approx(first.objective + 18 * 1e5)
    pins = [{"x": 120, "y": 140, "z": 25}]
    moved = again(development.TASK, NO_MODEL, warm, SolverSettings(gap=1), **rules, pinned=pins)
    assert moved.tables["junctions"]["pinned"].any() and moved.totals["edit_cost"] > 0


def test_a_detour_goes_with_its_pin_even_within_the_gap(tmp_path):
    rules, loose = keys_for(tmp_path, lode()), SolverSettings(gap=1)
    pinned = solve(
        development.TASK, NO_MODEL, loose, **rules, pinned=[{"x": 120, "y": 140, "z": 25}]
    )
    cold = solve(development.TASK, NO_MODEL, loose, **rules)
    assert pinned.totals["edit_cost"] == pytest.approx(cold.objective - pinned.objective)
    warm = again(development.TASK, NO_MODEL, pinned, loose, **rules)
    assert warm.objective >= cold.objective > pinned.objective


def test_a_mine_schedule_is_proven_again_at_its_old_prices(tmp_path, monkeypatch):
    table, links = ladder(5, 8)
    limits = {"max_ore_a_day": 900, "max_metres_a_day": 6, "horizon": 2500, "fixed_cost": 1e6}
    close = SolverSettings(gap=0.05, time_limit=60)
    first = solve(
        mineschedule.TASK, NO_MODEL, close, **write_tables(tmp_path, table, links), **limits
    )
    dearer = table.with_columns(table["value"] + 0.01 * table["value"].clip(0))
    rules, priced = (
        write_tables(tmp_path, dearer, links),
        calls_of(monkeypatch, Relaxation, "solve"),
    )
    loose = SolverSettings(gap=first.gap + 0.003, time_limit=60)
    warm = again(mineschedule.TASK, NO_MODEL, first, loose, **rules, **limits)
    assert not priced and warm.status == "within_gap" and warm.objective > first.objective
    shorter = again(mineschedule.TASK, NO_MODEL, warm, close, **rules, **limits | {"horizon": 500})
    assert shorter.objective <= shorter.bound < warm.objective
