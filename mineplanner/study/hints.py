"""Writes a result's hints into an archive, and reads them back.

Hints are the solvers' own business, so only the program that wrote them may read them. They are
plain data: no module is imported for them, and no class is built but a tuple, rules or a result.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from mineplanner.engine.result import Result
from mineplanner.model.parameters import Parameters
from mineplanner.study.archive import Archive, Record

_COLLECTIONS: dict[str, type] = {own.__name__: own for own in (list, tuple, set, frozenset)}


class _UnknownKindError(Exception):
    """A hint is only a shortcut, so one that cannot be written or read is left out."""


def put_hints(archive: Archive, hints: Mapping[str, Any]) -> Record:
    record = {}
    for name, hint in hints.items():
        with suppress(_UnknownKindError):
            record[name] = _packed(archive, hint)
    return record


def hints_of(archive: Archive, record: Record) -> dict[str, Any]:
    """Load the solver first. A hint for a solver that is not loaded is left out."""
    hints = {}
    for name, packed in record.items():
        with suppress(_UnknownKindError):
            hints[name] = _unpacked(archive, packed)
    return hints


def _packed(archive: Archive, value: Any) -> Any:
    """A number or text as it is. Anything else as a list that starts with its kind."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in _COLLECTIONS.values():
        return [kind.__name__, *(_packed(archive, own) for own in value)]
    if kind is dict:
        return ["dict", *(_packed(archive, own) for pair in value.items() for own in pair)]
    name = f"{kind.__module__}:{kind.__qualname__}"
    match value:
        case np.generic():
            return _packed(archive, value.item())
        case bytes():
            return ["bytes", value.hex()]
        case np.ndarray() if value.dtype.kind in "biuf":
            return ["array", archive.put_array(value)]
        case pl.DataFrame():
            return ["table", archive.put_table(value)]
        case Result():
            return ["result", archive.put_result(value), put_hints(archive, value.hints)]
        case Parameters():
            return ["rules", name, value.as_table()]
        case tuple():
            return ["named", name, *(_packed(archive, own) for own in value)]
    raise _UnknownKindError


def _unpacked(archive: Archive, packed: Any) -> Any:
    if not isinstance(packed, list):
        return packed
    match packed:
        case [kind, *items] if kind in _COLLECTIONS:
            return _COLLECTIONS[kind](_unpacked(archive, own) for own in items)
        case ["dict", *items]:
            flat = [_unpacked(archive, own) for own in items]
            return dict(zip(flat[::2], flat[1::2], strict=True))
        case ["bytes", text]:
            return bytes.fromhex(text)
        case ["array", record]:
            return archive.array(record).copy()  # kernels take no read-only arrays
        case ["table", member]:
            return archive.table(member)
        case ["result", record, hints]:
            return archive.result(record, hints_of(archive, hints))
        case ["rules", name, table]:
            return _class_named(name, Parameters).parse(table)
        case ["named", name, *items]:
            return _class_named(name, tuple)(*(_unpacked(archive, own) for own in items))
    raise _UnknownKindError


def _class_named(name: str, base: type) -> Any:
    module, _, own = name.partition(":")
    found = getattr(sys.modules.get(module), own, None)
    if not (module.startswith("mineplanner.") and isinstance(found, type)):
        raise _UnknownKindError
    if not issubclass(found, base):
        raise _UnknownKindError
    return found
