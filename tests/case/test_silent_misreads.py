"""Files that could be read into plausible wrong rows."""

import math

import pytest

import oleoduc
from oleoduc.case.load import Selection
from support.tables import close_to, kml, reader, workbook
from validation.problems import plain_line

pytestmark = pytest.mark.usefixtures("every_error_in_french")


@pytest.fixture
def read(tmp_path, monkeypatch, assert_french):
    monkeypatch.chdir(tmp_path)
    return reader(tmp_path, assert_french)


@pytest.mark.parametrize(
    "code",
    [
        '[<1000]"0+"000;0"+"000',
        '[=0]0;0"+"000',
        '[<1000]0" m";0.0," km"',
        '[>=1000]0.0,"km";0" m"',
        '0"k"000',
        '0","000',
    ],
)
def test_a_number_format_with_conditions(read, code):
    book = workbook({"S": [["PK", "Z (m)"], [0, 1], [500, 2], [4800, 3]]})
    for cell in book["S"]["A"][1:]:
        cell.number_format = code
    assert read(book) == close_to([(0, 1), (500, 2), (4800, 3)])


def test_a_post_that_was_pasted_as_text_or_has_lost_its_format(read):
    book = workbook({"S": [["PK", "Z (m)"], [0, 1], [500, 2], ["4800", 3]]})
    for cell in book["S"]["A"][1:]:
        cell.number_format = "0+000"
    assert read(book) == close_to([(0, 1), (500, 2), (4800, 3)])
    book["S"]["A4"].value, book["S"]["A4"].number_format = 4800, "General"
    with pytest.raises(oleoduc.CaseError, match='chainage = "m"'):
        read(book)


@pytest.mark.parametrize("unit", ["DD.MMSS", "DMS"])
def test_packed_minutes_are_no_decimal_degrees(read, unit):
    with pytest.raises(oleoduc.CaseError, match="minutes and seconds"):
        read(f"Lat ({unit}),Lon ({unit}),Z (m)\n31.5400,5.3000,1\n31.5700,5.3600,2")


def test_the_ends_of_stretches_are_no_points_of_change(read, tmp_path):
    """Or the last stretch's thin wall would be lost."""
    (tmp_path / "t.csv").write_text("KP,WT (mm)\n3,9\n6,8\n10,5")
    with pytest.raises(oleoduc.CaseError, match="at the very end"):
        oleoduc.load_case(plain_line(), {"lines.main.length": "10 km", "lines.main.sections": "t.csv"})


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("PK;Longueur (m);WT (m)\n0+000;12,4;1\n0+012;12,2;2\n0+025;9;1", [(1, 0, 12), (2, 12, 25), (1, 25, 34)]),
        ("Start (m),Length (m),WT (m)\n0,12,1\n5,,\n7,,1\n12,11,2", [(1, 0, 12), (2, 12, 23)]),
        ("From (m),To (m),WT (m),Roughness (m)\n0,50.02,1,7\n50,90,2,", [(1, 7, 0, 50), (2, 50, 90)]),
        ("KP,WT (m)\n0,1\n3,1\n3,2\n5,", [(1, 0, 3000), (2, 3000, 5000)]),
    ],
    ids=["whole metres", "features", "overlap", "step"],
)
def test_tallies_as_they_come(read, content, expected):
    assert read(content, "sections") == close_to(expected)


def test_a_joint_that_has_lost_its_length_is_no_feature(read):
    with pytest.raises(oleoduc.CaseError, match="line 3: length"):
        read("Start (m),Length (m),WT (mm)\n0,12,8\n12,,\n24,12,8", "sections")


@pytest.mark.parametrize(
    "stamp",
    [
        "Friday, January 13, 2017 1:30:00 p.m.",
        "13JAN17:13:30:00",
        "2017-01-13 13:30 Europe/Paris",
        "2017-01-13 13:30 Central Standard Time",
        "42748.5625",
    ],
)
def test_a_historian_stamps_its_readings_in_many_ways(read, stamp):
    assert str(read(log("date", f'"{stamp}"'), "log")[0][0]) == "2017-01-13 13:30:00"


def test_a_heading_with_parts_beside_one_with_a_unit(read):
    rows = [["Chainage", "Elevation", None], ["km", "Ground (m)", "Pipe (ft NAVD88)"], [0, 9, 10], [5, 9, 20]]
    assert read({"S": rows}) == close_to([(0, 3.048), (5000, 6.096)])


DEGREE = 6_378_137 * math.pi / 180  # along the equator


def test_parts_of_a_route_that_all_but_meet_in_any_order(read):
    parts = ("a", "2,0,5 3,0,5"), ("a", "0,0,5 0.99999,0,5"), ("a", "2,0,5 1,0,5")
    assert read(kml(*parts))[-1] == pytest.approx((3 * DEGREE, 5))


@pytest.mark.parametrize(
    "content", ["Lat,NS,Lon,EW,Z (m)\n0,N,0.5,W,5\n0,N,1,E,5", "Lat  Lon  Z (m)\n0°N  0°30'W  5\n0°N  1°00'E  5"]
)
def test_a_route_across_the_meridian(read, content):
    assert read(content) == close_to([(0, 5), (1.5 * DEGREE, 5)])


def test_a_first_track_that_is_drawn_backwards(read):
    rows = read(kml(("a", "1,0,5 0,0,5"), ("b", "1,0,5 2,0,5")), tracks=["a", "b"])
    assert rows == close_to([(0, 5), (DEGREE, 5), (2 * DEGREE, 5)])


def test_a_lone_point_of_a_gps_track_is_kept(read):
    a, b, c = (f'<trkpt lat="0" lon="{east}"><ele>5</ele></trkpt>' for east in range(3))
    rows = read(f"<gpx><trk><trkseg>{a}{b}</trkseg><trkseg>{c}</trkseg></trk></gpx>")
    assert rows[-1] == pytest.approx((2 * DEGREE, 5))


def test_chainage_as_british_drawings_have_it(read):
    assert read("CH,RL (m)\nCH 0+000,1\nCh. 1+250,2\nK2+000,3") == close_to([(0, 1), (1250, 2), (2000, 3)])


def log(heading, *marks):
    """Each reading's flow is its number."""
    rows = (f"{number},5,60,{mark}" for number, mark in enumerate(marks, start=1))
    return "\n".join([f"flow (m3/s),suction (bar),discharge (bar),{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Quality", ["Good", "Good (local override)", ""], ["Comm Loss", "Manual", "B"]),
        ("Quality", ["100"], ["0", "50"]),
        ("Quality", ["0"], ["2147483648", "0x40000000"]),
        ("Quality", ["192"], ["0", "100"]),
        ("Status", ["No fault", "OK", "Running"], ["Out_of_Service", "Off scan", "Not_good"]),
        ("Status", ["G"], ["B", "U"]),
        ("Status", ["0"], ["-248"]),
        ("OPCQuality", ["192"], ["24"]),
        ("Flag", [""], ["Bad"]),
        ("", ["Good"], ["Bad"]),
        ("Good", ["TRUE"], ["FALSE"]),
        ("Valid", ["1"], ["0"]),
        ("Questionable", ["False"], ["True"]),
    ],
)
def test_a_historian_marks_bad_readings_in_many_ways(read, heading, good, bad):
    assert [row[0] for row in read(log(heading, *good, *bad), "log")] == list(range(1, len(good) + 1))
    (warning,) = read.warnings
    assert f"of {len(good + bad)}" in warning


def test_codes_of_quality_that_could_go_either_way_get_a_warning(read):
    assert len(read(log("Quality", 0, 1), "log")) == 2
    assert "are not known" in read.warnings[0]
    read(log("Status", 0, 1), "log")  # as of a pump
    assert read.warnings == []


@pytest.mark.parametrize(
    ("points", "doubt"),
    [
        ("5,0,400 5.1,0,410 5.2,0,0", "point 3: the height is exactly zero"),
        ("5,0,400 5.1,0,0 5.2,0,0 5.3,0,420", "point 2: the height is exactly zero"),
        ("5,0,1 5.01,0,1 5.02,0,1 15.03,0,1", "point 4: lies 1114 km from"),
        ("5,0,400 5.1,0,20 5.2,0,0 6,0,3", None),
    ],
)
def test_a_slip_in_one_point_of_a_route(read, points, doubt):
    read(kml(("a", points)))
    assert [doubt in warning for warning in read.warnings] == [True] * bool(doubt)


@pytest.mark.parametrize("code", ["-999 m", "-9999 ft"])
def test_a_code_for_no_value_in_a_profile(code):
    levels = {"0 km": "0 m", "5 km": code, "10 km": "0 m"}
    profile = [{"chainage": along, "elevation": level} for along, level in levels.items()]
    warnings = Selection(oleoduc.load_case(plain_line(), {"lines.main.profile": profile})).warnings
    assert any("km 5 may be a code for no value" in warning for warning in warnings)
