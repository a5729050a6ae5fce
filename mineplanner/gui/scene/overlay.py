"""What is written over the scene: axes, names, legends, the scale bar and the north arrow.

Qt paints these, so that they are sharp on any screen and follow the theme.
"""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from mineplanner.gui.scene.colours import Legend
from mineplanner.gui.scene.stage import Stage
from mineplanner.gui.theme import current_theme

Projection = Callable[[np.ndarray], np.ndarray]
MARGIN, TAPE = 12, (255, 64, 129)
MOST_LABELS = 3000
# What a spot on the screen is taken by.
BY_SHAPE, BY_NAME = 1, 2
_AXIS_NAMES = ("East", "North", "Elevation")


def round_step(rough: float) -> float:
    """The 1, 2 or 5 times a power of ten at or below `rough`."""
    power = 10.0 ** math.floor(math.log10(rough))
    return power * max(step for step in (1, 2, 5) if step * power <= rough * (1 + 1e-9))


class Overlay(QWidget):
    """`project` gives the pixel and the depth of each local point. `tape` holds world points."""

    def __init__(self, parent: QWidget, project: Projection) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.stage: Stage | None = None
        self.unit = "m"
        self.tape: list[np.ndarray] = []
        self._project = project

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.stage is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = self.font()
            font.setPointSizeF(0.9 * font.pointSizeF())
            painter.setFont(font)
            if not np.any(
                self.stage.shifts
            ):  # panels side by side have no one scale of coordinates
                self._axes(painter, self.stage)
            self._names(painter, self.stage)
            self._tape(painter, self.stage)
            top = float(MARGIN)
            for legend in self.stage.legends:
                top = self._legend(painter, legend, top) + 8
            self._scale_bar(painter, self.stage)
            self._north_arrow(painter, self.stage)
            for number, note in enumerate([*self._title(self.stage), *self.stage.notes]):
                width = painter.fontMetrics().horizontalAdvance(note)
                self._text(
                    painter, note, np.array([MARGIN + width / 2, MARGIN + 8 + 20 * number]), True
                )

    def _title(self, stage: Stage) -> list[str]:
        if not stage.is_section:
            return []
        axis, grid = stage.display.axis, stage.grid
        offset = (stage.display.slice + 0.5) * stage.thickness
        if axis < 2 and grid.azimuth:
            middle = np.where(np.arange(3) == axis, offset, grid.extent / 2)
            (east, north, _), along = grid.to_world(middle), (grid.azimuth + 90 * axis) % 360
            return [f"Section along {along:03.0f}°, through east {east:,.0f}, north {north:,.0f}"]
        kind = (
            "Section looking west at east",
            "Section looking north at north",
            "Plan at elevation",
        )[axis]
        return [f"{kind} {grid.origin[axis] + offset:,.10g} {self.unit}"]

    def _tape(self, painter: QPainter, stage: Stage) -> None:
        if not self.tape:
            return
        ends = self._project(np.array(self.tape) - stage.grid.origin)[:, :2]
        points = [QPointF(*end) for end in ends]
        painter.setPen(QPen(QColor(*TAPE), 2))
        painter.setBrush(QColor(*TAPE))
        painter.drawPolyline(points)
        for point in points:
            painter.drawEllipse(point, 3, 3)
        if len(points) == 2:
            self._text(painter, self.reading, ends.mean(axis=0) - [0, 14], is_backed=True)

    @property
    def reading(self) -> str:
        east, north, rise = self.tape[-1] - self.tape[0]
        run, azimuth = math.hypot(east, north), math.degrees(math.atan2(east, north)) % 360
        length, dip = math.hypot(run, rise), math.degrees(math.atan2(rise, run))
        heading = f"azimuth {round(azimuth) % 360:03}°, {round(dip):+}° from level"
        return f"{length:,.1f} {self.unit}, {heading}"

    def _text(
        self,
        painter: QPainter,
        text: str,
        centre: np.ndarray,
        is_backed: bool = False,
        colour: str | None = None,
    ) -> QRectF:
        theme, box = current_theme(), self._box(painter, text, centre)
        if is_backed:
            self._panel(painter, box)
        painter.setPen(QColor(colour or theme.ink))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        return box

    @staticmethod
    def _box(painter: QPainter, text: str, centre: np.ndarray) -> QRectF:
        width, height = (
            painter.fontMetrics().horizontalAdvance(text) + 6,
            painter.fontMetrics().height(),
        )
        return QRectF(centre[0] - width / 2, centre[1] - height / 2, width, height)

    @staticmethod
    def _panel(painter: QPainter, box: QRectF) -> None:
        paper = QColor(current_theme().paper)
        paper.setAlpha(205)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(paper)
        painter.drawRoundedRect(box, 3, 3)

    def _axes(self, painter: QPainter, stage: Stage) -> None:
        """Ticks in real coordinates, along the edges of the scene's box that nothing hides."""
        labelled: list[QRectF] = []
        faint = current_theme().faint
        middle = self._project(stage.bounds.mean(axis=0)[None])[0, :2]
        edges = [self._outer_edge(stage, axis) for axis in range(3)]
        if stage.is_upright_section:
            edges = self._section_edges(stage)
        lengths = [math.dist(*self._project(edge)[:, :2]) for edge in edges]
        for axis, edge in enumerate(edges):
            if not 50 < lengths[axis] < 1e5:
                continue
            ends = self._project(edge)[:, :2]
            along = (ends[1] - ends[0]) / lengths[axis]
            outward = np.array([along[1], -along[0]])
            outward *= 1 if outward @ (ends[0] - middle) > 0 else -1
            painter.setPen(QColor(faint))
            painter.drawLine(QPointF(*ends[0]), QPointF(*ends[1]))
            low, high = edge[:, axis] + stage.grid.origin[axis]
            step = round_step((high - low) * (70 + 130 * abs(along[0])) / lengths[axis])
            step = min(step, round_step(high - low))
            ticks = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
            reach = 0.0
            for tick in ticks:
                share = (tick - low) / (high - low)
                point = self._project(edge[:1] + share * (edge[1] - edge[0]))[0, :2]
                painter.drawLine(QPointF(*point), QPointF(*(point + 5 * outward)))
                box = self._box(painter, text := f"{tick:,.10g}", point)
                reach = abs(outward[0]) * box.width() + abs(outward[1]) * box.height()
                place = point + (7 + reach / 2) * outward
                box = self._box(painter, text, place)
                if not any(box.intersects(other) for other in labelled):  # where two axes meet
                    labelled.append(box)
                    self._text(painter, text, place, colour=faint)
            box = self._box(painter, name := f"{_AXIS_NAMES[axis]} ({self.unit})", middle)
            own = abs(outward[0]) * box.width() + abs(outward[1]) * box.height()
            self._text(painter, name, ends.mean(axis=0) + (10 + reach + own / 2) * outward)

    def _section_edges(self, stage: Stage) -> list[np.ndarray]:
        """An upright section's foot and left side. East and north fall on one line, so one goes."""
        foot = stage.foot
        axis = int(np.ptp(foot[:, :2], axis=0).argmax())
        edges = [foot[[0, 0]], foot[[0, 0]], foot[[self._project(foot)[:, 0].argmin()] * 2]]
        edges[axis], edges[2][:, 2] = foot[foot[:, axis].argsort()], stage.bounds[:, 2]
        return edges

    def _outer_edge(self, stage: Stage, axis: int) -> np.ndarray:
        """Of the box's four edges along an axis, the lowest on screen or else the leftmost."""
        others = [a for a in range(3) if a != axis]
        edges = np.tile(stage.bounds, (4, 1, 1))
        for number, sides in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)]):
            edges[number][:, others] = stage.bounds[sides, others]
        ends = self._project(edges.reshape(-1, 3)).reshape(4, 2, 3)
        run = np.abs(ends[0, 1] - ends[0, 0])
        middles = ends.mean(axis=1)
        return edges[
            np.argmax(middles[:, 1]) if run[0] > 0.15 * run[1] else np.argmin(middles[:, 0])
        ]

    def _names(self, painter: QPainter, stage: Stage) -> None:
        """Each name goes inside its shape or beside it, unless it would hide another."""
        labels = stage.labels[:MOST_LABELS]
        if not labels:
            return
        font, small = painter.font(), painter.font()
        small.setPointSizeF(0.85 * font.pointSizeF())
        painter.setFont(small)
        taken = np.zeros((self.width() // 2 + 1, self.height() // 2 + 1), np.int8)

        def space(box: QRectF) -> np.ndarray:
            left, top, right, bottom = (
                max(0, int(side / 2)) for side in (box.left(), box.top(), box.right(), box.bottom())
            )
            return taken[left:right, top:bottom]

        pixels = np.split(
            self._project(np.vstack([p for _, p in labels]))[:, :2],
            np.cumsum([len(p) for _, p in labels])[:-1],
        )
        shapes = [QRectF(QPointF(*own.min(axis=0)), QPointF(*own.max(axis=0))) for own in pixels]
        for shape in shapes:
            space(shape)[...] = BY_SHAPE
        for (text, _), shape, corners in zip(labels, shapes, pixels, strict=True):
            middle = self._box(painter, text, np.array(shape.center().toTuple()))
            shift = (shape.width() + middle.width()) / 2 + 3
            beside = [middle.translated(shift, 0), middle.translated(-shift, 0)]
            free = (
                own for own in ([middle] if shape.isEmpty() else beside) if not space(own).any()
            )
            # Across a leaning shape's own walls is the last resort.
            box = middle if shape.contains(middle) else QRectF()
            box = box if _holds(corners, box) else next(free, box)
            is_clear = not box.isEmpty() and not (space(box) == BY_NAME).any()
            if is_clear and QRectF(self.rect()).contains(box):
                space(box)[...] = BY_NAME
                self._text(painter, text, np.array(box.center().toTuple()), is_backed=True)
        painter.setFont(font)

    def _legend(self, painter: QPainter, legend: Legend, top: float) -> float:
        """Draws a legend at the right-hand side, and returns its lower edge."""
        metrics = painter.fontMetrics()
        line = metrics.height() + 2
        width = max(
            metrics.horizontalAdvance(legend.title),
            22 + max(map(metrics.horizontalAdvance, ["", *legend.labels])),
        )
        height = line * (6.5 if legend.is_ramp else len(legend.labels))
        left, first = self.width() - MARGIN - width - 8, top + line + 8
        self._panel(painter, QRectF(left - 8, top, width + 16, height + line + 14))
        rows: np.ndarray
        if legend.is_ramp:
            ramp = QLinearGradient(0, first + height - line / 2, 0, first + line / 2)
            for place, colour in zip(
                np.linspace(0, 1, len(legend.colours)), legend.colours, strict=True
            ):
                ramp.setColorAt(place, QColor(*colour))
            painter.fillRect(QRectF(left, first + line / 2, 14, height - line), ramp)
            rows = np.linspace(height - line, 0, len(legend.labels))
        else:
            rows = np.arange(len(legend.labels)) * float(line)
            for row, colour in zip(rows, legend.colours, strict=True):
                painter.fillRect(QRectF(left, first + row + 2, 14, line - 4), QColor(*colour))
        painter.setPen(QColor(current_theme().ink))
        painter.drawText(QPointF(left, top + line), legend.title)
        for row, label in zip(rows, legend.labels, strict=True):
            painter.drawText(
                QRectF(left + 21, first + row, width, line), Qt.AlignmentFlag.AlignVCenter, label
            )
        return first + height + 6

    def _directions(self, stage: Stage) -> np.ndarray:
        """The pixels that one unit east, north and up each move a point in the scene's middle."""
        pixels = self._project(stage.bounds.mean(axis=0) + np.vstack([np.zeros(3), np.eye(3)]))
        return pixels[1:, :2] - pixels[0, :2]

    def _scale_bar(self, painter: QPainter, stage: Stage) -> None:
        pixels_a_unit = float(np.linalg.norm(self._directions(stage)[:, 0]))
        if not 1e-9 < pixels_a_unit < 1e9:
            return
        length = round_step(130 / pixels_a_unit)
        left, right, base = (
            MARGIN + 6,
            MARGIN + 6 + length * pixels_a_unit,
            self.height() - MARGIN - 4,
        )
        self._panel(painter, QRectF(left - 6, base - 22, right - left + 12, 28))
        painter.setPen(QPen(QColor(current_theme().ink), 1.5))
        painter.drawPolyline(
            [
                QPointF(left, base - 5),
                QPointF(left, base),
                QPointF(right, base),
                QPointF(right, base - 5),
            ]
        )
        self._text(painter, f"{length:,g} {self.unit}", np.array([(left + right) / 2, base - 11]))

    def _north_arrow(self, painter: QPainter, stage: Stage) -> None:
        directions = self._directions(stage)
        north = directions[1] / max(float(np.linalg.norm(directions[:, 0])), 1e-12)
        centre = np.array([self.width() - 46.0, self.height() - 46.0])
        if np.linalg.norm(north) < 0.1:
            return
        across = np.array([north[1], -north[0]]) / np.linalg.norm(north)
        points = [20 * north, -14 * north + 8 * across, -7 * north, -14 * north - 8 * across]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(current_theme().accent))
        painter.drawPolygon(QPolygonF([QPointF(*(centre + point)) for point in points]))
        self._text(
            painter, "N", centre + 20 * north + 11 * north / np.linalg.norm(north), is_backed=True
        )


def _holds(corners: np.ndarray, box: QRectF) -> bool:
    """Whether a box lies inside the outline of some corners."""
    around = corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))]
    outline = QPolygonF([QPointF(*own) for own in around])
    return not box.isEmpty() and all(
        outline.containsPoint(own, Qt.FillRule.OddEvenFill)
        for own in (box.topLeft(), box.topRight(), box.bottomLeft(), box.bottomRight())
    )
