"""One entry in the list of layers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.pieces import Piece
from mineplanner.study.shapes import long_section_axes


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


def is_long_section(subject: Subject, display: Display) -> bool:
    """A vein's long section stands in for the slice of blocks and stopes that it faces."""
    if subject.solved is None or "vein_section" not in subject.solved.result.tables:
        return False
    return display.mode == "section" and display.axis == long_section_axes(subject.solved.result)[2]
