"""Reads a MineLib instance: a `.upit`, `.cpit` or `.pcpsp` file, with its `.prec` and `.blocks`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from mineplanner.errors import InputError, listing
from mineplanner.formats.files import reading
from mineplanner.formats.tables.table import check_bytes
from mineplanner.formats.tables.text import decode

SUFFIXES = (".upit", ".cpit", ".pcpsp")
MAX_BYTES = 2**31
MAX_ENTRIES, MAX_GENERAL = 200_000_000, 1_000_000
# Sums of larger profits or resource uses would lose the ordinary ones, or overflow.
MAX_AMOUNT = 1e15

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True, eq=False)
class Instance:
    """`profits[destination, block]`, `uses[resource, destination, block]`, `least[resource, period]`.

    A profit of -inf bars that destination. `places` holds each block's indices, if there is a
    `.blocks` file. A row of `general` has an amount for each period, destination and block, in that
    order; `general_limits` holds the least and the most of their sums.
    """

    profits: np.ndarray
    needs: sparse.csr_array
    uses: np.ndarray
    least: np.ndarray
    most: np.ndarray
    discount_rate: float
    places: np.ndarray | None
    general: sparse.csr_array
    general_limits: np.ndarray

    @property
    def destinations(self) -> tuple[str, ...]:
        """MineLib does not name them. The mill is the one that can earn the most."""
        mill, count = self.profits.max(axis=1).argmax(), len(self.profits)
        return tuple(
            "mill" if n == mill else "dump" if count == 2 else f"destination {n}"
            for n in range(count)
        )


def read_minelib(path: Path) -> Instance:
    sections = _sections(path)

    def number(name: str, default: float | None = None) -> float:
        if name not in sections and default is not None:
            return default
        return float(_numbers(path, _section(path, sections, name)[:1], 1)[0, 0])

    count, destinations = int(number("NBLOCKS")), int(number("NDESTINATIONS", 1))
    periods, resources = int(number("NPERIODS", 1)), int(number("NRESOURCE_SIDE_CONSTRAINTS", 0))
    objective = _numbers(
        path,
        _section(path, sections, "OBJECTIVE_FUNCTION"),
        1 + destinations,
        [count],
        least=-np.inf,
    )
    if (
        len(np.unique(objective[:, 0])) != count
        or not 0 < count * destinations * (resources + periods) <= MAX_ENTRIES
    ):
        raise InputError(
            f"{path.name}: OBJECTIVE_FUNCTION lists {len(objective):,} blocks, and NBLOCKS is {count:,}."
        )
    profits = np.zeros((destinations, count))
    profits[:, objective[:, 0].astype(int)] = objective[:, 1:].T

    uses, sizes = (
        np.zeros((resources, destinations, count)),
        [count, *[destinations] * ("NDESTINATIONS" in sections), resources],
    )
    least, most = np.full((resources, periods), -np.inf), np.full((resources, periods), np.inf)
    if resources:
        entries = _numbers(
            path,
            _section(path, sections, "RESOURCE_CONSTRAINT_COEFFICIENTS"),
            len(sizes) + 1,
            sizes,
        )
        index = entries[:, :-1].astype(int)
        uses[index[:, -1], index[:, 1] * (len(sizes) == 3), index[:, 0]] = entries[:, -1]
        least, most = _limits(
            path, _section(path, sections, "RESOURCE_CONSTRAINT_LIMITS"), [resources, periods]
        )
    rows = int(number("NGENERAL_SIDE_CONSTRAINTS", 0))
    if not 0 <= rows * periods <= MAX_GENERAL:
        raise InputError(
            f"{path.name}: general side constraints times periods may be at most {MAX_GENERAL:,}."
        )
    general, ends = sparse.csr_array((0, periods * profits.size)), np.zeros((2, 0))
    if rows:
        terms = _section(path, sections, "GENERAL_CONSTRAINT_COEFFICIENTS")
        entries = _numbers(path, terms, 5, [count, destinations, periods, rows])
        block, destination, period, row = entries[:, :4].astype(int).T
        places = row, (period * destinations + destination) * count + block
        general = sparse.csr_array((entries[:, 4], places), shape=(rows, general.shape[1]))
        ends = _limits(path, _section(path, sections, "GENERAL_CONSTRAINT_LIMITS"), [rows])
    if (rate := number("DISCOUNT_RATE", 0)) < 0:
        raise InputError(f"{path.name}: DISCOUNT_RATE is {rate:g}. It must be 0 or more.")
    needs_file, places_file = files_beside(path)
    return Instance(
        profits,
        _needs(needs_file, count),
        uses,
        least,
        most,
        rate,
        _places(places_file, count),
        general,
        ends,
    )


def files_beside(path: Path) -> tuple[Path, Path]:
    """Those of an instance's precedences and of its blocks' places."""
    return path.with_suffix(".prec"), path.with_suffix(".blocks")


def _limits(path: Path, rows: Rows, sizes: list[int]) -> np.ndarray:
    """The least and the most, from lines of indices below `sizes`, a kind and one or two ends."""
    least, most, width = np.full(sizes, -np.inf), np.full(sizes, np.inf), len(sizes)
    limit_lines: dict[tuple[int, ...], list[int]] = {}
    for line, words in rows:
        kind = words[width].upper() if len(words) > width else ""
        if kind not in ("L", "G", "I"):
            raise InputError(f"{path.name}, line {line}: a limit's kind must be L, G or I.")
        rest = [(line, words[:width] + words[width + 1 :])]
        numbers = _numbers(path, rest, width + 1 + (kind == "I"), sizes, -np.inf, np.inf)[0]
        own = tuple(numbers[:width].astype(int).tolist())
        # A least and a most may stand on separate lines, and both hold.
        if kind != "L":
            least[own] = max(least[own], numbers[width])
        if kind != "G":
            most[own] = min(most[own], numbers[-1])
        limit_lines.setdefault(own, []).append(line)
        if least[own] > most[own]:
            raise InputError(
                f"{path.name}, line {listing(limit_lines[own])}: the minimum, {least[own]:g}, "
                f"is above the maximum, {most[own]:g}."
            )
        if least[own] > MAX_AMOUNT or most[own] < -MAX_AMOUNT:
            raise InputError(f"{path.name}, line {line}: nothing could keep this limit.")
    return np.array([least, most])


def _lines(path: Path) -> Rows:
    with reading(path):
        check_bytes(path.name, path.stat().st_size, MAX_BYTES)
        text = decode(path.read_bytes(), path.name)[0]
    lines = ((number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [
        (number, words)
        for number, words in lines
        if words and words[0][0] not in "%#" and words != ["EOF"]
    ]


def _sections(path: Path) -> dict[str, Rows]:
    sections: dict[str, Rows] = {}
    rows: Rows = []
    for number, words in _lines(path):
        if words[0][0].isalpha() and (
            heading := re.fullmatch(r"([A-Za-z_ ]+):(.*)", " ".join(words))
        ):
            rows = sections["_".join(heading[1].upper().split())] = []
            words = heading[2].split()
        rows += [(number, words)] * bool(words)
    return sections


def _section(path: Path, sections: dict[str, Rows], name: str) -> Rows:
    if not sections.get(name):
        raise InputError(f"{path.name} has no {name}. It must be a whole MineLib file.")
    return sections[name]


def _numbers(
    path: Path,
    rows: Rows,
    width: int,
    sizes: list[int] | None = None,
    least: float = -MAX_AMOUNT,
    most: float = MAX_AMOUNT,
) -> np.ndarray:
    """Rows of `width` numbers from `least` to `most`. The first are indices below `sizes`."""
    table = np.empty((len(rows), width))
    for own, (line, words) in zip(table, rows, strict=True):
        try:
            own[:] = np.array(words, float).reshape(width)
        except ValueError:
            raise InputError(f"{path.name}, line {line}: this must be {width} numbers.") from None
    indices = table[:, : len(sizes or [])]
    is_index = (indices >= 0) & (indices < (sizes or [])) & (indices == indices.round())
    for row in np.flatnonzero(~is_index.all(axis=1)):
        raise InputError(f"{path.name}, line {rows[row][0]}: an index is out of range.")
    for row, column in np.argwhere(~((table >= least) & (table <= most))):
        raise InputError(
            f"{path.name}, line {rows[row][0]}: {table[row, column]:g} is out of range. "
            f"An amount must be a number no larger than {MAX_AMOUNT:g}."
        )
    return table


def _needs(path: Path, count: int) -> sparse.csr_array:
    rows, columns, listed = [], [], set()
    for line, words in _lines(path):
        numbers = [int(word) if word.isascii() and word.isdigit() else count for word in words]
        if len(numbers) < 2 or max(numbers) >= count or numbers[1] != len(numbers) - 2:
            raise InputError(
                f"{path.name}, line {line}: give a block, a count, and that many blocks below {count}."
            )
        rows += numbers[:1] * numbers[1]
        columns += numbers[2:]
        listed.add(numbers[0])
    if len(listed) < count:
        raise InputError(
            f"{path.name} lists {len(listed):,} of {count:,} blocks. It may be cut short."
        )
    return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(count, count))


def _places(path: Path, count: int) -> np.ndarray | None:
    if not path.exists():
        return None
    table = _numbers(path, [(line, words[:4]) for line, words in _lines(path)], 4, [count]).astype(
        int
    )
    if len(np.unique(table[:, 0])) < count:
        raise InputError(
            f"{path.name} lists {len(table):,} of {count:,} blocks. It may be cut short."
        )
    return table[np.unique(table[:, 0], return_index=True)[1], 1:]
