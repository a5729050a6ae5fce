"""Which decline, drives and stopes are worth the most, after development and haulage?

Each level is drawn once, with every door that its access might come to. A search then steers the
decline past the levels, and a maximum closure keeps the stopes and headings that pay. Later rounds
draw the levels again for the stopes that were kept, and search more widely.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.errors import InputError, NoSolutionError, PlannerError, listing
from mineplanner.formats.figures import short
from mineplanner.underground.development.bound import upper_bound
from mineplanner.underground.development.checks import stopes_on
from mineplanner.underground.development.choice import Choice, choose
from mineplanner.underground.development.decline import Beam, Blocked, Decline, DeclineSearch
from mineplanner.underground.development.ground import ground_of
from mineplanner.underground.development.junctions import stops_for
from mineplanner.underground.development.mine import Mine, mine_along
from mineplanner.underground.development.orebody import Orebody, orebody_of
from mineplanner.underground.development.parameters import DevelopmentRules
from mineplanner.underground.development.result import development_result
from mineplanner.underground.development.retracing import Last, Retracing
from mineplanner.underground.development.routes import lay_out
from mineplanner.underground.development.sources import Source
from mineplanner.underground.development.steering import CHANGE

# The search of each round. The first is narrow, so that a design shows at once.
BEAMS = (Beam(300, 10.0, 12), Beam(2000, 7.0, 16), Beam(8000, 5.0, 16))


def solve(source: Source, rules: DevelopmentRules, progress: Progress) -> Result:
    # By whether they had edits.
    lasts: dict[bool, Last] = (
        dict(progress.earlier.hints.get("declines", {})) if progress.earlier else {}
    )
    ore = orebody_of(source, rules)
    mine, ideal = _best_mine(ore, progress, lasts)
    result = replace(development_result(ore, mine, ideal, progress), hints={"declines": lasts})
    if not rules.is_steered:
        return result
    aside = progress.aside()
    try:
        free = _best_mine(orebody_of(source, rules.unsteered()), aside, lasts)[0].value
    except NoSolutionError:
        free = 0.0
    except InputError:  # the pins showed the search a way that it does not find alone
        free = mine.value
    if aside.must_stop:
        return replace(result, notes=(*result.notes, "No time was left to cost the edits."))
    return replace(result, totals={**result.totals, "edit_cost": max(0.0, free - mine.value)})


def _best_mine(ore: Orebody, progress: Progress, lasts: dict[bool, Last]) -> tuple[Mine, Choice]:
    """It starts from one of the `lasts`, and leaves its own there."""
    search, is_steered = _Search(ore, progress), ore.rules.is_steered
    last = lasts.get(is_steered) or lasts.get(not is_steered)
    is_finished = (last is not None and search.retrace(last)) or search.run()
    if search.best is None or search.last is None:
        raise search.failure
    lasts[is_steered] = search.last._replace(rules=ore.rules if is_finished else None)
    progress.report(search.best.value, search.bound)
    return search.best, search.ideal


class _Search:
    """`ideal` is the choice that an ideal decline would lead to, with every stope laid out."""

    def __init__(self, ore: Orebody, progress: Progress) -> None:
        self._ore, self._progress, self._ground = ore, progress, ground_of(ore)
        self._pool = pool = ~ore.is_above_portal
        self._levels, self.bound = lay_out(ore, self._ground, pool), upper_bound(ore, self._ground)
        self.ideal = choose(ore, [stop.ideal for stop in stops_for(ore, self._levels, pool)], pool)
        _check_choice(ore, self.ideal)
        self.best: Mine | None = None
        self.last: Last | None = None
        self.failure: PlannerError = NoSolutionError(
            "The search was stopped before it found a decline."
        )

    def retrace(self, last: Last) -> bool:
        """Tries the last decline. Says whether a search would only find that again."""
        ore, ground, wanted = self._ore, self._ground, last.wanted(self._ore, self.ideal.stopes)
        with suppress(Blocked, PlannerError):
            is_drawn = (wanted == self._pool).all() or not wanted.any()
            stops = stops_for(
                ore, self._levels if is_drawn else lay_out(ore, ground, wanted), wanted
            )
            if [stop.z for stop in stops] == last.track.elevations:
                search = Retracing(ore, ground, ore.boxes.of(wanted), stops, last.track)
                if decline := search.run(lambda: self._progress.cancelled):
                    self._offer(decline, wanted)
                    is_same = last.drawn_for == self._names(wanted) and last.mined == self._mined
                    return is_same and last.rules == ore.rules
        return False

    def run(self) -> bool:
        """Says whether it went to its end."""
        ore, ground, progress = self._ore, self._ground, self._progress
        pool, levels, wanted = self._pool, self._levels, self.ideal.stopes
        for beam in BEAMS:
            # The last decline may be within the gap, and still make a detour that is now needless.
            is_close = progress.gap_is_closed and beam is not BEAMS[0]
            if self.best and (is_close or progress.must_stop):
                return False
            if self.best and beam is not BEAMS[0] and (wanted != pool).any():
                pool, levels = wanted, lay_out(ore, ground, wanted)
            stops = stops_for(ore, levels, wanted)
            search = DeclineSearch(ore, ground, ore.boxes.of(wanted), stops, beam)
            try:
                # Only Stop ends the search for a first design.
                decline = search.run(partial(_must_stop, progress, self.best is not None))
                if decline is None:
                    return False
                wanted = self._offer(decline, wanted).choice.stopes
                if beam is BEAMS[0]:  # too rough to judge by, so the ideal's stopes get another
                    wanted = wanted | self.ideal.stopes
            except Blocked as blocked:
                self.failure = _no_decline(ore, blocked)
            except PlannerError as error:
                self.failure = error
        return True

    def _offer(self, decline: Decline, wanted: np.ndarray) -> Mine:
        """Gives the best mine so far."""
        ore, ideal, progress = self._ore, self.ideal, self._progress
        mine = mine_along(ore, self._ground, decline, wanted)
        _check_choice(ore, mine.choice if mine else None)
        assert mine is not None and decline.track
        if self.best is None or _merit(ore, mine) > _merit(ore, self.best):
            self.best, passed_over = mine, self._names(ideal.stopes & ~wanted)
            self.last = Last(decline.track, self._names(wanted), passed_over, self._mined, None)
            solution = partial(development_result, ore, mine, ideal, progress)
            progress.report(mine.value, self.bound, solution)
        return self.best

    @property
    def _mined(self) -> frozenset[str]:
        return self._names(self.best.choice.stopes) if self.best else frozenset()

    def _names(self, stopes: np.ndarray) -> frozenset[str]:
        return frozenset(compress(self._ore.names, stopes))


def _merit(ore: Orebody, mine: Mine) -> float:
    """Of two near-equal mines, the one with the plainer decline has more."""
    return mine.value - CHANGE * ore.measures.drive_cost * mine.steering_changes


def _must_stop(progress: Progress, has_design: bool) -> bool:
    return progress.must_stop if has_design else progress.cancelled


def _check_choice(ore: Orebody, choice: Choice | None) -> None:
    mined = np.zeros(len(ore.money), bool) if choice is None else choice.stopes
    if len(missed := np.flatnonzero(ore.required & ~mined)):
        raise InputError(
            f"No heading that keeps the rules reaches {listing(ore.names[n] for n in missed)}. Try "
            "the other layout, another strike or no top access, or do not require it.",
            ("development", "required"),
        )
    if not mined.any():
        decline = ore.measures.decline_cost * -ore.elevations.max() / ore.rules.gradient
        raise NoSolutionError(
            f"No stope pays for a way to it. Together they are worth $ "
            f"{short(ore.money.clip(min=0).sum())}, and the decline to the first level alone costs "
            f"$ {short(max(decline, 0.0))} or more. Move the portal closer, lower the costs, or "
            "require some stopes."
        )


def _no_decline(ore: Orebody, blocked: Blocked) -> InputError:
    level, start = blocked.stop.level, ore.frame.world(blocked.point)
    is_pinned = level in ore.pins
    advice = "Move or clear that level's pin" if is_pinned else "Move the portal"
    return InputError(
        f"No decline was found that reaches the level at {ore.frame.elevation(blocked.stop.z)}, "
        f"which serves {stopes_on(ore, level)}, from {', '.join(f'{c:.0f}' for c in start)}. "
        f"{advice}, lower the minimum radius or the stand-off, or leave more room among the "
        "forbidden regions, the drawings to keep out of and the topography.",
        ("development", "pinned" if is_pinned else "portal"),
    )
