"""A full disk, a damaged cache, Ctrl+C and a cluster that restarts lose no work."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import LocalCluster

from mineplanner import InputError, SolverSettings, load_plan
from mineplanner.engine import scip
from mineplanner.engine.progress import Progress
from mineplanner.formats.files import check_folder, write_files
from mineplanner.study.exports import EXPORTS
from mineplanner.study.plan import TASKS
from mineplanner.study.run import model_of, run_tasks
from mineplanner.study.sweep import on_cluster
from tests.helpers import gold_model, write_plan
from tests.study.test_strategy import BRIEF, small_mine


@contextmanager
def full_disk():
    """No file may grow past a few bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    dig = {"frame": 20, "bench": -115}
    plan = load_plan(
        write_plan(tmp_path_factory.mktemp("plan"), gold_model((6, 6, 3)), dig_limits=dig)
    )
    mine = small_mine(tmp_path_factory.mktemp("mine"), mine_plan=BRIEF)
    return [solved for own in (plan, load_plan(mine)) for solved in run_tasks(own, model_of(own))]


@pytest.mark.parametrize("kind", [kind for kind in EXPORTS if kind != "sbo"])
def test_a_full_disk_is_a_plain_message_and_spares_the_old_file(results, tmp_path, kind):
    export = EXPORTS[kind]
    (path := tmp_path / f"old{export.ending}").write_text("kept")
    writers = export.writers(path, next(filter(export.applies, results)))
    with pytest.raises(InputError, match="cannot be written"), full_disk():
        write_files(writers)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["kept"]


def test_a_folder_is_tried_by_writing_to_it(tmp_path):
    with pytest.raises(InputError, match="cannot be written"), full_disk():
        check_folder(tmp_path / "new" / "out")
    check_folder(tmp_path / "new" / "out")
    assert not list(tmp_path.iterdir())


KERNEL = """
from mineplanner.engine.kernels import kernel

@kernel("i8(i8)")
def doubled(number):
    return 2 * number

print(doubled(21), sum(doubled.stats.cache_hits.values()))
"""


def test_a_damaged_kernel_cache_is_compiled_afresh(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        call = [sys.executable, tmp_path / "own.py"]
        return subprocess.run(
            call, env=environment, capture_output=True, text=True, check=True
        ).stdout.split()

    assert run() == ["42", "0"]
    (index,), (code,) = (tmp_path.glob(f"cache/*/*.{ending}") for ending in ("nbi", "nbc"))
    index.write_bytes(b"")
    assert run() == ["42", "0"]
    data = code.read_bytes()
    code.write_bytes(data[:2000] + bytes(200) + data[2200:])
    assert (run(), run()) == (["42", "0"], ["42", "1"])
    index.unlink()
    index.mkdir()  # so that it can be neither read nor written
    assert run() == ["42", "0"]


@pytest.mark.parametrize("stops", [True, False])
def test_ctrl_c_is_heard_while_scip_runs(stops):
    """The problem, a market split, would take SCIP hours."""
    stop, weights = threading.Event(), np.random.default_rng(0).integers(0, 100, (6, 50))
    progress = Progress(SolverSettings(time_limit=120), stop=stop)
    model = scip.new_model(progress)
    taken = [model.addVar(vtype="B") for _ in range(50)]
    for row in weights.tolist():
        model.addCons(sum(w * x for w, x in zip(row, taken, strict=True)) == sum(row) // 2)
    usual = signal.signal(
        signal.SIGINT, (lambda *_: stop.set()) if stops else signal.default_int_handler
    )
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        scip.optimise(model, progress)
        assert stops
    except KeyboardInterrupt:
        assert not stops
    finally:
        signal.signal(signal.SIGINT, usual)
    assert model.getStatus() == "userinterrupt"


def test_a_study_goes_on_when_its_only_worker_restarts(quick_dask, tmp_path):
    sweep = {"parameters": [{"key": "economics.mining_cost"}], "changes": [-20, -10, 10, 20]}
    plan, killed = load_plan(write_plan(tmp_path, gold_model((6, 6, 3)), sweep=sweep)), []
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, scheduler_kwargs=quiet, **local
    ) as cluster:

        def kill(_, solution):
            if solution().totals["runs"] > 1 and not killed:
                killed.append(cluster.workers[0].process.process)
                killed[0].kill()

        solved = run_tasks(
            plan,
            model_of(plan),
            lambda key: kill if key == "sweep" else None,
            tasks=TASKS | {"sweep": on_cluster(cluster.scheduler_address)},
        )
    totals = solved[-1].result.totals
    assert killed and (totals["runs"], totals["failed_runs"]) == (5, 0)
