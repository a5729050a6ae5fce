"""Turns a block model and its economics into the tonnes, metal and value of every cell.

    value = tonnes * (sum over metals of grade * recovery * (price - selling cost) - costs)

A cell that the model leaves out, or whose grade is missing, is waste: it earns nothing and costs
money to mine.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mineplanner.errors import InputError, Key, counted
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics, Metal
from mineplanner.model.units import METAL_SHARE

Amount = np.ndarray | float


@dataclass(frozen=True, eq=False)
class BlockValues:
    """Arrays of the grid's shape; with realisations, their means.

    `tonnes` is None when the model has no density. `grades` is keyed by each metal's name, and
    `head_grade` is their equivalent in the first metal.
    """

    model: BlockModel
    economics: Economics
    value: np.ndarray
    tonnes: np.ndarray | None
    grades: Mapping[str, np.ndarray]
    head_grade: np.ndarray | None
    notes: tuple[str, ...] = ()

    @property
    def weight(self) -> np.ndarray:
        """What grades and shares are weighted by: tonnes, or volume when there are none."""
        if self.tonnes is not None:
            return self.tonnes
        return np.broadcast_to(self.model.grid.block_volume, self.value.shape)

    @property
    def is_waste(self) -> np.ndarray:
        """Blocks below the cut-off or, without one, blocks that do not pay for themselves."""
        if self.economics.cutoff is not None and self.head_grade is not None:
            return self.head_grade < self.economics.cutoff
        return self.value <= 0


def value_blocks(model: BlockModel, economics: Economics) -> BlockValues:
    """Values every cell of the model's grid."""
    check_columns(model, economics)
    notes: list[str] = []
    tonnes, graded_share = block_tonnes(model, notes)
    mining, processing = (
        _cost(model, getattr(economics, name), name, notes)
        for name in ("mining_cost", "processing_cost")
    )
    columns = [model.matching(metal.column) for metal in economics.metals]
    grades = {metal_name(metal): np.zeros(model.grid.shape) for metal in economics.metals}
    factors = _equivalent_factors(model, economics)
    price = economics.metals[0].revenue_per_grade(model.units) if columns else 0.0
    count = max(map(len, columns), default=1)
    margin = np.zeros(model.grid.shape)
    absent: dict[str, int] = {}
    for realisation in range(count):
        equivalent = np.zeros(model.grid.shape)
        for metal, names, factor in zip(economics.metals, columns, factors, strict=True):
            grade, lacking = _grade(model, names[realisation % len(names)])
            grade *= graded_share
            absent[metal.column] = max(lacking, absent.get(metal.column, 0))
            grades[metal_name(metal)] += grade / count
            equivalent += factor * grade
        processed = True if economics.cutoff is None else equivalent >= economics.cutoff
        margin += processed * (price * equivalent - processing) / count
    notes += [
        f'"{name}" is missing or negative in {counted(lacking, "block")}, taken as a grade of 0.'
        for name, lacking in absent.items()
        if lacking
    ]

    if economics.value is None:
        assert tonnes is not None
        value = (margin - mining) * tonnes
    else:
        has_costs = economics.mining_cost is not None and tonnes is not None
        waste = -(mining + processing) * tonnes if has_costs and tonnes is not None else None
        value = _ready_value(model, economics.value, economics.waste_value, waste, notes)
    head_grade = None
    if grades:
        head_grade = np.asarray(sum(f * g for f, g in zip(factors, grades.values(), strict=True)))
    return BlockValues(model, economics, value, tonnes, grades, head_grade, tuple(notes))


def check_columns(model: BlockModel, economics: Economics) -> None:
    """Raises an `InputError` unless the model holds all that the economics name."""
    for name in ("mining_cost", "processing_cost", "value"):
        if isinstance(column := getattr(economics, name), str):
            model.numbers(column, ("economics", name))
    if economics.value is not None:
        _check_is_amount(model, model.find(economics.value))
    counts: dict[int, str] = {}
    for number, metal in enumerate(economics.metals):
        key: Key = ("economics", "metals", number, "column")
        names = model.matching(metal.column, key)
        for name in names:
            highest = np.fmax.reduce(model.numbers(name, key))
            if highest * METAL_SHARE[metal.unit] > 1:
                problem = f'"{name}" reaches {highest:g}, which in {metal.unit} is more metal than'
                raise InputError(f"{problem} rock. Choose the column's unit.", (*key[:-1], "unit"))
        if len(names) > 1:
            counts[len(names)] = metal.column
        if len(counts) > 1:
            found = " and ".join(f'{count} for "{name}"' for count, name in counts.items())
            raise InputError(f"Each metal needs as many realisations, not {found}.", key)
    if economics.value is None and model.density is None:
        problem = "Tonnes need a density. Give a number, such as 2.7, or a column's name."
        raise InputError(problem, ("model", "density"))


def _check_is_amount(model: BlockModel, name: str) -> None:
    """A value column must not have been averaged, or lost its -99s, as a grade would."""
    rows = model.rows
    if rows is None or name in model.amounts:
        return
    guessed = "missing" in rows.found and any(abs(c) < 1e20 for c in rows.missing.get(name, ()))
    if guessed or rows.reconciliation:
        problem = f'"{name}" was read as a grade. Import again with it among the amount columns.'
        raise InputError(problem, ("economics", "value"))


def break_even_grade(model: BlockModel, economics: Economics) -> float | None:
    """The equivalent grade that pays for mining and processing; cost columns at their mean."""
    if economics.value is not None:
        return None
    costs = [
        float(np.nanmean(model.numbers(cost))) if isinstance(cost, str) else cost or 0.0
        for cost in (economics.mining_cost, economics.processing_cost)
    ]
    return sum(costs) / economics.metals[0].revenue_per_grade(model.units)


def metal_name(metal: Metal) -> str:
    """What a metal's grade is called in results: "au" for the realisations "au_*"."""
    if "*" not in metal.column:
        return metal.column
    return metal.column.replace("*", "").strip("_-. ") or "grade"


def block_tonnes(model: BlockModel, notes: list[str]) -> tuple[np.ndarray | None, Amount]:
    """The mass of every cell, None without a density, and the share of it that holds the grades."""
    fill = 1.0 if model.fill is None else model.on_grid(model.fill, 0.0)
    if model.density is None:
        return None, fill
    if isinstance(model.density, str):
        key = ("model", "density")
        density, waste = _filled(model, model.density, key, model.default_density, notes)
    else:
        waste = model.default_density or model.density
        density = model.on_grid(model.density, waste)
    water = model.grid.block_volume * model.units.mass_of_water
    if model.fill is None:
        return density * water, 1.0
    graded = fill * density
    whole = graded + np.maximum(1 - fill, 0) * waste
    return whole * water, np.divide(graded, whole, out=np.zeros_like(whole), where=whole > 0)


def _cost(model: BlockModel, cost: float | str | None, name: str, notes: list[str]) -> Amount:
    if isinstance(cost, str):
        return _filled(model, cost, ("economics", name), None, notes)[0]
    return cost or 0.0


def _filled(
    model: BlockModel, name: str, key: Key, default: float | None, notes: list[str]
) -> tuple[np.ndarray, float]:
    """A column that cannot be negative, over the grid, and what stands in where it is missing."""
    listed = model.numbers(name, key)
    known = listed >= 0
    if not known.any():
        raise InputError(f'The column "{name}" holds no number of 0 or more. Choose another.', key)
    stand_in = float(np.median(listed[known])) if default is None else default
    if lacking := model.grid.cell_count - int(known.sum()):
        blocks, source = counted(lacking, "block"), "its median" if default is None else "as given"
        notes.append(f'{blocks} of the grid with no "{name}": taken as {stand_in:g}, {source}.')
    return model.on_grid(np.where(known, listed, stand_in), stand_in), stand_in


def _grade(model: BlockModel, name: str) -> tuple[np.ndarray, int]:
    """A grade over the grid, and how many listed blocks lack one."""
    listed = model.numbers(name)
    return model.on_grid(np.fmax(listed, 0.0), 0.0), len(listed) - int((listed >= 0).sum())


def _equivalent_factors(model: BlockModel, economics: Economics) -> list[float]:
    """How much grade of the first metal earns the same as one unit of each metal's grade."""
    revenues = [metal.revenue_per_grade(model.units) for metal in economics.metals]
    others = [revenue / revenues[0] if revenues[0] else 0.0 for revenue in revenues[1:]]
    return [1.0, *others] if revenues else []


def _ready_value(
    model: BlockModel, name: str, given: float | None, costs: Amount | None, notes: list[str]
) -> np.ndarray:
    value = model.on_grid(model.numbers(name))
    lacking = np.isnan(value)
    # Re-blocking can leave part of a block that no row's value accounts for.
    fill = model.fill if model.rows is not None and model.rows.reconciliation else None
    unvalued = np.where(lacking, 1.0, 0.0 if fill is None else 1 - model.on_grid(fill))
    lacking |= unvalued > 1e-6
    if not lacking.any():
        return value
    waste: Amount
    if given is not None:
        waste, source = given, f"{given:,.0f}"
    elif costs is not None:
        waste, source = costs, "the cost of mining and processing"
    else:
        waste = float(np.fmin.reduce(value, axis=None))
        source = f"{waste:,.0f}, the column's lowest"
        if not waste < 0:
            problem = f'{counted(int(lacking.sum()), "block")} of the grid lack a value in "{name}"'
            advice = "Give the value of a block of waste, such as -50000."
            raise InputError(f"{problem}. {advice}", ("economics", "waste_value"))
    notes.append(f'{counted(int(lacking.sum()), "block")} with no "{name}": taken as {source}.')
    return np.nan_to_num(value) + lacking * unvalued * waste
