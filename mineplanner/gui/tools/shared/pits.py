"""A pit's walls in a dialog, and its shell and blocks in the view."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from PySide6.QtWidgets import QWidget

from mineplanner.errors import counted
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.gui.scene.colours import CATEGORY_COLOURS, Scale, category_scale, number_scale
from mineplanner.gui.scene.display import Display, Palette, Subject
from mineplanner.gui.scene.layers import BLOCKS, COMPARISON, Layer, Look, can_compare, has_table
from mineplanner.gui.scene.pieces import Cells, Lines, Piece, Solids, outline
from mineplanner.gui.tools.shared.ground import GROUND
from mineplanner.openpit.ground.parameters import SlopeRules
from mineplanner.openpit.ground.slopes import cone_of
from mineplanner.openpit.ground.sources import square_of, zones_of
from mineplanner.openpit.ground.surfaces import (
    bench_lines,
    pit_surface,
    pit_table,
    pushback_surfaces,
)
from mineplanner.study.outputs.shared.pits import destination_colours

_FIRST_COLOURINGS = ("pushback", "period", "shell", "destination")
STATES = {
    "Dug in this period": (240, 128, 24),
    "Filled in this period": (70, 170, 110),
    "Filled earlier": (74, 120, 156),
}


class WallsDialog(TaskDialog):
    page = "open-pit"

    def walls(self) -> list[list[QWidget]]:
        group = self.form.group
        return [
            [group("Walls", "slope", "benches", "pattern", "edges", "minelib")],
            [
                group("Or slopes by azimuth", "slopes"),
                group("Slopes by rock type or zone", "zone_column", "zone_slopes", "slope_column"),
            ],
        ]

    def add_ground_page(self) -> None:
        group = self.form.group
        self.add_page(
            "Ground",
            [
                group("Surfaces and outlines", "topography", "mined_surface", "keep_inside"),
                group("Keep out of", "keep_out"),
            ],
        )

    def adapt(self) -> None:
        self.form.enable(
            not any(self.form[name].value() for name in ("pattern", "minelib", "slopes")), "slope"
        )
        keys = [key for key in self.form.table.MODEL_ONLY if key in self.form.fields]
        self.form.enable(not self.form["minelib"].value(), *keys)

    def describe(self, rules: SlopeRules) -> str:
        if rules.minelib:
            return "Blocks, precedences and limits all come from the MineLib files."
        grid, walls = self.inputs.model.grid, zones_of(self.inputs.model, rules).walls
        slopes = [slope for own in walls for _, slope in own]
        words = (
            f"The slope is checked over a cone of {len(cone_of(rules, grid, walls[0])):,} blocks."
        )
        if len(walls) > 1:
            span = f"{min(slopes):g}° to {max(slopes):g}°"
            words = f"{counted(len(walls) - 1, 'zone')}, with slopes from {span}."
        if rules.min_width:
            words += " The minimum width is {} by {} blocks.".format(*square_of(rules, grid))
        return words


def _table(subject: Subject) -> pl.DataFrame:
    assert subject.solved
    return subject.solved.result.tables[pit_table(subject.solved.result)]


def _colourings(subject: Subject) -> list[str]:
    names = [name for name in _table(subject).columns if name not in ("x", "y", "z", "block")]
    return sorted(names, key=lambda name: [name != own for own in _FIRST_COLOURINGS])


def _shell(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.solved and subject.solved.grid
    if surface := pit_surface(subject.solved.result, subject.solved.grid, display.period):
        elevations = surface.points[surface.faces, 2].mean(axis=1)
        scale = number_scale(
            subject.solved.column("z").heading,
            _table(subject)["z"].to_numpy().astype(float),
            Palette("YlOrBr"),
        )
        yield Solids(surface.points, surface.faces, scale.colours(elevations), has_edges=False)
        yield from [scale.legend] * (display.mode == "3d")


def _blocks(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.solved and subject.solved.grid
    table, grid, choices = _table(subject), subject.solved.grid, _colourings(subject)
    name, period, opacity = (
        display.colour_by if display.colour_by in choices else choices[0],
        display.period,
        1.0,
    )
    if period is not None:
        filled = table["filled_period"].cast(pl.Float64).to_numpy()
        own = np.select(
            [filled < period, filled == period, table["period"].to_numpy() == period],
            [2, 1, 0],
            np.nan,
        )
        scale, opacity = (
            category_scale(f"Period {period}", list(STATES), list(STATES.values())),
            0.25,
        )
    elif name == "destination":
        names = table[name].unique().sort(descending=True).to_list()
        own, scale = (
            table[name].replace_strict(names, range(len(names))).to_numpy(),
            category_scale("Destination", names, destination_colours(names)),
        )
    elif name == "pushback":
        own, scale = table[name].to_numpy() - 1.0, _pushback_scale(subject)
    elif (
        name in ("period", "filled_period")
        and len(periods := subject.solved.result.tables["periods"]) <= 12
    ):
        own, scale = (
            table[name].cast(pl.Float64).to_numpy() - 1,
            category_scale(
                name.replace("_", " ").capitalize(), [str(p) for p in periods["period"]]
            ),
        )
    else:
        own = table[name].cast(pl.Float64).to_numpy()
        scale = number_scale(subject.solved.column(name).heading, own, display.palette(name))
    values = np.full(grid.shape, np.nan)
    values.ravel()[grid.cells_at(table.select("x", "y", "z").to_numpy())] = own
    if opacity < 1 and display.mode == "3d":  # what is being dug is a ghost, so that the pit shows
        yield Cells(values > 0, values, scale)
        yield Cells(values == 0, values, scale, opacity=opacity)
    else:
        yield Cells(~np.isnan(values), values, scale)
    yield scale.legend


def _pushback_scale(subject: Subject) -> Scale:
    assert subject.solved
    return category_scale(
        "Pushback", [str(n + 1) for n in range(subject.solved.result.totals["pushbacks"])]
    )


def _pushback_shells(subject: Subject, display: Display) -> Iterator[Piece]:
    """The last is the final pit, which the inner ones must not hide."""
    assert subject.solved and subject.solved.grid
    surfaces = pushback_surfaces(subject.solved.result, subject.solved.grid)
    for own, colour in zip(surfaces, CATEGORY_COLOURS, strict=False):
        yield Solids(
            own.points,
            own.faces,
            colour,
            has_edges=False,
            opacity=1 if own is surfaces[-1] else 0.45,
        )
    yield _pushback_scale(subject).legend


def _toes_and_crests(subject: Subject, _: Display) -> Iterator[Piece]:
    assert subject.solved
    for table in subject.solved.result.tables["toes_and_crests"].partition_by("pushback", "line"):
        segments = np.vstack([outline(own.points, own.is_closed) for own in bench_lines(table)])
        colour = CATEGORY_COLOURS[table["pushback"][0] - 1]
        yield Lines(segments, colour, 2.0 if table["line"][0] == "crest" else 1.0)
    yield _pushback_scale(subject).legend


def _chances(subject: Subject, display: Display) -> Iterator[Piece]:
    assert subject.solved and subject.solved.grid
    table, grid = subject.solved.result.tables["pit_chance"], subject.solved.grid
    values = np.full(grid.shape, np.nan)
    values.ravel()[grid.cells_at(table.select("x", "y", "z").to_numpy())] = table["chance"]
    scale = number_scale("Chance of mining", np.array([0.0, 1.0]), display.palette("chance"))
    yield Cells(~np.isnan(values), values, scale)
    yield scale.legend


def _applies(subject: Subject) -> bool:
    return subject.solved is not None and subject.solved.grid is not None


def _shows_blocks(subject: Subject, display: Display) -> bool:
    """Blocks would hide the shell, so they wait to be asked for, unless they carry the answer."""
    is_asked = (
        display.colour_by is not None or display.is_clipped or "period" in _table(subject).columns
    )
    return not can_compare(subject) and (
        is_asked or (display.mode == "section" and "shell" in _table(subject).columns)
    )


PIT_LOOK = Look(
    (
        BLOCKS,
        COMPARISON,
        Layer("Pit blocks", _applies, _blocks, _shows_blocks, _colourings),
        Layer(
            "Pit shell",
            _applies,
            _shell,
            lambda s, d: (
                d.period is not None
                or d.mode == "section"
                or not (_shows_blocks(s, d) or can_compare(s))
            ),
        ),
        Layer("Pushback surfaces", has_table("pushbacks"), _pushback_shells, lambda _s, _d: False),
        Layer(
            "Toes and crests", has_table("toes_and_crests"), _toes_and_crests, lambda _s, _d: False
        ),
        Layer("Chance of mining", has_table("pit_chance"), _chances, lambda _s, _d: False),
        GROUND,
    )
)
