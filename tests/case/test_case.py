import datetime
import json
import pickle
import re

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.load import Selection
from oleoduc.case.quantities import unit_names, units
from support.hill import PROFILE
from validation.problems import BAR, plain_line, steady

pytestmark = pytest.mark.usefixtures("every_error_in_french")


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("24 in", units.LENGTH, 0.6096),
        ("2 mi", units.LENGTH, 3218.688),
        ("1e3ft", units.LENGTH, 304.8),
        ("3600 m3/h", units.FLOW, 1),
        ("3600 m^3/hr", units.FLOW, 1),
        ("3600 M3/H", units.FLOW, 1),
        ("1000 L/s", units.FLOW, 1),
        ("86400 bbl/day", units.FLOW, 0.158987295),
        ("86400 barrels/d", units.FLOW, 0.158987295),
        ("86.4 kbbl/d", units.FLOW, 0.158987295),
        ("86400 BPD", units.FLOW, 0.158987295),
        ("60 gpm", units.FLOW, 0.003785411784),
        ("1 lb/ft3", units.DENSITY, 16.018463),
        ("52 ksi", units.STRESS, 358.52738e6),
        ("1 lb*ft2", units.INERTIA, 0.04214011),
        ("40 kg.m²", units.INERTIA, 40),
        ("60 rpm", units.ROTATION, 2 * np.pi),
        ("1 hp", units.POWER, 745.69987),
        ("59 degF", units.TEMPERATURE, 288.15),
        ("15 °C", units.TEMPERATURE, 288.15),
        ("2 min", units.TIME, 120),
        ("2 mn", units.TIME, 120),
        ('24"', units.SMALL_LENGTH, 0.6096),
        ("24\u201d", units.SMALL_LENGTH, 0.6096),
        ('10 3/4"', units.SMALL_LENGTH, 0.27305),
        ("10¾ in", units.SMALL_LENGTH, 0.27305),
        ("3/8 IN", units.SMALL_LENGTH, 0.009525),
        ("0,046 MM", units.SMALL_LENGTH, 46e-6),
        ("46 µm", units.SMALL_LENGTH, 46e-6),
        ("100'", units.HEAD, 30.48),
        ("\u221212 m NGF", units.HEAD, -12),
        ("189+810", units.LENGTH, 189_810),
        ("PK 189,81", units.LENGTH, 189_810),
        ("MP 2", units.LENGTH, 3218.688),
        ("10+00 ft", units.LENGTH, 304.8),
        ("1.250 km", units.LENGTH, 1250),
        ("1\u202f250,5 m", units.LENGTH, 1250.5),
        ("1,250.5 m", units.LENGTH, 1250.5),
        ("1,250,000 m", units.LENGTH, 1_250_000),
        ("3 600 m³/h", units.FLOW, 1),
        ("3600 m³·h⁻¹", units.FLOW, 1),
        ("86400 m3/j", units.FLOW, 1),
        ("86400 b/d", units.FLOW, 0.158987295),
        ("10 °API", units.DENSITY, 999.016),  # by definition, water at 60 °F
        ("API 35", units.DENSITY, 141.5 / 166.5 * 999.016),
        ("0,85 SG", units.DENSITY, 0.85 * 999.016),
        ("816 KG/M3", units.DENSITY, 816),
        ("360 Mpa", units.STRESS, 360e6),
        ("1 ch", units.POWER, 735.49875),
    ],
)
def test_quantities(text, kind, expected):
    assert units.to_si(text, kind) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("si_unit", unit_names.USUAL)
def test_the_usual_units_are_as_pint_has_them(si_unit):
    for unit in unit_names.USUAL_NAMES:
        parsed = unit_names.parsed_scale(unit, si_unit)
        assert unit_names.scale(unit, si_unit) == (parsed and pytest.approx(parsed, rel=1e-13)), unit


def test_pressures_are_gauge_unless_they_say_otherwise():
    assert units.to_gauge("100 psi") == units.to_gauge("100 psig") == pytest.approx(689_475.73)
    assert units.to_gauge("100 psia") == pytest.approx(689_475.73 - 101_325)
    assert units.to_gauge("0.2 barg", absolute_by_default=True) == 0.2e5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10 kg/cm2", 980_665),
        ("10 kg/cm²g", 980_665),
        ("10 kgf/cm2 abs", 980_665 - 101_325),
        ("10 mCE", 98_066.5),
        ("2,5 bars", 2.5e5),
        ("2 bar(a)", 98_675),
        ("2 bar eff.", 2e5),
        ("200 KPA", 2e5),
        ("200 kPaa", 98_675),
    ],
)
def test_pressures_as_typed(text, expected):
    assert units.to_gauge(text) == pytest.approx(expected)


def test_viscosities_as_typed():
    assert units.to_viscosity("3,26 cSt") == pytest.approx((3.26e-6, False))
    assert units.to_viscosity("3,26 mm²/s") == pytest.approx((3.26e-6, False))
    assert [units.to_viscosity(f"2 {unit}") for unit in ("mPa.s", "MPA.S", "CP", "cPo")] == [(0.002, True)] * 4


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("250,000 bbl/d", units.FLOW),
        ("1 Mm3/d", units.FLOW),
        ("1 Mbbl", units.VOLUME),
        ("10³ m", units.LENGTH),
        ("12+34", units.LENGTH),
        ("1 25 m", units.LENGTH),
        ("1,2,3 m", units.LENGTH),
        ("5 m %", units.LENGTH),
        ("5 m deg", units.LENGTH),
        ("100 mCE", units.HEAD),
        ("-200 API", units.DENSITY),
    ],
)
def test_a_quantity_in_doubt_is_refused(text, kind):
    with pytest.raises(ValueError, match=re.escape(text)):
        units.to_si(text, kind)


def test_dynamic_and_kinematic_viscosity_agree():
    tables = plain_line(roughness="0.05 mm")
    dynamic = tables | {"fluid": tables["fluid"] | {"viscosity": "4.25 cP"}}
    assert steady(dynamic).steady_flow[0] == pytest.approx(steady(tables).steady_flow.values[0], rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"24 in"', '"24 bar"', r'lines\.main\.outside_diameter: "24 bar" is not a length'),
        ('"24 in"', "24", "has no unit"),
        ('"24 in"', '"1,250 mm"', "ambiguous"),
        ('"100 m3"', '"1 Mbbl"', "is ambiguous"),
        ('"2950 rpm"', '"50 Hz"', "not a speed of rotation"),
        ("roughness", "roughnes", r'lines\.main\.roughnes: unknown key; did you mean "roughness"'),
        ("[probes.", "[probe.", 'did you mean "probes"'),
        ('at = "47 km"', 'at = "147 km"', r"probes\.summit\.at: km 147 is off the line.*km 0 to km 120"),
        ('to = "80 km"', 'to = "180 km"', r"sections\[0\]\.to: km 180 is off the line"),
        ('to = "terminal"', 'to = "termnal"', 'did you mean "terminal"'),
        ('trip = "SP1"', 'trip = "SP1/4"', r'events\[1\]\.trip: there is no station or unit "SP1/4"'),
        ('time = "90 s"', 'time = "900 s"', "not before the end"),
        ("SP1.running = 1", "SP1.running = 4", 'regime "low".*4 units run but 3 are installed'),
        ("SP1.running = 1", "SP1.runing = 1", 'regime "low".*did you mean "running"'),
        ('regime = "low"', 'regime = "lo"', 'no regime "lo"'),
        ("kv = 4000", "kv = 4000\ncv = 4000", "kv and cv exclude each other"),
        ("kv = 4000", "kv = -1", "must be greater than 0"),
        ("kv = 4000", "kv = nan", "not a plain number"),
        ('"ball"', '"bal"', 'did you mean "ball"'),
        ('"X52"', '"X53"', "unknown API 5L grade"),
        ('"6 bar"', '"-6 bar"', "below a perfect vacuum"),
        ('"9.52 mm"', '"9.52 m"', "leaves no bore"),
        ('"pump.csv"', '"pomp.csv"', r"pumps\.mainline\.curve: there is no file"),
        ("format = 1", "format = 2", "reads format 1"),
        ("format = 1", "format = ", "not valid TOML"),
        ("[scenarios.closure]", '[scenarios."../closure"]', "cannot name a result file"),
        ('at = "120 km"', 'at = "100 km"', r"reliefs\.PSV: inlet also stands at km 100.*side"),
        ('mm" }]', 'mm" }, { from = "70 km", to = "90 km", wall = "8 mm" }]', "overlap from km 70 to km 80"),
    ],
)
def test_a_fault_names_its_file_place_and_cause(hill_file, old, new, expected):
    hill_file.write_text(hill_file.read_text().replace(old, new))
    with pytest.raises(CaseError, match=expected) as error:
        oleoduc.solve_steady(oleoduc.load_case(hill_file))
    assert str(error.value).startswith(str(hill_file))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PROFILE.replace("200.5", "2OO"), r'line 3: elevation is "2OO", which is not a number'),
        (PROFILE.replace("47", "#REF!"), 'line 3: chainage is "#REF!"'),
        (
            PROFILE.replace(",", "\t").replace("200.5", "1,312"),
            'line 3: "1,312" may hold a decimal comma or a thousands',
        ),
        (PROFILE.replace("47", "147"), "line 4: km 120 follows km 147"),
        (PROFILE.replace("200.5", ""), "line 3: elevation: missing"),
        (PROFILE.replace("200.5", "200,5"), "line 3: has more cells than the header"),
        (PROFILE.replace(" [km]", ""), 'line 1: the column "chainage" has no unit'),
        (PROFILE.replace("elevation", "level"), "no header names the columns chainage and elevation"),
    ],
)
def test_a_fault_in_a_table_names_its_line(hill_file, text, expected):
    hill_file.with_name("profile.csv").write_text(text)
    with pytest.raises(CaseError, match=rf"profile\.csv.*{expected}"):
        oleoduc.load_case(hill_file)


def test_a_misspelt_optional_column_is_not_passed_over(hill_file):
    curve = hill_file.with_name("pump.csv")
    curve.write_text(curve.read_text().replace("npshr", "npsh"))
    with pytest.raises(CaseError, match='did you mean "npshr"'):
        oleoduc.load_case(hill_file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_french_spreadsheet_saves_it(hill_file, encoding):
    text = "Relevé\r\n\r\nChainage (km);Elevation (m);Lieu\r\n0;150;dépôt\r\n47;200,5;\r\n;;\r\n120;130;\r\n"
    hill_file.with_name("profile.csv").write_bytes(text.encode(encoding))
    result = oleoduc.solve_steady(oleoduc.load_case(hill_file))
    assert result.elevation.values[result.chainage == 47e3].tolist() == [200.5]


def test_an_override_wins_over_a_regime_and_displaces_its_rivals(hill_file):
    overrides = {"stations.SP1.running": 3, "lines.main.pms": "59 bar", "nodes.terminal.outflow": "1000 m3/h"}
    result = oleoduc.solve_steady(oleoduc.load_case(hill_file, overrides), "low")
    assert result.pump_running.all()
    assert np.all(result.maop == 59 * BAR)
    assert result.steady_flow.values[-1] == pytest.approx(1000 / 3600)


def test_an_override_reaches_into_a_list(hill_file):
    result = oleoduc.solve_steady(oleoduc.load_case(hill_file, {"lines.main.sections[0].maop": "50 bar"}))
    assert result.maop.min() == 50 * BAR


def test_an_override_of_a_misspelt_device_is_refused(hill_file):
    with pytest.raises(CaseError, match='no "inlt" in valves; did you mean "inlet"'):
        oleoduc.load_case(hill_file, {"valves.inlt.opening": 0.5})


def test_a_result_carries_a_case_that_gives_it_again(hill_file):
    case = pickle.loads(pickle.dumps(oleoduc.load_case(hill_file)))
    for file in hill_file.parent.iterdir():
        file.unlink()
    first = oleoduc.simulate(case, "closure")
    assert oleoduc.simulate(oleoduc.load_case(json.loads(first.attrs["case"])), "closure").equals(first)


def test_a_bare_date_and_time_in_a_log_can_be_stored(hill_file):
    reading = {"flow": "1 m3/h", "suction": "1 bar", "discharge": "2 bar"}
    when = {"date": datetime.date(2017, 1, 31), "hour": datetime.time(8)}
    stored = Selection(oleoduc.load_case(hill_file, {"stations.SP1.log": [reading | when]})).to_json()
    assert json.loads(stored)["stations"]["SP1"]["log"] == [reading | {"date": "2017-01-31", "hour": "08:00:00"}]


def edit(file, *pairs):
    text = file.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    file.write_text(text)


def test_every_fault_is_reported_at_once_and_only_once(hill_file):
    edit(
        hill_file,
        ('"816 kg/m3"', "816"),
        ("roughness", "roughnes"),
        ("grade", "graed"),
        ('"24 in"', '"24 bar"'),
        ('to = "terminal"', 'to = "termnal"'),
        ('pump = "mainline"', 'pump = "main"'),
        ("kv = 4000", ""),
        ('characteristic = "ball"', 'direction = "up"'),
        ('at = "47 km"', 'at = "147 km"'),
        ("SP1.running = 1", "SP1.running = 4"),
        ('valve = "inlet"', 'valve = "inlt"'),
        ('trip = "SP1"', 'trip = "SP2"'),
    )
    edit(hill_file.with_name("pump.csv"), ("280", "28O"), ("1150", "n/a"))
    with pytest.raises(CaseError) as error:
        oleoduc.load_case(hill_file)
    places = [line.replace(f"{hill_file.parent}/", "").split(": ")[:2] for line in str(error.value).splitlines()]
    assert sorted(place[1] if place[0].startswith("case") else place[0] for place in places) == [
        "fluid.density",
        "lines.main.graed",
        "lines.main.outside_diameter",
        "lines.main.roughnes",
        "lines.main.to",
        "probes.summit.at",
        "pump.csv, line 3",
        "pump.csv, line 4",
        "scenarios.closure.events[0].valve",
        "scenarios.closure.events[1].trip",
        "stations.SP1.pump",
        "stations.SP1.running",
        "valves.inlet",
        "valves.inlet.direction",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_as_windows_saves_it(hill_file, encoding):
    text = hill_file.read_text().replace("Hill line", "Béjaïa").replace("kg/m3", "kg/m³").replace("\n", "\r\n")
    hill_file.write_bytes(text.encode(encoding))
    assert oleoduc.load_case(hill_file).title == "Béjaïa"


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ('"24 in"', '"24""', "single quotes"),
        ('"24 in"', "\u201c24 in\u201d", "straight quotes"),
        ("kv = 600", "kv = 600,5", "decimal point"),
        ('"pump.csv"', '"C:\\pumps\\a.csv"', "forward slashes"),
    ],
)
def test_a_slip_in_the_toml_gets_its_own_remedy(hill_file, old, new, remedy):
    hill_file.write_text(hill_file.read_text().replace(old, new), encoding="utf-8")
    with pytest.raises(CaseError, match=remedy):
        oleoduc.load_case(hill_file)


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("lines.main.outside_diameter", "24 m", "lines.main.outside_diameter: 24000 mm is implausible"),
        ("lines.main.roughness", "46 mm", "lines.main.roughness: 46 mm is implausible"),
        ("lines.main.sections.0.wall", "0.312 mm", "lines.main.sections[0].wall: 0.312 mm is implausible"),
        ("fluid.density", "0.816 kg/m3", "fluid.density: 0.816 kg/m3 is implausible"),
        ("fluid.viscosity", "3.2 m2/s", "fluid.viscosity: 3.2e+06 cSt is implausible"),
        ("fluid.bulk_modulus", "1.4 MPa", "fluid.bulk_modulus: 0.0014 GPa is implausible"),
        ("nodes.terminal.outflow", "1800 m3/s", "nodes.terminal: 6480000 m3/h is implausible"),
        ("fluid", {"density": "35 API", "temperature": "50 degC"}, "fluid.density: an API gravity holds at 60 °F"),
        ("fluid", {"density": "0.85 SG", "temperature": "50 degC"}, "fluid.density: a specific gravity holds at 60 °F"),
    ],
)
def test_an_implausible_value_gets_a_warning(hill_file, assert_french, key, value, expected):
    assert Selection(oleoduc.load_case(hill_file)).warnings == []
    (warning,) = Selection(oleoduc.load_case(hill_file, {key: value})).warnings
    assert warning.startswith(expected)
    assert_french(warning)


def test_a_profile_steeper_than_a_wall_gets_a_warning():
    tables = plain_line()
    del tables["lines"]["main"]["length"]
    tables["lines"]["main"]["profile"] = [
        {"chainage": "0 m", "elevation": "150 m"},
        {"chainage": "47 m", "elevation": "310 m"},
    ]
    tables = {key: tables[key] for key in ("format", "fluid", "nodes", "lines")}
    assert "changes by 160 m in 47 m of pipe" in Selection(oleoduc.load_case(tables)).warnings[0]


def test_a_warning_reaches_the_terminal_and_the_result(hill_file, command, tmp_path):
    status, printed, _ = command("steady", hill_file, "--out", tmp_path / "out", "--set", "lines.main.roughness=46 mm")
    assert status == 0
    assert "Warning: lines.main.roughness: 46 mm is implausible" in printed
    assert "46 mm is implausible" in (tmp_path / "out/summary.json").read_text()
    result = oleoduc.simulate(oleoduc.load_case(hill_file, {"lines.main.roughness": "46 mm"}), "closure")
    assert "46 mm is implausible" in result.attrs["warnings"]


def test_a_warning_is_not_lost_when_the_solver_fails(hill_file):
    settings = {"fluid.density": "0.8 kg/m3", "nodes.terminal.pressure": "9 bar", "stations.SP1.check_valve": False}
    with pytest.raises(oleoduc.SolverError, match=r"(?s)cannot deliver.*Warning: fluid.density"):
        oleoduc.solve_steady(oleoduc.load_case(hill_file, settings))
