"""DXF and Surpac files, outlines, and the blast holes of a bench."""

import json

import ezdxf
import numpy as np
import polars as pl
import pytest

from mineplanner import InputError
from mineplanner.formats.blastholes import Blast, read_blast_holes
from mineplanner.formats.cad import read_drawing, read_outline
from mineplanner.formats.drawing import Drawing, Line
from mineplanner.formats.dxf import write_dxf
from mineplanner.model.polygons import signed_area
from mineplanner.model.source import TableSource
from tests.helpers import command

SQUARE = np.array([(0, 0), (40, 0), (40, 30), (0, 30)]) + (5000, 9000)
INNER = (SQUARE - SQUARE[0]) / 2 + SQUARE[0] + 5


@pytest.fixture
def areas(tmp_path):
    """Draws with a function, and gives the areas of the outline's rings."""

    def areas(draw, layers=None):
        document = ezdxf.new()
        draw(document, document.modelspace())
        document.saveas(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.dxf")
        return sorted(abs(signed_area(ring)) for ring in read_outline(path, layers, "layers"))

    return areas


def ring(space, points=SQUARE, **attributes):
    return space.add_lwpolyline(points.tolist(), close=True, dxfattribs=attributes)


def test_an_outline_is_its_visible_closed_lines_and_no_decoration(areas):
    def draw(document, space):
        ring(space, const_width=0.5)
        ring(space)
        document.layers.add("old").freeze()
        document.layers.add("hidden").off()
        for attributes in ({"layer": "old"}, {"layer": "hidden"}, {"invisible": 1}):
            ring(space, INNER, **attributes)
        space.add_hatch().paths.add_polyline_path(INNER.tolist())
        space.add_wipeout(INNER.tolist())
        ring(document.blocks.new("mark"), np.array([(0, 0), (1, 0), (0, 1)]))
        ring(document.blocks.new("old outline"), INNER)
        space.add_blockref("old outline", (0, 0), dxfattribs={"layer": "old"})
        space.add_circle(INNER[0].tolist(), 2)
        for place in INNER.tolist():
            space.add_blockref("mark", place, dxfattribs={"layer": "holes"})

    assert areas(draw) == [1200]


def test_a_ring_within_the_outline_is_a_hole_and_loose_lines_make_one(areas):
    def draw(_, space):
        ring(space, INNER)
        for start, end in zip(SQUARE.tolist(), np.roll(SQUARE, 1, axis=0).tolist(), strict=True):
            space.add_line(start, end)

    assert areas(draw) == [300, 1200]


def test_the_layer_is_asked_for_where_two_overlap(areas):
    def draw(_, space):
        ring(space, layer="FRAME")
        ring(space, INNER, layer="Blast")

    with pytest.raises(InputError, match="overlap on the layers FRAME and Blast"):
        areas(draw)
    assert areas(draw, ["blast"]) == [300]
    with pytest.raises(InputError, match='Did you mean "Blast"'):
        areas(draw, ["blst"])


def test_a_block_that_refers_to_itself_is_an_input_error(areas):
    def draw(document, space):
        document.blocks.new("one").add_blockref("two", (0, 0))
        document.blocks.new("two").add_blockref("one", (0, 0))
        space.add_blockref("one", (0, 0))

    with pytest.raises(InputError, match='"one" refers to itself'):
        areas(draw)


@pytest.mark.parametrize(
    ("ending", "encoding"),
    [("\r", "utf-8"), (" \r\n", "utf-8-sig"), ("\r\n", "utf-16"), ("\n", "utf-16-be")],
)
def test_a_dxf_that_a_text_editor_saved_reads_the_same(tmp_path, ending, encoding):
    document = ezdxf.new()
    ring(document.modelspace(), layer="Accès")
    document.saveas(tmp_path / "a.dxf")
    text = (tmp_path / "a.dxf").read_text("utf-8")
    (tmp_path / "b.dxf").write_bytes(text.replace("\n", ending).encode(encoding))
    (line,) = read_drawing(tmp_path / "b.dxf").lines
    assert line.layer == "Accès" and line.is_closed and (line.points[:, :2] == SQUARE).all()


def test_an_exported_dxf_opens_on_its_contents(tmp_path):
    write_dxf(
        tmp_path / "a.dxf", Drawing(lines=[Line("a", np.pad(SQUARE, [(0, 0), (0, 1)]) * 1.0)])
    )
    document = ezdxf.readfile(tmp_path / "a.dxf")
    (view,) = document.viewports.get("*Active")
    assert tuple(view.dxf.center)[:2] == (5020, 9015) and 40 <= view.dxf.height < 60
    assert document.header["$EXTMIN"] == (5000, 9000, 0)


STRINGS = """pit,19-Nov-26,,
0, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000
7, 9000, 5000, 100, toe
7, 9000, 5040, 100,
7, 9030, 5040, 100,
7, 9000, 5000, 100,
0, 0.000, 0.000, 0.000,
8, 9030, 5000, 110,
8, 9040, 5000, 110,
0, 0.000, 0.000, 0.000,
0, 0.000, 0.000, 0.000, END
"""
SURFACE = (
    "PIT.STR,\n0, 0.000, 0.000, 0.000, END\nOBJECT, 2,\nTRISOLATION, 1, neighbours=no\n{}\nEND\n"
)


def test_surpac_has_the_northing_first_and_counts_its_breaks(tmp_path, capsys):
    (tmp_path / "pit.str").write_text(STRINGS)
    (tmp_path / "top.dtm").write_text(SURFACE.format("1, 1, 2, 3, 0, 0, 0,\n2, 1, 3, 6, 0, 0, 0,"))
    strings, surface = (
        json.loads(command(capsys, "info", tmp_path / name, "--json")[1])
        for name in ("pit.str", "top.dtm")
    )
    assert (strings["lines"], strings["origin"], strings["layers"]) == (
        2,
        [5000, 9000, 100],
        ["7", "8"],
    )
    assert (surface["triangles"], surface["extent"]) == (2, [40, 30, 10])
    assert [signed_area(own) for own in read_outline(tmp_path / "pit.str", ["7"], "")] == [600]
    (tmp_path / "top.dtm").write_text(SURFACE.format("1, 1, 2, 5, 0, 0, 0,"))
    with pytest.raises(InputError, match="line 5: this triangle's corners"):
        read_drawing(tmp_path / "top.dtm")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.str",
            STRINGS[:60].encode() + b"\0\0\0\7",
            "binary Surpac string file.*Save it as text",
        ),
        ("a.str", STRINGS[:-30].encode(), "cut short"),
        ("a.str", STRINGS.replace("9030", "9O30").encode(), "line 5"),
        ("a.dtm", SURFACE.encode(), "needs its string file, PIT.STR"),
        ("a.00t", b"\0\1", "Vulcan triangulation.*Export it as DXF"),
        ("a.dxf", b"AC1032\0\0", "AutoCAD drawing.*Save it as DXF"),
    ],
)
def test_a_bad_drawing_says_what_to_do(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_drawing(tmp_path / name)


@pytest.fixture
def bench(tmp_path):
    def bench(points, elevation=None, unit_size=None, rings=()):
        table = pl.DataFrame(np.array(points, float), ["x", "y", "z"], orient="row")
        table.with_columns(au=pl.col("z"), depth=11.0).write_csv(tmp_path / "holes.csv")
        blast = Blast(elevation, 10, unit_size, 2.7, list(rings))
        return read_blast_holes(tmp_path / "holes.csv", TableSource(), blast)

    return bench


def pattern(along_x=5, along_y=5, collar=110, counts=(8, 6)):
    return [
        (5000 + along_x * (i + 0.5), 9000 + along_y * (j + 0.5), collar)
        for i, j in np.ndindex(counts)
    ]


def test_holes_belong_to_their_bench(bench):
    holes = pattern() + pattern(collar=100.4)
    for elevation, collar in ((105, 110), (110, 110), (95, 100.4)):
        model = bench(holes, elevation)
        assert set(model.numbers("au")) == {collar} and model.grid.origin[2] == collar - 10
    for elevation in (None, 300):
        with pytest.raises(InputError, match=r"benches from 90\.4 to 100\.4 and 100 to 110"):
            bench(holes, elevation)


@pytest.mark.parametrize("spacing", [(3, 9), (8, 4)])
def test_an_oblong_pattern_or_a_missing_hole_leaves_no_gaps(bench, spacing):
    holes = pattern(*spacing)
    model = bench(holes[:20] + holes[21:], unit_size=(1, 1))
    assert np.isfinite(model.numbers("au")).sum() == 48 * np.prod(spacing) == model.grid.cell_count


def test_a_unit_far_from_every_hole_has_no_grade_and_is_reported(bench):
    model = bench(pattern(counts=(4, 6)), rings=[SQUARE])
    assert (
        np.isnan(model.on_grid(model.numbers("au"))[:, 0, 0]).tolist() == [False] * 5 + [True] * 3
    )
    assert "of 18 units, which therefore count as having no grade" in model.notes[-1]
    with pytest.raises(InputError, match=r"No hole of holes\.csv lies inside the outline"):
        bench(pattern(), rings=[SQUARE[:, ::-1]])
