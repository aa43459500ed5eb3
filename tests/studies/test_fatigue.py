"""Fatigue, and above all the ways in which it could overstate a life."""

import json
import shutil

import numpy as np
import pytest
import rainflow
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import oleoduc
from oleoduc.physics.fatigue import count_cycles, paired
from support.manual import commands, run_python, unprinted
from validation.chapters.fatigue import HOOP, STEEL, on_curve_d, write_log
from validation.problems import at, closure, hill, pipe, plain_line, pumped_line

HOURS = np.arange(30 * 24 + 1)
WAVE = (HOURS + 6) // 12 % 2  # one cycle a day, which starts and ends low
DAYS = 365.25
series = st.lists(st.integers(-50, 50), min_size=2, max_size=200).map(lambda values: np.array(values, float))


@pytest.fixture
def study(tmp_path):
    """Each log is given as its chainage and its pressures, and perhaps its hours."""

    def run(logs, tables=None, **keys):
        tables = tables or plain_line(friction_factor=0.02, **STEEL)
        probes = {name: at(place) if isinstance(place, str) else place for name, (place, *_) in logs.items()}
        files = {
            name: write_log(tmp_path / f"{name}.csv", *hours or [HOURS], bar) for name, (_, bar, *hours) in logs.items()
        }
        fatigue = {"curve": "D", "logs": files} | keys
        return oleoduc.estimate_fatigue(oleoduc.load_case(tables | {"probes": probes, "fatigue": fatigue}))

    return run


def both_ends(first=20, last=20):
    return {"a": ("0 km", 20 + first * WAVE), "b": ("10 km", 20 + last * WAVE)}


def cubes(values):
    return sum(count * size**3 for size, count in rainflow.count_cycles(values.tolist()))


@given(series)
def test_a_closed_count_is_what_one_more_repeat_adds(values):
    halved, closed = count_cycles(values)
    assert halved.severity == pytest.approx(cubes(np.r_[values, values[-1]]))
    assert closed.severity == pytest.approx(cubes(np.tile(values, 3)) - cubes(np.tile(values, 2)))
    assert closed.severity >= halved.severity * (1 - 1e-12)


@given(series, series, st.floats(0, 1))
def test_no_mixture_of_two_series_is_worse_than_their_paired_cycles(first, second, weight):
    first, second = first[: len(second)], second[: len(first)]
    one, other, counts = paired(count_cycles(first)[0], count_cycles(second)[0])
    assert cubes(first + weight * (second - first)) <= counts @ (one + weight * (other - one)) ** 3 * 1.001 + 1e-6


def test_a_noisy_log_matches_a_direct_count(study):
    bar = (30 + np.random.default_rng(1).normal(0, 8, len(HOURS))).round(4)
    ranges, counts = np.array(rainflow.count_cycles(bar)).T
    result = study({"a": ("0 km", bar)})
    expected = counts @ on_curve_d(ranges) * DAYS / 30
    assert result.probe_damage_per_year.sel(probe="a") == pytest.approx(expected, rel=2e-3)
    assert "too coarse to show its cycles" in result.attrs["warnings"]


def test_between_gauges_ranges_follow_the_friction_loss_across_the_knee(study):
    result = study(both_ends(40, 4))
    assert result.damage_per_year.values == pytest.approx(DAYS * on_curve_d(40 - 3.6e-3 * result.chainage), rel=3e-3)
    assert result.attrs["failures"] == ""


def test_gauges_that_move_against_each_other_do_not_cancel(study):
    result = study({"a": ("0 km", 20 + 20 * WAVE), "b": ("10 km", 40 - 20 * WAVE)})
    assert result.damage_per_year.values == pytest.approx(DAYS * on_curve_d(20).item(), rel=3e-3)


def test_one_thin_joint_decides_the_life(study):
    joint = {"from": "3333 m", "to": "3345 m", "wall": "6 mm", "wall_tolerance": 0.1}
    result = study(both_ends(), plain_line(sections=[joint], **STEEL), required_life="100 years")
    assert 3333 <= result.chainage[result.damage_per_year.argmax("point")] <= 3345
    assert result.damage_per_year.max() == pytest.approx(DAYS * on_curve_d(20, 609.6 / 10.8).item(), rel=1e-6)
    assert "life is only" not in result.attrs["failures"]  # it has 2,776 years
    result = study(both_ends(), plain_line(sections=[joint], **STEEL), required_life="3000 years")
    assert result.attrs["failures"].startswith("The life is only 2,780 years at km 3.33")


def test_a_curve_of_the_user_and_a_stress_concentration(study):
    result = study(both_ends(), curve={"stress_range": "100 MPa", "cycles": 2e6, "slope": 4}, stress_concentration=1.5)
    assert result.damage_per_year.values == pytest.approx(DAYS * (1.5 * 2 * HOOP / 100) ** 4 / 2e6)
    assert result.equivalent_cycles_per_year.values == pytest.approx(DAYS * (2 * HOOP / 89.632) ** 3, rel=1e-4)


def test_a_gap_does_not_dilute_the_cycles(study):
    hours = np.where(HOURS > 360, HOURS + 2400, HOURS)
    result = study({name: (*log, hours) for name, log in both_ends().items()})
    assert result.damage_per_year.values == pytest.approx(DAYS * on_curve_d(20).item())
    assert "Log of a, b: it has 1 gap, of 100 days, from 2023-01-16 00:00" in result.attrs["warnings"]
    assert "inconclusive" in result.attrs["failures"]


@pytest.mark.parametrize(
    ("log", "doubt"),
    [
        ((30 + 0.1 * WAVE, 24 * HOURS), "too coarse to show cycles, with a reading every 24 h"),
        ((20 + 20 * WAVE * (HOURS < 240), HOURS), "does not move at all for 20.2 days"),
        ((20 + 20 * WAVE, HOURS / 10), "covers only 3 days"),
        ((2 + 2 * WAVE, HOURS), "never passes 4 bar"),
    ],
)
def test_a_log_that_may_hide_cycles_is_inconclusive(study, log, doubt):
    result = study(both_ends() | {"a": ("0 km", *log)})
    assert doubt in result.attrs["warnings"]
    assert "inconclusive" in result.attrs["failures"]


def test_ranges_left_open_make_a_close_life_inconclusive(study):
    rise = 10 + 40 * HOURS / HOURS[-1]  # half a cycle, which is a whole one if it is to come again
    life = 30 / DAYS / on_curve_d(40).item()
    result = study({"a": ("0 km", rise), "b": ("10 km", rise)}, required_life=f"{1.5 * life} year")
    assert result.life_in_years.values == pytest.approx(2 * life)
    assert result.cautious_life_in_years.values == pytest.approx(life)
    assert "the cautious life is only" in result.attrs["failures"]


def test_cycles_are_not_carried_upstream_or_through_a_station(study):
    tables = pumped_line(friction_factor=0.02, **STEEL)
    tables["stations"]["SP"]["at"] = "6 km"
    result = study({"a": ("2 km", 20 * WAVE)}, tables)
    x, known = result.chainage.values, result.damage_per_year.notnull().values
    assert not known[(x < 2000) | (x > 6000)].any()
    assert result.damage_per_year.values[(x >= 2000) & (x < 6000)] == pytest.approx(DAYS * on_curve_d(20).item())
    assert np.isnan(result.probe_damage_per_year.sel(probe="SP.discharge"))
    assert 'No gauge covers line "main" from km 0 to km 1.98, line "main" from km 6 to' in result.attrs["warnings"]
    assert "carried unchanged" in result.attrs["warnings"]


@pytest.mark.parametrize(("opening", "covered"), [(1, True), (0.5, False)])
def test_cycles_pass_an_open_valve_and_a_plain_node_into_a_line_that_is_laid_backwards(study, opening, covered):
    tables = plain_line()
    tables["nodes"]["joint"] = {}
    steel = {"friction_factor": 0.02, **STEEL}
    tables["lines"] = {"main": pipe("tank", "joint", **steel), "back": pipe("outlet", "joint", **steel)}
    tables["valves"] = {"block": at("5 km", loss_coefficient=0.2, opening=opening)}
    result = study({"a": ("0 km", 10 + 40 * WAVE), "b": (at("0 km", "back"), 10 + 20 * WAVE)}, tables)
    back = result.isel(point=(result.line == "back").values & (result.chainage > 0).values)
    expected = DAYS * on_curve_d(20 + 1e-3 * back.chainage.values) if covered else np.full(back.sizes["point"], np.nan)
    assert back.damage_per_year.values == pytest.approx(expected, nan_ok=True)


def test_slack_flow_between_gauges_is_a_doubt(study):
    tables = hill()
    tables["lines"]["main"]["wall"] = "9 mm"
    result = study({"a": ("0 km", 20 + 20 * WAVE), "b": ("20 km", 8 + WAVE)}, tables)
    assert "runs slack between a and b" in result.attrs["warnings"]


def test_a_scenario_returns_to_its_start_and_may_stand_on_a_logged_cycle(study):
    """The run ends on the first plateau of 8.5 bar, and so has only half a cycle of its own."""
    tables = plain_line(**STEEL) | {"scenarios": {"shut": {"duration": "15 s", "events": [closure()], "per_year": 50}}}
    end = (result := study(both_ends(), tables)).isel(point=-1)
    assert end.damage_per_year == pytest.approx(on_curve_d([20, 8.5]) @ [DAYS, 50], rel=1e-3)
    assert end.scenario_damage_per_year.item() == pytest.approx(50 * on_curve_d(8.5), rel=5e-3)
    assert 1 / end.cautious_life_in_years == pytest.approx(on_curve_d([20, 28.5]) @ [DAYS - 50, 50], rel=1e-3)
    assert "Scenario shut may have larger cycles" in result.attrs["warnings"]


def test_a_scenario_that_ends_while_it_swings_is_a_doubt(study):
    scenario = {"duration": "400 s", "events": [closure()], "per_year": 1}
    result = study({}, plain_line(**STEEL) | {"scenarios": {"shut": scenario}})
    assert "Scenario shut is still swinging" in result.attrs["warnings"]
    assert "No log is given" in result.attrs["warnings"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fatigue": None}, r"no \[fatigue\] table"),
        ({"fatigue": {"curve": "D"}}, "no cycles to count"),
        ({"fatigue": {"curve": "Z", "logs": {"a": "x.csv", "b": 3}}}, 'unknown S-N curve "Z"'),
        ({"fatigue": {"curve": "D", "logs": {"end.upstrem": "x.csv"}}}, 'did you mean "end.upstream"'),
        ({"fatigue": {"curve": "D", "logs": {"end.upstream": "x.csv"}}}, "there is no file x.csv"),
        ({"fatigue": {"curve": "D", "logs": {"a": "x.csv"}}, "lines": plain_line()["lines"]}, "has no wall"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(oleoduc.CaseError, match=cause):
        oleoduc.estimate_fatigue(oleoduc.load_case(plain_line(**STEEL) | changes))


def test_other_studies_neither_read_nor_store_a_log():
    case = oleoduc.load_case(plain_line(**STEEL) | {"fatigue": {"curve": "D", "logs": {"end.upstream": "absent.csv"}}})
    assert json.loads(oleoduc.solve_steady(case).attrs["case"])["fatigue"]["logs"] == {"end.upstream": "absent.csv"}


def test_a_log_lies_beside_the_file_that_names_it(in_a_clone, tmp_path, monkeypatch, command):
    (tmp_path / "own.toml").write_text(
        'extends = "cases/ob1/fatigue.toml"\nwithout = ["scenarios"]\nfatigue.logs.Selatna = "own.csv"'
    )
    (tmp_path / "invented_log.csv").write_text("another file of that name")
    shutil.copy("cases/ob1/invented_log.csv", "own.csv")
    status, text, _ = command("fatigue", "own.toml", "--out", "out", "--language", "fr", "--units", "us", "--strict")
    assert (status, "0,287" in text, "fissures" in text) == (0, True, True)  # a wall of 7.3 mm
    case = oleoduc.load_case("own.toml")
    monkeypatch.chdir("cases")
    assert oleoduc.estimate_fatigue(case).log_readings.sel(probe="Selatna") == 713


def test_the_page_of_the_manual(in_a_clone, command):
    (arguments,) = commands("docs/fatigue.md")
    status, text, _ = command(*arguments)
    assert (status, unprinted("docs/fatigue.md", text)) == (0, [])
    assert xr.load_dataset("out/fatigue/fatigue.nc").damage_per_year.notnull().all()
    assert run_python("docs/fatigue.md")["result"].sizes["scenario"] == 0
