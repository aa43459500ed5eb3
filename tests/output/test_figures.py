"""The figures for Python users, and the formats of those that commands draw."""

import itertools
import math

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

import oleoduc
from validation.problems import at, closure, plain_line, with_scenario

PSI = 6894.757
JOUKOWSKY = 850 * 1000 * 1.0  # density, wave speed and velocity of the plain line


@pytest.fixture(scope="module")
def slam():
    tables = plain_line(maop="32 bar") | {"probes": {"middle": at("5 km")}}
    return oleoduc.simulate(with_scenario(tables, 40, closure(1), time_step="0.1 s"), "run")


def curve(axes, label):
    return next(line for line in axes.get_lines() if line.get_label() == label).get_xydata()


def texts(figure):
    figure.draw_without_rendering()
    return {text.get_text() for text in figure.findobj(Text) if text.get_visible()}


def test_the_gradient_shows_the_surge_as_pressure_and_as_head(slam):
    figure = oleoduc.plot_gradient(slam)
    assert isinstance(figure, Figure)
    head, pressure = figure.axes
    assert curve(pressure, "Highest pressure")[:, 1].max() == pytest.approx(30 + JOUKOWSKY / 1e5, abs=0.01)
    assert curve(head, "Highest pressure")[:, 1].max() == pytest.approx((30e5 + JOUKOWSKY) / 850 / 9.80665, abs=0.1)
    assert curve(pressure, "Surge limit")[:, 1] == pytest.approx(32 * 1.1)
    assert "Surge over the limit" in texts(figure)


def test_units_and_language(slam):
    figure = oleoduc.plot_gradient(slam, units="us", language="fr")
    distance, highest = curve(figure.axes[1], "Pression maximale").max(axis=0)
    assert (distance, highest) == pytest.approx((10 / 1.609344, (30e5 + JOUKOWSKY) / PSI), rel=1e-3)
    assert {"PMS", "Ligne piézométrique permanente", "Pression relative [psi]"} <= texts(figure)


def test_ticks_have_the_decimal_mark_of_the_language(slam):
    for language, tick in (("en", "2.5"), ("fr", "2,5")):
        figure = oleoduc.plot_gradient(slam, language=language)
        figure.axes[1].set_xticks([2.5])
        assert tick in texts(figure)


def test_a_trace_rises_when_the_wave_arrives(slam, tmp_path):
    slam.to_netcdf(tmp_path / "slam.nc")
    figure = oleoduc.plot_traces(xr.load_dataset(tmp_path / "slam.nc"), probes=["middle"])
    ((time, pressure),) = (line.get_data() for line in figure.axes[0].get_lines())
    assert time[np.argmax(pressure > 34)] == pytest.approx(1 + 5, abs=0.11)
    assert pressure.max() == pytest.approx(30 + JOUKOWSKY / 1e5, abs=0.01)


def test_the_wave_front_slants_at_the_wave_speed(slam):
    mesh = oleoduc.plot_waves(slam).axes[1].collections[0]
    corners, change = mesh.get_coordinates(), mesh.get_array()
    arrival = corners[np.argmax(change > 4, axis=0), 0, 1]
    inside = slice(2, -2)
    slope = np.polyfit(corners[0, :-1, 0][inside], arrival[inside], 1)[0]
    assert slope == pytest.approx(-1, rel=0.02)  # seconds a kilometre


def test_devices_at_one_place_do_not_cover_one_another():
    reliefs = {name: at("10 km") | {"set_pressure": "50 bar", "kv": 100} for name in "ABC"}
    figure = oleoduc.plot_gradient(oleoduc.solve_steady(oleoduc.load_case(plain_line() | {"reliefs": reliefs})))
    head = figure.axes[0]
    symbols = [line for line in head.get_lines() if line.get_marker() != "None"]
    centres = [centre for line in symbols for centre in head.transData.transform(line.get_xydata())]
    assert len(centres) == 4
    width = symbols[0].get_markersize() * figure.dpi / 72
    assert min(itertools.starmap(math.dist, itertools.combinations(centres, 2))) > width


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda result: oleoduc.plot_gradient(result, line="mian"), 'no line "mian"; did you mean "main"'),
        (lambda result: oleoduc.plot_traces(result, probes=["midle"]), 'no probe "midle"'),
        (lambda result: oleoduc.plot_waves(result.drop_dims("time")), "needs a transient"),
        (lambda result: oleoduc.plot_gradient("out/slam.nc"), "needs the result of"),
        (lambda result: oleoduc.plot_waves(result, language="de"), 'language must be "en" or "fr"'),
    ],
)
def test_what_cannot_be_drawn_gets_a_message(slam, draw, cause):
    with pytest.raises(oleoduc.CaseError, match=cause):
        draw(slam)


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_command_draws_in_the_format_asked_for(command, hill_file, tmp_path, kind, start):
    assert command("run", hill_file, "--quick", "--out", tmp_path / "out", "--figures", kind)[0] == 0
    drawn = list((tmp_path / "out").glob("*_gradient.*"))
    assert {path.suffix for path in drawn} == {f".{kind}"}
    assert all(path.read_bytes().startswith(start) for path in drawn)
    assert "data:image/png;base64,iVBOR" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
