"""Re-checks a network from its tables, the stopes as they were given and the plan's ground.

The solver wraps stopes in boxes and the ground in cells. Here distances are measured to the
stopes' own hulls and to the drawings' own triangles, and drives are cut against outlines.
"""

import math

import numpy as np
import polars as pl

from mineplanner.engine.audit import Checklist
from mineplanner.engine.result import Result
from mineplanner.underground.development import parameters
from mineplanner.underground.development.audit.clearance import check_ground, is_clear
from mineplanner.underground.development.audit.drives import check_drives
from mineplanner.underground.development.audit.survey import (
    ROUNDING,
    Survey,
    are_upright,
)
from mineplanner.underground.development.parameters import DevelopmentRules
from mineplanner.underground.development.sources import Source


def audit(source: Source, rules: DevelopmentRules, result: Result) -> tuple[str, ...]:
    checks, survey = Checklist(), Survey(source, rules, result)
    _check_tree(checks, survey)
    _check_decline(checks, survey)
    check_drives(checks, survey)
    _check_edits(checks, survey)
    extras = result.tables.get("raises_and_bays", survey.table.clear())
    _check_raises_and_bays(checks, survey, extras)
    if source.barriers or source.surfaces:
        check_ground(checks, survey, extras)
    _check_money(checks, survey, extras)
    return checks.passed


def _check_tree(checks: Checklist, survey: Survey) -> None:
    (start, end), parent, rules = survey.lines, survey.parent, survey.rules
    rows, totals = np.arange(len(parent)), survey.result.totals
    checks.require(
        "The segments make one tree from the portal",
        len(survey.row_of) == len(rows)
        and ((parent < rows) & ((parent >= 0) == (rows > 0))).all()
        and np.abs(start - np.vstack([end, np.zeros(3)])[parent]).max() < ROUNDING,
    )
    decline = np.flatnonzero(survey.is_decline)
    checks.require("There is one decline", parent[decline] == np.append(-1, decline)[:-1])
    rise, run = (end - start)[:, 2], np.linalg.norm((end - start)[:, :2], axis=1)
    checks.require(
        "The decline keeps its gradient", np.abs(rise) <= rules.gradient * run + ROUNDING
    )
    checks.require("Drives are level", np.abs(rise[~survey.is_decline]) < ROUNDING)
    junctions = start[~survey.is_decline & survey.is_decline[parent], 2]
    checks.require("Each level has one access", np.diff(np.sort(junctions)) > ROUNDING)
    strike = {"x": survey.source.azimuth + 90, "y": survey.source.azimuth, None: None}[rules.strike]
    asked = rules.strike_azimuth if strike is None else strike
    checks.require(
        "The layout and the strike are those asked for",
        rules.layout in (None, totals["layout"])
        and (asked is None or abs(math.sin(math.radians(asked - totals["strike_azimuth"]))) < 1e-9),
    )


def _check_decline(checks: Checklist, survey: Survey) -> None:
    from scipy.spatial import KDTree  # slow to import

    decline, radius = survey.lines.only(survey.is_decline), survey.measures.min_radius
    steps = (decline.end - decline.start) @ [1, 1j, 0]
    # The turning that has built up beyond what the lengths between the bends allow.
    excess, most = 0.0, 0.0
    for turn, run in zip(np.abs(np.angle(steps[1:] / steps[:-1])), np.abs(steps), strict=False):
        excess = max(0.0, excess - run / radius) + turn
        most = max(most, excess)
    checks.require("The decline keeps its radius", most <= parameters.CHORD / radius + ROUNDING)
    if survey.rules.portal_azimuth is not None:
        bearing = survey.result.totals["strike_azimuth"] + 90 - np.degrees(np.angle(steps[0]))
        off = (bearing - survey.rules.portal_azimuth + 180) % 360 - 180
        checks.require("The decline sets off on its bearing", abs(off) < 1e-4)
    points = decline.points()
    checks.require(
        "The decline keeps its stand-off",
        is_clear(points, survey.stopes, survey.measures.standoff),
    )
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    one, other = KDTree(points).query_pairs(parameters.SELF_PILLAR, output_type="ndarray").T
    checks.require(
        "The decline keeps clear of itself",
        np.abs(along[one] - along[other]) <= parameters.SELF_BEYOND,
    )


def _check_edits(checks: Checklist, survey: Survey) -> None:
    rules, reached = survey.rules, set(survey.access["stope"])
    left = survey.result.tables["unreached"]["stope"]
    checks.require(
        "Every other stope is listed as left",
        sorted(left) == sorted(set(survey.source.stopes["stope"]) - reached)
        and set(survey.result.tables["stopes"]["stope"]) == reached,
    )
    if rules.required:
        checks.require("Required stopes are reached", set(rules.required) <= reached)
    junctions = survey.lines.start[~survey.is_decline & survey.is_decline[survey.parent]]
    for pin in rules.pinned:
        offsets = junctions - survey.placed(np.array([pin.x, pin.y, pin.z]))
        own = offsets[np.abs(offsets[:, 2]) <= parameters.PIN_LEVEL, :2]
        checks.require(
            "Accesses leave the decline at their pins",
            np.hypot(*own.T) <= parameters.PIN_REACH + ROUNDING,
        )


def _check_raises_and_bays(checks: Checklist, survey: Survey, extras: pl.DataFrame) -> None:
    lines, kinds, network = survey.lines_of(extras), extras["kind"].to_numpy(), survey.lines
    joined = network.only(np.array([survey.row_of[name] for name in extras["segment"]], int))
    detour = sum(np.linalg.norm(lines.start - own, axis=1) for own in joined) - joined.length
    is_joined, is_upright = detour < ROUNDING, are_upright(lines)
    if (kinds == "bay").any():
        checks.require("Bays open off the decline", is_joined[kinds == "bay"])
    levels = np.unique(network.end[~survey.is_decline, 2].round(6))
    for kind in survey.rules.raises:
        legs, drives = (lines.only((kinds == kind) & own) for own in (is_upright, ~is_upright))
        # Each leg's foot is at the end of a drive, and so is its top unless it is the highest.
        joints = np.vstack([legs.start, legs.end[np.argsort(legs.end[:, 2])[:-1]]])
        is_fed = (
            np.abs(joints[:, None] - drives.end).max(axis=2).min(axis=1, initial=np.inf) < ROUNDING
        )
        served = np.unique(lines.start[(kinds == kind) & is_joined, 2].round(6))
        spans = np.sort(np.column_stack([legs.start[:, 2], legs.end[:, 2]]), axis=0)
        checks.require(
            "Each raise is joined to every level",
            is_fed.all()
            and np.array_equal(served, levels)
            and len(spans) >= len(levels) - 1
            and np.allclose(spans[: len(levels) - 1], np.column_stack([levels[:-1], levels[1:]])),
        )
        checks.require(
            "Raises keep their stand-off",
            is_clear(legs.points(), survey.stopes, survey.measures.drive_standoff),
        )


def _check_money(checks: Checklist, survey: Survey, extras: pl.DataFrame) -> None:
    measures, lengths, others = survey.measures, survey.lines.length, survey.lines_of(extras)
    costs = lengths * np.where(survey.is_decline, measures.decline_cost, measures.drive_cost)
    more = others.length * np.where(are_upright(others), measures.raise_cost, measures.drive_cost)
    for table, own, cost in ((survey.table, lengths, costs), (extras, others.length, more)):
        rule = "Lengths and costs are the recomputed ones"
        checks.require_equal(rule, table["length"].to_numpy(), own / survey.scale)
        checks.require_equal(rule, table["cost"].to_numpy(), cost)

    from_portal = np.append(lengths, 0.0)
    for row, parent in enumerate(survey.parent):
        from_portal[row] += from_portal[parent]
    kilometres = from_portal[[survey.row_of[name] for name in survey.access["segment"]]] / 1000
    tonnes = survey.source.stopes["tonnes"].fill_null(0).to_numpy()[survey.mined]
    haulage = survey.rules.haulage_cost * tonnes * kilometres
    checks.require_equal(
        "Haulage is the recomputed one",
        survey.result.tables["stopes"]["haulage_cost"].to_numpy(),
        haulage,
    )
    earned = survey.source.money[survey.mined]
    checks.require_objective(survey.result, math.fsum([*earned, *-costs, *-more, *-haulage]))
