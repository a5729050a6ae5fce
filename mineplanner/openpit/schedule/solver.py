"""When is each block mined, and where does it go, for the greatest discounted value?

Prices on the capacities, over the closure of blocks and periods, give a proven bound and a
fractional schedule. Annealing rounds and improves that, and waste goes back into the voids that
are ready for it. SCIP solves a small mine exactly. Pushbacks are designed under the same bound.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.schedule.backfill import with_backfill
from mineplanner.openpit.schedule.last import last_of
from mineplanner.openpit.schedule.mine import Mine, Schedule
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.openpit.schedule.result import schedule_result
from mineplanner.openpit.schedule.risk import with_risk
from mineplanner.openpit.schedule.scope import Scope
from mineplanner.openpit.schedule.search import Search

# The share of a search's time that its bound may take.
BOUND_SHARE = 0.5
# The rounds of the schedule without backfill, unless SCIP can settle it.
DRY_ROUNDS = 1


def solve(orebody: Orebody, rules: ScheduleRules, progress: Progress) -> Result:
    scope = Scope(orebody, rules)
    if not len(blocks := scope.first_blocks()) and not scope.is_closed:
        blocks = scope.all_blocks()
    if not orebody.is_rock[blocks].any():
        raise NoSolutionError(
            "No pit pays for its stripping and fits the limits. Check the prices, costs and slopes."
        )
    if rules.pushbacks:
        from mineplanner.openpit.schedule.pushbacks import solve_pushbacks  # compiles kernels

        return solve_pushbacks(orebody, rules, scope, blocks, progress)
    mine, start, in_pit, plain = scope.mine(blocks), None, None, None

    def result_of(own: Mine, schedule: Schedule) -> Result:
        return schedule_result(orebody, rules, progress, plain, own, schedule)

    hints: dict[str, Result] = {}
    if mine.under is not None:  # the same plan without backfill is both a yardstick and a start

        def show(schedule: Schedule | None) -> None:
            shown = progress.history[-1].objective if progress.history else 0.0
            if (
                schedule is not None
                and mine.keeps_limits(schedule)
                and mine.worth(schedule) > shown
            ):
                solution = partial(result_of, mine, schedule)
                progress.report(mine.worth(schedule), scope.most_worth(), solution)

        if last := last_of(progress.earlier, orebody, mine):
            show(with_backfill(mine, last.schedule))
        with suppress(NoSolutionError):  # with the dump barred, there may be no such plan
            aside, bare = progress.aside(0.3), mine.without_backfill()
            aside.earlier = progress.earlier.hints.get("dry") if progress.earlier else None
            last = last_of(aside.earlier, orebody, bare)
            dry = Search(scope.without_backfill(), bare, aside, None, last)
            dry.first()
            show(dry.best)
            dry.relax(aside.aside(BOUND_SHARE))
            start = dry.improve(most_rounds=np.inf if dry.is_small else DRY_ROUNDS)
            hints["dry"] = replace(
                schedule_result(orebody, rules, aside, None, dry.mine, start), hints=dry.hints
            )
            mine = mine if len(dry.mine.blocks) == len(blocks) else scope.mine(dry.mine.blocks)
            plain, in_pit = mine.worth(start), np.zeros(len(orebody.is_rock), bool)
            in_pit[mine.blocks[start.period < mine.span]] = True
    for_bound = progress.aside(BOUND_SHARE)
    search = Search(scope, mine, progress, result_of, last_of(progress.earlier, orebody, mine))
    if start is None or progress.earlier:
        search.first()
    search.relax(for_bound, start)
    best = search.improve(in_pit if in_pit is not None and in_pit.any() else None)
    if (best.period[search.mine.is_rock] == mine.span).all():
        if not progress.gap_is_closed:
            raise NoSolutionError("No schedule that pays was found in the time. Allow more.")
        raise NoSolutionError(
            "Nothing that pays fits the capacities. Raise them, or allow more periods."
        )
    result = replace(result_of(search.mine, best), hints=search.hints | hints)
    return with_risk(result, orebody, rules, search.mine, best)
