"""Digests that say whether a saved result still answers the same question."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path

import polars as pl

from mineplanner import __version__
from mineplanner.engine.carrying import digest
from mineplanner.errors import InputError
from mineplanner.formats import minelib, surpac
from mineplanner.model.blocks import BlockModel
from mineplanner.model.parameters import Parameters


@cache
def program_mark() -> str:
    """Of this program's code, since a later one may read rules otherwise, or have mended a bound."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest(__version__, *(hashlib.sha256(p.read_bytes()).digest() for p in sources)).hex()


def model_mark(model: BlockModel | None) -> str:
    """Of the blocks, whatever file they came from."""
    return digest(*_leaves(model and replace(model.without_rows(), name="", notes=()))).hex()


def table_mark(table: Parameters | None) -> str:
    """Of a plan's table, with what its files hold in place of where they are."""
    return digest(table and table.with_paths(_file_mark).model_dump()).hex()


def _leaves(value: object) -> Iterator[object]:
    if is_dataclass(value):
        value = {own.name: getattr(value, own.name) for own in fields(value)}
    if isinstance(value, Mapping):
        for name, own in value.items():
            yield name
            yield from _leaves(own)
    elif not isinstance(value, pl.DataFrame):
        yield value


def _file_mark(file: str) -> str:
    """A file that cannot be read is left for its reader to explain."""
    paths, parts = [Path(file)], []
    if (suffix := paths[0].suffix.lower()) in minelib.SUFFIXES:
        paths += minelib.files_beside(paths[0])
    elif suffix == ".dtm":
        with suppress(InputError, OSError):
            paths.append(surpac.string_file_of(paths[0]))
    for path in paths:
        with suppress(OSError), path.open("rb") as stream:
            parts.append((path.name, hashlib.file_digest(stream, "sha256").digest()))
    return digest(*parts).hex()
