"""The atmosphere follows the elevation."""

from pathlib import Path

import numpy as np
import pytest

import oleoduc
from oleoduc import CaseError
from validation.problems import BAR, WEIGHT, at, closure, hill, plain_line, profile, run, trace

AIR = {0: 101_325, 1000: 89_875, 2000: 79_495, 3000: 70_109}  # Pa, from the tables of the standard atmosphere
ALTITUDE = Path(__file__).parents[1] / "studies/unsafe_lines/altitude.toml"


def test_thin_air_takes_from_the_npsh():
    high, at_sea = (oleoduc.solve_steady(oleoduc.load_case(ALTITUDE, keys)) for keys in ({}, {"atmosphere": "1 atm"}))
    assert (at_sea.npsh_margin - high.npsh_margin).item() == pytest.approx((101_325 - 63_264) / WEIGHT, abs=1e-3)
    assert [finding.passed for finding in oleoduc.check(high) if finding.check == "npsh"] == [False]


def test_a_slack_summit_boils_under_its_own_air_and_stays_so():
    tables = hill()
    tables["fluid"]["vapour_pressure"] = "0.5 bara"
    tables["lines"]["main"]["profile"] = profile((0, 0), (10, 2000), (20, 1000))
    result = run(tables, 20)
    assert trace(result, "summit") == pytest.approx(0.5 * BAR - AIR[2000], abs=1)
    assert (result.max_pressure - result.min_pressure).max() < 200


def test_each_absolute_pressure_is_read_at_its_own_place():
    tables = plain_line(profile=profile((0, 3000), (5, 2000), (10, 1000)), friction_factor=0.02)
    tables["nodes"] = {"tank": {"pressure": "2 bara"}, "outlet": {"pressure": "160 bara"}}
    tables |= {
        "limits": {"min_pressure": "1.5 bara"},
        "probes": {"half": at("5 km")},
        "reliefs": {"PSV": at("5 km", set_pressure="160 bara", kv=10)},
        "switches": {"high": {"probe": "half", "above": "160 bara", "events": [closure()]}},
    }
    result = run(tables, 2, {"time": "1 s", "node": "outlet", "to": "161 bara"})
    assert result.steady_pressure.values[0] == pytest.approx(2 * BAR - AIR[3000], abs=1)
    assert trace(result, "end.downstream")[[0, -1]] == pytest.approx(np.array([160, 161]) * BAR - AIR[1000], abs=1)
    settings = [result.relief_set_pressure.item(), result.condition_setting.item()]
    assert settings == pytest.approx([160 * BAR - AIR[2000]] * 2, abs=1)
    least = np.interp([0, 5000], result.chainage, result.min_pressure_limit)
    assert least == pytest.approx([1.5 * BAR - AIR[3000], 1.5 * BAR - AIR[2000]], abs=1)


def test_a_vessel_s_gas_follows_boyle_s_law_from_the_local_air():
    tables = plain_line(pressure=2, profile=profile((0, 3000), (10, 3000)))
    result = run(tables | {"vessels": {"V": at("5 km", volume="10 m3", precharge="0 bar")}}, 5)
    assert result.vessel_gas_volume.values == pytest.approx(10 * AIR[3000] / (2 * BAR + AIR[3000]), rel=1e-4)


def test_air_behaves_alike_where_every_pressure_is_scaled_by_the_atmosphere():
    """With the density scaled too, speeds and volumes are the same, and every pressure is in proportion."""

    def slammed(scale):
        tables = plain_line(length="1 km", friction_factor=0.02) | {"atmosphere": f"{scale} atm"}
        tables["fluid"] |= {"density": f"{850 * scale} kg/m3", "vapour_pressure": f"{0.1 * scale} bara"}
        tables["nodes"] = {"tank": {"pressure": f"{1.5 * scale} bar"}, "outlet": {"pressure": f"{scale} bar"}}
        tables["valves"] = {"end": at("0 km", loss_coefficient=80, fl=1)}
        tables["air_valves"] = {"A": at("0 km", inflow_diameter="30 mm", outflow_diameter="10 mm")}
        return run(tables, 12, closure(0.5), time_step="0.01 s")

    at_sea, high = slammed(1), slammed(0.6)
    assert at_sea.air_peak_volume > 0.1
    assert high.air_volume.values == pytest.approx(at_sea.air_volume.values, abs=1e-3)
    assert trace(high, "A.connection") == pytest.approx(0.6 * trace(at_sea, "A.connection"), abs=200)


def test_an_atmosphere_in_gauge_is_refused():
    with pytest.raises(CaseError, match="atmosphere: must lie between"):
        oleoduc.load_case(plain_line() | {"atmosphere": "1.013 barg"})
