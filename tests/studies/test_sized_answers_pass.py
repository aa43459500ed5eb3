"""What a sizing returns passes `run`, or else it says what does not. The line is that of test_sizing.py."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import oleoduc
from oleoduc.case.overrides import merged
from oleoduc.checks.verdict import verdict
from oleoduc.studies.execution import runner
from validation.problems import AREA, BAR, IMPEDANCE, at, closure, plain_line

LINES = Path(__file__).parent / "unsafe_lines"


def closing(tables, **others):
    scenarios = {"run": [closure(1, 0)], **others}
    return tables | {
        "scenarios": {name: {"events": events, "time_step": "0.2 s"} for name, events in scenarios.items()}
    }


def sized(tables, *arguments, **options):
    return oleoduc.size(oleoduc.load_case(tables), *arguments, threads=1, **options)


@pytest.mark.parametrize("checks", [None, ["vapour"]])
def test_a_casing_counts_though_only_its_class_rates_it(checks):
    """Behind the shut throttle it holds 4 bar and 680 m, or 60.7 bar, and class 300 is good for 51.1."""
    case = oleoduc.load_case(LINES / "size_casing.toml")
    sizing = oleoduc.size(case, "closing_time", between=["60 s", "100 s"], checks=checks, quick=True)
    assert math.isnan(sizing.lowest_safe)
    assert "casing_pressure" in sizing.conclusion


def test_a_check_that_the_value_can_mend_counts():
    """The pipe is strong, but the wave comes back as a fall from 6 bar to the vapour pressure of -0.5."""
    tables = closing(plain_line(pressure=6, maop="60 bar"))
    sizing = sized(tables, "flow", "end", between=["300 m3/h", "700 m3/h"])
    assert sizing.highest_safe == pytest.approx(6.5 * BAR / IMPEDANCE, rel=0.01)
    again = merged(tables, {"valves": {"end": {"flow": f"{sizing.highest_safe.item()} m3/s"}}})
    assert (sizing.passed, verdict(oleoduc.check(oleoduc.verify(oleoduc.load_case(again), "run")))) == (True, "pass")


def test_an_answer_that_only_the_finest_runs_refute_is_given_up(monkeypatch):
    """All but the runs that converge are made to see a pipe that is 1 bar stronger."""

    def execute(run, **options):
        tables = run.tables if run.rigour.every_grid else run.tables.replace('"32 bar"', '"33 bar"')
        return working(replace(run, tables=tables), **options)

    working = runner.execute
    monkeypatch.setattr(runner, "execute", execute)
    sizing = sized(closing(plain_line(maop="32 bar")), "flow", "end", between=["400 m3/h", "600 m3/h"])
    assert sizing.highest_safe == pytest.approx(5.2 * BAR / IMPEDANCE, rel=0.006)
    assert (sizing.passed, sizing.nominal_highest_safe) == (True, sizing.highest_safe)
    assert (sizing.value[sizing.safe] <= sizing.highest_safe).all()


def test_a_failure_that_no_value_mends_is_stated():
    """The valve is set to open far above the pipe's limit."""
    tables = closing(plain_line(maop="32 bar") | {"reliefs": {"PSV": at("5 km", set_pressure="50 bar", kv=100)}})
    sizing = sized(tables, "flow", "end")
    assert sizing.highest_safe == pytest.approx(5.2 * BAR / IMPEDANCE, rel=0.01)
    assert not sizing.passed
    _, but, whatever, *_ = sizing.conclusion.splitlines()
    assert but.startswith("But the case does not pass")
    assert whatever.endswith('whatever the flow, and need another remedy: relief_setting PSV in "run".')


def test_a_scenario_that_the_value_does_not_bear_on_is_tried_too():
    surge = {"time": "1 s", "node": "tank", "to": "40 bar", "over": "5 s"}
    sizing = sized(closing(plain_line(maop="36 bar"), other=[surge]), "closing_time", between=["5 s", "10 s"])
    assert (sizing.lowest_safe, sizing.passed) == (5, False)
    assert '"other" fails surge_pressure' in sizing.conclusion


def test_a_setting_stays_clear_of_the_working_pressure_of_a_regime_with_no_scenario():
    tables = closing(plain_line(maop="45 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="40 bar", kv=500)}})
    tables["regimes"] = {"high": {"nodes": {"tank": {"pressure": "34 bar"}, "outlet": {"pressure": "33 bar"}}}}
    sizing = sized(tables, "set_pressure", between=["31 bar", "40 bar"], checks=["surge_pressure"], quick=True)
    assert 1.1 * 34 * BAR <= sizing.lowest_safe <= 1.105 * 34 * BAR
    assert 'working pressure of 34.00 bar in regime "high"' in sizing.conclusion


def test_a_screened_sizing_counts_the_cases_own_scenario():
    """The valve's own stroke is harmless. The written slam needs the Kv that passes what the pipe cannot hold."""
    tables = closing(plain_line(maop="32 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=500)}})
    tables["valves"]["end"]["stroke_time"] = "200 s"
    options = {"screen": True, "scenarios": ["close-end", "run"], "between": (20, 60), "quick": True}
    sizing = sized(tables, "relief", **options)
    assert sizing.lowest_safe == pytest.approx((AREA - 5.2 * BAR / IMPEDANCE) * 3600 / (35.2 / 0.85) ** 0.5, rel=0.011)
    assert sizing.conclusion.startswith("Not confirmed")
    assert not (sizing.passed or sizing.confirmed or sizing.orifice_safe or sizing.safe.any())
    assert "pass" not in sizing.verdict.values


@pytest.mark.parametrize("confirm", [False, True])
def test_a_sweep_passes_only_what_it_confirms(confirm):
    """Joukowsky's 38.5 bar is within the second limit alone."""
    vary = {"lines.main.maop": ["32 bar", "45 bar"]}
    sweep = oleoduc.sweep(oleoduc.load_case(closing(plain_line(maop="32 bar"))), vary, confirm=confirm)
    assert sweep.verdict.values.ravel().tolist() == ["fail", "pass" if confirm else "inconclusive"]
    assert (sweep.share_passed, sweep.confirmed) == (0.5, confirm)


def test_a_flow_keeps_the_working_pressure_clear_of_a_relief_setting():
    """The valve takes 1 bar at 1 m/s, on top of the delivery's 29. A setting of 44 bar allows 40, or the root of 11."""
    tables = plain_line(length="1 km", maop="60 bar") | {"scenarios": {"run": {"events": []}}}
    tables["nodes"]["tank"] = {"inflow": f"{AREA} m3/s"}
    tables["reliefs"] = {"PSV": at("1 km", set_pressure="44 bar", kv=100)}
    sizing = sized(tables, "flow", "tank", quick=True)
    assert sizing.highest_safe == pytest.approx(AREA * 11**0.5, rel=0.006)
