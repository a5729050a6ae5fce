"""The one object through which a solver is timed, watched and stopped."""

import threading
import time
from collections.abc import Callable

from mineplanner.engine.result import ROUNDING, Result, Status, Step
from mineplanner.engine.settings import SolverSettings

Listener = Callable[[Step, Callable[[], Result] | None], None]

# The value and the bound must together gain this share to count as improving.
LEAST_GAIN = 1e-4


class Progress:
    """Carries a solve's clock, history and Stop flag.

    `listener` hears each step. When the solution has improved it also gets a function that builds
    it, to be called before the listener returns or not at all.

    `earlier` is the task's last result, from rules or prices that may have changed since. A solver
    may start from it, once it has checked it against the present rules.
    """

    def __init__(
        self,
        settings: SolverSettings | None = None,
        listener: Listener | None = None,
        stop: threading.Event | None = None,
        earlier: Result | None = None,
    ) -> None:
        self.settings, self.earlier = settings or SolverSettings(), earlier
        self.history: list[Step] = []
        self._listener = listener
        self._stop = stop or threading.Event()
        self._started = time.perf_counter()
        self._has_given_up = False
        self._last_gain: Step | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """Until the time limit or, unless something improves, until patience runs out."""
        seconds, deadline = self.seconds, self.settings.time_limit
        if self.settings.patience and self._last_gain:
            waited = self._last_gain.seconds + self.settings.patience
            self._has_given_up |= seconds >= waited
            deadline = min(deadline, waited)
        return max(0.0, deadline - seconds)

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()

    @property
    def must_stop(self) -> bool:
        return self.cancelled or self.seconds_left == 0

    @property
    def gap_is_closed(self) -> bool:
        return self._gap_is_within(max(self.settings.gap, ROUNDING))

    @property
    def status(self) -> Status:
        """Why a solve that ended now would have ended."""
        if self.history and self.history[-1].bound is None:
            return "cancelled" if self.cancelled else "heuristic"
        if self._gap_is_within(ROUNDING):
            return "optimal"
        if self.gap_is_closed:
            return "within_gap"
        if self.cancelled or not (self.seconds_left == 0 or self._has_given_up):
            return "cancelled"
        return "time_limit" if self.seconds >= self.settings.time_limit else "stalled"

    def give_up(self) -> None:
        """Says that the solver has nothing more to try."""
        self._has_given_up = True

    def renew_patience(self) -> None:
        """Starts the wait afresh, for a new stage of the search."""
        if self._last_gain:
            self._last_gain = self._last_gain._replace(seconds=self.seconds)

    def aside(self, share: float = 1.0, **settings: float) -> "Progress":
        """For a solve within this one, which gets a `share` of the time left and is not heard."""
        update = {"time_limit": share * self.seconds_left, **settings}
        return Progress(self.settings.model_copy(update=update), stop=self._stop)

    def until(self, event: threading.Event) -> "Progress":
        """As `aside`, for a solve on another thread that goes on until this one sets `event`."""
        limit = max(0.0, self.settings.time_limit - self.seconds)
        return Progress(self.settings.model_copy(update={"time_limit": limit}), stop=event)

    def report(
        self, objective: float, bound: float | None, solution: Callable[[], Result] | None = None
    ) -> None:
        """Records the best value and bound so far."""
        # Where the two are equal, rounding may leave the bound a hair below the objective.
        if bound is not None and objective - ROUNDING * abs(objective) <= bound < objective:
            bound = objective
        self.history.append(
            Step(self.seconds, float(objective), None if bound is None else float(bound))
        )
        if self._is_gain(self.history[-1]):
            self._last_gain = self.history[-1]
        if self._listener:
            self._listener(self.history[-1], solution)

    def _is_gain(self, step: Step) -> bool:
        """Patience starts with the first result that is worth anything."""
        if (last := self._last_gain) is None:
            return step.objective != 0
        fall = (
            0.0
            if step.bound is None or last.bound in (None, step.bound)
            else (last.bound or 0) - step.bound
        )
        return step.objective - last.objective + fall > LEAST_GAIN * abs(step.objective)

    def _gap_is_within(self, share: float) -> bool:
        gap = self.history[-1].gap if self.history else None
        return gap is not None and gap <= share
