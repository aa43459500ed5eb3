"""What sections change along a line."""

import json

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.schema.grades import known_grade
from oleoduc.physics.wall import GRADES
from validation.problems import BAR, BORE, DENSITY, plain_line, steady

KSI = 6.894757e6


def section(start, end, **keys):
    return {"from": f"{start} m", "to": f"{end} m", **keys}


def at_chainages(result, name, chainages):
    return np.interp(chainages, result.chainage, result[name])


def test_each_of_many_joints_has_its_own_rating_and_loss():
    walls = np.random.default_rng(1).uniform(0.006, 0.02, 1000)
    sections = [section(10 * i, 10 * i + 10, wall=f"{wall} m") for i, wall in enumerate(walls)]
    tables = plain_line(
        bore=None, outside_diameter="0.6 m", wall="9 mm", smys="400 MPa", friction_factor=0.02, sections=sections[::-1]
    )
    result = steady(tables | {"limits": {"design_factor": 0.5}})

    assert at_chainages(result, "maop", np.arange(5, 10_000, 10)) == pytest.approx(400e6 * walls / 0.6)
    bores = 0.6 - 2 * walls
    losses = np.r_[0.02 * 10 / bores, tables["valves"]["end"]["loss_coefficient"]]
    per_flow_squared = DENSITY / 2 * losses @ (np.pi / 4 * np.r_[bores, bores[-1]] ** 2) ** -2
    assert result.steady_flow.values[0] == pytest.approx(np.sqrt(BAR / per_flow_squared))


def test_overlapping_sections_add_up():
    sections = [
        section(1000, 5000, grade="L360"),
        section(3000, 7000, wall="12 mm"),
        section(4000, 6000, wall="12 mm", design_factor=0.5),
    ]
    result = steady(plain_line(wall="8 mm", maop="150 bar", design_factor=0.7, sections=sections))
    barlow = [
        2 * 360e6 * wall / (BORE + 2 * wall) * factor for wall, factor in ((8e-3, 0.7), (12e-3, 0.7), (12e-3, 0.5))
    ]
    assert at_chainages(result, "maop", [500, 2000, 3500, 4500, 5500]) == pytest.approx([150e5, *barlow, 150e5])


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"wall": "8 mm"}, {"wall": "9 mm"}, "overlap from km 2 to km 3 and disagree on wall"),
        ({"grade": "B"}, {"smys": "400 MPa"}, "overlap from km 2 to km 3 and disagree on grade and smys"),
        ({"bore": "0.4 m"}, {"grade": "X52"}, "from km 2: the MAOP cannot follow from the steel without a wall"),
        ({"outside_diameter": "0.5 m"}, {"roughness": "90 mm"}, "from km 1: outside_diameter needs a wall"),
        ({"outside_diameter": "0.1 m", "wall": "60 mm"}, {}, "from km 1: a wall of 60 mm leaves no bore"),
        ({}, {"roughness": "90 mm"}, "from km 2: a roughness of 90 mm is over a tenth"),
        ({}, {"friction_law": "haaland"}, 'from km 2: friction_law "haaland" needs a roughness'),
    ],
)
def test_a_fault_is_named_where_it_first_occurs(first, second, message):
    with pytest.raises(CaseError, match=message):
        steady(plain_line(sections=[section(1000, 3000, **first), section(2000, 4000, **second)]))


def test_only_the_first_implausible_row_of_a_column_is_warned_of():
    walls = ("9 mm", None, "0.5 mm", "200 mm")
    sections = [section(i, i + 1, **({"wall": wall} if wall else {})) for i, wall in enumerate(walls)]
    warnings = oleoduc.solve_steady(oleoduc.load_case(plain_line(sections=sections))).warnings.splitlines()
    assert [text.partition(" is implausible")[0] for text in warnings] == ["lines.main.sections[2].wall: 0.5 mm"]


def tallied(folder, text, **keys):
    (folder / "tally.csv").write_text(text, encoding="utf-8")
    return oleoduc.load_case(plain_line(sections=folder / "tally.csv", **keys))


@pytest.mark.parametrize(
    "text",
    [
        "From (m),To (m),WT (mm),Grade\n0,3000.02,8,API 5L X52\n3000,5999.97,6,X52\n6000,10000.3,8,X60",
        "Log distance (m),Joint length (m),WT (mm),Grade\n0,3000,8,X52\n3000,3000.01,6,X52\n6000,4000,8,X60",
        "Distance (m),Length (m),WT (mm),Grade\n3000,3000,8,X52\n6000,3000,6,X52\n10000,4000,8,X60",
        "End (km),Length (m),WT (mm),Grade\n10,4000,8,X60\n6,3000,6,X52\n3,3000,8,X52",
        "PK;Épaisseur (mm);Nuance\n0+000;8;X52N\n3+000;6;X52N\n6+000;8;X60M",
        "KP,WT (mm),Grade\n0,8,X52\n3,6,\n6,8,X60\n10,8,X60",
    ],
    ids=lambda text: "",
)
def test_every_form_of_tally_gives_the_same_rating(tmp_path, text):
    case = tallied(tmp_path, text, bore=None, outside_diameter="0.5 m", design_factor=0.5)
    result = oleoduc.solve_steady(case)
    barlow = [smys * wall / 0.5 for smys, wall in ((52 * KSI, 0.008), (52 * KSI, 0.006), (60 * KSI, 0.008))]
    assert at_chainages(result, "maop", [2999, 3001, 9999]) == pytest.approx(barlow)
    assert oleoduc.solve_steady(oleoduc.load_case(json.loads(result.attrs["case"]))).equals(result)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,13.5,8\n12.1,24,6", "line 3: overlaps row 2 by 1.4 m from km 0.012, and they disagree on wall"),
        ("0,10002,8", "line 2: to: km 10.002 is off the line.*by 2 m"),
    ],
)
def test_more_than_a_survey_s_rounding_is_refused(tmp_path, rows, message):
    with pytest.raises(CaseError, match=message):
        tallied(tmp_path, f"From (m),To (m),WT (mm)\n{rows}")


def test_a_short_thin_spool_is_not_rounded_away():
    sections = [section(0, 100, maop="80 bar"), section(100, 100.1, maop="20 bar"), section(100.1, 200, maop="80 bar")]
    assert steady(plain_line(maop="90 bar", sections=sections)).maop.min() == 20e5


def test_sections_that_cover_a_line_stand_for_its_own_pipe():
    pipe = {"bore": f"{BORE} m", "friction_factor": 0.02}
    bare = {"bore": None, "friction_factor": None}
    covered = plain_line(**bare, sections=[section(0.02, 4000, **pipe), section(4000.03, 9999.9, **pipe)])
    assert steady(covered).steady_flow.values[0] == pytest.approx(steady(plain_line(**pipe)).steady_flow.values[0])
    with pytest.raises(CaseError, match="needs outside_diameter or bore for the 5 m from km 4,"):
        steady(plain_line(**bare, sections=[section(0, 4000, **pipe), section(4005, 10_000, **pipe)]))


@pytest.mark.parametrize(
    ("written", "smys"),
    {"API 5L X52": 52 * KSI, "API-5L-X-65 PSL2": 65 * KSI, "5LX60": 60 * KSI, "Gr. B": 35 * KSI, "BN": 35 * KSI,
     "API 5L GRB SMLS": 35 * KSI, "ISO 3183 L485ME": 485e6, "L360QS": 360e6, "L450/X65": 65 * KSI, "L625": 625e6,
     "X52 (L360)": 52 * KSI, "B/X42": 35 * KSI, "X80M": 80 * KSI, "x100q": 100 * KSI, "A25P": 25 * KSI,
     "EN 10208-2 L290NB": 290e6, "API 5L Grade A": 30 * KSI, "API5LX70": 70 * KSI, "X46": 46 * KSI}.items(),
)  # fmt: skip
def test_grades_as_mills_write_them(written, smys):
    assert GRADES[known_grade(written)] == pytest.approx(smys)


@pytest.mark.parametrize("written", ["X53", "52", "API 5L", "ASTM A53 B", "X52 or better", "L36", "316L", ""])
def test_other_grades_are_refused(written):
    with pytest.raises(ValueError, match="unknown API 5L grade"):
        known_grade(written)
