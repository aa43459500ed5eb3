"""The siting study: the stations, the gradient that confirms them, and the case that has them."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.case.files.toml_text import dumps
from oleoduc.messages import Message, counted, say, say_as
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.style import BLUE, figure
from oleoduc.output.operation.shared import Profile, Section, legend, title
from oleoduc.output.tables.table import columns


def _title(result: xr.Dataset, unit: Unit) -> Message:
    count, flow = result.sizes["station"], unit.text(result["flow"].item())
    if not count:
        return title(result, say("no stations for {flow}", flow=flow))
    return title(result, counted("{count} station for {flow}", "{count} stations for {flow}", count, flow=flow))


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    stations = columns(
        result,
        (say("Station"), "station"),
        (say("Line"), "station_line"),
        (say_as("a chainage", "At"), "station_chainage", display.chainage),
        (say("At the latest"), "latest_chainage", display.chainage),
        (say("Elevation"), "station_elevation", display.head),
        (say("Suction"), "suction_pressure", display.pressure),
        (say("Discharge"), "discharge_pressure", display.pressure),
        (say_as("of a pump", "Head"), "station_head", display.head),
        (say("Hydraulic power"), "hydraulic_power", display.power),
    )
    valves = columns(
        result,
        (say_as("a valve", "Let-down"), "valve"),
        (say("Line"), "valve_line"),
        (say_as("a chainage", "At"), "valve_chainage", display.chainage),
        (say_as("a pressure", "From"), "upstream_pressure", display.pressure),
        (say_as("a pressure", "To"), "downstream_pressure", display.pressure),
    )
    confirmed = say(
        "With these in place, as in sited.toml, the steady solver finds {flow} and the pressures above.",
        flow=display.flow.text(result["confirmed_flow"].item()),
    )
    return [(_title(result, display.flow), [stations, valves, "", confirmed])]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    (folder / "sited.toml").write_text(dumps(json.loads(result.attrs["sited_case"])), encoding="utf-8")
    with figure(folder, "site", _title(result, display.flow.typeset), 8.2, display) as canvas:
        profile = Profile(canvas, result, display, 0.11)
        profile.gradient(result, "steady_pressure", say("Steady gradient"), BLUE)
        names = [*result["station"].values.tolist(), *result["valve"].values.tolist()]
        profile.finish(names, np.r_[result["station_distance"].values, result["valve_distance"].values])
        legend(canvas)
