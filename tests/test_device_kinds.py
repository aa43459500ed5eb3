"""A kind of device is declared once. Every layer must then handle it, or one of these fails."""

import numpy as np
import pytest

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.case.outages import protection_names
from oleoduc.case.schema.installation import KINDS
from oleoduc.transient.devices import FAMILIES, FAMILY_OF
from validation.problems import CRUDE, at, pipe

SAMPLES = {
    "stations": at("2 km", pump="small", recycle=True),
    "valves": at("2 km", kv=3000),
    "check_valves": at("2 km"),
    "reliefs": at("2 km", set_pressure="31 bar", kv=100),
    "vessels": at("2 km", volume="10 m3", gas_volume="5 m3"),
    "surge_tanks": at("2 km", diameter="2 m"),
    "air_valves": at("2 km", inflow_diameter="50 mm", outflow_diameter="5 mm"),
    "leaks": at("2 km", diameter="10 mm"),
    "heaters": at("2 km", temperature="18 degC"),
    "drag_reducers": at("2 km", reduction=0.2),
    "shut_in": None,  # it needs a line of its own: see test_steady.py
    "switches": {"probe": "end.upstream", "above": "90 bar", "events": [{"valve": "end", "to": 0.0}]},
    "probes": at("2 km"),
    "legs": {"line": "main", "from": "2 km", "to": "2.1 km"},  # see test_forces.py
}
# Results store these, so none can change.
STORED_NAMES = {"station", "valve", "check valve", "relief", "vessel", "surge tank", "air valve", "leak"}
STORED_NAMES |= {"heater", "drag reducer"}
DEVICES = [table for table, kind in KINDS.items() if kind.symbol]


def case_with(table, **scenario):
    tables = {
        "format": 1,
        "fluid": CRUDE,
        "nodes": {"a": {"pressure": "30 bar"}, "b": {"pressure": "28 bar"}},
        "lines": {"main": pipe("a", "b", "4 km", roughness="0.05 mm", maop="60 bar")},
        "pumps": {
            "small": {
                "speed": "1450 rpm",
                "flow": "1500 m3/h",
                "head": "30 m",
                "efficiency": 0.8,
                "min_flow": "300 m3/h",
            }
        },
        "valves": {"end": at("4 km", kv=3000)},
    }
    tables[table] = tables.get(table, {}) | {"X": SAMPLES[table]}
    moved = {"leaks": {"leak": "X"}, "valves": {"valve": "X", "to": 0.5, "over": "2 s"}}
    event = {"time": "1 s"} | moved.get(table, {"valve": "end", "to": 0.0, "over": "2 s"})
    return oleoduc.load_case(tables | {"scenarios": {"run": {"duration": "10 s", "events": [event], **scenario}}})


def test_each_kind_has_a_sample_here_and_keeps_its_stored_name():
    assert SAMPLES.keys() == KINDS.keys()
    assert {KINDS[table].name for table in DEVICES} >= STORED_NAMES


@pytest.mark.parametrize("table", DEVICES)
def test_both_solvers_list_it_probe_it_and_trace_it(table):
    kind, case = KINDS[table], case_with(table)
    assert FAMILY_OF[kind] in FAMILIES
    for result in (oleoduc.solve_steady(case), run := oleoduc.simulate(case, "run")):
        assert result.device_kind.values[result.device_name == "X"].tolist() == [kind.name]
        assert {f"X{ending}" for ending in kind.probes} <= set(result.probe.values)
    for trace in kind.traces:
        assert run[trace.variable].dims[1] == "time"
        assert np.isfinite(run[trace.variable]).all()
        assert any(name.startswith("X") for name in run[run[trace.variable].dims[0]].values)
    assert kind.variables.keys() <= run.variables.keys()


@pytest.mark.parametrize("table", DEVICES)
def test_the_figures_show_it(table):
    kind, run = KINDS[table], oleoduc.simulate(case_with(table), "run")
    legend = [text.get_text().lower() for each in oleoduc.plot_gradient(run).legends for text in each.texts]
    assert kind.noun in legend
    labels = [axes.get_ylabel().replace("\n", " ") for axes in oleoduc.plot_traces(run).axes]
    assert [trace.label for trace in kind.traces if not any(trace.label in label for label in labels)] == []


@pytest.mark.parametrize("table", [table for table, kind in KINDS.items() if kind.protects])
def test_protection_can_be_taken_out_of_service(table):
    assert protection_names(Selection(case_with(table)).installation) == ["X"]
    without = oleoduc.simulate(case_with(table, out_of_service=["X"]), "run")
    assert "X" not in [*without.device_name.values, *without.switch.values]
    assert {f"X{ending}" for ending in KINDS[table].probes} <= set(without.probe.values)


@pytest.mark.parametrize("table", DEVICES)
def test_a_run_leaves_the_steady_state_as_it_was_for_the_next(table):
    case = case_with(table)
    assert oleoduc.simulate(case, "run").identical(oleoduc.simulate(case, "run"))
