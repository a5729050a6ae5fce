"""Vein stopes: stepped floors and roofs on a long section."""

from mineplanner.engine.task import Solver, Task
from mineplanner.underground.vein.audit import audit
from mineplanner.underground.vein.parameters import VeinRules
from mineplanner.underground.vein.section import Section, check_vein, section_of, suggest_rules


def _load_solver(_: VeinRules | None) -> Solver[Section, VeinRules]:
    from mineplanner.underground.vein.solver import solve

    return solve


TASK = Task(
    "vein", "Vein stopes", VeinRules, suggest_rules, check_vein, section_of, _load_solver, audit
)
