"""The command line. Heavy imports wait until a command runs, so that --help is quick."""

import gc
import sys
from itertools import pairwise, takewhile
from typing import Annotated

import typer

from oleoduc import __version__
from oleoduc.case.files.sources import tracking
from oleoduc.cli import (
    case_commands,
    consequence_commands,
    fit_command,
    solve_commands,
    steady_study_commands,
    surge_study_commands,
    usage,
)
from oleoduc.cli.command import errors_shown
from oleoduc.cli.options import Language
from oleoduc.cli.signals import ended_by_signals
from oleoduc.messages import say
from oleoduc.output.display import Display
from oleoduc.studies.execution.cores import tune_interpreter

app = typer.Typer(
    cls=usage.Group,
    help=say("Steady and transient hydraulics for long liquid pipelines."),
    epilog=say("Exit status: 0 done; 1 no pass, with --strict; 2 bad input; 3 the solver failed."),
    subcommand_metavar=say("COMMAND [ARGS]..."),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

for panel, module in (
    (say("Solve a case"), solve_commands),
    (say("Surge studies"), surge_study_commands),
    (say("Steady studies"), steady_study_commands),
    (say("Field data"), fit_command),
    (say("Consequences"), consequence_commands),
    (say("Cases and files"), case_commands),
):
    for name, command in module.COMMANDS.items():
        app.command(name, cls=usage.Command, rich_help_panel=panel)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"oleoduc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help=say("Show the version."))
    ] = False,
    language: Language = None,
) -> None:
    pass


def _language_given(words: list[str]) -> str | None:
    """It is read ahead of typer, whose help and usage errors need it."""
    options = [part for word in takewhile(lambda word: word != "--", words) for part in word.split("=", 1)]
    given = [value.lower() for option, value in pairwise(options) if option == "--language"]
    return given[-1] if given else None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show must not end a study
    tune_interpreter()
    try:
        with errors_shown(Display(language="en")):
            display = Display(language=_language_given(sys.argv[1:]))
        with ended_by_signals(), errors_shown(display), tracking():
            app(prog_name="oleoduc", obj=display.language)
    finally:
        gc.freeze()  # so that it does not search the imports for garbage on the way out
