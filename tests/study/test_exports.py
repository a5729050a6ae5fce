from collections import defaultdict
from dataclasses import replace

import ezdxf
import fastexcel
import numpy as np
import polars as pl
import pypdfium2
import pytest
from vtkmodules.vtkIOLegacy import vtkPolyDataReader

from mineplanner import load_plan, read_model, run_plan
from mineplanner.formats.cad import read_drawing
from mineplanner.study.report import with_basis, words, write_report
from mineplanner.study.report.fonts import fonts_for
from mineplanner.study.run import run_tasks
from tests.helpers import (
    ECONOMICS,
    GOLD,
    ORIGIN,
    enclosed_volume,
    gold_model,
    is_closed,
    model_of,
    read_csv,
    write_plan,
)

FORMATS = {"formats": ["xlsx", "dxf", "obj", "vtk", "blocks", "str", "dtm", "omf"]}


@pytest.fixture(params=[0, 30], ids=["upright", "rotated"])
def out(request, tmp_path):
    source = {"file": "model.csv", "density": 2.5, "origin": list(ORIGIN), "azimuth": request.param}
    run_plan(
        write_plan(tmp_path, gold_model(azimuth=request.param), model=source, export=FORMATS),
        tmp_path / "out",
    )
    return tmp_path / "out"


def test_dxf_solids_are_closed_look_outward_and_have_the_lists_volumes(out):
    stopes, space = read_csv(out / "stopes.csv"), ezdxf.readfile(out / "stopes.dxf").modelspace()
    solids = defaultdict(list)
    for face in space.query("3DFACE"):
        solids[face.get_xdata("MINEPLANNER")[0].value, face.dxf.layer].append(
            [v.xyz for v in face.wcs_vertices()]
        )
    assert list(solids) == [
        (name, f"LEVEL_{level:02}") for name, level in stopes.select("stope", "level").rows()
    ]
    assert all(map(is_closed, solids.values()))
    assert [enclosed_volume(faces) for faces in solids.values()] == pytest.approx(
        stopes["volume"].to_list()
    )
    centres = [np.mean(faces, axis=(0, 1)) for faces in solids.values()]
    assert np.abs(centres - stopes.select("x", "y", "z").to_numpy()).max() < 1e-6
    assert len(space.query("POLYLINE")) == len(stopes)
    if "azimuth" not in stopes.columns:
        assert {round(point[1] % 1, 6) for faces in solids.values() for point in faces[0]} == {
            0.123
        }


def test_obj_and_vtk_hold_the_same_solids_in_full_precision(out):
    stopes, lines = (
        read_csv(out / "stopes.csv"),
        [line.split() for line in (out / "stopes.obj").read_text().splitlines()],
    )
    points = np.array([line[1:] for line in lines if line[0] == "v"], float)
    faces = [points[np.array(line[1:], int) - 1] for line in lines if line[0] == "f"]
    assert enclosed_volume(faces) == pytest.approx(stopes["volume"].sum())
    reader = vtkPolyDataReader()
    reader.SetFileName(str(out / "stopes.vtk"))
    reader.Update()
    mesh = reader.GetOutput()
    assert [mesh.GetPoint(n) for n in range(mesh.GetNumberOfPoints())] == [
        tuple(point) for point in points
    ]
    assert mesh.GetCellData().GetArray("value").GetValue(6) == stopes["value"][1]


def test_surpac_surfaces_read_back_as_the_same_solids(out):
    stopes, drawing = read_csv(out / "stopes.csv"), read_drawing(out / "stopes.dtm")
    solids = [own.points[own.triangles] for own in drawing.surfaces]
    assert all(map(is_closed, solids))
    assert sorted(map(enclosed_volume, solids)) == pytest.approx(sorted(stopes["volume"]), rel=1e-3)
    middle = np.mean([own.mean(axis=(0, 1)) for own in solids], axis=0)
    assert middle == pytest.approx(stopes.select("x", "y", "z").mean().row(0), abs=1)


def test_omf_reads_back_as_the_model_with_its_stopes(out):
    stopes, model = read_csv(out / "stopes.csv"), read_model(out / "stopes.omf")
    assert model.on_grid(model.numbers("au")) == pytest.approx(
        gold_model().numbers("au").reshape(model.grid.shape)
    )
    cells = model.grid.cells_at(stopes.select("x", "y", "z").to_numpy() + 0.1)
    assert model.table()["stope"].gather(np.argsort(model.cells)[cells]).equals(stopes["stope"])


def test_the_workbook_has_stopes_levels_totals_and_parameters(out):
    stopes, book = read_csv(out / "stopes.csv"), fastexcel.read_excel(out / "stopes.xlsx")
    assert {"Stopes", "Levels", "Totals", "Parameters"} <= set(book.sheet_names)
    assert book.load_sheet("Stopes").to_polars()["Value ($)"].to_list() == pytest.approx(
        stopes["value"].to_list()
    )
    parameters = dict(
        book.load_sheet("Parameters").to_polars().select("Parameter", "Amount").rows()
    )
    assert (parameters["stopes.size_y"], parameters["economics.metals[1].price"]) == (
        "20; 40",
        "50",
    )


def test_results_go_onto_the_original_rows(out):
    blocks, original = read_csv(out / "stopes_blocks.csv"), read_csv(out.parent / "model.csv")
    assert np.array_equal(blocks.select(original.columns).to_numpy(), original.to_numpy())
    means = (
        blocks.drop_nulls("stope")
        .group_by("stope")
        .agg(pl.col("au", "x", "y").mean())
        .sort("stope")
    )
    assert np.allclose(
        means.drop("stope"),
        read_csv(out / "stopes.csv").sort("stope").select("au", "x", "y"),
        rtol=1e-12,
    )


def test_a_name_that_begins_with_an_equals_sign_stays_text(tmp_path):
    model = model_of(**{"=1+1": np.full((4, 4, 4), 5.0)})
    economics = ECONOMICS | {"metals": [GOLD | {"column": "=1+1"}]}
    run_plan(write_plan(tmp_path, model, economics=economics, export=FORMATS), tmp_path)
    assert "'=1+1" in read_csv(tmp_path / "stopes.csv").columns
    book = fastexcel.read_excel(tmp_path / "stopes.xlsx")
    assert "=1+1" in book.load_sheet("Parameters").to_polars()["Amount"]


def pages_of(path):
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(path)]


def test_the_report_stands_on_its_first_page_and_has_a_plan_of_each_level(tmp_path):
    result = run_plan(write_plan(tmp_path, export={"formats": ["pdf", "png"]}), tmp_path)["stopes"]
    first, *rest = pages_of(tmp_path / "stopes.pdf")
    assert all(words in first for words in ("Main figures", "left out", "gap", "Page 1 of"))
    text = "".join(rest)
    assert all(
        words in text for words in ("Contents", "Mining cost", "Long section", "Cross section")
    )
    assert text.count("Plan of level") == result.totals["levels"] and "mining_cost" not in text
    assert result.tables["stopes"]["stope"][0] in text
    assert (tmp_path / "stopes.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_leaves_out_other_designs_and_keeps_names_as_text(tmp_path):
    tables = {"vein": {"strike": "y", "min_length": 20, "min_height": 20}, "solver": {"gap": 0.5}}
    plan = load_plan(write_plan(tmp_path, gold_model((6, 6, 3)), **tables, sequence={"periods": 3}))
    name = "Ω #panic() *x* $ \U00013000"
    solved = replace(run_tasks(plan, gold_model((6, 6, 3)))[-1], name=name)
    write_report(tmp_path / "report.pdf", with_basis(solved))
    text = "".join(pages_of(tmp_path / "report.pdf"))
    assert name[:-2] in text and "Stope layout" in text and "Vein" not in text
    assert ("font is missing" in text) == bool(fonts_for(name)[1])


def test_the_reports_tables_give_large_amounts_in_millions_and_coordinates_whole():
    amounts = pl.Series([266_353_992.0, 1_500_000.0])
    assert words._writer(amounts, "$")(amounts[0]) == "266.35\u00a0M"
    assert words._writer(amounts, "m")(amounts[1]).startswith("1,500,000")
    assert words._writer(amounts / 1000, "t")(1500.0).startswith("1,500")


def test_the_report_names_settings_as_the_dialogs_do_and_gives_the_gaps_it_builds_on(tmp_path):
    path = write_plan(
        tmp_path, gold_model((6, 6, 3)), sequence={"periods": 3, "discount_rate": 0.1}
    )
    design, sequence = run_tasks(load_plan(path), gold_model((6, 6, 3)))
    rows = [row for group in words.assumptions([sequence, design]) for row in group["rows"]]
    assert ["au: Price", "50 $/g"] in rows and ["Discount rate", "10%"] in rows
    assert "Their gaps are: stope layout, 0.0" in words.proof_of_basis([design])
