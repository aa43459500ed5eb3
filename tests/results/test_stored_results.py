"""Result files hold less than was computed, and say the same."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import find_peaks

import oleoduc
from oleoduc.output.figures.traces import keeping_peaks
from oleoduc.results.conventions import as_stored
from oleoduc.results.netcdf import load_result, write_result
from oleoduc.results.thinning import thinned
from validation.problems import AREA, BAR, IMPEDANCE, closure, plain_line, with_scenario

TOLERANCE = 1e-4  # of a series' range, as the manual has it


def recorded(time, *pressures, air=None, room=1.0):
    air = np.empty((0, len(time))) if air is None else air[None]
    variables = {
        "pressure": (("probe", "time"), np.array(pressures)),
        "air_volume": (("air_valve", "time"), air),
        "air_pipe_volume": ("air_valve", np.full(len(air), room)),
    }
    return xr.Dataset(variables, {"time": time})


def assert_faithful(time, values, kept_time, kept):
    allowed = TOLERANCE * np.ptp(values)
    assert np.array_equal(values[np.searchsorted(time, kept_time)], kept)
    assert abs(np.interp(time, kept_time, kept) - values).max() <= allowed * (1 + 1e-6)
    for signed in (values, -values):
        assert time[signed.argmax()] in kept_time
        assert np.isin(time[find_peaks(signed, prominence=allowed * (1 + 1e-6))[0]], kept_time).all()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_every_peak_is_kept_and_a_line_between_samples_is_close(seed):
    """Waves, ripples about as high as the tolerance, fronts and spikes of one step, at uneven times."""
    random = np.random.default_rng(seed)
    time = np.cumsum(random.choice([0.01, 0.03, 0.2], 20_000, p=[0.9, 0.09, 0.01]))
    wave = np.sin(time / random.uniform(3, 100)) + 10 ** random.uniform(-5.5, -3.5) * random.normal(size=len(time))
    fronts = np.cumsum(random.normal(size=len(time)) * (random.random(len(time)) < 1e-3)) + 1e-4 * time
    spikes = wave[::-1] + 10 ** random.uniform(-4, 0, len(time)) * (random.random(len(time)) < 1e-3)
    kept = thinned(recorded(time, wave, fronts, spikes))
    for values, left in zip((wave, fronts, spikes), kept.pressure.values, strict=True):
        assert_faithful(time, values, kept.time.values, left)


def test_a_sine_keeps_about_the_samples_that_its_curvature_needs():
    """A chord of h radians is up to h²/8 from it, and its range is 2."""
    time = np.linspace(0, 200, 400_001)
    assert thinned(recorded(time, np.sin(time))).sizes["time"] < 2 * 200 / np.sqrt(8 * 2 * TOLERANCE)


def test_rounding_noise_is_no_peak_and_a_ramp_keeps_a_thousand_rows():
    time = np.arange(50_001.0)
    noise = 30 * BAR + 1e-9 * np.random.default_rng(0).normal(size=len(time))
    kept = thinned(recorded(time, noise, 100 * time)).time.values
    assert len(kept) <= 1003  # with the two extremes of the noise
    assert np.diff(kept).max() == 50


def test_the_time_at_which_an_air_pocket_outgrows_its_pipe_is_kept():
    time = np.arange(50_001.0)
    kept = thinned(recorded(time, 0 * time, air=time / 1000, room=12.3455))
    assert kept.time.values[(kept.air_volume.values[0] > 12.3455).argmax()] == 12_346


@pytest.fixture(scope="module")
def slam():
    case = with_scenario(plain_line(maop="36 bar"), 100, closure(1), time_step="0.005 s")
    return oleoduc.verify(case, "run")


def test_a_file_is_small_and_has_the_findings_and_the_fronts_of_its_run(slam, tmp_path):
    write_result(slam, tmp_path / "run.nc")
    stored = xr.load_dataset(tmp_path / "run.nc")
    assert (tmp_path / "run.nc").stat().st_size < slam.nbytes / 2
    assert oleoduc.check(stored) == oleoduc.check(slam)
    assert "uneven" in stored.thinned
    assert "thinned" not in slam.attrs
    assert stored.drop_dims("time").equals(slam.drop_dims("time"))

    oleoduc.export_csv(stored, tmp_path)
    table = np.genfromtxt(tmp_path / "run.probe_time.csv", delimiter=",", names=True, deletechars="")
    time, pressure = table["time_[s]"], table["end.upstream_pressure_[Pa]"]
    # Joukowsky's square wave, on each side of its first two fronts.
    expected = 30 * BAR + IMPEDANCE * AREA * np.array([0, 1, 1])
    assert np.interp([0.99, 1.01, 20.99], time, pressure) == pytest.approx(expected, abs=200)
    assert np.interp(21.01, time, pressure) < 30 * BAR


def test_a_file_is_laid_out_as_xarray_would_write_it(slam, tmp_path):
    def layout(path):
        with netCDF4.Dataset(path) as file:
            described = {None: file.__dict__} | {
                name: variable.__dict__ | {"type": variable.dtype, "dimensions": variable.dimensions}
                for name, variable in file.variables.items()
            }
        return {
            (name, key): sorted(value.split()) if key == "coordinates" else repr(value)
            for name, facts in described.items()
            for key, value in facts.items()
        }

    result = thinned(slam).assign_coords(alone=("spare", ["é", ""])).assign_attrs(title="Béjaïa")
    write_result(result, tmp_path / "ours.nc")
    as_stored(result).to_netcdf(tmp_path / "theirs.nc", encoding={name: {"_FillValue": None} for name in result.coords})
    assert layout(tmp_path / "ours.nc") == layout(tmp_path / "theirs.nc")
    assert load_result(tmp_path / "ours.nc").identical(result)


def test_a_trace_with_uneven_times_is_drawn_with_its_slow_part_and_its_spike():
    time = np.r_[np.linspace(0, 1, 100_000, endpoint=False), np.linspace(1, 1000, 200), np.linspace(1001, 1002, 50_000)]
    values = np.sin(time / 20)
    values[50_000] = 3
    shown_time, shown = keeping_peaks(time, values)
    assert len(shown) < 300
    assert (shown.max(), shown_time[shown.argmax()]) == (3, 0.5)
    assert np.isin(time[100_000:100_200], shown_time).all()
