"""What is known so far while one table is read as a block model."""

from dataclasses import dataclass, field
from typing import Any

from mineplanner.errors import InputError, Key, did_you_mean
from mineplanner.formats.tables.table import Table
from mineplanner.model.source import ModelSource


class StrayRowsError(InputError):
    """A few rows are off the grid or far from the rest, and could be dropped."""


@dataclass
class Reading:
    """`found` holds the settings that the file supplied, and `used` the columns of geometry."""

    table: Table
    source: ModelSource
    notes: list[str] = field(default_factory=list)
    found: dict[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    @property
    def names(self) -> list[str]:
        return self.table.frame.columns

    def column(self, name: str, key: str) -> str:
        """The file's own spelling of a column that the plan key `key` names."""
        alike = [own for own in self.names if own.casefold() == name.strip().casefold()]
        if name in self.names or len(alike) == 1:
            return name if name in self.names else alike[0]
        raise self.error(f'there is no column "{name}". {did_you_mean(name, self.names)}', key)

    def error(self, problem: str, *key: str | int) -> InputError:
        path: Key = key
        return InputError(f"{self.table.name}: {problem}", path)
