"""What each block is worth at the mill and at the dump, for every open-pit tool."""

from dataclasses import dataclass

import numpy as np

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError
from mineplanner.model.blocks import BlockModel
from mineplanner.model.checking import check_columns, count_realisations
from mineplanner.model.economics import Economics
from mineplanner.model.valuation import BlockValues, depth_of, value_blocks


@dataclass(frozen=True, eq=False)
class Worth:
    """Arrays of the grid's shape, before any haulage of waste.

    A block that `is_only_waste` has no ready value of its own at the mill, and gains nothing there.
    """

    values: BlockValues
    milled: np.ndarray
    dumped: np.ndarray
    is_only_waste: np.ndarray


def open_pit_values(inputs: Inputs) -> BlockValues:
    """The blocks' values without what the economics say for stopes alone."""
    model, economics, values = inputs.model, inputs.economics, inputs.values
    # These tools choose each block's destination themselves.
    own = economics.changed(cutoff=None, stope_cutoff=None)
    if economics.value is not None and economics.dump_value is None:
        own = own.changed(processing_cost=None)  # a block with no value is dumped, not processed
    return values if own == economics else value_blocks(model, own)


def worth_of(inputs: Inputs) -> Worth:
    return worth_from(open_pit_values(inputs))


def worth_from(values: BlockValues) -> Worth:
    model, economics, value = values.model, values.economics, values.value
    if values.mining is not None:
        return Worth(values, value, -values.mining, np.zeros(value.shape, bool))
    if economics.dump_value is None:
        # A ready value of 0 or less is a waste block's own. Ore that is dumped still pays mining.
        return Worth(values, value, np.where(value > 0, -_mining(values), value), value <= 0)
    check_dump_value(model, economics)
    dumped = value_blocks(model, _as_waste(economics), values.used).value
    has_value = np.zeros(len(model.cells), bool)
    names = model.matching(economics.value or "")
    for number in values.used:
        has_value |= ~np.isnan(model.numbers(names[number % len(names)]))
    is_only_waste = model.on_grid(has_value, 0.0) == 0
    return Worth(
        values, np.where(is_only_waste, np.minimum(value, dumped), value), dumped, is_only_waste
    )


def check_dump_value(model: BlockModel, economics: Economics) -> None:
    if economics.dump_value is None:
        return
    key = ("economics", "dump_value")
    try:
        check_columns(model, _as_waste(economics))
    except InputError as error:
        raise InputError(error.problem, key) from None
    count, needed = len(model.matching(economics.dump_value)), count_realisations(model, economics)
    if count not in (1, needed):
        problem = f"This matches {count} columns. Give one, or one for each realisation ({needed})."
        raise InputError(problem, key)


def _as_waste(economics: Economics) -> Economics:
    """Economics whose ready value is the value as waste."""
    return economics.changed(
        value=economics.dump_value, dump_value=None, metals=(), processing_cost=None, hold_out=0
    )


def _mining(values: BlockValues) -> np.ndarray:
    """Each block's mining cost, beside a ready value."""
    model, economics, grid = values.model, values.economics, values.model.grid
    if values.tonnes is None:
        return np.zeros(grid.shape)
    if isinstance(economics.mining_cost, str):
        given = model.on_grid(model.numbers(economics.mining_cost))
        rate = np.where(given >= 0, given, np.median(given[given >= 0]))
    else:
        rate = np.array(economics.mining_cost or 0.0)
    elevations = grid.centres(np.arange(grid.shape[2]))[:, 2]
    depths = depth_of(elevations, model, economics)
    return (rate + economics.mining_cost_per_depth * depths) * values.tonnes
