"""Checks of the pipe at every point against its MAOP."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.case.lines import km
from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Finding, bar, extent
from oleoduc.checks.reading import values
from oleoduc.physics.constants import Floats
from oleoduc.physics.wall import LASTING_TOLERANCE

_ROUNDING = 0.05  # Pa


def surge_limit(result: xr.Dataset) -> Floats:
    return values(result, "maop") * (1 + result.attrs["surge_allowance"])


def strength_findings(result: xr.Dataset) -> Iterator[Finding]:
    maop = values(result, "maop")
    yield from _against("steady_pressure", result, values(result, "steady_pressure"), maop, "the MAOP", None)
    if "max_pressure" in result:
        limit, times = surge_limit(result), values(result, "max_pressure_time")
        yield from _against("surge_pressure", result, values(result, "max_pressure"), limit, "the surge limit", times)


def _against(
    check: str, result: xr.Dataset, pressure: Floats, limit: Floats, what: str, times: Floats | None
) -> Iterator[Finding]:
    line, chainage = values(result, "line"), values(result, "chainage")

    def found(point: int, passed: bool | None, message: str) -> Finding:
        bound = None if passed is None else float(limit[point])
        time = None if times is None else float(times[point])
        return Finding(
            check, passed, float(pressure[point]), bound, "Pa", message, str(line[point]), float(chainage[point]), time
        )

    unknown = np.isnan(limit)
    if not unknown.all():
        excess = np.where(unknown, -np.inf, pressure - limit)
        worst = _worst(excess, times)
        if excess[worst] > 0:
            yield found(
                worst, False, f"{bar(excess[worst])} over {what}, which is exceeded {where(result, pressure - limit)}"
            )
        else:
            yield found(
                worst, True, f"{bar(-excess[worst])} under {what}{', where it is known' if unknown.any() else ''}"
            )
    if unknown.any():
        highest = _worst(np.where(unknown, pressure, -np.inf), times)
        yield found(highest, None, f"the MAOP is not known {where(result, unknown)}; give grade, smys or maop")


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
    above = f"{count} excursion{'s' * (count > 1)} and {time:.{0 if time >= 10 else 2}f} s above the MAOP"
    excess = np.where(judged, settled - maop * (1 + LASTING_TOLERANCE), -np.inf)
    worst, known = int(np.nan_to_num(excess, nan=-np.inf).argmax()), not np.isnan(settled[0])

    def found(passed: bool | None, point: int, value: float | None, limit: float, unit: str, message: str) -> Finding:
        return Finding(
            "sustained_pressure", passed, value, limit, unit, message, str(line[point]), float(chainage[point])
        )

    def settling(passed: bool, message: str) -> Finding:
        return found(passed, worst, float(settled[worst]), float(maop[worst]), "Pa", message)

    if known and excess[worst] > 0:
        stays = f"stays {bar(settled[worst] - maop[worst])} over the MAOP, which is exceeded {where(result, excess)}"
        return settling(False, f"{stays}; {above} when the run ends")
    if most is not None and time > most:
        return found(False, longest, time, float(most), "s", f"{above}, and {most:g} s are allowed")
    if not known:
        message = f"{above}; the run ends before it settles" if time else "never above the MAOP while the run lasts"
        return found(None if time else True, longest, None, float(maop[longest]), "Pa", message)
    under = f"settles {bar(max(maop[worst] - settled[worst], 0))} under"
    return settling(
        True, f"{above} at {km(chainage[longest])}; {under} it" if time else f"{under} the MAOP, and never passes it"
    )


def spans(result: xr.Dataset, excess: Floats | NDArray[np.bool_]) -> list[tuple[str, float, float]]:
    """The line, start and end of each stretch where `excess` is positive. A number's crossings are interpolated."""
    line, x, mask = values(result, "line"), values(result, "chainage"), excess > 0
    along = np.r_[False, line[:-1] == line[1:], False]  # by gap, with one before the first point and after the last
    joined = along & np.r_[False, mask[:-1] & mask[1:], False]

    def edge(point: int, outside: int) -> float:
        if excess.dtype == bool or not along[max(point, outside)] or np.isnan(excess[outside]):
            return float(x[point])
        return float(x[point] + (x[outside] - x[point]) * excess[point] / (excess[point] - excess[outside]))

    ends = zip(np.flatnonzero(mask & ~joined[:-1]).tolist(), np.flatnonzero(mask & ~joined[1:]).tolist(), strict=True)
    return [(str(line[first]), edge(first, first - 1), edge(last, last + 1)) for first, last in ends]


def where(result: xr.Dataset, excess: Floats | NDArray[np.bool_]) -> str:
    found, lines = spans(result, excess), values(result, "line")
    texts = [extent(start, end) + (f' of "{line}"' if (lines != line).any() else "") for line, start, end in found[:3]]
    return ", ".join(texts) + (f" and in {len(found) - 3} more places" if len(found) > 3 else "")
