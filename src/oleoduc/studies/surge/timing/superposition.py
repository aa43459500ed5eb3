"""Where to look for the worst delay, from what each of two events does alone.

The sum of two histories is exact only while the line is linear, so it chooses delays to run and never gives an answer.
"""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from oleoduc.checks.pipe import surge_limit
from oleoduc.physics.constants import BAR, Floats, Indices
from oleoduc.studies.execution.runs import Trial
from oleoduc.studies.surge.envelope import along_lines

_PLACES = 40
_CRESTS = 4  # of one history
_NOTABLE = 0.01  # of a curve's range


def probed(trial: Trial) -> Trial:
    """With more probes, at the ends of each line and along it."""
    extents = {name: line.extent for name, line in trial.installation.lines.items()}
    spacing = sum(end - start for start, end in extents.values()) / _PLACES
    places = [
        {"line": name, "at": f"{place!r} m"}
        for name, (start, end) in extents.items()
        for place in np.linspace(start, end, math.ceil((end - start) / spacing) + 1).tolist()
    ]
    probes = {f"timing_probe_{number}": place for number, place in enumerate(places)} | trial.tables.get("probes", {})
    return replace(trial, tables=trial.tables | {"probes": probes})


def limits_of(result: xr.Dataset) -> Floats:
    """By point. Where no MAOP is known at all they are zero, so that the highest pressure is the worst."""
    limit = surge_limit(result)
    return np.zeros_like(limit) if not np.isfinite(limit).any() else np.nan_to_num(limit, nan=np.inf, posinf=np.inf)


def superposed(first: xr.Dataset, second: xr.Dataset, start: float, delays: Floats) -> Floats:
    """The most by which the sum passes the limit at each delay. Both runs are `probed`, with the event at `start`."""
    excess = np.full(len(delays), -np.inf)
    times = [result["time"].values - start for result in (first, second)]
    rises = [(result["pressure"].values - result["pressure"].values[:, :1]) for result in (first, second)]
    for probe, room in enumerate(_rooms(first)):
        # A sum is highest at a crest of one of its terms, or near it.
        for one, other, sign in ((0, 1, -1), (1, 0, 1)):
            for crest in crests(rises[one][probe])[:_CRESTS]:
                met = np.interp(times[one][crest] + sign * delays, times[other], rises[other][probe])
                np.maximum(excess, rises[one][probe, crest] + met - room, out=excess)
    return excess


def fullest_flows(result: xr.Dataset, devices: set[str], start: float) -> Floats:
    """The times after the event at which its waves drive most flow through these devices, the greatest first.

    Stopping that flow gives a surge that is larger than in steady flow, which no sum of histories shows.
    """
    rows = [row for row, probe in enumerate(result["probe"].values.tolist()) if probe.rpartition(".")[0] in devices]
    flow = abs(result["flow"].values[rows]).max(axis=0, initial=0)
    return result["time"].values[crests(flow)] - start


def crests(curve: Floats) -> Indices:
    """Its notable peaks, either end included, the highest first."""
    from scipy.signal import find_peaks  # slow to load, and every command imports this module

    floor = curve.min()
    found, _ = find_peaks(np.r_[floor, curve, floor], prominence=_NOTABLE * np.ptp(curve))
    return (found - 1)[np.argsort(-curve[found - 1], kind="stable")]


def _rooms(result: xr.Dataset) -> Floats:
    """By probe: the least steady margin of the points that are nearest to it."""
    steady, chainage, rooms = (
        result["steady_pressure"].values,
        result["chainage"].values,
        np.full(result.sizes["probe"], np.inf),
    )
    places, pressures = result["probe_chainage"].values, result["pressure"].values[:, 0]
    room = limits_of(result) - steady
    for line, points, _ in along_lines(result):
        probes = np.flatnonzero(result["probe_line"].values == line)
        # The two sides of a device share a chainage, and differ in pressure.
        apart = abs(chainage[points, None] - places[probes]) + abs(steady[points, None] - pressures[probes]) / BAR
        np.minimum.at(rooms, probes[apart.argmin(axis=1)], room[points])
    return rooms
