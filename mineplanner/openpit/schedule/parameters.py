"""The `[pit_schedule]` table of a plan."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mineplanner.errors import InputError, Key, did_you_mean
from mineplanner.model.parameters import Parameters, Share, SizeRange, setting
from mineplanner.openpit.ground.parameters import KEPT_NAMES, Cost, Process, SlopeRules

MOST_PERIODS, MOST_PUSHBACKS, MOST_STOCKPILES, MOST_FEED_GRADES = 200, 12, 6, 12
# This share of a pushback's blocks may be narrower than `min_width`, where it tapers.
TAPER = 0.05
# Without `pushback_tonnes`, each pushback holds at least this part of an equal share of the pit.
LEAST_OF_EQUAL_SHARE = 0.4


def _by_period(value: Any) -> Any:
    numbers = value if isinstance(value, list | tuple) else [value]
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise ValueError(f"This must be a number, or a number for each period, not {number!r}.")
        if not 0 <= number < float("inf"):
            raise ValueError(f"This must be 0 or more, not {number!r}.")
    if not numbers:
        raise ValueError("Give a number, or a number for each period.")
    return float(numbers[0]) if len(numbers) == 1 else numbers


ByPeriod = Annotated[float | tuple[float, ...], BeforeValidator(_by_period)]


def each_period(limit: ByPeriod | None, periods: int, blank: float) -> np.ndarray:
    """The last number of a list holds for all later periods.

    >>> each_period((1, 2), 3, 0).tolist()
    [1.0, 2.0, 2.0]
    """
    given = np.atleast_1d(blank if limit is None else limit).astype(float)
    return given[np.minimum(np.arange(periods), len(given) - 1)]


def _limit(label: str, help: str, default: float | None = None, unit: str = "{mass}") -> Any:
    changing = "One number, or a list by period whose last goes on."
    return setting(label, f"{help} {changing}", unit=unit, entry="by_period", default=default)


class Plant(Process):
    """A way to treat ore, and its capacity. Every block also pays the mining cost."""

    max_processed: ByPeriod | None = _limit("Maximum", "Its maximum feed in a period.")
    min_processed: ByPeriod = _limit("Minimum", "Its minimum feed in a period.", 0.0)


class FeedGrade(Parameters):
    """Limits on the mean grade of what a process is fed in each period."""

    column: str = setting(
        "Column", "Any grade: of a metal that is sold, or of a contaminant.", entry="column"
    )
    min: ByPeriod | None = _limit("Minimum", "In the column's own unit.", unit="")
    max: ByPeriod | None = _limit("Maximum", "In the column's own unit.", unit="")
    process: str | None = setting(
        "Process", "Without it, each process keeps these limits.", entry="text", default=None
    )

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("Give a minimum, a maximum, or both.", ("max",))
        return self


class Stockpile(Parameters):
    """Ore of one band of grade, kept for a later period. It comes back at its mixed grade."""

    name: str = setting("Name", "Such as low grade.", entry="text", default="stockpile")
    min_grade: float = setting(
        "From grade",
        "The lowest equivalent grade that it takes.",
        unit="{grade}",
        default=0.0,
        ge=0,
    )
    max_grade: float | None = setting(
        "Below grade", "It takes only lower grades than this.", unit="{grade}", default=None, gt=0
    )
    rehandling_cost: Cost = setting(
        "Rehandling", "For each tonne taken back.", unit="$/{mass}", default=0.0, ge=0
    )
    capacity: float | None = setting(
        "Capacity",
        "The maximum that it holds at a period's end.",
        unit="{mass}",
        default=None,
        gt=0,
    )
    process: str | None = setting(
        "Feeds", "The process that it feeds. Without it, the first.", entry="text", default=None
    )

    @property
    def band(self) -> tuple[float, float]:
        return self.min_grade, self.max_grade or np.inf


class ScheduleRules(SlopeRules):
    """The slopes, periods, capacities and costs of waste."""

    MODEL_ONLY: ClassVar[tuple[str, ...]] = (
        *SlopeRules.MODEL_ONLY,
        "feed_grades",
        "stockpiles",
        "pushbacks",
    )

    periods: int | None = setting(
        "Periods", "How many periods there are to mine in.", default=None, ge=1, le=MOST_PERIODS
    )
    discount_rate: Share = setting(
        "Discount rate", "For each period. The first is not discounted.", unit="0 to 1", default=0.0
    )
    investment: float = setting(
        "Initial investment",
        "Taken off the NPV, but not off the objective.",
        unit="$",
        default=0.0,
        ge=0,
        le=1e15,
    )
    max_mined: ByPeriod | None = _limit("Maximum mined", "The maximum tonnage mined in a period.")
    min_mined: ByPeriod = _limit("Minimum mined", "The minimum tonnage mined in a period.", 0.0)
    max_processed: ByPeriod | None = _limit(
        "Maximum processed", "The maximum feed of all processes together in a period."
    )
    min_processed: ByPeriod = _limit(
        "Minimum processed", "The minimum feed of all processes together in a period.", 0.0
    )
    processes: tuple[Plant, ...] = setting(
        "Processes", "Without any, one mill as in the economics.", entry="tables", default=()
    )
    feed_grades: tuple[FeedGrade, ...] = setting(
        "Feed grades",
        "Limits on the blend.",
        entry="tables",
        default=(),
        max_length=MOST_FEED_GRADES,
    )
    stockpiles: tuple[Stockpile, ...] = setting(
        "Stockpiles",
        "One for each band of grade.",
        entry="tables",
        default=(),
        max_length=MOST_STOCKPILES,
    )
    pushbacks: int | None = setting(
        "Pushbacks",
        "How many to design and mine bench by bench. Without it, single blocks are scheduled, which "
        "gives a limit of value but cannot be mined.",
        default=None,
        ge=1,
        le=MOST_PUSHBACKS,
    )
    max_benches_a_period: int | None = setting(
        "Benches a period",
        "The maximum number of benches of one pushback that are worked in a period. Pushbacks "
        "that lie one beneath another share it.",
        default=None,
        ge=1,
    )
    pushback_tonnes: SizeRange | None = setting(
        "Pushback size",
        f"The rock in each pushback. Without it, at least {LEAST_OF_EQUAL_SHARE} of an equal share.",
        unit="{mass}",
        entry="range",
        default=None,
    )
    face_angle: float = setting(
        "Bench face angle",
        "Parts each crest from its toe in the drawings. It changes no tonnes.",
        unit="°",
        default=70.0,
        ge=30,
        le=90,
    )
    dump_cost: Cost = setting(
        "Dump cost",
        "For rock sent to the external dump or a stockpile, on top of mining.",
        unit="$/{mass}",
        default=0.0,
        ge=0,
    )
    backfill_cost: Cost | None = setting(
        "Backfill cost",
        "For waste returned to the pit, on top of mining. Without it, none returns.",
        unit="$/{mass}",
        default=None,
        ge=0,
    )
    swell: float = setting(
        "Swell factor",
        "How many voids one block of waste fills; rounded up in each period.",
        default=1.0,
        ge=1,
        le=3,
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.periods is None and self.minelib is None:
            raise InputError("This needs a value.", ("periods",))
        for key in ("min_width", "max_benches_a_period", "pushback_tonnes"):
            if getattr(self, key) is not None and self.pushbacks is None:
                raise InputError("This is a rule of pushbacks. Say how many, even 1.", (key,))
        return self

    @model_validator(mode="after")
    def _has_limits_that_agree(self) -> Self:
        pairs: list[tuple[Key, Any, str, Any]] = [
            (("min_mined",), self.min_mined, "max_mined", self.max_mined),
            (("min_processed",), self.min_processed, "max_processed", self.max_processed),
        ]
        if not self.stockpiles:  # then all that is processed is mined in the same period
            pairs.append((("min_processed",), self.min_processed, "max_mined", self.max_mined))
        for n, own in enumerate(self.processes):
            key = "processes", n, "min_processed"
            pairs.append((key, own.min_processed, "its maximum", own.max_processed))
        for n, grade in enumerate(self.feed_grades):
            pairs.append((("feed_grades", n, "min"), grade.min, "its maximum", grade.max))
        for place, least, name, most in pairs:
            low, high = (
                each_period(own, self.periods or 1, blank)
                for own, blank in ((least, 0), (most, np.inf))
            )
            for period in np.flatnonzero(low > high):
                when = f" in period {period + 1}" * (np.size(least) + np.size(most) > 2)
                raise InputError(
                    f"This is above {name}{when}, {high[period]:,.10g}. Change one.", place
                )
        return self

    @model_validator(mode="after")
    def _names_its_processes(self) -> Self:
        for key in ("feed_grades", "stockpiles"):
            for number, own in enumerate(getattr(self, key)):
                if own.process is not None and own.process not in self.process_names:
                    hint = did_you_mean(own.process, self.process_names)
                    problem = f'There is no process "{own.process}". {hint}'
                    raise InputError(problem, (key, number, "process"))
        return self

    @model_validator(mode="after")
    def _has_sound_stockpiles(self) -> Self:
        taken = {name.casefold() for name in (*KEPT_NAMES, *self.process_names)} - {"stockpile"}
        for number, pile in enumerate(self.stockpiles):
            if pile.name.casefold() in taken:
                raise InputError(
                    "This name is taken. Give another.", ("stockpiles", number, "name")
                )
            taken.add(pile.name.casefold())
            low, high = pile.band
            if low >= high:
                problem = f"This must be above the band's lowest grade, {low:g}."
                raise InputError(problem, ("stockpiles", number, "max_grade"))
            for other in self.stockpiles[:number]:
                if low < other.band[1] and other.band[0] < high:
                    problem = (
                        f'This band overlaps that of "{other.name}". Give each its own grades.'
                    )
                    raise InputError(problem, ("stockpiles", number, "min_grade"))
        return self
