"""A programme of batches: arrivals, the worst fills, and distance against time."""

import json
from itertools import cycle
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from oleoduc.case.files.toml_text import dumps
from oleoduc.messages import Message, say, say_as, verbatim
from oleoduc.output.display import COUNT, Display, Unit
from oleoduc.output.figures.liquids import BATCH_COLOURS, OWN_COLOUR
from oleoduc.output.figures.style import BLUE, GREEN, VERMILION, figure, shortened
from oleoduc.output.operation.shared import Section, legend, title
from oleoduc.output.tables.table import columns
from oleoduc.physics.constants import HOUR
from oleoduc.studies.batches.margins import MARGINS

FILLS = "fills.toml"
_HOURS = Unit("h", HOUR, 2)


def _title(result: xr.Dataset) -> Message:
    return title(result, say("programme of batches"))


def _liquid(name: str) -> Message:
    return verbatim(name) if name else say("Liquid of [fluid]")


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    flow = result["flow"].values
    overall = say(
        "It takes {time}. The flow is from {least} to {most}, and the pumps take up to {power}, or {energy:.1f} MWh in "
        "all.",
        time=_HOURS.text(result["time"].values[-1]),
        least=display.flow.text(flow.min()),
        most=display.flow.text(flow.max()),
        power=display.power.text(result["power"].values.max()),
        energy=result["energy"].item() / (1e6 * HOUR),
    )
    arrived = result["arrival_interface"].values - 1
    arrivals = columns(
        result,
        (say("Interface"), "arrival_interface", COUNT),
        (say("Ahead"), list(map(_liquid, result["liquid_ahead"].values[arrived].tolist()))),
        (say("Behind"), list(map(_liquid, result["liquid_behind"].values[arrived].tolist()))),
        (say("Node"), "arrival_node"),
        (say("Time"), "arrival_time", _HOURS),
        (say("Mixed"), "mixed_volume", display.volume),
    )
    pressures = result.assign(least=result["pressure"].min("time"), most=result["pressure"].max("time"))
    probes = columns(
        pressures,
        (say("Probe"), "probe"),
        (say("Lowest pressure"), "least", display.pressure),
        (say("Highest pressure"), "most", display.pressure),
    )
    fills = columns(
        result,
        (say("Regime"), "fill_regime"),
        (say("Margin"), [MARGINS[name] for name in result["fill"].values.tolist()]),
        ("", "fill_margin", display.pressure),
        (say("Line"), "fill_line"),
        (say_as("a chainage", "At"), "fill_chainage", display.chainage),
        (say("Time"), "fill_time", _HOURS),
    )
    onward = say(
        "No surge has been simulated. These fills are regimes of {file}: give it to `oleoduc screen`.", file=FILLS
    )
    return [
        (_title(result), [overall, probes]),
        (say("Arrivals"), [arrivals]),
        (say("The fills with the least margin"), [fills, "", onward]),
    ]


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    (folder / FILLS).write_text(dumps(json.loads(result.attrs["fills_case"])), encoding="utf-8")
    time = _HOURS(result["time"].values)
    with figure(folder, "batches", _title(result), 9.5, display) as canvas:
        along, flow, power, margin = canvas.subplots(4, sharex=True, height_ratios=(3, 1, 1, 1.4))
        canvas.subplots_adjust(left=0.085, right=0.93, top=0.94, bottom=0.13, hspace=0.08)
        _draw_batches(along, result, display)
        for axes, name, unit, label in (
            (flow, "flow", display.flow, say("Flow")),
            (power, "power", display.power, say("Power")),
        ):
            axes.plot(time, unit(result[name].values), color="black", lw=1)
            axes.set_ylabel(display(unit.axis(label)))
        for (name, label), colour in zip(list(MARGINS.items())[:3], (VERMILION, BLUE, GREEN), strict=True):
            if np.isfinite(room := display.pressure(result["margin"].sel(limit=name).values)).any():
                margin.plot(time, room, color=colour, lw=1, label=display(label))
        for number, moment in enumerate(_HOURS(result["fill_time"].values)):
            along.axvline(
                moment,
                color="black",
                ls="--",
                lw=0.8,
                label=None if number else display(say("A fill with a least margin")),
            )
        margin.axhline(0, color="black", ls="-.", lw=1)
        margin.set(xlabel=display(_HOURS.axis(say("Time"))), ylabel=display(display.pressure.axis(say("Margin"))))
        margin.set_xlim(0, time[-1] or 1)
        legend(canvas)


def _draw_batches(axes: Axes, result: xr.Dataset, display: Display) -> None:
    """Each liquid is painted from the supply up to its interface, over those that are ahead of it."""
    time, length = _HOURS(result["time"].values), display.chainage(result["route_length"].item())
    distance = display.chainage(result["interface_distance"].values)
    seen = np.isfinite(distance)
    crossing = [row for row in range(len(distance)) if seen[row].any()]
    crossing.sort(key=lambda row: (seen[row].argmax(), -distance[row, seen[row].argmax()]))
    layers = [(str(result["liquid_ahead"].values[crossing[0]]), np.full(len(time), length))]
    for row in crossing:
        reach = np.where(seen[row], distance[row], length * (np.arange(len(time)) > seen[row].argmax()))
        layers.append((str(result["liquid_behind"].values[row]), reach))
        axes.plot(time, distance[row], color="#333333", lw=0.6)
    named = dict.fromkeys(name for name, _ in layers if name)
    colours, labelled = dict(zip(named, cycle(BATCH_COLOURS), strict=False)), set()
    for name, reach in layers:
        label = None if name in labelled else display(shortened(name, 20) if name else _liquid(name))
        axes.fill_between(time, reach, color=colours.get(name, OWN_COLOUR), lw=0, label=label)
        labelled.add(name)
    for name, place in zip(
        result["station"].values.tolist(), display.chainage(result["station_distance"].values), strict=True
    ):
        axes.axhline(place, color="white", lw=0.8)
        axes.text(1.005, place, shortened(name, 8), transform=axes.get_yaxis_transform(), va="center", size=8.5)
    axes.set(ylim=(0, length), ylabel=display(display.chainage.axis(say("Distance"))))
    axes.grid(False)
