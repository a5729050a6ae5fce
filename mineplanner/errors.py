"""The errors that a planner can act on. Their text says what is wrong and what would be right."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self

Key = tuple[str | int, ...]


class PlannerError(Exception):
    """Base of every error that is shown as a message, never as a traceback."""


class InputError(PlannerError, ValueError):
    """A file or a parameter that cannot be used.

    `key` is the path of the plan key at fault, so that a dialog can show `problem` beside it.
    """

    def __init__(self, problem: str, key: Key = ()) -> None:
        super().__init__(problem, key)
        self.problem = problem
        self.key = key

    def __str__(self) -> str:
        path = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in self.key)
        return f"{path[1:]}: {self.problem}" if path else self.problem

    def under(self, *table: str | int) -> Self:
        """The same error, with its key placed inside `table`."""
        return type(self)(self.problem, (*table, *self.key))


class NoSolutionError(PlannerError):
    """The input is sound, but the rules leave nothing to mine."""


class AuditError(PlannerError):
    """A solver's result broke a rule, which is a fault in the program."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or lists them when none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    if not by_lower_case:
        return "There is none to choose from."
    return f"Choose from {listing(by_lower_case.values(), most=20)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as running text, cut short after `most`.

    >>> listing([3, 7, 9])
    '3, 7 and 9'
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
