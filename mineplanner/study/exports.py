"""The files that a result can be written as."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.formats.csv import write_csv
from mineplanner.formats.drawing import Drawing
from mineplanner.formats.dxf import write_dxf
from mineplanner.formats.files import Writer
from mineplanner.formats.obj import write_obj
from mineplanner.formats.omf_writing import write_omf
from mineplanner.formats.surpac import write_strings, write_surfaces
from mineplanner.formats.vtk import write_vtk
from mineplanner.formats.workbook import MAX_ROWS, Sheet, write_workbook
from mineplanner.study.outputs import (
    OUTPUTS,
    block_results,
    drawing_of,
    has_block_results,
    shapes_of,
)
from mineplanner.study.outputs.parts import Export, one_file
from mineplanner.study.run import Solved
from mineplanner.study.summary import Figure, assumptions, totals

# An OMF export leaves out a block model of more cells than this.
MOST_OMF_CELLS = 20_000_000


def _workbook(path: Path, solved: Solved) -> None:
    def listed(figures: list[Figure], title: str) -> Sheet:
        values = pl.Series([figure.value for figure in figures], dtype=pl.Object)
        table = {
            "label": [f.label for f in figures],
            "amount": values,
            "unit": [f.unit for f in figures],
        }
        return Sheet(pl.DataFrame(table), [title, "Amount", "Unit"])

    result, sheets, notes = solved.result, {}, []
    for name, table in result.tables.items():
        title = name.replace("_", " ").capitalize()  # as its CSV file, since formulas refer to it
        if len(table) > MAX_ROWS:
            notes.append(f"{title} has more rows than a sheet holds; export it as CSV.")
        else:
            sheets[title] = Sheet(table, [own.heading for own in solved.columns(name).values()])
    notes += [*result.notes, *(f"Audit passed: {check}." for check in result.audit)]
    sheets["Totals"] = listed(totals(solved), "Total")
    sheets["Parameters"] = listed(assumptions(solved.plan, solved.task, solved.units), "Parameter")
    sheets["Notes"] = Sheet(pl.DataFrame({"note": notes}, {"note": pl.String}), ["Note"])
    write_workbook(path, sheets)


def _blocks(path: Path, solved: Solved) -> None:
    model = solved.inputs.model
    if (
        model.rows is None
        or "shape" in model.rows.found
        or (solved.plan.model and solved.plan.model.shape)
    ):
        table, cells = model.table(), model.cells  # the file had no coordinates to write back to
    else:
        table, cells = model.rows.table, model.rows.cells
    # Indices and codes were whole numbers in the file, and other packages expect them so.
    whole = [c for c in table if c.dtype == pl.Float64 and ((c % 1 == 0) & (c.abs() < 1e15)).all()]
    table = table.with_columns(column.cast(pl.Int64) for column in whole)
    results = block_results(solved, np.maximum(cells, 0))
    results = pl.DataFrame(column.set(pl.Series(cells < 0), None) for column in results)
    write_csv(path, _with_results(table, results))


def _shapes(write: Callable[[Path, Drawing], None]) -> Callable[[Path, Solved], dict[Path, Writer]]:
    return one_file(lambda path, solved: write(path, drawing_of(solved)))


def _surpac_surfaces(path: Path, solved: Solved) -> dict[Path, Writer]:
    drawing, strings = drawing_of(solved), path.with_suffix(".str")
    return {
        path: partial(write_surfaces, drawing=drawing, string_file=strings.name),
        strings: partial(write_strings, drawing=drawing, with_surfaces=True),
    }


def _omf(path: Path, solved: Solved) -> None:
    grid = blocks = None
    if has_block_results(solved) and solved.inputs.model.grid.cell_count <= MOST_OMF_CELLS:
        model = solved.inputs.model
        grid, rows = model.grid, pl.Series(model.on_grid(np.arange(len(model.cells))).ravel())
        rows = rows.fill_nan(None).cast(pl.Int64)
        own = pl.DataFrame(column.gather(rows) for column in model.table(centres=False))
        blocks = _with_results(own, block_results(solved, np.arange(grid.cell_count)))
    write_omf(path, drawing_of(solved), grid, blocks)


def _with_results(table: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    taken = {name.casefold() for name in table.columns}
    names = [f"result_{name}" if name.casefold() in taken else name for name in results.columns]
    return pl.DataFrame([*table, *map(pl.Series.alias, results, names)])


def _picture(path: Path, solved: Solved) -> None:
    from mineplanner.study.report import write_picture  # matplotlib is slow to import

    write_picture(path, solved)


def _report(path: Path, solved: Solved) -> None:
    from mineplanner.study.report import with_basis, write_report

    write_report(path, with_basis(solved))


def _has_shapes(solved: Solved) -> bool:
    return shapes_of(solved) is not None


def _has_solids(solved: Solved) -> bool:
    return (shapes := shapes_of(solved)) is not None and shapes.has_solids


def _has_lines(solved: Solved) -> bool:
    return (shapes := shapes_of(solved)) is not None and shapes.has_lines(solved)


def _is_task(key: str, solved: Solved) -> bool:
    return solved.task == key


EXPORTS = {
    "xlsx": Export("Excel workbook", ".xlsx", one_file(_workbook)),
    "dxf": Export("Shapes as DXF", ".dxf", _shapes(write_dxf), _has_shapes),
    "obj": Export("Shapes as OBJ", ".obj", _shapes(write_obj), _has_solids),
    "vtk": Export("Shapes as VTK", ".vtk", _shapes(write_vtk), _has_solids),
    "str": Export("Lines as Surpac strings", ".str", _shapes(write_strings), _has_lines),
    "dtm": Export("Solids as Surpac surfaces", ".dtm", _surpac_surfaces, _has_solids, (".str",)),
    "omf": Export("Shapes and blocks as OMF", ".omf", one_file(_omf), _has_shapes),
    "blocks": Export(
        "Block model with results", "_blocks.csv", one_file(_blocks), has_block_results
    ),
    **{
        name: replace(export, applies=partial(_is_task, key))
        for key, own in OUTPUTS.items()
        for name, export in own.exports.items()
    },
    "png": Export("Picture", ".png", one_file(_picture)),
    "pdf": Export("Report", ".pdf", one_file(_report)),
}
