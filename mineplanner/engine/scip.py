"""Access to SCIP that keeps the time limit and obeys Stop."""

import threading

from pyscipopt import Model

from mineplanner.engine.progress import Progress


def new_model(progress: Progress) -> Model:
    """A silent, seeded model that leaves Ctrl+C to the program."""
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("randomization/randomseedshift", progress.settings.seed)
    return model


def optimise(model: Model, progress: Progress) -> None:
    """Solves without holding the GIL, until the model's own limits, the time limit or Stop."""
    model.setParam("limits/time", min(progress.seconds_left, 1e9))
    finished = threading.Event()

    def watch() -> None:
        # SCIP forgets an interruption that comes before its solve starts, so keep sending it.
        while not finished.wait(0.05):
            if progress.cancelled:
                model.interruptSolve()

    watcher = threading.Thread(target=watch, name="scip-stop", daemon=True)
    watcher.start()
    try:
        model.optimizeNogil()
    finally:
        finished.set()
        watcher.join()
