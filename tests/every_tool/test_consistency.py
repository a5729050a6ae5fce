"""What must hold for every tool, on random small mines with random options combined.

Each tool has a module in `recipes/`, named by its plan key, with two functions:

- `draw(rng, frame, folder)` gives the `Inputs` and the rules of a random mine, written down in
  `frame`. It draws the same numbers in every frame. Files go in `folder`.
- `loosened(rng, rules)` gives rules that allow all that `rules` do, and more.

A recipe may name in `FRAMES` the frames that leave its problem the same, and in `SECONDS` and
`PATIENCE` when to stop; `is_exact(rules)` is false if finding no solution proves nothing.
MINEPLANNER_SEEDS=500 runs the suite long; MINEPLANNER_FIRST_SEED moves its start.
"""

import os
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pytest

from mineplanner.engine.columns import flat_totals
from mineplanner.engine.settings import SolverSettings
from mineplanner.errors import InputError, NoSolutionError
from mineplanner.study.tools import TOOLS
from tests.every_tool.frames import OTHERS, PLAIN

FIRST = int(os.environ.get("MINEPLANNER_FIRST_SEED", 0))
SEEDS = range(FIRST, FIRST + int(os.environ.get("MINEPLANNER_SEEDS", 12)))


class Outcome(NamedTuple):
    """The best possible value lies between `least` and `most`; both are None for refused input."""

    least: float | None
    most: float | None
    message: str = ""

    def reaches(self, other):
        return self.most >= other.least - 1e-7 * abs(other.least) - 1e-6


def recipe_of(key):
    return import_module(f"tests.every_tool.recipes.{key}")


def undeclared(task, result):
    """Columns of the planner's own, and the numbered ones of a matrix, keep their names."""
    names = [(name, None) for name, _ in flat_totals(result.totals)]
    names += [(name, key) for key, table in result.tables.items() for name in table.columns]
    return [key for key in result.tables if key not in task.schema.tables] + [
        name
        for name, table in names
        if not (task.schema.find(name, result.units, table) or name.isdigit())
    ]


def outcome(key, inputs, rules):
    """A failed audit, like any error but these two, fails the test."""
    task, own = TOOLS[key], vars(recipe_of(key))
    settings = SolverSettings(
        gap=0, time_limit=own.get("SECONDS", 10), patience=own.get("PATIENCE")
    )
    try:
        result = task.run(inputs, task.rules.parse(rules), settings)
    except InputError as error:
        return Outcome(None, None, str(error))
    except NoSolutionError as error:
        is_exact = getattr(recipe_of(key), "is_exact", lambda _: True)
        is_proof = rules.get("method", "exact") == "exact" and is_exact(rules)
        return Outcome(-np.inf, 0.0 if is_proof else np.inf, str(error))
    assert not undeclared(task, result)
    if result.status == "analysed":
        return Outcome(result.objective, result.objective)
    return Outcome(result.objective, np.inf if result.bound is None else result.bound)


def drawn(key, seed, frame, folder):
    return recipe_of(key).draw(np.random.default_rng(seed), frame, folder)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("key", TOOLS)
def test_value_does_not_depend_on_the_frame_and_looser_rules_lose_nothing(key, seed, tmp_path):
    recipe = recipe_of(key)
    inputs, rules = drawn(key, seed, PLAIN, tmp_path)
    plain = outcome(key, inputs, rules)

    looser_rules = recipe.loosened(np.random.default_rng([seed, 1]), dict(rules))
    if plain.least is not None:
        looser = outcome(key, inputs, looser_rules)
        assert looser.least is not None, (looser, looser_rules)
        assert looser.reaches(plain), (plain, looser, rules, looser_rules)

    names = list(getattr(recipe, "FRAMES", OTHERS))
    for name in {names[seed % len(names)], names[(seed // 2 + 2) % len(names)]}:
        other = outcome(key, *drawn(key, seed, OTHERS[name], tmp_path))
        assert (other.least is None) == (plain.least is None), (name, plain, other, rules)
        if plain.least is not None:
            assert other.reaches(plain), (name, plain, other, rules)
            assert plain.reaches(other), (name, plain, other, rules)


@pytest.mark.parametrize("key", TOOLS)
def test_most_drawn_plans_are_valid(key, tmp_path):
    """Otherwise the test above would prove little."""
    task, refused = TOOLS[key], []
    for seed in range(20):
        inputs, rules = drawn(key, seed, PLAIN, tmp_path)
        try:
            task.check(inputs, task.rules.parse(rules))
        except InputError as error:
            refused.append(str(error))
    assert len(refused) <= 6, refused


@pytest.mark.parametrize(
    ("key", "seed", "more"),
    [("pit", 1717, {}), ("pit_schedule", 203, {"pushbacks": 2, "max_benches_a_period": 1})],
    ids=["no square in doubt", "only air in reach"],
)
def test_a_mine_with_next_to_nothing_in_it_is_answered(key, seed, more, tmp_path):
    inputs, rules = drawn(key, seed, PLAIN, tmp_path)
    found = outcome(key, inputs, rules | more)
    assert found.least > 0 or "pit" in found.message, found
