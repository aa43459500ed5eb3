"""The commands of the steady studies."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import oleoduc
from oleoduc.cli.options import CaseFile, Out, Regime, Settings, ShownUnits, Strict, UnitSystem, finish, load

if TYPE_CHECKING:
    import xarray as xr

StationName = Annotated[
    str | None, typer.Option("--station", metavar="NAME", help="The station, if the case has several.")
]


def regimes(
    case: CaseFile,
    out: Out,
    flow: Annotated[
        list[str] | None,
        typer.Option("--flow", metavar="FLOW", help='Such as "1800 m3/h". Repeatable. Default: each regime\'s own.'),
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Find each station's duty, the line-up of least power, and the greatest flow."""
    _deliver(oleoduc.plan_regimes(load(case, settings), flow, regime), "regimes", out, units, strict)


def site(
    case: CaseFile,
    out: Out,
    flow: Annotated[
        str | None, typer.Option("--flow", metavar="FLOW", help='Such as "1800 m3/h". Default: the case\'s own.')
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Find how many stations a flow needs, and where."""
    _deliver(oleoduc.site_stations(load(case, settings), flow, regime), "siting", out, units, strict)


def pumps(
    case: CaseFile,
    out: Out,
    station: StationName = None,
    flow: Annotated[
        str | None,
        typer.Option("--flow", metavar="FLOW", help="A target, for which four ways to reach it are compared."),
    ] = None,
    speed: Annotated[
        list[str] | None,
        typer.Option("--speed", metavar="SPEED", help='Such as "2700 rpm". Repeatable. Default: 90 and 80 %.'),
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Draw a station's pump curves against the system curve."""
    _deliver(oleoduc.operating_point(load(case, settings), station, flow, speed, regime), "pumps", out, units, strict)


def diagnose(
    case: CaseFile,
    out: Out,
    station: StationName = None,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Compare a station's log with its maker's curve."""
    _deliver(oleoduc.diagnose_station(load(case, settings), station, regime), "diagnosis", out, units, strict)


def fit(
    case: CaseFile,
    out: Out,
    line: Annotated[
        list[str] | None, typer.Option("--line", metavar="NAME", help="Fit this line, not all. Repeatable.")
    ] = None,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Fit the roughness to measured pressures."""
    _deliver(oleoduc.fit_roughness(load(case, settings), line, regime), "roughness", out, units, strict)


def cost(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The cost file (TOML).", show_default=False)],
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Work out the cost of energy, the annuity, and the cost of a cubic metre."""
    overrides = _overrides(settings) | ({} if regime is None else {"regime": regime})
    _deliver(oleoduc.estimate_cost(file, overrides), "cost", out, units, strict)


def schedule(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The terminal file (TOML).", show_default=False)],
    out: Out,
    settings: Settings = None,
    units: ShownUnits = UnitSystem.METRIC,
    strict: Strict = False,
) -> None:
    """Pick each day's regime for the least energy or cost, with a terminal's stock within its limits."""
    _deliver(oleoduc.schedule_terminal(file, _overrides(settings)), "schedule", out, units, strict)


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from oleoduc.case.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def _deliver(result: "xr.Dataset", view_name: str, out: Path, system: UnitSystem, strict: bool) -> None:
    """Nothing is printed until the files are safe."""
    from oleoduc.cli.terminal import Heading, Note, show
    from oleoduc.output.display import named
    from oleoduc.output.files import staged
    from oleoduc.results.netcdf import write_result

    view, units = import_module(f"oleoduc.output.operation.{view_name}"), named(system)
    with staged(out) as scratch:
        write_result(result, scratch / f"{result.attrs['study']}.nc")
        view.write(result, scratch, units)
    for heading, parts in view.sections(result, units):
        show(Heading(heading), *parts)
    for kind, heading in (("estimates", "Estimates"), ("warnings", "Warnings"), ("failures", "Failed checks")):
        if lines := result.attrs[kind].splitlines():
            show(Heading(heading), *(Note(units.reword(line)) for line in lines))
    show(f"\nResults and figures are in {out}")
    finish(strict, bool(result.attrs["failures"]))


COMMANDS = {command.__name__: command for command in (regimes, site, pumps, diagnose, fit, cost, schedule)}
