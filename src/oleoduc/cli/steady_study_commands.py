"""The commands of the steady studies."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import CaseFile, Out, Regime, Settings, Strict, finish, load
from oleoduc.messages import say
from oleoduc.output.display import Display

if TYPE_CHECKING:
    import xarray as xr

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
    _deliver(oleoduc.plan_regimes(load(case, settings), flow, regime), "regimes", out, display, strict)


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
    _deliver(oleoduc.site_stations(load(case, settings), flow, regime), "siting", out, display, strict)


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
    _deliver(oleoduc.operating_point(load(case, settings), station, flow, speed, regime), "pumps", out, display, strict)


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
    _deliver(oleoduc.diagnose_station(load(case, settings), station, regime), "diagnosis", out, display, strict)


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
    _deliver(oleoduc.estimate_cost(file, overrides), "cost", out, display, strict)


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
    _deliver(oleoduc.schedule_terminal(file, _overrides(settings)), "schedule", out, display, strict)


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from oleoduc.case.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def _deliver(result: "xr.Dataset", view_name: str, out: Path, display: Display, strict: bool) -> None:
    """Nothing is printed until the files are safe."""
    from oleoduc.cli.terminal import Heading, section, show
    from oleoduc.output.files import staged
    from oleoduc.results.netcdf import write_result
    from oleoduc.results.texts import notes_of

    view = import_module(f"oleoduc.output.operation.{view_name}")
    with staged(out) as scratch:
        write_result(result, scratch / f"{result.attrs['study']}.nc")
        view.write(result, scratch, display)
    for heading, parts in view.sections(result, display):
        show(display, Heading(heading), *parts)
    show(
        display,
        *section(say("Estimates"), notes_of(result, "estimates")),
        *section(say("Warnings"), notes_of(result, "warnings")),
        *section(say("Failed checks"), notes_of(result, "failures")),
        "",
        say("Results and figures are in {folder}", folder=out),
    )
    finish(strict, bool(result.attrs["failures"]))


COMMANDS = {each.__name__: each for each in (regimes, site, pumps, diagnose, cost, schedule)}
