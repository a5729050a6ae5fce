"""Pictures of a result's shapes that need no OpenGL, for reports and the command line."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from mineplanner.formats.drawing import Drawing
from mineplanner.formats.figures import heading
from mineplanner.study.charts.style import COLOURS, label
from mineplanner.study.run import Solved
from mineplanner.study.shapes import has_pit
from mineplanner.underground.solids import FLOOR, stope_corners

MOST_NAMES = 150


def colour_column(solved: Solved) -> str:
    """What stopes are coloured by at first: their main grade, or else their value."""
    if "sequence" in solved.result.tables:
        return "period"
    grades = solved.result.totals.get("grades") or {}
    return next(iter(grades), "value")


def draw_shapes(figure: Figure, solved: Solved, drawing: Drawing) -> None:
    """An oblique view of the surfaces, coloured by grade or value where they carry one."""
    axes = figure.add_subplot(projection="3d", proj_type="ortho", elev=22, azim=-38)
    name = colour_column(solved)
    shades = np.array([s.attributes.get(name, np.nan) for s in drawing.surfaces])
    scale = ScalarMappable(Normalize(), colormaps["viridis"].with_extremes(bad="#c8c8c8"))
    colours = (
        scale.to_rgba(np.ma.masked_invalid(shades))
        if np.isfinite(shades).any()
        else [COLOURS[0]] * len(shades)
    )
    if has_pit(solved):  # each period's surface would hide the next
        drawing, colours = Drawing(drawing.surfaces[-1:]), ["#d9b36c"]
    faces = [face for s in drawing.surfaces for face in s.points[s.faces]]
    tints = [c for s, c in zip(drawing.surfaces, colours, strict=True) for _ in s.faces]
    axes.add_collection3d(
        Poly3DCollection(
            faces,
            facecolors=tints,
            shade=True,
            linewidths=0.15,
            edgecolors="#303030",
            rasterized=len(faces) > 5000,
        )
    )
    points = np.vstack([surface.points for surface in drawing.surfaces])
    low, high = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    axes.set_box_aspect(np.maximum(high - low, 0.05 * (high - low).max()), zoom=0.9)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7)
    axes.set(xlabel="East", ylabel="North", zlabel="Elevation")
    if np.isfinite(shades).any():
        figure.colorbar(
            scale, ax=axes, shrink=0.5, pad=0.1, label=heading(name, solved.result.units)
        )


def draw_level(figure: Figure, solved: Solved, level: int) -> None:
    """One level in plan, over a shadow of the others so that every page has the same frame."""
    result, axes = solved.result, figure.subplots()
    stopes, floors = result.tables["stopes"], stope_corners(result)[:, FLOOR, :2]
    name, here = colour_column(solved), (stopes["level"] == level).to_numpy()
    # The longer side runs along the page.
    is_turned = np.ptp(floors[..., 1]) > 1.3 * np.ptp(floors[..., 0])
    floors = floors[..., ::-1] if is_turned else floors
    shades = stopes[name].to_numpy()
    axes.add_collection(PolyCollection(list(floors[~here]), facecolors="#ececec", linewidths=0))
    own = PolyCollection(
        list(floors[here]), array=shades[here], edgecolors="#202020", linewidths=0.5, alpha=0.75
    )
    own.set_clim(shades.min(), shades.max())
    axes.add_collection(own)
    if here.sum() <= MOST_NAMES:
        for text, corners in zip(stopes.filter(here)["stope"], floors[here], strict=True):
            wide, tall = np.ptp(corners, axis=0)
            axes.annotate(
                text,
                corners.mean(axis=0),
                ha="center",
                va="center",
                fontsize=5,
                rotation=90 * (tall > wide),
            )
    axes.set_aspect("equal", "datalim")
    axes.autoscale()
    axes.yaxis.set_inverted(is_turned)  # or the plan would be a mirror image
    axes.grid()
    for axis, direction in zip(
        (axes.xaxis, axes.yaxis), ("North", "East") if is_turned else ("East", "North"), strict=True
    ):
        label(axis, direction, result.units["x"])
    row = result.tables["levels"].row(by_predicate=pl.col("level") == level, named=True)
    axes.set_title(f"Floor at {row['z_min']:g}, roof at {row['z_max']:g} {result.units['z_min']}")
    figure.colorbar(own, ax=axes, shrink=0.6, label=heading(name, result.units))
