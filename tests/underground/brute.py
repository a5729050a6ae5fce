"""Every possible stope, tried in every combination."""

from functools import cache
from itertools import product


def boxes_on(floor, shape, widths, depths, heights):
    """As (x, y, z, x end, y end, z end), in blocks."""
    for x, y, w, d, h in product(range(shape[0]), range(shape[1]), widths, depths, heights):
        if x + w <= shape[0] and y + d <= shape[1] and floor + h <= shape[2]:
            yield x, y, floor, x + w, y + d, floor + h


def cells(box):
    return tuple(map(slice, box[:3], box[3:]))


def are_apart(one, other, pillars):
    return any(
        max(one[a] - other[a + 3], other[a] - one[a + 3]) >= p for a, p in enumerate(pillars)
    )


def packings(boxes, pillars):
    """Every set of the boxes that keeps the pillars, the empty one too."""
    yield ()
    for n, box in enumerate(boxes):
        rest = [other for other in boxes[n + 1 :] if are_apart(box, other, pillars)]
        yield from ((box, *others) for others in packings(rest, pillars))


def best_packing(worth, pillars):
    @cache
    def best(boxes):
        if not boxes:
            return 0.0
        rest = tuple(other for other in boxes[1:] if are_apart(boxes[0], other, pillars))
        return max(best(boxes[1:]), worth[boxes[0]] + best(rest))

    return best(tuple(sorted(box for box, value in worth.items() if value > 0)))


def best_levels(worth, sill, floor=0):
    """`worth` is keyed by floor and height."""
    options = (
        v + best_levels(worth, sill, f + h + sill) for (f, h), v in worth.items() if f >= floor
    )
    return max(0, max(options, default=0))
