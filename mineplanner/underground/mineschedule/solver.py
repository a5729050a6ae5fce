"""When does each activity start, if at all, for the greatest net present value?

An activity waits for those that it needs, and each period keeps its limits. A coarse relaxation
prices the limits and suggests an order; annealing turns that into a schedule; and one maximum
closure at those prices proves the bound. SCIP settles small problems outright.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import ROUNDING, Result, Step
from mineplanner.errors import NoSolutionError
from mineplanner.underground.mineschedule.holds import why_nothing
from mineplanner.underground.mineschedule.linking import linked
from mineplanner.underground.mineschedule.network import NEVER
from mineplanner.underground.mineschedule.parameters import ScheduleRules
from mineplanner.underground.mineschedule.preparing import checked_work
from mineplanner.underground.mineschedule.problem import Problem, problem_of
from mineplanner.underground.mineschedule.proof import Priced
from mineplanner.underground.mineschedule.result import schedule_result
from mineplanner.underground.mineschedule.search import Search
from mineplanner.underground.mineschedule.sources import Developed, Source

# With edits, the shares of the time left: first for the schedule that keeps them, and then for the
# one without them. The rest goes to the first again.
STEERED_SHARE, FREE_SHARE = 0.4, 0.7


class Last(NamedTuple):
    """An earlier schedule's activities and their starts in days, and the prices that bounded it."""

    starts: pl.DataFrame
    priced: Priced | None


def solve(source: Source, rules: ScheduleRules, progress: Progress) -> Result:
    problem = _problem(source, rules)
    if not len(problem.rows):
        raise NoSolutionError(why_nothing(problem))
    last, free_last = _lasts(progress.earlier)
    search, shown = _search(problem, progress, last), None

    def report() -> None:
        nonlocal shown
        if (best := search.best) is not None:
            is_news = best is not shown and (best != NEVER).any()
            solution = partial(schedule_result, problem, best, progress) if is_news else None
            progress.report(search.value - rules.capital, search.bound - rules.capital, solution)
            shown = best

    report()
    run = partial(search.run, report=report, is_over=lambda: progress.gap_is_closed)
    free = None
    if rules.is_steered:
        run(progress.aside(STEERED_SHARE))
        free, free_last = _without_edits(
            source, problem, search, progress.aside(FREE_SHARE), free_last
        )
        report()
    run(progress)
    report()

    if search.best is None:
        is_late = search.bound > -np.inf
        raise NoSolutionError(
            f"No schedule {'was found in the time that keeps' if is_late else 'can keep'} the fixed "
            "dates within the limits. Move or release one, or raise a limit."
        )
    if (search.best == NEVER).all():
        is_late = progress.must_stop and not progress.gap_is_closed
        raise NoSolutionError(
            "No schedule was found in the time. " * is_late + why_nothing(problem)
        )
    hints = {"priced": search.priced} | ({"free": free_last} if rules.is_steered else {})
    result = replace(schedule_result(problem, search.best, progress), hints=hints)
    return _with_edit_cost(result, free, rules) if rules.is_steered else result


def _problem(source: Source, rules: ScheduleRules) -> Problem:
    work = checked_work(source, rules)
    return problem_of(linked(work, source, rules) if isinstance(source, Developed) else work, rules)


def _lasts(earlier: Result | None) -> tuple[Last | None, Last | None]:
    """The last schedule, and the last that had no edits."""
    if earlier is None:
        return None, None
    last = Last(
        earlier.tables["mine_schedule"].select("activity", "start"), earlier.hints.get("priced")
    )
    return last, earlier.hints.get("free") or last


def _search(problem: Problem, progress: Progress, last: Last | None) -> Search:
    is_fill = problem.work.is_kind("fill") | (problem.work["fill"] > 0)
    priced = last.priced if last else None
    search = Search(problem.network, is_fill[problem.rows], progress.settings.seed, priced)
    if last:
        steps = last.starts["start"] // problem.rules.step
        starts = problem.work.names.replace_strict(last.starts["activity"], steps, default=NEVER)
        search.adopt(starts.to_numpy().astype(np.int32)[problem.rows])
    return search


def _without_edits(
    source: Source, steered: Problem, search: Search, progress: Progress, last: Last | None
) -> tuple[Search | None, Last | None]:
    """Each of the two searches tries the other's best, so that luck counts for little in the cost."""
    if progress.must_stop:
        return None, last
    rules = steered.rules.changed(fixed=(), forbidden=())
    problem = _problem(source, rules)
    free = _search(problem, progress, last)
    if search.best is not None:
        free.adopt(steered.by_row(search.best)[problem.rows])

    def is_over() -> bool:
        gap = Step(0, free.value - rules.capital, free.bound - rules.capital).gap
        return gap is not None and gap <= max(progress.settings.gap, ROUNDING)

    free.run(progress, lambda: None, is_over)
    assert free.best is not None
    search.adopt((steps := problem.by_row(free.best))[steered.rows])
    starts = pl.DataFrame({"activity": problem.work.names, "start": steps * rules.step})
    return free, Last(starts.filter(steps != NEVER), free.priced)


def _with_edit_cost(result: Result, free: Search | None, rules: ScheduleRules) -> Result:
    if free is None:
        return replace(result, notes=(*result.notes, "No time was left to cost the edits."))
    cost, most = (
        max(0.0, own - rules.capital - result.objective) for own in (free.value, free.bound)
    )
    return replace(result, totals={**result.totals, "edit_cost": cost, "most_edit_cost": most})
