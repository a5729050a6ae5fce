"""Recognises columns by the names that mining packages and spreadsheets give them."""

import re
import unicodedata
from collections.abc import Iterable

from mineplanner.model.grid import AXES

_WORDS = {
    "x": "east|easting|este|leste|est|rechtswert",
    "y": "north|northing|norte|nord|hochwert",
    "z": "rl|elev|elevation|elevacion|cota|altitude|hohe",
}
_CENTRE = "c|cen|cent|centre|center|centroid|mid|coord|coordinate|loc|location|pos|pt|block|utm"
_SIZE = "d|dim|inc|size|siz|length|len|blocksize"
_UNIT = r"m|ft|feet|met(er|re)s?"

# Each pattern is tried for all three axes before the next; {a} is the axis, {w} its words.
CENTRES = ("world{a}|{a}world", "{a}", f"({_CENTRE})({{a}}|{{w}})|({{a}}|{{w}})({_CENTRE})", "{w}")
LOW_CORNERS = ("({a}|{w})(min|lower|corner|from)|(min|lower|corner)({a}|{w})",)
HIGH_CORNERS = ("({a}|{w})(max|upper|to)|(max|upper)({a}|{w})",)
INDICES = ("(i|idx|index){a}|{a}(i|idx|index)", "{i}")
SIZES = (f"({_SIZE})({{a}}|{{w}})|({{a}}|{{w}})({_SIZE})", "_({a}|{w})")

DENSITY = r"(dry|bulk|insitu|rock)?(dens(ity|ite|idade?)?|dichte|sg|rho|specificgravity)(tm3|gcm3)?"
TONNES = r"(block|rock)?(tonnes?|tons?|tonnage|toneladas)t?"
REALISATION = r"reali[sz]ation|real|nreal|ireal|sim|simulation"
_AMOUNT = re.compile(
    r"val(ue|eur|or)?s?($|[^a-z])|profit|revenue|^[eb][eb]v$|^ton(ne|nage)?s?\b|^vol(ume)?\b", re.I
)
_RATE = re.compile(r"/|per.?t|_t$|nsr", re.I)


def plain(name: str) -> str:
    """A name without its case, accents, punctuation or unit; a leading underscore is kept."""
    text = unicodedata.normalize("NFKD", name).casefold()
    text = re.sub(rf"[\s_]*[(\[]({_UNIT})[)\]]$|[\s_]+(in\s)?({_UNIT})$", "", text)
    return "_" * text.startswith("_") + re.sub(r"[^a-z0-9]", "", text)


def axis_columns(names: Iterable[str], patterns: tuple[str, ...]) -> list[str | None]:
    """For x, y and z, the column that matches the earliest of `patterns`."""
    names = list(names)
    return [
        named(names, *(p.format(a=axis, w=_WORDS[axis], i=index) for p in patterns))
        for axis, index in zip(AXES, "ijk", strict=True)
    ]


def named(names: Iterable[str], *patterns: str) -> str | None:
    by_plain = {plain(name): name for name in reversed(list(names))}
    matches = (
        n for p in patterns for text, n in reversed(by_plain.items()) if re.fullmatch(p, text)
    )
    return next(matches, None)


def is_amount(name: str) -> bool:
    """Whether a name such as "block_val" or "tonnes" says that it holds a total for the block."""
    return bool(_AMOUNT.search(name)) and not _RATE.search(name)


def is_in_feet(name: str) -> bool:
    return bool(re.search(r"[\s_(\[](ft|feet)[)\]]?$", name, re.I))
