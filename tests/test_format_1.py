"""The two promises: files of format 1 still open, and names that were released still work."""

import csv
import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer.main
import xarray as xr

import oleoduc
from oleoduc.checks.grid import MOST_MOVE
from oleoduc.cli.app import app

STORED = Path(__file__).parent / "format_1"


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
    fresh = oleoduc.solve_steady(oleoduc.load_case(STORED / "case.toml"), "low")
    for key, variable in stored.variables.items():
        expected = variable.values.tolist()
        if variable.dtype.kind == "f":
            expected = pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)
        assert fresh[key].values.tolist() == expected, key


def test_the_stored_transient_comes_out_again_within_the_error_that_a_grid_may_have():
    stored = xr.load_dataset(STORED / "closure.nc")
    fresh = oleoduc.simulate(oleoduc.load_case(STORED / "case.toml"), "closure")
    allowed = MOST_MOVE * float(stored.maop.min())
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
