"""The parts that every planning tool has."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.model.parameters import Parameters
from mineplanner.model.valuation import BlockValues

Rules = TypeVar("Rules", bound=Parameters)
Solver = Callable[[BlockValues, Rules, Progress], Result]


@dataclass(frozen=True)
class Task(Generic[Rules]):
    """A planning tool, as the command line and the window see it.

    `key` names its table in a plan. `suggest` gives rules that suit a model, and `check` raises an
    `InputError` for rules that do not; both are quick enough to run as the user types.
    `load_solver` imports and compiles, so that neither start-up nor the time limit pays for that.
    `audit` raises an `AuditError` or returns the checks that the result passed.
    """

    key: str
    title: str
    rules: type[Rules]
    suggest: Callable[[BlockModel], Rules]
    check: Callable[[BlockModel, Economics, Rules], object]
    load_solver: Callable[[], Solver[Rules]]
    audit: Callable[[BlockValues, Rules, Result], tuple[str, ...]]

    def audited(self, values: BlockValues, rules: Rules, result: Result) -> Result:
        """The result, with the checks that it passed and all that was assumed on the way."""
        notes = (*values.model.notes, *values.notes, *result.notes)
        return replace(result, audit=self.audit(values, rules, result), notes=notes)
