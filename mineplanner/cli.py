"""The `mineplanner` command. Each subcommand imports only what it needs, to start quickly."""

import json
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from mineplanner import __version__
from mineplanner.errors import InputError, NoSolutionError, PlannerError, listing

if TYPE_CHECKING:
    from mineplanner.engine.progress import Listener
    from mineplanner.study.plan import Plan

Outcome = TypeVar("Outcome")

app = typer.Typer(
    help="Optimised mine designs and schedules from a block model. "
    "`mineplanner FILE`, or `mineplanner` alone, opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command("open")
def open_window(
    file: Annotated[Path | None, typer.Argument(help="A block model, plan or project.")] = None,
) -> None:
    """Open the window."""
    if file is not None and not file.exists():
        raise InputError(f'There is no file {file}. The commands are "run" and "info".')
    from mineplanner.gui.app import run_window

    raise typer.Exit(run_window(file))


@app.command()
def run(
    plan: Annotated[Path, typer.Argument(help="A plan, or a MineLib .upit, .cpit or .pcpsp file.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each task.")] = None,
    gap: Annotated[float | None, typer.Option(help="The gap to stop at; 0.001 is 0.1%.")] = None,
    patience: Annotated[
        float | None, typer.Option(help="Seconds to go on when nothing improves.")
    ] = None,
    export: Annotated[
        str | None, typer.Option(help="More formats, such as xlsx,dxf,dtm,omf,blocks,png,pdf.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="A Dask cluster's address, for a study.")
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(
            "--from", help="An earlier run's folder. Solves only what changed, from that."
        ),
    ] = None,
    keep_improving: Annotated[
        str | None,
        typer.Option(
            metavar="TASKS", help="Such as development. Searches on from the last run's result."
        ),
    ] = None,
) -> None:
    """Run each task in a plan, with no display. Ctrl+C keeps the best result so far."""
    from mineplanner.formats.files import check_folder
    from mineplanner.study.folder import leftover_notes, skipped_notes, write_results
    from mineplanner.study.lastrun import read_last_run
    from mineplanner.study.outputs import headline
    from mineplanner.study.plan import STUDIES, TASKS, load_plan
    from mineplanner.study.rerun import Rerun
    from mineplanner.study.run import model_of, run_tasks

    formats = export.replace(",", " ").split() if export else None
    loaded = _with_flags(
        load_plan(plan), "solver", time_limit=time_limit, gap=gap, patience=patience
    )
    loaded = _with_flags(loaded, "export", formats=formats)
    studies = {own.TASK.key: own.on_cluster(scheduler) for own in STUDIES} if scheduler else {}
    tasks = TASKS | studies
    if scheduler and not studies.keys() & loaded.tasks.keys():
        tables = " or ".join(f"[{key}]" for key in reversed(studies))
        raise InputError(f"--scheduler is for a study, and {plan.name} has no {tables}.")
    improving = [] if keep_improving is None else _tools_named(keep_improving, loaded)
    check_folder(out)
    last = read_last_run(start or out) if start or improving else None
    with _named(plan):
        model = model_of(loaded)
        rerun = Rerun(model, last, improving)
        with _compiling() as watcher:
            for key, rules in loaded.tasks.items():
                tasks[key].load_solver(rules)
            for key, rules in loaded.tasks.items():
                tasks[key].ready_solver(rules, watcher)
        with _stop_on_interrupt() as stop, _progress_bar(loaded) as listen:
            solved = _off_the_main_thread(
                lambda: run_tasks(loaded, model, listen, stop, tasks, rerun.solve)
            )
    files = write_results(out, solved, rerun.files)
    notes = [note for one in solved for note in one.result.notes]
    notes += [*skipped_notes(solved), *rerun.notes, *leftover_notes(out, loaded, files)]
    for note in dict.fromkeys(notes):
        typer.echo(f"Note: {note}")
    for one in solved:
        typer.echo(f"{one.title}: {headline(one.task, one.result)}")
    typer.echo(f"Written to {out}: {', '.join(file.name for file in files)}")


@app.command("compile")
def compile_all() -> None:
    """Compile every solver now, so that no first run waits for that."""
    from mineplanner.engine.compiling import compile_kernels
    from mineplanner.study.plan import TASKS

    for task in TASKS.values():
        task.load_solver(None)
    import_module("mineplanner.engine.surfaces")
    with _compiling() as watcher:
        compile_kernels(watcher)


@app.command()
def info(
    file: Annotated[
        Path, typer.Argument(help="A block model, a plan that names one, a drawing or a project.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    block_size: Annotated[str | None, typer.Option(help="Such as 10,10,5.")] = None,
    shape: Annotated[str | None, typer.Option(help="Blocks along x,y,z, for a bare list.")] = None,
) -> None:
    """Say what a file holds. For a block model, say how it is read and all that was guessed."""
    from mineplanner.study import info

    if (described := info.describe_other(file)) is None:
        sizes = {"block_size": _numbers(block_size), "shape": _numbers(shape)}
        described = info.describe_model(_with_flags(info.plan_for(file), "model", **sizes))
    typer.echo(json.dumps(described.figures, indent=2) if as_json else described.text)


def _numbers(text: str | None) -> list[float] | float | None:
    if text is None:
        return None
    try:
        numbers = [float(word) for word in text.replace(",", " ").replace("x", " ").split()]
    except ValueError:
        raise InputError(f'"{text}" should be three numbers, such as 10,10,5.') from None
    return numbers[0] if len(numbers) == 1 else numbers


def _tools_named(text: str, plan: "Plan") -> list[str]:
    from mineplanner.study.run import keys_of
    from mineplanner.study.tools import TOOLS

    named, own = text.replace(",", " ").split(), [key for key in keys_of(plan) if key in TOOLS]
    if not named or not set(named) <= set(own):
        tools = listing(own) or "none"
        raise InputError(f'--keep-improving: Name tools of the plan ({tools}), not "{text}".')
    return named


def _with_flags(plan: "Plan", table: str, **flags: Any) -> "Plan":
    given = {name: value for name, value in flags.items() if value is not None}
    tables = {table: plan.tables()[table], **(plan.task_solvers if table == "solver" else {})}
    try:
        for key, own in tables.items():
            plan = plan.with_table(key, own.changed(**given))
        return plan
    except InputError as error:
        flag = "export" if table == "export" else str(error.key[0]).replace("_", "-")
        raise InputError(f"--{flag}: {error.problem}") from None


@contextmanager
def _named(plan: Path) -> Iterator[None]:
    """Puts the plan's name before an error in one of its keys."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{plan.name}: {error}") if error.key else error from None


def _off_the_main_thread(work: Callable[[], Outcome]) -> Outcome:
    """Python hears Ctrl+C only on the main thread, and not while that is inside a solver."""
    with ThreadPoolExecutor(1, thread_name_prefix="run") as pool:
        running = pool.submit(work)
        while not wait([running], 0.1).done:
            pass
        return running.result()


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl+C stops the solver; a second ends the program."""
    stop = threading.Event()

    def interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def _compiling() -> Iterator[Callable[[int, int], None]]:
    """Shows the kernels that are compiled, on a terminal only."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = "{task.description}", progress.BarColumn(), progress.MofNCompleteColumn()
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        bar = bars.add_task("Compiling the solvers, for their first use only", visible=False)
        yield lambda done, count: bars.update(bar, completed=done, total=count, visible=True)


@contextmanager
def _progress_bar(plan: "Plan") -> Iterator[Callable[[str], "Listener"]]:
    """Shows the time used, the value and the gap, on a terminal only."""
    from rich import progress
    from rich.console import Console

    from mineplanner.engine.result import Step
    from mineplanner.formats.figures import percent, short
    from mineplanner.study.plan import TASKS

    console = Console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        "{task.fields[state]}",
    )
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:

        def listen(key: str) -> "Listener":
            bar = bars.add_task(
                TASKS[key].title, total=plan.solver_for(key).time_limit, state="preparing"
            )

            def show(step: Step, _: object) -> None:
                state = f"value {short(step.objective)}, gap {percent(step.gap)}"
                bars.update(bar, completed=step.seconds, state=state)

            return show

        yield listen


def main(arguments: list[str] | None = None) -> None:
    for name in ("stdout", "stderr"):  # a program with no console has neither
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    multiprocessing.freeze_support()
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments == ["--version"]:
        typer.echo(f"mineplanner {__version__}")
        return
    if arguments[:1] == ["compile-some"]:  # a further process of `engine.compiling`
        import_module("mineplanner.engine.compiling").compile_some(*arguments[1:])
        return
    if not arguments or arguments[0] not in ("open", "run", "info", "compile", "-h", "--help"):
        arguments = ["open", *arguments]
    for stream in (sys.stdout, sys.stderr):  # a console in a legacy code page lacks "³"
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="mineplanner")
    except PlannerError as error:
        typer.echo(f"mineplanner: {error}", err=True)
        sys.exit({InputError: 2, NoSolutionError: 3}.get(_kind(error), 1))
    except MemoryError:
        typer.echo(
            "mineplanner: out of memory. Use larger blocks or a part of the model.", err=True
        )
        sys.exit(2)


def _kind(error: PlannerError) -> type[PlannerError]:
    return InputError if isinstance(error, InputError) else type(error)
