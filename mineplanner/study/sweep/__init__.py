"""Sensitivity studies: any task, run again with other numbers."""

from typing import Any

from mineplanner.engine.task import Inputs, Solver, Task
from mineplanner.study.sweep.audit import audit
from mineplanner.study.sweep.parameters import SweepRules
from mineplanner.study.sweep.variants import numbers_of, studied_tables, variants_of
from mineplanner.study.tools import TOOLS


def _suggest(inputs: Inputs) -> dict[str, Any]:
    numbers = numbers_of(studied_tables(inputs, None))
    usual = [
        key
        for key, own in numbers.items()
        if own and key.endswith((".price", "mining_cost", "processing_cost"))
    ]
    return {"parameters": [{"key": key} for key in usual] or [{}]}


def _load_solver(_: SweepRules | None) -> Solver[Inputs, SweepRules]:
    from mineplanner.study.sweep.solver import solve

    return solve


TASK = Task(
    "sweep",
    "Sensitivity study",
    SweepRules,
    _suggest,
    variants_of,
    lambda inputs, _: inputs,
    _load_solver,
    audit,
    tuple(TOOLS),
)
