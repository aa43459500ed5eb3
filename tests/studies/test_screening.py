import json

import numpy as np
import pytest
import xarray as xr

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.checks.summary import summarise
from oleoduc.studies.execution.runs import Run, execute
from oleoduc.studies.surge.upsets import credible_upsets
from oleoduc.studies.verdicts.verification import Rigour
from validation.problems import (
    AREA,
    BAR,
    IMPEDANCE,
    WEIGHT,
    at,
    closure,
    hill,
    plain_line,
    profile,
    pumped_line,
    run,
    trip,
    with_scenario,
)


def two_units():
    tables = pumped_line(
        delivery=30, station={"running": 2, "arrangement": "series"}, roughness="0.05 mm", maop="56 bar"
    )
    return tables | {
        "valves": {"end": at("10 km", kv=300, stroke_time="8 s"), "spare": at("5 km", kv=9000)},
        "reliefs": {"PSV": at("10 km", set_pressure="52 bar", kv=200, tank="500 m3")},
        "regimes": {"low": {"stations": {"SP": {"running": 1}}, "nodes": {"outlet": {"pressure": "20 bar"}}}},
    }


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    out = tmp_path_factory.mktemp("screened")
    return oleoduc.screen(oleoduc.load_case(two_units()), out=out, quick=True), out


def test_every_upset_of_every_regime_is_run_and_ranked(screened):
    screening, out = screened
    shared = ["trip-SP", "power-failure", "close-end", "close-spare", "open-PSV"]
    shared += ["start-against-end", "start-against-spare"]
    shared += ["power-failure-restart", "close-end-restart", "close-spare-restart"]
    assert set(screening.scenario.values) == {"trip-SP-1", "trip-SP-2", *shared, *(f"low-{name}" for name in shared)}
    summary = json.loads((out / "summary.json").read_text())["scenarios"]
    assert list(summary) == screening.scenario.values.tolist()
    surges = [next(c for c in entry["checks"] if c["check"] == "surge_pressure") for entry in summary.values()]
    assert screening.margin.values == pytest.approx([check["limit"] - check["value"] for check in surges], abs=0.1)
    assert (np.diff(screening.margin) > -1).all()
    assert "spare has no stroke_time" in screening.estimates
    assert "end has no" not in screening.estimates


def test_the_combined_envelope_is_the_worst_of_its_runs(screened):
    screening, out = screened
    results = {name: xr.load_dataset(out / f"{name}.nc") for name in screening.scenario.values}
    for place in (1234.0, 4000.0, 8800.0):
        point = screening.isel(point=abs(screening.chainage.values - place).argmin())
        highs = {name: np.interp(point.chainage, one.chainage, one.max_pressure) for name, one in results.items()}
        lows = [np.interp(point.chainage, one.chainage, one.min_pressure) for one in results.values()]
        assert [point.max_pressure, point.min_pressure] == pytest.approx([max(highs.values()), min(lows)], abs=5)
        assert highs[point.governing_scenario.item()] >= max(highs.values()) - 100


def test_a_generated_scenario_runs_alone_to_the_same_answer(screened, tmp_path):
    (tmp_path / "case.toml").write_text(dumps(two_units()) + "\n" + (screened[1] / "scenarios.toml").read_text())
    alone = oleoduc.simulate(oleoduc.load_case(tmp_path / "case.toml"), "low-close-end")
    assert np.array_equal(alone.max_pressure, xr.load_dataset(screened[1] / "low-close-end.nc").max_pressure)


def test_an_outage_gives_the_surge_of_the_bare_line():
    tables = plain_line(maop="32 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=500, blowdown=0)}}
    tables["valves"]["end"]["stroke_time"] = "5 s"
    screening = oleoduc.screen(oleoduc.load_case(tables), outages=True)
    assert set(screening.scenario.values) == {"close-end-without-PSV", "close-end", "close-end-restart", "open-PSV"}
    assert screening.scenario[0] == "close-end-without-PSV"
    assert screening.highest_pressure[0] == pytest.approx(30 * BAR + IMPEDANCE * AREA, rel=1e-3)
    assert screening.passed.sel(scenario=["close-end-without-PSV", "close-end"]).values.tolist() == [False, True]
    with pytest.raises(oleoduc.CaseError, match=r'out_of_service.*did you mean "PSV"'):
        with_scenario(tables, 10, out_of_service=["PSW"])


def test_a_run_goes_on_until_a_slack_line_has_repacked():
    """That takes many times as long as its waves, and only then does the relief valve lift."""
    tables = hill(flow=0.2) | {"reliefs": {"PSV": at("20 km", set_pressure="40 bar", kv=500)}}
    case = oleoduc.load_case(tables)
    screening = oleoduc.screen(case, quick=True).sel(scenario="close-end")
    assert screening.duration.item() > float(oleoduc.solve_steady(case).slack_void.sum()) / 0.2 > 1500
    assert screening.highest_pressure.item() > 40 * BAR > 300 * WEIGHT


def slow_run_down(inertia, delivery, **line):
    pump = {"speed": "2950 rpm", "flow": "900 m3/h", "head": "150 m", "efficiency": 0.8, "inertia": f"{inertia} kg*m2"}
    return pumped_line(4, delivery, pump, friction_factor=0.015, maop="60 bar", bore="0.39 m", **line)


def late_slam():
    tables = slow_run_down(200, 12, station={"check_valve": False, "bypass": False})
    points = (0, 0), (0.01, 0.8), (5, 1)
    closing = [{"deceleration": f"{rate} m/s2", "reverse_velocity": f"{speed} m/s"} for rate, speed in points]
    return tables | {"check_valves": {"flap": at("0 km", closure=closing)}}


def late_switch(over=0, **delays):
    switch = {"probe": "SP.discharge", "below": "12 bar", "events": [closure(over=over)], **delays}
    tables = slow_run_down(5, 5) | {"valves": {"end": at("10 km", kv=20000)}, "switches": {"low": switch}}
    tables["nodes"]["tank"]["pressure"] = "10 bar"
    return tables


@pytest.mark.parametrize(
    "tables",
    [
        late_slam(),
        late_switch(delay="200 s"),
        late_switch(signal_delay="200 s"),
        late_switch(over=300),
        slow_run_down(400, 5, profile=profile((0, 0), (5, 75), (10, 0))),
    ],
    ids=["slam", "delay", "signal", "stroke", "flywheel"],
)
def test_nothing_worse_happens_in_a_run_of_twenty_minutes(tables):
    """In each, the worst comes after the first minute."""
    trial = credible_upsets(oleoduc.load_case(tables))["trip-SP"]
    screened = execute(Run.of(trial, Rigour(quick=True, every_grid=False)))[0]
    short, long = (summarise(run(tables, duration, trip("SP", 1))) for duration in (60, 1200))
    extremes = [[summary["max_pressure"], summary["min_pressure"]] for summary in (screened, short, long)]
    length = next(check for check in screened["checks"] if check["check"] == "peak_passed")
    assert length["passed"] or "as it had failed" in length["message"]
    assert extremes[0][0] > extremes[2][0] - 0.1 * BAR
    assert extremes[0][1] < extremes[2][1] + 0.1 * BAR
    assert extremes[1] != pytest.approx(extremes[2], abs=0.1 * BAR)


def test_the_combined_envelope_boils_where_any_regimes_own_fluid_does():
    tables = plain_line(pressure=10) | {"regimes": {"light": {"fluid": {"vapour_pressure": "3 barg"}}}}
    tables["valves"]["end"]["stroke_time"] = "1 s"
    screening = oleoduc.screen(oleoduc.load_case(tables))
    assert screening.min_pressure.min() == pytest.approx(1.5 * BAR, rel=1e-3)
    assert screening.vapour_margin.min() == pytest.approx(0, abs=1)


def test_a_pressure_that_never_stops_rising_is_not_passed():
    tables = plain_line(maop="500 bar")
    tables["nodes"]["tank"] = {"inflow": "3 m3/s"}
    screening = oleoduc.screen(oleoduc.load_case(tables)).sel(scenario="close-end")
    assert (screening.verdict, screening.failed_checks) == ("fail", "surge_pressure, peak_passed")


def test_the_grid_check_fails_where_a_peak_moves_by_one_percent_of_the_maop():
    case = with_scenario(plain_line(maop="50 bar"), 40, closure(1, 0.5), time_step="0.02 s")
    result = oleoduc.check_grid(case, "run")
    assert result.fine_time_step <= result.time_step / 2
    assert result.fine_max_pressure.max() == pytest.approx(30 * BAR + IMPEDANCE * AREA, rel=1e-4)
    assert oleoduc.check(result)[-1].passed
    result.fine_max_pressure[100] = result.max_pressure[100] + 0.55 * BAR
    finding = oleoduc.check(result)[-1]
    assert (finding.check, finding.passed, finding.chainage) == ("grid", False, result.chainage[100])


def test_the_command_prints_the_ranking_and_keeps_names_out_of_paths(command, tmp_path):
    tables = plain_line(maop="32 bar")
    tables["valves"] = {"../[red]x": tables["valves"]["end"]}
    (tmp_path / "case.toml").write_text(dumps(tables))
    status, printed, _ = command(
        "screen", tmp_path / "case.toml", "--out", tmp_path / "out", "--strict", "--check-grid"
    )
    assert status == 1
    assert "Valve ../[red]x has no stroke_time" in printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.toml", "out"]
    closure, restart = json.loads((tmp_path / "out/summary.json").read_text())["scenarios"].values()
    assert closure["checks"][-1]["check"] == restart["checks"][-1]["check"] == "grid"
