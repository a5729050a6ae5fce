"""The stopes of a sequence: by period or, at the time slider's period, by their state."""

from collections.abc import Iterator

import numpy as np

from mineplanner.gui.scene.colours import category_scale, number_scale
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers.layer import Layer, has_table
from mineplanner.gui.scene.layers.stopes import design_pieces
from mineplanner.gui.scene.pieces import Piece

STATES = {"Unmined": (206, 212, 218), "Active": (240, 128, 24), "Filled": (74, 120, 156)}


def _sequence(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.solved
    periods = subject.solved.result.tables["stopes"]["period"].cast(float).to_numpy()
    if display.period is None:
        scale, values = (
            number_scale("Period (grey: never)", periods, display.palette("period")),
            periods,
        )
    else:
        scale = category_scale(f"Period {display.period}", list(STATES), list(STATES.values()))
        values = np.select([periods == display.period, periods < display.period], [1.0, 2.0], 0.0)
    yield from design_pieces(subject, display, scale, values)


LAYERS = (Layer("Sequence", has_table("sequence"), _sequence, colourings=lambda _: ["period"]),)
