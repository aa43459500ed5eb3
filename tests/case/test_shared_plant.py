"""The cases of a study share all but their scenarios. Each must be what it would be if it were read alone."""

import json
import pickle

import pytest

import oleoduc
from oleoduc.case.load import Case, Selection, case_from_json
from oleoduc.errors import CaseError
from validation.problems import CRUDE, at, pipe

PLANT = {
    "format": 1,
    "fluid": CRUDE,
    "nodes": {"a": {"inflow": "900 t/h"}, "b": {"pressure": "9 bara", "elevation": "1500 m"}},
    "lines": {"main": pipe("a", "b", "4 km", roughness="9 mm", maop="200 bar")},
    "valves": {"end": at("4 km", kv=3000)},
    "reliefs": {"PSV": at("2 km", set_pressure="150 bar", kv=100)},
    "regimes": {"light": {"fluid": {"density": "700 kg/m3"}}},
}
SHUT = {"time": "1 s", "valve": "end", "to": 0.0, "over": "2 s"}
SCENARIOS = [
    {"events": [SHUT]},
    {"events": [SHUT], "out_of_service": ["PSV"]},
    {"events": [SHUT], "regime": "light"},
    {"events": [SHUT], "friction": "steady"},
    {"events": [{"time": "1 s", "node": "b", "to": "12 bara"}]},
    {"events": [{"time": "1 s", "node": "a", "to": "500 t/h"}]},
    {"events": [{"time": "1 s", "node": "a", "to": "500 t/h"}], "regime": "light"},
]


def tables_with(scenario, name="run"):
    return PLANT | {"scenarios": {name: {"duration": "6 s", "time_step": "0.1 s"} | scenario}}


def test_runs_that_share_a_plant_give_what_each_gives_alone():
    for scenario in SCENARIOS * 2:
        tables = tables_with(scenario)
        shared, alone = case_from_json(json.dumps(tables), "case.toml"), Case(tables, "case.toml", [])
        result = oleoduc.simulate(shared, "run")
        assert result.identical(oleoduc.simulate(alone, "run"))
        assert Selection(shared, scenario="run").conversions == Selection(alone, scenario="run").conversions
        for variable in result.data_vars.values():  # which must not reach the next result
            if variable.dtype == float and variable.values.flags.writeable:
                variable.values[...] = -1


@pytest.mark.parametrize(
    "tables",
    [
        tables_with({"events": [SHUT | {"valve": "ned"}]}),
        tables_with({"events": [SHUT], "duration": "6 bar"}),
        tables_with({"events": [SHUT], "regime": "heavy"}),
        tables_with({"events": [SHUT], "out_of_service": ["PRV"]}),
        tables_with({"events": [SHUT]}, "steady"),
        tables_with({"events": [SHUT | {"to": 2}]}) | {"title": 3},
    ],
)
def test_its_faults_are_those_of_the_whole(tables):
    with pytest.raises(CaseError) as alone:
        Case(tables, "case.toml", [])
    with pytest.raises(CaseError) as shared:
        case_from_json(json.dumps(tables), "case.toml")
    assert str(shared.value) == str(alone.value)


def test_a_case_that_has_been_run_can_be_pickled():
    result = oleoduc.simulate(case := oleoduc.load_case(tables_with(SCENARIOS[0])), "run")
    assert oleoduc.simulate(pickle.loads(pickle.dumps(case)), "run").identical(result)
