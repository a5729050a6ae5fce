"""The checklist that every tool's audit fills in."""

import numpy as np
from numpy.typing import ArrayLike

from mineplanner.engine.result import Result
from mineplanner.errors import AuditError


class Checklist:
    """Collects the rules that a result keeps, and raises an `AuditError` at one that it breaks."""

    def __init__(self) -> None:
        self.passed: tuple[str, ...] = ()

    def require(self, rule: str, holds: ArrayLike) -> None:
        if not np.all(holds):
            raise AuditError(
                f'The result failed its audit at "{rule}" and was withheld. This is a fault in '
                "mineplanner; please report it with the plan."
            )
        self.passed += (rule,) * (rule not in self.passed)

    def require_equal(self, rule: str, reported: ArrayLike, recomputed: ArrayLike) -> None:
        self.require(rule, np.isclose(reported, recomputed, rtol=1e-7, atol=1e-3))

    def require_objective(self, result: Result, recomputed: float) -> None:
        self.require_equal("The objective is the recomputed one", result.objective, recomputed)
        if result.bound is not None:
            self.require("The bound is not below the objective", result.bound >= result.objective)
