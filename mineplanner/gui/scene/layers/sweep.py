"""Blocks coloured by how many of a study's runs mine them."""

from collections.abc import Iterator

import numpy as np

from mineplanner.gui.scene.colours import number_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table
from mineplanner.gui.scene.pieces import Cells, Piece


def _frequency(subject: Subject, display: Display) -> Iterator[Piece]:
    """In 3D the blocks that few runs mine are a ghost, or they would hide the rest."""
    assert subject.solved and subject.solved.grid
    grid, table = subject.solved.grid, subject.solved.result.tables["mining_frequency"]
    runs, most = (
        np.zeros(grid.shape),
        subject.solved.result.totals["runs"] - subject.solved.result.totals["failed_runs"],
    )
    runs.ravel()[grid.cells_at(table.select("x", "y", "z").to_numpy())] = table["runs"]
    scale = number_scale(
        "Runs that mine it", np.array([1.0, most]).repeat(100), display.palette("runs")
    )
    is_solid = runs > (most / 2 if display.mode == "3d" else 0)
    yield Cells(is_solid, runs, scale)
    yield Cells((runs > 0) & ~is_solid, runs, scale, opacity=0.2)
    yield scale.legend


LAYERS = (
    Layer(
        "Mining frequency",
        lambda s: (
            has_table("mining_frequency")(s) and s.solved is not None and s.solved.grid is not None
        ),
        _frequency,
    ),
)
