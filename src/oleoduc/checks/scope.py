"""Pipe that the case puts out of scope. It is simulated and shown, with the reason, and is not judged."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.checks.finding import Checked, Finding, extent
from oleoduc.messages import say
from oleoduc.results.reading import values


def in_scope(result: xr.Dataset) -> NDArray[np.bool_]:
    """By point. Where the scope ends, each side has a point of its own."""
    return ~np.isinf(values(result, "maop"))


def stretches_out_of_scope(result: xr.Dataset) -> list[tuple[str, float, float, str]]:
    """The line, start, end and reason of each."""
    return json.loads(result.attrs.get("out_of_scope", "[]"))


def wholly_out_of_scope(result: xr.Dataset, lines: np.ndarray, start: np.ndarray, end: np.ndarray) -> NDArray[np.bool_]:
    outside = np.zeros(len(lines), bool)
    for line, first, last, _ in stretches_out_of_scope(result):
        outside |= (lines == line) & (start >= first - SAME_PLACE) & (end <= last + SAME_PLACE)
    return outside


def scope_findings(result: xr.Dataset) -> Iterator[Finding]:
    highest = values(result, "max_pressure" if "max_pressure" in result else "steady_pressure")
    for line, start, end, reason in stretches_out_of_scope(result):
        chainage = values(result, "chainage")
        own = (values(result, "line") == line) & (chainage >= start - SAME_PLACE) & (chainage <= end + SAME_PLACE)
        if len(points := np.flatnonzero(own & ~in_scope(result))):
            peak = points[highest[points].argmax()]
            message = say(
                '"{line}" is out of scope {extent}, and reaches {peak:.2f bar} there',
                line=line,
                extent=extent(start, end),
                peak=highest[peak],
            )
            checked = Checked("out_of_scope", "Pa", line, float(chainage[peak]))
            yield replace(checked.found(None, message, value=float(highest[peak])), accepted=reason)
