"""Stope layout: sublevels and box stopes, chosen together."""

from mineplanner.engine.task import Solver, Task
from mineplanner.underground.layout.audit import audit
from mineplanner.underground.layout.geometry import fit_to_model
from mineplanner.underground.layout.parameters import StopeRules, suggest_rules


def _load_solver() -> Solver[StopeRules]:
    from mineplanner.underground.layout.solver import solve

    return solve


TASK = Task("stopes", "Stope layout", StopeRules, suggest_rules, fit_to_model, _load_solver, audit)
