"""Routes given by their coordinates."""

import json
import math
import re

import pytest

import oleoduc
from oleoduc import CaseError
from support.tables import close_to, kml, reader, zipped
from validation.problems import plain_line

pytestmark = pytest.mark.usefixtures("every_error_in_french")


@pytest.fixture
def read(tmp_path, monkeypatch, assert_french):
    monkeypatch.chdir(tmp_path)
    return reader(tmp_path, assert_french)


# Along the equator a geodesic is an arc of WGS 84's major axis.
DEGREE = 6_378_137 * math.pi / 180
EQUATOR = [(0, 120), (math.hypot(DEGREE / 4, 90), 210), (math.hypot(DEGREE / 4, 90) + math.hypot(DEGREE / 4, 130), 80)]
POINTS = [[-5.5, 0, 120], [-5.25, 0, 210], [-5, 0, 80]]
A, B, C = (",".join(map(str, point)) for point in POINTS)
GRID = [(0, 100), (1300, 600), (1800, 600)]  # by the triangles 5, 12, 13 and 3, 4, 5


def gpx(tag, *parts):
    def points(part):
        return "".join(f'<{tag} lat="{y}" lon="{x}"><ele>{z}</ele></{tag}>' for x, y, z in part)

    inner = {"trkpt": "<trk>{}</trk>", "rtept": "<rte>{}</rte>", "wpt": "{}"}[tag]
    each = "<trkseg>{}</trkseg>" if tag == "trkpt" else "{}"
    return f'<gpx xsi:schemaLocation="x">{inner.format("".join(each.format(points(part)) for part in parts))}</gpx>'


def geojson(kind, coordinates, **more):
    feature = {"type": "Feature", "properties": None, "geometry": {"type": kind, "coordinates": coordinates}}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **more})


@pytest.mark.parametrize(
    "content",
    [
        "latitude,longitude,elevation (m)\n0,-5.5,120\n0,-5.250,210\n0,-5.250,210\n0,-5,80",
        "Long (°);Lat (°);Alt (m)\n-5,500;0,000;120\n-5,250;0,000;210\n-5,000;0,000;80",
        "lat,lon,z (m)\n-,-,m\n0.00E+00,-5.50E+00,120\n0,-5.25E+00,210\n0,-5,80",
        "Lat;Longitude (°W);Z (m)\n0;5.5;120\n0;5.25;210\n0;5;80",
        "Lat;Lon;Z (m)\n0°00'00\"N;5°30'00\"W;120\nN 0 0.0;W 5 15.0;210\n0 S;5° O;80",
        kml(("a", f"{A} {B}\n{C}")),
        kml(("a", f"{B} {C}"), ("a", f"{A} {B}"), mode="absolute"),
        kml(("a", f"{A} {B}"), ("a", f"{C} {B}")).encode("utf-16"),
        zipped({"doc.kml": kml(("a", f"{A} {B} {C}"))}),
        gpx("trkpt", POINTS[:2], POINTS[1:]),
        gpx("rtept", POINTS),
        geojson("LineString", POINTS),
        geojson("MultiLineString", [POINTS[:2], POINTS[1:]]),
        geojson("LineString", [[x * DEGREE, 0, z] for x, _, z in POINTS], crs={"properties": {"name": "EPSG:3857"}}),
    ],
    ids=lambda content: "",
)
def test_every_form_gives_the_length_along_the_pipe(read, content):
    assert read(content) == close_to(EQUATOR)
    assert read.warnings == []


def test_a_meridian_and_the_date_line(read):
    head = "lat,lon,z (m)\n"
    assert read(head + "0,7,1\n90,7,1")[1][0] == pytest.approx(10_001_965.729, abs=1e-3)  # WGS 84's quarter meridian
    assert read(head + "0,179.5,1\n0,-179.5,1")[1][0] == pytest.approx(DEGREE)


@pytest.mark.parametrize(
    "head", ["No,X (m),Y (m),Z (m)", "Station,Easting (m),Northing (m),RL (m)", "Pt,N (m),E (m),H (m)"]
)
def test_a_grid(read, head):
    assert read(f"{head}\n1,500000,3500000,100\n2,501200,3500000,600\n3,501500,3500400,600") == close_to(GRID)


def test_feet_and_a_chainage_beside_the_coordinates(read):
    assert read("X (usft),Y (usft),Z (ft)\n0,0,10\n3937,0,10") == close_to([(0, 3.048), (1200, 3.048)])
    assert read("KP,X (m),Y (m),Z (m)\n5,0,0,1\n7,1000,0,1") == [(5000, 1), (7000, 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("lat,lon\n1,2\n1,3", "has no heights"),
        (kml(("a", "0,0,0 1,0,0")), 'they are all zero.*length = "111319.5 m"'),
        (geojson("LineString", [[1, 2], [1, 3]]), "has no heights"),
        (kml(("a", f"{A} -5.25,0 {C}")), "point 2: has no height"),
        (kml(("a", f"{A} {B}"), mode="relativeToGround"), "measured from the ground"),
        (kml(("a", f"{A} {B} {C}"), ("b", f"{A} {C}")), "do not make one line"),
        (kml(("a", f"{A} {B}"), ("b", f"{A} {C}")), "do not make one line"),
        (kml(("a", "5,98,31,9,120 5,9,32,1,210")), "cannot be read as KML"),
        ("lat,lon,z (m)\n-102.1,31.9,800\n-102.3,32,810", "line 2.*seem to be swapped"),
        ("lat,lon,z (m)\n5.5W,31.9N,800\n5.6W,32N,810", "is not a latitude"),
        ("lat,lon,z (m)\n31.9,5.9,80\n0,0,80\n32,5.8,81", "line 3: lies at 0, 0"),
        ("lat,lon,z (m)\n31.9,5.9,80\n32,5.8,-9999", "line 3: an elevation of -9999 m"),
        ("lat,lon,z (m)\n31.9,5.9,80\n32,,70", "line 3: longitude: missing"),
        ("lat (rad),lon (rad),z (m)\n0.5,0.1,80\n0.6,0.1,70", "not in degrees"),
        ("X (m),Y (m),Z (m)\n5.98,31.9,120\n5.9,32.1,210", "may be degrees"),
    ],
    ids=lambda value: "",
)
def test_what_could_be_misread_is_refused(read, content, cause):
    with pytest.raises(CaseError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (kml(("a", f"{A} {B}"), mode="clampToGround"), "clamped to the ground"),
        (kml(("a", f"{A} {B}"), ("b", f"{B} {C}")), r"meet end to end.*tracks = \[1, 2\]"),
        (kml(("a", f"{A} {C} {B}")), "point 2: the route turns back"),
        (kml(("a", f"{A} -5.25,0,0 {C}")), "point 2: the height is exactly zero"),
        (gpx("wpt", POINTS), "joined in the order of the file"),
        (gpx("trkpt", POINTS[:2], [[-5.1, 0, 90], POINTS[2]]), "16698 m apart"),
        ("x (m),y (m),z (m)\n0,0,0\n300,400,0", "heights are all zero"),
    ],
    ids=lambda value: "",
)
def test_what_is_doubtful_is_told(read, content, doubt):
    read(content)
    assert re.search(doubt, read.warnings[0])


def routed(rows):
    tables = plain_line()
    tables["lines"]["main"] |= {"length": None, "profile": rows}
    return tables


def test_an_inline_route_is_stored_as_a_case_that_loads_again():
    grid = [{"x": f"{x} m", "y": f"{y} m", "elevation": f"{z} m"} for x, y, z in ((0, 0, 1), (6000, 8000, 1))]
    globe = [{"latitude": 0, "longitude": x, "elevation": "1 m"} for x in (1, 1 + 10_000 / DEGREE)]
    for rows in (grid, globe):
        result = oleoduc.solve_steady(oleoduc.load_case(routed(rows)))
        assert result.chainage.max() == pytest.approx(10_000)
        assert oleoduc.solve_steady(oleoduc.load_case(json.loads(result.attrs["case"]))).equals(result)
    with pytest.raises(CaseError, match=r"lines\.main\.profile\[1\]: x: unknown key"):
        oleoduc.load_case(routed([globe[0], grid[1]]))


def test_validate_shows_the_length(hill_file, command):
    hill_file.with_name("profile.csv").write_text("X (m),Y (m),Z (m)\n0,0,150\n72000,96000,150")
    status, shown, _ = command("validate", hill_file)
    assert status == 0
    assert "Length" in shown
    assert "120.000 km along the pipe" in " ".join(shown.split())
