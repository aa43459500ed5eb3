"""No advice leads to another refusal or to a wrong result.

Each trial brings about a refusal, does what the message says, and must then have the file that was meant. It is made
in each language, and takes what to type from the message as it is shown. A message of the case reader that proposes
something to type must have a trial here.
"""

import ast
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Selection, read_document
from oleoduc.case.overrides import parse_setting, with_setting
from oleoduc.case.schema.economics import Costs, Terminal
from oleoduc.messages import Message, message_of
from oleoduc.messages.languages import LANGUAGES
from support.catalogue import KEYWORDS, SOURCE
from support.hill import HILL_CASE, PROFILE, PUMP

PROPOSES = re.compile(r'such as|\bas in\b|did you mean|use one of|\bwrite\b|\{choices\}|"series"')
# The advice on a table's file, and on an EPANET model, is tried with those readers.
ELSEWHERE = ("tables", "epanet", "numerals.py", "records.py")
HILL = tomllib.loads(HILL_CASE)
COSTS = {"format": 1, "power": "1 MW", "flow": "1 m3/h", "tariff": {"price_per_kwh": 0.1}}
STOCK = {"initial": "1 t", "min": "0 t", "max": "2 t"}
TERMINAL = {"format": 1, "demand": [], "stock": STOCK, "regimes": {"off": {"flow": "0 m3/h"}}}
REMOVED = None  # which is left out as the file is written


@dataclass
class Trial:
    """The slip, the repair and what was meant are each keys with their values, or a pair of old and new text."""

    slip: Any
    repair: Callable[[str], Any]  # from the message
    meant: Any
    base: dict = field(default_factory=dict)  # what the file needs besides
    model: Any = None  # for a file that is not a case


def quoted(number=-1):
    return lambda advice: [plain or french for plain, french in re.findall(r'"([^"]*)"|« (.*?) »', advice)][number]


def found(pattern):
    """As TOML reads it, so that a decimal comma is not forgiven."""
    return lambda advice: tomllib.loads(f"value = {re.findall(pattern, advice)[-1]}")["value"]


def with_unit(number):
    return lambda advice: f"{number} {quoted()(advice).partition(' ')[2]}"


def retyped(key, wrong, meant, proposal=None, **more):
    proposal = proposal or quoted()
    return Trial({key: wrong}, lambda advice: {key: proposal(advice)}, {key: meant}, **more)


def readings(key, wrong, *meant, **more):
    return [retyped(key, wrong, each, quoted(number - len(meant)), **more) for number, each in enumerate(meant)]


def renamed(table, wrong, value, meant, proposal=None, drop=None):
    proposal, dropped = proposal or quoted(), {f"{table}.{drop or meant}": REMOVED}
    return Trial(
        dropped | {f"{table}.{wrong}": value},
        lambda advice: dropped | {f"{table}.{proposal(advice)}": value},
        {f"{table}.{meant}": value},
    )


def worded(slip, repair, meant=None, **more):
    """For advice that is all in words."""
    return Trial(slip, lambda _: repair, repair if meant is None else meant, **more)


def in_text(old, wrong, repair, meant):
    return Trial((old, wrong), lambda advice: (old, repair(advice) if callable(repair) else repair), meant)


def number(place=-1):
    return lambda advice: "kv = " + re.findall(r"[0-9]+(?:[.,][0-9]+)?", advice)[place]


def in_list(advice):
    return re.findall(r"\w+", advice)


AT, FLOW, EVENTS = "probes.summit.at", "nodes.terminal.outflow", "scenarios.closure.events"
BOUND = found(r"(?:most|least|au plus|au moins) ([0-9]+(?:[.,][0-9]+)?)")
START = {"time": "1 s", "start": "SP1", "over": "5 s"}
DRAW = {EVENTS: [{"time": "1 s", "node": "terminal", "to": "1 m3/h"}], "nodes.terminal.pressure": REMOVED}
READING = {"flow": "1 m3/h", "suction": "1 bar", "discharge": "2 bar"}
RATED = {"speed": "2950 rpm", "head": "200 m", "efficiency": 0.8, "measured_on": "water"}
WHEN, RELIEF_EVENT = "switches.ESD.when.0", {"time": "1 s", "to": 1.0}
BARE = {"lines.main.sections": REMOVED, "lines.main.grade": REMOVED, "lines.main.maop": "70 bar"}
LEVEL = {"nodes.depot.elevation": "0 m", "nodes.terminal.elevation": "0 m"}
BATCH = {"from": "0 km", "to": "1 km", "fluid": "other"}
RATE = {"reliefs.PSV.rate_of_rise": "2 bar/s"}


def watching(**condition):
    return {"switches.ESD": {"when": [condition], "events": [{"trip": "SP1"}]}}


def first_key(advice):
    """Of those that the message lists as needed."""
    return re.findall("roughness|friction_factor|hazen_williams|outside_diameter|bore", advice)[0]


TRIALS = [
    # Numbers and units
    retyped("lines.main.wall", 8, "0.008 m", with_unit(8)),
    retyped("lines.main.wall", "8 bar", "0.008 m", with_unit(8)),
    retyped("lines.main.wall", "thick", "0.00952 m"),
    retyped("fluid.vapour_pressure", 0.6, "60 kPa abs"),
    retyped("fluid.viscosity", "20 SSU", "3.2e-6 m2/s"),
    retyped("valves.inlet.opening", "half", 0.5, found(r"0[.,]5")),
    retyped(AT, "1,2,3 m", "1.2505 km", lambda advice: re.findall(r"1250[.,]5", advice)[0] + " m"),
    retyped("limits.design_factor", 77, 0.77, quoted(-2)),
    retyped(
        "reliefs.PSV.polytropic",
        2,
        1.7,
        BOUND,
        base={"reliefs.PSV": {"type": "nitrogen", "gas_volume": "2 m3", "swept_volume": "1 m3"}},
    ),
    retyped("fluid.gas_fraction", 0.5, 0.01, BOUND),
    retyped("limits.surge_allowance", -1, 0, BOUND),
    *readings(AT, "1,250 m", "1.25 km", "125 cm"),
    *readings(FLOW, "1,250 t/h", f"{1250 / 0.816} m3/h", f"{1.25 / 0.816} m3/h"),
    *readings(AT, "12+34", "12.034 km", "376.1232 m"),
    *readings(AT, "PK 12+34,5 m", "12.0345 km", "1234.5 m"),
    *readings(AT, "STA 12+345 ft", "12.345 km", "3762.756 m"),
    retyped(AT, "MP 12+50", "20116.8 m"),
    *readings(FLOW, "0.25 MBPD", "250 bbl/d", "250000 bbl/d"),
    *readings(FLOW, "0.25 Mstb/d", "250 stb/d", "250000 stb/d"),
    *readings(FLOW, "2 Mm3/d", "2000 m3/d", "2e6 m3/d"),
    *readings(FLOW, "2 km3/year", "2000 m3/year", "2e9 m3/year"),
    *readings(FLOW, "816 tph", "1000 m3/h", "907.18474 m3/h"),
    *readings(FLOW, "0.816 MT/d", "1 m3/d", "1e6 m3/d"),
    *readings(FLOW, "0.816 Mton/d", "1 m3/d", "1e6 m3/d", "907184.74 m3/d"),
    *readings(FLOW, "900 Nm3/h", "900 m3/h", "900 m3/h @ 32 degF"),
    *readings("reliefs.PSV.tank", "50 Mgal", "189.2705892 m3", "189270.5892 m3"),
    *readings("fluid.density", "0.85 ton/m3", "850 kg/m3", "771.107029 kg/m3"),
    retyped(FLOW, "1800 Sm3/h", "0.5 m3/s", base={"fluid": {"density": "510 kg/m3", "temperature": "30 degC"}}),
    retyped(
        "pumps.spare.flow",
        "900 t/h",
        "0.25 m3/s",
        lambda advice: f"900 {quoted()(advice)}",
        base={"pumps.spare": RATED},
    ),
    retyped("stations.SP1.log.0.date", "31/01/2017", "2017-01-31T00:00", base={"stations.SP1.log": [READING]}),
    retyped("fluid.expansion", "0.0008 per bar", "8e-4 1/K"),
    worded(
        {FLOW: "816 t/h"},
        {FLOW: "1000 m3/h"},
        base={"nodes.terminal.pressure": REMOVED, "fluids.other": HILL["fluid"], "lines.main.batches": [BATCH]},
    ),
    # Names and choices
    retyped("fatigue.curve", "Z", "D", lambda advice: re.findall(r"\bD\b", advice)[0]),
    retyped("lines.main.to", "termnal", "terminal"),
    retyped("lines.main.profile", "profil.csv", "profile.csv"),
    retyped("valves.inlet.characteristic", "bal", "ball"),
    retyped("lines.main.friction_law", "colbrook", "colebrook"),
    retyped("stations.SP1.pump", "xyz", "mainline", lambda advice: in_list(advice)[-1]),
    retyped("reliefs.PSV.orifice", "Z", "T", lambda advice: in_list(advice)[-1]),
    retyped("stations.SP1.arrangement", "serial", "series", lambda advice: re.findall(r"'(\w+)' ", advice)[0]),
    retyped("stations.SP1.arrangement", REMOVED, "parallel"),
    retyped("scenarios.closure.out_of_service", "PSV", ["PSV"], found(r"\[.*\]")),
    retyped(
        "accepted.A.scenarios",
        "closure, steady",
        ["closure", "steady"],
        found(r"\[.*\]"),
        base={"accepted.A": {"check": "vapour", "reason": "known"}},
    ),
    Trial(
        {"accepted.A.scenarios": ["closur"]},
        lambda advice: {"accepted.A.scenarios": [quoted()(advice)]},
        {"accepted.A.scenarios": ["closure"]},
        base={"accepted.A": {"check": "vapour", "reason": "known"}},
    ),
    worded({"stations.SP1.log": 3}, {"stations.SP1.log": [READING]}),
    Trial(
        {"lines.main.friction_law": "hazen-williams"},
        lambda advice: {"lines.main.hazen_williams": found(r"hazen_williams = (\d+)")(advice)},
        {"lines.main.hazen_williams": 120},
    ),
    # Keys
    renamed("lines.main", "roughnes", "0.05 mm", "roughness"),
    renamed("lines.main", "inside_diameter", "590 mm", "bore", drop="outside_diameter"),
    renamed("lines.main", "ID", "590 mm", "bore", drop="outside_diameter"),
    renamed("lines.main", "diameter", "590 mm", "bore", lambda advice: in_list(advice)[-1], "outside_diameter"),
    Trial(
        {"lines.main.walls": "8 mm"},
        lambda advice: {f"lines.main.{quoted()(advice)}": "8 mm"},
        {"lines.main.wall": "8 mm"},
    ),
    worded({"regimes.low.format": 1}, {}),
    worded({"nodes.spare": {}}, {}),
    # Values that do not go together
    retyped(
        AT,
        "130 km",
        "120125 m",
        lambda advice: re.findall(r"(?:km|PK) [0-9]+[.,][0-9]+", advice)[-1],
        base={"lines.main.length": "120.125 km", "nodes.depot.elevation": "0 m", "nodes.terminal.elevation": "0 m"},
    ),
    in_text("kv = 4000", "kv = 4000\ncv = 4000", "cv = 4000", {"valves.inlet.cv": 4000}),
    in_text("kv = 4000", "kv = 4000\nkv = 4000", "kv = 4000", {}),
    in_text("kv = 4000", "", lambda advice: f"{in_list(advice.split(',')[0])[-1]} = 4000", {}),
    worded({"lines.main.sections.0.to": "50 km"}, {"lines.main.sections.0": {"from": "50 km", "to": "60 km"}}),
    worded({"stations.SP1.running": 4}, {"stations.SP1.running": 4, "stations.SP1.installed": 4}),
    worded({"stations.SP1.installed": "3"}, {"stations.SP1.installed": 3}, {}),
    worded({"stations.SP1.bypass": "true"}, {"stations.SP1.bypass": True}, {}),
    worded({"reliefs.PSV.sense": "summit"}, {"reliefs.PSV.sense": "summit", "reliefs.PSV.type": "pilot"}),
    worded({"reliefs.PSV.back_pressure": "60 bar"}, {"reliefs.PSV.back_pressure": "59.9 bar"}),
    worded({"scenarios.closure.duration": "90 s"}, {"scenarios.closure.duration": "91 s"}),
    worded({"scenarios.steady": {}}, {"scenarios.at_rest-1": {}}),
    worded({f"{EVENTS}.1.over": "5 s"}, {}),
    worded({f"{EVENTS}.0.to": REMOVED}, {f"{EVENTS}.0.to": 0.0}, {}),
    # Lines
    *(
        retyped(AT, "120.001 km", meant, proposal, base={"lines.main.length": "120000.6 m"} | LEVEL)
        for meant, proposal in (
            ("120000.6 m", quoted()),
            ("120 km", lambda advice: re.findall(r"(?:km|PK) [0-9]+(?:[.,][0-9]+)?", advice)[-1]),
        )
    ),
    *(
        Trial(
            {},
            lambda advice: {"lines.main." + re.findall("roughness|friction_factor|hazen_williams", advice)[-1]: "1 mm"},
            {"lines.main.roughness": "1 mm"},
            base={"lines.main.roughness": REMOVED} | law,
        )
        for law in (
            {"lines.main.friction_law": "colebrook"},
            {"lines.main.sections.0.friction_law": "colebrook"},
            {"lines.main.friction_law": "colebrook", "lines.main.sections.0.roughness": "2 mm"},
        )
    ),
    Trial(
        {},
        lambda advice: {f"lines.main.{first_key(advice)}": "590 mm"},
        {"lines.main.bore": "590 mm"},
        base=BARE | {"lines.main.outside_diameter": REMOVED, "lines.main.wall": REMOVED},
    ),
    in_text('grade = "X52"', 'grade = "S355"', 'smys = "355 MPa"', {"lines.main.smys": "355 MPa"}),
    # Switches and relief valves
    retyped(f"{WHEN}.above", "5 m3", "5.5 MPa", quoted(-2), base=watching(probe="summit")),
    retyped(f"{WHEN}.above", "5 m3", "200 kPa/s", base=watching(probe="summit")),
    retyped(f"{WHEN}.below", 80, "80 %", found(r"0[.,]8"), base=watching(valve="inlet")),
    retyped(f"{WHEN}.above", "5 bar", "720 m3/d", base=watching(relief="PSV")),
    retyped(
        f"{WHEN}.above",
        "5 bar",
        "50000 L",
        base=watching(tank="T1") | {"tanks.T1.volume": "100 m3", "reliefs.PSV.tank": "T1"},
    ),
    worded({f"{WHEN}.lag": "2 s"}, {"switches.ESD.delay": "2 s"}, base=watching(probe="summit", above="55 bar")),
    worded({"switches.ESD.votes": 2}, {"switches.ESD.votes": 1}, base=watching(stopped="SP1")),
    worded({"reliefs.PSV.balanced": True}, {}),
    worded({"reliefs.PSV.blowdown": 0.1}, {}, base=RATE),
    Trial(
        {EVENTS: [RELIEF_EVENT | {"valve": "PSV"}]},
        lambda advice: {EVENTS: [RELIEF_EVENT | tomllib.loads(re.search(r'\w+ = "\w+"', advice)[0])]},
        {EVENTS: [RELIEF_EVENT | {"relief": "PSV"}]},
    ),
    # Events
    retyped(f"{EVENTS}.0.start", "SP1", "SP1/1", base={EVENTS: [START], "stations.SP1.running": 0}),
    retyped("stations.SP1.arrangement", REMOVED, "parallel", base={EVENTS: [START], "stations.SP1.running": 1}),
    Trial({}, lambda advice: {FLOW: found(r"outflow = (.*)")(advice)}, {FLOW: "0 m3/s"}, base=DRAW),
    # The text of the file
    in_text('"24 in"', '"24""', lambda advice: re.findall("'24\"'", advice)[0], {}),
    in_text('"24 in"', '"24""', lambda advice: re.findall('"24 in"', advice)[0], {}),
    in_text('"6 bar"', "\u201c6 bar\u201d", lambda advice: re.findall('"6 bar"', advice)[0], {}),
    in_text('"6 bar"', "6 bar  # l\u2019aspiration", lambda advice: re.findall('"6 bar"', advice)[0], {}),
    in_text('"9.52 mm"', "9,52 mm", lambda advice: '"9,52 mm"' * ('"6 bar"' in advice), {}),
    in_text('"pump.csv"', '".\\pump.csv"', '"./pump.csv"', {}),
    in_text("kv = 600", "kv = 0,72", number(), {"reliefs.PSV.kv": 0.72}),
    in_text("kv = 600", "kv = 1,250", number(-2), {"reliefs.PSV.kv": 1250}),
    in_text("kv = 600", "kv = 1,250", number(), {"reliefs.PSV.kv": 1.25}),
    in_text("kv = 600", "kv = 1 250 000", number(), {"reliefs.PSV.kv": 1.25e6}),
    in_text(
        "running = 2", "running = 2\nbypass = False", "running = 2\nbypass = false", {"stations.SP1.bypass": False}
    ),
    in_text("format = 1", "format = 1\nextends = 3", lambda advice: f'format = 1\nextends = "{quoted()(advice)}"', {}),
    in_text(
        "format = 1",
        'format = 1\nextends = "case.toml"\nwithout = "reliefs.PSV"',
        lambda advice: 'format = 1\nextends = "case.toml"\nwithout = ' + re.findall(r"\[.*\]", advice)[0],
        {},
    ),
    # The command line
    Trial(["PSV"], lambda advice: [quoted()(advice)], {"reliefs.PSV.set_pressure": "7 MPa"}),
    Trial(["valves.inlt.kv=5"], lambda advice: [f"valves.{quoted()(advice)}.kv=5"], {"valves.inlet.kv": 5}),
    Trial(['valves."inlet=1'], lambda advice: [f"{advice.split()[-1]}=1"], {"valves.inlet.opening": 1}),
    worded(["extends=case.toml"], ("format = 1", 'format = 1\nextends = "case.toml"'), {}),
    # Files that are not cases
    retyped("flow", "1500 t/h", "0.5 m3/s", model=Costs),
    worded(
        {"flow": "816 t/h"},
        {"flow": "816 t/h", "case": "case.toml"},
        {"flow": "1000 m3/h", "case": "case.toml"},
        model=Costs,
    ),
    retyped("stops.0.to", "25:00", "22h30", base={"stops": [{"from": "20:00"}]}, model=Costs),
    Trial(
        {"tariff.periods.0": {"from": "6:00", "to": "6:00"}},
        lambda advice: {"tariff.periods.0": {"from": quoted(-2)(advice), "to": quoted()(advice)}},
        {"tariff.periods.0": {"from": "0h", "to": "24h"}},
        base={"tariff.periods": [{"price_per_kwh": 0.2}]},
        model=Costs,
    ),
    *readings("stock.max", "2 Mbbl", "2000 bbl", "2e6 bbl", model=Terminal),
    *readings("stock.max", "30000 MT", "3e7 kg", "3e13 kg", model=Terminal),
]


def changed(tables, changes):
    for key, value in changes.items():
        tables = with_setting(tables, key, value)
    return tables


def load(folder, trial, change):
    """The file's values, and its warnings. A list is of settings, as `--set` gives them."""
    tables = changed({None: HILL, Costs: COSTS, Terminal: TERMINAL}[trial.model], trial.base)
    text = dumps(changed(tables, change)) if isinstance(change, dict) else HILL_CASE
    (file := folder / "trial.toml").write_text(text.replace(*change) if isinstance(change, tuple) else text, "utf-8")
    settings = dict(map(parse_setting, change)) if isinstance(change, list) else {}
    if trial.model:
        return read_document(file, trial.model, settings, warnings := []), warnings
    selection = Selection(oleoduc.load_case(file, settings))
    return selection.installation, selection.warnings


def advice_on(folder, trial):
    try:
        return load(folder, trial, trial.slip)[1][0]
    except CaseError as error:
        return message_of(error)


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    if hasattr(value, "file_keys"):
        return rounded(vars(value))
    return f"{value:.8g}" if isinstance(value, float) else value


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("advice")
    for name, text in (("case.toml", HILL_CASE), ("profile.csv", PROFILE), ("pump.csv", PUMP)):
        (path / name).write_text(text)
    return path


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: ascii(trial.slip)[:60])
def test_advice_gives_what_was_meant(folder, trial, assert_french):
    advice = advice_on(folder, trial)
    assert_french(advice)
    meant = rounded(load(folder, trial, trial.meant)[0])
    repairs = [trial.repair(advice.rendered(language).splitlines()[0].rstrip(".")) for language in LANGUAGES]
    for repair in {repr(repair): repair for repair in repairs}.values():
        values, warnings = load(folder, trial, repair)
        assert rounded(values) == meant
        assert not [warning for warning in warnings if "ambiguous" in warning or warning == advice]


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_advice_on_a_spill_study_gives_one(folder, language):
    with pytest.raises(CaseError) as error:
        oleoduc.estimate_spill(oleoduc.load_case(folder / "case.toml"))
    keys = tomllib.loads("\n".join(re.findall(r'\w+ = "[^"]*"', message_of(error.value).rendered(language))))
    result = oleoduc.estimate_spill(oleoduc.load_case(folder / "case.toml", {"spill": keys}))
    flow = oleoduc.solve_steady(oleoduc.load_case(folder / "case.toml")).steady_flow.max().item()
    assert 600 * flow <= result.pumped_volume.max().item() <= 780.001 * flow


def test_a_missing_table_is_to_be_put_where_the_case_looks_for_it(folder):
    advice = advice_on(folder, worded({"lines.main.profile": "data/x.csv"}, {}))
    assert advice.endswith(f"{folder / 'data/x.csv'}; put it there, or correct its path")


def templates(value):
    if isinstance(value, Message):
        return {value.template.text, *templates(list(value.values.values()))}
    return set().union(*map(templates, value)) if isinstance(value, list) else set()


def proposals(source):
    calls = [node for node in ast.walk(ast.parse(source)) if getattr(getattr(node, "func", None), "id", "") in KEYWORDS]
    texts = (call.args[call.func.id == "say_as"].value for call in calls)
    return set(filter(PROPOSES.search, texts))


def test_every_message_that_proposes_something_has_a_trial(folder):
    assert proposals("""say("is odd; write one such as 2"), say("is odd")""") == {"is odd; write one such as 2"}
    files = [
        path for path in (SOURCE / "case").rglob("*.py") if not set(path.relative_to(SOURCE).parts) & set(ELSEWHERE)
    ]
    in_source = set().union(*(proposals(path.read_text(encoding="utf-8")) for path in files))
    assert in_source - templates([advice_on(folder, trial) for trial in TRIALS]) == set()


@pytest.mark.parametrize(
    ("key", "opposite"),
    [
        ("limits.max_pressure", "min_pressure"),
        ("pumps.mainline.max_flow", "min_flow"),
        ("stations.SP1.max_speed", "min_speed"),
    ],
)
def test_a_key_is_never_corrected_to_its_opposite(folder, key, opposite):
    assert opposite not in advice_on(folder, worded({key: "1 bar"}, {}))


@pytest.mark.parametrize(
    ("slip", "useless"),
    [({"limits.design_factor": 720}, "percentage"), (("[fluid]", "[fluid  # l\u2019huile"), "quotes")],
)
def test_advice_that_would_not_help_is_not_given(folder, slip, useless):
    assert useless not in advice_on(folder, worded(slip, {}))
