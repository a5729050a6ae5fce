"""Solves a stope layout by the method that its rules name.

Each method is imported where it is used, so that a plain layout does not compile the others.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from mineplanner.engine.progress import Progress
from mineplanner.engine.result import Result
from mineplanner.engine.risk import risk_profile
from mineplanner.errors import NoSolutionError
from mineplanner.model.faces import CORNERS
from mineplanner.model.valuation import BlockValues, value_for_stopes
from mineplanner.underground.layout.candidates import Ground
from mineplanner.underground.layout.geometry import sections_of
from mineplanner.underground.layout.memory import Memory
from mineplanner.underground.layout.parameters import StopeRules
from mineplanner.underground.layout.result import layout_result
from mineplanner.underground.layout.search import search_levels
from mineplanner.underground.layout.site import Floor, Layout, Site
from mineplanner.underground.layout.ultimate import with_ultimate_limits
from mineplanner.underground.stopes.advice import why_nothing_pays
from mineplanner.underground.stopes.grade_limits import screen_of
from mineplanner.underground.stopes.risk import outcomes
from mineplanner.underground.stopes.why import Candidate


def solve(values: BlockValues, rules: StopeRules, progress: Progress) -> Result:
    """The best layout found within the gap and the time limit."""
    site, best = Site(values, rules), 0.0
    memory = Memory(site, progress.earlier)
    for layout, objective, bound in _search(site, progress, memory):
        solution = partial(layout_result, site, layout, progress)
        progress.report(objective, bound, solution if objective != best else None)
        best = objective
    if not layout and (progress.gap_is_closed or not progress.must_stop):
        raise NoSolutionError(
            why_nothing_pays(values, rules, _best_stope(site), bool(rules.access))
        )
    result = replace(solution(), hints=memory.hints(layout, bound))
    if rules.ultimate_limits and layout:
        result = with_ultimate_limits(result, site, layout, progress)
    if rules.compare_with_slice and layout:
        result = _with_slice_comparison(result, site, progress)
    return result


def _search(
    site: Site, progress: Progress, memory: Memory
) -> Iterator[tuple[Layout, float, float | None]]:
    """Ever better layouts, each with its objective and the bound so far."""
    if site.rules.method != "exact":
        from mineplanner.underground.layout.published import published_layout

        layout = published_layout(site, progress)
        return iter([(layout, site.appraise(layout)[0], None)])
    if site.rules.is_coupled:
        from mineplanner.underground.layout.coupled import search_design

        return search_design(site, progress, memory.layout)

    def worth(level: Floor) -> float:
        return site.worth(site.takes([level]))

    if site.rules.stacked or site.rules.has_lines:
        from mineplanner.underground.layout.sections import search_sections

        return search_sections(site, worth, progress)

    memory.carry_uppers()
    return search_levels(site.grounds[0], site.rules.level_cost, worth, progress, memory)


def best_holding(values: BlockValues, rules: StopeRules, point: np.ndarray) -> Candidate | None:
    """The best box that holds a world point, whether or not it pays."""
    site, grid = Site(values, rules.model_copy(update={"locked": ()})), values.model.grid
    cell = np.array(np.unravel_index(grid.cells_at(point), grid.shape))
    found: list[tuple[float, Floor]] = []
    for zone, domain in enumerate(site.domains):
        # With a bonus on that block, the stopes that hold it are worth more than any others.
        objective, geometry = np.where(site.barred, 0.0, site.tariff.objective), domain.geometry
        objective[tuple(cell)] += 4 * np.abs(objective).sum() + 1
        screen = screen_of(values, rules, site.barred, objective)
        ground = Ground(screen, geometry, site.barred, domain.foreign)
        sections = set(sections_of(values.model, rules.changed(stacked=False), geometry))
        for floor, height in (own for own in geometry.levels if own[0] <= cell[2] < sum(own)):
            own = ground.candidates(floor, height, (np.inf, np.inf))
            boxes = own.stopes(slice(None), floor, geometry.pillars)
            holds = ((boxes[:, :3] <= cell) & (cell < boxes[:, 3:])).all(axis=1)
            for value, box in zip(own.values[holds], boxes[holds], strict=True):
                if (box[rules.along], box[rules.along + 3] - box[rules.along]) in sections:
                    found.append((value, Floor(zone, floor, height, box[None])))
    if not found:
        return None
    best = max(found, key=lambda own: own[0])[1]
    low, high = best.stopes.reshape(2, 3) * grid.block_size
    return Candidate(grid.to_world(np.where(CORNERS, high, low)), site.takes([best]))


def _best_stope(site: Site) -> float:
    levels = ((ground, span) for ground in site.grounds for span in ground.geometry.levels)
    return max(float(ground.candidates(*span).values.max(initial=0)) for ground, span in levels)


def _with_slice_comparison(result: Result, site: Site, progress: Progress) -> Result:
    """The slice method sees only the averaged model, and is judged on the same realisations."""
    from mineplanner.underground.layout.published import published_layout

    values = site.values
    rules = site.rules.unsteered().model_copy(
        update={"method": "slice", "forbidden": site.rules.forbidden, "max_loss_probability": None}
    )
    averaged = Site(value_for_stopes(values.model, values.economics, is_averaged=True), rules)
    layout = published_layout(averaged, progress)
    if not layout:
        return replace(result, notes=(*result.notes, "The slice method finds nothing that pays."))
    costs = sum(averaged.appraise(layout)[2].costs.values())
    realisations = outcomes(values, averaged.takes(layout), costs)[1]
    profiles = {"this design": result.tables["risk"], "slice method": risk_profile(realisations)}
    both = pl.concat(
        own.select(pl.lit(name).alias("design"), pl.all()) for name, own in profiles.items()
    )
    gain = profiles["this design"]["profit"][1] - profiles["slice method"]["profit"][1]
    return replace(
        result,
        tables={**result.tables, "slice_comparison": both, "slice_realisations": realisations},
        totals={**result.totals, "p50_gain_over_slice": gain},
    )
