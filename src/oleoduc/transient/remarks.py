"""What a run says of its grid, its inputs and its end."""

import numpy as np

from oleoduc.messages import Message, joined, say, say_as, some
from oleoduc.messages.notes import Notes
from oleoduc.network.devices import post_of_line
from oleoduc.results.variables import Variables
from oleoduc.steady.newton import NO_FLOW
from oleoduc.transient.adaptation import Adaptation
from oleoduc.transient.assembly import Assembly

_MOST_MACH = 0.05  # about the error of a surge, from the convective terms that are left out


def is_about_length(warning: Message) -> bool:
    """It no longer holds once a longer run has shown nothing worse."""
    return warning.template.context == "cut short"  # not a message


def describe_grid(assembly: Assembly, adaptation: Adaptation, stride: int) -> Message:
    network, grids = assembly.network, assembly.grids
    share = max(1e-5, *(abs(grid.rounding) for grid in grids))
    parts = [say("Travel times are kept within {share:.3%}.", share=share)]
    if interpolated := sum(grid.delay > 0 and not grid.lumped for grid in grids):
        parts.append(
            say(
                "A fraction of a step is interpolated at the ends of {interpolated} of {count} pipes.",
                interpolated=interpolated,
                count=len(grids),
            )
        )
    lumped = [pipe for pipe, grid in zip(network.pipes, grids, strict=True) if grid.lumped]
    if lumped:
        pieces = [
            say("{length:.3g m} from {start}", length=np.ptp(pipe.bounds), start=pipe.place(pipe.bounds[0]).described)
            for pipe in lumped
        ]
        parts.append(say("Shorter than a step, and so lumped: {pieces}.", pieces=some(pieces, 5)))
    if any(len(grid.segments) > 1 for grid in grids):
        parts.append(say("Changes of impedance stand within half a step of their places."))
    if adaptation.longest_reach:
        parts.append(
            say(
                "Where the waves allowed, nodes stood up to {longest_reach:.0f m} apart.",
                longest_reach=adaptation.longest_reach,
            )
        )
    if adaptation.longest_stride > 1:
        longest = adaptation.longest_stride * assembly.time_step
        parts.append(say("While the line was quiet, the step grew to {longest:.3g} s.", longest=longest))
    if stride > 1:
        parts.append(
            say(
                "Time series hold one step in {stride}, and their extremes; envelopes and checks use every step.",
                stride=stride,
            )
        )
    return joined(parts, " ")


def note_inputs(assembly: Assembly, notes: Notes) -> None:
    network, scenario, gas = assembly.network, assembly.plan.scenario, assembly.gas
    if gas:
        notes.estimates.append(
            say("Free gas takes {gas:g} of the volume at atmospheric pressure (fluid.gas_fraction).", gas=gas)
        )
    for pipe, grid in zip(network.pipes, assembly.grids, strict=True):
        if (mach := (abs(grid.flow) / pipe.friction.area / pipe.wave_speed).max()) > _MOST_MACH:
            notes.doubts.append(
                say(
                    "The liquid in {line} moves at {share:.0%} of its wave speed, and the equations take that to be "
                    "small. Check its bore and its wave speed.",
                    line=pipe.label,
                    share=mach,
                )
            )
    at_rest = [pipe for pipe, grid in zip(network.pipes, assembly.grids, strict=True) if abs(grid.flow) <= NO_FLOW]
    if scenario.friction == "steady" and any(np.isnan(pipe.friction.fixed_factor).any() for pipe in at_rest):
        notes.estimates.append(say("Pipes that start at rest hold the friction factor that they would have at 1 m/s."))


def note_outcome(variables: Variables, duration: float, cut_short: bool, notes: Notes) -> None:
    highest, time, steady, maop, line, chainage, lowest = (
        variables[name][1]
        for name in ("max_pressure", "max_pressure_time", "steady_pressure", "maop", "line", "chainage", "min_pressure")
    )
    rising = np.flatnonzero((time >= 0.998 * duration) & (highest > steady + 1000))
    if len(rising) and cut_short:
        worst = rising[(highest if np.isnan(maop).all() else np.nan_to_num(highest / maop))[rising].argmax()]
        notes.warnings.append(
            say_as(
                "cut short",
                "The pressure at {place} is at {pressure:.2f bar} and still rising when the run ends, so the peak "
                "may be higher. Extend the duration.",
                place=post_of_line(line[worst], chainage[worst]),
                pressure=highest[worst],
            )
        )
    if (lowest < variables["vapour_pressure"][1] - 1).any():
        notes.warnings.append(
            say(
                'The pressure falls below vapour pressure, which cavitation = "none" ignores: what follows '
                "is not physical."
            )
        )
