"""States that a later event ends, what a regime leaves as it was measured, and sections that are blocked in."""

import json
import math

import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.checks.verdict import failed, verdict
from oleoduc.studies.execution.runs import Trial, tables_of
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified

BAR, HOUR, GRAVITY = 1e5, 3600, 9.80665
BORE = 0.4
AREA = math.pi * BORE**2 / 4
OIL = {"density": "850 kg/m3", "viscosity": "5 cSt", "vapour_pressure": "0.5 bara", "bulk_modulus": "1.5 GPa"}
PIPE = {"from": "a", "to": "c", "length": "8 km", "bore": "0.4 m", "wave_speed": "1000 m/s", "maop": "40 bar"}
CURVE = [
    {"flow": f"{flow} m3/h", "head": f"{head} m", "power": f"{power} kW", "npshr": "3 m"}
    for flow, head, power in [(0, 240, 200), (400, 220, 280), (800, 170, 400), (1200, 80, 450)]
]
SHUT_OFF = 4 * BAR + 850 * GRAVITY * 240


def line(nodes, pipe=(), **tables):
    main = PIPE | {"roughness": "0.046 mm"} | dict(pipe)
    return {"format": 1, "fluid": OIL, "nodes": nodes, "lines": {"main": main}} | tables


def pumped(pump=(), pipe=(), **tables):
    return line(
        {"a": {"pressure": "4 bar"}, "c": {"pressure": "12 bar"}},
        pipe,
        pumps={"P": {"speed": "1480 rpm", "curve": CURVE, "inertia": "20 kg*m2"} | dict(pump)},
        stations={"S": {"line": "main", "at": "0 km", "pump": "P"}},
        valves={"inlet": {"line": "main", "at": "8 km", "kv": 400, "fl": 0.9, "stroke_time": "200 s"}},
        **tables,
    )


def findings_of(tables, *events):
    case = oleoduc.load_case(tables | {"scenarios": {"upset": {"events": list(events)}}})
    return oleoduc.check(verified(Subject(Selection(case, scenario="upset")), Rigour(quick=True)))


def failures(tables, *events):
    return {finding.check: finding for finding in failed(findings_of(tables, *events))}


def shut_until(time):
    return {"time": "1 s", "valve": "inlet", "to": 0}, {"time": time, "valve": "inlet", "to": 1}


def test_a_pump_that_is_dead_headed_for_long_breaks_its_lasting_limits():
    tables = pumped({"min_flow": "200 m3/h"}, limits={"max_discharge": "23 bar"})
    found = failures(tables, *shut_until("30 min"))
    assert found["discharge_pressure"].value == pytest.approx(SHUT_OFF, rel=1e-4)
    assert found["pump_flow"].value == pytest.approx(0, abs=1e-6)
    assert not failures(tables, *shut_until("8 min"))


def test_a_long_time_above_the_maop_is_no_surge_unless_the_case_allows_it():
    tables = pumped(pipe={"maop": "23.5 bar"})  # the shut-off pressure is within the surge allowance
    assert failures(tables, *shut_until("70 min"))["sustained_pressure"].value == pytest.approx(SHUT_OFF, rel=1e-3)
    assert not failures(tables, *shut_until("30 min"))
    assert not failures(tables | {"limits": {"max_time_above_maop": "2 h"}}, *shut_until("70 min"))


@pytest.mark.parametrize("transits", [0.25, 2])
def test_a_reducer_that_is_lost_for_a_while_is_lost_as_far_as_the_flow_has_come(transits):
    flow = 1200 / HOUR
    tables = line({"a": {"inflow": "1200 m3/h"}, "c": {"pressure": "5 bar"}})
    untreated = oleoduc.solve_steady(oleoduc.load_case(tables)).steady_pressure.max().item() - 5 * BAR
    tables["lines"]["main"]["maop"] = f"{5 * BAR + 0.62 * untreated} Pa"
    tables["drag_reducers"] = {"D": {"line": "main", "at": "0 m", "reduction": 0.4}}
    back = {"time": f"{1 + transits * 8000 * AREA / flow} s", "start": "D"}
    found = failures(tables, {"time": "1 s", "trip": "D"}, back)["sustained_pressure"]
    assert found.value == pytest.approx(5 * BAR + untreated * (0.6 + 0.4 * min(transits, 1)), rel=1e-3)


def test_a_parcel_of_heavy_crude_is_judged_as_far_as_it_has_come():
    flow, pipe = 400 / HOUR, PIPE | {"roughness": "0.046 mm", "maop": "9 bar"}
    batch = [{"from": "0 m", "to": "1 km", "fluid": "heavy"}]
    tables = line({"a": {"inflow": "400 m3/h"}, "i": {"inflow": "0 m3/h"}, "tee": {}, "c": {"pressure": "5 bar"}})
    tables["fluids"] = {"heavy": OIL | {"density": "950 kg/m3", "viscosity": "800 cSt"}}
    tables["lines"] = {
        "main": pipe | {"to": "tee", "length": "1 km", "maop": "40 bar"},
        "spur": pipe | {"from": "i", "to": "tee", "length": "1 km", "maop": "40 bar", "batches": batch},
        "on": pipe | {"from": "tee"},
    }

    def parcel(length):
        times = {"1 s": (0, 400), f"{length * AREA / flow} s": (400, 0)}
        return [
            {"time": time, "node": node, "to": f"{to} m3/h", "over": "60 s"}
            for time, flows in times.items()
            for node, to in zip("ai", flows, strict=True)
        ]

    poiseuille = 128 * 950 * 800e-6 * flow / (math.pi * BORE**4)  # Pa/m
    darcy = 0.0198 / BORE * 850 * (flow / AREA) ** 2 / 2  # of the light oil, by Colebrook at Re 70,700
    found = failures(tables, *parcel(3800))["sustained_pressure"]
    # Its front is rounded up to the next sixteenth of the line.
    assert found.value == pytest.approx(5 * BAR + 4000 * (poiseuille + darcy), abs=0.03 * BAR)
    assert not failures(tables, *parcel(1000))


def test_a_terminal_that_stops_taking_liquid_keeps_its_limit():
    tables = line({"a": {"pressure": "16 bar"}, "c": {"outflow": "1200 m3/h"}}, limits={"max_arrival": "12 bar"})
    found = failures(tables, {"time": "1 s", "node": "c", "to": "0 m3/h", "over": "120 s"})
    assert found["arrival_pressure"].value == pytest.approx(16 * BAR)


def power(case, regime=None):
    return oleoduc.solve_steady(case, regime).pump_power.item()


def test_a_pump_takes_more_power_in_a_regime_with_a_heavier_liquid():
    heavy = {"fluid": {"density": "950 kg/m3"}}
    tables = pumped(regimes={"heavy": heavy, "retested": heavy | {"pumps": {"P": {"curve": CURVE}}}})
    tables["nodes"]["c"] = {"outflow": "800 m3/h"}
    tables["scenarios"] = {"stop": {"regime": "heavy", "events": [{"time": "1 s", "trip": "S"}]}}
    case = oleoduc.load_case(tables)
    of_study = Trial.of(case, tables_of(case), "stop").case()
    stored = oleoduc.load_case(json.loads(Selection(case, "heavy").to_json()))
    assert [power(case, "heavy"), power(of_study), power(stored)] == pytest.approx([400e3 * 950 / 850] * 3)
    assert [power(case), power(case, "retested")] == pytest.approx([400e3] * 2)


def test_a_curve_does_not_hold_for_a_regime_with_a_far_more_viscous_liquid():
    case = oleoduc.load_case(pumped(regimes={"thick": {"fluid": {"viscosity": "600 cSt"}}}))
    doubts = [each for each in oleoduc.check(oleoduc.solve_steady(case, "thick")) if each.check == "model_limit"]
    assert "600 cSt on a curve for 5 cSt" in doubts[0].message


def test_a_single_viscosity_is_an_estimate_at_the_temperature_of_a_regime():
    """An oil of 60 cSt at 50 °C has about 1,000 cSt at 5 °C, and Poiseuille then gives 16 bar."""
    cold = {"temperature": "5 degC"}
    tables = line(
        {"a": {"inflow": "400 m3/h"}, "c": {"pressure": "3 bar"}},
        {"maop": "12 bar"},
        fluid=OIL | {"density": "930 kg/m3", "viscosity": "60 cSt", "temperature": "50 degC"},
        regimes={"winter": {"fluid": cold}, "measured": {"fluid": cold | {"viscosity": "200 cSt"}}},
    )
    case = oleoduc.load_case(tables)
    verdicts = [verdict(oleoduc.check(oleoduc.solve_steady(case, regime))) for regime in (None, *case.regimes)]
    assert verdicts == ["pass", "inconclusive", "pass"]


BLOCK_IN = (
    {"time": "1 s", "valve": "b", "to": 0, "over": "60 s"},
    {"time": "90 s", "valve": "a", "to": 0, "over": "60 s"},
)


def exposed(ground="30 degC", **tables):
    return line(
        {"a": {"pressure": "8 bar", "temperature": "10 degC"}, "c": {"pressure": "5 bar"}},
        {"length": "2 km", "maop": "19 bar", "ground_temperature": ground, "heat_transfer": "5 W/m2/K"},
        fluid=OIL | {"expansion": "8.5e-4 1/K", "specific_heat": "1900 J/kg/K"},
        valves={name: {"line": "main", "at": at, "kv": 500, "fl": 0.9} for name, at in (("a", "0 km"), ("b", "2 km"))},
        **tables,
    )


def thermal_relief(tank):
    return {"TRV": {"line": "main", "at": "1 km", "set_pressure": "17 bar", "orifice": "D", "tank": tank}}


def test_a_thermal_relief_that_is_held_shut_protects_nothing():
    tables = exposed(reliefs=thermal_relief("10 m3"))
    assert not failures(tables, *BLOCK_IN)
    assert "blocked_in" in failures(tables, {"time": "0.5 s", "relief": "TRV", "to": 0}, *BLOCK_IN)


def test_the_swelling_of_a_blocked_in_section_must_fit_in_the_relief_tank():
    warming = 19.5  # K: the flowing liquid has already gained half a kelvin, on average
    swelling = 2000 * AREA * ((8.5e-4 - 3.1e-5) * warming - (17 - 8) * BAR / (850 * 1000**2))
    found = failures(exposed(reliefs=thermal_relief("1 m3")), *BLOCK_IN)
    assert found["relief_tank"].value == pytest.approx(swelling, rel=0.025)


def test_a_heater_that_is_blocked_in_must_be_tripped():
    tables = exposed("10 degC", heaters={"H": {"line": "main", "at": "100 m", "power": "1 MW"}})

    def is_doubted(*events):
        return any((each.check, each.device) == ("model_limit", "H") for each in findings_of(tables, *events))

    assert is_doubted(*BLOCK_IN)
    assert not is_doubted(*BLOCK_IN, {"time": "1 s", "trip": "H"})
    assert not is_doubted(BLOCK_IN[0])  # it is still open to its supply
