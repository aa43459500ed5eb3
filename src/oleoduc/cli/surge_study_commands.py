"""The commands that make many runs."""

from enum import StrEnum
from typing import Annotated, Any

import typer

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import (
    CaseFile,
    CheckGrid,
    Effort,
    Out,
    Quick,
    Scenarios,
    Scheduler,
    Settings,
    Strict,
    Threads,
    Verbose,
    files,
    finish,
    load,
)
from oleoduc.messages import say
from oleoduc.output.display import Display


class Quantity(StrEnum):
    RELIEF = "relief"
    SET_PRESSURE = "set_pressure"
    CLOSING_TIME = "closing_time"
    VESSEL = "vessel"
    FLOW = "flow"
    DOSE = "dose"


@command(
    say("Run every credible upset and restart, with any scenarios of the case, and rank them by margin."),
    UNITS,
    FIGURES,
)
def screen(
    case: CaseFile,
    out: Out,
    scenarios: Scenarios = None,
    regimes: Annotated[
        list[str] | None, typer.Option("--regime", metavar=say("NAME"), help=say("Not all. Repeatable."))
    ] = None,
    outages: Annotated[
        bool, typer.Option("--outages", help=say("Repeat each upset with each protection device or controller lost."))
    ] = False,
    pairs: Annotated[
        bool, typer.Option("--pairs", help=say("Add the worst timing of each pair of upsets that could govern."))
    ] = False,
    check_grid: CheckGrid = False,
    settings: Settings = None,
    effort: Effort = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.cli.progress import progress_bar
    from oleoduc.cli.surge_printing import show_screening

    loaded, shared = (
        load(case, settings),
        files(out, display, effort=effort, threads=threads, scheduler=scheduler),
    )
    with progress_bar(display, say("Screening")) as progress:
        result = oleoduc.screen(
            loaded,
            scenarios=scenarios,
            regimes=regimes,
            outages=outages,
            pairs=pairs,
            check_grid=check_grid,
            quick=quick,
            progress=progress,
            **shared,
        )
    show_screening(result, out, display, quick=quick, verbose=verbose)
    finish(strict, not result["passed"].all())


@command(
    say("Find the safe size of a relief valve or vessel, set pressure, closing time, flow or dose of drag reducer."),
    UNITS,
    FIGURES,
)
def size(
    case: CaseFile,
    quantity: Annotated[
        Quantity,
        typer.Argument(
            metavar=say("QUANTITY"),
            help=say("What to find: relief, set_pressure, closing_time, vessel, flow or dose."),
            show_default=False,
        ),
    ],
    out: Out,
    device: Annotated[
        str | None,
        typer.Argument(metavar=say("[DEVICE]"), help=say("Whose, if the case has several."), show_default=False),
    ] = None,
    scenarios: Scenarios = None,
    screen: Annotated[
        bool, typer.Option("--screen", help=say("Over the upsets of `screen`, as well as the scenarios."))
    ] = False,
    checks: Annotated[
        list[str] | None,
        typer.Option(
            "--check", metavar=say("NAME"), help=say("What must pass besides the pressure limits. Repeatable.")
        ),
    ] = None,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar=say("LOW HIGH"), help=say('The range to search, as in "10 s" "5 min".')),
    ] = None,
    flow: Annotated[
        str | None, typer.Option("--flow", metavar=say("FLOW"), help=say("The flow that a dose must give."))
    ] = None,
    settings: Settings = None,
    effort: Effort = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.cli.progress import progress_bar
    from oleoduc.cli.surge_printing import show_sizing

    loaded, shared = (
        load(case, settings),
        files(out, display, effort=effort, threads=threads, scheduler=scheduler),
    )
    choices: dict[str, Any] = {"scenarios": scenarios, "screen": screen, "checks": checks, "between": between}
    with progress_bar(display, say("Sizing")) as progress:
        result = oleoduc.size(
            loaded, quantity.value, device, flow=flow, quick=quick, progress=progress, **choices, **shared
        )
    show_sizing(result, out, display, verbose=verbose)
    finish(strict, not result["passed"])


@command(say("Run the scenarios over a grid or a sample of any case keys, into one dataset."), UNITS, FIGURES)
def sweep(
    case: CaseFile,
    out: Out,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar=say("KEY=A,B,..."), help=say('A key and its values, as in "valves.inlet.kv=900,1200". Repeatable.')
        ),
    ],
    samples: Annotated[
        int | None, typer.Option(min=1, metavar="N", help=say("Draw N sets of values, between two ends for each key."))
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help=say("Of the samples."))] = 0,
    limit: Annotated[
        str | None, typer.Option(metavar=say("PRESSURE"), help=say("Give the share of runs that stay within it."))
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help=say("Confirm the grid and the estimates, so that a run can pass."))
    ] = False,
    scenarios: Scenarios = None,
    settings: Settings = None,
    effort: Effort = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    from oleoduc.cli.progress import progress_bar
    from oleoduc.cli.surge_printing import show_sweep
    from oleoduc.studies.surge.sweeping import parse_variations

    loaded, shared = (
        load(case, settings),
        files(out, display, effort=effort, threads=threads, scheduler=scheduler),
    )
    choices: dict[str, Any] = {"scenarios": scenarios, "samples": samples, "seed": seed, "limit": limit}
    with progress_bar(display, say("Sweeping")) as progress:
        result = oleoduc.sweep(loaded, parse_variations(vary), confirm=confirm, progress=progress, **choices, **shared)
    show_sweep(result, out, display)
    over = "limit" in result and result["share_within_limit"] < 1
    finish(strict, bool(over or not result["passed"].all()))


@command(say("Find the delay between a scenario's two events that leaves the least margin."), UNITS, FIGURES)
def timing(
    case: CaseFile,
    out: Out,
    scenario: Annotated[
        str,
        typer.Option(metavar=say("NAME"), help=say("One with two events, or two groups of them."), show_default=False),
    ],
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar=say("LOW HIGH"), help=say('The delays to search, as in "-60 s" "5 min".')),
    ] = None,
    settings: Settings = None,
    effort: Effort = 1,
    threads: Threads = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    quick: Quick = False,
    verbose: Verbose = False,
    *,
    display: Display,
) -> None:
    from oleoduc.cli.progress import progress_bar
    from oleoduc.cli.surge_printing import show_timing

    loaded, shared = (
        load(case, settings),
        files(out, display, effort=effort, threads=threads, scheduler=scheduler),
    )
    with progress_bar(display, say("Searching the delays")) as progress:
        result = oleoduc.worst_timing(loaded, scenario, between=between, quick=quick, progress=progress, **shared)
    show_timing(result, out, display, quick=quick, verbose=verbose)
    finish(strict, not result["passed"])


COMMANDS = {"screen": screen, "size": size, "sweep": sweep, "timing": timing}
