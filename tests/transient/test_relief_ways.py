"""Relief valves that discharge into the network or are forced. The validation has their closed forms."""

import pytest

import oleoduc
from validation.chapters.relief_ways import into_pipe, passed
from validation.problems import BAR, at, closure, plain_line, pumped_line, run, sample, with_scenario


def findings(result):
    return {finding.check: finding for finding in oleoduc.check(result)}


def test_a_station_recirculates_through_its_relief_valve():
    """Behind a shut valve, the pump's 300 - 2,500 Q² metres meet the relief valve's law."""
    tables = pumped_line(friction_factor=0.02, length="1 km", delivery=22) | {"valves": {"end": at("1 km", kv=500)}}
    tables["reliefs"] = {"PSV": at("0 km", set_pressure="28 bar", kv=400, overpressure=0, discharge_to="SP.suction")}
    result = run(tables, 200, closure(1, over=60))
    assert sample(result, "SP.discharge", 200) == pytest.approx(28 * BAR, rel=1e-3)
    flow = ((300 - 23 * BAR / 850 / 9.80665) / 2500) ** 0.5
    assert result.relief_flow.sel(time=slice(160, 200)).mean() == pytest.approx(flow, rel=0.01)
    assert result.volume_drawn == 0
    assert result.volume_supplied.item() == pytest.approx(result.volume_packed.item(), abs=1e-3)
    assert "relief_tank" not in findings(result)


def test_one_that_is_open_in_steady_flow_has_the_same_law_in_both_solvers():
    """The valve holds 25 bar, so the pump lifts 20 bar. What the line does not take goes round."""
    tables = pumped_line(friction_factor=0.02, length="1 km", delivery=22) | {"valves": {"end": at("1 km", kv=100)}}
    tables["reliefs"] = {"PSV": at("0 km", set_pressure="25 bar", kv=400, overpressure=0, discharge_to="SP.suction")}
    pumped, delivered = ((300 - 20 * BAR / 850 / 9.80665) / 2500) ** 0.5, passed(100, 3 * BAR)
    steady, result = oleoduc.solve_steady(oleoduc.load_case(tables)), run(tables, 20)
    assert steady.relief_flow.item() == pytest.approx(pumped - delivered, rel=0.005)
    assert result.relief_flow.values == pytest.approx(steady.relief_flow.item(), rel=1e-6)
    assert (result.max_pressure - result.min_pressure).max() < 1
    assert findings(steady)["relief_setting"].passed is False


@pytest.mark.parametrize("balanced", [True, None, False])
def test_whether_it_is_balanced_is_tried_when_the_case_does_not_say(balanced):
    """Balanced, it holds the line at 32 bar. If not, the 4.5 bar that its flow adds to the header hold it shut."""
    tables = into_pipe(fl=1, overpressure=0.01, balanced=balanced, blowdown=0, opening_time="0 s", closing_time="0 s")
    tables["reliefs"]["PSV"]["kv"] = 400
    tables["lines"]["header"] |= {"maop": "60 bar", "friction_factor": 0.02}
    tables["lines"]["main"] |= {"maop": "31 bar"}
    tables["nodes"]["slops"] = {"pressure": "10 bar"}
    result = oleoduc.verify(with_scenario(tables, 100, closure(1), time_step="0.1 s"), "run")
    missed = [finding.check for finding in oleoduc.check(result) if finding.passed is False]
    assert ("surge_pressure" in missed) == (balanced is False)
    assert any(not each.passed and "not balanced" in each.message for each in oleoduc.check(result)) == (
        balanced is None
    )


def test_a_valve_that_opens_by_mistake_overflows_its_tank():
    tables = plain_line(friction_factor=0.02) | {
        "reliefs": {"PSV": at("0 km", set_pressure="50 bar", kv=150, tank="50 m3")}
    }
    tank = findings(run(tables, 600, {"time": "5 s", "relief": "PSV", "to": 1}))["relief_tank"]
    assert (tank.passed, tank.time) == (False, pytest.approx(5 + 50 / passed(150, 30 * BAR), abs=0.2))


def test_a_valve_forced_shut_gives_no_protection():
    tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=500)}}
    result = run(tables, 10, {"time": "0 s", "relief": "PSV", "to": 0}, closure(1))
    assert result.max_pressure.max() == pytest.approx(38.5 * BAR, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "event", "cause"),
    [
        ({"discharge_to": "end.upstream"}, {}, "own inlet"),
        ({"discharge_to": "nowhere"}, {}, 'no probe "nowhere"'),
        ({"discharge_to": "end.downstream", "tank": "5 m3"}, {}, "exclude each other"),
        ({"balanced": True}, {}, "only with discharge_to"),
        ({"rate_of_rise": "1 bar/s", "blowdown": 0.1}, {}, "ever reseating"),
        ({"rate_of_rise": "1 bar"}, {}, "2 bar/s"),
        ({}, {"valve": "PSV"}, 'write relief = "PSV"'),
    ],
)
def test_what_cannot_work_is_refused(keys, event, cause):
    tables = plain_line() | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=500, **keys)}}
    with pytest.raises(oleoduc.CaseError, match=cause):
        run(tables, 1, closure() | event)
