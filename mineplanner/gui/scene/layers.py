"""Layers turn a part of the project into pieces to draw. Those here belong to any project."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mineplanner.formats.drawing import Drawing
from mineplanner.gui.scene.colours import category_scale, number_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.pieces import Cells, Lines, Piece, Solids, outline
from mineplanner.model.blocks import BlockModel
from mineplanner.model.regrid import is_code
from mineplanner.study.outputs import has_block_results, taken_blocks

REFERENCE_LINES, REFERENCE_SURFACES = (214, 69, 160), (176, 160, 130)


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


@dataclass(frozen=True)
class Look:
    """A tool's layers, in the order of drawing, and how its result is first shown."""

    layers: tuple[Layer, ...]
    first_display: Callable[[Subject, Display], Display] = lambda _, display: display


def has_table(*names: str) -> Callable[[Subject], bool]:
    """For the layers of a result that has all these tables."""
    return lambda subject: (
        subject.solved is not None and set(names) <= set(subject.solved.result.tables)
    )


@lru_cache(maxsize=1)
def _on_grid(model: BlockModel, name: str) -> tuple[np.ndarray, tuple[str, ...] | None]:
    """A column over the grid, with its labels if it is a category or a few whole codes."""
    column = model.columns[name]
    values, labels = column.values, column.labels
    if (
        labels is None
        and is_code(name, column)
        and len(codes := np.unique(values[~np.isnan(values)])) <= 40
    ):
        values = np.where(np.isnan(values), np.nan, np.searchsorted(codes, values))
        labels = tuple(f"{code:g}" for code in codes)
    return model.on_grid(values), labels


def _blocks(subject: Subject, display: Display) -> Iterator[Piece]:
    """The threshold applies in 3D, where it opens up the model; a section shows every block."""
    model, name = subject.model, display.column or ""
    if model is None or name not in model.columns:
        return
    values, labels = _on_grid(model, name)
    if labels is not None or display.threshold is None or display.mode == "section":
        mask = ~np.isnan(values)
    else:
        mask = values >= display.threshold
    if labels is None:
        title = f"{name} ({unit})" if (unit := subject.grade_units.get(name)) else name
        scale = number_scale(title, model.columns[name].values, display.palette(name))
    else:
        scale = category_scale(name, labels)
    yield Cells(mask, values, scale)
    yield scale.legend


def _comparison(subject: Subject, display: Display) -> Iterator[Piece]:
    one, other = subject.solved, subject.other
    assert one and other
    codes = taken_blocks(one) + 2.0 * taken_blocks(other)
    labels = [f"Only in {one.name}", f"Only in {other.name}", "In both"]
    scale = category_scale("Comparison", labels, [(42, 134, 184), (224, 138, 30), (176, 182, 188)])
    yield Cells(codes > 0, codes - 1, scale, is_outlined=True)
    yield scale.legend


def can_compare(subject: Subject) -> bool:
    return all(
        one is not None and has_block_results(one) for one in (subject.solved, subject.other)
    )


def reference_layer(name: str, drawing: Drawing) -> Layer:
    def build(_subject: Subject, _display: Display) -> Iterator[Piece]:
        for surface in drawing.surfaces:
            yield Solids(
                surface.points, surface.faces, REFERENCE_SURFACES, has_edges=False, opacity=0.6
            )
        if drawing.lines:
            segments = [outline(line.points, line.is_closed) for line in drawing.lines]
            yield Lines(np.concatenate(segments), REFERENCE_LINES, 2.0)

    return Layer(name, lambda _: True, build)


# In 3D the blocks give way to a result; a section shows the result over them.
BLOCKS = Layer(
    "Blocks",
    lambda subject: (
        subject.model is not None and not (subject.solved and subject.solved.result.grid)
    ),
    _blocks,
    lambda subject, display: subject.solved is None or display.mode == "section",
)
COMPARISON = Layer("Comparison", can_compare, _comparison)
MODEL_ONLY = Look((BLOCKS,))


def layers_of(subject: Subject, look: Look) -> list[Layer]:
    """Those that have something to show, in the order of drawing."""
    references = [reference_layer(name, own) for name, own in subject.references.items()]
    return [layer for layer in (*look.layers, *references) if layer.applies(subject)]
