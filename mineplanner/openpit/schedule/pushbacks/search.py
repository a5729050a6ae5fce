"""Races several first designs of pushbacks, and anneals the best of them ever longer."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from mineplanner.engine.kernels import core_count
from mineplanner.engine.progress import Progress
from mineplanner.openpit.schedule.annealing import anneal
from mineplanner.openpit.schedule.backfill import with_backfill
from mineplanner.openpit.schedule.last import Last
from mineplanner.openpit.schedule.mine import Schedule
from mineplanner.openpit.schedule.parameters import LEAST_OF_EQUAL_SHARE, TAPER
from mineplanner.openpit.schedule.pushbacks.digging import periods_of
from mineplanner.openpit.schedule.pushbacks.kernels import Charges, Design, improve, worth_of
from mineplanner.openpit.schedule.pushbacks.prices import PriceSets
from mineplanner.openpit.schedule.pushbacks.site import Benches

# In typical blocks' values: the charges for a narrow block and for a face between pushbacks.
NARROW, FACE = 0.1, 0.02
# The first and last charge for a narrow block past the taper. A low one lets walls pass each other.
LOOSE, TIGHT = 0.03, 5.0
# The first heat of walls, in typical blocks' values, and of the order, as a share of all of them.
WALL_HEAT, ORDER_HEAT = 0.7, 1.5e-3
STAGES, SHAPING = 24, 0.5
# The moves of a first design's trial. Later rounds take fewer designs and more moves.
FIRST_MOVES, MOST_DOUBLINGS = 20_000, 4
# The search ends after this many rounds that each gain less than this share.
IDLE_ROUNDS, IDLE_GAIN = 4, 2e-4
# The annealing of destinations, for each block.
MOVES_A_BLOCK = 120


class Plan(NamedTuple):
    pushback: np.ndarray
    schedule: Schedule


class Trial(NamedTuple):
    score: float
    pushback: np.ndarray
    turns: np.ndarray
    rates: np.ndarray


class PushbackSearch:
    """`offer` hears each plan that keeps the rules. `flaw` says why the last that did not failed."""

    def __init__(
        self,
        benches: Benches,
        known: Schedule | None,
        progress: Progress,
        offer: Callable[[Plan], None],
        last: Last | None = None,
    ) -> None:
        mine = benches.mine
        self._benches, self._known, self._progress, self._offer = benches, known, progress, offer
        self._prices, self._values = PriceSets(mine, known), mine.profits.max(axis=0)
        self._stake = (np.abs(self._values[mine.is_rock]).mean() or 1.0) * mine.discounts.mean()
        self._site, self.flaw = benches.site(self._prices), ""
        self._resumed = [own] if last and (own := self._trial_of(last)) else []

    def first(self, in_pit: np.ndarray) -> None:
        """One quick plan, to have something to show."""
        trial = (
            self._resumed or [self._trial(next(self._benches.first_designs(self._values, in_pit)))]
        )[0]
        self._learn(trial)
        if plan := self._plan(
            self._annealed(trial, FIRST_MOVES // 2, 0.0 if self._resumed else 0.3, 0)
        ):
            self._offer(plan)

    def run(self, in_pit: np.ndarray) -> None:
        progress, known = self._progress, self._known
        shapes = self._benches.first_designs(self._values, in_pit, known and known.period)
        trials, idle, best = [*self._resumed, *map(self._trial, shapes)], 0, -np.inf
        pace = 0.0  # moves a second
        self._learn(trials[0])
        with ThreadPoolExecutor(core_count(), thread_name_prefix="pushbacks") as pool:
            for rounds in count():
                started = progress.seconds
                self._learn(trials[0])
                # A round that is cut short while it is hot is lost, so the last is made to fit.
                fitting = max(FIRST_MOVES, 0.9 * pace * progress.seconds_left / len(trials))
                moves = int(min(FIRST_MOVES << min(rounds, MOST_DOUBLINGS), fitting))
                seeds = (progress.settings.seed * 1000 + rounds) * 100 + np.arange(len(trials))
                heats = (1.0, 0.4) if len(trials) == 2 else repeat(1.0)
                found = list(pool.map(self._annealed, trials, repeat(moves), heats, seeds.tolist()))
                found.sort(key=lambda own: -own.score)
                plans = [own for own in pool.map(self._plan, found[:2]) if own is not None]
                for plan in plans:
                    self._offer(plan)
                pace = moves * len(trials) / max(progress.seconds - started, 1e-9)
                worth = max(
                    (self._benches.mine.worth(own.schedule) for own in plans), default=-np.inf
                )
                idle = 0 if worth > best + IDLE_GAIN * abs(worth) or len(found) > 2 else idle + 1
                if progress.must_stop or progress.gap_is_closed or idle >= IDLE_ROUNDS:
                    return
                if len(found) > 2:
                    trials = found[: max(2, len(found) // 4 * 2)]
                elif worth > best or best == -np.inf:
                    trials = found[:1] * 2
                best = max(best, worth)

    def _charges(self, cooled: float = 1.0) -> Charges:
        benches, stake = self._benches, self._stake
        smallest, largest = benches.rules.pushback_tonnes or (0.0, np.inf)
        share = 0.0 if benches.rules.pushback_tonnes else LEAST_OF_EQUAL_SHARE / benches.count
        # Each rule is aimed a little inside, since the final pit is trimmed afterwards.
        spare = min(0.01 * smallest, (largest - smallest) / 4)
        return Charges(
            NARROW * stake * (0.5 + 2 * cooled**4),
            FACE * stake,
            LOOSE * stake * (TIGHT / LOOSE) ** cooled,
            2 * stake * 10**cooled,
            float(benches.tonnes[benches.mine.is_rock].mean()) or 1.0,
            0.8 * TAPER,
            1.03 * share,
            max(smallest + spare, float(benches.tonnes.max())),
            largest,
        )

    def _trial(self, pushback: np.ndarray) -> Trial:
        """Each pushback starts at an even pace, as the one inside it is half done."""
        benches, mine, depth = self._benches, self._benches.mine, len(self._benches.is_air)
        turns = np.arange(benches.count)[:, None] * 2.0 + 3.0 * np.arange(depth) / depth
        whole = benches.tonnes[pushback < benches.count].sum()
        rates = np.minimum(self._site.most_mined, whole)
        if self._known is not None and np.isinf(mine.most[0]).any():
            rates = np.minimum(rates, mine.used(self._known)[0].clip(whole / mine.span))
        return Trial(-np.inf, pushback, turns, rates)

    def _trial_of(self, last: Last) -> Trial | None:
        """The last design, if it has as many pushbacks, with its panels in their old order."""
        benches, period, pushback = self._benches, last.schedule.period, last.pushback
        if (
            pushback is None
            or pushback[period < benches.mine.span].max(initial=-1) != benches.count - 1
        ):
            return None
        trial = self._trial(pushback.clip(max=benches.count))
        own = benches.mine.is_rock & (pushback < benches.count)
        panels = pushback[own], benches.place[own, 0]
        sums, counts = np.zeros((2, *trial.turns.shape))
        np.add.at(sums, panels, period[own])
        np.add.at(counts, panels, 1)
        turns = np.maximum.accumulate(sums / counts.clip(1), axis=1) + 1e-6 * trial.turns
        rates = np.minimum(benches.mine.used(last.schedule)[0], self._site.most_mined)
        return trial._replace(turns=turns, rates=np.where(rates > 0, rates, trial.rates))

    def _learn(self, trial: Trial) -> None:
        design = self._benches.design(self._site, *trial[1:])
        self._prices.learn(periods_of(self._benches, design, trial.pushback, self._values))
        self._site = self._benches.site(self._prices)

    def _annealed(self, trial: Trial, moves: int, heat: float, seed: int) -> Trial:
        benches, site = self._benches, self._site
        if self._progress.must_stop and seed % 100 > 1:
            return trial._replace(score=-np.inf)
        design = benches.design(site, *trial[1:])
        for stage in range(STAGES + 1):
            cooled, own = stage / STAGES, moves // STAGES
            if self._progress.must_stop:
                own = min(own, FIRST_MOVES // STAGES) * (stage > STAGES - 3)
            left = heat * (1 - cooled) ** 2 + 0.02
            heats = (
                left * WALL_HEAT * self._stake,
                left * ORDER_HEAT * self._stake * len(trial.pushback),
            )
            shaping, charges = SHAPING * (stage > 0), self._charges(max(cooled, 1 - 2 * heat))
            improve(
                site,
                design,
                benches.links,
                charges,
                own if stage else FIRST_MOVES // 6,
                shaping,
                *heats,
                seed * 100 + stage,
            )
        return Trial(self._score(design), design.pushback, design.turns, design.rates)

    def _score(self, design: Design) -> float:
        charges, (blocks, narrow) = self._charges(), design.tallies.T
        broken = charges.too_narrow * (narrow - charges.taper * blocks).clip(0).sum()
        return worth_of(self._site, design, charges) - charges.narrow * narrow.sum() - broken

    def _plan(self, trial: Trial) -> Plan | None:
        """Gives each block its period and destination, and checks what the annealing only priced."""
        benches, mine = self._benches, self._benches.mine
        design, pushback = benches.design(self._site, *trial[1:]), trial.pushback
        while True:
            pushback = benches.trimmed(pushback)
            period = periods_of(benches, design, pushback, self._values)
            if not (is_left := (period == mine.span) & (pushback < benches.count)).any():
                break
            pushback = np.where(is_left, benches.count, pushback)
        if flaw := self._flaw(pushback):
            self.flaw = flaw
            return None
        plain, prices = mine.without_backfill(), self._prices.best(period)
        priced = mine.discounts[period.clip(max=mine.span - 1)] * plain.profits
        priced -= np.einsum(
            "rb,rdb->db", (prices[0] - prices[1])[:, period.clip(max=mine.span - 1)], plain.uses
        )
        start = mine.nothing()._replace(period=period, destination=priced.argmax(axis=0))
        if self._known is not None:
            start = start._replace(reclaimed=self._known.reclaimed)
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

    def _panel_windows(self, pushback: np.ndarray, period: np.ndarray) -> np.ndarray:
        benches, is_rock = self._benches, self._benches.mine.is_rock
        panel = pushback * len(benches.is_air) + benches.place[:, 0]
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
