"""The command line. Heavy imports wait until a command runs, so that --help is quick."""

import gc
import sys
from typing import Annotated

import typer

from oleoduc import __version__
from oleoduc.case.files.sources import tracking
from oleoduc.cli import case_commands, solve_commands, steady_study_commands, surge_study_commands
from oleoduc.cli.options import BAD_INPUT, SOLVER_FAILED
from oleoduc.errors import CaseError, SolverError
from oleoduc.output.text import printable
from oleoduc.studies.execution.worker import tune_interpreter

app = typer.Typer(
    help="Steady and transient hydraulics for long liquid pipelines.",
    epilog="Exit status: 0 done; 1 no pass, with --strict; 2 bad input; 3 the solver failed.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

for panel, module in (
    ("Solve a case", solve_commands),
    ("Surge studies", surge_study_commands),
    ("Steady studies", steady_study_commands),
    ("Cases and files", case_commands),
):
    for name, command in module.COMMANDS.items():
        app.command(name, rich_help_panel=panel)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"oleoduc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show must not end a study
    tune_interpreter(with_dask=any(word.startswith("--scheduler") for word in sys.argv))
    try:
        with tracking():
            app(prog_name="oleoduc")
    except (CaseError, SolverError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, CaseError) else SOLVER_FAILED)
    finally:
        gc.freeze()  # so that it does not search the imports for garbage on the way out
