"""Records: reading, comparing, driving and fitting. Expected values follow from Joukowsky's law."""

import re
from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.load import Selection
from oleoduc.case.schema.scenarios import Scenario
from oleoduc.studies.execution import runner
from oleoduc.studies.records.alignment import Alignment, Traces
from oleoduc.studies.records.comparison import compared_with_record
from validation.chapters.records import EXAMPLE, trip_record
from validation.problems import AREA, BAR, DENSITY, at, plain_line, sample, with_scenario

GRID = {"time_step": "0.2 s", "reach_length": "400 m"}
STOP = {"time": "2 s", "node": "outlet", "to": "0 m3/s", "over": "4 s"}
SPEED = "lines.main.wave_speed"


def line(**keys):
    """10 km without friction, from a tank at 30 bar to a draw of 1 m/s."""
    tables = plain_line(**keys) | {"valves": {}, "probes": {"end": at("10 km"), "half": at("5 km")}}
    tables["nodes"]["outlet"] = {"outflow": f"{AREA} m3/s"}
    return tables


def exact(time, wave_speed=1000):
    """In bar, at the end, after STOP."""
    ramps = [(2 if n else 1) * (-1) ** n * np.clip((time - 2 - n * 20e3 / wave_speed) / 4, 0, 1) for n in range(6)]
    return 30 + DENSITY * wave_speed * sum(ramps) / BAR


def rows(times, values, column="end", unit="bar"):
    return [{"time": f"{t} s", column: f"{v} {unit}"} for t, v in zip(times, values, strict=True)]


def recorded(record, duration=40, tables=None, **keys):
    return with_scenario(tables or line(), duration, STOP, record=record, **GRID, **keys)


def compared(record, **keys):
    return compared_with_record(oleoduc.simulate(recorded(record, **keys), "run"))


def series_of(case):
    return Selection(case).installation.scenarios["run"].series


@pytest.fixture
def from_file(tmp_path):
    def load(text, source=None, **keys):
        (tmp_path / "record.csv").write_text(text, encoding="utf-8")
        return recorded({"file": str(tmp_path / "record.csv"), **(source or {})}, **keys)

    return load


TIMES = np.arange(0, 40, 0.5)


def test_the_shipped_record_is_what_its_readme_says():
    assert (EXAMPLE / "trip.csv").read_text(encoding="utf-8") == trip_record()


def test_every_column_of_the_example_is_read():
    """One of them is named like a kilometre post."""
    selection = Selection(oleoduc.load_case(EXAMPLE / "case.toml"))
    assert selection.installation.scenarios["trip"].series.keys() == {"SP1.discharge", "km6", "meter"}
    assert selection.warnings == []


def test_a_column_is_a_pressure_or_a_flow_by_its_unit(from_file):
    series = series_of(from_file("time [ms],end [kPa abs],end.flow [m3/h],half [l/s]\n0,-10,36,1\n500,201.325,72,2\n"))
    assert series["end"].values == pytest.approx([-111_325, 1e5])
    assert series["end"].time == pytest.approx([0, 0.5])
    kinds = {name: (each.place, each.is_flow) for name, each in series.items()}
    assert kinds == {"end": ("end", False), "end.flow": ("end", True), "half": ("half", True)}
    assert series["end.flow"].values == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize(
    ("heading", "form", "start"),
    [
        ("Timestamp", "2027-01-31 14:32:0{}.250+01:00", "2027-01-31T13:32:01Z"),
        ("Time", "31/01/2027 14:32:0{}.250", "2027-01-31 14:32:01"),
        ("time", "14:32:0{}.250", "14:32:01"),
    ],
)
def test_a_historians_export(from_file, heading, form, start):
    cells = ["30,Good", "Bad Input,Good", "-9999,Good", "99,Bad", ",Good", "31,Good", "32,Good"]
    text = f"{heading},PT-101,Quality\n" + "".join(f"{form.format(n)},{cell}\n" for n, cell in enumerate(cells))
    case = from_file(text, {"columns": {"end": "PT-101"}, "units": {"end": "bar"}}, record_start=start)
    series = series_of(case)["end"]
    assert (series.time.tolist(), series.values.tolist()) == ([-0.75, 4.25, 5.25], [30e5, 31e5, 32e5])
    assert "3 recorded values are left out" in Selection(case).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time [s],end [bar]\n0,30\n2,30\n1,30\n", "line 4: time goes back"),
        ("time [s],PT-101 [bar]\n0,30\n1,30\n", "no readings under the name of a probe"),
        ("time [s],end\n0,30\n1,30\n", "has no unit"),
        ("time [s],end [bar]\n0,30\nn/a,30\n2,30\n", "line 3: time is .* not a number; correct it$"),
        ("end [bar]\n30\n30\n", "line 2: has no time"),
    ],
)
def test_a_faulty_file_gets_one_message(from_file, text, message):
    with pytest.raises(oleoduc.CaseError, match=message) as refusal:
        from_file(text)
    assert "\n" not in str(refusal.value)


def test_a_misspelt_probe_is_refused():
    with pytest.raises(oleoduc.CaseError, match='no probe "ends"; did you mean "end"'):
        recorded(rows([0, 1], [30, 30], "ends"))


def test_a_gap_is_named_and_is_not_compared():
    times = TIMES[(TIMES <= 20) | (TIMES >= 28)]  # the whole fall lies in it
    result = oleoduc.simulate(recorded(rows(times, exact(times))), "run")
    assert "end has a gap from 20 to 28 s" in result.attrs["warnings"]
    assert compared_with_record(result).rms_error.item() < 0.01 * BAR


def test_the_errors_of_a_record_that_is_late_and_high():
    record = rows(TIMES, 30 + 1.2 * (exact(TIMES - 1.5) - 30))
    found, as_timed = compared(record), compared(record, clock_error="0 s")
    assert found.clock_offset.item() == pytest.approx(1.5, abs=0.1)
    assert (found.max_error.item(), found.min_error.item()) == pytest.approx((-1.7 * BAR, 1.7 * BAR), rel=0.01)
    assert found.rms_error.item() == pytest.approx(0.2 * BAR * np.sqrt(np.mean((exact(TIMES - 1.5) - 30) ** 2)), 0.03)
    assert "rises 1.7 bar above the simulation" in found.attrs["warnings"]
    # The record passes half its rise at 5.5 s, and the run gets to that level 60 % of the way up its own ramp.
    assert as_timed.timing_error.item() == pytest.approx(2 + 0.6 * 4 - 5.5, abs=0.02)


def test_a_slow_recorder_is_not_taken_for_a_wrong_model():
    times = np.array([0.0, 3, 25])
    found = compared(rows(times, exact(times)), clock_error="0 s")
    assert found.max_error.item() == pytest.approx(0, abs=0.02 * BAR)
    assert found.simulated_max.item() == pytest.approx(38.5 * BAR, rel=1e-3)
    assert "cannot confirm that peak" in found.attrs["warnings"]


@pytest.mark.parametrize(
    ("maop", "wave_speed", "passes"), [("41 bar", 1000, True), ("41 bar", 1900, False), ("60 bar", 1900, True)]
)
def test_a_record_that_uses_up_the_margin_denies_a_pass(maop, wave_speed, passes):
    """The run peaks at 38.5 bar, under a surge limit of 45.1. At 1,900 m/s Joukowsky's rise gives 46.15."""
    times = np.arange(0, 10.0)
    case = recorded(rows(times, exact(times, wave_speed)), 100, line(maop=maop), clock_error="0 s")
    (finding,) = (each for each in oleoduc.check(oleoduc.verify(case, "run")) if each.check == "record")
    assert finding.passed == passes
    assert ("the record of end goes 7.65 bar beyond" in finding.message) != passes


def test_a_record_outside_the_run_says_so():
    assert "outside the run" in compared(rows([100, 101], [30, 30])).attrs["warnings"]


@settings(max_examples=15)
@given(offset=st.floats(-7.5, 7.5), wave_speed=st.floats(900, 3000))
def test_any_offset_within_the_limit_is_found(offset, wave_speed):
    scenario = Scenario.model_validate({"record": rows(TIMES, exact(TIMES - offset, wave_speed))})
    time = np.arange(0, 50, 0.01)
    found = Alignment(scenario, ["end"], 50).best_offset(Traces(time, [BAR * exact(time, wave_speed)]))
    assert found == pytest.approx(offset, abs=0.01)


def driven(times, **event):
    flows = AREA * (1 - np.clip((times - 2) / 4, 0, 1))
    record = [a | b for a, b in zip(rows(times, flows, "outlet", "m3/s"), rows(times, exact(times)), strict=True)]
    event = {"time": "0 s", "node": "outlet", "follow": "outlet"} | event
    return with_scenario(line(), 30, event, record=record, **GRID)


def test_a_recorded_flow_drives_a_boundary_and_is_not_compared():
    result = oleoduc.simulate(driven(TIMES), "run")
    assert [sample(result, "end", t) / BAR for t in (1, 4, 10, 28)] == pytest.approx([30, 34.25, 38.5, 21.5], abs=0.02)
    found = compared_with_record(result)
    assert (found["column"].values.tolist(), found.clock_offset.item()) == (["end"], 0)


@pytest.mark.parametrize(
    ("times", "event", "message"),
    [
        (TIMES[(TIMES < 2.1) | (TIMES > 7.9)], {}, "gap from 2 to 8 s"),
        (TIMES, {"follow": "outlets"}, 'did you mean "outlet"'),
    ],
)
def test_what_cannot_be_followed_is_refused(times, event, message):
    with pytest.raises(oleoduc.CaseError, match=message) as refusal:
        driven(times, **event)
    assert "\n" not in str(refusal.value)


def noisy(wave_speed=1000):
    return rows(TIMES, exact(TIMES, wave_speed) + np.random.default_rng(0).normal(0, 0.05, len(TIMES)))


def test_two_keys_that_act_alike_are_not_told_apart():
    """Korteweg's wave speed is all that the record knows of either."""
    tables = line(wave_speed=None, bore=None, outside_diameter="520 mm", wall="10 mm")
    vary = {"fluid.bulk_modulus": ["0.9 GPa", "1.2 GPa"], "lines.main.young_modulus": ["120 GPa", "300 GPa"]}
    fit = oleoduc.fit_record(recorded(noisy(), tables=tables, clock_error="0 s"), "run", vary)
    assert "cannot tell fluid.bulk_modulus and lines.main.young_modulus apart" in fit.attrs["warnings"]
    assert not fit.determined.any()
    assert fit.rms_error.item() == pytest.approx(0.05 * BAR, rel=0.2)


def test_a_fit_on_its_bound_is_no_answer():
    fit = oleoduc.fit_record(recorded(noisy()), "run", {SPEED: ["800 m/s", "950 m/s"]})
    assert fit.fitted_value.item() == pytest.approx(950)
    assert "ends on a bound" in fit.attrs["warnings"]
    assert fit.attrs["failures"]


def test_a_clock_that_is_out_by_more_than_its_limit_gives_no_answer():
    case = recorded(rows(TIMES, exact(TIMES - 1.5)), clock_error="0.5 s")
    fit = oleoduc.fit_record(case, "run", {SPEED: ["800 m/s", "1200 m/s"]})
    assert "clock is at its limit" in fit.attrs["warnings"]
    assert not fit.determined.item()


def test_a_record_on_another_clock_is_not_fitted_to_the_end_of_a_long_run():
    scenario = {"events": [STOP], "record": rows(TIMES + 52_000, exact(TIMES))}
    with pytest.raises(oleoduc.CaseError, match="check record_start"):
        oleoduc.fit_record(
            oleoduc.load_case(line() | {"scenarios": {"run": scenario}}), "run", {SPEED: ["1 km/s", "2 km/s"]}
        )


def test_a_key_without_effect_is_not_determined():
    fit = oleoduc.fit_record(recorded(noisy()), "run", {"fluid.vapour_pressure": ["0.2 bara", "0.8 bara"]})
    assert "says almost nothing of fluid.vapour_pressure" in fit.attrs["warnings"]
    assert (fit.fitted_low.item(), fit.fitted_high.item()) == (fit.range_low.item(), fit.range_high.item())


@pytest.mark.parametrize(
    ("record", "vary", "message"),
    [
        (None, {SPEED: ["900 m/s", "1100 m/s"]}, "has no record"),
        (noisy(), {}, "1 to 8 keys"),
        (noisy(), {SPEED: ["900 m/s"]}, "two ends"),
        (noisy(), {SPEED: [900, "1100 m/s"]}, "two ends"),
        (noisy(), {"lines.main.wavespeed": ["900 m/s", "1100 m/s"]}, 'did you mean "wave_speed"'),
    ],
)
def test_a_fit_that_cannot_start(record, vary, message):
    with pytest.raises(oleoduc.CaseError, match=message):
        oleoduc.fit_record(recorded(record), "run", vary)


def test_the_commands_in_french_and_us_units(tmp_path, command):
    scenario = {"duration": "40 s", "events": [STOP], "record": "record.csv", **GRID}
    (case := tmp_path / "case.toml").write_text(dumps(line(maop="60 bar") | {"scenarios": {"stop": scenario}}))
    lines = (f"{time},{value:.2f}\n" for time, value in zip(TIMES, exact(TIMES - 1, 1100), strict=True))
    (tmp_path / "record.csv").write_text("time [s],end [bar]\n" + "".join(lines))
    out, shown = tmp_path / "out", ("--language", "fr", "--units", "us")

    vary = f"{SPEED}=900 m/s,1300 m/s"
    status, text, _ = command("fit", case, "--scenario", "stop", "--vary", vary, "--out", out, "--strict", *shown)
    assert status == 0
    assert float(re.search(rf"{SPEED} +(\d+)", text)[1]) == pytest.approx(1100 / 0.3048, rel=0.002)
    assert xr.load_dataset(out / "fit.nc").fitted_value.sel(key=SPEED) == pytest.approx(1100, rel=0.002)
    assert (out / "fit.png").exists()
    assert command("fit", case, "--vary", vary, "--out", out)[0] == 2

    status, text, _ = command("run", case, "--out", out, "--quick")
    assert status == 0
    assert "rises 0.85 bar above the simulation" in " ".join(text.split())
    assert (out / "stop_record.png").exists()
    (tmp_path / "record.csv").unlink()
    assert command("report", out, *shown)[0] == 0
    section = (out / "report.html").read_text(encoding="utf-8").partition('<section id="records">')[2]
    assert f"{0.85 * 14.5038:.1f} psi".replace(".", ",") in section  # 100 m/s more of wave speed


def test_an_interrupted_fit_resumes_to_the_same_answer(tmp_path, monkeypatch):
    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    made, execute = [], runner.execute
    monkeypatch.setattr(runner, "execute", lambda run, **options: made.append(run.key) or execute(run, **options))
    fit = partial(oleoduc.fit_record, recorded(noisy()), "run", {SPEED: ["800 m/s", "950 m/s"]}, threads=1)
    whole, needed = fit(), set(made)
    with pytest.raises(KeyboardInterrupt):
        fit(out=tmp_path, progress=interrupt)
    kept = {file.stem for file in tmp_path.glob(".runs/fit/*.json")}
    made.clear()
    assert fit(out=tmp_path).identical(whole)
    assert (len(kept) > 10, sorted(made)) == (True, sorted(needed - kept))
    assert (tmp_path / "fit.nc").exists()
