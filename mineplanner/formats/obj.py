"""Writes surfaces as Wavefront OBJ, one object each, with z up."""

from pathlib import Path

from mineplanner.formats.drawing import Drawing


def write_obj(path: Path, drawing: Drawing) -> None:
    written = 1
    with path.open("w", encoding="utf-8") as file:
        for surface in drawing.surfaces:
            file.write(f"o {'_'.join(surface.name.split())}\n")
            file.writelines(f"v {x!r} {y!r} {z!r}\n" for x, y, z in surface.points.tolist())
            faces = (surface.faces + written).tolist()
            file.writelines(f"f {' '.join(map(str, face))}\n" for face in faces)
            written += len(surface.points)
