"""Mass and standard flows, the oilfield's multiples, Saybolt seconds and survey stations."""

import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError
from oleoduc.case.actions import resolve
from oleoduc.case.load import Selection, read_document
from oleoduc.case.quantities import units
from oleoduc.case.schema.economics import Costs, Terminal
from oleoduc.messages.notes import Notes
from oleoduc.studies.operation.results import asked_flow
from oleoduc.studies.surge.sizing import Sizing
from oleoduc.studies.surge.sweeping import Sweep

pytestmark = pytest.mark.usefixtures("every_error_in_french")
FOOT, POUND, GALLON, DAY = 0.3048, 0.45359237, 0.003785411784, 86_400
BARREL, YEAR = 42 * GALLON, 365.25 * DAY
OUTFLOW = "nodes.terminal.outflow"


def selected(file, changes, **which):
    return Selection(oleoduc.load_case(file, changes), **which)


@pytest.mark.parametrize(
    ("spellings", "size"),
    [
        ("bpd BOPD b/d BPD bbls/day bbl/D", BARREL / DAY),
        ("kb/d kbd KBPD kbopd kbbls/d", 1e3 * BARREL / DAY),
        ("MMbbl/d MMBPD mmb/d MMbopd", 1e6 * BARREL / DAY),
        ("bph BPH", BARREL / 3600),
        ("bpm", BARREL / 60),
        ("MGD MMgal/d", 1e6 * GALLON / DAY),
        ("e3m3/d ML/d ML/D MLD", 1e3 / DAY),
        ("m3/an m3/y m3/year", 1 / YEAR),
    ],
)
def test_multiples(spellings, size):
    for unit in spellings.split():
        assert units.to_si(f"3 {unit}", units.FLOW) == pytest.approx(3 * size, rel=1e-9), unit


@pytest.mark.parametrize(
    ("spellings", "size"),
    [
        ("t/h, T/H, tonnes/hr, tonnes per hour, metric tons/h, te/h", 1000 / 3600),
        ("t/d, t/j, tonne/jour", 1000 / DAY),
        ("Mt/year, Mt/an, Mt/a, Mtpa, MMTPA, million t/y", 1e9 / YEAR),
        ("kg/h, KG/HR", 1 / 3600),
        ("lb/h, lbm/hr, lbs/h", POUND / 3600),
        ("klb/h, short tons/h", None),
    ],
)
def test_mass_flows(spellings, size):
    for unit in spellings.split(", "):
        expected = size or {"k": 1000, "s": 2000}[unit[0]] * POUND / 3600
        assert units.to_rate(f"3 {unit}") == (pytest.approx(3 * expected, rel=1e-9), None), unit


@pytest.mark.parametrize(("seconds", "cst"), [(32, 1.81), (58.8, 10), (97.8, 20), (463.5, 100), (4632, 1000)])
def test_saybolt_seconds_follow_astm_d2161(seconds, cst):
    assert units.to_viscosity(f"{seconds} SSU") == (pytest.approx(cst * 1e-6, rel=0.01 if cst < 2 else 2e-3), False)


@pytest.mark.parametrize(
    ("spellings", "metres"),
    [
        ("STA 123+45; sta123+45; Station 123 + 45; Stn: 123+45 ft; 123+45'; 123+45ft; 123+45 FEET", 12_345 * FOOT),
        ("Sta. 123+45.67; STA 123+45,67", 12_345.67 * FOOT),
        ("-0+50 ft; STA -0+50; STA \u22120+50", -50 * FOOT),
        ("MP 12.5; M.P. 12.5; Milepost 12,5; mile 12.5; MP12.5", 12.5 * 5280 * FOOT),
        ("PK 189+810; P.K. 189+810; STA 189+810; K189+810; CH 189+810; 189+810 m; KP 189.81 km", 189_810),
        ("-0+050; PK -0+050", -50),
    ],
)
def test_chainages(spellings, metres):
    for text in spellings.split("; "):
        assert units.to_si(text, units.LENGTH) == pytest.approx(metres), text


@pytest.mark.parametrize(
    "text",
    [
        "PK 12+34",
        "PK 12+34 ft",
        "STA 12+345 ft",
        "STA 12+34 m",
        "STA 123",
        "MP 1+20",
        "MP-5",
        "MP.5",
        "PK 1,250",
        "-0+50",
    ],
)
def test_a_station_is_never_taken_for_a_post(text):
    with pytest.raises(ValueError, match="write"):
        units.to_si(text, units.LENGTH)


@settings(max_examples=40)
@given(st.integers(0, 10**7))
def test_a_station_is_its_digits_in_feet_and_a_post_in_metres(count):
    assert units.to_si(f"STA {count // 100}+{count % 100:02}", units.LENGTH) == pytest.approx(count * FOOT)
    assert units.to_si(f"PK {count // 1000}+{count % 1000:03}", units.LENGTH) == pytest.approx(count)


def test_a_mass_flow_takes_the_liquid_of_each_regime(hill_file, assert_french):
    changes = {OUTFLOW: "1200 t/h", "regimes.heavy": {"fluid": {"density": "900 kg/m3"}}, "title": "1200 t/h"}
    case = pickle.loads(pickle.dumps(oleoduc.load_case(hill_file, changes)))
    for regime, density in ((None, 816), ("heavy", 900)):
        result = oleoduc.solve_steady(case, regime)
        assert result.steady_flow.values[-1] * density == pytest.approx(1.2e6 / 3600)
        (conversion,) = Selection(case, regime).conversions
        assert (conversion.key, conversion.liquid.density) == (OUTFLOW, density)
    assert oleoduc.solve_steady(oleoduc.load_case(json.loads(result.attrs["case"]))).equals(result)
    assert Selection(case).warnings == []
    assert Selection(case).assumptions == [
        f'{OUTFLOW}: "1200 t/h" is taken as 1470.6 m3/h, for a density of 816 kg/m3.'
    ]
    assert_french(*Selection(case).assumptions)


def test_a_standard_flow_is_expanded(hill_file, assert_french):
    # Table 54A, for 850 kg/m3 at 15 °C: exp(-x (1 + 0.8 x)) with x = 25 K * 613.9723 / 850² is 0.97863.
    warm = {"fluid.density": f"{850 * 0.97863} kg/m3", "fluid.temperature": "40 degC"}
    chosen = selected(hill_file, warm | {OUTFLOW: "1800 Sm3/h"})
    assert chosen.installation.nodes["terminal"].outflow == pytest.approx(0.5 / 0.97863, rel=2e-5)
    assert "at 15 °C is taken as 1839.3 m3/h at 40 °C" in chosen.assumptions[0]
    assert_french(*chosen.assumptions)
    at_base = selected(hill_file, {"fluid.temperature": "60 degF", OUTFLOW: "86.4 kstb/d"})
    assert at_base.installation.nodes["terminal"].outflow == pytest.approx(BARREL)


def test_events_switches_and_columns(hill_file):
    hill_file.with_name("pump.csv").write_text("flow [t/h],head [m]\n0,300\n816,280\n1632,220\n")
    table = [{"time": "1 s", "value": "408 kg/s"}, {"time": "2 s", "value": "900 Sm3/h"}]
    changes = {
        OUTFLOW: "1000 m3/h",
        "scenarios.closure.events": [{"time": "1 s", "node": "terminal", "table": table}],
        "switches.low": {"probe": "summit", "below": "81.6 kg/s", "events": [{"node": "terminal", "to": "0 t/h"}]},
    }
    chosen = selected(hill_file, changes, scenario="closure")
    case = chosen.installation
    assert [point.flow * 3600 for point in case.pumps["mainline"].curve] == pytest.approx([0, 1000, 2000])
    assert [move.to for move in resolve(case.scenarios["closure"].events[0], case).moves] == pytest.approx([0.5, 0.25])
    assert case.switches["low"].below == (pytest.approx(0.1), "m3/s")
    assert [conversion.key for conversion in chosen.conversions] == [
        *(f"pumps.mainline.curve[{row}].flow" for row in range(3)),
        "switches.low.below",
        "switches.low.events[0].to",
        *(f"scenarios.closure.events[0].table[{row}].value" for row in range(2)),
    ]
    assert len(Selection(chosen.case, "low").conversions) == 5


def test_a_curve_in_tonnes_holds_for_one_liquid(hill_file, assert_french):
    hill_file.with_name("pump.csv").write_text("flow [t/h],head [m]\n0,300\n816,280\n1632,220\n")
    (warning,) = selected(hill_file, {"regimes.low.fluid.density": "900 kg/m3"}).warnings
    assert "its curve shifts" in warning
    assert_french(warning)


def test_a_reading_is_converted_with_its_own_density(hill_file):
    row = {"flow": "900 kg/s", "suction": "1 bar", "discharge": "2 bar"}
    log = (
        selected(hill_file, {"stations.SP1.log": [row | {"density": "900 kg/m3"}, row]})
        .installation.stations["SP1"]
        .log
    )
    assert [reading.flow for reading in log] == pytest.approx([1, 900 / 816])


def test_a_faulty_fluid_is_the_only_fault(hill_file):
    with pytest.raises(CaseError) as error:
        oleoduc.load_case(hill_file, {OUTFLOW: "1200 t/h", "fluid.density": 816})
    assert len(str(error.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("key", "text", "kept", "readings"),
    [
        ("reliefs.PSV.tank", "50 Mgal", 50e6 * GALLON, '"50 thousand gal" or "50 million gal"'),
        ("fluid.density", "0.85 ton/m3", 0.85 * 2000 * POUND, '"0.85 t/m3" or "0.85 short_ton/m3"'),
        (OUTFLOW, "5 Mgal/d", 5e6 * GALLON / DAY, '"5 thousand gal/d" or "5 million gal/d"'),
    ],
)
def test_what_the_first_release_read_keeps_its_value_with_a_warning(
    hill_file, assert_french, key, text, kept, readings
):
    chosen = selected(hill_file, {key: text})
    value = chosen.installation
    for step in key.split("."):
        value = value[step] if isinstance(value, dict) else getattr(value, step)
    assert value == pytest.approx(kept)
    (warning,) = chosen.warnings
    assert warning.startswith(f'{key}: "{text}" is ambiguous')
    assert readings in warning
    assert_french(warning)


def test_the_flows_that_a_study_is_given(hill_file):
    changes = {OUTFLOW: "1000 m3/h", "regimes.low.fluid.density": "900 kg/m3", "scenarios.rest": {"duration": "1 s"}}
    case, notes = oleoduc.load_case(hill_file, changes), Notes()
    assert asked_flow("450 kg/s", Selection(case, "low"), notes) == pytest.approx(0.5)
    assert asked_flow("5 Mgal/d", Selection(case), notes) == pytest.approx(5e6 * GALLON / DAY)
    assert (len(notes.estimates), len(notes.warnings)) == (1, 1)

    def search_range(*scenarios):
        return Sizing(case, "flow", "terminal", scenarios, False, None, True)._search_range(["450 t/h", "900 t/h"])

    assert search_range("closure") == pytest.approx([500, 1000])
    with pytest.raises(CaseError, match="no single liquid"):
        search_range("closure", "rest")
    for ends, unit, low, high in (
        (["360 t/h", "200 kg/s"], "kg/s", 100, 200),
        (["1 kstb/d", "2000 stb/d"], "stb/d", 1e3, 2e3),
    ):
        sweep = Sweep(case, {OUTFLOW: ends}, ["steady"], 3, 0)
        (axis,) = sweep._axes
        assert axis.unit == unit
        assert all(low <= value <= high for value in axis.values)
        assert not any(sweep._fault(OUTFLOW, setting) for setting in axis.settings)


def test_other_files_take_the_liquid_that_they_name(hill_file):
    hill_file.write_text(hill_file.read_text().replace("[regimes.low]", '[regimes.low]\nfluid.density = "900 kg/m3"'))
    costs = {"format": 1, "power": "1 MW", "flow": "450 kg/s", "tariff": {"price_per_kwh": 0.1}}
    assert read_document(costs | {"case": str(hill_file), "regime": "low"}, Costs).flow == pytest.approx(0.5)
    result = oleoduc.estimate_cost(costs | {"case": str(hill_file), "days_a_year": 100})
    assert float(result.yearly_volume) == pytest.approx(450 / 816 * 100 * DAY)
    assert "816 kg/m3" in result.attrs["estimates"]

    stock = {"initial": "1 kt", "min": "0 t", "max": "2 kt"}
    regimes = {"on": {"flow": "400 kg/s", "power": "1 MW"}}
    terminal = {"format": 1, "density": "800 kg/m3", "demand": [], "stock": stock, "regimes": regimes}
    assert read_document(terminal, Terminal).regimes["on"].flow == pytest.approx(0.5)
    with pytest.raises(CaseError, match="name a case"):
        read_document(terminal, Terminal, {"regimes.on.flow": "1800 Sm3/h"})
