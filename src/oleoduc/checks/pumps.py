"""Checks of each station: its units, and its casing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.acceptance import accepted_in, with_acceptance
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pump_duty import duty_findings, of_unit
from oleoduc.messages import Message, say, say_as
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import Row, rows_of, values

_UNSETTLED = {
    "npsh": say("the NPSH required is not known; give the pump's npshr"),
    "pump_power": say("the power at that flow is not known; give it in the pump's curve"),
}


def pump_findings(result: xr.Dataset) -> Iterator[Finding]:
    """The worst finding of each check at each station. A unit that an acceptance names is judged apart."""
    apart = {(entry.check, entry.device) for entry in accepted_in(result).values()}
    groups = defaultdict(list)
    for row, unit in enumerate(rows_of(result, "pump")):
        for finding in (*_unit_findings(result, unit), *duty_findings(result, row, unit)):
            device = str(finding.device)
            station = str(unit["pump"]).rpartition("/")[0]
            groups[finding.check, device if (finding.check, device) in apart else station].append(finding)
    for worst in (min(findings, key=_severity) for findings in groups.values()):
        if worst.passed is not None or worst.limit is None:
            yield worst
            continue
        # An estimate decides it. Neither input moves any pressure, so no further run was needed to find that out.
        yield replace(worst, message=_UNSETTLED[worst.check])
        if not with_acceptance(result, [replace(worst, passed=False)])[0].accepted:
            yield replace(worst, check="estimates", passed=False)


def _severity(finding: Finding) -> tuple[int, float]:
    """Least for the worst."""
    gap = abs((finding.limit or 0) - (finding.value or 0))
    return (False, None, True).index(finding.passed), gap if finding.passed else -gap


def _unit_findings(result: xr.Dataset, unit: Row) -> Iterator[Finding]:
    if not np.isfinite(unit["npsh_available"]):  # it never runs
        return
    yield _npsh(unit, float(result.attrs["npsh_margin_limit"]))
    if "reverse_speed" in unit and not unit["pump_has_check_valve"]:
        speed, limit = float(unit["reverse_speed"]), float(unit["reverse_speed_limit"])
        message = (
            say("turns backwards at {speed:.0%} of its limit", speed=speed / limit)
            if speed > 0
            else say("never turns backwards")
        )
        checked = of_unit(unit, "reverse_speed", "rpm", "reverse_speed_time")
        yield checked.found(speed <= limit, message, value=speed, limit=limit)


def _npsh(unit: Row, margin: float) -> Finding:
    """It fails on what the case gives, and passes only on the most that the unit may require."""
    available, required = float(unit["npsh_available"]), float(unit["npsh_required"])
    checked = of_unit(unit, "npsh", "m", "npsh_time")
    if np.isnan(required) and available < margin:
        return checked.found(
            False, say("its suction all but boils, whatever it requires"), value=available, limit=margin
        )
    if (spare := available - required - margin) < 0:
        message = say(
            "{spare:.2f m} short of the {required:.2f m} required plus {margin:g m}",
            spare=-spare,
            required=required,
            margin=margin,
        )
        return checked.found(False, message, value=available, limit=required + margin)
    most, least_spare = float(unit["npsh_worst_required"]), float(unit["npsh_worst_margin"]) - margin
    if np.isnan(least_spare):
        return checked.found(None, _UNSETTLED["npsh"], value=available)
    at_worst = {"value": most + margin + least_spare, "limit": most + margin}
    if least_spare < 0:
        remedy = say("give the pump's npshr") if np.isnan(required) else say("give the pump's npshr at that flow")
        message = say(
            "has {available:.2f m} of NPSH, and is estimated to require up to {required:.2f m} plus {margin:g m}; "
            "{remedy}",
            available=at_worst["value"],
            required=most,
            margin=margin,
            remedy=remedy,
        )
        return checked.found(None, message, **at_worst)
    if np.isnan(required):
        message = say(
            "{spare:.2f m} over the {required:.2f m} that it is estimated to require at most, plus {margin:g m}",
            spare=least_spare,
            required=most,
            margin=margin,
        )
        return checked.found(True, message, **at_worst)
    message = say(
        "{spare:.2f m} over the {required:.2f m} required plus {margin:g m}",
        spare=spare,
        required=required,
        margin=margin,
    )
    return checked.found(True, message, value=available, limit=required + margin)


class _CasingState(NamedTuple):
    pressure: float
    limit: float
    verb: Message
    time: float | None = None


def casing_findings(result: xr.Dataset) -> Iterator[Finding]:
    for casing in rows_of(result, "casing"):
        line, chainage, name = str(casing["casing_line"]), float(casing["casing_chainage"]), str(casing["casing"])
        rating = float(casing["casing_maop"])
        beside = (values(result, "line") == line) & (abs(values(result, "chainage") - chainage) < 0.01)
        held_to = _limit_of_discharge(result, beside) if np.isnan(rating) else rating
        value, limit, verb, time = _against_rating(result, casing, held_to)
        checked = Checked("casing_pressure", "Pa", line, chainage, time=time, device=name)
        if np.isfinite(rating):
            yield _rated(result, casing, checked, _CasingState(value, limit, verb))
            continue
        if f"{name}.throttle" in values(result, "valve"):
            message = say("the casing's rating is not known; give the station's casing_maop")
            yield checked.found(None, message, value=value)
        elif _is_no_higher_than(result, casing, beside):
            continue  # the checks of the line speak for it
        if value > limit:
            message = say(
                "the casing {verb} {by:.2f bar} over the line's own limit; give stations.{name}.casing_maop",
                verb=verb,
                by=value - limit,
                name=name,
            )
            yield checked._replace(check="rating").found(False, message, value=value, limit=limit)


def _limit_of_discharge(result: xr.Dataset, beside: np.ndarray) -> float:
    """The MAOP of the pipe on the station's higher side, or on the other if that is out of scope."""
    maop, pressure = values(result, "maop")[beside], values(result, "steady_pressure")[beside]
    return float(maop[np.lexsort((maop, pressure, ~np.isinf(maop)))[-1]])


def _rated(result: xr.Dataset, casing: Row, checked: Checked, state: _CasingState) -> Finding:
    value, limit, verb, _ = state
    if value > limit:
        message = say("{verb} {by:.2f bar} over its limit", verb=verb, by=value - limit)
        return checked.found(False, message, value=value, limit=limit)
    above, most = float(casing.get("casing_time_above_maop", 0)), float(result.attrs.get("max_time_above_maop", np.inf))
    if above > most:
        message = say("is over its rating for {time:.3g} s, and {most:g} s are allowed", time=above, most=most)
        return checked._replace(units="s", time=None).found(False, message, value=above, limit=most)
    message = say("{verb} {by:.2f bar} under its limit", verb=verb, by=limit - value)
    return checked.found(True, message, value=value, limit=limit)


def _is_no_higher_than(result: xr.Dataset, casing: Row, points: np.ndarray) -> bool:
    names = [name for name in ("steady_pressure", "max_pressure", "settled_pressure") if name in result]
    return not any(
        casing[f"casing_{name}"] > values(result, name)[points].max() * (1 + LASTING_TOLERANCE) for name in names
    )


def _against_rating(result: xr.Dataset, casing: Row, rating: float) -> _CasingState:
    """The state that is nearest its limit. A casing is held as pipe is."""
    states = [_CasingState(float(casing["casing_steady_pressure"]), rating, say_as("a casing's pressure", "runs"))]
    if "casing_max_pressure" in casing:
        limit, time = rating * (1 + result.attrs["surge_allowance"]), float(casing["casing_max_pressure_time"])
        peak = _CasingState(float(casing["casing_max_pressure"]), limit, say_as("a casing's pressure", "peaks"), time)
        settled = float(casing["casing_settled_pressure"]), rating * (1 + LASTING_TOLERANCE)
        states = [peak, *states, _CasingState(*settled, say_as("a casing's pressure", "settles"))]
    return max(states, key=lambda state: np.nan_to_num(state.pressure - state.limit, nan=-np.inf))
