"""The command that fits a case to what was measured."""

from typing import Annotated

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.delivery import deliver
from oleoduc.cli.options import CaseFile, Out, Regime, Scheduler, Settings, Strict, Threads, files, load
from oleoduc.errors import CaseError
from oleoduc.messages import at, say
from oleoduc.output.display import Display


@command(say("Fit the roughness to measured pressures, or any keys to a scenario's record."), UNITS, FIGURES)
def fit(
    case: CaseFile,
    out: Out,
    scenario: Annotated[
        str | None, typer.Option(metavar=say("NAME"), help=say("Fit to this scenario's record. It needs --vary."))
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar=say("KEY=LOW,HIGH"),
            help=say('A key to fit and its range, as in "lines.main.wave_speed=900 m/s,1300 m/s". Repeatable.'),
        ),
    ] = None,
    line: Annotated[
        list[str] | None, typer.Option("--line", metavar=say("NAME"), help=say("Fit this line, not all. Repeatable."))
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    if scenario is None:
        if vary:
            raise CaseError(at("--vary", say("needs the scenario whose record is fitted; add --scenario")))
        loaded = load(case, settings)
        deliver(oleoduc.fit_roughness(loaded, line, regime, **files(out, display)), out, display, strict)
        return
    if line or regime:
        cause = say("is for the fit of the roughness; with --scenario, remove it")
        raise CaseError(at("--line" if line else "--regime", cause))

    from oleoduc.cli.progress import progress_bar
    from oleoduc.studies.surge.sweeping import parse_variations

    loaded, ranges = load(case, settings), parse_variations(vary or [])
    with progress_bar(display, say("Fitting")) as progress:
        result = oleoduc.fit_record(
            loaded, scenario, ranges, threads=threads, scheduler=scheduler, progress=progress, **files(out, display)
        )
    deliver(result, out, display, strict)


COMMANDS = {"fit": fit}
