"""Which nested pits, wide enough to work and mined bench by bench, are worth the most?

1111 222 3333      Each pushback keeps the slopes with those inside it. One is stripped while
 11 222 3333       another feeds the plant. The schedule of single blocks gives the bound, and
   222 3333        says how large a pit the periods have room for.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import NoSolutionError
from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.ground.sources import square_of
from mineplanner.openpit.ground.widths import tied_pit
from mineplanner.openpit.schedule.last import last_of
from mineplanner.openpit.schedule.mine import Mine, Schedule
from mineplanner.openpit.schedule.parameters import ScheduleRules
from mineplanner.openpit.schedule.pushbacks.lines import toes_and_crests
from mineplanner.openpit.schedule.pushbacks.planning import Plan
from mineplanner.openpit.schedule.pushbacks.result import with_pushbacks
from mineplanner.openpit.schedule.pushbacks.search import PushbackSearch
from mineplanner.openpit.schedule.pushbacks.site import Benches
from mineplanner.openpit.schedule.result import schedule_result
from mineplanner.openpit.schedule.risk import with_risk
from mineplanner.openpit.schedule.scope import Scope
from mineplanner.openpit.schedule.search import Search

# The share of the time that single blocks may take, of which this share is for the bound.
BLOCKS_SHARE, BOUND_SHARE = 0.4, 0.8
# The gap to which single blocks are scheduled, and their annealing's share of its usual length.
# The time is better spent on the pushbacks.
BLOCKS_GAP, BLOCKS_EFFORT = 0.005, 0.25


def solve_pushbacks(
    orebody: Orebody, rules: ScheduleRules, scope: Scope, blocks: np.ndarray, progress: Progress
) -> Result:
    paying, wide = scope.ultimate_pit(), _wide_pit(orebody, rules, scope)
    mine = scope.mine(np.union1d(blocks, wide))
    known_hints = progress.earlier.hints if progress.earlier else {}
    for_bound = progress.aside(BLOCKS_SHARE * BOUND_SHARE, gap=BLOCKS_GAP)
    for_blocks = progress.aside(BLOCKS_SHARE, gap=BLOCKS_GAP)
    for_blocks.earlier = known_hints.get("single")
    last_single = last_of(for_blocks.earlier, orebody, mine)
    single: Search | None = None
    best: tuple[float, Benches, Plan] | None = None
    of_blocks: float | None = None

    def listed(own: Progress, mine: Mine, schedule: Schedule) -> Result:
        plain = 0.0 if mine.under is not None else None
        return schedule_result(orebody, rules, own, plain, mine, schedule)

    def result_of(benches: Benches, plan: Plan) -> Result:
        return with_pushbacks(
            listed(progress, benches.mine, plan.schedule), benches, plan, of_blocks
        )

    def offer(benches: Benches, plan: Plan) -> None:
        nonlocal best
        worth, solution = benches.mine.worth(plan.schedule), None
        if best is None or worth > best[0]:
            best, solution = (worth, benches, plan), partial(result_of, benches, plan)
        progress.report(best[0], single.bound if single else scope.most_worth(), solution)

    def is_close() -> bool:
        if best:
            offer(*best[1:])
        return progress.gap_is_closed

    def search_of(benches: Benches, known: Schedule | None) -> PushbackSearch:
        last = last_of(progress.earlier, orebody, benches.mine)
        return PushbackSearch(benches, known, progress, partial(offer, benches), last)

    benches, sinking = Benches(orebody, rules, mine), rules.max_benches_a_period or np.inf
    if (in_pit := np.isin(mine.blocks, wide if len(wide) else paying)).any():
        search = search_of(benches, last_single.schedule if last_single else None)
        search.first(in_pit, may_recall=known_hints.get("sinking") == sinking)
    single = Search(scope, mine, for_blocks, None, last_single)
    single.relax(for_bound, is_enough=is_close)
    known, refusal, is_bound_done = None, None, not for_bound.must_stop
    hints: dict[str, Any] = {"sinking": sinking}
    try:
        if last_single:
            single.first()
        known = single.improve(most_rounds=1, effort=BLOCKS_EFFORT)
        of_blocks = single.mine.worth(known)
        hints["single"] = replace(listed(for_blocks, single.mine, known), hints=single.hints)
    except NoSolutionError as error:
        refusal = error
    if single.mine is not mine:
        benches = Benches(orebody, rules, single.mine)
    search = search_of(benches, known)
    progress.renew_patience()  # the time so far went to single blocks
    if not (progress.earlier and is_close()):
        search.run(_first_pit(benches, known, wide))
    if best is None and refusal:  # the limits are at fault, and not the pushbacks
        raise refusal
    if best is None or (best[0] <= 0 and scope.is_closed):
        flaw = search.flaw if best is None else "pays. Give fewer, or a smaller min_width"
        raise NoSolutionError(f"No design of pushbacks was found that {flaw}.")
    offer(*best[1:])
    progress.give_up()
    result = _with_lines(result_of(*best[1:]), orebody, rules)
    unfinished = {
        "The bound was still falling when its share of the time ran out.": not is_bound_done,
        "No schedule of single blocks was found in the time, to compare with.": known is None,
    }
    notes = *result.notes, *(note for note, is_so in unfinished.items() if is_so)
    result = replace(result, notes=notes, hints=hints | {"reclaimed": best[2].schedule.reclaimed})
    return with_risk(result, orebody, rules, best[1].mine, best[2].schedule)


def _first_pit(benches: Benches, known: Schedule | None, wide: np.ndarray) -> np.ndarray:
    """What the schedule of single blocks mines, made wide enough, unless little of that is left."""
    in_pit = np.isin(benches.mine.blocks, wide)
    if known is not None and (is_mined := known.period < benches.mine.span).any():
        trimmed = benches.trimmed(np.where(is_mined, 0, benches.count)) == 0
        in_pit = trimmed if 2 * trimmed.sum() > is_mined.sum() or not in_pit.any() else in_pit
    return in_pit if in_pit.any() else ~in_pit


def _with_lines(result: Result, orebody: Orebody, rules: ScheduleRules) -> Result:
    grid, blocks = orebody.grid, result.tables["pit_schedule"]
    assert grid
    pushback = np.full(grid.shape, np.inf)
    pushback.ravel()[grid.cells_at(blocks.select("x", "y", "z").to_numpy())] = blocks["pushback"]
    lines = toes_and_crests(grid, ~orebody.is_rock.reshape(grid.shape), pushback, rules.face_angle)
    return (
        replace(result, tables={**result.tables, "toes_and_crests": lines})
        if len(lines)
        else result
    )


def _wide_pit(orebody: Orebody, rules: ScheduleRules, scope: Scope) -> np.ndarray:
    """The blocks of the ultimate pit with the minimum width, which may reach outside the free one."""
    assert orebody.grid
    shape, whole = orebody.grid.shape, scope.whole
    if not rules.min_width:
        return scope.ultimate_pit()
    values = np.where(whole.is_barred.all(axis=0), -np.inf, whole.profits.max(axis=0))
    needs, is_air = orebody.needs(rules), ~orebody.is_rock.reshape(shape)
    return np.flatnonzero(
        tied_pit(needs, values.reshape(shape), is_air, square_of(rules, orebody.grid))
    )
