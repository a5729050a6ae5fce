"""Writes docs/plan-reference.md from the parameters: `python packaging/plan_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path

from mineplanner.model.parameters import Parameters
from mineplanner.model.units import Units
from mineplanner.study.plan import FORMAT, SHARED_TABLES
from mineplanner.study.tasks import TASKS

PAGE = Path(__file__).parents[1] / "docs" / "plan-reference.md"
INTRODUCTION = f"""# Plan reference

A plan is a TOML file that starts with `format = {FORMAT}`. The dialogs edit the same keys.
`mineplanner run` runs each task table that the plan has. Paths are relative to the plan. Lengths
and masses are in the model's units, shown here as m and t. An unknown key is an error.

`packaging/plan_reference.py` generates this page.
"""
_KINDS = {
    "range": "[min, max]",
    "pair": "[x, y]",
    "triple": "[x, y, z]",
    "numbers": "list of numbers",
    "texts": "list of texts",
    "flag": "true or false",
    "any_column": "column",
    "number_or_column": "number or column",
}


def sections(header: str, table: type[Parameters]) -> Iterator[str]:
    yield f"\n## `{header}`\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    for name, field in table.model_fields.items():
        setting = table.setting(name)
        kind = ", ".join(f'`"{c}"`' for c in table.choices(name)) or _KINDS.get(setting.entry)
        unit = Units().spell(setting.unit, "the first metal's unit")
        takes = ", ".join(filter(None, [kind or setting.entry, unit])).replace("|", "\\|")
        default = "" if field.default in (None, ()) or table.nested(name) else field.default
        shown = "required" if field.is_required() else f"`{json.dumps(default)}`" * (default != "")
        yield f"| `{name}` | {takes} | {shown} | {setting.help} |"
    for name in table.model_fields:
        if nested := table.nested(name):
            path = f"{header.strip('[]')}.{name}"
            is_list = table.setting(name).entry == "tables"
            yield from sections(f"[[{path}]]" if is_list else f"[{path}]", nested)


def page() -> str:
    tables = SHARED_TABLES | {key: task.rules for key, task in TASKS.items()}
    lines = (line for key, table in tables.items() for line in sections(f"[{key}]", table))
    return INTRODUCTION + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
