"""The command of the spill study."""

from typing import Annotated

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import CaseFile, Out, Regime, Settings, Strict, finish, load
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
    from oleoduc.cli.terminal import Heading, section, show
    from oleoduc.output.consequences import spill as view
    from oleoduc.output.files import staged
    from oleoduc.results.netcdf import write_result
    from oleoduc.results.texts import notes_of

    result = oleoduc.estimate_spill(load(case, settings), regime, rupture=rupture)
    with staged(out) as scratch:
        write_result(result, scratch / "spill.nc")
        view.write(result, scratch, display)
    for heading, parts in view.sections(result, display):
        show(display, Heading(heading), *parts)
    notes = {"estimates": say("Estimates"), "warnings": say("Warnings"), "failures": say("Failed checks")}
    for kind, heading in notes.items():
        show(display, *section(heading, notes_of(result, kind)))
    show(display, "", say("Results and figures are in {folder}", folder=out))
    finish(strict, bool(result.attrs["failures"]))


COMMANDS = {"spill": spill}
