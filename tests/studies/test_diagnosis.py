"""A station's log against its curve, and the roughness that fits measured pressures."""

import numpy as np
import pytest
from fluids.friction import Colebrook
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import t

import oleoduc
from oleoduc import CaseError
from validation.problems import (
    AREA,
    BAR,
    BORE,
    DENSITY,
    VAPOUR,
    VISCOSITY,
    WEIGHT,
    at,
    parabolic_pump,
    profile,
    pumped_line,
)


def reading(flow, head, suction=5.0, **more):
    return {
        "flow": f"{flow} m3/s",
        "suction": f"{suction} bar",
        "discharge": f"{suction * BAR + WEIGHT * head} Pa",
    } | more


def diagnose(*log, arrangement="parallel"):
    station = {"arrangement": arrangement, "installed": 2, "log": list(log)}
    return oleoduc.diagnose_station(oleoduc.load_case(pumped_line(pump=parabolic_pump(npshr="10 m"), station=station)))


def test_readings_against_the_curve_at_their_own_speed():
    result = diagnose(
        reading(0.36, 0.97 * 162, speed="2700 rpm", power="700 kW"),
        reading(0.2, 200, running=1),
        reading(0, 0, speed="0 rpm"),
    )
    nan = np.nan
    assert result.maker_head.values == pytest.approx([162, 200, nan], nan_ok=True)
    assert result.head_deviation.values == pytest.approx([-0.03, 0, nan], abs=1e-9, nan_ok=True)
    assert result.efficiency.values == pytest.approx([WEIGHT * 0.36 * 0.97 * 162 / 700e3, nan, nan], nan_ok=True)
    assert result.maker_efficiency.values[:2] == pytest.approx(WEIGHT * 0.2 * 200 / 450e3)
    assert result.npsh_margin.values[:2] == pytest.approx((5 * BAR - VAPOUR) / WEIGHT - np.array([8.1, 10]))
    assert result.failures == ""
    assert "stopped in 1 reading," in result.warnings


def test_wear_and_a_low_suction_fail():
    result = diagnose(reading(0.2, 360), reading(0.2, 360, suction=0.2, hour="14:30"), arrangement="series")
    assert "10.0% under the maker's" in result.failures
    assert "in 1 of 2 readings, first at 14:30" in result.failures


def test_a_french_log_reads_like_any_other(tmp_path):
    rows = "Heure;Débit (m3/h);Aspiration (bar);Refoulement (bar);Puissance (kW)\n08:00;720;5,5;21,5;400\n"
    (tmp_path / "log.csv").write_text(rows, encoding="cp1252")
    result = oleoduc.diagnose_station(oleoduc.load_case(pumped_line(station={"log": tmp_path / "log.csv"})))
    assert result.efficiency.sel(reading="08:00") == pytest.approx(0.8)


def exported(folder, *rows, heading="date"):
    """The good rows lie on the curve, which gives 200 m at 0.2 m3/s."""
    good = f"720,5,{5 + 200 * WEIGHT / BAR:.6f},3000,Good"
    lines = [f"{heading},flow (m3/h),suction (bar),discharge (bar),speed (rpm),Quality", *rows]
    (folder / "log.csv").write_text("\n".join(lines).replace("GOOD", good))
    return oleoduc.diagnose_station(
        oleoduc.load_case(pumped_line(station={"log": folder / "log.csv"}, pump=parabolic_pump()))
    )


@pytest.mark.parametrize(
    ("row", "remark"),
    [
        (",5,15,3000,Good", "1 reading of 3 is left out (row 3: flow is empty)"),
        ("720,5,15,,Good", "speed is empty"),
        ("Bad,5,15,3000,Good", 'flow is "Bad"'),
        ("720,I/O Timeout,15,3000,Good", 'suction is "I/O Timeout"'),
        ("720,5,15,#N/A,Good", "left out"),
        ("720,5,NaN,3000,Good", "left out"),
        ("720,-9999,15,3000,Good", "left out"),
        ("720,5,32767,3000,Good", "left out"),
        ("720,5,15,3000,Uncertain", 'Quality is "Uncertain"'),
        ("-0.3,20.1,20,-1,Good", "stopped in 1 reading"),
        ("0.3,20,20.1,2,Good", "stopped in 1 reading"),
        ("500,20.1,20.2,3000,Good", "left out as bypassed"),
        ("720,5,327.67,3000,Good", "more head than the pumps can give"),
        ("2147483647,5,21,3000,Good", "more head than the pumps can give"),
    ],
)
def test_a_bad_row_is_counted_and_never_averaged_in(tmp_path, row, remark):
    result = exported(tmp_path, "13/01/2017 00:00,GOOD", f"13/01/2017 01:00,{row}", "13/01/2017 02:00,GOOD")
    assert result.head_deviation.dropna("reading").values == pytest.approx([0, 0], abs=1e-6)
    assert remark in result.warnings
    assert result.failures == ""


def test_a_gauge_at_full_scale_does_not_hide_wear():
    result = diagnose(*[reading(0.2, 180, running=1)] * 9, reading(0.2, 1200, running=1))
    assert "10.0% under the maker's" in result.failures


def test_a_log_that_is_all_above_the_curve_blames_the_case():
    assert "check the number of units" in diagnose(*[reading(0.2, 400, running=1)] * 3).warnings


def test_a_log_of_mass_flows(tmp_path):
    """At 800 kg/m3, 576 t/h is 0.2 m3/s."""
    (tmp_path / "log.csv").write_text("flow (t/h),suction (bar),discharge (bar),density (kg/m3)\n576,5,20,800\n")
    result = oleoduc.diagnose_station(oleoduc.load_case(pumped_line(station={"log": tmp_path / "log.csv"})))
    assert result.flow.values == pytest.approx([0.2])


def test_a_head_lost_to_cavitation_does_not_pass_for_a_bypass():
    assert "may be cavitating" in diagnose(reading(0.4, 200), reading(0.4, 3, suction=0.1)).failures


@pytest.mark.parametrize(
    ("stamps", "names"),
    [
        (("13/01/2017 23:00:00.123", "13/01/2017 24:00"), ["2017-01-13 23:00", "2017-01-14"]),
        (
            ("13-Jan-17 01:00:10 UTC", "2017-01-13T01:00:40.5Z"),
            ["2017-01-13 01:00:10+0000", "2017-01-13 01:00:40+0000"],
        ),
        (("2017-10-29 02:30+02:00", "29/10/2017 02:30 +0100"), ["2017-10-29 02:30+0200", "2017-10-29 02:30+0100"]),
        (("29/10/2017 02:30 CEST", "29/10/2017 02:30 CET"), ["2017-10-29 02:30", "2017-10-29 02:30 (2)"]),
        (("1/13/2017 1:00:00 PM", "Average"), ["2017-01-13 13:00"]),
    ],
)
def test_time_stamps(tmp_path, stamps, names):
    assert (
        exported(tmp_path, *(f"{stamp},GOOD" for stamp in stamps), heading="Timestamp").reading.values.tolist() == names
    )


def loss(flow, roughness, length):
    return (
        Colebrook(flow / AREA * BORE / VISCOSITY, roughness / BORE) * length / BORE * DENSITY * (flow / AREA) ** 2 / 2
    )


def gauged(pressures, places=(2e3, 5e3, 7e3, 10e3)):
    tables = pumped_line(suction=30, roughness="0.05 mm") | {"stations": {}}
    tables["nodes"]["outlet"] = {"outflow": "0.4 m3/s"}
    tables["probes"] = {f"p{n}": at(f"{x} m") for n, x in enumerate(places)}
    return tables | {"measurements": [{"probe": f"p{n}", "pressure": f"{p} Pa"} for n, p in enumerate(pressures)]}


def along(places, millimetres):
    return 30 * BAR - loss(0.4, millimetres / 1e3, np.asarray(places))


@settings(max_examples=5)
@given(st.floats(0.002, 5))
def test_the_fit_recovers_a_roughness(millimetres):
    result = oleoduc.fit_roughness(oleoduc.load_case(gauged(along([2e3, 5e3, 7e3, 10e3], millimetres))))
    assert result.roughness * 1e3 == pytest.approx(millimetres, rel=1e-4)
    assert result.fitted_rms < 1


def test_the_uncertainty_against_scipys():
    places = [2e3, 5e3, 7e3, 10e3]
    measured = along(places, 0.3) + np.array([3e3, -8e3, 2e3, 4e3])
    (best,), ((variance,),) = curve_fit(along, places, measured, [0.2])
    result = oleoduc.fit_roughness(oleoduc.load_case(gauged(measured)))
    assert result.roughness * 1e3 == pytest.approx(best, rel=1e-4)
    assert result.roughness_high * 1e3 == pytest.approx(best + t.ppf(0.975, 3) * variance**0.5, rel=1e-4)
    shifted = curve_fit(along, places, measured + 100, [0.2])[0][0]
    assert result.roughness_per_bias * 1e3 == pytest.approx((shifted - best) / 100, rel=0.01)


def logged(ground):
    log = [
        reading(q, 100, suction=30 - loss(q, 0.2e-3, 6e3) / BAR, upstream_pressure="30 bar")
        for q in np.linspace(0.1, 0.5, 12).tolist()
    ]
    tables = pumped_line(roughness="0.05 mm", profile=profile(*ground))
    tables["stations"]["next"] = at("6 km", pump="type", log=log)
    return oleoduc.fit_roughness(oleoduc.load_case(tables))


def test_a_log_is_fitted_reading_by_reading():
    result = logged([(0, 0), (10, 0)])
    assert result.roughness == pytest.approx(0.2e-3, rel=1e-3)
    assert result.failures == ""
    assert "runs slack before next" in logged([(0, 0), (3, 350), (6, 0), (10, 0)]).failures


def test_less_friction_than_a_smooth_pipe_fails():
    result = oleoduc.fit_roughness(oleoduc.load_case(gauged([29.9 * BAR])))
    assert result.roughness == 0
    assert "less friction than a smooth pipe" in result.failures
    assert result.roughness_high.isnull()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"nodes.outlet.pressure": "25 bar"}, "do not depend on the roughness"),
        ({"measurements.0.probe": "p9"}, 'there is no probe "p9"'),
        ({"lines.main.hazen_williams": 120}, "does not follow a roughness"),
        ({"measurements": []}, "has no measured pressures"),
    ],
)
def test_what_cannot_be_fitted_is_refused(overrides, message):
    with pytest.raises(CaseError, match=message):
        oleoduc.fit_roughness(oleoduc.load_case(gauged([29 * BAR]), overrides))
