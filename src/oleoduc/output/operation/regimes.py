"""The regimes study: duties, plans and the overlaid gradients."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.messages import at, joined, say, say_as
from oleoduc.output.display import COUNT, RPM, Display
from oleoduc.output.figures.style import figure
from oleoduc.output.operation.shared import Profile, Section, colour, legend, title
from oleoduc.output.tables.table import Outcome, Table, columns
from oleoduc.results.texts import recalled


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    greatest: list[Table | str] = []
    for how, name, cause in (
        (say("With the installed pumps"), "greatest_flow", "bottleneck"),
        (say("With any pumps at these stations"), "pressure_limited_flow", "pressure_bottleneck"),
    ):
        flow, why = display.flow.text(result[name].item()), recalled(result, result[cause].item())
        if flow:
            greatest.append(say("{pumps}: {flow}. Past that, {bottleneck}.", pumps=how, flow=flow, bottleneck=why))
        else:
            greatest.append(say("{pumps}, {bottleneck}.", pumps=how, bottleneck=why))
    return [
        (title(result, say("what the running stations must deliver")), _required(result, display)),
        (say("Units and speeds for the least power"), _planned(result.isel(regime=result["feasible"].values), display)),
        (say("Greatest flow"), greatest),
    ]


def _rows(result: xr.Dataset, dimension: str, kept: xr.DataArray) -> xr.Dataset:
    """One for each regime and device."""
    regime, device = (xr.DataArray(index, dims="row") for index in np.nonzero(kept.values))
    return result.drop_dims("point").isel({"regime": regime, dimension: device})


def _valves(result: xr.Dataset, kind: str, display: Display) -> Table:
    rows = _rows(result, "valve", result[f"{kind}_valve_drop"].notnull())
    return columns(
        rows,
        (say("Regime"), "regime"),
        (say("Valve"), "valve"),
        (say("Lets down"), f"{kind}_valve_drop", display.pressure),
    )


def _totals(result: xr.Dataset, kind: str, display: Display) -> Table:
    return columns(
        result.assign(power=result[f"{kind}_power"].sum("station")),
        (say("Regime"), "regime"),
        (say("Flow"), "flow", display.flow),
        (say("Shaft power"), "power", display.power),
        (say("Arrival"), f"{kind}_arrival", display.pressure),
        (say_as("a pressure", "Let-down"), f"{kind}_let_down", display.pressure),
    )


def _required(result: xr.Dataset, display: Display) -> list[Table | str]:
    stations = columns(
        _rows(result, "station", result["in_service"]),
        (say("Regime"), "regime"),
        (say("Station"), "station"),
        (say("Suction"), "required_suction", display.pressure),
        (say("Discharge"), "required_discharge", display.pressure),
        (say_as("of a pump", "Head"), "required_head", display.head),
        (say("Hydraulic power"), "hydraulic_power", display.power),
        (say("Shaft power"), "required_power", display.power),
    )
    totals = _totals(result, "required", display)
    flags = zip(totals.rows, result["within_limits"].values.tolist(), result["over_maop"].values, strict=True)
    judged = [[*row, Outcome(within), say("over the MAOP") if over else ""] for row, within, over in flags]
    return [stations, _valves(result, "required", display), Table([*totals.headings, say("Limits"), ""], judged)]


def _planned(result: xr.Dataset, display: Display) -> list[Table | str]:
    if not result.sizes["regime"]:
        return [say("The installed pumps carry none of these flows within the limits.")]
    stations = columns(
        _rows(result, "station", result["planned_units"] > 0),
        (say("Regime"), "regime"),
        (say("Station"), "station"),
        (say_as("of a station", "Units"), "planned_units", COUNT),
        ("", "planned_speed", RPM),
        (say("Suction"), "planned_suction", display.pressure),
        (say("Discharge"), "planned_discharge", display.pressure),
        (say("Throttled"), "planned_throttling", display.pressure),
        (say("Shaft power"), "planned_power", display.power),
    )
    return [stations, _valves(result, "planned", display), _totals(result, "planned", display)]


def _regime(result: xr.Dataset, number: int) -> xr.Dataset:
    regime = result.isel(regime=number)
    return regime.assign(density=regime["point_density"])


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    subjects = {
        "required": say("gradients that the running stations must give"),
        "planned": say("gradients of least power"),
    }
    for kind, subject in subjects.items():
        with figure(folder, f"regimes_{kind}", title(result, subject), 8.2, display) as canvas:
            profile = Profile(canvas, _regime(result, 0), display, 0.11 + 0.025 * ((result.sizes["regime"] + 2) // 4))
            for number, name in enumerate(result["regime"].values.tolist()):
                regime = _regime(result, number)
                label = display.flow.typeset.text(regime["flow"].item())
                if kind == "required" and regime["over_maop"]:
                    label = joined([label, say("over the MAOP")])
                named_for_its_flow = name[0].isdigit()
                label = label if named_for_its_flow else at(name, label)
                profile.gradient(regime, f"{kind}_pressure", label, colour(number))
            profile.finish(result["station"].values.tolist(), result["station_distance"].values)
            legend(canvas)
