"""A PDF report of a result and those that it builds on, and a single picture of one.

`resources/report.typ` sets the pages. It gets all text as data, so none is ever read as markup.
"""

import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from mineplanner import __version__
from mineplanner.folders import shipped
from mineplanner.study.basis import basis_of
from mineplanner.study.charts import chart_style
from mineplanner.study.outputs import OUTPUTS, charts_of, headline, shapes_of
from mineplanner.study.outputs.parts import Page
from mineplanner.study.plan import TASKS
from mineplanner.study.report import fonts, words
from mineplanner.study.report.sections import sections_of
from mineplanner.study.run import Solved

# In inches. A figure is set at this size, so its type is as large as it says.
WIDTH, CHART_HEIGHT, MAP_HEIGHT = 7.1, 2.8, 4.3
# The rows of a table of an earlier step.
FEW_ROWS = 40


def write_picture(path: Path, solved: Solved) -> None:
    with chart_style():
        figure = Figure((10, 7), layout="constrained")
        _draw_picture(figure, solved)
        figure.suptitle(f"{solved.title}: {headline(solved.task, solved.result)}")
        figure.savefig(path, format="png", dpi=130)


def with_basis(solved: Solved) -> list[Solved]:
    """For results that were solved together, from one plan."""
    earlier = solved.inputs.earlier
    keys = [key for key in basis_of(solved.plan.tasks, solved.task) if key in earlier]
    return [
        solved,
        *(Solved(key, solved.plan, solved.inputs, earlier[key], solved.name) for key in keys),
    ]


def write_report(path: Path, all_solved: Sequence[Solved], view: np.ndarray | None = None) -> None:
    """The chosen result comes first. `view` is an image of the viewport."""
    import typst

    report = _in_words(list(all_solved))
    families, missing = fonts.fonts_for(json.dumps(report, ensure_ascii=False))
    report |= {"fonts": families, "missing": ", ".join(f"U+{ord(own):04X}" for own in missing[:8])}
    with (
        TemporaryDirectory() as name,
        chart_style(),
        rc_context({"font.family": families}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        folder = Path(name)
        _add_figures(report, all_solved, view, folder)
        (folder / "report.json").write_text(json.dumps(report), encoding="utf-8")
        (folder / "report.typ").write_bytes((shipped("resources") / "report.typ").read_bytes())
        path.write_bytes(typst.compile(str(folder / "report.typ"), font_paths=[str(fonts.FOLDER)]))


def _in_words(all_solved: list[Solved]) -> dict[str, Any]:
    chosen, *earlier = all_solved
    steps = [TASKS[own.task].title.lower() for own in (*earlier, chosen)]
    done = f"The work was: {', then '.join(steps)}."
    if chosen.inputs.has_model:
        model, unit = chosen.inputs.model, chosen.units.length
        size = " by ".join(f"{own:g}" for own in model.grid.block_size)
        done += (
            f" The block model is {model.name}, with {len(model.cells):,} blocks of {size} {unit}."
        )
    # Each step passes the stopes on, so only the last that has them lists them.
    listing = next((own for own in (chosen, *earlier[::-1]) if "stopes" in own.result.tables), None)
    parts = [
        {
            "title": TASKS[own.task].title,
            "proof": words.proof(own),
            "figures": words.figures(own),
            "notes": [n for n in own.result.notes if n not in own.inputs.notes],
            "tables": words.tables(
                own,
                words.MOST_ROWS if own is chosen else FEW_ROWS,
                set() if own is listing else {"stopes"},
            ),
            "checks": list(own.result.audit),
        }
        for own in all_solved
    ]
    return {
        "title": chosen.title,
        "footer": f"mineplanner {__version__}, {date.today().isoformat()}",
        "done": done,
        "figures": words.main_figures(chosen),
        "proof": f"{words.proof(chosen)} {words.proof_of_basis(earlier)}",
        "left_out": words.left_out(all_solved),
        "assumptions": words.assumptions(all_solved),
        "parts": parts,
    }


def _add_figures(
    report: dict[str, Any], all_solved: Sequence[Solved], view: np.ndarray | None, folder: Path
) -> None:
    def drawn(pages: Iterable[Page], height: float) -> list[dict[str, str]]:
        return [{"title": own.title, "file": _saved(folder, own.draw, height)} for own in pages]

    chosen = all_solved[0]
    report["picture"] = _saved(folder, partial(_draw_picture, solved=chosen), 4.2)
    for part, solved in zip(report["parts"], all_solved, strict=True):
        charts = [
            Page(own.title, partial(_draw_chart, own.draw, solved))
            for own in charts_of(solved)
            if own in OUTPUTS[solved.task].charts
        ]
        part["charts"] = drawn(charts, CHART_HEIGHT)
    latest_first = [chosen, *reversed(all_solved[1:])]
    sections, plans = (
        next((pages for own in latest_first if (pages := list(pages_of(own)))), [])
        for pages_of in (sections_of, lambda own: OUTPUTS[own.task].pages(own))
    )
    if view is not None:
        sections.append(Page("The view in the window", partial(_draw_view, view)))
    report |= {"sections": drawn(sections, MAP_HEIGHT), "plans": drawn(plans, MAP_HEIGHT)}


def _saved(folder: Path, draw: Callable[[Figure], None], height: float) -> str:
    figure, name = (
        Figure((WIDTH, height), layout="constrained"),
        f"{len(list(folder.iterdir()))}.svg",
    )
    draw(figure)
    figure.savefig(folder / name, dpi=220)
    return name


def _draw_picture(figure: Figure, solved: Solved) -> None:
    if shapes_of(solved) and (picture := OUTPUTS[solved.task].picture):
        picture(figure, solved)
    else:
        charts_of(solved)[0].draw(figure, solved, frozenset())


def _draw_chart(draw: Callable[..., None], solved: Solved, figure: Figure) -> None:
    draw(figure, solved, frozenset())
    for axes in figure.axes if len(figure.axes) > 3 else ():  # narrow panels
        axes.tick_params("x", labelrotation=90)


def _draw_view(view: np.ndarray, figure: Figure) -> None:
    figure.add_subplot(frameon=False, xticks=[], yticks=[]).imshow(view)
