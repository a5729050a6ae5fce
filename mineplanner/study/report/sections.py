"""A long section and a cross section through a result, over the model's grades."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from mineplanner.formats.drawing import Surface
from mineplanner.model.faces import cut_faces
from mineplanner.model.grid import turned
from mineplanner.model.polygons import long_azimuth
from mineplanner.model.suggestions import main_column
from mineplanner.study.charts import COLOURS, label
from mineplanner.study.outputs import drawing_of, shapes_of
from mineplanner.study.outputs.parts import Page
from mineplanner.study.outputs.shared.maps import scale_bar
from mineplanner.study.run import Solved
from mineplanner.underground.stopes.solids import stope_drawing

PIXELS = 500


def sections_of(solved: Solved) -> Iterator[Page]:
    """Stopes are projected on the long section, since no one plane cuts them all."""
    if not ((shapes := shapes_of(solved)) and shapes.has_solids):
        return
    surfaces, has_stopes = drawing_of(solved).surfaces, "stopes" in solved.result.tables
    if has_stopes:
        main = stope_drawing(solved.result, solved.grid).surfaces
        names = {own.name for own in main}
        surfaces = main + [own for own in surfaces if own.name not in names]
    else:  # a pit's pushbacks say more than its periods
        main = surfaces = [own for own in surfaces if "PUSHBACK" in own.name] or surfaces
    if not main:
        return
    points = np.vstack([own.points for own in main])
    middles = np.array([own.points.mean(axis=0) for own in main])
    through = middles[np.linalg.norm(middles - points.mean(axis=0), axis=1).argmin()]
    strike = long_azimuth(points)
    for kind, azimuth in (("Long", strike), ("Cross", (strike + 90) % 180)):
        is_projected = has_stopes and kind == "Long"
        place = f"through east {through[0]:,.0f}, north {through[1]:,.0f}"
        title = (
            f"{kind} section along {azimuth:03.0f}°, {'all projected' if is_projected else place}"
        )
        yield Page(
            title, partial(_draw, solved, surfaces, len(main), through, azimuth, is_projected)
        )


def _draw(
    solved: Solved,
    surfaces: list[Surface],
    main: int,
    through: np.ndarray,
    azimuth: float,
    is_projected: bool,
    figure: Figure,
) -> None:
    """The first `main` surfaces are the design, and the rest its headings."""
    axes, origin, is_few = (
        figure.subplots(),
        through * [1, 1, 0],
        main <= 15 and "stopes" not in solved.result.tables,
    )
    # Along the section, square to it, and up.
    faces = [
        turned(own.points - origin, 90 - azimuth)[own.faces[:, [0, 1, 2, -1]]] for own in surfaces
    ]
    groups = [[own] for own in faces] if is_few else [faces[:main], faces[main:]]
    for number, group in ((n, np.vstack(own)) for n, own in enumerate(groups) if own):
        colour = COLOURS[number % len(COLOURS)] if is_few else ("black", COLOURS[3])[number]
        if is_projected:
            fill = (colour, 0.1) if number else ("#ead7a8", 1.0)
            axes.add_collection(
                PolyCollection(
                    list(group[..., ::2]),
                    facecolors=[fill],
                    edgecolors="none" if number else colour,
                    linewidths=0.25,
                    rasterized=True,
                    label=("Stopes", "Headings")[number],
                )
            )
        else:
            name = surfaces[number].name.replace("_", " ").capitalize() if is_few else ""
            segments = cut_faces(group, np.array([0, 1.0, 0]), 1e-3)[0][..., ::2]
            axes.add_collection(
                LineCollection(list(segments), colors=colour, linewidths=1.3, label=name)
            )
    axes.margins(0.12)
    axes.autoscale()
    if not is_projected and solved.inputs.has_model and solved.result.grid is None:
        _grades(figure, solved, origin, azimuth)
    if is_few or (is_projected and len(faces) > main):
        axes.legend(fontsize=8, loc="lower right", frameon=True)
    axes.set_aspect("equal", "datalim")
    label(axes.xaxis, "Along the section", solved.units.length)
    label(axes.yaxis, "Elevation", solved.units.length)
    scale_bar(axes, solved.units.length)


def _grades(figure: Figure, solved: Solved, origin: np.ndarray, azimuth: float) -> None:
    model, economics, (axes,) = solved.inputs.model, solved.plan.economics, figure.axes
    name = (
        model.matching(economics.metals[0].column)[0]
        if economics and economics.metals
        else main_column(model)
    )
    if name not in model.numeric_names:
        return
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    left, right = min(left, (low - high) / 2), max(right, (high - low) / 2)
    along, up = np.meshgrid(np.linspace(left, right, PIXELS), np.linspace(low, high, PIXELS))
    points = origin + turned(np.stack([along, 0 * along, up], axis=2).reshape(-1, 3), azimuth - 90)
    grades = np.append(model.on_grid(model.numbers(name)), np.nan)[model.grid.cells_at(points)]
    if np.isfinite(grades).any():
        top = max(np.nanquantile(grades, 0.995), np.nanmin(grades) + 1e-9)
        image = axes.imshow(
            grades.reshape(along.shape),
            "YlOrBr",
            vmax=top,
            alpha=0.65,
            origin="lower",
            extent=(left, right, low, high),
        )
        figure.colorbar(image, ax=axes, shrink=0.7, label=solved.column(name).heading)
