"""What every solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import polars as pl

from mineplanner.model.grid import Grid

Status = Literal[
    "optimal",
    "within_gap",
    "time_limit",
    "stalled",
    "running",
    "cancelled",
    "heuristic",
    "analysed",
]

# Sums in 64-bit arithmetic agree to about this share, so a smaller gap is no gap.
ROUNDING = 1e-9


class Step(NamedTuple):
    """The best value and the proven bound at one moment of a solve."""

    seconds: float
    objective: float
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The share by which the best possible may exceed the objective; None if unknown."""
        if self.bound is None or self.objective == 0:
            return 0.0 if self.bound == self.objective else None
        return (self.bound - self.objective) / abs(self.objective)


@dataclass(frozen=True, eq=False)
class Result:
    """A task's answer, as plain tables and totals so that any result can be shown and saved.

    `tables` is keyed by file name without its ending. `units` names the unit of columns and
    totals. `history` ends with the final figures, and `audit` lists the checks that were passed.
    `grid` is the grid that its blocks lie on, when that is not the model's. `hints`, such
    as prices, may speed up the next solve of the same task. A project does not keep them.
    """

    status: Status
    history: tuple[Step, ...]
    tables: Mapping[str, pl.DataFrame]
    totals: Mapping[str, Any]
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    audit: tuple[str, ...] = ()
    grid: Grid | None = None
    hints: Mapping[str, Any] = field(default_factory=dict)

    @property
    def objective(self) -> float:
        return self.history[-1].objective

    @property
    def bound(self) -> float | None:
        return self.history[-1].bound

    @property
    def gap(self) -> float | None:
        return self.history[-1].gap

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds

    def summary(self) -> dict[str, Any]:
        """The task's object in `summary.json`."""
        return {
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": self.seconds,
            **self.totals,
            "units": dict(self.units),
            "notes": list(self.notes),
            "audit": list(self.audit),
        }


def can_improve(result: Result) -> bool:
    return result.status not in ("optimal", "analysed")
