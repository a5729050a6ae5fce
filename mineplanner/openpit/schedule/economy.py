"""What every block of an orebody earns and uses at each destination, under a schedule's rules."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineplanner.formats.minelib import Instance
from mineplanner.openpit.ground.orebody import Orebody
from mineplanner.openpit.ground.sources import LEAST_SHARE
from mineplanner.openpit.schedule.mine import Mine, Resource, Stock
from mineplanner.openpit.schedule.parameters import ScheduleRules, each_period
from mineplanner.openpit.schedule.sources import feed_grade


class Limit(NamedTuple):
    """Each block uses its `amount` if it goes to one of the `processes`, at once or later."""

    resource: Resource
    processes: list[int]
    amount: np.ndarray
    least: np.ndarray
    most: np.ndarray


def whole_mine(orebody: Orebody, rules: ScheduleRules) -> Mine:
    """Over all blocks, with no precedences yet."""
    return _from_minelib(orebody.instance) if orebody.instance else _from_model(orebody, rules)


def _from_minelib(own: Instance) -> Mine:
    count, span = own.profits.shape[1], own.most.shape[1]
    # A block that alone takes more than any period has cannot go to that destination.
    room = np.where(own.uses.min(axis=(1, 2)) >= 0, own.most.max(axis=1), np.inf)
    is_too_large = (own.uses * (1 - 1e-9) > room[:, None, None]).any(axis=0)
    names = [f"resource_{n}" for n in range(len(own.uses))]
    names += [f"general_{n}" for n in range(own.general.shape[0])]
    least, most = (
        np.vstack([ends, np.pad(general[:, None], [(0, 0), (0, span - 1)], constant_values=free)])
        for ends, general, free in zip(
            (own.least, own.most), own.general_limits, (-np.inf, np.inf), strict=True
        )
    )
    return Mine(
        np.arange(count),
        np.ones(count, bool),
        own.needs,
        own.profits,
        is_too_large,
        own.uses,
        least,
        most,
        (1 + own.discount_rate) ** -np.arange(float(span)),
        own.destinations,
        tuple(map(Resource, names)),
        general=own.general if own.general.shape[0] else None,
    )


def _from_model(orebody: Orebody, rules: ScheduleRules) -> Mine:
    assert rules.periods and orebody.terrain
    blocks = np.arange(len(orebody.is_rock))
    tonnes, pile = orebody.contents(blocks)["tonnes"], _piles(orebody, rules)
    names, profits, margin = profits_of(orebody, rules, pile)
    limits = _limits(orebody, rules, tonnes)
    uses, later = np.zeros((len(limits), *profits.shape)), np.zeros((len(limits), len(blocks)))
    fed = np.array([*fed_processes(rules), -1])[pile]
    for number, limit in enumerate(limits):
        uses[number, limit.processes] = limit.amount
        later[number] = limit.amount * np.isin(fed, limit.processes)
    uses[0] = tonnes
    stock = None
    if rules.stockpiles:
        stock = Stock(len(rules.process_names), len(rules.stockpiles), pile, tonnes, margin, later)
        for number, own in enumerate(rules.stockpiles):
            if own.capacity is not None:
                row = [limit.resource.name for limit in limits].index(f"capacity of {own.name}")
                later[row] = tonnes * (pile == number)
    return Mine(
        blocks,
        orebody.is_rock,
        sparse.csr_array((0, 0)),
        profits,
        np.zeros(profits.shape, bool),
        uses,
        np.array([limit.least for limit in limits]),
        np.array([limit.most for limit in limits]),
        (1 + rules.discount_rate) ** -np.arange(float(rules.periods)),
        names,
        tuple(limit.resource for limit in limits),
        is_whole=orebody.terrain.share.ravel() >= 1 - LEAST_SHARE,
        swell=rules.swell,
        stock=stock,
    )


def fed_processes(rules: ScheduleRules) -> list[int]:
    """For each stockpile."""
    return [
        rules.process_names.index(own.process) if own.process else 0 for own in rules.stockpiles
    ]


def profits_of(
    orebody: Orebody, rules: ScheduleRules, pile: np.ndarray
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The destinations, each block's profit at them, and its margin when taken from its `pile`."""
    outlets, blocks = orebody.outlets, np.arange(len(pile))
    assert outlets
    tonnes, margin = orebody.contents(blocks)["tonnes"], np.zeros(len(pile))
    # A block that has no value of its own at a process saves no dump cost by going there.
    processed = outlets.processed - rules.dump_cost * tonnes * outlets.is_only_waste
    profits = dict(zip(rules.process_names, processed, strict=True))
    dumped = outlets.dumped - rules.dump_cost * tonnes
    if rules.stockpiles:
        profits["stockpile"] = dumped  # or a pile that is never taken back would be a free dump
        for number, own in enumerate(_margins(orebody, rules)):
            margin[pile == number] = own[pile == number]
    profits["dump"] = dumped
    # Waste returns to the pit only if that is cheaper.
    if rules.backfill_cost is not None and rules.backfill_cost < rules.dump_cost:
        profits["backfill"] = outlets.dumped - rules.backfill_cost * tonnes
    return tuple(profits), np.array(list(profits.values())), margin


def _margins(orebody: Orebody, rules: ScheduleRules) -> list[np.ndarray]:
    """For each stockpile, what each block would earn when taken back from it."""
    outlets, tonnes = orebody.outlets, orebody.contents(np.arange(len(orebody.is_rock)))["tonnes"]
    assert outlets
    return [
        outlets.processed[process] - outlets.dumped - own.rehandling_cost * tonnes
        for own, process in zip(rules.stockpiles, fed_processes(rules), strict=True)
    ]


def _piles(orebody: Orebody, rules: ScheduleRules) -> np.ndarray:
    """A stockpile takes the blocks of its band that would still pay when taken back."""
    assert orebody.values and orebody.outlets
    pile, grade = np.full(len(orebody.is_rock), -1), orebody.values.head_grade
    grade = np.zeros(len(pile)) if grade is None else grade.ravel().round(9)
    has_mass = orebody.contents(np.arange(len(pile)))["tonnes"] > 0
    for number, margin in enumerate(_margins(orebody, rules)):
        (low, high), pays = (
            rules.stockpiles[number].band,
            margin > 1e-12 * np.abs(orebody.outlets.dumped),
        )
        pile[(grade >= low) & (grade < high) & pays & has_mass] = number
    return pile


def _limits(orebody: Orebody, rules: ScheduleRules, tonnes: np.ndarray) -> list[Limit]:
    """The first is on all that is mined."""
    assert rules.periods and orebody.values
    span, everywhere = rules.periods, list(range(len(rules.process_names)))
    capacities = [
        ("mined", [], rules.min_mined, rules.max_mined),
        ("processed", everywhere, rules.min_processed, rules.max_processed),
        *(
            (f"processed of {own.name}", [number], own.min_processed, own.max_processed)
            for number, own in enumerate(rules.processes)
            if own.min_processed or own.max_processed is not None
        ),
    ]
    limits, free = [], np.full(span, -np.inf)
    for name, processes, least, most in capacities:
        low, high = each_period(least, span, 0), each_period(most, span, np.inf)
        limits.append(Limit(Resource(name), processes, tonnes, np.where(low > 0, low, free), high))
    for own in rules.stockpiles:
        if own.capacity is not None:
            resource = Resource(f"capacity of {own.name}", "held")
            limits.append(Limit(resource, [], tonnes, free, np.full(span, own.capacity)))
    for blend in rules.feed_grades:
        grade = feed_grade(orebody.values, blend.column).ravel()
        for sign, word, given in ((1, "maximum", blend.max), (-1, "minimum", blend.min)):
            ends = each_period(given, span, np.nan)
            for end in np.unique(ends[~np.isnan(ends)]):
                limits += [
                    Limit(
                        Resource(f"the {word} {blend.column} of {end:g} at {name}", "blend"),
                        [number],
                        sign * tonnes * (grade - end),
                        free,
                        np.where(ends == end, 0.0, np.inf),
                    )
                    for number, name in enumerate(rules.process_names)
                    if blend.process in (None, name)
                ]
    return limits
