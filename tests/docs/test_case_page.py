"""docs/case.md names every key with its true default, and its examples do what it says."""

import json
import math
import tomllib
from typing import Annotated

import numpy as np
import pytest
from fluids.friction import Colebrook
from pydantic import TypeAdapter

import oleoduc
from oleoduc.case.schema.installation import ENTRIES, Fluid, Limits
from support.manual import blocks, code, rows, section
from validation.problems import ROOT

PAGE = "docs/case.md"
EXAMPLE, *FRAGMENTS = blocks(PAGE, "toml")
SCHEMA = json.loads((ROOT / "docs/case.schema.json").read_text(encoding="utf-8"))
PLACING, STORES = "Placing devices", "vessels, surge_tanks and air_valves"
TREATMENTS = "heaters and drag_reducers"
# The sections in which a reader would look for the keys of each table of the schema.
SECTIONS = {
    "Accepted": ["accepted"],
    "AirValve": [STORES, PLACING],
    "CharacteristicPoint": ["valves"],
    "CheckValve": ["check_valves", PLACING],
    "ClosurePoint": ["check_valves"],
    "Condition": ["switches"],
    "CurveLiquid": ["pumps"],
    "CurvePoint": ["pumps"],
    "Batch": ["lines"],
    "DosePoint": [TREATMENTS],
    "DragReducer": [TREATMENTS, PLACING],
    "Heater": [TREATMENTS, PLACING],
    "VapourPressurePoint": ["fluid and limits"],
    "ViscosityPoint": ["fluid and limits"],
    "Event": ["Events"],
    "Fatigue": ["fatigue"],
    "FatigueCurve": ["fatigue"],
    "Fluid": ["fluid and limits"],
    "Leak": ["leaks", PLACING],
    "Leg": ["legs"],
    "Limits": ["fluid and limits"],
    "Line": ["lines"],
    "Measurement": ["Field data"],
    "Node": ["nodes"],
    "Parcel": ["programme"],
    "Programme": ["programme"],
    "TorquePoint": ["pumps"],
    "Probe": [PLACING],
    "ProfilePoint": ["lines"],
    "PumpType": ["pumps"],
    "Reading": ["Field data"],
    "Relief": ["reliefs and tanks", PLACING],
    "Report": ["report"],
    "Restart": ["restart"],
    "Sample": ["scenarios"],
    "Scenario": ["scenarios"],
    "Section": ["lines"],
    "ShutIn": ["shut_in", PLACING],
    "Spill": ["spill"],
    "Station": ["stations", "Set-points", PLACING],
    "SurgeTank": [STORES, PLACING],
    "SuterPoint": ["pumps"],
    "Switch": ["switches"],
    "TableRow": ["Events"],
    "Tank": ["reliefs and tanks"],
    "Valve": ["valves", "Set-points", PLACING],
    "Vessel": [STORES, PLACING],
}


def text_about(table):
    return "".join(section(PAGE, heading) for heading in SECTIONS[table])


def keys_in(text):
    return {span.partition(" = ")[0] for span in code(text)}


@pytest.fixture
def extended(tmp_path):
    """The example with the first fragment that holds some text laid over it."""
    (tmp_path / "case.toml").write_text(EXAMPLE, encoding="utf-8")

    def load(text, overrides=None):
        fragment = tomllib.loads(next(block for block in FRAGMENTS if text in block))
        return oleoduc.load_case(fragment | {"extends": str(tmp_path / "case.toml")}, overrides)

    return load


@pytest.mark.parametrize("table", sorted(SCHEMA["$defs"].keys() - {"TableSource"}))  # which is in tables.md
def test_every_key_is_in_its_section(table):
    assert SCHEMA["$defs"][table]["properties"].keys() - keys_in(text_about(table)) == set()


def test_every_key_of_the_top_level_is_named():
    text = (ROOT / PAGE).read_text(encoding="utf-8")
    headings = {word.strip(",") for line in text.splitlines() if line.startswith("## ") for word in line.split()}
    assert SCHEMA["properties"].keys() - keys_in(text) - headings == set()


@pytest.mark.parametrize("model", [Fluid, Limits, *ENTRIES.values()], ids=lambda model: model.__name__)
def test_the_defaults(model):
    """A default between backquotes is what the case would hold if the key were left out."""
    stated = [row for row in rows(text_about(model.__name__)) if len(row) == 3 and row[1].startswith("`")]
    for key, field in model.model_fields.items():
        if isinstance(field.default, int | float | str) and key != "direction":  # which has a paragraph instead
            read = TypeAdapter(Annotated[field.annotation, *field.metadata, None]).validate_python
            written = [tomllib.loads(f"x = {code(row[1])[0]}")["x"] for row in stated if key in code(row[0])]
            assert [read(value) for value in written] == [field.default], key


def test_the_example_has_the_flow_and_the_limits_that_are_quoted():
    said = " ".join(section(PAGE, "A complete example").split())
    result = oleoduc.solve_steady(oleoduc.load_case(tomllib.loads(EXAMPLE)))
    thick, thin = (2 * 3585.274 * wall / 609.6 * 0.72 for wall in (9.52, 7.92))  # Barlow, in bar
    assert f"Its MAOP is {thick:.2f} bar, and {thin:.2f} bar where" in said
    assert np.unique(result.maop.round()) / 1e5 == pytest.approx([thin, thick])

    assert "about 1,790 m³/h" in said
    assert result.steady_flow.values * 3600 == pytest.approx(1790, abs=5)
    lost = (1790 / 600) ** 2 * 0.816e5 / (816 * 9.80665)
    for length, bore in ((100e3, 0.6096 - 2 * 0.00952), (20e3, 0.6096 - 2 * 0.00792)):
        speed = 1790 / 3600 / (math.pi / 4 * bore**2)
        lost += Colebrook(speed * bore / 3.2e-6, 0.046e-3 / bore) * length / bore * speed**2 / (2 * 9.80665)
    given = 2 * 250 + (150 - 90) + (6e5 - 3e5) / (816 * 9.80665)  # the pumps are within 1 % of their rated flow
    assert lost == pytest.approx(given, rel=0.01)


def test_the_example_runs_in_each_regime():
    case = oleoduc.load_case(tomllib.loads(EXAMPLE))
    for regime in (None, "low"):
        assert {finding.passed for finding in oleoduc.check(oleoduc.solve_steady(case, regime))} == {True}
    result = oleoduc.simulate(case, "closure")
    assert result.relief_full_lift_pressure.item() == pytest.approx(38.5e5)
    assert 35e5 < result.relief_peak_pressure.item() < 38.5e5


@pytest.mark.parametrize("fragment", FRAGMENTS, ids=lambda fragment: fragment.split()[0])
def test_each_shorter_example_can_be_laid_over_the_first(fragment, extended):
    case = extended(fragment)
    for regime in (None, *case.regimes):
        findings = oleoduc.check(oleoduc.solve_steady(case, regime))
        assert [each.passed for each in findings if each.check == "steady_pressure"] == [True]


@pytest.mark.parametrize("fragment", blocks("docs/liquids.md", "toml"), ids=lambda fragment: fragment.split()[0])
def test_each_example_of_the_page_on_liquids_raises_the_flow(fragment, tmp_path):
    """Gasoline, heat and drag reducer all lower the friction, and the example alone carries 1,790 m3/h."""
    (tmp_path / "case.toml").write_text(EXAMPLE, encoding="utf-8")
    case = oleoduc.load_case(tomllib.loads(fragment) | {"extends": str(tmp_path / "case.toml")})
    result = oleoduc.solve_steady(case)
    assert result.steady_flow[0] * 3600 > 1795
    assert "no effect" not in result.warnings


def test_the_variant(extended):
    result = oleoduc.solve_steady(extended("without"))
    assert result.maop.max() == pytest.approx(2 * 358.5274e6 * 12.7 / 609.6 * 0.72)
    assert "PSV" not in result.device_name


def test_the_sections_overlap(extended):
    result = oleoduc.solve_steady(extended("design_factor"))
    assert result.maop.min() == pytest.approx(2 * 358.5274e6 * 7.92 / 609.6 * 0.6)


def test_the_set_point_and_the_regimes(extended):
    held = oleoduc.solve_steady(extended("suction_pressure"))
    assert held.pressure.sel(probe="SP1.discharge") == pytest.approx(40e5, rel=1e-5)
    assert oleoduc.solve_steady(extended("night"), "night").steady_flow.values == pytest.approx(900 / 3600)
    at_rest = oleoduc.solve_steady(extended("at_rest"), "at_rest")
    assert at_rest.pressure.sel(probe="PSV.inlet") == pytest.approx(5e5 + 816 * 9.80665 * (310 - 90))


def test_the_closure_in_two_stages(extended):
    opening = oleoduc.simulate(extended("two_stage"), "two_stage_closure").valve_opening.sel(valve="inlet")
    assert np.interp([4, 10, 15, 55, 96], opening.time, opening) == pytest.approx([1, 0.6, 0.2, 0.1, 0], abs=0.01)


def test_each_event_of_the_table_is_logged(extended):
    examples = [code(row[0])[0] for row in rows(section(PAGE, "Events"))[1:]]
    events = [tomllib.loads(f"x = {text}")["x"] | {"time": f"{n + 1} s"} for n, text in enumerate(examples)]
    added = {
        "leaks.hole": {"line": "main", "at": "30 km", "diameter": "20 mm"},
        "scenarios.all": {"duration": "10 s", "events": events},
    }
    result = oleoduc.simulate(extended("suction_pressure", added), "all")
    logged = set(zip(result.event_time.values.round().tolist(), result.event_device.values.tolist(), strict=True))
    assert {(n + 1, next(iter(event.values()))) for n, event in enumerate(events)} <= logged


def test_the_title_block_is_inherited_unless_it_is_dropped(tmp_path):
    block = next(fragment for fragment in FRAGMENTS if fragment.startswith("[report]"))
    (tmp_path / "case.toml").write_text(f"{EXAMPLE}\n{block}", encoding="utf-8")

    def stored(**keys):
        case = oleoduc.load_case({"extends": str(tmp_path / "case.toml"), **keys})
        return json.loads(oleoduc.solve_steady(case).attrs["case"]).get("report")

    assert stored() == tomllib.loads(block)["report"] | {"date": "2027-01-31"}
    assert stored(without=["report"]) is None
