import gzip
import zipfile
from itertools import pairwise, product

import numpy as np
import omf
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from mineplanner import Economics, InputError, read_model
from mineplanner.formats.tables import table as limits
from mineplanner.model.grid import Grid, turned
from mineplanner.model.statistics import describe
from mineplanner.model.valuation import value_blocks
from tests.helpers import ECONOMICS, GOLD

GRID = Grid((4, 3, 2), (10.0, 12.5, 5.0), (523_000.0, 7_258_000.0, -120.0))
AU = np.random.default_rng(0).uniform(0.2, 9, GRID.shape).round(2)
CENTRES = GRID.centres(np.arange(24))
LOCAL = CENTRES - GRID.origin
TURNED = (turned(LOCAL, 30) + GRID.origin).round(3)


def text(heading, points=CENTRES, before="", after="", au=AU):
    rows = (
        f"{before}{x},{y},{z},{after}{g}" for (x, y, z), g in zip(points, au.ravel(), strict=True)
    )
    return "\n".join([heading, *rows]).lstrip("\n") + "\n"


CLEAN = text("x,y,z,au")
X_FASTEST = "".join(f"{grade}\n" for grade in AU.ravel("F"))
LEAPFROG = (
    "# azimuth: 30 degrees\n# dip: 0\n# parent block size: 10 12.5 5\n# minimum corner: 523000 "
    "7258000 -120\n"
)
MICROMINE = "EAST,NORTH,RL,AU\nREAL,REAL,REAL,REAL\n523000,10,7258000,12.5,-120,5,"
DATAMINE = (
    "X0,Y0,Z0,ANGLE1,ANGLE2,ANGLE3,ROTAXIS1,ROTAXIS2,ROTAXIS3,"
    "XMORIG,YMORIG,ZMORIG,XC,YC,ZC,XINC,YINC,ZINC,AU"
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="model.csv", **keys):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(tmp_path / name, **keys)

    return read


def assert_is_the_model(model, azimuth=0):
    assert (model.grid.shape, model.grid.block_size) == (GRID.shape, GRID.block_size)
    assert (*model.grid.origin, model.grid.azimuth) == pytest.approx(
        (*GRID.origin, azimuth), abs=1e-3
    )
    assert np.allclose(model.on_grid(model.numbers("au")), AU)


@pytest.mark.parametrize(
    ("content", "keys", "azimuth"),
    [
        (CLEAN, {}, 0),
        (gzip.compress(CLEAN.encode()), {}, 0),
        (CLEAN.encode("utf-16-le"), {}, 0),
        ("sep=;\n" + CLEAN.replace(",", ";"), {}, 0),
        ("# " + CLEAN, {}, 0),
        (CLEAN + CLEAN.splitlines()[0] + "\n\nTotal,,,99\n\x1a", {}, 0),
        (CLEAN.replace("\n", ",,\n"), {}, 0),
        (CLEAN.replace("7258", '"7,258,').replace(",-1", '",-1'), {}, 0),
        (
            text("Model of 12 May 2024\n\nEasting (m), Northing (m), Elevation (m), Au\nm,m,m,g/t"),
            {},
            0,
        ),
        (text("a,b,c,au"), {"x": "a", "y": "b", "z": "c"}, 0),
        (text("xmin,ymin,zmin,au", CENTRES - np.divide(GRID.block_size, 2)), {}, 0),
        (text("x,y,z,au", CENTRES - np.divide(GRID.block_size, 2)), {"coordinates": "corners"}, 0),
        (
            text("IX,IY,IZ,au", np.argwhere(AU) + 1),
            {"block_size": GRID.block_size, "origin": GRID.origin},
            0,
        ),
        (
            text(
                "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,au\nVariable "
                "types:,,,,,,float\nVariable defaults:,,,,,,-99.0",
                after="10,12.5,5,",
            ),
            {},
            0,
        ),
        (text(LEAPFROG + "X,Y,Z,AU", TURNED), {}, 30),
        (text("X,Y,Z,AU", TURNED), {}, 30),
        (text("X,Y,Z,AU", TURNED), {"azimuth": 30}, 30),
        (text(MICROMINE + "Centre"), {}, 0),
        (text(MICROMINE + "Bottom-Left", CENTRES - np.divide(GRID.block_size, 2)), {}, 0),
        (text(MICROMINE + "Top-Right", CENTRES + np.divide(GRID.block_size, 2)), {}, 0),
        (text(MICROMINE + "Centre\n-30,0,0,523000,7258000,-120", TURNED), {}, 30),
        (text(DATAMINE, LOCAL, "523000,7258000,-120,30,0,0,3,1,2,0,0,0,", "10,12.5,5,"), {}, 30),
        ("title\n1 4 3 2 523005 7258006.25 -117.5 10 12.5 5 1\nau\n" + X_FASTEST, {}, 0),
        (
            "grid (4x3x2)\n1\nau\n" + X_FASTEST,
            {"block_size": GRID.block_size, "origin": GRID.origin},
            0,
        ),
        ("title\n4\nX\nY\nZ\nau\n" + text("").replace(",", "  "), {}, 0),
        (
            "au\n" + X_FASTEST,
            {"shape": GRID.shape, "block_size": GRID.block_size, "origin": GRID.origin},
            0,
        ),
    ],
    ids=lambda value: "" if not isinstance(value, str) else value[:24],
)
def test_every_layout_gives_the_same_model(read, content, keys, azimuth):
    assert_is_the_model(read(content, **keys), azimuth)


@pytest.mark.parametrize("mark", ",;\t")
def test_a_line_break_in_a_name_or_in_the_first_row_loses_nothing(read, mark):
    wrapped = text('rock,"Easting\n(m)","Northing\n(m)",z,au', before="ox,")
    model = read(wrapped.replace("ox", '"oxide\ncap"', 1).replace(",", mark))
    assert_is_the_model(model)
    assert not any("titles" in note for note in model.notes)


def test_leapfrog_header_may_lie_beside_the_file(read, tmp_path):
    (tmp_path / "model.csv.txt").write_text(LEAPFROG)
    model = read(text("X,Y,Z,AU", TURNED))
    assert_is_the_model(model, 30)
    assert model.grid.origin == GRID.origin and "The grid is from model.csv.txt." in model.notes


def test_excel_parquet_and_omf_give_the_same_model(tmp_path):
    rows = np.column_stack([CENTRES, AU.ravel()]).tolist()
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("Blocks")
        for number, row in enumerate(
            [[], ["North zone"], [], ["X", "Y", "Z", "Au"], *rows[:5], [], *rows[5:]]
        ):
            sheet.write_row(number, 1, row)
    pl.DataFrame(rows, ["x", "y", "z", "au"], orient="row").cast({"au": pl.Float32}).write_parquet(
        tmp_path / "m.parquet"
    )
    tensors = {
        f"tensor_{a}": np.full(n, s)
        for a, n, s in zip("uvw", GRID.shape, GRID.block_size, strict=True)
    }
    axes = dict(zip(["axis_u", "axis_v", "axis_w"], turned(np.eye(3), 30), strict=True))
    data = [omf.ScalarData(name="au", location="cells", array=AU.ravel())]
    volume = omf.VolumeElement(
        name="bm",
        geometry=omf.VolumeGridGeometry(origin=list(GRID.origin), **tensors, **axes),
        data=data,
    )
    omf.OMFWriter(omf.Project(name="p", elements=[volume]), str(tmp_path / "m.omf"))
    for name, azimuth in (("m.xlsx", 0), ("m.parquet", 0), ("m.omf", 30)):
        assert_is_the_model(read_model(tmp_path / name, cell_order="z_fastest"), azimuth)


def test_an_error_in_a_workbook_names_the_sheets_own_row(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["x", "y", "z"], *CENTRES.tolist(), CENTRES[0].tolist()], 2):
            sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match="rows 4 and 28"):
        read_model(tmp_path / "m.xlsx")


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    size=st.tuples(*[st.sampled_from([1.0, 2.5, 5.0, 12.5, 30.0])] * 3),
    marks=st.sampled_from(
        [
            (",", "."),
            (";", "."),
            (";", ","),
            ("\t", "."),
            ("\t", ","),
            ("|", "."),
            (" ", "."),
            (" ", ","),
        ]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    names=st.sampled_from(
        ["x y z", "XC YC ZC", "EAST NORTH RL", "centroid_x centroid_y centroid_z"]
    ),
    blank=st.sampled_from(["", "-99", "-999", "-1e30", "1E31", "-", "NA"]),
    azimuth=st.sampled_from([0, 0, 0, 17.5, -30]),
    extras=st.sets(
        st.sampled_from(
            ["title", "comment", "units", "padding", "empty", "quotes", "gzip", "sparse"]
        )
    ),
)
def test_a_random_model_in_a_random_dialect_reads_back(
    tmp_path_factory, seed, size, marks, encoding, ending, names, blank, azimuth, extras
):
    rng, (separator, decimal) = np.random.default_rng(seed), marks
    grid = Grid(
        tuple(rng.integers(4, 8, 3).tolist()),
        size,
        tuple(rng.integers(-900, 800_000, 3).astype(float)),
        azimuth,
    )
    listed = rng.random(grid.shape) > 0.2 * ("sparse" in extras)
    listed[0], listed[:, 0] = True, True
    cells = rng.permutation(np.flatnonzero(listed))
    gold = np.where(rng.random(len(cells)) < 0.1, np.nan, rng.uniform(0, 9, len(cells)).round(2))
    rock = rng.choice(["grès", "oxide", "fresh_ore"], len(cells))
    numbers = np.column_stack([grid.centres(cells).round(4), gold]).tolist()
    absent = blank or "NA" * (separator == " ")
    rows = [
        [absent if n != n else repr(n).replace(".", decimal) for n in row] + [kind]
        for row, kind in zip(numbers, rock, strict=True)
    ]
    rows = [
        [*names.split(), "Au", "Rock"],
        *[["m", "m", "m", "g/t", "text"]] * ("units" in extras),
        *rows,
    ]
    order, dress = (
        rng.permutation(5),
        '"{}"' if "quotes" in extras else " {}  " if "padding" in extras else "{}",
    )
    lines = [separator.join(dress.format(row[n]) for n in order) for row in rows]
    if "empty" in extras:
        lines[5:5] = ["", separator * 4]
    lines = (
        ["Modèle de blocs"] * ("title" in extras)
        + ["# exported, 2 times"] * ("comment" in extras)
        + lines
    )
    data = (ending.join(lines) + ending).encode(encoding)
    path = tmp_path_factory.mktemp("dialect") / "model.txt"
    path.write_bytes(gzip.compress(data) if "gzip" in extras else data)

    model = read_model(path)
    assert (model.grid.shape, model.grid.block_size, model.grid.azimuth) == (
        grid.shape,
        size,
        azimuth,
    )
    assert model.grid.origin == pytest.approx(grid.origin, abs=2e-3)
    assert np.array_equal(model.cells, cells) and np.array_equal(
        model.numbers("Au"), gold, equal_nan=True
    )
    assert model.table()["Rock"].to_list() == rock.tolist()


def test_a_large_file_with_a_late_oddity_is_read_whole(read):
    grid = Grid((40, 40, 20), (10 / 3, 5.0, 5.0))
    points = grid.centres(np.arange(grid.cell_count)).round(3)
    content = text("x,y,z,au", points, au=np.ones(grid.shape))
    assert read(content).grid.block_size == pytest.approx(grid.block_size, rel=1e-12)
    assert np.isnan(read(content[:-4] + "NA\n").numbers("au")).sum() == 1
    with pytest.raises(InputError, match="lines 2 and 32003"):
        read(content + "\n" + content.splitlines()[1] + "\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + CLEAN.splitlines()[3] + "\n", "same block: lines 4 and 26"),
        (
            CLEAN + "523012,7258006.25,-117.5,1\n",
            r"1 row off the grid of 10 x 12.5 x 5 blocks \(line 26\)",
        ),
        (CLEAN + "0,0,0,1\n", r"1 row off the grid.*\(line 26\)"),
        (CLEAN + "528005,7258006.25,-117.5,1\n", r"1 row far from the rest \(line 26\).*drop"),
        (CLEAN + "523045,,-117.5,1\n", 'line 26: "y" has no value'),
        (CLEAN + "52304S,7258006.25,-117.5,1\n", r'"52304S" is not a number \(line 26\)'),
        (CLEAN + "523045,7258006.25,-117.5,1,5\n", "line 26: more fields than the 4 names"),
        (CLEAN + "523045,7258006.25", "line 26: fewer than 4 fields. The file may be cut short"),
        (CLEAN + '523045,7258006.25,-117.5,"1\n', "line 26: a quote opens"),
        ("x;y;z;au\n1;1;1;1,234\n2;1;1;2,345\n", r'line 2: in "1,234" the mark may part'),
        (text("i,j,k,au", np.argwhere(AU)), "needs a block size"),
        (X_FASTEST, "lists 24 values with no coordinates"),
        ("title\n1 4 3 3\nau\n" + X_FASTEST, "needs 36 values"),
        (text("p,q,r,au"), "Name the x, y and z columns"),
        (text("x,y,level_no,au"), "no column is known as z"),
        (text(MICROMINE + "1"), "centres or corners"),
        (text(LEAPFROG.replace("dip: 0", "dip: 20") + "X,Y,Z,AU", TURNED), "tilted"),
        (
            text("x,y,z,au", LOCAL @ np.array([[1, 0, 0], [0, 0.96, 0.28], [0, -0.28, 0.96]])),
            "tilted",
        ),
        (text(DATAMINE, LOCAL, "0,0,0,30,15,0,3,1,2,0,0,0,", "10,12.5,5,"), "tilted"),
        (text("x,y,z,au", np.random.default_rng(1).integers(0, 300, (24, 3))), "scattered points"),
        ("x,y,z,au\n", "no rows of numbers"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short or damaged"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
        (b"PAR1 broken", "cut short or damaged"),
        ("title\n1 900 900 900\nau\n1\n2\n", "limit is 200,000,000. Blocks of 2 x 2 x 2 would fit"),
        (
            ",".join(f"c{n}" for n in range(2001)) + "\n" + "1," * 2000 + "1\n",
            "2,001 columns; the limit",
        ),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_file_is_named_with_its_line_and_the_remedy(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_zipped_model_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as file:
        file.writestr("model.csv", CLEAN)
    with pytest.raises(InputError, match=r"a\.zip is a zip archive of model\.csv\. Unpack it"):
        read_model(tmp_path / "a.zip")


def test_a_file_past_the_size_limit_is_refused():
    with pytest.raises(InputError, match="more than 20 GiB"):
        limits.check_bytes("huge.csv", 21 * 2**30)


def test_stray_rows_can_be_dropped_without_changing_the_grid(read):
    content = CLEAN + "523012,7258006.25,-117.5,1\n528005,7258006.25,-117.5,1\n"
    model = read(content, stray_rows="drop")
    assert_is_the_model(model)
    assert model.rows.cells[-2:].tolist() == [-1, -1] and describe(model)["blocks"] == 24
    assert read(CLEAN + "528005,7258006.25,-117.5,1\n", stray_rows="keep").grid.shape == (501, 3, 2)


def test_minus_99_is_missing_in_a_grade_but_kept_in_a_value(read):
    content = "x,y,z,au,value,net\n1,1,1,-99,-99,-99\n2,1,1,2,500,-4000\n3,1,1,1e31,-1e30,7\n"
    model = read(content)
    assert np.isnan(model.numbers("au")).tolist() == [True, False, True]
    assert model.numbers("value")[0] == model.numbers("net")[0] == -99
    assert any('"value" holds -99 in 1 row' in note and "kept" in note for note in model.notes)
    assert describe(model)["columns"]["au"] == {"min": 2, "mean": 2, "max": 2, "missing": 2}
    assert np.isnan(read(content, missing=-99).numbers("value")[0])
    with pytest.raises(InputError, match="was read as a grade"):
        value_blocks(model, Economics(value="au"))


def test_text_in_a_grade_is_reported_when_the_grade_is_used(read):
    model = read(CLEAN + "523045,7258006.25,-117.5,<0.01\n", density=2.7)
    with pytest.raises(InputError, match=r'"<0.01" is not a number \(line 26\)'):
        value_blocks(model, Economics.parse(ECONOMICS))


def test_densities_come_from_tonnes_and_other_units(read):
    content = text("x (ft),y (ft),z (ft),tonnes,share,au", after="25,0.5,")
    model = read(content, fraction="share", mass_unit="st")
    assert model.units.length == "ft"
    assert value_blocks(model, Economics.parse(ECONOMICS)).tonnes == pytest.approx(
        np.full(GRID.shape, 50)
    )
    assert read(CLEAN, density=2700, density_unit="kg/m3").density == pytest.approx(2.7)
    with pytest.raises(InputError, match="Check the density unit"):
        read(CLEAN, density=2700)


def test_realisations_come_stacked_or_one_to_a_file(read, tmp_path):
    for number in (1, 2, 10):
        (tmp_path / f"sim{number}.csv").write_text(
            text("x,y,z,au", CENTRES[::-1], au=AU.ravel()[::-1] * number)
        )
    stacked = "title\n1 4 3 2\nau\n" + "".join(
        f"{g * n}\n" for n in (1, 2, 10) for g in AU.ravel("F")
    )
    numbered = "".join(
        text("real,x,y,z,au" * (n == 1), before=f"{n},", au=AU * n) for n in (1, 2, 10)
    )
    for model in (read_model(tmp_path / "sim*.csv"), read(stacked), read(numbered)):
        assert model.matching("au_*") == ["au_01", "au_02", "au_03"]
        assert np.allclose(model.on_grid(model.numbers("au_03")), 10 * AU)
        assert np.allclose(model.on_grid(model.numbers("au")), AU * 13 / 3)
    (tmp_path / "sim2.csv").write_text(text("x,y,z,au", CENTRES[1:], au=AU.ravel()[1:]))
    with pytest.raises(InputError, match=r"sim1.csv has 24 blocks.*sim2.csv has 23"):
        read_model(tmp_path / "sim*.csv")


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([None, [5, 5, 2.5], [20, 25, 10], [7, 9, 3]]),
    st.sampled_from([0, 25]),
)
def test_sub_blocks_keep_their_volume_tonnes_metal_and_value(
    tmp_path_factory, seed, regrid, azimuth
):
    rng, boxes = np.random.default_rng(seed), []
    for index in np.ndindex(GRID.shape):
        cuts = [
            [0, *rng.choice([0.25, 0.5, 0.8], rng.integers(2) * any(index)), 1] for _ in range(3)
        ]
        for part in product(*(pairwise(c) for c in cuts)):
            if rng.random() < 0.9 or not any(index):
                boxes.append((np.transpose(part) + index) * GRID.block_size)
    low, high = np.transpose(boxes, (1, 0, 2))
    table = pl.DataFrame(
        np.hstack([turned((low + high) / 2, azimuth) + GRID.origin, high - low]),
        ["x", "y", "z", "dx", "dy", "dz"],
    )
    au, sg, value = (
        rng.uniform(0, 9, len(low)),
        rng.uniform(2, 4, len(low)),
        rng.normal(size=len(low)),
    )
    path = tmp_path_factory.mktemp("sub") / "model.csv"
    table.with_columns(
        au=au, sg=sg, value=value, rock=rng.choice(["ox", "fr"], len(low))
    ).write_csv(path)

    model = read_model(path, regrid=regrid, azimuth=azimuth)
    volume, kept = (
        (high - low).prod(axis=1),
        (1 if model.fill is None else model.fill)
        * model.grid.block_volume
        * np.ones(len(model.cells)),
    )
    assert model.grid.block_size == tuple(regrid or GRID.block_size)
    assert kept.sum() == pytest.approx(volume.sum(), rel=1e-9)
    assert (kept * model.numbers("sg")).sum() == pytest.approx((volume * sg).sum(), rel=1e-9)
    assert model.numbers("value").sum() == pytest.approx(value.sum(), abs=1e-9)
    values = value_blocks(model, Economics.parse(ECONOMICS | {"metals": [GOLD]}))
    assert (values.tonnes * values.grades["au"]).sum() == pytest.approx(
        (volume * sg * au).sum(), rel=1e-9
    )
    assert model.rows.reconciliation["tonnes x au"] == pytest.approx(
        [(volume * sg * au).sum()] * 2, rel=1e-9
    )


def test_re_blocking_takes_the_commonest_code_and_padding_adds_waste(read):
    content = "x,y,z,dx,dy,dz,au,zone\n1,2,2,2,4,4,9,1\n5,2,2,6,4,4,1,2\n12,2,2,8,4,4,5,3\n"
    model = read(content, origin=[0, 0, 0])
    assert (model.numbers("au").tolist(), model.numbers("zone").tolist()) == ([3, 5], [2, 3])
    finer = read(CLEAN, regrid=[5, 12.5, 5], pad=[7, 0, 5])
    assert finer.grid == Grid((12, 3, 4), (5, 12.5, 5), (522_990, 7_258_000, -125))
    assert np.allclose(finer.on_grid(finer.numbers("au"))[2:-2:2, :, 1:-1], AU)
    with pytest.raises(InputError, match="blocks overlap: lines 2, 3 and 5"):
        read(content + "4,2,2,8,4,4,1,1\n", origin=[0, 0, 0])


@pytest.mark.parametrize(
    ("file", "keys", "expected"),
    [
        ("gold-domain/bmodel.csv", {}, (36, 40, 12)),
        ("marvin/marvin_copper_final.csv", {}, (61, 60, 17)),
        ("marvin/Marvin.csv", {}, "block size"),
        ("marvin/Marvin.csv", {"block_size": 30}, (61, 60, 17)),
        ("iron/block_model.csv", {}, (32, 82, 36)),
        ("gslib/3d_grid.out", {}, (40, 40, 40)),
        ("omf/bunny_blocks.csv", {"regrid": 100}, (32, 24, 32)),
        ("omf/omf-python_v1_test_file.omf", {}, "Set cell_order"),
        ("omf/omf-python_v1_test_file.omf", {"cell_order": "x_fastest"}, (10, 15, 20)),
        ("omf/rotated_block_model.omf", {}, "tilted"),
        ("mineflow/sim2d76.dat", {}, "needs its grid"),
        ("mineflow/sim2d76.dat", {"shape": [75, 1, 40]}, (75, 1, 40)),
        ("walker-lake/Exhaustive_set.csv", {}, (260, 300, 1)),
        ("walker-lake/walker.dat", {}, "not a grid"),
    ],
)
def test_public_models_open_or_ask_for_what_they_lack(public_data, file, keys, expected):
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_model(public_data / file, **keys)
    else:
        assert read_model(public_data / file, **keys).grid.shape == expected


@pytest.mark.parametrize("azimuth", [0, 30])
@pytest.mark.parametrize("digits", [3, 4, 12])
@pytest.mark.parametrize("size", [5 / 0.3048, 2.5 / 0.3048, 10 / 3, 7.62])
def test_a_block_size_is_not_rounded_to_a_near_fraction(read, size, digits, azimuth):
    grid = Grid((12, 10, 8), (size,) * 3, (1000.0, 2000.0, 0.0), azimuth)
    rows = pl.DataFrame(grid.centres(np.arange(960)).round(digits), ["x", "y", "z"], orient="row")
    model = read(rows.with_columns(au=1.0).write_csv())
    assert model.grid.block_size == pytest.approx(
        grid.block_size, rel=max(1e-9, 0.1 ** (digits + 3))
    )


def test_waste_in_a_re_blocked_cell_is_that_of_its_sub_blocks(read):
    """The second parent has ore in one quarter, listed waste in another, and nothing else."""
    rows = "x,y,z,dx,dy,dz,au\n5,5,5,10,10,10,9\n12.5,2.5,5,5,5,10,9\n17.5,2.5,5,5,5,10,0.1\n"
    values = value_blocks(read(rows, density=2.5), Economics.parse(ECONOMICS))
    assert values.value.min() > 0 and values.waste_share.ravel() == pytest.approx([0, 0.75])
