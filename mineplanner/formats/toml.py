"""Reads and writes TOML, however an editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from mineplanner.errors import InputError
from mineplanner.formats.files import reading
from mineplanner.formats.tables.text import decode

MAX_BYTES = 2**24


def read_toml(path: Path) -> dict[str, Any]:
    with reading(path):
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name} is too large for a plan, which is at most 16 MiB.")
        text = decode(path.read_bytes(), path.name)[0].replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        advice = 'Write each line as key = value, with text in plain "quotes" and a decimal point.'
        if "\\" in line:
            advice = "Write a path with / between its folders."
        shown = f" in `{line[:80]}`" if line else ""
        raise InputError(f"{path.name} is not valid TOML: {error}{shown}. {advice}") from None


def write_toml(path: Path, table: dict[str, Any]) -> None:
    path.write_text(tomlkit.dumps(_tidy(table)), encoding="utf-8")


def _tidy(value: Any) -> Any:
    """Writes 30 for 30.0, as a person would."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_tidy(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value
