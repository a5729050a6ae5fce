"""Checks that a block model holds the columns that its economics name."""

import numpy as np

from mineplanner.errors import InputError, Key, counted
from mineplanner.model.blocks import BlockModel
from mineplanner.model.economics import Economics
from mineplanner.model.units import METAL_SHARE


def count_realisations(model: BlockModel, economics: Economics) -> int:
    patterns = [metal.column for metal in economics.metals] + [economics.value] * bool(
        economics.value
    )
    return max(len(model.matching(pattern or "")) for pattern in patterns)


def check_columns(model: BlockModel, economics: Economics) -> None:
    """Raises an `InputError` unless the model holds all that the economics name."""
    for name in ("mining_cost", "processing_cost"):
        if isinstance(column := getattr(economics, name), str):
            model.numbers(column, ("economics", name))
    counts: dict[int, str] = {}
    if economics.value is not None:
        names = model.matching(economics.value, ("economics", "value"))
        for name in names:
            model.numbers(name, ("economics", "value"))
            _check_is_amount(model, name)
        counts = {len(names): economics.value} if len(names) > 1 else {}
    for number, metal in enumerate(economics.metals):
        key: Key = ("economics", "metals", number, "column")
        names = model.matching(metal.column, key)
        for name in names:
            highest = np.fmax.reduce(model.numbers(name, key))
            if highest * METAL_SHARE.get(metal.unit, 0) > 1:
                problem = f'"{name}" reaches {highest:g}, which in {metal.unit} is more metal than'
                raise InputError(f"{problem} rock. Choose the column's unit.", (*key[:-1], "unit"))
        if isinstance(metal.recovery, str):
            listed = model.numbers(metal.recovery, (*key[:-1], "recovery"))
            if not 0 < np.fmax.reduce(listed) <= 100:
                problem = f'"{metal.recovery}" must hold shares up to 1, or percentages up to 100.'
                raise InputError(problem, (*key[:-1], "recovery"))
        if len(names) > 1:
            counts[len(names)] = metal.column
        if len(counts) > 1:
            found = " and ".join(f'{count} for "{name}"' for count, name in counts.items())
            raise InputError(f"Each column needs as many realisations, not {found}.", key)
    if economics.hold_out >= (count := count_realisations(model, economics)):
        problem = (
            f"The model has {counted(count, 'realisation')}, and one must be left to optimise."
        )
        raise InputError(problem, ("economics", "hold_out"))
    if (economics.value is None or economics.stope_cutoff is not None) and model.density is None:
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
