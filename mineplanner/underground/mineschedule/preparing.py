"""Gives the work of either source, and checks the rules against it."""

from dataclasses import replace

import numpy as np
import polars as pl

from mineplanner.errors import InputError, did_you_mean
from mineplanner.model.valuation import metal_name
from mineplanner.underground.mineschedule.columns import PERIOD_COLUMNS, PHYSICALS
from mineplanner.underground.mineschedule.making import made_work
from mineplanner.underground.mineschedule.parameters import (
    DAILY_LIMITS,
    MAX_ACTIVITIES,
    ScheduleRules,
)
from mineplanner.underground.mineschedule.sources import Listed, Source
from mineplanner.underground.mineschedule.work import Work

_KEPT = ("activity", "kind", "level", "days", "earliest", "value", "value_std", *PHYSICALS[:3])


def checked_work(source: Source, rules: ScheduleRules) -> Work:
    """Quick enough for a dialog, since made activities are not yet linked."""
    work = _listed(source, rules) if isinstance(source, Listed) else made_work(source, rules)
    if len(work) > MAX_ACTIVITIES:
        raise InputError(
            f"There are {len(work):,} activities; the limit is {MAX_ACTIVITIES:,}.", ("step",)
        )
    _check_columns(work, rules)
    _check_edits(work, rules)
    return _with_metal(work, source)


def _listed(source: Listed, rules: ScheduleRules) -> Work:
    listed, frame, outcomes = source.activities, source.activities.frame, None
    resources = {}
    for number, own in enumerate(rules.resources):
        try:
            resources[own.name] = listed.column(own.name, "name")
        except InputError as error:
            raise error.under("resources", number) from None
    metals = [metal_name(own) for own in source.economics.metals] if source.economics else []
    usual = [name for name in (*metals, "grade") if frame.schema.get(name) == pl.Float64]
    grades = [listed.column(name, "grade") for name in filter(None, [rules.grade, *usual])]
    grades = list(dict.fromkeys(grades)) if "ore" in frame.columns else []
    if listed.realisations:
        outcomes = frame.select(listed.realisations).to_numpy().T
        figures = {"value": outcomes.mean(axis=0), "value_std": outcomes.std(axis=0)}
        frame = frame.with_columns(
            **{n: own for n, own in figures.items() if n not in frame.columns}
        )
    places = [axis for axis in "xyz" if frame.schema.get(axis) == pl.Float64]
    kept = dict.fromkeys([*_KEPT, *resources.values(), *grades, *places * (len(places) == 3)])
    activities = frame.select(name for name in kept if name in frame.columns)
    if rules.z_direction == "down" and "z" in activities.columns:
        activities = activities.with_columns(-pl.col("z"))
    notes = [*listed.notes, *source.links.notes]
    notes += ["No links were given, so no activity waits for another."] * (rules.links is None)
    return Work(
        activities,
        source.links.frame,
        resources,
        grades,
        outcomes,
        notes=tuple(notes),
        where=lambda rows: f"{listed.table.name}, {listed.table.where(rows)}",
    )


def _check_columns(work: Work, rules: ScheduleRules) -> None:
    needs = {key: name for name, key in DAILY_LIMITS.items()}
    needs |= dict.fromkeys(("min_ore_a_day", "grade", "min_grade", "max_grade"), "ore")
    for key, name in (*needs.items(), ("max_levels", "ore"), ("max_levels", "level")):
        if getattr(rules, key) and name not in work:
            advice = f"Name it as {name}_column" if name in ("ore", "level") else "Add one"
            raise InputError(
                f'The activities have no column "{name}". {advice}, or leave this out.', (key,)
            )
    if (rules.min_grade or rules.max_grade) and not work.grades:
        raise InputError("The activities have no grade. Name its column.", ("grade",))
    if rules.grade and (
        work.grades[0] in PERIOD_COLUMNS or work.grades[0] in work.resources.values()
    ):
        raise InputError(f'"{rules.grade}" cannot be a grade. Choose another column.', ("grade",))
    if rules.max_levels and len(rows := np.flatnonzero(work.is_stoping & (work.levels < 0))):
        raise InputError(
            f"{work.names[int(rows[0])]} has ore and no level. Give it one.", ("max_levels",)
        )
    starts = [(work.resources[own.name], own.from_period) for own in rules.resources]
    for number, start in enumerate(starts):
        if start in starts[:number]:
            raise InputError(
                "This column has a limit already. Keep one.", ("resources", number, "name")
            )


def _check_edits(work: Work, rules: ScheduleRules) -> None:
    places: list[tuple[str, tuple[str | int, ...]]] = [
        *((own.activity, ("fixed", number, "activity")) for number, own in enumerate(rules.fixed)),
        *((name, (key,)) for key in ("done", "forbidden") for name in getattr(rules, key)),
    ]
    known = set(work.names) if places else set()
    for name, key in places:
        if name not in known:
            hint = did_you_mean(name, work.names.head(20_000))
            raise InputError(f'There is no activity "{name}". {hint}', key)


def _with_metal(work: Work, source: Source) -> Work:
    """Gives each grade that the economics know its unit, and its metal in the unit of the price."""
    activities, units = work.activities, dict(work.units)
    for metal in source.economics.metals if source.economics else ():
        name = metal_name(metal)
        if name in work.grades and f"{name}_metal" not in work:
            in_rock = source.units.metal_in_rock(metal.unit, metal.price_unit)
            held = (pl.col(name) * pl.col("ore") * in_rock).alias(f"{name}_metal")
            activities = activities.with_columns(held)
            units |= {name: metal.unit, f"{name}_metal": metal.price_unit}
    return replace(work, activities=activities, units=units)
