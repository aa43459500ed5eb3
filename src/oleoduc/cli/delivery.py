"""The end of a command whose study gives one dataset, which a module of `output` draws and tabulates."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from oleoduc.cli.options import finish
from oleoduc.messages import say
from oleoduc.output.display import Display

if TYPE_CHECKING:
    import xarray as xr

    from oleoduc.case.load import Case


def deliver(
    result: "xr.Dataset",
    view_name: str,
    out: Path,
    display: Display,
    strict: bool,
    case: "Case | None" = None,  # not a message
) -> None:
    """Nothing is printed until the files are safe."""
    from oleoduc.cli.terminal import Heading, section, show
    from oleoduc.output.results_folder import adding_to
    from oleoduc.results.netcdf import write_result
    from oleoduc.results.texts import notes_of
    from oleoduc.studies.execution.pool import Pool

    view = import_module(f"oleoduc.output.{view_name}")
    with Pool() as pool, adding_to(out, case, result.attrs["study"], display, pool) as (scratch, _):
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
