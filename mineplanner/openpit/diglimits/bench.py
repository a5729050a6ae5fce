"""A bench's units, and what each is worth at each destination."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.formats.blastholes import read_blast_holes
from mineplanner.formats.dxf import read_dxf
from mineplanner.model.blocks import BlockModel
from mineplanner.model.grid import Grid, as_triple
from mineplanner.model.polygons import is_inside
from mineplanner.model.valuation import block_tonnes, value_blocks
from mineplanner.openpit.diglimits.parameters import Destination, DigRules

MAX_SIZE = 60_000_000


@dataclass(frozen=True, eq=False)
class Bench:
    """Arrays over one layer of `grid`; `in_situ` and `values` have a first axis of destinations.

    `values`, `tonnes` and `grades` are after the blast's dilution. `frame` counts units, and
    `painted` holds a destination's number or -1.
    """

    grid: Grid
    inside: np.ndarray
    frame: tuple[int, int]
    in_situ: np.ndarray
    values: np.ndarray
    tonnes: np.ndarray | None
    grades: Mapping[str, np.ndarray]
    painted: np.ndarray
    units: Mapping[str, str]
    notes: tuple[str, ...]

    def worth(self, choice: np.ndarray, values: np.ndarray | None = None) -> float:
        each = np.take_along_axis(self.values if values is None else values, choice[None], 0)[0]
        return float(each[self.inside].sum())


def diluted(amounts: np.ndarray, inside: np.ndarray, share: float) -> np.ndarray:
    """Each unit swaps `share` of itself with each neighbour on the bench (Sari 2018, section 4.2)."""
    mixed = amounts.astype(float)
    for near, far in ((np.s_[..., :-1, :], np.s_[..., 1:, :]), (np.s_[..., :-1], np.s_[..., 1:])):
        moved = share * (inside[near] & inside[far]) * (amounts[far] - amounts[near])
        mixed[near] += moved
        mixed[far] -= moved
    return mixed


def check_rules(inputs: Inputs, rules: DigRules) -> None:
    bench_of(inputs, rules)


def bench_of(inputs: Inputs, rules: DigRules) -> Bench:
    rings = _outline(rules)
    model = _layer(inputs.model, rules) if rules.blast_holes is None else _from_holes(rules, rings)
    grid = model.grid
    inside = model.on_grid(1.0, 0.0)[..., 0] > 0
    if rings:
        inside = is_inside(grid.centres(np.arange(grid.cell_count))[:, :2], rings).reshape(
            inside.shape
        )
    if not inside.any():
        raise InputError(
            "No unit lies here. Check it against the bench.", ("outline" if rings else "bench",)
        )
    frame = _frame(grid, rules, model.units.length)
    if (size := inside.size * frame[0] * frame[1] * len(rules.names)) > MAX_SIZE:
        problem = (
            f"Units times frame units times destinations is {size:,}; the limit is {MAX_SIZE:,}."
        )
        raise InputError(f"{problem} Use larger units or a smaller bench.", ("frame",))

    notes = list(model.notes * (rules.blast_holes is not None))
    tonnes, grades, units = (
        block_tonnes(model, [])[0],
        {},
        {"tonnes": model.units.mass, **dict.fromkeys("xyz", str(model.units.length))},
    )
    if inputs.has_economics:
        values = value_blocks(model, inputs.economics)
        notes, grades = (
            [*notes, *values.notes],
            {name: grade[..., 0] for name, grade in values.grades.items()},
        )
        units |= {
            name: metal.unit for name, metal in zip(grades, inputs.economics.metals, strict=True)
        }
    if rules.destinations:
        in_situ = [
            _value_at(inputs, model, own, number) for number, own in enumerate(rules.destinations)
        ]
    elif inputs.economics.value is not None:  # a ready value is what processing gains over dumping
        in_situ = [values.value, np.zeros(grid.shape)]
    else:
        assert values.mining is not None
        in_situ = [value_blocks(model, inputs.economics.changed(cutoff=None)).value, -values.mining]
    worth = np.array(in_situ)[..., 0] * inside

    weight = np.ones(inside.shape) if tonnes is None else tonnes[..., 0]
    mixed = diluted(weight, inside, rules.dilution)
    grades = {
        name: diluted(grade * weight, inside, rules.dilution) / np.maximum(mixed, 1e-12)
        for name, grade in grades.items()
    }
    return Bench(
        grid,
        inside,
        frame,
        worth,
        diluted(worth, inside, rules.dilution),
        None if tonnes is None else mixed,
        grades,
        painted_units(grid, inside, rules),
        units,
        tuple(notes),
    )


def painted_units(grid: Grid, inside: np.ndarray, rules: DigRules) -> np.ndarray:
    painted = np.full(inside.shape, -1)
    for number, unit in enumerate(rules.painted):
        x, y, _ = (grid.to_offsets([unit.x, unit.y, 0]) // grid.block_size).astype(int)
        if not (0 <= x < grid.shape[0] and 0 <= y < grid.shape[1] and inside[x, y]):
            raise InputError("This point is not on the bench. Remove it.", ("painted", number))
        painted[x, y] = rules.names.index(unit.destination)
    return painted


def _outline(rules: DigRules) -> list[np.ndarray]:
    if rules.outline is None:
        return []
    try:
        rings = [
            line.points[:, :2] for line in read_dxf(Path(rules.outline)).lines if line.is_closed
        ]
    except InputError as error:
        raise InputError(str(error), ("outline",)) from None
    if not rings:
        raise InputError(
            f"{Path(rules.outline).name} has no closed line. Close the outline.", ("outline",)
        )
    return rings


def _from_holes(rules: DigRules, rings: list[np.ndarray]) -> BlockModel:
    try:
        path, outline = Path(rules.blast_holes or ""), np.vstack(rings) if rings else None
        return read_blast_holes(path, rules.unit_size, rules.bench_height, rules.density, outline)
    except InputError as error:
        raise InputError(str(error), ("blast_holes",)) from None


def _layer(model: BlockModel, rules: DigRules) -> BlockModel:
    grid = model.grid
    if grid.shape[2] == 1:
        return model
    bottom, height = grid.origin[2], grid.block_size[2]
    if (
        rules.bench is None
        or not 0 <= (layer := int((rules.bench - bottom) // height)) < grid.shape[2]
    ):
        problem = (
            f"The model has {grid.shape[2]} benches. Give an elevation from {bottom:g} up to "
            f"{bottom + grid.extent[2]:g}."
        )
        raise InputError(problem, ("bench",))
    kept = np.flatnonzero(model.cells % grid.shape[2] == layer)
    if not len(kept):
        raise InputError("The model has no blocks on this bench. Choose another.", ("bench",))
    own = replace(
        grid,
        shape=(*grid.shape[:2], 1),
        origin=as_triple([*grid.origin[:2], bottom + layer * height]),
    )
    columns = {
        name: replace(column, values=column.values[kept]) for name, column in model.columns.items()
    }
    return replace(
        model,
        grid=own,
        cells=model.cells[kept] // grid.shape[2],
        columns=columns,
        fill=None if model.fill is None else model.fill[kept],
    )


def _frame(grid: Grid, rules: DigRules, unit: str) -> tuple[int, int]:
    """In whole units, rounded up."""
    counts = np.divide(rules.frame, grid.block_size[:2])
    for axis, count, size, most in zip("xy", counts, grid.block_size, grid.shape, strict=False):
        if count < 1 - 1e-6:
            raise InputError(
                f"Along {axis} the frame is smaller than a unit. Give at least {size:g} {unit}.",
                ("frame",),
            )
        if count > most + 1e-6:
            raise InputError(
                f"Along {axis} the frame is larger than the bench. Give at most {most * size:g} {unit}.",
                ("frame",),
            )
    width, depth = np.ceil(counts - 1e-6).astype(int).tolist()
    return width, depth


def _value_at(
    inputs: Inputs, model: BlockModel, destination: Destination, number: int
) -> np.ndarray:
    if destination.value is not None:
        return model.on_grid(
            np.nan_to_num(model.numbers(destination.value, ("destinations", number, "value"))), 0.0
        )
    economics = inputs.economics
    if economics.value is not None:
        raise InputError(
            "Beside a ready value, each destination needs its own value column.",
            ("destinations", number, "value"),
        )
    if len(destination.recoveries) not in (0, len(economics.metals)):
        problem = f"Give {len(economics.metals)}, one for each metal, or none for a dump."
        raise InputError(problem, ("destinations", number, "recoveries"))
    recoveries = destination.recoveries or (0.0,) * len(economics.metals)
    values = value_blocks(model, economics)
    assert values.tonnes is not None and values.mining is not None
    earned = sum(
        grade * metal.revenue_per_grade(model.units) * recovery / metal.recovery
        for grade, metal, recovery in zip(
            values.grades.values(), economics.metals, recoveries, strict=True
        )
    )
    return (earned - destination.cost) * values.tonnes - values.mining
