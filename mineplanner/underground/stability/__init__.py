"""Wall stability: elastic stresses and strength factors on a section through a design."""

from mineplanner.engine.task import Solver, Task
from mineplanner.underground import DESIGN_TASKS
from mineplanner.underground.stability.audit import audit
from mineplanner.underground.stability.openings import Section, check_section, section_of
from mineplanner.underground.stability.parameters import StabilityRules


def _load_solver(_: StabilityRules | None) -> Solver[Section, StabilityRules]:
    from mineplanner.underground.stability.solver import solve

    return solve


TASK = Task(
    "stability",
    "Wall stability",
    StabilityRules,
    lambda _: {},
    check_section,
    section_of,
    _load_solver,
    audit,
    DESIGN_TASKS,
)
