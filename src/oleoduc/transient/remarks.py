"""What a run says of its grid, its inputs and its end."""

import numpy as np

from oleoduc.case.lines import km
from oleoduc.network.model import Network, Notes
from oleoduc.physics.constants import BAR
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.variables import Variables
from oleoduc.transient.adaptation import Adaptation
from oleoduc.transient.assembly import Assembly


def describe_grid(assembly: Assembly, adaptation: Adaptation, stride: int) -> str:
    network, grids = assembly.network, assembly.grids
    rounded = max(abs(grid.rounding) for grid in grids)
    parts = [f"Travel times are kept within {max(rounded, 1e-5):.3%}."]
    if interpolated := sum(grid.delay > 0 and not grid.lumped for grid in grids):
        parts.append(f"A fraction of a step is interpolated at the ends of {interpolated} of {len(grids)} pipes.")
    lumped = [pipe for pipe, grid in zip(network.pipes, grids, strict=True) if grid.lumped]
    if lumped:
        listed = ", ".join(f"{np.ptp(pipe.bounds):.3g} m from {pipe.place(pipe.bounds[0])}" for pipe in lumped[:5])
        more = f" and {len(lumped) - 5} more" if len(lumped) > 5 else ""
        parts.append(f"Shorter than a step, and so lumped: {listed}{more}.")
    if any(len(grid.segments) > 1 for grid in grids):
        parts.append("Changes of impedance stand within half a step of their places.")
    if adaptation.longest_reach:
        parts.append(f"Where the waves allowed, nodes stood up to {adaptation.longest_reach:.0f} m apart.")
    if adaptation.longest_stride > 1:
        longest = adaptation.longest_stride * assembly.time_step
        parts.append(f"While the line was quiet, the step grew to {longest:.3g} s.")
    if stride > 1:
        parts.append(f"Time series hold one step in {stride}, and their extremes; envelopes and checks use every step.")
    return " ".join(parts)


def note_inputs(assembly: Assembly, notes: Notes) -> None:
    network, scenario, gas = assembly.network, assembly.plan.scenario, assembly.plan.gas
    if gas:
        notes.estimates.append(f"Free gas takes {gas:g} of the volume at atmospheric pressure (fluid.gas_fraction).")
    at_rest = [pipe for pipe, grid in zip(network.pipes, assembly.grids, strict=True) if abs(grid.flow) <= NO_FLOW]
    if scenario.friction == "steady" and any(np.isnan(pipe.friction.fixed_factor).any() for pipe in at_rest):
        notes.estimates.append("Pipes that start at rest hold the friction factor that they would have at 1 m/s.")


def note_outcome(variables: Variables, network: Network, duration: float, cut_short: bool, notes: Notes) -> None:
    highest, time, steady, maop, line, chainage, lowest = (
        variables[name][1]
        for name in ("max_pressure", "max_pressure_time", "steady_pressure", "maop", "line", "chainage", "min_pressure")
    )
    rising = np.flatnonzero((time >= 0.998 * duration) & (highest > steady + 1000))
    if len(rising) and cut_short:
        worst = rising[(highest if np.isnan(maop).all() else np.nan_to_num(highest / maop))[rising].argmax()]
        notes.warnings.append(
            f'The pressure at {km(chainage[worst])} of line "{line[worst]}" is at {highest[worst] / BAR:.2f} bar and '
            "still rising when the run ends, so the peak may be higher. Extend the duration."
        )
    if lowest.min() < network.vapour_pressure - 1:
        notes.warnings.append(
            'The pressure falls below vapour pressure, which cavitation = "none" ignores: what follows is not physical.'
        )
