"""The file beside a run's results that a later run can start from: a zip of one zip for each task."""

import io
import json
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from mineplanner import __version__
from mineplanner.engine.result import Result
from mineplanner.errors import InputError
from mineplanner.formats.files import reading
from mineplanner.study.archive import DAMAGE, Archive
from mineplanner.study.hints import hints_of, put_hints
from mineplanner.study.marks import program_mark

FORMAT = 1
NAME = "last-run.zip"
INDEX, RECORD = "run.json", "result.json"
AFRESH = "Leave out --from and --keep-improving to start afresh."


class Saved(NamedTuple):
    """A task's result, `packed` as a zip, with the marks of what it came from.

    `is_whole` is false if the run was stopped before the task had ended.
    """

    id: str
    program: str
    model: str
    problem: str
    is_whole: bool
    packed: bytes

    @classmethod
    def of(cls, result: Result, model: str, problem: str, is_whole: bool) -> "Saved":
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as file:
            archive = Archive(file)
            record = archive.put_result(result) | {"hints": put_hints(archive, result.hints)}
            file.writestr(RECORD, json.dumps(record), zipfile.ZIP_DEFLATED, 1)
        return cls(uuid.uuid4().hex, program_mark(), model, problem, is_whole, buffer.getvalue())

    def result(self, with_hints: bool = True) -> Result:
        """Another program's result comes without its hints."""
        with zipfile.ZipFile(io.BytesIO(self.packed)) as file:
            archive, record = Archive(file), json.loads(file.read(RECORD))
            has_hints = with_hints and self.program == program_mark()
            return archive.result(record, hints_of(archive, record["hints"]) if has_hints else {})


def write_last_run(path: Path, saved: Mapping[str, Saved]) -> None:
    tasks = {key: own._asdict() | {"packed": f"{key}.zip"} for key, own in saved.items()}
    index = {"format": FORMAT, "saved_by": f"mineplanner {__version__}", "tasks": tasks}
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(INDEX, json.dumps(index, indent=1))
        for key, own in saved.items():
            file.writestr(tasks[key]["packed"], own.packed)


def read_last_run(folder: Path) -> dict[str, Saved]:
    """By task. `folder` may also be the file itself. Any damage is found now, before a solve."""
    path = folder if folder.is_file() else folder / NAME
    if not path.exists():
        raise InputError(
            f"There is no {path} to start from. Name a folder that an earlier run wrote its "
            f"results to. {AFRESH}"
        )
    with reading(path):
        try:
            with zipfile.ZipFile(path) as file:
                index = json.loads(file.read(INDEX))
                if index["format"] <= FORMAT:
                    saved = {
                        key: Saved(**own | {"packed": file.read(own["packed"])})
                        for key, own in index["tasks"].items()
                    }
                    for own in saved.values():
                        own.result(with_hints=False)
                    return saved
        except DAMAGE:
            raise InputError(
                f"{path} is damaged, or is not the {NAME} of a run. {AFRESH}"
            ) from None
    raise InputError(
        f"{path} was written by a newer mineplanner, in format {index['format']}; this one reads "
        f"up to {FORMAT}. Update mineplanner. Or else: {AFRESH}"
    )
