"""The arguments that commands share. Nothing heavy is imported here, so that --help is quick."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oleoduc.messages import say
from oleoduc.messages.languages import LANGUAGES

if TYPE_CHECKING:
    from oleoduc.case.load import Case
    from oleoduc.output.display import Display

CHECK_FAILED, BAD_INPUT, SOLVER_FAILED = 1, 2, 3


class UnitSystem(StrEnum):
    METRIC = "metric"
    US = "us"


class FigureFormat(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


CaseFile = Annotated[Path, typer.Argument(metavar=say("CASE"), help=say("The case file (TOML)."), show_default=False)]
Out = Annotated[
    Path, typer.Option("--out", metavar=say("DIR"), help=say("The folder for results and figures."), show_default=False)
]
Regime = Annotated[str | None, typer.Option("--regime", metavar=say("NAME"), help=say("One of the case's regimes."))]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar=say("KEY=VALUE"), help=say('Override a key, as in "valves.inlet.opening=0.5". Repeatable.')
    ),
]
Strict = Annotated[bool, typer.Option("--strict", help=say("Exit with status 1 unless the verdict is a pass."))]
Quick = Annotated[bool, typer.Option("--quick", help=say("Skip the runs that confirm the grid and the estimates."))]
Verbose = Annotated[bool, typer.Option("--verbose", help=say("Print every finding, event, estimate and warning."))]
CheckGrid = Annotated[
    bool,
    typer.Option(
        "--check-grid", help=say("Repeat every run at half the step, whatever its margin, and even with --quick.")
    ),
]
Effort = Annotated[
    float, typer.Option("--effort", metavar="N", help=say("Multiply the work that the confirming runs may take."))
]
Threads = Annotated[
    int | None, typer.Option(min=1, max=256, metavar="N", help=say("The cores to use. By default, all."))
]
Scheduler = Annotated[str | None, typer.Option(metavar=say("ADDRESS"), help=say("Run on this Dask cluster instead."))]
Scenarios = Annotated[
    list[str] | None, typer.Option("--scenario", metavar=say("NAME"), help=say("Not all. Repeatable."))
]
ShownUnits = Annotated[
    UnitSystem, typer.Option("--units", case_sensitive=False, help=say("Of tables and figures. Files are always SI."))
]
Figures = Annotated[
    FigureFormat, typer.Option("--figures", case_sensitive=False, help=say("The format of the figures."))
]
Language = Annotated[
    str | None,
    typer.Option(
        "--language",
        metavar="|".join(LANGUAGES),
        show_default=False,
        help=say("Of messages, tables and figures. Default: OLEODUC_LANGUAGE, or else en."),
    ),
]


def load(path: Path, settings: list[str] | None) -> Case:
    from oleoduc.case.load import load_case
    from oleoduc.case.overrides import parse_setting

    return load_case(path, dict(map(parse_setting, settings or [])))


def files(out: Path, display: Display, **more: Any) -> dict[str, Any]:
    """The arguments with which a function writes its command's files, and any `more`."""
    return {"out": out, "units": display.system, "language": display.language, "figures": display.figures} | more


def finish(strict: bool, any_failed: bool) -> None:
    if strict and any_failed:
        raise typer.Exit(CHECK_FAILED)
