"""Starting economics for a model, for the planner to correct."""

import re

import numpy as np

from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics, Metal
from mineplanner.model.regrid import is_code
from mineplanner.model.units import GradeUnit, PriceUnit
from mineplanner.model.valuation import break_even_grade

# Round figures of the right size, and no forecast.
_METALS: dict[str, tuple[GradeUnit, float, PriceUnit]] = {
    "au|gold": ("g/t", 2000, "oz"),
    "cu|copper": ("%", 4, "lb"),
    "ag|silver": ("g/t", 25, "oz"),
    "ni|nickel": ("%", 18_000, "t"),
    "zn|zinc": ("%", 2_700, "t"),
    "pb|lead": ("%", 2_100, "t"),
    "mo": ("%", 20, "lb"),
    "fe|iron": ("%", 160, "t"),
}


def suggest_economics(model: BlockModel) -> Economics | None:
    """Known metals at usual prices, or else a value column; None if no column could be either."""
    names = [
        name
        for name in model.numeric_names
        if name != model.density and not re.fullmatch(r"(?i)i[xyzjk]*|[jk]|id\b.*|_.*", name)
    ]
    grades = [n for n in names if n not in model.amounts and not is_code(n, model.columns[n])]
    metals = []
    for words, (unit, price, price_unit) in _METALS.items():
        if own := [name for name in grades if re.match(rf"(?i)({words})($|[^a-z])", name)]:
            metals.append(_metal(model, own, unit, price, price_unit))
    values = [n for n in model.amounts if np.fmin.reduce(_sample(model, n)) < 0]
    if not metals and (values or (grades and np.fmin.reduce(_sample(model, grades[0])) < 0)):
        return Economics(value=(values or grades)[0])
    if not metals and grades:
        metals.append(_metal(model, grades[:1], "g/t", 2000, "oz"))
    if not metals:
        return None
    usual = Economics(metals=tuple(metals), mining_cost=60, processing_cost=25)
    sample = _sample(model, model.matching(metals[0].column)[0])
    if not (sample > 0).any():
        return usual
    # Lower the costs until the better blocks pay, so that a first run finds ore.
    good = sample[sample > 0]
    rich = np.quantile(good, 0.99) / 3
    factor = min(1.0, max(rich, np.median(good)) / (break_even_grade(model, usual) or 1))
    mining, processing = (float(f"{cost * factor:.2g}") for cost in (60, 25))
    return usual.changed(mining_cost=mining, processing_cost=processing)


def main_column(model: BlockModel) -> str | None:
    """The column that a planner would want to see first."""
    economics = suggest_economics(model)
    if economics is None:
        return next(iter(model.columns), None)
    return economics.value or model.matching(economics.metals[0].column)[0]


def _sample(model: BlockModel, name: str) -> np.ndarray:
    return model.numbers(name)[:: len(model.cells) // 50_000 + 1]


def _metal(
    model: BlockModel, names: list[str], unit: GradeUnit, price: float, per: PriceUnit
) -> Metal:
    numbered = [found[1] for name in names if (found := re.fullmatch(r"(.*\D)\d+", name))]
    is_simulated = len(numbered) > 2 and len(set(numbered)) == 1
    if re.search(r"(?i)ppm", names[0]) or np.fmax.reduce(_sample(model, names[0])) > 100:
        unit = "ppm" if unit == "%" else unit
    column = f"{numbered[0]}*" if is_simulated else names[0]
    return Metal(column=column, unit=unit, price=price, price_unit=per, recovery=0.9)
