"""The end of a command whose study gives one dataset, which a module of `output` tabulates."""

from pathlib import Path
from typing import TYPE_CHECKING

from oleoduc.cli.options import finish
from oleoduc.messages import say
from oleoduc.output.display import Display

if TYPE_CHECKING:
    import xarray as xr


def deliver(result: "xr.Dataset", out: Path, display: Display, strict: bool) -> None:
    from oleoduc.cli.terminal import Heading, section, show
    from oleoduc.output.study_files import view_of
    from oleoduc.results.texts import notes_of

    for heading, parts in view_of(result).sections(result, display):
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
