"""The functions that `mineplanner` offers to scripts."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mineplanner.engine.result import Result
from mineplanner.engine.settings import SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.formats.blockmodel import load_model
from mineplanner.formats.files import check_folder
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.model.source import ModelSource
from mineplanner.study import projectfile
from mineplanner.study.folder import write_results
from mineplanner.study.plan import Plan, absolute, load_plan
from mineplanner.study.rerun import Rerun
from mineplanner.study.run import model_of, run_tasks
from mineplanner.underground import layout
from mineplanner.underground.layout.parameters import StopeRules


def read_model(file: str | os.PathLike[str], **settings: Any) -> BlockModel:
    """Reads a block model. `settings` are the keys of a plan's `[model]` table."""
    return load_model(ModelSource.parse({"file": os.fspath(file), **settings}))


def optimise_stopes(
    model: BlockModel, economics: Economics, rules: StopeRules, solver: SolverSettings | None = None
) -> Result:
    """Chooses levels and stopes together. The result has passed its audit.

    >>> import mineplanner as mp
    >>> gold = mp.Metal(column="au", unit="g/t", price=2000, price_unit="oz", recovery=0.9)
    >>> economics = mp.Economics(metals=(gold,), mining_cost=70, processing_cost=35)
    >>> rules = mp.StopeRules(size_x=(10, 30), size_y=(15, 30), height=(20, 30))
    >>> result = mp.optimise_stopes(mp.sample_model(), economics, rules)
    >>> result.gap <= 0.001, result.tables["stopes"].columns[:3]
    (True, ['stope', 'level', 'x_min'])
    """
    return layout.TASK.run(Inputs(model, economics), rules, solver or SolverSettings())


def run_plan(
    plan: Plan | Mapping[str, Any] | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    model: BlockModel | None = None,
) -> dict[str, Result]:
    """Runs a plan, a plan file or a plan's tables, and returns each task's result under its key.

    With `out`, it also writes the files that `mineplanner run` does. A `model` that is already
    in memory takes the place of the plan's own.

    >>> import mineplanner as mp
    >>> gold = {"column": "au", "unit": "g/t", "price": 2000, "price_unit": "oz", "recovery": 0.9}
    >>> economics = {"metals": [gold], "mining_cost": 3, "processing_cost": 20}
    >>> plan = {"economics": economics, "pit": {"slope": 45}}
    >>> mp.run_plan(plan, model=mp.sample_model())["pit"].status
    'optimal'
    """
    if isinstance(plan, Mapping):
        plan = absolute(Plan.parse(plan), Path.cwd())
    elif not isinstance(plan, Plan):
        plan = load_plan(plan)
    if out is not None:
        check_folder(Path(out))
    model = model_of(plan) if model is None else model
    if out is None:
        solved = run_tasks(plan, model)
    else:
        rerun = Rerun(model)
        solved = run_tasks(plan, model, solve=rerun.solve)
        write_results(Path(out), solved, rerun.files)
    return {one.task: one.result for one in solved}


class Scenario(NamedTuple):
    """A scenario of a project. `stale` names the tasks whose inputs changed after they ran."""

    name: str
    model: BlockModel | None
    plan: Plan
    results: dict[str, Result]
    stale: tuple[str, ...]


def open_project(file: str | os.PathLike[str]) -> list[Scenario]:
    """The scenarios of a project that the window saved, in the order of its tree."""
    study = projectfile.open_project(Path(file))
    return [
        Scenario(
            own.name,
            study.model,
            study.plan_of(own),
            {task: run.result for task, run in own.runs.items()},
            tuple(task for task in own.runs if study.is_stale(own, task)),
        )
        for own in study.scenarios
    ]
