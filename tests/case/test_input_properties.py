"""Any input gives a result or a clear error, and no spelling of a number changes its value."""

import contextlib
import copy
import io
import json
import math
import re
import tomllib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Selection
from oleoduc.case.quantities import units
from oleoduc.case.schema.lines import ProfilePoint, Section
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.stations import CurvePoint
from oleoduc.case.tables.reader import read_table
from support.hill import HILL_CASE, PROFILE, PUMP
from support.tables import kml, ods, zipped

KINDS = [kind for kind in vars(units).values() if isinstance(kind, units.Kind)]
PIECES = [
    "0",
    "1",
    "250",
    "1e400",
    ",",
    ".",
    " ",
    "-",
    "+",
    "/",
    '"',
    "(",
    ")",
    "^",
    "%",
    "m",
    "km",
    "3",
    "bar",
    "a",
    "h",
]
typed = st.text(max_size=12) | st.lists(st.sampled_from([*PIECES, "API", "PK", "°", "³", "¾"]), max_size=7).map("".join)
scalars = typed | st.booleans() | st.integers() | st.floats() | st.dates()
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["file", "to"]) | typed, inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs")
    for name, text in (("case.toml", HILL_CASE), ("profile.csv", PROFILE), ("pump.csv", PUMP)):
        (path / name).write_text(text)
    return path


@contextlib.contextmanager
def or_a_clear_error(folder):
    try:
        yield
    except CaseError as error:
        assert str(error).startswith(str(folder))
        assert ": " in str(error)


@settings(max_examples=120)
@given(scalars, st.sampled_from(KINDS))
def test_a_quantity_is_finite_or_refused(text, kind):
    for parse in (
        lambda text: units.to_si(text, kind),
        units.to_gauge,
        units.to_ratio,
        lambda t: units.to_viscosity(t)[0],
    ):
        try:
            assert math.isfinite(parse(text))
        except ValueError as error:
            assert ";" in str(error) or "must be" in str(error)  # it has a remedy


styles = st.sampled_from([(".", ""), (",", ""), (",", " "), (",", "\u202f"), (".", ","), (",", "."), (".", "'")])


def spelt(thousandths, digits, style):
    text = f"{round(thousandths / 1000, digits):,.{digits}f}"
    return text.translate(str.maketrans({".": style[0], ",": style[1]}))


@given(st.integers(-(10**10), 10**10), st.integers(0, 4), styles)
def test_a_typed_number_keeps_its_value_or_is_called_ambiguous(thousandths, digits, style):
    text = spelt(thousandths, digits, style)
    if style[1] == "." and digits == 0 and text.count(".") == 1:
        return  # in a case file, a lone point is the decimal point
    try:
        assert units.to_si(f"{text} m", units.HEAD) == round(thousandths / 1000, digits)
    except ValueError as error:
        assert "ambiguous" in str(error)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.integers(-(10**6), 3 * 10**6)),
        min_size=2,
        max_size=5,
        unique_by=lambda p: p[0],
    ),
    st.integers(0, 4),
    styles,
    st.sampled_from(";\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_a_table_is_never_misread(folder, points, digits, style, delimiter, encoding, descending):
    rows = [[spelt(x * 1000, digits, style), spelt(z, digits, style)] for x, z in sorted(points, reverse=descending)]
    file = folder / "spelt.csv"
    file.write_text("\n".join(map(delimiter.join, [["Chaînage (m)", "Z (m)"], *rows])), encoding=encoding)
    try:
        read = [ProfilePoint.model_validate(row) for row in read_table(file, ProfilePoint).rows]
    except CaseError as error:
        assert "ambiguous" in str(error)
    else:
        assert [(p.chainage, p.elevation) for p in read] == [(x, round(z / 1000, digits)) for x, z in sorted(points)]


def damaged(data):
    cut = st.tuples(st.integers(0, len(data)), st.integers(0, 4), st.binary(max_size=3) | typed.map(str.encode))

    def apply(cuts):
        result = data
        for start, length, insert in cuts:
            result = result[:start] + insert + result[start + length :]
        return result

    return st.lists(cut, min_size=1, max_size=3).map(apply)


def saved_workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in PROFILE.splitlines():
        book.active.append(line.split(","))
    book.save(stream)
    return stream.getvalue()


@settings(max_examples=120)
@given(st.binary(max_size=60) | damaged(PROFILE.encode()) | damaged(PUMP.encode()) | damaged(saved_workbook()))
def test_any_file_gives_rows_or_a_clear_error(folder, data):
    (folder / "any.csv").write_bytes(data)
    for row_type in (ProfilePoint, CurvePoint, Section):
        with or_a_clear_error(folder):
            assert read_table(folder / "any.csv", row_type).rows


FORMS = [
    "Lat;Lon;Z (m)\n31°54'N;5,98;120\n32,1;5,9;210\n32,4;5,8;80",
    "X,Y,Z (ft)\n500000,3500000,120\n515000,3520000,210",
    "No  Station  Elevation (ft)\n1 STA -0+50 400\n2 123+45 690",
    "PK;Altitude (m);\n;TN;Tube\n0;152;150\n47,25;12;10",
    "Start (m),Length (m),WT (mm),Grade\n0,12.1,7.92,X52\n12.1,12.2,6.35,L360",
    "PK;WT (mm)\n0+000;7,92\n0+300;6,35",
    "date,flow (m3/h),suction (bar),discharge (bar),status\n13/01/2017 24:00 +01:00,1752,11,61,192\n,Bad,1,2,0",
    kml(("a", "5.98,31.9,120 5.9,32.1,210"), ("b", "5.9,32.1,210 5.8,32.4,80")),
    '<gpx><trk><trkseg><trkpt lat="1" lon="2"><ele>3</ele></trkpt><trkpt lat="1.1" lon="2"/></trkseg></trk></gpx>',
    '{"type":"LineString","coordinates":[[5.98,31.9,120],[5.9,32.1,210]]}',
]
PACKED = [zipped({"doc.kml": FORMS[7]}), ods(["PK", "Z (m)"], [(0, "0+000"), (1, "1")], [(4800, "4+800"), (2, "2")])]
CELLS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "Bad",
    "1+00",
    "-",
    "x",
    "y",
    "lat",
    "to",
    "m",
    "(ft)",
    "X52",
    "91",
    "24:00",
]


def with_other_cells(text):
    parts = re.split(r"([,;\n\[\]<>]| +)", text)
    changes = st.dictionaries(st.integers(0, len(parts) // 2), st.sampled_from(CELLS), min_size=1, max_size=3)
    return changes.map(lambda new: "".join(new.get(at / 2, part) for at, part in enumerate(parts)).encode())


@settings(max_examples=120)
@given(st.one_of(*(damaged(form.encode()) | with_other_cells(form) for form in FORMS), *map(damaged, PACKED)))
def test_any_route_tally_or_log_gives_rows_or_a_clear_error(folder, data):
    (folder / "any.csv").write_bytes(data)
    for row_type in (ProfilePoint, Section, Reading):
        with or_a_clear_error(folder):
            assert read_table(folder / "any.csv", row_type).rows


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.integers(200, 5000)] * 3), min_size=2, max_size=6, unique=True))
def test_a_route_is_as_long_as_its_legs(folder, points):
    (folder / "route.csv").write_text("x (m),y (m),z (m)\n" + "\n".join(",".join(map(str, point)) for point in points))
    last = ProfilePoint.model_validate(read_table(folder / "route.csv", ProfilePoint).rows[-1])
    assert last.chainage == pytest.approx(sum(map(math.dist, points, points[1:])))


def paths(level, path=()):
    for step, inner in (
        level.items() if isinstance(level, dict) else enumerate(level) if isinstance(level, list) else ()
    ):
        yield (*path, step)
        yield from paths(inner, (*path, step))


HILL = tomllib.loads(HILL_CASE)


@settings(max_examples=120)
@given(st.lists(st.tuples(st.sampled_from(list(paths(HILL))), st.none() | values), min_size=1, max_size=3))
def test_any_values_give_a_case_or_a_clear_error(folder, changes):
    tables = copy.deepcopy(HILL)
    for (*above, last), value in sorted(changes, key=lambda change: -len(change[0])):
        level = tables
        for step in above:
            level = level[step]
        level[last] = {} if value is None and isinstance(level, list) else value
    (folder / "any.toml").write_text(dumps(tables), encoding="utf-8")
    with or_a_clear_error(folder):
        selection = Selection(oleoduc.load_case(folder / "any.toml"))
        assert all(warning.endswith(".") for warning in selection.warnings)
        assert json.loads(selection.to_json())["format"] == 1


@given(damaged(HILL_CASE.encode()))
def test_any_text_gives_a_case_or_a_clear_error(folder, data):
    (folder / "any.toml").write_bytes(data)
    with or_a_clear_error(folder):
        assert isinstance(oleoduc.load_case(folder / "any.toml"), oleoduc.Case)


@settings(max_examples=50)
@given(st.dictionaries(typed, values, max_size=4))
def test_written_toml_reads_back(tables):
    def canonical(value):
        return json.dumps(value, sort_keys=True, default=repr)

    assert canonical(tomllib.loads(dumps(tables))) == canonical(tables)
