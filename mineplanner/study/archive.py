"""A zip file of JSON and Parquet tables. Nothing in it is ever run as code."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from mineplanner.engine.result import Result, Step
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.model.blocks import BlockModel, Column, SourceRows, SubBlocks
from mineplanner.model.grid import Grid, as_shape, as_triple
from mineplanner.model.units import Units

Record = dict[str, Any]
# What reading a damaged archive can raise.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, pl.exceptions.PolarsError, RuntimeError),
    *(LookupError, ValueError, TypeError, AttributeError),
)


class Archive:
    """Turns objects into JSON records whose bulky parts are members of `file`, and back."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file

    def put_table(self, table: pl.DataFrame) -> str:
        name, buffer = f"data/{len(self._file.namelist())}.parquet", io.BytesIO()
        table.write_parquet(buffer)
        self._file.writestr(name, buffer.getbuffer())
        return name

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self._file.read(name)).rechunk()

    def put_array(self, array: np.ndarray) -> Record:
        return {
            "table": self.put_table(pl.DataFrame({"values": array.ravel()})),
            "shape": array.shape,
        }

    def array(self, record: Record) -> np.ndarray:
        return self.table(record["table"])["values"].to_numpy().reshape(record["shape"])

    def put_result(self, result: Result) -> Record:
        tables = {name: self.put_table(table) for name, table in result.tables.items()}
        kept = {name: own for name, own in vars(result).items() if name != "hints"}
        return kept | {"tables": tables, "grid": result.grid and asdict(result.grid)}

    def result(self, record: Record, hints: Mapping[str, Any] | None = None) -> Result:
        return Result(
            record["status"],
            tuple(Step(*step) for step in record["history"]),
            {name: self.table(member) for name, member in record["tables"].items()},
            record["totals"],
            record["units"],
            tuple(record["notes"]),
            tuple(record["audit"]),
            record["grid"] and _grid(record["grid"]),
            hints or {},
        )

    def put_model(self, model: BlockModel) -> Record:
        record = vars(model) | {
            "grid": asdict(model.grid),
            "units": asdict(model.units),
            "cells": self.put_array(model.cells),
            "columns": self._put_columns(model.columns),
            "sub_blocks": model.sub_blocks and self._put_sub_blocks(model.sub_blocks),
            "fill": None if model.fill is None else self.put_array(model.fill),
        }
        if model.rows is not None:
            bulk = {
                "table": self.put_table(model.rows.table),
                "cells": self.put_array(model.rows.cells),
            }
            record["rows"] = vars(model.rows) | bulk
        return record

    def model(self, record: Record) -> BlockModel:
        rows = record["rows"]
        if rows is not None:
            rows = SourceRows(
                self.table(rows["table"]),
                self.array(rows["cells"]),
                rows["volume"],
                {name: tuple(codes) for name, codes in rows["missing"].items()},
                rows["found"],
                {name: (a, b) for name, (a, b) in rows["reconciliation"].items()},
            )
        return BlockModel(
            _grid(record["grid"]),
            self.array(record["cells"]),
            self._columns(record["columns"]),
            record["name"],
            record["density"],
            record["default_density"],
            Units(**record["units"]),
            tuple(record["notes"]),
            record["fill"] and self.array(record["fill"]),
            tuple(record["amounts"]),
            rows,
            padding=as_shape(record.get("padding", (0, 0, 0))),
            sub_blocks=record.get("sub_blocks") and self._sub_blocks(record["sub_blocks"]),
        )

    def _put_columns(self, columns: Mapping[str, Column]) -> Record:
        return {n: vars(c) | {"values": self.put_array(c.values)} for n, c in columns.items()}

    def _columns(self, record: Record) -> dict[str, Column]:
        return {
            name: Column(
                self.array(c["values"]),
                None if c["labels"] is None else tuple(c["labels"]),
                c["flaw"],
            )
            for name, c in record.items()
        }

    def _put_sub_blocks(self, blocks: SubBlocks) -> Record:
        arrays = {
            n: self.put_array(a) for n, a in vars(blocks).items() if isinstance(a, np.ndarray)
        }
        return {
            "frame": asdict(blocks.frame),
            "columns": self._put_columns(blocks.columns),
            "arrays": arrays,
        }

    def _sub_blocks(self, record: Record) -> SubBlocks:
        arrays = {name: self.array(own) for name, own in record["arrays"].items()}
        return SubBlocks(_grid(record["frame"]), columns=self._columns(record["columns"]), **arrays)

    def put_drawing(self, drawing: Drawing) -> Record:
        points = np.vstack([np.zeros((0, 3)), *(line.points for line in drawing.lines)])
        return {
            "surfaces": [
                [s.layer, s.name, self.put_array(s.points), self.put_array(s.faces)]
                for s in drawing.surfaces
            ],
            "lines": [
                [line.layer, len(line.points), bool(line.is_closed)] for line in drawing.lines
            ],
            "points": self.put_array(points),
        }

    def drawing(self, record: Record) -> Drawing:
        ends = np.cumsum([count for _, count, _ in record["lines"]], dtype=int)
        pieces = np.split(self.array(record["points"]), ends)
        return Drawing(
            [
                Surface(layer, name, self.array(p), self.array(f))
                for layer, name, p, f in record["surfaces"]
            ],
            [
                Line(own[0], piece, own[2])
                for own, piece in zip(record["lines"], pieces, strict=False)
            ],
        )


def _grid(record: Record) -> Grid:
    size, origin = as_triple(record["block_size"]), as_triple(record["origin"])
    grid = Grid(as_shape(record["shape"]), size, origin, record["azimuth"])
    grid.check_size()
    return grid
