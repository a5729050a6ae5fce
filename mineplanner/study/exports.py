"""The files that a result can be written as."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.formats.csv import write_csv
from mineplanner.formats.drawing import Drawing
from mineplanner.formats.dxf import write_dxf
from mineplanner.formats.files import Writer, cannot_write, write_files
from mineplanner.formats.obj import write_obj
from mineplanner.formats.sbo import write_sbo
from mineplanner.formats.vtk import write_vtk
from mineplanner.formats.workbook import MAX_ROWS, write_workbook
from mineplanner.study.run import Solved
from mineplanner.study.shapes import (
    block_results,
    drawing_of,
    has_block_results,
    has_drawing,
    has_solids,
)
from mineplanner.study.summary import Figure, assumptions, totals


@dataclass(frozen=True)
class Export:
    """One way to write a result. Its file is named for the task, followed by `ending`."""

    title: str
    ending: str
    write: Callable[[Path, Solved], None]
    applies: Callable[[Solved], bool] = lambda _: True


def _workbook(path: Path, solved: Solved) -> None:
    def sheet(figures: list[Figure], title: str) -> pl.DataFrame:
        values = pl.Series([figure.value for figure in figures], dtype=pl.Object)
        units = [figure.unit for figure in figures]
        return pl.DataFrame({title: [f.name for f in figures], "amount": values, "unit": units})

    result = solved.result
    tables = {n.replace("_", " ").capitalize(): t for n, t in result.tables.items()}
    sheets = {name: table for name, table in tables.items() if len(table) <= MAX_ROWS}
    notes = [
        f"{name} has more rows than a sheet holds; export it as CSV."
        for name in tables.keys() - sheets.keys()
    ]
    notes += [*result.notes, *(f"Audit passed: {check}." for check in result.audit)]
    sheets["Totals"] = sheet(totals(result), "total")
    sheets["Parameters"] = sheet(assumptions(solved.plan, solved.task, solved.units), "parameter")
    sheets["Notes"] = pl.DataFrame({"note": notes}, {"note": pl.String})
    write_workbook(path, sheets, result.units)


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
    taken = {name.casefold() for name in table.columns}
    for column in block_results(solved, np.maximum(cells, 0)):
        name = f"result_{column.name}" if column.name.casefold() in taken else column.name
        table = table.with_columns(column.set(pl.Series(cells < 0), None).alias(name))
    write_csv(path, table)


def _shapes(writer: Callable[[Path, Drawing], None], path: Path, solved: Solved) -> None:
    writer(path, drawing_of(solved))


def _picture(path: Path, solved: Solved) -> None:
    from mineplanner.study.report import write_picture  # matplotlib is slow to import

    write_picture(path, solved)


def _report(path: Path, solved: Solved) -> None:
    from mineplanner.study.report import write_report

    write_report(path, [solved])


def _dig_map(path: Path, solved: Solved) -> None:
    from mineplanner.study.report import write_dig_map

    write_dig_map(path, solved)


def _sbo(path: Path, solved: Solved) -> None:
    tables, rules = solved.result.tables, solved.plan.tasks[solved.task].as_table()
    matrices = {
        f"{name.upper()} matrix": tables["probable_stopes"].pivot(
            "column", index=["floor", "roof"], values=name
        )
        for name in ("ps", "ips")
        if "probable_stopes" in tables
    }
    write_sbo(
        path,
        rules.get("title", ""),
        matrices | {"Stope boundaries": tables["vein_matrix"]},
        tables["vein"],
    )


EXPORTS = {
    "xlsx": Export("Excel workbook", ".xlsx", _workbook),
    "dxf": Export("Shapes as DXF", ".dxf", partial(_shapes, write_dxf), has_drawing),
    "obj": Export("Shapes as OBJ", ".obj", partial(_shapes, write_obj), has_solids),
    "vtk": Export("Shapes as VTK", ".vtk", partial(_shapes, write_vtk), has_solids),
    "blocks": Export("Block model with results", "_blocks.csv", _blocks, has_block_results),
    "map": Export(
        "Dig map as PDF", "_map.pdf", _dig_map, lambda solved: "dig_limits" in solved.result.tables
    ),
    "sbo": Export(
        "SBO text output", ".txt", _sbo, lambda solved: "vein_matrix" in solved.result.tables
    ),
    "png": Export("Picture", ".png", _picture),
    "pdf": Export("Report", ".pdf", _report),
}


def check_folder(folder: Path) -> None:
    """Says before a long solve if its results could not be written."""
    existing = next(p for p in (folder.absolute(), *folder.absolute().parents) if p.exists())
    if not existing.is_dir():
        raise cannot_write(existing / "summary.json", NotADirectoryError())
    if not os.access(existing, os.W_OK):
        raise cannot_write(folder, PermissionError())


def write_results(folder: Path, all_solved: Iterable[Solved]) -> list[Path]:
    """Writes every table, the plan's other formats and `summary.json`: all of them or none."""
    writers: dict[Path, Writer] = {}
    summary = {}
    for solved in all_solved:
        read = {Path(file).resolve() for file in solved.plan.files()}
        summary[solved.task] = solved.result.summary()
        for name, table in solved.result.tables.items():
            is_taken = (
                folder / f"{name}.csv" in writers or (folder / f"{name}.csv").resolve() in read
            )
            file = f"{solved.task}_{name}.csv" if is_taken else f"{name}.csv"
            writers[folder / file] = partial(write_csv, table=table)
        for export in (EXPORTS[name] for name in solved.plan.export.formats):
            if export.applies(solved):
                writers[folder / f"{solved.task}{export.ending}"] = partial(_write, export, solved)
    text = json.dumps(summary, indent=2, ensure_ascii=True) + "\n"
    writers[folder / "summary.json"] = lambda path: path.write_text(text, encoding="utf-8")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    write_files(writers)
    return list(writers)


def _write(export: Export, solved: Solved, path: Path) -> None:
    export.write(path, solved)
