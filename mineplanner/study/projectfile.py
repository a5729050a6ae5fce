"""Saves and opens a project: one file with the model, the scenarios and their results."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

from mineplanner import __version__
from mineplanner.errors import InputError
from mineplanner.formats.files import reading, write_file
from mineplanner.study.archive import DAMAGE, Archive, Record
from mineplanner.study.plan import Plan, absolute, relative
from mineplanner.study.project import Run, Scenario, Study

# Format 2 adds the model's sub-blocks and padding, which a project of format 1 does without.
FORMAT = 2
SUFFIX = ".mineplanner"
INDEX = "project.json"


def save_project(study: Study, path: Path) -> None:
    """Replaces `path` only once the new file is whole."""

    def write(draft: Path) -> None:
        with zipfile.ZipFile(draft, "w") as file:
            index = _index(study, Archive(file), path.parent)
            file.writestr(INDEX, json.dumps(index, indent=1), zipfile.ZIP_DEFLATED)

    write_file(path, write)


def open_project(path: Path) -> Study:
    """Only reads `path`, so a damaged or newer file is left as it is."""
    with reading(path):
        try:
            with zipfile.ZipFile(path) as file:
                index = json.loads(file.read(INDEX))
                if index["format"] <= FORMAT:
                    return _study(index, Archive(file), path.parent)
        except DAMAGE as error:
            problem = f"{path.name} is damaged, or is not a mineplanner project ({error})."
            raise InputError(f"{problem} It was left untouched; try a backup.") from None
    raise InputError(
        f"{path.name} was saved by a newer mineplanner, in format {index['format']}; this one "
        f"reads up to {FORMAT}. It was left untouched. Update mineplanner to open it."
    )


def _index(study: Study, archive: Archive, folder: Path) -> Record:
    def plan(own: Plan) -> Record:
        return relative(own, folder).as_document()

    runs = {run.id: run for scenario in study.scenarios for run in scenario.runs.values()}
    return {
        "format": FORMAT,
        "saved_by": f"mineplanner {__version__}",
        "source": plan(Plan(study.source)),
        "model": study.model and archive.put_model(study.model),
        "model_id": study.model_id,
        "runs": {
            key: vars(run) | {"plan": plan(run.plan), "result": archive.put_result(run.result)}
            for key, run in runs.items()
        },
        "scenarios": [
            vars(own) | {"plan": plan(own.plan), "runs": {k: run.id for k, run in own.runs.items()}}
            for own in study.scenarios
        ],
        "references": {name: archive.put_drawing(own) for name, own in study.references.items()},
        "colours": study.colours,
    }


def _study(index: Record, archive: Archive, folder: Path) -> Study:
    def plan(document: Record) -> Plan:
        return absolute(Plan.parse(document), folder)

    runs = {
        key: Run(
            plan(r["plan"]), archive.result(r["result"]), r["model_id"], tuple(r["basis"]), key
        )
        for key, r in index["runs"].items()
    }
    scenarios = [
        Scenario(
            own["name"], plan(own["plan"]), {k: runs[n] for k, n in own["runs"].items()}, own["id"]
        )
        for own in index["scenarios"]
    ]
    return replace(
        Study(plan(index["source"]).model, index["model"] and archive.model(index["model"])),
        model_id=index["model_id"],
        scenarios=tuple(scenarios),
        references={name: archive.drawing(own) for name, own in index["references"].items()},
        colours=index["colours"],
    )
