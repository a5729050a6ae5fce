"""What a planner's locks, forbidden regions and pinned levels cost."""

from dataclasses import replace
from typing import TypeVar

from mineplanner.engine.carrying import HINT
from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.engine.task import Solver
from mineplanner.errors import NoSolutionError
from mineplanner.underground.stopes.parameters import DesignRules

Problem = TypeVar("Problem")
Rules = TypeVar("Rules", bound=DesignRules)


def with_edit_cost(solve: Solver[Problem, Rules]) -> Solver[Problem, Rules]:
    """Adds `edit_cost` to a steered design, by solving it without the edits if time remains."""

    def solve_both(problem: Problem, rules: Rules, progress: Progress) -> Result:
        result = solve(problem, rules, progress)
        if not rules.is_steered:
            return result
        try:
            aside = progress.aside()
            aside.earlier = result
            free = None if progress.must_stop else solve(problem, rules.unsteered(), aside)
            best = (
                None
                if free is None or free.status in ("time_limit", "cancelled")
                else free.objective
            )
        except NoSolutionError:
            best, free = 0.0, None
        if free and HINT in free.hints:  # what is proven without edits holds under any
            result = replace(result, hints={**result.hints, HINT: free.hints[HINT]})
        if best is None:
            return replace(result, notes=(*result.notes, "No time was left to cost the edits."))
        totals = {**result.totals, "edit_cost": max(0.0, best - result.objective)}
        return replace(result, totals=totals)

    return solve_both
