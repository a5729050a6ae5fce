import doctest
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys

import pytest

import mineplanner
from tests.helpers import ECONOMICS, GOLD, SIZES, command, read_csv, write_plan


def test_run_writes_the_summary_and_tables(tmp_path, capsys):
    status, said, _ = command(
        capsys, "run", write_plan(tmp_path), "--out", tmp_path / "out", "--gap", 0
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())["stopes"]
    stopes = read_csv(tmp_path / "out/stopes.csv")
    assert (status, summary["status"]) == (0, "optimal") and "proven optimal" in said
    assert summary["objective"] == pytest.approx(stopes["value"].sum()) == summary["bound"]
    assert stopes.columns[:17] == [
        "stope",
        "level",
        "x_min",
        "x_max",
        "y_min",
        "y_max",
        "z_min",
        "z_max",
        "x",
        "y",
        "z",
        "volume",
        "tonnes",
        "au",
        "au_metal",
        "waste_share",
        "value",
    ]
    assert stopes["au_metal"].sum() == pytest.approx((stopes["au"] * stopes["tonnes"]).sum())


@pytest.mark.parametrize(
    ("tables", "flags", "status", "message"),
    [
        (
            {"stopes": SIZES | {"size_x": [21, 29]}},
            [],
            2,
            "plan.toml: stopes.size_x: No whole number",
        ),
        ({"stope": SIZES}, [], 2, 'Did you mean "stopes"'),
        ({"gap": 0.1}, [], 2, "It belongs under [solver]"),
        ({"stopes": None}, [], 2, "The plan has no task"),
        ({"stopes": 3}, [], 2, "stopes: This must be a table"),
        ({"format": 2}, [], 2, "Update mineplanner"),
        ({"economics": None}, [], 2, "needs metals and costs"),
        ({"model": {"file": "modle.csv"}}, [], 2, 'Did you mean "model.csv"'),
        ({"model": {"file": "model.csv"}}, [], 2, "model.density: Tonnes need a density"),
        (
            {"model": {"file": "model.csv", "x": "east"}},
            [],
            2,
            'model.x: model.csv: there is no column "east"',
        ),
        ({}, ["--gap", 5], 2, "--gap: This is a share from 0 to 1"),
        ({}, ["--export", "dwg"], 2, "--export: This must be 'xlsx'"),
        ({"economics": ECONOMICS | {"metals": [GOLD | {"price": 1}]}}, [], 3, "No block pays"),
    ],
)
def test_a_bad_plan_gets_one_message_and_writes_nothing(
    tmp_path, capsys, tables, flags, status, message
):
    code, said, error = command(
        capsys, "run", write_plan(tmp_path, **tables), "--out", tmp_path / "out", *flags
    )
    assert (code, said, error.count("\n")) == (status, "", 1) and message in error
    assert not (tmp_path / "out").exists()


def test_a_plan_saved_by_notepad_runs_and_a_backslash_is_explained(tmp_path, capsys):
    plan = write_plan(tmp_path)
    original = mineplanner.load_plan(plan)
    plan.write_bytes(plan.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert mineplanner.load_plan(plan) == original
    plan.write_text('[model]\nfile = "C:\\data\\model.csv"\n')
    assert "Write a path with /" in command(capsys, "run", plan, "--out", tmp_path)[2]


def test_a_saved_plan_reads_back_from_another_folder(tmp_path):
    plan = mineplanner.load_plan(write_plan(tmp_path))
    (tmp_path / "plans").mkdir()
    mineplanner.save_plan(plan, tmp_path / "plans/copy.toml")
    assert 'file = "../model.csv"' in (tmp_path / "plans/copy.toml").read_text()
    assert mineplanner.load_plan(tmp_path / "plans/copy.toml") == plan


def test_info_says_how_the_model_was_read(tmp_path, capsys):
    write_plan(tmp_path)
    info = json.loads(command(capsys, "info", tmp_path / "model.csv", "--json")[1])
    assert (info["blocks"], info["shape"], info["volume"]) == (1512, [14, 12, 9], 1_512_000)
    assert (
        info["origin"] == [523_000, 7_258_000.123, -120] and info["columns"]["au"]["missing"] == 0
    )
    assert (
        "14 x 12 x 9 blocks of 10 x 10 x 10 m" in command(capsys, "info", tmp_path / "plan.toml")[1]
    )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("'info', 'model.csv'", "numba"), ("'run', 'plan.toml', '--out', 'o'", "matplotlib")],
)
def test_commands_import_only_what_they_need(tmp_path, arguments, unwanted):
    write_plan(tmp_path)
    report = f"print({{'PySide6', 'vtkmodules', '{unwanted}'}} & set(sys.modules))"
    script = (
        f"import sys, mineplanner.cli\ntry: mineplanner.cli.main([{arguments}])\nfinally: {report}"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("set()\n")


@pytest.mark.parametrize(
    ("source", "metals", "sizes"),
    [
        (
            {"file": "gold-domain/bmodel.csv", "density": 2.7},
            [GOLD | {"column": "Au_OK"}],
            [10, 20],
        ),
        (
            {"file": "marvin/marvin_copper_final.csv"},
            [GOLD | {"column": "au_ppm", "price": 90}],
            [30, 90],
        ),
    ],
)
def test_the_job_runs_on_public_models(public_data, tmp_path, source, metals, sizes):
    source = source | {"file": str(public_data / source["file"])}
    plan = write_plan(
        tmp_path,
        model=source,
        economics=ECONOMICS | {"metals": metals},
        stopes=dict.fromkeys(SIZES, sizes),
    )
    result = mineplanner.run_plan(plan)["stopes"]
    assert result.gap <= 1e-3 and result.totals["stopes"] > 10


def test_every_public_name_exists_and_every_docstring_example_holds():
    assert all(getattr(mineplanner, name).__doc__ for name in mineplanner.__all__)
    names = [module.name for module in pkgutil.walk_packages(mineplanner.__path__, "mineplanner.")]
    modules = [importlib.import_module(name) for name in names]
    outcomes = [doctest.testmod(own) for own in modules if ">>>" in inspect.getsource(own)]
    assert (
        sum(outcome.failed for outcome in outcomes)
        == 0
        < sum(outcome.attempted for outcome in outcomes)
    )
