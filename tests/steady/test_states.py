"""Check valves that shut, tight valves, and refusals that name their cause."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oleoduc import SolverError
from validation.problems import (
    AREA,
    BAR,
    CRUDE,
    DENSITY,
    LOSS,
    VAPOUR,
    WEIGHT,
    at,
    parabolic_pump,
    pipe,
    profile,
    pumped_line,
    run,
    steady,
)

HILL = profile((0, 0), (5, 200), (10, 0))


def flow(result, line="main"):
    return result.steady_flow.values[result.line == line][0]


def network(nodes, lines, **devices):
    lines = {name: pipe(*ends, friction_factor=0.02) for name, ends in lines.items()}
    return {"format": 1, "fluid": dict(CRUDE), "nodes": nodes, "lines": lines, **devices}


def side_by_side(speed, **keys):
    """Two stations share a draw of 0.1 m3/s. Alone, X gives 275 m less the friction of its line."""
    return network(
        {"tank": {"pressure": "5 bar"}, "town": {"outflow": "0.1 m3/s"}},
        {"x": ("tank", "town"), "y": ("tank", "town")},
        pumps={"type": parabolic_pump()},
        stations={"X": at("1 km", "x", pump="type"), "Y": at("1 km", "y", pump="type", speed=f"{speed} rpm", **keys)},
    )


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(2600, 3000))
def test_a_station_delivers_only_if_its_shut_off_head_opens_its_check_valve(speed):
    result = steady(side_by_side(speed))
    is_weak = 300 * (speed / 3000) ** 2 < 275 - LOSS * 0.1**2
    assert flow(result, "x") + flow(result, "y") == pytest.approx(0.1)
    assert flow(result, "y") == 0 if is_weak else flow(result, "y") > 0
    assert ("Station Y is too weak" in result.warnings) == is_weak


@pytest.mark.parametrize(
    "keys", [{}, {"flow": "0.05 m3/s"}, {"discharge_pressure": "22 bar"}, {"running": 2, "arrangement": "parallel"}]
)
def test_a_transient_starts_flat_from_a_weak_station(keys):
    result = run(side_by_side(2400, **keys), 30)
    assert "Station Y is too weak" in result.warnings
    assert result.pump_head.sel(pump="X/1").values == pytest.approx(275, rel=1e-5)
    assert abs(result.pump_flow.sel(pump="Y/1")).max() == 0
    assert (result.max_pressure - result.min_pressure).max() < 1


def test_a_lone_weak_station_leaves_the_line_at_the_pressure_downstream():
    result = steady(pumped_line(delivery=40, friction_factor=0.02))
    assert result.steady_pressure.values[1:] == pytest.approx(40 * BAR)
    assert f"300.0 m of head at zero flow, against {35 * BAR / WEIGHT:.1f} m" in result.warnings


@pytest.mark.parametrize("order", list(permutations(["low", "lower", "out"])))
def test_the_order_of_check_valves_cuts_off_no_zone(order):
    nodes = {name: {"pressure": f"{bar} bar"} for name, bar in {"a": 10, "b": 8, "high": 30}.items()}
    ends = {"low": ("a", "zone"), "lower": ("b", "zone"), "out": ("zone", "high")}
    tables = network(
        nodes | {"zone": {"outflow": "0.02 m3/s"}},
        {name: ends[name] for name in order},
        check_valves={f"{name}_check": at("5 km", name) for name in order},
    )
    result = steady(tables)
    assert [flow(result, name) for name in ends] == pytest.approx([0.02, 0, 0])


@pytest.mark.parametrize("loss", [2e5, 1e7])
def test_a_tight_valve_takes_its_share(loss):
    tables = network(
        {"tank": {"pressure": "30 bar"}, "town": {"outflow": "0.1 m3/s"}},
        {"main": ("tank", "town"), "side": ("tank", "town")},
        valves={"tight": at("5 km", "side", loss_coefficient=loss)},
    )
    ratio = np.sqrt(1 + loss * DENSITY / (2 * AREA**2) / (WEIGHT * LOSS))
    assert flow(steady(tables), "side") == pytest.approx(0.1 / (1 + ratio))


def meshed(seed):
    """Two reservoirs and a few draws, joined at random by lines with tight valves, check valves and so on."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 10))
    nodes = {f"n{n}": {"pressure": f"{random.uniform(20, 50)} bar"} for n in range(2)}
    nodes |= {f"n{n}": {"outflow": f"{10 ** random.uniform(-1.5, 1)} L/s"} for n in range(2, count)}
    ends = [(random.integers(n), n) for n in range(1, count)]
    ends += [random.choice(count, 2, replace=False) for _ in range(random.integers(1, 5))]
    tables = network(nodes, {}, valves={}, check_valves={}, stations={}, pumps={"p": parabolic_pump()})
    for number, (start, end) in enumerate(ends):
        line, length, bore = f"l{number}", f"{10 ** random.uniform(1, 3.5)} m", f"{random.uniform(0.1, 0.6)} m"
        tables["lines"][line] = pipe(f"n{start}", f"n{end}", length, hazen_williams=110, bore=bore)
        name, place, draw = f"on_{line}", at("5 m", line), random.random()
        if draw < 0.25:
            tables["valves"][name] = place | {"loss_coefficient": 10 ** random.uniform(4, 7)}
        elif draw < 0.5:
            tables["check_valves"][name] = place
        elif draw < 0.58:
            tables["stations"][name] = place | {"pump": "p", "speed": f"{random.uniform(1000, 3000)} rpm"}
            if random.random() < 0.4:
                tables["stations"][name]["discharge_pressure"] = f"{random.uniform(25, 50)} bar"
        elif draw < 0.66:
            set_point = f"{random.uniform(15, 45)} bar"
            tables["valves"][name] = place | {"loss_coefficient": 5, "downstream_pressure": set_point}
    return tables


# On the first four, halving steps by the norm alone stalls. On the others, a valve that shuts cuts off a zone.
@pytest.mark.parametrize("seed", [7, 50, 135, 152, 2, 6, 17, 52])
def test_a_meshed_network_balances_and_its_check_valves_agree(seed):
    tables = meshed(seed)
    result = steady(tables)
    for name, node in list(tables["nodes"].items())[2:]:
        signs = {line: (keys["to"] == name) - (keys["from"] == name) for line, keys in tables["lines"].items()}
        arriving = sum(sign * flow(result, line) for line, sign in signs.items())
        assert 1e3 * arriving == pytest.approx(float(node["outflow"].split()[0]))
    for valve in tables["check_valves"].values():
        before, after = result.steady_pressure.values[(result.line == valve["line"]) & (result.chainage == 5)]
        through = flow(result, valve["line"])
        assert before == pytest.approx(after) if through > 1e-9 else through > -1e-9 and before < after + 0.01


def refusal(tables):
    with pytest.raises(SolverError) as caught:
        steady(tables)
    return str(caught.value)


def drawn(**devices):
    nodes = {"tank": {"pressure": "10 bar"}, "town": {"outflow": "0.1 m3/s"}}
    return network(nodes, {"main": ("tank", "town")}, **devices)


@pytest.mark.parametrize("friction", [0, 0.02])
@pytest.mark.parametrize("place", ["0.1 km", "0.2 km"])
def test_too_high_a_suction_lift_is_named(friction, place):
    tables = pumped_line(0, 5, profile=profile((0, 0), (0.1, 12), (10, 0)), friction_factor=friction)
    tables["stations"]["SP"]["at"], tables["atmosphere"] = place, "1 atm"
    said = refusal(tables)
    assert 'the suction of station "SP"' in said
    assert f"is 12.00 m, and {-VAPOUR / WEIGHT:.2f} m is the most" in said


def test_a_set_point_that_an_imposed_flow_defeats_is_named():
    said = refusal(drawn(valves={"v": at("5 km", kv=5000, upstream_pressure="9.9 bar")}))
    assert 'valve "v" cannot hold its upstream_pressure of 9.90 bar' in said
    assert f"gives {10 - WEIGHT * LOSS * 0.1**2 / 2 / BAR:.2f} bar" in said
    said = refusal(drawn(valves={"v": at("5 km", kv=5000, flow="300 m3/h")}))
    assert 'valve "v" cannot hold its flow of 300 m3/h' in said
    assert "gives 360 m3/h" in said


def test_the_device_that_starves_a_line_is_named():
    tables = drawn(valves={"v": at("1 km", kv=5000, downstream_pressure="1 bar")})
    tables["lines"]["main"] = pipe("tank", "town", profile=profile((0, 0), (2, 0), (10, 50)), friction_factor=0.02)
    assert 'without the set-points of valve "v"' in refusal(tables)
    assert 'valve "v" would take 85.0 bar' in refusal(drawn(valves={"v": at("5 km", kv=36)}))
    assert 'backwards through check valve "c"' in refusal(drawn(check_valves={"c": at("5 km", direction="backward")}))


def test_a_line_at_rest_is_pointed_to_shut_in():
    tables = pumped_line(delivery=2, station={"running": 0}, profile=HILL, friction_factor=0.02)
    tables["valves"] = {"end": at("10 km", kv=1000, opening=0)}
    assert "[shut_in]" in refusal(tables)
    tables |= {"shut_in": {"packed": at("2.5 km", pressure="1 bar")}, "atmosphere": "1 atm"}
    said = refusal(tables)
    assert "shut_in.packed.pressure" in said
    assert f"above {(100 * WEIGHT + VAPOUR) / BAR:.2f} bar" in said
    tables["shut_in"]["packed"]["pressure"] = "10 bar"
    assert steady(tables).steady_pressure.max() == pytest.approx(10 * BAR + 100 * WEIGHT)


def test_only_the_pumps_before_a_summit_are_blamed_for_it():
    tables = pumped_line(delivery=2, profile=profile((0, 0), (5, 400), (10, 0)), friction_factor=0.02)
    tables["stations"]["beyond"] = at("9 km", pump="type")
    assert "the pumps of SP cannot" in refusal(tables)
