"""No reading that is dropped, and no run that is not confirmed, lengthens a life into a pass."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import oleoduc
from validation.chapters.fatigue import STEEL, on_curve_d, write_log
from validation.problems import CRUDE, WEIGHT, at, closure, plain_line, profile

STEPS = np.arange(30 * 48 + 1)  # half-hours
RUNNING = (60 + np.random.default_rng(0).normal(0, 0.05, len(STEPS))).round(2)
STOPPED = np.isin(STEPS % 24, (10, 11, 12))  # twice a day
LIFE = 1 / (2 * 365.25 * on_curve_d(60).item())
STAMPS = np.datetime_as_string(np.datetime64("2026-01-01T00:00") + 30 * STEPS)


@pytest.fixture
def study(tmp_path):
    """Both gauges have the same cells. A row whose cell is None is missing."""

    def run(cells, required=1.3 * LIFE, qualities=None):
        rows = zip(STAMPS, cells, ["Good"] * len(STEPS) if qualities is None else qualities, strict=True)
        text = "".join(f"{stamp},{cell},{quality}\n" for stamp, cell, quality in rows if cell is not None)
        (path := tmp_path / "log.csv").write_text("date,pressure [bar],quality\n" + text)
        fatigue = {"curve": "D", "logs": dict.fromkeys("ab", str(path))}
        fatigue |= {"required_life": f"{required} year"} if required else {}
        tables = plain_line(maop="70 bar", **STEEL) | {"probes": {"a": at("0 km"), "b": at("10 km")}}
        return oleoduc.estimate_fatigue(oleoduc.load_case(tables | {"fatigue": fatigue}))

    return run


def stops_as(cell, where=STOPPED):
    return np.where(where, cell, RUNNING.astype(object))


@pytest.mark.parametrize("cell", [0, "Under Range", "UNDERFLOW", "<0.5", "Sous-échelle"])
def test_a_reading_under_range_is_a_stop(study, cell):
    result = study(stops_as(cell))
    assert result.life_in_years.values == pytest.approx(LIFE, rel=0.01)
    assert result.attrs["failures"].startswith("The life is only")


@pytest.mark.parametrize("cell", [0, "Under Range"])
def test_a_log_with_room_passes(study, cell):
    assert study(stops_as(cell), LIFE / 1.1).attrs["failures"] == ""


@pytest.mark.parametrize("cell", [None, "", "Bad", "I/O Timeout", "NaN", -9999, -25])
def test_stops_that_are_not_in_the_log_give_no_pass(study, cell):
    assert study(stops_as(cell)).cautious_life_in_years.max() <= LIFE
    assert "inconclusive" in study(stops_as(cell), None).attrs["failures"]


@pytest.mark.parametrize("quality", ["Bad", "Questionable", "Under Range", "Over Range"])
def test_nor_do_stops_that_are_flagged(study, quality):
    assert study(stops_as(0), qualities=np.where(STOPPED, quality, "Good")).attrs["failures"]


def test_codes_of_quality_that_are_not_known(study):
    assert "codes of quality are not known" in study(RUNNING, qualities=np.where(STOPPED, 3, 7)).attrs["warnings"]


@pytest.mark.parametrize("cell", ["Over Range", "> 60", 32767, "Out of range"])
def test_a_peak_over_range_is_not_known(study, cell):
    result = study(stops_as(cell, STEPS == 700), 1)
    assert "over the gauge's range" in result.attrs["warnings"]
    assert "inconclusive" in result.attrs["failures"]


def test_one_bad_reading_does_not_spoil_a_long_life(study):
    result = study(stops_as("Bad", STEPS == 700))
    assert result.attrs["failures"] == ""
    assert result.cautious_life_in_years.values == pytest.approx(60 * LIFE, rel=0.02)  # one stop in place of sixty


@pytest.mark.parametrize(("low", "high"), [(0, 40), (25, 100), (20, 45)])
def test_a_gauge_that_stands_at_an_end_of_its_range(study, low, high):
    true = np.where(STOPPED, 0, RUNNING) + np.isin(STEPS % 24, (9, 13)) * np.where(STEPS % 24 == 9, -30, -28)
    true[STEPS % 24 == 14] = 29
    assert study(true.clip(low, high)).cautious_life_in_years.max() <= LIFE


def test_a_historian_that_repeats_the_last_value_through_each_stop(study):
    drifting = (60 + 0.5 * np.sin(STEPS / 40) + np.random.default_rng(0).normal(0, 0.002, len(STEPS))).round(4)
    held = np.maximum.accumulate(np.where((STEPS % 240 >= 12) | (STEPS < 240), STEPS, 0))
    assert study(drifting[held]).cautious_life_in_years.max() <= 12 * LIFE  # five stops in place of sixty
    assert study(drifting).cautious_life_in_years.min() > 1e6


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 999), st.sampled_from([None, "", "Bad"]), st.floats(0.01, 0.9))
def test_dropping_readings_never_takes_the_cautious_life_past_the_true_one(study, seed, cell, share):
    dropped = STOPPED & (np.random.default_rng(seed).random(len(STEPS)) < share)
    assert study(np.where(dropped, cell, stops_as(0))).cautious_life_in_years.max() <= LIFE * 1.001


def logged(tmp_path, tables, first, last, **keys):
    hours = np.arange(721)
    wave = (hours + 6) // 12 % 2
    logs = {name: write_log(tmp_path / name, hours, 20 + size * wave) for name, size in (("a", first), ("b", last))}
    tables |= {"probes": {"a": at("0 km"), "b": at("10 km")}, "fatigue": {"curve": "D", "logs": logs} | keys}
    return oleoduc.estimate_fatigue(oleoduc.load_case(tables))


def test_a_valve_between_two_gauges_may_be_shut(tmp_path):
    tables = plain_line(**STEEL)
    tables["valves"]["block"] = at("8 km", loss_coefficient=0.1)
    result = logged(tmp_path, tables, 40, 4)
    before = result.cautious_life_in_years.values[result.chainage.values < 7999]
    assert before == pytest.approx(1 / (365.25 * on_curve_d(40).item()))


def test_batches_add_their_weight_in_a_valley(tmp_path):
    tables = plain_line(profile=profile((0, 0), (5, -1000), (10, 0)), **STEEL)
    tables["fluids"] = {"light": CRUDE | {"density": "680 kg/m3"}}
    tables["lines"]["main"]["batches"] = [{"from": "0 km", "to": "10 km", "fluid": "light"}]
    result = logged(tmp_path, tables, 20, 20)
    by_weight = 0.2 * WEIGHT * 1000 / 1e5
    damage = 365.25 * on_curve_d([20 + by_weight, by_weight]) @ [1, 3]
    assert 1 / result.cautious_life_in_years.min() == pytest.approx(damage, rel=0.03)


def test_a_thick_wall_is_weaker(tmp_path):
    result = logged(tmp_path, plain_line(**STEEL | {"wall": "40 mm"}), 40, 40)
    assert result.damage_per_year.values == pytest.approx(365.25 * on_curve_d(40, 609.6 / 80 * 1.6**0.25).item(), 3e-3)


def test_a_life_that_rests_on_an_estimate_is_not_a_pass(tmp_path):
    """The wave speed comes from an estimated bulk modulus. At 20 % more, the surge does some 30 % more damage."""

    def study(required, **fluid):
        tables = plain_line(length="10 km", wave_speed=None, friction_factor=0.03, **STEEL)
        tables["nodes"]["outlet"]["pressure"] = "20 bar"
        tables["fluid"] = tables["fluid"] | fluid
        tables["scenarios"] = {"shut": {"duration": "600 s", "events": [closure()], "per_year": 1000}}
        return logged(tmp_path, tables, 0.1, 0.1, required_life=f"{required} year")

    life = study(1e-3).life_in_years.min().item()
    result = study(life / 1.1)
    assert "the cautious life is only" in result.attrs["failures"]
    assert "give fluid.bulk_modulus" in result.attrs["warnings"]
    life = study(1e-3, bulk_modulus="1.5 GPa").life_in_years.min().item()
    assert "life is only" not in study(life / 1.1, bulk_modulus="1.5 GPa").attrs["failures"]
