"""What a French user is told of a case. The bad inputs of the other files here are held to French as well."""

import tomllib
from importlib.resources import files

import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.load import Selection, read_document
from oleoduc.case.quantities import units
from oleoduc.case.schema.economics import Costs, Terminal
from oleoduc.messages import amount, at, message_of, say, verbatim

pytestmark = pytest.mark.usefixtures("every_error_in_french")
AT_KM_1 = {"line": "main", "at": "1 km"}
READING = {"flow": "1 m3/h", "suction": "1 bar", "discharge": "2 bar"}


def refusal(*arguments, read=oleoduc.load_case):
    with pytest.raises(CaseError) as error:
        read(*arguments)
    return message_of(error.value)


def test_english_that_slips_through_is_caught(assert_french):
    cause = say("must be text in quotes")
    assert_french(at("title", cause))
    for slip in (f"title: {cause}", verbatim(f"title: {cause}"), at("title", str(cause))):
        with pytest.raises(AssertionError):
            assert_french(slip)


def test_a_fault_in_french_and_in_us_units(hill_file):
    fault = refusal(hill_file, {"probes.summit.at": "160.9344 km"})
    assert fault.rendered("fr") == (
        f"{hill_file} : probes.summit.at : le PK 160,934 est hors de la ligne, qui va du PK 0 au PK 120 ; "
        'ramenez-le dans cet intervalle, dont l\'extrémité la plus proche est "120000 m"'
    )
    assert "mile 100 is off the line" in fault.rendered(units="us")


def test_what_the_user_wrote_and_what_to_type_are_never_converted(hill_file):
    fault = refusal(hill_file, {"lines.main.wall": "9.5 bar"}).rendered("fr", "us")
    assert "« 9.5 bar » n'est pas une longueur" in fault
    assert fault.endswith('"9.52 mm"')


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("title", 3, "must be text in quotes"),
        ("fluid", 3, "must be a table"),
        ("nodes", 3, "must be a table"),
        ("measurements", 3, "must be a list of rows"),
        ("fluid.viscosity", "0 cSt", "must be greater than 0"),
        ("fluid.density", 10**40, "a number of over 30 digits has no unit"),
        ("fluid.density", "1e99 kg/m3", "is out of range"),
        ("fluid.critical_pressure", "0.1 bara", "is not above the vapour pressure"),
        ("limits.design_factor", 72, "must be at most 1, not 72; a percentage needs its sign"),
        ("limits.wall_tolerance", 0.6, "must be less than 0.5"),
        ("limits.surge_allowance", -1, "must be at least 0"),
        ("lines.main.friction_law", "colbrook", "unknown friction law"),
        ("lines.main.sections.0.to", "50 km", "make `to` the higher chainage"),
        ("lines.main.sections.3.to", "50 km", "has 1 row, counted from 0"),
        ("lines.main.wall.thick", 1, "is a value or a file"),
        ('lines."main', 1, "is not a dotted key"),
        ("lines.main.profile", [{"chainage": "0 km", "elevation": "0 m"}], "needs at least 2 entries"),
        ("lines.main.profile", [{"chainage": 0}] * 12, "and 14 more"),
        ("lines.main.profile", "profil.csv", 'did you mean "profile.csv"'),
        ("lines.main.profile.encoding", "klingon", "unknown encoding"),
        ("lines.main.profile.columns.height", 2, "which profile has not"),
        ("probes", {f"p{number}": {} for number in range(60)}, "... and 20 more"),
        ("nodes.spare", {}, "no line starts or ends here"),
        ("stations.SP1.arrangement", "serial", "must be 'series' or 'parallel', not \"serial\""),
        ("stations.SP1.installed", "3", "must be a whole number without quotes"),
        ("stations.SP1.bypass", "yes", "must be true or false"),
        ("stations.SP1.pump", "other", "there is no pump type"),
        ("stations.SP1.log", [READING | {"running": 1.5}], "must be a whole number, not 1.5"),
        ("stations.SP1.log", [READING | {"running": "two"}], "must be a whole number, not two"),
        ("stations.SP1.log", [READING | {"date": "today"}], "is not a date"),
        ("pumps.mainline.suter", [{"x": n * 0.7854, "wh": 2, "wb": 2} for n in range(9)], "another convention"),
        ("reliefs.PSV.orifice", "Z", "unknown API 526 orifice"),
        ("reliefs.PSV.tank", "slop", 'there is no tank "slop"; none is defined'),
        ("vessels.V", AT_KM_1 | {"volume": "1 m3", "gas_volume": "2 m3"}, "2 m3 leaves no liquid"),
        ("vessels.V", AT_KM_1 | {"volume": "1 m3"}, "needs gas_volume or precharge"),
        ("accepted.A", {"check": "xyz", "reason": "known"}, 'there is no check "xyz"; use one of'),
        ("scenarios.closure.out_of_service", ["PRV"], "there is no protection device"),
        ("scenarios.closure.events.0.to", 2, "must be an opening from 0 to 1, not 2"),
        ("scenarios.closure.events", [{"time": "1 s", "node": "depot", "to": "1 m"}], "is not a pressure"),
        ("scenarios.closure.events", [{"time": "1 s", "leak": "hole"}], "there is no leak"),
        ("scenarios.closure.events", [{"time": "1 s", "station": "S", "to": "1 rpm"}], "there is no station"),
        ("scenarios.closure.events", [{"time": "1 s", "set_point": "S", "to": "1 bar"}], "there is no set-point"),
        ("extends", "other.toml", "cannot be overridden"),
    ],
    ids=lambda value: "",
)
def test_a_bad_value(hill_file, key, value, expected):
    assert expected in refusal(hill_file, {key: value})


@pytest.mark.parametrize(
    ("model", "tables", "expected"),
    [
        (Costs, {"format": 2}, 'must be 1, not "2"'),
        (Costs, {"stops": [{"from": "25:00", "to": "1:00"}]}, "is not a time of day"),
        (Costs, {"tariff": {}}, "no period covers 00:00"),
        (Terminal, {"regimes": {f"r{number}": {} for number in range(51)}}, "has more than 50 entries"),
        (Terminal, {"stock": {"min": "3 bar"}}, "is not a mass or a volume"),
    ],
)
def test_a_bad_value_in_another_file(model, tables, expected):
    assert expected in refusal(tables, model, read=read_document)


@pytest.mark.parametrize(
    "text",
    [
        *("= 1", "a", "a = ", "a = 1 m", "a = [1", "a = {b = 1", "a = 2027-02-31", "a. = 1", "[a", "[[a", "#\x7f"),
        *('a = "b', 'a = "b\n', "a = 'b", r'a = "\p"', r'a = "\uZZZZ"', r'a = "\ud800"', "a = 1\na = 2", "[a]\n[a]"),
        *("a = {b = 1, b = 2}", "a = {}\na.b = 1", "[a.b]\n[a]\nb.c = 1"),
    ],
)
def test_a_slip_in_the_toml_keeps_the_parsers_english(tmp_path, text):
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(tomllib.TOMLDecodeError) as expected:
        tomllib.loads(text)
    assert f"is not valid TOML: {expected.value}; " in refusal(tmp_path / "case.toml")


def test_a_file_that_cannot_be_read_or_extended(hill_file):
    variant = hill_file.with_name("variant.toml")
    assert "cannot be read" in refusal(variant)
    assert "cannot be read" in refusal(hill_file.parent)
    for text, expected in (
        ('extends = "variant.toml"', "leads back to this file"),
        ('extends = "case.toml"\nwithout = ["reliefs.PRV"]', 'there is no "reliefs.PRV"'),
        ('without = ["reliefs.PSV"]', "add extends"),
    ):
        variant.write_text(text)
        assert expected in refusal(variant)


def test_warnings_and_the_notes_on_a_table(hill_file, assert_french):
    hill_file.with_name("profile.csv").write_text("PK;Z (m)\n120;130\n47;7000\n47;7000\n46,9;0\n0;150\nSource: 2017")
    doubtful = {
        "pumps.spare": {"speed": "50 rpm", "flow": "1 m3/h", "head": "0.5 m", "efficiency": 0.1},
        "limits.design_factor": 0.1,
        "valves.inlet.lag": "1 s",
        "accepted.A": {"check": "vapour", "reason": "known", "device": "PSV", "scenarios": ["closur"]},
        "accepted.B": {"check": "npsh", "reason": "known", "device": "PRV", "scenarios": ["xyz"]},
    }
    case = oleoduc.load_case(hill_file, doubtful)
    warnings = Selection(case).warnings
    assert_french(*warnings, *Selection(case).file_warnings, *(note for file in case._files for note in file.notes))
    for expected in (
        "pumps.spare: a head of 0.5 m is implausible, as it is seldom below 1 m; check the value and its unit.",
        "limits.design_factor: 0.1 is implausible, as it is seldom below 0.3; check the value.",
        "valves.inlet.lag: has no effect, as it has no set-point.",
        'accepted.A.scenarios: has no effect, as there is no scenario "closur"; did you mean "closure"?',
        'accepted.B.scenarios: has no effect, as there is no scenario "xyz"; use one of closure.',
    ):
        assert expected in warnings
    assert any("an elevation of 22966 ft" in warning.rendered(units="us") for warning in warnings)


@pytest.mark.parametrize("form", [".0f", ",.0f", ".1f", ".2f", ".2g", ".3g", ".3f", ".4g", "g"])
@pytest.mark.parametrize("seconds", [0.125, 0.00125, 1.25e-5, 1.125, 12.5, 125.125, 1250, 12_500.5, 1_250_000])
def test_a_quantity_typed_as_french_shows_it_is_never_misread(form, seconds):
    number = amount(float(seconds), form)
    try:
        assert units.to_si(f"{number.rendered('fr')} s", units.TIME) == float(number.replace(",", ""))
    except ValueError as error:  # as "1,125" is, so a remedy gives fewer decimals or a decimal point
        assert form in (".3f", ".4g", "g")
        assert "ambiguous" in str(error)


def test_the_french_template_is_the_same_case():
    english, french = (
        tomllib.loads(files("oleoduc.case").joinpath(name).read_text(encoding="utf-8"))
        for name in ("template.toml", "template.fr.toml")
    )
    assert english.pop("title") != french.pop("title")
    assert english == french
