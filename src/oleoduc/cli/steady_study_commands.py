"""The commands of the steady studies."""

from pathlib import Path
from typing import Annotated, Any

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.delivery import deliver
from oleoduc.cli.options import CaseFile, Effort, Out, Regime, Settings, Strict, files, load
from oleoduc.messages import say
from oleoduc.output.display import Display

StationName = Annotated[
    str | None, typer.Option("--station", metavar=say("NAME"), help=say("The station, if the case has several."))
]


@command(say("Find each station's duty, the line-up of least power, and the greatest flow."), UNITS, FIGURES)
def regimes(
    case: CaseFile,
    out: Out,
    flow: Annotated[
        list[str] | None,
        typer.Option(
            "--flow", metavar=say("FLOW"), help=say('Such as "1800 m3/h". Repeatable. Default: each regime\'s own.')
        ),
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.plan_regimes(loaded, flow, regime, **files(out, display)), out, display, strict)


@command(say("Find how many stations a flow needs, and where."), UNITS, FIGURES)
def site(
    case: CaseFile,
    out: Out,
    flow: Annotated[
        str | None,
        typer.Option("--flow", metavar=say("FLOW"), help=say('Such as "1800 m3/h". Default: the case\'s own.')),
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.site_stations(loaded, flow, regime, **files(out, display)), out, display, strict)


@command(say("Draw a station's pump curves against the system curve."), UNITS, FIGURES)
def pumps(
    case: CaseFile,
    out: Out,
    station: StationName = None,
    flow: Annotated[
        str | None,
        typer.Option(
            "--flow", metavar=say("FLOW"), help=say("A target, for which four ways to reach it are compared.")
        ),
    ] = None,
    speed: Annotated[
        list[str] | None,
        typer.Option(
            "--speed", metavar=say("SPEED"), help=say('Such as "2700 rpm". Repeatable. Default: 90 and 80 %.')
        ),
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.operating_point(loaded, station, flow, speed, regime, **files(out, display)), out, display, strict)


@command(say("Compare a station's log with its maker's curve."), UNITS, FIGURES)
def diagnose(
    case: CaseFile,
    out: Out,
    station: StationName = None,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    loaded = load(case, settings)
    deliver(oleoduc.diagnose_station(loaded, station, regime, **files(out, display)), out, display, strict)


@command(say("Work out the cost of energy, the annuity, and the cost of a cubic metre."), UNITS, FIGURES)
def cost(
    file: Annotated[Path, typer.Argument(metavar=say("FILE"), help=say("The cost file (TOML)."), show_default=False)],
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    overrides = _overrides(settings) | ({} if regime is None else {"regime": regime})
    deliver(oleoduc.estimate_cost(file, overrides, **files(out, display)), out, display, strict)


@command(
    say("Pick each day's regime for the least energy or cost, with a terminal's stock within its limits."),
    UNITS,
    FIGURES,
)
def schedule(
    file: Annotated[
        Path, typer.Argument(metavar=say("FILE"), help=say("The terminal file (TOML)."), show_default=False)
    ],
    out: Out,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    deliver(oleoduc.schedule_terminal(file, _overrides(settings), **files(out, display)), out, display, strict)


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from oleoduc.case.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


@command(say("Move a programme of batches down the line, and find the fills with the least margin."), UNITS, FIGURES)
def batches(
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
    deliver(oleoduc.track_batches(loaded, regime, effort=effort, **files(out, display)), out, display, strict)


COMMANDS = {each.__name__: each for each in (regimes, site, pumps, batches, diagnose, cost, schedule)}
