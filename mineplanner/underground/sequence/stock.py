"""The stopes that there are to sequence, from a design or from a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError, did_you_mean
from mineplanner.formats.stopelist import read_stope_list
from mineplanner.model.blocks import BlockModel
from mineplanner.model.grid import AXES, Grid, turned
from mineplanner.model.units import Units
from mineplanner.model.valuation import metal_name, value_blocks
from mineplanner.underground import chosen_design
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.stopelist import EXTENTS, extents

MAX_STOPES = 20_000


@dataclass(frozen=True, eq=False)
class Stock:
    """`stopes` has extents, `level`, `volume`, `tonnes`, `value` and `value_std`.

    `outcomes` holds each stope's value in each realisation that risk is judged on, and `shapes`
    the design's tables that say more of the stopes' shapes.
    """

    stopes: pl.DataFrame
    grades: list[str]
    units: Mapping[str, str]
    outcomes: np.ndarray | None = None
    shapes: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    grid: Grid | None = None
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> np.ndarray:
        return self.stopes[name].to_numpy(writable=True)

    def boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """The stopes' lowest and highest corners, along their own axes."""
        low, high = extents(self.stopes)
        azimuth = self.stopes["azimuth"][0] if "azimuth" in self.stopes.columns else 0.0
        centres = turned((low + high) / 2 - low[0], -azimuth)
        return centres - (high - low) / 2, centres + (high - low) / 2


def check_rules(inputs: Inputs, rules: SequenceRules) -> None:
    """A design that is still to be solved is checked when it has been."""
    if rules.stopes is not None or inputs.earlier:
        stock_of(inputs, rules)


def stock_of(inputs: Inputs, rules: SequenceRules) -> Stock:
    if rules.stopes is None:
        advice = "Name a stope list, or run a stope design first."
        stock = _from_design(chosen_design(inputs.earlier, rules.design, advice))
    else:
        try:
            stock = _from_file(inputs, Path(rules.stopes))
        except InputError as error:
            raise InputError(str(error), ("stopes",)) from None
    stopes = stock.stopes
    if not 0 < len(stopes) <= MAX_STOPES:
        raise InputError(
            f"There are {len(stopes):,} stopes; give 1 to {MAX_STOPES:,}.", ("stopes",)
        )
    if stopes["tonnes"].null_count() and (rules.max_tonnes or rules.min_tonnes):
        raise InputError(
            "The stopes have no tonnes. Give a density, or leave this out.",
            ("max_tonnes" if rules.max_tonnes else "min_tonnes",),
        )
    for number, pin in enumerate(rules.pinned):
        if pin.stope not in stopes["stope"]:
            hint = did_you_mean(pin.stope, stopes["stope"])
            raise InputError(
                f'There is no stope "{pin.stope}". {hint}', ("pinned", number, "stope")
            )
    return stock


def _from_design(design: Result) -> Stock:
    stopes, outcomes = design.tables["stopes"], None
    if "value_std" in stopes.columns:
        held = design.tables["realisations"]["held_out"].to_numpy()
        outcomes = (
            design.tables["stope_values"].drop("stope").to_numpy().T[held if held.any() else ~held]
        )
    else:
        stopes = stopes.with_columns(value_std=0.0)
    shapes = {
        name: design.tables[name]
        for name in ("stope_corners", "stope_columns")
        if name in design.tables
    }
    return Stock(stopes, list(design.totals["grades"]), design.units, outcomes, shapes, design.grid)


def _from_file(inputs: Inputs, path: Path) -> Stock:
    (stopes, notes), own = (
        read_stope_list(path),
        inputs.model.units if inputs.has_model else Units(),
    )
    units = dict.fromkeys([*EXTENTS, *AXES], str(own.length)) | {
        "volume": f"{own.length}³",
        "tonnes": own.mass,
        "value": "$",
        "value_std": "$",
    }
    low, high = extents(stopes)
    figures = {
        name: stopes[name].to_numpy() for name in stopes.columns if stopes[name].dtype == pl.Float64
    }
    figures.setdefault("volume", (high - low).prod(axis=1))
    if "tonnes" not in figures and "density" in figures:
        figures["tonnes"] = figures["volume"] * figures["density"] * own.mass_of_water
    simulated = [
        values for name, values in figures.items() if re.fullmatch(r"(?i)value_?\d+", name)
    ]
    outcomes = np.array(simulated) if len(simulated) > 1 else None
    grades: dict[str, np.ndarray] = {}
    if "value" not in figures and outcomes is None:
        outcomes, grades = _valued(inputs, path, figures, own)
        units |= {metal_name(metal): metal.unit for metal in inputs.economics.metals}
    if outcomes is not None:
        figures = {"value": outcomes.mean(axis=0), "value_std": outcomes.std(axis=0)} | figures
    kept = {
        "level": np.unique(-low[:, 2].round(2), return_inverse=True)[1] + 1,
        **{name: figures[name] for name in (*EXTENTS, "azimuth", "volume") if name in figures},
        "tonnes": figures.get("tonnes", np.full(len(stopes), np.nan)),
        **grades,
        "value": figures["value"],
        "value_std": figures.get("value_std", np.zeros(len(stopes))),
    }
    table = stopes.select("stope").with_columns(
        pl.Series(name, own, nan_to_null=True) for name, own in kept.items()
    )
    return Stock(
        table,
        list(grades),
        units,
        outcomes if outcomes is not None and len(outcomes) > 1 else None,
        notes=notes,
    )


def _valued(
    inputs: Inputs, path: Path, figures: dict[str, np.ndarray], units: Units
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Values stopes from their grades and tonnes, as a row of unit blocks of that mass."""
    if "tonnes" not in figures or not inputs.has_economics:
        raise InputError(
            f"{path.name} needs a value column, or tonnes and grades with the plan's economics."
        )
    count = len(figures["tonnes"])
    arrays = {name: own.reshape(count, 1, 1) for name, own in figures.items()}
    model = BlockModel.from_arrays(
        Grid((count, 1, 1), (1 / units.mass_of_water, 1, 1)), arrays, "tonnes"
    )
    values = value_blocks(
        replace(model, name=path.name, units=units),
        inputs.economics.changed(mining_cost_per_depth=0),
    )
    outcomes = np.array([values.realisation(n).value.ravel() for n in values.used])
    return outcomes, {name: grade.ravel() for name, grade in values.grades.items()}
