import numpy as np
import pytest

import oleoduc
from oleoduc.checks.verdict import verdict
from validation.problems import (
    BAR,
    OG1,
    VAPOUR,
    WEIGHT,
    G,
    at,
    closure,
    hill,
    parabolic_pump,
    plain_line,
    profile,
    pumped_line,
    run,
    run_shipped,
    steady,
    with_scenario,
)


def by_name(result):
    return {finding.check: finding for finding in oleoduc.check(result)}


def with_relief(line=None, **keys):
    relief = at("10 km", **({"set_pressure": "32 bar", "kv": 150} | keys))
    return plain_line(**({"maop": "34 bar"} | (line or {}))) | {"reliefs": {"PSV": relief}}


def test_the_worst_place_is_the_valley():
    found = by_name(steady(plain_line(profile=profile((0, 0), (4, -100), (10, 0)), maop="35 bar")))["steady_pressure"]
    assert (found.passed, found.line, found.chainage, found.limit) == (False, "main", 4000, 35 * BAR)
    assert found.value == pytest.approx(30 * BAR + 100 * WEIGHT)
    assert "3.34 bar over" in found.message


@pytest.mark.parametrize(("allowance", "passes"), [(0.1, False), (0.2, True)])
def test_surge_is_held_to_the_maop_plus_its_allowance(allowance, passes):
    tables = plain_line(maop="34 bar", friction_factor=1e-4) | {"limits": {"surge_allowance": allowance}}
    found = by_name(run(tables, 30, closure(3)))["surge_pressure"]
    assert (found.passed, found.limit) == (passes, pytest.approx(34 * BAR * (1 + allowance)))
    assert (found.chainage, found.time) == (10e3, pytest.approx(23, abs=0.05))


def test_what_cannot_be_checked_is_not_passed():
    findings = oleoduc.check(
        run(pumped_line(friction_factor=0.02) | {"reliefs": {"PSV": at("5 km", set_pressure="50 bar", kv=1)}}, 1)
    )
    assert {found.check for found in findings if found.passed is None} == {
        *("grid", "estimates", "end_state"),
        "steady_pressure",
        "surge_pressure",
        "relief_setting",
        "relief_tank",
    }
    assert verdict(findings) == "inconclusive"


def test_a_limit_known_in_part_is_reported_as_such():
    findings = oleoduc.check(steady(plain_line(sections=[{"from": "0 km", "to": "4 km", "maop": "50 bar"}])))
    assert [found.passed for found in findings if found.check == "steady_pressure"] == [True, None]
    assert "from km 4 to km 10" in findings[1].message
    assert verdict(findings) == "inconclusive"


@pytest.mark.parametrize(("spare", "passes"), [(0.51, True), (0.49, False)])
def test_npsh_needs_half_a_metre_to_spare(spare, passes):
    pump = parabolic_pump()
    pump["curve"] = [row | {"npshr": f"{(5 * BAR - VAPOUR) / WEIGHT - spare} m"} for row in pump["curve"]]
    found = by_name(steady(pumped_line(pump=pump, friction_factor=0.02)))["npsh"]
    assert (found.passed, found.device) == (passes, "SP/1")


def test_slack_flow_is_reported_by_the_vapour_check():
    found = by_name(steady(hill()))["vapour"]
    assert (found.passed, found.chainage) == (False, 10e3)


def test_a_good_relief_valve_passes():
    case = with_scenario(
        with_relief(tank="10 m3", fl=1, opening_time="0 s", closing_time="0 s", blowdown=0), 19, closure()
    )
    assert verdict(oleoduc.check(oleoduc.verify(case, "run"))) == "pass"


def test_a_relief_valve_open_in_steady_flow_fails_and_flows():
    result = run(with_relief(set_pressure="29 bar"), 50)
    assert result.relief_flow.values[0] * 3600 == pytest.approx(150 / 2.9 * np.sqrt(30 / 0.85))
    assert "open in steady flow" in by_name(result)["relief_setting"].message
    assert by_name(result)["relief_setting"].passed is False


def test_a_setting_must_protect_the_valve_and_the_valley():
    found = by_name(steady(with_relief(set_pressure="35 bar")))["relief_setting"]
    assert (found.passed, found.limit) == (False, pytest.approx(34 * BAR))
    found = by_name(steady(with_relief({"profile": profile((0, 0), (4, -40), (10, 0))})))["relief_setting"]
    assert (found.passed, found.chainage) == (False, 4000)
    assert found.limit == pytest.approx(34 * BAR - 40 * WEIGHT / 1.1)


def test_a_small_valve_saturates_and_a_small_tank_overflows():
    """The valve passes 0.0455 m3/s at 36.53 bar: see validation.waves.relief_plateau."""
    findings = by_name(run(with_relief(kv=25, tank="0.455 m3"), 19, closure()))
    assert (findings["relief_capacity"].passed, findings["relief_tank"].passed) == (False, False)
    assert findings["relief_capacity"].limit == pytest.approx(35.2 * BAR)
    assert findings["relief_tank"].time == pytest.approx(10, abs=0.05)


def test_a_run_that_ends_too_soon_says_so():
    assert "still rising" in run(plain_line(friction_factor=0.02), 10, closure()).warnings
    assert "still rising" not in run(plain_line(friction_factor=0.02), 30, closure()).warnings


def test_og1s_valves_protect_the_line_but_its_tank_overflows():
    result = run_shipped(OG1, "terminal_closure")
    findings = by_name(result)
    assert [findings[name].passed for name in ("surge_pressure", "relief_capacity", "relief_tank")] == [
        True,
        True,
        False,
    ]
    # At rest, the refinery stands 338.9 m below the relief valves.
    arrival, outlet = (result.pressure.sel(probe=name).values[-1] for name in ("arrival.upstream", "PSV.inlet"))
    assert arrival - outlet == pytest.approx(795 * G * 338.9, abs=0.2 * BAR)


def test_a_violation_reaches_to_where_the_gradient_crosses_the_limit():
    tables = plain_line(70, length="90 km", friction_factor=0.02, maop="50 bar") | {"valves": {}}
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    assert "from km 0 to km 30" in by_name(steady(tables))["steady_pressure"].message


def test_a_rise_is_warned_of_though_another_point_is_still_worse():
    tables = plain_line(65, length="100 km", friction_factor=0.02, maop="65 bar")
    tables["nodes"]["outlet"]["pressure"] = "10 bar"
    assert "still rising" in run(tables, 50, closure()).warnings
