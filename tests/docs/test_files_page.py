"""The commands and examples of docs/files.md, run as written."""

import csv
import json
import re
import tomllib
from pathlib import Path

import pytest

import oleoduc
from oleoduc.case.quantities import units
from oleoduc.case.tables.column_names import folded, names_of
from support.manual import blocks, code, commands, rows, run_python, section, unprinted
from validation.problems import ROOT

PAGE = "docs/files.md"
INCH, FOOT, POUND, G, ATMOSPHERE = 0.0254, 0.3048, 0.45359237, 9.80665, 101_325
GALLON, PSI, DAY = 231 * INCH**3, POUND * G / INCH**2, 86_400
MAOP = 2 * 360e6 * 7.92 / 406.4 * 0.72  # of the case that `init` writes: Barlow's formula for 16 in of X52
# Each from the definition of its unit. Pressures are gauge.
IN_SI = {
    "3.26 cSt": 3.26e-6,
    "3,26 cSt": 3.26e-6,
    "1 250,5 m": 1250.5,
    "1,250.5 m": 1250.5,
    "1e3 ft": 304.8,
    "24 in": 0.6096,
    '24"': 0.6096,
    "10 3/4 in": 0.27305,
    '3/8"': 0.009525,
    "189.81 km": 189_810,
    "189+810": 189_810,
    "PK 189+810": 189_810,
    "MP 12.5": 12.5 * 5280 * FOOT,
    "12+34 ft": 1234 * FOOT,
    "1800 m³/h": 0.5,
    "500 L/s": 0.5,
    "43200 m3/j": 0.5,
    "250000 bbl/d": 250_000 * 42 * GALLON / DAY,
    "250 kbbl/d": 250_000 * 42 * GALLON / DAY,
    "8000 gpm": 8000 * GALLON / 60,
    "70 bar": 70e5,
    "2 bara": 2e5 - ATMOSPHERE,
    "2 bar(g)": 2e5,
    "1000 psig": 1000 * PSI,
    "70 kg/cm2": 70 * G / 1e-4,
    "200 kPa abs": 2e5 - ATMOSPHERE,
    "10 mCE": 10 * 1000 * G,
    "816 kg/m3": 816,
    "51 lb/ft3": 51 * POUND / FOOT**3,
    "42 API": 141.5 / (131.5 + 42) * 999.016,
    "0.816 SG": 0.816 * 999.016,
}
QUANTITIES = [(kind, text) for kind, examples in rows(section(PAGE, "Quantities")) for text in code(examples)]


def column(file, heading):
    with Path(file).open(encoding="utf-8-sig") as lines:
        return [float(row[heading]) for row in csv.DictReader(lines)]


def test_the_commands_and_the_python_example(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for arguments in commands(PAGE):
        status, printed[arguments[0]], error = command(*arguments)
        assert status == 0, error
    assert f" {MAOP / 1e5:.2f} " in printed["validate"]
    peak = max(column("line/csv/closure.point.csv", "max_pressure [bar]")) * 1e5
    assert 45e5 < peak < 49.5e5  # between the relief valve's setting and its full lift
    margin = re.search(r"([\d.]+) psi under the surge limit", printed["run"])[1]
    assert float(margin) == pytest.approx((1.1 * MAOP - peak) / PSI, abs=0.01)
    assert not re.search(r"\b(bar|km|m3)\b", printed["run"])

    assert Path("line/csv/steady.point.csv") in run_python(PAGE)["files"]
    assert min(column("line/csv/steady.point.csv", "maop [psi]")) == pytest.approx(MAOP / PSI)
    assert max(column("line/csv/steady.point.csv", "elevation [ft]")) == pytest.approx(210 / FOOT)


def test_the_errors_that_are_quoted(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", "line")
    case = Path("line/case.toml")
    case.write_text(case.read_text().replace("\ndensity", "\ndensty").replace('"7.92 mm"', "8"))
    status, _, error = command("validate", case)
    assert (status, unprinted(PAGE, error)) == (2, [])


def test_the_surveys(command, tmp_path):
    command("init", tmp_path)
    settled = tomllib.loads(blocks(PAGE, "toml")[0])["profile"]
    for text, profile, summit in zip(blocks(PAGE, "csv"), ("survey.csv", settled), (210.5, 1250 * FOOT), strict=True):
        (tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", {"lines.main.profile": profile}))
        assert result.elevation.values[result.chainage == 25e3] == pytest.approx([summit])
    with pytest.raises(oleoduc.CaseError, match=r"survey\.csv"):
        oleoduc.load_case(tmp_path / "case.toml", {"lines.main.profile": "survey.csv"})


def test_every_quantity_of_the_table_has_its_value_here():
    assert [text for _, text in QUANTITIES] == list(IN_SI)


@pytest.mark.parametrize(("kind", "text"), QUANTITIES)
def test_the_quantities(kind, text):
    if kind == "Pressure":
        value = units.to_gauge(text)
    elif text.endswith("cSt"):
        value = units.to_viscosity(text).value
    else:
        value = units.to_si(text, {"Flow": units.FLOW, "Density": units.DENSITY}.get(kind, units.LENGTH))
    assert value == pytest.approx(IN_SI[text], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "kind"), [("1,250 m", units.LENGTH), ("1 Mbbl", units.VOLUME), ("1 Mm3", units.VOLUME)]
)
def test_the_quantities_that_are_refused(text, kind):
    with pytest.raises(ValueError, match=text):
        units.to_si(text, kind)


def test_the_other_headings():
    table = section(PAGE, "Tables").partition("| Key | Other headings |")[2].partition("\n\n")[0]
    pairs = [(code(key)[0], heading) for key, headings in rows(table) for heading in code(headings)]
    assert ("maop", "PMS") in pairs
    assert [(key, heading) for key, heading in pairs if folded(heading) not in names_of(key)] == []


def test_the_keys_that_settle_a_doubt_are_those_of_the_schema():
    schema = json.loads((ROOT / "docs/case.schema.json").read_text(encoding="utf-8"))
    listed = {code(key)[0] for key, _ in rows(section(PAGE, "Settling a doubt"))[1:]}
    assert listed == schema["$defs"]["TableSource"]["properties"].keys()
