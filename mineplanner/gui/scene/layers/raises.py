"""Raises, as they stand in the plan, and the stope that convexity would not allow."""

from collections.abc import Iterator

import numpy as np

from mineplanner.gui.scene.colours import category_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table
from mineplanner.gui.scene.pieces import Cells, Labels, Lines, Piece, outline
from mineplanner.model.grid import turned
from mineplanner.underground.raises.parameters import RaiseRules

RAISE, FREE = (230, 60, 60), (224, 138, 30)


def _raises(subject: Subject, display: Display) -> Iterator[Piece]:
    rules, solved = subject.rules, subject.solved
    assert isinstance(rules, RaiseRules) and subject.model
    grid, places = subject.model.grid, [(r.x, r.y, r.z_min, r.z_max) for r in rules.raises]
    if solved and solved.plan.tasks.get(solved.task) == rules:  # a search may have moved them
        places = solved.result.tables["raises"].drop("stope").rows()
    ends = np.array([[(x, y, foot), (x, y, top)] for x, y, foot, top in places])
    names, angles = (
        [f"Raise R{n + 1}" for n in range(len(ends))],
        np.linspace(0, 2 * np.pi, 72, endpoint=False),
    )
    circle = rules.radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    if display.mode == "section" and display.axis == 2:
        ends[..., 2] = grid.origin[2] + (display.slice + 0.5) * grid.block_size[2]
        yield Lines(outline(ends[:, :1] + 0.03 * circle), RAISE, 4.0)
    else:
        ends[:, 1, 2] += 0.1 * rules.radius  # so that it shows above its stope
        yield Lines(ends, RAISE, 4.0)
    yield Lines(outline(ends[:, :1] + circle), RAISE, 1.0)
    yield Labels(names, ends[:, 1:] + [0, 0, 0.1 * rules.radius])


def _free(subject: Subject, _: Display) -> Iterator[Piece]:
    """It stands to one side of the convex stope."""
    assert subject.solved and subject.solved.grid
    grid, points = (
        subject.solved.grid,
        subject.solved.result.tables["without_convexity"].select("x", "y", "z").to_numpy(),
    )
    mask = np.isin(np.arange(grid.cell_count), grid.cells_at(points)).reshape(grid.shape)
    scale = category_scale("Beside it", ["Without convexity"], [FREE])
    width = np.ptp(grid.to_offsets(points)[:, 0]) + grid.block_size[0]
    yield Cells(mask, np.zeros(grid.shape), scale, shift=turned([1.3 * width, 0, 0], grid.azimuth))
    yield scale.legend


LAYERS = (
    Layer("Raises", lambda s: isinstance(s.rules, RaiseRules) and s.model is not None, _raises),
    Layer(
        "Without convexity",
        has_table("without_convexity"),
        _free,
        lambda _, display: display.mode == "3d",
    ),
)
