"""The least limit applies, however it is stated, and nothing drops one in silence."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError
from oleoduc.case.files.toml_text import inline
from validation.problems import BAR, at, plain_line, steady

LINES = Path(__file__).parents[1] / "studies/unsafe_lines"
KSI = 6.894757e6
PIPE = {"bore": None, "outside_diameter": "500 mm", "wall": "10 mm", "grade": "X52", "friction_factor": 0.02}
MIDDLES = np.arange(500, 10_000, 1000)


def barlow(wall, smys=52 * KSI, factor=0.72, diameter=0.5):
    return 2 * smys * wall / diameter * factor


def row(start, end, **keys):
    return {"from": f"{start} km", "to": f"{end} km", **keys}


def limits(result):
    """In the middle of each kilometre."""
    return np.interp(MIDDLES, result.chainage, result.maop)


def margin(result):
    return float((result.maop - result.steady_pressure).min())


def written(path, tables):
    path.write_text("".join(f"{key} = {inline(value)}\n" for key, value in tables.items()), encoding="utf-8")
    return path


def test_a_tally_s_grade_does_not_raise_the_line_s_maop():
    assert margin(steady(LINES / "tally_over_maop.toml")) == pytest.approx(-20 * BAR)


def test_a_regime_s_roughness_leaves_the_thin_wall():
    result = steady(LINES / "regime_drops_tally.toml", "waxed")
    assert result.maop.min() == pytest.approx(barlow(0.005, diameter=0.6096))
    assert margin(result) == pytest.approx(-16.4 * BAR, abs=0.2 * BAR)


stretches = st.tuples(st.integers(0, 9), st.integers(1, 5)).map(lambda at: (at[0], min(at[0] + at[1], 10)))
ratings = st.one_of(
    st.integers(10, 150).map(lambda bar: {"maop": f"{bar} bar"}),
    st.sampled_from([150, 300, 600, 900]).map(lambda number: {"flange_class": number}),
    st.integers(40, 90).map(lambda percent: {"design_factor": percent / 100}),
)
rated_rows = st.builds(lambda at, keys: row(*at, **keys), stretches, ratings)


@st.composite
def lines(draw):
    tally = [row(km, km + 1, wall=f"{draw(st.integers(5, 14))} mm") for km in draw(st.sets(st.integers(0, 9)))]
    sections = tally + draw(st.lists(rated_rows, max_size=3))
    return plain_line(**PIPE | {"design_factor": 0.72} | draw(ratings), sections=sections)


@settings(max_examples=40)
@given(lines())
def test_each_kilometre_has_the_least_of_what_covers_it(tables):
    line, expected = tables["lines"]["main"], []
    for km in range(10):
        rows = [r for r in line["sections"] if int(r["from"][:-3]) <= km < int(r["to"][:-3])]
        wall = float(next((r["wall"] for r in rows if "wall" in r), line["wall"])[:-3]) / 1000
        found = [barlow(wall, factor=r["design_factor"]) for r in (line, *rows) if "design_factor" in r]
        found += [float(r["maop"][:-4]) * BAR for r in (line, *rows) if "maop" in r]
        classes = {150: 19.6, 300: 51.1, 600: 102.1, 900: 153.2}
        expected.append(min(found + [classes[r["flange_class"]] * BAR for r in (line, *rows) if "flange_class" in r]))
    assert limits(steady(tables)) == pytest.approx(expected)


@settings(max_examples=60)
@given(lines(), rated_rows, st.sampled_from(["row", "set", "regime rows", "regime line", "under a regime"]))
def test_one_more_limit_never_widens_a_margin(tables, more, way):
    line, rating = tables["lines"]["main"], {key: more[key] for key in more if key not in ("from", "to")}
    changed, overrides, regime = tables | {"regimes": {"r": {}}}, {}, "r"
    if way == "row":
        changed["lines"] = {"main": line | {"sections": [more, *line["sections"]]}}
    elif way == "set":
        overrides = {"lines.main.sections": [more]}
    elif way == "under a regime":
        changed["lines"] = {"main": line | {"sections": []}}
        changed["regimes"] = {"r": {"lines": {"main": {"sections": line["sections"]}}}}
        overrides = {"lines.main.sections": [more]}
    else:
        changed["regimes"] = {"r": {"lines": {"main": {"sections": [more]} if way == "regime rows" else rating}}}
    after = limits(oleoduc.solve_steady(oleoduc.load_case(changed, overrides), regime))
    assert (after <= limits(steady(tables)) * (1 + 1e-12)).all()


others = st.sampled_from([{"friction_factor": 0.03}, {"minor_loss": 4}, {"wave_speed": "900 m/s"}, {"bore": "0.4 m"}])


@settings(max_examples=40)
@given(lines(), stretches, others, st.sampled_from(["rows", "line", "no rows"]))
def test_a_regime_that_changes_something_else_leaves_the_limits(tables, at, keys, way):
    changes = {"rows": {"sections": [row(*at, **keys)]}, "line": keys, "no rows": {"sections": []}}[way]
    result = steady(tables | {"regimes": {"r": {"lines": {"main": changes}}}}, "r")
    assert limits(result) == pytest.approx(limits(steady(tables)))
    assert limits(steady(json.loads(result.attrs["case"]))) == pytest.approx(limits(result))


@settings(max_examples=25)
@given(lines(), st.randoms(use_true_random=False))
def test_names_order_and_units_change_no_limit(tables, random):
    def in_us_units(part):
        part = {"mop" if key == "maop" else key: value for key, value in part.items()}
        if "mop" in part:
            part["mop"] = f"{float(part['mop'][:-4]) * BAR * 1000 / KSI} psi"
        return part | ({"wall": f"{float(part['wall'][:-3]) / 25.4} in"} if "wall" in part else {})

    line = tables["lines"]["main"]
    rows = random.sample(list(map(in_us_units, line["sections"])), len(line["sections"]))
    other = tables | {"lines": {"z": in_us_units(line) | {"sections": rows}}}
    other["valves"] = {"a": tables["valves"]["end"] | {"line": "z"}}
    assert limits(steady(other)) == pytest.approx(limits(steady(tables)))


def test_a_regime_s_bore_still_narrows_the_flow():
    waxed = plain_line(**PIPE) | {"regimes": {"r": {"lines": {"main": {"bore": "0.4 m"}}}}}
    assert steady(waxed, "r").steady_flow[0] == pytest.approx(
        steady(plain_line(bore="0.4 m", friction_factor=0.02)).steady_flow[0].item()
    )


def test_a_looser_rating_is_warned_of():
    tables = plain_line(maop="50 bar", sections=[row(1, 2, maop="60 bar")])
    result = steady(tables | {"regimes": {"r": {"lines": {"main": {"pms": "70 bar"}}}}}, "r")
    assert (result.maop == 50 * BAR).all()
    warned = [text.partition(": has no effect")[0] for text in result.warnings.splitlines()]
    assert warned == ["lines.main.sections[0].maop", "regimes.r.lines.main.pms"]


@pytest.mark.parametrize(
    ("start", "end", "raised"),
    [(4.4, 4.6, True), (4.4, 4.55, False), (0, 4.4, False), (4.6, 10, False), (0, 10, False)],
)
def test_only_valves_set_a_short_stretch_apart_from_the_line_s_maop(start, end, raised):
    rows = [row(start, end, maop="90 bar")]
    tables = plain_line(**PIPE, maop="50 bar", sections=rows)
    tables["valves"] |= {name: at(place, kv=9000) for name, place in (("a", "4.4 km"), ("b", "4.6 km"))}
    result = steady(tables)
    inside = (start * 1000 < MIDDLES) & (end * 1000 > MIDDLES)
    assert limits(result) == pytest.approx(np.where(inside & raised, 90 * BAR, 50 * BAR))
    assert ("has no effect" in result.warnings) != raised

    rows[0] |= {"flange_class": 400}
    assert steady(tables).maop.max() == pytest.approx(68.1 * BAR if raised else 50 * BAR)
    tables["regimes"] = {"r": {"lines": {"main": {"sections": tables["lines"]["main"].pop("sections")}}}}
    assert steady(tables, "r").maop.max() == 50 * BAR


def test_an_override_leaves_a_regime_s_lower_rating():
    tables = plain_line(maop="50 bar") | {"regimes": {"r": {"lines": {"main": {"maop": "40 bar"}}}}}
    case = oleoduc.load_case(tables, {"lines.main.maop": "70 bar"})
    assert [oleoduc.solve_steady(case, regime).maop.max() for regime in (None, "r")] == [70 * BAR, 40 * BAR]


def test_a_stated_design_factor_of_the_case_is_not_raised_by_a_line():
    tables = plain_line(**PIPE, design_factor=0.8)
    assert limits(steady(tables)) == pytest.approx(barlow(0.01, factor=0.8))
    assert limits(steady(tables | {"limits": {"design_factor": 0.6}})) == pytest.approx(barlow(0.01, factor=0.6))


def test_a_case_that_extends_another_keeps_its_tally_where_it_gives_none(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/t.csv").write_text("From (km),To (km),WT (mm)\n2,6,5\n9,10,6")
    (tmp_path / "new.csv").write_text("From (km),To (km),WT (mm)\n3,4,12")
    written(tmp_path / "base/case.toml", plain_line(**PIPE, sections="t.csv"))
    child = {"extends": "base/case.toml", "lines": {"main": {"sections": "new.csv", "maop": "110 bar"}}}
    walls = np.array([10, 10, 5, 12, 5, 5, 10, 10, 10, 6]) / 1000
    assert limits(steady(written(tmp_path / "child.toml", child))) == pytest.approx(np.minimum(barlow(walls), 110e5))

    shorter = child | {"valves": {"end": {"at": "5 km"}}, "lines": {"main": {"sections": "new.csv", "length": "5 km"}}}
    assert steady(written(tmp_path / "child.toml", shorter)).maop[-1] == pytest.approx(barlow(0.005))
    anew = child | {"without": ["lines.main.sections"]}
    assert steady(written(tmp_path / "child.toml", anew)).maop.min() == pytest.approx(barlow(0.01))


def test_a_fault_in_a_regime_s_tally_is_traced_to_its_file(tmp_path):
    (tmp_path / "wax.csv").write_text("From (km),To (km),Friction factor\n3,14,0.03")
    regimes = {"r": {"lines": {"main": {"sections": tmp_path / "wax.csv"}}}}
    with pytest.raises(CaseError, match=r"wax.csv, line 2: to: km 14 is off the line"):
        oleoduc.load_case(plain_line(**PIPE, sections=[row(1, 2, wall="5 mm")]) | {"regimes": regimes})


@pytest.mark.parametrize(
    ("text", "as_above", "as_line"),
    [
        ("From (km),To (km),WT (mm),Grade\n0,4,8,B\n4,10,5,", 35, 52),
        ("Start (km),Length (km),WT (mm),Grade\n0,4,8,B\n4,6,5,", 35, 52),
        ("KP,WT (mm),Grade\n0,8,X70\n4,5,", 70, 52),
    ],
)
def test_an_empty_cell_that_could_hide_weaker_pipe_is_asked_about(tmp_path, text, as_above, as_line):
    (file := tmp_path / "t.csv").write_text(text)
    with pytest.raises(CaseError, match=r'line 3: grade is empty.*empty_cells = "above".*empty_cells = "line"'):
        oleoduc.load_case(plain_line(**PIPE, sections=file))
    for meaning, ksi in (("above", as_above), ("line", as_line)):
        result = steady(plain_line(**PIPE, sections={"file": file, "empty_cells": meaning}))
        assert result.maop[-1] == pytest.approx(barlow(0.005, ksi * KSI))


def test_an_empty_cell_that_is_read_on_the_safe_side_is_not(tmp_path):
    (file := tmp_path / "t.csv").write_text("From (km),To (km),WT (mm),Grade\n0,4,8,X70\n4,10,5,")
    assert steady(plain_line(**PIPE, sections=file)).maop[-1] == pytest.approx(barlow(0.005))


def test_hot_steel_is_derated_as_in_49_cfr_192_115():
    tables = plain_line(**PIPE)
    tables["fluid"]["temperature"] = "350 degF"
    assert limits(steady(tables)) == pytest.approx(0.933 * barlow(0.01))
    tables["fluid"]["temperature"] = "460 degF"
    assert [found.check for found in oleoduc.check(steady(tables)) if found.passed is False] == ["model_limit"]
