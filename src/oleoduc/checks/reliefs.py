"""Checks of each relief valve: its setting, its capacity and its tank."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import surge_limit
from oleoduc.messages import Message, amount, say
from oleoduc.physics.constants import HOUR
from oleoduc.results.liquid import datum
from oleoduc.results.reading import Row, duration_of, rows_of, values

_SETTING = Checked("relief_setting", "Pa")


def relief_findings(result: xr.Dataset) -> Iterator[Finding]:
    for row, valve in enumerate(rows_of(result, "relief")):
        line, chainage, name = str(valve["relief_line"]), float(valve["relief_chainage"]), str(valve["relief"])
        findings, tank = [_setting(result, valve, row)], str(valve["relief_tank_name"])
        if "relieved_volume" in result:
            findings.append(_capacity(valve))
            sharing = np.flatnonzero(values(result, "relief_tank_name") == tank) if tank else np.array([row])
            if row == sharing[-1] and not valve.get("relief_discharge_to"):
                lasting = values(result, "relief_lasting_flow")[sharing].sum() if "relief_lasting_flow" in result else 0
                last = values(result, "relief_flow")[sharing, -1].sum()
                findings.append(replace(_tank(result, valve, float(last), float(lasting)), device=tank or None))
                if lasting > 0 and np.isnan(valve["relief_tank"]):
                    doubt = say(
                        "flows until somebody steps in, which would fill any tank; stop it with a switch, or accept "
                        "relief_tank"
                    )
                    findings.append(Checked("lasting_relief", "1").found(False, doubt))
        for finding in findings:
            placed = finding if finding.line is not None else replace(finding, line=line, chainage=chainage)
            yield replace(placed, device=finding.device or name)


def defeated_reliefs(result: xr.Dataset) -> list[Finding]:
    """The settings that the steady state alone defeats."""
    found = ((valve, _defeated(valve)) for valve in rows_of(result, "relief"))
    return [replace(finding, device=str(valve["relief"])) for valve, finding in found if finding]


def _defeated(valve: Row) -> Finding | None:
    setting, steady = float(valve["relief_set_pressure"]), float(valve["relief_steady_pressure"])
    if steady >= setting:
        message = say(
            "is open in steady flow: its setting is {by:.2f bar} under the steady pressure", by=steady - setting
        )
        return _SETTING.found(False, message, value=setting, limit=steady)
    if (reseat := float(valve.get("relief_reseat_pressure", np.nan))) <= steady:
        message = say(
            "cannot reseat once it lifts: it shuts at {reseat:.2f bar}, and the line runs at {steady:.2f bar}",
            reseat=reseat,
            steady=steady,
        )
        return _SETTING.found(False, message, value=reseat, limit=steady)
    return None


def _setting(result: xr.Dataset, valve: Row, row: int) -> Finding:
    """It must be shut in steady flow, and shut again after a lift. And with the line at rest on its full-lift pressure,
    the pipe must hold.

    The pipe is all that is open to it, down to the lowest valley, unless another valve there lifts first.
    """
    if defeated := _defeated(valve):
        return defeated
    setting, steady = float(valve["relief_set_pressure"]), float(valve["relief_steady_pressure"])
    levels = values(result, "relief_full_lift_pressure") + datum(result, "relief_")
    level = float(levels[row])
    line, chainage = values(result, "line"), values(result, "chainage")
    own = (line == str(valve["relief_line"])) & (abs(chainage - float(valve["relief_chainage"])) < 0.01)
    guarded = values(result, "block") == int(valve["relief_block"])
    if level > levels[values(result, "relief_block") == int(valve["relief_block"])].min():
        guarded &= own
    if not guarded.any():  # a pilot that senses elsewhere, or a station's casing
        guarded = own
    points = np.flatnonzero(guarded)
    limit = surge_limit(result)[points]
    room = limit - (level - datum(result)[points])
    shut = say("shut in steady flow by {by:.2f bar}", by=setting - steady)
    if np.isnan(room).any() and not (room < -1e-3).any():
        return _SETTING.found(None, say("{shut}, but the MAOP that it guards is not known", shut=shut), value=setting)

    if np.isinf(room).all():
        return _SETTING.found(
            None, say("{shut}, and the pipe that it guards is out of scope", shut=shut), value=setting
        )

    worst = int(np.nanargmin(room))
    full_lift = float(valve["relief_full_lift_pressure"])
    highest_setting = setting * (1 + room[worst] / full_lift)
    passed: bool | None = bool(room[worst] >= -1e-3)
    post, margin = float(chainage[points[worst]]), abs(room[worst])
    message = say(
        "does not protect the pipe: at full lift the pipe at {post:post} is {margin:.2f bar} over the surge limit",
        post=post,
        margin=margin,
    )
    if passed:
        message = say(
            "{shut}; at full lift the pipe at {post:post} is {margin:.2f bar} under the surge limit",
            shut=shut,
            post=post,
            margin=margin,
        )
    if passed and not (own & (values(result, "block") == int(valve["relief_block"]))).any():
        passed, message = (
            None,
            say(
                '{message} on line "{line}", where it senses; its own pipe is not checked',
                message=message,
                line=line[points[worst]],
            ),
        )
    checked = _SETTING._replace(line=str(line[points[worst]]), chainage=post)
    return checked.found(passed, message, value=setting, limit=float(highest_setting))


def _capacity(valve: Row) -> Finding:
    peak, limit = float(valve["relief_peak_pressure"]), float(valve["relief_full_lift_pressure"])
    lift, flow = float(valve["relief_peak_lift"]), amount(float(valve["relief_peak_flow"]), ".4g m3/h")
    if lift == 0:
        message = say("never lifts")
    elif peak <= limit:
        message = say(
            "first lifts at {time:.4g} s, and reaches {lift:.0%} lift and {flow}",
            time=float(valve["relief_lift_time"]),
            lift=lift,
            flow=flow,
        )
    elif lift < 1:
        message = say("opens too slowly: the pressure passes that of full lift by {by:.2f bar}", by=peak - limit)
    else:
        message = say(
            "reaches full lift ({flow}), and the pressure rises {by:.2f bar} more", flow=flow, by=peak - limit
        )
    checked = Checked("relief_capacity", "Pa", time=float(valve["relief_peak_time"]))
    return checked.found(peak <= limit, message, value=peak, limit=limit)


def _tank(result: xr.Dataset, valve: Row, last_flow: float, lasting_flow: float) -> Finding:
    volume, tank = float(valve["relief_tank_contents"]), float(valve["relief_tank"])

    def found(passed: bool | None, message: Message, time: float | None = None) -> Finding:
        limit = None if passed is None else tank
        return Checked("relief_tank", "m3", time=time).found(passed, message, value=volume, limit=limit)

    if np.isnan(tank) and lasting_flow > 0:
        return found(
            None,
            say(
                "the tank's volume is not known, and {lasting_flow:.4g m3/h} flows until somebody steps in; give tank",
                lasting_flow=lasting_flow,
            ),
        )
    if np.isnan(tank):
        return found(None, say("the tank's volume is not known; give tank"))
    if volume > tank:
        return found(False, say("overflows by {by:.4g m3}", by=volume - tank), float(valve["relief_overflow_time"]))
    if lasting_flow > 0:
        time = duration_of(result) + (tank - volume) / lasting_flow
        return found(
            False,
            say(
                "will overflow at {time:.0f} s, as nothing stops the {lasting_flow:.4g m3/h} that is relieved",
                time=time,
                lasting_flow=lasting_flow,
            ),
            time,
        )
    share = volume / tank
    if last_flow * HOUR > 0.1 and np.isnan(lasting_flow):  # the run ends before it is known whether that flow stops
        time = (tank - volume) / last_flow
        return found(
            None, say("{share:.0%} full, but still filling: full in {time:.0f} s more", share=share, time=time)
        )
    return found(True, say("{share:.0%} full", share=share))
