"""When each activity starts and ends, as the result says."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.underground.mineschedule.parameters import ScheduleRules


class Times:
    """By row of the activities. What is done already lies before all time, and the rest after it."""

    def __init__(
        self, activities: pl.DataFrame, links: pl.DataFrame, rules: ScheduleRules, result: Result
    ) -> None:
        self.table, self.row = activities, {n: row for row, n in enumerate(activities["activity"])}
        starts = result.tables["mine_schedule"]
        self.rows = self.rows_of(starts["activity"])
        self.start = np.full(len(activities), np.inf)
        self.start[self.rows] = starts["start"].to_numpy()
        needs, found = defaultdict(list), set(rules.done)
        for name, needed in links.select("activity", "needs").rows() if found else ():
            needs[name].append(needed)
        unvisited = list(found)
        while unvisited:
            new = set(needs[unvisited.pop()]) - found
            found |= new
            unvisited += new
        self.past = self.rows_of(list(found))
        self.start[self.past] = -np.inf
        self.end = self.start + self["days"]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.table.columns:
            return np.zeros(len(self.table))
        return self.table[name].cast(pl.Float64).fill_nan(None).fill_null(0).to_numpy()

    def rows_of(self, names: pl.Series | list[str] | tuple[str, ...]) -> np.ndarray:
        return np.array([self.row[name] for name in list(names)], int)

    def follow(self, later: np.ndarray, earlier: np.ndarray, lag: Any = 0) -> np.ndarray:
        """Whether each of `later`, if it is in the schedule, starts after the other has ended."""
        return np.isinf(self.start[later]) | (self.start[later] >= self.end[earlier] + lag)
