"""The unbalanced force on a leg. The validation has the worked example."""

import csv

import numpy as np
import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.transient.tolerances import BUDGETS
from validation.chapters.forces import leg
from validation.problems import AREA, DENSITY, at, closure, plain_line, profile, run

JOUKOWSKY = DENSITY * 1000 * AREA  # N, at 1 m/s


def rough(**keys):
    tables = plain_line(profile=profile((0, 0), (1, 40), (2, 0)), roughness="0.05 mm", **keys)
    tables["valves"]["end"]["at"], tables["nodes"]["outlet"]["pressure"] = "2 km", "24 bar"
    return tables


def test_it_is_nil_in_steady_flow_and_at_rest_whatever_the_friction_and_the_slope():
    result = run(rough() | {"legs": {"climb": leg(100, 900)}}, 300, closure(5, over=200))
    force = result.leg_force[0]
    assert abs(force.sel(time=slice(0, 5))).max() < 1e-3
    friction = (30 - 24) * 1e5 * AREA * 0.1  # N: well under what A dp would give
    assert abs(force.sel(time=slice(220, 300)).mean()) < 0.01 * friction


@pytest.mark.parametrize("friction", ["steady", "quasi-steady"])
def test_its_impulse_is_the_momentum_that_the_leg_has_lost(friction):
    """The leg holds a reducer and a valve. Its momentum is density times flow times length, whatever the bore."""
    tables = rough(sections=[{"from": "1950 m", "to": "2 km", "bore": "0.3 m"}]) | {"legs": {"L": leg(1900, 1980)}}
    tables["valves"]["other"], tables["probes"] = at("1920 m", kv=2000), {"P": at("1940 m")}
    result = run(tables, 12, closure(1, over=10), friction=friction)
    flow = result.flow.sel(probe="P").values
    assert result.leg_force.integrate("time").item() == pytest.approx(DENSITY * 80 * (flow[0] - flow[-1]), rel=0.01)


def test_a_sudden_stop_of_heated_oil_gives_its_mass_flow_times_its_wave_speed():
    tables = rough(ground_temperature="10 degC", heat_transfer="0.1 W/m2/K") | {"legs": {"L": leg(1500, 1530)}}
    tables["fluid"] |= {"temperature": "15 degC", "expansion": "1e-3 1/K"}
    tables["nodes"]["tank"] = {"pressure": "24.5 bar", "temperature": "15 degC"}
    tables["lines"]["main"] |= {"profile": profile((0, 0), (2, 0)), "roughness": None, "friction_factor": 0.002}
    tables["heaters"] = {"H": at("1 km", temperature="75 degC")}
    result = run(tables, 2, closure(1))
    assert result.leg_peak_force.item() == pytest.approx(DENSITY * result.steady_flow.values[0] * 1000, rel=0.005)


def test_a_line_drawn_the_other_way_gives_the_opposite_force():
    forward = plain_line(length="2 km") | {"legs": {"L": leg(1500, 1530)}}
    backward = plain_line(length="2 km") | {"legs": {"L": leg(470, 500)}}
    backward["lines"]["main"] |= {"from": "outlet", "to": "tank"}
    backward["valves"]["end"]["at"] = "0 km"
    one, other = (run(tables, 6, closure(1, over=0.5)).leg_force.values for tables in (forward, backward))
    assert one == pytest.approx(-other, abs=1e-6 * JOUKOWSKY)


@pytest.mark.parametrize(("limit", "passed"), [("170 kN", True), ("37000 lbf", False)])
def test_the_limit(limit, passed):
    result = run(plain_line(length="2 km") | {"legs": {"L": leg(1500, 1530, max_force=limit)}}, 2, closure(1))
    (finding,) = (each for each in oleoduc.check(result) if each.device == "L")
    assert (finding.check, finding.passed, finding.value) == ("leg_force", passed, pytest.approx(JOUKOWSKY, rel=1e-3))
    assert finding.time == pytest.approx(1.47, abs=0.02)


def test_a_peak_between_two_steps_gives_no_pass():
    """With no friction, the greatest force is that of the flow which the valve stops in the leg's last crossing."""
    over, joukowsky = 0.303, DENSITY * 1000
    share = (0.03 / over) ** 2 / 1e5  # v² = share (1 bar + rho a (1 - v)), as the valve's area falls evenly
    exact = JOUKOWSKY * np.roots([1, share * joukowsky, -share * (1e5 + joukowsky)]).max()
    tables = plain_line(length="2 km", maop="80 bar") | {"legs": {"L": leg(1940, 1970, max_force=f"{0.995 * exact} N")}}
    result = run(tables, 1, closure(0.1, over))
    assert result.leg_peak_force.item() < 0.995 * exact < exact < result.leg_force_bound.item() < 1.1 * exact
    assert [each.check for each in oleoduc.check(result) if each.device == "L" and not each.passed] == ["grid"]


def test_a_leg_that_the_step_cannot_resolve_gives_no_pass(monkeypatch):
    monkeypatch.setitem(vars(BUDGETS), "for_short_pipe", 1)
    result = run(plain_line() | {"legs": {"L": leg(9500, 9503, max_force="100 kN")}}, 3, closure(1))
    assert result.leg_peak_force.item() < 100e3 < JOUKOWSKY
    assert [each.check for each in oleoduc.check(result) if each.device == "L" and not each.passed] == ["grid"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (leg(9990, 10_020), r"legs\.L\.to: km 10\.02 is off the line"),
        (leg(500, 470), "beyond `from`"),
        (leg(470, 500, line="mian"), 'no line "mian"'),
        (leg(470, 500, max_force="5 bar"), "150 kN"),
    ],
)
def test_a_leg_that_cannot_be_is_refused(given, cause):
    with pytest.raises(oleoduc.CaseError, match=cause):
        oleoduc.load_case(plain_line() | {"legs": {"L": given}})


def test_the_command_gives_the_peak_of_all_scenarios_a_figure_and_a_table(command, tmp_path):
    scenarios = {
        name: {"duration": "2 s", "events": [closure(0.5, over)]} for name, over in (("slow", 20), ("slam", 0))
    }
    tables = plain_line(length="2 km") | {"legs": {"L": leg(1500, 1530)}, "scenarios": scenarios}
    (tmp_path / "case.toml").write_text(dumps(tables))
    _, printed, _ = command("run", tmp_path / "case.toml", "--quick", "--units", "us", "--out", tmp_path / "out")
    pounds = JOUKOWSKY / 4.4482216
    assert f"L {pounds:.0f} slam" in " ".join(printed.split())
    assert (tmp_path / "out/slam_forces.png").exists()
    with (tmp_path / "out/slam_forces.csv").open() as file:
        headings, *rows = csv.reader(file)
    time, force = np.array(rows, float).T
    assert headings == ["time [s]", "L [lbf]"]
    assert np.trapezoid(force, time) == pytest.approx(0.03 * pounds, rel=1e-3)


@pytest.mark.parametrize("cause", ["", "bends by 30°", "boils in it", "jet of a relief valve"])
def test_a_leg_that_is_not_straight_full_and_closed_gives_no_pass(cause):
    tables = plain_line(length="2 km") | {"legs": {"L": leg(1500, 1530, max_force="200 kN")}}
    if "bends" in cause:
        tables["lines"]["main"] |= {"length": None, "profile": profile((0, 0), (1.51, 0), (1.53, 10), (2, 10))}
    if "boils" in cause:
        tables["fluid"] = tables["fluid"] | {"vapour_pressure": "25 barg"}
        tables["legs"]["L"]["max_force"] = "2000 kN"
    if "jet" in cause:
        tables["reliefs"] = {"PSV": at("1515 m", set_pressure="33 bar", kv=300)}
        tables["legs"]["L"]["max_force"] = "170 kN"
    findings = oleoduc.check(run(tables, 6, closure(1)))
    doubts = [each.message for each in findings if (each.check, each.device) == ("model_limit", "L")]
    assert [cause in doubt for doubt in doubts] == [True] * bool(cause)


@pytest.mark.parametrize(("place", "doubted"), [("9.6 km", True), ("2 km", False)])
def test_a_leak_on_a_leg_leaves_no_pass(place, doubted):
    tables = plain_line() | {"legs": {"L": leg(9500, 9700, max_force="1000 kN")}}
    tables["leaks"] = {"hole": {"line": "main", "at": place, "diameter": "20 mm"}}
    findings = oleoduc.check(run(tables, 2, {"time": "1 s", "leak": "hole"}))
    assert any("a leak opens" in each.message for each in findings if each.passed is False) == doubted
