"""Turns the layers' pieces into what is drawn, for a 3D view or a section. It can run in a thread.

32-bit points are half a metre apart at a UTM northing, so everything is placed about a local
origin.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mineplanner.gui.scene.colours import Colour, Legend
from mineplanner.gui.scene.display import Display, Subject
from mineplanner.gui.scene.layers import BLOCKS, Layer
from mineplanner.gui.scene.pieces import Cells, Labels, Lines, Note, Piece, Solids
from mineplanner.model.faces import CORNERS, cut_faces, exposed_faces, face_points
from mineplanner.model.grid import Grid, as_shape, as_triple, turned
from mineplanner.underground.stopes.solids import stope_corners

# A section is looked at from above, from the south or from the east: the side that is cut away.
TOWARDS_VIEWER = (1, -1, 1)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Faces or, with two points a cell, lines. With no colours it takes the theme's ink."""

    points: np.ndarray
    cells: np.ndarray
    colours: np.ndarray | Colour | None
    opacity: float = 1.0
    has_edges: bool = False
    width: float = 1.0
    is_lit: bool = True
    is_clipped: bool = False
    owners: np.ndarray | None = None
    names: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Stage:
    """`visible` marks the blocks that the pointer can read, and `bounds` what the camera frames.

    It frames the points of `framed`, wherever they are. For a section at an azimuth, `grid` is
    turned to lie along it, and `source` is the grid that the layers' cells are on.
    """

    grid: Grid
    display: Display
    most_faces: int
    meshes: list[Mesh] = field(default_factory=list)
    legends: list[Legend] = field(default_factory=list)
    labels: list[tuple[str, np.ndarray]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    shifts: list[np.ndarray] = field(default_factory=lambda: [np.zeros(3)])
    framed: list[np.ndarray] = field(default_factory=list)
    visible: np.ndarray | None = None
    bounds: np.ndarray = field(default_factory=lambda: np.zeros((2, 3)))
    source: Grid | None = None

    @property
    def is_section(self) -> bool:
        return self.display.mode == "section"

    @property
    def is_upright_section(self) -> bool:
        return self.is_section and self.display.axis < 2

    @property
    def normal(self) -> np.ndarray:
        """From the section or the clipping plane towards the viewer."""
        return (
            turned(np.eye(3)[self.display.axis], self.grid.azimuth)
            * TOWARDS_VIEWER[self.display.axis]
        )

    @property
    def depth(self) -> float:
        """How far along `normal` the middle of the slice lies."""
        axis = self.display.axis
        return TOWARDS_VIEWER[axis] * (self.display.slice + 0.5) * self.grid.block_size[axis]

    @property
    def thickness(self) -> float:
        return self.grid.block_size[self.display.axis]

    @property
    def foot(self) -> np.ndarray:
        """The ends of an upright section's lower edge."""
        axis = 1 - self.display.axis
        along = turned(np.eye(3)[axis], self.grid.azimuth)
        panels = np.add.outer(np.array(self.shifts) @ along, [0, self.grid.extent[axis]])
        reach = np.hstack([*panels, *(own @ along for own in self.framed)])
        ends = np.outer([reach.min(), reach.max()], along)
        return ends + self.depth * self.normal + [0, 0, self.bounds[0, 2]]

    def add(self, piece: Piece, opacity: float) -> None:
        if isinstance(piece, Legend):
            self.legends += [piece] * (piece not in self.legends)
        elif isinstance(piece, Note):
            self.notes.append(piece.text)
        elif isinstance(piece, Labels):
            self._add_labels(piece)
        elif isinstance(piece, Lines):
            self._add_lines(piece, opacity)
        elif isinstance(piece, Solids):
            self._add_solids(piece, opacity * piece.opacity)
        else:
            self._add_cells(piece, opacity * piece.opacity)

    def _flat(self, points: np.ndarray, lift: float) -> np.ndarray:
        """Points moved onto the section, each new mesh a little nearer than the one before."""
        height = self.depth + self.thickness * (lift + 0.02 * len(self.meshes))
        return points + np.multiply.outer(height - points @ self.normal, self.normal)

    def _add_labels(self, labels: Labels) -> None:
        points = labels.points - self.grid.origin
        depths = points @ self.normal - self.depth
        kept = self.is_section & (depths.min(axis=1) <= 0) & (depths.max(axis=1) > 0)
        self.labels += [
            (labels.texts[n], points[n]) for n in np.flatnonzero(kept | (points.shape[1] == 1))
        ]

    def _add_lines(self, lines: Lines, opacity: float) -> None:
        segments = lines.segments - self.grid.origin
        if self.is_section and lines.is_projected:
            segments = self._flat(segments, 1)
            self.framed.append(segments.reshape(-1, 3))
        elif self.is_section:
            segments = self._flat(
                _within(segments, segments @ self.normal - self.depth, self.thickness / 2 + 1e-6), 1
            )
        points = segments.reshape(-1, 3)
        cells = np.arange(len(points)).reshape(-1, 2)
        self.meshes.append(
            Mesh(
                points,
                cells,
                lines.colour,
                opacity,
                width=lines.width,
                is_lit=False,
                is_clipped=True,
            )
        )

    def _add_solids(self, solids: Solids, opacity: float) -> None:
        points = solids.points - self.grid.origin
        mesh = Mesh(
            points,
            solids.faces,
            solids.colours,
            opacity,
            solids.has_edges,
            is_clipped=True,
            owners=solids.owners,
            names=solids.names,
        )
        self.framed += [points] * solids.is_slender
        if not self.is_section:
            self.meshes.append(mesh)
            return
        if solids.is_slender:
            self.meshes.append(self._in_slice(mesh))
        segments, faces = cut_faces(points[solids.faces], self.normal, self.depth)
        colour = None if isinstance(solids.colours, np.ndarray) else solids.colours
        ends = self._flat(segments.reshape(-1, 3), 1)
        owners = None if solids.owners is None else solids.owners[faces]
        cells = np.arange(len(ends)).reshape(-1, 2)
        self.meshes.append(
            replace(
                mesh,
                points=ends,
                cells=cells,
                colours=colour,
                opacity=1.0,
                has_edges=False,
                width=2.0,
                is_lit=False,
                owners=owners,
            )
        )

    def _in_slice(self, mesh: Mesh) -> Mesh:
        """The faces that reach into the slice, laid flat on it."""
        heights = (mesh.points @ self.normal - self.depth)[mesh.cells]
        # A floor on the far face of the slice counts as in it.
        reach = self.thickness / 2
        kept = (heights.min(axis=1) < reach - 1e-6) & (heights.max(axis=1) > -reach - 1e-6)
        return replace(
            mesh,
            points=self._flat(mesh.points, 1),
            cells=mesh.cells[kept],
            colours=mesh.colours[kept] if isinstance(mesh.colours, np.ndarray) else mesh.colours,
            owners=None if mesh.owners is None else mesh.owners[kept],
            is_lit=False,
        )

    def _add_cells(self, cells: Cells, opacity: float) -> None:
        axis, index = self.display.axis, self.display.slice
        cells = self._resampled(cells) if self.source else cells
        near = slice(index, index + 1)
        if not self.is_section:
            near = slice(0, index + 1) if TOWARDS_VIEWER[axis] > 0 else slice(index, None)
        part = (slice(None),) * axis + (
            near if self.is_section or self.display.is_clipped else slice(0, None),
        )
        if self.visible is None:
            self.visible = np.zeros(self.grid.shape, bool)
        self.visible[part] |= cells.mask[part] & (cells.opacity > 0.2)
        steps = turned(np.diag(self.grid.block_size), self.grid.azimuth)
        corner = part[axis].start * steps[axis] + cells.shift
        self.shifts.append(cells.shift)
        mask, values = cells.mask[part], cells.values[part]
        if self.is_section:
            self._add_slice(cells, mask, values, steps, corner, opacity)
            return
        stride, sides = 1, exposed_faces(np.ascontiguousarray(mask))
        while sum(map(len, sides)) > self.most_faces:
            stride = max(stride + 1, int(stride * (sum(map(len, sides)) / self.most_faces) ** 0.4))
            sides = exposed_faces(np.ascontiguousarray(mask[::stride, ::stride, ::stride]))
        values = values[::stride, ::stride, ::stride]
        if stride > 1:
            self.notes.append(f"One block in {stride} along each axis is drawn; sections show all.")
            steps = steps * (np.array(mask.shape) / values.shape)[:, None]
        points = face_points(sides, values.shape, steps, corner)
        colours = cells.scale.colours(values.ravel()[np.concatenate(sides)])
        self.meshes.append(Mesh(points, np.arange(len(points)).reshape(-1, 4), colours, opacity))

    def _resampled(self, cells: Cells) -> Cells:
        """On this stage's grid, though only in its slice."""
        assert self.source
        nx, ny, nz = self.grid.shape
        numbers = (np.arange(nx)[:, None] * ny + self.display.slice) * nz + np.arange(nz)
        seen = self.source.cells_at(self.grid.centres(numbers.ravel())).reshape(nx, 1, nz)
        mask, values = cells.mask.ravel()[seen] & (seen >= 0), cells.values.ravel()[seen]
        return replace(
            cells,
            mask=np.broadcast_to(mask, self.grid.shape),
            values=np.broadcast_to(values, self.grid.shape),
        )

    def _add_slice(
        self,
        cells: Cells,
        mask: np.ndarray,
        values: np.ndarray,
        steps: np.ndarray,
        corner: np.ndarray,
        opacity: float,
    ) -> None:
        sides, none = exposed_faces(np.ascontiguousarray(mask)), np.zeros(0, int)
        front = 2 * self.display.axis
        if cells.is_filled:
            only = [side if n == front else none for n, side in enumerate(sides)]
            points = self._flat(face_points(only, mask.shape, steps, corner), 0)
            colours = cells.scale.colours(values.ravel()[sides[front]])
            self.meshes.append(
                Mesh(points, np.arange(len(points)).reshape(-1, 4), colours, opacity, is_lit=False)
            )
        if cells.is_outlined:
            walls = face_points(sides, mask.shape, steps, corner).reshape(-1, 4, 3)
            self._add_lines(
                Lines(cut_faces(walls, self.normal, self.depth)[0] + self.grid.origin, None, 2.0),
                1.0,
            )


def build_stage(subject: Subject, display: Display, layers: list[Layer], most_faces: int) -> Stage:
    grid = frame_of(subject, display)
    stage = Stage(
        grid, display, most_faces, source=None if display.azimuth is None else frame_of(subject)
    )
    for layer in layers:
        if layer.is_shown(subject, display):
            for piece in layer.build(subject, display):
                stage.add(piece, display.opacity.get(layer.name, 1.0))
    stage.meshes = [mesh for mesh in stage.meshes if len(mesh.cells)]
    box = np.vstack([turned(CORNERS * grid.extent, grid.azimuth) + shift for shift in stage.shifts])
    # With the blocks put away, the frame closes in on the result.
    if not stage.is_section and subject.solved and not BLOCKS.is_shown(subject, display):
        own = [m.points for m in stage.meshes if m.names or (m.is_lit and m.opacity == 1)]
        box = np.vstack(
            [end(points, axis=0) for points in own for end in (np.min, np.max)] or [box]
        )
    if not stage.is_section:
        box = np.vstack([box, *(points for _, points in stage.labels)])
    box = np.vstack([box, *stage.framed])
    stage.bounds = np.array([box.min(axis=0), box.max(axis=0)])
    return stage


def frame_of(subject: Subject, display: Display | None = None) -> Grid:
    """The result's own grid, or the model's, or else one around the result's stopes.

    For a `display` that cuts at an azimuth, it is a grid around that one whose x axis runs that way.
    """
    if display is not None and display.azimuth is not None:
        own, turn = frame_of(subject), (display.azimuth - 90) % 360
        corners = turned(own.to_world(CORNERS * own.extent), -turn)
        size = np.array([min(own.block_size[:2]) / 2, min(own.block_size[:2]), own.block_size[2]])
        shape = np.ceil(np.ptp(corners, axis=0) / size - 1e-6)
        return Grid(
            as_shape(shape), as_triple(size), as_triple(turned(corners.min(axis=0), turn)), turn
        )
    if subject.solved is not None and subject.solved.result.grid is not None:
        return subject.solved.result.grid
    if subject.model is not None:
        return subject.model.grid
    if subject.solved is None or "stopes" not in subject.solved.result.tables:
        return Grid((1, 1, 1), (1.0, 1.0, 1.0))
    corners = stope_corners(subject.solved.result).reshape(-1, 3)
    return Grid(
        (40, 40, 40), as_triple(np.ptp(corners, axis=0) / 40), as_triple(corners.min(axis=0))
    )


def _within(segments: np.ndarray, heights: np.ndarray, reach: float) -> np.ndarray:
    """The parts of segments whose `heights` are within `reach` of zero."""
    kept = (heights.min(axis=1, initial=np.inf) <= reach) & (
        heights.max(axis=1, initial=-np.inf) >= -reach
    )
    segments, heights = segments[kept], heights[kept]
    rise = heights[:, 1:] - heights[:, :1]
    shares = np.where(
        rise == 0,
        [0, 1],
        (heights.clip(-reach, reach) - heights[:, :1]) / np.where(rise == 0, 1, rise),
    )
    return segments[:, :1] + shares[..., None] * (segments[:, 1:] - segments[:, :1])
