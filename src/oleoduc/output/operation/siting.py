"""The siting study: the stations, the gradient that confirms them, and the case that has them."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.case.files.toml_text import dumps
from oleoduc.output.display import Units
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Profile, Section, legend, title
from oleoduc.output.tables.table import columns


def _subject(result: xr.Dataset, units: Units) -> str:
    count = result.sizes["station"]
    return title(result, f"{count or 'no'} station{'s' * (count != 1)} for {units.flow.text(result['flow'].item())}")


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    stations = columns(
        result,
        ("Station", "station"),
        ("Line", "station_line"),
        ("At", "station_chainage", units.chainage),
        ("At the latest", "latest_chainage", units.chainage),
        ("Elevation", "station_elevation", units.head),
        ("Suction", "suction_pressure", units.pressure),
        ("Discharge", "discharge_pressure", units.pressure),
        ("Head", "station_head", units.head),
        ("Hydraulic power", "hydraulic_power", units.power),
    )
    valves = columns(
        result,
        ("Let-down", "valve"),
        ("Line", "valve_line"),
        ("At", "valve_chainage", units.chainage),
        ("From", "upstream_pressure", units.pressure),
        ("To", "downstream_pressure", units.pressure),
    )
    found = units.flow.text(result["confirmed_flow"].item())
    confirmed = f"\nWith these in place, as in sited.toml, the steady solver finds {found} and the pressures above."
    return [(_subject(result, units), [stations, valves, confirmed])]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    (folder / "sited.toml").write_text(dumps(json.loads(result.attrs["sited_case"])), encoding="utf-8")
    with figure(folder / "site.png", _subject(result, units).replace("m3/h", "m³/h"), 8.2) as canvas:
        profile = Profile(canvas, result, units, 0.11)
        profile.gradient(result["steady_pressure"].values, "Steady gradient", BLUE)
        names = [*result["station"].values.tolist(), *result["valve"].values.tolist()]
        profile.finish(names, np.r_[result["station_distance"].values, result["valve_distance"].values])
        legend(canvas)
