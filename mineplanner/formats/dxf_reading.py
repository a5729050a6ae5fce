"""Reads what can be seen in a DXF drawing: its lines and its surfaces."""

import codecs
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mineplanner.errors import InputError
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.formats.tables.text import decode

# Curves are cut into segments that stray no further than this.
FLATNESS = 0.05
MAX_ENTITIES, MAX_NESTING = 5_000_000, 50
# Hatches, wipeouts, text and dimensions are decoration.
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}


def read_dxf(path: Path) -> Drawing:
    """Blocks are exploded. What is invisible, or on a frozen or hidden layer, is left out."""
    from ezdxf import recover  # slow to import
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.const import DXFError

    with path.open("rb") as file:
        is_binary = file.read(18) == b"AutoCAD Binary DXF"
    lines: list[Line] = []
    triangles: dict[str, list[Any]] = defaultdict(list)
    try:
        document = readfile(path) if is_binary else recover.read(_tidied(path))[0]
        _check_blocks(document, path.name)
        for entity, layer in _visible(document, document.modelspace(), "0"):
            if polygons := _polygons(entity):
                fans = ((p[0], p[n], p[n + 1]) for p in polygons for n in range(1, len(p) - 1))
                triangles[layer] += [[corner.xyz for corner in own] for own in fans]
            elif entity.dxftype() in _CURVES:
                lines += _lines(entity, layer)
    except InputError:
        raise
    except (DXFError, ValueError, TypeError, IndexError, StopIteration, ZeroDivisionError):
        raise InputError(f"{path.name} cannot be read as DXF. Save it again as DXF.") from None
    surfaces = [
        Surface.of_triangles(layer, path.stem, np.array(own))
        for layer, own in triangles.items()
        if own
    ]
    if not lines and not surfaces:
        raise InputError(f"{path.name} holds no visible lines or surfaces in its model space.")
    return Drawing(surfaces, lines)


def _tidied(path: Path) -> io.BytesIO:
    """Undoes what a text editor may have done to it. The drawing names its own code page."""
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if b"\0" in data[:16]:  # UTF-16, whose letters are written as escapes that any version takes
        text = decode(data, path.name)[0]
        data = re.sub(
            "[^\0-\x7f]", lambda own: f"\\U+{min(ord(own[0]), 0xFFFD):04X}", text
        ).encode()
    lines = data.lstrip().split(b"\n" if b"\n" in data else b"\r")
    return io.BytesIO(b"\n".join(map(bytes.rstrip, lines)))


def _check_blocks(document: Any, name: str) -> None:
    """Counts what the blocks would explode into, before any is exploded."""
    sizes: dict[str, int] = {}

    def size_of(entities: Iterable[Any], within: tuple[str, ...]) -> int:
        total = 0
        for entity in entities:
            if entity.dxftype() != "INSERT" or (block := entity.block()) is None:
                total += 1
                continue
            if block.name in within or len(within) > MAX_NESTING:
                problem = "refers to itself" if block.name in within else "is nested too deeply"
                raise InputError(
                    f'{name}: the block "{block.name}" {problem}. Remove it or explode it.'
                )
            if block.name not in sizes:
                sizes[block.name] = size_of(block, (*within, block.name))
            total += max(1, sizes[block.name]) * entity.mcount
        return total

    if (count := size_of(document.modelspace(), ())) > MAX_ENTITIES:
        raise InputError(
            f"{name} holds {count:,} entities; the limit is {MAX_ENTITIES:,}. Export only the "
            "layers that are needed."
        )


def _visible(document: Any, entities: Iterable[Any], outer_layer: str) -> Iterator[tuple[Any, str]]:
    """In a block, what is drawn on layer 0 takes the layer that the block is inserted on."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = outer_layer if layer == "0" else layer
        record = document.layers.get(layer) if layer in document.layers else None
        is_invisible = entity.dxf.is_supported("invisible") and entity.dxf.get("invisible", 0)
        if is_invisible or (record is not None and record.is_frozen()):
            continue
        if entity.dxftype() == "INSERT":
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                if insert.block() is not None:
                    yield from _visible(document, insert.virtual_entities(), layer)
        elif record is None or record.is_on():
            yield entity, layer


def _polygons(entity: Any) -> list[Any]:
    from ezdxf.render.mesh import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        return [list(entity.wcs_vertices())]
    if kind == "MESH":
        return list(MeshBuilder.from_mesh(entity).faces_as_vertices())
    if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
        return list(MeshBuilder.from_polyface(entity).faces_as_vertices())
    return []


def _lines(entity: Any, layer: str) -> list[Line]:
    """A line with a width is its centre line."""
    from ezdxf.path import make_path

    path = make_path(entity)
    points = np.array([vertex.xyz for vertex in path.flattening(FLATNESS)])
    is_round = entity.dxftype() in ("CIRCLE", "ELLIPSE") or (
        entity.dxftype() == "LWPOLYLINE" and len(entity) == 2 and entity.has_arc
    )
    return [Line.through(layer, points, is_round)] if len(points) > 1 else []
