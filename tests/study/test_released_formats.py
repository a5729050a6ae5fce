"""Plans and projects that a release saved open whole. Never write these samples again."""

import json
import zipfile
from pathlib import Path

import polars as pl
import pytest

from mineplanner import load_plan, run_plan
from mineplanner.study.exports import EXPORTS
from mineplanner.study.outputs import headline
from mineplanner.study.projectfile import open_project, save_project
from mineplanner.study.run import run_tasks
from tests.helpers import command, write_plan

SAMPLES = Path(__file__).parent / "samples"
EVERY_TASK = SAMPLES / "format-1-every-task.mineplanner"


def test_the_samples_of_format_1_still_open_and_solve_to_their_saved_values():
    study = open_project(SAMPLES / "format-1.mineplanner")
    assert study.model.grid.shape == (14, 12, 9) and list(study.references) == ["drive"]
    for scenario in study.scenarios:
        for solved in run_tasks(study.plan_of(scenario), study.model):
            saved = scenario.runs[solved.task].result
            assert solved.result.objective == pytest.approx(saved.objective, rel=2e-3)
            assert not study.is_stale(scenario, solved.task)
    saved = study.scenarios[0].runs["stopes"].result
    assert run_plan(SAMPLES / "format-1.toml")["stopes"].objective == pytest.approx(
        saved.objective, rel=2e-3
    )


def test_a_result_of_every_task_opens_whole_and_saves_again(tmp_path):
    save_project(open_project(EVERY_TASK), tmp_path / "again.mineplanner")
    study = open_project(tmp_path / "again.mineplanner")
    (scenario,) = study.scenarios
    assert study.plan_of(scenario) == load_plan(EVERY_TASK.with_suffix(".toml"))
    with zipfile.ZipFile(EVERY_TASK) as file:
        saved = json.loads(file.read("project.json"))["runs"]
        assert len(saved) == len(scenario.runs) == 10
        for task, run in scenario.runs.items():
            record = saved[run.id]["result"]
            assert run.result.totals == record["totals"] and not study.is_stale(scenario, task)
            for name, member in record["tables"].items():
                assert run.result.tables[name].equals(pl.read_parquet(file.read(member)))


@pytest.mark.parametrize("kind", EXPORTS)
def test_every_saved_result_can_still_be_exported(tmp_path, monkeypatch, kind):
    # Each result has a report of its own, so none need repeat those that it builds on.
    monkeypatch.setattr("mineplanner.study.report.with_basis", lambda solved: [solved])
    study, export = open_project(EVERY_TASK), EXPORTS[kind]
    (scenario,) = study.scenarios
    results = [study.solved(scenario, task) for task in scenario.runs]
    assert all(headline(solved.task, solved.result) for solved in results)
    for solved in filter(export.applies, results):
        for path, write in export.writers(tmp_path / (solved.task + export.ending), solved).items():
            write(path)
            assert path.stat().st_size > 100


def test_the_plan_of_every_task_gives_its_saved_values_and_columns():
    saved = open_project(EVERY_TASK).scenarios[0].runs
    for task, result in run_plan(EVERY_TASK.with_suffix(".toml")).items():
        old = saved[task].result
        assert set(old.totals) <= set(result.totals)
        assert all(set(t.columns) <= set(result.tables[n].columns) for n, t in old.tables.items())
        if task != "stability":  # it takes one of several equally good layouts
            assert result.objective == pytest.approx(old.objective, rel=0.04), task


def test_the_sample_of_format_2_keeps_its_sub_blocks_and_padding():
    model = open_project(SAMPLES / "format-2.mineplanner").model
    assert model.padding == (1, 1, 1) and model.grid.shape == (5, 4, 4)
    assert model.sub_blocks.columns["au"].values.tolist()[:3] == [1, 2, 3]


def test_info_lists_a_projects_results(capsys):
    status, text, _ = command(capsys, "info", EVERY_TASK, "--json")
    figures = json.loads(text)["scenarios"]["Every task"]
    assert status == 0 and len(figures) == 10 and figures["pit"]["objective"] == 20_242_650
    assert "Every task, vein" in command(capsys, "info", EVERY_TASK)[1]


@pytest.mark.parametrize("version", ['"1"', "1.0"])
def test_the_format_may_be_written_as_text(tmp_path, version):
    path = write_plan(tmp_path)
    plain = load_plan(path)
    path.write_text(path.read_text().replace("format = 1", f"format = {version}"))
    assert load_plan(path) == plain
