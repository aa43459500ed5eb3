"""Checks of the pipe at every point against its MAOP."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Checked, Finding, extent
from oleoduc.messages import Message, amount, counted, joined, say
from oleoduc.physics.constants import Floats
from oleoduc.physics.wall import LASTING_TOLERANCE
from oleoduc.results.reading import place_of, values

_ROUNDING = 0.05


def surge_limit(result: xr.Dataset) -> Floats:
    return values(result, "maop") * (1 + result.attrs["surge_allowance"])


def strength_findings(result: xr.Dataset) -> Iterator[Finding]:
    maop = values(result, "maop")
    yield from _against("steady_pressure", result, values(result, "steady_pressure"), maop, say("the MAOP"), None)
    if "max_pressure" in result:
        limit, times = surge_limit(result), values(result, "max_pressure_time")
        yield from _against(
            "surge_pressure", result, values(result, "max_pressure"), limit, say("the surge limit"), times
        )


def _against(
    check: str, result: xr.Dataset, pressure: Floats, limit: Floats, what: Message, times: Floats | None
) -> Iterator[Finding]:
    def found(point: int, passed: bool | None, message: Message) -> Finding:
        checked = Checked(check, "Pa", *place_of(result, point), time=None if times is None else float(times[point]))
        return checked.found(
            passed, message, value=float(pressure[point]), limit=None if passed is None else float(limit[point])
        )

    unknown = np.isnan(limit)
    if np.isinf(limit).all():
        yield found(_worst(pressure, times), None, say("all the pipe is out of scope, so nothing has been judged"))
    if np.isfinite(limit).any():
        excess = np.where(unknown, -np.inf, pressure - limit)
        worst = _worst(excess, times)
        if excess[worst] > 0:
            yield found(
                worst,
                False,
                say(
                    "{excess:.2f bar} over {what}, which is exceeded {where}",
                    excess=excess[worst],
                    what=what,
                    where=where(result, pressure - limit),
                ),
            )
        elif unknown.any():
            yield found(
                worst, True, say("{excess:.2f bar} under {what}, where it is known", excess=-excess[worst], what=what)
            )
        else:
            yield found(worst, True, say("{excess:.2f bar} under {what}", excess=-excess[worst], what=what))
    if unknown.any():
        highest = _worst(np.where(unknown, pressure, -np.inf), times)
        yield found(
            highest, None, say("the MAOP is not known {where}; give grade, smys or maop", where=where(result, unknown))
        )


def _worst(excess: Floats, times: Floats | None) -> int:
    """On a plateau, the point that reaches it first."""
    return int(
        excess.argmax() if times is None else np.where(excess >= excess.max() - _ROUNDING, times, np.inf).argmin()
    )


def sustained_findings(result: xr.Dataset) -> Iterator[Finding]:
    """The surge allowance is for a surge. The line must come back under its MAOP, and soon enough if a limit says."""
    if "settled_pressure" in result:
        yield from by_stretch(result, "sustained_pressure", partial(_sustained, result))


def _sustained(result: xr.Dataset, region: Region) -> Finding | None:
    line, chainage, maop, settled, highest, times, counts = (
        values(result, name)
        for name in (
            *("line", "chainage", "maop", "settled_pressure", "max_pressure"),
            *("time_above_maop", "excursions_above_maop"),
        )
    )
    judged = region(line, chainage) & np.isfinite(maop)
    if not judged.any():
        return None
    longest = int(np.where(judged & (times == times[judged].max()), highest - maop, -np.inf).argmax())
    time, count, most = float(times[longest]), int(counts[longest]), result.attrs.get("max_time_above_maop")
    above = counted(
        "{count} excursion and {time} s above the MAOP",
        "{count} excursions and {time} s above the MAOP",
        count,
        time=amount(time, ".0f" if time >= 10 else ".2f"),
    )
    excess = np.where(judged, settled - maop * (1 + LASTING_TOLERANCE), -np.inf)
    worst, known = int(np.nan_to_num(excess, nan=-np.inf).argmax()), not np.isnan(settled[0])

    def settling(passed: bool, message: Message) -> Finding:
        checked = Checked("sustained_pressure", "Pa", *place_of(result, worst))
        return checked.found(passed, message, value=float(settled[worst]), limit=float(maop[worst]))

    room, at_longest = maop[worst] - settled[worst], Checked("sustained_pressure", "Pa", *place_of(result, longest))
    if known and excess[worst] > 0:
        return settling(
            False,
            say(
                "stays {room:.2f bar} over the MAOP, which is exceeded {where}; {above} when the run ends",
                room=-room,
                where=where(result, excess),
                above=above,
            ),
        )
    if most is not None and time > most:
        message = say("{above}, and {most:g} s are allowed", above=above, most=most)
        return at_longest._replace(units="s").found(False, message, value=time, limit=float(most))
    if not known:
        message = (
            say("{above}; the run ends before it settles", above=above)
            if time
            else say("never above the MAOP while the run lasts")
        )
        return at_longest.found(None if time else True, message, limit=float(maop[longest]))
    if time:
        return settling(
            True,
            say(
                "{above} at {chainage:post}; settles {room:.2f bar} under it",
                above=above,
                chainage=chainage[longest],
                room=max(room, 0),
            ),
        )
    return settling(True, say("settles {room:.2f bar} under the MAOP, and never passes it", room=max(room, 0)))


def spans(result: xr.Dataset, excess: Floats | NDArray[np.bool_]) -> list[tuple[str, float, float]]:
    """The line, start and end of each stretch where `excess` is positive. A number's crossings are interpolated."""
    line, x, mask = values(result, "line"), values(result, "chainage"), excess > 0
    along = np.r_[False, line[:-1] == line[1:], False]  # by gap, with one before the first point and after the last
    joined = along & np.r_[False, mask[:-1] & mask[1:], False]

    def edge(point: int, outside: int) -> float:
        if excess.dtype == bool or not along[max(point, outside)] or not np.isfinite(excess[outside]):
            return float(x[point])
        return float(x[point] + (x[outside] - x[point]) * excess[point] / (excess[point] - excess[outside]))

    ends = zip(np.flatnonzero(mask & ~joined[:-1]).tolist(), np.flatnonzero(mask & ~joined[1:]).tolist(), strict=True)
    return [(str(line[first]), edge(first, first - 1), edge(last, last + 1)) for first, last in ends]


def where(result: xr.Dataset, excess: Floats | NDArray[np.bool_]) -> Message:
    found, lines = spans(result, excess), values(result, "line")
    texts = [
        say('{extent} of "{line}"', extent=extent(start, end), line=line)
        if (lines != line).any()
        else extent(start, end)
        for line, start, end in found[:3]
    ]
    if len(found) <= 3:
        return joined(texts)
    return counted(
        "{first} and in {count} more place", "{first} and in {count} more places", len(found) - 3, first=joined(texts)
    )
