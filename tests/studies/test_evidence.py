"""Long enough, fine enough, and no estimate deciding. The plain line has closed forms for each."""

import itertools
import json
import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.verdict import verdict
from oleoduc.studies.execution import runner
from oleoduc.studies.verdicts import refinement, verification
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.transient.simulation import Simulation
from oleoduc.transient.tolerances import BUDGETS
from validation.false_passes import ROOMY, TOO_LOW, as_screened, outcome, reference_peak, runnable
from validation.problems import (
    AREA,
    BAR,
    IMPEDANCE,
    WEIGHT,
    at,
    closure,
    hill,
    parabolic_pump,
    plain_line,
    profile,
    pumped_line,
    trip,
)

JOUKOWSKY = 30 * BAR + IMPEDANCE * AREA


def case(tables, *events, **settings):
    return oleoduc.load_case(tables | {"scenarios": {"run": {"events": list(events), **settings}}})


def judged(result):
    findings = oleoduc.check(result)
    return verdict(findings), {finding.check: finding for finding in findings}


def test_a_line_that_rings_for_ever_passes_at_joukowskys_pressure():
    result = oleoduc.verify(case(plain_line(maop="36 bar"), closure(1)), "run")
    assert (judged(result)[0], result.max_pressure.max()) == ("pass", pytest.approx(JOUKOWSKY, rel=1e-4))
    assert result.settled_pressure.values[:-1] == pytest.approx(30 * BAR, abs=0.02 * JOUKOWSKY)


def test_a_run_is_carried_on_and_not_started_again(monkeypatch):
    started, start = [], Simulation.__init__
    monkeypatch.setattr(Simulation, "__init__", lambda *given, **keys: started.append(1) or start(*given, **keys))
    tables = hill() | {"reliefs": {"PSV": at("20 km", set_pressure="40 bar", kv=500)}}
    left_open = oleoduc.simulate(case(tables, closure(1, 5), time_step="0.1 s"), "run")
    assert len(started) == 1
    lasted = left_open.steps * left_open.time_step
    fixed = oleoduc.simulate(case(tables, closure(1, 5), time_step="0.1 s", duration=f"{lasted} s"), "run")
    assert lasted > left_open.slack_void.sum() / 0.2
    assert left_open.max_pressure.equals(fixed.max_pressure)
    assert left_open.pressure.equals(fixed.pressure.sel(time=left_open.time))


def test_a_trickle_that_no_trend_shows_is_followed_to_its_end():
    """A valve that is left a hair open packs a shut line up to the tank's pressure, though it takes hours."""
    tables = plain_line(pressure=60, friction_factor=0.02, maop="70 bar")
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    tables["valves"] = {"inlet": at("0 km", kv=20), "end": at("10 km", kv=2000)}
    tables["lines"]["main"]["sections"] = [{"from": "0.01 km", "to": "end", "maop": "45 bar"}]
    nearly = {"time": "1 s", "valve": "inlet", "to": 0.002, "over": "5 s"}
    result = oleoduc.simulate(case(tables, nearly, closure(1, 5), time_step="0.5 s"), "run")
    assert result.max_pressure.values[-2] == pytest.approx(60 * BAR, rel=0.01)
    assert result.steps * result.time_step > 10 * 3600


@pytest.mark.parametrize("integral_time", ["60 s", "600 s"])
def test_a_slow_controller_on_a_short_line_is_followed_to_its_set_point(integral_time):
    """At 0.22 m3/s the pipe stands at the outlet's 20 bar plus the last valve's loss of 10 bar at 0.2 m3/s."""
    tables = plain_line(
        pressure=40, length="300 m", maop="50 bar", sections=[{"from": "1 m", "to": "end", "maop": "31 bar"}]
    )
    tables["nodes"]["outlet"]["pressure"] = "20 bar"
    tuning = {"flow_band": "4000 m3/h", "integral_time": integral_time, "lag": "1 s", "stroke_time": "30 s"}
    tables["valves"] = {
        "fcv": at("0 m", kv=600, flow="0.18 m3/s", **tuning),
        "end": at("300 m", kv=720 / (10 / 0.85) ** 0.5),
    }
    raised = {"time": "1 s", "set_point": "fcv.flow", "to": "0.22 m3/s"}
    result = oleoduc.simulate(case(tables, raised, time_step="0.03 s"), "run")
    outcome, found = judged(result)
    assert (outcome, found["sustained_pressure"].value) == ("fail", pytest.approx((20 + 10 * 1.1**2) * BAR, rel=2e-3))


def test_a_flywheel_on_a_short_line_is_followed_until_it_has_run_down():
    tables = pumped_line(
        pump=parabolic_pump(inertia="20000 kg*m2"), length="200 m", friction_factor=0.02, maop="60 bar"
    )
    result = oleoduc.simulate(case(tables, trip("SP", 1), time_step="0.05 s"), "run")
    assert result.pump_flow[0, -1] == 0


def test_a_slow_rise_that_can_reach_no_limit_is_not_waited_for(monkeypatch):
    """The pump cannot fill the tank past its shut-off head of 300 m."""
    monkeypatch.setitem(vars(BUDGETS), "to_run_on", 2e9)
    tables = pumped_line(0, 15, friction_factor=0.02, maop="90 bar") | {"valves": {"end": at("10 km", kv=2000)}}
    tables["surge_tanks"] = {"T": at("10 km", diameter="30 m")}
    result = oleoduc.simulate(case(tables, closure(1, 20), time_step="0.2 s"), "run")
    assert (judged(result)[1]["peak_passed"].passed, "the peak is not final" in result.warnings) == (True, True)
    assert result.surge_tank_highest.item() < 290


def test_a_typical_pump_cannot_vouch_for_a_reverse_speed_near_its_limit():
    def reverse(**pump):
        tables = pumped_line(pump=parabolic_pump(**pump), station={"check_valve": False}, length="1 km", maop="90 bar")
        tables["lines"]["main"]["friction_factor"] = 0.02
        return judged(oleoduc.verify(case(tables, trip("SP", 1), time_step="0.05 s"), "run"))

    outcome, found = reverse(max_reverse_speed=f"{1.1 * reverse()[1]['reverse_speed'].value} rpm")
    assert (outcome, "give pumps.type.suter" in found["estimates"].message) == ("inconclusive", True)


def test_an_accepted_boiling_does_not_excuse_a_run_with_no_cavities():
    tables = plain_line(pressure=5, maop="20 bar") | {"accepted": {"all": {"check": "vapour", "reason": "So."}}}
    outcome, found = judged(oleoduc.simulate(case(tables, closure(1), cavitation="none"), "run"))
    assert (outcome, found["cavity_model"].value) == ("fail", pytest.approx(5 * BAR - IMPEDANCE * AREA, rel=1e-3))


def test_a_column_that_is_still_leaving_will_come_back():
    """With no friction, 0.3 bar takes 28 round trips to stop it, and it returns as fast as it left."""
    tables = plain_line(pressure=0.8, length="1 km", maop="10 bar")
    tables["valves"]["end"]["at"] = "0 km"
    result = oleoduc.simulate(case(tables, closure(1), time_step="0.05 s"), "run")
    assert result.max_pressure.max() > 0.95 * IMPEDANCE * AREA


def test_a_vessel_swings_far_more_slowly_than_a_wave():
    """The trough comes after three quarters of 2 pi sqrt(inertance x compliance)."""
    vessel = at("1 km", volume="200 m3", gas_volume="100 m3", polytropic=1.2)
    result = oleoduc.simulate(case(plain_line(length="1 km") | {"vessels": {"V": vessel}}, closure(1)), "run")
    period = 2 * math.pi * math.sqrt(850 * 1000 / AREA * 100 / (1.2 * 31 * BAR))
    assert result.vessel_most_gas_time.item() % period == pytest.approx(1 + 0.75 * period, rel=0.05)


def draining(**changes):
    tables = hill(arrival=20) | changes
    tables["lines"]["main"]["maop"] = "60 bar"
    return tables, {"time": "1 s", "node": "tank", "to": "0 m3/s", "over": "60 s"}


def test_a_line_that_only_drains_is_not_followed_unless_a_switch_lies_ahead():
    tables, stop = draining()
    tables["nodes"]["outlet"]["pressure"], tables["valves"]["end"]["loss_coefficient"] = "2 bar", 6000
    short = oleoduc.simulate(case(tables, stop, time_step="0.2 s"), "run")
    tables["switches"] = {"low": {"probe": "end.upstream", "below": "10 bar", "events": [closure(over=20)]}}
    long = oleoduc.simulate(case(tables, stop, time_step="0.2 s"), "run")
    fired = long.event_time[long.event_kind == "switch"].item()
    assert (short.peak_passed, long.peak_passed) == (1, 1)
    assert 3 * short.steps * short.time_step < fired


@pytest.mark.parametrize(("end", "expected"), [("12 km", "fail"), ("14 km", "pass")])
def test_an_accepted_void_is_followed_to_its_full_length(end, expected):
    """The column comes to rest on 19 bar, with 19.5 bar / weight = 234 m of the 300 m descent full: from km 12.2."""
    accepted = {"col": {"check": "vapour", "from": "5 km", "to": end, "reason": "It is meant to."}}
    tables, stop = draining(accepted=accepted)
    result = oleoduc.verify(case(tables, stop, time_step="0.1 s"), "run")
    assert pytest.approx(12.2, abs=0.01) == 20 - 10 * 19.5 * BAR / WEIGHT / 300
    assert judged(result)[0] == expected
    cut_short = oleoduc.verify(case(tables, stop, time_step="0.2 s", duration="300 s"), "run")
    assert (judged(cut_short)[0] == "pass") == (expected == "pass")


def test_a_step_left_open_is_shortened_for_a_spool_that_a_relief_valve_does_not_see():
    """Between the valve and a relief 8 m before it, a sudden closure gives the whole of Joukowsky's surge."""
    tables = plain_line(length="2 km", maop="33 bar", friction_factor=0.01)
    tables["reliefs"] = {"PSV": at("1.992 km", set_pressure="30.5 bar", kv=3000, fl=1)}
    steady = oleoduc.solve_steady(oleoduc.load_case(tables))
    result = oleoduc.verify(case(tables, closure(0.1), duration="20 s"), "run")
    exact = steady.pressure.sel(probe="end.upstream") + IMPEDANCE * steady.flow.sel(probe="end.upstream")
    assert judged(result)[1]["surge_pressure"].value >= exact - 0.33 * BAR or judged(result)[0] == "inconclusive"


def test_a_late_peak_is_kept_when_the_first_waves_need_a_finer_step(monkeypatch):
    """The void takes many minutes to fill, and only then does the relief valve lift at 40 bar."""
    monkeypatch.setitem(vars(BUDGETS), "for_tail", 0)
    comparisons = itertools.count()
    monkeypatch.setattr(refinement._Pair, "agrees", lambda *_: next(comparisons) > 0)
    tables = hill(arrival=20) | {"reliefs": {"PSV": at("20 km", set_pressure="40 bar", kv=500)}}
    result = oleoduc.verify(case(tables, closure(1, 30)), "run")
    assert (result.peak_passed, result.max_pressure.max() > 40 * BAR) == (1, True)
    assert next(comparisons) == 2


def test_the_stored_case_of_a_refined_run_gives_it_again():
    tables = plain_line(length="1 km", maop="33 bar", friction_factor=0.01)
    tables["reliefs"] = {"PSV": at("0.996 km", set_pressure="30.5 bar", kv=3000, fl=1)}
    refined = oleoduc.verify(case(tables, closure(0.1), duration="10 s"), "run")
    again = oleoduc.simulate(oleoduc.load_case(json.loads(refined.case)), "run")
    assert refined.time_step < 0.002 / 2 or refined.fine_time_step < 0.002
    assert again.time_step == refined.time_step
    assert abs(again.max_pressure - refined.max_pressure).max() <= 0.05 * BAR  # a refined run has closer nodes


@pytest.mark.parametrize(("maop", "expected"), [(38, "inconclusive"), (39.5, "pass")])
def test_an_estimated_bulk_modulus_decides_only_a_narrow_margin(maop, expected):
    """Korteweg's speed is 1,193 m/s with the estimate of 1.69 GPa, and 1,272 m/s with 20 % more."""
    tables = plain_line(wave_speed=None, wall="9 mm", maop=f"{maop + 2.3} bar") | {"limits": {"surge_allowance": 0}}
    tables["valves"]["end"]["fl"] = 1
    outcome, found = judged(oleoduc.verify(case(tables, closure(1)), "run"))
    assert outcome == expected
    assert ("give fluid.bulk_modulus" in found["estimates"].message) == (expected == "inconclusive")


def test_an_estimate_is_not_tried_where_the_margin_is_wide(monkeypatch):
    started, start = [], Simulation.__init__
    monkeypatch.setattr(Simulation, "__init__", lambda *given, **keys: started.append(1) or start(*given, **keys))
    tables = plain_line(wave_speed=None, wall="9 mm", maop="90 bar")
    tables["valves"]["end"]["fl"] = 1
    outcome, found = judged(oleoduc.verify(case(tables, closure(1)), "run"))
    assert (outcome, len(started)) == ("pass", 2)
    assert "too wide for fluid.bulk_modulus" in found["estimates"].message


def test_a_typical_curve_cannot_vouch_for_a_dead_head():
    """Its shut-off head is 1.29 times the rated one, and may be 1.4 times."""
    pump = {"speed": "2950 rpm", "flow": "700 m3/h", "head": "400 m", "efficiency": 0.8}
    maop = 5 + 1.35 * 400 * WEIGHT / BAR
    tables = pumped_line(pump=pump, friction_factor=0.02, maop=f"{maop} bar")
    tables["valves"] = {"end": at("10 km", kv=160, fl=1)}
    outcome, found = judged(oleoduc.verify(case(tables, closure(1, 300)), "run"))
    assert (outcome, "give pumps.type.curve" in found["estimates"].message) == ("inconclusive", True)


def test_an_estimated_inertia_that_decides_a_cavity_is_named():
    pump = {"speed": "1480 rpm", "flow": "700 m3/h", "head": "60 m", "efficiency": 0.8}
    tables = pumped_line(2, 3, pump, profile=profile((0, 0), (0.1, 0), (0.3, 36), (0.6, 22)), maop="30 bar")
    tables["lines"]["main"]["friction_factor"], tables["valves"] = 0.02, {"end": at("0.6 km", kv=600, fl=1)}

    def boils(inertia):
        given = tables | {"pumps": {"type": pump | {"inertia": f"{inertia} kg*m2"}}}
        return not judged(oleoduc.simulate(case(given, trip("SP", 1)), "run"))[1]["vapour"].passed

    result = oleoduc.verify(case(tables, trip("SP", 1)), "run")
    estimate = float(result.estimates.split("inertia estimated at ")[1].split()[0])
    outcome, found = judged(result)
    assert (boils(estimate), boils(estimate / 2)) == (False, True)
    assert (outcome, "pumps.type.inertia" in found["estimates"].message) == ("inconclusive", True)


def test_an_assumed_stroke_time_is_named_by_the_screening():
    """In 30 s the valve takes longer than a round trip; in 10 s it gives the whole of Joukowsky's surge."""
    tables = plain_line(maop="34.9 bar")
    tables["valves"]["end"] |= {"fl": 1, "loss_coefficient": 20 * 2 * BAR / 850}
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    assert oleoduc.screen(oleoduc.load_case(tables)).verdict.sel(scenario="close-end") == "inconclusive"
    tables["valves"]["end"]["stroke_time"] = "30 s"
    assert oleoduc.screen(oleoduc.load_case(tables)).verdict.sel(scenario="close-end") == "pass"


def test_the_findings_of_a_verified_run_are_those_of_its_file(tmp_path):
    result = oleoduc.verify(case(plain_line(wave_speed=None, wall="9 mm", maop="37 bar"), closure(1)), "run")
    result.to_netcdf(tmp_path / "run.nc")
    assert oleoduc.check(xr.load_dataset(tmp_path / "run.nc")) == oleoduc.check(result)


def sized(monkeypatch, error, where):
    def execute(run, **options):
        if where(json.loads(run.tables)["reliefs"]["PSV"].get("kv", 1e3)):
            raise error
        return working(run, **options)

    working = runner.execute
    monkeypatch.setattr(runner, "execute", execute)
    valve = at("10 km", set_pressure="32 bar", kv=1, fl=1, opening_time="0 s", closing_time="0 s", blowdown=0)
    tables = plain_line(maop="32 bar") | {"reliefs": {"PSV": valve}}
    return oleoduc.size(case(tables, closure(1), time_step="0.2 s"), "relief", between=(10, 200))


@pytest.mark.parametrize("error", [MemoryError("full"), runner.OtherVersion("full"), oleoduc.SolverError("full")])
def test_a_sizing_stops_where_runs_that_might_be_safe_gave_no_result(monkeypatch, error):
    expected = "not enough memory" if isinstance(error, MemoryError) else "full"
    with pytest.raises((oleoduc.SolverError, oleoduc.CaseError), match=expected):
        sized(monkeypatch, error, lambda kv: kv > 30)


def test_a_value_with_no_result_is_not_called_unsafe(monkeypatch):
    sizing = sized(monkeypatch, oleoduc.SolverError("refused"), lambda kv: kv < 100)
    assert (sizing.lowest_safe, np.isnan(sizing.unsafe_below)) == (pytest.approx(100, rel=0.011), True)
    assert "shows nothing either way" in sizing.conclusion


@pytest.mark.parametrize("fixed", [{}, {"time_step": "0.01 s"}])
@pytest.mark.parametrize(("maop", "affordable", "passes"), [(18, 2e10, True), (18, 0, False), (30, 0, True)])
def test_a_narrow_margin_after_a_collapse_needs_three_finer_runs(monkeypatch, fixed, maop, affordable, passes):
    """The line of the validation's one cavity, whose collapse sends a pulse of 18.75 bar."""
    monkeypatch.setitem(vars(BUDGETS), "for_halving", affordable)
    tables = plain_line(pressure=3, speed=3.5 * 3.5 * BAR / (IMPEDANCE * AREA), length="1 km", maop=f"{maop} bar")
    subject = Subject(Selection(case(tables, closure(), duration="10.7 s", **fixed), scenario="run"))
    result = verification.verified(subject, verification.Rigour(quick=True))
    grid = judged(result)[1]["grid"]
    assert result.max_pressure.max() == pytest.approx(18.75 * BAR, rel=0.005)
    assert (grid.passed, "too few finer runs" in grid.message) == (passes, not passes)
    assert result.time_step / result.fine_time_step == pytest.approx(8 if affordable and fixed else 2)


@pytest.mark.parametrize("seed", [0, 1, 3, 6, 20])
def test_seeds_of_the_false_pass_benchmark(seed):
    line = runnable(seed)
    reference = reference_peak(line, oleoduc.simulate(oleoduc.load_case(line.tables), "upset"))
    for judge in (outcome, as_screened):
        assert judge(line, TOO_LOW * reference, ())[0] != "pass"
        assert judge(line, ROOMY * reference, ("steady_pressure", "sustained_pressure"))[0] == "pass"


@settings(max_examples=12)
@given(st.integers(1000, 10**6))
def test_a_run_that_says_its_peak_has_passed_is_not_belied_by_one_four_times_as_long(seed):
    if (line := runnable(seed)) is None:
        return
    step = {"scenarios.upset.time_step": f"{line.length / 100} s"}
    result = oleoduc.simulate(oleoduc.load_case(line.tables, step), "upset")
    longer = step | {"scenarios.upset.duration": f"{4 * result.steps * result.time_step} s"}
    highest = oleoduc.simulate(oleoduc.load_case(line.tables, longer), "upset").max_pressure.max()
    assert not result.peak_passed or highest < 1.005 * result.max_pressure.max()
