import json
import math
import tomllib

import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.checks.summary import summarise
from oleoduc.output.report.page import Report
from oleoduc.studies.execution import runner, runs
from oleoduc.studies.surge.timing import search, worst
from oleoduc.studies.surge.timing.pair import Pair
from oleoduc.studies.surge.timing.search import DelaySearch
from validation.problems import BAR, IMPEDANCE, at, closure, plain_line, trip
from validation.timed_lines import timed_line, two_pulses

SURGE = 0.1 * IMPEDANCE  # of one pulse; validation/chapters/timing.py shows that two make three times as much
PEAK = 30 * BAR + 3 * SURGE


@pytest.fixture
def few_runs(monkeypatch):
    """Little but the predicted delays, which on a linear line must be right without refining."""
    monkeypatch.setattr(search, "_OPENING", 0)
    for name, count in {"_SUMS": 2, "_FAR": 1, "_FLOWS": 0, "_REFINING": 0, "_REFINING_IF_NEAR": 0}.items():
        monkeypatch.setattr(worst, name, count)
    for name in ("detail", "combine"):  # which draw the usual figures
        monkeypatch.setattr(Report, name, lambda *_: None)


def timed(tables, quick=True, **options):
    return oleoduc.worst_timing(oleoduc.load_case(tables), "pair", quick=quick, threads=1, **options)


@settings(max_examples=40)
@given(st.floats(-50, 0), st.floats(0.01, 500), st.floats(0, 1))
def test_the_search_stays_in_its_range_and_climbs_a_lone_peak(low, width, share):
    asked, high, top = [], low + width, low + share * width

    def run(delays):
        asked.extend(delays)
        return [-1e5 * abs(delay - top) for delay in delays]

    found = DelaySearch(low, high, 10, run)
    found.open([0.0, 1e4], [])
    found.refine(16)
    assert (min(asked), max(asked)) == (low, high)
    assert len(asked) == len(set(asked)) <= 37
    assert min(abs(delay - top) for delay in asked) < 0.01 * width


def test_events_that_share_a_time_move_together_and_the_duration_goes():
    events = [closure(9, 2), trip("SP1", 3), trip("SP2", 3)]
    pair = Pair.written_in(
        oleoduc.load_case(timed_line(1) | {"scenarios": {"s": {"events": events, "duration": "20 s"}}}), "s"
    )
    assert pair.written_delay == 6
    assert pair.delayed(50).settings == {"events": [trip("SP1", 3), trip("SP2", 3), closure(53, 2)]}
    assert pair.delayed(-5).settings == {"events": [closure(3, 2), trip("SP1", 8), trip("SP2", 8)]}


@pytest.mark.parametrize(
    ("times", "arguments", "said"),
    [
        ([1], ["--scenario", "s"], "scenarios.s.events: a timing needs two events"),
        ([1, 2, 3], ["--scenario", "s"], "different times: 3"),
        ([1, 2], ["--scenario", "other"], '"other"'),
        ([1, 2], ["--scenario", "s", "--between", "5 s", "5 s"], "--between: needs two different delays"),
        ([1, 2], ["--scenario", "s", "--between", "5 bar", "9 s"], "--between: "),
    ],
)
def test_bad_input(command, tmp_path, times, arguments, said):
    (tmp_path / "c.toml").write_text(dumps(plain_line() | {"scenarios": {"s": {"events": list(map(closure, times))}}}))
    status, _, error = command("timing", tmp_path / "c.toml", "--out", tmp_path / "out", "--threads", 1, *arguments)
    assert status == 2
    assert said in " ".join(error.split())
    assert not (tmp_path / "out").exists()


def test_a_line_that_passes_as_written_fails_at_its_worst_delay(command, tmp_path, few_runs):
    tables, out = two_pulses("41 bar"), tmp_path / "out"
    (tmp_path / "c.toml").write_text(dumps(tables))
    status, printed, _ = command(
        "timing", tmp_path / "c.toml", "--scenario", "pair", "--out", out, "--strict", "--threads", 1
    )
    timing = xr.load_dataset(out / "timing_pair.nc")
    assert (status, timing.verdict.item()) == (1, "fail")
    assert "The other order was not tried" in " ".join(printed.split())
    assert timing.margin.sel(delay=20) == pytest.approx(11 * BAR - 2 * SURGE, rel=1e-3)
    assert timing.worst_margin == pytest.approx(41 * BAR - PEAK, rel=1e-3)
    assert "fine_max_pressure" in xr.load_dataset(out / "pair-worst.nc")
    assert (out / "timing_pair.png").exists()
    pasted = oleoduc.load_case(tables | tomllib.loads((out / "timing_pair.toml").read_text()))
    assert oleoduc.simulate(pasted, "pair-worst").max_pressure.max() == pytest.approx(PEAK, rel=1e-4)


def test_the_other_order_with_no_known_limit(few_runs):
    """The second pulse, sent 3.7 s ahead, reaches the end as the first is made. It is back 40 s later, as J on 2 J."""
    timing = timed(two_pulses(None), between=["-10 s", "-1 s"])
    assert timing.worst_delay == pytest.approx(-3.7, abs=0.2)
    assert timing.worst_pressure == pytest.approx(PEAK, rel=1e-4)
    assert math.isnan(timing.worst_margin)
    assert timing.verdict == "inconclusive"


@pytest.mark.parametrize(("room", "verdict"), [(1.015, "inconclusive"), (1.03, "pass")])
def test_a_margin_within_the_error_of_the_search_is_no_pass(few_runs, room, verdict):
    assert timed(two_pulses(f"{room * PEAK} Pa"), quick=False, between=["0 s", "10 s"]).verdict == verdict


@pytest.mark.parametrize("fault", ["error", "check"])
def test_a_fault_at_another_delay_is_no_pass(few_runs, monkeypatch, fault):
    def execute(run, **options):
        summary, result = runs.execute(run, **options)
        if '"11 s"' in run.tables:
            if fault == "error":
                raise oleoduc.SolverError("lost")
            next(each for each in summary["checks"] if each["check"] == "vapour")["passed"] = False
            summary["verdict"] = "fail"
        return summary, result

    monkeypatch.setattr(runner, "execute", execute)
    timing = timed(two_pulses(), between=["0 s", "10 s"])
    assert timing.worst_delay == pytest.approx(3.7, abs=0.2)
    assert timing.verdict == {"error": "inconclusive", "check": "fail"}[fault]
    assert ("pair-worst-vapour" in timing.scenario_toml.item()) == (fault == "check")


def test_a_screening_adds_the_pairs_that_could_govern(few_runs, tmp_path):
    """Sudden stops send square waves. Each gives J at the end, so that the pair gives 2 J."""
    tables = two_pulses(f"{1.015 * (30 * BAR + 2 * SURGE)} Pa")
    for name in ("middle", "end"):
        tables["nodes"][name]["stop_time"] = "1 s"
    screening = oleoduc.screen(oleoduc.load_case(tables), pairs=True, quick=True, threads=1, out=tmp_path)
    screening = screening.drop_sel(scenario=["pair", "stop-end-restart", "stop-middle-restart"])
    peaks = dict(zip(screening.scenario.values, screening.highest_pressure.values, strict=True))
    assert peaks == pytest.approx(
        {
            "stop-end-and-stop-middle": 30 * BAR + 2 * SURGE,
            "stop-end": 30 * BAR + SURGE,
            "stop-middle": 30 * BAR + SURGE,
        },
        rel=2e-3,
    )
    assert screening.failed_checks.values.tolist() == ["timing", "", ""]
    stored = json.loads((tmp_path / "summary.json").read_text())["scenarios"]["stop-end-and-stop-middle"]
    assert stored["verdict"] == summarise(xr.load_dataset(tmp_path / "stop-end-and-stop-middle.nc"))["verdict"]
    left_out = screening.attrs["not_tried"].splitlines()
    assert "two upsets in turn" not in left_out
    assert "two upsets of one device, and three upsets in turn" in left_out


@pytest.fixture
def ends_only(monkeypatch):
    monkeypatch.setattr(DelaySearch, "open", lambda self, *_: self._try([self._low, self._high]))
    monkeypatch.setattr(DelaySearch, "refine", lambda *_: None)


def screened_pairs(tables):
    screening = oleoduc.screen(oleoduc.load_case(tables), pairs=True, quick=True, threads=1)
    return screening, [name for name in screening.scenario.values if "-and-" in name]


def test_a_screening_counts_the_pairs_that_it_leaves_out(ends_only):
    """No pair could govern where the pipe is ten times as strong. A lone station's power failure is its trip."""
    tables = timed_line(2)
    main = tables["lines"]["main"]
    weak = {"lines": {"main": {key: main.pop(key) for key in ("maop", "sections")}}}
    main["maop"] = "900 bar"
    screening, pairs = screened_pairs(tables | {"regimes": {"weak": weak}})
    assert pairs[0] == "weak-close-end-and-trip-SP1"
    assert all("weak" in name and "power" not in name for name in pairs)
    assert "1 pair of upsets whose surges" in screening.attrs["not_tried"]


def test_two_closures_are_paired_however_harmless_each_is_alone(ends_only):
    tables = timed_line(0)
    strong = {"lines": {name: {"maop": "900 bar"} for name in tables["lines"]}}
    assert "strong-close-A-and-close-B" in screened_pairs(tables | {"regimes": {"strong": strong}})[1]


def test_in_a_pair_too_a_valve_that_fails_obeys_no_switch(ends_only):
    """Each switch would stretch a closure of 1 s to five minutes, and the pair would be milder than one alone."""
    tables = plain_line(length="2 km", maop="200 bar")
    tables["valves"] = {name: at("2 km" if name == "end" else "1.9 km", kv=2000) for name in ("end", "block")}
    for valve in tables["valves"].values():
        valve["stroke_time"] = "1 s"
    tables["leaks"] = {"drip": at("1 km", diameter="0.1 mm")}
    tables["switches"] = {
        f"slow_{name}": {
            "when": [{"valve": name, "below": 0.9}],
            "events": [{"valve": name, "to": 0, "over": "300 s"}, {"leak": "drip"}],
        }
        for name in tables["valves"]
    }
    screening, (pair, *_) = screened_pairs(tables)
    assert "leaves out what slow_end does to end" in screening.warnings.sel(scenario=pair).item()
    assert screening.highest_pressure.sel(scenario=pair) >= 0.99 * screening.highest_pressure.sel(scenario="close-end")


def test_the_range_grows_while_a_longer_delay_is_worse(ends_only, monkeypatch):
    """A lower delivery pressure speeds the flow up over a minute, so that a sudden closure is worst after that."""
    monkeypatch.setattr(worst, "duration_of", lambda _: 0)  # as if the first event's own peak had passed at once
    events = [{"time": "1 s", "node": "outlet", "to": "98.5 bar", "over": "1 s"}, closure(2, 0.5)]
    scenarios = {"pair": {"events": events, "time_step": "0.1 s"}}
    timing = timed(plain_line(100, 5, "1 km", maop="200 bar") | {"scenarios": scenarios})
    assert timing.worst_delay > 60
    assert timing.worst_pressure == pytest.approx(100 * BAR + 850 * 1000 * 5 * math.sqrt(1.5), rel=0.002)


def test_a_narrow_margin_is_no_pass_if_the_wave_speed_is_estimated(few_runs):
    """The worst delay is sought at one wave speed, and the ends of its range are tried at that delay alone."""
    tables = two_pulses(f"{1.08 * PEAK} Pa")
    for line in tables["lines"].values():
        del line["wave_speed"]
        line["wall"] = "6 mm"
    estimated = timed(tables, quick=False, between=["0 s", "10 s"])
    tables["fluid"]["bulk_modulus"] = "1.6 GPa"
    given = timed(tables, quick=False, between=["0 s", "10 s"])
    assert (estimated.verdict.item(), given.verdict.item()) == ("inconclusive", "pass")


def test_the_delay_that_is_worst_for_another_check_is_sought_too(monkeypatch):
    """The stub's vapour fails only within 0.1 s of a delay of 7.3 s, far from the worst for the surge limit."""
    real = runner.execute

    def execute(run, **options):
        summary, result = real(run, **options)
        events = json.loads(run.tables)["scenarios"][run.scenario]["events"]
        room = (abs(float(events[-1]["time"].split()[0]) - 8.3) - 0.1) * BAR
        for finding in (each for each in summary["checks"] if each["check"] == "vapour"):
            finding |= {"value": finding["limit"] + room, "passed": room >= 0}
        return summary | {"verdict": "fail" if room < 0 else summary["verdict"]}, result

    monkeypatch.setattr(runner, "execute", execute)
    monkeypatch.setattr(search, "_OPENING", 5)
    timing = timed(two_pulses(), between=["0 s", "10 s"])
    assert (timing.verdict, "pair-worst-vapour" in timing.scenario_toml.item()) == ("fail", True)
