"""One entry in the list of layers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.pieces import Piece


@dataclass(frozen=True)
class Layer:
    """`by_default` says whether it shows until the user chooses.

    `colourings` lists what its pieces can be coloured by, which reaches it as `display.colour_by`.
    """

    name: str
    applies: Callable[[Subject], bool]
    build: Callable[[Subject, Display], Iterable[Piece]]
    by_default: Callable[[Subject, Display], bool] = lambda _subject, _display: True
    colourings: Callable[[Subject], list[str]] = lambda _: []

    def is_shown(self, subject: Subject, display: Display) -> bool:
        return display.shown.get(self.name, self.by_default(subject, display))


def has_table(*names: str) -> Callable[[Subject], bool]:
    """For the layers of any result that has all these tables."""
    return lambda subject: (
        subject.solved is not None and set(names) <= set(subject.solved.result.tables)
    )
