"""Runs a plan's tasks."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mineplanner.engine.columns import Column, Schema
from mineplanner.engine.progress import Listener
from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs, Task
from mineplanner.errors import InputError, listing
from mineplanner.formats.blockmodel import load_model
from mineplanner.model.blocks import BlockModel
from mineplanner.model.grid import Grid
from mineplanner.model.units import Units
from mineplanner.study.plan import TASKS, Plan
from mineplanner.study.strategy.chain import chain_of, rules_for


@dataclass(frozen=True, eq=False)
class Solved:
    """A result with all that produced it: what charts, exports and reports are made from."""

    task: str
    plan: Plan
    inputs: Inputs
    result: Result
    name: str = ""

    @property
    def units(self) -> Units:
        return self.inputs.units

    @property
    def schema(self) -> Schema:
        return TASKS[self.task].schema

    def column(self, name: str, table: str | None = None) -> Column:
        """The label, unit and total of a table's column, or of a total."""
        return self.schema.column(name, self.result.units, table)

    def columns(self, table: str) -> dict[str, Column]:
        return {name: self.column(name, table) for name in self.result.tables[table].columns}

    def table_title(self, table: str) -> str:
        return self.schema.tables[table].title

    @property
    def grid(self) -> Grid | None:
        return self.result.grid or (self.inputs.model.grid if self.inputs.has_model else None)

    @property
    def title(self) -> str:
        return ": ".join(filter(None, [self.name, TASKS[self.task].title]))


def model_of(plan: Plan) -> BlockModel | None:
    """Reads the plan's model, if it names one."""
    if plan.model is None:
        return None
    economics = plan.economics
    values = tuple(filter(None, [economics.value, economics.dump_value])) if economics else ()
    grades = tuple(metal.column for metal in economics.metals) if economics else ()
    try:
        return load_model(plan.model, values, grades)
    except InputError as error:
        raise error.under("model") if error.key else error from None


def keys_of(plan: Plan) -> list[str]:
    """The tasks that a plan runs, in order."""
    chain = [task.key for task in chain_of(plan.mine_plan, plan.tasks)] if plan.mine_plan else []
    return [key for key in TASKS if key in plan.tasks or key in chain]


def run_tasks(
    plan: Plan,
    model: BlockModel | None,
    listen: Callable[[str], Listener | None] = lambda _: None,
    stop: threading.Event | None = None,
    tasks: Mapping[str, Task] = TASKS,
    solve: Callable[..., Result] = Task.run,
) -> list[Solved]:
    """Runs every task in turn. `listen` is told of each as it starts, and gives its listener."""
    if not (plan.tasks or plan.mine_plan):
        tables = listing((f"[{key}]" for key in TASKS), most=20)
        raise InputError(f"The plan has no task. The tables that name one are {tables}.")
    inputs, solved = Inputs(model, plan.economics, None, plan.tasks), []
    inputs.check()
    for key, rules in plan.tasks.items():  # so that a slip in the last costs no time in the first
        if not any(earlier in plan.tasks or plan.mine_plan for earlier in TASKS[key].follows):
            TASKS[key].check(inputs, rules)
    brief, chain = plan.mine_plan, {}
    if brief is not None:
        chain = {task.key: task for task in chain_of(brief, plan.tasks)}
    for key in keys_of(plan):
        if brief and key in chain:  # its proposed rules rest on the results so far
            plan = plan.with_table(key, rules_for(chain[key], brief, inputs))
            inputs.rules = plan.tasks
        rules, settings = plan.tasks[key], plan.solver_for(key)
        inputs.earlier[key] = solve(tasks[key], inputs, rules, settings, listen(key), stop)
        solved.append(Solved(key, plan, inputs, inputs.earlier[key]))
        if stop is not None and stop.is_set():
            break
    return solved
