"""The stope list that every underground design ends in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mineplanner.model.grid import AXES
from mineplanner.model.valuation import BlockValues, metal_name

EXTENTS = [f"{axis}_{end}" for axis in AXES for end in ("min", "max")]
_OWN_COLUMNS = {"stope", "level", *EXTENTS, *AXES, "azimuth", "volume", "tonnes", "value"}


@dataclass(frozen=True)
class Contents:
    """What lies in each of a list of stopes. `weight` is tonnes, or volume with no density."""

    volume: np.ndarray
    weight: np.ndarray
    waste_weight: np.ndarray
    weighted_grades: Mapping[str, np.ndarray]
    value: np.ndarray

    def summed(self, groups: np.ndarray, count: int) -> "Contents":
        """The contents of `count` groups of stopes; `groups` holds each stope's."""

        def total(amounts: np.ndarray) -> np.ndarray:
            return np.bincount(groups, amounts, minlength=count).astype(float)

        grades = {name: total(amounts) for name, amounts in self.weighted_grades.items()}
        weights = total(self.weight), total(self.waste_weight)
        return Contents(total(self.volume), *weights, grades, total(self.value))

    def columns(self, values: BlockValues) -> dict[str, pl.Series]:
        """Volume, tonnes, each grade, contained metal, waste share and value."""
        unknown = np.full(len(self.value), np.nan)
        weighed = values.tonnes is not None
        weight = np.where(self.weight > 0, self.weight, np.nan)
        grades, metals = {}, {}
        for metal in values.economics.metals:
            weighted, name = self.weighted_grades[metal_name(metal)], metal_name(metal)
            in_rock = values.model.units.metal_in_rock(metal.unit, metal.price_unit)
            grades[grade_column(name)] = weighted / weight
            metals[f"{name}_metal"] = weighted * in_rock if weighed else unknown
        columns = {
            "volume": self.volume,
            "tonnes": self.weight if weighed else unknown,
            **grades,
            **metals,
            "waste_share": self.waste_weight / weight,
            "value": self.value,
        }
        return {name: pl.Series(name, a, nan_to_null=True) for name, a in columns.items()}

    def totals(self, values: BlockValues) -> dict[str, Any]:
        """The same figures for all the stopes together, with grades and metal by name."""
        whole = self.summed(np.zeros(len(self.value), int), 1).columns(values)
        names = list(self.weighted_grades)
        return {
            **{name: whole[name][0] for name in ("volume", "tonnes", "waste_share", "value")},
            "grades": {grade_column(name): whole[grade_column(name)][0] for name in names},
            "metal": {f"{name}_metal": whole[f"{name}_metal"][0] for name in names},
        }


def box_contents(values: BlockValues, low: np.ndarray, high: np.ndarray) -> Contents:
    """The contents of boxes of whole blocks, from index `low` up to `high`."""
    boxes = [tuple(map(slice, a, b)) for a, b in zip(low.tolist(), high.tolist(), strict=True)]

    def weighted(amounts: np.ndarray) -> np.ndarray:
        return np.array([(amounts[box] * values.weight[box]).sum() for box in boxes], float)

    return Contents(
        volume=(high - low).prod(axis=1) * values.model.grid.block_volume,
        weight=np.array([values.weight[box].sum() for box in boxes], float),
        waste_weight=weighted(values.is_waste),
        weighted_grades={name: weighted(grade) for name, grade in values.grades.items()},
        value=np.array([values.value[box].sum() for box in boxes], float),
    )


def grade_column(metal: str) -> str:
    """A grade's column in a stope list: its own name, unless the list uses that already."""
    return f"{metal}_grade" if metal in _OWN_COLUMNS else metal


def column_units(values: BlockValues) -> dict[str, str]:
    """The unit of each column of a stope list."""
    length, mass = values.model.units.length, values.model.units.mass
    units: dict[str, str] = dict.fromkeys([*EXTENTS, *AXES], length)
    units |= {"azimuth": "°", "volume": f"{length}³", "tonnes": mass, "value": "$"}
    units |= dict.fromkeys(["cutoff", "grade"], values.economics.grade_unit)
    for metal in values.economics.metals:
        units[grade_column(metal_name(metal))] = metal.unit
        units[f"{metal_name(metal)}_metal"] = metal.price_unit
    return units


def extents(stopes: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest x, y and z of each listed stope."""
    both = stopes.select(EXTENTS).to_numpy().astype(float).reshape(-1, 3, 2)
    return both[..., 0], both[..., 1]
