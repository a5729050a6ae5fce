"""Turns a block model and its economics into the tonnes, metal and value of every cell.

    value = tonnes * (sum over metals of grade * recovery * (price - selling cost) - costs)

A cell that the model leaves out, or whose grade is missing, is waste: it earns nothing and costs
money to mine.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mineplanner.errors import InputError, Key, counted
from mineplanner.model.blocks import BlockModel
from mineplanner.model.checking import check_columns, count_realisations
from mineplanner.model.economics import Economics, Metal
from mineplanner.model.grid import Grid

Amount = np.ndarray | float
# No block earns or weighs this much. Costs may be far greater, since a huge one bars a block.
MOST_GAIN, MOST_LOSS = 1e20, 1e100


@dataclass(frozen=True, eq=False)
class BlockValues:
    """Arrays of the grid's shape; with realisations, their means over those `used`.

    `tonnes` is None when the model has no density, and `revenue` and `mining`, the block's
    earnings and mining cost, are None beside a ready value. `grades` is keyed by each metal's
    name, and `head_grade` is their equivalent in the first metal. `processed` is the share of
    realisations in which a block reaches the cut-off.

    With a `stope_cutoff`, and only for stope designs, `value` is what a block holds above it. Its
    real `profit` is then apart, and is None without prices and costs.
    """

    model: BlockModel
    economics: Economics
    value: np.ndarray
    tonnes: np.ndarray | None
    grades: Mapping[str, np.ndarray]
    head_grade: np.ndarray | None
    revenue: np.ndarray | None
    mining: np.ndarray | None
    processed: Amount
    used: range
    notes: tuple[str, ...] = ()
    is_above_cutoff: bool = False
    profit: np.ndarray | None = None

    @property
    def unit(self) -> str:
        """That of `value`."""
        first = self.economics.metals[0] if self.is_above_cutoff else None
        return first.metal_unit if first and not first.margin else "$"

    @property
    def realisation_count(self) -> int:
        return count_realisations(self.model, self.economics)

    def realisation(self, number: int) -> "BlockValues":
        """The values of one realisation, counted from 0. They are not kept, to spare memory."""
        return self.on(self.model, range(number, number + 1))

    def on(self, model: BlockModel, used: range) -> "BlockValues":
        """Other blocks, or other realisations, valued in the same way."""
        valued = value_for_stopes if self.is_above_cutoff else value_blocks
        return valued(model, self.economics, used)

    @property
    def weight(self) -> np.ndarray:
        """What grades and shares are weighted by: tonnes, or volume when there are none."""
        if self.tonnes is not None:
            return self.tonnes
        return np.broadcast_to(self.model.grid.block_volume, self.value.shape)

    @cached_property
    def waste_share(self) -> np.ndarray:
        """The share of each cell's tonnes that is below the cut-off or, without one, does not pay.

        A re-blocked or partly filled cell is judged by the rock in it, and not by its mean.
        """
        if self.model.fill is not None or self.model.sub_blocks is not None:
            return np.clip(1 - _paying_rock(self), 0, 1).round(12)
        if self.economics.cutoff is not None and self.head_grade is not None:
            return 1.0 * (self.head_grade < self.economics.cutoff)
        return 1.0 * (self.value <= 0)


def value_blocks(
    model: BlockModel, economics: Economics, used: range | None = None, is_averaged: bool = False
) -> BlockValues:
    """Values every cell of the model's grid, over the realisations that are not held out.

    `is_averaged` values their mean grades instead, as one would an estimated model.
    """
    if not economics.gives_profit:
        problem = "This task needs prices and costs; a cut-off alone serves only stope designs."
        raise InputError(f"{problem} Add them.", ("economics",))
    return _valued(model, economics, used, is_averaged)


def value_for_stopes(
    model: BlockModel, economics: Economics, used: range | None = None, is_averaged: bool = False
) -> BlockValues:
    """As `value_blocks`, but by the `stope_cutoff` if there is one."""
    values = _valued(model, economics, used, is_averaged)
    if economics.stope_cutoff is None:
        return values
    assert values.head_grade is not None and values.tonnes is not None
    first = economics.metals[0]
    rate = revenue_per_grade(model, first) or model.units.metal_in_rock(
        first.unit, first.price_unit
    )
    value = (values.head_grade - economics.stope_cutoff) * values.tonnes * rate
    if not value.min() > -MOST_LOSS:
        raise InputError("This is far too large.", ("economics", "stope_cutoff"))
    if not economics.gives_profit:
        return replace(values, value=value, is_above_cutoff=True, revenue=None, mining=None)
    return replace(values, value=value, is_above_cutoff=True, profit=values.value)


@np.errstate(over="ignore", invalid="ignore")  # an overflow is refused below
def _valued(
    model: BlockModel, economics: Economics, used: range | None, is_averaged: bool
) -> BlockValues:
    if used is None:
        check_columns(model, economics)
        used = range(count_realisations(model, economics) - economics.hold_out)
    notes: list[str] = []
    tonnes, graded_share = block_tonnes(model, notes)
    mining, processing = (
        _cost(model, getattr(economics, n), n, notes) for n in ("mining_cost", "processing_cost")
    )
    if economics.mining_cost_per_depth:
        elevations = (
            model.grid.origin[2] + (np.arange(model.grid.shape[2]) + 0.5) * model.grid.block_size[2]
        )
        mining = mining + economics.mining_cost_per_depth * depth_of(elevations, model, economics)

    grades = {metal_name(metal): np.zeros(model.grid.shape) for metal in economics.metals}
    factors = dict(zip(grades, _equivalent_factors(model, economics), strict=True))
    # What a unit of each grade earns in a tonne of each block.
    rates = {
        metal_name(m): m.revenue_per_grade(model.units) * recovery_column(model, m, notes)
        for m in economics.metals
    }
    earned: Amount = 0.0
    processed: Amount = 0.0
    for realisation in used if grades else ():
        own = {
            metal_name(m): _grade(model, m, realisation) * graded_share for m in economics.metals
        }
        for name, grade in own.items():
            grades[name] += grade / len(used)
        if economics.cutoff is not None and not is_averaged:
            equivalent = sum(factors[name] * grade for name, grade in own.items())
            sold = sum(rates[name] * grade for name, grade in own.items())
            earned += np.where(equivalent >= economics.cutoff, sold, 0) / len(used)
            processed += (equivalent >= economics.cutoff) / len(used)
    notes += _missing_grades(model, economics)
    head_grade = np.asarray(sum(factors[name] * grade for name, grade in grades.items()))
    if economics.cutoff is None or is_averaged:
        processed = 1.0 if economics.cutoff is None else 1.0 * (head_grade >= economics.cutoff)
        earned = processed * sum(rates[name] * grade for name, grade in grades.items())

    revenue = mined = None
    if economics.value is None:
        assert tonnes is not None
        revenue = earned * tonnes
        mined = mining * tonnes
        value = revenue - mined - processed * processing * tonnes
    else:
        waste = (
            None
            if economics.mining_cost is None or tonnes is None
            else -(mining + processing) * tonnes
        )
        names = model.matching(economics.value)
        own_values = (
            _ready_value(model, names[n % len(names)], economics.waste_value, waste, notes)
            for n in used
        )
        value = np.asarray(sum(own_values)) / len(used)
    _check_size(economics, value, tonnes, revenue)
    head = head_grade if grades else None
    return BlockValues(
        model,
        economics,
        value,
        tonnes,
        grades,
        head,
        revenue,
        mined,
        processed,
        used,
        tuple(notes[:12]),
    )


def _check_size(
    economics: Economics, value: np.ndarray, tonnes: np.ndarray | None, revenue: np.ndarray | None
) -> None:
    """Refuses numbers so large that sums of them would overflow."""
    if tonnes is not None and not tonnes.max() < MOST_GAIN:
        problem = f"A block would weigh {tonnes.max():.3g}. Check the densities and the block size."
        raise InputError(problem, ("model", "density"))
    if revenue is not None and not revenue.max() < MOST_GAIN:
        dearest = int(np.argmax([metal.price or 0 for metal in economics.metals]))
        problem = f"A block would earn more than the limit of {MOST_GAIN:g}."
        raise InputError(
            f"{problem} Check the price and its unit.", ("economics", "metals", dearest, "price")
        )
    if not -MOST_LOSS < value.min() <= value.max() < MOST_GAIN:
        keys = ("mining_cost", "processing_cost", "mining_cost_per_depth", "waste_value")
        sizes = {k: abs(own) for k in keys if isinstance(own := getattr(economics, k), float)}
        key = max(sizes, key=sizes.__getitem__) if sizes and value.max() < MOST_GAIN else "value"
        problem = f"A block's value would lie outside {-MOST_LOSS:g} to {MOST_GAIN:g}."
        raise InputError(f"{problem} Give a smaller number.", ("economics", key))


def _paying_rock(values: BlockValues) -> np.ndarray:
    """Over the grid, the share of each cell's tonnes that is ore, judged before any dilution."""
    model, economics, rock = values.model, values.economics, values.model.sub_blocks
    columns = model.columns if rock is None else rock.columns
    if economics.value is not None and not values.is_above_cutoff:
        names = model.matching(economics.value)
        is_ore = np.mean([columns[names[n % len(names)]].values for n in values.used], axis=0) > 0
    else:
        # The rock is valued as a row of unit blocks of unit density.
        count = len(model.cells) if rock is None else len(rock.masses)
        row = Grid((count, 1, 1), (1.0, 1.0, 1.0))
        plain = BlockModel(row, np.arange(count), columns, density=1.0, units=model.units)
        shallow = economics.model_copy(update={"mining_cost_per_depth": 0, "value": None})
        own = replace(values, economics=shallow).on(plain, values.used)
        elevations = model.grid.centres(model.cells)[:, 2] if rock is None else rock.elevations
        extra = economics.mining_cost_per_depth * depth_of(elevations, model, economics)
        extra *= not values.is_above_cutoff
        deeper = replace(own, value=own.value - extra[:, None, None] * own.weight)
        is_ore = deeper.waste_share.ravel() == 0
    ore = is_ore if rock is None else rock.mean(is_ore, len(model.cells))
    return model.on_grid(ore, 0.0) * block_tonnes(model, [])[1]


def depth_of(elevations: np.ndarray | float, model: BlockModel, economics: Economics) -> np.ndarray:
    top = model.grid.origin[2] + model.grid.extent[2] - model.padding[2] * model.grid.block_size[2]
    surface = top if economics.surface_elevation is None else economics.surface_elevation
    return np.maximum(surface - np.asarray(elevations), 0)


def mean_cost(model: BlockModel, cost: float | str | None) -> float:
    """A cost a tonne as one number; a column counts at its mean."""
    return float(np.nanmean(model.numbers(cost))) if isinstance(cost, str) else cost or 0.0


def break_even_grade(model: BlockModel, economics: Economics) -> float | None:
    """The equivalent grade that pays for mining and processing; cost columns at their mean."""
    if economics.value is not None or not economics.gives_profit:
        return None
    costs = mean_cost(model, economics.mining_cost) + mean_cost(model, economics.processing_cost)
    return costs / revenue_per_grade(model, economics.metals[0])


def recovery_column(model: BlockModel, metal: Metal, notes: list[str]) -> Amount:
    """Over the grid, as shares; 1 if the recovery is a number."""
    if not isinstance(metal.recovery, str):
        return 1.0
    shares = _filled(model, metal.recovery, ("economics", "metals"), None, notes)[0]
    if shares.max() <= 1:
        return shares
    notes.append(f'"{metal.recovery}" was taken as a percentage.')
    return shares / 100


def revenue_per_grade(model: BlockModel, metal: Metal) -> float:
    """With a recovery column at its mean, which is what equivalent grades rest on."""
    if not isinstance(metal.recovery, str):
        return metal.revenue_per_grade(model.units)
    listed = model.numbers(metal.recovery)
    mean = listed[listed >= 0].mean() / (100 if np.fmax.reduce(listed) > 1 else 1)
    return metal.revenue_per_grade(model.units) * float(mean)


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


def waste_density(model: BlockModel) -> float | None:
    """The density of the blocks that lack one, and of the cells that the model leaves out."""
    if model.density is None:
        return None
    if model.default_density or not isinstance(model.density, str):
        return model.default_density or float(model.density)
    listed = model.numbers(model.density)
    return float(np.median(listed[listed >= 0])) if (listed >= 0).any() else None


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
        blocks, source = (
            counted(lacking, "block"),
            "its median" if default is None else "that of waste",
        )
        notes.append(f'{blocks} of the grid with no "{name}": taken as {stand_in:g}, {source}.')
    return model.on_grid(np.where(known, listed, stand_in), stand_in), stand_in


def _grade(model: BlockModel, metal: Metal, realisation: int) -> np.ndarray:
    names = model.matching(metal.column)
    return model.on_grid(np.fmax(model.numbers(names[realisation % len(names)]), 0.0), 0.0)


def _missing_grades(model: BlockModel, economics: Economics) -> Iterator[str]:
    for metal in economics.metals:
        listed = model.numbers(model.matching(metal.column)[0])
        if lacking := len(listed) - int(np.count_nonzero(listed >= 0)):
            blocks = counted(lacking, "block")
            yield f'"{metal.column}" is missing or negative in {blocks}, taken as a grade of 0.'


def _equivalent_factors(model: BlockModel, economics: Economics) -> list[float]:
    """How much grade of the first metal earns the same as one unit of each metal's grade."""
    revenues = [revenue_per_grade(model, metal) for metal in economics.metals]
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
