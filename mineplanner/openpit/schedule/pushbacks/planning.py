"""Makes a schedule of blocks from a design of pushbacks."""

from typing import NamedTuple

import numpy as np

from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.annealing import anneal
from mineplanner.openpit.schedule.backfill import with_backfill
from mineplanner.openpit.schedule.last import Last
from mineplanner.openpit.schedule.mine import Schedule
from mineplanner.openpit.schedule.parameters import LEAST_OF_EQUAL_SHARE, TAPER
from mineplanner.openpit.schedule.pushbacks.digging import periods_of
from mineplanner.openpit.schedule.pushbacks.trials import Annealer, Trial

# The annealing of destinations, for each block.
MOVES_A_BLOCK = 120


class Plan(NamedTuple):
    pushback: np.ndarray
    schedule: Schedule


class Planner:
    """`flaw` says why the last design that gave no plan failed."""

    def __init__(self, annealer: Annealer, progress: Progress) -> None:
        self._annealer, self._benches, self._progress = annealer, annealer.benches, progress
        self.flaw = ""

    def plan(self, trial: Trial) -> Plan | None:
        """Gives each block its period and destination, and checks what the annealing only priced."""
        benches, mine = self._benches, self._benches.mine
        pushback, known = benches.trimmed(trial.pushback), self._annealer.known
        trial = self._annealer.retimed(trial._replace(pushback=pushback))
        while True:
            period = periods_of(benches, pushback, trial.levels, trial.headings)
            if not (is_left := (period == mine.span) & (pushback < benches.count)).any():
                break
            pushback = benches.trimmed(np.where(is_left, benches.count, pushback))
        if flaw := self._flaw(pushback):
            self.flaw = flaw
            return None
        plain, prices = mine.without_backfill(), self._annealer.prices.best(period)
        priced = mine.discounts[period.clip(max=mine.span - 1)] * plain.profits
        priced -= np.einsum(
            "rb,rdb->db", (prices[0] - prices[1])[:, period.clip(max=mine.span - 1)], plain.uses
        )
        start = mine.nothing()._replace(period=period, destination=priced.argmax(axis=0))
        if known is not None:
            start = start._replace(reclaimed=known.reclaimed)
        moves, seed = max(MOVES_A_BLOCK * len(period), 100_000), self._progress.settings.seed
        # If the faces do not give the plant what it must have, a panel's blocks may go in any order.
        for windows in (np.column_stack([period, period]), self._panel_windows(pushback, period)):
            schedule = anneal(plain, start, prices, moves, 0.3, seed, self._progress, windows)
            if plain.keeps_limits(schedule):
                return Plan(pushback, with_backfill(mine, schedule))
            moves *= 4
        self.flaw = (
            "keeps the minimums and feed grades. Loosen them, or allow more benches a period"
        )
        return None

    def recalled(self, last: Last) -> Plan | None:
        """The last plan, if it still keeps the rules. It must have had the same sinking rate."""
        benches, mine = self._benches, self._benches.mine
        if not last.is_intact or last.pushback is None:
            return None
        is_mined = last.schedule.period < mine.span
        if last.pushback[is_mined].max(initial=-1) != benches.count - 1:
            return None
        pushback = np.where(is_mined, last.pushback, benches.count)
        schedule = with_backfill(mine, last.schedule)
        is_wide = (benches.trimmed(pushback) == pushback).all()
        is_sound = is_wide and mine.keeps_limits(schedule) and not self._flaw(pushback)
        return Plan(pushback, schedule) if is_sound else None

    def _panel_windows(self, pushback: np.ndarray, period: np.ndarray) -> np.ndarray:
        benches, is_rock = self._benches, self._benches.mine.is_rock
        panel = pushback * benches.depth + benches.place[:, 0]
        first, last = np.full(panel.max() + 1, benches.mine.span), np.zeros(panel.max() + 1, int)
        np.minimum.at(first, panel[is_rock], period[is_rock])
        np.maximum.at(last, panel[is_rock], period[is_rock])
        return np.where(
            is_rock[:, None], np.column_stack([first, last])[panel], [0, benches.mine.span]
        )

    def _flaw(self, pushback: np.ndarray) -> str:
        benches = self._benches
        members = [(pushback == own) & benches.mine.is_rock for own in range(benches.count)]
        sizes = np.array([benches.tonnes[own].sum() for own in members])
        smallest, largest = benches.rules.pushback_tonnes or (
            LEAST_OF_EQUAL_SHARE * sizes.mean(),
            np.inf,
        )
        if any(benches.narrow(own).sum() > TAPER * own.sum() for own in members):
            return "keeps min_width. Give a smaller width, or fewer pushbacks"
        if not all(own.any() for own in members) or sizes.min() < smallest or sizes.max() > largest:
            if benches.rules.pushback_tonnes:
                whole = f"{benches.tonnes.sum():,.0f}"
                return f"keeps pushback_tonnes. The ultimate pit holds about {whole}; share that"
            return "has room for so many. Give fewer pushbacks, or a smaller min_width"
        return ""
