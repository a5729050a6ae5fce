"""A zip file of JSON and Parquet tables. Nothing in it is ever run as code."""

import io
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from mineplanner.engine.result import Result, Step
from mineplanner.formats.drawing import Drawing, Line, Surface
from mineplanner.model.blocks import BlockModel, Column, SourceRows
from mineplanner.model.grid import Grid, as_shape, as_triple
from mineplanner.model.units import Units

Record = dict[str, Any]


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
        return vars(result) | {"tables": tables, "grid": result.grid and asdict(result.grid)}

    def result(self, record: Record) -> Result:
        return Result(
            record["status"],
            tuple(Step(*step) for step in record["history"]),
            {name: self.table(member) for name, member in record["tables"].items()},
            record["totals"],
            record["units"],
            tuple(record["notes"]),
            tuple(record["audit"]),
            record["grid"] and _grid(record["grid"]),
        )

    def put_model(self, model: BlockModel) -> Record:
        columns = {
            n: vars(c) | {"values": self.put_array(c.values)} for n, c in model.columns.items()
        }
        record = vars(model) | {
            "grid": asdict(model.grid),
            "units": asdict(model.units),
            "cells": self.put_array(model.cells),
            "columns": columns,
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
        columns = {
            name: Column(
                self.array(c["values"]),
                None if c["labels"] is None else tuple(c["labels"]),
                c["flaw"],
            )
            for name, c in record["columns"].items()
        }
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
            columns,
            record["name"],
            record["density"],
            record["default_density"],
            Units(**record["units"]),
            tuple(record["notes"]),
            record["fill"] and self.array(record["fill"]),
            tuple(record["amounts"]),
            rows,
        )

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
