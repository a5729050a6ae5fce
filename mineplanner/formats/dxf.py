"""Reads and writes DXF drawings."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from mineplanner.errors import InputError
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.formats.files import reading
from mineplanner.formats.tables.table import check_bytes

APPLICATION = "MINEPLANNER"
MAX_BYTES = 2**30
_COLOURS = (1, 30, 2, 3, 4, 5, 6)


def write_dxf(path: Path, drawing: Drawing) -> None:
    """Surfaces become 3DFACEs that carry their name as extended data."""
    from ezdxf.filemanagement import new  # slow to import

    document = new("R2010", units=2 if drawing.length_unit == "ft" else 6)
    document.appids.add(APPLICATION)
    space = document.modelspace()

    def on(layer: str) -> dict[str, Any]:
        name = re.sub(r'[<>/\\":;?*|=`,\x00-\x1f]', "_", layer).strip()[:200] or "0"
        if name not in document.layers:
            document.layers.add(name, color=_COLOURS[len(document.layers) % len(_COLOURS)])
        return {"layer": name}

    for surface in drawing.surfaces:
        layer, tags = on(surface.layer), [(1000, _plain(surface.name)[:250])]
        for corners in surface.points[surface.faces].tolist():
            space.add_3dface(corners, layer).set_xdata(APPLICATION, tags)
    for line in drawing.lines:
        space.add_polyline3d(line.points.tolist(), close=line.is_closed, dxfattribs=on(line.layer))
    for label in drawing.labels:
        placed = on(label.layer) | {"insert": label.point.tolist()}
        # "%%" and "^" start control codes, and "%<" a field.
        text = re.sub(r"%(?=[%<])", "%%%", _plain(label.text)).replace("^", "^ ")
        space.add_text(text, height=label.height, dxfattribs=placed)
    document.saveas(path)


def read_dxf(path: Path) -> Drawing:
    """The lines and surfaces of a drawing; blocks are exploded and curves cut into segments."""
    from ezdxf import recover
    from ezdxf.disassemble import make_primitive, recursive_decompose
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.const import DXFError

    with reading(path):
        check_bytes(path.name, path.stat().st_size, MAX_BYTES)
        with path.open("rb") as file:
            is_binary = file.read(18) == b"AutoCAD Binary DXF"
        try:
            document = readfile(path) if is_binary else recover.readfile(path)[0]
        except (DXFError, ValueError, StopIteration):
            raise InputError(f"{path.name} cannot be read as DXF. Save it again as DXF.") from None
    lines, triangles = [], []
    for entity in recursive_decompose(document.modelspace()):
        if entity.dxftype() in ("TEXT", "MTEXT", "ATTRIB", "POINT", "VIEWPORT", "IMAGE"):
            continue
        primitive = make_primitive(entity, max_flattening_distance=0.05)
        if entity.dxftype() == "3DFACE":
            polygons = [list(entity.wcs_vertices())]  # type: ignore[attr-defined]
        elif primitive.mesh is not None:
            polygons = list(primitive.mesh.faces_as_vertices())
        else:
            points = np.array([vertex.xyz for vertex in primitive.vertices()])
            if len(points) > 1:
                is_closed = len(points) > 3 and np.allclose(
                    points[0], points[-1], rtol=0, atol=1e-3
                )
                lines.append(
                    Line(entity.dxf.layer, points[:-1] if is_closed else points, is_closed)
                )
            continue
        triangles += [
            (p[0].xyz, p[n].xyz, p[n + 1].xyz) for p in polygons for n in range(1, len(p) - 1)
        ]
    if not lines and not triangles:
        raise InputError(f"{path.name} holds no lines or surfaces in its model space.")
    points = np.array(triangles).reshape(-1, 3)
    surface = Surface("0", path.stem, points, np.arange(len(points)).reshape(-1, 3))
    return Drawing([surface] * bool(triangles), lines)


def _plain(text: str) -> str:
    """A line break would end the value and start a new DXF tag."""
    return re.sub(r"[\x00-\x1f]", " ", text)
