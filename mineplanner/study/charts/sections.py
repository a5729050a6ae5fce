"""Charts of sections: a vein's long section, and the stability of walls."""

import numpy as np
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mineplanner.formats.figures import short
from mineplanner.study.bands import BANDS, band_of
from mineplanner.study.charts.style import Chart, label
from mineplanner.study.run import Solved


def _long_section(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    table, axes = solved.result.tables["vein_section"], figure.subplots()
    shape = table["column"][-1], table["row"][-1]
    values, mined = (table[name].to_numpy().reshape(shape).T for name in ("value", "mined"))
    image = axes.imshow(
        values,
        origin="lower",
        cmap="RdBu",
        norm=CenteredNorm(),
        extent=(0.5, shape[0] + 0.5, 0.5, shape[1] + 0.5),
    )
    for is_upright, mask in enumerate((mined, mined.T)):
        across, along = np.nonzero(np.diff(mask, axis=0, prepend=False, append=False))
        (axes.vlines if is_upright else axes.hlines)(
            across + 0.5, along + 0.5, along + 1.5, color="black", linewidth=1.2
        )
    label(axes.xaxis, "Column, along the strike")
    label(axes.yaxis, "Row, up the dip")
    label(figure.colorbar(image, ax=axes).ax.yaxis, "Value", "$", is_large=True)


def _stability(figure: Figure, solved: Solved, _: frozenset[str]) -> None:
    result, grid, colours = solved.result, solved.result.grid, np.array(list(BANDS.values())) / 255
    assert grid
    criterion, designs, unit = (
        result.totals["criterion"],
        result.tables["stability"],
        result.units["objective"],
    )
    extent = (0, grid.extent[0], grid.origin[2], grid.origin[2] + grid.extent[2])
    for axes, row in zip(
        figure.subplots(1, len(designs), squeeze=False)[0], designs.to_dicts(), strict=True
    ):
        table, bands = (
            result.tables["stresses"].filter(design=row["design"]),
            np.full(grid.shape[::2], np.nan),
        )
        bands.ravel()[grid.cells_at(table.select("x", "y", "z").to_numpy())] = band_of(
            table, criterion
        )
        axes.imshow(
            bands.T,
            ListedColormap(colours),
            vmin=0,
            vmax=len(BANDS) - 1,
            origin="lower",
            extent=extent,
            interpolation="nearest",
        )
        for wall in result.tables["openings"].filter(design=row["design"]).partition_by("opening"):
            axes.fill(wall["along"], wall["z"], facecolor="white", edgecolor="black", linewidth=0.8)
        axes.set_title(
            f"{row['design'].replace('_', ' ')}\n{short(row[f'failing_{criterion}'])} {unit} "
            f"failing, {short(row['tension_area'])} in tension"
        )
        label(axes.xaxis, "Along the section", result.units["along"])
    patches = [
        Patch(color=tuple(colour), label=name) for name, colour in zip(BANDS, colours, strict=True)
    ]
    figure.legend(handles=patches, title="Strength factor", loc="outside right center")


CHARTS = (
    Chart("Long section", "vein_section", _long_section),
    Chart("Strength factor", "stresses", _stability),
)
