"""Keeps the viewport in step with the session and with the display controls."""

import importlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QStackedLayout, QWidget

from mineplanner.errors import InputError
from mineplanner.formats.figures import spelt
from mineplanner.gui.background import Background
from mineplanner.gui.scene.display import Display, Mode, Palette, Subject
from mineplanner.gui.scene.layers import MODEL_ONLY, Layer, Look, layers_of
from mineplanner.gui.scene.stage import Stage, build_stage, frame_of
from mineplanner.gui.session import Session
from mineplanner.gui.theme import settings
from mineplanner.gui.widgets import text_label
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.model.faces import CORNERS
from mineplanner.model.polygons import long_azimuth
from mineplanner.model.suggestions import main_column
from mineplanner.underground.stopes.solids import stope_corners

if TYPE_CHECKING:
    from mineplanner.gui.scene.viewport import Viewport


class SceneView(QWidget):
    """`changed` follows a change of `subject` or `display`; `staged` its drawing.

    `read` describes a block.
    """

    changed, staged = Signal(), Signal()
    read = Signal(str)
    touched = Signal(object)
    menu_wanted = Signal(QPoint)

    def __init__(self, session: Session, looks: Mapping[str, Look]) -> None:
        super().__init__()
        self._looks, self._look = looks, MODEL_ONLY
        self.viewport: Viewport | None = None
        self.subject, self.display = Subject(), Display()
        self.pointed_at: np.ndarray | None = None
        self.compared_id: str | None = None
        self.builder = Background(self)
        self._session = session
        self._drawing: set[QWidget] = set()
        self._layout = QStackedLayout(self)
        waiting = text_label("Starting the viewport…", "hint")
        waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._layout.addWidget(waiting)
        self.setMinimumSize(320, 200)
        session.changed.connect(self._follow)
        session.selection_changed.connect(self._follow)

    @property
    def layers(self) -> list[Layer]:
        return layers_of(self.subject, self._look)

    def load_vtk(self) -> None:
        """Importing VTK takes seconds, so the window shows first and stays live meanwhile."""

        def loaded(_: object) -> None:
            self._make_viewport().rehearse()
            self.redraw()

        self.builder.run(
            "", lambda: importlib.import_module("mineplanner.gui.scene.viewport"), loaded, print
        )

    def change(self, **parts: Any) -> None:
        self.show_as(replace(self.display, **parts))

    def show_as(self, display: Display) -> None:
        self.display = display
        self.redraw()
        self.changed.emit()

    def set_mode(self, mode: Mode, axis: int | None = None) -> None:
        axis = self.display.axis if axis is None else axis
        display = replace(self.display, mode=mode, axis=axis, azimuth=None)
        self.show_as(_through_the_result(self.subject, display) if mode == "section" else display)
        if self.viewport:
            self.viewport.setFocus()

    def cut_along(self, azimuth: float) -> None:
        """An upright section along any direction, through the middle of the ore."""
        display = replace(self.display, mode="section", axis=1, azimuth=azimuth % 360)
        frame = frame_of(self.subject, display)
        across = frame.to_offsets(self._ore().mean(axis=0))[1] // frame.block_size[1]
        self.show_as(display.at_slice(int(np.clip(across, 0, frame.shape[1] - 1))))

    def strike(self) -> float:
        """The direction in which the ore on show is longest."""
        return long_azimuth(self._ore())

    def _ore(self) -> np.ndarray:
        """The result's stopes, or else the blocks above the threshold."""
        solved, model, display = self.subject.solved, self.subject.model, self.display
        if solved and "stopes" in solved.result.tables and len(solved.result.tables["stopes"]):
            return stope_corners(solved.result).reshape(-1, 3)
        if model and display.threshold is not None and display.column in model.numeric_names:
            cells = model.cells[model.numbers(display.column or "") >= display.threshold]
            if len(cells):
                return model.grid.centres(cells[:: len(cells) // 50_000 + 1])
        frame = frame_of(self.subject)
        return frame.to_world(CORNERS * frame.extent)

    def measure(self, is_on: bool) -> None:
        """While it is on, two clicks lay a tape between them."""
        if self.viewport:
            self.viewport.lay_tape(is_on)

    def look_from(self, direction: tuple[float, float, float] | None) -> None:
        if self.viewport:
            self.viewport.direction = direction
            self.viewport.reset_camera()
        self.set_mode("3d")

    def draw_with(self, bar: QWidget, is_on: bool) -> None:
        """While any bar is drawing, a drag emits `touched` and does not turn the view."""
        self._drawing = self._drawing | {bar} if is_on else self._drawing - {bar}
        if self.viewport:
            self.viewport.is_drawing_on = bool(self._drawing)

    def fit(self) -> None:
        if self.viewport:
            self.viewport.fit()

    def set_column(self, name: str) -> None:
        model = self.subject.model
        self.change(column=name, threshold=_first_threshold(model, name) if model else None)

    def set_palette(self, name: str, palette: Palette) -> None:
        """Kept with the project, and for any later model with a column of this name."""
        store, study = settings(), self._session.study
        store.setValue(
            f"palettes/{name}", ";".join([palette.colour_map, *map(repr, palette.intervals)])
        )
        self._session.project.change(
            "colours", replace(study, colours={**study.colours, name: asdict(palette)})
        )

    def compare_with(self, scenario_id: str | None) -> None:
        self.compared_id = scenario_id
        self._follow()

    def step(self, direction: int, by_level: bool) -> None:
        """Moves the section or the clipping plane by one block, or to the next level's floor."""
        grid, display, solved = (
            frame_of(self.subject, self.display),
            self.display,
            self.subject.solved,
        )
        stops = np.arange(grid.shape[display.axis])[:: 5 if by_level else 1]
        if by_level and display.axis == 2 and solved and "levels" in solved.result.tables:
            floors = solved.result.tables["levels"]["z_min"].to_numpy()
            stops = np.sort(np.rint((floors - grid.origin[2]) / grid.block_size[2]).astype(int))
        ahead = (
            stops[stops > display.slice] if direction > 0 else stops[stops < display.slice][::-1]
        )
        if len(ahead):
            self.show_as(display.at_slice(int(np.clip(ahead[0], 0, grid.shape[display.axis] - 1))))

    def redraw(self) -> None:
        if (viewport := self.viewport) is None or not (self.subject.model or self.subject.solved):
            return
        subject, display, most = self.subject, self.display, viewport.most_faces
        layers = self.layers

        def show(stage: Stage) -> None:
            viewport.show_stage(stage, subject.model.units.length if subject.model else "m")
            self.staged.emit()

        self.builder.forget()
        self.builder.run("", lambda: build_stage(subject, display, layers, most), show, print)

    def close_viewport(self) -> None:
        self.builder.close()
        if self.viewport:
            self.viewport.close_plotter()
        self.viewport = None

    def _make_viewport(self) -> "Viewport":
        from mineplanner.gui.scene.viewport import Viewport

        self.viewport = viewport = Viewport()
        viewport.picked.connect(self._pick)
        viewport.pointed.connect(self._read)
        viewport.stepped.connect(self.step)
        viewport.touched.connect(self._touch)
        viewport.menu_wanted.connect(self.menu_wanted, Qt.ConnectionType.QueuedConnection)
        self._layout.setCurrentIndex(self._layout.addWidget(viewport))
        return viewport

    def _follow(self) -> None:
        session, before = self._session, self.subject
        study, scenario = session.study, session.scenario
        compared = study.scenario(self.compared_id)
        other = (
            study.solved(compared, session.task) if compared and compared is not scenario else None
        )
        if other and before.other and other.result is before.other.result:
            other = before.other
        rules = scenario.plan.tasks.get(session.task or "") if scenario else None
        solved, task = session.solved, session.task
        if solved is None and (solved := session.basis_on_show()):
            solved = (
                before.solved if before.solved and before.solved.result is solved.result else solved
            )
            task, rules, other = solved.task, solved.plan.tasks[solved.task], None
        units = _grade_units(study.model, scenario.plan.economics if scenario else None)
        subject = Subject(
            study.model, solved, other, study.references, rules, session.selection, units
        )
        self._look = self._looks[task] if task else MODEL_ONLY
        display = replace(self.display, palettes=_palettes(study.colours))
        if subject.model is not before.model or frame_of(subject) != frame_of(before):
            display = _first_display(subject, display)
        if (subject.solved and subject.solved.task) != (before.solved and before.solved.task):
            display = replace(display, period=None, colour_by=None)
            display = self._look.first_display(subject, display) if subject.solved else display
        if subject.solved is not before.solved:
            display = replace(display, asked=())
        if vars(subject) != vars(before) or display != self.display:
            self.subject = subject
            self.show_as(display)
        else:
            self.changed.emit()

    def _touch(self, cell: int | None) -> None:
        """Bars take the cells of the subject's own frame, whichever way it is cut."""
        if cell is not None and cell >= 0 and self.display.azimuth is not None:
            centre = frame_of(self.subject, self.display).centres(cell)
            cell = int(frame_of(self.subject).cells_at(centre))
        self.touched.emit(cell)

    def _pick(self, name: str, adds: bool) -> None:
        names = frozenset([name] if name else [])
        self._session.select(self._session.selection ^ names if adds else names)

    def _read(self, cell: int) -> None:
        model = self.subject.model
        if model is None or cell < 0:
            self.read.emit("")
            return
        centre = self.pointed_at = frame_of(self.subject, self.display).centres(cell)
        parts, cell = (
            [", ".join(f"{c:,.10g}" for c in centre.round(3))],
            int(model.grid.cells_at(centre)),
        )
        rows = np.flatnonzero(model.cells == cell)[:1]
        for name in sorted(model.columns, key=lambda name: name != self.display.column)[
            : 8 * len(rows)
        ]:
            column = model.columns[name]
            value = float(column.values[rows[0]])
            text = (
                "missing"
                if np.isnan(value)
                else column.labels[int(value)]
                if column.labels
                else spelt(value)
            )
            parts.append(f"{name} {text}")
        self.read.emit("   |   ".join(parts))


def _grade_units(model: BlockModel | None, economics: Economics | None) -> dict[str, str]:
    """By column. Only the economics say what a grade is measured in."""
    units: dict[str, str] = {}
    if model and economics:
        for metal in economics.metals:
            with suppress(InputError):  # the economics may be those of an earlier model
                units |= dict.fromkeys(model.matching(metal.column), metal.unit)
    return units


def _palettes(saved: Any) -> dict[str, Palette]:
    store, palettes = settings(), {}
    store.beginGroup("palettes")
    for name in store.allKeys():
        colour_map, *limits = str(store.value(name)).split(";")
        palettes[name] = Palette(colour_map, tuple(map(float, limits)))
    return palettes | {n: Palette(p["colour_map"], tuple(p["intervals"])) for n, p in saved.items()}


def _first_display(subject: Subject, before: Display) -> Display:
    """Another model starts with its main grade, and its sections through its middle."""
    x, y, z = (count // 2 for count in frame_of(subject).shape)
    name = main_column(subject.model) if subject.model else None
    threshold = _first_threshold(subject.model, name) if subject.model and name else None
    is_flat = [count == 1 for count in frame_of(subject).shape]
    display = Display(slices=(x, y, z), column=name, threshold=threshold, palettes=before.palettes)
    return (
        replace(display, mode="section", axis=is_flat.index(True)) if sum(is_flat) == 1 else display
    )


def _through_the_result(subject: Subject, display: Display) -> Display:
    """A section that would miss the stopes or the pit moves to where it cuts the most of them."""
    tables = subject.solved.result.tables if subject.solved else {}
    placed = [own for own in tables.values() if {"x", "y", "z"} <= set(own.columns) and len(own)]
    if subject.solved and len(tables.get("stopes", ())):
        points = stope_corners(subject.solved.result)
    elif placed:
        points = placed[0].select("x", "y", "z").to_numpy()[:, None]
    else:
        return display
    frame, axis = frame_of(subject), display.axis
    along = frame.to_offsets(points.reshape(-1, 3))[:, axis] / frame.block_size[axis] - 0.5
    along = along.reshape(len(points), -1)
    first, last = np.ceil(along.min(axis=1) - 1e-3), np.floor(along.max(axis=1) + 1e-3)
    slices = np.arange(frame.shape[axis])
    cut = np.searchsorted(np.sort(first), slices, "right") - np.searchsorted(np.sort(last), slices)
    if not cut.any() or cut[min(display.slice, slices[-1])]:
        return display
    best = np.flatnonzero(cut == cut.max())
    return display.at_slice(int(best[len(best) // 2]))


def _first_threshold(model: BlockModel, name: str) -> float | None:
    """Shows about the best tenth of the grid, so that the ore is not hidden in waste."""
    column = model.columns[name]
    sample = column.values[:: len(column.values) // 100_000 + 1]
    hidden = 1 - 0.1 * model.grid.cell_count / len(model.cells)
    if not column.is_numeric or np.isnan(sample).all() or hidden <= 0:
        return None
    limit = float(np.nanquantile(sample, hidden))
    above = sample[sample > limit]
    return float(f"{above.min() if len(above) and limit == np.nanmin(sample) else limit:.2g}")
