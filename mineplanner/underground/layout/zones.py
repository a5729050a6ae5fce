"""Divides a model into geotechnical zones, each with its own geometry."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mineplanner.engine.task import Inputs
from mineplanner.errors import InputError, counted, listing
from mineplanner.model.blocks import BlockModel
from mineplanner.model.checking import count_realisations
from mineplanner.model.economics import Economics
from mineplanner.underground.layout.geometry import (
    Geometry,
    fit_to_model,
    locked_boxes,
    sections_of,
)
from mineplanner.underground.layout.parameters import ZONE_KEYS, StopeRules

MOST_ZONES = 50


@dataclass(frozen=True, eq=False)
class Domain:
    """One zone, or the whole of a model with none. `foreign` marks the other zones' blocks.

    A cell that the model leaves out is in no zone, and any zone's stopes may take it.
    """

    name: str | None
    rules: StopeRules
    geometry: Geometry
    foreign: np.ndarray


def zone_codes(model: BlockModel, column: str) -> tuple[list[str], np.ndarray]:
    """The zones' names, and each listed block's position among them."""
    own = model.columns[model.find(column, ("zone_column",))]
    if blank := int(np.isnan(own.values).sum()):
        problem = (
            f'"{column}" is blank in {counted(blank, "block")}. Give every listed block a zone.'
        )
        raise InputError(problem, ("zone_column",))
    codes = np.unique(own.values)
    if len(codes) > MOST_ZONES:
        problem = (
            f'"{column}" holds {len(codes):,} different values; the limit is {MOST_ZONES} zones.'
        )
        raise InputError(problem, ("zone_column",))
    names = [own.labels[int(code)] if own.labels else f"{code:.15g}" for code in codes]
    return names, np.searchsorted(codes, own.values)


def domains_of(model: BlockModel, economics: Economics, rules: StopeRules) -> list[Domain]:
    """Raises an `InputError` for rules that do not suit the model."""
    if rules.zone_column is None:
        return [
            Domain(
                None, rules, fit_to_model(model, economics, rules), np.zeros(model.grid.shape, bool)
            )
        ]
    names, codes = zone_codes(model, rules.zone_column)
    given = [zone.zone for zone in rules.zones]
    if lacking := [
        f"{name} ({counted(int((codes == n).sum()), 'block')})"
        for n, name in enumerate(names)
        if name not in given
    ]:
        problem = f'Zone {listing(lacking)} of "{rules.zone_column}" has no rules.'
        raise InputError(
            f"{problem} Add it, with is_mined = false if no stope may lie there.", ("zones",)
        )
    zones = model.on_grid(codes, -1)
    boxes = locked_boxes(model, rules)
    zone_of_lock = [_zone_of_box(zones, box, number) for number, box in enumerate(boxes)]
    domains, clearances = [], np.zeros((len(boxes), 3), int)
    for number, zone in enumerate(rules.zones):
        if zone.zone not in names or zone.zone in given[:number]:
            problem = f'List each zone of "{rules.zone_column}" once: {listing(names, MOST_ZONES)}.'
            raise InputError(problem, ("zones", number, "zone"))
        code = names.index(zone.zone)
        locks = [n for n, own in enumerate(zone_of_lock) if own == code]
        if not zone.is_mined:
            for lock in locks:
                problem = f"Locked stope {lock + 1} lies in zone {zone.zone}, which is not mined."
                raise InputError(f"{problem} Unlock it, or mine the zone.", ("locked", lock))
            continue
        own = rules.in_zone(zone).model_copy(
            update={"locked": tuple(rules.locked[n] for n in locks)}
        )
        try:
            geometry = fit_to_model(model, economics, own, locks)
        except InputError as error:
            is_own = error.key[0] in ZONE_KEYS and getattr(zone, str(error.key[0])) is not None
            raise error.under("zones", number) if is_own else error from None
        clearances[locks] = geometry.clearances
        domains.append(Domain(zone.zone, own, geometry, (zones >= 0) & (zones != code)))
    if not domains:
        raise InputError("No zone is mined. Allow at least one.", ("zones",))
    for one, other in combinations(range(len(boxes)), 2):
        between = np.maximum(boxes[one, :3] - boxes[other, 3:], boxes[other, :3] - boxes[one, 3:])
        is_near = (between < clearances[[one, other]].max(axis=0)).all()
        if is_near and zone_of_lock[one] != zone_of_lock[other]:
            problem = (
                f"Locked stopes {one + 1} and {other + 1} lack the pillar between their zones."
            )
            raise InputError(f"{problem} Unlock one.", ("locked", other))
    return domains


def check_layout(inputs: Inputs, rules: StopeRules) -> None:
    """Everything that can be said against the rules before solving."""
    domains = domains_of(inputs.model, inputs.economics, rules)
    if rules.stacked or rules.has_lines:
        sections_of(inputs.model, rules, domains[0].geometry)
    if (
        rules.capacity
        and rules.capacity.metal_penalty
        and inputs.economics.stope_cutoff is not None
    ):
        problem = "A penalty on metal would bring in stopes below the cut-off. Leave one out."
        raise InputError(problem, ("capacity", "metal_penalty"))
    is_in_metal = inputs.economics.stope_cutoff is not None and not inputs.economics.is_priced
    if (rules.access and is_in_metal) or (rules.capacity and not inputs.economics.gives_profit):
        problem = "This needs prices and costs. Add them to the economics, or leave it out."
        raise InputError(problem, ("capacity" if rules.capacity else "access",))
    grid, capacity = inputs.model.grid, rules.capacity
    shafts = rules.access.shafts if rules.access else ()
    for number, shaft in enumerate(shafts):
        if shaft.z >= grid.origin[2] + grid.extent[2]:
            continue
        paying = np.flatnonzero((inputs.stope_values.value > 0).any(axis=(0, 1)))
        top = grid.origin[2] + paying.max(initial=0) * grid.block_size[2]
        if shaft.z < top:
            problem = (
                f"The collar, at {shaft.z:g}, is below ore at {top:g}. Give the elevation of the "
                "shaft's top."
            )
            raise InputError(problem, ("access", "shafts", number, "z"))
    weighs = any(shaft.capacity is not None for shaft in shafts) or (
        capacity and capacity.processing is not None
    )
    if inputs.economics.value is not None and (weighs or (capacity and capacity.metal_penalty)):
        problem = "Penalties on tonnes and metal need prices and costs, not a ready value."
        raise InputError(problem, ("capacity",) if capacity else ("access", "shafts"))
    if rules.compare_with_slice and count_realisations(inputs.model, inputs.economics) < 2:
        raise InputError(
            'The comparison needs realisations, such as a grade column "au_*".',
            ("compare_with_slice",),
        )


def _zone_of_box(zones: np.ndarray, box: np.ndarray, number: int) -> int:
    inside = np.setdiff1d(zones[tuple(map(slice, box[:3], box[3:]))], [-1])
    if len(inside) != 1:
        problem = f"Locked stope {number + 1} does not lie in one zone. Unlock it."
        raise InputError(problem, ("locked", number))
    return int(inside[0])
