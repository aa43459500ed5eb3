"""Files that could be read into plausible wrong rows."""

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
    "code", ['[<1000]"0+"000;0"+"000', '[=0]0;0"+"000', '[<1000]0" m";0.0," km"', '[>=1000]0.0,"km";0" m"']
)
def test_a_number_format_with_conditions(read, code):
    book = workbook({"S": [["PK", "Z (m)"], [0, 1], [500, 2], [4800, 3]]})
    for cell in book["S"]["A"][1:]:
        cell.number_format = code
    assert read(book) == close_to([(0, 1), (500, 2), (4800, 3)])


def test_chainage_as_british_drawings_have_it(read):
    assert read("CH,RL (m)\nCH 0+000,1\nCh. 1+250,2") == close_to([(0, 1), (1250, 2)])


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
