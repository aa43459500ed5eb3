"""On a frictionless line at 30 bar and 1 m/s with a surge limit of 35.2 bar, each answer can be worked out apart."""

import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import oleoduc
from oleoduc.studies.execution import runner
from oleoduc.studies.surge.search import Search
from oleoduc.studies.surge.sizing import Sizing
from validation.problems import AREA, BAR, DENSITY, IMPEDANCE, at, closure, plain_line, pumped_line, with_scenario

START, LIMIT = 30 * BAR, 35.2 * BAR


def guarded(kv=500, **line):
    ideal = {"opening_time": "0 s", "closing_time": "0 s", "blowdown": 0}
    return plain_line(maop="32 bar", **line) | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=kv, **ideal)}}


def closing(tables, duration=100, step=0.1, over=0):
    return with_scenario(tables, duration, closure(1, over), time_step=f"{step} s")


def brackets(sizing, exact, side="lowest_safe", slack=0.002):
    """The two runs that confirm the answer lie close on either side of the exact value."""
    ends = sorted(float(sizing[name]) for name in (side, "unsafe_below" if side == "lowest_safe" else "unsafe_above"))
    return ends[0] * (1 - slack) <= exact <= ends[1] * (1 + slack) and ends[1] < 1.011 * ends[0]


def test_the_smallest_relief_valve_passes_what_joukowsky_cannot_hold(tmp_path):
    sizing = oleoduc.size(closing(guarded()), "relief", out=tmp_path)
    relieved = AREA - (LIMIT - START) / IMPEDANCE
    assert float(sizing.nominal_lowest_safe) == pytest.approx(relieved * 3600 / math.sqrt(35.2 / 0.85), rel=0.011)
    # With no fl, the answer must hold for a valve that chokes at 0.8.
    assert brackets(sizing, relieved * 3600 / (0.8 * math.sqrt((36.21325 - 0.96 * 0.51325) / 0.85)))
    # API 520 in its own units: mm2, L/min and kPa. The Kv of 42.6 needs 1.99 in2, and the whole flow 5.15 in2.
    assert float(sizing.api_520_area) * 1e6 == pytest.approx(
        11.78 * AREA * 60e3 / 0.65 * (0.85 / 3520) ** 0.5, rel=1e-3
    )
    assert (sizing.orifice.item(), bool(sizing.orifice_safe)) == ("L", True)
    assert "orifice P" in sizing.conclusion
    assert relieved * 20 <= float(sizing.tank_volume) <= (AREA - 2 * BAR / IMPEDANCE) * 20
    assert json.loads((tmp_path / "size_relief.json").read_text())["lowest_safe"] == float(sizing.lowest_safe)
    assert (tmp_path / "size_relief.png").exists()


def test_set_pressures_run_from_the_full_lift_that_the_surge_needs_to_the_pipes_limit():
    def peak(full_lift):
        return START + IMPEDANCE * (AREA - 10 / 3600 * math.sqrt(full_lift / BAR / 0.85)) - full_lift

    tables = plain_line(maop="36 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="35 bar", kv=10)}}
    sizing = oleoduc.size(closing(tables), "set_pressure", "PSV", quick=True)
    assert brackets(sizing, brentq(peak, START, 2 * LIMIT) / 1.1)
    assert brackets(sizing, 36 * BAR, "highest_safe")


def allievi_peak(stroke, step=0.02):
    """Allievi's chain for the valve, whose loss is 1 bar at 1 m/s."""
    trip = round(20 / step)
    pressure, flow = [START] * trip, [AREA] * trip
    for time in np.arange(0, stroke + 45, step):
        arriving = 2 * START - pressure[-trip] + IMPEDANCE * flow[-trip]
        square = (max(1 - time / stroke, 0) * AREA) ** 2 / BAR
        drop, half = arriving - (START - BAR), square * IMPEDANCE / 2
        flow.append(math.copysign(math.sqrt(half**2 + square * abs(drop)) - half, drop))
        pressure.append(arriving - IMPEDANCE * flow[-1])
    return max(pressure)


def test_the_shortest_closure_is_allievis():
    exact = brentq(lambda stroke: allievi_peak(stroke) - LIMIT, 21, 300, xtol=0.01)
    assert brackets(oleoduc.size(closing(plain_line(maop="32 bar"), over=5), "closing_time"), exact)


def test_a_generated_closure_is_sized_by_its_full_stroke():
    tables = plain_line(maop="32 bar", speed=2.0)
    tables["valves"]["end"]["opening"] = 0.5
    exact = 2 * brentq(lambda stroke: allievi_peak(stroke) - LIMIT, 21, 300, xtol=0.01)
    sizing = oleoduc.size(oleoduc.load_case(tables), "closing_time", screen=True, between=("1 min", "4 min"))
    assert brackets(sizing, exact)


def test_a_valve_that_opens_by_mistake_is_told_apart_from_the_tanks_volume():
    """The closure's wave is relieved for one round trip of 20 s. A valve that is held open flows for the whole run."""
    tables = guarded()
    tables["valves"]["end"]["stroke_time"] = "0.5 s"
    sizing = oleoduc.size(oleoduc.load_case(tables), "relief", screen=True, between=(40, 50), quick=True)
    assert sizing.attrs["scenarios"].split() == ["close-end", "open-PSV"]
    assert float(sizing.tank_volume) <= AREA * 20
    assert float(sizing.last_relief_flow) == 0
    assert 'That leaves out "open-PSV"' in sizing.conclusion
    assert "restarts that follow each shutdown were left out" in sizing.conclusion


def test_a_start_against_a_valve_does_not_size_its_stroke():
    tables = pumped_line(friction_factor=0.02) | {"valves": {"end": at("10 km", kv=2000)}}
    sizing = Sizing(oleoduc.load_case(tables), "closing_time", None, None, screen=True, checks=None, quick=True)
    assert sizing.scenarios == ["close-end"]


def test_the_smallest_vessel_takes_the_columns_energy():
    tables = plain_line(maop="32 bar", length="50 m", speed=4.0)
    tables["vessels"] = {"bottle": at("50 m", volume="10 m3", gas_volume="5 m3", polytropic=1.2)}
    low, high = START + 101325, LIMIT + 101325
    ratio = (low / high) ** (1 / 1.2)
    work = (high * ratio - low) / 0.2 - low * (1 - ratio)  # for 1 m3 of gas
    exact = 2 * DENSITY * 50 * AREA * 4.0**2 / 2 / work
    sizing = oleoduc.size(closing(tables, 8, 0.005), "vessel", between=("2 m3", "20 m3"))
    assert float(sizing.lowest_safe) == pytest.approx(exact, rel=0.02)  # the rigid column's own accuracy


def test_the_highest_flow_is_joukowskys():
    sizing = oleoduc.size(closing(plain_line(maop="32 bar")), "flow", "end")
    assert brackets(sizing, (LIMIT - START) / IMPEDANCE, "highest_safe")


def test_no_valve_protects_a_joint_that_is_too_weak_for_its_setting():
    thin = guarded(sections=[{"from": "4 km", "to": "4.1 km", "maop": "30 bar"}])
    thin["reliefs"]["PSV"]["set_pressure"] = "33.5 bar"
    sizing = oleoduc.size(closing(thin), "relief")
    assert math.isnan(sizing.lowest_safe)
    assert not sizing.safe.any()
    assert "No Kv of PSV" in sizing.conclusion
    assert "surge_pressure at km 4" in sizing.conclusion


@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(2, 900), st.floats(1, 900), st.floats(1, 3)), min_size=1, max_size=5))
def test_an_answer_is_safe_in_every_scenario_and_its_neighbour_is_not(responses):
    """Each scenario is safe above a threshold, but for a hole."""

    def safe(value, name):
        threshold, hole, width = responses[int(name)]
        return value >= threshold and not hole < value < min(hole * width, 900)

    names = [str(number) for number in range(len(responses))]
    search = Search(names, lambda wanted, _: [set() if safe(*pair) else {"surge"} for pair in wanted], 0.01, (-1,))
    band = search.find(1, 1000, (), "0")
    assert all(safe(band.values[0], name) for name in names)
    assert not all(safe(band.below, name) for name in names)
    assert band.below < band.values[0] <= 1.0102 * band.below
    assert all(search.safe(value) for value in search.tried if value >= band.values[0])


@pytest.mark.parametrize("threshold", np.geomspace(3, 700, 12))
def test_a_value_just_inside_the_answer_is_run_in_every_scenario(threshold):
    def faults(wanted, _):
        return [{"surge"} if value < threshold and name == "worst" else set() for value, name in wanted]

    search = Search(["worst", "other"], faults, 0.01, (-1,))
    answer = search.find(1, 1000, (), "worst").values[0]
    assert any(1.015 <= value / answer <= 1.025 and len(runs) == 2 for value, runs in search.tried.items())


@pytest.mark.parametrize("coarse_edge", [0.5, 20, 49, 50, 52, 150, 2000])
def test_coarse_runs_that_mislead_cost_a_few_confirmed_ones_and_do_not_move_the_answer(coarse_edge):
    confirmed = set()

    def faults(wanted, confirm):
        confirmed.update(value for value, _ in wanted if confirm)
        return [{"surge"} if value < (50 if value in confirmed else coarse_edge) else set() for value, _ in wanted]

    band = Search(["run"], faults, 0.01, (-1,)).find(1, 1000, (), "run")
    assert band.below < 50 <= band.values[0] <= 1.0102 * band.below
    assert {band.below, band.values[0], band.values[-1]} <= confirmed
    assert len(confirmed) <= (4 if coarse_edge == 50 else 25)


def test_the_same_runs_are_made_once_however_many_threads_share_them(monkeypatch):
    made, execute = [], runner.execute
    monkeypatch.setattr(runner, "execute", lambda run, **options: made.append(run.key) or execute(run, **options))
    alone = oleoduc.size(closing(guarded(), step=0.2), "relief", between=(30, 80), threads=1)
    assert alone.lowest_safe > alone.nominal_lowest_safe
    assert alone.identical(oleoduc.size(closing(guarded(), step=0.2), "relief", between=(30, 80), threads=2))
    assert set(Counter(made).values()) == {2}


def test_a_safe_window_narrower_than_the_scan_is_found_between_two_different_faults():
    def faults(wanted, _):
        return [{"capacity"} if value < 20.85 else {"surge"} if value > 21.3 else set() for value, _ in wanted]

    band = Search(["run"], faults, 0.004, (-1, 1)).find(5, 27, (), "run")
    assert (band.values[0], band.values[-1]) == pytest.approx((20.85, 21.3), rel=0.004)


def test_a_reopening_is_no_part_of_the_closing_time():
    reopening = {"time": "90 s", "valve": "end", "to": 0.1, "over": "60 s"}
    case = with_scenario(plain_line(maop="32 bar"), 200, closure(1, 5), reopening, time_step="0.1 s")
    exact = brentq(lambda stroke: allievi_peak(stroke) - LIMIT, 21, 300, xtol=0.01)
    assert brackets(oleoduc.size(case, "closing_time", between=("20 s", "100 s")), exact)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["relief", "PSW"], 'did you mean "PSV"'),
        (["vessel"], "none is defined"),
        (["flow", "depot"], "no inflow or outflow"),
        (["relief", "--check", "surge"], "surge_pressure"),
        (["relief", "--check", "vessel_empty"], "nothing to check it on"),
        (["relief", "--scenario", "x"], 'no scenario "x"'),
        (["closing_time", "--between", "5 s", "9 bar"], "not a time"),
        (["closing_time", "--set", "scenarios.closure.events=[]"], "--screen"),
    ],
)
def test_a_bad_request_is_refused_by_name(command, hill_file, tmp_path, arguments, cause):
    status, _, error = command("size", hill_file, *arguments, "--out", tmp_path / "out")
    assert (status, cause in error) == (2, True), error
    assert not list((tmp_path / "out").glob("size*"))


def test_nothing_is_called_safe_without_a_maop():
    with pytest.raises(oleoduc.CaseError, match="MAOP is not known"):
        oleoduc.size(closing(plain_line()), "closing_time")
