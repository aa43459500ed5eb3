"""Imported models against EPANET's own solver, which WNTR carries."""

import sys
import tomllib

import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.epanet.convert import convert
from oleoduc.case.epanet.snapshot import take_snapshot

wntr = pytest.importorskip("wntr")
pytestmark = pytest.mark.usefixtures("every_error_in_french")

# A pump of each kind of curve, a valve of each type, and each state that a pipe can be in.
TOWN = """\
[TITLE]
Town
[JUNCTIONS]
 J1 10 0
 J2 15 {q}  day
 J3 12 {q}
 J4 5 0
 J5 2 {q}
 J6 8 0
 J7 8 -{q}
 J8 6 0
 J9 4 {q}
 JA 4 0
 JB 3 {q}
 JC 9 0
 JD 9 0
 JE 7 {q}
[RESERVOIRS]
 Lake 20
 Sea 5
[TANKS]
 Tower 50 8 1 12 15 0
[PIPES]
 P1 J1 J2 900 {d} {r} 2 Open
 P2 J2 J3 700 {d} {r} 0 Open
 P3 J3 Tower 400 {d} {r} 0 Open
 P4 J1 J3 1500 {d} {r} 0 CV
 P5 J4 J5 300 {d} {r} 0 Open
 P6 J5 J3 300 {d} {r} 0 CV
 P7 J6 Sea 600 {d} {r} 0 Open
 P8 J7 J2 200 {d} {r} 0 Open
 P9 J2 J5 500 {d} {r} 0 Closed
 PA J8 J9 250 {d} {r} 0 Open
 PB JA Sea 250 {d} {r} 0 Open
 PC J3 JC 100 {d} {r} 0 Closed
 PD JC JD 100 {d} {r} 0 Open
[PUMPS]
 One Lake J1 HEAD one
 Three Lake J1 HEAD three SPEED 0.95
 Many Lake J1 HEAD many
 Spare Lake J1 HEAD one
[VALVES]
 Reduce J2 J4 {d} PRV 15 0
 Meter J3 J6 {d} FCV {q} 0
 Throttle J2 J8 {d}0 TCV 3e6 0
 Sustain J9 JA {d} PSV 18 0
 Break J3 JB {d} PBV 4 0
 Wide J3 JE {d} PRV 1 0
[STATUS]
 Spare Closed
 Wide Open
[EMITTERS]
 J3 0.5
[PATTERNS]
 day 1.5 0.5
[CURVES]
 one {q3} 50
 three 0 75
 three {q3} 58
 three {q6} 25
 many 0 70
 many {q} 66
 many {q3} 52
 many {q6} 10
[CONTROLS]
 LINK Spare OPEN AT TIME 3
[OPTIONS]
 Units {units}
 Headloss {formula}
 Specific Gravity {gravity}
 Accuracy 0.00001
[END]
"""


def town(folder, units="LPS", formula="H-W", gravity=1):
    q, d = {"LPS": (10, 250), "CMH": (36, 250), "GPM": (160, 10)}[units]
    r = {"H-W": 120, "D-W": 0.15, "C-M": 0.011}[formula]
    text = TOWN.format(q=q, q3=3 * q, q6=6 * q, d=d, r=r, units=units, formula=formula, gravity=gravity)
    (folder / "town.inp").write_text(text)
    return folder / "town.inp"


@pytest.mark.filterwarnings("ignore:Changing the headloss")
@pytest.mark.parametrize(("units", "formula", "gravity"), [("LPS", "H-W", 1), ("GPM", "D-W", 0.85), ("CMH", "C-M", 1)])
def test_heads_and_flows_are_epanets(tmp_path, units, formula, gravity):
    file = town(tmp_path, units, formula, gravity)
    notes = oleoduc.import_epanet(file, tmp_path)
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml"))
    epanet = wntr.sim.EpanetSimulator(wntr.network.read_inpfile(str(file))).run_sim(str(tmp_path / "epanet"))
    for node, head in epanet.node["head"].loc[0].items():
        assert result.hydraulic_head.sel(probe=node) == pytest.approx(head, abs=0.05), node
    for link, flow in epanet.link["flowrate"].loc[0].items():
        assert result.steady_flow.values[result.line == link] == pytest.approx(flow, abs=5e-5), link
    assert notes[-1].startswith("Steady heads are within")
    states = dict(zip(result.control_device.values, result.control_state.values, strict=True))
    assert states["Reduce"] == "holds its downstream_pressure"
    assert states["Meter"] == "holds its flow"


def test_the_command_lists_what_it_changed_and_writes_a_case_that_runs(tmp_path, command):
    status, printed, _ = command("import", town(tmp_path), "--out", tmp_path / "out")
    assert status == 0
    text = (tmp_path / "out/case.toml").read_text(encoding="utf-8")
    for fact in ("size and limits: Tower", "Emitters", "controls after time zero", "no demand: JC, JD", "wave speed"):
        assert fact in printed
        assert fact in text
    case = oleoduc.load_case(tmp_path / "out/case.toml", {"scenarios.calm": {"duration": "3 s"}})
    calm = oleoduc.simulate(case, "calm")
    assert (calm.max_pressure - calm.min_pressure).max() < 100
    trip = oleoduc.simulate(case, "pump_trip")
    assert trip.hydraulic_head.sel(probe="J1").min() < calm.hydraulic_head.sel(probe="J1")[0] - 10


def test_the_notes_can_be_given_in_french(tmp_path, assert_french):
    _, draft = convert(take_snapshot(town(tmp_path, "CMH", "C-M")), "town")
    assert draft.notes
    assert_french(*draft.notes)


def test_an_edited_case_is_never_replaced(tmp_path):
    file = town(tmp_path)
    assert oleoduc.import_epanet(file, tmp_path) == oleoduc.import_epanet(file, tmp_path)
    (tmp_path / "case.toml").write_text("mine")
    with pytest.raises(CaseError, match="is already there"):
        oleoduc.import_epanet(file, tmp_path)
    assert (tmp_path / "case.toml").read_text() == "mine"


def test_names_with_accents_in_a_windows_file(tmp_path):
    file = town(tmp_path)
    file.write_bytes(file.read_text().replace("Tower", "Château.1").replace("\n", "\r\n").encode("cp1252"))
    oleoduc.import_epanet(file, tmp_path)
    assert tomllib.loads((tmp_path / "case.toml").read_text(encoding="utf-8"))["nodes"]["Château.1"]["head"] == "58 m"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [("P2 J2 J3", "P2 J2 J33", "EPANET refuses it.*undefined node J33"), ("[JUNCTIONS]", "", r"no \[JUNCTIONS\]")],
)
def test_a_faulty_model_is_refused(tmp_path, command, old, new, expected):
    file = town(tmp_path)
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(CaseError, match=expected):
        oleoduc.import_epanet(file, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_model_that_cannot_be_matched_says_so(tmp_path):
    file = town(tmp_path)
    file.write_text(file.read_text().replace("JB 3 10", "JB 300 10"))  # EPANET allows a pressure below vacuum
    assert oleoduc.import_epanet(file, tmp_path)[-1].startswith("Warning: the case does not solve")


def test_without_the_extra(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "wntr", None)
    status, _, error = command("import", town(tmp_path), "--out", tmp_path / "out")
    assert status == 2
    assert 'pip install ".[epanet]"' in error
