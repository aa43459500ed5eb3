"""The commands and the example of docs/steady_studies.md, as written."""

import csv
import json
import shlex
import shutil
import tomllib

import pytest
import xarray as xr

import oleoduc
from support.manual import blocks
from validation.problems import BAR, CASES, ROOT

PAGE = "docs/steady_studies.md"
COMMANDS = {words[1]: words[1:] for words in map(shlex.split, blocks(PAGE, "sh")[0].splitlines())}
PRINTED = {
    "regimes": "over the MAOP",
    "site": "4 stations for 1800.0 m3/h",
    "pumps": "trimming",
    "diagnose": "2142.",  # 653 m, in feet
    "fit": "2.87",
    "cost": "57990.55",
    "schedule": "26.071",
}


def sited_case_runs(out):
    assert oleoduc.solve_steady(oleoduc.load_case(out / "sited.toml")).steady_flow.values == pytest.approx(0.5, 1e-4)


def fitted_regime_gives_the_fit(out):
    offered = tomllib.loads((out / "fitted.toml").read_text())["regimes"]["fitted"]
    solved = oleoduc.solve_steady(oleoduc.load_case(CASES / "ourhoud/case.toml", {"regimes.fitted": offered}), "fitted")
    fit = xr.load_dataset(out / "fit.nc").sel(measurement="QB38")
    expected = 222 * BAR + fit.fitted_residual.item()
    assert solved.steady_pressure.values[solved.line == "QB38"][-1] == pytest.approx(expected, abs=200)


def plan_adds_up(out):
    summary = json.loads((out / "schedule.json").read_text())
    assert summary["energy"] / 3.6e12 == pytest.approx(26.071, abs=5e-4)
    assert [name for name, days in summary["within_maop"]["days"].items() if days] == ["flow_800", "flow_1800"]
    stock, energy = 64_586e3, 0
    for day in csv.DictReader((out / "schedule.csv").read_text().splitlines()):
        stock += 816 * 86_400 * float(day["flow [m3/s]"]) - float(day["demand [kg]"])
        energy += float(day["energy [J]"])
        assert 30e6 <= stock <= 334.8e6
    assert stock >= 40_253e3
    assert energy == pytest.approx(summary["energy"])


FILES = {"site": sited_case_runs, "fit": fitted_regime_gives_the_fit, "schedule": plan_adds_up}


@pytest.mark.parametrize("name", PRINTED)
def test_each_command(name, command, tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    status, printed, errors = command(*COMMANDS[name], "--strict")
    assert (status, errors) == (int(name in ("regimes", "schedule")), "")  # both have regimes over the MAOP
    assert PRINTED[name] in printed
    out = tmp_path / "out" / name
    assert list(out.glob(f"{name}*.png"))
    assert all(
        one.attrs.keys() >= {"units", "long_name"} for one in xr.load_dataset(out / f"{name}.nc").variables.values()
    )
    if name in FILES:
        FILES[name](out)


def test_a_demand_that_cannot_be_met_writes_nothing(command, tmp_path):
    lean = "--set", "stock.initial=30000 t", "--set", "stock.max=60000 t"
    status, _, errors = command("schedule", CASES / "ob1/bejaia.toml", "--out", tmp_path / "out", *lean)
    assert status == 3
    assert "cannot be met on 2017-01-05" in errors  # five days at the least flow bring 78,336 t, and 43,936 t leave
    assert not (tmp_path / "out").exists()


def test_the_python_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(blocks(PAGE, "python")[0])
    assert capsys.readouterr().out == "[58.8 66.9] bar\n"


def test_ourhouds_wells_take_less_after_a_trip():
    case = oleoduc.load_case(CASES / "ourhoud/case.toml", {"scenarios.pump_trip.duration": "200 s"})
    five = oleoduc.load_case(CASES / "ourhoud/case.toml", {"regimes.pumps.stations.injection.running": 5})
    settled = oleoduc.simulate(case, "pump_trip").flow.sel(probe="injection.discharge")[-1]
    assert settled == pytest.approx(oleoduc.solve_steady(five, "pumps").pump_flow.sum().item(), rel=0.005)
