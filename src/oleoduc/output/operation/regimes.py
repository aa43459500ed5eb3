"""The regimes study: duties, plans and the overlaid gradients."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.output.display import COUNT, RPM, Units
from oleoduc.output.figures.style import figure
from oleoduc.output.operation.shared import Profile, Section, colour, legend, title
from oleoduc.output.tables.table import Outcome, Table, columns


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    greatest: list[Table | str] = []
    for how, name, cause in (
        ("With the installed pumps", "greatest_flow", "bottleneck"),
        ("With any pumps at these stations", "pressure_limited_flow", "pressure_bottleneck"),
    ):
        flow, why = units.flow.text(result[name].item()), units.reword(result[cause].item())
        greatest.append(f"{how}: {flow}. Past that, {why}." if flow else f"{how}, {why}.")
    return [
        (title(result, "what the running stations must deliver"), _required(result, units)),
        ("Units and speeds for the least power", _planned(result.isel(regime=result["feasible"].values), units)),
        ("Greatest flow", greatest),
    ]


def _rows(result: xr.Dataset, dimension: str, kept: xr.DataArray) -> xr.Dataset:
    """One for each regime and device."""
    regime, device = (xr.DataArray(index, dims="row") for index in np.nonzero(kept.values))
    return result.drop_dims("point").isel({"regime": regime, dimension: device})


def _valves(result: xr.Dataset, kind: str, units: Units) -> Table:
    rows = _rows(result, "valve", result[f"{kind}_valve_drop"].notnull())
    return columns(rows, ("Regime", "regime"), ("Valve", "valve"), ("Lets down", f"{kind}_valve_drop", units.pressure))


def _totals(result: xr.Dataset, kind: str, units: Units) -> Table:
    return columns(
        result.assign(power=result[f"{kind}_power"].sum("station")),
        ("Regime", "regime"),
        ("Flow", "flow", units.flow),
        ("Shaft power", "power", units.power),
        ("Arrival", f"{kind}_arrival", units.pressure),
        ("Let-down", f"{kind}_let_down", units.pressure),
    )


def _required(result: xr.Dataset, units: Units) -> list[Table | str]:
    stations = columns(
        _rows(result, "station", result["in_service"]),
        ("Regime", "regime"),
        ("Station", "station"),
        ("Suction", "required_suction", units.pressure),
        ("Discharge", "required_discharge", units.pressure),
        ("Head", "required_head", units.head),
        ("Hydraulic power", "hydraulic_power", units.power),
        ("Shaft power", "required_power", units.power),
    )
    totals = _totals(result, "required", units)
    flags = zip(totals.rows, result["within_limits"].values.tolist(), result["over_maop"].values, strict=True)
    judged = [[*row, Outcome(within), "over the MAOP" if over else ""] for row, within, over in flags]
    return [stations, _valves(result, "required", units), Table([*totals.headings, "Limits", ""], judged)]


def _planned(result: xr.Dataset, units: Units) -> list[Table | str]:
    if not result.sizes["regime"]:
        return ["The installed pumps carry none of these flows within the limits."]
    stations = columns(
        _rows(result, "station", result["planned_units"] > 0),
        ("Regime", "regime"),
        ("Station", "station"),
        ("Units", "planned_units", COUNT),
        ("", "planned_speed", RPM),
        ("Suction", "planned_suction", units.pressure),
        ("Discharge", "planned_discharge", units.pressure),
        ("Throttled", "planned_throttling", units.pressure),
        ("Shaft power", "planned_power", units.power),
    )
    return [stations, _valves(result, "planned", units), _totals(result, "planned", units)]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    kinds = {"required": "gradients that the running stations must give", "planned": "gradients of least power"}
    for kind, subject in kinds.items():
        with figure(folder / f"regimes_{kind}.png", title(result, subject), 8.2) as canvas:
            profile = Profile(canvas, result, units, 0.11 + 0.025 * ((result.sizes["regime"] + 2) // 4))
            for number, name in enumerate(result["regime"].values.tolist()):
                regime = result.isel(regime=number)
                flow = units.flow.text(regime["flow"].item()).replace("m3", "m³")
                over = ", over the MAOP" * bool(kind == "required" and regime["over_maop"])
                label = f"{flow}{over}" if name[0].isdigit() else f"{name}: {flow}{over}"
                profile.gradient(
                    regime[f"{kind}_pressure"].values, label, colour(number), density=regime["density"].item()
                )
            profile.finish(result["station"].values.tolist(), result["station_distance"].values)
            legend(canvas)
