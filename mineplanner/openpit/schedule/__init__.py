"""Pit schedule: each block's period and destination, with waste returned to the pit."""

from importlib import import_module

import numpy as np

from mineplanner.engine.task import Inputs, Solver, Task
from mineplanner.errors import InputError
from mineplanner.openpit.ground.orebody import Orebody, check_reach, check_slopes, orebody_of
from mineplanner.openpit.schedule.audit import audit
from mineplanner.openpit.schedule.columns import SCHEMA
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.openpit.schedule.suggestion import suggest


def _load_solver(rules: ScheduleRules | None) -> Solver[Orebody, ScheduleRules]:
    from mineplanner.openpit.schedule.solver import solve

    keys = {"pushbacks": "pushbacks", "reclaiming": "stockpiles", "sinking": "max_benches_a_period"}
    for module, key in keys.items():
        if rules is None or getattr(rules, key):
            import_module(f"{__name__}.{module}")
    return solve


def _check(inputs: Inputs, rules: ScheduleRules) -> None:
    check_slopes(inputs, rules)
    if rules.minelib is None and inputs.model.density is None:
        raise InputError("A schedule needs tonnes. Give a density.", ("model", "density"))
    if rules.minelib is None:
        check_reach(inputs, rules)
    for number, blend in enumerate(rules.feed_grades):
        key = "feed_grades", number, "column"
        for name in inputs.model.matching(blend.column, key):
            inputs.model.numbers(name, key)
    for number, pile in enumerate(rules.stockpiles):
        if pile.band != (0, np.inf) and not inputs.economics.metals:
            problem = "A band of grade needs a metal. Add one to the economics, or leave this out."
            raise InputError(problem, ("stockpiles", number, "min_grade"))


TASK = Task(
    key="pit_schedule",
    title="Pit schedule",
    rules=ScheduleRules,
    suggest=suggest,
    validate=_check,
    prepare=orebody_of,
    load_solver=_load_solver,
    audit=lambda orebody, rules, result: audit(orebody.source, rules, result),
    schema=SCHEMA,
)
