"""The cavities of a run. Neighbouring nodes that boiled count as one cavity."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oleoduc.messages import joined, say
from oleoduc.network.devices import post_of_line
from oleoduc.results.variables import Variables, along, names
from oleoduc.transient.assembly import Assembly
from oleoduc.transient.log import Log

_LARGEST_GAP = 4  # reaches between two nodes of one cavity
_ROUNDING = 1e-12  # of a reach's volume


class _Cavity(NamedTuple):
    line: str
    chainage: float
    start: float
    end: float
    opened: float
    closed: float  # infinite if it is still open
    peak_volume: float
    collapse_pressure: float
    outgrown_time: float
    drains: bool  # it emptied more than a node, and ran part-full


def cavity_variables(assembly: Assembly, log: Log) -> Variables:
    cavities = [cavity for index in assembly.pipes for cavity in _in_pipe(assembly, index)] + list(
        _at_fittings(assembly)
    )
    cavities.sort(key=lambda cavity: -cavity.peak_volume)
    for cavity in cavities:
        place = say("{line} {chainage:post}", line=cavity.line, chainage=cavity.chainage)
        log.add(
            cavity.opened,
            "cavity",
            place,
            say("boils"),
            say("vapour pressure") if cavity.opened else say("slack steady flow"),
        )
        if np.isfinite(cavity.closed):
            log.add(
                cavity.closed,
                "collapse",
                place,
                say("is full again"),
                say("the last of {peak_volume:.4g m3} closes", peak_volume=cavity.peak_volume),
            )
        if np.isfinite(cavity.outgrown_time):
            log.notes.warnings.append(
                say(
                    'The cavity at {chainage:post} of line "{line}" outgrows the model at {outgrown_time:.4g} s: '
                    "an imposed flow keeps drawing where no liquid is left. Results after that time are not "
                    "valid.",
                    chainage=cavity.chainage,
                    line=cavity.line,
                    outgrown_time=cavity.outgrown_time,
                )
            )
    if drained := [cavity for cavity in cavities if cavity.drains and cavity.opened > 0]:
        cavity = drained[0]
        drains = say(
            "The cavity that opens at {place} at {time:.4g} s outgrows a reach of the grid and reaches "
            "{volume:.4g m3}, so the pipe there is modelled as part-full.",
            place=post_of_line(cavity.line, cavity.chainage),
            time=cavity.opened,
            volume=cavity.peak_volume,
        )
        still_open = [say("It is still open when the run ends.")] if np.isinf(cavity.closed) else []
        log.notes.warnings.append(joined([drains, *still_open], " "))
    columns = np.array([cavity[1:-1] for cavity in cavities]).reshape(-1, 8).T
    chainage, start, end, opened, closed, volume, pressure, outgrown = columns
    return along(
        "cavity",
        cavity_line=names([cavity.line for cavity in cavities]),
        cavity_chainage=chainage,
        cavity_start=start,
        cavity_end=end,
        cavity_opened=opened,
        cavity_until=np.minimum(closed, log.end_time),
        cavity_collapsed=np.isfinite(closed),
        cavity_peak_volume=volume,
        cavity_collapse_pressure=pressure,
        cavity_outgrown_time=outgrown,
    )


def _in_pipe(assembly: Assembly, index: int) -> Iterator[_Cavity]:
    if not assembly.pipes[index].cavitated:
        return
    pipe, grid = assembly.network.pipes[index], assembly.grids[index]
    high, *_, cells = assembly.pipes[index].envelopes()
    reach_volume = grid.segments["volume"].max()
    boiled = np.flatnonzero(cells["peak_volume"] > _ROUNDING * reach_volume)
    reach = cells["boiled_reach"][boiled]
    apart = np.diff(boiled) > _LARGEST_GAP * np.maximum(reach[:-1], reach[1:])
    for nodes in np.split(boiled, np.flatnonzero(apart) + 1) if len(boiled) else []:
        ends = {end: node for end, node in enumerate((pipe.start, pipe.end)) if end * grid.reaches in nodes[[0, -1]]}
        if len(nodes) == 1 and any(assembly.nodes[node].pipe_ends[0] != (index, end) for end, node in ends.items()):
            continue  # only a junction's, which its first pipe reports
        log = cells[nodes]
        x = np.array([grid.summits.get(node, grid.chainage[node]) for node in nodes.tolist()])
        first = x[log["opened"].argmin()]
        times = {end: assembly.junctions[node].outgrown_time for end, node in ends.items()}
        outgrown = min(((time, end) for end, time in times.items() if np.isfinite(time)), default=None)
        volume = np.maximum(log["peak_volume"], log["peak_extent"]).max()
        gauge = high[nodes] - grid.boiling[nodes] + assembly.network.vapour_pressure_in(pipe, x)
        yield _Cavity(
            pipe.line,
            chainage=first if outgrown is None else grid.chainage[-outgrown[1]],
            start=x.min(),
            end=x.max(),
            opened=log["opened"].min(),
            closed=log["closed"].max(),
            peak_volume=volume,
            collapse_pressure=gauge.max(),
            outgrown_time=np.nan if outgrown is None else outgrown[0],
            drains=volume > reach_volume * log["boiled_reach"].max() and outgrown is None,
        )


def _at_fittings(assembly: Assembly) -> Iterator[_Cavity]:
    for parts, junction in zip(assembly.nodes, assembly.junctions, strict=True):
        log, place = junction.log, parts.place
        if not parts.pipe_ends and log["peak_volume"] > _ROUNDING * parts.volume:
            gauge = junction.high - assembly.network.fill.datum(place)
            yield _Cavity(
                place.line,
                chainage=place.chainage,
                start=place.chainage,
                end=place.chainage,
                opened=log["opened"],
                closed=log["closed"],
                peak_volume=log["peak_volume"],
                collapse_pressure=gauge,
                outgrown_time=junction.outgrown_time,
                drains=False,
            )
