import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError, SolverError
from oleoduc.output.display import Display
from oleoduc.output.figures.gradient import gradient_drawings
from oleoduc.output.figures.traces import trace_drawings
from validation.problems import (
    AREA,
    BAR,
    DENSITY,
    G,
    at,
    closure,
    pipe,
    plain_line,
    profile,
    pumped_line,
    run,
    steady,
    trace,
)


def findings(result):
    return {(found.check, found.device): found for found in oleoduc.check(result)}


def every_device():
    tables = pumped_line(
        5,
        6,
        station={"flow": "0.2 m3/s", "throttle_kv": 3000},
        profile=profile((0, 0), (6, 40), (10, 0)),
        roughness="0.05 mm",
    )
    relief = {"set_pressure": "30 bar", "kv": 100, "tank": "sump"}
    return tables | {
        "valves": {"end": at("10 km", kv=1000, upstream_pressure="12 bar")},
        "check_valves": {"check": at("1 km", closure=[{"deceleration": "5 m/s2", "reverse_velocity": "0.3 m/s"}])},
        "tanks": {"sump": {"volume": "5 m3"}},
        "reliefs": {
            "spring": at("2 km", blowdown=0.05, **relief),
            "pilot": at("2 km", type="pilot", sense="end.upstream", **relief),
            "nitrogen": at("9 km", type="nitrogen", gas_volume="40 L", swept_volume="2 L", **relief),
            "disc": at("9 km", type="disc", **relief),
        },
        "vessels": {"vessel": at("3 km", volume="10 m3", gas_volume="4 m3", inflow_loss=50)},
        "surge_tanks": {
            "open": at("4 km", diameter="2 m"),
            "feed": at("5 km", diameter="3 m", one_way=True, level="40 m"),
        },
        "air_valves": {"air": at("6 km", inflow_diameter="100 mm", outflow_diameter="10 mm")},
        "leaks": {"hole": at("8 km", diameter="30 mm")},
        "switches": {"PSH": {"probe": "SP.discharge", "above": "25 bar", "events": [{"trip": "SP"}]}},
    }


@pytest.mark.parametrize("settings", [{}, {"cavitation": "gas", "friction": "unsteady"}])
def test_with_every_device_and_no_event_the_run_stays_flat(settings):
    result = run(every_device(), 1000, **settings)
    assert (result.max_pressure - result.min_pressure).max() < 1
    assert result.sizes["event"] == 0


def test_every_device_is_stored_checked_and_drawn(tmp_path):
    result = run(every_device(), 200, closure(1, 5), {"time": "50 s", "leak": "hole"})
    result.to_netcdf(tmp_path / "run.nc")
    for draw in gradient_drawings(result, tmp_path, "run", Display()) + trace_drawings(
        result, tmp_path, "run", Display()
    ):
        draw()
    assert (tmp_path / "run_devices.png").exists()
    assert {("relief_tank", "sump"), ("vessel_empty", "vessel"), ("surge_tank_overflow", "open")} <= findings(
        result
    ).keys()
    assert result.volume_supplied == pytest.approx(
        (result.volume_drawn + result.volume_packed - result.volume_voided).item()
    )


def test_valves_that_share_a_tank_fill_it_together():
    """Together they are the valve of validation.waves.relief_plateau, which passes 0.0455 m3/s."""
    half = at("10 km", set_pressure="32 bar", kv=12.5, tank="sump")
    result = run(
        plain_line() | {"reliefs": {"one": half, "two": half}, "tanks": {"sump": {"volume": "0.455 m3"}}}, 19, closure()
    )
    (found,) = (found for found in oleoduc.check(result) if found.check == "relief_tank")
    assert (found.device, found.passed, found.time) == ("sump", False, pytest.approx(10, abs=0.05))
    assert found.value == pytest.approx(result.relieved_volume.sum().item())


def test_chatter_is_reported():
    """A pilot that pops open and shut on its own pressure cannot settle. A spring valve does."""
    tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=400)}}
    calm = run(tables, 15, closure(over=1))
    assert (calm.relief_lifts.item(), calm.relief_chatters.item()) == (1, False)
    tables["reliefs"]["PSV"] |= {"type": "pilot", "sense": "PSV.inlet", "overpressure": 0}
    result = run(tables, 15, closure(over=1))
    assert result.relief_chatters.item()
    assert "PSV chatters" in result.warnings
    assert "The log holds the first 200" in result.warnings


def test_a_vessel_that_empties_fails():
    """It holds 0.1 m3 and the line draws nearly its whole 0.196 m3/s, as the gas hardly expands."""
    tables = plain_line() | {"vessels": {"vessel": at("0 km", volume="100.1 m3", gas_volume="100 m3")}}
    tables["valves"]["end"]["at"] = "0 km"
    found = findings(run(tables, 5, closure()))["vessel_empty", "vessel"]
    assert (found.passed, found.time) == (False, pytest.approx(0.1 / AREA, abs=0.02))


def test_a_tank_that_overflows_fails_and_holds_its_rim():
    level = 3 * BAR / (DENSITY * G)
    tables = plain_line(3, length="500 m") | {
        "surge_tanks": {"tank": at("500 m", diameter="2 m", top=f"{level + 1} m")}
    }
    result = run(tables, 80, closure())
    assert findings(result)["surge_tank_overflow", "tank"].passed is False
    assert result.surge_tank_level.max() == pytest.approx(level + 1)
    # What spills takes the kinetic energy that raising the level did not, against 1 m of head.
    assert result.surge_tank_overflow.item() == pytest.approx(AREA * 500 / (2 * G) - np.pi / 2, rel=0.01)


def test_an_ideal_check_valve_holds_in_steady_state_and_traps_a_surge():
    tables = plain_line() | {"check_valves": {"check": at("5 km")}}
    result = run(tables, 40, closure())
    assert trace(result, "check.downstream", "flow").min() == 0
    assert trace(result, "end.upstream")[-1] == pytest.approx(38.5 * BAR)
    tables["check_valves"]["check"]["direction"] = "backward"
    assert steady(tables).pressure.sel(probe=["check.upstream", "check.downstream"]).values == pytest.approx(
        [29 * BAR, 30 * BAR]
    )


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        (
            {"vessels": {"V": at("1 km", volume="5 m3", gas_volume="6 m3")}},
            r"vessels\.V\.gas_volume: 6 m3 leaves no liquid",
        ),
        (
            {"switches": {"S": {"probe": "end.upstrem", "above": "1 bar", "events": []}}},
            r'switches\.S\.probe: .*did you mean "end.upstream"',
        ),
        (
            {"switches": {"S": {"probe": "end.upstream", "above": "1 bar", "events": [{"trip": "SP9"}]}}},
            r'switches\.S\.events\[0\]\.trip: .*"SP9"',
        ),
        (
            {"reliefs": {"R": at("1 km", set_pressure="40 bar", kv=1, tank="sump")}},
            r'reliefs\.R\.tank: there is no tank "sump"',
        ),
        (
            {"reliefs": {"R": at("1 km", set_pressure="40 bar", kv=1, sense="end.upstream")}},
            r'reliefs\.R\.sense: does not apply to type = "spring"',
        ),
        (
            {"reliefs": {"R": at("1 km", set_pressure="40 bar", kv=1, type="nitrogen")}},
            "needs gas_volume and swept_volume",
        ),
        (
            {"surge_tanks": {"T": at("1 km", diameter="1 m", top="5 m", bottom="6 m")}},
            r"surge_tanks\.T\.top: is not above the bottom",
        ),
        ({"surge_tanks": {"T": at("1 km", diameter="1 m", top="50 m")}}, r"surge_tanks\.T\.top: .* would overflow"),
        ({"surge_tanks": {"T": at("1 km", diameter="1 m", one_way=True, level="500 m")}}, "would drain"),
        ({"surge_tanks": {"T": at("1 km", diameter="1 m", bottom="-5 m")}}, "is below the pipe"),
        ({"leaks": {"L": at("1 km", diameter="5 m")}}, "wider than the bore"),
        (
            {"valves": {"end": at("1 km", kv=1, flow="1 L/s", opening=0.5, min_opening=0.6)}},
            "min_opening: is not below opening",
        ),
    ],
)
def test_contradictory_settings_are_refused_by_name(devices, expected):
    with pytest.raises(CaseError, match=expected):
        steady(plain_line() | devices)


def test_an_air_valve_that_breaks_the_siphon_is_named():
    tables = plain_line(1) | {"air_valves": {"air": at("5 km", inflow_diameter="50 mm", outflow_diameter="0 mm")}}
    tables["lines"]["main"] = pipe("tank", "outlet", profile=profile((0, 0), (5, 15), (10, 0)))
    with pytest.raises(SolverError, match=r"air_valves\.air: .* breaks the siphon"):
        steady(tables)


def test_a_pilot_that_senses_beyond_a_valve_leaves_its_own_pipe_unchecked():
    pilot = at("1 km", type="pilot", sense="end.upstream", set_pressure="33 bar", kv=10)
    tables = plain_line(maop="40 bar") | {"reliefs": {"pilot": pilot}}
    assert findings(steady(tables))["relief_setting", "pilot"].passed is True
    tables["valves"]["block"] = at("5 km", kv=1e5)
    assert findings(steady(tables))["relief_setting", "pilot"].passed is None
