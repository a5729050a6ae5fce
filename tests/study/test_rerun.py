"""`mineplanner run` goes on from the results of an earlier run."""

import io
import json
import shutil
import threading
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from mineplanner import load_plan, run_plan
from mineplanner.engine.task import Task
from mineplanner.study import lastrun
from mineplanner.study.archive import Archive
from mineplanner.study.hints import hints_of
from mineplanner.study.lastrun import Saved, read_last_run, write_last_run
from mineplanner.study.marks import table_mark
from mineplanner.study.rerun import Rerun
from mineplanner.study.run import model_of, run_tasks
from mineplanner.study.tools import TOOLS
from tests.helpers import ECONOMICS, GOLD, SIZES, command, gold_model, with_table, write_plan
from tests.study.test_strategy import BRIEF, small_mine

SAMPLES = Path(__file__).parent / "samples"
SEQUENCE = {"periods": 4, "max_tonnes": 400_000}
LOOSE = {"gap": 0.5}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Runs a plan into one folder. Gives what was said, the summary, and each solve's start."""
    solve, starts = Task.run, {}

    def watched(task, inputs, rules, settings, listener=None, stop=None, earlier=None):
        starts[task.key] = earlier
        return solve(task, inputs, rules, settings, listener, stop, earlier)

    monkeypatch.setattr(Task, "run", watched)

    def run(*flags, blocks=None, **tables):
        starts.clear()
        plan = write_plan(tmp_path, blocks, **tables)
        status, said, error = command(capsys, "run", plan, "--out", tmp_path / "out", *flags)
        assert status == 0, error
        return said, json.loads((tmp_path / "out/summary.json").read_text()), dict(starts)

    return run


def test_only_what_has_changed_is_solved_and_from_its_last_result(run, tmp_path):
    start = "--from", tmp_path / "out"
    _, first, starts = run(sequence=SEQUENCE)
    assert starts == {"stopes": None, "sequence": None}

    said, summary, starts = run(*start, "--export", "xlsx,dxf", sequence=SEQUENCE)
    assert (summary, starts) == (first, {}) and said.count("kept the last result") == 2
    assert (tmp_path / "out/stopes.dxf").exists()

    _, summary, starts = run(*start, sequence=SEQUENCE | {"periods": 5})
    assert summary["stopes"] == first["stopes"] and list(starts) == ["sequence"]
    assert starts["sequence"].objective == first["sequence"]["objective"]

    dearer = ECONOMICS | {"metals": [GOLD | {"price": 51}]}
    _, warm, starts = run(*start, sequence=SEQUENCE, economics=dearer)
    assert starts["stopes"].hints["levels"] and starts["sequence"].hints["proof"]
    cold = run(sequence=SEQUENCE, economics=dearer)[1]["stopes"]
    assert first["stopes"]["bound"] < warm["stopes"]["objective"] <= cold["bound"] * (1 + 1e-9)
    assert cold["objective"] <= warm["stopes"]["bound"] * (1 + 1e-9)


def test_keep_improving_narrows_the_gap_and_what_follows_is_solved_again(run):
    tables = {"sequence": SEQUENCE, "solver": LOOSE}
    first = run(**tables)[1]["stopes"]
    said, summary, starts = run("--keep-improving", "stopes", **tables)
    own = summary["stopes"]
    assert "Stope layout: searched on" in said and all(starts[key] for key in summary)
    assert first["objective"] <= own["objective"] <= own["bound"] <= first["bound"]
    assert first["gap"] > 0 and own["gap"] <= first["gap"] / 2

    # The flags reach every task, and must not unsettle the stopes under the sequence.
    _, summary, starts = run("--keep-improving", "sequence", "--gap", 0, **tables)
    assert summary["stopes"] == own and "stopes" not in starts

    assert run("--keep-improving", "stopes", "--gap", 0, **tables)[1]["stopes"]["gap"] < 1e-9
    said, _, starts = run("--keep-improving", "stopes", **tables)
    assert "cannot be improved" in said and not starts


def test_a_search_that_finds_nothing_better_leaves_what_follows_to_be_searched_on(tmp_path, capsys):
    plan, out = small_mine(tmp_path, mine_plan=BRIEF), tmp_path / "out"
    first = run_plan(plan, out)
    flags = "--keep-improving", "development,mine_schedule", "--time-limit", 2
    said = command(capsys, "run", plan, "--out", out, *flags)[1]
    summary = json.loads((out / "summary.json").read_text())
    assert summary["development"]["objective"] == first["development"].objective
    assert "Development: searched on" in said and "what it rests on" not in said
    assert summary["mine_schedule"]["objective"] >= first["mine_schedule"].objective


def test_rounding_does_not_make_a_design_another(run, monkeypatch):
    def resume(*arguments):
        last = arguments[-1]
        stopes = last.tables["stopes"].with_columns(pl.col("value") * (1 + 1e-15))
        return with_table(last, "stopes", stopes)

    run(sequence=SEQUENCE, solver=LOOSE)
    monkeypatch.setattr(Task, "resume", resume)
    said, _, starts = run("--keep-improving", "stopes", sequence=SEQUENCE, solver=LOOSE)
    assert "Stope layout: searched on" in said and not starts


def test_files_of_an_earlier_run_are_named_and_left(run, tmp_path):
    assert "Left in" not in run("--export", "dxf", sequence=SEQUENCE)[0]
    (tmp_path / "out/my own.csv").touch()
    (note,) = (line for line in run()[0].splitlines() if "Left in" in line)
    assert "sequence.csv" in note and "stopes.dxf" in note
    assert " stopes.csv" not in note and "my own" not in note
    assert (tmp_path / "out/stopes.dxf").exists()


def test_a_stopped_run_names_the_tasks_that_it_never_came_to(run, monkeypatch):
    solve = Task.run

    def interrupted(task, inputs, rules, settings, listener, stop, earlier):
        result = solve(task, inputs, rules, settings, listener, stop, earlier)
        stop.set()
        return result

    monkeypatch.setattr(Task, "run", interrupted)
    said, summary, _ = run(sequence=SEQUENCE)
    note = "The run was stopped before it came to Stope sequence."
    assert list(summary) == ["stopes"] and note in said and note in summary["stopes"]["notes"]


def test_an_old_bound_is_not_kept_for_a_changed_problem(run):
    first = run(solver=LOOSE)[1]["stopes"]
    dearer = ECONOMICS | {"metals": [GOLD | {"price": 100}]}
    said, summary, _ = run("--keep-improving", "stopes", economics=dearer)
    assert "what it rests on has changed" in said
    assert summary["stopes"]["bound"] >= summary["stopes"]["objective"] > first["bound"]


def test_another_model_is_solved_afresh(run, tmp_path):
    run()
    said, _, starts = run("--from", tmp_path / "out", blocks=gold_model(seed=2))
    assert starts == {"stopes": None} and "the block model has changed" in said


def test_a_moved_folder_keeps_its_results_until_a_file_changes(run, tmp_path, capsys):
    run()
    (home := tmp_path / "a").mkdir()
    shutil.copy(tmp_path / "out/stopes.csv", home / "list.csv")
    write_plan(home, stopes=None, sequence=SEQUENCE | {"stopes": "list.csv"})
    run_plan(home / "plan.toml", home / "out")
    home = home.rename(tmp_path / "b")
    again = "run", home / "plan.toml", "--from", home / "out", "--out", home / "out"
    assert "kept the last result" in command(capsys, *again)[1]
    pl.read_csv(home / "list.csv").head(-1).write_csv(home / "list.csv")
    assert "what it rests on has changed" in command(capsys, *again)[1]


@pytest.mark.parametrize(
    ("key", "keys", "named", "beside"),
    [
        ("pit", {"minelib": "a.upit"}, "a.upit", "a.prec"),
        ("stopes", SIZES | {"keep_inside": "a.dtm"}, "a.dtm", "points.str"),
    ],
)
def test_a_file_that_is_read_beside_another_counts_too(tmp_path, key, keys, named, beside):
    rules = TOOLS[key].rules.parse(keys).with_paths(lambda file: str(tmp_path / file))
    (tmp_path / named).write_text("points.str,\n")
    (tmp_path / beside).write_text("1")
    before = table_mark(rules)
    (tmp_path / beside).write_text("2")
    assert table_mark(rules) != before


def test_a_stopped_run_is_taken_up_again_and_loses_no_later_result(run, tmp_path):
    first = run(sequence=SEQUENCE)[1]
    plan, stop = load_plan(write_plan(tmp_path, stopes=SIZES | {"sill": 10})), threading.Event()
    rerun = Rerun(model := model_of(plan), read_last_run(tmp_path / "out"))

    def listener(step, solution):
        if step.objective > 0:
            stop.set()

    run_tasks(plan, model, lambda _: listener, stop, solve=rerun.solve)
    rerun.files[lastrun.NAME](tmp_path / "out" / lastrun.NAME)
    tables = {"stopes": SIZES | {"sill": 10}, "sequence": SEQUENCE}
    said, summary, starts = run("--from", tmp_path / "out", **tables)
    assert "stopped early" in said and summary["stopes"]["gap"] <= 0.001
    assert starts["sequence"].objective == first["sequence"]["objective"]


def test_the_sample_of_format_1_is_started_from_but_not_trusted(tmp_path, capsys):
    sample = SAMPLES / "last-run-1.zip"
    old = read_last_run(sample)["stopes"].result()
    flags = "--from", sample, "--keep-improving", "stopes", "--out", tmp_path
    status, said, _ = command(capsys, "run", SAMPLES / "format-1.toml", *flags)
    own = json.loads((tmp_path / "summary.json").read_text())["stopes"]
    assert status == 0 and "Stope layout: solved again from the last result" in said
    assert not old.hints and own["objective"] == pytest.approx(old.objective, rel=2e-3)


def with_a_stope_twice(path):
    own = read_last_run(path)["stopes"]
    result = own.result()
    stopes = result.tables["stopes"]
    wrong = with_table(result, "stopes", pl.concat([stopes, stopes[:1]]))
    write_last_run(path, {"stopes": Saved.of(wrong, own.model, own.problem, True)})


def of_a_later_format(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(lastrun.INDEX, json.dumps({"format": lastrun.FORMAT + 1}))


def with_a_bit_flipped(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "tasks", "message"),
    [
        (Path.unlink, "stopes", "last-run.zip to start from"),
        (lambda path: path.write_bytes(path.read_bytes()[:-99]), "stopes", "is damaged"),
        (with_a_bit_flipped, "stopes", "is damaged"),
        (of_a_later_format, "stopes", "a newer mineplanner"),
        (with_a_stope_twice, "stopes", "its result for [stopes] does not hold"),
        (Path.touch, "pit", 'Name tools of the plan (stopes), not "pit"'),
        (Path.touch, "", "Name tools of the plan"),
    ],
)
def test_a_bad_start_gets_one_message_and_changes_no_file(tmp_path, capsys, spoil, tasks, message):
    plan, out = write_plan(tmp_path), tmp_path / "out"
    run_plan(plan, out)
    spoil(out / lastrun.NAME)
    before = {path: path.read_bytes() for path in out.iterdir()}
    status, _, error = command(capsys, "run", plan, "--out", out, "--keep-improving", tasks)
    assert (status, error.count("\n")) == (2, 1) and message in error
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_hint_builds_no_class_but_a_solvers_tuple_or_rules():
    record = {
        "outside": ["named", "os:stat_result", ["tuple", *range(10)]],
        "no tuple": ["named", "mineplanner.study.project:Project"],
        "not loaded": ["named", "mineplanner.__main__:main"],
        "step": ["named", "mineplanner.engine.result:Step", 1, 2, None],
    }
    with zipfile.ZipFile(io.BytesIO(), "w") as file:
        assert hints_of(Archive(file), record) == {"step": (1, 2, None)}


def test_a_hint_that_cannot_be_saved_costs_no_result(tmp_path):
    result = run_plan(write_plan(tmp_path))["stopes"]
    hints = {"odd": [object()], "text": np.array(["a"]), "kept": {(1, 2): np.float32(0.5)}}
    read = Saved.of(replace(result, hints=hints), "", "", True).result()
    assert read.hints == {"kept": {(1, 2): 0.5}} and read.summary() == result.summary()
