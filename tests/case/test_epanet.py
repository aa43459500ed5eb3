"""Imported models against EPANET's own solver."""

import sys
import tomllib

import pytest
from epanet_models import damaged, epanet_solution, needs_epanet, random_model

import oleoduc
from oleoduc import CaseError
from oleoduc.case.epanet import solving
from oleoduc.case.epanet.convert import convert
from oleoduc.case.epanet.snapshot import take_snapshot

pytestmark = [needs_epanet, pytest.mark.usefixtures("every_error_in_french")]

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


def assert_as_epanet(file, reference=None):
    """Returns the notes as one text, and the steady state."""
    notes = oleoduc.import_epanet(file, file.parent)
    result = oleoduc.solve_steady(oleoduc.load_case(file.parent / "case.toml"))
    heads, flows = epanet_solution(reference or file)
    for node, head in heads.items():
        assert result.hydraulic_head.sel(probe=node) == pytest.approx(head, abs=0.05), node
    for link, flow in flows.items():
        assert result.steady_flow.values[result.line == link] == pytest.approx(flow, rel=1e-3, abs=5e-5), link
    assert notes[-1].startswith("Steady heads are within")
    return "\n".join(notes), result


def written(folder, text, encoding="utf-8"):
    (folder / "model.inp").write_bytes(text.encode(encoding))
    return folder / "model.inp"


def between_reservoirs(valve, more=""):
    """A valve between A and B, halfway along 1,600 m of pipe."""
    return (
        "[JUNCTIONS]\nA 0 0\nB 0 0\n[RESERVOIRS]\nR1 60\nR2 40\n[PIPES]\nP1 R1 A 800 300 110\nP2 B R2 800 300 110\n"
        f"[VALVES]\n{valve}\n[CURVES]\nc 10 5\nc 90 80\n[OPTIONS]\nUnits LPS\n{more}\n"
    )


@pytest.mark.parametrize(("units", "formula", "gravity"), [("LPS", "H-W", 1), ("GPM", "D-W", 0.85), ("CMH", "C-M", 1)])
def test_heads_and_flows_are_epanets(tmp_path, units, formula, gravity):
    _, result = assert_as_epanet(town(tmp_path, units, formula, gravity))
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
    assert draft.remarks
    assert_french(*(remark.whole for remark in draft.remarks))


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
    [
        ("P2 J2 J3", "P2 J2 J33", "line 25: EPANET refuses it.*undefined node J33"),
        ("[JUNCTIONS]", "", r"no \[JUNCTIONS\]"),
        ("J4 5 0", "J4 1e300 0", "no finite value"),
    ],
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
    last = oleoduc.import_epanet(file, tmp_path)[-1]
    assert last.startswith("Warning: the case does not solve")
    assert "EPANET has node JB below vapour pressure" in last


def test_without_the_extra(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "epyt", None)
    status, _, error = command("import", town(tmp_path), "--out", tmp_path / "out")
    assert status == 2
    assert 'pip install ".[epanet]"' in error


def test_a_crash_of_epanet_is_a_message(tmp_path, monkeypatch):
    (tmp_path / "crash.py").write_text("import os; os._exit(139)")
    monkeypatch.setattr(solving.toolkit, "__file__", str(tmp_path / "crash.py"))
    with pytest.raises(CaseError, match="EPANET crashed"):
        oleoduc.import_epanet(town(tmp_path), tmp_path)


def test_a_library_for_another_machine_is_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(solving, "_library", lambda path: path)
    with pytest.raises(CaseError, match="cannot be loaded"):
        oleoduc.import_epanet(town(tmp_path), tmp_path)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks(tmp_path, seed):
    assert_as_epanet(written(tmp_path, random_model(seed)))


@pytest.mark.parametrize("seed", range(15))
def test_a_damaged_file_gives_a_case_or_a_message(tmp_path, seed):
    try:
        notes = oleoduc.import_epanet(written(tmp_path, damaged(random_model(seed), seed)), tmp_path)
    except CaseError as error:
        assert str(error).startswith(str(tmp_path / "model.inp"))
        assert not (tmp_path / "case.toml").exists()
    else:
        assert notes[-1].startswith(("Steady heads are within", "Warning"))
        assert tomllib.loads((tmp_path / "case.toml").read_text(encoding="utf-8"))["lines"]


VALVES = ["PRV 45 2", "PRV 30 0", "PSV 55 0", "PSV 70 2", "FCV 50 0", "FCV 0 0", "PBV 10 0", "PBV 1 90", "TCV 0 50"]
VALVES += ["TCV 80 0", "GPV c 0", "PCV 40 3", "PCV 5 3 c", "PCV 95 3 c"]


@pytest.mark.parametrize("status", ["", "Open", "Closed"])
@pytest.mark.parametrize("ends", ["A{n} B{n}", "B{n} A{n}"])
def test_each_valve_in_each_status_and_direction(tmp_path, ends, status):
    def each(row):
        return "".join(row.format(n=n, valve=valve) + "\n" for n, valve in enumerate(VALVES))

    model = between_reservoirs(each(f"V{{n}} {ends} 300 {{valve}}"), "[STATUS]\n" + each(status and "V{n} " + status))
    model = model.replace("A 0 0\nB 0 0\n", each("A{n} 3 0\nB{n} 1 0"))
    pipes = each("P{n} R1 A{n} 800 300 110\nQ{n} B{n} R2 800 300 110")
    assert_as_epanet(written(tmp_path, model.replace("P1 R1 A 800 300 110\nP2 B R2 800 300 110\n", pipes)))


def test_a_positional_valve_at_zero_is_tight(tmp_path):
    """EPANET gives it a large resistance instead."""
    oleoduc.import_epanet(written(tmp_path, between_reservoirs("V A B 300 PCV 0 3")), tmp_path)
    assert not oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml")).steady_flow.any()


def test_a_reversed_pressure_breaker_drives_the_flow(tmp_path):
    notes, result = assert_as_epanet(written(tmp_path, between_reservoirs("V B A 300 PBV 10 0")))
    assert result.hydraulic_head.sel(probe=["A", "B"]).values == pytest.approx([45, 55], abs=1e-3)  # 30 m, halved
    assert "Warning: In EPANET these valves add head" in notes


@pytest.mark.parametrize(("valve", "node", "head"), [("PSV 70 2", "A", 70), ("PRV 30 2", "B", 30)])
def test_a_shut_valve_keeps_its_setting(tmp_path, valve, node, head):
    assert_as_epanet(written(tmp_path, between_reservoirs(f"V A B 300 {valve}")))
    change = {"nodes.R1.head": "80 m", "nodes.R2.head": "20 m"}
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", change))
    assert result.hydraulic_head.sel(probe=node) == pytest.approx(head, abs=1e-3)


def test_a_shut_sustaining_valve_opens_in_a_transient(tmp_path):
    oleoduc.import_epanet(written(tmp_path, between_reservoirs("V A B 300 PSV 70 2")), tmp_path)
    rise = {"duration": "150 s", "events": [{"time": "5 s", "node": "R1", "to": "80 m", "over": "20 s"}]}
    result = oleoduc.simulate(oleoduc.load_case(tmp_path / "case.toml", {"scenarios.rise": rise}), "rise")
    heads = result.hydraulic_head.sel(probe="A")
    assert heads.where(result.time < 5).max() == pytest.approx(60, abs=0.01)
    assert heads[-1] == pytest.approx(70, abs=0.5)


@pytest.mark.parametrize(
    "valves",
    [
        "V A B 300 PRV 45 2\nW A C 300 PRV 47 2\n[PIPES]\nP3 C B 50 300 110",
        "V A C 300 FCV 50 0\nW D B 300 FCV 40 0\n[PIPES]\nP3 C D 50 300 110",
        "V A C 300 PSV 55 0\nW D B 300 PRV 44 0\n[PIPES]\nP3 C D 50 300 110",
        "V A C 300 PRV 50 0\nW D B 300 PRV 44 0\n[PIPES]\nP3 C D 50 300 110",
        "V A C 300 PSV 55 0\n[EMITTERS]\nC 40",
        "V A C 300 PSV 70 0\n[EMITTERS]\nC 40",
        "V A C 300 FCV 20 0\n[EMITTERS]\nC 4\n[OPTIONS]\nEmitter Exponent 0.7",
        "V A C 300 PBV 10 0",
    ],
)
def test_valves_together_and_at_dead_ends(tmp_path, valves):
    nodes = "C 5 0\nD 0 0" if " D " in valves else "C 5 0"
    assert_as_epanet(written(tmp_path, between_reservoirs(valves).replace("B 0 0", f"B 0 0\n{nodes}")))


def test_an_emitter_follows_its_pressure(tmp_path):
    file = written(tmp_path, between_reservoirs("V A B 300 TCV 5 0", "[EMITTERS]\nA 10"))
    assert_as_epanet(file)
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", {"nodes.R1.head": "120 m"}))
    root = float(result.hydraulic_head.sel(probe="A")) ** 0.5
    assert result.steady_flow.values[result.line == "A emitter"] == pytest.approx(0.010 * root, rel=1e-5)


def test_a_full_tank_still_feeds_the_line(tmp_path):
    model = between_reservoirs("V A B 300 TCV 5 0").replace("R2 40", "[TANKS]\nR2 30 10 0 10 5 0")
    assert_as_epanet(written(tmp_path, model))
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml", {"nodes.R1.head": "35 m"}))
    assert (result.steady_flow < -0.01).all()


def test_a_pump_rated_in_kw_has_that_power(tmp_path):
    model = "[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R A POWER 10\n[OPTIONS]\nUnits LPS\n"
    oleoduc.import_epanet(written(tmp_path, model), tmp_path)
    head = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml")).hydraulic_head.sel(probe="A")
    assert head == pytest.approx(10e3 / (1000 * 9.80665 * 0.020), rel=1e-3)


@pytest.mark.parametrize("head", [-80, 55, 200])
def test_a_pump_past_either_end_of_its_curve(tmp_path, head):
    model = between_reservoirs("[PUMPS]\nV A B HEAD h\n[CURVES]\nh 50 30").replace("R2 40", f"R2 {head}")
    assert_as_epanet(written(tmp_path, model.replace("0 0\n", "-90 0\n")))


@pytest.mark.parametrize(
    "more",
    ["Units SI", "Units", "Pattern none", "Headloss D-W\nVisc 20", "Hydraulics Use none.hyd", "[LEAKAGE]\nP1 2 0.01"],
)
def test_options_as_epanet_reads_them(tmp_path, more):
    model = between_reservoirs("V A B 300 TCV 5 0", more).replace("A 0 0", "A 0 9")
    model = model.replace(" 110", " 0.1") if "D-W" in more else model
    (tmp_path / "plain.inp").write_text(model.replace("Hydraulics Use none.hyd", ""))
    assert_as_epanet(written(tmp_path, model), tmp_path / "plain.inp")


def test_what_only_epanet_2_2_lets_through(tmp_path):
    plain = between_reservoirs("V A B 300 TCV 5 0", "Headloss D-W")
    (tmp_path / "plain.inp").write_text(plain.replace(" 110", " 1e-9"))
    more = f"[CURVES]\nspare 2 1\nspare 1 1\n[TAGS]\nNODE gone x\n[COORDINATES]\ngone 1 2 ;{'long ' * 300}\n"
    assert_as_epanet(written(tmp_path, plain.replace(" 110", " 0") + more), tmp_path / "plain.inp")


@pytest.mark.parametrize(
    ("more", "head"),
    [
        ("[PUMPS]\nU A B 20", 43.563),
        ("[PUMPS]\nU A B 30 100", 43.014),
        ("[PUMPS]\nU A B 40 30 100 10 200", 41.487),
        ("P3 A B 100 300 110\n[DEMANDS]\nMULTIPLY 2\nA 5", 49.8),
    ],
)
def test_the_forms_of_version_1(tmp_path, more, head):
    """The heads are those of EPANET 2.2, the last to read them."""
    nodes = "[OPTIONS]\nUnits LPS\n[JUNCTIONS]\nA 0 0\nB 0 0\n[RESERVOIRS]\nR1 60\nR2 40"
    model = f"{nodes}\n[PIPES]\nP1 R1 A 800 300 110\nP2 B R2 800 300 110\n{more}"
    oleoduc.import_epanet(written(tmp_path, model), tmp_path)
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml"))
    assert result.hydraulic_head.sel(probe="A") == pytest.approx(head, abs=0.01)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("é" * 31, "cp1252"), ("泵站", "utf-8"), ("Ж", "utf-16"), ("V.upstream", "ascii"), ("a'\\b#", "ascii")],
)
def test_odd_names(tmp_path, name, encoding):
    model = between_reservoirs("V A B 300 TCV 5 0").replace("A ", f"{name} ")
    assert oleoduc.import_epanet(written(tmp_path, model, encoding), tmp_path)[-1].startswith("Steady heads")
    assert name in tomllib.loads((tmp_path / "case.toml").read_text(encoding="utf-8"))["nodes"]


def test_the_advice_for_a_model_made_in_epanet_2_2_gives_its_pressure(tmp_path):
    """There, a setting in metres is of water, whatever the liquid."""
    file = written(tmp_path, between_reservoirs("V A B 300 PRV 36 0", "Specific Gravity 0.8"))
    assert "1.25 times as high" in " ".join(oleoduc.import_epanet(file, tmp_path / "first"))
    file.write_text(file.read_text().replace("PRV 36", f"PRV {36 * 1.25}"))
    oleoduc.import_epanet(file, tmp_path)
    valve = tomllib.loads((tmp_path / "case.toml").read_text(encoding="utf-8"))["valves"]["V"]
    assert float(valve["downstream_pressure"].removesuffix(" bar")) == pytest.approx(36 * 0.0980665)


def test_a_demand_that_is_cut_off_is_a_warning(tmp_path):
    model = between_reservoirs("V A C 300 TCV 5 0", "[STATUS]\nV Closed").replace("B 0 0", "B 0 0\nC 0 1")
    notes = oleoduc.import_epanet(written(tmp_path, model), tmp_path)
    assert any(note.startswith("Warning: EPANET draws these demands") and note.endswith("C.") for note in notes)
    result = oleoduc.solve_steady(oleoduc.load_case(tmp_path / "case.toml"))
    assert result.hydraulic_head.sel(probe="A") == pytest.approx(60)
