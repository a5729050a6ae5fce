import threading

import pytest
from distributed import LocalCluster

from mineplanner import InputError, load_plan, run_plan
from mineplanner.study.plan import TASKS
from mineplanner.study.report import words
from mineplanner.study.run import model_of, run_tasks
from mineplanner.study.sweep import on_cluster
from tests import helpers
from tests.helpers import ECONOMICS, GOLD, command, gold_model, read_csv

PRICE, COST = "economics.metals[1].price", "economics.mining_cost"
SWEEP = {"parameters": [{"key": PRICE}, {"key": COST}]}


def write_plan(folder, **tables):
    """A smaller model, since it is solved so often."""
    return helpers.write_plan(folder, gold_model((9, 8, 7)), **tables)


def test_each_run_equals_its_own_plan(tmp_path, capsys):
    plan = write_plan(tmp_path, sweep=SWEEP, solver={"gap": 0})
    assert command(capsys, "run", plan, "--out", tmp_path / "out", "--export", "xlsx,pdf")[0] == 0
    runs = read_csv(tmp_path / "out/sweep.csv")
    assert runs[PRICE].to_list() == [50, 40, 45, 55, 60, 50, 50, 50, 50]
    dearer = run_plan(
        write_plan(
            tmp_path, economics=ECONOMICS | {"metals": [GOLD | {"price": 60}]}, solver={"gap": 0}
        )
    )["stopes"]
    assert runs["objective"][4] == pytest.approx(dearer.objective) and runs["au"].null_count() == 0
    frequency = read_csv(tmp_path / "out/mining_frequency.csv")["runs"]
    assert frequency.max() == 9 and frequency.sum() * 2500 == pytest.approx(runs["tonnes"].sum())


def test_a_grid_over_a_range_and_a_later_task_survives_a_failed_run(tmp_path):
    swept = [
        {"key": "stopes.height", "values": [30, 900]},
        {"key": "sequence.periods", "values": [2, 3]},
    ]
    plan = write_plan(
        tmp_path,
        sequence={"periods": 2},
        sweep={"parameters": swept, "mode": "grid"},
        solver={"gap": 0.05},
    )
    result = run_plan(plan)["sweep"]
    runs = result.tables["sweep"]
    assert runs["objective"].is_null().to_list() == [False, False, False, True, True]
    assert runs["objective"][1] < runs["objective"][2] and "height" in runs["problem"][3]
    assert (result.totals["task"], result.totals["failed_runs"]) == ("sequence", 2)


def test_a_stopped_study_resumes(tmp_path):
    plan, stop = load_plan(write_plan(tmp_path, sweep=SWEEP | {"mode": "grid"})), threading.Event()

    def stop_after_three(_, solution):
        if solution().totals["runs"] > 3:
            stop.set()

    stopped = run_tasks(
        plan, model_of(plan), lambda key: stop_after_three if key == "sweep" else None, stop
    )[-1].result
    resumed, fresh = (run_plan(plan)["sweep"] for _ in range(2))
    assert (
        stopped.status == "cancelled"
        and f"{stopped.totals['runs'] - 1} runs came from" in resumed.notes[0]
    )
    assert resumed.tables["sweep"].equals(fresh.tables["sweep"]) and "came from" not in str(
        fresh.notes
    )


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"parameters": [{"key": "economics.minig_cost"}]}, "economics.mining_cost"),
        ({"parameters": [{"key": "stopes.sill"}]}, "This is 0"),
        (SWEEP | {"task": "pit"}, "The plan has stopes"),
        (SWEEP | {"mode": "grid", "changes": list(range(50))}, "limit is 2,000"),
    ],
)
def test_a_faulty_study_is_explained(tmp_path, sweep, message):
    with pytest.raises(InputError, match=message):
        run_plan(write_plan(tmp_path, sweep=sweep))


def test_a_cluster_finishes_although_a_worker_is_killed(tmp_path, capsys, quick_dask):
    path = write_plan(tmp_path, sweep=SWEEP | {"mode": "grid"}, solver={"gap": 0})
    plan, killed = load_plan(path), []
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:

        def kill_one(_, solution):
            if solution().totals["runs"] > 2 and not killed:
                killed.append(cluster.workers[0].process.process)
                killed[0].kill()

        far = run_tasks(
            plan,
            model_of(plan),
            lambda key: kill_one if key == "sweep" else None,
            tasks=TASKS | {"sweep": on_cluster(cluster.scheduler_address)},
        )[-1].result
    assert killed and far.totals["failed_runs"] == 0
    assert far.tables["sweep"]["objective"].to_list() == pytest.approx(
        run_plan(plan)["sweep"].tables["sweep"]["objective"].to_list()
    )
    status, _, error = command(
        capsys, "run", write_plan(tmp_path), "--out", tmp_path, "--scheduler", "tcp://127.0.0.1:1"
    )
    assert status == 2 and "has no [sweep]" in error


def test_the_report_names_the_parameters_in_words(tmp_path):
    plan = load_plan(write_plan(tmp_path, sweep=SWEEP | {"changes": [10]}))
    design, study = run_tasks(plan, model_of(plan))
    (table,) = words.tables(study, 9, set())
    assert "au: Price" in table["headings"] and table["rows"][2][1] == "Mining cost"
    assert "economics." not in str(words.assumptions([study, design]))
