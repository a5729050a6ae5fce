"""The folder that a run's results are written to, and what it lacks or holds besides."""

import json
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from mineplanner.errors import InputError, listing
from mineplanner.formats.csv import write_csv
from mineplanner.formats.files import Writer, cannot_write, write_files
from mineplanner.study.exports import EXPORTS
from mineplanner.study.plan import TASKS, Plan
from mineplanner.study.run import Solved, keys_of


def skipped_notes(all_solved: Sequence[Solved]) -> list[str]:
    """For the tasks that a stop left out, and each format that none of the results can fill."""
    if not all_solved:
        return []
    plan, notes = all_solved[-1].plan, []
    if left := [TASKS[key].title for key in keys_of(plan)[len(all_solved) :]]:
        notes.append(f"The run was stopped before it came to {listing(left)}.")
    return notes + [
        f'No "{name}" was written, since no result has what it needs ({EXPORTS[name].title}).'
        for name in plan.export.formats
        if not any(EXPORTS[name].applies(solved) for solved in all_solved)
        if not (name == "str" and "dtm" in plan.export.formats)  # which brings one
    ]


def leftover_notes(folder: Path, plan: Plan, written: Collection[Path]) -> list[str]:
    """For files that are named as results are, but that this run neither wrote nor read."""
    endings = {ending for own in EXPORTS.values() for ending in (own.ending, *own.beside)}
    names = {f"{key}{ending}" for key in TASKS for ending in endings}
    for key, task in TASKS.items():
        names |= {f"{start}{name}.csv" for name in task.schema.tables for start in ("", f"{key}_")}
    used = {path.resolve() for path in (*map(Path, plan.files()), *written)}
    paths = (folder / name for name in sorted(names))
    if not (left := [path.name for path in paths if path.is_file() and path.resolve() not in used]):
        return []
    return [f"Left in {folder} from before, and not part of this run: {listing(left, most=40)}."]


def write_results(
    folder: Path, all_solved: Sequence[Solved], more: Mapping[str, Writer]
) -> list[Path]:
    """Writes every table, the plan's other formats, `summary.json` and `more`: all or none."""
    writers: dict[Path, Writer] = {}
    summary = {}
    for solved in all_solved:
        read = {Path(file).resolve() for file in solved.plan.files()}
        summary[solved.task] = solved.result.summary()
        for name, table in solved.result.tables.items():
            is_taken = (
                folder / f"{name}.csv" in writers or (folder / f"{name}.csv").resolve() in read
            )
            file = f"{solved.task}_{name}.csv" if is_taken else f"{name}.csv"
            writers[folder / file] = partial(write_csv, table=table)
        for name, export in EXPORTS.items():  # a surface's string file replaces the plain one
            if name in solved.plan.export.formats and export.applies(solved):
                writers |= export.writers(folder / f"{solved.task}{export.ending}", solved)
        for path in (path for path in writers if path.resolve() in read):
            raise InputError(
                f"{path} is an input of the plan. Write the results to another folder."
            )
    if all_solved:
        summary[all_solved[-1].task]["notes"] += skipped_notes(all_solved)
    text = json.dumps(summary, indent=2, ensure_ascii=True) + "\n"
    writers[folder / "summary.json"] = lambda path: path.write_text(text, encoding="utf-8")
    writers |= {folder / name: writer for name, writer in more.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    write_files(writers)
    return list(writers)
