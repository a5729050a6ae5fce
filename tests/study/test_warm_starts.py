"""A solve that starts from another's result is as sound as one that does not."""

from contextlib import suppress

import numpy as np
import polars as pl
import pytest

from mineplanner import InputError, NoSolutionError, Result, SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.study.lastrun import Saved
from mineplanner.study.tools import TOOLS
from tests.every_tool.frames import PLAIN
from tests.every_tool.test_consistency import drawn, recipe_of


def repriced(inputs, rise):
    economics = inputs.economics
    metals = [own.changed(price=own.price and rise * own.price) for own in economics.metals]
    return Inputs(inputs.model, economics.changed(metals=metals), inputs.earlier, inputs.rules)


def is_same(one, other):
    if isinstance(one, np.ndarray):
        return one.dtype == other.dtype and np.array_equal(one, other, equal_nan=True)
    if isinstance(one, pl.DataFrame):
        return one.equals(other)
    if isinstance(one, Result):
        return all(is_same(vars(one)[n], vars(other)[n]) for n in ("history", "tables", "hints"))
    if isinstance(one, dict):
        return is_same(list(one.items()), list(other.items()))
    if isinstance(one, tuple | list):
        return type(one) is type(other) and len(one) == len(other) and all(map(is_same, one, other))
    return one == other


def through_a_file(result):
    read = Saved.of(result, "", "", True).result()
    assert is_same(result, read)
    return read


@pytest.mark.parametrize("key", [key for key in TOOLS if key != "stability"])
def test_any_earlier_result_is_safe_to_start_from(key, tmp_path):
    """From the same rules, from looser ones, from other prices, and from another mine altogether."""
    task, other, tried = TOOLS[key], [], 0
    settings = SolverSettings(gap=0.02, time_limit=3, patience=0.25)
    for seed in range(12):
        inputs, given = drawn(key, seed, PLAIN, tmp_path)
        looser = recipe_of(key).loosened(np.random.default_rng(seed), dict(given))
        try:
            cold, loose = (
                task.run(inputs, task.rules.parse(own), settings) for own in (given, looser)
            )
        except (InputError, NoSolutionError):
            continue
        if inputs.has_model and inputs.has_economics:
            with suppress(NoSolutionError):
                changed = repriced(inputs, (0.97, 1.03)[seed % 2])
                other.append(task.run(changed, task.rules.parse(given), settings))
        rules, saved = task.rules.parse(given), through_a_file(cold)
        task.audit(task.prepare(inputs, rules), rules, saved)
        for earlier in (saved, loose, *map(through_a_file, other)):
            warm = task.run(inputs, rules, settings, earlier=earlier)
            least = cold.objective - 1e-7 * abs(cold.objective)
            assert all(step.bound is None or step.bound >= least for step in warm.history)
        other, tried = [cold], tried + 1
        if tried == 3:
            return
    pytest.fail("too few plans had a result")
