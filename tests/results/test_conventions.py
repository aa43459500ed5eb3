"""Result files follow the CF conventions, and give back the result that was written."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import oleoduc
from oleoduc.results.netcdf import load_result, write_result
from validation.problems import ROOT, closure, plain_line, with_scenario


def test_a_run_says_what_it_follows_and_its_coordinates_have_no_fill_value(tmp_path):
    result = oleoduc.simulate(with_scenario(plain_line(), 5, closure(1), time_step="0.1 s"), "run")
    untouched = result.copy(deep=True)
    write_result(result, tmp_path / "run.nc")
    with netCDF4.Dataset(tmp_path / "run.nc") as file:
        assert (file.Conventions, file.source) == ("CF-1.11", f"oleoduc {oleoduc.__version__}")
        assert file.source in file.history
        assert not [name for name in result.coords if "_FillValue" in file[name].ncattrs()]
        assert all(variable.long_name and variable.units for variable in file.variables.values())
        assert (file["slack"].flag_values.tolist(), file["slack"].flag_meanings) == ([0, 1], "false true")
        assert (file["elevation"].positive, file["time"].units, file["flow"].units) == ("up", "s", "m3/s")
    assert result.identical(untouched)
    assert load_result(tmp_path / "run.nc").identical(result)
    assert xr.load_dataset(tmp_path / "run.nc").equals(result)


@pytest.mark.parametrize(("currency", "money"), [("DZD", "DZD"), ("", "currency")])
def test_money_is_a_plain_number_to_udunits(tmp_path, currency, money):
    result = oleoduc.estimate_cost(ROOT / "cases/og1/cost.toml", {"currency": currency})
    write_result(result, tmp_path / "cost.nc")
    stored = xr.load_dataset(tmp_path / "cost.nc")
    assert (stored.yearly_cost.units, stored.yearly_cost.original_units) == ("1", money)
    assert (stored.unit_cost.units, stored.unit_cost.original_units) == ("1/m3", f"{money}/m3")
    assert load_result(tmp_path / "cost.nc").identical(result)


def test_a_result_is_the_dataset_that_xarray_would_build():
    result = oleoduc.simulate(with_scenario(plain_line(), 5, closure(1), time_step="0.1 s"), "run")
    parts = {name: (each.dims, np.array(each.values), each.attrs) for name, each in result.variables.items()}
    built = xr.Dataset({name: parts[name] for name in result.data_vars}, {name: parts[name] for name in result.coords})
    xr.testing.assert_identical(result, built.assign_attrs(result.attrs))  # which also checks its indexes
    assert (list(result.variables), dict(result.sizes)) == (list(built.variables), dict(built.sizes))
    assert [each.dtype for each in result.variables.values()] == [each.dtype for each in built.variables.values()]
