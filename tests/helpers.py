"""Small models and plans that many tests start from."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import tomlkit

from mineplanner.cli import main
from mineplanner.engine.settings import SolverSettings
from mineplanner.engine.task import Inputs
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.model.grid import Grid
from mineplanner.model.samples import correlated_noise

ORIGIN = (523_000.0, 7_258_000.123, -120.0)
EXACT = SolverSettings(gap=0, time_limit=120)
GOLD = {"column": "au", "unit": "g/t", "price": 50, "price_unit": "g", "recovery": 0.9}
ECONOMICS = {"metals": [GOLD], "mining_cost": 40, "processing_cost": 20}
SIZES = {"size_x": [20, 30], "size_y": [20, 40], "height": [20, 30]}


def model_of(size=(10, 10, 10), density=2.5, azimuth=0.0, **arrays):
    shape = np.shape(next(iter(arrays.values())))
    return BlockModel.from_arrays(Grid(shape, size, ORIGIN, azimuth), arrays, density)


def valued(value, size=(10, 10, 10), **more):
    """Inputs whose block values are given."""
    return Inputs(model_of(size, value=value, **more), Economics(value="value"))


def gold_model(shape=(14, 12, 9), seed=1, **more):
    noise = correlated_noise(shape, 1.5, np.random.default_rng(seed))
    return model_of(au=np.exp(0.8 * noise).round(3), **more)


def gold_inputs(shape=(14, 12, 9), seed=1, **more):
    return Inputs(gold_model(shape, seed, **more), Economics.parse(ECONOMICS))


def solve(task, inputs, settings=EXACT, **rules):
    return task.run(inputs, task.rules.parse(rules), settings)


def write_plan(folder, blocks=None, **tables):
    """A model and a plan for it. A table given as None is left out."""
    (blocks or gold_model()).table().write_csv(folder / "model.csv")
    plan = {"model": {"file": "model.csv", "density": 2.5}, "economics": ECONOMICS, "stopes": SIZES}
    kept = {key: table for key, table in (plan | tables).items() if table is not None}
    (folder / "plan.toml").write_text(tomlkit.dumps({"format": 1} | kept), encoding="utf-8")
    return folder / "plan.toml"


def command(capsys, *arguments):
    """The exit status, output and error text of the command line."""
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return ending.value.code, *capsys.readouterr()


def read_csv(path):
    return pl.read_csv(path, infer_schema_length=None)


def enclosed_volume(faces):
    """By the divergence theorem: positive only if the faces look outward."""
    middle = np.mean([point for face in faces for point in face], axis=0)
    fans = [np.array([f[0], f[n], f[n + 1]]) - middle for f in faces for n in range(1, len(f) - 1)]
    return np.linalg.det(np.array(fans)).sum() / 6


def is_closed(faces):
    """Whether every edge is run once in each direction."""
    rings = [list(dict.fromkeys(tuple(np.round(point, 6)) for point in face)) for face in faces]
    edges = [(ring[n - 1], ring[n]) for ring in rings for n in range(len(ring))]
    return sorted(edges) == sorted((end, start) for start, end in edges)


def with_table(result, name, table):
    return replace(result, tables=result.tables | {name: table})
