"""What a planner's locks, forbidden regions and pinned levels cost."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from mineplanner.engine.carrying import HINT, digest
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.engine.task import Solver
from mineplanner.errors import NoSolutionError
from mineplanner.model.valuation import BlockValues
from mineplanner.underground.stopes.ground import excluded_blocks
from mineplanner.underground.stopes.parameters import DesignRules

Rules = TypeVar("Rules", bound=DesignRules)


class _Free(NamedTuple):
    """The design without edits, solved to a `gap`. `mark` is a digest of its problem."""

    mark: bytes
    objective: float
    gap: float


def with_edit_cost(solve: Solver[BlockValues, Rules]) -> Solver[BlockValues, Rules]:
    """Adds `edit_cost` to a steered design, by solving it without the edits if time remains.

    That is not done again while only the edits change.
    """

    def solve_both(values: BlockValues, rules: Rules, progress: Progress) -> Result:
        result, gap = solve(values, rules, progress), progress.settings.gap
        problem = values.model.grid, values.economics.model_dump(), rules.unsteered().model_dump()
        mark = digest(problem, values.value, excluded_blocks(values.model, rules))

        def free_of(own: Result) -> _Free | None:
            is_cut_short = own.status in ("time_limit", "cancelled")
            return None if is_cut_short else _Free(mark, own.objective, gap)

        if not rules.is_steered:
            return replace(result, hints={**result.hints, "free": free_of(result)})
        free: _Free | None = progress.earlier.hints.get("free") if progress.earlier else None
        hints = dict(result.hints)
        if free is None or free.mark != mark or free.gap > gap:
            aside, free = progress.aside(), None
            aside.earlier = result
            try:
                if not progress.must_stop:
                    free = free_of(other := solve(values, rules.unsteered(), aside))
                    # What is proven without edits holds under any.
                    hints |= {key: own for key, own in other.hints.items() if key == HINT}
            except NoSolutionError:
                free = _Free(mark, 0.0, gap)
        result = replace(result, hints=hints | {"free": free})
        if free is None:
            return replace(result, notes=(*result.notes, "No time was left to cost the edits."))
        cost = max(0.0, free.objective - result.objective)
        return replace(result, totals={**result.totals, "edit_cost": cost})

    return solve_both
