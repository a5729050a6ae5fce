"""Stope sequence: the period in which each stope of a design is mined."""

from typing import Any

from mineplanner.engine.task import Inputs, Solver, Task
from mineplanner.underground import DESIGN_TASKS
from mineplanner.underground.sequence.audit import audit
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.stock import Stock, check_rules, stock_of


def _load_solver(_: SequenceRules | None) -> Solver[Stock, SequenceRules]:
    from mineplanner.underground.sequence.solver import solve

    return solve


def _suggest(inputs: Inputs) -> dict[str, Any]:
    """Room for about three stopes a period, and periods enough for them all."""
    designs = [result.tables["stopes"] for result in inputs.earlier.values()]
    if not designs or designs[0]["tonnes"].null_count():
        return {"periods": 60, "discount_rate": 0.02}
    tonnes = designs[0]["tonnes"].to_numpy()
    most = float(f"{1.05 * max(3 * tonnes.mean(), tonnes.max(), tonnes.sum() / 100):.2g}")
    return {
        "periods": int(1.5 * tonnes.sum() / most) + 3,
        "discount_rate": 0.02,
        "max_tonnes": most,
    }


TASK = Task(
    key="sequence",
    title="Stope sequence",
    rules=SequenceRules,
    suggest=_suggest,
    validate=check_rules,
    prepare=stock_of,
    load_solver=_load_solver,
    audit=audit,
    follows=DESIGN_TASKS,
)
