"""init, validate, export and schema."""

import csv
import json
import math
import tomllib

import jsonschema
import pytest
import xarray as xr

import oleoduc
from support.hill import HILL_CASE
from validation.problems import ROOT


def rows(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def test_init_writes_a_sound_case_once(tmp_path, command):
    case = tmp_path / "new line/case.toml"
    assert command("init", case.parent)[0] == 0
    assert command("validate", case, "--strict")[0] == 0
    result = oleoduc.verify(oleoduc.load_case(case), "closure")
    assert all(finding.passed for finding in oleoduc.check(result))
    assert result.attrs["warnings"] == ""

    case.write_text("mine")
    status, _, error = command("init", case.parent)
    assert (status, case.read_text()) == (2, "mine")
    assert "is already there" in error


def test_validate_shows_the_line_as_understood(hill_file, command):
    status, printed, _ = command("validate", hill_file)
    text = " ".join(printed.split())
    assert status == 0
    maop = [2 * 52_000 * 0.0689476 * wall / 609.6 * 0.72 for wall in (7.92, 9.52)]  # X52 has 52,000 psi
    assert f"0.000 to 120.000 3 130.0 to 200.5 590.6 to 593.8 {maop[0]:.2f} to {maop[1]:.2f}" in text
    assert "2 of 3 running in series at 2950 rpm" in text
    assert "summit main 47.000 200.5 probe" in text
    assert 'profile.csv: 3 rows; chainage from "chainage [km]" in km' in text

    text = " ".join(command("validate", hill_file, "--regime", "low", "--units", "us")[1].split())
    assert "1 of 3 running" in text
    assert f"summit main {47 / 1.609344:.3f} {200.5 / 0.3048:.1f} probe" in text


def test_validate_warns_and_refuses(hill_file, command):
    wide = ("validate", hill_file, "--set", "regimes.low.lines.main.outside_diameter=24 m")
    status, printed, _ = command(*wide)
    assert (status, command(*wide, "--strict")[0]) == (0, 1)
    assert "24000 mm is implausible" in printed
    assert "(In regime low.)" in " ".join(printed.split())

    flows = [f"--set=nodes.{end}=1 m3/s" for end in ("depot.inflow", "terminal.outflow")]
    status, _, error = command("validate", hill_file, *flows)
    assert status == 2
    assert error.count("has no pressure reference") == 1


def test_export_holds_the_result(hill_file, command, tmp_path):
    result = oleoduc.simulate(oleoduc.load_case(hill_file, {"scenarios.closure.duration": "100 s"}), "closure")
    result.to_netcdf(tmp_path / "closure.nc")
    assert command("export", tmp_path, "--out", tmp_path / "si")[0] == 0
    series = rows(tmp_path / "si/closure.probe_time.csv")
    assert [float(row["summit pressure [Pa]"]) for row in series] == pytest.approx(result.pressure.sel(probe="summit"))
    assert [float(row["time [s]"]) for row in series] == pytest.approx(result.time)
    checks = rows(tmp_path / "si/closure.checks.csv")
    assert [row["check"] for row in checks] == [finding.check for finding in oleoduc.check(result)]

    oleoduc.export_csv(result, tmp_path / "us", units="us", decimal=",")
    last = rows(tmp_path / "us/closure.point.csv", ";")[-1]
    wanted = {"chainage [mile]": 120 / 1.609344, "elevation [ft]": 130 / 0.3048, "steady_pressure [psi]": 43.5113213}
    assert {key: float(last[key].replace(",", ".")) for key in wanted} == pytest.approx(wanted)
    assert "." not in last["chainage [mile]"]


def test_no_name_becomes_a_formula(hill_file, tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", "a;=A1", 'a,"=A1', "a\n=A1", "é"]
    probes = {name: {"line": "main", "at": "1 km"} for name in names}
    case = oleoduc.load_case(hill_file, {"title": "=A1", "probes": probes, "scenarios.closure.duration": "91 s"})
    files = oleoduc.export_csv(
        oleoduc.simulate(case, "closure").isel(time=slice(2), point=slice(2)).drop_vars("block"), tmp_path
    )
    seen = set()
    for file in files:
        for delimiter in ",;\t":  # whichever the spreadsheet takes it to have
            with file.open(encoding="utf-8-sig", newline="") as text:
                seen |= {cell.strip() for row in csv.reader(text, delimiter=delimiter) for cell in row}
    assert {"'=1+1", "'=1+1 pressure [Pa]", "'=A1", "é"} <= seen
    assert [cell for cell in seen if cell.startswith(("=", "+", "@", "-A"))] == []


def test_export_of_a_study_and_of_what_is_no_result(command, tmp_path):
    study = xr.Dataset({"peak": (("kv", "stroke"), [[1.0, 2.0], [-3.0, math.nan]], {"units": "Pa"})}, {"kv": [10, 20]})
    oleoduc.export_csv(study, tmp_path, name="sweep")
    assert (tmp_path / "sweep.kv_stroke.csv").read_text().split("\n")[:5] == [
        "kv,stroke,peak [Pa]",
        *("10,0,1", "10,1,2", "20,0,-3", "20,1,"),
    ]
    for given in (tmp_path, tmp_path / "sweep.kv.csv", tmp_path / "absent.nc"):
        status, _, error = command("export", given, "--out", tmp_path / "out")
        assert status == 2
        assert error.startswith(f"error: {given}: ")
        assert not (tmp_path / "out").exists()


def test_the_published_schema_is_current(command):
    published = (ROOT / "docs/case.schema.json").read_text(encoding="utf-8")
    assert json.loads(command("schema")[1]) == json.loads(published), "run: oleoduc schema > docs/case.schema.json"


def test_the_schema_takes_real_cases_and_marks_slips(command):
    schema = json.loads(command("schema")[1])
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for file in (*ROOT.glob("cases/*/case.toml"), ROOT / "src/oleoduc/case/template.toml"):
        validator.validate(tomllib.loads(file.read_text(encoding="utf-8")))
    for old, new, valid in [
        ('"pump.csv"', '{ file = "a.xlsx", sheet = "A", columns = { flow = 1 } }', True),
        ('grade = "X52"', 'pms = "80 bar"', True),
        ('"pump.csv"', '{ file = "a.xlsx", shet = "A" }', False),
        ("roughness", "roughnes", False),
        ('"24 in"', "24", False),
        ("kv = 600", "kv = -1", False),
        ('"series"', '"serial"', False),
    ]:
        assert validator.is_valid(tomllib.loads(HILL_CASE.replace(old, new))) == valid, new
