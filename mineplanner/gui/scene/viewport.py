"""The VTK viewport: draws a stage, moves the camera, and says what the pointer is on."""

from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QImage, QKeyEvent, QMouseEvent, QOpenGLContext
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkCellPicker

from mineplanner.gui.scene.actors import make_actors
from mineplanner.gui.scene.display import Display
from mineplanner.gui.scene.overlay import Overlay
from mineplanner.gui.scene.stage import Mesh, Stage
from mineplanner.gui.theme import current_theme
from mineplanner.gui.widgets import column
from mineplanner.model.faces import CORNERS
from mineplanner.model.grid import Grid, turned

GL_RENDERER = 0x1F01
# The most block faces that still turn smoothly, with and without a graphics card.
MOST_FACES, MOST_FACES_IN_SOFTWARE = 1_500_000, 40_000
OBLIQUE = (0.85, -0.75, 0.55)
_STEPS = {
    Qt.Key.Key_Up: (1, False),
    Qt.Key.Key_Down: (-1, False),
    Qt.Key.Key_PageUp: (1, True),
    Qt.Key.Key_PageDown: (-1, True),
}


class Viewport(QWidget):
    """`pointed` and `touched` give a cell; `stepped` a direction, and whether it is by level."""

    picked = Signal(str, bool)
    pointed = Signal(int)
    touched = Signal(object)
    stepped = Signal(int, bool)
    menu_wanted = Signal(QPoint)

    def __init__(self) -> None:
        super().__init__()
        self.plotter = QtInteractor(self, auto_update=False, multi_samples=0)
        self.plotter.setAcceptDrops(False)
        self.plotter.enable_parallel_projection()
        self.plotter.renderer.UseFXAAOn()
        self.plotter.installEventFilter(self)
        self.overlay = Overlay(self.plotter, self.project)
        self.plotter.renderer.AddObserver("EndEvent", lambda *_: self.overlay.update())
        layout = column(self.plotter)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFocusProxy(self.plotter)
        self.stage: Stage | None = None
        self.direction: tuple[float, float, float] | None = None
        self.is_drawing_on = self._is_measuring = False
        self._actors: dict[Any, Mesh] = {}
        self._pressed, self._is_moved = QPointF(), False
        self._most_faces: int | None = None

    @property
    def most_faces(self) -> int:
        if self._most_faces is None and (context := self.plotter.context()) is not None:
            self.plotter.makeCurrent()
            assert isinstance(context, QOpenGLContext)
            name = str(context.functions().glGetString(GL_RENDERER)).lower()
            is_software = any(
                word in name for word in ("llvmpipe", "softpipe", "swiftshader", "basic")
            )
            self._most_faces = MOST_FACES_IN_SOFTWARE if is_software else MOST_FACES
        return self._most_faces or MOST_FACES_IN_SOFTWARE

    def show_stage(self, stage: Stage, unit: str) -> None:
        before, theme, renderer = self.stage, current_theme(), self.plotter.renderer
        for actor in self._actors:
            renderer.RemoveActor(actor)
        ratio = self.devicePixelRatioF()
        self._actors = {
            own: mesh for mesh in stage.meshes for own in make_actors(mesh, stage, theme, ratio)
        }
        for actor in self._actors:
            renderer.AddActor(actor)
        self.plotter.set_background(theme.paper, top=theme.paper if stage.is_section else theme.sky)
        self.stage = self.overlay.stage = stage
        self.overlay.unit = unit
        if before is None or _pose(before) != _pose(stage):
            if stage.is_section:
                self.plotter.enable_2d_style()
            else:
                self.plotter.enable_terrain_style(mouse_wheel_zooms=True, shift_pans=True)
            self.reset_camera()
        elif not self._is_moved and not np.allclose(before.bounds, stage.bounds):
            self.fit()
        self._render()

    def rehearse(self) -> None:
        """Draws one of each kind of mesh unseen, so that no later frame waits for its shaders."""
        points, tints = np.eye(4, 3), np.zeros((1, 3), np.uint8)
        face, line = np.array([[0, 1, 2, 3]]), np.array([[0, 1]])
        meshes = [
            Mesh(points, face, tints),
            Mesh(points, face, tints, has_edges=True),
            Mesh(points, face, None, opacity=0.5),
            Mesh(points, line, None, width=1.2, is_lit=False),
        ]
        self.show_stage(
            Stage(
                Grid((1, 1, 1), (1, 1, 1)),
                Display(),
                0,
                meshes,
                bounds=np.array([[0, 0, 0], [1, 1, 1]]),
            ),
            "m",
        )
        self.plotter.grabFramebuffer()
        self.plotter.renderer.RemoveAllViewProps()
        self.stage = self.overlay.stage = None

    def reset_camera(self) -> None:
        """Square on to the section or, in 3D, from `direction`, which is oblique if it is None."""
        if (stage := self.stage) is None:
            return
        towards = stage.normal if stage.is_section else np.array(self.direction or OBLIQUE)
        up = (
            (0.0, 1.0, 0.0) if abs(towards[2]) > 0.99 * np.linalg.norm(towards) else (0.0, 0.0, 1.0)
        )
        camera = self.plotter.renderer.GetActiveCamera()
        camera.SetFocalPoint(0, 0, 0)
        camera.SetPosition(*towards)
        camera.SetViewUp(*up)
        self.fit()

    def fit(self) -> None:
        """Frames the scene, leaving room for the axes and the legend."""
        if self.stage is None:
            return
        camera, bounds = self.plotter.renderer.GetActiveCamera(), self.stage.bounds
        backwards = -np.array(camera.GetDirectionOfProjection())
        right = np.cross(camera.GetViewUp(), backwards)
        right /= np.linalg.norm(right)
        up, corners = np.cross(backwards, right), np.where(CORNERS, bounds[1], bounds[0])
        heights = corners @ up
        if not self.stage.is_section and self.stage.meshes:
            # The axes run along the box's floor and up its left side. Its far top is mostly empty.
            drawn = [own.points[:: len(own.points) // 2000 + 1] for own in self.stage.meshes]
            tops = heights[np.isclose(corners @ right, (corners @ right).min())]
            heights = np.hstack([heights.min(), tops, np.vstack(drawn).clip(*bounds) @ up])
        # A section at an azimuth is narrower than the box around it.
        across = (self.stage.foot if self.stage.is_upright_section else corners) @ right
        wide, tall = np.ptp(across), np.ptp(heights)
        width, height = self.plotter.width(), self.plotter.height()
        per_pixel = max(
            wide / max(width - 280, width / 3), tall / max(height - 84, height / 2), 1e-9
        )
        middle = bounds.mean(axis=0)
        middle = middle + right * (across.min() + wide / 2 - middle @ right)
        middle = middle + up * (heights.min() + tall / 2 - middle @ up - 14 * per_pixel)
        camera.SetFocalPoint(*middle)
        camera.SetPosition(
            *(middle + backwards * 3 * max(np.linalg.norm(np.ptp(bounds, axis=0)), 1))
        )
        camera.SetParallelScale(per_pixel * height / 2)
        self._is_moved = False
        self._render()

    def project(self, points: np.ndarray) -> np.ndarray:
        """For each local point, its pixel in the widget and its depth from -1 to 1."""
        clip = np.column_stack([points, np.ones(len(points))]) @ self._matrix().T
        clip = clip[:, :3] / clip[:, 3:]
        return (clip * [1, -1, 1] + [1, 1, 0]) * [
            self.plotter.width() / 2,
            self.plotter.height() / 2,
            1,
        ]

    def lay_tape(self, is_on: bool) -> None:
        self._is_measuring, self.overlay.tape = is_on, []
        self.overlay.update()

    def _pin_tape(self, position: QPointF) -> None:
        """On the section, or in 3D on whatever is drawn there. A third click starts afresh."""
        assert self.stage
        if self.stage.is_section:
            point, normal = self._unprojected(position), self.stage.normal
            point += (self.stage.depth - point @ normal) * normal
        else:
            picker, ratio = vtkCellPicker(), self.devicePixelRatioF()
            for actor in self._actors:
                actor.SetPickable(True)
            y = self.plotter.height() - position.y()
            is_hit = picker.Pick(position.x() * ratio, y * ratio, 0, self.plotter.renderer)
            for actor, mesh in self._actors.items():
                actor.SetPickable(bool(mesh.names))
            if not is_hit:
                return
            point = np.array(picker.GetPickPosition())
        self.overlay.tape = [
            *self.overlay.tape[: len(self.overlay.tape) % 2],
            point + self.stage.grid.origin,
        ]
        self.overlay.update()

    def _unprojected(self, position: QPointF) -> np.ndarray:
        """A local point on the pointer's ray."""
        x, y = position.x() / self.plotter.width(), position.y() / self.plotter.height()
        return np.linalg.solve(self._matrix(), [2 * x - 1, 1 - 2 * y, 0, 1])[:3]

    def picture(self) -> QImage:
        return self.plotter.grab().toImage()

    def close_plotter(self) -> None:
        self.overlay.stage = self.stage = None
        self.plotter.close()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Resize:
            self.overlay.resize(self.plotter.size())
            if not self._is_moved:
                self.fit()
        elif kind == QEvent.Type.Wheel:
            self._is_moved = True
        elif isinstance(event, QKeyEvent) and kind in (
            QEvent.Type.KeyPress,
            QEvent.Type.KeyRelease,
        ):
            if kind == QEvent.Type.KeyPress and Qt.Key(event.key()) in _STEPS:
                self.stepped.emit(*_STEPS[Qt.Key(event.key())])
            return True  # VTK's own keys would switch to wireframe, stereo or quit
        elif isinstance(event, QMouseEvent) and self.stage is not None:
            return self._mouse(event)
        return False

    def _mouse(self, event: QMouseEvent) -> bool:
        kind, position, left = event.type(), event.position(), Qt.MouseButton.LeftButton
        if self.is_drawing_on and (event.button() == left or event.buttons() & left):
            self.touched.emit(
                None if kind == QEvent.Type.MouseButtonRelease else self._cell_at(position)
            )
            return True
        if kind == QEvent.Type.MouseButtonPress:
            self._pressed = position
        elif kind == QEvent.Type.MouseMove and event.buttons() == Qt.MouseButton.NoButton:
            self.pointed.emit(self._cell_at(position))
        elif (
            kind == QEvent.Type.MouseButtonRelease
            and (position - self._pressed).manhattanLength() > 4
        ):
            self._is_moved = True
        elif (
            kind == QEvent.Type.MouseButtonRelease and event.button() == left and self._is_measuring
        ):
            self._pin_tape(position)
        elif kind == QEvent.Type.MouseButtonRelease and event.button() == left:
            adds = event.modifiers() & (
                Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
            )
            self.picked.emit(self._name_at(position), bool(adds))
        elif (
            kind == QEvent.Type.MouseButtonRelease and event.button() == Qt.MouseButton.RightButton
        ):
            self.menu_wanted.emit(event.globalPosition().toPoint())
        return False

    def _name_at(self, position: QPointF) -> str:
        assert self.stage
        if self.stage.is_section:
            return self._outline_around(position)
        picker, ratio = vtkCellPicker(), self.devicePixelRatioF()
        picker.SetTolerance(0)
        picker.Pick(
            position.x() * ratio,
            (self.plotter.height() - position.y()) * ratio,
            0,
            self.plotter.renderer,
        )
        mesh = self._actors.get(picker.GetActor())
        return (
            ""
            if mesh is None or mesh.owners is None
            else mesh.names[mesh.owners[picker.GetCellId()]]
        )

    def _outline_around(self, position: QPointF) -> str:
        """A point is inside an outline that a ray from it crosses an odd number of times."""
        for mesh in self._actors.values():
            if mesh.owners is not None:
                ends = self.project(mesh.points)[mesh.cells][..., :2] - position.toTuple()
                (x0, y0), (x1, y1) = ends[:, 0].T, ends[:, 1].T
                crosses = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 - x1 * y0) * (y1 - y0) > 0)
                for owner in np.flatnonzero(np.bincount(mesh.owners[crosses]) % 2):
                    return mesh.names[owner]
        return ""

    def _cell_at(self, position: QPointF) -> int:
        """The first visible block along the pointer's ray, or -1."""
        assert self.stage
        grid, visible = self.stage.grid, self.stage.visible
        if visible is None:
            return -1
        near = self._unprojected(position)
        ray = np.array(self.plotter.renderer.GetActiveCamera().GetDirectionOfProjection())
        near, ray = turned(near, -grid.azimuth), turned(ray, -grid.azimuth)
        reach, middle = np.linalg.norm(grid.extent) / 2, (grid.extent / 2 - near) @ ray
        along = np.linspace(
            middle - reach, middle + reach, min(40_000, int(8 * reach / min(grid.block_size)) + 2)
        )
        index = np.floor((near + along[:, None] * ray) / grid.block_size).astype(int)
        index = index[((index >= 0) & (index < grid.shape)).all(axis=1)]
        hits = index[visible[tuple(index.T)]]
        return int(np.ravel_multi_index(tuple(hits[0]), grid.shape)) if len(hits) else -1

    def _matrix(self) -> np.ndarray:
        aspect = self.plotter.width() / max(self.plotter.height(), 1)
        matrix = self.plotter.renderer.GetActiveCamera().GetCompositeProjectionTransformMatrix(
            aspect, -1, 1
        )
        return np.array([[matrix.GetElement(i, j) for j in range(4)] for i in range(4)])

    def _render(self) -> None:
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.update()
        self.overlay.update()


def _pose(stage: Stage) -> object:
    """What the camera has to be set up again for."""
    return stage.grid, stage.display.axis if stage.is_section else None
