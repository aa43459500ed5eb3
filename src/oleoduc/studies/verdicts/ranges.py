"""The plausible range of each input that the program estimates."""

from typing import Any, NamedTuple

import numpy as np

from oleoduc.messages import Message, say


class Range(NamedTuple):
    ends: dict[Any, Message]  # each value of the variation's field, and how it reads after "with"
    most_effect: float  # the most that it is taken to add to a surge, as a share of it. A wider margin needs no run.
    steady: bool = False  # it can move the steady state


# Those that can do most come first. docs/verdicts.md gives the basis of each.
RANGES = {
    "cold": Range({True: say("the line's slow, cold steady flow")}, most_effect=np.inf, steady=True),
    # Its value stands for the fill that the run has left.
    "fill": Range({True: say("the batches where the run's flow leaves them")}, most_effect=np.inf),
    "flushed": Range({True: say("the batches pushed out by the blend behind them")}, most_effect=np.inf, steady=True),
    "viscosity_slope": Range(
        {
            1.0: say("a viscosity that changes steeply with temperature"),
            0.5: say("a viscosity that changes gently with temperature"),
        },
        most_effect=0.25,
        steady=True,
    ),
    "volatile": Range({True: say("a vapour pressure that rises with temperature")}, most_effect=0.25, steady=True),
    "blend": Range(
        {1: say("a more viscous and volatile blend"), -1: say("a less viscous blend")}, most_effect=0.1, steady=True
    ),
    "other_bulk_modulus": Range(
        {1800.0: say("a speed of sound of 1,800 m/s"), 900.0: say("a speed of sound of 900 m/s")}, most_effect=0.75
    ),
    "other_specific_heat": Range(
        {0.7: say("a specific heat 30 % lower"), 2.5: say("a specific heat like that of water")},
        most_effect=0.25,
        steady=True,
    ),
    "other_expansion": Range(
        {0.1: say("a tenth of the thermal expansion"), 2.0: say("twice the thermal expansion")},
        most_effect=0.1,
        steady=True,
    ),
    "sealed": Range({True: say("the vessel sealed")}, most_effect=np.inf),
    # A slow closure's surge goes with up to 1/time².
    "stroke": Range({1 / 3: say("a third of the assumed time")}, most_effect=8),
    # An ideal device has cut the nominal surge, so that says nothing of what a real one leaves.
    "slam": Range({True: say("check valves that slam as a swing check does")}, most_effect=np.inf),
    "slow_relief": Range({True: say("relief valves that open as slowly as their type may")}, most_effect=np.inf),
    "late_reseating": Range({True: say("relief valves that reseat late")}, most_effect=np.inf),
    "switch_delay": Range({2.0: say("switches that take 2 s to act")}, most_effect=np.inf),
    "action_time": Range({120.0: say("protective actions that take 120 s")}, most_effect=np.inf),
    "air_flow": Range(
        {0.5: say("air valves that pass half as much"), 1.4: say("air valves that pass 40 % more")}, most_effect=np.inf
    ),
    "connection_loss": Range({True: say("the loss of a narrow connection")}, most_effect=np.inf),
    "unbalanced": Range({True: say("a relief valve that is not balanced")}, most_effect=np.inf),
    "choking": Range({True: say("choked flow")}, most_effect=1, steady=True),
    "decay_length": Range({200e3: say("a drag reducer that decays over 200 km")}, most_effect=0.25, steady=True),
    "transition": Range(
        {1: say("turbulent friction in the transition"), 2: say("a late transition")}, most_effect=0.5, steady=True
    ),
    "inertia": Range({0.5: say("half the estimated inertia"), 2: say("twice the estimated inertia")}, most_effect=1),
    "slowness": Range({2: say("controllers half as quick")}, most_effect=1),
    "recycle_time": Range(
        {6: say("recycle valves that take 30 s"), 0.2: say("recycle valves that take 1 s")}, most_effect=1
    ),
    "shut_off_rise": Range(
        {1.4: say("a steeper pump curve"), 0.35: say("a flatter pump curve")}, most_effect=1, steady=True
    ),
    "specific_speed": Range(
        {1.8: say("a pump that is more nearly axial"), 1 / 1.8: say("a pump that is more nearly radial")},
        most_effect=1,
        steady=True,
    ),
    "run_out": Range(
        {
            1.5: say("a head that falls faster past the pump's curve"),
            0.5: say("a head that falls more slowly past the pump's curve"),
        },
        most_effect=1,
        steady=True,
    ),
    "reverse_resistance": Range(
        {0.7: say("a pump that passes more in reverse"), 1.4: say("a pump that passes less in reverse")}, most_effect=1
    ),
    "torque": Range({1.3: say("30 % more pump torque"), 0.7: say("30 % less pump torque")}, most_effect=0.5),
    "polytropic": Range({1.4: say("adiabatic gas"), 1.0: say("isothermal gas")}, most_effect=0.5),
    "extrapolation": Range(
        {1.5: say("a steeper curve past the liquid's table"), 0.5: say("a flatter curve past the liquid's table")},
        most_effect=0.25,
        steady=True,
    ),
    "specific_heat": Range(
        {0.85: say("a specific heat 15 % lower"), 1.15: say("a specific heat 15 % higher")},
        most_effect=0.1,
        steady=True,
    ),
    "expansion": Range(
        {0.7: say("30 % less thermal expansion"), 1.3: say("30 % more thermal expansion")}, most_effect=0.1, steady=True
    ),
    "bulk_modulus": Range(
        {1.2: say("a bulk modulus 20 % higher"), 0.8: say("a bulk modulus 20 % lower")}, most_effect=0.25
    ),
}
