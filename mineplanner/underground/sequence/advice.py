"""Why a stope cannot be mined, and why there is no sequence."""

from itertools import combinations

import numpy as np

from mineplanner.errors import listing
from mineplanner.underground.sequence.network import Network
from mineplanner.underground.sequence.stock import Stock

LIMITS = ("max_tonnes", "max_backfill")


def why_unmined(network: Network, worth: np.ndarray, stope: int) -> str:
    for name, load, limit in zip(LIMITS, network.loads[:, stope], network.limits, strict=True):
        if load > limit:
            return f"its {load:,.0f} is more than {name}, {limit:,.0f}"
    return (
        "no period has room for it within the rules"
        if worth[stope] > 0
        else "it does not pay at this reliability"
    )


def clash_of_pins(network: Network, stock: Stock) -> str | None:
    """What the pinned stopes break by themselves, if anything."""
    names, pins = stock["stope"], network.pins
    pinned = np.flatnonzero(pins >= 0)
    for period in np.unique(pins[pinned]):
        here = np.flatnonzero(pins == period)
        which = f"{listing(names[here])}, pinned to period {period + 1},"
        for name, load, limit in zip(
            LIMITS, network.loads[:, here].sum(axis=1), network.limits, strict=True
        ):
            if load > limit:
                return f"{which} take {load:,.0f}, which is more than {name}, {limit:,.0f}."
        if len(set(network.group[here])) > 1:
            return f"{which} are on different levels, against one_level_per_period."
        for filled in pinned[pins[pinned] < period]:
            if len(bared := [n for n in here if network.walls[filled, n]]) > 1:
                return (
                    f"{listing(names[bared])}, pinned to period {period + 1}, both expose the "
                    f"fill of {names[filled]}."
                )
    for one, other in combinations(pinned[np.argsort(pins[pinned], kind="stable")], 2):
        if pins[other] - pins[one] < (spacing := network.spacing[one, other]):
            rule = "curing_periods" if spacing > 1 else "the rule on neighbours"
            return f"{names[one]} and {names[other]} are pinned too close in time for {rule}."
        if network.before[other, one]:
            return f"{names[one]} is pinned before {names[other]}, against the order."
    return None


def why_no_sequence(network: Network, stock: Stock, worth: np.ndarray) -> str:
    names, pinned = stock["stope"], network.pins >= 0
    if pinned.any():
        last = int(network.pins.argmax())
        return (
            f"No sequence mines min_tonnes, {network.least:,.0f}, in every period up to "
            f"{network.pins[last] + 1}, "
            f"where {names[last]} is pinned. Lower min_tonnes, or pin it earlier."
        )
    if not (worth > 0).any():
        return "No stope pays at this reliability. Lower it, or check the values and their spread."
    if not (network.fits & (worth > 0)).any():
        paying = np.flatnonzero(worth > 0)
        return (
            f"No stope that pays fits in a period ({listing(names[paying])}). Of "
            f"{names[paying[0]]}, {why_unmined(network, worth, paying[0])}."
        )
    return (
        f"No stopes that may be mined together pay and reach min_tonnes, {network.least:,.0f}. "
        "Lower it."
    )
