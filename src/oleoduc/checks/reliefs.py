"""Checks of each relief valve: its setting, its capacity and its tank."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.case.lines import km, m3
from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.pipe import surge_limit
from oleoduc.checks.reading import Row, rows_of, values
from oleoduc.physics.constants import GRAVITY, HOUR


def relief_findings(result: xr.Dataset) -> Iterator[Finding]:
    for row, valve in enumerate(rows_of(result, "relief")):
        line, chainage, name = str(valve["relief_line"]), float(valve["relief_chainage"]), str(valve["relief"])
        findings, tank = [_setting(result, valve)], str(valve["relief_tank_name"])
        if "relieved_volume" in result:
            findings.append(_capacity(valve))
            sharing = np.flatnonzero(values(result, "relief_tank_name") == tank) if tank else np.array([row])
            if row == sharing[-1]:
                lasting = values(result, "relief_lasting_flow")[sharing].sum() if "relief_lasting_flow" in result else 0
                last = values(result, "relief_flow")[sharing, -1].sum()
                findings.append(replace(_tank(result, valve, float(last), float(lasting)), device=tank or None))
        for finding in findings:
            placed = finding if finding.line is not None else replace(finding, line=line, chainage=chainage)
            yield replace(placed, device=finding.device or name)


def _setting(result: xr.Dataset, valve: Row) -> Finding:
    """It must be shut in steady flow, and shut again after a lift. And with the line at rest on its full-lift pressure,
    the pipe must hold.

    The pipe is all that is open to it, down to the lowest valley, unless another valve there lifts first.
    """
    setting, steady = float(valve["relief_set_pressure"]), float(valve["relief_steady_pressure"])
    if steady >= setting:
        message = f"is open in steady flow: its setting is {bar(steady - setting)} under the steady pressure"
        return Finding("relief_setting", False, setting, steady, "Pa", message)

    if (reseat := float(valve.get("relief_reseat_pressure", np.nan))) <= steady:
        message = f"cannot reseat once it lifts: it shuts at {bar(reseat)}, and the line runs at {bar(steady)}"
        return Finding("relief_setting", False, reseat, steady, "Pa", message)

    weight = result.attrs["density"] * GRAVITY
    level = float(valve["relief_full_lift_pressure"] + weight * valve["relief_elevation"])
    levels = values(result, "relief_full_lift_pressure") + weight * values(result, "relief_elevation")
    line, chainage = values(result, "line"), values(result, "chainage")
    own = (line == str(valve["relief_line"])) & (abs(chainage - float(valve["relief_chainage"])) < 0.01)
    guarded = values(result, "block") == int(valve["relief_block"])
    if level > levels[values(result, "relief_block") == int(valve["relief_block"])].min():
        guarded &= own
    if not guarded.any():  # a pilot that senses elsewhere, or a station's casing
        guarded = own
    points = np.flatnonzero(guarded)
    limit = surge_limit(result)[points]
    room = limit - (level - weight * values(result, "elevation")[points])
    shut = f"shut in steady flow by {bar(setting - steady)}"
    if np.isnan(room).any() and not (room < -1e-3).any():
        return Finding("relief_setting", None, setting, None, "Pa", f"{shut}, but the MAOP that it guards is not known")

    worst = int(np.nanargmin(room))
    full_lift = float(valve["relief_full_lift_pressure"])
    highest_setting = setting * (1 + room[worst] / full_lift)
    passed: bool | None = bool(room[worst] >= -1e-3)
    at = f"at full lift the pipe at {km(chainage[points[worst]])} is {bar(abs(room[worst]))}"
    message = (
        f"{shut}; {at} under the surge limit" if passed else f"does not protect the pipe: {at} over the surge limit"
    )
    if passed and not (own & (values(result, "block") == int(valve["relief_block"]))).any():
        passed, message = (
            None,
            f'{message} on line "{line[points[worst]]}", where it senses; its own pipe is not checked',
        )
    place = str(line[points[worst]]), float(chainage[points[worst]])
    return Finding("relief_setting", passed, setting, float(highest_setting), "Pa", message, *place)


def _capacity(valve: Row) -> Finding:
    peak, limit = float(valve["relief_peak_pressure"]), float(valve["relief_full_lift_pressure"])
    lift, flow = float(valve["relief_peak_lift"]), f"{float(valve['relief_peak_flow']) * HOUR:.4g} m3/h"
    if lift == 0:
        message = "never lifts"
    elif peak <= limit:
        message = f"first lifts at {float(valve['relief_lift_time']):.4g} s, and reaches {lift:.0%} lift and {flow}"
    elif lift < 1:
        message = f"opens too slowly: the pressure passes that of full lift by {bar(peak - limit)}"
    else:
        message = f"reaches full lift ({flow}), and the pressure rises {bar(peak - limit)} more"
    return Finding("relief_capacity", peak <= limit, peak, limit, "Pa", message, time=float(valve["relief_peak_time"]))


def _tank(result: xr.Dataset, valve: Row, last_flow: float, lasting_flow: float) -> Finding:
    volume, tank = float(valve["relief_tank_contents"]), float(valve["relief_tank"])
    if np.isnan(tank):
        endless = f", and {lasting_flow * HOUR:.4g} m3/h flows until somebody steps in" * (lasting_flow > 0)
        return Finding("relief_tank", None, volume, None, "m3", f"the tank's volume is not known{endless}; give tank")
    if volume <= tank and lasting_flow > 0:
        time = float(result.attrs["steps"] * result.attrs["time_step"]) + (tank - volume) / lasting_flow
        message = f"will overflow at {time:.0f} s, as nothing stops the {lasting_flow * HOUR:.4g} m3/h that is relieved"
        return Finding("relief_tank", False, volume, tank, "m3", message, time=time)
    if volume > tank:
        time = float(valve["relief_overflow_time"])
        return Finding("relief_tank", False, volume, tank, "m3", f"overflows by {m3(volume - tank)}", time=time)
    filling = f", but still filling: full in {(tank - volume) / last_flow:.0f} s more" if last_flow * HOUR > 0.1 else ""
    return Finding("relief_tank", True, volume, tank, "m3", f"{volume / tank:.0%} full{filling}")
