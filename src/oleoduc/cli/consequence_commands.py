"""The commands that say what pressures do to the line, and what a break would spill."""

from typing import Annotated

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.delivery import deliver
from oleoduc.cli.options import CaseFile, Effort, Out, Regime, Settings, Strict, files, load
from oleoduc.messages import say
from oleoduc.output.display import Display


@command(say("Find what a break at each point would spill, and where one more valve helps most."), UNITS, FIGURES)
def spill(
    case: CaseFile,
    out: Out,
    rupture: Annotated[
        bool,
        typer.Option("--rupture", help=say("Also simulate a rupture at the worst place, and compare.")),
    ] = False,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.estimate_spill(loaded, regime, rupture=rupture, **files(out, display)), out, display, strict)


@command(say("Count cycles of pressure, and screen sound pipe for fatigue."), UNITS, FIGURES)
def fatigue(
    case: CaseFile,
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    effort: Effort = 1,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.estimate_fatigue(loaded, regime, effort=effort, **files(out, display)), out, display, strict)


COMMANDS = {"fatigue": fatigue, "spill": spill}
