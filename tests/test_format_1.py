"""The two promises: files of format 1 still open, and names that were released still work."""

import csv
import inspect
import json
import shutil
import tarfile
from pathlib import Path

import pytest
import typer.main
import xarray as xr

import oleoduc
from oleoduc.checks.verdict import verdict
from oleoduc.cli.app import app
from oleoduc.results.upgrade import upgrade
from oleoduc.transient.tolerances import CONVERGED

STORED = Path(__file__).parent / "format_1"
AS_THEN = {"atmosphere": "101325 Pa", "lines.main.smys": "360 MPa"}  # the defaults that CHANGELOG.md says have changed


@pytest.fixture
def folders(tmp_path):
    """What each command of release 0.1.0 wrote for one case."""
    with tarfile.open(STORED / "folders.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def outcomes(checks):
    return {(check["check"], check.get("device"), check["passed"], check["value"], check["limit"]) for check in checks}


def test_the_stored_case_runs_and_gives_every_stored_variable():
    case = oleoduc.load_case(STORED / "case.toml")
    for name, fresh in (("steady", oleoduc.solve_steady(case, "low")), ("closure", oleoduc.simulate(case, "closure"))):
        stored = xr.load_dataset(STORED / f"{name}.nc")
        assert stored.attrs.keys() - {"suggested_duration"} <= fresh.attrs.keys()
        for key, variable in stored.variables.items():
            assert (fresh[key].dims, fresh[key].attrs["units"]) == (variable.dims, variable.attrs["units"]), key


def test_the_stored_steady_state_comes_out_again():
    stored = xr.load_dataset(STORED / "steady.nc")
    fresh = oleoduc.solve_steady(oleoduc.load_case(STORED / "case.toml", AS_THEN), "low")
    for key, variable in stored.variables.items():
        expected = variable.values.tolist()
        if variable.dtype.kind == "f":
            expected = pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)
        assert fresh[key].values.tolist() == expected, key


def test_the_stored_transient_comes_out_again_within_the_error_that_a_grid_may_have():
    stored = xr.load_dataset(STORED / "closure.nc")
    fresh = oleoduc.simulate(oleoduc.load_case(STORED / "case.toml"), "closure")
    allowed = CONVERGED * float(stored.maop.min())
    for key in ("max_pressure", "min_pressure"):
        assert fresh[key].values == pytest.approx(stored[key].values, abs=allowed), key
    assert fresh.pressure.interp(time=stored.time).values == pytest.approx(stored.pressure.values, abs=allowed)
    for key in ("relieved_volume", "relief_peak_flow", "spilled_volume", "vessel_most_gas", "surge_tank_highest"):
        assert fresh[key].values == pytest.approx(stored[key].values, rel=0.01), key
    assert fresh.event_text.values.tolist() == stored.event_text.values.tolist()


def test_a_stored_result_is_checked_as_it_was_and_carries_its_case():
    result = xr.load_dataset(STORED / "closure.nc")
    then = json.loads((STORED / "summary.json").read_text())["scenarios"]["closure"]["checks"]
    now = [finding.as_dict() for finding in oleoduc.check(result)]
    assert outcomes(then) <= outcomes(now)
    assert oleoduc.load_case(json.loads(result.attrs["case"])).scenarios == ("closure",)


@pytest.mark.parametrize("name", ["steady", "closure"])
def test_a_stored_result_can_be_reported_and_exported(name, tmp_path):
    shutil.copy(STORED / f"{name}.nc", tmp_path)
    assert "Format 1" in oleoduc.write_report(tmp_path).read_text(encoding="utf-8")
    stored = xr.load_dataset(tmp_path / f"{name}.nc")
    oleoduc.export_csv(stored, tmp_path)
    with (tmp_path / f"{name}.point.csv").open(encoding="utf-8-sig") as file:
        exported = [float(row["steady_pressure [Pa]"]) for row in csv.DictReader(file)]
    assert exported == pytest.approx(stored.steady_pressure.values, rel=1e-6)


@pytest.mark.parametrize("folder", ["run", "steady", "screen"])
def test_a_confirmed_result_of_the_release_keeps_its_verdict_and_findings(folders, folder):
    for name, then in json.loads((folders / folder / "summary.json").read_text())["scenarios"].items():
        stored = xr.load_dataset(folders / folder / f"{name}.nc")
        findings = oleoduc.check(stored)
        assert verdict(findings) == then["verdict"]
        assert outcomes(then["checks"]) <= outcomes(finding.as_dict() for finding in findings)
        upgraded = upgrade(stored)
        assert (stored.attrs["format"], upgraded.attrs["format"]) == (1, 2)
        assert all(upgraded[key].equals(stored[key]) for key in stored.variables)


def test_a_quick_pass_of_the_release_is_no_longer_shown_as_one(folders):
    assert json.loads((folders / "quick/summary.json").read_text())["scenarios"]["slow"]["verdict"] == "pass"
    assert verdict(oleoduc.check(xr.load_dataset(folders / "quick/slow.nc"))) == "inconclusive"
    assert "the run is inconclusive" in oleoduc.write_report(folders / "quick").read_text(encoding="utf-8").lower()


def test_the_folders_of_the_release_can_be_reported_exported_and_used_again(folders, command):
    assert command("export", *(folders / name for name in ("screen", "size")), "--out", folders / "csv")[0] == 0
    assert (folders / "csv/size_closing_time.value.csv").exists()
    assert "close-inlet-restart" in oleoduc.write_report(folders / "screen").read_text(encoding="utf-8")
    assert command("steady", folders / "case.toml", "--out", folders / "run")[0] == 0
    runs = json.loads((folders / "run/summary.json").read_text())["scenarios"]
    assert {name: run["verdict"] for name, run in runs.items()} == {
        **{"fast": "fail", "near": "fail", "short": "inconclusive"},
        **{"slow": "pass", "steady": "pass"},
    }


def test_a_result_of_a_later_format_is_refused():
    with pytest.raises(oleoduc.CaseError, match="has format 3"):
        oleoduc.check(xr.load_dataset(STORED / "steady.nc").assign_attrs(format=3))


def interface(schema):
    """Every function's arguments, command's options and table's keys."""
    functions = {name: getattr(oleoduc, name) for name in oleoduc.__all__}
    names = {
        name: list(inspect.signature(f).parameters) if inspect.isfunction(f) else [] for name, f in functions.items()
    }
    for name, command in typer.main.get_command(app).commands.items():
        names[f"oleoduc {name}"] = [
            option for parameter in command.params for option in parameter.opts if "--" in option
        ]
    tables = {"case": schema} | schema["$defs"]
    return names | {f"table {name}": list(table.get("properties", ())) for name, table in tables.items()}


def test_no_released_name_has_gone(command):
    now = interface(json.loads(command("schema")[1]))
    for owner, names in json.loads((STORED / "interface.json").read_text()).items():
        assert set(names) <= set(now[owner]), owner
