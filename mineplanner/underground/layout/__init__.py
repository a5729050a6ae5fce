"""Stope layout: sublevels and box stopes, chosen together."""

from mineplanner.engine.task import Solver, Task
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.layout.audit import audit
from mineplanner.underground.layout.geometry import fit_to_model
from mineplanner.underground.layout.parameters import StopeRules, suggest_rules
from mineplanner.underground.steering import with_edit_cost


def _load_solver() -> Solver[BlockValues, StopeRules]:
    from mineplanner.underground.layout.solver import solve

    return with_edit_cost(solve)


TASK = Task(
    key="stopes",
    title="Stope layout",
    rules=StopeRules,
    suggest=lambda inputs: suggest_rules(inputs.model).as_table(),
    validate=lambda inputs, rules: fit_to_model(inputs.model, inputs.economics, rules),
    prepare=lambda inputs, _: inputs.values,
    load_solver=_load_solver,
    audit=audit,
)
